"""Weighted points that stand in for an area, or for many targets, at any fineness."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.detection.area_scorer import AreaScorer
from msnkit.placing.sample import SERVED
from msnkit.placing.thinning import centers_of, first_in_each, squares_of
from msnkit.run.run import Run

#: The side of the coarse cells, in the kernel's units. Coarser ones rank layouts wrongly.
SIDE = 0.24
#: A search starts on at most so many cells, besides those that its sensors can serve.
MOST_CELLS = 20_000
#: Of a vast ground, it heeds the parts round the sensors and round so many of the richest shapes.
_RICHEST = 8


@attrs.frozen(eq=False, slots=False)
class Cells:
    points: Floats
    weights: Floats
    #: For each, a target that has its heading and own range.
    rows: Ints

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def near(self, positions: Floats, radius: float) -> "Cells":
        """Return those within a radius of any position, and always one at least."""
        chosen = np.zeros(len(self.rows), dtype=bool)
        chosen[self.tree.sparse_distance_matrix(type(self.tree)(positions), radius, output_type="ndarray")["i"]] = True
        chosen[self.tree.query(positions)[1]] = True
        return Cells(self.points[chosen], self.weights[chosen], self.rows[chosen])


def cells_of(run: Run, side: float, near: BaseGeometry | None = None) -> Cells:
    """Return cells about `side` apart, perhaps only those that are `near`. An area's have a new shift each time."""
    scorer = run.question.scorer
    if not isinstance(scorer, AreaScorer):
        return _merged(run, side)
    ground, most = scorer.ground, MOST_CELLS + SERVED / SIDE**2 * len(run.question.kinds)
    shift = (run.rules.random.random(), run.rules.random.random())
    if scorer.objective.worst_case:
        side = max(side, ground.side_for(most))
        samples = ground.sampled(side, shift) + ground.outline(side)
        weights = ground.weights[samples.shape]
    else:
        density = ground.weights if scorer.shares is None else scorer.shares / ground.sizes
        if near is None and side < ground.side_for(most):
            near = _part_of(run, scorer, density, side, most)
        samples = ground.sampled(side, shift, near) or ground.landmarks
        weights = samples.size * density[samples.shape]
    run.clock.count(cost.STEP * len(ground.shapes) + cost.INDEXING * len(samples))
    return Cells(samples.points, weights, ground.rows[samples.shape])


def around(points: Floats, radius: float) -> BaseGeometry:
    return shapely.union_all(shapely.buffer(shapely.points(points), radius, quad_segs=2))


def _part_of(run: Run, scorer: AreaScorer, density: Floats, side: float, most: float) -> BaseGeometry:
    """Return a region with at most so many cells. Sensors that are too few for a ground crowd into a part of it."""
    ground, question = scorer.ground, run.question
    richest = ground.shapes[np.lexsort((ground.sizes, density))[-_RICHEST:]]
    spots = [question.space.repair(shapely.get_coordinates(shapely.point_on_surface(richest)))]
    spots += [question.scenario.deployed.positions, *([] if run.best.positions is None else [run.best.positions])]
    radius = side * most / 2
    while True:
        near = around(np.vstack(spots), radius)
        parts = shapely.intersection(ground.shapes, near)
        run.clock.count(cost.STEP + cost.CALL * (len(parts) + sum(map(len, spots))))
        if np.where(ground.dimensions == 2, shapely.area(parts) / side, shapely.length(parts)).sum() <= most * side:
            return near
        radius /= 1.5


def _merged(run: Run, side: float) -> Cells:
    """Return one point for the targets in each square: their center, or under a worst case the likeliest worst."""
    scorer, scenario = run.question.scorer, run.question.scenario
    weights = scenario.weights if scorer.coefficients is None else scorer.coefficients
    rows = np.flatnonzero(weights > 0)
    points, weights = scenario.targets[rows], weights[rows]
    square = squares_of(points, side)
    run.clock.count(cost.CALL + 3 * cost.INDEXING * len(rows))
    if scorer.objective.worst_case:
        worst = first_in_each(square, -np.square(points - points.mean(axis=0)).sum(axis=1), weights)
        return Cells(points[worst], weights[worst], rows[worst])
    totals, centers = centers_of(square, points, weights)
    return Cells(centers, totals, rows[first_in_each(square)])
