"""CF trajectories, in each of their layouts."""

import numpy as np
import pytest
from bathymetry import library, load

import msnkit
from msnkit.files import limits
from msnkit.files.features import InputFile, Reading
from msnkit.files.formats import netcdf
from msnkit.files.source import Source

pytestmark = pytest.mark.usefixtures("write")
NAN = np.nan
MINUTES = {"units": "minutes since 2024-02-28 23:00:00"}
EAST, NORTH, ID = {"units": "degrees_east"}, {"units": "degrees_north"}, {"cf_role": "trajectory_id"}
#: Ash's second fix has no position.
ROWS = [
    ["Ash", "2024-02-28T23:00:00Z", "3.2", "56.5", "1.5", "7"],
    ["Ash", "2024-02-29T00:00:00Z", "3.22", "56.52", "", "7"],
    ["Elm", "2024-02-28T23:10:00Z", "3.3", "56.6", "0.1", "9"],
]
FIXES = {
    "time": ([0, 30, 60, 10], MINUTES),
    "longitude": ([3.2, NAN, 3.22, 3.3], EAST),
    "latitude": ([56.5, NAN, 56.52, 56.6], NORTH),
    "speed": (np.float32([1.5, 2, NAN, 0.1]), {}),
}
EACH = {"hull": ("traj", [7, 9], {}), "name": ("traj", ["Ash", "Elm"], ID)}


def saved(variables, feature="trajectory", kind="NETCDF4"):
    """`variables` has the dimensions, values and attributes of each."""
    with library("netCDF4").Dataset("t.nc", "w", format=kind) as dataset:
        if feature:
            dataset.featureType = feature
        for name, (along, given, stated) in variables.items():
            values, dimensions = np.array(given), along.split()
            if values.dtype.kind == "U" and kind != "NETCDF4":
                values, dimensions = values.astype("S8")[..., None].view("S1"), [*dimensions, "letters"]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            stored = {"U": str, "i": "i8" if kind == "NETCDF4" else "i4"}.get(values.dtype.kind, values.dtype)
            variable = dataset.createVariable(name, stored, dimensions)
            variable[...] = np.ma.masked_invalid(values) if values.dtype.kind == "f" else values
            variable.setncatts(stated)
    return "t.nc"


def table(*arguments, **options):
    return netcdf.read(Source(InputFile(saved(*arguments, **options)), Reading(role="tracks"), bool))


def along(dimensions, order):
    """The fixes in some order, with padding for -1."""
    return {
        name: (dimensions, np.append(values, np.float32(NAN))[np.array(order)], stated)
        for name, (values, stated) in FIXES.items()
    }


LAYOUTS = {
    "multidimensional": along("traj obs", [[0, 1, 2], [3, -1, -1]]),
    "transposed": along("obs traj", [[0, 3], [1, -1], [2, -1]]),
    "contiguous": along("obs", [0, 1, 2, 3, -1]) | {"n": ("traj", [3, 1], {"sample_dimension": "obs"})},
    "drifters": along("obs", [0, 1, 2, 3]) | {"rowsize": ("traj", [3, 1], {})},
    "indexed": along("obs", [0, 3, 1, -1, 2]) | {"n": ("obs", [0, 1, 0, NAN, 0], {"instance_dimension": "traj"})},
    "profiles": along("profile", [0, 1, 2, 3])
    | {"n": ("profile", [0, 0, 0, 1], {"instance_dimension": "traj"}), "salt": ("profile z", np.ones((4, 2)), {})},
}


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(layout, kind):
    fixes = {name: LAYOUTS[layout][name] for name in FIXES}
    found = table(fixes | EACH | LAYOUTS[layout], "trajectoryProfile" if layout == "profiles" else "trajectory", kind)
    assert found.header[:6] == ["track", "time", "lon", "lat", "speed", "hull"]
    assert sorted(row[:6] for row in found.rows) == ROWS
    assert found.source.notes == ["t.nc: left out 1 record with no position."]
    scenario = load(tracks="t.nc")
    assert (scenario.target_ids, len(scenario.points)) == (("Ash", "Elm"), 3)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("named", [("", "Ash", ID), ("one", ["Ash"], ID), ("time", ["Ash"] * 3, ID)])
def test_a_gliders_file(named, kind):
    more = {"lon_uv": ("time", [1.0] * 3, EAST), "lat_uv": ("time", [2.0] * 3, NORTH), "crs": ("", 0, {})}
    found = table(more | along("time", [0, 1, 2]) | {"trajectory": named}, kind=kind)
    assert [row[:4] for row in found.rows] == [row[:4] for row in ROWS[:2]]
    assert msnkit.read_points("t.nc").coordinates.tolist() == [[3.2, 56.5], [3.22, 56.52]]


def test_with_no_feature_type():
    assert table(along("time", [0, 2]), None).rows == [["1", *row[1:5]] for row in ROWS[:2]]


def test_times_that_all_share():
    found = table(along("drifter time", [[0, 2], [3, 1]]) | {"time": ("time", [0, 60], MINUTES)})
    assert [row[:2] for row in found.rows] == [["1", ROWS[0][1]], ["1", ROWS[1][1]], ["2", ROWS[0][1]]]


@pytest.mark.parametrize(
    ("number", "stated", "expected"),
    [
        (1.5, {"units": "seconds since 1970-01-01T00:00:00Z"}, "1970-01-01T00:00:01.500000Z"),
        (1, {"units": "hours since 2024-01-01 00:00:00 +02:00"}, "2023-12-31T23:00:00Z"),
        (1, {"units": "days since 2024-02-28", "calendar": "noleap"}, "2024-03-01T00:00:00Z"),
        (0, {"units": "days since 2024-01-01", "calendar": "julian"}, "2024-01-14T00:00:00Z"),
        (60 * 10**9, {"units": "nanoseconds since 2024-01-01"}, "2024-01-01T00:01:00Z"),
        (NAN, MINUTES, ""),
        (-(2**63), MINUTES, ""),
    ],
)
def test_times(number, stated, expected):
    assert table(along("obs", [0]) | {"time": ("obs", [number], stated)}).rows[0][1] == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": ("obs", [0, 1], {"units": "fortnights since 2024-01-01"})}, "cannot read time"),
        ({"time": ("obs", [0, 1], {})}, "no longitude, latitude and time"),
        (EACH, "which of its trajectories"),
        (EACH | {"n": ("traj", [2, 1], {"sample_dimension": "obs"})}, "do not fit its 2 fixes"),
        (EACH | {"n": ("obs", [1, 2], {"instance_dimension": "traj"})}, "from 0"),
    ],
)
def test_what_is_refused(change, message):
    with pytest.raises(msnkit.InputError, match=message):
        table(along("obs", [0, 2]) | change)


def test_the_limit_on_size(monkeypatch):
    monkeypatch.setattr(limits, "MOST_POINTS", 3)
    with pytest.raises(msnkit.InputError, match="limit of 3 fixes"):
        table(along("obs", [0, 1, 2, 3]))


def test_flags_of_one_letter_and_variables_with_no_values():
    with library("netCDF4").Dataset(saved(along("obs", [0, 2])), "a") as dataset:
        dataset.createDimension("none", None)
        dataset.createVariable("flag", "S1", ("obs",))[:] = [b"A", b"B"]
        dataset.createVariable("platform", "S1")
        dataset.createVariable("remark", "S1", ("obs", "none"))
    found = netcdf.read(Source(InputFile("t.nc"), Reading(role="tracks"), bool))
    assert [row[5:] for row in (found.header, *found.rows)] == [["flag", "platform"], ["A", ""], ["B", ""]]


@pytest.mark.parametrize("order", [[], [1]])
def test_no_fix_at_all(order):
    with pytest.raises(msnkit.InputError, match=r"t\.nc"):
        load(tracks=saved(along("obs", np.array(order, dtype=int)) | {"name": ("", "Ash", ID)}))
