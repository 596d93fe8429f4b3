"""A pattern in words that a crew can fly."""

import itertools
import math

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import BEST_PATTERN, PATTERN
from msnkit.basics.prose import counted
from msnkit.placing.patterns.laying import Laid, ruled_in
from msnkit.placing.patterns.pattern import BARRIER, NEXT_ROW
from msnkit.results.parts import new_ids
from msnkit.run.question import Question
from msnkit.run.records import Best
from msnkit.scenario import Scenario

#: Printing moves a position by less than this share of a range.
_ROUNDED = 2e-4


def note_on(question: Question, best: Best, laid: Laid, score: float, is_thorough: bool, value: float) -> str:
    """Return how to fly a pattern if the printed layout is that pattern, and otherwise how the two compare."""
    assert best.printed is not None
    scenario, printed = question.scenario, best.printed.coordinates
    if np.abs(scenario.frame.to_plane(printed) - laid.positions).max() <= _ROUNDED * scenario.scale:
        return _directions(question, laid, printed)
    gain = f"{value / score - 1:.1%} more" if 0 < score < value < 2 * score else f"{value:.3g}"
    if 0 < 2 * score <= value:
        gain = f"{value / score:.3g} times as much"
    return (
        f"{BEST_PATTERN}({_name(scenario, laid)}) scores {score:.3g}. "
        f"This layout is not that pattern, and scores {gain}."
    ) + ("" if is_thorough else ' Patterns had little effort, so `method="pattern"` may find a better one.')


def _length(scenario: Scenario, length: float) -> str:
    if not scenario.frame.geographic:
        return f"{length:.6g}"
    return f"{length / 1000:.6g} km" if length >= 1000 else f"{length:.6g} m"


def _name(scenario: Scenario, laid: Laid) -> str:
    """Return its kind, spacing, size and bearing."""
    pattern, order = laid.pattern, np.lexsort((laid.node, laid.row))
    if len(order) == 1:
        return f"{BARRIER} of 1 node"
    name = f"{pattern.kind}, spacing {_length(scenario, pattern.spacing)}, {len(order)} nodes"
    bearing, first = pattern.bearing, laid.positions[order[:2]]
    if pattern.path is not None:
        name, bearing = f"{name} that follow the watched line, at first", math.degrees(math.atan2(*first[1] - first[0]))
    elif pattern.kind != BARRIER:
        name += f" in {counted(len(set(laid.row)), 'row')}"
    bearing = round(bearing - math.degrees(scenario.frame.north(first)[0]), 2) % 360
    degrees = f"{bearing:06.2f}".rstrip("0").rstrip(".")
    return f"{name} on bearing {degrees}° {'true' if scenario.frame.geographic else 'clockwise from +y'}"


def _directions(question: Question, laid: Laid, coordinates: Floats) -> str:
    """Return its name, where it starts, its rule, and each row's sensors. `coordinates` are the printed ones."""
    scenario, pattern, order = question.scenario, laid.pattern, np.lexsort((laid.node, laid.row))
    ids, start, step = new_ids(scenario, question.kinds), order[0], NEXT_ROW[laid.pattern.kind]
    where = ", ".join(
        f"{axis} {at!r}" for axis, at in zip(scenario.frame.axes, coordinates[start].tolist(), strict=True)
    )
    sentences = [f"{PATTERN}{_name(scenario, laid)}.", f"It starts at {ids[start]} ({where})."]
    if pattern.kind != BARRIER:
        apart = _length(scenario, float(f"{-step.imag * pattern.spacing:.5g}"))
        sentences.append(f"Each row lies {apart} to the right of the last, and is measured from abeam of the start.")
    sentences += _rule(question, laid)
    for row, sensors in itertools.groupby(order, key=lambda sensor: laid.row[sensor] - laid.row[start]):
        first, *others = sensors
        listed = [ids[first]]
        for before, sensor in itertools.pairwise([first, *others]):
            gap = laid.node[sensor] - laid.node[before] - 1
            listed += [f"(skip {gap})", ids[sensor]] if gap else [ids[sensor]]
        lead = laid.node[first] - laid.node[start] + round(row * step.real, 1)
        label = "In order" if pattern.kind == BARRIER else f"Row {row + 1}"
        if lead:
            label += f", from {_length(scenario, abs(lead) * pattern.spacing)} {'ahead' if lead > 0 else 'astern'}"
        sentences.append(f"{label}: {' '.join(listed)}.")
    return " ".join(sentences)


def _rule(question: Question, laid: Laid) -> list[str]:
    scenario, rule, kinds = question.scenario, laid.pattern.rule, question.kinds[ruled_in(question)]
    if len(kinds) < 2:  # The list of ids says it better.
        return []
    names = " and ".join(scenario.kind_names[kind] for kind in np.unique(kinds))
    who = f"{names.capitalize()}s" if names in ("source", "receiver") else f"Sensors of type {names}"
    period, marked = rule.every.as_integer_ratio()
    nodes = f"{counted(marked, 'node')} in {period}" if period > 1 else "the nodes"
    if laid.pattern.kind == BARRIER:
        return [f"{who} stand on {nodes}."]
    rows = f"1 row in {rule.rows}" if rule.rows > 1 else "each row"
    shift = round(rule.shift + rule.rows * NEXT_ROW[laid.pattern.kind].real, 1) % period
    moved = f", {shift:g} spacing{'s' * (shift != 1)} further ahead each time" if shift and period > 1 else ""
    return [f"{who} keep to {nodes} of {rows}{moved}."]
