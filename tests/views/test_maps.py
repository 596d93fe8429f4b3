"""Maps of results."""

import itertools
import re
import warnings
from pathlib import Path

import attrs
import numpy as np
import oracle
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from matplotlib.text import Text
from samples import GEOGRAPHIC, PLANAR, with_probabilities, write_fields

import msnkit
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.views.canvas import degrees_over
from msnkit.views.fields import contour


@pytest.fixture(autouse=True)
def _files(write):
    write_fields(write)


@pytest.mark.parametrize(
    ("line", "suffix", "start"),
    [
        (f"solve {PLANAR} --objective min", "png", b"\x89PNG"),
        (f"solve {GEOGRAPHIC} --add-sources 2 --standoff 200m", "pdf", b"%PDF"),
        (f"evaluate {PLANAR} --sources r.csv", "png", b"\x89PNG"),
        ("clusters --targets gt.csv --rho0 2km", "svg", b"<?xml"),
    ],
)
def test_plots(cli, line, suffix, start):
    cli(f"{line} --plot p.{suffix}")
    assert Path(f"p.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("rows", ["89.95,10\n89.96,-170\n89.9,100\n", "-17,179.95\n-17.05,-179.97\n"])
def test_maps_round_a_pole_and_across_the_antimeridian(write, rows):
    scenario = msnkit.load_scenario(targets=write("p.csv", f"lat,lon\n{rows}"), rho0="3km")
    axes = msnkit.plot(msnkit.clusters(scenario)).axes[0]
    labels = "".join(text.get_text() for text in [*axes.texts, *axes.get_xticklabels()])
    assert "°E" in labels
    assert "°W" in labels


def test_the_plotted_surface_is_the_objective():
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(10, 3)))
    figure = msnkit.plot(result)
    image = figure.axes[0].images[0]
    values, (left, right, bottom, top) = image.get_array(), image.get_extent()
    for row, column in ((20, 30), (100, 150)):
        point = (
            left + (column + 0.5) / values.shape[1] * (right - left),
            bottom + (row + 0.5) / len(values) * (top - bottom),
        )
        assert values[row, column] == pytest.approx(oracle.score(result.scenario, [point]), rel=1e-6)
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert legend >= {"Unprotected target", "Deployed receiver", "New source", "Convex hull", "Sectors searched"}


def drawn(axes, kind):
    return [collection for collection in axes.collections if type(collection) is kind]


def legend_of(figure):
    return {text.get_text() for text in figure.legends[0].texts}


def names(figure):
    FigureCanvasAgg(figure).draw()
    return [[text for text in axes.texts if text.get_visible()] for axes in figure.axes]


def test_tracks_sites_and_drift_are_drawn_and_named():
    tracks = [[(0, 0), (1, 0), (20, 0)], [(3, 4), (3, 2), (3, 2)], [(5, 5)]]
    sensors = {"sources": [(1, 1)], "receivers": [(2, 1)]}
    scenario = msnkit.Scenario(tracks=tracks, **sensors, rho0=1, drift=0.25, standoff=0.1, sites=[(4, 1), (6, 1)])
    figure = msnkit.plot(with_probabilities(scenario, [0.2, 0.9, 0.5]))
    axes = figure.axes[0]
    assert axes.get_xlim()[1] > 20
    lines = drawn(axes, LineCollection)[-1]
    assert [path.vertices[0].tolist() for path in lines.get_paths()] == [[3, 4], [5, 5], [0, 0]]  # The worst on top.
    assert [red > blue for red, _, blue, _ in lines.get_colors()] == [False, False, True]
    [arrows] = drawn(axes, Quiver)
    assert np.column_stack([arrows.X, arrows.Y, arrows.U, arrows.V]).tolist() == [[3, 2, 0, -1], [20, 0, 1, 0]]
    [drift] = drawn(axes, EllipseCollection)
    assert drift.get_offsets().tolist() == [[1, 1], [2, 1]]
    assert [[4, 1], [6, 1]] in [points.get_offsets().tolist() for points in drawn(axes, PathCollection)]
    assert legend_of(figure) >= {"Unprotected track", "Ping", "Site", "Drift", "Stand-off", "Deployed source"}
    assert "T1: 0.20" in [text.get_text() for text in names(figure)[0]]


@pytest.fixture
def crowded():
    """Two tight groups far apart, and a lone target. The sensors stand on the first group."""
    group = np.random.default_rng(3).uniform(0, 0.4, (8, 2))
    targets = np.vstack([group, group[:5] + 30, [(5, 25)]])
    ids = [f"Platform number {n}" for n in range(len(targets))]
    sensors = {"sources": group[:1], "receivers": group[[1, 1, 2]]}
    return msnkit.evaluate(
        msnkit.Scenario(targets=targets, target_ids=ids, rho0=1, **sensors), objective="covered:p=0.9"
    )


def test_every_target_lies_above_the_sensors_in_its_own_colour(crowded):
    marks = drawn(msnkit.plot(crowded).axes[0], PathCollection)
    sensors = [one for one in marks if len(one.get_offsets()) in (1, 3)]
    targets = [one for one in marks if one not in sensors]
    assert min(one.zorder for one in targets) > max(one.zorder for one in sensors)
    is_red = {
        tuple(point): red > blue
        for one in targets
        for point, (red, _, blue, _) in zip(one.get_offsets().tolist(), one.get_facecolors(), strict=True)
    }
    true = oracle.probabilities(crowded.scenario)
    assert [is_red[tuple(point)] for point in crowded.scenario.targets.tolist()] == list(true < 0.9)


@pytest.mark.parametrize("own_axes", [False, True])
def test_missed_targets_and_stacks_are_named_and_no_two_names_overlap(crowded, own_axes):
    figure = msnkit.plot(crowded, ax=Figure(figsize=(7, 6)).subplots() if own_axes else None)
    panels = names(figure)
    said = [text.get_text() for texts in panels for text in texts]
    assert {f"Platform number {n}: <0.01" for n in range(8, 14)} | {"2 stacked: R1, R2"} <= set(said)
    for texts in panels:
        boxes = [text.get_window_extent() for text in texts]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    titles = [axes.get_title("left") for axes in figure.axes if axes.get_title("left")]
    assert titles == ([] if own_axes else ["A: 8 targets", "B: 5 targets, 5 unprotected"])


@pytest.mark.parametrize("sources", [1, 2])
def test_the_threshold_is_drawn_where_it_lies(sources):
    scenario = msnkit.Scenario(**oracle.uniform(8, 3, side=4))
    result = msnkit.solve(scenario, add_sources=sources, objective="covered:p=0.8", gap=0.2)
    figure = msnkit.plot(result)
    [line] = [line.get_xydata() for line in figure.axes[0].lines if line.get_linestyle() == "--"]
    there = attrs.evolve(scenario, targets=line[~np.isnan(line[:, 0])], weights=None)
    assert np.median(np.abs(oracle.probabilities(there, result.added_sources) - 0.8)) < 0.002
    assert "Probability 0.8" in legend_of(figure)


def test_a_coast_fills_its_frame(write):
    grid = write("g.asc", "ncols 30\nnrows 6\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + ("-9 " * 29 + "5\n") * 6)
    axes = msnkit.plot(msnkit.load_scenario(targets=grid, terrain=grid, rho0=9, crs="planar")).axes[0]
    assert 30 * 6 / (np.ptp(axes.get_xlim()) * np.ptp(axes.get_ylim())) > 0.9


@pytest.mark.parametrize("as_grid", [True, False])
def test_a_long_range_does_not_fill_the_frame_with_land(write, as_grid):
    grid = write(
        "g.asc", "ncols 20\nnrows 12\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + ("5 " * 12 + "-9 " * 8 + "\n") * 12
    )
    land = grid if as_grid else shapely.box(-99, -99, 99, 99) - shapely.box(12, 0, 20, 12)
    axes = msnkit.plot(msnkit.load_scenario(targets=grid, terrain=land, rho0=30, crs="planar")).axes[0]
    assert 8 * 12 / (np.ptp(axes.get_xlim()) * np.ptp(axes.get_ylim())) > 0.75


def test_no_name_covers_an_unprotected_target():
    cells = np.stack(np.meshgrid(np.arange(6), np.arange(15)), axis=-1).reshape(-1, 2)
    missed = (np.abs(cells - (2.5, 7)) <= (1.5, 1)).all(axis=1)
    names_of = {"source_ids": ["Buoy one"], "receiver_ids": ["Buoy two"]}
    scenario = msnkit.Scenario(targets=cells, sources=[(3, 7)], receivers=[(2, 7)], **names_of, rho0=1)
    figure = msnkit.plot(with_probabilities(scenario, np.where(missed, 0.1, 0.9)))
    texts, crosses = names(figure)[0], figure.axes[0].transData.transform(cells[missed])
    assert len(texts) == missed.sum() + 2
    assert not any(Text.get_window_extent(text).padded(2).count_contains(crosses) for text in texts)


def test_the_rows_of_a_grid_get_no_close_ups():
    targets = [(x, 3 * y) for y in range(20) for x in range(1 + y // 2)]
    assert len(msnkit.plot(msnkit.Scenario(targets=targets, rho0=1)).axes) == 1


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_on_given_axes_nothing_falls_off_the_figure(crowded, layout):
    figure = Figure(layout=layout)
    msnkit.plot(crowded, ax=figure.subplots())
    FigureCanvasAgg(figure).draw()
    box = figure.axes[0].get_tightbbox()
    assert (box.min >= 0).all()
    assert (box.max <= figure.bbox.max).all()


def test_given_axes_get_the_map_and_their_neighbour_is_left_alone(crowded):
    for shown in (crowded, crowded.scenario, msnkit.clusters(crowded.scenario)):
        figure = Figure()
        left, right = figure.subplots(1, 2)
        assert msnkit.plot(shown, ax=right) is figure
        assert (left.has_data(), right.has_data(), figure.get_suptitle()) == (False, True, "")
        assert right.get_title()
        assert right.get_legend()
    with pytest.raises(msnkit.InputError, match="one Matplotlib Axes"):
        msnkit.plot(crowded, ax=figure)


@pytest.mark.parametrize("rho0", [None, 1])
def test_a_scenario_before_it_is_solved(rho0):
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(0.5, 0)], keep_out=shapely.box(0, 0, 1, 1), rho0=rho0)
    figure = msnkit.plot(scenario)
    assert legend_of(figure) == {"Target", "Deployed receiver", "Keep out"}
    assert [text.get_text() for text in names(figure)[0]] == ["T1", "R1"]
    msnkit.save(scenario, "question.svg")
    with pytest.raises(msnkit.InputError, match="End its name with"):
        msnkit.save(scenario, "question.html")


def test_a_notebook_gets_the_map_with_the_summary(crowded):
    assert re.match(r'(?s)<img alt="Map: 8 of 14 targets protected".*data:image/png.*<table>', crowded._repr_html_())
    assert msnkit.plot(crowded)._repr_png_().startswith(b"\x89PNG")


def test_on_a_grid_the_sensors_are_named_and_no_name_of_a_cell_hides_another():
    cells = np.stack(np.meshgrid(np.arange(42), np.arange(7)), axis=-1).reshape(-1, 2)
    scenario = msnkit.Scenario(targets=cells, sources=[(20, 3)], receivers=[(22, 3)], rho0=1)
    in_the_middle = (np.abs(cells - (20, 3)) <= (3, 1)).all(axis=1)
    figure = msnkit.plot(with_probabilities(scenario, np.where(in_the_middle, 0.1, 0.9)))
    assert {text.get_text() for text in names(figure)[0]} & {"S1", "R1", "T147: 0.10"} == {"S1", "R1"}


def test_the_names_of_clusters_are_clear_of_targets_and_of_other_names(crowded):
    figure = msnkit.plot(msnkit.clusters(crowded.scenario))
    boxes = {text.get_text(): Text.get_window_extent(text) for text in names(figure)[0]}
    dots = figure.axes[0].transData.transform(crowded.scenario.targets)
    for name in ("G1", "G2", "G3"):
        assert not boxes[name].count_contains(dots)
        assert boxes[name].count_overlaps(list(boxes.values())) == 1


def test_saving_with_the_arguments_the_wrong_way_round(crowded):
    with pytest.raises(msnkit.InputError, match="result first"):
        msnkit.save("map.png", crowded)


def test_a_name_gets_a_font_that_has_its_letters():
    """The default font lacks this script capital, and Matplotlib ships others that have it."""
    scenario = msnkit.Scenario(targets=[(0, 0), (3, 3)], target_ids=["Rig \U0001d49c", "B"], rho0=1)
    figure = msnkit.plot(scenario)
    assert any("\U0001d49c" in text.get_text() and text.get_visible() for text in figure.findobj(Text))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each letter that it cannot draw.
        FigureCanvasAgg(figure).draw()


@pytest.mark.parametrize("centre", [(-120, 89.96), (33, -89.99), (171, 89.93)])
def test_round_a_pole_each_meridian_lies_at_its_own_longitude(centre):
    frame = LocalPlane(centre)
    meridians, _ = degrees_over(frame, np.array([-20e3, -21e3, 23e3, 19e3]))
    drawn = set()
    for level in meridians.levels:
        for line in contour(meridians.x, meridians.y, meridians.values, level):
            assert np.abs((frame.to_user(line)[:, 0] - level + 180) % 360 - 180).max() < 2
            drawn.add(meridians.name(level))
    assert len(drawn) >= 11  # One of the twelve may lie where longitudes wrap.


@pytest.mark.parametrize(("count", "is_named"), [(40, True), (41, False)])
def test_sensors_are_named_unless_they_are_many(count, is_named):
    receivers = [divmod(number, 7) for number in range(count)]
    figure = msnkit.plot(msnkit.Scenario(targets=[(-1, -1), (7, 7)], receivers=receivers, rho0=1))
    assert ("R1" in [text.get_text() for text in names(figure)[0]]) == is_named
