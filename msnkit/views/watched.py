"""What is watched, on a map: targets, tracks or an area, each in the colours of its probability of detection."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from msnkit.basics.arrays import Bools, Floats
from msnkit.results.summary import brief_probability, noun_for
from msnkit.views import canvas, palette
from msnkit.views.labels import MOST_NAMES, Labels, shortened
from msnkit.views.subject import FEW_TARGETS, Subject

#: The most dots of one kind that are drawn; past that, an even sample. A panel has hardly more pixels.
_MOST_DOTS = 150_000
#: In points: the width of a full mark and of a cross, and the narrowest dot that still shows its colour.
_FULL, _CROSS, _LEAST = 6.5, 8.5, 1.0
#: If the missed targets are too many to name, so many of the worst are named, unless they are small dots.
_WORST_NAMED = 15
#: More than so many targets, this few points apart, are a crowd.
_CROWD, _TIGHT = 100, 3 * _FULL
#: More marks of a kind than this in a crowd shrink to that share, for the sensors to show, and no name covers them.
_FEW_IN_A_CROWD, _SHRUNK = 8, 0.72
#: Up to this many tracks are drawn at full size, with a rim; more get thinner, down to a share of that size.
_FEW_TRACKS = 40
_LEAST_SIZE = 0.2
#: At full size: a line's width in points, and an arrowhead's length in inches.
_LINE_WIDTH = 2.6
_ARROW_LENGTH = 0.17
#: More pings than this merge into their lines.
_MOST_PINGS = 600
#: More pings than this make a vector file slow to open.
_MOST_VERTICES = 20_000
_RIM = "0.1"
#: The style of each layer of an area. All lie below land but the lines.
_LAYERS: dict[str, dict[str, Any]] = {
    "Protected area": {"facecolor": "none", "edgecolor": palette.PROTECTED, "linewidth": 1.6, "zorder": 2.1},
    "Area watched": {"color": palette.INK, "linewidth": 0.9, "zorder": 2.15},
    "Line watched": {"color": palette.INK, "linewidth": 1.6, "zorder": 5},
    "Unprotected line": {"color": palette.MISSED, "linewidth": 1.6, "linestyle": (0, (3, 2)), "zorder": 5},
    "Protected line": {"color": palette.PROTECTED, "linewidth": 4, "zorder": 5.1},
}


def draw(axes: Axes, subject: Subject, window: Floats) -> None:
    if subject.scenario.is_area:
        _draw_area(axes, subject, window)
    if subject.scenario.tracks is not None:
        _draw_tracks(axes, subject, window)
    elif subject.listed.any():
        _draw_targets(axes, subject, window)


def _draw_area(axes: Axes, subject: Subject, window: Floats) -> None:
    for _, _, shape, colour in subject.bands:
        canvas.fill(axes, shape, window, color=colour, linewidth=0.3, zorder=1)  # The rim hides the seams.
    for name, shape in subject.watched.items():
        style = _LAYERS[name]
        if not shape.area:
            lines = [*map(shapely.get_coordinates, shapely.get_parts(shape))]
            axes.add_collection(LineCollection(lines, label=name, **style))
        elif canvas.fill(axes, shape, window, **style):
            canvas.add_key(axes, name, "s", ms=10, mfc=palette.band_colour(1, 1), mec=palette.PROTECTED, mew=1.6)


def _draw_targets(axes: Axes, subject: Subject, window: Floats) -> None:
    """Draw a few targets as marks above the sensors, or many as small dots below them."""
    order = subject.worst_first[::-1]  # So that no other hides the worst.
    order = order[canvas.in_view(subject.scenario.targets[order], window)]
    others, missed = order[~subject.missed[order]], order[subject.missed[order]]
    few = len(order) <= FEW_TARGETS
    has_crosses = few or len(missed) <= MOST_NAMES
    dot = float(np.clip(0.85 * subject.spacing * canvas.points_per_unit(axes), _LEAST, 0.8 * _FULL))
    for rows, is_marked, marker, size in ((others, few, "o", _FULL), (missed, has_crosses, "X", _CROSS)):
        if few and len(rows) > _FEW_IN_A_CROWD and _is_crowded(axes, subject, len(order)):
            size *= _SHRUNK
        style: dict[str, Any] = {"s": dot**2, "marker": "o", "linewidths": 0, "zorder": 2.5}
        if is_marked:
            style = {"s": size**2, "marker": marker, "linewidths": 0.6, "edgecolors": "white", "zorder": 8}
        if len(rows) > _MOST_DOTS:  # They are drawn at random, since every nth cell of a grid would make stripes.
            rows = np.random.default_rng(0).choice(rows, _MOST_DOTS, replace=False)
        if len(rows):
            x, y = subject.scenario.targets[rows].T
            axes.scatter(x, y, c=subject.colours[rows], rasterized=len(rows) > canvas.MOST_SHAPES, **style)
    _add_keys(axes, subject, "o", "X" if has_crosses else "o")


def _is_crowded(axes: Axes, subject: Subject, count: int) -> bool:
    return count > _CROWD and subject.spacing * canvas.points_per_unit(axes) < _TIGHT


def _draw_tracks(axes: Axes, subject: Subject, window: Floats) -> None:
    """Draw a line for each track, with an arrow at the last step that is in view."""
    scenario = subject.scenario
    tracks, pings = scenario.tracks or (), scenario.points
    owner = np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])
    seen = canvas.in_view(pings, window)
    few = len(tracks) <= _FEW_TRACKS
    size = float(np.clip(np.sqrt(_FEW_TRACKS / len(tracks)), _LEAST_SIZE, 1))
    colours = subject.colours
    common: Any = {"rasterized": len(pings) > _MOST_VERTICES}
    rimmed: Any = {"edgecolors": _RIM, "linewidths": 0.6 * few, "zorder": 5.2, **common}

    # The worst covered come last, so that no other hides them.
    order = subject.worst_first[::-1]
    lines = [tracks[track] for track in order]
    if few:
        axes.add_collection(LineCollection(lines, colors=_RIM, linewidths=_LINE_WIDTH + 1.2, zorder=4.9, **common))
    axes.add_collection(LineCollection(lines, colors=colours[order], linewidths=_LINE_WIDTH * size, zorder=5, **common))
    _add_keys(axes, subject, ">", "X" if few else ">", linestyle="-", linewidth=2)

    moved = np.flatnonzero((owner[1:] == owner[:-1]) & np.diff(pings, axis=0).any(axis=1)) + 1
    ends = moved[seen[moved]]
    ends = ends[np.diff(owner[ends], append=-1) != 0]
    ends = ends[np.argsort(np.argsort(order)[owner[ends]])]
    if len(ends):
        _arrows(axes, pings[ends], pings[ends] - pings[ends - 1], size**0.5, color=colours[owner[ends]], **rimmed)
    still = order[~np.isin(order, owner[moved])]
    if len(still):
        x, y = scenario.targets[still].T
        axes.scatter(x, y, s=45 * size, c=colours[still], **rimmed)
    if few and seen.sum() <= _MOST_PINGS:
        axes.plot(*pings[seen].T, "o", ms=2.6, mfc="white", mec=_RIM, mew=0.4, zorder=5.1, label="Ping")
    if few and subject.missed.any():
        x, y = subject.anchors[subject.missed].T
        axes.scatter(x, y, s=80, c=colours[subject.missed], marker="X", edgecolors="white", linewidths=0.6, zorder=8)


def _arrows(axes: Axes, places: Floats, steps: Floats, size: float, **style: Any) -> None:
    """Draw arrowheads with no shaft, of one size on the page. A head's measures are in widths of the shaft."""
    directions = steps / np.hypot(*steps.T)[:, None]
    length = _ARROW_LENGTH * size
    head: Any = {"width": length / 5, "headlength": 5, "headaxislength": 4.2, "headwidth": 4}
    size_in_inches: Any = {"units": "inches", "scale_units": "inches", "scale": 1 / length}
    axes.quiver(*places.T, *directions.T, pivot="middle", **size_in_inches, **head, **style)


def _add_keys(axes: Axes, subject: Subject, marker: str, missed_marker: str, **style: Any) -> None:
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


def name_targets(labels: Labels, subject: Subject, wanted: Bools) -> None:
    """Label the wanted targets: first the missed ones, worst first, and then the rest if they are few and have room."""
    missed = subject.worst_first[(subject.missed & wanted)[subject.worst_first]]
    optional = len(missed) > _FEW_IN_A_CROWD and _is_crowded(labels.panel, subject, int(wanted.sum()))
    if len(missed) > MOST_NAMES:
        missed = missed[: _WORST_NAMED if len(wanted) <= FEW_TARGETS else 0]
    for row in missed:
        labels.add(_name(subject, row), subject.anchors[row], palette.MISSED, optional=optional, weight="bold")
    if wanted.sum() <= MOST_NAMES:
        for row in np.flatnonzero(wanted & ~subject.missed).tolist():
            labels.add(_name(subject, row), subject.anchors[row], optional=True)


def _name(subject: Subject, row: int) -> str:
    name, result = shortened(subject.scenario.target_ids[row]), subject.result
    return name if result is None else f"{name}: {brief_probability(result.probabilities[row], result.level, 2)}"
