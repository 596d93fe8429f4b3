"""B28, against a field that is interpolated by separate code and searched by brute force."""

import json

import attrs
import formulas
import numpy as np
import oracle
import pyproj
import pytest
import scipy.special
import shapely

import msnkit
from msnkit.basics.frame import Frame
from msnkit.basics.meter import Meter
from msnkit.detection.laws.samples import span_over
from msnkit.detection.pairs import Leg
from msnkit.detection.places import Places

SEEDS = range(8)


def sea(seed, radius=0.0, drift=0.0):
    random, field = np.random.default_rng(seed), formulas.Shoaled(seed=seed).loss_field
    points = random.uniform(-3, 3, (6, 2))
    places = attrs.evolve(Places.of(field, points, Frame(), Meter(), radius), drift=drift)
    return random, field, points, places


def sectors(random, count=60):
    corners = random.uniform(-4, 4, (count, 2))
    return np.hstack([corners, corners + 10 ** random.uniform(-4, 0.7, (count, 1)) * random.random((count, 2))])


def inside(random, boxes, count=400):
    shares = random.choice([0, 1, *random.random(40)], (count, len(boxes), 2))
    return boxes[:, :2] + shares * (boxes[:, 2:] - boxes[:, :2])


def in_disc(random, radius, shape):
    turn, reach = random.uniform(0, 2 * np.pi, shape), radius * np.minimum(random.uniform(0, 2, shape), 1)
    return reach[..., None] * np.stack([np.cos(turn), np.sin(turn)], axis=-1)


def loss_at(places, points, sensors):
    leg = Leg.between(sensors, points)
    return places.loss(*leg.bearing(points), leg.distance)


def least_loss(places, points, boxes):
    span = span_over(boxes, points)
    return places.loss(*span.bearing(points), span.distance)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_loss_is_bilinear_then_level_and_then_infinite(seed):
    random, field, points, places = sea(seed)
    sensors = np.vstack([random.uniform(-6, 6, (300, 2)), points, points + 1e-3])
    assert loss_at(places, points, sensors) == pytest.approx(oracle.field_loss(field, points, sensors), abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_of_a_sector_has_less_loss_than_its_bound_and_a_small_one_is_tight(seed):
    random, field, points, places = sea(seed)
    boxes = sectors(random)
    least, bound = (
        oracle.field_loss(field, points, inside(random, boxes)).min(axis=0),
        least_loss(places, points, boxes),
    )
    assert (bound <= least).all()
    is_small = ((boxes[:, 2:] - boxes[:, :2]).max(axis=1, keepdims=True) < 1e-3) & np.isfinite(least)
    assert np.median(least[is_small] - bound[is_small]) < 0.01


@pytest.mark.parametrize("drift", [0.003, 0.2, 1.5])
@pytest.mark.parametrize("seed", SEEDS)
def test_drift_counts_at_least_its_true_worst_and_no_point_beats_a_sector(seed, drift):
    random, field, points, places = sea(seed, drift=drift)
    boxes = sectors(random)
    sensors = inside(random, boxes, 60)
    counted = loss_at(places, points, sensors)
    assert (least_loss(places, points, boxes) <= counted).all()
    worst = oracle.field_loss(field, points, sensors[0] + in_disc(random, drift, (300, 1))).max(axis=0)
    assert (worst <= counted[0] + 1e-9).all()
    if drift < 0.01:
        assert np.median(counted[0][np.isfinite(worst)] - worst[np.isfinite(worst)]) < 0.05


@pytest.mark.parametrize("drift", [0.0, 0.1])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_of_a_cell_has_less_loss_than_its_middle_whichever_station_is_nearest(seed, drift):
    radius = [0.01, 0.3, 1.0][seed % 3]
    random, field, points, places = sea(seed, radius, drift)
    boxes = sectors(random, 30)
    sensors, bound = inside(random, boxes, 20), least_loss(places, points, boxes)
    widened = loss_at(places, points, sensors)
    assert (bound <= widened + 1e-9).all()
    for moved in points + in_disc(random, radius, (30, len(points))):
        own = attrs.evolve(Places.of(field, moved, Frame(), Meter()), drift=drift)
        assert (widened <= loss_at(own, moved, sensors)).all()


@attrs.frozen
class Given(msnkit.LossModel):
    loss_field: msnkit.LossField = None

    def transmission_loss(self, distance):
        return self.loss_field.typical(distance)

    def figure_of_merit(self, rho0):
        return 120.0

    def probability(self, excess):
        return scipy.special.expit(excess / 10)


def test_bearings_are_true_where_the_plane_is_turned():
    """At 80 N, 100 km from the plane's middle, north is 5 degrees off +y. The loss is 0.1 dB for each degree."""
    earth, targets = pyproj.Geod(ellps="WGS84"), [(5.0, 80.0), (-5.0, 80.0)]
    loss = np.broadcast_to(np.array([40.0, 58.0])[:, None], (2, 2, 2))
    field = msnkit.LossField(stations=targets, bearings=[0, 180], ranges=[1, 9000], loss=loss, geographic=True)
    sensors = [shapely.Point(earth.fwd(*targets[0], bearing, 4000)[:2]) for bearing in (30, 100)]
    scenario = msnkit.load_scenario(
        targets=shapely.MultiPoint(targets), sources=sensors[0], receivers=sensors[1], crs="EPSG:4326", rho0="3km"
    )
    found = msnkit.evaluate(scenario, model=Given(field)).probabilities
    assert found == pytest.approx([scipy.special.expit((120 - 43 - 50) / 10), 0], abs=1e-5)


def test_the_notes_give_the_greatest_distance_to_a_station():
    field = msnkit.LossField(stations=[(0, 0)], bearings=[0], ranges=[0, 9000], loss=[[[40, 80]]])
    for target, said in (((300, 400), "Each target"), ((3000, 4000), "Warning: Each target")):
        scenario = msnkit.Scenario(targets=[(0, 0), target], sources=[(5, 5)], receivers=[(9, 9)], rho0=1000)
        [note] = msnkit.evaluate(scenario, model=Given(field)).scenario.notes
        assert note.startswith(said)
        assert f"is {np.hypot(*target):,.0f} m" in note


def test_a_geographic_field_is_refused_on_a_plain_plane():
    field = msnkit.LossField(stations=[(0, 0)], bearings=[0], ranges=[0, 9000], loss=[[[40, 80]]], geographic=True)
    with pytest.raises(msnkit.InputError, match="targets are plain x and y"):
        msnkit.evaluate(msnkit.Scenario(targets=[(0, 0)], rho0=1000), model=Given(field))


@pytest.mark.parametrize("objective", ["mean", "min"])
def test_one_source_closes_on_what_a_grid_finds(objective):
    model, scenario = (
        formulas.Shoaled(seed=3, reverberates=True),
        msnkit.Scenario(**oracle.uniform(6, 3, side=3), standoff=0.1),
    )
    result, grid = msnkit.solve(scenario, model=model, objective=objective), oracle.grid(scenario, 150, 3)
    rivals = oracle.score(scenario, grid[oracle.legal(scenario, grid), None], (), model, objective)
    oracle.verify(result, model, objective, rivals)
    assert result.status == "optimal"


def test_reverberation_follows_its_formula():
    scenario = msnkit.Scenario(targets=[(0, 0)], sources=[(0, 3000)], receivers=[(2000, 0)], rho0=1000)
    noise, echoes = 140 - 20 * np.log10(3000 * 2000), 9 - 10 * np.log10(2) + 10 * np.log10(0.5)
    excess = -10 * np.log10(10 ** (-noise / 10) + 10 ** (-echoes / 10))
    found = msnkit.evaluate(scenario, model="sonar:fom=140,reverberation=9").value
    assert found == pytest.approx(scipy.special.ndtr(excess / 6), rel=1e-12)


def test_the_references_in_the_hebrides(data):
    pytest.importorskip("netCDF4")
    for case in json.loads((data / "loss/hebrides-references.json").read_text())["cases"]:
        model = f"sonar:field={data / 'loss/hebrides-field.nc'},sensor_depth=60m,fom=124"
        model += f",reverberation={case['reverberation']}" * bool(case["reverberation"])
        shared = {"targets": data / "loss/hebrides-stations.csv", "crs": "EPSG:4326"}
        shared["receivers"] = shapely.MultiPoint(case["receivers"])
        scenario = msnkit.load_scenario(**shared, sources=shapely.MultiPoint(case["sources"]))
        assert msnkit.evaluate(scenario, model=model).value == pytest.approx(case["value"], abs=1e-4)
        if not case["add_receivers"]:
            result = msnkit.solve(msnkit.load_scenario(**shared, standoff="500m"), model=model)
            assert 0.998 * case["value"] <= result.value
            assert case["value"] <= result.upper_bound <= 1.002 * case["value"]
