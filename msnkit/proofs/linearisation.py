"""Each target's hazard as a plain sum over sensors, which is what the relaxations split (B7).

Where a target has several looks, its hazard is a concave function of theirs, and so lies under any tangent plane.
"""

from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import CERTAIN, PLENTY
from msnkit.detection.looks import Grouping
from msnkit.detection.scorer import Scorer
from msnkit.dibs.rewards import Concave, Counted, Expected, reward_of_targets
from msnkit.proofs.relaxations import Quotas, Tangents


class Linearisation:
    """A target's hazard is at most `base`, plus `to_targets` of what each new sensor adds at its looks.

    Looks that are only averaged, under a weighted sum, need no tangent: each counts as a target of its own.
    """

    def __init__(self, scorer: Scorer, added: Floats) -> None:
        """The tangent is taken where new sensors add the hazards `added` (looks,). Any point gives a valid bound."""
        deployed = scorer.deployed_hazard
        self._scorer, self._slopes = scorer, np.ones(len(deployed))
        averaged = scorer.look_coefficients is not None
        self._grouping = grouping = Grouping(targets=len(deployed)) if averaged else scorer.detector.grouping
        self.base = deployed
        if grouping.folds:
            at = np.minimum(deployed + added, PLENTY)
            self._slopes = grouping.slopes(at, np.ones(grouping.targets))
            # The intercept is a difference, so it is raised by that difference's rounding error.
            intercept = np.maximum(grouping.fold(at) - self.to_targets(at), 0.0) + SAFETY * self.to_targets(at)
            self.base = intercept + self.to_targets(np.minimum(deployed, CERTAIN))

    @property
    def counted(self) -> Ints:
        """The looks that the tangent plane gives any weight."""
        return np.flatnonzero(self._slopes)

    def to_targets(self, hazard: Floats) -> Floats:
        """Return (..., targets) for hazards (..., looks)."""
        return self._grouping.total(hazard * self._slopes) if self._grouping.folds else hazard

    def to_looks(self, values: Any) -> Any:
        """Return each target's value once for each of its looks."""
        return self._grouping.spread(values) if self._grouping.folds else values

    def reward(self, of_targets: Concave) -> Concave:
        """Return the same reward as a function of the hazards at the looks."""
        return _OfLooks(of_targets, self._grouping, self._slopes) if self._grouping.folds else of_targets

    def witness(self, by: str, **multipliers: Any) -> dict[str, Any]:
        """Return a proof's witness. Where the tangent plane mixes headings or range factors, that says how."""
        scenario, headings = self._scorer.scenario, self._scorer.detector.looks.heading
        factors, blends = len(scenario.range_factors or (1,)), any(fold.blends for fold in self._grouping.folds)
        # A model may pass over the range factors, which then have no looks of their own.
        shape = len(scenario.points), factors if blends else 1, -1
        firsts = slice(None) if scenario.starts is None else scenario.starts[:-1]
        slopes = self._slopes.reshape(shape)[firsts] * np.ones((factors, 1))
        if headings is not None:
            count = scenario.headings if isinstance(scenario.headings, int) else 8  # As for a track that lies still.
            headings = headings.reshape(shape)[firsts]
            if (turns := np.rint((headings - headings[..., :1]) * count / (2 * np.pi))).any():
                weights = np.dstack([(slopes * (turns == turn)).sum(axis=2) for turn in range(count)])
                multipliers["headings"] = weights.reshape(len(weights), -1)
        if factors > 1 and len(self.base) <= len(scenario.targets):
            multipliers["mix"] = slopes.sum(axis=2)
        return {"by": by, **multipliers}

    def relaxation(self) -> Tangents | Quotas:
        """Return the inequality that splits the objective, which must be a weighted sum or a threshold."""
        scorer = self._scorer
        assert scorer.coefficients is not None
        if scorer.detector.all_or_nothing:  # A hazard is then 0 or infinite, so any positive need will do.
            return Quotas.of(scorer.coefficients, 1 - self.base)
        if (coefficients := scorer.look_coefficients) is not None:
            objective: Expected | Counted | None = Expected(coefficients, self.base)
        else:
            objective = reward_of_targets(scorer, self.base)
        assert objective is not None
        if isinstance(objective, Counted):
            return Quotas.of(objective.weights, objective.needed)
        return Tangents(objective.constant, objective.weights)


class _OfLooks(Concave):
    def __init__(self, of_targets: Concave, grouping: Grouping, slopes: Floats) -> None:
        self._of_targets, self._grouping, self._slopes = of_targets, grouping, slopes
        self._owners = grouping.spread(np.arange(grouping.targets))

    def partial(self, hazard: Floats, part: slice) -> Floats:
        targets = self._grouping.targets_of(part)
        return self._of_targets.partial(self._summed(hazard, part, targets), targets)

    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        targets, owners = self._grouping.targets_of(part), self._owners[part]
        value, slope = self._of_targets.tangent(self._summed(hazard, part, targets), targets)
        return value, slope[..., owners - owners[0]] * self._slopes[part]

    def _summed(self, hazard: Floats, part: slice, targets: slice) -> Floats:
        return self._grouping.total(np.minimum(hazard, CERTAIN) * self._slopes[part], targets)
