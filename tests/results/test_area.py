"""The figures of an area, against closed forms and a fine grid of the oracle's."""

import json
import math
import pickle
from pathlib import Path

import attrs
import bathymetry
import numpy as np
import oracle
import pyproj
import pytest
import shapely

import msnkit

PAIR = {"sources": shapely.Point(3, 2), "receivers": shapely.Point(3, 2), "rho0": 1.0}
FIELD = {"sources": shapely.Point(3, 2), "receivers": shapely.MultiPoint([(1, 1), (4.5, 3)]), "rho0": 1.2}


def features(*weighted):
    listed = [{"type": "Feature", "geometry": s.__geo_interface__, "properties": {"weight": w}} for s, w in weighted]
    return {"type": "FeatureCollection", "features": listed}


@pytest.mark.parametrize("side", [6, 3000])
def test_a_disc_is_measured_in_a_sea_of_any_size(side):
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, side, side), spacing=side / 4, **PAIR)
    area = msnkit.evaluate(scenario, model="definite", objective="covered").area
    assert area.size == pytest.approx(side**2)
    assert (area.protected, area.largest_unprotected) == pytest.approx((math.pi, side**2 - math.pi), rel=0.01)
    assert area.value == pytest.approx(math.pi / side**2, rel=0.01)


@pytest.mark.parametrize("objective", ["mean", "total", "covered:p=0.6", "min"])
@pytest.mark.slow
def test_each_objective_with_weights_a_hole_and_a_point(write, objective):
    holed, heavy = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2), shapely.Polygon([(4, 0), (6, 1), (4, 4)])
    write("area.geojson", features((holed, 1), (heavy, 3), (shapely.box(7, 0, 9, 1), 0), (shapely.Point(3, 3), 50)))
    scenario = msnkit.load_scenario(targets="area.geojson", crs="planar", spacing=1.0, **FIELD)
    step = 0.01
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(step / 2, 6, step), np.arange(step / 2, 4, step)))
    weights = shapely.contains_xy(holed, x, y) + 3.0 * shapely.contains_xy(heavy, x, y)
    points, weights = np.column_stack([x, y])[weights > 0], weights[weights > 0]
    if objective == "min":
        points, weights = np.vstack([points, holed.exterior.coords]), np.append(weights, np.ones(5))
    fine = attrs.evolve(scenario, targets=points, weights=weights, target_ids=None)
    assert fine.area is None
    found = msnkit.evaluate(scenario, objective=objective)
    expected = oracle.score(fine, objective=objective) * (step**2 if objective == "total" else 1)
    assert (found.area.size, found.area.value) == pytest.approx((19, expected), rel=0.01, abs=0)
    assert "Worst covered" in str(found)
    assert not found.area_warnings


def test_an_objective_that_counts_targets_gets_equal_parts():
    class Median(msnkit.Objective):
        def value(self, probability, weights):
            return np.median(probability, axis=-1)

    scenario = msnkit.load_scenario(targets=shapely.Point(3, 2).buffer(2, 64), spacing=0.5, **PAIR)
    area = msnkit.evaluate(scenario, model="exponential", objective=Median()).area
    assert area.value == pytest.approx(2 ** -math.sqrt(2), rel=0.01)


def test_overlaps_count_once_and_land_not_at_all(write):
    write("area.geojson", features((shapely.box(0, 0, 4, 4), 1), (shapely.box(3, 0, 6, 4), 1)))
    land = shapely.box(5, 0, 5.5, 4)
    scenario = msnkit.load_scenario(targets="area.geojson", crs="planar", spacing=1.0, terrain=land, **PAIR)
    area = msnkit.evaluate(scenario, model="definite").area
    assert (area.size, area.protected) == pytest.approx((22, math.pi), rel=0.01)
    assert area.largest_unprotected == pytest.approx(20 - math.pi, rel=0.02)


@pytest.mark.slow
def test_a_layout_fitted_to_its_points_is_warned_of(cli, write):
    """The one target of each square kilometre has a pair on it, which covers a disc of 0.126 km²."""
    box = shapely.box(1.0, 57.0, 1.033, 57.018)
    write("box.geojson", box.__geo_interface__)
    line = "--targets box.geojson --spacing 1km --rho0 200m --model definite --objective covered"
    scenario = msnkit.load_scenario(targets="box.geojson", spacing="1km", rho0="200m")
    write("s.csv", "lon,lat\n" + "{},{}\n".format(*scenario.frame.to_user(scenario.targets)[0]))
    said = cli(f"evaluate {line} --sources s.csv --receivers s.csv --out r.json --out r.html")
    size = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box)[0]) / 1e6
    stored = json.loads(Path("r.json").read_text())
    assert stored["value"] == 0.25
    assert [stored["area"][key] for key in ("size", "protected")] == pytest.approx([size, 0.04 * math.pi], rel=0.01)
    assert f"protects 0.126 of {size:.3g} km²" in said.out
    assert "T1-" not in said.out
    assert "give a finer --spacing" in said.err
    cli("report r.json --out again.html")
    for page in ("r.html", "again.html"):
        text = Path(page).read_text("utf-8")
        assert (f"0.126 of {size:.3g} km² protected" in text, text.count("They stand poorly")) == (True, 1)


def test_a_grid_is_its_sea_cells_as_far_as_they_are_selected(write):
    bathymetry.asc("bed.asc", np.array([[-5.0, -5, 3, -5]] * 2), west=0, south=0, cell=1000)
    given = {"targets": "bed.asc", "crs": "planar", "sources": shapely.Point(1000, 1000), "rho0": 500}
    given["receivers"] = given["sources"]
    area = msnkit.evaluate(pickle.loads(pickle.dumps(msnkit.load_scenario(**given))), model="definite").area
    assert (area.size, area.protected) == pytest.approx((6e6, math.pi * 500**2), rel=0.01)
    area = msnkit.evaluate(msnkit.load_scenario(**given, within="0,0,1000,2000"), model="definite").area
    assert (area.size, area.protected) == pytest.approx((2e6, math.pi * 500**2 / 2), rel=0.01)


def test_points_and_lines_have_no_area():
    scenario = msnkit.load_scenario(targets=shapely.LineString([(0, 0), (5, 0)]), spacing=1, **PAIR)
    assert "area" not in msnkit.evaluate(scenario).to_dict()


@pytest.mark.parametrize("level", [0.9, 0.999])
@pytest.mark.parametrize("side", [7, 60, 300])
def test_a_small_patch_is_measured_as_well_as_a_large_one(level, side):
    scenario = msnkit.load_scenario(targets=shapely.box(0, 0, side, side), **PAIR)
    radius = 1 - 0.25 * math.log10(level / (1 - level))
    found = msnkit.evaluate(scenario, objective=f"covered:p={level}")
    assert found.value * side**2 == pytest.approx(math.pi * radius**2, rel=0.002)


def test_a_patch_on_a_sliver_of_a_large_area():
    sliver = shapely.Polygon([(3.5, 1.9), (3.52, 1.9), (200, 300)])
    scenario = msnkit.load_scenario(targets=shapely.MultiPolygon([sliver, shapely.box(50, -300, 300, 0)]), **PAIR)
    found = msnkit.evaluate(scenario, model="definite", objective="total")
    assert found.value == pytest.approx((sliver & PAIR["sources"].buffer(1, 512)).area, rel=0.01)


def test_the_largest_patch_of_a_sliver_is_one_of_its_ends():
    sliver = shapely.box(0, 1.9995, 30, 2.0005)
    area = msnkit.evaluate(msnkit.load_scenario(targets=sliver, **PAIR), model="definite").area
    assert area.largest_unprotected == pytest.approx(26 * 0.001, rel=0.02)


def test_a_hole_smaller_than_a_cell_is_found_under_a_step_model():
    """Between four pairs, the middle is just out of range."""
    corners = shapely.MultiPoint([(0, 0), (10, 0), (0, 10), (10, 10)])
    for rho0, least in ((0.9995 * 50**0.5, 0), (1.0005 * 50**0.5, 1)):
        scenario = msnkit.load_scenario(
            targets=shapely.box(1, 0, 10, 9.5), sources=corners, receivers=corners, rho0=rho0
        )
        assert msnkit.evaluate(scenario, model="definite", objective="min").value == least
