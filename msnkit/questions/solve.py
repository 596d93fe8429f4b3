"""`msnkit.solve`."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from msnkit.basics import validation
from msnkit.errors import InputError
from msnkit.placing.place import check_serves, place
from msnkit.proofs.inlp import Inlp
from msnkit.questions.answer import result_fields
from msnkit.questions.budget import best_mix
from msnkit.questions.choices import DEFAULT_LOWER_BOUNDS, check_is_of_points, chosen, several
from msnkit.questions.proposals import Start, StartLike, start_for
from msnkit.questions.request import counts_of, new_kinds
from msnkit.questions.require import cheapest_mix
from msnkit.questions.solver import DiBS, default_effort, run_of
from msnkit.results.records import Result
from msnkit.run.run import DEFAULT_GAP, Run
from msnkit.scenario import Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import (
    LowerBoundMethod,
    Method,
    Objective,
    PairModel,
    Progress,
    SplitRule,
    Termination,
)


def solve(
    scenario: Scenario,
    *,
    add_sources: int | None = None,
    add_receivers: int = 0,
    add: Mapping[str, int] | None = None,
    require: float | None = None,
    budget: float | None = None,
    source_cost: float | None = None,
    receiver_cost: float | None = None,
    start: StartLike | None = None,
    model: PairModel | str = "msnkit/fermi",
    objective: Objective | str = "msnkit/mean",
    method: Method | str = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    split: SplitRule | str = "msnkit/square",
    lower_bound: LowerBoundMethod | str | Iterable[LowerBoundMethod | str] = DEFAULT_LOWER_BOUNDS,
    stop: Termination | str | Iterable[Termination | str] = (),
    tuned: bool = True,
    rotate: bool = True,
    seed: int = 0,
    write_model: str | os.PathLike[str] | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Place new sensors so as to maximise the objective, and bound what any layout of them can score.

    >>> result = solve(Scenario(targets=[(0, 0), (5, 0)], receivers=[(1, 0)], rho0=1), model="definite")
    >>> result.value, result.upper_bound, result.status
    (0.5, 0.5, 'optimal')

    Args:
        add_sources, add_receivers: how many to place; if nothing is asked for, those of `start`, or one source.
        add: in a scenario with buoy types, how many of each type.
        require: in place of a count, find the fewest sources that reach this value; or, given the two costs, the
            cheapest mix of sources and receivers.
        budget, source_cost, receiver_cost: in place of counts, find the best mix that the budget buys.
        start: a layout of the new sensors, which the result is never worse than. It is a file, an earlier
            result, or positions (n, 2) in the scenario's plane, with the sources first.
        method: auto, iterative, simultaneous, exact, pattern, nlp, inlp, or a plugin's.
        gap: stop once (bound - value) / bound is this small; 0.001 by default.
        time_limit: in seconds. Without one the run ends on a work budget, and is repeatable.
        split, lower_bound, tuned, rotate: as for `DiBS`.
        stop: further terminations.
        seed: for the random starts of the heuristics.
        write_model: with the method inlp, a file to write its model to.
        callback: called with a `Progress` after every step.
    """
    method = chosen(registry.METHOD, method)
    solver = DiBS(
        model=chosen(registry.MODEL, model, scenario),
        objective=objective,
        split=split,
        lower_bound=lower_bound,
        termination=_terminations(stop, gap, time_limit),
        tuned=tuned,
        rotate=rotate,
    )
    run = run_of(solver, scenario, callback, validation.count("`seed`", seed))
    scenario = run.question.scenario
    counted = add_sources is not None or bool(add_receivers) or bool(add)
    open_count = require is not None or budget is not None
    if counted + (require is not None) + (budget is not None) > 1:
        raise InputError("Give only one of: counts of sensors to add, `require`, and `budget`.")
    costs = (source_cost is not None) + (receiver_cost is not None)
    if costs and not open_count:
        raise InputError("`source_cost` and `receiver_cost` need `budget` or `require`.")
    if scenario.ranges is not None and open_count:
        raise InputError("`require` and `budget` do not take buoy types. Use `add`.")
    if write_model is not None and ("inlp" not in method.needs or open_count):
        raise InputError('`write_model` needs `method="inlp"` and counts of sensors to add.')
    if write_model is not None:
        check_is_of_points(scenario, "The program that `write_model` writes is")
    if budget is not None and costs < 2:
        raise InputError("`budget` needs both `source_cost` and `receiver_cost`.")
    if costs == 1:
        raise InputError("To place a whole network, `require` needs both `source_cost` and `receiver_cost`.")

    kinds = None
    if counted or (start is None and not open_count):
        kinds = new_kinds(scenario, add_sources=add_sources, add_receivers=add_receivers, add=add)
    given = None if start is None else start_for(run.question, start, kinds)
    asked: dict[str, Any] = {"rotate": solver.rotate, "seed": int(seed)}
    amounts = {"require": require, "budget": budget, "source_cost": source_cost, "receiver_cost": receiver_cost}
    for name, amount in {"time_limit": time_limit, **amounts}.items():
        if amount is not None:
            asked[name] = validation.number(f"`{name}`", amount, positive=True)
    with run.clock.interruptible():
        if require is not None:
            result: Result = cheapest_mix(run, method, given, asked)
        elif budget is not None:
            result = best_mix(run, method, given, asked)
        else:
            if kinds is None:
                assert given is not None
                kinds = new_kinds(scenario, **counts_of(scenario, given.layout.kinds.tolist()))
            result = _best_layout(run.about(kinds), method, given, asked | counts_of(scenario, kinds), write_model)
    return result if given is None else given.noted_in(result)


def _terminations(
    stop: Termination | str | Iterable[Termination | str], gap: float | None, time_limit: float | None
) -> list[Termination]:
    """Return the terminations. Those for `gap` and `time_limit` take the place of any of their class in `stop`."""
    stops = list(several(registry.TERMINATION, stop))
    if gap is None and all(other.target_gap is None for other in stops):
        gap = DEFAULT_GAP
    specs = []
    if gap is not None:
        specs.append(f"msnkit/gap:gap={validation.number('`gap`', gap)!r}")
    if time_limit is not None:
        specs.append(f"msnkit/time:seconds={validation.number('`time_limit`', time_limit, positive=True)!r}")
    short = several(registry.TERMINATION, specs)
    return [*short, *(other for other in stops if type(other) not in map(type, short))]


def _best_layout(
    run: Run, method: Method, start: Start | None, asked: dict[str, Any], model_file: str | os.PathLike[str] | None
) -> Result:
    """Return the best layout found for given counts of sensors."""
    if start is not None:
        start.seed(run)
    if model_file is not None and len(run.question.kinds):
        check_serves(run, method)
        Inlp(run).write(Path(model_file))
    with run.clock.limited(default_effort(run.question)):
        reason = place(run, method)
    return Result(**result_fields(run, method, reason, asked))
