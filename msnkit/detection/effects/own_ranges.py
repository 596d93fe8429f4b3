"""A target or a deployed receiver with a range of its own, which scales its pairs' by its ratio to rho0.

The range does not depend on where new sensors stand, so the one rule is both the value and the bound.
"""

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.laws.law import Law
from msnkit.detection.looks import Grouping, Looks
from msnkit.detection.properties import Property
from msnkit.scenario import Scenario


class OwnRanges(Effect):
    label = "own ranges"
    spoils = Property.LIKE_PAIRS

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.target_ranges is not None or scenario.receiver_ranges is not None

    def matters_to(self, law: Law) -> bool:
        return law.uses_range

    def ranges(self, rho0: Floats, kinds: Ints, sources: Ints, receivers: Ints) -> Floats:
        scenario, own = self.scenario, self.scenario.receiver_ranges
        if own is None:
            return rho0
        factors = np.ones(max(len(kinds), len(scenario.deployed)))
        factors[len(scenario.sources) : len(scenario.deployed)] = own / scenario.scale
        return rho0 * factors[receivers]

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        looks, grouping = detector.looks, detector.grouping
        if self.scenario.target_ranges is None:
            return looks, grouping
        return looks.with_ranges_times(grouping.spread(self.scenario.target_ranges) / self.scenario.scale), grouping
