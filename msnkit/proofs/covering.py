"""Maximum coverage and set cover, over sets of targets."""

import math
from functools import partial
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import LAST_PLACE, SAFETY, TINY
from msnkit.basics.sums import rounding_to_sums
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


def trusted_bound(dual: float, weights: Floats) -> float:
    """Return a bound on a sum of some weights, of which the largest is 1, from an outside solver's bound on it.

    It is raised by the solver's tolerance and by the weights that it may take for 0, and then rounded down (B22).
    """
    overlooked = TOLERANCE + weights[weights <= TOLERANCE].sum()
    return float(rounding_to_sums(weights)(min(dual + overlooked, weights.sum())))


def most_covered(sets: list[Ints], weights: Floats, most: int, highs: Highs, *, exactly: bool = True) -> Choice:
    """Return at most `most` sets that hold the most weight. Without `exactly`, stop at the linear relaxation."""
    unit = float(weights.max())
    if not unit or not most:
        return Choice([], 0.0)
    weights, incidence = weights / unit, _incidence(sets, len(weights))
    worth = partial(_worth, incidence, weights)
    chosen = _exchange(incidence, weights, _greedy(incidence, weights, most))
    if most == 1 or worth(chosen) >= weights.sum() * (1 - LAST_PLACE):
        return Choice(chosen, worth(chosen) * unit)
    prices, use = _prices(incidence, weights, most, chosen, highs)
    # Any prices give a bound (B16).
    relaxed = ((weights - prices).sum() + most * (incidence @ prices).max()) * (1 + SAFETY)
    bound = float(rounding_to_sums(weights)(min(relaxed, weights.sum())))

    def best_among(columns: Ints) -> tuple[list[int], float]:
        """Return the best choice found so far, and the solver's bound on any choice among some of the sets."""
        program = attrs.evolve(_coverage(incidence[columns], weights, most), most=1.0)
        x, dual = highs.branch(program, len(columns), fractional(use))
        if x is None:
            return chosen, -dual
        other = _exchange(incidence, weights, columns[x[: len(columns)] > 0.5].tolist() or chosen)
        return max(chosen, other, key=worth), -dual

    if exactly and bound > worth(chosen) + TOLERANCE:
        # The few sets that the relaxation used often give a choice that meets its bound.
        with highs.clock.share(1 / 2):
            chosen, _ = best_among(np.union1d(np.flatnonzero(use > 0), chosen))
    if exactly and bound > worth(chosen) + TOLERANCE:
        chosen, proved = best_among(np.arange(len(sets)))
        bound = min(bound, trusted_bound(proved, weights))
    return Choice(chosen, bound * unit, np.clip(prices / np.maximum(weights, TINY), 0.0, 1.0))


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
            if found is not None:
                chosen = min(chosen, np.flatnonzero(found > 0.5).tolist(), key=len)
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
