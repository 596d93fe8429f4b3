"""Regrouping: annealing on the scarcer role alone, with all the other sensors chosen greedily at each step.

A source is worth little away from its receivers, so moving one sensor at a time seldom takes it anywhere new.
"""

import math

import numpy as np

from msnkit import Floats, Problem
from msnkit_plugins.heuristics.annealing import FAR_SHARE, HOT, POOL_STRIDES, SOFTNESS, STEPS, temperature

#: Each step scores every point of the pool against every target, so it is too slow with more of either.
_MOST_POOL, _MOST_TARGETS = 240, 600
#: As good as infinite: a sensor so many ranges away adds nothing, and such a hazard is certain detection.
_HUGE = 1e6


def can_regroup(problem: Problem) -> bool:
    """Return whether the problem is a sum over few enough targets, with a network of two roles in open water."""
    plain = problem.smooth and problem.objective_form == "sum" and not problem.one_sided
    return plain and len(set(problem.roles)) == 2 and len(problem.roles) > 2 and len(problem.targets) <= _MOST_TARGETS


def regroup(problem: Problem, layout: Floats) -> Floats:
    """Return the best layout (sensors, 2) that is met on the way from `layout`."""
    random, roles = problem.random, np.array(problem.roles)
    is_scarce = roles == min(problem.roles, key=problem.roles.count)
    scarce, others = np.flatnonzero(is_scarce).tolist(), np.flatnonzero(~is_scarce).tolist()
    # In a rugged sea a good position may be anywhere, and a fresh pool leads each start to another optimum.
    anywhere = random.uniform(problem.box[:2], problem.box[2:], (_MOST_POOL * problem.rugged, 2))
    pool = problem.repair(np.vstack([_targets_and_midpoints(problem), layout[others], anywhere]))
    # The other sensors are parked far away, so that the trial gives what one of them would add at each point.
    parked = np.where(is_scarce[:, None], layout, _HUGE * problem.rho0 + problem.box[2:])
    trial = problem.trial(parked, softness=SOFTNESS)
    # A target's worth is the objective when it alone is detected.
    worth = trial.guide(_HUGE * np.eye(len(trial.hazard())), 1.0)
    best_value, best_layout, current_value, step = -math.inf, layout.copy(), -math.inf, 0
    while (cooled := max(step / (STEPS * len(scarce)), problem.used)) < 1 and not problem.done:
        sensor, step = scarce[step % len(scarce)], step + 1
        before = trial.positions[sensor].copy()
        if step > 1:
            nearby = before + problem.rho0 * 10 ** random.uniform(*POOL_STRIDES) * random.normal(size=2)
            trial.move(sensor, random.choice(pool) if random.random() < FAR_SHARE else problem.repair(nearby[None])[0])
        hazard = trial.hazard()
        misses = np.exp(hazard - trial.hazards_with(others[0], pool))
        chosen, missed_worth = _choose_greedily(misses, worth * np.exp(-hazard), len(others))
        value = float(worth.sum()) - missed_worth
        if value < current_value + value / len(scarce) * temperature(HOT, cooled) * math.log(1 - random.random()):
            trial.move(sensor, before)
            continue
        current_value = value
        if value > best_value:
            best_value, best_layout[scarce], best_layout[others] = value, trial.positions[scarce], pool[chosen]
    return problem.settle(best_layout)


def _targets_and_midpoints(problem: Problem) -> Floats:
    """Return a sample (n, 2) of the targets and of the points halfway between each and its nearest neighbour."""
    targets = np.unique(problem.targets, axis=0)
    apart = np.linalg.norm(targets[:, None] - targets, axis=-1) + np.diag(np.full(len(targets), np.inf))
    points = np.unique(np.vstack([targets, (targets + targets[apart.argmin(axis=1)]) / 2]), axis=0)
    return problem.random.permutation(points)[:_MOST_POOL]


def _choose_greedily(misses: Floats, worth: Floats, count: int) -> tuple[list[int], float]:
    """Return `count` points, and the worth that they still miss.

    `misses` (points, targets) is the chance that a sensor at a point misses a target, whose `worth` is (targets,).
    """
    chosen = []
    for _ in range(count):
        chosen.append(int((misses @ worth).argmin()))
        worth = worth * misses[chosen[-1]]
    return chosen, float(worth.sum())
