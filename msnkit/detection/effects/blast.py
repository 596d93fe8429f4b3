"""Direct blast: a pair misses a target whose echo arrives under the ping, when d_ts + d_tr < d_sr + 2 r_b.

Over sectors (B9), each margin lengthens the echo or shortens the direct path, and so errs towards hearing.
"""

import functools

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.rounding import SAFETY, TINY
from msnkit.detection.effect import Effect
from msnkit.detection.pairs import Leg, Pair, Span
from msnkit.detection.properties import Property
from msnkit.geometry.plane import centers, corners
from msnkit.scenario import Scenario


class Blast(Effect):
    label = "direct blast"
    spoils = Property.NEARER_IS_BETTER | Property.DISTANCE_ALONE | Property.SMOOTHNESS
    blinds_unless = ("direct_blast", 0.0)

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.direct_blast > 0

    @property
    def margin(self) -> float:  # type: ignore[override]
        """The extra path that an echo needs. Each sensor's play can shorten a leg, and lengthen the direct path."""
        return 2 * self.scenario.direct_blast + 4 * self.scenario.drift

    def hears(self, pair: Pair) -> Bools:
        heard: Bools = pair.d_ts + pair.d_tr >= pair.d_sr + self.margin
        self.meter.count(heard.size)
        return heard

    def may_hear(self, pair: Pair) -> Bools:
        if isinstance(pair.source, Span) and isinstance(pair.receiver, Leg):
            return self._may_hear_with(pair.source, pair.receiver, pair.looks.points)
        if isinstance(pair.source, Leg) and isinstance(pair.receiver, Span):
            return self._may_hear_with(pair.receiver, pair.source, pair.looks.points)
        heard: Bools = pair.d_ts.high + pair.d_tr.high >= (pair.d_sr.low + self.margin) * (1 - SAFETY)
        return heard

    def _may_hear_with(self, roaming: Span, fixed: Leg, targets: Floats) -> Bools:
        # By the triangle inequality, an echo's extra path is never more than twice the fixed leg.
        possible = 2 * fixed.distance >= self.margin * (1 - 1000 * SAFETY)
        extra_path = _most_difference(roaming.box, fixed.position, targets) + fixed.distance * (1 + SAFETY)
        self.meter.count(cost.ARITHMETIC * extra_path.size)
        heard: Bools = possible & (roaming.endless | (extra_path >= self.margin * (1 - SAFETY)))
        return heard


def _most_difference(sectors: Floats, partners: Floats, targets: Floats) -> Floats:
    """Return at least the most, over each sector, of the distance to a target less the distance to a partner.

    The distance to the partner lies above its tangent plane at the center. With that in its place the
    difference is convex, and so largest at a corner.
    """
    middle = centers(sectors)
    away = middle - partners
    apart = np.hypot(away[..., 0], away[..., 1])
    direction = away / np.maximum(apart, TINY)[..., None]
    differences = []
    for corner in np.moveaxis(corners(sectors), -2, 0):
        step, offset = corner - middle, corner - targets
        tangent = apart + step[..., 0] * direction[..., 0] + step[..., 1] * direction[..., 1]
        differences.append(np.sqrt(offset[..., 0] ** 2 + offset[..., 1] ** 2) * (1 + SAFETY) - tangent)
    most: Floats = functools.reduce(np.maximum, differences)
    return most
