"""A field of losses, from NetCDF. Its variables are found by name, and its dimensions by the variables along them."""

import math
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.loss_field import NO_SOUND, LossField
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import units
from msnkit.files.features import InputFile, Reading
from msnkit.files.formats import cf, netcdf
from msnkit.files.moorings import metres_of
from msnkit.files.source import Source
from msnkit.strategies.specs import EMBEDDED

_POSITIONS = (("lon", "lat"), ("longitude", "latitude"), ("x", "y"))
_LENGTHS = ("sensor_depth", "range", "x", "y")
#: The units that messages ask for. Any other variable is an angle.
_UNITS = dict.fromkeys(_LENGTHS, "m, km, nmi or ft") | {"loss": "dB"}
#: A field's tables take about ten times its size in 32 bits.
_MOST_NODES = limits.MOST_BYTES // 40
#: In metres: a depth given in feet to two decimals is the file's.
_SAME_DEPTH = 0.01
#: In metres or degrees. Ranges or bearings this close are one, since 32 bits of radians cannot tell them apart.
_SAME_NODE = 1e-4
#: In dB: how well the losses at a range or a bearing that is listed twice must agree.
_SAME_LOSS = 1.0
#: Bearings leave out a part of the circle if a gap is over so many degrees, and over so many times any other gap.
_WIDE_GAP, _ODD_GAP = 45.0, 2.5
#: In dB. A real loss passes this within a few metres, and focusing never makes it as low as -2 times this.
_SLIGHT = 10.0


def read_field(file: str | os.PathLike[str], sensor_depth: str | float | None = None) -> LossField:
    """Return the losses in a NetCDF file for one of its sensor depths, which a file with several needs.

    The file has loss(station, sensor_depth, bearing, range) in dB, a variable along each of the last three, and
    either lon and lat or x and y along the first. Each length states its `units`. A bare `sensor_depth` is in metres.

    >>> import netCDF4
    >>> with netCDF4.Dataset("field.nc", "w") as data:
    ...     for name, values in {"lon": -7.5, "lat": 56.8, "sensor_depth": 60, "bearing": 0}.items():
    ...         data.createVariable(name, "f8")[:] = values
    ...     _ = data.createDimension("range", 2)
    ...     data.createVariable("range", "f8", "range")[:] = [1, 5]
    ...     data.createVariable("loss", "f4", "range")[:] = [55, 70]
    ...     data["sensor_depth"].units, data["range"].units = "m", "km"
    >>> field = read_field("field.nc", "196.85ft")
    >>> field.sensor_depth, field.ranges.tolist(), field.loss.tolist()
    (60.0, [1000.0, 5000.0], [[[55.0, 70.0]]])
    """
    if not isinstance(file, str | os.PathLike) or str(file).startswith(EMBEDDED):
        raise InputError("A field is the name of a NetCDF file, not a DataFrame or other data. A table goes in loss=.")
    source = Source(InputFile(file), Reading(role="field"), bool)
    path = source.path
    with netcdf.opened(netcdf.checked(source)) as dataset:
        found = dataset.variables
        position = max(_POSITIONS, key=lambda names: sum(name in found for name in names))
        names = (*position, "sensor_depth", "bearing", "range")
        _check_layout(path, found, names)
        east, north, depths, bearings, ranges = (_coordinate(path, found[name]) for name in names)
        layer = _layer(path, depths, sensor_depth)
        loss = _losses(found["loss"], [found[name] for name in names[1:]], layer)
    _check_losses(path, loss)
    geographic = position != ("x", "y")
    if geographic:
        east[(east > 180) & (east <= 360)] -= 360
    bearings %= 360
    bearings[bearings > 360 - _SAME_NODE] = 0
    bearings, loss = _in_order(path, "bearing", bearings, loss, axis=1)
    ranges, loss = _in_order(path, "range", ranges, loss, axis=2)
    _check_whole_circle(path, bearings)
    try:
        axes: dict[str, Any] = {"stations": np.column_stack([east, north]), "bearings": bearings, "ranges": ranges}
        return LossField(**axes, loss=loss, geographic=geographic, sensor_depth=round(float(depths[layer]), 4))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_layout(path: Path, found: dict[str, Any], names: tuple[str, ...]) -> None:
    """Refuse a file for all its faults of layout at once, before any values are read."""
    faults = []
    if missing := [name for name in ("loss", *names) if name not in found]:
        faults.append(f"it has no variable {', '.join(missing)} (it has: {', '.join(found) or 'none'})")
    for variable in (found[name] for name in ("loss", *names) if name in found):
        name, stated = variable.name, cf.text(variable, "units")
        if getattr(variable.datatype, "kind", "V") not in "iuf" or not variable.size:
            faults.append(f"{name} must hold real numbers, but is empty, complex or text")
        if _unit(variable) is None:
            fault = f"{name} needs the attribute units, in {_UNITS.get(name, 'degrees or radians')}"
            faults.append(f"{fault}, not {stated!r}" if stated else fault)
    if (loss := found.get("loss")) is not None:
        faults += _faults_of_dimensions(loss, {name: _spread(found[name]) for name in names if name in found}, names)
        if re.search(r"(?i)\b(two|2).?way|^(?!.*loss).*\blevel", described := cf.text(loss, "long_name")):
            faults.append(f"loss must be a one-way loss, but is described as {described!r}")
    if faults:
        raise InputError(
            f"{path} is not a field of losses: {'; '.join(faults)}. A field has loss(station, sensor_depth, bearing, "
            "range), a variable along each of the last three, and lon and lat, or x and y, along the first."
        )
    limits.check_count(path, found["sensor_depth"].size, "depths")
    if (nodes := math.prod(found["loss"].shape) // found["sensor_depth"].size) > _MOST_NODES:
        raise InputError(f"{path} has {nodes:,} losses a depth, over the limit of {_MOST_NODES:,}. Use fewer stations.")


def _faults_of_dimensions(loss: Any, along: dict[str, list[str]], names: tuple[str, ...]) -> list[str]:
    """Each axis needs a dimension of its own, unless it has one value. A station's two coordinates share theirs."""
    position, is_complete = names[:2], len(along) == len(names)
    faults = [f"{name} must have one dimension, not {len(own)}" for name, own in along.items() if len(own) > 1]
    if along.keys() >= set(position) and along[position[0]] != along.pop(position[1]):
        return [*faults, f"{' and '.join(position)} must lie along one dimension, as a list of stations"]
    wanted = [dimension for own in along.values() if len(own) == 1 for dimension in own]
    if len(set(wanted)) < len(wanted):
        faults.append("the stations, sensor_depth, bearing and range each need a dimension of their own")
    if lacking := [name for name in wanted if name not in loss.dimensions]:
        faults.append(f"loss has no dimension {', '.join(lacking)}")
    if is_complete and not faults and (others := Counter(_spread(loss)) - Counter(wanted)):
        faults.append(f"loss also varies with {', '.join(others)}, so export one slice of it, in dB")
    return faults


def _spread(variable: Any) -> list[str]:
    """Return the dimensions along which a variable has more than one value."""
    return [name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1]


def _unit(variable: Any) -> float | None:
    """Return a variable's unit in metres, degrees or dB; or None if it is unknown. Only a length must state one."""
    stated = cf.text(variable, "units").lower()
    if variable.name in _LENGTHS:
        return units.metres_in(stated)
    if variable.name == "loss":  # CF has no decibel, so some files say 1. With pascals it is a level.
        return 1.0 if re.fullmatch(r"1?|(db|decibel)(?!.*(pa|/|km)).*", stated) else None
    if stated.startswith("rad"):
        return math.degrees(1)
    return 1.0 if re.match("$|°|(arc_|decimal.)?deg", stated) else None


def _coordinate(path: Path, variable: Any) -> Floats:
    values = cf.floats(variable, guess_markers=False).ravel() * (_unit(variable) or math.nan)
    if not np.isfinite(values).all():
        raise InputError(f"{path}: value {np.isfinite(values).argmin() + 1} of {variable.name} is missing or infinite.")
    if variable.name == "sensor_depth" and cf.text(variable, "positive").lower() == "up":
        return 0 - values  # Not -values, which makes -0.
    return values


def _layer(path: Path, depths: Floats, wanted: str | float | None) -> int:
    if depths.min() < 0:
        raise InputError(f"{path}: a sensor_depth is above the sea. Set its attribute positive to up or down, to suit.")
    listed = ", ".join(f"{depth:g}m" for depth in np.sort(depths))
    if wanted is None and len(depths) > 1:
        raise InputError(f"{path} has losses for sensors at {listed}. Choose one, as in sensor_depth={depths[0]:g}m.")
    matches = np.flatnonzero(np.abs(depths - metres_of("sensor_depth", wanted, depths[0])) <= _SAME_DEPTH)
    if len(matches) != 1:
        how_many = "several sets of" if len(matches) else "no"
        raise InputError(f"{path} has {how_many} losses for sensor_depth={wanted}. Its depths are {listed}.")
    return int(matches[0])


def _losses(loss: Any, axes: list[Any], layer: int) -> Floats:
    """Return one layer as (stations, bearings, ranges), given the variables along the stations and the other three."""
    station, depth, bearing, distance = axes
    at = tuple(slice(layer, layer + 1) if name in _spread(depth) else slice(None) for name in loss.dimensions)
    order = [loss.dimensions.index(name) for axis in (station, bearing, distance) for name in _spread(axis)]
    values = np.moveaxis(cf.floats(loss, at, guess_markers=False), order, range(len(order)))
    return values.reshape(station.size, bearing.size, distance.size)


def _check_losses(path: Path, loss: Floats) -> None:
    known = loss[np.isfinite(loss)]
    if not known.size or known.min() >= NO_SOUND:
        raise InputError(f"{path}: at this depth every loss is a fill value, or {NO_SOUND:g} dB or more.")
    if np.abs(known).max() < _SLIGHT:
        raise InputError(f"{path}: loss never reaches {_SLIGHT:g} dB. If it is a pressure p, write -20 log10 |p|.")
    if (known < 0).mean() > 0.5:
        raise InputError(f"{path}: loss is mostly negative. If its sign is turned, turn it back: a loss is above 0.")
    if known.min() < -2 * _SLIGHT:
        raise InputError(f"{path} has a loss of {known.min():g} dB. If that marks no data, make it the _FillValue.")


def _in_order(path: Path, name: str, nodes: Floats, loss: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return an axis rising, with each node once, and the losses to match."""
    order = np.argsort(nodes, kind="stable")
    repeats = np.flatnonzero(np.diff(nodes[order]) < _SAME_NODE)
    for repeat in repeats:
        first, second = (np.fmin(loss.take(node, axis), NO_SOUND) for node in order[repeat : repeat + 2])
        if not np.allclose(first, second, rtol=0, atol=_SAME_LOSS):
            raise InputError(f"{path} has the {name} {nodes[order[repeat]]:g} twice, with different losses. Keep one.")
    order = np.delete(order, repeats + 1)
    return nodes[order], loss.take(order, axis)


def _check_whole_circle(path: Path, bearings: Floats) -> None:
    """One bearing stands for all. Several must go round, since losses are interpolated across every gap."""
    gaps = np.diff(bearings, append=bearings[0] + 360)
    widest, others = int(gaps.argmax()), np.sort(gaps)[:-1]
    is_half = len(others) > 1 and gaps[widest] > 180 - _SAME_NODE
    if is_half or (len(others) and gaps[widest] > max(_WIDE_GAP, _ODD_GAP * others[-1])):
        raise InputError(
            f"{path} has no bearing in the {gaps[widest]:g} degrees clockwise from {bearings[widest]:g}, so losses "
            "there would be made up. Add bearings, with NaN where no sound goes. Radians must say so in their units."
        )
