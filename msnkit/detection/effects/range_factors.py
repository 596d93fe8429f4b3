"""An uncertain range of the day: one of some equally likely factors multiplies it, and probabilities are averaged.

A factor does not depend on where sensors stand, so the one rule is both the value and the bound.
"""

import numpy as np

from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.laws.law import Law
from msnkit.detection.looks import Average, Grouping, Looks, multiplied
from msnkit.detection.properties import Property
from msnkit.scenario import Scenario


class RangeFactors(Effect):
    label = "range factors"
    spoils = Property.LIKE_PAIRS
    #: The average comes last: on each day, a target counts at its worst.
    depth = -1

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.range_factors is not None

    def matters_to(self, law: Law) -> bool:
        return law.uses_range

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        factors, looks, grouping = np.array(self.scenario.range_factors), detector.looks, detector.grouping
        every = np.tile(factors, len(looks))
        if len(factors) > 1:
            looks, grouping = multiplied(looks, grouping, len(factors), Average(len(factors)))
        return looks.with_ranges_times(every), grouping
