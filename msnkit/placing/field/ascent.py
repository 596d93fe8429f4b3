"""Limited-memory BFGS, with a cap on each step.

SciPy's line search fails on the rounding of the kernel's tables, and then leaves gaps in a barrier.
"""

import collections
from collections.abc import Callable

import numpy as np

from msnkit.basics.arrays import Floats

#: The steps that it remembers.
_MEMORY = 8
#: It ends when so many steps together gain less than the tolerance, or so many ever shorter tries of one gain nothing.
_WINDOW = 4


def ascend(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    *,
    stride: float,
    tolerance: float,
    more: Callable[[list[float]], bool],
) -> Floats:
    """Return a point uphill of `start`. No coordinate moves over `stride` in a step.

    `function` gives a value and its gradient. `more` is asked before each step, and is told the values so far.
    """
    point, (value, gradient) = start, function(start)
    values, memory = [value], collections.deque[tuple[Floats, Floats, float]](maxlen=_MEMORY)
    while gradient.any() and more(values) and (len(values) <= _WINDOW or value - values[-1 - _WINDOW] > tolerance):
        step, parts = gradient.copy(), []
        for moved, bent, product in reversed(memory):
            parts.append(np.vdot(moved, step) / product)
            step -= parts[-1] * bent
        if memory:
            _, bent, product = memory[-1]
            step *= product / np.vdot(bent, bent)
        else:
            step *= stride / 3 / np.abs(step).max()
        for (moved, bent, product), part in zip(memory, reversed(parts), strict=True):
            step += (part - np.vdot(bent, step) / product) * moved
        step *= min(1.0, stride / np.abs(step).max())
        for _ in range(_WINDOW):
            found, slope = function(point + step)
            if found > value:
                break
            step /= 4
        else:
            break
        if (product := float(np.vdot(step, gradient - slope))) > 0:
            memory.append((step, gradient - slope, product))
        point, value, gradient = point + step, found, slope
        values.append(value)
    return point
