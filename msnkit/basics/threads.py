"""Spread large array work over the cores. NumPy releases the interpreter lock while it computes."""

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")

#: Below this many array elements, starting threads costs more than it saves.
_WORTHWHILE = 1 << 20


def cores() -> int:
    """Return the number of cores this process may use, or MSNKIT_THREADS if that is set."""
    chosen = os.environ.get("MSNKIT_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(function: Callable[[A], B], pieces: Iterable[A], elements: int) -> list[B]:
    """Return `function` of each piece, in order, so that results never depend on the number of cores."""
    # Past a few threads, the interpreter's own share of the work is the limit.
    workers = min(cores(), 4) if elements >= _WORTHWHILE else 1
    if workers == 1:
        return [function(piece) for piece in pieces]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, pieces))
