"""Signs that what a scenario was given is not in its plane, as when degrees are taken for metres."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from msnkit.basics import foreign
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import MOST_DISTORTION, Frame

_DEGREES = re.compile(
    r"(?i:(?<![a-z])(lat|lon|lng|long)(itude)?)(?![a-z])|(?<=[a-z])(Lat|Lon|Lng|Long)(itude)?(?![a-z])"
)
_EAST = re.compile(r"(?i)(x|east(ing)?s?)(?![a-z])")
_NORTH = re.compile(r"(?i)(y|north(ing)?s?)(?![a-z])")
#: Geometry so many widths of the field, or ranges of the day, from every target has no bearing on it.
_FAR = 20
#: Where the range of the day is a number beyond any in degrees, a field below this share of it is most likely in
#: degrees; and so is a zone, if no target lies in it.
_TINY_FIELD = 1e-2
_ZONES = ("allowed", "keep_out", "terrain")
_ADVICE = "msnkit.load_scenario takes the same tables and geometry, and projects them."


def doubts(given: Mapping[str, Any], targets: Floats, scale: float, frame: Frame | None) -> Iterator[str]:
    """Yield a sentence for each of a scenario's arguments that seems astray.

    A scenario with a `frame` was read from files or made from another, perhaps with other targets, so its
    geometry is held against the frame and not against them.
    """
    systems = {}
    for name, value in given.items():
        system = foreign.system_of(value)
        if fault := _misread(name, value, system, targets, scale, frame):
            yield f"`{name}` {fault}. {_ADVICE}"
        elif system is not None:
            systems[system.name] = name
    if len(systems) > 1:
        listed = ", ".join(f"`{name}` in {system}" for system, name in systems.items())
        yield f"A Scenario has one plane, but was given {listed}. {_ADVICE}"


def _misread(name: str, value: Any, system: Any, targets: Floats, scale: float, frame: Frame | None) -> str:
    columns, shapes = _columns(value), foreign.geometries_in(value)
    if any(map(_DEGREES.search, columns)):
        return f"has the columns {' and '.join(columns)}, but a Scenario is planar, and takes degrees for lengths"
    if len(columns) == 2 and (_only(_NORTH, *columns) or _only(_EAST, *columns[::-1])):
        return f"has the columns {' and '.join(columns)}, but a Scenario takes the first for x"
    if system is not None and (system.is_geographic or (frame is not None and frame.geographic)):
        return f"is in {system.name}, but a Scenario takes its coordinates for those of a plane"
    if name not in ("targets", "tracks"):
        astray = shapes is not None and _is_astray(name, shapes, targets, scale, frame)
        return "lies nowhere near the targets in the scenario's plane, or is in degrees" if astray else ""
    stretch = _stretch(system, targets[0])
    if abs(stretch - 1) > MOST_DISTORTION:
        return f"is in {system.name}, which makes distances there {stretch:.2f} times what they are"
    box = np.append(targets.min(axis=0), targets.max(axis=0))
    size = math.dist(box[:2], box[2:])
    if value is not None and frame is None and _looks_like_degrees(box, scale) and 0 < size < np.abs(box).max():
        return f"spans only {size:.2g}, against a range of the day of {scale:g}, so it seems to be in degrees"
    return ""


def _only(axis: re.Pattern[str], one: str, other: str) -> bool:
    return bool(axis.match(one) and not axis.match(other))


def _columns(value: Any) -> list[str]:
    """Return the column names of a DataFrame without geometry, or of the first in a list such as tracks."""
    table = value[0] if isinstance(value, list | tuple) and value else value
    is_plain = foreign.is_pandas(table, "DataFrame") and foreign.active_geometry(table) is None
    return [str(name) for name in table.columns] if is_plain else []


def _stretch(system: Any, point: Floats) -> float:
    """Return the scale of a projected system at a point, along the axis where it is farther from 1; or else 1."""
    if system is None or not system.is_projected:
        return 1.0
    import pyproj

    try:
        projection = pyproj.Proj(system)
        factors = projection.get_factors(*projection(point[0], point[1], inverse=True), errcheck=True)
    except pyproj.exceptions.ProjError:
        return 1.0
    return float(max(factors.meridional_scale, factors.parallel_scale, key=lambda factor: abs(factor - 1)))


def _looks_like_degrees(box: Floats, scale: float) -> bool:
    return bool(
        (np.abs(box) <= (360, 90, 360, 90)).all() and scale > 360 and math.dist(box[:2], box[2:]) < _TINY_FIELD * scale
    )


def _is_astray(name: str, shapes: np.ndarray, targets: Floats, scale: float, frame: Frame | None) -> bool:
    if not shapely.get_num_coordinates(shapes).any():
        return False
    bounds = shapely.total_bounds(shapes)
    if name in _ZONES and _looks_like_degrees(bounds, scale):
        return not ((targets >= bounds[:2]) & (targets <= bounds[2:])).all(axis=1).any()
    if frame is not None:
        return bool(shapely.box(*bounds).distance(shapely.Point(0, 0)) > 2 * frame.reach)
    low, high = targets.min(axis=0), targets.max(axis=0)
    apart = np.maximum(np.maximum(bounds[:2] - high, low - bounds[2:]), 0)
    return 0 < _FAR * max(math.dist(low, high), scale) < math.hypot(*apart)
