"""The map of a scenario or a result, with its background and its close-ups; and the map of clusters."""

from string import ascii_uppercase
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter

from msnkit.basics.arrays import Floats
from msnkit.basics.prose import counted
from msnkit.geometry.hull import Hull
from msnkit.geometry.plane import centers, longest_edges
from msnkit.results.clusters import Clusters
from msnkit.results.records import Result, verdict_on
from msnkit.results.summary import at_depth, cluster_name, noun_for
from msnkit.strategies import specs
from msnkit.views import canvas, fields, marks, palette, watched
from msnkit.views.fields import Field
from msnkit.views.labels import MOST_NAMES, Labels
from msnkit.views.sheet import GivenSheet, OwnSheet, Sheet
from msnkit.views.subject import FEW_TARGETS, MOST_CLOSE_UPS, Subject

#: A close-up's frame on the main panel is at least this share of its width, or the marks would hide it.
_LEAST_FRAME = 0.04
#: In characters: a longer spec or tally would run off the page.
_LONGEST_SPEC, _LONGEST_TALLY = 32, 55
#: The worst target's probability gets a log scale once it spans the first ratio. The scale spans at most the second.
_LOG_SPAN, _WIDEST_SPAN = 1e3, 1e12
#: Below this, the foot of the log scale would underflow.
_LEAST_TOP = 1e-290
#: A flat surface still gets a colour scale, from this share of its value.
_FLAT_FOOT = 0.998
_CHOSEN: dict[str, Any] = {"color": "#e6550d", "label": "Cluster in the smallest set"}
_OTHER: dict[str, Any] = {"color": "#6baed6", "label": "Other cluster"}
#: With more clusters than this, only the minimum set's regions are drawn.
_MOST_REGIONS = 1500


def draw_map(subject: Subject, given: Axes | None = None, coverage: list[Field] | None = None) -> Figure:
    """Return the map. Its background is the objective if one sensor was placed, and otherwise the coverage.

    Given `coverage`, that is the background of any result, and an empty list leaves it blank. An area has its own.
    """
    result, scenario, search = subject.result, subject.scenario, None
    if subject.bands:
        coverage = []
    if isinstance(result, Result) and len(result.added) == 1 and coverage is None and not scenario.is_area:
        search = result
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
    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        canvas.set_up(axes, scenario.frame, window, ticks=not place)
        watched.draw(axes, subject, window)
        marks.draw_sensors(axes, subject)
        marks.draw_limits(axes, subject, window)

    if result is not None:
        _draw_scale(sheet, subject, result.level)
        if coverage is None and (search is None or result.objective.threshold is not None):
            coverage = fields.coverage(result, windows)
        if search is not None:
            _draw_objective(sheet, search, windows)
        elif coverage:
            _draw_coverage(sheet, subject, coverage)
        if coverage and subject.has_threshold:
            for axes, field in zip(sheet.panels, coverage, strict=True):
                _draw_threshold(axes, field, result.level)
    sheet.caption(_title(subject))
    for place, (axes, window) in enumerate(zip(sheet.panels, windows, strict=True)):
        if place:
            is_round_the_sensor = search is not None and place == len(windows) - 1
            heading = "round the new sensor" if is_round_the_sensor else _contents(subject, window)
            axes.set_title(f"{ascii_uppercase[place - 1]}: {heading}", fontsize=9, loc="left", pad=3, parse_math=False)
        _name_everything(axes, subject, window, windows[1:], is_main=not place)
    return sheet.figure


def _draw_scale(sheet: Sheet, subject: Subject, level: float) -> None:
    """Add the colour bar of an area's bands, or of the targets. Lines alone have neither."""
    if subject.bands:
        lows, highs, _, colours = zip(*subject.bands, strict=True)
        scale = ScalarMappable(Normalize(0, len(lows)), ListedColormap(colours))
        bar = sheet.bar(scale, f"Probability of detection, protected from {level:g}", "Probability")
        bar.set_ticks(np.arange(len(lows) + 1).tolist(), labels=[f"{edge:g}" for edge in (*lows, highs[-1])])
    elif not subject.scenario.is_area:
        label = f"Each {noun_for(subject.scenario)}'s probability of detection"
        bar = sheet.bar(palette.scale(level), label, "Probability")
        bar.set_ticks([level, *(tick for tick in (0, 0.25, 0.5, 0.75, 1) if abs(tick - level) > 0.09)])
        bar.formatter = FormatStrFormatter("%g")


def _image(axes: Axes, field: Field, colours: Colormap, norm: Normalize) -> ScalarMappable:
    left, bottom, right, top = field.window
    values, extent = np.maximum(field.values, norm.vmin or 0.0), (left, right, bottom, top)
    return axes.imshow(values, colours, norm, origin="lower", extent=extent, interpolation="bilinear")


def _draw_coverage(sheet: Sheet, subject: Subject, coverage: list[Field]) -> None:
    panels = zip(sheet.panels, coverage, strict=True)
    images = [_image(axes, field, palette.COVERAGE, Normalize(0, 1)) for axes, field in panels]
    label = f"Coverage, for {subject.covered_thing}"
    if subject.stations is not None:
        label += ", by its nearest station"
    sheet.bar(images[0], label, "Coverage")


def _draw_threshold(axes: Axes, coverage: Field, level: float) -> None:
    if lines := [part for line in coverage.outline(level) for part in (line, [(np.nan, np.nan)])]:
        x, y = np.vstack(lines).T
        axes.plot(x, y, "--", color=palette.THRESHOLD, linewidth=0.9, zorder=2.15, label=f"Probability {level:g}")


def _draw_objective(sheet: Sheet, result: Result, windows: list[Floats]) -> None:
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


def _title(subject: Subject) -> str:
    result, scenario = subject.result, subject.scenario
    if result is None:
        what = "The area to watch" if scenario.is_area else counted(len(scenario.targets), noun_for(scenario))
        return f"{what} and {counted(len(scenario.deployed), 'deployed sensor')}"
    objective, model = (_short(specs.brief(result.settings[key])) for key in ("objective", "model"))
    gap = "\n" if len(subject.tally) > _LONGEST_TALLY else " "
    title = f"{subject.tally},{gap}at a probability of {result.level:g} or more"
    if isinstance(result, Result):
        title += f"\n{verdict_on(result).headline()}"
    title += f"\nValue {result.value:.6g}"
    if scenario.is_area and not scenario.is_continuous:
        title += f" at {counted(len(scenario.targets), 'target')}"
    return f"{title}{at_depth(scenario.sensor_depth, ', sensors')} (objective {objective}, model {model})"


def _short(spec: str) -> str:
    """Return a spec, or its name alone if its parameters would run off the page."""
    return spec if len(spec) <= _LONGEST_SPEC else specs.name_in(spec)


def _contents(subject: Subject, window: Floats) -> str:
    """Return what a close-up holds, in words."""
    if subject.scenario.is_area:
        return counted(int(canvas.in_view(subject.positions, window).sum()), "sensor")
    missed = subject.missed[canvas.in_view(subject.scenario.targets, window)]
    return counted(len(missed), "target") + (f", {missed.sum()} unprotected" if missed.any() else "")


def _name_everything(axes: Axes, subject: Subject, window: Floats, close_ups: list[Floats], *, is_main: bool) -> None:
    """Label a panel's targets, sensors and close-ups. What a close-up shows is named there alone."""
    targets = canvas.in_view(subject.anchors, window) & subject.listed
    sensors = canvas.in_view(subject.positions, window)
    shown = subject.anchors[subject.listed] if subject.scenario.is_area else subject.scenario.points
    shown, crosses = shown[canvas.in_view(shown, window)], subject.anchors[targets & subject.missed]
    labels = Labels(axes, np.vstack([_if_few(shown), subject.positions[sensors]]), _if_few(crosses))
    for letter, close in zip(ascii_uppercase, close_ups, strict=False):
        if is_main:
            _frame(labels, close, window, letter)
        if close[2] - close[0] < window[2] - window[0]:
            targets &= ~canvas.in_view(subject.anchors, close)
            if is_main:
                sensors &= ~canvas.in_view(subject.positions, close)
    marks.name_sensors(labels, subject, sensors, added=True)
    watched.name_targets(labels, subject, targets)
    marks.name_sensors(labels, subject, sensors, added=False)
    if is_main:
        for name, point in subject.shape_names:
            labels.add(name, point, style="italic")
    labels.place()


def _if_few(points: Floats) -> Floats:
    """Return some points, or none if no label could keep clear of so many."""
    return points if len(points) <= FEW_TARGETS else points[:0]


def _frame(labels: Labels, close: Floats, window: Floats, letter: str) -> None:
    side = max(close[2] - close[0], _LEAST_FRAME * float(longest_edges(window)))
    corner = centers(close) - side / 2
    labels.panel.add_patch(Rectangle(tuple(corner), side, side, fill=False, edgecolor=palette.INK, lw=0.9, zorder=7.8))
    labels.tag(letter, np.clip(corner + side, window[:2], window[2:]))


def draw_clusters(found: Clusters, given: Axes | None = None) -> Figure:
    """Return the range-of-the-day circles and the clusters' common regions (Fig. 7)."""
    scenario, size = found.scenario, 2 * found.scenario.scale
    window = canvas.window_around(np.vstack([scenario.targets - size / 2.5, scenario.targets + size / 2.5]), size)
    sheet = OwnSheet(window) if given is None else GivenSheet(given)
    [axes], subject = sheet.panels, Subject(scenario)
    canvas.set_up(axes, scenario.frame, window)
    width = 0.6 if len(scenario.targets) < 200 else 0.2
    canvas.circles(axes, scenario.targets, scenario.scale, facecolor="none", edgecolor="0.45", linewidth=width)
    watched.draw(axes, subject, window)
    canvas.add_key(axes, "Range of the day", "o", markerfacecolor="none", color="0.45", markersize=11)
    labels = Labels(axes, scenario.targets[:FEW_TARGETS], np.empty((0, 2)))
    for index in range(len(found.clusters)) if len(found.clusters) <= _MOST_REGIONS else found.minimum_set:
        region, style = found.region(index), _CHOSEN if index in found.minimum_set else _OTHER
        middle = shapely.get_coordinates(region.centroid)[0]
        if not canvas.fill(axes, region, window, alpha=0.6, linewidth=0.5, **style):
            axes.plot(*middle, "x", **style)
        if len(found.clusters) <= MOST_NAMES:
            labels.add(cluster_name(index), middle, weight="bold", fontsize=9)
    watched.name_targets(labels, subject, np.ones(len(scenario.targets), dtype=bool))
    labels.place()
    title = f"detecting every target takes at least {found.min_sensors} sensors"
    sheet.caption(f"{counted(len(found.clusters), 'cluster')}: {title}")
    return sheet.figure
