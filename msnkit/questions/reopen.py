"""A stored result as a result again, without solving.

Its figures are always the stored ones. Its scenario is read from the files that it names, or else made from the
positions that it lists, and serves for further scoring only if the layout scores there what was stored.
"""

import functools
import os
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import Note, warning
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.files.features import POINT_FILES, ZONE_FILES, InputFile
from msnkit.files.paths import files_opened, note_opened
from msnkit.files.settings import calls
from msnkit.files.settings.table import SETTINGS, Settings, in_group
from msnkit.files.settings.values import input_paths, overridden, with_paths
from msnkit.files.stored import Stored, read_result
from msnkit.files.zones import ReadWhole
from msnkit.questions.choices import chosen
from msnkit.questions.matching import Mismatch, added_layout, check_before_opening, matching_scorer
from msnkit.results import particulars
from msnkit.results.listed_area import area_of, corners_of, is_sketched
from msnkit.results.parts import Sensor
from msnkit.results.records import Evaluation, Result
from msnkit.results.sensitivity import Sensitivity
from msnkit.run.question import Question
from msnkit.scenario import Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import Objective

#: Settings that only say how files become targets.
_OF_TARGETS = ("spacing", "within")
#: What is kept when nothing can be read: enough to say what the figures mean.
_BARE = ("rho0", "drift", "lose", "range_factors", "standoff")
_FOR_THE_REST = (
    "For coverage, land, pairs and losses, name the files that it was solved with, as in `targets` and `terrain`; "
    "or have the run itself save the page."
)


@attrs.frozen(kw_only=True)
class Reopened:
    result: Evaluation
    sensitivity: Sensitivity | None
    #: False if the result's scenario and model are only stand-ins.
    can_score: bool
    #: What could not be had again, and what to do about it. They may quote an input, so they are not for the page.
    #: The result's notes have them without such quotations.
    warnings: tuple[Note, ...]
    #: The files that it names or was read from, and those that were opened because it names them.
    inputs: tuple[Path, ...]
    opened: tuple[Path, ...]

    @property
    def times_are_estimates(self) -> bool:
        return "time_limit" not in self.result.settings


@attrs.frozen
class _Lack:
    """Something that the page does without. `template` has {} where the `cause` goes, if there is one."""

    template: str
    cause: InputError | None = None

    def in_full(self) -> Note:
        return warning(self.template.replace("{}", str(self.cause), 1) if self.cause else self.template)

    def for_the_page(self) -> Note:
        if self.cause is None or isinstance(self.cause, Mismatch):
            return self.in_full()
        return attrs.evolve(self, cause=Mismatch("An input or a strategy that it names could not be used.")).in_full()


def reopen(path: Path, moved: Settings) -> Reopened:
    """Return the result in a file. `moved` names inputs in place of its own; those must give what was stored."""
    stored = read_result(path)
    settings = overridden(with_paths(stored.settings, lambda name: _found(name, path.parent)), moved)
    settings |= {key: ReadWhole(moved[key]) for key in moved if isinstance(stored.settings.get(key), ReadWhole)}
    scorer: Scorer | None = None
    with files_opened() as opened:
        try:
            scorer, lacks = _scorer(stored, settings, moved)
            scenario, model, objective = scorer.scenario, scorer.model, scorer.objective
        except InputError as error:
            if moved:
                raise
            lacks = [_Lack(f"this page has the stored figures alone. {{}} {_FOR_THE_REST}", error)]
            scenario = _as_listed(stored, {key: settings[key] for key in _BARE if key in settings}, bare=True)
            model, objective = chosen(registry.MODEL, "msnkit/fermi"), _objective(stored)
    if scenario.is_area and scorer is None:
        lacks.append(_Lack(f"the map is only a rough one, from the probabilities at {len(stored.targets):,} points."))
    if is_sketched(scenario):
        lacks.append(_Lack(f"{path.name} does not hold the area's outline, so it is sketched round the targets."))
    notes = (*(lack.for_the_page() for lack in lacks), *stored.notes)
    scenario = attrs.evolve(scenario, notes=notes, sensor_depth=stored.sensor_depth)
    fields: dict[str, Any] = stored.fields | {"scenario": scenario, "model": model, "objective": objective}
    if issubclass(stored.kind, Result):
        added, printed = added_layout(stored, scenario)
        fields |= {"added": added, "printed": printed, "searched": np.empty((0, 4, 2))}
    result = stored.kind(**fields, probabilities=stored.probabilities, stored_area=stored.area)
    sensitivity = stored.sensitivity or (result.sensitivity if scorer else None)
    if sensitivity and scorer:
        sensitivity = attrs.evolve(sensitivity, uses_range=scorer.detector.law.uses_range)
    if sensitivity and scorer is None and scenario.rho0 is None:  # The length of its drift is not known.
        sensitivity = attrs.evolve(sensitivity, drift=None, scatter=None)
    return Reopened(
        result=result,
        sensitivity=sensitivity,
        can_score=bool(scorer),
        warnings=tuple(lack.in_full() for lack in lacks),
        inputs=(path, *input_paths(settings)),
        opened=tuple(opened),
    )


@attrs.frozen
class _StandIn(Objective):
    """For an objective that is not installed here. It has the same level and perfect value, and scores nothing."""

    level: float
    perfect: float

    @property
    def threshold(self) -> float:
        return self.level

    def value(self, probability: Floats, weights: Floats) -> Floats:
        return np.asarray(self.perfect * probability.min(axis=-1))


def _objective(stored: Stored) -> Objective:
    if stored.scale is None:
        return chosen(registry.OBJECTIVE, stored.settings["objective"])
    return _StandIn(*stored.scale)


def _found(name: str, folder: Path) -> str:
    """Return the name of a file; or, if that is gone, of one like it that was sent along with the result."""
    beside = folder / PureWindowsPath(name).name
    return str(beside) if not os.path.exists(name) and os.path.exists(beside) else name


def _scorer(stored: Stored, settings: Settings, moved: Settings) -> tuple[Scorer, list[_Lack]]:
    """Return a scorer from the result's files or, failing that, from its own positions; and what that lacks."""

    def scorer_from(settings: Settings, load: Callable[[Settings], Scenario]) -> tuple[Scorer, list[_Lack]]:
        check_before_opening(stored, {name: value for name, value in settings.items() if name not in moved})
        scenario = load(settings)
        for table in filter(os.path.isfile, input_paths(in_group(settings, "score"))):
            note_opened(table)  # A plugin may read it by its own means.
        return _without_changed_limits(stored, matching_scorer(stored, scenario, settings))

    fault = None
    if "targets" in settings or "tracks" in settings:
        try:
            return scorer_from(settings, calls.scenario_from)
        except InputError as error:
            if moved:
                raise
            fault = error
    lost = [name for name in ZONE_FILES if name in settings and not moved and _is_lost(stored, {name: settings[name]})]
    dropped = {*POINT_FILES, *_OF_TARGETS, *lost, *stored.particulars}
    if "terrain" not in settings or "terrain" in lost:
        dropped |= {"min_depth", "max_depth"}
    kept = {key: value for key, value in settings.items() if not {key, SETTINGS[key].of_file} & dropped}
    try:
        scorer, lacks = scorer_from(kept, functools.partial(_as_listed, stored))
    except InputError as error:
        kind = Mismatch if isinstance(error, Mismatch) else InputError
        raise fault or kind(f"{error} It names no file of targets, as it was saved from Python.") from error
    if fault:
        lacks.insert(0, _Lack(f"{{}} The page has the positions that {stored.path.name} lists.", fault))
    return scorer, lacks


def _is_lost(stored: Stored, zone: Settings) -> bool:
    """Return whether a zone's files are missing, or may not be opened."""
    try:
        check_before_opening(stored, zone)
    except Mismatch:
        return True
    return not all(map(os.path.exists, input_paths(zone)))


def _without_changed_limits(stored: Stored, scorer: Scorer) -> tuple[Scorer, list[_Lack]]:
    """Leave out the zones and sites that have changed. They change no score, but the bound is not for them."""
    scenario = scorer.scenario
    if stored.limits is not None:
        changed = particulars.changed_limits(scenario, stored.limits)
    elif Question.of(scorer).space.legal(added_layout(stored, scenario)[0].positions).all():
        changed = []  # All that can be told without a record is that the layout still keeps to them.
    else:
        changed = [name for name in particulars.fingerprints(scenario) if name != "terrain"]
    if not changed:
        return scorer, []
    if "terrain" in changed and scenario.terrain is not None:
        raise Mismatch(f"The land of `terrain` is not that which {stored.path.name} was solved with.")
    gone: dict[str, Any] = dict.fromkeys(changed)
    if "sites" in changed:
        gone["site_ids"] = None
    if "allowed" in changed and scenario.terrain is not None:  # The change may be in the water's depth.
        gone["terrain"] = attrs.evolve(scenario.terrain, water=None)
    names = " and ".join(f"`{name}`" for name in changed)
    lack = _Lack(f"the map leaves out {names}, which is missing or has changed since {stored.path.name} was solved.")
    return Scorer(attrs.evolve(scenario, **gone), scorer.model, scorer.objective), [lack]


def _as_listed(stored: Stored, settings: Settings, *, bare: bool = False) -> Scenario:
    """Return a scenario of the stored targets and deployed sensors. With `bare`, it need only be fit to draw."""
    tracks = stored.particulars.get("tracks")
    listed = np.vstack(tracks) if tracks else stored.targets
    points = {"type": "MultiPoint", "coordinates": corners_of(stored.shapes).tolist() or listed.tolist()}
    targets = InputFile(stored.path.name, data=points, crs=systems.WGS84 if stored.geographic else systems.PLANAR)
    scenario = calls.scenario_from(settings | {"targets": targets})
    deployed, frame = stored.deployed or (), scenario.frame
    changes: dict[str, Any] = {"weights": stored.weights, "target_ids": stored.target_ids, **stored.particulars}
    if tracks:
        changes |= {"targets": None, "tracks": np.split(scenario.targets, np.cumsum([*map(len, tracks)])[:-1])}
    elif stored.area:
        if isinstance(frame, LocalPlane):
            frame.remember(stored.targets)
        else:
            frame.metres = stored.metres
        changes["targets"] = frame.to_plane(stored.targets)
        changes["area"] = area_of(stored.area, stored.shapes, changes["targets"], stored.weights, frame)
    for name in ("source", "receiver", "sensor"):
        some = [sensor for sensor in deployed if (sensor.role if sensor.type is None else "sensor") == name]
        coordinates = np.reshape([sensor.position for sensor in some], (-1, 2))
        if isinstance(frame, LocalPlane):
            frame.remember(coordinates)
        changes |= {f"{name}s": frame.to_plane(coordinates), f"{name}_ids": [sensor.id for sensor in some]}
    changes["sensor_types"] = [sensor.type for sensor in deployed if sensor.type is not None]
    if bare and "ranges" not in changes and (pairs := _pairs_of_types((*stored.added, *deployed))):
        # Any short range will do to tell the types' roles.
        changes["ranges"] = dict.fromkeys(pairs, float(np.ptp(scenario.targets)) / 100 or 1.0)
    scenario = attrs.evolve(scenario, **changes)
    if scenario.is_continuous and not scenario.ground:
        raise Mismatch(f"The area that {stored.path.name} holds is empty. Write it again.")
    return scenario


def _pairs_of_types(sensors: tuple[Sensor, ...]) -> list[tuple[str, str]]:
    sources, receivers = ({s.type for s in sensors if s.type and s.role != other} for other in ("receiver", "source"))
    return [(source, receiver) for source in sources for receiver in receivers]
