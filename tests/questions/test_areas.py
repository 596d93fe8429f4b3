"""An area as a question of its own, against closed forms."""

import json
import math

import numpy as np
import pyproj
import pytest
import shapely

import msnkit

SEA, HERE = shapely.box(0, 0, 6, 4), shapely.Point(3, 2)
#: Under the definite model, these two detect all that is within 1 of them.
PAIR = {"sources": HERE, "receivers": HERE, "rho0": 1.0, "crs": "planar"}


def features(*weighted):
    listed = [{"type": "Feature", "geometry": s.__geo_interface__, "properties": {"weight": w}} for s, w in weighted]
    return {"type": "FeatureCollection", "features": listed}


@pytest.mark.parametrize("side", [6, 3000])
def test_a_polygon_needs_no_spacing(side):
    found = msnkit.evaluate(msnkit.load_scenario(targets=shapely.box(0, 0, side, side), **PAIR), model="definite")
    assert found.value == pytest.approx(math.pi / side**2, rel=0.01)
    assert found.area.value == found.value
    assert "T1-" not in str(found)
    assert "points that no search saw" in str(found)


@pytest.mark.parametrize("length", [4, 40_000])
def test_nor_does_a_line(length):
    line = shapely.LineString([(1, 2.6), (1 + length, 2.6)])
    found = msnkit.evaluate(msnkit.load_scenario(targets=line, **PAIR), model="definite", objective="total")
    assert found.value == pytest.approx(1.6, rel=0.01)
    assert (found.area.lines.size, found.area.lines.protected) == pytest.approx((length, 1.6), rel=0.01)


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("total", 2 * 0.75 * math.pi + 3 * 2 + 5),
        ("mean", (2 * 0.75 * math.pi + 3 * 2 + 5) / (23 + 6 + 2)),
        ("covered", (2 * 0.75 * math.pi + 3 * 2 + 5) / (2 * 23 + 3 * 6 + 5 + 7)),
        ("min", 0.0),
    ],
)
def test_a_square_unit_a_unit_of_line_and_a_point_count_alike(write, objective, expected):
    holed, line = shapely.box(3, 2, 4, 3).symmetric_difference(SEA), shapely.LineString([(0, 2), (6, 2)])
    shapes = [(holed, 2), (line, 3), (shapely.Point(3, 1.5), 5), (shapely.Point(0, 0), 7), (HERE.buffer(9), 0)]
    write("area.geojson", features(*shapes))
    found = msnkit.evaluate(msnkit.load_scenario(targets="area.geojson", **PAIR), model="definite", objective=objective)
    assert found.value == pytest.approx(expected, rel=0.01)
    assert "2.36 of 23 square units, 2 of 6 units of line and 1 of 2 points" in str(found).replace("2.35 ", "2.36 ")
    assert "1 square unit of a polygon counts as 1 unit of a line, or one point" in str(found)


def test_land_is_no_part_of_an_area():
    scenario = msnkit.load_scenario(targets=SEA, terrain=shapely.box(4.5, -1, 9, 9), **PAIR)
    assert not [note for note in scenario.notes if "on land" in note]
    assert msnkit.evaluate(scenario, model="definite").value == pytest.approx(math.pi / 18, rel=0.01)
    with pytest.raises(msnkit.InputError, match="is on land"):
        msnkit.load_scenario(targets=SEA, terrain=SEA.buffer(1), rho0=1, crs="planar")


@pytest.mark.parametrize(
    ("shape", "lacks"), [("POLYGON((0 0, 1 1, 2 2, 0 0))", "area"), ("LINESTRING(0 0, 0 0)", "length")]
)
def test_a_shape_of_no_size_is_refused(write, shape, lacks):
    with pytest.raises(msnkit.InputError, match=f"has no {lacks}"):
        msnkit.load_scenario(targets=write("flat.wkt", shape), **PAIR)


def test_a_neighbour_that_only_touches_the_selection_is_left_out(write):
    write("area.geojson", features((SEA, 1), (shapely.box(6, 0, 9, 4), 1)))
    assert msnkit.load_scenario(targets="area.geojson", within="0,0,6,4", **PAIR).ground.sizes.tolist() == [24]


def test_a_total_is_in_square_kilometres():
    box, middle = shapely.box(1, 57, 1.5, 57.3), shapely.Point(1.25, 57.15)
    scenario = msnkit.load_scenario(targets=box, sources=middle, receivers=middle, rho0="3km", crs="EPSG:4326")
    found = msnkit.evaluate(scenario, model="definite", objective="total")
    size = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box.segmentize(0.01))[0]) / 1e6
    assert (found.value, found.area.size) == pytest.approx((9 * math.pi, size), rel=0.005)


def test_fragility_is_the_areas():
    found = msnkit.evaluate(msnkit.load_scenario(targets=shapely.box(0, 0, 300, 300), **PAIR), model="definite")
    fragility = np.array([found.sensitivity.short_range, found.sensitivity.drift, found.sensitivity.scatter])
    assert fragility * 300**2 / math.pi == pytest.approx([0.8**2, 0.9**2, 1], rel=0.02)


@pytest.mark.slow
def test_one_source_and_its_bound_close_on_the_best():
    """A Cassini oval is largest when its foci meet."""
    scenario = msnkit.load_scenario(targets=SEA, receivers=HERE, rho0=1, crs="planar")
    found = msnkit.solve(scenario, model="definite", objective="total", gap=0.1)
    assert 0.99 * math.pi <= found.value <= 1.005 * math.pi <= found.upper_bound <= found.value / 0.9
    assert msnkit.score(scenario, found) == found.value


def test_a_worst_case_is_proved_at_the_corners():
    scenario = msnkit.load_scenario(targets=shapely.box(2, 1, 4, 3), receivers=HERE, rho0=2**0.5, crs="planar")
    found = msnkit.solve(scenario, objective="min")
    assert (found.status, found.value) == ("optimal", pytest.approx(0.5, rel=2e-3))
    assert found.upper_bound >= 0.5


@pytest.mark.slow
def test_a_standoff_is_from_all_of_the_area():
    scenario = msnkit.load_scenario(
        targets=shapely.box(0, 0, 300, 4), receivers=HERE, standoff=0.05, rho0=1, crs="planar"
    )
    assert np.isfinite(msnkit.score(scenario, [[(3.1, 2.2)], [(3.1, 4.04)], [(3.1, 4.051)]])).tolist() == [0, 0, 1]
    found = msnkit.solve(scenario, gap=0.5)
    assert shapely.box(0, 0, 300, 4).distance(shapely.Point(found.printed[0])) >= 0.05
    assert msnkit.score(scenario, [(3, 4.051)]) <= found.upper_bound


def test_any_method_is_judged_by_the_area():
    class Middle(msnkit.Method):
        def place(self, problem):
            problem.score([(3, 2), (3, 2)])

    scenario, heard = msnkit.load_scenario(targets=shapely.box(0, 0, 90, 90), rho0=1, crs="planar"), []
    asked = {"add_sources": 1, "add_receivers": 1, "model": "definite", "objective": "total"}
    found = msnkit.solve(scenario, **asked, method=Middle(), callback=heard.append)
    assert found.value == pytest.approx(math.pi, rel=0.01)
    assert found.upper_bound == pytest.approx(2 * math.pi, rel=0.01)
    assert json.loads(json.dumps(found.to_dict()))["area"]["is_question"]


def at_the_first_step(_):
    raise KeyboardInterrupt


@pytest.mark.slow
def test_a_requirement_gets_a_necessary_cost():
    """By B26, k sources and m receivers cover at most about 2π √(k m), so 30 takes k m ≥ 23, and 10 sensors."""
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, 30, 30), rho0=1, crs="planar")
    asked = {"model": "definite", "objective": "total", "source_cost": 1, "receiver_cost": 1}
    found = msnkit.solve(scenario, require=30, callback=at_the_first_step, **asked)
    assert found.necessary_cost == 10


@pytest.mark.slow
def test_a_budgets_bound_is_that_of_its_best_mix():
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, 30, 30), rho0=1, crs="planar")
    asked = {"model": "definite", "objective": "total", "source_cost": 1, "receiver_cost": 1}
    found = msnkit.solve(scenario, budget=8, callback=at_the_first_step, **asked)
    for mix in found.mixes:
        assert mix.upper_bound == pytest.approx(2 * math.pi * math.sqrt(mix.sources * mix.receivers), rel=0.01)


def test_what_is_only_about_points_is_refused(tmp_path):
    scenario = msnkit.load_scenario(targets=SEA, rho0=1, crs="planar")
    with pytest.raises(msnkit.InputError, match="Give `spacing`"):
        msnkit.clusters(scenario)
    with pytest.raises(msnkit.InputError, match="Give `spacing`"):
        msnkit.solve(scenario, add_sources=1, add_receivers=1, method="inlp", write_model=tmp_path / "model.lp")
    with pytest.raises(msnkit.InputError, match="load_scenario"):
        msnkit.Scenario(targets=SEA, rho0=1)


def test_dense_points_get_a_bound_at_once():
    """It is near the area's closed form, and comes before any method does."""

    class Scatter(msnkit.Method):
        leads_proofs = True

        def place(self, problem):
            problem.score(problem.targets[:10])

    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, 20, 20), spacing=0.25, rho0=1, crs="planar")
    asked = {"add_sources": 2, "add_receivers": 8, "model": "definite"}
    found = msnkit.solve(scenario, **asked, method=Scatter())
    assert found.value <= found.upper_bound <= 1.3 * 2 * math.pi * 4 / 400
