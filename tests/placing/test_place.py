"""Methods from anyone: what they may do, and what they cannot."""

import json
import re
from pathlib import Path

import attrs
import numpy as np
import oracle
import pytest
import shapely

import msnkit
from msnkit import testing

CASE = oracle.REFERENCE[1]
FIELD = msnkit.Scenario(targets=CASE["targets"], receivers=CASE["receivers"], rho0=CASE["rho0"])
TYPED = {"ranges": {("A", "A"): 2.0, ("A", "E"): 1.0}, "sensors": [(1, 1)], "sensor_types": ["E"]}


@attrs.frozen
class Rounds(msnkit.Method):
    rounds: int = 20

    def place(self, problem):
        for _ in range(self.rounds):
            if problem.done:
                break
            problem.score(problem.random.uniform(problem.box[:2], problem.box[2:], (64, len(problem.roles), 2)))


def doing(action, **declared):
    return type("Doing", (msnkit.Method,), {"place": lambda _, problem: action(problem), **declared})()


def test_the_layout_is_the_methods_own_and_the_bound_is_the_cores():
    poor = FIELD.targets[[0, 0]]
    result = msnkit.solve(FIELD, add_sources=2, method=doing(lambda problem: problem.score([poor])))
    assert result.added_sources.tolist() == poor.tolist()
    assert (result.status, result.stop_reason) == ("feasible", "method finished")
    assert result.upper_bound == pytest.approx(CASE["two_sources_fermi"], rel=2e-3)
    oracle.verify(result, rivals=[CASE["two_sources_fermi"] - 1e-6])


def test_scores_are_true_and_illegal_layouts_get_minus_infinity():
    scenario = attrs.evolve(FIELD, keep_out=shapely.box(2, 2, 6, 6), standoff=0.3, direct_blast=0.1)
    layouts, seen = np.random.default_rng(0).uniform(-40, 40, (3, 100, 2, 2)) / [[[[1]]], [[[4]]], [[[8]]]], []
    layouts[0, :2, 0, 0] = np.nan, np.inf
    method = doing(lambda problem: seen.append(problem.score(layouts)))
    result = msnkit.solve(scenario, add_sources=1, add_receivers=1, stop="sectors:limit=2000", method=method)
    legal = np.isfinite(layouts).all(axis=(2, 3))
    legal[legal] = oracle.legal(scenario, layouts[legal].reshape(-1, 2)).reshape(-1, 2).all(axis=1)
    assert 0 < legal.sum() < legal.size
    assert (seen[0][~legal] == -np.inf).all()
    assert seen[0][legal] == pytest.approx(oracle.score(scenario, layouts[legal][:, :1], layouts[legal][:, 1:]))
    assert result.value == pytest.approx(seen[0].max(), rel=1e-4)
    oracle.verify(result)


def test_changing_what_it_passed_or_was_given_changes_nothing():
    def meddle(problem):
        layout = FIELD.targets[:2].copy()
        problem.score(layout)
        layout[:] = problem.best[:] = 1e6
        problem.gap = 0.9
        with pytest.raises(ValueError, match="read-only"):
            problem.targets[:] = 0

    result = msnkit.solve(FIELD, add_sources=2, method=doing(meddle))
    assert (result.added_sources.tolist(), result.status) == (FIELD.targets[:2].tolist(), "feasible")


def test_a_method_with_no_legal_layout_is_named_and_the_answer_is_still_legal():
    scenario = attrs.evolve(FIELD, standoff=0.2)
    with pytest.warns(msnkit.PluginWarning, match="Doing gave no legal layout"):
        result = msnkit.solve(scenario, method=doing(lambda problem: problem.score(scenario.targets[:, None])))
    oracle.verify(result)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda problem: 1 / 0, "raised ZeroDivisionError"),
        (lambda problem: problem.score(np.zeros((5, 3))), r"passes layouts of shape \(5, 3\) where \(n, 1, 2\)"),
        (lambda problem: problem.prove("exact"), "asks for the proof 'exact', which needs a step model"),
    ],
)
def test_a_fault_names_the_method(action, message):
    with pytest.raises(msnkit.PluginError, match=f"method Doing {message}"):
        msnkit.solve(FIELD, method=doing(action))


@pytest.mark.parametrize("method", ["auto", doing(lambda problem: problem.done, leads_proofs=True)])
def test_the_callbacks_own_error_is_not_blamed_on_the_method(method):
    with pytest.raises(KeyError):
        msnkit.solve(FIELD, add_sources=2, method=method, callback=lambda _: {}[0])


@pytest.mark.filterwarnings("ignore:.*gave no legal layout")  # On a stalled machine, time ends before the first score.
def test_a_method_that_never_looks_at_done_is_stopped():
    def forever(problem):
        while True:
            try:
                problem.score(FIELD.targets[:, None])
            except Exception:
                continue

    assert msnkit.solve(FIELD, method=doing(forever), gap=0, time_limit=0.05).stop_reason == "time limit"


def test_done_turns_true_at_the_gap():
    result = msnkit.solve(FIELD, method=Rounds(10**9), gap=0.05)
    assert (result.status, result.stop_reason) == ("optimal", "gap")


@pytest.mark.parametrize(
    ("change", "question"),
    [
        ({"terrain": shapely.box(4, 4, 5, 7), "direct_blast": 0.1}, {"add_sources": 2}),
        ({"allowed": shapely.box(20, 20, 21, 22)}, {}),
        ({"receivers": None}, {"add_sources": 2, "add_receivers": 3, "objective": "covered:p=0.6"}),
        ({}, {"require": 0.2}),
        ({}, {"budget": 3, "source_cost": 2, "receiver_cost": 1}),
    ],
)
def test_it_runs_on_any_question(change, question):
    result = msnkit.solve(
        attrs.evolve(FIELD, **change), method=Rounds(), stop="sectors:limit=20000", gap=0.05, **question
    )
    oracle.verify(result, objective=question.get("objective", "mean"))


def test_roles_name_buoy_types():
    roles = []
    method = doing(lambda problem: (roles.extend(problem.roles), Rounds().place(problem)))
    result = msnkit.solve(
        msnkit.Scenario(targets=FIELD.targets, **TYPED), add={"E": 1, "A": 2}, method=method, time_limit=1
    )
    assert roles == [sensor.type for sensor in result.sensors if sensor.added] == ["A", "A", "E"]


def test_a_method_that_needs_the_hull_refuses_zones():
    with pytest.raises(msnkit.InputError, match="Doing' cannot honour the stand-off"):
        msnkit.solve(attrs.evolve(FIELD, standoff=0.1), method=doing(bool, needs=("hull",)))


@pytest.mark.parametrize(
    ("action", "check"),
    [
        (bool, "stops_with_a_legal_layout"),
        pytest.param(
            lambda p: [p.score(np.ones((999, len(p.roles), 2)) * 9) for _ in iter(int, 1)],
            "stops_with_a_legal_layout",
            marks=pytest.mark.slow,
        ),
        (lambda p: p.score(np.random.default_rng().uniform(8, 9, (len(p.roles), 2))), "repeats_with_its_seed"),
    ],
)
def test_the_kit_catches_a_useless_method(action, check):
    method = doing(action)
    with pytest.raises(testing.CheckFailed, match="Doing"):
        next(one for one in testing.checks_for(method) if one.name == check)(method)


RANDOM_SEARCH = """
@attrs.frozen
class RandomSearch(msnkit.Method):
    def place(self, problem):
        low, high = problem.box[:2], problem.box[2:]
        while not problem.done:
            layouts = problem.random.uniform(low, high, (64, len(problem.roles), 2))
            problem.score(layouts)

@msnkit.hookimpl
def msnkit_methods():
    return {"random": RandomSearch, "auto": RandomSearch}
"""


@pytest.mark.slow
def test_a_method_from_its_own_package(site):
    site.install("dice", RANDOM_SEARCH)
    assert re.search(r"Methods \(--method\)\n(.*\n)*  random ", site.msnkit("plugins").stdout)
    assert "All checks passed" in site.msnkit("plugins check random").stdout
    site.msnkit("demo --add-sources 3 --method random --gap 0.2 --out r.json")
    found, best = json.loads(Path("r.json").read_text()), json.loads(site.msnkit("demo --add-sources 3 --json").stdout)
    assert (found["settings"]["method"], found["settings"]["versions"]["dice"]) == ("random", "1.0")
    assert best["settings"]["method"] == "msnkit/auto"
    assert found["value"] <= best["value"] <= found["upper_bound"] <= 1.25 * best["value"]
