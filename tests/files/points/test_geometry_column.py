"""Positions in one column."""

import mgrs
import numpy as np
import pyproj
import pytest
import shapely
from bathymetry import FIELD, load, said

import msnkit

PLACES = [(10.005, 50.01), (10.03, 50.02), (10.02, 50.004)]
NAMES = ("Ash", "Box", "Cob")
IN_UTM = [pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*place) for place in PLACES]
CELLS = {
    "geom": [f"POINT({x} {y})" for x, y in PLACES],
    "Where": [f"point z ({x} {y} -5)" for x, y in PLACES],
    "WKT": [f"SRID=32632;POINT ({x} {y})" for x, y in IN_UTM],
    "the_geom": [shapely.to_wkb(shapely.set_srid(shapely.Point(p), 32632), True, include_srid=True) for p in IN_UTM],
    "mgrs": [f"32UNA{x % 1e5:05.0f}{y % 1e5:05.0f}" for x, y in IN_UTM],
    "Grid ref": [f"32u na {x % 1e5:05.0f} {y % 1e5:05.0f}" for x, y in IN_UTM],
}


@pytest.mark.parametrize("heading", CELLS)
@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8"), (";", "utf-16"), ("\t", "cp1252")])
def test_points(write, heading, delimiter, encoding):
    rows = [("Name", heading), *zip(NAMES, CELLS[heading], strict=True)]
    text = "Survey\n\n" + "".join(f'{name}{delimiter}"{cell}"\r\n' for name, cell in rows)
    points = msnkit.read_points(write("t.csv", text, encoding))
    assert points.ids == NAMES
    assert points.coordinates == pytest.approx(np.array(PLACES), abs=2e-5)


def test_polygons(write):
    ring = shapely.Point(10.01, 50.01).buffer(0.002, quad_segs=2000)
    write("z.csv", f'name,wkt\nReef,"{ring.wkt}"\n')
    scenario = load(targets=write("t.csv", FIELD), keep_out="z.csv", terrain="z.csv")
    assert scenario.keep_out.area == pytest.approx(np.pi * 222.5 * 143.4, rel=0.01)
    assert len(load(targets="z.csv", spacing="50m").targets) == pytest.approx(40, abs=5)


def test_plain_x_and_y(write):
    assert load(targets=write("t.csv", "wkt\nPOINT (1 2)\nPOINT (3 4)\n"), rho0=1).targets.tolist() == [[1, 2], [3, 4]]


def test_two_columns_of_coordinates_come_first(write):
    write("t.csv", "lat,lon,geom\n50,10,POINT (11 51)\n")
    assert '`targets_columns="wkt=geom"`' in said(load(targets="t.csv"))
    assert msnkit.read_points("t.csv", columns="wkt=geom").coordinates.tolist() == [[11, 51]]


@pytest.mark.parametrize("header", ["mgrs\n", "Position\n", ""])
def test_a_coarse_reference_is_the_centre_of_its_square(write, header):
    points = msnkit.read_points(write("t.csv", f"{header}32U NA 72 40\n"))
    expected = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(572_500, 5_540_500)
    assert points.coordinates[0] == pytest.approx(expected, abs=2e-5)
    assert "1,000 m wide" in points.notes[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("geom", "POINT(10"),
        ("geom", ""),
        ("mgrs", "32UNA720094022"),
        ("mgrs", "32U NA 720 40226"),
        ("mgrs", "32UZZ7240"),
    ],
)
def test_a_bad_cell(write, heading, cell):
    write("t.csv", f"name,{heading}\nAsh,{CELLS[heading][0]}\nBox,{cell}\n")
    with pytest.raises(msnkit.InputError, match=r"t\.csv: 1 of 2 rows .* row 3"):
        msnkit.read_points("t.csv")
    assert msnkit.read_points("t.csv", skip_invalid=True).ids == ("Ash",)


def test_squares_across_56_north(write):
    points = msnkit.read_points(write("t.csv", "id,mgrs\nA,31UDC9306\nB,31VDC937060\nC,31UDC93760608\n"))
    assert points.coordinates[0] == pytest.approx([2.895770, 56.003733], abs=1e-6)


@pytest.mark.parametrize("edge", range(-80, 85, 8))
def test_squares_on_the_edge_of_any_band(write, edge):
    edge = {80: 84}.get(edge, edge)  # The last band is higher.
    sides = [lat for lat in (edge - 1e-6, edge + 1e-6) if -80 < lat < 84]
    places = [(lon, lat) for lon in (-179.99, -63.1, 3.01, 8.9, 11.9, 100.3) for lat in sides]
    for digits in range(1, 6):
        cells = [mgrs.MGRS().toMGRS(lat, lon, MGRSPrecision=digits) for lon, lat in places]
        found = msnkit.read_points(write("t.csv", "\n".join(["mgrs", *cells]))).coordinates
        apart = pyproj.Geod(ellps="WGS84").inv(*found.T, *np.transpose(places))[2]
        assert apart.max() < 0.72 * 10 ** (5 - digits)


def test_references_anywhere_agree_with_the_library(write):
    places = np.random.default_rng(0).uniform([-180, -90], [180, 90], (2000, 2))
    cells = [mgrs.MGRS().toMGRS(lat, lon) for lon, lat in places]
    found = msnkit.read_points(write("t.csv", "\n".join(["mgrs", *cells]))).coordinates
    assert pyproj.Geod(ellps="WGS84").inv(*found.T, *places.T)[2].max() < 1.5


@pytest.mark.parametrize(
    "cell", ["31UDC9308", "31VDC937058", "31UDD9390", "31TDC9306", "61UDC9306", "31UJC9306", "31UDW9306"]
)
def test_a_square_that_is_clear_of_its_band(write, cell):
    with pytest.raises(msnkit.InputError, match="row 2"):
        msnkit.read_points(write("t.csv", f"mgrs\n{cell}\n31UDC9306"))
