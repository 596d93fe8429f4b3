"""A layout's hazards taken apart: by pair, and by the sensors that have a hand in them.

Layouts start with the deployed sensors. The scorer must not be one that loses a sensor itself.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from msnkit.basics.arrays import CHUNK, MOST_HELD, Floats, Ints, chunks
from msnkit.detection.detector import Detector, Pairing
from msnkit.detection.laws.law import PLENTY, probability_of
from msnkit.detection.pairs import Leg, Pair
from msnkit.detection.scorer import Scorer
from msnkit.scenario import Layout


def _by_source(detector: Detector, layout: Layout, pairs: Pairing) -> Iterator[tuple[slice, Ints, Floats]]:
    """Yield some whole targets' looks, the rows of `pairs` that share one source, and their hazards there."""
    paths = detector.open_paths(layout.positions)
    own_rows = [np.flatnonzero(pairs.sources == source) for source in np.unique(pairs.sources)]
    for part in detector.grouping.parts(max(4 * CHUNK // len(layout), 1)):
        looks = detector.looks[part]
        legs = Leg.between(layout.positions, looks.points, None if paths is None else paths[:, part])
        for rows in own_rows:
            own = pairs[rows]
            pair = Pair(legs[own.sources[:1]], legs[own.receivers], own.rho0[:, None], looks)
            yield part, rows, np.minimum(detector.hazard(pair), PLENTY)


def hazard_without(scorer: Scorer, layout: Layout, lost: int) -> Floats:
    """Return each look's hazard without the sensor at index `lost`, added up afresh."""
    pairs, total = scorer.detector.pairs(layout.kinds), np.zeros(len(scorer.detector.looks))
    for part, _, hazard in _by_source(
        scorer.detector, layout, pairs[(pairs.sources != lost) & (pairs.receivers != lost)]
    ):
        total[part] += hazard.sum(axis=0)
    return total


def hazards_without_each(scorer: Scorer, layout: Layout) -> Iterator[Floats]:
    """Yield `hazard_without` for each sensor in turn, by differences, which lose hazards below 1e-12."""
    detector = scorer.detector
    pairs, looks = detector.pairs(layout.kinds), len(detector.looks)
    for some in chunks(len(layout), 8 * MOST_HELD // looks):
        sensors, row_of = np.arange(len(layout))[some], np.full(len(layout), -1)
        row_of[sensors] = np.arange(len(sensors))
        total, parts = np.zeros(looks), np.zeros((len(sensors), looks))
        for part, rows, hazard in _by_source(detector, layout, pairs):
            source, receivers = pairs.sources[rows[0]], pairs.receivers[rows]
            together = hazard.sum(axis=0)
            total[part] += together
            others = (row_of[receivers] >= 0) & (receivers != source)
            parts[row_of[receivers[others]], part] += hazard[others]
            if row_of[source] >= 0:
                parts[row_of[source], part] += together
        for own in parts:
            yield np.maximum(total - own, 0.0)


@attrs.frozen(kw_only=True, eq=False)
class Strongest:
    """For each target, the pairs that would best detect it on their own, best first."""

    #: Their sensors' places in the layout, and their probabilities: (targets, n) each.
    sources: Ints
    receivers: Ints
    probabilities: Floats
    #: How many pairs in all reach the least probability that was asked for, (targets,).
    counts: Ints


def strongest_pairs(scorer: Scorer, layout: Layout, most: int, least: float) -> Strongest:
    detector, grouping = scorer.detector, scorer.detector.grouping
    pairs = detector.pairs(layout.kinds)
    shape = (min(most, len(pairs)), grouping.targets)
    best, which, counts = np.full(shape, -1.0), np.zeros(shape, dtype=np.intp), np.zeros(shape[1], dtype=np.intp)
    for part, rows, hazard in _by_source(detector, layout, pairs):
        targets = grouping.targets_of(part)
        found = probability_of(grouping.fold(hazard, targets))
        counts[targets] += (found >= least).sum(axis=0)
        rivals = np.vstack([best[:, targets], found])
        names = np.vstack([which[:, targets], np.broadcast_to(rows[:, None], found.shape)])
        kept = np.argpartition(-rivals, len(best) - 1, axis=0)[: len(best)]
        best[:, targets], which[:, targets] = (np.take_along_axis(array, kept, 0) for array in (rivals, names))
    order = np.lexsort((which.T, -best.T))
    which = np.take_along_axis(which.T, order, 1)
    return Strongest(
        sources=pairs.sources[which],
        receivers=pairs.receivers[which],
        probabilities=np.take_along_axis(best.T, order, 1),
        counts=counts,
    )
