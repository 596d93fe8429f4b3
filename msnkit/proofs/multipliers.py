"""Fit a relaxation's multipliers to a pool of positions. Any are valid, so no bound's truth rests on this.

What is lowered is the *estimate*: the bound that they would give if the pool held the best position. Its maximum over
the pool is softened, so that it has a gradient.
"""

import math
from collections.abc import Iterator

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import TINY
from msnkit.proofs.relaxations import Relaxation
from msnkit.run.run import Run

#: The share of a bound that a fit or a search may miss by, where the gap sets no finer aim.
FINE_PRECISION = 0.002
#: A worst case is bisected until the levels in and out of reach are within this ratio.
LEVEL_RATIO = 1.01
#: A multiplier at 0 has no gradient to leave by, so none is taken below this.
_LEAST_MULTIPLIER = 1e-4
#: Steps in one fit. The pool changes after each fit, so more would be wasted.
_STEPS = 60
#: Adam's last step is this share of its first; and it remembers this much of its gradients, and of their squares.
_SLOWING, _MOMENTUM, _MEMORY = 0.1, 0.7, 0.9
#: Shares below e**-this would be too small for single precision to multiply quickly.
_LEAST_LOG_SHARE = 30.0


def soft_shares(rewards: Floats, count: int, softness: float) -> Floats:
    """Return how a softened maximum divides `count` sensors among positions with these `rewards` (..., positions)."""
    shortfalls = (rewards - rewards.max(axis=-1, keepdims=True)) * (count / (softness + TINY))
    odds = np.exp(np.maximum(shortfalls, -_LEAST_LOG_SHARE))
    return np.asarray(odds * (count / odds.sum(axis=-1, keepdims=True)))


def fitted(
    run: Run, relaxation: Relaxation, pool: Floats, count: int, start: Floats, softness: float
) -> tuple[Floats, float]:
    """Return multipliers (targets,) for `count` sensors, found by L-BFGS, and their estimate.

    `pool` holds each position's hazards, (positions, targets). The maximum is softened by about `softness`.
    """
    from scipy.optimize import minimize

    on_pool, least, chosen = relaxation.on_pool(pool), math.inf, start

    def softened(convex: Floats) -> tuple[float, Floats]:
        nonlocal least, chosen
        multipliers, derivative = relaxation.from_convex(convex)
        rewards, gradient = on_pool(multipliers)
        run.clock.count(cost.CALL + cost.ARITHMETIC * pool.size + cost.INDEXING * len(multipliers))
        estimate = relaxation.constant(multipliers) + count * rewards.max()
        if estimate < least:
            least, chosen = estimate, multipliers.copy()
        shares = soft_shares(rewards, count, softness)
        return estimate / softness + math.log(count / shares.max()), gradient(shares) * (derivative / softness)

    def watch(_: Floats) -> None:
        if run.stop():
            raise StopIteration

    first, limits = relaxation.to_convex(np.maximum(start, _LEAST_MULTIPLIER)), np.tile((0.0, 1.0), (len(start), 1))
    minimize(softened, first, jac=True, method="L-BFGS-B", bounds=limits, callback=watch, options={"maxiter": _STEPS})
    return chosen, least


class Adam:
    """Adam (Kingma and Ba, 2015). Each multiplier moves at its own pace, however faint its gradient."""

    def __init__(self, start: Floats, stride: float) -> None:
        """`stride` is the length of the first step."""
        self._at, self._strides = start.copy(), stride * np.geomspace(1, _SLOWING, _STEPS)
        self._mean, self._square, self._taken = np.zeros_like(start), np.zeros_like(start), 0

    def __iter__(self) -> Iterator[Floats]:
        """Yield the multipliers before each step. The caller may clip them in place."""
        return (self._at for _ in self._strides)

    def step(self, gradient: Floats) -> None:
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient * gradient - self._square)
        stride, self._taken = self._strides[self._taken], self._taken + 1
        stride *= math.sqrt(1 - _MEMORY**self._taken) / (1 - _MOMENTUM**self._taken)
        self._at -= stride * self._mean / np.sqrt(self._square + TINY)


def fitted_together(
    run: Run, relaxation: Relaxation, pools: Floats, count: int, adam: Adam, softness: float
) -> tuple[Floats, Floats]:
    """Return multipliers (problems, targets) and estimates (problems,) for a batch of problems with a pool each."""
    on_pool = relaxation.on_pool(pools.astype(np.float32))
    least, chosen = np.full(len(pools), np.inf), np.empty((len(pools), pools.shape[2]))
    for multipliers in adam:
        rewards, gradient = on_pool(multipliers)
        estimates = relaxation.constant(multipliers) + count * rewards.max(axis=1)
        better = estimates < least
        least[better], chosen[better] = estimates[better], multipliers[better]
        adam.step(gradient(soft_shares(rewards, count, softness)))
        np.clip(multipliers, _LEAST_MULTIPLIER, 1.0, out=multipliers)
        run.clock.count(cost.ROUTINE + pools.size + cost.INDEXING * multipliers.size)
    return chosen, least
