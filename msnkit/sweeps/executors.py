"""Where a sweep's cases and a field's radials run."""

import contextlib
import multiprocessing
import multiprocessing.spawn
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import Any

from msnkit.basics import streams
from msnkit.errors import InputError, PluginWarning, missing_extra

#: Long enough for a busy scheduler to answer, and short enough to show a mistyped address.
_CONNECT_SECONDS = 10
#: For a cluster with no workers yet: enough waiting cases to make an adaptive one grow.
_ASSUMED_SLOTS = 16
_ONE_THREAD = {f"{user}_THREADS": "1" for user in ("MSNKIT", "OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "NUMBA_NUM")}


def _start_worker() -> None:
    # Ctrl-C is the parent's to handle: a case cut short must not pass for a finished one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    streams.forgive_failures()
    warnings.simplefilter("ignore", PluginWarning)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


class _Pool(ProcessPoolExecutor):
    def submit(self, /, *arguments: Any, **keywords: Any) -> "Future[Any]":
        """Workers start here. They inherit a block on Ctrl-C, which covers their imports, before `_start_worker`."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(*arguments, **keywords)
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(*arguments, **keywords)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextlib.contextmanager
def local_processes(workers: int) -> Iterator[Executor]:
    """Yield a pool of processes that each use one core, and that end at once if the block fails."""
    if not multiprocessing.spawn.get_executable():
        raise InputError(
            "msnkit cannot start its workers, since `sys.executable` is empty. Give the interpreter's path to "
            "multiprocessing.set_executable, or pass an `executor`."
        )
    added = {name: value for name, value in _ONE_THREAD.items() if name not in os.environ}
    others = set(multiprocessing.active_children())
    os.environ.update(added)  # Read when a worker starts, before any of our code runs in it.
    pool = _Pool(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for name in added:
            del os.environ[name]


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Yield an executor on an existing cluster, and how many cases it can run at once."""
    try:
        import distributed
    except ImportError as error:
        raise missing_extra("A Dask cluster", "dask") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        slots = sum(client.nthreads().values())
        if not slots:
            warnings.warn(f"The cluster at {address} has no workers yet. Waiting for one.", stacklevel=2)
        yield client.get_executor(pure=False), slots or _ASSUMED_SLOTS
