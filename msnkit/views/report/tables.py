"""The report's tables, as columns of text."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from msnkit.basics import prose
from msnkit.basics.arrays import Floats
from msnkit.results import summary
from msnkit.results.area import names_of, size_text, units_of
from msnkit.results.parts import Mix
from msnkit.results.records import Evaluation, Result
from msnkit.results.surface import Surface
from msnkit.scenario import Scenario
from msnkit.views.marks import kind_of
from msnkit.views.report import wording
from msnkit.views.subject import Subject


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
        *_positions(scenario, scenario.frame.to_user(scenario.targets[order]).round(wording.decimals(scenario))),
    ]
    if (scenario.weights != 1).any():
        columns.append(Column("Weight", [wording.figure(weight) for weight in scenario.weights[order].tolist()]))
    if scenario.starts is not None:
        columns.append(Column("Pings", [f"{count:,}" for count in np.diff(scenario.starts)[order].tolist()]))
    return columns


def of_sensors(
    subject: Subject, losses: list[dict[str, Any]] | None, minutes: wording.InMinutes | None
) -> list[Column]:
    sensors = subject.sensors
    roles = [kind_of(sensor).lower() + (f", type {sensor.type}" if sensor.type else "") for sensor in sensors]
    scenario, result = subject.scenario, subject.result
    coordinates = np.reshape([sensor.position for sensor in sensors], (-1, 2)).round(wording.decimals(scenario))
    if isinstance(result, Result):
        coordinates[: len(result.added)] = result.printed if losses is None else wording.short_enough(result)
    columns = [
        Column("Sensor", [sensor.id for sensor in sensors], roles, sort="words"),
        *_positions(scenario, coordinates, minutes),
    ]
    if scenario.sensor_depth is not None:
        columns.append(Column("Depth (m)", [f"{scenario.sensor_depth:g}"] * len(sensors)))
    if losses is not None:
        columns.append(Column("Value without it", [loss["value"] for loss in losses]))
    return columns


def of_shapes(scenario: Scenario, surface: Surface) -> list[Column]:
    """Return an area's polygons and lines, the least protected first."""
    ground, protected, names = surface.ground, surface.sizes, names_of(scenario)
    shares = protected / ground.sizes
    rows = [row for row in np.argsort(shares, kind="stable") if ground.dimensions[row]]
    units = [units_of(scenario)[2 - ground.dimensions[row]] for row in rows]
    return [
        Column("Name", [names[row] for row in rows], sort="words"),
        Column("Weight", [wording.figure(ground.weights[row]) for row in rows]),
        Column("Size", [size_text(ground.sizes[row]) for row in rows], units),
        Column("Protected", [size_text(protected[row]) for row in rows], units),
        Column("Share (%)", [size_text(100 * shares[row]) for row in rows]),
    ]


def of_mixes(mixes: Sequence[Mix]) -> list[Column]:
    mixes = sorted(mixes, key=lambda mix: -mix.value)
    return [
        Column("Sources", [str(mix.sources) for mix in mixes]),
        Column("Receivers", [str(mix.receivers) for mix in mixes]),
        Column("Cost", [wording.figure(mix.cost, 6) for mix in mixes]),
        Column("Value", [wording.figure(mix.value) if mix.tried else "not tried" for mix in mixes]),
        Column("Bound", [prose.rounded_up(mix.upper_bound, wording.DIGITS) for mix in mixes]),
    ]


def _positions(scenario: Scenario, coordinates: Floats, new: wording.InMinutes | None = None) -> list[Column]:
    """Return the two columns of a position. `new` gives the minutes of the first rows, which are new sensors."""
    # Adding 0 turns -0.0 into 0.0.
    x, y = ([repr(number).removesuffix(".0") for number in axis] for axis in (coordinates + 0.0).T.tolist())
    if not scenario.frame.geographic:
        return [Column("x", x), Column("y", y)]

    columns = []
    for heading, axis, letters, degrees in (("Latitude", 1, "NS", y), ("Longitude", 0, "EW", x)):
        texts = wording.degrees_and_minutes(coordinates[:, axis], letters)
        if new is not None:
            texts[: len(new.coordinates)] = wording.degrees_and_minutes(new.coordinates[:, axis], letters, new.decimals)
        columns.append(Column(heading, texts, degrees, sort="below"))
    return columns
