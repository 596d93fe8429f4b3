"""From the strategies that a caller named to checked instances, a scorer and a run."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

import attrs

from msnkit.basics.meter import Meter
from msnkit.basics.notes import warning
from msnkit.detection.laws.choose import in_unit
from msnkit.detection.properties import Property
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.run.clock import Clock
from msnkit.run.question import Question
from msnkit.run.run import Rules, Run
from msnkit.scenario import Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import Objective, PairModel, SensorModel

S = TypeVar("S")

DEFAULT_GAP = 1e-3
# Defaults name their package, so that they still work when a plugin claims the same name.
DEFAULT_LOWER_BOUNDS = ("msnkit/center", "msnkit/targets")
#: Without a time limit, a run gets so many seconds' worth of work, and more where one pass over the targets is slow.
_BUDGET, _BUDGET_A_TARGET = 20.0, 3e-4
#: One with given counts gets only so many, if it has no more looks and new sensors than these, and tables serve it.
_SMALL_BUDGET, _SMALL_LOOKS, _SMALL_SENSORS = 6.0, 120, 8


def default_effort(question: Question) -> float:
    """The most that a question with given counts may take without a time limit, in seconds' worth of work."""
    detector = question.detector
    if not detector.keeps(Property.DISTANCE_ALONE | Property.SMOOTHNESS):
        return math.inf
    return _SMALL_BUDGET * max(1, len(detector.looks) / _SMALL_LOOKS) * max(1, len(question.kinds) / _SMALL_SENSORS)


def chosen(family: registry.Family[S], choice: S | str, scenario: Scenario | None = None) -> S:
    """Given the scenario, a length with a unit is refused where the plane has none."""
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


def no_range() -> InputError:
    return InputError("Give the range of the day with `rho0`, such as 3km; or, for mixed buoy types, `ranges`.")


def _with_range(scenario: Scenario, model: PairModel) -> Scenario:
    """The scenario with the model's own range of the day, if it has none."""
    if scenario.scale:
        return scenario
    natural = None
    if not isinstance(model, SensorModel):
        with guards.calling(model, passing=InputError):
            natural = in_unit(model, scenario.frame).natural_range
    if natural is None:
        raise no_range()
    return attrs.evolve(scenario, rho0=natural)


def scorer_for(scenario: Scenario, model: PairModel, objective: Objective, meter: Meter | None = None) -> Scorer:
    check_scenario(scenario)
    if isinstance(model, SensorModel):
        guards.probe_model(model)
    scenario = _with_range(scenario, model)
    guards.probe_objective(objective, scenario.weights)
    scorer = Scorer(scenario, model, objective, meter)
    if warnings := [warning(message) for message in scorer.detector.warnings]:
        scorer.scenario = attrs.evolve(scenario, notes=dict.fromkeys([*scenario.notes, *warnings]))
    return scorer


def open_run(scenario: Scenario, model: PairModel, objective: Objective, rules: Rules, *, rotate: bool) -> Run:
    """A run with its clock started, and as yet no sensors to place."""
    check_scenario(scenario)
    clock = Clock(deadline=rules.deadline, budget=_BUDGET + _BUDGET_A_TARGET * len(scenario.points))
    scorer = scorer_for(scenario, model, objective, clock)
    guards.probe_split(rules.split)
    return Run(Question.of(scorer, rotate=rotate), rules, clock)
