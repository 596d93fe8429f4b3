"""Results about an area itself: its value is measured afresh, and its bounds hold for all of it."""

import contextlib
import copy
import functools
import json
import math
from pathlib import Path

import numpy as np
import oracle
import pytest
import shapely
from shapely import LineString, MultiPoint, Point, box

import msnkit
from msnkit.checker import areas, uniform
from msnkit.checker.ground import Ground
from msnkit.checker.models import Model, Objective
from msnkit.checker.question import Question
from msnkit.results import witness

RECEIVERS = MultiPoint([(1, 1), (4, 2), (2, 4)])
SEA, BAY = {"targets": box(0, 0, 12, 12)}, {"targets": box(0, 0, 5, 5), "receivers": RECEIVERS}
NETWORK, PRICES = {"add_sources": 2, "add_receivers": 3}, {"source_cost": 3, "receiver_cost": 1}
PLANS = {
    "free": (SEA, NETWORK | {"objective": "covered:p=0.8", "gap": 0.7}),
    "worst case": ({"targets": box(0, 0, 7, 7)}, NETWORK | {"objective": "min", "gap": 0.9999}),
    "one": (BAY, {"gap": 0.15}),
    "three": (BAY | {"targets": box(0, 0, 7, 7)}, {"add_sources": 3, "objective": "covered:p=0.9", "gap": 0.3}),
    "one, worst case": (BAY, {"objective": "min", "gap": 0.01}),
    "stand-off": (BAY | {"targets": box(0, 0, 5, 2), "standoff": 0.5, "drift": 0.1}, {"gap": 0.15}),
    "line": ({"targets": LineString([(0, 0), (30, 0), (30, 5)])}, NETWORK | {"gap": 0.4}),
    "budget": (SEA, PRICES | {"budget": 8, "gap": 0.5}),
    "require": (SEA, PRICES | {"require": 0.2, "gap": 0.9, "time_limit": 5}),
    "pixels": ({"targets": box(0, 0, 25, 25), "spacing": 0.4}, NETWORK | {"gap": 0.6}),
}


@functools.cache
def _solved(name):
    given, asked = PLANS[name]
    return json.dumps(msnkit.solve(msnkit.load_scenario(**given, rho0=1.5), **asked).to_dict())


def plan(name):
    return json.loads(_solved(name))


def weighted(*pairs):
    features = [{"type": "Feature", "geometry": one.__geo_interface__, "properties": {"weight": w}} for one, w in pairs]
    return {"type": "FeatureCollection", "features": features}


def evaluated(targets, sources=((0, 0),), receivers=((0, 0),), model="definite", objective="total", **given):
    """By default, one pair that hears the disc of radius 1 round the origin, and nothing else."""
    sensors = {"sources": MultiPoint(sources), "receivers": MultiPoint(receivers)}
    scenario = msnkit.load_scenario(**{"targets": targets, "rho0": 1, "crs": "planar"} | sensors | given)
    return msnkit.evaluate(scenario, model=model, objective=objective).to_dict()


def claiming(document, value):
    return document | {"value": value, "area": document["area"] | {"value": value}}


def with_bound(document, bound):
    for proof in document["witness"]["proofs"]:
        proof["bound"] = min(proof["bound"], bound)
    return document | {"upper_bound": bound, "gap": 1 - document["value"] / bound, "status": "feasible"}


def placed(document, bound):
    """An evaluation as the plan that placed its one source."""
    document |= {"added_sources": document["deployed_sources"], "deployed_sources": [], "limits": {}}
    document["settings"] |= {"add_sources": 1, "gap": 0.01}
    document["witness"]["proofs"] = []
    return with_bound(document, bound)


def proved(document, counts, proof, level=1e-9):
    """The checker's bound from one proof."""
    with np.errstate(all="ignore"):
        question = Question(document)
        model, objective = Model(question, None), Objective(question, None)
        bounds = areas.AreaBounds(question, model, objective, Ground(question, objective), lambda: True)
        return bounds.prove(np.array(counts), level, proof)


SQUARE, QUARTER, ROAD = box(-3, -3, 3, 3), box(0, 0, 2, 2), LineString([(-5, 0.6), (5, 0.6)])
MIXED = weighted((SQUARE, 1), (QUARTER, 3), (ROAD, 2), (Point(0.5, 0), 5), (Point(9, 9), 1), (box(-1, -1, 9, 0), 0))
HEARD = math.pi + 3 * math.pi / 4 + 2 * 1.6 + 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("targets", "given", "exact"),
    [
        (SQUARE, {}, math.pi),
        (box(-4000, -3000, 5000, 7000), {}, math.pi),
        (SQUARE - box(-0.5, -0.5, 0.5, 0.5), {}, math.pi - 1),
        (SQUARE, {"terrain": box(-4, 0.5, 4, 4)}, 2 * math.pi / 3 + math.sqrt(3) / 4),
        (SQUARE, {"drift": 0.5}, math.pi / 4),
        (SQUARE, {"direct_blast": 0.5}, 3 * math.pi / 4),
        (box(-500, -0.001, 500, 0.001), {}, 0.004),
        (LineString([(-9000, 0.6), (7000, 0.6)]), {}, 1.6),
        (LineString([(-2, 0), (2, 0), (0, 0)]), {}, 3),
        # Far apart, each hears a disc of radius 1 / 50.
        (box(-9, -9, 60, 9), {"receivers": [(50, 0)]}, 2 * math.pi / 50**2),
        (MIXED, {}, HEARD),
        (MIXED, {"objective": "mean"}, HEARD / (36 + 4 + 10 + 2)),
        (MIXED, {"objective": "covered:p=0.5"}, HEARD / (36 + 12 + 20 + 6)),
        (SQUARE, {"model": "exponential", "objective": "min"}, 2 ** -math.sqrt(18)),
        (weighted((SQUARE, 1), (QUARTER, 0.1)), {"model": "exponential", "objective": "min"}, 0.1 * 2 ** -math.sqrt(8)),
        (box(-50, -50, 50, 50), {"model": "exponential"}, 2 * math.pi / math.log(2) ** 2),
    ],
)
def test_the_checkers_value_is_the_closed_forms(targets, given, exact):
    assert msnkit.verify(claiming(evaluated(targets, **given), exact)).value == pytest.approx(exact, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("blast", [0.501, 0.52, 0.55])
def test_slivers_are_followed_to_their_tips(blast):
    """Two crescents lie between the blast's ellipse and the pair's oval, whose radii have closed forms."""
    turn, major = np.linspace(0, 2 * np.pi, 10_000, endpoint=False), 0.5 + blast
    oval = np.cos(2 * turn) / 4 + np.sqrt(1 - np.sin(2 * turn) ** 2 / 16)
    ellipse = 1 / (np.cos(turn) ** 2 / major**2 + np.sin(turn) ** 2 / (major**2 - 0.25))
    exact = np.pi * (oval - ellipse).clip(0).mean()
    document = evaluated(box(-90, -70, 110, 130), [(-0.5, 0)], [(0.5, 0)], direct_blast=blast)
    # A claim that is nearly 1% out is measured a second time, more finely.
    assert msnkit.verify(claiming(document, 1.009 * exact)).value == pytest.approx(exact, rel=0.004)


@pytest.mark.slow
def test_a_worst_case_inside_the_area_is_found():
    corners = [(0, 0), (4, 0), (4, 3), (0, 3.5)]
    document = evaluated(shapely.Polygon(corners), corners, corners, "fermi", "min")
    points = np.stack(np.meshgrid(*[np.linspace(1.5, 2.5, 70) - shift for shift in (0, 0.4)]), axis=-1).reshape(-1, 2)
    least = oracle.score(msnkit.Scenario(targets=points, sources=corners, receivers=corners, rho0=1), objective="min")
    found = msnkit.verify(document)
    assert (found.verdict, found.value) == ("confirmed", pytest.approx(least, rel=0.003))
    assert msnkit.verify(claiming(document, least * 1.02)).verdict == "refuted"
    assert "found no place" in msnkit.verify(claiming(document, least * 0.98)).reasons[0]


@pytest.mark.parametrize(
    "path", ["value", "area.value", "area.size", "area.protected", "area.lines.size", "area.lines.protected"]
)
@pytest.mark.parametrize("factor", [0.98, 1.02])
@pytest.mark.slow
def test_one_changed_figure_is_refuted(path, factor):
    document = evaluated(MIXED)
    assert "checked to 1%" in (found := msnkit.verify(document)).question[0]
    assert found.verdict == "confirmed"
    *owners, key = path.split(".")
    functools.reduce(dict.get, owners, document)[key] *= factor
    assert msnkit.verify(claiming(document, document["value"]) if path == "value" else document).verdict == "refuted"


def test_a_changed_ground_is_refuted():
    document = evaluated(MIXED)
    ground = document["witness"]["ground"]
    moved = {"polygons": (np.array(ground[0]["polygons"]) + 0.5).tolist()}
    grown = {"polygons": (np.array(ground[0]["polygons"]) * 1.01).tolist()}
    for other in ([ground[0] | moved, *ground[1:]], [ground[0] | grown, *ground[1:]], ground[1:], ground[:-1]):
        assert msnkit.verify(document | {"witness": document["witness"] | {"ground": other}}).verdict == "refuted"
    del document["witness"]["ground"]
    assert "does not hold its ground" in msnkit.verify(document).reasons[0]


@pytest.mark.parametrize(("x", "verdict"), [(30.11, "confirmed"), (30.09, "refuted"), (39.91, "refuted")])
@pytest.mark.slow
def test_a_stand_off_is_from_every_shape_and_not_from_its_targets(x, verdict):
    targets = weighted((box(0, 0, 30, 30), 1), (box(40, 0, 70, 30), 0))
    document = evaluated(targets, [(x, 10)], [(29, 10)], "fermi", "mean", standoff=0.1)
    found = msnkit.verify(placed(document, 1.0))
    assert (found.verdict, "stand-off" in "".join(found.reasons)) == (verdict, verdict == "refuted")


@pytest.mark.slow
def test_a_geographic_area_is_in_square_kilometres():
    sensor = [(3.0, 57.0)]
    document = evaluated(box(2.8, 56.9, 3.3, 57.2), sensor, sensor, "exponential", rho0="500m", crs="EPSG:4326")
    found = msnkit.verify(document)
    assert (found.verdict, found.value) == ("confirmed", pytest.approx(2 * math.pi / math.log(4) ** 2, rel=0.005))


def test_ground_past_the_witnesss_size_is_looked_for(cli, write, monkeypatch):
    monkeypatch.setattr(witness, "MOST_ROWS", 3)
    write("area.geojson", box(2.8, 56.9, 3.3, 57.2).__geo_interface__)
    write("s.csv", "lon,lat\n3,57\n3.05,57\n")
    cli("evaluate --targets area.geojson --rho0 4km --sources s.csv --receivers s.csv --out r.json")
    assert json.loads(Path("r.json").read_text())["witness"]["left_out"] == ["ground"]
    assert "verdict: confirmed" in cli("verify r.json").out
    Path("area.geojson").unlink()
    assert "does not hold its ground" in cli("verify r.json", status=3).out


UNIFORM = {"by": "uniform", "power": 4, "tilt": 0, "grant": 0}


@pytest.mark.parametrize("power", [3, 4, 50])
def test_the_uniform_bound_is_its_closed_form(power):
    """For a definite range x = d**-p, and the integral of g over the plane is pi * p**2 / (p**2 - 4)."""
    tilted = UNIFORM | {"power": power, "tilt": math.log(8 / 2) / 4}
    bound = proved(evaluated(box(-1e4, -1e4, 1e4, 1e4)), [1, 7], tilted)
    assert bound == pytest.approx(2 * math.sqrt(2 * 8) * math.pi * power**2 / (power**2 - 4), rel=0.001)


@pytest.mark.parametrize("objective", ["total", "covered:p=0.7"])
@pytest.mark.parametrize("model", ["fermi", "exponential", "definite"])
def test_two_terms_and_the_grant_are_above_a_pairs_reward(model, objective):
    question, legs = Question(evaluated(SQUARE, model=model, objective=objective)), np.geomspace(1e-3, 1e3, 301)
    probability = oracle.MODELS[model](np.sqrt(np.outer(legs, legs)))
    p, random = Objective(question, None).threshold, np.random.default_rng(0)
    for power, tilt, grant in random.uniform((1, -1, -0.5), (9, 1, 1), (8, 3)):
        terms, proof = [], {"power": power, "tilt": tilt, "grant": max(grant, 0)}

        def keep(term, terms=terms):
            terms.append(term(legs))
            return 0.0

        with np.errstate(all="ignore"):
            granted = uniform.uniform(question, Model(question, None), np.zeros(2, int), p, proof, 1.0, keep)
        assert (granted + np.add.outer(*terms) >= (probability >= p if p else probability) - 1e-12).all()


def test_overlapping_polygons_add_up_in_the_uniform_bound():
    stacked, single = weighted(*[(SQUARE, 1)] * 3), weighted((SQUARE, 3))
    assert proved(evaluated(stacked), [0, 0], UNIFORM) == pytest.approx(proved(evaluated(single), [0, 0], UNIFORM))
    assert proved(evaluated(MIXED), [0, 0], UNIFORM) > HEARD


def test_no_position_earns_more_than_the_pixels_allow():
    random = np.random.default_rng(0)
    points, shares = random.uniform(0, (9, 4), (300, 2)), random.exponential(1, 300)
    spots = np.vstack([points, random.uniform(-2, 11, (3000, 2))])
    best = (np.exp(-oracle.apart(spots, points)) @ shares).max()
    bounds = [uniform.most_on_pixels(points, shares, side, lambda d: np.exp(-d)) for side in (20, 1, 0.02)]
    assert bounds[0] > bounds[1] > 1.05 * best > bounds[2] > best


@pytest.mark.parametrize("side", [0.3, 1, 5])
@pytest.mark.parametrize("by", ["search", "ceiling"])
@pytest.mark.slow
def test_a_bound_on_cells_needs_its_shorter_legs(monkeypatch, by, side):
    """A source on the receiver hears a whole disc, though that holds none of the cells' middles."""
    document = evaluated(SQUARE, sources=[(3, 3)], rho0=0.05)
    document["witness"]["sites"], document["settings"]["sites"] = [[0, 0]], "sites.csv"
    assert proved(document, [1, 0], {"by": by, "cells": side}) >= math.pi * 0.05**2
    monkeypatch.setattr(Model, "blur", property(lambda _: 0.0, lambda *_: None), raising=False)
    assert proved(document, [1, 0], {"by": by, "cells": side}) == 0


def test_points_off_the_ground_bound_no_worst_case():
    document = evaluated(SQUARE, model="exponential", objective="min")
    search = {"by": "search", "cells": 0}
    assert proved(document, [1, 0], search | {"at": [[50, 50], [-50, 50]]}) == np.inf
    assert proved(document, [1, 0], search | {"at": [[50, 50], [3, 3], [-3, -3]]}) >= 2 ** -math.sqrt(18)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_the_plans_themselves_are_confirmed(name):
    document = plan(name)
    found = msnkit.verify(document)
    assert (found.verdict, found.reasons) == ("confirmed", [])
    assert document["witness"]["proofs"]
    assert document["value"] <= found.upper_bound <= document["upper_bound"] * 1.01


@pytest.mark.slow
@pytest.mark.parametrize("name", ["free", "worst case", "three", "line", "pixels"])
def test_a_lowered_bound_or_a_moved_sensor_is_not_confirmed(name):
    document = plan(name)
    lowered = with_bound(copy.deepcopy(document), (document["value"] * 9 + document["upper_bound"]) / 10)
    assert msnkit.verify(lowered, time_limit=3).verdict == "partly"
    document["added_sources"][0]["x"] += 0.01
    assert msnkit.verify(document).verdict == "refuted"


@pytest.mark.slow
def test_a_layout_that_beats_the_bound_is_shown():
    document = evaluated(box(0, 0, 5, 5), [(0, 5)], shapely.get_coordinates(RECEIVERS).tolist(), "fermi", "mean")
    assert "A layout beats" in msnkit.verify(placed(document, document["value"])).reasons[0]


def test_a_bound_on_the_targets_is_none_on_the_area():
    """The targets of a vast area lie far apart, and a short range hears none of them from the one site."""
    document = evaluated(box(-500, -500, 500, 500), [(0, 0)], [(0, 0)], rho0=0.5)
    assert not any(target["probability"] for target in document["targets"])
    document["witness"]["sites"], document["settings"]["sites"] = [[0, 0]], "sites.csv"
    for proof in ({"by": "search"}, {"by": "ceiling"}, UNIFORM | {"pixel": 1}):
        assert proved(document, [1, 0], proof) >= math.pi * 0.5**2


@pytest.mark.slow
def test_a_cost_that_is_not_necessary_is_not_confirmed():
    document = plan("require")
    assert 0 < document["require"]["necessary_cost"] < document["require"]["cost"]
    document["require"]["necessary_cost"] = document["require"]["cost"]
    assert msnkit.verify(document, time_limit=3).verdict != "confirmed"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["free", "three"])
def test_junk_in_the_witness_ends_in_a_verdict_or_a_message(name):
    false = with_bound(plan(name), plan(name)["value"])
    places = [(part, key) for part in ("ground", "proofs") for key in false["witness"][part][0]]
    for part, key in places:
        for junk in (None, "x", -1, 0, 1e-9, 1e308, float("nan"), [], [[0, 0]]):
            document = copy.deepcopy(false)
            document["witness"][part][0][key] = junk
            with contextlib.suppress(msnkit.InputError):
                assert msnkit.verify(document, time_limit=0.5).verdict != "confirmed", (key, junk)
