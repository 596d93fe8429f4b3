"""True results are confirmed from their JSON alone, with figures that agree with the oracle's."""

import json
import shutil
from pathlib import Path

import attrs
import bathymetry
import extremes
import formulas
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from samples import GEOGRAPHIC, slow, write_fields

import msnkit
from msnkit.results import witness

RANGES = np.linspace(0, 12, 40)
TABLES = {
    "loss.csv": "range_m,tl\n" + "".join(f"{d},{20 * np.log10(1000 * d + 10) + 3 * np.sin(6 * d)}\n" for d in RANGES),
    "aspect.csv": "angle,gain\n0,-8\n45,-2\n90,3\n130,-1\n180,-6\n",
    "curve.csv": "range,p\n0,0.98\n0.7,0.9\n1,0.5\n1,0.4\n1.5,0.1\n3,0.02\n",
}
BY_LEGS = [
    *extremes.BY_RANGE,
    "curve:file=curve.csv",
    "sonar:loss=loss.csv",
    "sonar:loss=loss.csv,fom=122",
    "sonar:absorption=300,depth=0.1",
]
WITH_ASPECT = "sonar:loss=loss.csv,aspect=aspect.csv"
#: The checker's bounds leave these out.
LEFT_OUT = {"Blast", "Land", "LostSensor", "separation"}


@pytest.fixture
def tables(write):
    for name, text in TABLES.items():
        write(name, text)


def alone(result, **options):
    """Check a result from its file, with nothing else in reach."""
    msnkit.save(result, "result.json")
    return msnkit.verify(json.loads(Path("result.json").read_text()), **options)


def assert_confirmed(result):
    found = alone(result)
    assert (found.verdict, found.reasons) == ("confirmed", [])
    assert found.value == pytest.approx(result.value, rel=1e-6, abs=1e-280)
    assert result.value * (1 - 1e-9) <= found.upper_bound <= result.upper_bound * 1.01 + 1e-279
    return found


@given(data=st.data())
def test_every_models_value_under_every_effect(tables, data):
    model = data.draw(st.sampled_from([*BY_LEGS, WITH_ASPECT]))
    case = data.draw(extremes.cases([(1, 0)], models=[model], crowds=False))
    if model.startswith("sonar"):
        case = attrs.evolve(case, rho0=1.0, effects=case.effects | {"Headings"})
    scenario = case.scenario()
    assume(len(scenario.sources) or (scenario.ranges and "A" in scenario.sensor_types))
    result = msnkit.evaluate(scenario, model=model, objective=case.objective)
    found = alone(result)
    assert (found.verdict, found.upper_bound) == ("confirmed", None)
    if model in extremes.BY_RANGE and scenario.ranges is None:
        assert found.value == pytest.approx(oracle.score(scenario, (), (), model, case.objective), rel=1e-6, abs=1e-280)


@pytest.mark.parametrize("objective", extremes.OBJECTIVES)
@pytest.mark.parametrize("model", BY_LEGS)
def test_one_source(tables, model, objective):
    scenario = msnkit.Scenario(**oracle.uniform(8, 3, side=4.0), drift=0.05)
    assert_confirmed(msnkit.solve(scenario, model=model, objective=objective, gap=0.01))


@pytest.mark.slow
@pytest.mark.parametrize("effect", sorted(extremes.EFFECTS.keys() - LEFT_OUT - {"BuoyTypes"}))
@pytest.mark.parametrize("counts", [(3, 0), (1, 3)], ids=str)
def test_several_sensors_under_an_effect(write, counts, effect):
    scenario = attrs.evolve(extremes.Case(counts, effects={effect}, seed=3).scenario(), headings=None)
    assert_confirmed(msnkit.solve(scenario, add_sources=counts[0], add_receivers=counts[1], gap=0.03))


SITES = np.random.default_rng(1).uniform(0, 6, (70, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by", "receivers", "given", "asked"),
    [
        ("certificate", 3, {}, {"add_sources": 2, "method": "iterative"}),
        ("certificate", 6, {}, {"add_sources": 5, "model": "definite"}),
        ("certificate", 6, {"range_factors": [0.7, 1.2]}, {"add_sources": 5, "objective": "covered:p=0.6", "gap": 0.2}),
        ("certificate", 6, {}, {"add_sources": 5, "objective": "min", "gap": 0.5}),
        ("certificate", 6, {"sites": SITES}, {"add_sources": 6}),
        ("search", 0, {"sites": SITES[:9]}, {"add_sources": 2, "add_receivers": 2}),
        ("search", 6, {}, {"add_sources": 2, "method": "simultaneous", "objective": "min", "gap": 0.02}),
        ("separated", 0, {"rho0": 0.4}, {"add_sources": 3, "add_receivers": 4, "gap": 0.4}),
        (
            "separated",
            2,
            {"rho0": 0.4},
            {"add_sources": 3, "add_receivers": 3, "gap": 0.5, "objective": "covered:p=0.8"},
        ),
        ("branching", 0, {}, {"add_sources": 1, "add_receivers": 4, "gap": 0.05}),
        ("branching", 0, {}, {"add_sources": 2, "add_receivers": 3, "gap": 0.1}),
    ],
    ids=str,
)
def test_each_proof(write, by, receivers, given, asked):
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(20, receivers, side=6.0) | given), **asked)
    assert min(result.to_dict()["witness"]["proofs"], key=lambda proof: proof["bound"])["by"] == by
    assert_confirmed(result)


@pytest.mark.parametrize(
    "asked",
    [
        {"require": 0.6},
        *slow({"require": 0.55, "source_cost": 0.3, "receiver_cost": 0.2}),
        {"budget": 0.6, "source_cost": 0.3, "receiver_cost": 0.2},
    ],
    ids=str,
)
def test_questions_of_counts(write, asked):
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(8, 3, side=5.0)), **asked, gap=0.05)
    assert getattr(result, "necessary_cost", getattr(result, "necessary", 2)) > 0.3
    assert_confirmed(result)


@pytest.mark.parametrize("effect", sorted(LEFT_OUT))
def test_what_the_bounds_leave_out_is_named(write, effect):
    """Each of these settings keeps the plan from what open water would allow."""
    given = {
        "Blast": {"direct_blast": 1.2},
        "Land": {"terrain": shapely.box(0.9, -9, 1.1, 9)},
        "LostSensor": {"lose": 1, "sources": [(1, 1)]},
        "separation": {"separation": 3.0, "sources": [(1, 4)], "allowed": shapely.box(-9, 1.5, 9, 9)},
    }[effect]
    scenario = msnkit.Scenario(targets=[(0, 0), (2, 0)], receivers=[(0, 0.5), (2, 0.5)], rho0=1, **given)
    result = msnkit.solve(scenario, gap=0.01)
    found = alone(result)
    assert (found.verdict, found.value) == ("partly", pytest.approx(result.value))
    assert found.upper_bound > 1.01 * result.upper_bound
    assert "take no account of" in found.reasons[0]


@pytest.mark.slow
def test_a_geographic_plan_needs_only_its_file(cli, write, tmp_path, monkeypatch):
    write_fields(write)
    middle = np.mean([(one["lon"], one["lat"]) for one in cli(f"solve {GEOGRAPHIC} --json").json["targets"]], axis=0)
    write("zone.geojson", shapely.to_geojson(shapely.Point(middle).buffer(0.004)))
    write("loss.csv", "range_km,tl\n0.1,38\n1,53\n2,62\n3,58\n9,80\n")
    line = f"solve {GEOGRAPHIC} --keep-out zone.geojson --standoff 0.1nmi --drift 50m --model sonar:loss=loss.csv"
    assert "msnkit verify" in cli(f"{line} --gap 0.01 --out plan.json --out plan.html").out
    assert "msnkit verify" in Path("plan.html").read_text()
    cli(f"solve {GEOGRAPHIC} --sites gt.csv --add-sources 2 --out sites.json")
    (tmp_path / "far").mkdir()
    for file in list(tmp_path.glob("*.*")):
        shutil.move(file, tmp_path / "far") if file.suffix == ".json" else file.unlink()
    monkeypatch.chdir(tmp_path / "far")
    said = cli("verify plan.json").out
    for words in (
        "Model: sonar:",
        "Placed: 1 source",
        "standoff 0.1nmi",
        "keep_out with an area",
        "verdict: confirmed",
    ):
        assert words in said
    found = cli("verify sites.json --json").json
    assert (found["verdict"], found["reasons"]) == ("confirmed", [])
    assert found["value"] == pytest.approx(json.loads(Path("sites.json").read_text())["value"])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "+proj=laea +lat_0=50 +lon_0=10 +ellps=WGS84 +units=us-ft"])
def test_land_from_a_grid_blocks_the_same_paths(write, crs):
    """Sensors on the cells' centres, whose paths pass exactly through corners of land."""
    bed = np.where(np.random.default_rng(1).random((9, 9)) < 0.25, 5.0, -20.0)
    west, south, cell = {"EPSG:4326": (10, 50, 0.01), "EPSG:32632": (570_000, 5_540_000, 900)}.get(crs, (0, 0, 3000))
    bathymetry.tif("bed.tif", bed, west, south, cell, crs)
    scenario = msnkit.load_scenario(targets="bed.tif", terrain="bed.tif", rho0="3km")
    result = msnkit.evaluate(attrs.evolve(scenario, sources=scenario.targets[::19], receivers=scenario.targets[::11]))
    assert 0 < (result.probabilities == 0).sum() < len(scenario.targets) / 2
    assert alone(result).verdict == "confirmed"
    document = result.to_dict()
    del document["witness"]["terrain"]
    assert msnkit.verify(document).verdict == "refuted"


def test_buoys_of_two_types_do_not_share_a_site_in_one_role(write):
    ranges = {("A", "B"): 1.0, ("C", "B"): 1.2, ("C", "C"): 0.8}
    scenario = msnkit.Scenario(targets=[(0, 0), (1, 1)], ranges=ranges, sites=[(0.6, 0.5), (2, 2), (-2, 1), (3, 0)])
    assert_confirmed(msnkit.solve(scenario, add={"B": 1, "C": 2}))


def test_polygons_with_no_witness_are_not_refuted_for_want_of_their_plane(cli, write):
    write("area.geojson", shapely.Polygon([(1, 57), (4.6, 57), (1, 59.25)]).__geo_interface__)
    write("s.csv", "lon,lat\n1.5,57.5\n2,57.6\n")
    line = "evaluate --targets area.geojson --spacing 20km --rho0 20km --sources s.csv --receivers s.csv --json"
    write("old.json", {key: part for key, part in cli(line).json.items() if key != "witness"})
    assert "verdict: confirmed" in cli("verify old.json").out
    Path("area.geojson").unlink()
    assert "agree only to 0.001" in cli("verify old.json", status=3).out


def test_land_past_the_witnesss_size_is_looked_for(cli, write, monkeypatch):
    monkeypatch.setattr(witness, "MOST_ROWS", 3)
    bathymetry.asc("bed.asc")
    write("field.csv", bathymetry.FIELD)
    cli(
        "evaluate --targets bed.asc --terrain bed.asc --sources field.csv --receivers field.csv --rho0 1km --out r.json"
    )
    held = json.loads(Path("r.json").read_text())["witness"]
    assert ("terrain" not in held, held["left_out"], len(held["digests"]) > 0) == (True, ["terrain"], True)
    assert "bed.asc" in cli("verify r.json").out
    bathymetry.asc("bed.asc", bathymetry.BED * 1.1)
    assert "missing, or have changed" in cli("verify r.json", status=3).out


@pytest.mark.parametrize("model", [formulas.Absorbing(), formulas.Beam(), formulas.Rippled()], ids=str)
def test_a_third_partys_formula_is_called_for_the_value_alone(model):
    scenario = msnkit.Scenario(**oracle.uniform(5, 2, side=4.0), headings=np.arange(5) * 70.0, standoff=0.1)
    result = msnkit.solve(scenario, model=model, gap=0.05)
    found = msnkit.verify(result)
    assert (found.verdict, found.value, found.upper_bound) == ("partly", pytest.approx(result.value), 1)
    assert "was called" in found.reasons[-1]
    assert "not installed" in msnkit.verify(result.to_dict()).reasons[0]


@pytest.mark.slow
def test_a_third_partys_curve_and_objective_get_their_bound(site, write):
    site.install(
        "theirs",
        """
        class Bell(msnkit.SensorModel):
            def probability(self, rho):
                return np.exp(-(rho**2))

        class Squares(msnkit.Objective):
            def value(self, probability, weights):
                return probability**2 @ weights

        msnkit_sensor_models = msnkit.hookimpl(lambda: {"bell": Bell})
        msnkit_objectives = msnkit.hookimpl(lambda: {"squares": Squares})
        """,
    )
    site.msnkit("demo --model bell --objective squares --gap 0.01 --out r.json")
    said = site.msnkit("verify r.json").stdout
    assert "verdict: confirmed" in said
    assert "'bell' from theirs was called" in said
    assert msnkit.verify("r.json").verdict == "partly"


@pytest.mark.parametrize(("deployed", "verdict"), [(None, "confirmed"), ([(1.0, 1.0)], "partly")])
def test_a_bound_of_zero_is_confirmed_only_if_the_lost_source_is_alone(deployed, verdict, write):
    """B7. With a second source in the water, a new one that stands too far off scores 0, but is not the best."""
    field = {"targets": [(0, 0), (1, 0)], "receivers": [(0, 1), (1, 1), (2, 0)], "rho0": 1.0, "lose": 1}
    claim = msnkit.solve(msnkit.Scenario(**field), model="definite").to_dict()
    claim["added_sources"][0] |= {"x": 1000.0}
    claim["deployed_sources"] = [{"id": "D", "x": x, "y": y} for x, y in deployed or ()]
    assert claim["upper_bound"] == 0
    assert msnkit.verify(write("claim.json", json.dumps(claim))).verdict == verdict
