"""A surrogate that slopes where the objective is flat, so that a heuristic can tell better from worse."""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import hazard_needed
from msnkit.detection.laws.law import probability_of
from msnkit.detection.scorer import Scorer
from msnkit.strategies import guards

#: A soft minimum's power runs from the first, which heeds every target, to the second, which heeds the worst.
_BLUNT, _SHARP = 0.5, 30.0
#: At full sharpness, a target that nears a threshold still earns this share of what reaching it would.
_LEAST_CREDIT = 0.05


def form_of(scorer: Scorer) -> str:
    """Return the objective's form, as `Problem.objective_form` names it.

    Under a step model a worst case is 0 until every target is detected, so it counts as "other".
    """
    if scorer.linear:
        return "sum"
    if scorer.objective.threshold is not None:
        return "threshold"
    return "worst_case" if scorer.objective.worst_case and not scorer.detector.all_or_nothing else "other"


def log_rewards(scorer: Scorer, hazard: Floats) -> Floats:
    """Return the finite logarithm of weight times probability, as (..., targets that have weight)."""
    weights = scorer.scenario.weights
    rewards = probability_of(hazard[..., weights > 0]) * weights[weights > 0]
    return np.log(np.maximum(rewards, np.finfo(float).tiny))


def surrogate(scorer: Scorer, hazard: Floats, sharpness: float) -> Floats:
    """Return the surrogate for hazards (..., targets), as (...). It nears the objective as `sharpness` nears 1."""
    objective, coefficients, weights = scorer.objective, scorer.coefficients, scorer.scenario.weights
    scorer.meter.count(cost.CALL + cost.ARITHMETIC * hazard.size)
    if form_of(scorer) == "worst_case":
        # It is followed by its logarithm, as it spans hundreds of orders of magnitude.
        return _soft_minimum(log_rewards(scorer, hazard), _BLUNT * (_SHARP / _BLUNT) ** sharpness)
    if coefficients is None and objective.worst_case:  # Under a step model, count the targets detected.
        return probability_of(hazard) @ (weights > 0)
    if coefficients is None:
        return guards.value(objective, probability_of(hazard), weights)
    if scorer.linear or objective.threshold is None:
        return -(np.expm1(-hazard) @ coefficients)
    # A target below the threshold gets partial credit, by the square of the share that it has of the hazard needed.
    needed, credit = hazard_needed(objective.threshold), 1 - (1 - _LEAST_CREDIT) * sharpness
    capped = np.minimum(hazard, needed)
    reached = capped >= needed
    return np.square(capped, out=capped) @ coefficients * (credit / needed**2) + reached @ coefficients * (1 - credit)


def _soft_minimum(values: Floats, power: float) -> Floats:
    least = values.min(axis=-1)
    soft: Floats = least - np.log(np.exp(power * (least[..., None] - values)).sum(axis=-1)) / power
    return soft
