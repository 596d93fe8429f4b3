"""Tracks on a map: a line and an arrow for each, in the colour of its probability of detection."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from msnkit.basics.arrays import Floats, Ints
from msnkit.views import canvas
from msnkit.views.subject import Subject
from msnkit.views.target_marks import add_keys

#: Up to this many tracks are drawn at full size, with a rim; more get thinner, down to a share of that size.
_FEW_TRACKS = 40
_LEAST_SIZE = 0.2
#: At full size: a line's width in points, and an arrowhead's length in inches.
_LINE_WIDTH = 2.6
_ARROW_LENGTH = 0.17
#: More pings than this merge into their lines.
_MOST_DOTS = 600
#: More pings than this make a vector file slow to open.
_MOST_VERTICES = 20_000
_RIM = "0.1"


def draw_tracks(axes: Axes, subject: Subject, window: Floats) -> None:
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
    add_keys(axes, subject, ">", "X" if few else ">", linestyle="-", linewidth=2)

    moved = np.flatnonzero((owner[1:] == owner[:-1]) & np.diff(pings, axis=0).any(axis=1)) + 1
    ends = _last_of_each(moved[seen[moved]], owner)
    ends = ends[np.argsort(np.argsort(order)[owner[ends]])]
    if len(ends):
        _arrows(axes, pings[ends], pings[ends] - pings[ends - 1], size**0.5, color=colours[owner[ends]], **rimmed)
    still = order[~np.isin(order, owner[moved])]
    if len(still):
        x, y = scenario.targets[still].T
        axes.scatter(x, y, s=45 * size, c=colours[still], **rimmed)
    if few and seen.sum() <= _MOST_DOTS:
        axes.plot(*pings[seen].T, "o", ms=2.6, mfc="white", mec=_RIM, mew=0.4, zorder=5.1, label="Ping")
    if few and subject.missed.any():
        x, y = subject.anchors[subject.missed].T
        axes.scatter(x, y, s=80, c=colours[subject.missed], marker="X", edgecolors="white", linewidths=0.6, zorder=8)


def _last_of_each(rows: Ints, owner: Ints) -> Ints:
    """Return the last of some ascending rows of pings on each track, given every ping's track."""
    return np.asarray(rows[np.diff(owner[rows], append=-1) != 0])


def _arrows(axes: Axes, places: Floats, steps: Floats, size: float, **style: Any) -> None:
    """Draw arrowheads with no shaft, of one size on the page. A head's measures are in widths of the shaft."""
    directions = steps / np.hypot(*steps.T)[:, None]
    length = _ARROW_LENGTH * size
    head: Any = {"width": length / 5, "headlength": 5, "headaxislength": 4.2, "headwidth": 4}
    size_in_inches: Any = {"units": "inches", "scale_units": "inches", "scale": 1 / length}
    axes.quiver(*places.T, *directions.T, pivot="middle", **size_in_inches, **head, **style)
