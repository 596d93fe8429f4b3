"""Each supported operation on intervals (B5).

An interval holds every *number* that the operation gives, in floating point, for numbers in its operands. Where it may
give NaN instead, the interval is also marked `doubtful`. NaN would spoil a probability anyway, so the mark matters
only to what can turn NaN back into a number: a comparison.

Zero has two signs, which division, powers and arctan2 tell apart. So -0 counts as less than +0.

Sums, products and roots are correctly rounded, so they keep the order of their operands and need no margin.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.rounding import SAFETY
from msnkit.intervals.extremes import Minima

#: Other functions are out by a few units in the last place, so their ends move outward by this share.
_MARGIN = 2e-15


class Unboundable(Exception):
    """A formula did something that has no rule here. The message names it."""


class Ends(NamedTuple):
    """For a plain number or array, `low` is `high`. For a condition they say whether it surely, and possibly, holds."""

    low: Any
    high: Any
    doubtful: Bools | None = None


Rule = Callable[..., Ends]


def either(first: Bools | None, second: Bools | None) -> Bools | None:
    """Return where either mark is set. None stands for false everywhere."""
    if first is None:
        return second
    if second is None:
        return first
    return first | second


def _finite(*arrays: Any) -> bool:
    return all(math.isfinite(np.sum(array)) for array in arrays)


def _cleaned(low: Any, high: Any, doubtful: Bools | None = None) -> Ends:
    """An end that is NaN, as from inf - inf, becomes infinite."""
    if _finite(low, high):
        return Ends(low, high, doubtful)
    lost = np.isnan(low) | np.isnan(high) | ((low == -np.inf) & (high == np.inf))
    if not np.any(lost):
        return Ends(low, high, doubtful)
    return Ends(np.fmax(low, -np.inf), np.fmin(high, np.inf), either(doubtful, lost))


def _widened(ends: Ends) -> Ends:
    if np.min(ends.low, initial=0.0) >= 0:  # As a probability is, which saves two thirds of the work.
        return Ends(ends.low * (1 - _MARGIN), ends.high * (1 + _MARGIN), ends.doubtful)
    low = np.minimum(ends.low * (1 - _MARGIN), ends.low * (1 + _MARGIN))
    return Ends(low, np.maximum(ends.high * (1 - _MARGIN), ends.high * (1 + _MARGIN)), ends.doubtful)


def _anything_where(where: Any, ends: Ends, least: float = -np.inf, most: float = np.inf) -> Ends:
    if not np.any(where):
        return ends
    return Ends(np.where(where, least, ends.low), np.where(where, most, ends.high), either(ends.doubtful, where))


def _least(*values: Any) -> Any:
    """Return the least of the values that are numbers. It is -0 if any that is 0 or NaN may be negative."""
    least = functools.reduce(np.fmin, values)
    if np.all(least) or least.dtype == np.bool_:
        return least
    return np.where((least == 0) & _any_signed(values, negative=True), -0.0, least)


def _greatest(*values: Any) -> Any:
    """Return the greatest of the values that are numbers. It is +0 if any that is 0 or NaN may be positive."""
    greatest = functools.reduce(np.fmax, values)
    if np.all(greatest) or greatest.dtype == np.bool_:
        return greatest
    return np.where((greatest == 0) & _any_signed(values, negative=False), 0.0, greatest)


def _any_signed(values: tuple[Any, ...], *, negative: bool) -> Any:
    return functools.reduce(np.logical_or, ((np.signbit(value) == negative) | np.isnan(value) for value in values))


def _at_corners(function: np.ufunc, a: Ends, b: Ends) -> Ends:
    """For a function that only rises or only falls with each operand while the other is held."""
    firsts, seconds = ([one.low] if one.low is one.high else [one.low, one.high] for one in (a, b))
    values = [function(first, second, dtype=np.float64) for first in firsts for second in seconds]
    low, high = _least(*values), _greatest(*values)
    if _finite(*values):
        return Ends(low, high)
    # A corner such as 0 * inf is no number, and those beside it are covered by the other corners.
    return _cleaned(low, high, functools.reduce(np.logical_or, map(np.isnan, values)))


def monotone(function: np.ufunc, least: float = -np.inf, most: float = np.inf, *, rises: bool = True) -> Rule:
    """For a function that only rises, or only falls, and is defined from `least` to `most`."""

    def rule(a: Ends) -> Ends:
        low, high, outside = a.low, a.high, None
        if (least > -np.inf and np.any(low < least)) or (most < np.inf and np.any(high > most)):
            outside = (low < least) | (high > most)
            low, high = np.clip(low, least, most), np.clip(high, least, most)
        low, high = function(low, dtype=np.float64), function(high, dtype=np.float64)
        return _widened(Ends(low, high, outside) if rises else Ends(high, low, outside))

    return rule


def keeps_order(function: Callable[..., Any]) -> Rule:
    """For a function that never falls with any operand, even after rounding."""
    return lambda *operands: _cleaned(function(*(a.low for a in operands)), function(*(a.high for a in operands)))


def choice(function: np.ufunc) -> Rule:
    """For minimum and maximum, which may give either of two zeros."""

    def rule(a: Ends, b: Ends) -> Ends:
        low, high, doubtful = keeps_order(function)(a, b)
        if np.asarray(low).dtype == np.bool_ or (np.all(low) and np.all(high)):
            return Ends(low, high, doubtful)
        negative_zero, positive_zero = (_holds(a, zero) | _holds(b, zero) for zero in (-0.0, 0.0))
        return Ends(
            np.where((low == 0) & negative_zero, -0.0, low), np.where((high == 0) & positive_zero, 0.0, high), doubtful
        )

    return rule


def _holds(a: Ends, zero: float) -> Any:
    """Whether the interval holds the zero of that sign."""
    if np.signbit(zero):
        return np.signbit(a.low) & (a.high >= 0)
    return (a.low <= 0) & ~np.signbit(a.high)


def negative(a: Ends) -> Ends:
    return Ends(np.negative(a.high), np.negative(a.low))


def subtract(a: Ends, b: Ends) -> Ends:
    return _cleaned(np.subtract(a.low, b.high), np.subtract(a.high, b.low))


def multiply(a: Ends, b: Ends) -> Ends:
    if np.asarray(a.low).dtype == np.asarray(b.low).dtype == np.bool_:
        return Ends(a.low & b.low, a.high & b.high)
    return _at_corners(np.multiply, a, b)


def _spans_zero(a: Ends) -> Any:
    """An end of 0 is on the side that its sign says, as it is for division."""
    return np.signbit(a.low) != np.signbit(a.high)


def divide(a: Ends, b: Ends) -> Ends:
    return _anything_where(_spans_zero(b), _at_corners(np.true_divide, a, b))


def absolute(a: Ends) -> Ends:
    low, high = np.asarray(a.low, dtype=np.float64), np.asarray(a.high, dtype=np.float64)
    return Ends(np.abs(np.clip(0.0, low, high)), np.maximum(np.abs(low), np.abs(high)))


def square(a: Ends) -> Ends:
    size = absolute(a)
    return Ends(np.square(size.low), np.square(size.high))


def sqrt(a: Ends) -> Ends:
    negative_part = a.low < 0
    if not np.any(negative_part):
        return Ends(np.sqrt(a.low), np.sqrt(a.high))
    return Ends(
        np.sqrt(np.where(negative_part, -0.0, a.low)), np.sqrt(np.where(a.high < 0, 0.0, a.high)), negative_part
    )


def power(a: Ends, b: Ends) -> Ends:
    below = np.signbit(a.low)
    if not np.any(below):
        return _widened(_at_corners(np.power, a, b))
    # A base of 0 or more takes any power. Below 0, only whole powers give a number.
    above = _at_corners(np.power, Ends(np.abs(np.maximum(a.low, 0.0)), np.abs(np.maximum(a.high, 0.0))), b)
    if b.low is not b.high:
        return _widened(_anything_where(below, above))
    whole = below & (np.rint(b.low) == b.low)
    under = _at_corners(np.power, Ends(-np.abs(np.minimum(a.low, 0.0)), -np.abs(np.minimum(a.high, 0.0))), b)
    both = whole & ~np.signbit(a.high)
    low = np.where(both, _least(under.low, above.low), np.where(whole, under.low, above.low))
    high = np.where(both, _greatest(under.high, above.high), np.where(whole, under.high, above.high))
    low = np.where(below & (low == 0), -0.0, low)  # NumPy takes x ** 0.5 as a root, and that of -0 is -0.
    # A fractional power of minus infinity is a number too.
    ends = Ends(low, high, either(above.doubtful, below & ~whole))
    return _widened(_anything_where(~whole & (a.low == -np.inf), ends))


def hypot(a: Ends, b: Ends) -> Ends:
    return _widened(keeps_order(np.hypot)(absolute(a), absolute(b)))


def soft_maximum(function: np.ufunc) -> Rule:
    """For logaddexp, whose result can be near 0 with an error that is not."""

    def rule(a: Ends, b: Ends) -> Ends:
        ends = _widened(keeps_order(function)(a, b))
        return Ends(
            ends.low - _MARGIN * (ends.low < 0), ends.high + _MARGIN * (np.maximum(a.low, b.low) < 0), ends.doubtful
        )

    return rule


def _holds_turn(a: Ends, angle: float, period: float) -> Any:
    """Whether the interval holds `angle` plus any multiple of `period`. A near miss counts, which errs wide."""
    slack = SAFETY * (1 + np.abs(a.low) + np.abs(a.high))
    return ~(np.floor((a.high + slack - angle) / period) < np.ceil((a.low - slack - angle) / period))


def wave(function: np.ufunc, peak: float) -> Rule:
    """For sin and cos."""

    def rule(a: Ends) -> Ends:
        first, last = function(a.low, dtype=np.float64), function(a.high, dtype=np.float64)
        ends = _widened(Ends(_least(first, last), _greatest(first, last)))
        low = np.where(_holds_turn(a, peak + math.pi, math.tau), -1.0, np.maximum(ends.low, -1.0))
        high = np.where(_holds_turn(a, peak, math.tau), 1.0, np.minimum(ends.high, 1.0))
        return Ends(low, high, None if _finite(a.low, a.high) else np.isnan(first + last))

    return rule


def tan(a: Ends) -> Ends:
    return _anything_where(_holds_turn(a, math.pi / 2, math.pi), monotone(np.tan)(a))


def arctan2(y: Ends, x: Ends) -> Ends:
    # Across the negative x axis the angle jumps, and round the origin it is anything.
    jumps = _spans_zero(y) & (x.low <= 0)
    ends = _widened(_at_corners(np.arctan2, y, x))
    return Ends(np.where(jumps, -math.pi, ends.low), np.where(jumps, math.pi, ends.high), ends.doubtful)


def _undecided_where(doubtful: Bools | None, surely: Any, possibly: Any) -> Ends:
    if doubtful is None:
        return Ends(surely, possibly)
    return Ends(surely & ~doubtful, possibly | doubtful)


def below(compare: np.ufunc) -> Rule:
    """For < and <=."""
    return lambda a, b: _undecided_where(either(a.doubtful, b.doubtful), compare(a.high, b.low), compare(a.low, b.high))


def equal(a: Ends, b: Ends) -> Ends:
    surely = (a.low == b.high) & (a.high == b.low)
    return _undecided_where(either(a.doubtful, b.doubtful), surely, (a.low <= b.high) & (b.low <= a.high))


def negation(a: Ends) -> Ends:
    condition = truth(a)
    return Ends(np.logical_not(condition.high), np.logical_not(condition.low))


def truth(a: Ends) -> Ends:
    """As a condition: any number but 0 is true."""
    if np.asarray(a.low).dtype == np.bool_:
        return a
    zero = equal(a, Ends(0.0, 0.0))
    return Ends(np.logical_not(zero.high), np.logical_not(zero.low))


def connective(function: np.ufunc) -> Rule:
    """For and, and or."""
    return lambda a, b: Ends(function(truth(a).low, truth(b).low), function(truth(a).high, truth(b).high))


def where(condition: Ends, a: Ends, b: Ends) -> Ends:
    """Where the condition is undecided, both branches count."""
    surely, possibly, _ = truth(condition)
    # A branch that is a plain NaN has no number to add.
    low = np.where(surely, a.low, np.where(possibly, _least(a.low, b.low), b.low))
    high = np.where(surely, a.high, np.where(possibly, _greatest(a.high, b.high), b.high))
    doubtful = None
    for taken, branch in ((possibly, a), (np.logical_not(surely), b)):
        if branch.doubtful is not None:
            doubtful = either(doubtful, taken & branch.doubtful)
    return _cleaned(low, high, doubtful)


@functools.lru_cache(maxsize=16)
def _node_extremes(xp: bytes, fp: bytes) -> tuple[Minima, Minima]:
    """The least values at the nodes, and the least of their negatives.

    Just beside a node, rounding may overshoot it.
    """
    x, y = np.frombuffer(xp), np.frombuffer(fp)
    if not (np.diff(x) >= 0).all() or np.isnan(y).any():
        raise Unboundable("numpy.interp with nodes that are not in ascending order, or are NaN")
    beside = [y, *(np.interp(np.nextafter(x, way), x, y) for way in (-np.inf, np.inf))]
    return Minima(np.fmin.reduce(beside)), Minima(-np.fmax.reduce(beside))


def interp(a: Ends, xp: Floats, fp: Floats, left: float | None, right: float | None) -> Ends:
    least, most = _node_extremes(xp.tobytes(), fp.tobytes())
    first, last = np.interp(a.low, xp, fp, left, right), np.interp(a.high, xp, fp, left, right)
    low, high = np.asarray(np.minimum(first, last)), np.asarray(np.maximum(first, last))
    start, end = np.searchsorted(xp, a.low, "left"), np.searchsorted(xp, a.high, "right")
    between = np.flatnonzero(end > start)
    start, end = np.broadcast_to(start, low.shape).take(between), np.broadcast_to(end, low.shape).take(between) - 1
    low.put(between, np.minimum(low.take(between), least.between(start, end)))
    high.put(between, np.maximum(high.take(between), -most.between(start, end)))
    # Interpolation gives -0 only if something that it starts from is negative.
    signed = np.signbit(fp).any() or any(end is not None and np.signbit(end) for end in (left, right))
    return _cleaned(np.where(signed & (low == 0), -0.0, low), high + 0.0)
