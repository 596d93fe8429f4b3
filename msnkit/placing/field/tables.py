"""A sensor model as two tables: one from a distance to the logarithm of a leg, and one from two of those to a hazard.

They only guide a search. No reported value comes from them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import TINY
from msnkit.detection.detector import Detector
from msnkit.detection.laws.law import hazard_of, probability_of
from msnkit.detection.laws.radial import Radial
from msnkit.detection.looks import Looks
from msnkit.detection.pairs import Leg, Pair

#: Rows to a unit of logarithm. Rounding a leg to a row then moves it by about a ten-thousandth.
ROWS = 4096
#: Legs are told apart if their logarithms, in ranges of the day, are within this of 0.
SPAN = 7
#: Every pair has about this probability at least, falling with range, so that a slope leads out of silence.
_FAINT = 1e-25
#: A model that turns on angles is averaged over so many bearings of each sensor.
_BEARINGS = 3


class Tables:
    def __init__(self, detector: Detector) -> None:
        self._detector, law, scale = detector, detector.law, detector.scenario.scale
        logs = np.arange(-SPAN * ROWS, SPAN * ROWS + 1) / ROWS
        # The logarithm of the product of two legs.
        self._products = np.arange(-2 * SPAN * ROWS, 2 * SPAN * ROWS + 1) / ROWS
        if isinstance(law, Radial):
            legs = law.leg(scale * np.exp(logs)) / law.unit(np.array([scale]))
            logs = np.log(np.clip(legs, math.exp(-SPAN), math.exp(SPAN)))
            self._probability = probability_of(law.curve(np.exp(self._products / 2)))
        else:
            self._probability = self._with_equal_legs(scale * np.exp(self._products / 2))
        #: The equivalent range, in ranges of the day, beyond which a pair has under a thousandth of its best chance.
        self.reach = math.exp(self._products[self._probability >= self._probability.max() / 1000][-1] / 2)
        #: For the row of a distance, that of its leg; and the slope of the one in the other.
        self.legs: Ints = np.rint((logs + SPAN) * ROWS).astype(np.intp)
        self.leg_slopes = np.gradient(logs, 1 / ROWS).astype(np.float32)
        self._width = 1 / (2 * ROWS * np.abs(np.diff(self._probability)).max() + TINY)
        self._hazards: dict[float, NDArray[np.complex64]] = {}

    def _with_equal_legs(self, distances: Floats) -> Floats:
        """Return the mean probability over some bearings, for a model that has no curve of its own."""
        own, turns = self._detector.looks[:1], np.arange(_BEARINGS) / _BEARINGS
        looks = Looks(points=np.zeros((1, 2)), heading=np.zeros(1), places=own.places)
        ways = np.exp(1j * math.tau * np.add.outer([0.05, 0.15], turns))[..., None] * distances
        sources, receivers = (Leg.between(np.stack([way.real, way.imag], axis=-1), looks.points) for way in ways)
        pair = Pair(sources[:, None], receivers[None], np.full(1, self._detector.scenario.scale), looks)
        return np.asarray(probability_of(self._detector.law.hazard(pair)).mean(axis=(0, 1))[:, 0])

    def shifts(self, rho0: Floats) -> Ints:
        """Return the rows that ranges of the day add to a pair's. A range of 0 leads past the table's end."""
        law, scale = self._detector.law, self._detector.scenario.scale
        ranges = np.append(np.where(rho0 > 0, rho0, scale), scale)
        units = law.unit(ranges) if isinstance(law, Radial) else ranges
        rows = np.rint(2 * ROWS * np.log(units[-1] / units[:-1])).astype(np.intp).reshape(rho0.shape)
        return np.where(rho0 > 0, rows, 4 * len(self.legs))

    def hazards(self, blur: float) -> NDArray[np.complex64]:
        """Return the hazard, plus i times its slope, for the sum of two legs' rows.

        A curve that falls within less than `blur` of the logarithm of their product is widened to that.
        """
        width = math.sqrt(max(blur**2 - self._width**2, 0.0))
        if width not in self._hazards:
            step, probability = 1 / ROWS, self._probability + _FAINT * np.exp(-self._products / 2)
            if width:  # A moving average with exponential weights, each way. Logarithms keep its tails.
                ramp, logs = np.arange(len(probability)) * (step / width), np.log(probability)
                sums = [np.exp(np.logaddexp.accumulate(logs[::way] + ramp) - ramp)[::way] for way in (1, -1)]
                probability = (sums[0] + sums[1]) / (2 * np.cumsum(np.exp(-ramp))[-1])
            hazard = hazard_of(np.minimum(probability, 1 - 1e-9))
            self._hazards[width] = (hazard + 1j * np.gradient(hazard, step)).astype(np.complex64)
            self._detector.meter.count(cost.FUNCTION * len(hazard) * (5 if width else 1))
        return self._hazards[width]
