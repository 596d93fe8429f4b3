"""The least of any stretch of an array, in constant time."""

import numpy as np

from msnkit.basics.arrays import Floats, Ints


class Minima:
    """A sparse table: row k holds the least of each 2**k neighbours, and two such stretches cover any other."""

    def __init__(self, values: Floats, longest: int | None = None) -> None:
        """It serves stretches of any length, or of up to `longest` values."""
        lengths = np.arange(1, (longest or len(values)) + 1)
        rows = [values]
        while (width := 1 << (len(rows) - 1)) * 2 <= len(lengths):
            rows.append(np.append(np.minimum(rows[-1][:-width], rows[-1][width:]), rows[-1][-width:]))
        self._rows = np.concatenate(rows)
        #: For each length less one: where its row starts, and how far along the second stretch begins.
        levels = np.frexp(lengths)[1].astype(np.intp) - 1
        self._starts, self._shifts = levels * len(values), lengths - (1 << levels)

    def between(self, first: Ints, last: Ints) -> Floats:
        """Return the least of each stretch. Both ends count."""
        length = last - first
        at = self._starts.take(length) + first
        least: Floats = np.minimum(self._rows.take(at), self._rows.take(at + self._shifts.take(length)))
        return least
