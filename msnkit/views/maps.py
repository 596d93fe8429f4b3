"""The map of a scenario or a result: a background, the marks on it, and close-ups of crowded groups."""

import string
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.prose import counted
from msnkit.results.records import Evaluation, Result, verdict_on
from msnkit.results.summary import noun_for
from msnkit.strategies import specs
from msnkit.views import canvas, fields, marks, palette, surface, target_marks, track_lines
from msnkit.views.fields import Field
from msnkit.views.labels import Labels
from msnkit.views.sheet import GivenSheet, OwnSheet, Sheet
from msnkit.views.subject import FEW_TARGETS, Subject

#: A close-up's frame on the main panel is at least this share of its width, or the marks would hide it.
_LEAST_FRAME = 0.04
#: In characters.
_LONGEST_SPEC = 32


def draw_map(subject: Subject, given: Axes | None = None, coverage: list[Field] | None = None) -> Figure:
    """Behind a search for one sensor lies the objective, and behind any other result its coverage.

    Given `coverage`, that is the background of any result, and an empty list leaves it blank.
    """
    result = subject.result
    search = result if isinstance(result, Result) and len(result.added) == 1 and coverage is None else None
    windows = [subject.window]
    if given is None:
        windows += subject.close_ups([] if search is None else [surface.round_the_sensor(search, subject.window)])
    if coverage is None:
        wanted = result is not None and (search is None or result.objective.threshold is not None)
        coverage = fields.over(fields.Coverage(result, windows[0]), windows) if result and wanted else []
    bars = (result is not None) + bool(search or coverage)
    sheet = OwnSheet(windows[0], len(windows) - 1, bars) if given is None else GivenSheet(given)
    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        canvas.finish(axes, subject.scenario.frame, window, ticks=not place)

    legend: dict[str, Any] = {}
    for axes, window in zip(sheet.panels, windows, strict=True):
        legend = _draw_marks(axes, subject, window) | legend
    if result is not None:
        noun = noun_for(subject.scenario)
        bar = sheet.bar(palette.scale(result.level), f"Each {noun}'s probability of detection")
        bar.set_ticks([result.level, *(tick for tick in (0, 0.25, 0.5, 0.75, 1) if abs(tick - result.level) > 0.09)])
        bar.formatter = FormatStrFormatter("%g")
        if search is not None:
            legend |= _draw_objective(sheet, search, windows)
        elif coverage:
            _draw_coverage(sheet, result, coverage)
        if subject.scenario.tracks is None:
            for axes, field in zip(sheet.panels, coverage, strict=False):
                legend |= _draw_threshold(axes, field, result.level)
    _name_everything(sheet, subject, windows, led_by_search=search is not None)
    sheet.caption(_title(subject), legend)
    return sheet.figure


def _title(subject: Subject) -> str:
    result, scenario = subject.result, subject.scenario
    if result is None:
        watched = counted(len(scenario.targets), noun_for(scenario))
        return f"{watched} and {counted(len(scenario.deployed), 'deployed sensor')}"
    objective, model = (_short(specs.brief(result.settings[key])) for key in ("objective", "model"))
    title = f"{subject.tally}, at a probability of {result.level:g} or more"
    if isinstance(result, Result):
        title += f"\n{verdict_on(result).headline()}"
    return f"{title}\nValue {result.value:.5g} (objective {objective}, model {model})"


def _short(spec: str) -> str:
    """Its name alone, if its parameters would run off the page."""
    return spec if len(spec) <= _LONGEST_SPEC else spec.partition(":")[0]


def _image(axes: Axes, field: Field, norm: Normalize) -> ScalarMappable:
    left, bottom, right, top = field.window
    values = np.maximum(field.values, norm.vmin or 0.0)
    style: Any = {"cmap": palette.BACKGROUND, "norm": norm, "interpolation": "bilinear"}
    return axes.imshow(values, origin="lower", extent=(left, right, bottom, top), **style)


def _draw_coverage(sheet: Sheet, result: Evaluation, coverage: list[Field]) -> None:
    images = [_image(axes, field, Normalize(0, 1)) for axes, field in zip(sheet.panels, coverage, strict=True)]
    sheet.bar(
        images[0], f"Coverage: the probability for {'a target' if result.scenario.tracks is None else 'one ping'} there"
    )


def _draw_objective(sheet: Sheet, result: Result, windows: list[Floats]) -> dict[str, Any]:
    objective, legend = fields.over(fields.Surface(result, windows[0]), windows), {}
    norm = surface.scale_of(result, objective[0])
    for place, (axes, field) in enumerate(zip(sheet.panels, objective, strict=True)):
        image = _image(axes, field, surface.scale_of(result, field) if place == 1 else norm)
        legend = surface.draw_search(axes, result)
        if place == 0:
            sheet.bar(image, "The value with the new sensor there")
        elif place == 1:  # Near its peak the objective varies too little to show on the main scale.
            bar = sheet.figure.colorbar(image, cax=axes.inset_axes((0.05, -0.045, 0.9, 0.03)), orientation="horizontal")
            bar.ax.tick_params(labelsize=6.5, pad=1, length=2)
    return legend


def _draw_threshold(axes: Axes, coverage: Field, level: float) -> dict[str, Any]:
    lines = [part for line in coverage.outline(level) for part in (line, [(np.nan, np.nan)])]
    if not lines:
        return {}
    [drawn] = axes.plot(*np.vstack(lines).T, "--", color=palette.THRESHOLD, linewidth=0.9, zorder=2.15)
    return {f"Probability {level:g}": drawn}


def _draw_marks(axes: Axes, subject: Subject, window: Floats) -> dict[str, Any]:
    draw = target_marks.draw_targets if subject.scenario.tracks is None else track_lines.draw_tracks
    return (
        draw(axes, subject, window)
        | marks.draw_sensors(axes, subject)
        | marks.draw_limits(axes, subject, window)
        | marks.draw_sites(axes, subject.scenario, window)
    )


def _name_everything(sheet: Sheet, subject: Subject, windows: list[Floats], *, led_by_search: bool) -> None:
    """What a close-up shows is named there alone."""
    places = track_lines.starts_of(subject.scenario)

    def in_any(points: Floats, some: list[Floats]) -> Bools:
        return np.asarray(np.any([np.zeros(len(points), bool), *(canvas.in_view(points, one) for one in some)], axis=0))

    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        closer = [one for one in windows[1:] if one[2] - one[0] < window[2] - window[0]]
        seen = canvas.in_view(places, window)
        shown = subject.scenario.points[canvas.in_view(subject.scenario.points, window)]
        shown = shown[: len(shown) * (len(shown) <= FEW_TARGETS)]  # A texture cannot be kept clear of.
        labels = Labels(axes, np.vstack([shown, subject.positions[canvas.in_view(subject.positions, window)]]))
        if place:
            lone = led_by_search and place == 1
            axes.set_title(_heading(subject, place, window, lone), fontsize=9, loc="left", pad=3, parse_math=False)
        else:
            for number, close in enumerate(windows[1:], start=1):
                _frame(axes, labels, close, window, string.ascii_uppercase[number - 1])
        wanted, elsewhere = seen & ~in_any(places, closer), in_any(subject.positions, closer * (not place))
        marks.name_sensors(labels, subject, window, added=True, elsewhere=elsewhere)
        target_marks.name_missed(labels, subject, places, wanted)
        target_marks.name_others(labels, subject, places, wanted)
        marks.name_sensors(labels, subject, window, added=False, elsewhere=elsewhere)
        labels.place()


def _heading(subject: Subject, place: int, window: Floats, of_the_sensor: bool) -> str:
    letter, inside = string.ascii_uppercase[place - 1], canvas.in_view(subject.scenario.targets, window)
    if of_the_sensor:
        return f"{letter}: round the new sensor"
    missed = int(subject.missed[inside].sum())
    return f"{letter}: {counted(int(inside.sum()), 'target')}" + (f", {missed} unprotected" if missed else "")


def _frame(axes: Axes, labels: Labels, close: Floats, window: Floats, letter: str) -> None:
    half = max(close[2] - close[0], _LEAST_FRAME * (window[2:] - window[:2]).max()) / 2
    corner = (close[:2] + close[2:]) / 2 - half
    axes.add_patch(Rectangle(tuple(corner), 2 * half, 2 * half, fill=False, edgecolor=palette.INK, lw=0.9, zorder=7.8))
    labels.add(letter, corner + half * np.array([1.8, 1.6]), weight="bold", fontsize=11)
