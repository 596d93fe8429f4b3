"""An upper bound for many sensors of one kind, from searches for a single one (B13, B14 and B15).

Each round fits a relaxation's multipliers to a pool of positions, and lets DiBS bound what one sensor can earn under
them. The position that DiBS finds joins the pool. The bound always comes from DiBS's own upper bound.
"""

import math
from functools import partial

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import LAST_PLACE, SAFETY, TINY
from msnkit.detection.detector import ANY_PLACE
from msnkit.detection.laws.law import PLENTY, hazard_of
from msnkit.detection.scene import Scene
from msnkit.dibs.search import search
from msnkit.dibs.task import Task
from msnkit.proofs.base import Proof
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.linearisation import Linearisation
from msnkit.proofs.multipliers import FINE_PRECISION, LEVEL_RATIO, fitted
from msnkit.proofs.relaxations import Quotas, Relaxation
from msnkit.run.records import Best, Witness
from msnkit.run.run import Run

#: A fit may miss by this share of the gap that is still open; and a search by that, or this share of the gap asked for.
_OF_OPEN_GAP, _OF_ASKED_GAP = 1 / 50, 1 / 10
#: A level is searched only if its estimate falls short of the number of targets by this much.
_SHORTFALL = 0.02
#: Past so many positions in the pool, a level is given up.
_MOST_POOL = 2000


class Certificate(Proof):
    name = "certificate"
    _linear: Linearisation

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._count = len(self.question.kinds)
        self._places = np.append(self.question.scorer.places(), ANY_PLACE)
        #: The hazard that one sensor adds from each of some positions, (positions, looks).
        self._pool = np.empty((0, len(self.question.detector.looks)))
        self._multipliers: Floats | None = None

    def obstacle(self) -> str | None:
        if not (self.question.one_sided and self.question.one_kind):
            return "places sensors of one kind among deployed partners"
        if not self.question.scorer.declared:
            return "needs an objective that declares a weighted sum, a threshold or a worst case"
        return None

    def is_worthwhile(self) -> bool:
        return self._count > 1

    def _work(self) -> None:
        run, scorer = self.run, self.question.scorer
        claim_ceiling(run)
        if not len(self._pool):
            self._add_to_pool(self.first_pool())
        incumbent = np.empty((0, 2)) if run.best.positions is None else run.best.positions
        added = self._add_to_pool(incumbent).sum(axis=0)
        self._linear = Linearisation(scorer, added)
        if scorer.coefficients is None:
            self._bound_worst_case()
        else:
            self._bound_sum(self._linear.relaxation(), self._linear.to_targets(added))

    def _add_to_pool(self, points: Floats) -> Floats:
        scene = Scene(self.question.detector, self.question.scenario.deployed, self.question.kinds[:1], self._places)
        hazards = np.minimum(scene.hazards(points[:, None]), PLENTY)
        self._pool = np.vstack([self._pool, hazards])
        return hazards

    def _bound_sum(self, relaxation: Relaxation, added: Floats) -> None:
        """Go on while the estimate promises a lower bound. `added` (targets,) is the incumbent's hazard."""
        run = self.run
        if self._multipliers is None:
            self._multipliers = relaxation.start(added)
        while (before := run.bound.value) > max(run.best.value, 0.0) and not run.stop():
            gap = 1 - max(run.best.value, 0.0) / before
            precision = min(_OF_OPEN_GAP * gap, FINE_PRECISION)
            self._multipliers, estimate = self._fit(relaxation, self._multipliers, precision * before)
            search_gap = max(precision, min(_OF_ASKED_GAP * run.rules.gap, FINE_PRECISION))
            if estimate * (1 + 2 * search_gap) > before:
                break
            bound = self._prove(relaxation, self._multipliers, search_gap)
            self.claim(bound, self._witness(relaxation, self._multipliers))
            if bound <= estimate * (1 + 2 * search_gap):
                break

    def _bound_worst_case(self) -> None:
        """Bisect on a level, which is out of reach if the relaxation shows that not every target can reach it."""
        run, weights = self.run, self.question.scenario.weights
        watched = (weights > 0).astype(np.float64)
        multipliers = np.full(len(weights), 0.5)
        low = max(run.best.value, TINY)
        while run.bound.value > low * LEVEL_RATIO and not run.stop():
            level = math.sqrt(low) * math.sqrt(run.bound.value)
            # Each margin lowers what a target needs, which errs towards finding the level in reach.
            probability = np.minimum(level / np.maximum(weights, level), 1 - LAST_PLACE) * (1 - SAFETY)
            relaxation = Quotas.of(watched, hazard_of(probability) * (1 - SAFETY) - self._linear.base)
            while level < run.bound.value and not run.stop():
                multipliers, estimate = self._fit(relaxation, multipliers, _SHORTFALL)
                if estimate > watched.sum() - _SHORTFALL:
                    low = level
                    break
                if self._prove(relaxation, multipliers, FINE_PRECISION) < watched.sum() * (1 - SAFETY):
                    self.claim(level, self._witness(relaxation, multipliers))
                elif len(self._pool) > _MOST_POOL:
                    return

    def _witness(self, relaxation: Relaxation, multipliers: Floats) -> Witness:
        return partial(self._linear.witness, "certificate", grants=relaxation.grants(multipliers))

    def _fit(self, relaxation: Relaxation, start: Floats, softness: float) -> tuple[Floats, float]:
        return fitted(self.run, relaxation, self._linear.to_targets(self._pool), self._count, start, softness)

    def _prove(self, relaxation: Relaxation, multipliers: Floats, gap: float) -> float:
        """Return the relaxation's bound, with one sensor's best reward proved to within `gap`."""
        reward = self._linear.reward(relaxation.reward(multipliers))
        task = Task(self.run, self.question.kinds[:1], self.question.scenario.deployed, reward, places=self._places)
        best = Best()
        with self.run.clock.share(1 / 2):
            most = search(task, gap, best).bound
        if best.positions is not None:
            self._add_to_pool(best.positions)
        return float(relaxation.constant(multipliers) + self._count * most) * (1 + SAFETY)
