"""Each file is one field, written another way, and must come back as the arrays that it was made from."""

import os
from pathlib import Path

import numpy as np
import pytest

import msnkit
from msnkit.files import fields
from msnkit.files.paths import files_opened

netCDF4 = pytest.importorskip("netCDF4", reason="the grids extra is not installed")
h5py = pytest.importorskip("h5py", reason="the grids extra is not installed")
pytestmark = pytest.mark.usefixtures("write")

AXES = ("station", "sensor_depth", "bearing", "range")
LON, LAT, DEPTHS = np.array([-7.5, 3.25]), np.array([56.75, 56.5]), np.array([15.0, 60.0, 120.0])
BEARINGS, RANGES = np.array([0.0, 20, 90, 180, 250, 300]), np.array([0.0, 250, 1000, 1852, 9000])
LOSS = 40 + np.arange(180.0).reshape(2, 3, 6, 5) / 4


def saved(form="NETCDF4", **changes):
    """Each variable is (dimensions, values, attributes), or None to leave it out."""
    variables = {
        "lon": ("station", LON, {"units": "degrees_east"}),
        "lat": ("station", LAT, {"units": "degrees_north"}),
        **depths(DEPTHS),
        **bearings(BEARINGS),
        **ranges(RANGES),
        **loss(LOSS),
    } | changes
    with netCDF4.Dataset("f.nc", "w", format=form) as data:
        for name, (along, given, attributes) in ((name, one) for name, one in variables.items() if one):
            values, names = np.asarray(given), (along,) if isinstance(along, str) else along
            for dimension, size in zip(names, values.shape, strict=True):
                if dimension not in data.dimensions:
                    data.createDimension(dimension, size)
            kind = data.createCompoundType(values.dtype, "pair") if values.dtype.names else values.dtype
            variable = data.createVariable(name, kind, names, fill_value=attributes.get("_FillValue"))
            variable.set_auto_maskandscale(False)
            variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
            if values.size:
                variable[:] = values
    return "f.nc"


def loss(values, along=AXES, units="dB", **attributes):
    return {"loss": (along, values, {"units": units, **attributes})}


def depths(values, along="sensor_depth", units="m", **attributes):
    return {"sensor_depth": (along, values, {"units": units, **attributes})}


def bearings(values, units="degree"):
    return {"bearing": ("bearing", values, {"units": units})}


def ranges(values, units="m"):
    return {"range": ("range", values, {"units": units})}


def evenly(degrees):
    return bearings(np.array(degrees, dtype=float), "") | loss(np.full((2, 3, len(degrees), 5), 60.0))


ROUND = [0, 1, 2, 3, 4, 5, 0]
FROM_SOUTH = [3, 4, 5, 0, 1, 2, 3]
SAME = {
    "plain": {},
    "classic": {"form": "NETCDF3_CLASSIC"},
    "64-bit offsets": {"form": "NETCDF3_64BIT_OFFSET"},
    "reversed dimensions": loss(LOSS.T, AXES[::-1]),
    "rolled dimensions": loss(LOSS.transpose(2, 0, 3, 1), ("bearing", "station", "range", "sensor_depth")),
    "other names of dimensions": loss(LOSS, ("station", "z", "bearing", "range")) | depths(DEPTHS, "z"),
    "one frequency": loss(LOSS[:, None], ("station", "frequency", *AXES[1:])),
    "descending": ranges(RANGES[::-1]) | bearings(BEARINGS[::-1]) | loss(LOSS[..., ::-1, ::-1]),
    "unsorted depths": depths(DEPTHS[[1, 2, 0]]) | loss(LOSS[:, [1, 2, 0]]),
    "360 again": bearings([*BEARINGS, 360]) | loss(LOSS[:, :, ROUND]),
    "from -180": bearings([-180.0, -110, -60, 0, 20, 90, 180]) | loss(LOSS[:, :, FROM_SOUTH]),
    "radians": bearings(np.radians([*BEARINGS, 360], dtype="f4"), "radians") | loss(LOSS[:, :, ROUND]),
    "radians from -pi": bearings(np.radians([-180, -110, -60, 0, 20, 90, 180], dtype="f4"), "rad")
    | loss(LOSS[:, :, FROM_SOUTH]),
    "km": ranges(RANGES / 1000, "km"),
    "nmi": ranges(RANGES / 1852, "nautical miles"),
    "feet": depths((DEPTHS / 0.3048).astype("f4"), units="ft"),
    "whole numbers": ranges(RANGES.astype("i4")) | loss((LOSS * 4).astype("i2"), scale_factor=0.25),
    "no units but of length": loss(LOSS, units="") | bearings(BEARINGS, "") | {"lon": ("station", LON, {})},
    "dB re 1 m": loss(LOSS, units="dB re 1 m", long_name="loss: source level less received level"),
    "scalar depth": depths(60.0, ()) | loss(LOSS[:, 1], ("station", "bearing", "range")),
    "single depth": depths([60.0]) | loss(LOSS[:, 1:2]),
    "up": depths(-DEPTHS, positive="up"),
    "longitudes to 360": {"lon": ("station", LON % 360, {})},
    "long names": {"lon": None, "lat": None, "longitude": ("station", LON, {}), "latitude": ("station", LAT, {})},
}


@pytest.mark.parametrize("name", SAME)
def test_one_field_however_it_is_written(name):
    field = msnkit.read_field(saved(**SAME[name]), "60m")
    assert (field.geographic, field.sensor_depth) == (True, 60)
    assert field.stations.tolist() == [[-7.5, 56.75], [3.25, 56.5]]
    assert field.bearings == pytest.approx(BEARINGS, abs=1e-4)
    assert field.ranges == pytest.approx(RANGES)
    assert np.array_equal(field.loss, LOSS[:, 1])


@pytest.mark.parametrize("depth", [60, 60.0, "60", "60m", "196.85ft", "0.06km", np.float32(60), np.int64(60)])
def test_a_depth_in_any_unit(depth):
    assert np.array_equal(msnkit.read_field(Path(saved()), depth).loss, LOSS[:, 1])


@pytest.mark.parametrize("along", [(), ("station",)])
def test_one_plain_station_and_one_depth(along):
    shape = (1,) * len(along)
    station = {name: (along, np.full(shape, at), {"units": "km"}) for name, at in (("x", 2.0), ("y", -400.0))}
    losses = loss(LOSS[0, 0].reshape(*shape, 6, 5), (*along, "bearing", "range"))
    field = msnkit.read_field(saved(lon=None, lat=None, **station, **depths(15.0, ()), **losses))
    assert (field.geographic, field.stations.tolist(), field.sensor_depth) == (False, [[2000, -400_000]], 15)
    assert np.array_equal(field.loss, LOSS[:1, 0])


@pytest.mark.parametrize(
    ("marker", "attributes"),
    [
        (np.nan, {}),
        (np.inf, {}),
        (-999.0, {"_FillValue": -999.0}),
        (0.0, {"missing_value": 0}),
        (9.969209968386869e36, {}),
    ],
)
def test_no_data_is_no_sound(marker, attributes):
    field = msnkit.read_field(saved(**loss(np.where(LOSS == 48, marker, LOSS), **attributes)), 60)
    assert np.array_equal(field.loss, np.where(LOSS == 48, 200, LOSS)[:, 1])


def test_packed_losses_may_use_the_numbers_that_mark_no_data_in_grids():
    packed = np.resize(np.array([-32768, 0, 32767], dtype="i2"), LOSS.shape)
    field = msnkit.read_field(saved(**loss(packed, scale_factor=0.001, add_offset=80.0)), 15)
    assert field.loss[0, 0, :3] == pytest.approx([47.232, 80, 112.767])


@pytest.mark.parametrize("degrees", [[40], [0, 180], [0, 120, 240], [0, 5, 10, 15, 90, 180, 270], range(15, 360, 15)])
def test_bearings_that_go_round(degrees):
    assert msnkit.read_field(saved(**evenly(degrees)), 60).bearings.tolist() == list(degrees)


COMPLEX = np.zeros(LOSS.shape, dtype=[("r", "f4"), ("i", "f4")])
WRONG = {
    "no variable lat, sensor_depth, range .it has: lon, bearing, loss.": dict.fromkeys(
        ["lat", "sensor_depth", "range"]
    ),
    "no variable loss, lon, lat .*; range needs": dict.fromkeys(["loss", "lon", "lat"]) | ranges(RANGES, ""),
    "loss has no dimension sensor_depth, bearing": loss(LOSS[:, 0, 0], ("station", "range")),
    "also varies with frequency": loss(np.stack([LOSS, LOSS]), ("frequency", *AXES)),
    "lon and lat must lie along one dimension": {"lat": ("lat", LAT, {})},
    "range must have one dimension, not 2": {"range": (("station", "range"), [RANGES, RANGES], {"units": "m"})},
    "a dimension of their own": depths([15.0, 60.0], "station") | loss(LOSS[:, 0], ("station", "bearing", "range")),
    "sensor_depth needs the attribute units.*; range needs": ranges(RANGES, "") | depths(DEPTHS, units=""),
    "range needs .* not 'furlongs'": ranges(RANGES, "furlongs"),
    "bearing needs .* not 'mils'": bearings(BEARINGS, "mils"),
    "x needs .*; y needs": {"lon": None, "lat": None, "x": ("station", LON, {}), "y": ("station", LAT, {})},
    "in dB, not 'Pa'": loss(LOSS, units="Pa"),
    "in dB, not 'dB re 1 uPa'": loss(LOSS, units="dB re 1 uPa"),
    "described as 'Two-way loss'": loss(LOSS, long_name="Two-way loss"),
    "described as 'received level'": loss(LOSS, long_name="received level"),
    "loss must hold real numbers": loss(COMPLEX),
    "bearing must hold real numbers": bearings(np.array(list("abcdef"))),
    "range must hold real numbers, but is empty": ranges(RANGES[:0]) | loss(LOSS[..., :0]),
    "sign is turned": loss(-LOSS),
    "If it is a pressure": loss(10 ** (-LOSS / 20), units=""),
    "every loss is a fill value": loss(LOSS * np.nan),
    "a loss of -999 dB": loss(np.where(LOSS == 48, -999, LOSS)),
    "value 2 of lat is missing": {"lat": ("station", [56, np.nan], {})},
    "longitude and latitude, in that order": {"lat": ("station", [56.0, 100], {})},
    "above the sea": depths(-DEPTHS),
    "no losses for sensor_depth=60. Its depths are 15m, 61m, 120m": depths([120.0, 15, 61]),
    "several sets of losses": depths([15.0, 60, 60]),
    "ranges must be 2 or more": ranges(RANGES - 1),
    "bearing 0 twice": bearings([0.0, 20, 90, 180, 250, 360]),
    "range 250 twice": ranges([0.0, 250, 1000, 9000, 250]) | loss(LOSS + RANGES / 100),
    "180 degrees clockwise from 180": evenly([0, 90, 180]),
    "90 degrees clockwise from 270": evenly(range(0, 271, 15)),
    "270 degrees clockwise from 45": evenly([-45, 45]),
    "Radians must say so": evenly(np.radians(BEARINGS)),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_field_is_refused_by_its_cause(message):
    with pytest.raises(msnkit.InputError, match=f"^f.nc.*{message}"):
        msnkit.read_field(saved(**WRONG[message]), 60)


def test_several_depths_need_a_choice():
    with pytest.raises(msnkit.InputError, match=r"15m, 60m, 120m\. Choose one, as in sensor_depth=15m"):
        msnkit.read_field(saved())


def test_the_limit_is_on_one_depth(monkeypatch):
    monkeypatch.setattr(fields, "_MOST_NODES", 60)
    msnkit.read_field(saved(), 60)
    monkeypatch.setattr(fields, "_MOST_NODES", 59)
    with pytest.raises(msnkit.InputError, match="60 losses a depth, over the limit"):
        msnkit.read_field("f.nc", 60)


def test_a_huge_field_in_a_small_file_is_not_read():
    with netCDF4.Dataset(saved(lon=None, lat=None, loss=None), "a") as data:
        data.createDimension("station", 1 << 30)
        for name, along in (("lon", "station"), ("lat", "station"), ("loss", AXES)):
            data.createVariable(name, "f4", along, zlib=True)
    with pytest.raises(msnkit.InputError, match="over the limit"):
        msnkit.read_field("f.nc", 60)


@pytest.mark.parametrize(("form", "message"), [("NETCDF3_CLASSIC", "cut short"), ("NETCDF4", "a whole NetCDF file")])
def test_a_file_that_is_cut_short(form, message):
    os.truncate(saved(form), os.path.getsize("f.nc") - 40)
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.read_field("f.nc", 60)


def test_a_link_to_another_file_is_not_followed():
    with h5py.File(saved(), "a") as file:
        file["more"] = h5py.ExternalLink("other.nc", "/loss")
    with pytest.raises(msnkit.InputError, match="link to another file"):
        msnkit.read_field("f.nc", 60)


def test_what_is_no_field(write):
    with pytest.raises(msnkit.InputError, match="goes in loss=FILE"):
        msnkit.read_field(write("loss.csv", "range,loss\n1,2\n"))
    with pytest.raises(msnkit.InputError, match="There is no file"):
        msnkit.read_field(f"file://{os.path.abspath(saved())}")  # The library would take this for an address.


def test_a_dataframe_is_refused():
    frame = pytest.importorskip("pandas").DataFrame({"range": [1, 2], "loss": [40, 50]})
    for given in (frame, msnkit.TableFile(frame)):
        with pytest.raises(msnkit.InputError, match="not a DataFrame"):
            msnkit.read_field(given)


def test_the_file_counts_as_an_input():
    with files_opened() as opened:
        msnkit.read_field(saved(), 60)
    assert opened == [Path("f.nc")]


@pytest.mark.slow
@pytest.mark.parametrize(("geographic", "more"), [(True, ",fom=124"), (False, ",reverberation=12")])
def test_sonar_conforms_with_a_field(cli, geographic, more):
    plain = {name: ("station", [at, at + 3], {"units": "km"}) for name, at in (("x", 500.0), ("y", 6000.0))}
    rough = np.random.default_rng(0).choice([0, 5, 20, np.nan], LOSS.shape) + 20 * np.log10(RANGES + 10)
    saved(**loss(rough), **({} if geographic else {"lon": None, "lat": None, **plain}))
    assert "All checks passed" in cli(f"plugins check sonar:field=f.nc,sensor_depth=60m{more}").out
