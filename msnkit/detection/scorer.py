"""From hazards to probabilities and values."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import least_probability
from msnkit.basics.sums import rounding_to_sums
from msnkit.detection.detector import Detector
from msnkit.detection.laws.law import probability_of
from msnkit.detection.scene import Scene
from msnkit.scenario import Layout, Scenario
from msnkit.strategies import guards
from msnkit.strategies.interfaces import Objective, PairModel


class Scorer:
    """A scenario under one sensor model and one objective."""

    def __init__(self, scenario: Scenario, model: PairModel, objective: Objective, meter: Meter | None = None) -> None:
        self.scenario, self.model, self.objective = scenario, model, objective
        self.meter = meter or Meter()
        self.detector = Detector(scenario, model, self.meter)

    def with_room_for(self, added: int) -> "Scorer":
        """Return a scorer for so many new sensors. Unless one may be lost, that is this one."""
        detector = self.detector.with_room_for(added)
        if detector is self.detector:
            return self
        other = copy.copy(self)
        other.detector = detector
        vars(other).pop("deployed_hazard", None)
        return other

    def hazard(self, layout: Layout, first: int = 0, places: Ints | None = None) -> Floats:
        """Return each look's hazard from all pairs, or from those with a member from index `first` on.

        The layout starts with the deployed sensors. `places` are as for `Scene`.
        """
        scene = Scene(self.detector, layout[:first], layout.kinds[first:], places)
        hazard: Floats = scene.hazards(layout.positions[None, first:])[0]
        return hazard

    def places(self, *new: int) -> Ints:
        """Return the indices in the whole layout of the deployed sensors, and then of the new ones so numbered."""
        deployed = len(self.scenario.deployed)
        return np.array([*range(deployed), *(deployed + number for number in new)], dtype=np.intp)

    def hazard_alone(self, sensor: Layout, number: int) -> Floats:
        """Return the hazard that the new sensor of this number adds with the deployed ones."""
        deployed = self.scenario.deployed
        return self.hazard(deployed + sensor, len(deployed), self.places(number))

    def scoring_work(self, added: Ints) -> float:
        """Return about the work of one `score` with new sensors of these kinds."""
        return cost.ROUTINE + self.pair_work(added)

    def pair_work(self, added: Ints) -> float:
        """Return the part of `scoring_work` that remains for each layout of a batch."""
        deployed = self.scenario.deployed.kinds
        sides = [self.detector.sides(kinds) for kinds in (np.append(deployed, added), deployed)]
        everyone, before = (len(sources) * len(receivers) for sources, receivers in sides)
        return cost.ARITHMETIC * (everyone - before) * len(self.detector.looks)

    @cached_property
    def deployed_hazard(self) -> Floats:
        return self.hazard(self.scenario.deployed)

    def hazard_with(self, added: Layout) -> Floats:
        """Return each look's hazard once `added` joins the deployed sensors."""
        deployed = self.scenario.deployed
        return self.deployed_hazard + self.hazard(deployed + added, len(deployed))

    def probabilities(self, hazard: Floats) -> Floats:
        """Return (..., targets) for hazards (..., looks). One short of a threshold by rounding is put on it."""
        probability, threshold = probability_of(self.detector.grouping.fold(hazard)), self.objective.threshold
        if threshold is not None:
            probability[(probability < threshold) & (probability >= least_probability(threshold))] = threshold
        return probability

    def values(self, hazard: Floats) -> Floats:
        """Return the objective (...) for hazards (..., looks)."""
        self.meter.count(cost.CALL + cost.ARITHMETIC * hazard.size)
        return guards.value(self.objective, self.probabilities(hazard), self.scenario.weights)

    def score(self, added: Layout) -> float:
        """Return the objective once `added` joins the deployed sensors."""
        return float(self.values(self.hazard_with(added)))

    def value_of(self, added: Layout, hazard: Floats) -> float:
        """Return `score`, given what `hazard_with` returns."""
        return float(self.values(hazard))

    @cached_property
    def coefficients(self) -> Floats | None:
        """Each target's share, if the objective is a sum over targets."""
        with guards.calling(self.objective):
            if self.objective.weighted_sum or self.objective.threshold is not None:
                return np.asarray(self.objective.coefficients(self.scenario.weights), dtype=np.float64)
        return None

    @property
    def look_coefficients(self) -> Floats | None:
        """Each look's share, if the objective is a weighted sum of the looks' probabilities."""
        grouping = self.detector.grouping
        if self.coefficients is None or not (self.linear and grouping.averaged):
            return None
        return np.asarray(grouping.spread(self.coefficients / grouping.cases)) if grouping.folds else self.coefficients

    @cached_property
    def perfect(self) -> float:
        """The objective with every target detected for certain."""
        weights = self.scenario.weights
        return float(guards.value(self.objective, np.ones(len(weights)), weights))

    @cached_property
    def attainable(self) -> Callable[[Any], Any]:
        """Rounds upper bounds down to values that the objective can take (B22)."""
        counted = self.objective.threshold is not None or self.detector.all_or_nothing
        return rounding_to_sums(self.coefficients if counted else None)

    @property
    def declared(self) -> bool:
        """Whether the objective declares its form: a weighted sum, a threshold or a worst case."""
        return self.coefficients is not None or self.objective.worst_case

    @property
    def linear(self) -> bool:
        """Whether the objective is linear in the probabilities. Under a step model, a threshold is too."""
        return self.objective.weighted_sum or (self.detector.all_or_nothing and self.objective.threshold is not None)

    @property
    def discrete(self) -> bool:
        """Whether the objective moves in jumps, so that a bound can meet a value exactly."""
        return self.detector.law.step or self.objective.threshold is not None
