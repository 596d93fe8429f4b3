"""The boxes that are still to be split, best bound first, in bounded memory."""

import math

import numpy as np

from msnkit.basics.arrays import Floats

#: Some two million sectors for one sensor. A search that needs more would not close in any reasonable time.
MOST_BYTES = 128 << 20
#: Rows kept at hand. Taking a batch costs time in proportion to this, not to the whole frontier.
_HOT = 1 << 14


class Frontier:
    """Rows of numbers whose first column is a bound. No bound is ever forgotten: see `dropped`.

    The best rows are *hot*, in one small array. The *cold* rest wait in pieces until the hot ones run out.
    """

    def __init__(self, columns: int) -> None:
        self._hot = np.empty((0, columns))
        self._cold: list[Floats] = []
        self._cold_rows = 0
        self._cold_top = -math.inf
        self._most_rows = max(8, MOST_BYTES // (8 * columns))
        #: The highest bound of all the rows that were dropped unsplit.
        self.dropped = 0.0
        #: The part of `dropped` that is owed to the memory limit.
        self.overflow = 0.0

    def __len__(self) -> int:
        return len(self._hot) + self._cold_rows

    def drop(self, bounds: Floats) -> None:
        self.dropped = max(self.dropped, float(bounds.max(initial=0.0)))

    def above(self, rows: Floats, cutoff: float) -> Floats:
        """Return the rows whose bound exceeds `cutoff`. The rest are dropped."""
        keep = rows[:, 0] > cutoff
        if keep.all():
            return rows
        self.drop(rows[~keep, 0])
        return rows[keep]

    def push(self, rows: Floats) -> None:
        if self._cold:
            low = rows[:, 0] < self._cold_top
            self._set_aside(rows[low])
            rows = rows[~low]
        self._hot = np.concatenate([rows, self._hot])
        if len(self._hot) > 2 * _HOT:
            self._hot, rest = _best(self._hot, _HOT)
            self._set_aside(rest)
        if len(self) > self._most_rows:
            kept, rest = _best(self._everything(), self._most_rows // 2)
            self.drop(rest[:, 0])
            self.overflow = max(self.overflow, float(rest[:, 0].max()))
            self._refill(kept)

    def pop(self, count: int, cutoff: float) -> Floats:
        """Remove and return up to `count` of the best rows above `cutoff`, best first."""
        self._hot = self.above(self._hot, cutoff)
        if not len(self._hot) and self._cold:
            self._refill(self.above(self._everything(), cutoff))
        taken, self._hot = _best(self._hot, count)
        return taken[np.argsort(-taken[:, 0], kind="stable")]

    def _everything(self) -> Floats:
        rows = np.concatenate([self._hot, *self._cold])
        self._cold, self._cold_rows, self._cold_top = [], 0, -math.inf
        return rows

    def _refill(self, rows: Floats) -> None:
        self._hot, rest = _best(rows, _HOT)
        self._set_aside(rest)

    def _set_aside(self, rows: Floats) -> None:
        if len(rows):
            self._cold.append(rows)
            self._cold_rows += len(rows)
            self._cold_top = max(self._cold_top, float(rows[:, 0].max()))


def _best(rows: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the `count` rows with the highest bounds, and the rest."""
    if len(rows) <= count:
        return rows, rows[:0]
    chosen = np.zeros(len(rows), dtype=bool)
    chosen[np.argpartition(-rows[:, 0], count - 1)[:count]] = True
    return rows[chosen], rows[~chosen]
