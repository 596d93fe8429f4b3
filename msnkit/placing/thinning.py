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
        column, row = np.floor((points - points.min(axis=0)) / side).T
        squares, square = np.unique(column + 1j * row, return_inverse=True)
        if len(squares) > _MOST_LEFT * len(points):
            return scorer
        if len(squares) >= grain.fewest:
            break
        side /= np.sqrt(2)
    kept = watched[_most_central(points, weights, square)]
    own = {name: getattr(scenario, name) for name in ("targets", "headings", "target_ranges")}
    own = {name: values[kept] for name, values in own.items() if isinstance(values, np.ndarray)}
    merged = np.bincount(square, weights).astype(np.float64)
    # A mean divides by the number of targets, so the weights are scaled to keep the perfect score as it was.
    merged = merged * (scorer.perfect / float(guards.value(scorer.objective, np.ones(len(kept)), merged)))
    fewer = attrs.evolve(scenario, weights=merged, target_ids=None, **own)
    return Scorer(fewer, scorer.model, scorer.objective, scorer.meter).with_room_for(scorer.detector.added)


def _most_central(points: Floats, weights: Floats, square: Ints) -> Ints:
    """Return the row of the point nearest each square's center of weight. That center may be where no target is."""
    totals = np.bincount(square, weights)
    centers = np.column_stack([np.bincount(square, weights * axis) / totals for axis in points.T])
    order = np.lexsort([np.square(points - centers[square]).sum(axis=1), square])
    return order[np.searchsorted(square[order], np.arange(len(centers)))]
