"""What a release offered, and what its users stored, still works. Each folder of tests/stored is one release."""

import csv
import importlib.util
import json
import shutil
from pathlib import Path

import public_surface
import pytest

import msnkit
from msnkit.questions.reopen import reopen

RELEASES = sorted(Path(__file__).with_name("stored").iterdir())
RESULTS = [path for folder in RELEASES for path in sorted(folder.glob("*.json")) if '"versions"' in path.read_text()]
TODAY = public_surface.describe()


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request, write):
    """Work in a copy of a release's files, and read any of its JSON."""
    shutil.copytree(request.param, ".", dirs_exist_ok=True)
    return lambda name: json.loads(Path(name).read_text())


@pytest.fixture(params=RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def result(request, write):
    """Work in a copy of a release's files. Gives the name and the content of one of its results."""
    shutil.copytree(request.param.parent, ".", dirs_exist_ok=True)
    return request.param.name, json.loads(request.param.read_text())


def assert_still_callable(where, then, now):
    by_name = {one["name"]: one for one in now}
    for place, old in enumerate(then):
        new = by_name.pop(old["name"], None)
        assert new is not None, f"{where} lost {old['name']}"
        assert new["kind"] == old["kind"], where
        assert old["default"] in (None, new["default"]), f"{where} changed the default of {old['name']}"
        assert old["kind"] == "KEYWORD_ONLY" or old["kind"].startswith("VAR") or now[place] is new, where
    required = [name for name, one in by_name.items() if one["default"] is None and not one["kind"].startswith("VAR")]
    assert not required, f"{where} now requires {required}"


def test_names_and_arguments(stored):
    for name, then in stored("interface.json")["names"].items():
        now = TODAY["names"][name]
        assert set(then.get("bases", [])) <= set(now.get("bases", [])), name
        assert then.get("abstract") == now.get("abstract"), name
        assert_still_callable(name, then.get("parameters", []), now.get("parameters", []))
        for member, parameters in then.get("members", {}).items():
            assert member in now["members"], f"{name} lost {member}"
            if parameters is not None:
                assert_still_callable(f"{name}.{member}", parameters, now["members"][member])


def test_commands_and_flags(stored):
    for command, then in stored("interface.json")["flags"].items():
        assert {flag: TODAY["flags"][command].get(flag) for flag in then} == then


def test_strategies_keep_their_names_defaults_and_declarations(stored, cli):
    today = {(one["kind"], one["name"]): one for one in cli("plugins --json").json["strategies"]}
    for then in stored("strategies.json")["strategies"]:
        now = today[then["kind"], then["name"]]
        assert then["parameters"].items() <= now["parameters"].items()
        assert set(then["capabilities"]) <= set(now["capabilities"])


EVERY_HOOK = """
@attrs.frozen
class Model(msnkit.SensorModel):
    convex_hazard = True
    def probability(self, rho):
        return 0.5**rho

@attrs.frozen
class Sum(msnkit.Objective):
    weighted_sum = True
    def value(self, probability, weights):
        return probability @ weights / len(weights)

@attrs.frozen
class Split(msnkit.SplitRule):
    def split(self, sectors):
        return msnkit.DiBS(split="quarters").split.split(sectors)

@attrs.frozen
class Corner(msnkit.LowerBoundMethod):
    def candidates(self, sectors, view):
        return sectors[[view.score(sectors[:, :2]).argmax()], :2]

@attrs.frozen
class Near(msnkit.Termination):
    reason = "near"
    def should_stop(self, progress):
        return progress.gap < 0.01

@msnkit.hookimpl
def msnkit_sensor_models(): return {"old": Model}
@msnkit.hookimpl
def msnkit_objectives(): return {"old": Sum}
@msnkit.hookimpl
def msnkit_split_rules(): return {"old": Split}
@msnkit.hookimpl
def msnkit_lower_bound_methods(): return {"old": Corner}
@msnkit.hookimpl
def msnkit_terminations(): return {"old": Near}
"""


def test_a_plugin_with_every_released_hook(site):
    site.install("old", EVERY_HOOK)
    flags = "--model old --objective old --split old --lower-bound old --stop old --gap 0"
    found = json.loads(site.msnkit(f"demo {flags} --json").stdout)
    built_in = json.loads(site.msnkit("demo --model exponential --json").stdout)
    assert found["stop_reason"] == "near"
    assert found["value"] == pytest.approx(built_in["value"], rel=0.01)


def assert_has_every_key(then, now):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_has_every_key(value, now[key])
    elif isinstance(then, list) and then and now:
        assert_has_every_key(then[0], now[0])


def test_a_stored_result_runs_again(result, cli):
    name, then = result
    now = cli(f"{'solve' if 'upper_bound' in then else 'evaluate'} --json --config {name}").json
    assert_has_every_key(then, now)
    # Each run's layout is a witness against the other's bound.
    assert now["value"] <= then.get("upper_bound", then["value"]) * (1 + 1e-12)
    assert then["value"] <= now.get("upper_bound", now["value"]) * (1 + 1e-12)
    if "time_limit" not in then["settings"]:
        assert now.get("status") == then.get("status")


def test_a_stored_result_is_what_its_inputs_give_today(result):
    """As for `report`, which warns unless they give the stored targets, zones, probabilities and value."""
    reopened = reopen(Path(result[0]), {})
    assert (reopened.can_score, reopened.warnings) == (True, ())


def test_stored_settings_give_the_stored_answer(stored, cli):
    found = cli("solve --json --config settings.toml").json
    assert found["value"] == pytest.approx(stored("result.json")["value"], rel=1e-3)


@pytest.mark.parametrize("name", ["result.json", "layout.csv", "layout.geojson", "layout.gpx"])
def test_a_stored_layout_scores_the_same(stored, cli, name):
    if name.endswith("gpx") and not importlib.util.find_spec("pyogrio"):
        pytest.skip("the gis extra is not installed")
    found = cli(f"evaluate --json --config settings.toml --sources {name}").json
    assert found["value"] == pytest.approx(stored("result.json")["value"], rel=1e-12)


def test_stored_buoys_score_the_same(stored, cli):
    assert (
        cli("evaluate --json --config buoys.json --sensors buoys.json").json["value"] == stored("buoys.json")["value"]
    )


@pytest.mark.slow
def test_a_stored_sweep_resumes_and_keeps_its_rows(stored, cli):
    def table():
        return list(csv.DictReader(Path("sweep.csv").read_text().splitlines()))

    then = table()
    done = cli("sweep --config settings.toml --vary rho0=1.5km,2km,3km --vary model.b=0.2,0.3 --out sweep.csv")
    assert done.err.count("done") == 2
    assert [{key: row[key] for key in then[0]} for row in table()[:4]] == then


@pytest.mark.parametrize("method", ["auto", "iterative", "simultaneous", "exact", "nlp", "inlp"])
def test_released_method_names(method):
    if method == "inlp":
        pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    scenario = msnkit.Scenario(targets=[(0, 0), (1, 0), (9, 0)], receivers=[(0.5, 0.5)], rho0=1)
    result = msnkit.solve(scenario, model="definite", objective="total", method=method)
    assert (result.value, result.settings["method"]) == (2, method)


def test_a_result_with_no_witness_is_checked_as_far_as_it_can_be(result):
    name, document = result
    found = msnkit.verify(name)
    assert found.value == pytest.approx(document["value"], rel=1e-6)
    assert found.verdict == ("partly" if name == "drift.json" else "confirmed"), found.reasons
