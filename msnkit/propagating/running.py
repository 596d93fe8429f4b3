"""Run radials on an executor, and keep each finished one on disk."""

import collections
import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path

import numpy as np

from msnkit.basics import interrupts
from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, MsnkitError, cause
from msnkit.strategies import guards, promises
from msnkit.strategies.propagation import Propagation, Radial
from msnkit.strategies.registry import blame

#: Radials handed over for each worker, so that none idles while the next is sent.
_RADIALS_PER_WORKER = 2
#: Seconds between looks at them, so that Ctrl-C is heard on every system.
_POLL_SECONDS = 0.5


class Kept:
    """The losses (radials, depths, ranges) so far. Its file has a record for each finished radial, numbered from 1."""

    def __init__(self, path: Path, shape: tuple[int, int, int]) -> None:
        self.path, self.loss = path, np.full(shape, np.nan, dtype=np.float32)
        self._record = np.dtype([("loss", "<f4", shape[1:]), ("number", "<i4")])
        # A record that was cut short is passed over, and then written over.
        records = np.fromfile(path, self._record) if path.is_file() else np.empty(0, self._record)
        self._size = records.nbytes
        records = records[(records["number"] > 0) & (records["number"] <= shape[0])]
        self.loss[records["number"] - 1] = records["loss"]
        self.done: set[int] = set((records["number"] - 1).tolist())

    def add(self, index: int, loss: Floats) -> None:
        self.loss[index, :, : loss.shape[1]] = loss
        try:
            with self.path.open("ab") as file:
                file.truncate(self._size)
                self._size += file.write(np.array((self.loss[index], index + 1), self._record).tobytes())
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {cause(error)}.") from error
        self.done.add(index)


def run(
    model: Propagation,
    radials: Sequence[Radial],
    costs: dict[int, float],
    kept: Kept,
    executor: Executor,
    workers: int,
    callback: Callable[[int, int, float | None], object],
) -> None:
    """Compute the radials that have `costs`, the longest first, so that the workers end together."""
    waiting = collections.deque(sorted(costs, key=lambda index: -costs[index]))
    active: dict[Future[Floats], int] = {}
    start, spent, whole, total = time.monotonic(), 0.0, sum(costs.values()), len(kept.done) + len(costs)
    try:
        while active or waiting:
            while waiting and len(active) < _RADIALS_PER_WORKER * workers:
                index = waiting.popleft()
                # Dask's scheduler unpacks what it passes on. As bytes, only the workers need the plugin.
                active[executor.submit(_loss, _packed(model, radials[index]))] = index
            finished = wait(active, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED).done
            with interrupts.postponed():
                for future in sorted(finished, key=lambda one: one.cancelled() or one.exception() is not None):
                    index = active.pop(future)
                    kept.add(index, _result(future))
                    spent += costs[index]
            callback(len(kept.done), total, (time.monotonic() - start) * (whole / spent - 1) if spent else None)
    finally:
        for future in active:
            future.cancel()


def _packed(model: Propagation, radial: Radial) -> bytes:
    try:
        return pickle.dumps((model, radial))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"{blame(model)} cannot be sent to a worker: {cause(error)}.") from error


def _result(future: "Future[Floats]") -> Floats:
    try:
        return future.result()
    except MsnkitError:
        raise
    except Exception as error:
        raise MsnkitError(
            f"A worker was lost ({type(error).__name__}: {cause(error)}). Run it again to resume; "
            "with fewer `workers`, if memory ran out."
        ) from error


def _loss(packed: bytes) -> Floats:
    model, radial = pickle.loads(packed)
    with guards.calling(model):
        return promises.losses(model, radial)
