"""The ground of a question about an area itself: its shapes less land and those of no weight, and their cells."""

import itertools
import math
from typing import Any

import numpy as np
import shapely

from .models import Objective
from .question import Floats, Ints, Question, Unchecked

#: The cells of a bound are at most so many; and so many times over for the deployed sensors, headings and factors.
_MOST_CELLS, _MOST_ENTRIES = 1e6, 1e8


def sizes_of(pieces: Any, dimensions: Ints) -> Floats:
    """Return the number of points, the length or the area of each piece, in the plane's unit."""
    points = shapely.get_num_geometries(pieces) * ~shapely.is_empty(pieces)
    return np.asarray(np.choose(dimensions, [points, shapely.length(pieces), shapely.area(pieces)]))


def tree_of(points: Floats) -> Any:
    return shapely.STRtree(np.asarray(shapely.points(points)))


class Ground:
    """Arrays have an entry for each *part*: a shape's point, line or face. Sizes are in the plane's unit.

    The outlines of all the polygons cut the plane into *faces*, so a face that several shapes hold is a part of each.
    """

    def __init__(self, question: Question, objective: Objective) -> None:
        shapes, land = question.shapes, question.zones.get("terrain")
        dimensions, weights = shapely.get_dimensions(shapes).astype(np.intp), question.weights[question.rows]
        parts, shape = shapely.get_parts(shapely.difference(shapes, land) if land else shapes, return_index=True)
        kept = (weights[shape] > 0) & (sizes_of(parts, dimensions[shape]) > 0)
        if not kept.any():
            raise ValueError("the ground is all land, or of no weight")
        flat, others = kept & (dimensions[shape] == 2), kept & (dimensions[shape] < 2)
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.boundary(parts[flat]))]))
        holder, face = shapely.STRtree(shapely.point_on_surface(faces)).query(parts[flat], "contains")
        self.parts, self._shape = np.append(faces[face], parts[others]), np.append(shape[flat][holder], shape[others])
        self.rows, self.weights = question.rows[self._shape], weights[self._shape]
        self.dimensions: Ints = dimensions[self._shape]
        self.sizes = sizes_of(self.parts, self.dimensions)
        #: The face of each of the first parts, which are the polygons'; and each part's share of the water it lies in.
        self.face, self.once = face, np.append(1 / np.bincount(face)[face], np.ones(others.sum()))
        cases = len(question.factors) * len(question.headings) * (len(question.deployed) + 1)
        self._most_cells = min(_MOST_CELLS, _MOST_ENTRIES / cases)
        #: The plane's units of size as a result states them: as 1 for a point, in km, and in km².
        self.units = (float(question.metres or 1e3) / 1e3) ** np.arange(3)
        stated = self.units[self.dimensions]
        divisors = {"mean": stated @ self.sizes, "covered": (self.weights * stated) @ self.sizes}
        #: What a unit of size adds to a sum, where it is detected for certain.
        self.density = self.weights * stated / divisors.get(objective.name, 1)
        self.perfect = float(self.weights.min() if objective.worst_case else self.density @ self.sizes)
        #: The size of all the points, all the lines and all the polygons, with the polygons' overlap counted once.
        self.totals = np.bincount(self.dimensions, self.sizes * self.once, 3)

    def cells(self, side: float) -> tuple[Floats, Ints, Floats]:
        """Return the middles, parts and sizes of cells, each of which lies within `side` / √2 of its middle."""
        if not (self.sizes / side**self.dimensions + shapely.length(self.parts) / side).sum() < self._most_cells:
            raise Unchecked("A bound has too many cells for the checker's memory.")
        corners, found = np.full((self._shape.max() + 1, 2), np.inf), []
        np.minimum.at(corners, self._shape, shapely.bounds(self.parts)[:, :2])
        for part, corner in zip(self.parts, corners[self._shape], strict=True):
            found.append(_squares(part, side, corner) if part.area else _stretches(part, side * math.sqrt(2)))
        middles, sizes = zip(*found, strict=True)
        return np.vstack(middles), np.arange(len(found)).repeat([*map(len, sizes)]), np.concatenate(sizes)


def _stretches(line: Any, longest: float) -> tuple[Floats, Floats]:
    """Return the middles and lengths of a line's equal stretches. A point is its own cell."""
    if not (count := math.ceil(line.length / longest)):
        return shapely.get_coordinates(line), np.ones(1)
    middles = shapely.line_interpolate_point(line, (np.arange(count) + 0.5) / count, normalized=True)
    return shapely.get_coordinates(middles), np.full(count, line.length / count)


def _squares(polygon: Any, side: float, corner: Floats) -> tuple[Floats, Floats]:
    """Return the middles of the squares that a polygon meets, on a lattice through a corner, and its area in each."""

    def edges(shape: Any, axis: int) -> Floats:
        first, last = (np.array(shape.bounds[axis::2]) - corner[axis]) // side
        return np.asarray(corner[axis] + side * np.arange(first - 1, last + 3))  # With one to spare, for rounding.

    ys, (west, _, east, _), found = edges(polygon, 1), polygon.bounds, [np.empty((0, 3))]
    for south, north in itertools.pairwise(ys):
        if (strip := polygon.intersection(shapely.box(west - side, south, east + side, north))).area:
            xs = edges(strip, 0)
            areas = shapely.area(shapely.intersection(strip, shapely.box(xs[:-1], south, xs[1:], north)))
            found.append(np.column_stack([xs[:-1] + side / 2, 0 * areas + south + side / 2, areas])[areas > 0])
    return np.vstack(found)[:, :2], np.vstack(found)[:, 2]
