"""Two ways to keep a layout's total hazard, so that one sensor's part in it can be taken out and put back.

In both, `partners` lists each new sensor's partners: a new one by its number, and a deployed one as below 0.
"""

from collections.abc import Callable

import numpy as np

from msnkit.basics.arrays import MOST_HELD, Floats, Ints
from msnkit.basics.meter import Meter

#: Returns a new sensor's hazard with each of its partners, where it stands now, as (partners, looks).
PairHazards = Callable[[int], Floats]


def total_for(partners: list[Ints], hazards: PairHazards, looks: int, meter: Meter) -> "ByPair | RunningTotal":
    """Return a total that is kept by pair, unless adding up so many would cost more than computing one sensor's."""
    pairs = sum(int((others > sensor).sum()) for sensor, others in enumerate(partners))
    if (pairs + len(partners)) * looks <= MOST_HELD:
        return ByPair(partners, hazards, looks, meter)
    return RunningTotal(partners, hazards, looks)


class ByPair:
    """A row for each new sensor with the deployed ones and itself, and one for each pair of new sensors.

    Nothing is ever subtracted, so the tiny hazards that decide a worst case are kept.
    """

    def __init__(self, partners: list[Ints], hazards: PairHazards, looks: int, meter: Meter) -> None:
        self._hazards, self._meter = hazards, meter
        row_of: dict[frozenset[int], int] = {}
        self._own_rows = []
        for sensor, others in enumerate(partners):
            pairs = [frozenset([sensor, other if other >= 0 else sensor]) for other in others.tolist()]
            self._own_rows.append([row_of.setdefault(pair, len(row_of)) for pair in pairs])
        self._rows = np.zeros((len(row_of), looks))
        #: For each sensor, 1 for the rows that it has no part in.
        self._other_rows = np.ones((len(partners), len(row_of)))
        for sensor, rows in enumerate(self._own_rows):
            self._other_rows[sensor, rows] = 0
            self.take_out(sensor)  # A pair's row may have been filled for its other sensor.
            self.put_back(sensor)

    def total(self) -> Floats:
        self._meter.count(self._rows.size / 2)
        total: Floats = self._rows.sum(axis=0)
        return total

    def without(self, sensor: int) -> Floats:
        self._meter.count(self._rows.size / 2)
        rest: Floats = self._other_rows[sensor] @ self._rows
        return rest

    def take_out(self, sensor: int) -> None:
        self._rows[self._own_rows[sensor]] = 0

    def put_back(self, sensor: int) -> None:
        for row, hazard in zip(self._own_rows[sensor], self._hazards(sensor), strict=True):
            self._rows[row] += hazard


class RunningTotal:
    """The total alone. Subtracting from it loses hazards far below a rounding error, which so large a layout lacks."""

    def __init__(self, partners: list[Ints], hazards: PairHazards, looks: int) -> None:
        self._hazards, self._total = hazards, np.zeros(looks)
        for sensor, others in enumerate(partners):
            self._total += (others <= sensor) @ hazards(sensor)

    def total(self) -> Floats:
        return self._total

    def without(self, sensor: int) -> Floats:
        rest: Floats = np.maximum(self._total - self._hazards(sensor).sum(axis=0), 0.0)
        return rest

    def take_out(self, sensor: int) -> None:
        self._total = self.without(sensor)

    def put_back(self, sensor: int) -> None:
        self._total = self._total + self._hazards(sensor).sum(axis=0)
