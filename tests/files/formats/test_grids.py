"""One sea bed reads alike in every format."""

import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from bathymetry import BED, FIELD, SEA, WRITERS, asc, cells, is_sea, library, load, nc, said, tif, xyz

import msnkit
from msnkit.files import source

pytestmark = pytest.mark.usefixtures("write")


@pytest.mark.parametrize("name", WRITERS)
def test_as_targets_and_terrain(write, name):
    WRITERS[name](name)
    assert is_sea(load(targets=name))
    scenario = load(targets=write("t.csv", FIELD), terrain=name)
    assert "4 by 3 in WGS 84, with 9 sea cells; 1 cell with no data" in said(scenario)
    assert "Warning" not in said(scenario)
    places = np.array([(10.005, 50.025), (10.035, 50.025), (10.025, 50.015), *SEA.values()])
    ashore = shapely.contains_xy(scenario.terrain.land, scenario.frame.to_plane(places))
    assert ashore.tolist() == [True] * 3 + [False] * 9


@pytest.mark.parametrize("name", WRITERS)
def test_projected(name):
    stated = {"crs": "EPSG:32632"} if name == "b.tif" else {}
    WRITERS[name](name, BED, 570_000, 5_540_000, 500, **stated, **({"axes": ("x", "y")} if name == "b.nc" else {}))
    if not stated:
        with pytest.raises(msnkit.InputError, match="not in degrees"):
            load(targets=name)
        assert cells(load(targets=name, rho0=1000))["r3c1"] == (570_250, 5_540_250)
    expected = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(570_250, 5_540_250)
    assert cells(load(targets=name, crs=None if stated else "EPSG:32632"))["r3c1"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", ["b.asc", "b.tif", "b.nc", "b.xyz"])
def test_in_an_archive(name):
    with zipfile.ZipFile("download.zip", "w") as archive:
        archive.write(WRITERS[name](name), f"gebco/{name}")
        archive.write(name, f"gebco/gebco_tid_{name}")
        archive.writestr("terms.txt", "Use freely.")
    assert is_sea(load(targets="download.zip"))


@pytest.mark.parametrize(
    ("marker", "cell"),
    [("-3.40282e+38", "-3.4028234663852886e+38"), ("null", "null"), ("nan", "NaN"), ("*", "*"), ("-1", "-32768")],
)
def test_no_data(write, marker, cell):
    head = f"ncols 2\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 0.01\nNODATA_value {marker}\n"
    assert list(cells(load(targets=write("b.asc", f"{head}{cell} -2\n3 -4\n")))) == ["r1c2", "r2c2"]
    with pytest.raises(msnkit.InputError, match=r"b\.asc, row 2 of the grid: the elevation 'x4'"):
        load(targets=write("b.asc", f"{head}{cell} -2\n3 x4\n"))


def test_an_undeclared_marker_is_told_from_a_trench():
    assert len(load(targets=xyz("b.xyz", [[-9999, -20], [-30, -40]])).targets) == 3
    assert len(load(targets=xyz("b.xyz", [[-9999, -9950], [-9800, -10020]])).targets) == 4


def test_values_before_their_names(write):
    head = "4 ncols\n3 nrows\n1.0005d1 xlower\n50.005 ylower\n0.01 cellsize\n-9999 nodata_value\n"
    assert is_sea(load(targets=write("b.tt3", head + "4 -5 -6 -9999 -12\n-20 3 -8 -30 -45 -60 0\n")))


@pytest.mark.parametrize(("grid", "beside"), [("ED.ASC", "ED.PRJ"), ("ed.asc", "ED.Prj")])
def test_a_prj_in_any_letter_case(write, grid, beside):
    write(beside, pyproj.CRS(4230).to_wkt("WKT1_ESRI"))
    expected = pyproj.Transformer.from_crs(4230, 4326, always_xy=True).transform(*SEA["r3c1"])
    assert cells(load(targets=asc(grid)))["r3c1"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-16"), ("\t", "cp1252")])
def test_a_table_of_cells(write, monkeypatch, delimiter, encoding, large):
    if large:
        monkeypatch.setattr(source, "_LARGE", 0)
    text = Path(
        xyz("b.csv", header="LONGITUDE,Latitude,Elevation\ndegrees_east,degrees_north,m", delimiter=",")
    ).read_text()
    text = text.replace(",", delimiter).replace("nan", "").replace(".", "," if delimiter == ";" else ".")
    write("b.csv", text.replace("\n", "\r\n"), encoding)
    assert is_sea(load(targets="b.csv", terrain="b.csv"))
    points = load(targets="b.csv")
    assert len(points.targets) == 12
    [advice] = re.findall(r'Elevation was not used.*`targets_columns="(.*)"`', said(points))
    assert is_sea(load(targets="b.csv", targets_columns=advice))


@pytest.mark.parametrize("large", [False, True])
def test_cells_in_any_order_rounded_and_without_their_land(write, monkeypatch, large):
    if large:
        monkeypatch.setattr(source, "_LARGE", 0)
    random = np.random.default_rng(0)
    wet = [(i, j) for i in range(40) for j in range(30) if i != 7 and i + j > 9]
    rows = [f"{33 + j / 240:.4f} {179.9 + i / 240 - 360 * (i > 24):.4f} -9\n" for i, j in random.permutation(wet)]
    scenario = load(targets=write("b.xyz", "".join(rows)))
    assert set(scenario.target_ids) == {f"r{30 - j}c{i + 1}" for i, j in wet}
    assert cells(scenario)["r1c40"] == pytest.approx((179.9 + 39 / 240 - 360, 33 + 29 / 240), abs=1e-4)
    for last, message in (("33.1 179.9 -8", "Keep one"), ("33.1 179.9 deep", f"row {len(rows) + 1}: .*deep")):
        with pytest.raises(msnkit.InputError, match=message):
            load(targets=write("b.xyz", "".join(rows) + last))


def test_xyz_under_a_title_and_with_a_separator_at_each_end(write):
    rows = Path(xyz("b.xyz", delimiter=";")).read_text()
    assert is_sea(load(targets=write("b.xyz", rows.replace("\n", ";\n"))))
    assert is_sea(load(targets=write("b.xyz", "Survey of the outer bank\n\n" + rows.replace(";", " "))))


def test_soundings_are_no_grid(write):
    soundings = np.random.default_rng(0).uniform((10, 50, -30), (10.1, 50.1, -5), (300, 3))
    np.savetxt("s.xyz", soundings, "%.3f", header="lon lat z", comments="")
    assert len(load(targets="s.xyz").targets) == 300
    with pytest.raises(msnkit.InputError, match="no grid"):
        load(targets=write("t.csv", FIELD), terrain="s.xyz")


def test_the_advice_on_columns_works(write):
    write("b.csv", "a,b,c,d\n" + "".join(f"{x},{y},-5,1\n" for x, y in SEA.values()))
    with pytest.raises(msnkit.InputError) as refusal:
        load(targets=write("t.csv", FIELD), terrain="b.csv")
    [advice] = re.findall('`terrain_columns="(.*?)"`', str(refusal.value))
    assert "9 sea cells" in said(load(targets="t.csv", terrain="b.csv", terrain_columns=advice))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_with_several_variables(kind):
    with library("netCDF4").Dataset(nc("b.grd", variable="z", kind=kind), "a") as dataset:
        dataset.createDimension("time", 1)
        dataset.createVariable("value_count", "i2", ("lat", "lon"))[:] = 1
        packed = dataset.createVariable("elevation_max", "i2", ("time", "lon", "lat"))
        packed.scale_factor, packed.add_offset = 0.5, 100.0
        packed[0] = np.nan_to_num(BED, nan=9)[::-1].T
    assert is_sea(load(targets="b.grd"))
    assert is_sea(load(targets="b.grd", targets_layer="Elevation_Max"))
    with pytest.raises(msnkit.InputError, match="Unknown variable"):
        load(targets="b.grd", targets_layer="sand")


def test_netcdf_backwards_and_in_a_stated_projection():
    with library("netCDF4").Dataset(nc("b.nc", BED[::-1, ::-1], axes=("x", "y"), grid_mapping="map"), "a") as dataset:
        dataset.createVariable("map", "i4").setncatts(pyproj.CRS(32632).to_cf())
        dataset["map"].delncattr("crs_wkt")
        dataset["x"][:], dataset["y"][:] = [573, 572, 571, 570], [5542, 5541, 5540]
        dataset["x"].units = dataset["y"].units = "km"
    found = cells(load(targets="b.nc"))
    expected = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(570_000, 5_540_000)
    assert (list(found), found["r3c1"]) == (list(SEA), pytest.approx(expected, abs=1e-8))


def test_netcdf_that_cannot_be_used():
    with library("netCDF4").Dataset(nc("uneven.nc"), "a") as dataset:
        dataset["lat"][:] = [50, 50.01, 50.024]
    whole = Path(nc("cut.nc", np.full((40, 40), -5), kind="NETCDF3_CLASSIC"))
    whole.write_bytes(whole.read_bytes()[:3000])
    nc("warm.nc", variable="sst", units="degC")
    for name, message in (("uneven.nc", "lat are not evenly spaced"), ("cut.nc", "cut short"), ("warm.nc", "degC")):
        with pytest.raises(msnkit.InputError, match=f"{name}.*{message}"):
            load(targets=name)


def test_geotiff_south_up_and_scaled():
    rasterio = library("rasterio")
    tif(
        "b.tif",
        np.where(np.isnan(BED), np.nan, BED * 2 + 200)[::-1],
        transform=rasterio.Affine(0.01, 0, 10, 0, 0.01, 50),
    )
    with rasterio.open("b.tif", "r+") as image:
        image.scales, image.offsets = (0.5,), (-100,)
    assert is_sea(load(targets="b.tif"))


def test_geotiff_that_cannot_be_used():
    tif("turned.tif", transform=library("rasterio").Affine(0.01, 0.001, 10, 0.001, -0.01, 50))
    tif("picture.tif", np.ones((3, 3)), count=3, dtype="uint8", nodata=None)
    tif("bands.tif", count=2)
    for name, message in (("turned.tif", "rotated"), ("picture.tif", "picture"), ("bands.tif", "several bands")):
        with pytest.raises(msnkit.InputError, match=f"{name}.*{message}"):
            load(targets=name)
    assert is_sea(load(targets="bands.tif", targets_layer="1"))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("b.tif", "rasterio", "grids"), ("b.nc", "netCDF4", "grids"), ("t.parquet", "pyarrow", "parquet")],
)
def test_damaged_or_without_the_extra(cli, write, monkeypatch, name, module, extra):
    assert name in cli(f"clusters --rho0 1km --targets {write(name, FIELD)}", status=2).err
    monkeypatch.setitem(sys.modules, module, None)
    assert f"msnkit[{extra}]" in cli(f"clusters --rho0 1km --targets {name}", status=2).err


@pytest.mark.parametrize(
    ("name", "count"), [("hebrides.tif", 24_333), ("hebrides.nc", 24_755), ("california.asc", 171_824)]
)
def test_public_bathymetry(data, name, count):
    if not name.endswith(".asc"):
        library("rasterio" if name.endswith(".tif") else "netCDF4")
    assert len(msnkit.read_points(data / "bathymetry" / name)) == count


def test_a_long_table_with_named_columns(write, monkeypatch):
    monkeypatch.setattr(source, "_LARGE", 10)
    write("b.csv", "10,50,5\n10.01,50,6\n10,50.01,0\n10.01,50.01,8\n")
    assert list(cells(load(targets="b.csv", targets_columns="lon=1,lat=2,depth=3"))) == ["r1c2", "r2c1", "r2c2"]
