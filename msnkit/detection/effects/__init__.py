"""The effects. Each module here holds one subclass of `Effect`, which is found by being here."""

import importlib
import pkgutil

from msnkit.basics.meter import Meter
from msnkit.detection.effect import Effect
from msnkit.scenario import Scenario

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

EFFECTS = tuple(sorted(Effect.__subclasses__(), key=lambda effect: (effect.depth, effect.__name__)))


def effects_of(scenario: Scenario, meter: Meter) -> list[Effect]:
    """Those that a scenario turns on."""
    return [effect(scenario, meter) for effect in EFFECTS if effect.is_on(scenario)]
