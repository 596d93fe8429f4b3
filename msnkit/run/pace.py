"""Whether a search is still closing its gap usefully."""

import bisect

from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.run.clock import Clock

#: No search is judged on less than so many seconds' worth of work, as a gap often holds level and then falls.
_PROBATION = 2.0
#: A search is useful while doubling its work closes this share of its gap; or this, if there is a time limit to fill.
_USEFUL, _USEFUL_IF_TIMED = 0.12, 0.03


class Pace:
    """It goes by counted work, so a run without a time limit still repeats."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._start = clock, clock.work
        self._useful = _USEFUL_IF_TIMED if clock.timed else _USEFUL
        self._works: list[float] = []
        self._gaps: list[float] = []

    def stalled(self, gap: float) -> bool:
        work = self._clock.work - self._start
        self._works.append(work)
        self._gaps.append(gap)
        halfway = self._gaps[max(bisect.bisect_right(self._works, work / 2) - 1, 0)]
        return work > _PROBATION * WORK_PER_SECOND and gap > halfway * (1 - self._useful)
