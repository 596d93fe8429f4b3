"""Laws of the paper's form (Eq. 1): a curve that never rises, of rho = sqrt(one leg * the other) / rho0."""

import abc
from typing import Any

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import LAST_PLACE
from msnkit.detection.laws.law import Law
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import NOTHING, Property
from msnkit.intervals.interval import Interval, lowest
from msnkit.strategies import guards
from msnkit.strategies.interfaces import SensorModel


class Radial(Law):
    """A leg counts by its *equivalent* length, which need not be its distance. Tables serve every such law."""

    #: Whether `curve` is convex.
    convex: bool

    @abc.abstractmethod
    def curve(self, rho: Floats) -> Floats:
        """Return the hazard at equivalent monostatic ranges."""

    def leg(self, distance: Any) -> Floats:
        """Return the equivalent length of a distance, or the least over an interval. It is never rounded up (B6)."""
        least: Floats = lowest(distance)
        return least

    def length_for(self, loss: Floats) -> Floats:
        """Return the equivalent length of a field's loss, rounded down."""
        raise NotImplementedError

    def distance(self, leg: Floats) -> Floats:
        """Return the inverse of `leg`, for a step model."""
        return leg

    def unit(self, rho0: Floats) -> Floats:
        """Return the equivalent length of ranges of the day."""
        return rho0

    def squares(self, q: Floats, chord: bool) -> Floats:
        """Return the squares of equivalent lengths, for `AddedHazard.upper`'s squared distances."""
        distance = np.sqrt(q)
        return np.square(self.leg(distance if chord else Interval(distance[:1], distance[-1:])))

    def most_square(self, q: float) -> float:
        """Return the greatest of `squares` that a table need tell apart, for squared distances up to q."""
        return q

    def most_hazard(self, pair: Pair) -> Floats:
        return self.curve(
            np.sqrt(self.leg(pair.d_ts) * self.leg(pair.d_tr)) * ((1 - LAST_PLACE) / self.unit(pair.rho0))
        )


class WithOtherLegs(Radial):
    """Another law's curve, with legs of its own."""

    _law: Radial

    def curve(self, rho: Floats) -> Floats:
        return self._law.curve(rho)

    def length_for(self, loss: Floats) -> Floats:
        return self._law.length_for(loss)

    def unit(self, rho0: Floats) -> Floats:
        return self._law.unit(rho0)


class ByRange(Radial):
    """A `SensorModel`."""

    model: SensorModel
    needs_farthest = False

    def __init__(self, model: SensorModel, meter: Meter) -> None:
        self.model, self._meter = model, meter
        self.step, self.convex = bool(model.step), bool(model.convex_hazard)
        self.spoils = NOTHING if self.convex else Property.CONVEXITY

    def curve(self, rho: Floats) -> Floats:
        # A model that declares no shape is usually a table or a special function.
        self._meter.count(cost.CALL + (cost.ARITHMETIC if self.convex or self.step else cost.FUNCTION) * rho.size)
        return guards.hazard(self.model, rho)

    def squares(self, q: Floats, chord: bool) -> Floats:
        return q[: 1 + chord]

    def hazard(self, pair: Pair) -> Floats:
        rho = pair.d_ts * pair.d_tr
        np.sqrt(rho, out=rho)
        rho /= pair.rho0
        return self.curve(rho)
