"""Polygons and lines: as zones, as a selection, and as targets."""

import functools
import math
import re
from collections.abc import Callable

import attrs
import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import Area, lattice_in
from msnkit.basics.arrays import Bools, Floats, Ints, runs
from msnkit.basics.frame import Frame
from msnkit.basics.ground import Ground, as_array, parts_of
from msnkit.basics.notes import Note
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates.projection import LocalPlane, unwrapped
from msnkit.files.features import Features, InputFile, Reading
from msnkit.files.points.geometries import single_parts
from msnkit.files.reading import read_features

#: In degrees. A ring that crosses the antimeridian once, and stays above this latitude, goes round the pole.
_POLAR_LATITUDE = 60
#: Decimals of a degree in a target that is made here: a millimetre.
DECIMALS = 8
#: A line that is a whole number of spacings long, but for rounding, gets no extra step.
_ROUNDING = 1e-9
#: An area that is watched whole is shown by about so many targets; a long, thin one by at most so many times more.
_SHOWN, _SHOWN_ALONG = 1000, 100
#: The kind of the note that says that lines and polygons were turned into targets.
SAMPLED = "sampled"


def _repaired(shape: BaseGeometry, geographic: bool) -> BaseGeometry:
    """Return a valid shape, in one piece across the antimeridian. Both lobes of a bow tie are kept."""
    shape = unwrapped(shape) if geographic else shape
    if shape.is_valid:
        return shape
    return shapely.make_valid(shape, method="structure")


def polygons_of(features: Features, argument: str) -> list[BaseGeometry]:
    """Return each feature as a polygon, or refuse it. A closed line, as a chart plotter draws an area, is one."""
    found = []
    for row in range(len(features)):
        shape = features.shapes.get(row)
        if isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3:
            shape = shapely.Polygon(shape.coords)
        if not isinstance(shape, shapely.Polygon):
            raise InputError(
                f"`{argument}` takes polygons, but in {features.path}, {features.name(row)} is "
                f"{'a point' if shape is None else 'an open line'}. Draw it as an area, or remove it."
            )
        if features.geographic and _circles_a_pole(shape):
            raise InputError(
                f"In {features.path}, {features.name(row)} seems to circle a pole. Close it along the antimeridian "
                "and through latitude 90, as GeoJSON requires."
            )
        found.append(_repaired(shape, features.geographic))
    return found


def _circles_a_pole(polygon: shapely.Polygon) -> bool:
    lon = shapely.get_coordinates(polygon.exterior)[:, 0]
    jumps = (np.abs(np.diff(lon)) > 180) & ((np.abs(lon[1:]) < 180) | (np.abs(lon[:-1]) < 180))
    _, south, _, north = polygon.bounds
    return bool(jumps.sum() % 2) and min(abs(south), abs(north)) > _POLAR_LATITUDE


def zone_in(frame: Frame, polygons: list[BaseGeometry]) -> BaseGeometry:
    if isinstance(frame, LocalPlane):
        return frame.zone_to_plane(polygons)
    parts = [part for polygon in polygons for part in single_parts(polygon) if part.area]
    if parts:
        return shapely.union_all(parts)
    return shapely.Polygon()


def box_numbers(within: str) -> list[float] | None:
    """Return the numbers of a box written as text, or None for a file's name."""
    cells = re.split(r"\s*[,\s]\s*", within.strip())
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        return None


def selection(within: str | InputFile, reading: Reading, notes: list[str], geographic: bool) -> BaseGeometry:
    """Return a box or a polygon file, in the targets' own coordinates."""
    if isinstance(within, InputFile):
        features = read_features(within, attrs.evolve(reading, role="within", geographic=geographic))
        if features.geographic != geographic:
            raise InputError(f"{within.path} is not in the same kind of coordinates as the targets. See `crs`.")
        notes += features.notes
        return shapely.union_all(polygons_of(features, "within"))
    box = box_numbers(within) or []
    if len(box) == 4 and geographic and box[0] > box[2]:
        box[2] += 360  # Across the antimeridian.
    if len(box) != 4 or not (box[0] < box[2] and box[1] < box[3] and np.isfinite(box).all()):
        order = "west,south,east,north" if geographic else "x_min,y_min,x_max,y_max"
        raise InputError(f'`within="{within}"` is no box. Write it as {order}.')
    return shapely.box(box[0], box[1], box[2], box[3])


def _at_every_longitude(area: BaseGeometry, geographic: bool) -> BaseGeometry:
    """Return the area at every longitude that it may be written with."""
    if not geographic:
        return area
    return shapely.union_all([affinity.translate(area, turn) for turn in (0, -360, 360)])


def inside(features: Features, area: BaseGeometry) -> Bools:
    found: Bools = shapely.intersects_xy(_at_every_longitude(area, features.geographic), features.coordinates)
    return found


def cuts(features: Features, area: BaseGeometry) -> tuple[dict[int, BaseGeometry], Bools]:
    """Return the part of each line and polygon that is in an area, and which features have anything there."""
    keep, shapes = inside(features, area), {}
    everywhere = _at_every_longitude(area, features.geographic)
    for row, shape in features.shapes.items():
        shapes[row] = _repaired(shape, features.geographic).intersection(everywhere)
        keep[row] = shapes[row].area > 0 if shape.area else not shapes[row].is_empty
    return shapes, keep


def clipped(features: Features, area: BaseGeometry) -> Features:
    """Return the points in an area, and the parts of lines and polygons."""
    shapes, keep = cuts(features, area)
    coordinates = features.coordinates.copy()
    for row, cut in shapes.items():
        if keep[row]:
            coordinates[row] = shapely.get_coordinates(cut)[0]
    return attrs.evolve(features, shapes=shapes, coordinates=coordinates).select(keep)


def as_targets(
    features: Features, frame: Frame, spacing: float | None, within: BaseGeometry | None
) -> tuple[Features, Area | None]:
    """Return the targets as points, and the area that they stand for if they are made from shapes or from a grid."""
    if features.shapes:
        return _continuous(features, frame) if spacing is None else _sampled(features, frame, spacing)
    if features.sea is None:
        return features, None
    sea = functools.partial(_sea_within, features.sea, frame, within)
    targets = frame.to_plane(features.coordinates)
    return features, Area(shapes=sea, rows=np.zeros(1, np.intp), targets=targets, is_all=True)


def _sampled(features: Features, frame: Frame, spacing: float) -> tuple[Features, Area | None]:
    """Return lines and polygons as targets, with ids numbered after their feature's; and the polygons' area."""
    points, counts = as_points(features, frame, spacing)
    points = attrs.evolve(points, ids=_ids(features, *runs(counts)))
    made = counts[list(features.shapes)].sum()
    points = points.noting(Note(f"{features.path.name}: its lines and polygons became {made:,} targets.", SAMPLED))
    polygons = {row: shape for row, shape in features.shapes.items() if counts[row] and _repaired(shape, False).area}
    if not polygons:
        return points, None
    return points, Area(
        shapes=functools.partial(_each_in, frame, list(polygons.values())),
        rows=(counts.cumsum() - counts)[list(polygons)],
        targets=frame.to_plane(points.coordinates),
        is_all=bool(counts[list(polygons)].sum() == len(points)),
    )


def _continuous(features: Features, frame: Frame) -> tuple[Features, Area]:
    """Return some targets to show in results, and the features as an area that is watched whole."""
    shapes = np.asarray(shapely.points(frame.to_plane(features.coordinates)))
    shapes[list(features.shapes)] = as_array(_each_in(frame, list(features.shapes.values())))
    ground = Ground(shapes=shapes, rows=np.arange(len(shapes)), weights=np.ones(len(shapes)), unit=1.0)
    for row, drawn in features.shapes.items():
        if not ground.sizes[row] or ground.dimensions[row] < shapely.get_dimensions(drawn):
            size = "area" if shapely.get_dimensions(drawn) == 2 else "length"
            raise InputError(f"In {features.path}, {features.name(row)} has no {size}. Correct or remove it.")
    rim = float(shapely.length(shapes).sum())
    points, counts = as_points(features, frame, max(ground.side_for(_SHOWN), rim / (_SHOWN * _SHOWN_ALONG)))
    # The parts of one feature share a name, so their targets are numbered on.
    points = attrs.evolve(points, ids=_ids(features, runs(counts)[0], np.arange(len(points))))
    rows, targets = counts.cumsum() - counts, frame.to_plane(points.coordinates)
    return points, Area(shapes=shapes.tolist, rows=rows, targets=targets, is_all=True, is_question=True)


def _ids(features: Features, owner: Ints, place: Ints) -> tuple[str, ...]:
    """Return each point's id: that of the feature that is its `owner`, with its `place` if that is a shape."""
    names = features.ids or tuple(f"T{row + 1}" for row in range(len(features)))
    rows = zip(owner.tolist(), place.tolist(), strict=True)
    return tuple(f"{names[row]}-{n + 1}" if row in features.shapes else names[row] for row, n in rows)


def _each_in(frame: Frame, shapes: list[BaseGeometry]) -> list[BaseGeometry]:
    """Return polygons and lines in the plane, each without any parts of a lower dimension."""
    found = []
    for shape in (_repaired(shape, frame.geographic) for shape in shapes):
        if shape.area:
            found.append(zone_in(frame, [shape]))
        else:
            part = parts_of(shape, int(shapely.get_dimensions(shape)))
            found.append(frame.shape_to_plane(part) if isinstance(frame, LocalPlane) else part)
    return found


def _sea_within(sea: Callable[[Frame], BaseGeometry], frame: Frame, within: BaseGeometry | None) -> list[BaseGeometry]:
    return [sea(frame) if within is None else sea(frame) & zone_in(frame, [within])]


def as_points(features: Features, frame: Frame, spacing: float) -> tuple[Features, Ints]:
    """Return lines and polygons as points `spacing` apart, with their values; and how many each feature gave."""
    shapes = {row: _repaired(shape, features.geographic) for row, shape in features.shapes.items()}
    if isinstance(frame, LocalPlane):
        shapes = {row: _repaired(frame.shape_to_plane(shape), False) for row, shape in shapes.items()}
    estimate = sum(shape.area / spacing**2 + shape.length / spacing for shape in shapes.values())
    if estimate > limits.MOST_POINTS:
        raise InputError(
            f"That spacing would turn {features.path} into about {estimate:,.0f} points, and the limit is "
            f"{limits.MOST_POINTS:,}. Give a larger `spacing`."
        )
    # One lattice for all polygons, so that neighbours join up evenly.
    bounds = shapely.total_bounds(list(shapes.values()))
    extent = bounds[2:] - bounds[:2]
    origin = bounds[:2] + (extent - (np.maximum(np.round(extent / spacing), 1) - 1) * spacing) / 2
    points = {
        row: np.vstack([_fill(part, spacing, origin) for part in single_parts(shape)] or [np.empty((0, 2))])
        for row, shape in shapes.items()
    }
    counts = np.array([len(points[row]) if row in points else 1 for row in range(len(features))])
    owner, _ = runs(counts)
    made = np.isin(owner, list(points))
    coordinates = features.coordinates[owner]
    coordinates[made] = frame.to_user(np.vstack([points[row] for row in sorted(points)]))
    if features.geographic:
        coordinates[made] = coordinates[made].round(DECIMALS)
    return attrs.evolve(features.at(owner), coordinates=coordinates), counts


def _fill(shape: BaseGeometry, spacing: float, origin: Floats) -> Floats:
    """Return a lattice's points in a polygon, or evenly spaced points along a line from end to end."""
    if shape.area:
        return lattice_in(shape, spacing, origin)
    corners = shapely.get_coordinates(shape)
    if not shape.length:
        return corners[:1]
    along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    steps = math.ceil(along[-1] / spacing * (1 - _ROUNDING))
    stops = np.linspace(0, along[-1], steps + 1)
    if shape.is_closed:
        stops = stops[:-1]
    return np.column_stack([np.interp(stops, along, axis) for axis in corners.T])
