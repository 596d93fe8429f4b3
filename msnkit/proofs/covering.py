"""Maximum coverage and set cover, over sets of targets."""

import math
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import LAST_PLACE, SAFETY, TINY
from msnkit.proofs.highs import TOLERANCE, Highs, Program, fractional

#: An integer program with no more fractional variables than this is quick to finish exactly.
EASY = 100
#: The fewest sets that enter the linear program in one round.
_LEAST_ENTERING = 30


@attrs.frozen
class Choice:
    """Some of the sets, and a bound on the best that any choice can do."""

    chosen: list[int]
    bound: float
    #: For maximum coverage, each target's price as a share of its weight (B16).
    prices: Floats | float = 1.0


def _incidence(sets: list[Ints], count: int) -> Any:
    """Return a sparse matrix of (sets, targets)."""
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.cumsum([len(members) for members in sets])])
    return csr_array((np.ones(starts[-1]), np.concatenate(sets), starts), shape=(len(sets), count))


def _greedy(incidence: Any, weights: Floats, most: int) -> list[int]:
    left, chosen = weights.copy(), list[int]()
    while len(chosen) < most and left.any():
        chosen.append(int((incidence @ left).argmax()))
        left[incidence.indices[incidence.indptr[chosen[-1]] : incidence.indptr[chosen[-1] + 1]]] = 0
    return chosen


def _worth(incidence: Any, weights: Floats, chosen: list[int]) -> float:
    return float(weights @ (incidence[chosen].sum(axis=0) > 0))


def _exchange(incidence: Any, weights: Floats, chosen: list[int]) -> list[int]:
    """Swap one set at a time for a better one, while that helps."""
    chosen, rows = list(chosen), incidence[chosen].toarray()
    held = rows.sum(axis=0)
    before = list[int]()
    while chosen != before:
        before = list(chosen)
        for place in range(len(chosen)):
            held -= rows[place]
            gains = incidence @ (weights * (held == 0))
            if gains.max() > gains[chosen[place]] + TOLERANCE:
                chosen[place] = int(gains.argmax())
                rows[place] = incidence[[chosen[place]]].toarray()
            held += rows[place]
    return chosen


def _coverage(incidence: Any, weights: Floats, most: int) -> Program:
    """Return a program with a variable for each set, then one for each target that the chosen sets may hold."""
    from scipy import sparse

    sets, count = incidence.shape
    matrix = sparse.block_array([[-incidence.T, sparse.eye_array(count)], [np.ones((1, sets)), None]], format="csr")
    limits = np.append(np.full(sets, np.inf), np.ones(count))
    return Program(np.append(np.zeros(sets), -weights), matrix, np.append(np.zeros(count), most), limits)


def _prices(incidence: Any, weights: Floats, most: int, start: list[int], highs: Highs) -> tuple[Floats, Floats]:
    """Return the linear relaxation's price for each target and its use of each set, adding sets as they pay."""
    active, prices, use = np.unique(start), weights, np.zeros(incidence.shape[0])
    while found := highs.relax(_coverage(incidence[active], weights, most)):
        use[active], prices = found[0][: len(active)], np.minimum(found[1][:-1], weights)
        profit = incidence @ prices - found[1][-1]
        profit[active] = 0
        entering = np.argsort(-profit)[: max(_LEAST_ENTERING, len(active))]
        if profit[entering[0]] <= TOLERANCE:
            break
        active = np.union1d(active, entering[profit[entering] > TOLERANCE])
    return prices, use


def unseen_weight(weights: Floats) -> float:
    """Return the total of the weights, of which the largest is 1, that an outside solver may take for 0."""
    return float(weights[weights <= TOLERANCE].sum())


def most_covered(sets: list[Ints], weights: Floats, most: int, highs: Highs, *, exactly: bool = True) -> Choice:
    """Return at most `most` sets that hold the most weight. Without `exactly`, stop at the linear relaxation."""
    unit = float(weights.max())
    if not unit or not most:
        return Choice([], 0.0)
    weights, incidence = weights / unit, _incidence(sets, len(weights))
    # With whole multiples of the least weight, a bound can be rounded down to one, if the solver can tell them apart.
    least = float(weights[weights > 0].min())
    whole = np.abs(weights / least - np.rint(weights / least)).max() < SAFETY / 10
    step = least if whole and least > 100 * TOLERANCE else 0.0

    def rounded(bound: float) -> float:
        """Raise a bound by the solver's tolerance, and lower it to a weight that can be had (B22)."""
        bound = min(bound + TOLERANCE, float(weights.sum()))
        return math.floor(bound / step * (1 + SAFETY)) * step if step else bound

    chosen = _exchange(incidence, weights, _greedy(incidence, weights, most))
    value = _worth(incidence, weights, chosen)
    if most == 1 or value >= weights.sum() * (1 - LAST_PLACE):
        return Choice(chosen, value * unit)
    prices, use = _prices(incidence, weights, most, chosen, highs)
    # Any prices give a bound (B16), and taking a set that earns less than the best one lowers it by as much.
    earnings = incidence @ prices
    relaxed = float((weights - prices).sum() + most * earnings.max())
    bound = min(rounded(relaxed), relaxed * (1 + SAFETY))
    shares = np.clip(prices / np.maximum(weights, TINY), 0.0, 1.0)
    if exactly and bound > value + TOLERANCE:
        # The few sets that the relaxation used often give the best choice, and the better that is, the fewer follow.
        with highs.clock.share(1 / 2):
            chosen = _best_among(np.flatnonzero(use > 0), incidence, weights, most, chosen, use, highs)[0]
        value = _worth(incidence, weights, chosen)
    if exactly and bound > value + TOLERANCE:
        # A choice that holds any set but these is no better than `chosen`.
        columns = np.flatnonzero(relaxed - (earnings.max() - earnings) >= value + step - 2 * TOLERANCE)
        chosen, proved = _best_among(columns, incidence, weights, most, chosen, use, highs)
        bound = min(bound, rounded(proved + unseen_weight(weights)))
    return Choice(chosen, bound * unit, shares)


def _best_among(
    columns: Ints, incidence: Any, weights: Floats, most: int, chosen: list[int], use: Floats, highs: Highs
) -> tuple[list[int], float]:
    """Return the best choice found among some sets and those `chosen`, and a bound on any choice among them."""
    columns = np.union1d(columns, chosen)
    program = attrs.evolve(_coverage(incidence[columns], weights, most), most=1.0)
    x, dual = highs.branch(program, len(columns), fractional(use))
    if x is not None:
        other = _exchange(incidence, weights, columns[x[: len(columns)] > 0.5].tolist() or chosen)
        chosen = max(chosen, other, key=lambda choice: _worth(incidence, weights, choice))
    return chosen, -dual


def _cover(incidence: Any) -> Program:
    sets, count = incidence.shape
    return Program(np.ones(sets), -incidence.T.tocsr(), -np.ones(count), np.inf)


def fewest_covering(sets: list[Ints], count: int, highs: Highs) -> Choice:
    """Return the fewest sets found that hold all `count` targets, and a number that no cover is smaller than."""
    incidence = _incidence(sets, count)
    chosen = _greedy(incidence, np.ones(count), count)
    # Any prices for the targets give a bound, once scaled so that no set is worth more than 1.
    prices = 1 / incidence.multiply(incidence.sum(axis=1)[:, None]).max(axis=0).toarray()
    bound = float(prices.sum())
    if relaxed := highs.relax(_cover(incidence)):
        x, prices = relaxed
        bound = max(bound, float(prices.sum() / (incidence @ prices).max()))
        if fractional(x) > EASY:
            chosen = min(chosen, _dive(incidence, x, highs), key=len)
        if len(chosen) > math.ceil(bound - TOLERANCE):
            found, dual = highs.branch(_cover(incidence), len(sets), fractional(x))
            chosen = chosen if found is None else min(chosen, np.flatnonzero(found > 0.5).tolist(), key=len)
            bound = max(bound, dual)
    return Choice(chosen, math.ceil(bound - TOLERANCE))


def _dive(incidence: Any, x: Floats, highs: Highs) -> list[int]:
    """Take the sets that the relaxation is surest of, solve it again for what is left, and repeat."""
    chosen: list[int] = []
    left = np.ones(incidence.shape[1])
    while fractional(x) > EASY:
        order = np.argsort(-x, kind="stable")
        chosen += order[: int((x > 1 - TOLERANCE).sum()) + 1 + fractional(x) // (2 * EASY)].tolist()
        left[incidence[chosen].indices] = 0
        relaxed = highs.relax(_cover(incidence[:, left > 0])) if left.any() else None
        if relaxed is None:
            return chosen + _greedy(incidence, left, len(left))
        x = relaxed[0]
    found, _ = highs.branch(_cover(incidence[:, left > 0]), len(x), fractional(x))
    return chosen + (_greedy(incidence, left, len(left)) if found is None else np.flatnonzero(found > 0.5).tolist())
