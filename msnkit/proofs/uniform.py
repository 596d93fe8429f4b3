"""A bound at once for an area or dense targets, with the same multipliers everywhere (B26 and B27).

A place's reward is at most a grant, plus a term for each sensor that depends on its distance alone. So no search is
needed: `crowding.py` says how much one sensor can earn. Deployed sensors count as if they too were free to move.
"""

import math
from functools import partial
from typing import Any

import numpy as np
import shapely

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.ground import Ground, as_array
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.rounding import SAFETY, TINY, hazard_needed
from msnkit.detection.area_scorer import AreaScorer
from msnkit.geometry.space import ENDLESS
from msnkit.intervals.interval import Interval
from msnkit.proofs.base import Proof
from msnkit.proofs.crowding import FINEST, Crowd, Pixels, Polygons
from msnkit.proofs.decoupling import LARGEST_LOG, POWERS, power_law
from msnkit.proofs.multipliers import LEVEL_RATIO
from msnkit.run.question import Question

#: What is tried with each power. First, the hazards y of B26 at which a sum's line touches: the least gives c = 0, and
#: higher ones pay where sensors are plentiful. Then, offsets from the tilt that is best for an endless sea.
_TOUCHING = (1.25643120862617, 1.55, 1.95, 2.6, 3.6)
_TILTS = np.array([-0.3, -0.1, 0.0, 0.1, 0.3])
#: A pair is granted this share of the hazard needed, so that C need not cover a model's faintest tail. Under a sum its
#: hazard counts up to the second, and the probability that this leaves out is granted too.
_FAINT, _MOST_HAZARD = 1e-15, 36.0
#: With fewer points than this, `Separated` is soon tighter.
_FEWEST_POINTS = 2000
#: The pixels of a first image, and of a second if the effort allows.
_PIXELS = 200_000, 4_000_000


def term(x: Floats, touch: float | None) -> Floats:
    """Return g(x) of B26: for a threshold; or for a sum, given the hazard at which its line touches."""
    if touch is None:
        return np.where(x <= 1, x / 2, 1 - 1 / (2 * x))
    slope = math.sqrt(touch) * math.exp(-touch)
    return np.where(x <= math.sqrt(touch), slope * x, 1 - grant(touch) - slope / x * (1 + np.log(x / slope)))


def grant(touch: float | None) -> float:
    """Return c of B26, the share of every place's worth that is granted outright."""
    return 0.0 if touch is None else max(1 - math.exp(-touch) * (1 + 2 * touch), 0.0)


class Network:
    """Any layout of the deployed sensors and new ones of some kinds, in open water."""

    def __init__(self, question: Question, kinds: Ints) -> None:
        detector, deployed = question.detector, question.scenario.deployed.kinds
        assert detector.radial is not None
        self._question, self._law = question, detector.radial
        self._counts = np.array([*map(len, detector.sides(np.append(deployed, kinds)))])
        ranges = np.unique(detector.pairs(np.append(deployed, np.unique(kinds))).rho0)
        #: Legs are measured in the longest range of any pair, which errs towards a higher hazard.
        self._unit = max((self._law.unit(detector.looks.ranges(np.array([one]))).max() for one in ranges), default=1.0)

    def bound(self, crowd: Crowd, threshold: float | None) -> tuple[float, dict[str, Any]]:
        """Return the most worth that reaches a probability, or that is expected if there is none; and a witness."""
        if not self._counts.all():
            return 0.0, {"by": "uniform", "power": POWERS[0], "tilt": 0.0, "grant": 0.0}
        need = 1.0 if self._law.step else None if threshold is None else hazard_needed(threshold)
        power, tilt, touch = self._fitted(crowd, need)
        log_factor, granted = self._power_law(power, need)
        total = crowd.granted + crowd.worth * (granted + grant(touch))
        for count, way in zip(self._counts.tolist(), (1, -1), strict=True):
            total += count * crowd.most(partial(self._term, log_factor + way * power * tilt, power, touch))
        stated = {"by": "uniform", "power": power, "tilt": tilt, "grant": grant(touch), **crowd.stated()}
        return total * (1 + SAFETY), stated

    def _fitted(self, crowd: Crowd, need: float | None) -> tuple[float, float, float | None]:
        """Return the power, the tilt and the point of touch that do best on rough rings."""
        radii, worths = crowd.rings
        tilts, found = _TILTS + math.log(self._counts[1] / self._counts[0]) / 4, []
        ways = np.multiply.outer([1, -1], tilts)[..., None]
        for power in POWERS:
            log_factor, granted = self._power_law(power, need)
            for touch in _TOUCHING if need is None else [None]:
                earned = self._counts @ (self._term(log_factor + power * ways, power, touch, radii) @ worths)
                estimate = crowd.worth * (granted + grant(touch)) + earned.min()
                found.append((estimate, (power, float(tilts[earned.argmin()]), touch)))
        return min(found, key=lambda one: one[0])[1]

    def _power_law(self, power: float, need: float | None) -> tuple[float, float]:
        """Return the logarithm of the factor on leg**-power, and the share of all worth that B18's remainder costs."""
        known: dict[object, tuple[float, float]] = self._question.memo.setdefault(Network, {})
        if (power, need) not in known:
            known[power, need] = power_law(self._law, power, need or _MOST_HAZARD, _FAINT * (need or 1))
        coefficient, remainder = known[power, need]
        faint = remainder * float(self._counts.prod())
        if need is None:
            return math.log(coefficient) / 2, faint + math.exp(-_MOST_HAZARD)
        return (math.log(coefficient) - math.log(need - faint)) / 2 if faint < need else 0.0, float(faint >= need)

    def _term(self, log_factor: Any, power: float, touch: float | None, distance: Floats) -> Floats:
        """Return g of B26 at some distances. It takes the shortest leg at or beyond each, so that it never rises."""
        leg = self._law.leg(Interval(distance * (1 - SAFETY), np.full_like(distance, 2 * ENDLESS))) / self._unit
        # Either limit raises a term, or leaves it at 1.
        log = np.clip(log_factor - power * np.log(leg + TINY), -LARGEST_LOG, LARGEST_LOG)
        self._question.scorer.meter.count(cost.CALL + 2 * cost.FUNCTION * log.size)
        return term(np.exp(log), touch)


class Uniform(Proof):
    name = "uniform"

    def obstacle(self) -> str | None:
        scenario, scorer = self.question.scenario, self.question.scorer
        if self.question.detector.radial is None:
            return "needs a sensor model in which each leg counts on its own"
        if isinstance(scorer, AreaScorer):
            if not (scorer.ground.dimensions == 2).any():
                return "needs a polygon"
            return None if scorer.declared else "needs an objective that declares its form"
        if scorer.coefficients is None:
            return "needs an objective that declares a weighted sum or a threshold"
        return None if scenario.tracks is None else "cannot honour tracks"

    def is_worthwhile(self) -> bool:
        is_dense = len(self.question.watched) >= _FEWEST_POINTS and not self.question.one_sided
        return self.question.scenario.is_continuous or is_dense

    def _work(self) -> None:
        scorer = self.question.scorer
        if isinstance(scorer, AreaScorer):
            bound, stated = self.over_area(self.question.kinds)
            self.claim(bound, stated.copy)
        else:
            self._over_points()
        self.finished = True

    def over_area(self, kinds: Ints) -> tuple[float, dict[str, Any]]:
        """Return the bound and its witness, for any new sensors."""
        network, scorer = Network(self.question, kinds), self.question.scorer
        if scorer.coefficients is not None:
            return network.bound(self._crowds[math.inf], scorer.objective.threshold)
        found = [_least_level(network, crowd, weight, scorer.perfect) for weight, crowd in self._crowds.items()]
        return min(found, key=lambda one: one[0])

    @property
    def _crowds(self) -> dict[float, Crowd]:
        """Sets of polygons, by their greatest weight. A worst case has two: the lightest polygons, and all."""
        scorer, memo, scale = self.question.scorer, self.question.memo, self.question.scenario.scale
        assert isinstance(scorer, AreaScorer)
        if Uniform not in memo and scorer.shares is not None:
            memo[Uniform] = {math.inf: Polygons(scorer.ground, scorer.shares, scale)}
        elif Uniform not in memo:
            flat, memo[Uniform] = scorer.ground.only(scorer.ground.dimensions == 2), {}
            for weight in {float(flat.weights.min()), float(flat.weights.max())}:
                union = as_array([shapely.union_all(flat.shapes[flat.weights <= weight])])
                whole = Ground(shapes=union, rows=flat.rows[:1], weights=np.ones(1), unit=1.0)
                memo[Uniform][weight] = Polygons(whole, np.ones(1), scale)
        return dict(memo[Uniform])

    def _over_points(self) -> None:
        question, clock = self.question, self.run.clock
        shares, network = question.scorer.coefficients, Network(question, question.kinds)
        assert shares is not None
        points, finest = question.scenario.targets[shares > 0], FINEST * question.scenario.scale
        extent, took = np.ptp(points, axis=0), 0.0
        for pixels in _PIXELS:
            if took * pixels / _PIXELS[0] > clock.left:
                break
            side, before = max(math.sqrt(extent.prod() / pixels), extent.sum() / pixels, finest), clock.work
            bound, stated = network.bound(
                Pixels(points, shares[shares > 0], side, clock), question.scorer.objective.threshold
            )
            self.claim(bound, stated.copy)
            took = (clock.work - before) / WORK_PER_SECOND if side > finest else math.inf


def _least_level(network: Network, crowd: Crowd, weight: float, perfect: float) -> tuple[float, dict[str, Any]]:
    """Return a level that some polygons cannot reach everywhere, and a witness. They have at most this weight."""
    low, high, witness = perfect * math.sqrt(TINY), perfect, {}
    while high > low * LEVEL_RATIO:
        level = math.sqrt(low) * math.sqrt(high)
        covered, stated = network.bound(crowd, level / weight * (1 - SAFETY))
        if covered < 1 - SAFETY:
            high, witness = level, stated | {"weight": weight}
        else:
            low = level
    return high, witness
