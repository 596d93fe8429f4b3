"""`msnkit.DiBS`: the search alone, put together from strategies; and how a run is opened."""

import math
from collections.abc import Callable, Iterable

import attrs

from msnkit.detection.properties import Property
from msnkit.placing.place import place
from msnkit.questions.answer import result_fields
from msnkit.questions.choices import (
    DEFAULT_LOWER_BOUNDS,
    check_deep_enough,
    check_scenario,
    chosen,
    scorer_for,
    several,
)
from msnkit.questions.request import counts_of, new_kinds
from msnkit.results.records import Result
from msnkit.run.clock import Clock
from msnkit.run.question import Question
from msnkit.run.run import Rules, Run
from msnkit.scenario import Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import LowerBoundMethod, Objective, PairModel, Progress, SplitRule, Termination

#: Without a time limit, a run gets so many seconds' worth of work, and more where one pass over the targets is slow.
_BUDGET, _BUDGET_A_TARGET = 20.0, 3e-4
#: In open water, given counts need only so many seconds' worth, and more in proportion past so many looks or sensors.
_SMALL_BUDGET, _SMALL_LOOKS, _SMALL_SENSORS = 6.0, 120, 8


@attrs.frozen(init=False)
class DiBS:
    """Divide Best Sector, assembled from strategies. Each may be a spec string or an instance.

    Args:
        lower_bound, termination: one or several. The run stops when any termination fires.
        tuned: False runs the paper's algorithm step for step: its bound, and one sector at a time.
        rotate: turn the plane to the minimum-area rectangle round the targets (section 5.2.4).
    """

    model: PairModel
    objective: Objective
    split: SplitRule
    lower_bound: tuple[LowerBoundMethod, ...]
    termination: tuple[Termination, ...]
    tuned: bool
    rotate: bool

    def __init__(
        self,
        *,
        model: PairModel | str = "msnkit/fermi",
        objective: Objective | str = "msnkit/mean",
        split: SplitRule | str = "msnkit/square",
        lower_bound: LowerBoundMethod | str | Iterable[LowerBoundMethod | str] = DEFAULT_LOWER_BOUNDS,
        termination: Termination | str | Iterable[Termination | str] = "msnkit/gap",
        tuned: bool = True,
        rotate: bool = True,
    ) -> None:
        self.__attrs_init__(
            chosen(registry.MODEL, model),
            chosen(registry.OBJECTIVE, objective),
            chosen(registry.SPLIT, split),
            several(registry.LOWER_BOUND, lower_bound),
            several(registry.TERMINATION, termination),
            bool(tuned),
            bool(rotate),
        )

    def solve(
        self,
        scenario: Scenario,
        *,
        add_sources: int | None = None,
        add_receivers: int = 0,
        callback: Callable[[Progress], object] | None = None,
    ) -> Result:
        """Place one source, or several sensors by simultaneous search. `callback` hears of every step."""
        run = run_of(self, scenario, callback)
        kinds = new_kinds(run.question.scenario, add_sources=add_sources, add_receivers=add_receivers)
        run, method = run.about(kinds), chosen(registry.METHOD, "msnkit/simultaneous")
        with run.clock.interruptible():
            asked = {"rotate": self.rotate, **counts_of(scenario, kinds)}
            return Result(**result_fields(run, method, place(run, method), asked))


def run_of(
    solver: DiBS, scenario: Scenario, callback: Callable[[Progress], object] | None = None, seed: int = 0
) -> Run:
    """Return a run by a solver's rules, with its clock started and as yet no sensors to place."""
    check_scenario(scenario)
    rules = Rules(
        split=solver.split,
        lower_bounds=solver.lower_bound,
        terminations=solver.termination,
        tuned=solver.tuned,
        seed=seed,
        callback=callback,
    )
    clock = Clock(deadline=rules.deadline, budget=_BUDGET + _BUDGET_A_TARGET * len(scenario.points))
    scorer = scorer_for(scenario, solver.model, solver.objective, clock)
    check_deep_enough(scorer.scenario)
    guards.probe_split(solver.split)
    return Run(Question.of(scorer, rotate=solver.rotate), rules, clock)


def default_effort(question: Question) -> float:
    """Return the most that a question with given counts may take without a time limit, in seconds' worth of work."""
    detector = question.detector
    if not detector.keeps(Property.DISTANCE_ALONE | Property.SMOOTHNESS):
        return math.inf
    return _SMALL_BUDGET * max(1, len(detector.looks) / _SMALL_LOOKS) * max(1, len(question.kinds) / _SMALL_SENSORS)
