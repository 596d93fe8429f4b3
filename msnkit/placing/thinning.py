"""A few targets that stand in for many, so that a heuristic can take more steps."""

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.detection.scorer import Scorer
from msnkit.run.question import Question
from msnkit.strategies import guards

#: Each try doubles the number of squares. After so many, targets that still share a square are as good as one.
_MOST_TRIES = 20
#: Thinning is worth its error only if it leaves at most this share of the targets.
_MOST_LEFT = 1 / 2


@attrs.frozen
class Grain:
    """Targets are merged in squares of up to the `widest` share of the shortest range, to leave at least `fewest`."""

    widest: float
    fewest: int


#: Fine enough for a last cooling, which would otherwise fit the layout to the few targets that are left.
FINE = Grain(widest=1 / 4, fewest=5000)
#: Enough to tell a layout's broad shape. With fewer, a step is mostly the interpreter's overhead.
COARSE = Grain(widest=1 / 2, fewest=500)


def thinned(question: Question, grain: Grain) -> Scorer:
    """Return a scorer on fewer targets that estimates the question's; or that one itself, unless they are dense."""
    scorer = question.scorer
    if scorer.coefficients is None or not scorer.perfect or question.scenario.tracks is not None:
        return scorer
    kept: dict[Grain, Scorer] = question.memo.setdefault(thinned, {})
    if grain not in kept:
        kept[grain] = _thin(scorer, grain)
    return kept[grain]


def _thin(scorer: Scorer, grain: Grain) -> Scorer:
    scenario = scorer.scenario
    watched = np.flatnonzero(scenario.weights > 0)
    points, weights = scenario.targets[watched], scenario.weights[watched]
    side = grain.widest * scenario.shortest_range
    for _ in range(_MOST_TRIES):
        scorer.meter.count(2 * cost.INDEXING * len(points))
        square = squares_of(points, side)
        count = square.max() + 1
        if count > _MOST_LEFT * len(points):
            return scorer
        if count >= grain.fewest:
            break
        side /= np.sqrt(2)
    merged, centers = centers_of(square, points, weights)
    # A center may lie where no target can, so the target nearest to it is kept.
    kept = watched[first_in_each(square, np.square(points - centers[square]).sum(axis=1))]
    # A mean divides by the number of targets, so the weights are scaled to keep the perfect score as it was.
    merged = merged * (scorer.perfect / float(guards.value(scorer.objective, np.ones(len(kept)), merged)))
    fewer = attrs.evolve(scenario.watching(scenario.targets[kept], kept), weights=merged)
    return Scorer(fewer, scorer.model, scorer.objective, scorer.meter).with_room_for(scorer.detector.added)


def squares_of(points: Floats, side: float) -> Ints:
    """Return the number of the square that holds each point. Only squares that hold any are numbered."""
    return np.unique(np.floor((points - points.min(axis=0)) / side) @ (1, 1j), return_inverse=True)[1]


def centers_of(square: Ints, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each square's total weight, and its center of weight."""
    totals = np.bincount(square, weights).astype(np.float64)
    return totals, np.column_stack([np.bincount(square, weights * axis) / totals for axis in points.T])


def first_in_each(square: Ints, *keys: Floats) -> Ints:
    """Return the row of each square's first point, in the order that `np.lexsort` gives the keys."""
    order = np.lexsort([*keys, square])
    return order[np.unique(square[order], return_index=True)[1]]
