"""`msnkit.score`."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from msnkit.basics import foreign, validation
from msnkit.basics.arrays import MOST_HELD, Floats, chunks
from msnkit.basics.notes import as_notes
from msnkit.errors import InputError, InputWarning
from msnkit.files.curves import warn_of_tables
from msnkit.files.layouts import GivenLayout
from msnkit.files.points.geometries import NO_SYSTEM
from msnkit.files.settings.table import Settings
from msnkit.files.stored import settings_of
from msnkit.questions.choices import check_deep_enough, check_scenario, scorer_for
from msnkit.questions.proposals import StartLike, are_degrees_of_the_field, listed, on_sites, stated_kinds
from msnkit.questions.request import counts_of, new_kinds
from msnkit.results.records import Result
from msnkit.run.question import Question
from msnkit.scenario import SOURCE, Scenario
from msnkit.strategies.interfaces import Objective, PairModel


def score(
    scenario: Scenario,
    layouts: StartLike | Sequence[StartLike],
    *,
    roles: str | Iterable[str] | None = None,
    model: PairModel | str | None = None,
    objective: Objective | str | None = None,
    limits: bool = True,
) -> Any:
    """Return what a layout of new sensors scores beside the deployed ones: a float, or an array for a batch.

    >>> scenario = Scenario(targets=[(0, 0)], receivers=[(0, 2)], rho0=1)
    >>> round(score(scenario, [(2, 0)], model="exponential"), 3)
    0.25
    >>> score(scenario, [[(2, 0)], [(0.5, 0)]], model="exponential").round(3).tolist()
    [0.25, 0.5]

    Args:
        layouts: positions (sensors, 2) in the user's coordinates, which for geographic input are longitude and
            latitude; or a batch (..., sensors, 2). One layout may also be a file, a table, Shapely points or a
            result; and a batch a list of those, or of MultiPoints.
        roles: "source", "receiver" or a buoy type, for each sensor or for all. Without it they are what a table
            says, or else sources.
        model, objective: by default those of the result that is scored, stored or not, or else fermi and mean.
        limits: whether a layout that `solve` may not return, as for a zone or the stand-off, scores -inf.
    """
    check_scenario(scenario)
    solved = _solved_with(layouts) if model is None or objective is None else []
    if model is None:
        model = _own(solved, "model") or "msnkit/fermi"
    if objective is None:
        objective = _own(solved, "objective") or "msnkit/mean"
    scorer = scorer_for(scenario, model, objective)
    warn_of_tables(scorer.model, scorer.objective)
    check_deep_enough(scorer.scenario)
    question = Question.of(scorer)
    if not isinstance(roles, Iterable | None):
        raise InputError(f'`roles` must list a role for each sensor, as in ["source", "receiver"], not {roles!r}.')
    if not isinstance(roles, str | None):
        roles = list(roles)

    def of_listed(given: GivenLayout) -> float:
        stated = stated_kinds(given, scenario)
        # A number has no notes to carry the warnings. Bare geometry needs none: it is in the user's coordinates.
        for note in as_notes(given.notes):
            if note.is_warning and note.kind != NO_SYSTEM:
                warnings.warn(note.message, InputWarning, stacklevel=3)
        kinds = stated if stated is not None and roles is None else _kinds(scenario, roles, len(given.coordinates))
        if stated not in (None, kinds):
            raise InputError(f"`roles` differs from the roles in {given.path}. Leave it out.")
        return float(_values(question, given.coordinates[None], kinds, limits)[0])

    read = functools.partial(listed, frame=scenario.frame, argument="layouts")
    if isinstance(layouts, np.ndarray) and layouts.dtype == object and layouts.ndim > 1:  # Of Shapely points.
        layouts = layouts.tolist()
    if (groups := _groups_of_points(layouts)) is not None:
        layouts = groups
    elif (given := read(layouts)) is not None:
        return of_listed(given)
    if isinstance(layouts, list | tuple) and layouts and (first := read(layouts[0])):
        each = [first, *map(read, layouts[1:])]
        if None in each:
            raise InputError("`layouts` mixes bare positions with tables, files or results. Give one kind at a time.")
        return np.array([of_listed(given) for given in each if given is not None])
    batch = _batch(layouts, scenario)
    values = _values(question, batch.reshape(-1, *batch.shape[-2:]), _kinds(scenario, roles, batch.shape[-2]), limits)
    return float(values[0]) if batch.ndim == 2 else values.reshape(batch.shape[:-2])


def _solved_with(layouts: Any) -> list[Result | Settings]:
    """Return the results among the layouts. A stored one is there as its settings, and any other layout has none."""
    each = layouts if isinstance(layouts, list | tuple) else [layouts]
    return [one if isinstance(one, Result) else settings_of(one) for one in each]


def _own(solved: list[Result | Settings], strategy: str) -> Any:
    """Return the model or the objective that some results were solved with, or None if there are no results."""
    by_spec = {}
    for one in solved:
        if isinstance(one, Result):
            by_spec[one.settings[strategy]] = getattr(one, strategy)
        elif spec := one.get(strategy):
            by_spec.setdefault(spec, spec)
    if len(by_spec) > 1:
        raise InputError(
            f"The results were solved with {' and '.join(by_spec)}. Give the `{strategy}` to compare them by."
        )
    return next(iter(by_spec.values()), None)


def _groups_of_points(layouts: Any) -> list[Any] | None:
    """Return a layout for each of several MultiPoints, or None for anything else. Several points are one layout."""
    several = not (isinstance(layouts, shapely.Geometry) or foreign.is_pandas(layouts, "DataFrame"))
    shapes = foreign.geometries_in(layouts) if several else None
    if shapes is None or shapely.GeometryType.MULTIPOINT not in shapely.get_type_id(shapes):
        return None
    rows = getattr(layouts, "iloc", shapes)  # A slice of a GeoSeries keeps its system.
    return [rows[row : row + 1] for row in range(len(shapes))]


def _batch(layouts: Any, scenario: Scenario) -> Floats:
    batch = np.atleast_2d(validation.array_of("`layouts`", layouts))
    if batch.shape[-1] != 2 or not batch.shape[-2]:
        raise InputError(f"`layouts` must have the shape (sensors, 2) or (..., sensors, 2), not {batch.shape}.")
    flat = batch.reshape(-1, 2)
    placeless = ~((np.abs(flat) <= validation.LARGEST).all(axis=1) & scenario.frame.holds(flat))
    for row in np.flatnonzero(placeless)[:1]:
        where = ", ".join(map(str, np.unravel_index(row, batch.shape[:-1])))
        wanted = "a longitude and a latitude" if scenario.frame.geographic else "two finite numbers"
        raise InputError(f"`layouts` has {tuple(flat[row].tolist())} at [{where}], which must be {wanted}.")
    return batch


def _kinds(scenario: Scenario, roles: Iterable[str] | None, count: int) -> list[int]:
    if roles is None:
        if scenario.ranges is not None:
            raise InputError(f"Give each buoy's type in `roles`, from: {', '.join(scenario.kind_names)}.")
        return [SOURCE] * count
    names = validation.labels("`roles`", [roles] * count if isinstance(roles, str) else roles, count, "")
    if scenario.ranges is None and (odd := set(names) - set(scenario.kind_names)):
        raise InputError(f"Each of `roles` must be source or receiver, not {min(odd)!r}.")
    return [scenario.kind(name) for name in names]


def _values(question: Question, coordinates: Floats, kinds: list[int], limits: bool) -> Floats:
    scenario = question.scenario
    new_kinds(scenario, **counts_of(scenario, kinds))  # It refuses sensors that can detect nothing.
    question = question.about(kinds)
    flat = on_sites(coordinates.reshape(-1, 2), scenario)
    positions = scenario.frame.to_plane(flat).reshape(coordinates.shape)
    if are_degrees_of_the_field(flat[:, ::-1], scenario) and not are_degrees_of_the_field(flat[:1], scenario):
        raise InputError(
            "`layouts` is far from the targets, but close by the other way round. Put the longitude first."
        )
    values = np.full(len(positions), -np.inf)
    scored = np.flatnonzero(question.legal(positions)) if limits else np.arange(len(positions))
    if scenario.is_continuous:
        values[scored] = [question.scorer.score(question.layout(one)) for one in positions[scored]]
        return values
    for some in chunks(len(scored), MOST_HELD // len(question.detector.looks)):
        values[scored[some]] = question.scorer.values(question.hazards(positions[scored[some]]))
    return values
