"""The colour behind a map's marks: coverage with its threshold, or the objective wherever one sensor might stand."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, LogNorm, Normalize

from msnkit.basics.arrays import Floats
from msnkit.geometry.hull import Hull
from msnkit.results.records import Result
from msnkit.scenario import Scenario
from msnkit.views import fields, palette
from msnkit.views.fields import Field
from msnkit.views.sheet import Sheet

#: The worst target's probability gets a log scale once it spans the first ratio. The scale spans at most the second.
_LOG_SPAN, _WIDEST_SPAN = 1e3, 1e12
#: Below this, the foot of the log scale would underflow.
_LEAST_TOP = 1e-290
#: A flat surface still gets a colour scale, from this share of its value.
_FLAT_FOOT = 0.998


def covered_thing(scenario: Scenario) -> str:
    """Return what coverage is the probability of detecting, in words."""
    if scenario.target_ranges is not None:
        return "a target of the usual range"
    thing = "a target" if scenario.tracks is None else "one ping"
    return thing if scenario.headings is None else f"{thing} at its worst heading"


def has_threshold(scenario: Scenario) -> bool:
    """Return whether a contour of coverage divides the targets. It does not if they move, or have their own ranges."""
    return scenario.tracks is None and scenario.target_ranges is None


def _image(axes: Axes, field: Field, colours: Colormap, norm: Normalize) -> ScalarMappable:
    left, bottom, right, top = field.window
    values = np.maximum(field.values, norm.vmin or 0.0)
    return axes.imshow(
        values, colours, norm, origin="lower", extent=(left, right, bottom, top), interpolation="bilinear"
    )


def draw_coverage(sheet: Sheet, scenario: Scenario, coverage: list[Field], *, by_station: bool) -> None:
    panels = zip(sheet.panels, coverage, strict=True)
    images = [_image(axes, field, palette.COVERAGE, Normalize(0, 1)) for axes, field in panels]
    sheet.bar(
        images[0], f"Coverage, for {covered_thing(scenario)}" + ", by its nearest station" * by_station, "Coverage"
    )


def draw_threshold(axes: Axes, coverage: Field, level: float) -> None:
    if lines := [part for line in coverage.outline(level) for part in (line, [(np.nan, np.nan)])]:
        x, y = np.vstack(lines).T
        axes.plot(x, y, "--", color=palette.THRESHOLD, linewidth=0.9, zorder=2.15, label=f"Probability {level:g}")


def draw_objective(sheet: Sheet, result: Result, windows: list[Floats]) -> None:
    """Draw the objective and the sectors searched (Fig. 12). The last of several windows is round the new sensor."""
    objective = fields.objective(result, windows)
    norm = _colour_scale(result, objective[0])
    for place, (axes, field) in enumerate(zip(sheet.panels, objective, strict=True)):
        at_peak = 0 < place == len(windows) - 1  # There the objective varies too little to show on the main scale.
        image = _image(axes, field, palette.OBJECTIVE, _colour_scale(result, field) if at_peak else norm)
        _draw_search(axes, result)
        if place == 0:
            sheet.bar(image, "The value with the new sensor there", "Value")
        elif at_peak:
            bar = sheet.figure.colorbar(image, cax=axes.inset_axes((0.05, -0.045, 0.9, 0.03)), orientation="horizontal")
            bar.ax.tick_params(labelsize=6.5, pad=1, length=2)


def _colour_scale(result: Result, field: Field) -> Normalize:
    low, top = float(field.values.min()), max(float(field.values.max()), result.value)
    if result.objective.worst_case and low < top / _LOG_SPAN and top > _LEAST_TOP:
        return LogNorm(max(low, top / _WIDEST_SPAN), top, clip=True)
    return Normalize(min(low, _FLAT_FOOT * top), top or 1.0)


def _draw_search(axes: Axes, result: Result) -> None:
    scenario = result.scenario
    if len(result.searched):
        style: Any = {"facecolor": "none", "edgecolor": "0.35", "linewidth": 0.3, "alpha": 0.7, "zorder": 2.1}
        axes.add_collection(PolyCollection(list(result.searched), label="Sectors searched", **style))
    if not (scenario.restricted or scenario.separation or scenario.obstructed) and result.model.falls_with_range:
        origin = scenario.points[0]
        ring = Hull(scenario.points - origin).vertices + origin
        axes.plot(*np.vstack([ring, ring[:1]]).T, "-.", color="0.35", linewidth=0.8, label="Convex hull")
