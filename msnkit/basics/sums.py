"""The values that a sum of some of the weights can take (B22)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from msnkit.basics.arrays import BLOCK, Floats, chunks
from msnkit.basics.rounding import SAFETY, TIE, TINY

#: Every sum is listed if there are no more than this.
_MOST_LISTED = 1 << 14
#: Otherwise weights are taken for multiples of a step, if one goes into the least of them no more often than this.
_FINEST_STEP = 1000


def rounding_to_sums(weights: Floats | None) -> Callable[[Any], Any]:
    """Return a function that rounds upper bounds down to a sum of some weights; with no weights, the identity."""
    if weights is None:
        return lambda bounds: bounds
    different, counts = np.unique(weights[weights > 0], return_counts=True)
    if np.log(counts + 1).sum() <= math.log(_MOST_LISTED):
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
    """Return the longest step of which each of the ascending weights is a multiple, but for rounding."""
    if different[0] < TINY * different[-1]:  # Their ratio might overflow.
        return None
    ratios, parts = different / different[0], np.arange(1, _FINEST_STEP + 1)
    for some in chunks(len(ratios), BLOCK):
        multiples = np.outer(parts, ratios[some])
        parts = parts[(np.abs(np.rint(multiples) / multiples - 1) <= TIE).all(axis=1)]
    return float(different[0] / parts[0]) if len(parts) else None
