"""An area and what a layout makes of it, as GeoJSON features."""

import math
from typing import Any

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from msnkit.basics.frame import Frame
from msnkit.basics.ground import parts_of
from msnkit.results.area import names_of, units_of
from msnkit.results.exchange import feature, line_through
from msnkit.results.surface import Surface, joined
from msnkit.scenario import Scenario

#: In degrees: polygons are written to about a centimetre.
_GRID = 1e-7
#: An edge is straight in the plane, and in degrees to a metre or so if it is this share of its distance from a pole.
_STRAIGHT, _LEAST_EDGE = 2e-4, 20.0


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
