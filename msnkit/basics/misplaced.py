"""Signs that what a scenario was given is not in its plane, as when degrees are taken for metres."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from msnkit.basics import foreign
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame

_DEGREES = re.compile(
    r"(?i:(?<![a-z])(lat|lon|lng|long)(itude)?)(?![a-z])|(?<=[a-z])(Lat|Lon|Lng|Long)(itude)?(?![a-z])"
)
#: Geometry so many widths of the field, or ranges of the day, from every target has no bearing on it.
_FAR = 20
#: Where the range of the day is a number beyond any in degrees, a zone below this share of it, with no target in it,
#: is most likely in degrees.
_SPECK = 1e-2
_ZONES = ("allowed", "keep_out", "terrain")
_ADVICE = "msnkit.load_scenario takes the same tables and geometry, and projects them."


def doubts(given: Mapping[str, Any], targets: Floats, scale: float, frame: Frame | None) -> Iterator[str]:
    """A sentence for each of a scenario's arguments that seems astray.

    A scenario with a `frame` was read from files or made from another, perhaps with other targets, so its
    geometry is held against the frame and not against them.
    """
    systems = {}
    for name, value in given.items():
        system = foreign.system_of(value)
        if degrees := _named_as_degrees(value):
            yield f"`{name}` has {degrees}, but a Scenario is planar, and takes degrees for lengths. {_ADVICE}"
        elif system is not None and (system.is_geographic or (frame is not None and frame.geographic)):
            yield f"`{name}` is in {system.name}, but a Scenario takes its coordinates for those of a plane. {_ADVICE}"
        elif (shapes := foreign.geometries_in(value)) is not None and _is_astray(name, shapes, targets, scale, frame):
            yield f"`{name}` lies nowhere near the targets in the scenario's plane, or is in degrees. {_ADVICE}"
        elif system is not None:
            systems[system.name] = name
    if len(systems) > 1:
        listed = ", ".join(f"`{name}` in {system}" for system, name in systems.items())
        yield f"A Scenario has one plane, but was given {listed}. {_ADVICE}"


def _named_as_degrees(value: Any) -> str:
    tables = value[:1] if isinstance(value, list | tuple) else [value]  # Tracks are a list of tables.
    for table in tables:
        if foreign.is_pandas(table, "DataFrame") and foreign.active_geometry(table) is None:
            names = [str(name) for name in table.columns]
        else:
            names = []
        if any(map(_DEGREES.search, names)):
            return f"the columns {' and '.join(names)}"
    return ""


def _is_astray(name: str, shapes: np.ndarray, targets: Floats, scale: float, frame: Frame | None) -> bool:
    if name in ("targets", "tracks") or not shapely.get_num_coordinates(shapes).any():
        return False
    bounds = shapely.total_bounds(shapes)
    like_degrees = (np.abs(bounds) <= (360, 90, 360, 90)).all() and scale > 360
    if name in _ZONES and like_degrees and math.dist(bounds[:2], bounds[2:]) < _SPECK * scale:
        return not ((targets >= bounds[:2]) & (targets <= bounds[2:])).all(axis=1).any()
    if frame is not None:
        return bool(shapely.box(*bounds).distance(shapely.Point(0, 0)) > 2 * frame.reach)
    low, high = targets.min(axis=0), targets.max(axis=0)
    apart = np.maximum(np.maximum(bounds[:2] - high, low - bounds[2:]), 0)
    return 0 < _FAR * max(math.dist(low, high), scale) < math.hypot(*apart)
