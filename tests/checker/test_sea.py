"""Fields, reverberation and aspect: values agree with a plain sum, and no layout beats a bound (B28, B29)."""

import base64
import hashlib
import json
from pathlib import Path

import attrs
import bathymetry
import numpy as np
import pyproj
import pytest
import shapely
from samples import slow
from scipy.interpolate import RegularGridInterpolator
from scipy.special import expit, ndtr

import msnkit
from msnkit.checker.bounds import Bounds
from msnkit.checker.hazards import Hazards
from msnkit.checker.models import Model, Objective
from msnkit.checker.question import Question
from msnkit.checker.values import probabilities
from msnkit.results import witness

netCDF4 = pytest.importorskip("netCDF4")

RANDOM = np.random.default_rng(0)
STATIONS = np.vstack([RANDOM.uniform(0, 4000, (4, 2)), [(90_000, 0)]])
BEARINGS, RANGES = np.array([20.0, 70, 140, 200, 250, 330]), np.array([100.0, 400, 900, 1500, 2400, 3500, 5000])
LOSS = (20 * np.log10(RANGES) + RANDOM.normal(0, 3, (5, 2, 6, 7))).astype(np.float32)
LOSS[1, :, 2, 4:] = np.nan
WIDE = np.random.default_rng(3).uniform(0, 9000, (12, 2))
TARGETS, RECEIVERS = RANDOM.uniform(0, 4000, (6, 2)), RANDOM.uniform(0, 4000, (3, 2))
FIELD, ASPECT = "sonar:field=field.nc,sensor_depth=60m,fom=122", ",aspect=aspect.csv"
ECHOES = ",reverberation=6"
MODELS = {
    "field": FIELD,
    "field, no fom": FIELD.removesuffix(",fom=122"),
    "field and echoes": FIELD + ECHOES,
    "everything": FIELD + ECHOES + ASPECT,
    "table and echoes": "sonar:loss=loss.csv" + ECHOES,
    "spreading and echoes": "sonar:absorption=1" + ECHOES,
    "spreading and aspect": "sonar:absorption=1" + ASPECT,
}
EFFECTS = {
    "none": {},
    "drift": {"drift": 150.0},
    "unknown headings": {"headings": 4, "range_factors": [0.8, 1.1], "drift": 40.0},
    "tracks": {"targets": None, "headings": None, "tracks": [TARGETS[:3], TARGETS[3:5], TARGETS[[5, 5]]]},
    "sites": {"sites": np.vstack([TARGETS[:2], RANDOM.uniform(0, 4000, (9, 2))]), "standoff": 0.0},
}


def write_field(name="field.nc", stations=STATIONS, axes=("x", "y"), loss=LOSS):
    with netCDF4.Dataset(name, "w") as data:
        for dimension, size in zip(("station", "sensor_depth", "bearing", "range"), loss.shape, strict=True):
            data.createDimension(dimension, size)
        for axis, values in zip(axes, np.transpose(stations), strict=True):
            data.createVariable(axis, "f8", "station")[:] = values
            data[axis].units = "m" if axis in "xy" else "degrees"
        for axis, values, unit in (
            ("sensor_depth", [20, 60], "m"),
            ("bearing", BEARINGS, "deg"),
            ("range", RANGES, "m"),
        ):
            data.createVariable(axis, "f8", axis)[:] = values
            data[axis].units = unit
        data.createVariable("loss", "f4", tuple(data.dimensions))[:] = loss


@pytest.fixture(autouse=True)
def files(write):
    write_field()
    write("aspect.csv", "angle,gain\n0,-8\n45,-2\n90,3\n130,-1\n180,-6\n")
    write("loss.csv", "range_m,tl\n50,35\n500,54\n1200,63\n1600,60\n3000,70\n6000,80\n")


def sea(**given):
    usual = {"targets": TARGETS, "receivers": RECEIVERS, "rho0": 1100, "standoff": 200, "headings": np.arange(6) * 70.0}
    return msnkit.Scenario(**usual | given)


def stored(result):
    return json.loads(json.dumps(result.to_dict()))


def assert_confirmed(result):
    found = msnkit.verify(stored(result))
    assert (found.verdict, found.reasons) == ("confirmed", [])
    assert result.value * (1 - 1e-9) <= found.upper_bound <= result.upper_bound * 1.01


def parts_of(document):
    question = Question(document)
    return question, Model(question, None)


def plain_probability(target, source, receiver):
    """One pair in the field with reverberation, from the definitions."""
    loss = np.nan_to_num(LOSS[np.hypot(*(STATIONS - target).T).argmin(), 1], nan=200).astype(float)
    table = RegularGridInterpolator((np.append(BEARINGS, 380), RANGES), np.vstack([loss, loss[:1]]))
    ways = np.array([source, receiver]) - target
    lengths, bearings = np.hypot(*ways.T), (np.degrees(np.arctan2(*ways.T)) - 20) % 360 + 20
    if lengths.max() > RANGES[-1]:
        return 0.0
    noise = 122 - table(np.column_stack([bearings, lengths.clip(RANGES[0])])).sum()
    echoes = 6 - 10 * np.log10(lengths[1] / 1000) + 10 * np.log10((1 + ways[0] @ ways[1] / lengths.prod()) / 2)
    return ndtr(-10 * np.log10(10 ** (-noise / 10) + 10 ** (-echoes / 10)) / 6)


def test_values_are_those_of_the_definitions():
    source, random = np.array([1500.0, 1800.0]), np.random.default_rng(1)
    targets = np.vstack([random.uniform(-2000, 6000, (60, 2)), source + 30])
    scenario = msnkit.Scenario(targets=targets, sources=[source], receivers=RECEIVERS[:1], rho0=1000)
    question, model = parts_of(stored(msnkit.evaluate(scenario, model=FIELD + ECHOES)))
    with np.errstate(all="ignore"):
        found = probabilities(question, model, question.added, question.added_kinds, 0.0, lambda: True)
    assert found == pytest.approx([plain_probability(one, source, RECEIVERS[0]) for one in targets], rel=1e-9, abs=0)
    assert 0 < (found == 0).sum() < 40


@pytest.mark.parametrize(
    "given",
    [
        *EFFECTS.values(),
        {"drift": 900.0},
        {"direct_blast": 300.0, "lose": 1, "terrain": shapely.box(1900, 0, 2000, 1500)},
        {"sources": TARGETS[:1], "receivers": TARGETS[:3], "receiver_ranges": [900, 1100, 1500]},
        {"targets": (STATIONS[[0, 1, 2, 0, 1, 2]] + STATIONS[[1, 2, 3, 2, 3, 0]]) / 2},
    ],
    ids=[*EFFECTS, "far adrift", "blinded", "on the targets", "between stations"],
)
@pytest.mark.parametrize("model", MODELS)
def test_every_value(model, given):
    result = msnkit.evaluate(sea(**{"sources": [(1500, 1800), (3000, 500)]} | given), model=MODELS[model])
    found = msnkit.verify(stored(result))
    assert (found.verdict, found.value) == ("confirmed", pytest.approx(result.value, rel=1e-6))


@pytest.mark.parametrize("blur", [0.0, 250.0])
@pytest.mark.parametrize("drift", [0.0, 60.0, 500.0])
@pytest.mark.parametrize("model", ["everything", "table and echoes", "spreading and aspect"])
def test_no_pair_beats_the_bound_of_its_boxes(model, drift, blur):
    """With a blur, each target moves within that too."""
    scenario, random = sea(sources=[(0, 0)], drift=drift, standoff=0.0), np.random.default_rng(2)
    document = stored(msnkit.evaluate(scenario, model=MODELS[model])) | {
        "deployed_sources": [],
        "deployed_receivers": [],
    }
    (question, exact), widened, rows = parts_of(document), parts_of(document)[1], np.arange(6).repeat(20)
    widened.blur = blur
    with np.errstate(all="ignore"):
        hazards = Hazards(question, widened, lambda: True)
        for _ in range(25):
            corners = random.uniform(-500, 4000, (2, 2))
            boxes = np.hstack([corners, corners + 10 ** random.uniform(0, 3.5, (2, 2))])
            bound = -np.expm1(-hazards.pair(*hazards.legs(boxes), 1100.0)[0])
            ways = blur * np.exp(2j * np.pi * random.random(len(rows)))
            moved = question.about(question.points[rows] + np.column_stack([ways.real, ways.imag]), rows)
            for shares in random.uniform(-0.3, 1.3, (4, 2, 2)).clip(0, 1):
                layout = boxes[:, :2] + shares * (boxes[:, 2:] - boxes[:, :2])
                assert (probabilities(moved, exact, layout, np.arange(2), 0.0, lambda: True) <= bound[rows]).all()


def test_a_source_may_do_best_far_outside_the_hull():
    """The target is loud only from astern, and the source must go there."""
    Path("aspect.csv").write_text("angle,gain\n0,-60\n80,-60\n90,0\n180,0\n")
    scenario = msnkit.Scenario(targets=[(0, 0), (0, 900)], receivers=[(-300, 5000)], headings=[0, 0], rho0=3000)
    model = "sonar:depth=200" + ASPECT
    question, own = parts_of(stored(msnkit.solve(scenario, model=model, gap=0.9)))
    with np.errstate(all="ignore"):
        bound = Bounds(question, own, Objective(question, None), lambda: True).prove(
            np.array([1, 0]), 0, {"by": "search"}
        )
    assert 0.5 < msnkit.evaluate(attrs.evolve(scenario, sources=[(20, -300)]), model=model).value <= bound


@pytest.mark.parametrize("objective", ["mean", *slow("covered:p=0.6", "min")])
@pytest.mark.parametrize("effect", ["none", *slow(*list(EFFECTS)[1:])])
@pytest.mark.parametrize("model", ["everything", "field, no fom", "spreading and echoes"])
def test_one_source(model, effect, objective):
    assert_confirmed(msnkit.solve(sea(**EFFECTS[effect]), model=MODELS[model], objective=objective, gap=0.01))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by", "model", "given", "asked"),
    [
        ("certificate", "everything", {}, {"gap": 0.05}),
        ("certificate", "everything", EFFECTS["unknown headings"], {"gap": 0.15}),
        ("certificate", "spreading and aspect", EFFECTS["unknown headings"], {"gap": 0.2}),
        (
            "certificate",
            "spreading and aspect",
            EFFECTS["tracks"] | {"tracks": [*WIDE.reshape(6, 2, 2), WIDE[[4, 4]]]},
            {},
        ),
        ("branching", "field", {"receivers": None}, {"add_sources": 1, "add_receivers": 3, "gap": 0.2}),
        ("branching", "table and echoes", {"receivers": None}, {"add_receivers": 1, "gap": 0.15}),
        ("branching", "spreading and aspect", {"receivers": None, "headings": 4}, {"add_receivers": 1, "gap": 0.3}),
        (
            "separated",
            "everything",
            {"targets": WIDE * 4, "receivers": WIDE[:1], "range_factors": [0.8, 1.2]},
            {"add_receivers": 3, "gap": 0.6},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_proof_and_a_false_bound_from_it(by, model, given, asked):
    scenario = sea(**{"targets": WIDE, "headings": np.arange(12) * 70.0, "receivers": WIDE[:4] + 500} | given)
    result = msnkit.solve(scenario, model=MODELS[model], **{"add_sources": 3, "gap": 0.1} | asked)
    assert_confirmed(result)
    question, own = parts_of(document := stored(result))
    counts = np.bincount(question.added_kinds, minlength=2)
    (proof,) = (proof for proof in document["witness"]["proofs"] if proof["by"] == by)
    with np.errstate(all="ignore"):
        steps = iter([True] * 20_000)
        bounds = Bounds(question, own, Objective(question, None), lambda: next(steps, False))
        assert bounds.prove(counts, 1.01 * proof["bound"], proof) <= 1.0101 * proof["bound"]
        steps = iter([True] * 100)
        assert bounds.prove(counts, 0.9 * result.value, proof) >= result.value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "model", "asked"),
    [
        (shapely.box(500, 500, 3000, 2500), "field and echoes", {"gap": 0.2}),
        (shapely.box(500, 500, 3000, 2500), "field", {"gap": 0.05, "objective": "min"}),
        (shapely.LineString([(0, 0), (12_000, 5000)]), "everything", {"gap": 0.3, "add_sources": 3}),
        (shapely.box(0, 0, 40_000, 40_000), "field", {"gap": 0.95, "add_sources": 2, "add_receivers": 3}),
    ],
    ids=["cells", "worst case", "line", "uniform"],
)
def test_areas(shape, model, asked):
    given = {"receivers": shapely.MultiPoint(RECEIVERS), "rho0": 1100, "crs": "planar", "headings": 2}
    found = msnkit.verify(
        stored(msnkit.solve(msnkit.load_scenario(targets=shape, **given), model=MODELS[model], **asked))
    )
    assert (found.verdict, found.reasons) == ("confirmed", [])
    assert found.value <= found.upper_bound < 0.99


@pytest.mark.slow
def test_sensors_keep_to_water_as_deep_as_they_are(cli, write):
    """The settings name no zone, yet the witness has one."""
    bathymetry.asc("bed.asc")
    write("t.csv", bathymetry.FIELD)
    write_field(stations=[*bathymetry.SEA.values()][:5], axes=("lon", "lat"))
    given = "--targets t.csv --receivers t.csv --terrain bed.asc --standoff 200m --gap 0.5 --json"
    document = cli(f"solve {given} --model {FIELD.replace('60m', '20m')}").json
    assert "allowed" in document["witness"]
    assert msnkit.verify(document, time_limit=5).verdict != "refuted"


def test_bearings_are_from_true_north():
    """Far to the north and wide apart, so that north differs by degrees from one target to the next."""
    geod, places = pyproj.Geod(ellps="WGS84"), np.array([(170.0, 75), (-172, 76), (179.9, 77), (175, 75.5), (0, 0)])
    write_field(stations=places, axes=("lon", "lat"))
    near = np.column_stack(geod.fwd(*places[:3].T, [70] * 3, [900] * 3)[:2])
    given = {"sources": shapely.MultiPoint(near), "receivers": shapely.MultiPoint(near), "crs": "EPSG:4326"}
    result = msnkit.evaluate(msnkit.load_scenario(targets=shapely.MultiPoint(places[:3]), **given), model=FIELD)
    found = msnkit.verify(stored(result))
    assert found.verdict == "confirmed"
    assert found.value == pytest.approx(ndtr((122 - 2 * LOSS[:3, 1, 1, 2]) / 6).mean(), rel=1e-3)


def test_the_witness_holds_the_stations_that_matter_exactly():
    held = stored(msnkit.evaluate(sea(sources=[(0, 0)]), model=FIELD))["witness"]
    used = np.unique(np.linalg.norm(TARGETS[:, None] - STATIONS, axis=2).argmin(axis=1))
    assert (held["version"], held["field"]["stations"]) == (2, STATIONS[used].tolist())
    assert base64.b64decode(held["field"]["loss"]) == np.nan_to_num(LOSS[used, 1], nan=200).astype("<f4").tobytes()
    for model, version in (("table and echoes", 2), ("spreading and aspect", 1)):
        assert msnkit.evaluate(sea(sources=[(0, 0)]), model=MODELS[model]).witness()["version"] == version


def test_a_field_past_the_witnesss_size_is_looked_for(cli, write, monkeypatch):
    monkeypatch.setattr(witness, "MOST_ROWS", 3)
    write("t.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in TARGETS))
    cli(f"solve --targets t.csv --receivers t.csv --standoff 200 --model {FIELD} --gap 0.01 --out r.json")
    assert json.loads(Path("r.json").read_text())["witness"]["left_out"] == ["field"]
    assert "field.nc" in cli("verify r.json").out
    write_field(loss=LOSS + np.array([0, 0, 0, 0, 1])[:, None, None, None])
    assert "missing, or have changed" in cli("verify r.json", status=3).out


def changed(field, sign=True, **parts):
    """The field with other parts, and if it is to `sign` them, the digest to match."""
    field |= {key: part(field[key]) for key, part in parts.items()}
    rest = [field[key] for key in ("stations", "bearings", "ranges", "typical", "sensor_depth")]
    if sign:
        whole = base64.b64decode(field["loss"]) + b"".join(np.array(part, "<f8").tobytes() for part in rest)
        field["sha256"] = hashlib.sha256(whole).hexdigest()


def losses(change):
    return lambda text: base64.b64encode(change(np.frombuffer(base64.b64decode(text), "<f4")).astype("<f4")).decode()


def model_with(old, new):
    return lambda document: document["settings"].update(model=document["settings"]["model"].replace(old, new))


def field_with(**parts):
    return lambda document: changed(document["witness"]["field"], **parts)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (field_with(), "confirmed"),
        (field_with(sign=False, loss=losses(lambda loss: np.append(loss[:-1], 1))), "refuted"),
        (field_with(loss=losses(lambda loss: loss + 0.01)), "refuted"),
        (field_with(bearings=lambda nodes: np.add(nodes, 0.1).tolist()), "refuted"),
        (field_with(ranges=lambda nodes: np.add(nodes, 1).tolist()), "refuted"),
        (field_with(stations=lambda stations: stations[::-1]), "refuted"),
        (field_with(sensor_depth=lambda _: 20), "refuted"),
        (model_with("60m", "20m"), "refuted"),
        (model_with("60m", "196.85ft"), "confirmed"),
        (model_with("reverberation=6", "reverberation=7"), "refuted"),
        (model_with(",reverberation=6.0", ""), "refuted"),
        (model_with("field=", "other="), "refuted"),
        (lambda document: document.update(sensor_depth=20), "refuted"),
        (lambda document: document["added_sources"][0].update(depth_m=20), "refuted"),
        (lambda document: document["witness"].pop("field"), "partly"),
        (field_with(loss=losses(lambda loss: loss[1:])), "error"),
        (field_with(loss=losses(lambda loss: np.append(loss[1:], np.nan))), "error"),
        (field_with(loss=losses(lambda loss: np.append(loss[1:], -np.inf))), "error"),
        (field_with(sign=False, loss=lambda text: text + "!"), "error"),
        (field_with(bearings=lambda nodes: nodes[::-1]), "error"),
        (field_with(bearings=lambda nodes: [0, *nodes[1:-1], 360]), "error"),
        (field_with(ranges=lambda nodes: [np.nan, *nodes[1:]]), "error"),
        (field_with(stations=lambda _: [], loss=lambda _: ""), "error"),
        (field_with(bearings=lambda _: np.arange(0, 360, 0.01).tolist(), ranges=lambda _: [*range(9999)]), "partly"),
        (model_with("reverberation=6.0", "reverberation=nan"), "error"),
    ],
)
def test_a_changed_question_is_not_confirmed(change, expected):
    change(document := stored(msnkit.solve(sea(), model=FIELD + ECHOES, gap=0.05)))
    if expected == "error":
        with pytest.raises(msnkit.InputError, match="not laid out as a result"):
            msnkit.verify(document)
    else:
        assert msnkit.verify(document).verdict == expected


@pytest.mark.parametrize("model", ["everything", "spreading and echoes"])
def test_a_poor_plan_that_claims_to_be_the_best_is_refuted(model):
    best = msnkit.solve(sea(), model=MODELS[model], gap=0.01)
    poor = stored(msnkit.solve(sea(sites=[(4000, 4000)]), model=MODELS[model]))
    poor["witness"].pop("sites"), poor["limits"].pop("sites")
    poor |= {"upper_bound": 0.97 * best.value, "gap": 1 - poor["value"] / (0.97 * best.value), "status": "feasible"}
    found = msnkit.verify(poor)
    assert (found.verdict, found.reasons[0][:14]) == ("refuted", "A layout beats")


class Theirs(msnkit.LossModel):
    loss_field = msnkit.LossField(stations=STATIONS, bearings=BEARINGS, ranges=RANGES, loss=LOSS[:, 0])

    def transmission_loss(self, distance):
        return self.loss_field.typical(distance)

    def probability(self, excess):
        return expit(excess / 3)


class WithGain(Theirs):
    def gain(self, pair):
        return 3 * np.cos(pair.bistatic_angle)


class WithEchoes(Theirs):
    def excess_over_reverberation(self, pair):
        return 3 - pair.d_tr / 500


@pytest.mark.parametrize(
    ("model", "drift", "why"),
    [(Theirs(), 0, None), (Theirs(), 90, None), (WithGain(), 0, "own gain"), (WithEchoes(), 0, "reverberation")],
)
def test_a_third_partys_field(model, drift, why):
    result = msnkit.solve(sea(drift=drift), model=model, gap=0.01)
    found = msnkit.verify(result)
    assert (found.verdict, found.value) == ("partly" if why else "confirmed", pytest.approx(result.value))
    assert (why or "was called") in found.reasons[0]
    assert found.upper_bound >= result.value
