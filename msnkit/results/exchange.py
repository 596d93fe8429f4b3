"""A result for other programs: as columns of a table, and as GeoJSON features. All is in the user's coordinates."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import missing_extra, unknown
from msnkit.results import summary
from msnkit.results.parts import Sensor
from msnkit.scenario import Scenario

if TYPE_CHECKING:
    import pandas

    from msnkit.results.clusters import Clusters
    from msnkit.results.records import Evaluation


def properties_of(sensor: Sensor) -> dict[str, str]:
    typed = {} if sensor.type is None else {"type": sensor.type}
    return {"id": sensor.id, "role": sensor.role, **typed, "status": "added" if sensor.added else "deployed"}


def tracks_of(scenario: Scenario) -> list[Floats] | None:
    """Each track's pings. None if the targets are points."""
    if scenario.starts is None:
        return None
    return np.split(scenario.frame.to_user(scenario.points), scenario.starts[1:-1])


def _frame(data: Any) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise missing_extra("A DataFrame", "frames") from error
    return pandas.DataFrame(data)


def _feature(geometry: dict[str, Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _figures(result: "Evaluation") -> dict[str, np.ndarray]:
    return {"weight": result.scenario.weights, "probability": result.probabilities, "protected": result.protected}


def frame_of(result: "Evaluation", rows: str) -> "pandas.DataFrame":
    if rows not in ("targets", "sensors"):
        raise unknown("table", str(rows), ("targets", "sensors"))
    scenario = result.scenario
    axes = scenario.frame.axes
    if rows == "sensors":
        return _frame([properties_of(s) | dict(zip(axes, s.position, strict=True)) for s in result.sensors])
    positions = dict(zip(axes, scenario.frame.to_user(scenario.targets).T, strict=True))
    return _frame({"id": scenario.target_ids, **positions, **_figures(result)})


def features_of(result: "Evaluation") -> list[dict[str, Any]]:
    """Sensors, and then targets as points or tracks as lines."""
    scenario = result.scenario
    features = [_feature(_point(sensor.position), properties_of(sensor)) for sensor in result.sensors]
    if (tracks := tracks_of(scenario)) is None:
        geometries = [_point(position) for position in scenario.frame.to_user(scenario.targets).tolist()]
    else:
        geometries = [_line(pings, scenario.frame.geographic) for pings in tracks]
    figures = _figures(result)
    rows = zip(geometries, scenario.target_ids, *(column.tolist() for column in figures.values()), strict=True)
    for geometry, name, *values in rows:
        features.append(_feature(geometry, {"id": name, "role": "target", **dict(zip(figures, values, strict=True))}))
    return features


def _of_each_cluster(found: "Clusters") -> list[dict[str, Any]]:
    chosen = set(found.minimum_set)
    return [
        {"cluster": summary.cluster_name(index), "in_minimum_set": index in chosen}
        for index in range(len(found.clusters))
    ]


def frame_of_clusters(found: "Clusters") -> "pandas.DataFrame":
    scenario = found.scenario
    places = [
        dict(zip(scenario.frame.axes, xy, strict=True)) for xy in scenario.frame.to_user(scenario.targets).tolist()
    ]
    clusters = zip(_of_each_cluster(found), found.clusters, strict=True)
    return _frame([about | {"id": scenario.target_ids[row]} | places[row] for about, rows in clusters for row in rows])


def features_of_clusters(found: "Clusters") -> list[dict[str, Any]]:
    coordinates = found.scenario.frame.to_user(found.scenario.targets)
    return [
        _feature({"type": "MultiPoint", "coordinates": coordinates[list(rows)].tolist()}, about)
        for about, rows in zip(_of_each_cluster(found), found.clusters, strict=True)
    ]


def _point(position: Sequence[float]) -> dict[str, Any]:
    return {"type": "Point", "coordinates": list(position)}


def _line(pings: Floats, geographic: bool) -> dict[str, Any]:
    """A line needs two positions, so a lone ping is repeated. It is cut at the antimeridian, as RFC 7946 asks."""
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
