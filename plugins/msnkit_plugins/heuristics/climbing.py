"""Local optimisation of every new sensor at once, inside the hull: MSN-NLP (Eqs. 10-14).

The paper keeps a sensor in the hull by writing it as a convex combination of the vertices. The hull's
sides say the same with two variables a sensor. Nothing here proves anything about the optimum.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from msnkit import Floats, Problem

#: The most sensors that SLSQP moves together, as one of its steps costs the cube of their number.
MOST_FOR_SLSQP = 60
#: The step of the central differences, in ranges of the day.
_STEP = 1e-6
#: A step model is climbed three times: first blurred enough for a target to pass from one pair to another, and last
#: so little that a win is real.
_SOFTNESSES = (0.05, 0.015, 0.001)
#: The near misses are the targets missed by up to this share of a range.
_NEAR_MISS = 0.15
#: A max-min program has a constraint for each of at most so many of the worst targets. The rest seldom bind.
_MOST_CONSTRAINTS = 200
#: To win near misses it has up to so many times more, or raising the worst would lose targets elsewhere.
_OTHERS = 10
#: The loss is scaled to start at minus this, which gives SLSQP's first step a useful length.
_FIRST_LOSS = 10.0
#: A floor on what is divided by or has its logarithm taken, so that nothing overflows.
_TINY = 1e-100
#: A climb that has not converged after so many steps is on a cusp, where more would not help.
_OPTIONS = {"maxiter": 100, "ftol": 1e-9}

#: The arguments of `scipy.optimize.minimize` that say what to solve.
Program = dict[str, Any]


class _Spent(Exception):
    """The effort ran out."""


class _Landscape:
    """Hazards and their finite differences, with the free sensors' offsets in ranges of the day as variables."""

    def __init__(self, problem: Problem, layout: Floats, free: list[int], softness: float) -> None:
        self._problem, self._start, self._free = problem, layout, free
        self.trial = problem.trial(layout, softness=softness)
        field = math.dist(problem.box[:2], problem.box[2:])
        self._unit = min(problem.rho0, field) or problem.rho0
        self.size = 2 * len(free)
        self.limits = [(-1 - field / self._unit, 1 + field / self._unit)] * self.size
        self._at = np.zeros(self.size)

    def positions(self, z: Floats) -> Floats:
        positions = self._start.copy()
        positions[self._free] += self._unit * z[: self.size].reshape(-1, 2)
        return positions

    def hazard(self, z: Floats) -> Floats:
        if self._problem.done:
            raise _Spent
        if (z[: self.size] != self._at).any():
            self._at, positions = z[: self.size].copy(), self.positions(z)
            for sensor in self._free:
                self.trial.move(sensor, positions[sensor])
        return self.trial.hazard()

    def slopes(self, z: Floats, function: Callable[[Floats], Floats]) -> Floats:
        """Return the derivatives of a function of the hazards, as (variables, ...)."""
        self.hazard(z)
        trial, step = self.trial, self._unit * _STEP * np.vstack([np.eye(2), -np.eye(2)])
        around = [function(trial.hazards_with(sensor, trial.positions[sensor] + step)) for sensor in self._free]
        return np.concatenate([(values[:2] - values[2:]) / (2 * _STEP) for values in around])

    def inside(self, hull: tuple[Floats, Floats], extra: int) -> dict[str, Any]:
        """Return the hull's sides as constraints on these variables and `extra` further ones."""
        normals, offsets = hull
        # A start on a side may be outside it by a rounding error, and must still be feasible.
        slack = np.maximum(offsets - self._start[self._free] @ normals.T, 0).ravel() / self._unit
        matrix = np.pad(np.kron(np.eye(len(self._free)), -normals), ((0, 0), (0, extra)))
        return {"type": "ineq", "fun": lambda z: slack + matrix @ z, "jac": lambda _: matrix}


def climb(problem: Problem, layout: Floats, *, polish: bool) -> Floats:
    """Return a local optimum near `layout`. In a `polish`, sensors on targets stay on their cusps."""
    free = list(range(len(layout)))
    if polish and not problem.step:
        free = [sensor for sensor in free if not (problem.targets == layout[sensor]).all(axis=1).any()]
    # A polish needs no hull: projecting its answer onto the hull can only improve it (Theorem 1).
    hull = None if polish else problem.hull
    max_min = len(free) <= MOST_FOR_SLSQP and problem.objective_form == "worst_case"
    pose = _max_min_program if max_min else _surrogate_program
    if free:
        for softness in _SOFTNESSES if problem.step else (0.0,):
            layout = _solve(_Landscape(problem, layout, free, softness), hull, pose)
    return problem.settle(layout)


def win_near_misses(problem: Problem, layout: Floats) -> None:
    """Under a step model, try to detect the targets that are only just missed too, by raising the least margin."""
    sharpest, everyone = _SOFTNESSES[-1], list(range(len(layout)))
    hazard, value = problem.trial(layout, softness=sharpest).hazard(), problem.score(layout)
    # A blurred step's hazard is log(1 + exp(margin / softness)), which is log 2 at the edge of the range.
    wanted = hazard > math.exp(-_NEAR_MISS / sharpest)
    if not (wanted & (hazard < math.log(2))).any():
        return
    for softness in _SOFTNESSES:
        pose = functools.partial(_max_min_program, among=wanted, softness=softness)
        layout = _solve(_Landscape(problem, layout, everyone, softness), None, pose)
    layout = problem.settle(layout)
    if problem.score(layout) > value and not problem.done:
        win_near_misses(problem, layout)  # Others may be within reach now.


def _solve(landscape: _Landscape, hull: tuple[Floats, Floats] | None, pose: Callable[[_Landscape], Program]) -> Floats:
    """Return the layout at the solver's last iterate, even if the effort runs out first."""
    from scipy.optimize import minimize

    small = landscape.size <= 2 * MOST_FOR_SLSQP
    latest = [np.zeros(landscape.size)]
    with contextlib.suppress(_Spent):
        program = pose(landscape)
        if small and hull is not None:
            extra = len(program["x0"]) - landscape.size
            program["constraints"] = [*program.get("constraints", []), landscape.inside(hull, extra)]
        method = "SLSQP" if small else "L-BFGS-B"
        latest.append(
            minimize(**program, method=method, callback=lambda z: latest.append(z.copy()), options=_OPTIONS).x
        )
    return landscape.positions(np.nan_to_num(latest[-1]))


def _surrogate_program(landscape: _Landscape) -> Program:
    """Return the program that maximises the surrogate objective."""
    start, trial = np.zeros(landscape.size), landscape.trial
    unit = -max(abs(float(trial.guide(landscape.hazard(start), 0.0))), _TINY) / _FIRST_LOSS

    def loss(hazard: Floats) -> Floats:
        return trial.guide(hazard, 0.0) / unit

    return {
        "fun": lambda z: float(loss(landscape.hazard(z))),
        "jac": lambda z: landscape.slopes(z, loss),
        "x0": start,
        "bounds": landscape.limits,
    }


def _max_min_program(landscape: _Landscape, among: Any = None, softness: float = 0.0) -> Program:
    """Return the program that maximises a level, the last variable, below the log reward of each of the worst targets.

    Given a mask of targets to choose `among`, the level is below their margins under a blurred step instead.
    """
    start, trial = np.zeros(landscape.size), landscape.trial

    def every(hazard: Floats) -> Floats:
        if among is None:
            return trial.log_rewards(hazard)
        hazard = np.maximum(hazard[..., among], _TINY)
        return (hazard + np.log(-np.expm1(-hazard))) * softness  # The blurred step's inverse.

    first = every(landscape.hazard(start))
    order, down = np.argsort(first), np.append(start, -1.0)
    worst, rest = order[:_MOST_CONSTRAINTS], order[_MOST_CONSTRAINTS:]
    if among is not None:  # Dense targets crowd into the worst few places, so some of the rest stand for all others.
        worst = np.append(worst, rest[:: len(rest) // (_MOST_CONSTRAINTS * _OTHERS) + 1])

    def logs(hazard: Floats) -> Floats:
        return every(hazard)[..., worst]

    above_level = {
        "type": "ineq",
        "fun": lambda z: logs(landscape.hazard(z)) - z[-1],
        "jac": lambda z: np.column_stack([landscape.slopes(z, logs).T, -np.ones(len(worst))]),
    }
    return {
        "fun": lambda z: -z[-1],
        "jac": lambda _: down.copy(),
        "x0": np.append(start, first.min()),
        "bounds": [*landscape.limits, (-math.inf, math.inf)],
        "constraints": [above_level],
    }
