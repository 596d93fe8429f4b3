"""Degrees and minutes run together, and AIS's marker for no position."""

import numpy as np
import pytest
import shapely

import msnkit


def read(write, text, **options):
    return msnkit.read_points(write("t.csv", text), **options)


def test_the_value_from_geodesics(write):
    targets = write("t.csv", "lat,lon\n5630.000,00312.000\n5631.800,00315.600\n5628.200,00318.000\n")
    sensors = {"sources": write("s.csv", "lat,lon\n56.49,3.25"), "receivers": write("r.csv", "lat,lon\n56.51,3.24")}
    scenario = msnkit.load_scenario(targets=targets, rho0="3km", **sensors)
    assert msnkit.evaluate(scenario).value == pytest.approx(0.253531, abs=2e-6)
    assert "degrees and minutes run together" in scenario.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lat,lon\n-5630.0,-00312.0", (-3.2, -56.5)),
        ("lat;lon\n5630,0;12312,0", (123.2, 56.5)),
        ("lat,lon\n0030.0,-00012.0", (-0.2, 0.5)),
        ("lat,lon\n563036,0031236.0", (3.21, 56.51)),
        ("lat,lon (W)\n5630.0,00312.0", (-3.2, 56.5)),
        ("lat,ns,lon,ew\n5630.0,S,00312.0,W", (-3.2, -56.5)),
        ("lat,ns,lon,ew\n5630,N,312,W", (-3.2, 56.5)),
        ("lat,ns,lon,ew\n5630,N,12,E", (0.2, 56.5)),
        ("lat,lon\nN563036,E11236", (1.21, 56.51)),
        ("lat (ddmm.mmmm),lon (dddmm.mmmm)\n30,-312", (-3.2, 0.5)),
        ("lat_ddmmss,lon_ddmmss\n3036,31236", (3.21, 0.51)),
        ("lat,lon\nddmm.mm,dddmm.mm\n530,312", (3.2, 5.5)),
    ],
)
def test_forms_that_can_be_told(write, text, expected):
    assert read(write, text).coordinates[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n056.5,003.2",
        "lat,lon\n0056.5,0003.2",
        "lat,lon\n563000N,00312E\n5630N,0031200E\n56.5,3.2",
        "lat,lon\n5630.0,00312.0\n5630.0,00312.0\n56.5,3.2",
        "lat (DDMM),lon (DDDMM)\n56 30,3 12",
    ],
)
def test_other_forms_are_left_alone(write, text):
    assert np.allclose(read(write, text).coordinates, [3.2, 56.5])


@pytest.mark.parametrize(
    ("row", "form"),
    [("5630,312", "ddmm"), ("530,-312", "ddmm"), ("30.5N,10345E", "ddmm"), ("563036,31236", "ddmmss")],
)
def test_a_form_that_only_fits_is_refused_and_the_advice_works(write, row, form):
    with pytest.raises(msnkit.InputError, match=rf'run together.*"lat \({form}\)"'):
        read(write, f"lat,lon\n{row}\n{row}\n1,2", skip_invalid=True)
    assert len(read(write, f"lat ({form}),lon ({form})\n{row}")) == 1


@pytest.mark.parametrize("row", ["6262000,512000", "123.4,45.6", "5675.0,00312.0"])
def test_what_fits_no_form_is_not_called_one(write, row):
    with pytest.raises(msnkit.InputError, match="no usable position"):
        read(write, f"lat,lon\n{row}")


@pytest.mark.parametrize("marker", ["91,181", "91.000000,0", "56.5,181"])
def test_not_available(write, marker):
    name = write("t.csv", f"track,lat,lon\na,56.5,3.2\na,{marker}\na,56.51,3.2\nb,{marker}\n")
    scenario = msnkit.load_scenario(tracks=name, rho0="3km")
    assert scenario.target_ids == ("a",)
    assert any("left out 2 rows" in note and "not available" in note for note in scenario.notes)
    with pytest.raises(msnkit.InputError, match=r"row 3 .*not available.*skip_invalid"):
        msnkit.read_points(name)
    points = msnkit.read_points(name, skip_invalid=True)
    assert (points.coordinates.tolist(), points.skipped) == ([[3.2, 56.5], [3.2, 56.51]], 2)


def test_not_available_as_geometry(write):
    points = shapely.points([(3.2, 56.5), (181, 91), (3.2, 56.51)])
    name = write("t.csv", "track,wkt\n" + "".join(f"a,{point.wkt}\n" for point in points))
    assert any("left out 1 row" in note for note in msnkit.load_scenario(tracks=name, rho0="3km").notes)


def test_where_those_numbers_are_real(write):
    assert len(read(write, "lat,lon\n50,179.5\n50,181")) == 2
    assert len(read(write, "x,y\n181,91\n3,4")) == 2
    assert len(read(write, "x,y\n181,91\n3,4", crs="EPSG:3857")) == 2
