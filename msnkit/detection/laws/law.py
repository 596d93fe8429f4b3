"""What the core asks of any sensor model.

Detection is carried as *hazard*, -log(1 - P). Independent pairs add their hazards, and a
probability of 1e-30 survives, which 1 - product(1 - p) would round to 0.
"""

import abc

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import Property
from msnkit.strategies.interfaces import PairModel

#: Stands in for an infinite hazard in bounds, so that chords and interpolation never meet inf - inf.
#: Only a hazard may be capped at it, and never a quantity that a small factor multiplies later.
CERTAIN = 1e30
#: A hazard whose probability rounds to 1, yet small enough that a part can be taken from a total.
PLENTY = 60.0


def probability_of(hazard: Floats) -> Floats:
    return -np.expm1(-hazard)


def hazard_of(probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-probability)


class Law(abc.ABC):
    label = "a sensor model that may rise with range or turn on angles"
    model: PairModel
    spoils: Property
    #: Whether the probability is 1 up to rho = 1, and 0 beyond.
    step = False
    #: Whether it reads anything but the legs' lengths; and whether that includes a heading.
    uses_angles = uses_aspect = False
    #: Whether the range of the day makes any difference.
    uses_range = True
    #: Whether a bound needs a sector's farthest distance as well as its nearest.
    needs_farthest = True
    #: Whether each leg counts on its own, by its length or by its loss in a field.
    by_legs = True
    #: If it is not radial itself: a radial law that is nowhere below it, if there is one (B29).
    capped: "Law | None" = None

    @abc.abstractmethod
    def hazard(self, pair: Pair) -> Floats:
        """Return each pair's hazard at each look, with both sensors at points."""

    @abc.abstractmethod
    def most_hazard(self, pair: Pair) -> Floats:
        """Return at least `hazard`, wherever in their sectors the sensors stand."""
