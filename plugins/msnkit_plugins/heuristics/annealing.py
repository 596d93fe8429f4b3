"""Simulated annealing, which takes a layout out of the local optimum that moving one sensor at a time leaves it in."""

import math

import numpy as np

from msnkit import Floats, Problem, Trial

#: A step model is blurred over this share of its range, so that a near miss counts for something.
SOFTNESS = 0.06
#: Steps for each sensor, which is enough to find a basin for a local search to finish.
STEPS = 150
#: A first temperature that melts a layout, as a share of what one sensor is worth.
HOT = 0.045
#: The temperature falls to 0 as this power of the steps that are left, so that most steps are taken cool.
_COOLING_POWER = 2.5
#: What one sensor is worth to the logarithm of a worst case, which has no natural scale.
_LOGARITHMIC_WORTH = 10.0
#: This share of the moves goes anywhere in the pool, so that a sensor can leave its neighbourhood.
FAR_SHARE = 1 / 3
#: The lengths of the other moves, as powers of ten of a range: to points of the pool, and to any point.
POOL_STRIDES, _FREE_STRIDES = (-1.2, 0.3), (-2.5, -0.5)
#: After this share of the cooling the layout's shape is settled, and moves leave the pool to fine-tune it.
_LEAVE_POOL = 0.65
#: The pool holds as many targets as make this many lines of sight, which the core can remember.
_MOST_SIGHTS = 100_000_000
#: It also holds so many random points, for layouts that need a sensor between the targets.
_RANDOM_POINTS = 200
#: Positions tried in one step. Fewer would be mostly the interpreter's overhead, and more would leave fewer steps.
_BATCH = 12
#: One step in so many lets two sensors of different roles change places, which single moves cannot do.
_SWAP_EVERY = 10


def temperature(first: float, cooled: float) -> float:
    """Return the temperature when the share `cooled` of the steps has been taken."""
    return first * math.pow(1 - cooled, _COOLING_POWER)


class Annealer:
    """Each step takes one sensor and draws its next position from a batch, with Boltzmann probabilities.

    Positions come first from a fixed pool. That is mostly the targets, where good layouts put sensors and whose
    lines of sight the core remembers. As the layout cools, they come from anywhere near the sensor.
    """

    def __init__(self, problem: Problem) -> None:
        from scipy.spatial import KDTree

        self._problem, self._random = problem, problem.random
        self._roles = np.unique(problem.roles, return_inverse=True)[1]
        low, high = problem.box[:2], problem.box[2:]
        scattered = self._random.uniform(low, high, (_RANDOM_POINTS, 2))
        targets = self._random.permutation(problem.targets)[: _MOST_SIGHTS // len(problem.targets)]
        self._pool = problem.repair(np.vstack([targets, scattered])) if problem.sites is None else problem.sites
        self._tree = KDTree(self._pool)
        self._stride = min(problem.rho0, math.dist(low, high)) or problem.rho0

    def random_layout(self) -> Floats:
        """Return a random legal layout, (sensors, 2)."""
        return self._problem.settle(self._pool[self._random.integers(len(self._pool), size=len(self._roles))])

    def perturb(self, layout: Floats) -> Floats:
        """Return a layout with one sensor thrown anywhere, and each of the others moved to its best reply."""
        random, roles = self._random, self._roles
        trial = self._problem.trial(layout, softness=SOFTNESS, rough=True)
        # Choosing the role first gives the scarcer sensors, on which more depends, their share of throws.
        thrown = int(random.choice(np.flatnonzero(roles == random.integers(roles.max() + 1))))
        trial.move(thrown, random.choice(self._pool))
        for sensor in random.permutation(np.delete(np.arange(len(layout)), thrown)).tolist():
            points = np.vstack([trial.positions[sensor], random.permutation(self._pool)[:_BATCH]])
            trial.move(sensor, points[trial.guide(trial.hazards_with(sensor, points), 1.0).argmax()])
        # The shortest of moves frees sensors from the cusps at targets, where slopes mislead.
        nudges = random.normal(0, self._stride * 10 ** min(_FREE_STRIDES), layout.shape)
        return self._problem.settle(trial.positions + nudges)

    def cool(self, layout: Floats, steps: int, first_temperature: float, *, sketch: bool = False) -> Floats:
        """Return a layout after `steps` steps of annealing, or after fewer if the effort left requires it."""
        problem, random = self._problem, self._random
        trial = problem.trial(layout, softness=SOFTNESS, rough=True, sketch=sketch)
        step, cooled = 0, 0.0
        while cooled < 1 and not problem.done:
            step += 1
            cooled = max(step / steps, problem.used)
            current = float(trial.guide(trial.hazard(), cooled))
            worth = _LOGARITHMIC_WORTH if problem.objective_form == "worst_case" else current / len(layout)
            noise = worth * temperature(first_temperature, cooled)
            sensor = int(random.integers(len(layout)))
            if self._roles.any() and step % _SWAP_EVERY == 0:
                self._try_swap(trial, sensor, current + noise * math.log(1 - random.random()), cooled)
                continue
            points = self._candidates(trial.positions[sensor], cooled)
            points = points[trial.clear(sensor, points)]
            if len(points):
                scores = np.append(trial.guide(trial.hazards_with(sensor, points), cooled), current)
                # The highest score after adding Gumbel noise is a draw with Boltzmann probabilities.
                pick = int((scores + noise * random.gumbel(size=len(scores))).argmax())
                if pick < len(points):
                    trial.move(sensor, points[pick])
        return problem.settle(trial.positions)

    def _try_swap(self, trial: Trial, sensor: int, least: float, cooled: float) -> None:
        """Let a sensor change places with one of another role, if the layout then still scores `least`."""
        other = int(self._random.choice(np.flatnonzero(self._roles != self._roles[sensor])))
        here, there = trial.positions[[sensor, other]]
        trial.move(sensor, there)
        trial.move(other, here)
        if trial.guide(trial.hazard(), cooled) < least:
            trial.move(sensor, here)
            trial.move(other, there)

    def _candidates(self, position: Floats, cooled: float) -> Floats:
        """Return legal positions (n, 2) for a sensor to move to from `position`."""
        if cooled > _LEAVE_POOL and self._problem.sites is None:
            points = self._around(position, _FREE_STRIDES)
            return points[self._problem.legal(points)]
        rows = self._tree.query(self._around(position, POOL_STRIDES))[1]
        far = int(_BATCH * FAR_SHARE)
        rows[:far] = self._random.integers(len(self._pool), size=far)
        pooled: Floats = self._pool[np.unique(rows)]
        return pooled

    def _around(self, position: Floats, strides: tuple[float, float]) -> Floats:
        lengths = self._stride * 10 ** self._random.uniform(*strides, (_BATCH, 1))
        return position + lengths * self._random.normal(size=(_BATCH, 2))
