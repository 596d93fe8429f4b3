"""A question's new sensors, one to a node of a pattern."""

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Bools, Floats, Ints, squared_distances
from msnkit.placing.patterns.pattern import BARRIER, Pattern, Places
from msnkit.run.question import Question
from msnkit.scenario import NO_SENSORS


@attrs.frozen(eq=False)
class Laid:
    """Each array has an entry for each new sensor."""

    pattern: Pattern
    node: Ints
    row: Ints
    positions: Floats


def ruled_in(question: Question) -> Bools:
    """Return which new sensors a rule places: the fewer of those that transmit and the rest. Of one kind, none."""
    some = question.scenario.transmits[question.kinds]
    if some.all() or not some.any():
        some = question.kinds == question.kinds[0]
    return np.asarray(some if 2 * some.sum() <= len(some) else ~some)


def lay(question: Question, pattern: Pattern, watched: Places, worth: Floats) -> Laid | None:
    """Give the ruled sensors the first legal nodes that are marked, and the rest the first that are left.

    Returns None if they do not fit. No sensor is ever moved off its node.
    """
    kinds, ruled = question.kinds, ruled_in(question)
    node, row, places = pattern.nodes(len(kinds), watched, worth)
    question.scorer.meter.count(cost.STEP + cost.INDEXING * (4 * len(node) + len(watched) * bool(pattern.pull)))
    points = np.column_stack([places.real, places.imag])
    free, chosen = question.space.legal(points), np.empty(len(kinds), dtype=np.intp)
    marked = pattern.rule.marks(node - pattern.phase[0], row - pattern.phase[1])
    # Each sensor's part of the way through its kind, by which the kinds of one group take turns.
    turn = (np.arange(len(kinds)) - np.searchsorted(kinds, kinds) + 0.5) / np.bincount(kinds)[kinds]
    partners = chosen[:0]
    for group, usable in ((np.flatnonzero(ruled), marked), (np.flatnonzero(~ruled), np.ones_like(marked))):
        for kind in set(kinds[group].tolist()):
            usable &= question.spacing.clear(points, kind, NO_SENSORS)
        taken = np.flatnonzero(usable & free)
        if pattern.huddled and len(partners):
            nearness = (squared_distances(points[taken], points[partners]) / pattern.spacing**2) ** -2
            taken = taken[np.argsort(-nearness.sum(axis=1).round(9), kind="stable")]
        taken = partners = taken[: len(group)]
        if len(taken) < len(group):
            return None
        chosen[group[np.argsort(turn[group], kind="stable")]] = taken[np.lexsort((node[taken], row[taken]))]
        free[taken] = False
    laid = Laid(pattern, node[chosen], row[chosen], points[chosen])
    return laid if _is_regular(laid) and question.spacing.allows(laid.positions[None], kinds)[0] else None


def _is_regular(laid: Laid) -> bool:
    """Whether each sensor's nearest lies one spacing away, and only a barrier is a single file."""
    from scipy.spatial import KDTree

    node, row = laid.node - laid.node[0], laid.row - laid.row[0]
    if laid.pattern.kind != BARRIER and not (node * row[-1] - row * node[-1]).any():
        return False
    nearest = KDTree(laid.positions).query(laid.positions, [2])[0]
    return len(node) == 1 or bool(np.abs(nearest / laid.pattern.spacing - 1).max() < 1e-6)
