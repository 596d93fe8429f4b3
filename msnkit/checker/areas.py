"""Upper bounds on every layout over an area itself. None of them looks at the targets, which only show the area."""

import copy
import math
from functools import cache, partial
from typing import Any

import numpy as np
import shapely

from .bounds import Bounds
from .ground import Ground, tree_of
from .models import Model, Objective
from .question import LARGEST, NEGLIGIBLE, Floats, Going, Ints, Question, number, numbers
from .search import Cells
from .uniform import most_on_disc, uniform

#: A stand-off keeps sensors out of a buffer of this share of its width. GEOS may fill dents of a hundredth of that.
_BUFFER = 0.985
#: With no witness to give their side, there are about so many cells.
_CELLS = 12_000


class AreaBounds:
    def __init__(self, question: Question, model: Model, objective: Objective, ground: Ground, going: Going) -> None:
        self._model, self._objective, self._ground, self._going = model, objective, ground, going
        self._question = question = copy.copy(question)
        if question.standoff:
            near = shapely.union_all(question.shapes).buffer(_BUFFER * question.standoff, quad_segs=32)
            question.zones = question.zones | {"keep_out": shapely.union_all([near, question.zones.get("keep_out")])}
            question.standoff = 0.0
        self.cells, self.layout = Cells(question, model, going), np.empty((0, 2))
        self._side = max(math.sqrt(ground.totals[2] / _CELLS), ground.totals[1] / _CELLS) or 1.0
        self._cut = cache(ground.cells)

    def prove(self, counts: Ints, level: float, proof: Any) -> float:
        """Return a bound from the ground's size; or from any proof about points, on points that stand for it (B25)."""
        ground, model = self._ground, copy.copy(self._model)
        if proof["by"] == "uniform" and "cells" not in proof:
            if self._objective.worst_case:
                return self._least_level(counts, level, proof)
            return self._sum(counts, proof)
        listed: Any = None
        at = self._question.placed(proof["at"]) if "at" in proof else None
        if self._objective.worst_case:  # It is no higher than at any points of the ground.
            if at is None:
                at = np.vstack([self._cut(self._side)[0], shapely.get_coordinates(shapely.convex_hull(ground.parts))])
            points, parts, listed = self._on_ground(at)
            weights = ground.weights[parts]
        else:  # A cell scores no more than its middle would if every leg were shorter by half the cell's diagonal.
            side = number("the cells' side", proof.get("cells", self._side), 1 / LARGEST)
            points, parts, sizes = self._cut(side)
            weights = sizes * ground.density[parts]
            model.blur = side / math.sqrt(2) + 8 * np.spacing(np.abs(points).max())
            if at is not None:
                listed = tree_of(at).nearest(shapely.points(points))
        if not len(points):
            return np.inf
        question = self._question.about(points, ground.rows[parts])
        bounds = Bounds(question, model, self._objective.over(weights), self._going)
        if at is not None:
            proof = _for_points(proof, len(at), listed)
        bound, self.layout = bounds.prove(counts, level, proof), bounds.layout
        return bound

    def _on_ground(self, at: Floats) -> tuple[Floats, Ints, Ints]:
        """Return the points that lie on the ground, the lightest part that holds each, and their indices."""
        ground, tree = self._ground, tree_of(at)
        parts, listed = tree.query(ground.parts, "dwithin", NEGLIGIBLE * self._question.scale)
        lightest = np.argsort(ground.weights[parts], kind="stable")
        listed, first = np.unique(listed[lightest], return_index=True)
        ways = shapely.shortest_line(ground.parts[parts := parts[lightest][first]], tree.geometries[listed])
        return shapely.get_coordinates(ways)[::2], parts, listed

    def _uniform(self, counts: Ints, p: Any, proof: Any, areas: Floats, densities: Floats) -> float:
        most = partial(most_on_disc, areas, densities)
        return uniform(self._question, self._model, counts, p, proof, float(areas @ densities), most)

    def _sum(self, counts: Ints, proof: Any) -> float:
        """Lines and points are granted whole. Where polygons overlap, their densities add up."""
        ground, face = self._ground, self._ground.face
        areas: Any = np.bincount(face, (ground.sizes * ground.once)[: len(face)])
        densities: Any = np.bincount(face, ground.density[: len(face)])
        granted, order = ground.sizes[len(face) :] @ ground.density[len(face) :], np.argsort(-densities)
        return float(granted) + self._uniform(counts, self._objective.threshold, proof, areas[order], densities[order])

    def _least_level(self, counts: Ints, level: float, proof: Any) -> float:
        """A level is out of reach if not all the polygons of at most some weight can have the probability for it."""
        ground, weight = self._ground, number("the weight", proof["weight"], 1 / LARGEST)
        area = shapely.union_all(ground.parts[(ground.dimensions == 2) & (ground.weights <= weight)]).area
        if not (area and 0 < level < weight):
            return np.inf
        for tried in np.geomspace(level, weight, 40).tolist():
            if self._uniform(counts, tried / weight, proof, np.array([area]), np.array([1 / area])) < 1 - 1e-12:
                return float(tried)
        return np.inf


def _for_points(proof: Any, count: int, listed: Any) -> Any:
    """Return a proof, or one of its leaves, with the multipliers of those of its `count` points that are `listed`."""
    found = dict(proof)
    for key in found.keys() & {"grants", "tilts", "mix", "headings"}:
        each = numbers("multipliers", np.ravel(proof[key]), (-1,), -LARGEST).reshape(count, -1)[listed]
        found[key] = each if key in ("mix", "headings") else each.ravel()
    if "leaves" in proof:
        found["leaves"] = [_for_points(leaf, count, listed) for leaf in proof["leaves"]]
    if "boxes" in proof:  # In a proof for an area, "cells" is their side.
        found["cells"] = proof["boxes"]
    return found
