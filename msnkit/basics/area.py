"""The water that a scenario's targets were made from, and lattices of points in it."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats, Ints, runs


@attrs.frozen(kw_only=True, eq=False)
class Area:
    #: Returns its shapes in the plane. Those of a large grid are slow to make, and only a summary needs them.
    shapes: Callable[[], Sequence[BaseGeometry]]
    #: For each shape, a target that has its weight, heading and own range.
    rows: Ints
    #: The scenario's targets. If they change, this is no longer its area.
    targets: Floats
    #: Whether they all came from it, with no points or lines beside them.
    is_all: bool
    #: Whether the shapes themselves are asked about, and the targets only show them. Otherwise they are all polygons.
    is_question: bool = False


def lattice_in(shape: BaseGeometry, spacing: float, origin: Floats) -> Floats:
    """Return the points (n, 2) of a square lattice that lie in a polygon; or, if none does, one point of it."""
    # Cut the polygon along each row of the lattice: a thin, slanted one may have a vast bounding box.
    x_min, y_min, x_max, y_max = shape.bounds
    ys = origin[1] + spacing * np.arange(math.ceil((y_min - origin[1]) / spacing), (y_max - origin[1]) // spacing + 1)
    ends = np.stack([np.column_stack([np.full(len(ys), x), ys]) for x in (x_min - spacing, x_max + spacing)], axis=1)
    cuts = shapely.get_parts(shapely.intersection(shapely.linestrings(ends), shape))
    spans = shapely.bounds(cuts[~shapely.is_empty(cuts)]).reshape(-1, 4)
    first, last = np.ceil((spans[:, 0] - origin[0]) / spacing), np.floor((spans[:, 2] - origin[0]) / spacing)
    span, step = runs(np.maximum(last - first + 1, 0).astype(np.intp))
    if not len(span):
        return shapely.get_coordinates(shape.point_on_surface())
    return np.column_stack([origin[0] + (first[span] + step) * spacing, spans[span, 1]])
