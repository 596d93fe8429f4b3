"""The nodes of a table of squared distances.

They are the floats whose low mantissa bits are zero. So they are spaced almost geometrically, the error is the same at
every scale, and a float's bits give its cell and its place in it with no logarithm.
"""

import math

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import LAST_PLACE
from msnkit.geometry.space import ENDLESS
from msnkit.intervals.interval import Interval


class Axis:
    """Nodes from 2**low to 2**high, 2**bits of them to an octave. The end cells also stand for all beyond them."""

    def __init__(self, low: int, high: int, bits: int) -> None:
        self.low, self.high, self.bits = low, high, bits
        self.size = ((high - low) << bits) + 1
        self._first = int(np.float64(2.0**low).view(np.int64))
        self._last = math.nextafter(2.0**high, 0)
        self._shift = np.finfo(np.float64).nmant - bits

    def nodes(self) -> Floats:
        return (self._first + (np.arange(self.size, dtype=np.int64) << self._shift)).view(np.float64)

    def distances(self) -> Interval:
        """Return the distances that each cell stands for."""
        inner = np.sqrt(self.nodes()[1:-1])
        return Interval(np.append(0.0, inner * (1 - LAST_PLACE)), np.append(inner * (1 + LAST_PLACE), 2 * ENDLESS))

    def _offsets(self, values: Floats) -> Ints:
        offsets = np.clip(values, 2.0**self.low, self._last).view(np.int64)
        offsets -= self._first
        return offsets

    def cells(self, values: Floats) -> Ints:
        return self._offsets(values) >> self._shift

    def locate(self, values: Floats) -> tuple[Ints, Floats]:
        """Return each value's cell, and how far through it the value lies."""
        cell = self._offsets(values)
        fraction = (cell & ((1 << self._shift) - 1)).astype(np.float64)
        fraction *= 2.0**-self._shift
        cell >>= self._shift
        return cell, fraction
