"""Work, counted by the code that does it."""

import threading

#: Units of work in a second. A unit is about a nanosecond on a current processor, by estimate and never by measurement.
WORK_PER_SECOND = 1e9


class Meter:
    """Adds up work. The sum is a whole number, so it is the same in whatever order threads report."""

    def __init__(self) -> None:
        self.work = 0
        self._lock = threading.Lock()

    def count(self, work: float) -> None:
        with self._lock:
            self.work += int(work)
