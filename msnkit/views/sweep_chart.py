"""Value and bound against a swept setting."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import colormaps, ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msnkit.errors import InputError
from msnkit.files.coordinates import units

#: More lines than this do not fit in the legend.
_MOST_NAMED = 20


def _numbers(labels: list[str]) -> tuple[list[float], str] | None:
    """Return the labels as numbers and their unit, or None if they are names."""
    try:
        split = [units.split("", label) for label in labels]
    except InputError:
        return None
    used = {unit for number, unit in split if number or unit} or {""}  # A zero needs no unit.
    if len(used) == 1:
        return [number for number, _ in split], used.pop()
    return None if "" in used else ([number * units.METRES[unit or "m"] for number, unit in split], "m")


def draw_sweep(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Return a chart with the first swept setting along the axis, and a line for each combination of the others."""
    first, *others = list(rows[0])[: list(rows[0]).index("value")]
    labels = list(dict.fromkeys(row[first] for row in rows))
    numeric = _numbers(labels)
    place = dict(zip(labels, numeric[0] if numeric else range(len(labels)), strict=True))
    series: dict[str, list[tuple[float, float, float]]] = {}
    for row in (row for row in rows if row["value"] is not None):
        name = ", ".join(f"{other} = {row[other]}" for other in others)
        series.setdefault(name, []).append((place[row[first]], row["value"], row["upper_bound"]))
    figure = Figure(figsize=(8.5, 5), layout="constrained")
    axes = figure.subplots()
    handles = [
        Line2D([], [], color="0.3", marker="o", label="Value"),
        Line2D([], [], color="0.3", marker="_", markersize=12, linestyle="--", label="Upper bound"),
    ]
    for number, (name, points) in enumerate(series.items()):
        x, value, bound = zip(*sorted(points), strict=True)
        colour = colormaps["tab10"](number) if len(series) <= 10 else colormaps["viridis"](number / len(series))
        line = axes.plot(x, value, "o-" if numeric else "o", color=colour, label=name.replace("$", r"\$"))[0]
        axes.plot(x, bound, "_--" if numeric else "_", color=colour, markersize=12, linewidth=1)
        if numeric:
            axes.fill_between(x, value, bound, color=colour, alpha=0.15, linewidth=0)
        if name and number < _MOST_NAMED:
            handles.append(line)
    if not numeric:
        axes.set_xticks(range(len(labels)), labels, rotation=20, ha="right", parse_math=False)
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif all(number.is_integer() for number in numeric[0]):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.set(xlabel=f"{first} ({numeric[1]})" if numeric and numeric[1] else first, ylabel="Objective")
    axes.grid(alpha=0.3)
    failed = sum(row["value"] is None for row in rows)
    axes.set_title(
        "The best layout lies between value and bound" + (f" ({failed} failed cases left out)" if failed else "")
    )
    figure.legend(handles=handles, loc="outside right upper", fontsize=9, frameon=False)
    return figure
