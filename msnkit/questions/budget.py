"""Which mix of sources and receivers does a budget buy best? Its bound is the highest of any mix's (B24)."""

import contextlib
import math
from fractions import Fraction
from typing import Any

import attrs

from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.errors import InputError
from msnkit.placing.place import NoRoom, check_serves, packed, place
from msnkit.proofs.areas import bound_at_once, ceiling_for
from msnkit.questions.answer import result_fields, witnesses_of
from msnkit.questions.mixes import Counts, Prices, amount, kinds_of, name_of, within
from msnkit.questions.proposals import Start
from msnkit.questions.request import MOST_SENSORS
from msnkit.results import reasons
from msnkit.results.parts import Mix, Moment
from msnkit.results.records import BudgetResult
from msnkit.run.printing import print_best
from msnkit.run.run import Run
from msnkit.strategies.interfaces import Method

#: A mix is not worth trying with less effort than so many scorings of it take. Fewer mixes are tried instead.
_LEAST_SCORINGS = 100
#: The share of the effort for a first turn at every mix.
_FIRST_TURNS = 0.45
#: In the second turn, the leader gets as much effort as so many others.
_LEADER_TURNS = 2


def best_mix(blank: Run, method: Method, start: Start | None, asked: dict[str, Any]) -> BudgetResult:
    """Give each mix a turn, the likeliest first, and another to those that the bounds have not ruled out."""
    prices, budget = Prices.of(blank.question, asked), amount(asked["budget"])
    runs = {mix: blank.about(kinds_of(mix)) for mix in _affordable(prices, budget)}
    for run in runs.values():
        with contextlib.suppress(NoRoom):
            check_serves(run, method)
        bound_at_once(run)
    if prices.may_crowd(budget):
        runs = _fitting_first(runs)
    if start is not None:
        runs = _seeded(runs, start, asked["budget"])

    with blank.clock.share(_FIRST_TURNS if len(runs) > 1 else 1.0):
        tried = _first_turns(blank, runs, method)
    _second_turns(blank, tried, method)
    winner = max(tried.values(), key=lambda run: run.best.value)

    if winner.best.positions is None:
        raise NoRoom(
            f"No room was found for any mix that the budget buys, given {' and '.join(blank.question.limits)}."
        )
    print_best(winner)
    winner.audit()
    bounds = {mix: min(run.bound.value, run.question.scorer.perfect) for mix, run in tried.items()}
    if untried := [mix for mix in runs if mix not in tried]:
        # No mix beats the ceiling of one that has at least as many of both.
        most = max(sources for sources, _ in untried), max(receivers for _, receivers in untried)
        ceiling = ceiling_for(blank, kinds_of(most))
        bounds |= {mix: min(ceiling, runs[mix].bound.value) for mix in untried}
    reason = blank.stop() or reasons.FINISHED
    if reason == reasons.FINISHED and untried:
        reason = reasons.TIME_LIMIT if blank.clock.timed else reasons.WORK_BUDGET
    # The result has the winner's layout, but the bound, the witnesses and the history of all the mixes.
    witnessed = witnesses_of(*runs.values())
    winner.bound.by_proof = {"every mix": max(bounds.values())}
    winner.history[:] = _history_of_all(tried, max((bounds[mix] for mix in untried), default=0.0))
    fields = result_fields(winner, method, reason, asked)
    fields["witnessed"] = witnessed
    mixes = []
    for mix in sorted(runs):
        value = min(max(tried[mix].best.value, 0.0), fields["value"]) if mix in tried else 0.0
        figures = {"cost": float(prices.cost(mix)), "value": value, "upper_bound": max(bounds[mix], value)}
        mixes.append(Mix(sources=mix[0], receivers=mix[1], tried=mix in tried, **figures))
    return BudgetResult(**fields, mixes=tuple(mixes))


def _history_of_all(runs: dict[Counts, Run], least_bound: float) -> list[Moment]:
    """Return a history of the best value of any mix, and of the highest bound."""
    bounds, value, history = dict.fromkeys(runs, math.inf), 0.0, list[Moment]()
    moments = [(moment, mix) for mix, run in runs.items() for moment in run.history]
    for moment, mix in sorted(moments, key=lambda item: item[0].seconds):
        bounds[mix], value = moment.upper_bound, max(value, moment.value)
        bound = max(*bounds.values(), least_bound, value)
        if not history or (value, bound) != (history[-1].value, history[-1].upper_bound):
            history.append(attrs.evolve(moment, value=value, upper_bound=bound))
    return history


def _turn(runs: dict[Counts, Run], mix: Counts, method: Method, seconds: float) -> None:
    run = runs[mix]
    run.goal.rival = max((other.best.value for other in runs.values() if other is not run), default=0.0)
    if run.best.positions is None or not run.stop():
        with run.clock.share(1.0, seconds), run.clock.doing(name_of(mix)), contextlib.suppress(NoRoom):
            place(run, method)


def _first_turns(blank: Run, runs: dict[Counts, Run], method: Method) -> dict[Counts, Run]:
    tried: dict[Counts, Run] = {}
    for mix, run in runs.items():
        least = _LEAST_SCORINGS * run.question.scorer.scoring_work(run.question.kinds) / WORK_PER_SECOND
        if tried and (blank.stop() or blank.clock.left < least):
            break
        _turn(runs, mix, method, max(blank.clock.left / (len(runs) - len(tried)), least))
        tried[mix] = run
    return tried


def _second_turns(blank: Run, runs: dict[Counts, Run], method: Method) -> None:
    """Give the mixes another turn, the best first. One whose bound is below another's value has lost, and gets none."""
    waiting = sorted(runs, key=lambda mix: -runs[mix].best.value)
    turns = _LEADER_TURNS
    while waiting and not blank.stop():
        lead = max(run.best.value for run in runs.values())
        mix, *waiting = waiting
        waiting = [other for other in waiting if runs[other].bound.value * (1 - blank.rules.gap) > lead]
        _turn(runs, mix, method, blank.clock.left * turns / (turns + len(waiting)))
        turns = 1


def _fitting_first(runs: dict[Counts, Run]) -> dict[Counts, Run]:
    """Return the same runs, led by the fullest mixes that are sure to fit. Those that may not fit come last."""
    fullest: list[Counts] = []
    tight: list[Counts] = []
    for mix, run in runs.items():
        if not any(within(mix, other) for other in fullest):
            if any(within(other, mix) for other in tight) or packed(run.question) is None:
                tight.append(mix)
            else:
                fullest.append(mix)
        if fullest and run.stop():
            break
    return {mix: runs[mix] for mix in [*fullest, *(mix for mix in runs if mix not in tight), *tight]}


def _seeded(runs: dict[Counts, Run], start: Start, budget: float) -> dict[Counts, Run]:
    """Return the same runs, led by one that starts from the user's layout."""
    for mix, run in sorted(runs.items(), key=lambda item: len(item[1].question.kinds) != len(start.layout)):
        if start.fits(run):
            start.seed(run)
            return {mix: run} | runs
    raise InputError(f"A budget of {budget:g} does not buy the sensors of `start`. Raise it, or start from fewer.")


def _affordable(prices: Prices, budget: Fraction) -> list[Counts]:
    if budget // prices.cheapest > MOST_SENSORS:
        raise InputError(f"A budget of {float(budget):g} buys more than {MOST_SENSORS} sensors, the most for one run.")
    if mixes := prices.worth_trying(budget):
        return mixes
    raise InputError(
        f"A budget of {float(budget):g} buys nothing that can detect a target: that takes a source "
        f"({float(prices.source):g}) and a receiver ({float(prices.receiver):g}), new or deployed."
    )
