"""A `LossModel` without a gain. It is the paper's law, with each distance d replaced by 10 ** (TL(d) / 20) (B6).

It also serves as the cap of one that has a gain, reverberation or a field (B29). Only its curve and legs are used then.
"""

from typing import Any

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.formula import Formula
from msnkit.detection.laws.law import hazard_of
from msnkit.detection.laws.radial import Radial
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import Property
from msnkit.intervals.interval import Interval, highest, lowest
from msnkit.strategies import guards
from msnkit.strategies.interfaces import LossModel
from msnkit.strategies.promises import BrokenPromise

#: A greater loss counts as this many dB above that of the range of the day, so that products of lengths stay finite.
#: That shortens a leg, and so errs towards a higher bound.
_MOST_LOSS = 600.0
#: A table tells losses apart up to this many dB above it. A greater one is read as this, which errs high.
_TABLED_LOSS = 90.0


class ByLoss(Radial):
    model: LossModel

    def __init__(
        self, model: LossModel, formula: Formula, scale: float, meter: Meter, gain: float, metres: float
    ) -> None:
        """Equivalent lengths are scaled so that the range `scale` is its own. Every pair has this `gain`, in dB."""
        self.model, self.formula, self._scale, self._meter = model, formula, scale, meter
        self.convex, self.uses_range = bool(model.convex_hazard), formula.uses_range
        self.spoils = formula.spoils & ~(Property.DISTANCE_ALONE | Property.SYMMETRY)
        self._merit = float(self._figure_of_merit(np.array([scale]))[0])
        self._gain, self._by_distance = gain, model.transmission_loss
        if (field := model.loss_field) is not None:  # The least at any station, on any bearing.
            least = field.loss.min(axis=(0, 1))
            self._by_distance = lambda distance: np.interp(distance * metres, field.ranges, least, right=np.inf)

    def _figure_of_merit(self, rho0: Floats) -> Floats:
        with guards.calling(self.model):
            return np.broadcast_to(np.asarray(self.model.figure_of_merit(rho0), dtype=np.float64), np.shape(rho0))

    def hazard(self, pair: Pair) -> Floats:
        return self.formula.hazard(pair)

    def curve(self, rho: Floats) -> Floats:
        self._meter.count(cost.CALL + cost.FUNCTION * rho.size)
        with guards.calling(self.model):
            p = np.asarray(self.model.probability(-40 * np.log10(rho)), dtype=np.float64)
            if p.size and not (p.min() >= 0 and p.max() <= 1):
                raise BrokenPromise("gives a probability that is NaN or outside [0, 1] for some signal excess")
        return hazard_of(p)

    def loss(self, distance: Any) -> Any:
        """Return the loss over a distance, or an interval of them, in dB above that of the range of the day."""
        self._meter.count(cost.CALL + cost.INDEXING * np.size(lowest(distance)) * (1 + isinstance(distance, Interval)))
        with guards.calling(self.model):
            return self._by_distance(distance.copy()) - self._merit / 2 + np.zeros(distance.shape)

    def length_for(self, loss: Floats) -> Floats:
        return self.length(loss - self._merit / 2)

    def length(self, loss: Floats) -> Floats:
        """Return the equivalent length of a `loss`, rounded down. NaN is no bound, so it becomes 0."""
        decibels = np.minimum(np.fmax(loss, -np.inf), _MOST_LOSS)
        length: Floats = self._scale * (1 - SAFETY) * np.exp(decibels * (np.log(10) / 20))
        return length

    def leg(self, distance: Any) -> Floats:
        return self.length(lowest(self.loss(distance)))

    def unit(self, rho0: Floats) -> Floats:
        unit: Floats = self._scale * 10 ** ((self._figure_of_merit(rho0) + self._gain - self._merit) / 40)
        return unit

    def most_square(self, q: float) -> float:
        most = highest(self.loss(Interval(np.zeros(1), np.sqrt([q]))))
        return float(self.length(np.clip(most, 0.0, _TABLED_LOSS))[0]) ** 2 * 2
