"""Targets on a map, each in the colour of its own probability."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from msnkit.basics.arrays import Bools, Floats
from msnkit.results.summary import brief_probability, noun_for
from msnkit.views import canvas, palette
from msnkit.views.labels import Labels, shortened
from msnkit.views.marks import MOST_SHAPES
from msnkit.views.subject import FEW_TARGETS, Subject

#: The most dots of one kind that are drawn; past that, an even sample. A panel has hardly more pixels.
_MOST_DOTS = 150_000
#: In points: the width of a full mark and of a cross, and the narrowest dot that still shows its colour.
_FULL, _CROSS, _LEAST = 6.5, 8.5, 1.0
#: Up to so many missed targets are all named. Of more, so many of the worst are, unless they are small dots.
_MOST_NAMED, _WORST_NAMED = 40, 15
#: More than so many targets, this few points apart, are a crowd.
_CROWD, _TIGHT = 100, 3 * _FULL
#: More marks of a kind than this in a crowd shrink to that share, for the sensors to show, and no name covers them.
_FEW_IN_A_CROWD, _SHRUNK = 8, 0.72


def draw_targets(axes: Axes, subject: Subject, window: Floats) -> None:
    """Draw a few targets as marks above the sensors, or many as small dots below them."""
    scenario, missed = subject.scenario, subject.missed
    order = subject.worst_first[::-1]  # So that no other hides the worst.
    order = order[canvas.in_view(scenario.targets[order], window)]
    dot = float(np.clip(0.85 * subject.spacing * canvas.points_per_unit(axes), _LEAST, 0.8 * _FULL))
    small = _is_crowded(axes, subject, len(order)) and len(order) <= FEW_TARGETS
    for rows, marker in ((order[~missed[order]], "o"), (order[missed[order]], "X")):
        style: dict[str, Any] = {"s": dot**2, "marker": "o", "linewidths": 0, "zorder": 2.5}
        if len(order) <= FEW_TARGETS or (marker == "X" and len(rows) <= _MOST_NAMED):
            size = (_CROSS if marker == "X" else _FULL) * (_SHRUNK if small and len(rows) > _FEW_IN_A_CROWD else 1)
            style = {"s": size**2, "marker": marker, "linewidths": 0.6, "edgecolors": "white", "zorder": 8}
        if len(rows) > _MOST_DOTS:  # Every so many cells of a grid would make a moire.
            rows = np.random.default_rng(0).choice(rows, _MOST_DOTS, replace=False)
        if len(rows):
            x, y = scenario.targets[rows].T
            axes.scatter(x, y, c=subject.colours[rows], rasterized=len(rows) > MOST_SHAPES, **style)
    crosses = len(order) <= FEW_TARGETS or missed[order].sum() <= _MOST_NAMED
    add_keys(axes, subject, "o", "X" if crosses else "o")


def _is_crowded(axes: Axes, subject: Subject, count: int) -> bool:
    return count > _CROWD and subject.spacing * canvas.points_per_unit(axes) < _TIGHT


def add_keys(axes: Axes, subject: Subject, marker: str, missed_marker: str, **style: Any) -> None:
    """Add the legend's entries for targets or tracks."""
    noun = noun_for(subject.scenario)
    if subject.result is None:
        canvas.add_key(axes, noun.capitalize(), marker, color=palette.INK, **style)
    else:
        canvas.add_key(axes, f"Protected {noun}", marker, color=palette.PROTECTED, **style)
    if subject.missed.any():
        canvas.add_key(axes, f"Unprotected {noun}", missed_marker, color=palette.MISSED, **style)
    if not subject.scenario.weights[subject.listed].all():
        canvas.add_key(axes, "Weight 0", marker, color=palette.UNWEIGHTED, **style)


def name_missed(labels: Labels, subject: Subject, places: Floats, wanted: Bools) -> None:
    """Label the wanted targets that are missed, at their `places` (targets, 2), worst first."""
    rows = subject.worst_first[(subject.missed & wanted)[subject.worst_first]]
    optional = _is_crowded(labels.panel, subject, int(wanted.sum())) and len(rows) > _FEW_IN_A_CROWD
    if len(rows) > _MOST_NAMED:
        rows = rows[: _WORST_NAMED * (len(wanted) <= FEW_TARGETS)]
    for row in rows:
        labels.add(_name(subject, row), places[row], palette.MISSED, optional=optional, weight="bold")


def name_others(labels: Labels, subject: Subject, places: Floats, wanted: Bools) -> None:
    """Label the wanted targets that are not missed, if they are few and where there is room."""
    if wanted.sum() <= _MOST_NAMED:
        for row in np.flatnonzero(wanted & ~subject.missed).tolist():
            labels.add(_name(subject, row), places[row], optional=True)


def _name(subject: Subject, row: int) -> str:
    name, result = shortened(subject.scenario.target_ids[row]), subject.result
    return name if result is None else f"{name}: {brief_probability(result.probabilities[row], result.level, 2)}"
