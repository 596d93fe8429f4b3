"""An upper bound for new sources and receivers together, from clusters (Lemma 1, at several radii).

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
from msnkit.proofs.base import Proof
from msnkit.proofs.ceiling import claim_ceiling, least_distances, most_hazard
from msnkit.proofs.highs import Highs
from msnkit.proofs.separated import Separated

#: In ranges of the day. Just past 1, because a step model still detects at exactly 1.
_RADII = (0.5, 0.8, 1 + 1e-9, 1.2, 1.4, 1.7, 2.0, 3.0, 5.0)
#: Listing one radius's clusters may take this share of the effort that is left.
_LISTING_SHARE = 0.3
#: With fewer clusters than this the integer program is as quick as its relaxation.
_FEW_CLUSTERS = 60


class ClusterBound(Proof):
    name = "clusters"
    _finished = False

    def pays(self) -> bool:
        # The separated bound is tighter wherever it applies.
        return not self.question.one_sided and not self._finished and Separated(self.run).obstacle() is not None

    def _work(self) -> None:
        run, scorer = self.run, self.question.scorer
        claim_ceiling(run)
        self._finished = True
        if not scorer.declared or scorer.detector.grouping.starts is not None:
            return
        least, watched = least_distances(self.question), (scorer.scenario.weights > 0).astype(np.float64)
        inner, total = self._rewards(least), 0.0
        for radius in np.multiply(_RADII, scorer.scenario.scale):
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
        """Each target's most, with no new sensor closer than `distance`."""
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
        """The most weight within the radius of the sensors; all of it, if that takes too long to find."""
        run, count = self.run, len(self.question.kinds)
        some = np.flatnonzero(weights > 0)
        centers, radii = self.question.scenario.targets[some], np.full(len(some), radius)
        if len(some) <= count or discs.listing_work(centers, radii) > _LISTING_SHARE * run.clock.left * WORK_PER_SECOND:
            return float(weights.sum())
        sets = discs.maximal_sets(centers, radii, run.clock, run.stop)
        if sets is None:
            return float(weights.sum())
        solver = Highs(run.clock, run.step)
        return covering.most_covered(sets, weights[some], count, solver, exactly=len(sets) < _FEW_CLUSTERS).bound
