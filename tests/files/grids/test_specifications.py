"""Grids mean what CF and GeoTIFF say that they mean."""

import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
from bathymetry import BED, SEA, asc, cells, is_sea, library, load, nc, said, tif, xyz

import msnkit
from msnkit.files.features import InputFile, Reading
from msnkit.files.grids import windows
from msnkit.files.reading import read

pytestmark = pytest.mark.usefixtures("write")
#: Three columns and two rows, whose first centre is at 3.2 E, 56.51 N.
BANK, CORNER = np.array([[-10, -20, -30], [-40, -50, -60]]), (3.195, 56.495)
ED50 = {"semi_major_axis": 6378388.0, "inverse_flattening": 297.0}
UTM31 = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 3.0}
UTM31 |= {"scale_factor_at_central_meridian": 0.9996, "semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}


def edited(name):
    return library("netCDF4").Dataset(name, "a")


def mapped(name, **mapping):
    with edited(name) as dataset:
        dataset.createVariable("map", "i4").setncatts(mapping)
        if "grid_mapping" not in dataset["elevation"].ncattrs():
            dataset["elevation"].grid_mapping = "map"
    return name


def depths(name, **options):
    """Each cell's depth in metres, with None for land."""
    found = windows.for_targets(read(InputFile(name, **options), Reading()), Reading()).depth
    return [None if np.isnan(depth) else round(depth, 4) for depth in found.ravel().tolist()]


def value(name):
    Path("s.csv").write_text("lat,lon\n56.49,3.25\n")
    Path("r.csv").write_text("lat,lon\n56.51,3.24\n")
    found = msnkit.evaluate(load(targets=name, sources="s.csv", receivers="r.csv", rho0="3km")).value
    return pytest.approx(found, abs=2e-6)


def zipped(*names):
    with zipfile.ZipFile("b.zip", "w") as archive:
        for name in names:
            archive.write(name, f"folder/{name}")
    return "b.zip"


@pytest.mark.parametrize(
    ("key", "east", "north"),
    [
        *(("units", f"{word}{e}", f"{word}{n}") for word in ("degree", "degrees") for e, n in ("EN", ("_E", "_N"))),
        ("units", "degree_east", "degree_north"),
        ("units", "DEGREESE", "DEGREESN"),
        ("axis", "X", "Y"),
        ("standard_name", "longitude", "latitude"),
        ("standard_name", "", "latitude"),
    ],
)
def test_axes_are_told_by_what_they_say(key, east, north):
    with library("netCDF4").Dataset("b.nc", "w") as dataset:
        for name, centres, text in (("a", [3.2, 3.21, 3.22], east), ("b", [56.51, 56.5], north)):
            dataset.createDimension(name, len(centres))
            dataset.createVariable(name, "f8", (name,))[:] = centres
            dataset[name].setncattr(key, text)
        dataset.createVariable("elevation", "f4", ("a", "b"))[:] = BANK.T
    assert value("b.nc") == 0.766703


@pytest.mark.parametrize("stated", [{"axis": "Z"}, {"positive": "down"}, {"units": "days since 2020-01-01"}])
def test_a_section_is_no_map(stated):
    with edited(nc("b.nc", axes=("lon", "level"))) as dataset:
        dataset["level"].setncatts(stated)
    with pytest.raises(msnkit.InputError, match="level and lon, which are not x and y"):
        load(targets="b.nc")


@pytest.mark.parametrize(
    "mapping",
    [
        {"geographic_crs_name": "ED50", "horizontal_datum_name": "European Datum 1950", **ED50},
        {"horizontal_datum_name": "European_Datum_1950"},
        {"horizontal_datum_name": "D_European_1950", **ED50},
        {"geographic_crs_name": "ED50", **ED50},
        {"geographic_crs_name": "GCS_European_1950", "horizontal_datum_name": "unknown", **ED50},
    ],
)
def test_a_datum_by_name(mapping):
    mapped(nc("b.nc", BANK, *CORNER), grid_mapping_name="latitude_longitude", **mapping)
    assert cells(load(targets="b.nc"))["r1c1"] == pytest.approx((3.198522, 56.509340), abs=1e-6)
    assert value("b.nc") == 0.732265


def test_a_datum_by_its_shift():
    mapped(nc("b.nc", grid_mapping="other: x y map: lat lon"), towgs84=[-87.0, -98.0, -121.0], **ED50)
    shift = pyproj.Transformer.from_crs("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", 4326, always_xy=True)
    assert cells(load(targets="b.nc"))["r3c1"] == pytest.approx(shift.transform(*SEA["r3c1"]), abs=1e-7)


def test_only_an_ellipsoid():
    mapped(nc("b.nc", BANK, *CORNER), grid_mapping_name="latitude_longitude", **ED50)
    assert "Warning: b.nc: no shift is known" in said(load(targets="b.nc"))
    assert cells(load(targets="b.nc", crs="EPSG:4230"))["r1c1"] == pytest.approx((3.198522, 56.509340), abs=1e-6)


@pytest.mark.parametrize(
    "mapping",
    [
        {},
        {"earth_radius": 6371000.0},
        {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563},
        {"horizontal_datum_name": "WGS_1984"},
        {"horizontal_datum_name": "World Geodetic System 1984"},
    ],
)
def test_what_is_as_good_as_wgs84(mapping):
    scenario = load(targets=mapped(nc("b.nc"), grid_mapping_name="latitude_longitude", **mapping))
    assert is_sea(scenario)
    assert "Warning" not in said(scenario)


def test_a_datum_that_is_not_known():
    mapped(nc("b.nc"), grid_mapping_name="latitude_longitude", horizontal_datum_name="Harbour_Board_1911")
    assert "Warning: b.nc: its datum, Harbour Board 1911, is not known" in said(load(targets="b.nc"))


def test_a_name_in_a_grid_mapping_opens_no_file():
    with pytest.raises(msnkit.InputError, match="names another file"):
        load(targets=mapped(nc("b.nc"), geographic_crs_name=f"+init={Path.cwd().as_posix()}/private:a"))


def test_a_rotated_pole():
    with edited(nc("b.nc", BANK, -0.005, -0.015, axes=("rlon", "rlat"))) as dataset:
        dataset["rlon"].setncatts({"standard_name": "grid_longitude", "units": "degrees"})
        dataset["rlat"].setncatts({"standard_name": "grid_latitude", "units": "degrees"})
    with pytest.raises(msnkit.InputError, match="rotated pole"):
        load(targets="b.nc")
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    mapped("b.nc", grid_mapping_name="rotated_latitude_longitude", **pole)
    assert cells(load(targets="b.nc"))["r1c1"] == pytest.approx((10, 50))


@pytest.mark.parametrize(
    ("unit", "metres", "false_easting"),
    [("km", 1000, 500), ("m", 1, 5e5), ("US_survey_foot", 1200 / 3937, 1640416.6667), ("km", 1000, 5e5)],
)
def test_a_false_easting_is_in_the_unit_of_its_axis(unit, metres, false_easting):
    with edited(nc("b.nc", BANK, *np.array([511_500, 6_261_500, 1000]) / metres, axes=("x", "y"))) as dataset:
        dataset["x"].units = dataset["y"].units = unit
    mapped("b.nc", false_easting=false_easting, **UTM31)
    assert cells(load(targets="b.nc"))["r1c1"] == pytest.approx((3.194989, 56.511252), abs=1e-6)
    assert value("b.nc") == 0.709990


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        *[("Meters below MSL", 1), ("m (NAVD88)", 1), ("km", 1000), ("cm", 0.01), ("millimetres", 0.001)],
        *[("feet", 0.3048), ("US survey foot", 0.3048006), ("fathoms", 1.8288), ("0.1 m", 0.1)],
    ],
)
def test_vertical_units(unit, metres):
    with library("rasterio").open(tif("b.tif", BANK), "r+") as image:
        image.units = (unit,)
    for name in ("b.tif", nc("b.nc", BANK, units=unit)):
        assert depths(name) == pytest.approx(-BANK.ravel() * metres, abs=1e-4)


def test_a_unit_in_a_heading():
    assert depths(xyz("b.xyz", -BANK, header="lon lat depth_cm"))[0] == 0.1


@pytest.mark.parametrize("unit", ["m/s", "m s-1", "m.s^-1", "metres per second", "kg m**-3", "m2", "m\u00b2", "%", "K"])
def test_a_unit_that_is_no_length(unit):
    with pytest.raises(msnkit.InputError, match="no elevation or depth"):
        load(targets=nc("b.nc", variable="uo", units=unit))


def test_a_length_that_is_not_the_bottom():
    with pytest.raises(msnkit.InputError, match="no elevation or depth"):
        load(targets=nc("b.nc", variable="hs", units="m", standard_name="sea_surface_wave_significant_height"))


DRYING = [[10, 20, -1.5], [40, 50, 60]]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_vertical_axis_that_points_down(version):
    assert (
        value(tif("b.tif", DRYING, *CORNER, crs="EPSG:4326+5715", dtype="float32", geotiff_version=version)) == 0.726409
    )


def test_a_compound_system_wherever_it_is_stated(write):
    system = pyproj.CRS("EPSG:4269+6358")  # Depths in US survey feet.
    write("b.prj", system.to_wkt("WKT1_ESRI"))
    expected = [3.048, 6.096, None, 12.192, 15.24, 18.288]
    assert depths(asc("b.asc", DRYING, -70, 42)) == expected
    assert depths(asc("c.asc", DRYING, -70, 42), crs="EPSG:4269+6358") == expected
    assert depths(mapped(nc("c.nc", DRYING, -70, 42), crs_wkt=system.to_wkt())) == expected
    assert depths(tif("c.tif", DRYING, -70, 42, crs=system.to_wkt()), crs="EPSG:4326") == expected
    assert depths(tif("d.tif", BANK, -70, 42, crs="EPSG:4269+8228"))[0] == 3.048


def test_a_compound_projection_is_kept_without_its_vertical_axis():
    tif("b.tif", DRYING, 511_500, 6_261_500, 1000, crs="EPSG:32631+5715")
    assert load(targets="b.tif", terrain="b.tif").terrain.system == "EPSG:32631"


def test_a_marker_is_not_scaled():
    with library("rasterio").open(
        tif("b.tif", [[-100, -200, -32768], [-400, -500, -32768]], *CORNER, nodata=None), "r+"
    ) as image:
        image.scales, image.offsets = (0.1,), (-5,)
    assert depths("b.tif") == [15, 25, None, 45, 55, None]
    assert value("b.tif") == 0.666085


TENTHS = {"scale_factor": np.float32(0.1), "add_offset": np.float32(-5)}


@pytest.mark.parametrize(
    ("kind", "stored", "stated", "expected"),
    [
        ("i2", [-100, 50, -32768], TENTHS, [15, 0, None]),
        ("i2", [-100, -32767, -7], {**TENTHS, "missing_value": np.int16(-7)}, [15, None, None]),
        ("i2", [-100, -32768, -7], {**TENTHS, "_FillValue": np.int16(-7)}, [15, 3281.8, None]),
        ("i2", [-100, -900, -7], {**TENTHS, "valid_range": np.int16([-800, -8])}, [15, None, None]),
        ("i2", [-100, -900, -7], {**TENTHS, "valid_range": np.float32([-20, 0])}, [15, None, 5.7]),
        ("f4", [-1, -999.9, -3], {"missing_value": -999.9}, [1, None, 3]),
        ("f4", [-1, -999, -3], {"missing_value": "-999"}, [1, None, 3]),
        ("f4", [-1, -2, -3], {"missing_value": [-1.0, -3.0]}, [None, 2, None]),
        ("f4", [-1.1, -2, -3], {"valid_min": -2.5, "valid_max": -1.1}, [1.1, 2, None]),
        (
            "i1",
            [100, -56, -1],
            {"_Unsigned": "true", "_FillValue": np.int8(-1), "scale_factor": -2.0},
            [200, 400, None],
        ),
        ("i1", [100, -56, -2], {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, [100, 200, None]),
    ],
)
def test_packing(kind, stored, stated, expected):
    with edited(nc("b.nc", BANK, variable="other", kind="NETCDF3_CLASSIC")) as dataset:
        packed = dataset.createVariable("z", kind, ("lat", "lon"), fill_value=stated.get("_FillValue"))
        packed[:] = np.array([stored, stored], dtype=kind)
        packed.setncatts({key: stated[key] for key in stated if key != "_FillValue"})
    assert depths("b.nc")[:3] == expected


@pytest.mark.parametrize("packed", [False, True])
def test_no_data_in_a_sidecar(write, packed):
    tif("b.tif", [[-10, -20, -999], [-40, -50, -999]], *CORNER, nodata=None)
    band = '<PAMRasterBand band="1"><NoDataValue>-999</NoDataValue></PAMRasterBand>'
    write("b.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert value(zipped("b.tif", "b.tif.aux.xml") if packed else "b.tif") == 0.666085


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_every_sidecar_in_an_archive(write):
    rasterio = library("rasterio")
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open("B.TIF", "w", driver="GTiff", width=2, height=1, count=1, dtype="int16") as image,
    ):
        image.write(np.array([[[-5, -6]]]))
        image.write_mask(np.array([[True, False]]))
    write("b.tfw", "500\n0\n0\n-500\n500000\n0\n")
    write("b.prj", pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    zipped("B.TIF", "B.TIF.msk", "b.tfw", "b.prj")
    assert cells(load(targets="b.zip")) == {"r1c1": pytest.approx((9, 0), abs=1e-8)}


@pytest.mark.parametrize("writer", [tif, asc])
def test_a_sidecar_in_an_archive_names_no_file(write, writer):
    name = writer(f"b.{writer.__name__}")
    write(f"{name}.aux.xml", f"<PAMDataset><SRS>+init={Path.cwd().as_posix()}/private:a</SRS></PAMDataset>")
    with pytest.raises(msnkit.InputError, match="names another file"):
        load(targets=zipped(name, f"{name}.aux.xml"))


def test_the_sidecar_of_an_esri_grid(write):
    band = '<PAMRasterBand band="1"><UnitType>ft</UnitType><Offset>-1</Offset><Scale>0.1</Scale></PAMRasterBand>'
    write("b.asc.aux.xml", f"<PAMDataset><SRS>{pyproj.CRS(4230).to_wkt('WKT1_GDAL')}</SRS>{band}</PAMDataset>")
    assert depths(asc("b.asc", BANK, *CORNER))[0] == 0.6096
    assert cells(load(targets="b.asc"))["r1c1"] == pytest.approx((3.198522, 56.509340), abs=1e-6)


def check_every_cut(name, step=1):
    """However much of a file is lost, it is refused or it reads as before."""
    whole, expected = Path(name).read_bytes(), (depths(name), msnkit.read_points(name).coordinates.tolist())
    for size in range(len(whole) - 1, 0, -step):
        Path(name).write_bytes(whole[:size])
        try:
            found = depths(name), msnkit.read_points(name).coordinates.tolist()
        except msnkit.InputError:
            continue
        assert (size, found) == (size, expected)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("records", [0, 1, 2])
def test_netcdf_that_is_cut_short(kind, records):
    with edited(nc("b.nc", BANK, variable="other", kind=kind)) as dataset:
        dataset.createDimension("time", None if records else 1)
        for name in ("count", "z")[records < 2 :]:
            dataset.createVariable(name, "i2", ("time", "lat", "lon"))[0] = BANK
    check_every_cut("b.nc", 307 if kind == "NETCDF4" else 5)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"bigtiff": "yes", "endianness": "big"}, {"compress": "deflate"}])
@pytest.mark.parametrize("tags_last", [False, True])
def test_a_geotiff_that_is_cut_short(options, tags_last):
    tif("b.tif", BED, crs="EPSG:4230", **options)
    if tags_last:
        with library("rasterio").open("b.tif", "r+") as image:
            image.scales = (0.5,)
            image.write_mask(BED < -10)
    check_every_cut("b.tif", 3)
