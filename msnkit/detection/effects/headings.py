"""Headings: each target's own, or the worst of several where they are unknown.

A heading belongs to the target and not to where sensors stand, so the one rule is both the value and the bound.
"""

import math

import attrs
import numpy as np

from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.laws.law import Law
from msnkit.detection.looks import Grouping, Looks, Worst, multiplied
from msnkit.detection.properties import NOTHING
from msnkit.scenario import Scenario


class Headings(Effect):
    label = "headings"
    spoils = NOTHING

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.headings is not None

    def matters_to(self, law: Law) -> bool:
        return law.uses_aspect

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        looks, grouping = detector.looks, detector.grouping
        headings = self.scenario.headings
        north = self.scenario.frame.north(looks.points)
        if not isinstance(headings, int):
            return attrs.evolve(looks, heading=north + np.radians(grouping.spread(headings))), grouping
        looks, grouping = multiplied(looks, grouping, headings, Worst(headings))
        every = np.add.outer(north, np.arange(headings) * math.tau / headings)
        return attrs.evolve(looks, heading=every.ravel()), grouping
