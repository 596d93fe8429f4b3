"""Polygons, lines and points as one thing to watch, and ways to stand points in for it.

A weight is a density. The size that it multiplies is km² for a polygon, km for a line and 1 for a point.
"""

import math
from functools import cached_property
from typing import Self

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import lattice_in
from msnkit.basics.arrays import Floats, Ints, runs

#: The axes of a lattice of samples, and its shift in cells. They line up with nothing that anyone would draw.
AXES, SHIFT = np.array([[math.cos(1), math.sin(1)], [-math.sin(1), math.cos(1)]]), (0.318, 0.707)
#: The landmarks are about so many points inside, and at most so many along the outline besides its corners.
_LANDMARKS, _LANDMARKS_ON_OUTLINE = 1500, 500


@attrs.frozen(eq=False)
class Samples:
    """Points that stand for parts of the ground. Each array has a row for each."""

    points: Floats
    #: The index of its shape.
    shape: Ints
    size: Floats

    def __len__(self) -> int:
        return len(self.size)

    def __getitem__(self, some: np.ndarray | slice) -> Self:
        return type(self)(*(column[some] for column in attrs.astuple(self, recurse=False)))

    def __add__(self, other: Self) -> Self:
        both = zip(attrs.astuple(self, recurse=False), attrs.astuple(other, recurse=False), strict=True)
        return type(self)(*map(np.concatenate, both))


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Ground:
    """Each array has an entry for each shape. A shape may have several parts, all of one dimension."""

    shapes: np.ndarray
    #: A target of the scenario that has the shape's heading and own range.
    rows: Ints
    weights: Floats
    #: The plane's unit in km, or 1 if that is unknown.
    unit: float

    @cached_property
    def dimensions(self) -> Ints:
        return np.asarray(shapely.get_dimensions(self.shapes), dtype=np.intp)

    @cached_property
    def sizes(self) -> Floats:
        shapes = self.shapes
        each = np.array([shapely.get_num_geometries(shapes), shapely.length(shapes), shapely.area(shapes)])
        return np.asarray(np.choose(self.dimensions, each) * self.unit**self.dimensions)

    def only(self, some: np.ndarray) -> "Ground":
        return attrs.evolve(self, shapes=self.shapes[some], rows=self.rows[some], weights=self.weights[some])

    def without(self, land: BaseGeometry) -> "Ground":
        """Return what is left of each shape in its own dimension, for those of which anything is."""
        left = map(parts_of, shapely.difference(self.shapes, land), self.dimensions.tolist())
        cut = attrs.evolve(self, shapes=as_array(list(left)))
        return cut.only(~shapely.is_empty(cut.shapes))

    def side_for(self, count: float) -> float:
        """Return the spacing that gives the polygons at most about so many points, and the lines likewise."""
        area, length = (self.sizes[self.dimensions == n].sum() / self.unit**n for n in (2, 1))
        return max(math.sqrt(area / count), float(length) / count) or 1.0

    def sampled(
        self, side: float, shift: tuple[float, float] = (0.5, 0.5), near: BaseGeometry | None = None
    ) -> Samples:
        """Return points `side` apart, whose sizes add up to each shape's. Only the ground that is `near` counts.

        `shift`, from 0 to 1, moves the lattice by parts of a cell. Values are measured at `SHIFT`.
        """
        found = []
        for index, shape in enumerate(self.shapes if near is None else shapely.intersection(self.shapes, near)):
            part = parts_of(shape, dimension := int(self.dimensions[index]))
            if part.is_empty:
                continue
            if dimension == 2:
                turned = shapely.transform(part, lambda points: points @ AXES.T)
                points = lattice_in(turned, side, np.multiply(shift, side)) @ AXES
                found.append((index, points, np.full(len(points), part.area / len(points))))
            else:
                found.append((index, *_along(part, side, shift[0])))
        return self._gathered(found)

    def cells(self, side: float) -> Samples:
        """Return the ground cut into pieces, each of which lies within `side` / √2 of its point (B25)."""
        cut = (
            _squares(shape, side) if shape.area else _along(shape, side * math.sqrt(2), 0.5) for shape in self.shapes
        )
        return self._gathered([(index, *pieces) for index, pieces in enumerate(cut)])

    def outline(self, step: float) -> Samples:
        """Return every corner of every shape, and points between them at most `step` apart. They have no size."""
        points, shape = shapely.get_coordinates(shapely.segmentize(self.shapes, step), return_index=True)
        return Samples(points, shape.astype(np.intp), np.zeros(len(points)))

    @cached_property
    def landmarks(self) -> Samples:
        """Points of the ground at which a worst case is both measured and bounded (B25)."""
        rim = self.outline(float(shapely.length(self.shapes).sum()) / _LANDMARKS_ON_OUTLINE or 1.0)
        hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(rim.points)))
        kept = np.isin(rim.points @ (1, 1j), hull @ (1, 1j))
        kept[:: math.ceil(len(rim) / (2 * _LANDMARKS_ON_OUTLINE))] = True
        return self.sampled(self.side_for(_LANDMARKS), SHIFT) + rim[kept]

    def _gathered(self, found: list[tuple[int, Floats, Floats]]) -> Samples:
        """Each entry has a shape's index, its points, and their sizes in the plane's own unit."""
        shape = np.array([index for index, *_ in found], dtype=np.intp).repeat([len(sizes) for *_, sizes in found])
        points = np.vstack([np.empty((0, 2)), *(points for _, points, _ in found)])
        sizes = np.concatenate([np.empty(0), *(sizes for *_, sizes in found)])
        return Samples(points, shape, sizes * self.unit ** self.dimensions[shape])


def as_array(shapes: list[BaseGeometry]) -> np.ndarray:
    array = np.empty(len(shapes), dtype=object)
    array[:] = shapes
    return array


def parts_of(shape: BaseGeometry, dimension: int) -> BaseGeometry:
    """Return the points, the lines or the polygons of a shape, which cutting may have left beside each other."""
    if shape.geom_type != "GeometryCollection" and shapely.get_dimensions(shape) == dimension:
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
    return (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)[dimension](list(parts))


def _along(shape: BaseGeometry, step: float, shift: float) -> tuple[Floats, Floats]:
    """Return a point in each of a line's equal pieces of at most `step`, and their lengths. A point is one piece."""
    if not shape.length:
        points = shapely.get_coordinates(shape)
        return points, np.ones(len(points))
    found, lengths = [], []
    for line in shapely.get_parts(shape):
        corners, count = shapely.get_coordinates(line), max(math.ceil(line.length / step), 1)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        stops = (np.arange(count) + shift) * (along[-1] / count)
        found.append(np.column_stack([np.interp(stops, along, axis) for axis in corners.T]))
        lengths.append(np.full(count, along[-1] / count))
    return np.vstack(found), np.concatenate(lengths)


def _squares(polygon: BaseGeometry, side: float) -> tuple[Floats, Floats]:
    """Return the middles of the squares of a lattice that a polygon meets, and its area in each."""
    west, south, east, north = polygon.bounds
    ys = south + side * np.arange(math.ceil((north - south) / side) + 1)
    # Rows are cut first, since a thin, slanted polygon may have a vast bounding box.
    rows = shapely.intersection(polygon, shapely.box([west - side], ys[:-1], [east + side], ys[1:]))
    parts, row = shapely.get_parts(rows, return_index=True)
    parts, row = parts[shapely.area(parts) > 0], row[shapely.area(parts) > 0]
    first, last = np.floor((shapely.bounds(parts)[:, ::2] - west) / side).astype(np.intp).T
    part, step = runs(last - first + 1)
    left, row = west + side * (first[part] + step), row[part]
    squares, areas = shapely.box(left, ys[row], left + side, ys[row + 1]), np.full(len(part), side**2)
    shapely.prepare(parts)
    cut = ~shapely.covers(parts[part], squares)
    areas[cut] = shapely.area(shapely.intersection(parts[part[cut]], squares[cut]))
    return np.column_stack([left, ys[row]])[areas > 0] + side / 2, areas[areas > 0]
