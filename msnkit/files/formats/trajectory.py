"""The fixes of CF trajectories in NetCDF, as gliders and drifters give them."""

import contextlib
import math
import re
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError, cause
from msnkit.files import limits
from msnkit.files.formats import cf
from msnkit.files.source import Source
from msnkit.files.tables.rows import Table

_HEADER = ("track", "time", "lon", "lat")
_NAMES = {"x": "longitude", "y": "latitude", "t": "time"}
#: xarray writes a missing time as the least 64-bit integer, and declares no marker.
_NO_TIME = -(2.0**63)


def table_in(source: Source, dataset: Any) -> Table | None:
    """Return a row for each fix, or None if the file holds no trajectories."""
    variables = list(dataset.variables.values())
    kind = (cf.text(dataset, "featureType") or cf.text(dataset, "feature_type")).lower()
    lon = _coordinate("x", [each for each in variables if each.ndim])
    along = getattr(lon, "dimensions", ())
    lat = _coordinate("y", [each for each in variables if each.dimensions == along])
    time = _coordinate("t", [each for each in variables if each.ndim and set(each.dimensions) <= set(along)])
    ids = next((each for each in variables if cf.text(each, "cf_role") == "trajectory_id"), None)
    is_complete = all(each is not None for each in (lon, lat, time))
    if not (kind.startswith("trajectory") or (not kind and is_complete and (lon.ndim == 1 or ids is not None))):
        return None
    if not is_complete:
        raise InputError(
            f"{source.path} holds trajectories, but no longitude, latitude and time along one dimension, with the "
            "time in units such as 'seconds since 1970-01-01'. Export its fixes as CSV."
        )
    source.check_no_layer("a file of trajectories")
    limits.check_count(source.path, lon.size, "fixes")
    # For each dimension, every fix's place along it.
    places = dict(zip(along, np.indices(lon.shape).reshape(lon.ndim, -1), strict=True))
    instance = _instances(source, variables, places, ids, time)
    # Padding has neither a time nor a position, or belongs to no trajectory.
    x, y, t = (cf.floats(each)[tuple(places[name] for name in each.dimensions)] for each in (lon, lat, time))
    owners = places.get(instance, np.zeros(lon.size, dtype=np.intp))
    placed = np.isfinite(x) & np.isfinite(y) & (owners >= 0)
    if lost := int(((t > _NO_TIME) & ~placed & (owners >= 0)).sum()):
        source.note(f"left out {counted(lost, 'record')} with no position.")
    places = {name: at[placed] for name, at in places.items()}

    def has_cells(variable: Any) -> bool:
        is_plain = isinstance(variable.datatype, np.dtype) or variable.dtype is str
        return is_plain and variable.size > 0 and _spread(variable, places).keys() <= places.keys()

    others = [each for each in variables if has_cells(each)]
    if ids is None:
        ids = next((each for each in others if each.name.lower() in (instance, "trajectory", "id")), None)
    used = {each.name for each in (lon, lat, time, ids) if each is not None}
    others = [each for each in others if each.name not in {*used, "crs"} and not cf.text(each, "grid_mapping_name")]
    limits.check_cells(source.path, placed.sum() * (len(others) + len(_HEADER)), source.local.stat().st_size)
    if ids is not None and placed.any() and not has_cells(ids):
        raise InputError(
            f"{source.path} does not say which of its trajectories each fix belongs to. "
            "Give its counts a sample_dimension, or its index an instance_dimension."
        )
    tracks = (owners[placed] + 1).astype(str).tolist()
    if ids is not None and tracks:
        tracks = [name or number for name, number in zip(_column(source, ids, places), tracks, strict=True)]
    times = np.full(len(tracks), "", dtype=object)
    times[t[placed] > _NO_TIME] = _dates(source, time, t[placed & (t > _NO_TIME)])
    columns = [tracks, times.tolist(), *(_column(source, each, places) for each in (lon, lat, *others))]
    taken = {*_HEADER, *_NAMES.values()}
    header = [*_HEADER, *(f"other_{each.name}" if each.name.lower() in taken else each.name for each in others)]
    rows = list(map(list, zip(*columns, strict=True)))
    return Table(source, header, rows, (np.flatnonzero(placed) + 1).tolist(), noun="record")


def _coordinate(axis: str, variables: list[Any]) -> Any:
    """Return the likeliest variable for an axis, or None. A glider has several, such as lon, lon_uv and lon_qc."""
    name = _NAMES[axis]

    def merit(variable: Any) -> tuple[bool, bool, int]:
        return variable.name.lower() in (name, name[:3]), bool(cf.text(variable, "axis")), variable.size

    def is_one(variable: Any) -> bool:
        said = {variable.name.lower(), cf.text(variable, "standard_name")} & {name, name[:3]}
        return axis == "t" or bool(said or re.fullmatch(cf.DEGREES[axis], cf.text(variable, "units")))

    numeric = [each for each in variables if np.dtype(each.dtype).kind in "iuf"]
    return max((each for each in numeric if cf.axis_of(each) == axis and is_one(each)), key=merit, default=None)


def _instances(source: Source, variables: list[Any], places: dict[str, Ints], ids: Any, time: Any) -> str:
    """Return the dimension of the trajectories, if any. A ragged array's is added to `places`, with -1 for none."""
    if len(places) > 1:
        named = [name for name in places if name in getattr(ids, "dimensions", ()) or name.lower().startswith("traj")]
        return next(iter(named or [name for name in places if name not in time.dimensions] or places))
    [(sample, at)] = places.items()
    for variable in variables:
        if variable.dimensions == (sample,) and (name := cf.text(variable, "instance_dimension")):
            owners, count = cf.floats(variable), len(variable.group().dimensions.get(name, ()))
            if ((owners < 0) | (owners >= count)).any():
                raise InputError(f"{source.path}: {variable.name} must count its {count} trajectories from 0.")
            places[name] = np.nan_to_num(owners, nan=-1).astype(np.intp)
            return name
        # The Global Drifter Program's counts have long been known only by their name.
        if variable.ndim == 1 and (cf.text(variable, "sample_dimension") == sample or variable.name == "rowsize"):
            limits.check_count(source.path, variable.size, "trajectories")
            counts = np.nan_to_num(cf.floats(variable))
            if (counts < 0).any() or counts.sum() > len(at):
                raise InputError(f"{source.path}: the counts in {variable.name} do not fit its {len(at):,} fixes.")
            name = str(variable.dimensions[0])
            places[name] = np.where(at < counts.sum(), np.searchsorted(counts.cumsum(), at, side="right"), -1)
            return name
    return ""


def _spread(variable: Any, places: dict[str, Ints]) -> dict[str, int]:
    """Return the dimensions along which a variable varies. Characters may have one more, which spells a word."""
    sizes = list(zip(variable.dimensions, variable.shape, strict=True))
    if variable.dtype == "S1" and sizes and sizes[-1][0] not in places:
        sizes.pop()
    return {name: size for name, size in sizes if size != 1}


def _column(source: Source, variable: Any, places: dict[str, Ints]) -> list[str]:
    """Return a variable's cell for each fix."""
    spread = _spread(variable, places)
    count = math.prod(spread.values())
    limits.check_count(source.path, count, f"values of {variable.name}")
    if variable.dtype is str:
        cells = np.asarray(variable[...], dtype=object)
    elif variable.dtype == "S1":
        limits.check_size(source.path, variable.size)
        variable.set_auto_chartostring(False)
        variable.set_auto_mask(False)
        words = np.ravel(variable[...]).view(f"S{variable.size // count}")
        cells = np.char.strip(np.char.decode(words, "utf-8", "replace")).astype(object)
    else:
        cells = _written(source, variable)
    at = tuple(places[name] for name in spread)
    return list(np.broadcast_to(cells.reshape([*spread.values()])[at], len(next(iter(places.values())))).tolist())


def _written(source: Source, variable: Any) -> np.ndarray:
    numbers = cf.floats(variable).ravel()
    known = numbers > _NO_TIME
    cells = np.full(len(numbers), "", dtype=object)
    if cf.axis_of(variable) == "t":
        with contextlib.suppress(InputError):
            cells[known] = _dates(source, variable, numbers[known])
            return cells
    # Unpacked values are written as they are stored, which keeps a long id whole and 0.1 in 32 bits short.
    stored = np.ravel(variable[...])[known]
    cells[known] = (stored if (stored == numbers[known]).all() else numbers[known]).astype(str)
    return cells


def _dates(source: Source, variable: Any, numbers: Floats) -> list[str]:
    from netCDF4 import num2date

    unit, calendar = cf.text(variable, "units"), cf.text(variable, "calendar").lower() or "standard"
    if unit.startswith("nano"):  # As xarray may write, and cftime does not read.
        unit, numbers = unit.replace("nano", "micro"), numbers / 1000
    try:
        dates: Any = num2date(numbers, unit, calendar)
        if calendar == "julian":
            dates = [date.change_calendar("standard") for date in dates]
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{source.path}: cannot read {variable.name} as times in {unit!r} ({cause(error)}). "
            "Correct its units, calendar or _FillValue."
        ) from error
    return [f"{date.isoformat()}Z" for date in dates]
