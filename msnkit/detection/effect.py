"""What an effect is."""

import abc
from typing import Protocol

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.meter import Meter
from msnkit.detection.laws.law import Law
from msnkit.detection.looks import Grouping, Looks
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import EVERYTHING, Property
from msnkit.geometry.region import Limit
from msnkit.scenario import Scenario


class Detecting(Protocol):
    """What an effect may ask of the `Detector` that is applying it, while it adds looks."""

    law: Law
    looks: Looks
    grouping: Grouping
    #: The number of new sensors.
    added: int

    def keeps(self, wanted: Property) -> bool: ...

    def sides(self, kinds: Ints) -> tuple[Ints, Ints]: ...

    def ranges(self, kinds: Ints, sources: Ints, receivers: Ints) -> Floats: ...

    def open_paths(self, positions: Floats) -> Bools | None: ...


class Effect(abc.ABC):
    """One way in which the sea differs from the paper's. It overrides only the methods that concern it.

    Each rule at points has a `may_` twin over sectors. That must be true wherever the rule holds at any point
    of the sector, or bounds are wrong; and should near the rule as sectors shrink, or they never close.
    """

    #: As in "The method 'exact' cannot honour ...".
    label: str
    #: The properties of open water that it takes away. All of them is always safe, and only slow.
    spoils: Property = EVERYTHING
    #: How much farther from the targets it can make a sensor worth placing.
    margin: float = 0.0
    #: Where it keeps new sensors from standing.
    limit: Limit | None = None
    #: How far it keeps them from every limit.
    clearance: float = 0.0
    #: The looks of a deeper effect are folded sooner.
    depth: int = 0
    #: Whether its looks depend on the number of new sensors.
    per_sensor: bool = False
    #: Whether `may_be_open` costs far more than the rest of a bound.
    costly: bool = False
    #: If it may blind a pair at one point and not at the next, the setting and the value that turn it off (B25).
    blinds_unless: tuple[str, object] | None = None

    def __init__(self, scenario: Scenario, meter: Meter) -> None:
        self.scenario, self.meter = scenario, meter

    @staticmethod
    @abc.abstractmethod
    def is_on(scenario: Scenario) -> bool:
        """Whether the scenario has this effect."""

    def matters_to(self, law: Law) -> bool:
        """Whether it changes anything under a sensor model."""
        return True

    def law(self, law: Law) -> Law:
        """Return the sensor model's values and bounds, as it changes them."""
        return law

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        """Return the detector's looks so far, with headings or ranges set, or with further cases and their fold."""
        return detector.looks, detector.grouping

    def notes(self, detector: Detecting) -> list[str]:
        """Return what the user should know of how it was applied."""
        return []

    def is_present(self, places: Ints, looks: Looks) -> Bools | None:
        """Whether the sensors at these places in the layout take part in each look, (n, looks)."""
        return None

    def ranges(self, rho0: Floats, kinds: Ints, sources: Ints, receivers: Ints) -> Floats:
        """Return the range of the day of pairs, given by their places in a layout of `kinds`; 0 if they do not pair.

        Every layout starts with the deployed sensors.
        """
        return rho0

    def is_open(self, positions: Floats) -> Bools | None:
        """Whether sound travels between sensors at `positions` (n, 2) and the scenario's points, as (n, points)."""
        return None

    def may_be_open(self, sectors: Floats) -> Bools | None:
        """`is_open` for sectors (n, 4)."""
        return None

    def hears(self, pair: Pair) -> Bools | None:
        """Whether the pair can detect the target at all."""
        return None

    def may_hear(self, pair: Pair) -> Bools | None:
        """`hears` for a pair with one or both sensors in sectors."""
        return None
