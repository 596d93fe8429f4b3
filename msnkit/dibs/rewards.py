"""What a search maximises, as a function of the hazard that new sensors add at each look."""

import abc

import numpy as np

from msnkit.basics.arrays import ALL, Floats
from msnkit.basics.rounding import SAFETY, hazard_needed
from msnkit.detection.laws.law import CERTAIN, probability_of
from msnkit.detection.looks import Grouping
from msnkit.detection.scorer import Scorer


class Reward(abc.ABC):
    """A function of the hazards at the looks, which never falls as one of them rises."""

    #: The hazard that each look already has, if the reward is of the folds (B7) of that and what is added.
    base: Floats | None = None

    @abc.abstractmethod
    def total(self, hazard: Floats) -> Floats:
        """Return the reward (...) of hazards (..., looks)."""

    def upper(self, hazard: Floats) -> Floats:
        """Return at least `total`, even for hazards that are low by a rounding error."""
        return self.total(hazard * (1 + SAFETY))


class Whole(Reward):
    """Any objective. It needs every target at once."""

    def __init__(self, scorer: Scorer, base: Floats) -> None:
        self._scorer = scorer
        self.base: Floats = base

    def total(self, hazard: Floats) -> Floats:
        return self._scorer.values(self.base + hazard)


class Summed(Reward):
    """A constant plus a term for each target, so that targets can be taken a part at a time."""

    constant = 0.0

    @abc.abstractmethod
    def partial(self, hazard: Floats, part: slice) -> Floats:
        """Return the sum of the terms of some targets, for hazards (..., part)."""

    def total(self, hazard: Floats) -> Floats:
        return self.constant + self.partial(hazard, ALL)

    def upper(self, hazard: Floats) -> Floats:
        return self.constant + self.partial(hazard, ALL)


class Concave(Summed):
    """Terms that lie below their tangents, which the second-order bound needs."""

    @abc.abstractmethod
    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        """Return `partial`, and each term's slope (..., part)."""


class Expected(Concave):
    """A weighted sum of probabilities. Hazard already there leaves a share of each weight to win."""

    def __init__(self, coefficients: Floats, base: Floats) -> None:
        self.constant = float(probability_of(base) @ coefficients)
        self.weights = coefficients * np.exp(-base)

    def gain(self) -> "Expected":
        """Return the same reward less what is already won."""
        return Expected(self.weights, np.zeros_like(self.weights))

    def partial(self, hazard: Floats, part: slice) -> Floats:
        return -(np.expm1(-hazard) @ self.weights[part])

    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        slope = np.expm1(-hazard)
        value = -(slope @ self.weights[part])
        slope += 1
        slope *= self.weights[part]
        return value, slope


class Counted(Summed):
    """The weight of the targets whose probability reaches a threshold."""

    def __init__(self, scorer: Scorer, coefficients: Floats, threshold: float, base: Floats) -> None:
        self._exact = Whole(scorer, base)
        self.weights = coefficients
        #: Rounded down, which errs towards counting a target.
        self.needed = hazard_needed(threshold) - base

    def partial(self, hazard: Floats, part: slice) -> Floats:
        return (hazard >= self.needed[part]) @ self.weights[part]

    def total(self, hazard: Floats) -> Floats:
        return self._exact.total(hazard)


class Folded(Summed):
    """A reward of the targets' hazards, applied to their looks' hazards by folding those first (B7)."""

    def __init__(self, reward: Summed, grouping: Grouping, base: Floats) -> None:
        """`reward` counts no hazard as already there; `base` is what each look has."""
        self.of_targets, self._grouping = reward, grouping
        self.base: Floats = np.minimum(base, CERTAIN)
        self.constant = reward.constant

    def partial(self, hazard: Floats, part: slice) -> Floats:
        targets = self._grouping.targets_of(part)
        return self.of_targets.partial(self._grouping.fold(self.base[part] + hazard, targets), targets)


class FoldedCount(Folded):
    def __init__(self, reward: Counted, scorer: Scorer, base: Floats) -> None:
        super().__init__(reward, scorer.detector.grouping, base)
        self._exact = Whole(scorer, base)

    def total(self, hazard: Floats) -> Floats:
        return self._exact.total(hazard)


class FoldedConcave(Folded, Concave):
    of_targets: Concave

    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        targets, hazard = self._grouping.targets_of(part), self.base[part] + hazard
        value, slope = self.of_targets.tangent(self._grouping.fold(hazard, targets), targets)
        return value, self._grouping.slopes(hazard, slope, targets)


def reward_of_targets(scorer: Scorer, base: Floats) -> Expected | Counted | None:
    """Return the objective as a sum of terms in each target's hazard beyond `base`, or None if it is no such sum."""
    coefficients, threshold = scorer.coefficients, scorer.objective.threshold
    if coefficients is not None and scorer.linear:
        return Expected(coefficients, base)
    if coefficients is not None and threshold is not None:
        return Counted(scorer, coefficients, threshold, base)
    return None


def reward_for(scorer: Scorer, base: Floats) -> Reward:
    """Return the objective, given the hazard `base` that each look already has, in the fastest form it declares."""
    if (coefficients := scorer.look_coefficients) is not None:
        return Expected(coefficients, base)
    grouping = scorer.detector.grouping
    reward = reward_of_targets(scorer, np.zeros(grouping.targets) if grouping.folds else base)
    if reward is None:
        return Whole(scorer, base)
    if not grouping.folds:
        return reward
    return FoldedCount(reward, scorer, base) if isinstance(reward, Counted) else FoldedConcave(reward, grouping, base)
