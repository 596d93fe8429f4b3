"""Linear and integer programs, solved by HiGHS through SciPy within a run's effort."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.run.clock import Clock

#: HiGHS's and SCIP's tolerance on an objective whose largest coefficient is 1.
TOLERANCE = 1e-6
#: A program with no more entries than this is first tried here for so many seconds, as it keeps to so short a limit.
_SMALL, _BRIEF = 60_000, 0.4
#: SciPy's status when HiGHS stopped at a limit.
_AT_LIMIT = 1
#: Seconds by which HiGHS's own limit comes early, so that its best so far is back before the run must stop.
_RETURN_TRIP = 0.15


@attrs.frozen(eq=False)
class Program:
    """Minimise cost @ x over 0 <= x <= most, subject to matrix @ x <= upper."""

    cost: Floats
    matrix: Any
    upper: Floats
    most: Floats | float = 1.0


def fractional(x: Floats) -> int:
    """Return how many variables of a linear solution are not whole: a sign of how hard the integer one is."""
    return int((np.abs(x - np.rint(x)) > TOLERANCE).sum())


@attrs.frozen
class Highs:
    clock: Clock
    #: Whether the run must stop.
    stop: Callable[[], object]

    def relax(self, program: Program) -> tuple[Floats, Floats] | None:
        """Return the linear program's solution and each row's price, or None if the effort ran out."""
        from scipy.optimize import linprog

        bounds = np.column_stack([np.zeros_like(program.cost), np.broadcast_to(program.most, program.cost.shape)])
        call = functools.partial(linprog, program.cost, program.matrix, program.upper, bounds=bounds)
        found = self._solve(program, call, {})
        if found is None or found.status != 0:
            return None
        entries = program.matrix.nnz
        self.clock.count(4 * cost.STEP + cost.ITEM * entries + found.nit * (cost.SHAPE + cost.ARITHMETIC * entries))
        return found.x, np.maximum(-found.ineqlin.marginals, 0)

    def branch(self, program: Program, whole: int, hardness: int) -> tuple[Floats | None, float]:
        """Return any solution found with the first `whole` variables integer, and the dual bound."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        options: dict[str, float] = {"mip_rel_gap": 0.0}
        root_work = cost.STEP + cost.CALL * hardness**2
        node_work = cost.STEP + cost.ITEM * program.matrix.nnz + cost.ROUTINE * hardness
        if not self.clock.timed:
            # Nothing repeatable can cut the first node short, so one that would take too long is not begun.
            spare = self.clock.left * WORK_PER_SECOND - root_work
            if spare < 0:
                return None, -math.inf
            options["node_limit"] = 1 + int(spare / node_work)
        call = functools.partial(
            milp,
            program.cost,
            integrality=np.arange(len(program.cost)) < whole,
            bounds=Bounds(0, program.most),
            constraints=LinearConstraint(program.matrix, -np.inf, program.upper),
        )
        found = self._solve(program, call, options)
        if found is None:
            return None, -math.inf
        with self.clock.excused():
            self.clock.count(root_work + node_work * (found.get("mip_node_count") or 0))
        bound = found.get("mip_dual_bound")
        return found.x, float(bound) if bound is not None and math.isfinite(bound) else -math.inf

    def _solve(self, program: Program, call: Callable[..., Any], options: dict[str, float]) -> Any:
        from msnkit.proofs.worker import run_outside

        if self.stop():
            return None
        clock, unfinished = self.clock, None
        if program.matrix.nnz <= _SMALL:
            found = call(options={**options, "time_limit": min(_BRIEF, clock.left if clock.timed else math.inf)})
            if found.status != _AT_LIMIT:
                return found
            # Where that stopped depends on the machine, so only a run with a time limit may use it.
            unfinished = found if clock.timed else None
        if unfinished is not None and clock.left < 2 * _BRIEF:
            return unfinished
        until = time.time() + clock.left - _RETURN_TRIP if clock.timed else math.inf
        return run_outside(functools.partial(_call_until, call, options, until), self.stop) or unfinished


def _call_until(call: Callable[..., Any], options: dict[str, float], until: float) -> Any:
    """The time limit is worked out on arrival, since starting a worker takes some of it."""
    return call(options={**options, "time_limit": max(until - time.time(), 0.0)})
