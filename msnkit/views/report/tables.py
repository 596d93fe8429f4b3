"""The report's tables, as columns of text."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from msnkit.basics import prose
from msnkit.basics.arrays import Floats
from msnkit.detection.scorer import Scorer
from msnkit.results import summary
from msnkit.results.parts import Mix
from msnkit.results.records import Evaluation, Result
from msnkit.scenario import Layout, Scenario
from msnkit.views.marks import NOUNS
from msnkit.views.report import wording
from msnkit.views.subject import Subject

#: Positions that were given are shown to this share of the range of the day, or in degrees to about 10 cm.
_FINEST, _DEGREE_DECIMALS = 1e-5, 6


@attrs.frozen
class Column:
    heading: str
    text: Sequence[str]
    #: A second line for each cell, in smaller type.
    below: Sequence[str] | None = None
    #: What it sorts by: "words", or the "number" in its text, or that in the line "below".
    sort: str = "number"


def of_targets(subject: Subject, result: Evaluation) -> list[Column]:
    scenario, order = subject.scenario, subject.worst_first
    states = np.where(scenario.weights == 0, "weight 0", np.where(subject.missed, "unprotected", "protected"))
    columns = [
        Column(summary.noun_for(scenario).capitalize(), [scenario.target_ids[row] for row in order], sort="words"),
        Column("Probability", wording.probabilities(result.probabilities[order], result.level), states[order].tolist()),
        *_positions(scenario, scenario.frame.to_user(scenario.targets[order]).round(_decimals(scenario))),
    ]
    if (scenario.weights != 1).any():
        columns.append(Column("Weight", [wording.figure(weight) for weight in scenario.weights[order].tolist()]))
    if scenario.starts is not None:
        columns.append(Column("Pings", [f"{count:,}" for count in np.diff(scenario.starts)[order].tolist()]))
    return columns


def of_sensors(subject: Subject, losses: list[dict[str, Any]] | None) -> list[Column]:
    sensors = subject.sensors
    roles = [
        f"{'new' if sensor.added else 'deployed'} {NOUNS[sensor.role]}"
        + (f", type {sensor.type}" if sensor.type else "")
        for sensor in sensors
    ]
    scenario, result = subject.scenario, subject.result
    coordinates = np.reshape([sensor.position for sensor in sensors], (-1, 2)).round(_decimals(scenario))
    if isinstance(result, Result):
        coordinates[: len(result.added)] = result.printed if losses is None else _short_enough(result)
    columns = [
        Column("Sensor", [sensor.id for sensor in sensors], roles, sort="words"),
        *_positions(scenario, coordinates),
    ]
    if losses is not None:
        columns.append(Column("Value without it", [wording.figure(loss["value"]) for loss in losses]))
    return columns


def of_mixes(mixes: Sequence[Mix]) -> list[Column]:
    mixes = sorted(mixes, key=lambda mix: -mix.value)
    return [
        Column("Sources", [str(mix.sources) for mix in mixes]),
        Column("Receivers", [str(mix.receivers) for mix in mixes]),
        Column("Cost", [wording.figure(mix.cost, 6) for mix in mixes]),
        Column("Value", [wording.figure(mix.value) if mix.tried else "not tried" for mix in mixes]),
        Column("Bound", [prose.rounded_up(mix.upper_bound, 4) for mix in mixes]),
    ]


def _decimals(scenario: Scenario) -> int:
    if scenario.frame.geographic:
        return _DEGREE_DECIMALS
    return math.ceil(-math.log10(_FINEST * (scenario.scale or float(np.abs(scenario.targets).max()) or 1.0)))


def _short_enough(result: Result) -> Floats:
    """A sensor on a target has all its digits. They are cut only so far that the page's value is still theirs."""
    scenario = result.scenario
    for more in (2, 4, 6):
        short = result.printed.round(_decimals(scenario) + more)
        if (short == result.printed).all():
            break
        scorer = Scorer(scenario, result.model, result.objective).with_room_for(len(short))
        value = scorer.score(Layout(scenario.frame.to_plane(short), result.added.kinds))
        if wording.figure(value, 6) == wording.figure(result.value, 6):
            return short
    return result.printed


def _positions(scenario: Scenario, coordinates: Floats) -> list[Column]:
    # Adding 0 turns -0.0 into 0.0.
    x, y = ([repr(number).removesuffix(".0") for number in axis] for axis in (coordinates + 0.0).T.tolist())
    if not scenario.frame.geographic:
        return [Column("x", x), Column("y", y)]
    return [
        Column("Latitude", wording.degrees_and_minutes(coordinates[:, 1], "NS"), y, sort="below"),
        Column("Longitude", wording.degrees_and_minutes(coordinates[:, 0], "EW"), x, sort="below"),
    ]
