"""A result for other programs: as columns of a table, and as GeoJSON features. All is in the user's coordinates."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.frame import Frame
from msnkit.basics.ground import parts_of
from msnkit.errors import missing_extra
from msnkit.results.area import names_of, units_of
from msnkit.results.parts import Sensor
from msnkit.results.surface import Surface, joined
from msnkit.scenario import Scenario

if TYPE_CHECKING:
    import pandas

#: In degrees: polygons are written to about a centimetre.
_GRID = 1e-7
#: An edge is straight in the plane, and in degrees to a metre or so if it is this share of its distance from a pole.
_STRAIGHT, _LEAST_EDGE = 2e-4, 20.0


def without_none(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def properties_of(sensor: Sensor) -> dict[str, Any]:
    status = "added" if sensor.added else "deployed"
    keys = {"id": sensor.id, "role": sensor.role, "type": sensor.type, "status": status, "depth_m": sensor.depth}
    return without_none(keys)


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


def area_features(scenario: Scenario, surface: Surface) -> list[dict[str, Any]]:
    """Return the polygons and lines if they are the targets; then the whole area, its bands and its protected part."""
    ground, found = surface.ground, []

    def add(shape: BaseGeometry, name: str, role: str, **more: float) -> None:
        if size := ground.unit**2 * shape.area or ground.unit * shape.length:
            properties = {"id": name, "role": role, "size": size, "unit": units_of(scenario)[not shape.area], **more}
            found.append(feature(_geometry(shape, scenario.frame), properties))

    if scenario.is_continuous:
        rows = zip(ground.shapes, names_of(scenario), ground.weights.tolist(), surface.sizes.tolist(), strict=True)
        for shape, name, weight, protected in rows:
            add(shape, name, "target", weight=weight, protected_size=protected)
    add(joined(ground.shapes, 2), "area", "area")
    for low, high, band in surface.bands:
        add(band, f"{low:g} to {high:g}", "band", least_probability=low, most_probability=high)
    for dimension, name in ((2, "protected area"), (1, "protected line")):
        add(joined(surface.protected, dimension), name, "protected", least_probability=surface.level)
    return found


def _geometry(shape: BaseGeometry, frame: Frame) -> dict[str, Any]:
    """Return polygons or lines in the user's coordinates, wound and cut as RFC 7946 asks."""
    if frame.geographic:
        latitude = np.abs(frame.to_user(shapely.get_coordinates(shape))[:, 1]).max()
        parts = shapely.get_parts(shape.segmentize(max(_STRAIGHT * (90 - latitude) * frame.unit, _LEAST_EDGE)))
        if shape.area:
            shape = shapely.union_all([_in_degrees(part, frame) for part in parts])
            shape = parts_of(shapely.set_precision(shape.simplify(_GRID), _GRID), 2)
        else:
            lines = (line_through(frame.to_user(shapely.get_coordinates(part)), True) for part in parts)
            shape = shapely.MultiLineString([*shapely.get_parts([*map(shapely.geometry.shape, lines)])]).simplify(_GRID)
    return dict(shapely.orient_polygons(shape).__geo_interface__)


def _in_degrees(polygon: BaseGeometry, frame: Frame) -> BaseGeometry:
    """Return a polygon between 180 degrees west and east. A ring that circles a pole is closed through it."""
    discs = []
    for ring in shapely.get_rings(polygon):
        lon, lat = frame.to_user(shapely.get_coordinates(ring)).T
        lon, pole = np.unwrap(lon, period=360), math.copysign(90, lat[0])
        if abs(lon[-1] - lon[0]) > 180:
            lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, [pole, pole])
        disc = shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])), method="structure")
        if np.abs(lon).max() > 180:
            turned = [affinity.translate(disc, turn) & shapely.box(-180, -90, 180, 90) for turn in (0, -360, 360)]
            disc = shapely.union_all(turned, grid_size=_GRID)
        discs.append(parts_of(disc, 2))
    return discs[0] - shapely.union_all(discs[1:])
