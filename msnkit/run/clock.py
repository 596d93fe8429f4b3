"""How much effort a run has used, and how much it has left."""

import contextlib
import contextvars
import math
import time
from collections.abc import Iterator

from msnkit.basics import interrupts
from msnkit.basics.arrays import Ints
from msnkit.basics.meter import WORK_PER_SECOND, Meter
from msnkit.run.records import Best

#: Seconds for which a step may run past its time, or past Ctrl-C, before it is abandoned.
_GRACE = 0.2
#: Without a time limit nobody is waiting on the second, so a step may run over by this share of the whole budget.
_UNTIMED_GRACE = 0.5


class Overdue(BaseException):
    """Abandons a step that has run past its time. It is no Exception, so that no plugin catches it by accident."""


class Brake:
    """Lets another thread end a run as Ctrl-C does, with the best so far as a normal result."""

    def __init__(self) -> None:
        self.pulled = False
        self.clocks: list[Clock] = []

    @contextlib.contextmanager
    def fitted(self) -> Iterator[None]:
        """Act on the runs that this thread makes in a block."""
        token = _brake.set(self)
        try:
            yield
        finally:
            _brake.reset(token)

    def pull(self) -> None:
        self.pulled = True
        for clock in self.clocks:
            clock.interrupt()

    def hold(self, clock: "Clock") -> None:
        self.clocks.append(clock)
        if self.pulled:
            clock.interrupt()


_brake: contextvars.ContextVar[Brake | None] = contextvars.ContextVar("brake", default=None)


class Clock(Meter):
    """Effort is in seconds: real ones under a time limit, and otherwise seconds' worth of counted work.

    So a run with no time limit ends by itself, and the same input gives the same output.
    """

    def __init__(self, *, deadline: float | None = None, budget: float = math.inf) -> None:
        super().__init__()
        self._started = time.perf_counter()
        self.timed = deadline is not None
        self._total = budget if deadline is None else deadline
        #: When the current share began, and when it ends.
        self._start, self._end = 0.0, self._total
        self._abandon_at: float | None = None
        self._work_when_interrupted: int | None = None
        #: Sectors bounded.
        self.sectors = 0
        #: What is being worked on, from the whole to the part.
        self.stages: list[str] = []
        #: The kinds of the new sensors that the callback last heard of, and their incumbent, which goes on improving.
        self.reported: tuple[Ints, Best] | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def spent(self) -> float:
        return self.seconds if self.timed else self.work / WORK_PER_SECOND

    @property
    def left(self) -> float:
        """What remains of the current share."""
        return max(0.0, self._end - self.spent)

    @property
    def used(self) -> float:
        """How much of the current share is used, from 0 to 1."""
        if self._end <= self._start:
            return 1.0
        return min(1.0, (self.spent - self._start) / (self._end - self._start))

    @contextlib.contextmanager
    def share(self, part: float, most: float = math.inf) -> Iterator[None]:
        """Limit a block to a part of the effort that is left."""
        outer, now = (self._start, self._end), self.spent
        self._start, self._end = now, min(self._end, now + min(part * self.left, most))
        try:
            yield
        finally:
            self._start, self._end = outer

    @contextlib.contextmanager
    def limited(self, budget: float) -> Iterator[None]:
        """Give a block a smaller work budget. A time limit stays as it is."""
        outer = self._total
        self._total = outer if self.timed else min(outer, budget)
        try:
            with self.share(1.0, self._total):
                yield
        finally:
            self._total = outer

    @property
    def effort(self) -> float:
        """How much of the whole is used, from 0 to 1."""
        return min(1.0, self.spent / self._total)

    @contextlib.contextmanager
    def doing(self, stage: str) -> Iterator[None]:
        self.stages.append(stage)
        try:
            yield
        finally:
            self.stages.pop()

    @contextlib.contextmanager
    def enforced(self) -> Iterator[None]:
        """Leave a block, in the middle of whatever scoring or bounding it is doing, once it is well past its share."""
        outer = self._abandon_at
        self._abandon_at = self._end + (_GRACE if self.timed else _UNTIMED_GRACE * self._total)
        try:
            yield
        except Overdue:
            pass
        finally:
            self._abandon_at = outer

    @contextlib.contextmanager
    def excused(self) -> Iterator[None]:
        """Let a short block finish, however late it is."""
        outer, self._abandon_at = self._abandon_at, None
        try:
            yield
        finally:
            self._abandon_at = outer

    def count(self, work: float) -> None:
        super().count(work)
        if (moment := self._abandon_at) is None:
            return
        since = self._work_when_interrupted
        if self.spent > moment or (since is not None and self.work - since > _GRACE * WORK_PER_SECOND):
            raise Overdue

    @property
    def interrupted(self) -> bool:
        return self._work_when_interrupted is not None

    def interrupt(self) -> None:
        if self._work_when_interrupted is None:
            self._work_when_interrupted = self.work

    @contextlib.contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let a first Ctrl-C, or a `Brake`, end the run with a normal result. A second Ctrl-C raises as usual."""
        if brake := _brake.get():
            brake.hold(self)
        with interrupts.held(self.interrupt):
            yield
