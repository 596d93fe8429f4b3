"""From a finished run to the fields of its result."""

import collections
import platform
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from msnkit.basics.notes import Note, warning
from msnkit.basics.rounding import SAFETY
from msnkit.detection.scorer import Scorer
from msnkit.geometry.plane import corners
from msnkit.results import reasons
from msnkit.results.parts import Moment
from msnkit.run.printing import print_best
from msnkit.run.run import DEFAULT_GAP, Run
from msnkit.scenario import Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import Method, gap_between
from msnkit.strategies.registry import spec_of

#: A target with less than this share of the weight could hide inside a bound's safety margin.
_LEAST_SHARE = 1000 * SAFETY
#: A weaker proof is in the witness too if it is within this share of the best, as it may be far quicker to check.
_WORTH_STATING = 0.05


def scoring_settings(scorer: Scorer, others: Iterable[object] = ()) -> dict[str, Any]:
    """Return the settings of the scenario, model and objective, with the versions behind those and `others`."""
    scenario, installed = scorer.scenario, registry.installed()
    entries = [installed.entry_of(strategy) for strategy in (scorer.model, scorer.objective, *others)]
    versions = {"msnkit": registry.own_version(), "numpy": np.__version__, "python": platform.python_version()}
    return {
        "versions": versions | {entry.package: entry.version for entry in entries if entry},
        **scenario.settings(),
        "model": spec_of(scorer.model),
        "objective": spec_of(scorer.objective),
    }


def _settings(run: Run, method: Method, asked: dict[str, Any]) -> dict[str, Any]:
    rules = run.rules
    return {
        **scoring_settings(run.question.scorer, (method, rules.split, *rules.lower_bounds, *rules.terminations)),
        "method": spec_of(method),
        "split": spec_of(rules.split),
        "lower_bound": [spec_of(one) for one in rules.lower_bounds],
        "stop": [spec_of(one) for one in rules.terminations],
        "gap": rules.gap,
        "tuned": rules.tuned,
        **asked,
    }


def _final_bound(run: Run, value: float) -> float:
    scorer = run.question.scorer
    run.audit()  # After this, the value is above the bound by rounding at most.
    bound, weights = max(value, min(run.bound.value, scorer.perfect)), scorer.scenario.weights
    # Where values move in jumps, nothing lies within the safety margin.
    jumps = scorer.discrete and weights[weights > 0].min() > _LEAST_SHARE * weights.sum()
    return value if jumps and bound <= value * (1 + 4 * SAFETY) else bound


def _with_notes(run: Run, value: float) -> Scenario:
    """Return the run's scenario, with its searches' notes, and a warning for each proof that was withdrawn."""
    scenario = run.question.scenario
    # The scenario may be an earlier result's, whose searches spoke of another layout.
    notes = [note for note in scenario.notes if not note.is_of_pattern]
    notes += [Note(note(value)) for note in run.notes.values()]
    notes += map(warning, run.bound.withdrawn.values())
    return scenario if tuple(notes) == scenario.notes else attrs.evolve(scenario, notes=notes)


def witnesses_of(*runs: Run) -> tuple[dict[str, Any], ...]:
    """Return the witnesses to some runs' best proofs, each run's in the order in which they were begun."""
    found = []
    for run in runs:
        bound, question = run.bound, run.question
        counts = collections.Counter(question.scenario.kind_names[kind] for kind in question.kinds)
        claims = [(proved, bound.witnesses.get(proof)) for proof, proved in bound.standing.items()]
        stated = [(proved, witness) for proved, witness in claims if witness and proved < question.scorer.perfect]
        most = min((proved for proved, _ in stated), default=0.0) * (1 + _WORTH_STATING)
        found += [{"counts": dict(counts), "bound": proved, **one()} for proved, one in stated if proved <= most]
    return tuple(found)


def result_fields(run: Run, method: Method, reason: str, asked: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a Result, with the layout scored afresh at the positions that will be printed."""
    question, scorer = run.question, run.question.scorer
    printed = print_best(run)
    bound = _final_bound(run, printed.value)
    declared = any(stop.target_gap is not None for stop in run.rules.terminations)
    optimal = gap_between(printed.value, bound) <= (run.rules.gap if declared else DEFAULT_GAP)
    if run.clock.interrupted:
        reason = reasons.INTERRUPT
    elif optimal and declared:
        reason = reasons.GAP
    elif reason == reasons.GAP:
        reason = reasons.PRECISION
    run.memo.clear()  # It refers back to the run, and so would keep its tables alive until a garbage collection.
    searched = np.concatenate([np.empty((0, 4)), *run.bound.searched])
    return {
        "scenario": _with_notes(run, printed.value),
        "model": scorer.model,
        "objective": scorer.objective,
        "value": printed.value,
        "probabilities": scorer.probabilities(printed.hazard),
        "settings": _settings(run, method, asked),
        "added": question.layout(question.scenario.frame.to_plane(printed.coordinates)),
        "printed": printed.coordinates,
        "upper_bound": bound,
        "status": "optimal" if optimal else "feasible",
        "stop_reason": reason,
        "sectors": run.clock.sectors,
        "searched": question.space.plane.turned_back(corners(searched)),
        "seconds": run.clock.seconds,
        "history": (*run.history, Moment(run.clock.seconds, run.clock.spent, printed.value, bound)),
        "witnessed": witnesses_of(run),
    }
