"""A law under which a point stands for a disc round it, and each pair counts where in the disc it does best (B25)."""

import math
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.detection.laws.law import Law
from msnkit.detection.laws.radial import Radial, WithOtherLegs
from msnkit.detection.pairs import AnyAngles, Pair
from msnkit.detection.properties import Property
from msnkit.intervals.interval import Interval, highest, lowest


def widened(law: Law, radius: float) -> Law:
    return _RadialWidened(law, radius) if isinstance(law, Radial) else _Widened(law, radius)


class _Widened(Law):
    """Angles may be anything within a disc that holds a sensor, so here they always may."""

    def __init__(self, law: Law, radius: float) -> None:
        self._law, self._radius = law, radius
        self.model, self.label, self.step, self.uses_range = law.model, law.label, law.step, law.uses_range
        self.needs_farthest, self.spoils = law.needs_farthest, law.spoils | Property.CONVEXITY | Property.LIKE_PAIRS

    def _span(self, distance: Any) -> Interval:
        return Interval(np.maximum(lowest(distance) - self._radius, 0.0), highest(distance) + self._radius)

    def hazard(self, pair: Pair) -> Floats:
        return self.most_hazard(pair)

    def most_hazard(self, pair: Pair) -> Floats:
        return self._law.most_hazard(AnyAngles(self._span(pair.d_ts), self._span(pair.d_tr), pair.rho0, pair))


class _RadialWidened(WithOtherLegs, _Widened):
    _law: Radial
    convex = False

    def leg(self, distance: Any) -> Floats:
        return self._law.leg(self._span(distance))

    def distance(self, leg: Floats) -> Floats:
        return self._law.distance(leg) + self._radius

    def squares(self, q: Floats, chord: bool) -> Floats:
        return super().squares(q, chord) if self.needs_farthest else np.square(self.leg(np.sqrt(q[: 1 + chord])))

    def most_square(self, q: float) -> float:
        return self._law.most_square((math.sqrt(q) + self._radius) ** 2)
