"""The exact optimum under a step model: each target is heard from a disc, so this is maximum coverage (B16)."""

import sys
from functools import cached_property, partial

import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints, distances
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.rounding import SAFETY
from msnkit.detection.properties import Property
from msnkit.detection.scorer import Scorer
from msnkit.dibs.partners import Partners
from msnkit.geometry import discs
from msnkit.geometry.plane import diagonal
from msnkit.proofs import covering
from msnkit.proofs.base import AFFORDABLE_SHARE, Proof
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.greedy import Greedy
from msnkit.proofs.highs import Highs
from msnkit.proofs.linearisation import Linearisation
from msnkit.run.question import Question
from msnkit.scenario import Layout

#: For one sensor, listing the sets pays only if it takes under so many seconds. Otherwise DiBS proves as much sooner.
_SECONDS_FOR_ONE = 0.3
#: Listing them is given up after this share of the effort, which leaves some for a greedy layout.
_LISTING_SHARE = 0.7
#: Within this share of a disc's radius, rounding may decide whether a point is inside. It bears only on the layout.
_NEAR_RIM = 1e-7


def why_not_counted(question: Question) -> str | None:
    """Return why the question is not just which targets lie in which discs."""
    if reason := question.why_no_hull():
        return reason
    if spoilers := question.detector.spoilers(Property.DISTANCE_ALONE):
        return f"cannot honour {' or '.join(spoilers)}"
    if not question.detector.law.step:
        return 'needs a step model, such as `model="definite"`'
    if question.detector.grouping.folds:
        return "cannot honour tracks, range factors or the loss of a sensor"
    if not question.scorer.declared:
        return "needs an objective that declares a weighted sum, a threshold or a worst case"
    return None


class Detections:
    """Under a step model, a declared objective depends only on the weight of the targets detected."""

    def __init__(self, scorer: Scorer, certain: Bools) -> None:
        """`certain` marks the targets that every layout detects."""
        self._scorer, self._certain = scorer, certain
        # A worst case needs every target, so there each counts as 1.
        worth = scorer.scenario.weights > 0 if scorer.coefficients is None else scorer.coefficients
        #: What each target is still worth.
        self.weights = np.where(certain, 0.0, worth)

    def bound(self, weight: float) -> float:
        """Return the objective's bound, given one on the weight of the other targets detected."""
        scorer = self._scorer
        if scorer.coefficients is not None:
            return (float(scorer.coefficients @ self._certain) + weight) * (1 + SAFETY)
        every = weight > self.weights.sum() - 0.5
        return scorer.perfect if every else 0.0


class _Discs:
    """The targets that a new sensor can still win, each with the disc from which it is detected."""

    def __init__(self, question: Question) -> None:
        partners = Partners(question.detector, question.scenario.deployed, int(question.kinds[0]))
        with np.errstate(divide="ignore", over="ignore"):
            radii = partners.law.distance(1 / partners.strongest() ** 2)
        # A disc that holds the whole hull is won from anywhere worth going.
        everywhere = radii > (1 + _NEAR_RIM) * diagonal(question.space.plane.box)
        self.detections = Detections(question.scorer, (question.scorer.deployed_hazard > 0) | everywhere)
        self.targets = np.flatnonzero((self.detections.weights > 0) & (radii >= 0))
        self.centers, self.radii = question.scenario.targets[self.targets], radii[self.targets]
        self.weights = self.detections.weights[self.targets]
        self.listing_work = discs.listing_work(self.centers, self.radii) if len(self.targets) else 0.0


class Exact(Proof):
    name = "exact"

    @cached_property
    def _discs(self) -> _Discs:
        return _Discs(self.question)

    def obstacle(self) -> str | None:
        if reason := why_not_counted(self.question):
            return reason
        if not self.question.one_sided:
            return "places sources or receivers among deployed partners, not both at once"
        if not self.question.one_kind:
            return "places sensors of one kind only"
        if self._discs.listing_work > discs.MOST_WORK:
            return "cannot list the crossings of so many discs"
        return None

    def is_worthwhile(self) -> bool:
        seconds = _SECONDS_FOR_ONE if len(self.question.kinds) == 1 else AFFORDABLE_SHARE * self.run.clock.left
        return self._discs.listing_work <= seconds * WORK_PER_SECOND

    def _work(self) -> str | None:
        run, found, count = self.run, self._discs, len(self.question.kinds)
        claim_ceiling(run)
        if not len(found.centers):
            run.offer(np.tile(self.question.space.anchor, (count, 1)))
            return None
        # Discs that only touch may share no point that can be written down. Then smaller ones give a layout.
        for shrink in (1.0, 1 - _NEAR_RIM):
            with run.clock.share(_LISTING_SHARE):
                sets = discs.maximal_sets(found.centers, found.radii * shrink, run.clock, run.step)
            if sets is None:
                return Greedy(run).tighten() if shrink == 1 else None
            choice = covering.most_covered(sets, found.weights, count, Highs(run.clock, run.step))
            if shrink == 1:
                grants = (found.detections.weights == 0).astype(np.float64)
                grants[found.targets] = 1 - choice.prices
                linear = Linearisation(self.question.scorer, np.zeros(len(grants)))
                self.claim(found.detections.bound(choice.bound), partial(linear.witness, "certificate", grants=grants))
            with run.clock.excused():
                points = [self._point_in(sets[i]) for i in choice.chosen]
                run.offer(np.array(points + points[:1] * (count - len(points))))
            claimed = float(found.weights[np.unique(np.concatenate([sets[i] for i in choice.chosen]))].sum())
            if run.best.value >= found.detections.bound(claimed) * (1 - 4 * SAFETY):
                break
        return None

    def _point_in(self, members: Ints) -> Floats:
        """Return a point deep inside the discs' common region, where rounding the position loses no target."""
        question = self.question
        centers, radii = self._discs.centers[members], self._discs.radii[members]
        point = discs.deepest_point(centers, radii)
        if (distances(point, centers) > radii * (1 - _NEAR_RIM)).any():
            # Discs that only touch may share just a round number, so each count of digits is tried, fewest first.
            near = np.vstack([point, discs.touching_points(centers, radii, point)])
            first = 1 - int(np.floor(np.log10(radii.min())))
            options = np.vstack([np.round(near, first + more) for more in range(sys.float_info.dig)] + [near])
            options = options[np.sort(np.unique(options, axis=0, return_index=True)[1])]
            options = options[(distances(options, centers) <= radii * (1 + _NEAR_RIM)).all(axis=1)]
            scores = [question.scorer.score(Layout(option[None], question.kinds[:1])) for option in options]
            if scores:
                point = options[np.argmax(scores)]
        settled: Floats = question.space.repair(point[None])[0]
        return settled
