"""The values that a sum of some of the weights can take (B22)."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import SAFETY

#: Every sum is listed if there are no more than this.
_MOST_LISTED = 1 << 14
#: Otherwise weights are taken for multiples of a step, if there are no more different ones than the first, and the
#: step goes into the least no more often than the second; to within a tenth of SAFETY.
_MOST_DIFFERENT, _FINEST_STEP = 1000, 1000


def rounding_to_sums(weights: Floats | None) -> Callable[[Any], Any]:
    """Return a function that rounds upper bounds down to a sum of some weights; with no weights, the identity."""
    different, counts = np.unique(np.empty(0) if weights is None else weights[weights > 0], return_counts=True)
    if len(different) and np.log(counts + 1).sum() <= math.log(_MOST_LISTED):
        sums = np.zeros(1)
        for weight, count in zip(different, counts, strict=True):
            sums = np.unique(np.add.outer(sums, weight * np.arange(count + 1)))
        return lambda bounds: _lowered(bounds, sums[np.searchsorted(sums, bounds * (1 + SAFETY), "right") - 1])
    if step := _common_step(different):
        return lambda bounds: _lowered(bounds, np.floor(bounds * (1 + SAFETY) / step) * step)
    return lambda bounds: bounds


def _lowered(bounds: Any, sums: Any) -> Any:
    return np.minimum(bounds, sums * (1 + SAFETY))


def _common_step(different: Floats) -> float | None:
    if not 0 < len(different) <= _MOST_DIFFERENT:
        return None
    ratios = different / different[0]
    parts = math.lcm(*(Fraction(ratio).limit_denominator(_FINEST_STEP).denominator for ratio in ratios.tolist()))
    if parts > _FINEST_STEP or (np.abs(np.rint(ratios * parts) / (ratios * parts) - 1) > SAFETY / 10).any():
        return None
    return float(different[0]) / parts
