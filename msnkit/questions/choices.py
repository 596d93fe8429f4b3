"""From the strategies that a caller named to checked instances and a scorer."""

from collections.abc import Iterable
from typing import Any, TypeVar

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.meter import Meter
from msnkit.basics.notes import Note, warning
from msnkit.basics.prose import counted
from msnkit.detection.area_scorer import scorer_of
from msnkit.detection.laws.choose import in_unit
from msnkit.detection.places import field_of
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.curves import table_warnings
from msnkit.run.run import DEFAULT_GAP as DEFAULT_GAP  # Programs written for earlier releases find it here.
from msnkit.scenario import Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import Objective, PairModel, SensorModel

S = TypeVar("S")

# Defaults name their package, so that they still work when a plugin claims the same name.
DEFAULT_LOWER_BOUNDS = ("msnkit/center", "msnkit/targets")
#: The kind of a note that holds only for one model, and so goes if a result's scenario is used with another.
_OF_MODEL = "model"


def chosen(family: registry.Family[S], choice: S | str, scenario: Scenario | None = None) -> S:
    """Return the checked strategy for a spec or an instance. In a planar scenario, a length may have no unit."""
    geographic = scenario.frame.geographic if isinstance(scenario, Scenario) else None
    strategy = registry.resolve(family, choice, {"length": lambda text: units.spec_length(text, geographic)})
    guards.probe_declarations(strategy)
    return strategy


def several(family: registry.Family[S], choices: S | str | Iterable[S | str]) -> tuple[S, ...]:
    listed: Any = choices if isinstance(choices, Iterable) and not isinstance(choices, str) else [choices]
    return tuple(chosen(family, choice) for choice in listed)


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"The first argument must be a msnkit.Scenario, not {type(scenario).__name__}.")


def check_is_of_points(scenario: Scenario, subject: str) -> None:
    if scenario.is_continuous:
        raise InputError(f"{subject} of points, and the targets hold lines or polygons. Give `spacing`.")


def too_shallow(scenario: Scenario, points: Floats) -> Bools:
    """Return whether each of `points` (n, 2) is in water that is known to be shallower than the sensors' depth."""
    terrain, water = scenario.terrain, scenario.deep_water
    if terrain is None or water is None:
        return np.zeros(len(points), dtype=bool)
    shapely.prepare(water)
    is_wet = shapely.intersects_xy(terrain.extent, points) & ~shapely.contains_xy(terrain.land, points)
    return np.asarray(is_wet & ~shapely.dwithin(water, shapely.points(points), scenario.frame.tolerance))


def _depth_notes(scenario: Scenario) -> list[str]:
    if scenario.deep_water is None:
        return []
    shallower = f"water shallower than the sensors' depth, {scenario.sensor_depth:g} m"
    notes = [f"By `terrain`, no new sensor goes in {shallower}."]
    if len(rows := np.flatnonzero(too_shallow(scenario, scenario.deployed.positions))):
        which = scenario.deployed_ids[rows[0]] + f" and {counted(len(rows) - 1, 'other')}" * (len(rows) > 1)
        notes.append(warning(f"the field's losses do not hold for {which}, deployed in {shallower}."))
    return notes


def check_deep_enough(scenario: Scenario) -> None:
    """Refuse a scenario whose depth leaves no place for a new sensor."""
    if scenario.deep_water is None:
        return
    if scenario.deep_water.is_empty:
        nowhere = "No water of `terrain`"
    elif not scenario.allowed:
        nowhere = "No water that `allowed`, `min_depth` and `max_depth` leave"
    elif scenario.sites is not None and too_shallow(scenario, scenario.sites).all():
        nowhere = "None of the `sites`"
    else:
        return
    raise InputError(f"{nowhere} is as deep as the sensors' depth, {scenario.sensor_depth:g} m. Choose a lesser depth.")


def no_range() -> InputError:
    return InputError("Give the range of the day with `rho0`, such as 3km; or, for mixed buoy types, `ranges`.")


def _with_range(scenario: Scenario, model: PairModel) -> Scenario:
    """Return the scenario with the model's own range of the day, if it has none."""
    if scenario.scale:
        return scenario
    natural = None
    if not isinstance(model, SensorModel):
        with guards.calling(model, passing=InputError):
            natural = in_unit(model, scenario.frame).natural_range
    if natural is None:
        raise no_range()
    return attrs.evolve(scenario, rho0=natural)


def scorer_for(
    scenario: Scenario, model: PairModel | str, objective: Objective | str, meter: Meter | None = None
) -> Scorer:
    """Check the model and the objective, and return a scorer whose scenario has a range, a depth and their notes."""
    model, objective = chosen(registry.MODEL, model, scenario), chosen(registry.OBJECTIVE, objective)
    check_scenario(scenario)
    if isinstance(model, SensorModel):
        guards.probe_model(model)
    scenario = _with_range(scenario, model)
    field = field_of(in_unit(model, scenario.frame))
    if (depth := field.sensor_depth if field else None) != scenario.sensor_depth:
        scenario = attrs.evolve(scenario, sensor_depth=depth)
    guards.probe_objective(objective, scenario.weights)
    scorer = scorer_of(scenario, model, objective, meter)
    notes = [note for note in scenario.notes if note.kind != _OF_MODEL]
    for note in (*table_warnings(model, objective), *scorer.detector.notes(), *_depth_notes(scenario)):
        notes.append(Note(note, _OF_MODEL))
    if tuple(notes) != scenario.notes:
        scorer.scenario = attrs.evolve(scenario, notes=dict.fromkeys(notes))
    return scorer
