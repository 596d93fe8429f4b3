"""A stored result as a result again, without solving.

Its figures are always the stored ones. Its scenario is read from the files that it names, or else made from the
positions that it lists, and serves for further scoring only if the layout scores there what was stored.
"""

import os
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.files.features import POINT_FILES, ZONE_FILES, InputFile
from msnkit.files.settings import calls
from msnkit.files.settings.table import SETTINGS, Settings
from msnkit.files.settings.values import input_paths, overridden, with_paths
from msnkit.files.stored import Stored, read_result
from msnkit.questions.choices import chosen, scorer_for
from msnkit.results import limits
from msnkit.results.parts import Sensor, deployed_in
from msnkit.results.records import Evaluation, Result
from msnkit.results.sensitivity import Sensitivity
from msnkit.run.question import Question
from msnkit.scenario import Layout, Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import Objective

#: Scores that agree this well are the same to every decimal that a report gives of a probability.
_SAME_SCORE = 1e-4
#: Positions agree to this share of their size, which allows for another version of PROJ.
_SAME_PLACE = 1e-9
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
    #: What could not be had again, and what to do about it. The result's notes have these too.
    warnings: tuple[str, ...]
    #: The files that it names or was read from.
    inputs: tuple[Path, ...]

    @property
    def times_are_estimates(self) -> bool:
        return "time_limit" not in self.result.settings


def reopen(path: Path, moved: Settings) -> Reopened:
    """`moved` names inputs in place of its own. Unlike those, they must give what was stored."""
    stored = read_result(path)
    settings = overridden(with_paths(stored.settings, lambda name: _found(name, path.parent)), moved)
    try:
        scorer, warnings = _scorer(stored, settings, strict=bool(moved))
        scenario, model, objective = scorer.scenario, scorer.model, scorer.objective
    except InputError as error:
        if moved:
            raise
        scorer, warnings = None, (f"Warning: this page has the stored figures alone. {error} {_FOR_THE_REST}",)
        scenario = _as_listed(stored, {key: settings[key] for key in _BARE if key in settings}, bare=True)
        model, objective = chosen(registry.MODEL, "msnkit/fermi"), _objective(stored)
    scenario = attrs.evolve(scenario, notes=(*warnings, *stored.notes))
    fields: dict[str, Any] = stored.fields | {"scenario": scenario, "model": model, "objective": objective}
    if issubclass(stored.kind, Result):
        added, printed = _added(stored, scenario)
        fields |= {"added": added, "printed": printed, "searched": np.empty((0, 4, 2))}
    result = stored.kind(**fields, probabilities=stored.probabilities)
    sensitivity = stored.sensitivity or (result.sensitivity if scorer else None)
    if sensitivity and scorer is None and scenario.rho0 is None:  # The length of its drift is not known.
        sensitivity = attrs.evolve(sensitivity, drift=None)
    inputs = (path, *input_paths(settings))
    return Reopened(result=result, sensitivity=sensitivity, can_score=bool(scorer), warnings=warnings, inputs=inputs)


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
    """A file that is gone may have been sent along with the result."""
    beside = folder / PureWindowsPath(name).name
    return str(beside) if not os.path.exists(name) and os.path.exists(beside) else name


def _scorer(stored: Stored, settings: Settings, *, strict: bool) -> tuple[Scorer, tuple[str, ...]]:
    """With warnings of what differs but changes no score."""
    fault = None
    if "targets" in settings or "tracks" in settings:
        try:
            return _without_changed_limits(stored, _checked(stored, calls.scenario_from(settings), settings))
        except InputError as error:
            if strict:
                raise
            fault = error
    lost = [
        name for name in ZONE_FILES if not strict and not all(map(os.path.exists, input_paths(_only(settings, name))))
    ]
    depths = ("min_depth", "max_depth") if "terrain" not in settings or "terrain" in lost else ()
    dropped = {*POINT_FILES, *_OF_TARGETS, *lost, *depths, *stored.particulars}
    kept = {key: value for key, value in settings.items() if not {key, SETTINGS[key].of_file} & dropped}
    try:
        scorer, warnings = _without_changed_limits(stored, _checked(stored, _as_listed(stored, kept), kept))
    except InputError as error:
        raise fault or InputError(f"{error} It names no file of targets, as it was saved from Python.") from error
    if fault:
        warnings = (f"Warning: {fault} The page has the positions that {stored.path.name} lists.", *warnings)
    return scorer, warnings


def _without_changed_limits(stored: Stored, scorer: Scorer) -> tuple[Scorer, tuple[str, ...]]:
    """A zone changes no score, but the bound holds only for the one that was solved with."""
    scenario = scorer.scenario
    if stored.limits is not None:
        changed = limits.changed(scenario, stored.limits)
    else:  # All that can be told then is that the layout still keeps to them.
        legal = Question.of(scorer).space.legal(_added(stored, scenario)[0].positions).all()
        changed = [] if legal else [name for name in limits.fingerprints(scenario) if name != "terrain"]
    if not changed:
        return scorer, ()
    if "terrain" in changed and scenario.terrain is not None:
        raise InputError(f"The land of `terrain` is not that which {stored.path.name} was solved with.")
    gone: dict[str, Any] = dict.fromkeys([*changed, *(["site_ids"] if "sites" in changed else [])])
    names = " and ".join(f"`{name}`" for name in changed)
    warning = (
        f"Warning: the map leaves out {names}, which is missing or has changed since {stored.path.name} was solved."
    )
    return Scorer(attrs.evolve(scenario, **gone), scorer.model, scorer.objective), (warning,)


def _only(settings: Settings, name: str) -> Settings:
    return {name: settings[name]} if name in settings else {}


def _checked(stored: Stored, scenario: Scenario, settings: Settings) -> Scorer:
    def differs(what: str) -> InputError:
        return InputError(f"Its inputs do not give the {what} that {stored.path.name} holds.")

    targets = scenario.frame.to_user(scenario.targets)
    if scenario.frame.geographic != stored.geographic or not _same_places(targets, stored.targets):
        raise differs("targets")
    if stored.deployed is not None and not _same_sensors(deployed_in(scenario), stored.deployed):
        raise differs("deployed sensors")
    strategies = calls.arguments_from({key: settings[key] for key in ("model", "objective")}, scenario, "score")
    scenario = attrs.evolve(scenario, target_ids=stored.target_ids)
    scorer = scorer_for(scenario, strategies["model"], strategies["objective"])
    added = _added(stored, scorer.scenario)[0]
    roomy = scorer.with_room_for(len(added))
    hazard = roomy.hazard_with(added)
    if not np.allclose(roomy.probabilities(hazard), stored.probabilities, rtol=0, atol=_SAME_SCORE):
        raise differs("probabilities")
    if not np.isclose(roomy.values(hazard), stored.fields["value"], rtol=_SAME_SCORE, atol=0):
        raise differs("value")
    return scorer


def _same_places(found: Floats, wanted: Floats) -> bool:
    return found.shape == wanted.shape and np.allclose(found, wanted, _SAME_PLACE, _SAME_PLACE)


def _same_sensors(*lists: tuple[Sensor, ...]) -> bool:
    """In any order, but each under its own id, since the stored figures name some."""
    ordered = [sorted(sensors, key=lambda one: (one.id, one.role, one.position)) for sensors in lists]
    first, second = ([(one.id, one.role) for one in sensors] for sensors in ordered)
    return first == second and _same_places(*(np.array([one.position for one in sensors]) for sensors in ordered))


def _added(stored: Stored, scenario: Scenario) -> tuple[Layout, Floats]:
    """In order of kind, as a run lists them."""
    kinds = np.array([scenario.kind(sensor.type or sensor.role) for sensor in stored.added], dtype=np.intp)
    order = np.argsort(kinds, kind="stable")
    printed = np.reshape([sensor.position for sensor in stored.added], (-1, 2))[order]
    return Layout(scenario.frame.to_plane(printed), kinds[order]), printed


def _as_listed(stored: Stored, settings: Settings, *, bare: bool = False) -> Scenario:
    """The stored targets and deployed sensors, under some settings."""
    tracks = stored.particulars.get("tracks")
    points = {"type": "MultiPoint", "coordinates": (np.vstack(tracks) if tracks else stored.targets).tolist()}
    targets = InputFile(stored.path.name, data=points, crs=systems.WGS84 if stored.geographic else systems.PLANAR)
    scenario = calls.scenario_from(settings | {"targets": targets})
    deployed, frame = stored.deployed or (), scenario.frame
    changes: dict[str, Any] = {"weights": stored.weights, "target_ids": stored.target_ids, **stored.particulars}
    if tracks:
        changes |= {"targets": None, "tracks": np.split(scenario.targets, np.cumsum([*map(len, tracks)])[:-1])}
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
    return attrs.evolve(scenario, **changes)


def _pairs_of_types(sensors: tuple[Sensor, ...]) -> list[tuple[str, str]]:
    sources, receivers = ({s.type for s in sensors if s.type and s.role != other} for other in ("receiver", "source"))
    return [(source, receiver) for source in sources for receiver in receivers]
