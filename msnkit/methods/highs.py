"""Covering problems over sets of targets, solved by HiGHS through SciPy."""

import math
import threading
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from msnkit.arrays import Floats, Ints
from msnkit.dibs.effort import Effort

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: HiGHS's tolerance on the objective, with the largest weight scaled to 1.
_TOLERANCE = 1e-6


@attrs.frozen
class Choice:
    """Some of the sets, and a bound on the best that any choice can do."""

    chosen: list[int]
    bound: float


def _incidence(sets: list[Ints], count: int) -> "csr_array":
    """(sets, targets)."""
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.cumsum([len(members) for members in sets])])
    return csr_array((np.ones(starts[-1]), np.concatenate(sets), starts), shape=(len(sets), count))


def _milp(effort: Effort, cost: Floats, integer: int, matrix: Any, upper: Floats) -> tuple[Floats | None, float]:
    """Minimise over [0, 1] with matrix @ x <= upper: a solution if one was found, and the dual bound."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    if effort.stop():
        return None, -math.inf
    options: Any = {"mip_rel_gap": 0.0}
    node_cost = 1e6 + 400 * matrix.nnz
    if effort.deadline is None:
        options["node_limit"] = max(1, int(effort.left * 1e9 / node_cost))
    else:
        options["time_limit"] = effort.left
    found: list[Any] = []

    def run() -> None:
        try:
            constraint = LinearConstraint(matrix, -np.inf, upper)
            whole = np.arange(len(cost)) < integer
            found.append(milp(cost, integrality=whole, bounds=Bounds(0, 1), constraints=constraint, options=options))
        except Exception as error:
            found.append(error)

    # HiGHS ignores Ctrl-C and overruns its time limit, so it works in a thread that can be left behind.
    worker = threading.Thread(target=run, daemon=True, name="msnkit-highs")
    worker.start()
    grace = math.inf if effort.deadline is None else effort.seconds + effort.left + 0.5
    while worker.is_alive() and not effort.interrupted and effort.seconds < grace:
        worker.join(0.1)
        effort.step()
    if not found:
        return None, -math.inf
    if isinstance(found[0], Exception):
        raise found[0]
    effort.work += node_cost * (10 + (found[0].get("mip_node_count") or 0))
    bound = found[0].get("mip_dual_bound")
    return found[0].x, -math.inf if bound is None or found[0].status not in (0, 1, 4) else float(bound)


def _greedy(incidence: "csr_array", weights: Floats, most: int) -> list[int]:
    left, chosen = weights.copy(), list[int]()
    while len(chosen) < most and left.any():
        chosen.append(int((incidence @ left).argmax()))
        left[incidence.indices[incidence.indptr[chosen[-1]] : incidence.indptr[chosen[-1] + 1]]] = 0
    return chosen


def _worth(incidence: "csr_array", weights: Floats, chosen: list[int]) -> float:
    return float(weights @ (incidence[chosen].sum(axis=0) > 0))


def _exchange(incidence: "csr_array", weights: Floats, chosen: list[int]) -> list[int]:
    """Swap one set at a time for a better one, while that helps."""
    chosen, rows = list(chosen), incidence[chosen].toarray()
    for _ in range(10):
        before = list(chosen)
        for place in range(len(chosen)):
            gains = incidence @ (weights * (rows.sum(axis=0) == rows[place]))
            if gains.max() > gains[chosen[place]] + _TOLERANCE:
                chosen[place] = int(gains.argmax())
                rows[place] = incidence[[chosen[place]]].toarray()
        if chosen == before:
            break
    return chosen


def _prices(
    incidence: "csr_array", weights: Floats, most: int, start: list[int], effort: Effort
) -> tuple[Floats, Floats]:
    """The linear relaxation's price for each target and its use of each set, adding sets as they pay."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, active = len(weights), np.unique(start)
    prices, use = weights, np.zeros(incidence.shape[0])
    while not effort.stop():
        rows = sparse.block_array([[-incidence[active].T, sparse.eye_array(count)], [np.ones((1, len(active))), None]])
        limits = [(0.0, math.inf)] * len(active) + [(0.0, 1.0)] * count
        cost = np.append(np.zeros(len(active)), -weights)
        options: Any = {} if effort.deadline is None else {"time_limit": max(effort.left, 1e-3)}
        found: Any = linprog(cost, A_ub=rows, b_ub=np.append(np.zeros(count), most), bounds=limits, options=options)
        effort.work += 2e6 + 2000 * rows.nnz
        if found.status != 0:
            break
        prices, use[active] = np.clip(-found.ineqlin.marginals[:count], 0, weights), found.x[: len(active)]
        profit = incidence @ prices + found.ineqlin.marginals[count]
        profit[active] = 0
        entering = np.argsort(-profit)[: max(30, count // 10)]
        if profit[entering[0]] <= _TOLERANCE:
            break
        active = np.union1d(active, entering[profit[entering] > _TOLERANCE])
    return prices, use


def most_covered(sets: list[Ints], weights: Floats, most: int, effort: Effort, *, exactly: bool = True) -> Choice:
    """At most `most` sets that hold the greatest weight. Without `exactly`, stop at the linear relaxation."""
    from scipy import sparse

    unit = float(weights.max())
    if not unit or not most:
        return Choice([], 0.0)
    weights, incidence = weights / unit, _incidence(sets, len(weights))
    # With whole multiples of the least weight, a bound can be rounded down to one.
    least = float(weights[weights > 0].min())
    step = least if least > 1e-4 and np.abs(weights / least - np.rint(weights / least)).max() < 1e-13 else 0.0

    def rounded(bound: float) -> float:
        bound = min(bound + _TOLERANCE, float(weights.sum()))
        return math.floor(bound / step + 1e-9) * step if step else bound

    chosen = _exchange(incidence, weights, _greedy(incidence, weights, most))
    value = _worth(incidence, weights, chosen)
    if most == 1 or value >= weights.sum() * (1 - 1e-15):
        return Choice(chosen, value * unit)
    prices, use = _prices(incidence, weights, most, chosen, effort)
    # Any prices give a bound, and a set that falls short of the best-paid one lowers it by as much.
    pay = incidence @ prices
    relaxed = float((weights - prices).sum() + most * pay.max())
    bound = rounded(relaxed)
    if not exactly:
        return Choice(chosen, bound * unit)
    for final in (False, True):
        if bound <= value + _TOLERANCE:
            break
        # First only the sets that the relaxation used, for a better layout; then all that could beat it.
        beating = relaxed - (pay.max() - pay) >= value + step - _TOLERANCE
        columns = np.flatnonzero(beating) if final else np.union1d(np.flatnonzero(use > 0), chosen)
        rows = sparse.block_array(
            [[-incidence[columns].T, sparse.eye_array(len(weights))], [np.ones((1, len(columns))), None]]
        )
        cost, upper = np.append(np.zeros(len(columns)), -weights), np.append(np.zeros(len(weights)), most)
        with effort.phase(1.0 if final else 0.3):
            x, dual = _milp(effort, cost, len(columns), rows, upper)
        if x is not None:
            other = _exchange(incidence, weights, columns[x[: len(columns)] > 0.5].tolist() or chosen)
            if (worth := _worth(incidence, weights, other)) > value:
                chosen, value = other, worth
        if final:
            bound = min(bound, max(value, rounded(-dual)))
    return Choice(chosen, max(bound, value) * unit)


def fewest_covering(sets: list[Ints], count: int, effort: Effort) -> Choice:
    """The fewest sets that hold all `count` targets. The bound is a least number, even if time runs out."""
    incidence = _incidence(sets, count)
    chosen = _greedy(incidence, np.ones(count), count)
    # Share each target out over its largest set: no set can then hold more than 1 in all.
    largest = incidence.multiply(incidence.sum(axis=1)[:, None]).max(axis=0).toarray()
    bound = float((1 / largest).sum())
    x, dual = _milp(effort, np.ones(len(sets)), len(sets), -incidence.T, -np.ones(count))
    if x is not None and (x > 0.5).sum() < len(chosen):
        chosen = np.flatnonzero(x > 0.5).tolist()
    return Choice(chosen, math.ceil(max(bound, dual) - _TOLERANCE))
