"""The colour behind a map's marks: coverage with its threshold, or the objective wherever one sensor might stand."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize

from msnkit.basics.arrays import Floats
from msnkit.results.records import Result
from msnkit.scenario import Scenario
from msnkit.views import fields, palette, surface
from msnkit.views.fields import Field
from msnkit.views.sheet import Sheet


def covered_thing(scenario: Scenario) -> str:
    """What coverage is the probability for."""
    if scenario.target_ranges is not None:
        return "a target of the usual range"
    thing = "a target" if scenario.tracks is None else "one ping"
    return thing if scenario.headings is None else f"{thing} at its worst heading"


def has_threshold(scenario: Scenario) -> bool:
    """Whether a line in the coverage says anything of the targets: not if they move, or have ranges of their own."""
    return scenario.tracks is None and scenario.target_ranges is None


def _image(axes: Axes, field: Field, colours: Colormap, norm: Normalize) -> ScalarMappable:
    left, bottom, right, top = field.window
    values = np.maximum(field.values, norm.vmin or 0.0)
    style: Any = {"cmap": colours, "norm": norm, "interpolation": "bilinear"}
    return axes.imshow(values, origin="lower", extent=(left, right, bottom, top), **style)


def draw_coverage(sheet: Sheet, scenario: Scenario, coverage: list[Field]) -> None:
    panels = zip(sheet.panels, coverage, strict=True)
    images = [_image(axes, field, palette.COVERAGE, Normalize(0, 1)) for axes, field in panels]
    sheet.bar(images[0], f"Coverage, for {covered_thing(scenario)}", "Coverage")


def draw_objective(sheet: Sheet, result: Result, windows: list[Floats]) -> dict[str, Any]:
    """The last of several windows is the one round the sensor."""
    objective, legend = fields.over(fields.Surface(result, windows[0]), windows), {}
    norm = surface.scale_of(result, objective[0])
    for place, (axes, field) in enumerate(zip(sheet.panels, objective, strict=True)):
        at_peak = 0 < place == len(windows) - 1  # There the objective varies too little to show on the main scale.
        image = _image(axes, field, palette.OBJECTIVE, surface.scale_of(result, field) if at_peak else norm)
        legend = surface.draw_search(axes, result)
        if place == 0:
            sheet.bar(image, "The value with the new sensor there", "Value")
        elif at_peak:
            bar = sheet.figure.colorbar(image, cax=axes.inset_axes((0.05, -0.045, 0.9, 0.03)), orientation="horizontal")
            bar.ax.tick_params(labelsize=6.5, pad=1, length=2)
    return legend


def draw_threshold(axes: Axes, coverage: Field, level: float) -> dict[str, Any]:
    lines = [part for line in coverage.outline(level) for part in (line, [(np.nan, np.nan)])]
    if not lines:
        return {}
    [drawn] = axes.plot(*np.vstack(lines).T, "--", color=palette.THRESHOLD, linewidth=0.9, zorder=2.15)
    return {f"Probability {level:g}": drawn}
