"""Run a native solver in another process, where it can be stopped at any moment.

HiGHS and SCIP overrun their time limits and cannot be interrupted. In a thread of ours, HiGHS would crash
the interpreter's exit, and SCIP would hold up every other thread and take the program's Ctrl-C.

The worker ends when its input closes, as it does however msnkit dies. A thread of the worker watches for that,
so a job must release the GIL while it solves.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

#: Seconds between two questions whether to go on waiting.
_POLL = 0.05


class _Worker:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker_main.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._outgoing: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._outgoing.put([str(folder) for folder in sys.path])
        for task in (self._write, self._read):
            threading.Thread(target=task, daemon=True).start()

    def send(self, job: Callable[..., Any], reports: bool) -> None:
        self._outgoing.put(pickle.dumps((job, reports)))

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outgoing.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(Exception), self._process.stdout as pipe:
            while True:
                self.answers.put(pickle.load(pipe))
        self.answers.put(("error", "its process ended, perhaps for want of memory"))

    @property
    def ready(self) -> bool:
        return self.owner == os.getpid() and self._process.poll() is None

    def end(self) -> None:
        if self.owner == os.getpid():
            self._outgoing.put(None)
            self._process.kill()
            self._process.wait()


#: A worker that has finished its job waits here for the next, which saves starting Python and importing the solver.
_idle: list[_Worker] = []


@atexit.register
def _end_idle() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _idle.pop().end()


def _take() -> _Worker:
    with contextlib.suppress(IndexError):
        if (worker := _idle.pop()).ready:
            return worker
    return _Worker()


def _warn(cause: str) -> None:
    warnings.warn(f"An outside solver failed, so the bound may be wider: {cause}.", stacklevel=3)


def run_outside(
    job: Callable[..., Any], stop: Callable[[], object], listener: Callable[[Any], object] | None = None
) -> Any:
    """What a picklable `job` returns; or None, once `stop` is true or if the job fails.

    With a `listener`, the job is passed a function whose argument reaches the listener here.
    """
    if not sys.executable:
        _warn("Python cannot start its process, since `sys.executable` is empty. Set that to the interpreter's path")
        return None
    worker, finished = _take(), False
    try:
        worker.send(job, listener is not None)
        while True:
            try:
                label, content = worker.answers.get(timeout=_POLL)
            except queue.Empty:
                label, content = "waiting", None
            if label == "result":
                finished = True
                return content
            if label == "error":
                _warn(content)
                return None
            if label == "report" and listener is not None:
                listener(content)
            if stop():
                return None
    finally:
        if finished and not _idle:
            _idle.append(worker)
        else:
            worker.end()
