"""Patterns are flown from the words of their notes, and compared with the printed positions and the oracle."""

import cmath
import html
import itertools
import json
import math
import re
from pathlib import Path

import attrs
import numpy as np
import oracle
import pyproj
import pytest
import shapely

import msnkit
from msnkit.placing.patterns.pattern import NEXT_ROW, rules_for

BOX = shapely.box(0, 0, 8, 6)
RING = shapely.Point(0, 0).buffer(2).exterior.coords
LENGTH = r"([\d.e+-]*\d)( km| m)?"
NETWORK = {"add_sources": 3, "add_receivers": 7}


@attrs.frozen
class Briefly(msnkit.Termination):
    """Stops at a share of the counted work, so that it repeats."""

    share: float = 0.01

    def should_stop(self, progress):
        return progress.effort > self.share


def solve(scenario, share=0.01, **asked):
    return msnkit.solve(scenario, **{"method": "pattern", "stop": Briefly(share), **asked})


def area(shape=BOX, **settings):
    return msnkit.load_scenario(targets=shape, **{"rho0": 1.0, **settings})


def note_of(result):
    (note,) = [note for note in result.to_dict()["notes"] if "pattern" in note.lower()]
    return note


def length(number, unit):
    return float(number) * (1000 if unit == " km" else 1)


def spacing_of(note):
    return length(*re.search(f"spacing {LENGTH}", note).groups())


def rows_of(note):
    """Each id's distance ahead of the start and to its right, as a complex number."""
    spacing, found = spacing_of(note), {}
    apart = re.search(f"lies {LENGTH} to the right", note)
    rows = rf"(?:Row (\d+)|In order)(?:, from {LENGTH} (ahead|astern))?: ([^.]*)\."
    for row, number, unit, way, listed in re.findall(rows, note):
        ahead = length(number or 0, unit) * (-1 if way == "astern" else 1)
        for skipped, name in re.findall(r"(?:\(skip (\d+)\) )?(\S+)", listed):
            ahead += int(skipped or 0) * spacing
            found[name] = complex(ahead, (int(row) - 1) * length(*apart.groups()) if row else 0)
            ahead += spacing
    return found


def flown(note):
    """Each id's position, from the note alone."""
    start = [float(number) for number in re.search(r"starts at \S+ \(\w+ (\S+), \w+ (\S+)\)", note).groups()]
    bearing, found = float(re.search(r"bearing ([\d.]+)°", note)[1]), {}
    for name, offset in rows_of(note).items():
        distance, turn = cmath.polar(offset)
        if "° true" in note:
            found[name] = pyproj.Geod(ellps="WGS84").fwd(*start, bearing + math.degrees(turn), distance)[:2]
        else:
            angle = math.radians(bearing) + turn
            found[name] = (start[0] + distance * math.sin(angle), start[1] + distance * math.cos(angle))
    return found


def check(result, tolerance=1e-3):
    """The note leads to every new sensor, whose nearest is one spacing away, and its rule holds."""
    note, new = note_of(result), {one.id: one.position for one in result.sensors if one.added}
    assert re.match(rf"Pattern: (square|hexagonal|barrier line), spacing .*, {len(new)} nodes", note)
    nearest = np.sort(oracle.apart(result.added.positions, result.added.positions))[:, 1]
    assert nearest == pytest.approx(spacing_of(note), rel=3e-3)
    if "follow the watched line" not in note:
        found = flown(note)
        assert found.keys() == new.keys()
        assert np.array([found[name] for name in new]) == pytest.approx(np.array([*new.values()]), abs=tolerance)
    if rule := re.search(r"(Source|Receiver)s keep to (?:1 node in (\d+)|the nodes) of (?:1 row in (\d+)|each)", note):
        shift = re.search(r"([\d.]+) spacings? further", note)
        ruled = np.array([at for name, at in rows_of(note).items() if name[0] == rule[1][0]]) / spacing_of(note)
        turns = (ruled - ruled[0]).imag / (1 if "square" in note else 3**0.5 / 2) / int(rule[3] or 1)
        periods = ((ruled - ruled[0]).real - turns * float(shift[1] if shift else 0)) / int(rule[2] or 1)
        assert turns == pytest.approx(turns.round(), abs=0.01)
        assert not rule[2] or periods == pytest.approx(periods.round(), abs=0.01)
    return note


def on_fine_cells(shape, sources, receivers, rho0, step=0.05):
    """The share of a box that is detected with a probability of 0.9."""
    x, y = np.meshgrid(*(np.arange(step / 2, side, step) for side in shape.bounds[2:]))
    cells = msnkit.Scenario(targets=np.column_stack([x.ravel(), y.ravel()]), rho0=rho0)
    return (oracle.probabilities(cells, sources, receivers) >= 0.9).mean()


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
@pytest.mark.parametrize("period", [2, 4, 6, 7])
def test_rules_mark_their_share_and_the_best_spread_comes_first(kind, period):
    node, row = (axis.ravel() for axis in np.meshgrid(*[np.arange(-period, period)] * 2))
    least = []
    for rule in rules_for(kind, period):
        marked = (node + row * NEXT_ROW[kind])[rule.marks(node, row)]
        assert len(marked) * period == len(node)
        least.append(round(np.sort(np.abs(marked))[1], 9))
    assert least == sorted(least, reverse=True)


POINTS = oracle.uniform(25, 4, side=6.0)
QUESTIONS = {
    "points": ({}, NETWORK),
    "more sources": ({}, {"add_sources": 6, "add_receivers": 2}),
    "sources alone": ({}, {"add_sources": 5}),
    "a pair": ({}, {"add_sources": 1, "add_receivers": 1}),
    "one target": ({"targets": [(1, 2)]}, NETWORK),
    "a worst case": ({"weights": np.arange(25) % 3}, {**NETWORK, "objective": "min"}),
    "a step": ({}, {**NETWORK, "model": "definite", "objective": "covered:p=0.6"}),
    "keep out": ({"keep_out": shapely.Point(3, 3).buffer(1.5)}, NETWORK),
    "a small zone": ({"allowed": shapely.box(9, 9, 9.5, 9.5)}, NETWORK),
    "a corridor": ({"allowed": shapely.LineString([(0, 0), (9, 7)]).buffer(0.01), "separation": 0.8}, NETWORK),
    "a stand-off": ({"standoff": 0.7}, NETWORK),
    "a separation": ({"separation": 2.5}, NETWORK),
    "land and drift": ({"terrain": shapely.box(2, 2, 3, 5), "drift": 0.1}, NETWORK),
    "blast and a loss": ({"direct_blast": 0.2, "lose": 1, "range_factors": [0.8, 1.1]}, NETWORK),
    "tracks": ({"targets": None, "tracks": POINTS["targets"].reshape(5, 5, 2)}, NETWORK),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_any_question_gets_a_legal_pattern(name):
    settings, asked = QUESTIONS[name]
    result = solve(msnkit.Scenario(**POINTS | settings), 0.003, **asked)
    check(result)
    oracle.verify(result, asked.get("model", "fermi"), asked.get("objective", "mean"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", [BOX, BOX - shapely.box(2, 2, 6, 4), BOX | shapely.box(30, 9, 34, 13)])
def test_an_area_can_be_flown_from_the_note(shape, seed):
    check(solve(area(shape), 0.04, add_sources=4 + seed, add_receivers=14, seed=seed))


@pytest.mark.slow
def test_bearings_are_true_and_lengths_have_units(write):
    # The sensors must stay far from the plane's middle, where grid north is 2° from true.
    write("sea.geojson", shapely.box(0, 70, 6, 70.2).__geo_interface__)
    write("zone.geojson", shapely.box(5, 70, 6, 70.2).__geo_interface__)
    scenario = msnkit.load_scenario(targets="sea.geojson", allowed="zone.geojson", rho0="2km")
    note = check(solve(scenario, 0.05, **NETWORK), tolerance=1e-4)
    assert re.search(r"spacing [\d.]+ km", note)


def test_buoy_types_are_named_by_their_ids():
    ranges = {("A", "B"): 1.0, ("A", "C"): 1.3, ("C", "C"): 0.8}
    deployed = {"sensors": [(0, 0)], "sensor_types": ["B"], "sensor_ids": ["B-2"]}
    scenario = msnkit.Scenario(targets=POINTS["targets"], ranges=ranges, **deployed)
    assert "Sensors of type A and C" in check(solve(scenario, 0.003, add={"A": 2, "B": 5, "C": 2}))


def test_one_sensor():
    result = solve(msnkit.Scenario(**POINTS), 0.003, add_sources=1)
    assert note_of(result).startswith("Pattern: barrier line of 1 node. It starts at S1")


@pytest.mark.slow
@pytest.mark.parametrize("corners", [[(0, 0), (12, 5)], [(0, 0), (7, 0), (9, 6)], RING])
def test_a_line_gets_a_barrier_along_it(corners):
    line = shapely.LineString(corners)
    result = solve(area(line), 0.04, add_sources=4, add_receivers=5 - line.is_closed, objective="min")
    assert check(result).startswith("Pattern: barrier line")
    assert shapely.distance(line, shapely.points(result.added.positions)).max() < 0.1
    assert result.value > 0.5


@pytest.mark.slow
def test_it_beats_every_plain_block():
    box, best = shapely.box(0, 0, 10, 10), 0.0
    for spacing, columns, phase in itertools.product(np.arange(1.0, 1.9, 0.1), (3, 4), range(4)):
        nodes = np.column_stack(np.divmod(np.arange(12), columns)) * spacing + 2.5
        sends = np.arange(12) % 4 == phase
        best = max(best, on_fine_cells(box, nodes[sends], nodes[~sends], 1.0, step=0.1))
    result = solve(area(box), 0.05, add_sources=3, add_receivers=9, objective="covered:p=0.9")
    true = on_fine_cells(box, result.added_sources, result.added_receivers, 1.0)
    assert true > best
    assert result.value == pytest.approx(true, rel=0.01)


@pytest.mark.slow
def test_a_vast_sea_gets_a_compact_pattern():
    result = solve(area(shapely.box(0, 0, 2000, 2000)), 0.05, objective="covered:p=0.9", **NETWORK)
    assert spacing_of(check(result)) < 2
    assert result.area.protected > 10


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sites": POINTS["targets"]}, "'pattern' cannot keep to `sites`"),
        (
            {"allowed": shapely.box(0, 0, 1, 1), "separation": 1},
            "no regular pattern of 10 new sensors that fits, given",
        ),
    ],
)
def test_it_refuses_what_no_pattern_fits(settings, message):
    with pytest.raises(msnkit.InputError, match=message):
        solve(msnkit.Scenario(**POINTS | settings), **NETWORK)


def test_a_start_that_wins_is_not_called_a_pattern():
    targets = np.array([(0, 0), (7, 1), (3, 20)], dtype=float)
    start = np.vstack([targets, targets])
    result = solve(msnkit.Scenario(targets=targets, rho0=0.1), 0.003, add_sources=3, add_receivers=3, start=start)
    assert result.value == result.start_value
    assert not any(note.startswith("Pattern") for note in result.scenario.notes)


def test_a_note_does_not_outlive_its_layout():
    first = solve(msnkit.Scenario(**POINTS), 0.003, **NETWORK)
    check(solve(first.scenario, 0.003, add_sources=4))
    assert not msnkit.solve(first.scenario).scenario.notes


@pytest.mark.slow
def test_auto_says_what_it_gains():
    result = msnkit.solve(area(), objective="covered:p=0.9", stop=Briefly(0.2), **NETWORK)
    words = (
        r"found \((?:square|hexagonal), spacing .*\) scores ([\d.]+)\. .* not that pattern, and scores ([\d.]+)% more"
    )
    score, gain = map(float, re.search(words, note_of(result)).groups())
    assert score * (1 + gain / 100) == pytest.approx(result.value, rel=0.005)


def test_auto_passes_it_over_on_scattered_targets():
    stages = set()
    result = solve(msnkit.Scenario(**POINTS), method="auto", callback=lambda now: stages.add(now.stage), **NETWORK)
    assert not any("pattern" in text for text in (*stages, *result.scenario.notes))


@pytest.mark.slow
def test_a_budget_buys_a_pattern():
    check(solve(area(), 0.1, budget=12, source_cost=3, receiver_cost=1))


@pytest.mark.slow
def test_it_repeats():
    first, second = (solve(area(), 0.03, **NETWORK) for _ in range(2))
    assert (first.sensors, note_of(first)) == (second.sensors, note_of(second))


@pytest.mark.slow
def test_the_command_the_json_and_the_report_name_it(cli, write):
    write("box.wkt", BOX.wkt)
    question = "--targets box.wkt --crs planar --rho0 1 --add-sources 2 --add-receivers 4 --time-limit 1"
    done = cli(f"solve {question} --method pattern --out o.json --out o.html")
    (note,) = [note for note in json.loads(Path("o.json").read_text("utf-8"))["notes"] if note.startswith("Pattern")]
    assert note in done.out
    assert note in html.unescape(Path("o.html").read_text("utf-8"))
