"""Drift: every sensor may be anywhere within w of its position, and each target counts at its worst (B8).

Where the model falls with range, that is exactly each leg w longer. Otherwise it is the bottom of the formula's
interval over the two discs. A sector's bound then uses what all its discs have in common, their *core*: a smaller
interval has a higher bottom. Where they have nothing in common, each still meets the gap between the farthest apart,
so the top over that gap serves.
"""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.laws.formula import Formula
from msnkit.detection.laws.law import Law
from msnkit.detection.laws.loss import ByLoss
from msnkit.detection.laws.radial import Radial, WithOtherLegs
from msnkit.detection.looks import Grouping, Looks
from msnkit.detection.pairs import AnyAngles, Leg, Pair, Span
from msnkit.detection.places import swing
from msnkit.detection.properties import Property
from msnkit.intervals.interval import Interval, highest, lowest
from msnkit.scenario import Scenario


class Drift(Effect):
    label = "drift"
    spoils = Property.LIKE_PAIRS

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.drift > 0

    @property
    def clearance(self) -> float:  # type: ignore[override]
        return self.scenario.drift

    def law(self, law: Law) -> Law:
        if isinstance(law, Radial):
            return _RadialAdrift(law, self.scenario.drift)
        return _Adrift(law, self.scenario.drift)

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        looks = detector.looks
        if looks.places is not None:
            looks = attrs.evolve(looks, places=attrs.evolve(looks.places, drift=self.scenario.drift))
        return looks, detector.grouping


class _Adrift(Law):
    def __init__(self, law: Law, drift: float) -> None:
        self._law, self._drift, self._falls = law, drift, law.model.falls_with_range
        for name in ("model", "label", "spoils", "step", "uses_angles", "uses_aspect", "uses_range", "needs_farthest"):
            setattr(self, name, getattr(law, name))

    @property
    def _formula(self) -> Formula:
        formula = self._law.formula if isinstance(self._law, ByLoss) else self._law
        assert isinstance(formula, Formula)
        return formula

    def hazard(self, pair: Pair) -> Floats:
        if self._falls:
            return self._law.hazard(pair.lengthened(self._drift))
        return self._formula.hazard_ends(_Cores(pair, self._drift))[0]

    def most_hazard(self, pair: Pair) -> Floats:
        if self._falls:
            return self._law.most_hazard(pair.lengthened(self._drift))
        if isinstance(pair, AnyAngles):
            return self._law.most_hazard(pair)
        cores = _Cores(pair, self._drift)
        least, most = self._formula.hazard_ends(cores)
        return np.where(cores.shared, least, most)


class _RadialAdrift(WithOtherLegs, _Adrift):
    """The root of (the root of q, plus w) is concave in q, so a convex hazard stays convex."""

    _law: Radial

    def __init__(self, law: Radial, drift: float) -> None:
        super().__init__(law, drift)
        self.convex = law.convex

    def leg(self, distance: Any) -> Floats:
        if self._falls:
            return self._law.leg(distance + self._drift)
        assert isinstance(self._law, ByLoss)
        core, shared = _core(distance, self._drift, math.inf)
        loss = self._law.loss(core)
        return self._law.length(np.where(shared, highest(loss), lowest(loss)))

    def distance(self, leg: Floats) -> Floats:
        return self._law.distance(leg) - self._drift

    def squares(self, q: Floats, chord: bool) -> Floats:
        if self.needs_farthest:
            return super().squares(q, chord)
        return np.square(np.sqrt(q[: 1 + chord]) + self._drift)

    def most_square(self, q: float) -> float:
        return self._law.most_square((math.sqrt(q) + self._drift) ** 2)


def _core(middles: Any, reach: Any, most: float) -> tuple[Interval, Any]:
    """Return what the intervals of `reach` round all `middles` share in [0, most], or else the gap; and if shared."""
    start, end = np.maximum(highest(middles) - reach, 0.0), np.minimum(lowest(middles) + reach, most)
    return Interval(np.minimum(start, end), np.maximum(start, end)), start <= end


class _Cores:
    """A pair's members over the discs. With both sensors at points, these are the discs' own intervals."""

    def __init__(self, pair: Pair, drift: float) -> None:
        self._pair, self._drift, self.rho0, self.shape = pair, drift, pair.rho0, pair.shape
        #: Whether the discs have something in common, in every member that has been read.
        self.shared: Any = True

    def _member(self, middles: Any, reach: Any, most: float = math.pi) -> Interval:
        core, shared = _core(middles, reach, most)
        self.shared = self.shared & shared
        return core

    def _swing(self, leg: Leg | Span) -> Floats:
        """Return the least by which drift can turn a sensor's bearing."""
        return swing(self._drift, highest(leg.distance))

    @cached_property
    def d_ts(self) -> Interval:
        return self._member(self._pair.d_ts, self._drift, math.inf)

    @cached_property
    def d_tr(self) -> Interval:
        return self._member(self._pair.d_tr, self._drift, math.inf)

    @cached_property
    def d_sr(self) -> Interval:
        return self._member(self._pair.d_sr, 2 * self._drift, math.inf)

    @cached_property
    def rho(self) -> Any:
        return np.sqrt(self.d_ts * self.d_tr) / self.rho0

    @cached_property
    def source_loss(self) -> Floats:
        """A field's losses allow for drift already, leg by leg, and no probability rises with one."""
        return np.asarray(lowest(self._pair.source_loss))

    @cached_property
    def receiver_loss(self) -> Floats:
        return np.asarray(lowest(self._pair.receiver_loss))

    @cached_property
    def bistatic_angle(self) -> Interval:
        pair = self._pair
        return self._member(pair.bistatic_angle, self._swing(pair.source) + self._swing(pair.receiver))

    @cached_property
    def source_aspect(self) -> Interval:
        return self._member(self._pair.source_aspect, self._swing(self._pair.source))

    @cached_property
    def receiver_aspect(self) -> Interval:
        return self._member(self._pair.receiver_aspect, self._swing(self._pair.receiver))
