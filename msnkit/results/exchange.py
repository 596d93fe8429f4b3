"""A result for other programs: as columns of a table, and as GeoJSON features. All is in the user's coordinates."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.errors import missing_extra
from msnkit.results.parts import Sensor
from msnkit.scenario import Scenario

if TYPE_CHECKING:
    import pandas


def properties_of(sensor: Sensor) -> dict[str, Any]:
    typed = {} if sensor.type is None else {"type": sensor.type}
    status = "added" if sensor.added else "deployed"
    return {"id": sensor.id, "role": sensor.role, **typed, "status": status, **depth_of(sensor)}


def depth_of(sensor: Sensor) -> dict[str, float]:
    return {} if sensor.depth is None else {"depth_m": sensor.depth}


def tracks_of(scenario: Scenario) -> list[Floats] | None:
    """Return each track's pings (pings, 2), or None if the targets are points."""
    if scenario.starts is None:
        return None
    return np.split(scenario.frame.to_user(scenario.points), scenario.starts[1:-1])


def data_frame(data: Any) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise missing_extra("A DataFrame", "frames") from error
    return pandas.DataFrame(data)


def feature(geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def own_targets(scenario: Scenario) -> Ints:
    """Return the rows of the targets that are more than samples of an area."""
    if not scenario.is_area:
        return np.arange(len(scenario.targets))
    ground = scenario.ground
    return np.empty(0, dtype=np.intp) if ground is None else ground.rows[ground.dimensions == 0]


def features_of(scenario: Scenario, sensors: Sequence[Sensor], columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """Return the sensors, and then the targets as points or the tracks as lines, with `columns` as properties."""
    features = [feature(_point(sensor.position), properties_of(sensor)) for sensor in sensors]
    if (tracks := tracks_of(scenario)) is None:
        geometries = [_point(position) for position in scenario.frame.to_user(scenario.targets).tolist()]
    else:
        geometries = [line_through(pings, scenario.frame.geographic) for pings in tracks]
    rows = list(zip(geometries, scenario.target_ids, *(column.tolist() for column in columns.values()), strict=True))
    if scenario.is_continuous:
        rows = [rows[row] for row in own_targets(scenario)]
    for geometry, name, *values in rows:
        features.append(feature(geometry, {"id": name, "role": "target", **dict(zip(columns, values, strict=True))}))
    return features


def _point(position: Sequence[float]) -> dict[str, Any]:
    return {"type": "Point", "coordinates": list(position)}


def line_through(pings: Floats, geographic: bool) -> dict[str, Any]:
    """Return a track as a line, cut at the antimeridian as RFC 7946 asks. A lone ping is repeated to make one."""
    positions = pings.tolist() * (2 if len(pings) == 1 else 1)
    parts = [positions[:1]]
    for (lon, lat), (next_lon, next_lat) in itertools.pairwise(positions):
        if geographic and abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            span = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * (edge - lon) / span if span else lat
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": positions}
    return {"type": "MultiLineString", "coordinates": parts}
