"""What the user has chosen. A plan never changes, so undoing is going back to an earlier plan."""

from collections import Counter
from typing import Any

import attrs

from msnkit.files.settings.calls import counts_in
from msnkit.files.settings.table import SETTINGS, Settings
from msnkit.questions.sketch import OPEN_COUNTS
from msnkit.scenario import Scenario

#: The settings that give the counts.
COUNTS = ("add_sources", "add_receivers", "add")
#: Where none is deployed and no count is given: enough to see a network at work.
_FIRST_RECEIVERS = 4


@attrs.frozen
class Placed:
    """A new sensor."""

    #: "source", "receiver" or a buoy type.
    kind: str
    #: In the user's coordinates.
    position: tuple[float, float]
    locked: bool = attrs.field(default=False, eq=False)


@attrs.frozen
class Plan:
    #: They name files by their labels.
    settings: Settings = attrs.Factory(dict)
    #: The labels of the files on show, in use or not.
    files: tuple[str, ...] = ()
    sensors: tuple[Placed, ...] = ()
    #: Whether the sensors' positions are longitudes and latitudes.
    geographic: bool = True

    def with_settings(self, **changes: Any) -> "Plan":
        """Return the plan with other settings. None removes one, and a file's options go with it."""
        settings = {name: value for name, value in (self.settings | changes).items() if value not in (None, [])}
        kept = {name: value for name, value in settings.items() if (SETTINGS[name].of_file or name) in settings}
        return attrs.evolve(self, settings=kept)

    def with_sensors(self, *sensors: Placed) -> "Plan":
        return attrs.evolve(self, sensors=sensors)

    def with_sensor(self, row: int, **changes: Any) -> "Plan":
        sensors = list(self.sensors)
        sensors[row] = attrs.evolve(sensors[row], **changes)
        return self.with_sensors(*sensors)

    def roles_of(self, label: str) -> list[str]:
        """Return the settings that name a file."""
        return [name for name in FILE_ROLES if label in _listed(self.settings.get(name))]

    def with_roles(self, label: str, roles: list[str]) -> "Plan":
        changes: Settings = {}
        for name in {*roles, *self.roles_of(label)}:
            files = [other for other in _listed(self.settings.get(name)) if other != label] + [label] * (name in roles)
            changes[name] = files if SETTINGS[name].repeated else next(reversed(files), None)
            if name in roles and not SETTINGS[name].repeated and self.settings.get(name) != label:
                changes |= {option: None for option, setting in SETTINGS.items() if setting.of_file == name}
        changes |= {_RIVALS[name]: None for name in roles if name in _RIVALS}
        if "ranges" in changes:
            changes |= dict.fromkeys(COUNTS + OPEN_COUNTS)
        return self.with_settings(**changes)

    @property
    def goal(self) -> str:
        return next((name for name in ("budget", "require") if name in self.settings), "counts")

    @property
    def counts(self) -> Counter[str]:
        return Counter(sensor.kind for sensor in self.sensors)

    @property
    def locks(self) -> tuple[Placed, ...]:
        return tuple(sensor for sensor in self.sensors if sensor.locked)

    def wanted(self, scenario: Scenario) -> Counter[str]:
        """Return how many of each kind a solve is to place, when the goal is counts."""
        given = self.settings
        if scenario.ranges is not None:
            return +Counter(counts_in(given["add"], scenario) if "add" in given else scenario.kind_names)
        receivers = given.get("add_receivers", 0 if len(scenario.receivers) else _FIRST_RECEIVERS)
        sources = given.get("add_sources", 0 if given.get("add_receivers") and len(scenario.sources) else 1)
        return +Counter(source=sources, receiver=receivers)

    def wanting(self, counts: Counter[str], scenario: Scenario) -> "Plan":
        """Return the plan with these counts to place, if its goal is counts."""
        if self.goal != "counts":
            return self
        if scenario.ranges is not None:
            return self.with_settings(add=[f"{kind}={counts[kind]}" for kind in scenario.kind_names])
        return self.with_settings(add_sources=counts["source"], add_receivers=counts["receiver"])


#: What a file can be, in the order in which the page offers it.
FILE_ROLES = (
    *("targets", "tracks", "receivers", "sources", "keep_out", "allowed", "terrain", "sites"),
    *("ranges", "sensors", "within", "start"),
)
#: A file in the first role takes the place of the second setting.
_RIVALS = {"targets": "tracks", "tracks": "targets", "ranges": "rho0"}


def _listed(value: str | list[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else value or []
