"""Limits, sites and sensors on a map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from msnkit.basics.arrays import Bools, Floats
from msnkit.results.parts import Sensor
from msnkit.views import canvas, palette
from msnkit.views.labels import MOST_NAMES, Labels, shortened
from msnkit.views.subject import FEW_TARGETS, Subject

#: Each role's marker, and its area in square points: large enough to show round a target that stands on it.
_SHAPES = {"both": ("s", 150), "source": ("D", 135), "receiver": ("^", 190)}
#: On an area, marks have at most this share of their size, or they would hide the patches round them.
_ON_A_SURFACE = 0.4
#: Up to this many deployed ones are named even where that covers a mark.
_ALWAYS_NAMED = 6
#: A stack's label lists up to this many of its sensors.
_LISTED = 3
_HATCHED = {"facecolor": "none", "linewidth": 0.6}
_AREAS: dict[str, dict[str, Any]] = {
    "Land": {"facecolor": palette.LAND, "edgecolor": palette.COAST, "linewidth": 0.5, "zorder": 2.2},
    "Off the grid": {"facecolor": palette.OFF_THE_GRID, "linewidth": 0, "zorder": 2.2},
    "Keep out": {"edgecolor": palette.KEEP_OUT, "hatch": "///", "zorder": 3, **_HATCHED},
    "Stand-off": {"facecolor": "none", "edgecolor": palette.KEEP_OUT, "linewidth": 0.7, "zorder": 4},
    "Not allowed": {"edgecolor": palette.NOT_ALLOWED, "hatch": "\\\\\\", "zorder": 3, **_HATCHED},
    "Too shallow": {"edgecolor": palette.TOO_SHALLOW, "hatch": "..", "zorder": 2.15, **_HATCHED},
}


def draw_limits(axes: Axes, subject: Subject, window: Floats) -> None:
    for name, shape in subject.areas.items():
        canvas.fill(axes, shape, window, label=name, **_AREAS[name])
    if subject.scenario.sites is not None:
        sites = subject.scenario.sites[canvas.in_view(subject.scenario.sites, window)]
        style: Any = {"s": 90, "linewidths": 0.7}  # Wider than a target's dot, so that it shows round one.
        if len(sites) > FEW_TARGETS:
            style = {"s": max(2, 6000 / len(sites)), "linewidths": 0.4, "rasterized": len(sites) > canvas.MOST_SHAPES}
        axes.scatter(sites[:, 0], sites[:, 1], marker="s", facecolors="none", edgecolors="0.1", zorder=5.5, **style)
        canvas.add_key(axes, "Site", "s", markerfacecolor="none", color="0.1", markersize=5)
    if subject.stations is not None and len(stations := subject.stations[canvas.in_view(subject.stations, window)]):
        size = 5 if len(stations) <= FEW_TARGETS else 2
        axes.plot(*stations.T, "+", color=palette.STATION, markersize=size, mew=0.6, zorder=3.5, label="Station")


def draw_sensors(axes: Axes, subject: Subject) -> None:
    """Draw the sensors, with smaller marks if they are too many to name; and their stacks and their drift."""
    positions = subject.positions
    for added, colour, size in ((False, palette.DEPLOYED, 0.7), (True, palette.NEW, 1.0)):
        peers = sum(sensor.added == added for sensor in subject.sensors)
        share = float(np.clip(MOST_NAMES / max(peers, 1), 0.25, 1)) * size
        if subject.watched:
            share = min(share, _ON_A_SURFACE)
        style: Any = {"color": colour, "zorder": 6 + added}
        for role, (marker, area) in _SHAPES.items():
            rows = [i for i, sensor in enumerate(subject.sensors) if (sensor.role, sensor.added) == (role, added)]
            if rows:
                x, y = positions[rows].T
                axes.scatter(x, y, s=area * share, marker=marker, edgecolors=palette.INK, linewidths=0.8, **style)
                canvas.add_key(axes, kind_of(subject.sensors[rows[0]]), marker, markersize=8, mec=palette.INK, **style)
    if subject.stacks:
        ring: Any = {"mfc": "none", "mec": palette.INK, "mew": 1.0}
        axes.plot(*positions[[stack[0] for stack in subject.stacks]].T, "o", markersize=22, zorder=7.5, **ring)
        canvas.add_key(axes, "Stacked sensors", "o", markersize=12, **ring)
    if drift := subject.scenario.drift:
        tint = f"{palette.DRIFT}30"
        canvas.circles(axes, positions, drift, facecolor=tint, edgecolor=palette.DRIFT, linewidth=1, zorder=5.8)
        canvas.add_key(axes, "Drift", "o", markerfacecolor=tint, markeredgecolor=palette.DRIFT, markersize=10)


def kind_of(sensor: Sensor) -> str:
    """Return a sensor's name in a legend, such as "New source"."""
    return f"{'New' if sensor.added else 'Deployed'} {sensor.role.replace('both', 'source + receiver')}"


def names_of(subject: Subject) -> Iterator[tuple[int, str]]:
    """Yield (row, label) for each sensor, new ones first. Sensors at one position share one label."""
    sensors, stack_of = subject.sensors, {int(row): stack for stack in subject.stacks for row in stack}
    for row, sensor in enumerate(sensors):
        if row not in stack_of:
            typed = sensor.type is not None and not sensor.added
            yield row, shortened(sensor.id) + (f" ({shortened(str(sensor.type))})" if typed else "")
        elif row == (stack := stack_of[row])[0]:
            ids = ", ".join(shortened(sensors[other].id) for other in stack[:_LISTED])
            yield row, f"{len(stack)} stacked: {ids}" + (", \u2026" if len(stack) > _LISTED else "")


def name_sensors(labels: Labels, subject: Subject, wanted: Bools, *, added: bool) -> None:
    """Label the new or the deployed sensors among those that are wanted."""
    named = [(row, name) for row, name in names_of(subject) if wanted[row] and subject.sensors[row].added == added]
    always = added or len(subject.scenario.deployed) <= _ALWAYS_NAMED
    stacked = {int(stack[0]) for stack in subject.stacks}
    if len(named) > MOST_NAMES:
        named = [(row, name) for row, name in named if row in stacked][:MOST_NAMES]
    for row, name in named:
        font: Any = {"weight": "bold", "fontsize": 8.5} if added else {"fontsize": 7}
        labels.add(name, subject.positions[row], optional=not (always or row in stacked), **font)
