"""Array types, and the small array helpers that every layer uses."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

#: Elements in one piece of work, chosen so that its temporaries stay in the processor's cache.
CHUNK = 1 << 15
#: Looks in one piece of work, few enough that their rows of a table stay in the cache.
BLOCK = 512
#: The most elements in an array that is kept, or made whole, only to save time: 32 MiB.
MOST_HELD = 1 << 22
ALL = slice(None)


def chunks(count: int, size: int) -> Iterator[slice]:
    """Yield consecutive slices of at most `size` items (at least one) that cover `count` items."""
    size = max(1, size)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def frozen(values: Any) -> Floats:
    """Return a read-only copy."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


def squared_distances(points: Floats, others: Floats) -> Floats:
    """Return the squared distance from each of `points` (..., 2) to each of `others` (n, 2), as (..., n)."""
    dx = points[..., 0, None] - others[:, 0]
    dy = points[..., 1, None] - others[:, 1]
    dx *= dx
    dy *= dy
    dx += dy
    return dx


def distances(points: Floats, others: Floats) -> Floats:
    """Return the distance from each of `points` (..., 2) to each of `others` (n, 2), as (..., n)."""
    squares = squared_distances(points, others)
    np.sqrt(squares, out=squares)
    return squares


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """Lay runs of the given lengths end to end, and return each item's run and its place in that run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
