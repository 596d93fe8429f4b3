"""The area of a stored result whose files are gone: from the shapes that it holds, or else from its targets."""

import math
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import Area
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.ground import Ground, as_array
from msnkit.detection.survey import Cells
from msnkit.results.area import AreaFigures
from msnkit.scenario import Scenario

#: In degrees. A point this near to a straight edge was added in projecting it, and is no corner.
_ON_THE_EDGE = 1e-7
#: A sketch is drawn round at most about so many targets, which takes a second or two.
_MOST_SKETCHED = 10_000
#: In spacings: a sketch closes gaps of twice this, since a grid's cells may be longer than they are wide.
_CLOSED = 1.5


@attrs.frozen(kw_only=True, eq=False)
class _Sketch(Area):
    """An outline that only runs round the targets."""


def is_sketched(scenario: Scenario) -> bool:
    return isinstance(scenario.area, _Sketch)


def corners_of(shapes: dict[int, BaseGeometry]) -> Floats:
    """Return the corners (n, 2) of some stored shapes, on which the result's plane was centred."""
    return shapely.get_coordinates(shapely.simplify([*shapes.values()], _ON_THE_EDGE))


def area_of(
    figures: AreaFigures, shapes: dict[int, BaseGeometry], targets: Floats, weights: Floats, frame: Frame
) -> Area | None:
    """Return the area that all the targets stand for, if they do. They are in the plane, and `shapes` as stored."""
    if not (figures.is_all or figures.is_question):
        return None
    common: dict[str, Any] = {"targets": targets, "is_all": True, "is_question": figures.is_question}
    if shapes:
        found = shapely.transform(as_array([*shapes.values()]), frame.to_plane)
        found = shapely.make_valid(found, method="structure", keep_collapsed=False)
        return Area(shapes=found.tolist, rows=np.array([*shapes]), **common)
    rows = np.flatnonzero(weights)
    found = as_array([_round(targets[rows], math.sqrt(figures.size) * 1e3 / (frame.metres or 1e3))])
    return _Sketch(shapes=found.tolist, rows=rows[:1], **common)


def cells_at(ground: Ground, targets: Floats, probabilities: Floats) -> Cells:
    """Return the stored targets as a rough survey, for a result that cannot be scored again."""
    shape = np.zeros(len(targets), dtype=np.intp)
    if len(ground.shapes) > 1:
        shape[:] = shapely.STRtree(ground.shapes).nearest(shapely.points(targets))
    return Cells(targets, shape, ground.sizes[shape] / np.bincount(shape)[shape], probabilities)


def _round(points: Floats, side: float) -> BaseGeometry:
    """Return the water round some evenly spread points, which is as large as a square of this side."""
    spacing = side / math.sqrt(min(max(len(points), 1), _MOST_SKETCHED)) or 1.0
    if len(points) > _MOST_SKETCHED:
        points = points[np.unique(np.floor(points / spacing), axis=0, return_index=True)[1]]
    squares = shapely.buffer(shapely.points(points), _CLOSED * spacing, cap_style="square")
    return shapely.union_all(squares).buffer((0.5 - _CLOSED) * spacing, join_style="mitre")
