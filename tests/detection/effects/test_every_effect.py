"""The properties that every effect must have, alone and with any others. A new effect needs only a row in SETTINGS."""

import re
from pathlib import Path

import attrs
import formulas
import msnkit_plugins
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import msnkit
from msnkit.detection.effect import Effect
from msnkit.detection.effects import EFFECTS
from msnkit.detection.properties import Property
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.geometry.hull import Hull
from msnkit.questions.solver import run_of


def islands(random, _):
    blobs = random.uniform(-4, 4, (3, 1, 2)) + random.normal(0, 0.8, (3, 5, 2))
    return {"terrain": shapely.union_all(shapely.convex_hull(shapely.multipoints(blobs)))}


def buoys(random, given):
    positions = np.vstack([given["sources"], given["receivers"]])
    ranges = {("A", "A"): random.uniform(1, 3), ("A", "B"): 1.0, ("C", "B"): 2.5, ("C", "A"): 0.7}
    types = np.resize(["A", "B", "C", "B"], len(positions))
    return {
        "ranges": ranges,
        "sensors": positions,
        "sensor_types": types,
        "rho0": None,
        "sources": None,
        "receivers": None,
    }


#: For each effect, random arguments of Scenario that turn it on, given the others.
SETTINGS = {
    "Blast": lambda random, _: {"direct_blast": random.choice([0.05, 0.6])},
    "Land": islands,
    "Headings": lambda random, given: {
        "headings": [3, random.uniform(0, 360, len(given["targets"]))][random.integers(2)],
        # Angles jump at a target, so a bound need not close there.
        "standoff": 0.01,
    },
    "OwnRanges": lambda random, given: {
        name: random.uniform(1, 3, len(given[f"{name.split('_')[0]}s"]))
        for name in ("target_ranges", "receiver_ranges")
    },
    "BuoyTypes": buoys,
    "Drift": lambda random, _: {"drift": random.choice([0.02, 0.4])},
    "RangeFactors": lambda random, _: {"range_factors": random.uniform(0.5, 1.6, random.integers(1, 4))},
    "LostSensor": lambda *_: {"lose": 1},
    "Tracks": lambda random, given: {
        "tracks": [point + random.normal(0, 0.5, (random.integers(2, 4), 2)) for point in given["targets"]],
        "targets": None,
    },
}
MODELS = ["fermi", "definite", "exponential", formulas.Absorbing(), formulas.Rippled(), formulas.Beam()]
every_effect = pytest.mark.parametrize("name", [effect.__name__ for effect in EFFECTS])
seeds = st.integers(0, 10**6)
others = st.sets(st.sampled_from(list(SETTINGS)), max_size=2)


def run_with(names, random, kinds, **strategies):
    """Sometimes with enough targets and receivers for tables."""
    slow = len(names) > 1 or not isinstance(strategies.get("model", ""), str)
    targets, receivers = [(7, 3), (60, 30)][random.random() < 0.3 and not (slow and names & {"LostSensor", "Headings"})]
    points = random.uniform(-4, 4, (targets + receivers + 2, 2))
    given = {"targets": points[:targets], "sources": points[-2:], "receivers": points[targets:-2], "rho0": 2.0}
    if "Headings" in names or isinstance(strategies.get("model"), formulas.Beam):
        names, strategies = {*names, "Headings"}, strategies | {"model": formulas.Beam()}
    if "OwnRanges" in names:
        names = names - {"BuoyTypes"}
    for name in (name for name in SETTINGS if name in names):
        given |= SETTINGS[name](random, given)
    run = run_of(msnkit.DiBS(**strategies), msnkit.Scenario(**given)).about(kinds)
    assert {type(effect).__name__ for effect in run.question.detector.effects} >= set(names)
    return run


def scores(run, layouts):
    return np.array([run.question.scorer.score(run.question.layout(layout)) for layout in layouts])


@pytest.mark.slow
@every_effect
@given(
    also=others,
    seed=seeds,
    kinds=st.sampled_from([[0], [1], [0, 1], [0, 0]]),
    model=st.sampled_from(MODELS),
    objective=st.sampled_from(["mean", "min", "covered:p=0.6"]),
)
def test_no_layout_in_a_box_beats_its_bound(name, also, seed, kinds, model, objective):
    random = np.random.default_rng(seed)
    run = run_with({name, *also}, random, kinds, model=model, objective=objective)
    scorer, space = run.question.scorer, run.question.space
    task = Task(run, kinds, scorer.scenario.deployed, reward_for(scorer, scorer.deployed_hazard))
    low = random.uniform(-4, 4, (12, len(kinds), 2))
    boxes = np.concatenate([low, low + 10 ** random.uniform(-3, 0.7, low.shape)], axis=2)
    boxes = np.clip(boxes, np.tile(space.root[:2], 2), np.tile(space.root[2:], 2))
    for box, bound in zip(boxes, task.bound(boxes, 0.0, np.inf)[0], strict=True):
        shares = random.choice([0, 1, *random.random(4)], (8, len(kinds), 2))
        layouts = space.plane.turned_back(box[:, :2] + shares * (box[:, 2:] - box[:, :2]))
        layouts = layouts[space.legal(layouts.reshape(-1, 2)).reshape(8, -1).all(axis=1)]
        assert scores(run, layouts).max(initial=0) <= bound + 1e-300


@pytest.mark.slow
@every_effect
@given(also=others, seed=seeds, kind=st.integers(0, 1), model=st.sampled_from(MODELS))
def test_the_bound_for_one_sensor_holds_and_closes(name, also, seed, kind, model):
    random = np.random.default_rng(seed)
    run = run_with({name, *also}, random, [kind], model=model)
    scenario = run.question.scenario
    asked = {"add": {scenario.kind_names[kind]: 1}} if scenario.ranges else {("add_sources", "add_receivers")[kind]: 1}
    result = msnkit.solve(scenario, model=run.question.scorer.model, gap=0.05, stop="sectors:limit=60000", **asked)
    rivals = random.uniform(-7, 7, (150, 2))
    assert scores(run, rivals[run.question.space.legal(rivals)][:, None]).max(initial=0) <= result.upper_bound
    assert result.status == "optimal" or model == "definite"


@every_effect
@given(seed=seeds)
def test_what_it_does_not_declare_spoiled_holds(name, seed):
    random = np.random.default_rng(seed)
    run = run_with({name}, random, [0])
    detector, scenario = run.question.detector, run.question.scenario
    if detector.keeps(Property.NEARER_IS_BETTER):
        outside = random.uniform(-9, 9, (20, 2))
        inside = Hull(detector.looks.points).project(outside)
        assert (scores(run, inside[:, None]) >= scores(run, outside[:, None]) * (1 - 1e-9)).all()
    if detector.keeps(Property.SYMMETRY | Property.LIKE_PAIRS):
        swapped = {"sources": scenario.receivers, "receivers": scenario.sources}
        assert msnkit.evaluate(attrs.evolve(scenario, **swapped)).value == pytest.approx(
            msnkit.evaluate(scenario).value
        )


def test_searches_proofs_and_heuristics_name_no_effect():
    root = Path(msnkit.__file__).parent
    folders = [root / name for name in ("dibs", "proofs", "placing", "run")] + [Path(msnkit_plugins.__file__).parent]
    words = re.compile(r"(?i)blast|\bland\b|terrain|shadow|buoy|scenario\.ranges|obstructed")
    assert [
        (path.name, hit)
        for folder in folders
        for path in folder.rglob("*.py")
        for hit in words.findall(path.read_text())
    ] == []


def test_an_effect_that_blinds_pairs_can_be_left_out_of_a_bound_on_cells():
    """B25: what a cell's middle cannot hear, the rest of it may."""
    for effect in EFFECTS:
        blinds = effect.is_open is not Effect.is_open or effect.hears is not Effect.hears
        assert blinds == (effect.blinds_unless is not None), effect
