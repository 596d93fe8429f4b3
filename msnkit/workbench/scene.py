"""The scenario that a plan's settings describe, ready for scoring layouts; or the error that prevents that."""

import copy
import threading
from functools import cached_property

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, MsnkitError, cause
from msnkit.files.settings import calls
from msnkit.files.settings.table import Settings, in_group
from msnkit.questions.sketch import Sketchpad
from msnkit.results.records import Result
from msnkit.scenario import Scenario
from msnkit.views import fields
from msnkit.workbench.plan import Placed
from msnkit.workbench.shelf import Shelf


class Scene:
    """It has a `scenario` if the files can be read, and a `pad` if layouts can be scored too."""

    def __init__(self, settings: Settings, shelf: Shelf, before: "Scene | None" = None) -> None:
        #: It is the same only for the same inputs, model, objective and limits.
        self.key = shelf.fingerprint(in_group(settings, "scenario", "score"))
        self._files: str = shelf.fingerprint(in_group(settings, "scenario"))
        self.is_blank = not settings.keys() & {"targets", "tracks"}
        self.scenario: Scenario | None = before.scenario if before and before._files == self._files else None
        self.pad: Sketchpad | None = None
        self.error = ""
        self._painting = threading.Lock()
        if self.is_blank:
            return
        try:
            if "keep_out_crs" in settings and shelf.drawings.keys() & settings.get("keep_out", []):
                raise InputError(
                    "`keep_out_crs` would move the drawn zones too. Clear it, and give `crs` for all files."
                )
            resolved = shelf.resolved(in_group(settings, "scenario", "score"))
            self.scenario = self.scenario or calls.scenario_from(resolved)
            self.pad = Sketchpad(self.scenario, **calls.arguments_from(resolved, self.scenario, "score"))
        except Exception as error:
            self.error = message_of(error)

    def is_of(self, settings: Settings, shelf: Shelf) -> bool:
        return self.key == shelf.fingerprint(in_group(settings, "scenario", "score"))

    def scored(self, sensors: tuple[Placed, ...]) -> Result:
        assert self.pad is not None
        kinds = [self.pad.scenario.kind(sensor.kind) for sensor in sensors]
        return self.pad.result(kinds, np.reshape([sensor.position for sensor in sensors], (-1, 2)))

    def own_scenario(self) -> Scenario:
        """Return a copy for another thread, since GEOS lets only one at a time use a prepared shape."""
        assert self.pad is not None
        return copy.deepcopy(self.pad.scenario)

    @cached_property
    def _painted(self) -> Scenario:
        return self.own_scenario()

    def coverage(self, result: Result, window: Floats, seconds: float) -> list[fields.Field]:
        """Return a layout's surface. Other layouts can be scored meanwhile."""
        with self._painting:
            return fields.coverage(attrs.evolve(result, scenario=self._painted), [window], seconds)


def message_of(error: Exception) -> str:
    return str(error) if isinstance(error, MsnkitError) else f"{type(error).__name__}: {cause(error)}."
