"""The map of a scenario or a result: a background, the marks on it, and close-ups of crowded groups."""

import string

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.prose import counted
from msnkit.results.records import Result, verdict_on
from msnkit.results.summary import at_depth, noun_for
from msnkit.strategies import specs
from msnkit.views import area_marks, backgrounds, canvas, fields, marks, palette, target_marks, track_lines
from msnkit.views.fields import Field
from msnkit.views.labels import Labels
from msnkit.views.sheet import GivenSheet, OwnSheet, Sheet
from msnkit.views.subject import FEW_TARGETS, MOST_CLOSE_UPS, Subject

#: A close-up's frame on the main panel is at least this share of its width, or the marks would hide it.
_LEAST_FRAME = 0.04
#: In characters.
_LONGEST_SPEC, _LONGEST_TALLY = 32, 55


def draw_map(subject: Subject, given: Axes | None = None, coverage: list[Field] | None = None) -> Figure:
    """Return the map. Its background is the objective if one sensor was placed, and otherwise the coverage.

    Given `coverage`, that is the background of any result, and an empty list leaves it blank. An area has its own.
    """
    result, scenario = subject.result, subject.scenario
    if subject.bands:
        coverage = []
    is_search = coverage is None and not scenario.is_area
    search = result if isinstance(result, Result) and len(result.added) == 1 and is_search else None
    sheet: Sheet
    if given is None:
        windows = [subject.window, *subject.close_ups]
        if search is not None:
            windows[MOST_CLOSE_UPS:] = [subject.round_the_new_sensor()]
        bars = (bool(subject.bands) or not scenario.is_area) + (coverage != [])
        sheet = OwnSheet(windows[0], len(windows) - 1, bars=0 if result is None else bars)
    else:
        sheet = GivenSheet(given, bars=result is not None)
        on_a_grid = "Off the grid" in subject.areas  # There a wider window would only add blank space.
        windows = [subject.window if on_a_grid else sheet.filled_by(subject.window)]
    draw_watched = target_marks.draw_targets if scenario.tracks is None else track_lines.draw_tracks
    if scenario.is_area:
        draw_watched = area_marks.draw_area
    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        canvas.set_up(axes, scenario.frame, window, ticks=not place)
        draw_watched(axes, subject, window)
        marks.draw_sensors(axes, subject)
        marks.draw_limits(axes, subject, window)

    if result is not None:
        if subject.bands:
            area_marks.draw_scale(sheet, subject, result.level)
        elif not scenario.is_area:
            _draw_scale(sheet, noun_for(scenario), result.level)
        if coverage is None and (search is None or result.objective.threshold is not None):
            coverage = fields.coverage(result, windows)
        if search is not None:
            backgrounds.draw_objective(sheet, search, windows)
        elif coverage:
            backgrounds.draw_coverage(sheet, scenario, coverage, by_station=subject.stations is not None)
        if coverage and backgrounds.has_threshold(scenario):
            for axes, field in zip(sheet.panels, coverage, strict=True):
                backgrounds.draw_threshold(axes, field, result.level)
    sheet.caption(_title(subject))
    _name_everything(sheet, subject, windows, ends_at_the_sensor=search is not None)
    return sheet.figure


def _draw_scale(sheet: Sheet, noun: str, level: float) -> None:
    bar = sheet.bar(palette.scale(level), f"Each {noun}'s probability of detection", "Probability")
    bar.set_ticks([level, *(tick for tick in (0, 0.25, 0.5, 0.75, 1) if abs(tick - level) > 0.09)])
    bar.formatter = FormatStrFormatter("%g")


def _title(subject: Subject) -> str:
    result, scenario = subject.result, subject.scenario
    if result is None:
        watched = "The area to watch" if scenario.is_area else counted(len(scenario.targets), noun_for(scenario))
        return f"{watched} and {counted(len(scenario.deployed), 'deployed sensor')}"
    objective, model = (_short(specs.brief(result.settings[key])) for key in ("objective", "model"))
    gap = "\n" if len(subject.tally) > _LONGEST_TALLY else " "
    title = f"{subject.tally},{gap}at a probability of {result.level:g} or more"
    if isinstance(result, Result):
        title += f"\n{verdict_on(result).headline()}"
    sampled = f" at {counted(len(scenario.targets), 'target')}" * (scenario.is_area and not scenario.is_continuous)
    depth = at_depth(scenario.sensor_depth, ", sensors")
    return f"{title}\nValue {result.value:.6g}{sampled}{depth} (objective {objective}, model {model})"


def _short(spec: str) -> str:
    """Return a spec, or its name alone if its parameters would run off the page."""
    return spec if len(spec) <= _LONGEST_SPEC else specs.name_in(spec)


def _name_everything(sheet: Sheet, subject: Subject, windows: list[Floats], *, ends_at_the_sensor: bool) -> None:
    """Label the targets, sensors and close-ups. What a close-up shows is named there alone."""
    places = subject.anchors

    def in_any(points: Floats, some: list[Floats]) -> Bools:
        return np.asarray(np.any([np.zeros(len(points), bool), *(canvas.in_view(points, one) for one in some)], axis=0))

    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        closer = [one for one in windows[1:] if one[2] - one[0] < window[2] - window[0]]
        seen = canvas.in_view(places, window)
        shown = places[subject.listed] if subject.scenario.is_area else subject.scenario.points
        shown = shown[canvas.in_view(shown, window)]
        if len(shown) > FEW_TARGETS:  # No label could keep clear of so many.
            shown = shown[:0]
        crosses = places[seen & subject.missed]
        sensors = subject.positions[canvas.in_view(subject.positions, window)]
        labels = Labels(axes, np.vstack([shown, sensors]), crosses if len(crosses) <= FEW_TARGETS else None)
        if place:
            lone = ends_at_the_sensor and place == len(windows) - 1
            axes.set_title(_heading(subject, place, window, lone), fontsize=9, loc="left", pad=3, parse_math=False)
        else:
            for number, close in enumerate(windows[1:], start=1):
                _frame(axes, labels, close, window, string.ascii_uppercase[number - 1])
        wanted = seen & ~in_any(places, closer) & subject.listed
        elsewhere = in_any(subject.positions, closer * (not place))
        marks.name_sensors(labels, subject, window, added=True, elsewhere=elsewhere)
        target_marks.name_missed(labels, subject, places, wanted)
        target_marks.name_others(labels, subject, places, wanted)
        marks.name_sensors(labels, subject, window, added=False, elsewhere=elsewhere)
        for name, point in subject.shape_names * (not place):
            labels.add(name, point, style="italic")
        labels.place()


def _heading(subject: Subject, place: int, window: Floats, of_the_sensor: bool) -> str:
    letter, inside = string.ascii_uppercase[place - 1], canvas.in_view(subject.scenario.targets, window)
    if of_the_sensor:
        return f"{letter}: round the new sensor"
    if subject.scenario.is_area:
        return f"{letter}: {counted(int(canvas.in_view(subject.positions, window).sum()), 'sensor')}"
    missed = int(subject.missed[inside].sum())
    return f"{letter}: {counted(int(inside.sum()), 'target')}" + (f", {missed} unprotected" if missed else "")


def _frame(axes: Axes, labels: Labels, close: Floats, window: Floats, letter: str) -> None:
    half = max(close[2] - close[0], _LEAST_FRAME * (window[2:] - window[:2]).max()) / 2
    corner = (close[:2] + close[2:]) / 2 - half
    axes.add_patch(Rectangle(tuple(corner), 2 * half, 2 * half, fill=False, edgecolor=palette.INK, lw=0.9, zorder=7.8))
    labels.tag(letter, np.clip(corner + 2 * half, window[:2], window[2:]))
