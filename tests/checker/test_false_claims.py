"""A false claim is never confirmed, and a hostile document ends in a verdict or one clear error."""

import ast
import copy
import functools
import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import attrs
import numpy as np
import oracle
import pytest
import shapely
from msnkit_plugins.methods import Nlp

import msnkit
from msnkit.checker import question, search
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.proofs import separated
from msnkit.questions import verify as verifying
from msnkit.questions.answer import result_fields
from msnkit.questions.solver import run_of

CHECKER = Path(question.__file__).parent
FIELD = msnkit.Scenario(**oracle.uniform(10, 3, side=5.0), weights=np.arange(1.0, 11))
BARE = attrs.evolve(FIELD, receivers=None)
SITES = np.random.default_rng(1).uniform(0, 5, (12, 2))
PLANS = {
    "one": (FIELD, {}),
    "certificate": (FIELD, {"add_sources": 4, "gap": 0.03}),
    "worst case": (FIELD, {"add_sources": 4, "objective": "min", "gap": 0.5}),
    "separated": (BARE, {"add_sources": 3, "add_receivers": 3, "gap": 0.4}),
    "branching": (BARE, {"add_sources": 1, "add_receivers": 3, "gap": 0.1}),
    "limits": (attrs.evolve(FIELD, keep_out=shapely.box(2, 2, 4, 4), sites=SITES, standoff=0.2), {"add_sources": 2}),
    "require": (FIELD, {"require": 4.0, "gap": 0.05}),
    "budget": (FIELD, {"budget": 5, "source_cost": 2, "receiver_cost": 3, "gap": 0.1}),
}


@functools.cache
def _solved(name):
    scenario, asked = PLANS[name]
    return json.dumps(msnkit.solve(scenario, **asked).to_dict())


def plan(name):
    return json.loads(_solved(name))


def verdict(document, time_limit=20):
    try:
        return msnkit.verify(document, time_limit=time_limit).verdict
    except msnkit.InputError as error:
        return "error" if "\n" not in str(error) else "several lines"


def with_bound(document, bound):
    """The same plan under another bound, with all that follows from that made to agree."""
    for proof in document["witness"]["proofs"]:
        proof["bound"] = min(proof["bound"], bound)
    return document | {"upper_bound": bound, "gap": 1 - document["value"] / bound, "status": "feasible"}


def poor(name):
    """A plan with its first source moved and scored truly, which claims to be the best. The real one beats it."""
    document, (scenario, asked) = plan(name), PLANS[name]
    moved = document["added_sources"][0]
    moved["x"], moved["y"] = 50.0, 50.0
    sources, receivers = (
        [(one["x"], one["y"]) for one in document[f"added_{role}s"]] for role in ("source", "receiver")
    )
    for target, p in zip(document["targets"], oracle.probabilities(scenario, sources, receivers), strict=True):
        target["probability"] = float(p)
    best, document["value"] = (
        document["value"],
        oracle.score(scenario, sources, receivers, "fermi", asked.get("objective", "mean")),
    )
    assert document["value"] < 0.97 * best
    return with_bound(document, 0.97 * best)


@pytest.mark.parametrize("name", PLANS)
def test_the_plans_themselves_are_confirmed(name):
    assert verdict(plan(name)) == "confirmed"


@pytest.mark.parametrize("factor", [0.999, 1.001])
@pytest.mark.parametrize(
    "path",
    [
        ("value",),
        ("gap",),
        ("upper_bound",),
        ("added_sources", 0, "x"),
        ("deployed_receivers", 1, "y"),
        ("targets", 2, "x"),
        ("targets", 3, "weight"),
        ("targets", 4, "probability"),
        ("settings", "rho0"),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["one", "certificate", "budget"])
def test_one_changed_number_is_refuted(name, path, factor):
    document = plan(name)
    functools.reduce(lambda part, key: part[key], path[:-1], document)[path[-1]] *= factor
    assert verdict(document) == "refuted"


@pytest.mark.parametrize(
    "change",
    [
        {"model": "fermi:b=0.3"},
        {"objective": "total"},
        {"drift": 0.1},
        {"standoff": 3},
        {"add_sources": 2},
        {"lose": 1},
    ],
    ids=str,
)
def test_the_stated_settings_are_the_question(change):
    document = plan("one")
    document["settings"] |= change
    assert verdict(document) == "refuted"


def test_a_layout_that_beats_the_bound_is_shown():
    found = msnkit.verify(poor("one"))
    position, value = ast.literal_eval(found.reasons[0].partition(" at ")[2].replace(" the value is", "").rstrip("."))
    assert found.verdict == "refuted"
    assert oracle.score(FIELD, position) == pytest.approx(value)
    assert value > poor("one")["upper_bound"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["certificate", "worst case", "separated", "branching", "budget"])
def test_no_multipliers_confirm_a_false_bound(name):
    """Whatever they are, the checker's own bound stays above the value that the real plan has."""
    random, best = np.random.default_rng(0), plan(name)["value"]
    for scale in (0.0, 0.02, 1.0, 100.0):
        document = poor(name)
        for proof in document["witness"]["proofs"]:
            for holder in [proof, *proof.get("leaves", [])]:
                for key in holder.keys() & {"grants", "tilts"}:
                    holder[key] = np.clip(holder[key] + random.normal(0, scale, len(holder[key])), 0, 1).tolist()
        found = msnkit.verify(document, time_limit=2)
        assert found.verdict != "confirmed"
        assert found.verdict == "refuted" or found.upper_bound >= best


def test_a_missing_leaf_leaves_nothing_out():
    """The false bound holds for all the leaves that are left, but not for the water of those that were taken away."""
    document, best = poor("branching"), plan("branching")["value"]
    (proof,) = (proof for proof in document["witness"]["proofs"] if proof["by"] == "branching")
    cells = np.array(proof["cells"])
    largest = max(proof["leaves"], key=lambda leaf: np.ptp(cells[leaf["cells"][0]][::2]))
    proof["leaves"], proof["cells"] = [largest | {"cells": [0]}], [cells[largest["cells"][0]].tolist()]
    found = msnkit.verify(document, time_limit=2)
    assert (found.verdict, found.upper_bound >= best) == ("partly", True)


def test_a_witness_for_an_easier_question_does_not_pass():
    easier = msnkit.solve(attrs.evolve(FIELD, allowed=shapely.box(0, 0, 0.5, 0.5))).to_dict()
    assert easier["upper_bound"] < 0.9 * plan("one")["value"]
    assert verdict(easier) == "confirmed"
    assert verdict(easier | {"limits": {}}) == "refuted"
    assert verdict({key: easier[key] for key in easier if key != "limits"}) == "refuted"
    assert verdict(easier | {"settings": easier["settings"] | {"targets": "t.csv"}}) == "refuted"
    easier["witness"]["extent"] = easier["witness"].pop("allowed")
    assert verdict(easier | {"limits": {}}) == "partly"


def geographic(**more):
    points = {"targets": [(10, 50), (10.02, 50.01), (10.04, 50)], "receivers": [(10.01, 50), (10.03, 50.005)]}
    given = {name: shapely.MultiPoint(listed) for name, listed in points.items()}
    return msnkit.load_scenario(**given, crs="EPSG:4326", rho0="1km", **more)


def test_nothing_outside_the_settings_changes_the_question_unseen():
    document = plan("one")
    document["settings"]["rho0"] = 2.0
    assert verdict(document | {"type_ranges": [["source", "receiver", 1.0]]}) == "error"
    own = {"target_ranges": [1.0] * 10}
    assert "target_ranges from 1 to 1" in msnkit.verify(document | own).question[-1]
    document["settings"] |= {"rho0": 1.0, "model": "fermi:b=0.1,b=0.25"}
    assert verdict(document) == "error"

    document = msnkit.solve(geographic(), model="sonar:absorption=20", gap=0.01).to_dict()
    document["settings"]["model"] = document["settings"]["model"].replace("=20.0", "=2.0")
    document["witness"]["metres"] = 10
    assert verdict(document) == "refuted"

    scenario = geographic()
    far = LocalPlane((10.0, 66.0))
    moved = {name: far.to_plane(scenario.frame.to_user(getattr(scenario, name))) for name in ("targets", "receivers")}
    assert "centre" in msnkit.verify(msnkit.solve(attrs.evolve(scenario, **moved, frame=far))).reasons[0]


def test_no_stated_number_widens_a_tolerance():
    document = msnkit.solve(FIELD, model="sonar:fom=10", gap=0.01).to_dict()
    document["settings"] |= {"standoff": 2.0, "rho0": 1e13}
    assert verdict(document) == "refuted"

    level = plan("one")["targets"][6]["probability"] * (1 + 5e-7)
    source = [(one["x"], one["y"]) for one in plan("one")["added_sources"]]
    document = msnkit.evaluate(attrs.evolve(FIELD, sources=source), objective=f"covered:p={level!r}").to_dict()
    document["targets"][6]["probability"] = level
    assert verdict(document | {"value": document["value"] + 7 / 55}) == "refuted"

    document, land = msnkit.solve(geographic()).to_dict(), shapely.box(10.0145, 49.9, 10.0155, 50.1)
    walled = msnkit.solve(geographic(terrain=land), gap=0.1).to_dict()
    document["limits"], document["witness"]["terrain"] = walled["limits"], walled["witness"]["terrain"]
    assert verdict(document) == "refuted"
    document["witness"]["grid"] = "+proj=merc +x_0=1e17 +ellps=WGS84"
    assert verdict(document) == "partly"


def test_claims_cannot_hide_behind_each_other():
    document = plan("budget") | {"require": {"value": 9.0, "sources": 2, "necessary": 99, "met": True}}
    assert verdict(document | {"settings": document["settings"] | {"require": 9.0}}) == "error"
    document = plan("one") | {"limits": {"allowed": [0, 0, 0]}}
    document["witness"]["allowed"] = []
    assert verdict(document) == "refuted"


def test_a_proof_for_more_sensors_than_fit_is_no_proof():
    document = plan("limits")
    document["witness"]["proofs"] = [{"counts": {"source": 13}, "bound": 0, "by": "search"}]
    assert verdict(document) == "error"


def test_an_illegal_layout_is_refuted():
    source = shapely.Point(msnkit.solve(FIELD).added_sources[0])
    for given, why in (
        ({"keep_out": source.buffer(0.1)}, "keep_out"),
        ({"allowed": shapely.box(8, 8, 9, 9)}, "allowed"),
        ({"sites": SITES}, "no site of its own"),
        ({"standoff": 2.0}, "stand-off"),
    ):
        result, scenario = msnkit.solve(FIELD), attrs.evolve(FIELD, **given)
        found = msnkit.verify(attrs.evolve(result, scenario=scenario, settings=result.settings | scenario.settings()))
        assert (found.verdict, why in found.reasons[0]) == ("refuted", True)
    crowded = plan("certificate")
    crowded["settings"]["separation"] = 5
    assert "separation" in msnkit.verify(crowded).reasons[0]


def test_a_count_that_is_not_necessary_is_not_confirmed():
    document = plan("require")
    assert document["require"]["necessary"] == document["require"]["sources"] > 1
    document["settings"]["require"] = document["require"]["value"] = plan("one")["value"] * 0.999
    assert verdict(document) == "refuted"


def test_a_budget_covers_the_mixes_that_it_leaves_unlisted():
    document = plan("budget")
    document["settings"]["budget"] = 9
    assert verdict(document) in ("partly", "refuted")
    document["settings"]["budget"] = 3
    assert verdict(document) == "refuted"


def test_a_cap_on_a_legs_power_is_caught(monkeypatch):
    """B19. With the power capped, a sensor on a target counts for too little, and 9 is ruled out."""
    log_powers = separated.Separated.log_powers
    monkeypatch.setattr(separated.Separated, "log_powers", lambda *a: np.minimum(log_powers(*a), np.log(1e30)))
    far = msnkit.Scenario(
        targets=np.loadtxt(Path(__file__).parents[1] / "far_clusters.csv", delimiter=",", skiprows=1), rho0=1
    )
    run = run_of(msnkit.DiBS(model="definite", objective="total"), far).about([0] + [1] * 6)
    run.offer(far.targets[[0] * 7])
    proof, tilts = separated.Separated(run), np.full(12, 2.0)
    bound = proof.prove(proof.decoupling(40.0), np.array([np.ones(12), tilts]))
    proof.claim(bound, lambda: proof.linear.witness("separated", power=40.0, grants=np.zeros(12), tilts=tilts))
    result = msnkit.Result(**result_fields(run, Nlp(), "gap", {"add_sources": 1, "add_receivers": 6}))
    assert result.upper_bound < 9
    found = msnkit.verify(result)
    assert (found.verdict, found.upper_bound >= 9) == ("partly", True)


def places(part, path=()):
    """The path to everything in a document, with only the first item of each list."""
    keys = part if isinstance(part, dict) else range(min(1, len(part))) if isinstance(part, list) else ()
    return [found for key in keys for found in [(*path, key), *places(part[key], (*path, key))]]


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_hostile_parts_end_in_a_verdict_or_a_message(name):
    false = poor(name) if name in ("one", "certificate", "separated", "branching") else None
    start = false or plan(name)
    for path in [
        path for path in places(start) if path[0] in ("witness", "require", "mixes", "limits") or name == "one"
    ]:
        for junk in (None, "x", -1, 1e308, float("nan"), [], {}, [[0]], 10**400):
            document = copy.deepcopy(start)
            functools.reduce(lambda part, key: part[key], path[:-1], document)[path[-1]] = junk
            assert verdict(document, 0.1) in ("error", "refuted", "partly", false or "confirmed"), (path, junk)


def test_a_step_that_never_ends_is_given_up(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(verifying, "_GRACE", 0.0)
    monkeypatch.setattr(search, "_hull", lambda _: released.wait())
    found = msnkit.verify(plan("one"), time_limit=0.2)
    released.set()
    assert (found.verdict, "time ran out" in found.reasons[0]) == ("partly", True)


@pytest.mark.parametrize("system", ["+proj=tmerc +nadgrids=grid.gsb", "+init=secrets:1", "+proj=tmerc +nadgrids=1"])
def test_a_system_that_names_a_file_is_not_opened(system):
    points = {"type": "MultiPoint", "coordinates": [(10, 50), (10.1, 50)]}
    land = shapely.box(10.04, 49, 10.06, 51)
    given = {"targets": points, "sources": points, "receivers": points, "terrain": land}
    document = msnkit.evaluate(msnkit.load_scenario(**given, crs="EPSG:4326", rho0="9km")).to_dict()
    document["witness"]["grid"] = system
    assert "cannot be opened safely" in msnkit.verify(document).reasons[0]


def test_exit_statuses(cli, write):
    assert cli(f"verify {write('true.json', plan('one'))} --json").json["verdict"] == "confirmed"
    assert "A layout beats" in cli(f"verify {write('false.json', poor('one'))}", status=1).out
    bare = plan("certificate") | {"witness": {}}
    assert "no witness" in cli(f"verify {write('bare.json', bare)}", status=3).out
    assert "--time-limit" in cli("verify true.json --time-limit 1e-9", status=3).out
    assert "--tolerance" in cli("verify true.json --tolerance -1", status=2).err
    assert "not the JSON of a result" in cli(f"verify {write('other.json', [])}", status=2).err
    assert "Upgrade" in cli(f"verify {write('new.json', bare | {'witness': {'version': 3}})}", status=2).err


def test_it_imports_nothing_else_and_runs_on_its_own(write):
    nodes = [node for file in CHECKER.glob("*.py") for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level != 1}
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"numpy", "pyproj", "shapely"}
    shutil.copytree(CHECKER, "checker")
    program = "import json, sys; sys.modules['msnkit'] = None; from checker.verdict import Checker\n"
    program += f"print(Checker(json.load(open({write('r.json', plan('one'))!r})), 0.01, 60, len).check().verdict)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "confirmed\n"
