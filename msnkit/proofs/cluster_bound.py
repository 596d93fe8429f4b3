"""An upper bound for new sources and receivers together, from clusters (B17: Lemma 1, at several radii).

A target with no new sensor within r gets at most the hazard of every new sensor standing exactly r
away, and n sensors come within r of no more targets than the best n clusters of radius r hold.
"""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.rounding import SAFETY, hazard_needed
from msnkit.detection.laws.law import probability_of
from msnkit.geometry import discs
from msnkit.proofs import covering
from msnkit.proofs.base import AFFORDABLE_SHARE, Proof
from msnkit.proofs.ceiling import claim_ceiling, least_distances, most_hazard
from msnkit.proofs.highs import Highs
from msnkit.proofs.separated import Separated

#: In ranges of the day. Just past 1, because a step model still detects at exactly 1.
_RADII = (0.5, 0.8, 1 + 1e-9, 1.2, 1.4, 1.7, 2.0, 3.0, 5.0)


class ClusterBound(Proof):
    name = "clusters"

    def is_worthwhile(self) -> bool:
        # The separated bound is tighter wherever it applies.
        return not self.question.one_sided and Separated(self.run).obstacle() is not None

    def _work(self) -> None:
        run, scorer = self.run, self.question.scorer
        claim_ceiling(run)
        self.finished = True
        if not scorer.declared or scorer.detector.grouping.starts is not None:
            return
        least, watched = least_distances(self.question), (scorer.scenario.weights > 0).astype(np.float64)
        inner, total = self._rewards(least), 0.0
        for radius in np.multiply(_RADII, scorer.scenario.scale):
            # The inner figure holds out here too, so the lesser is valid.
            outer = np.minimum(self._rewards(np.maximum(least, radius)), inner)
            if scorer.coefficients is not None:
                total += self._most_reached(radius, inner - outer)
                self.claim((total + float(outer.sum())) * (1 + SAFETY))
            elif self._most_reached(radius, watched) > watched.sum() - 0.5:
                break
            else:  # Some target is left beyond the radius.
                self.claim(float(outer.max()) * (1 + SAFETY))
            inner = outer
            if run.stop():
                break

    def _rewards(self, distance: Floats) -> Floats:
        """Return the most that each target can score with no new sensor closer than `distance` (B11)."""
        scorer = self.question.scorer
        hazard = scorer.detector.grouping.fold(
            scorer.deployed_hazard + most_hazard(self.run, distance, self.question.kinds)
        ) * (1 + SAFETY)
        if scorer.coefficients is None:
            return scorer.scenario.weights * probability_of(hazard)
        if scorer.objective.threshold is None:
            return scorer.coefficients * probability_of(hazard)
        return scorer.coefficients * (hazard >= hazard_needed(scorer.objective.threshold))

    def _most_reached(self, radius: float, weights: Floats) -> float:
        """Return a bound on the weight within the radius of the sensors: all of it, if there is no time for better."""
        run, count = self.run, len(self.question.kinds)
        some = np.flatnonzero(weights > 0)
        centers, radii = self.question.scenario.targets[some], np.full(len(some), radius)
        affordable = AFFORDABLE_SHARE * run.clock.left * WORK_PER_SECOND
        if len(some) <= count or discs.listing_work(centers, radii) > affordable:
            return float(weights.sum())
        sets = discs.maximal_sets(centers, radii, run.clock, run.stop)
        if sets is None:
            return float(weights.sum())
        solver = Highs(run.clock, run.step)
        return covering.most_covered(sets, weights[some], count, solver, exactly=len(sets) < covering.EASY).bound
