"""How much floating point is allowed for, wherever two numbers are compared."""

import math
from typing import Any

#: Bounds are raised by this share, to stay above the rounding errors of any evaluation.
SAFETY = 1e-12
#: The smallest gap that a search tries for, since SAFETY keeps a smaller one from closing.
_FINEST_GAP = 10 * SAFETY
#: A search aims for this share of the gap, so that printing the positions cannot tip the result out of it.
_SHARE_OF_GAP = 1 - 1e-4
#: The most, as a share, that a distance or a range loses in the few operations that make it.
LAST_PLACE = 1e-15
#: A distance that is worked out from coordinates is wrong by less than this share of the largest of them.
#: It is at least 64 units in the last place.
DISTANCE_ERROR = 2.0**-46
#: A floor for a divisor that may be 0. It is below every real length and its square, and safe to divide by.
TINY = 1e-200
#: A figure that is short of a level by this share has only been rounded. It is well inside SAFETY.
TIE = SAFETY / 10
#: A value is above its bound only if by more than this share, which allows for a plugin's own rounding; and by more
#: than numbers so small that they have lost their precision.
_BEYOND_ROUNDING, _SUBNORMAL = 1e-9, 1e-300


def exceeds(value: Any, bound: Any) -> Any:
    """Whether values are above their upper bounds by more than rounding can explain."""
    return value > bound * (1 + _BEYOND_ROUNDING) + _SUBNORMAL


def cutoff_for(value: float, gap: float) -> float:
    """Return the bound at or below which a node is pruned, as nothing in it beats `value` by more than the gap."""
    return max(value, 0.0) / (1 - max(gap, _FINEST_GAP) * _SHARE_OF_GAP)


def least_meeting(level: float) -> float:
    """Return the least value that counts as reaching a required `level`."""
    return level * (1 - TIE)


def least_probability(threshold: float) -> float:
    """Return the least probability that counts as reaching a threshold, allowing for rounding through its hazard."""
    if threshold == 1:
        return 1.0
    return threshold - TIE * min(threshold, 1 - threshold) - 2 * math.ulp(threshold)


def hazard_needed(threshold: float) -> float:
    """Return a hazard below which no evaluation can count as reaching a threshold."""
    least = least_probability(threshold)
    return -math.log1p(-(least - math.ulp(least))) * (1 - SAFETY)
