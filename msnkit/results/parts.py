"""The small records inside a result."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import attrs

from msnkit.basics.arrays import Floats, Ints
from msnkit.scenario import Layout, Scenario

#: Enough for a smooth chart.
_MILESTONES = 50


@attrs.frozen(kw_only=True)
class Sensor:
    """One sensor as reports list it."""

    id: str
    #: In the user's coordinates: (x, y), or (longitude, latitude).
    position: tuple[float, float]
    role: Literal["source", "receiver", "both"]
    #: The buoy type, in a scenario that has types.
    type: str | None
    added: bool
    #: In metres below the surface, if the model's field is for one depth.
    depth: float | None = None


def described(
    scenario: Scenario, layout: Layout, printed: Floats, ids: Sequence[str], added: bool
) -> tuple[Sensor, ...]:
    """Return a layout's sensors, given their positions (n, 2) in the user's coordinates."""
    sends, hears = scenario.transmits, scenario.receives
    return tuple(
        Sensor(
            id=name,
            position=(x, y),
            role="both" if sends[kind] and hears[kind] else "source" if sends[kind] else "receiver",
            type=None if scenario.ranges is None else scenario.kind_names[kind],
            added=added,
            depth=scenario.sensor_depth,
        )
        for name, (x, y), kind in zip(ids, printed.tolist(), layout.kinds, strict=True)
    )


def new_ids(scenario: Scenario, kinds: Ints) -> list[str]:
    """Return an id for each new sensor that no deployed one has."""
    taken, ids = set(scenario.deployed_ids), []
    for kind in kinds.tolist():
        stem = "SR"[kind] if scenario.ranges is None else f"{scenario.kind_names[kind]}-"
        ids.append(next(f"{stem}{n}" for n in itertools.count(1) if f"{stem}{n}" not in taken))
        taken.add(ids[-1])
    return ids


def deployed_in(scenario: Scenario) -> tuple[Sensor, ...]:
    printed = scenario.frame.to_user(scenario.deployed.positions)
    return described(scenario, scenario.deployed, printed, scenario.deployed_ids, added=False)


@attrs.frozen(kw_only=True)
class Mix:
    """One way to spend a budget, and how it did."""

    sources: int
    receivers: int
    cost: float
    value: float
    upper_bound: float
    #: False if the run ended before any layout of it was scored. Its value is then 0, and its bound holds all the same.
    tried: bool = True


@attrs.frozen
class Moment:
    """The value and the bound at one moment of a run."""

    seconds: float
    #: Seconds under a time limit, and otherwise seconds' worth of counted work.
    spent: float
    value: float
    #: Infinite until there is one.
    upper_bound: float

    def to_dict(self) -> dict[str, float | None]:
        """Return it for the JSON, without the clock's time, so that a run that repeats is stored the same."""
        bound = self.upper_bound if math.isfinite(self.upper_bound) else None
        return {"effort": self.spent, "value": self.value, "upper_bound": bound}


def milestones(history: Sequence[Moment]) -> list[Moment]:
    """Return few enough moments to store: the first, and the last in each equal share of the effort."""
    if len(history) <= _MILESTONES:
        return list(history)
    total = history[-1].spent or 1.0
    return [history[0], *{math.ceil(_MILESTONES * moment.spent / total): moment for moment in history[1:]}.values()]
