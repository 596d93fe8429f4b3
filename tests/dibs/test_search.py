import itertools
import math
import statistics

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msnkit
from msnkit import testing

every_model = pytest.mark.parametrize("model", oracle.MODELS)
every_objective = pytest.mark.parametrize("objective", oracle.OBJECTIVES)


def from_reference(case):
    return msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])


@pytest.mark.parametrize("case", oracle.REFERENCE)
@every_model
def test_reference_optima(case, model):
    known = case["one_source"].get(model, case["definite_targets_detected"]["1"] / len(case["targets"]))
    result = msnkit.DiBS(model=model, termination="gap:gap=1e-8").solve(from_reference(case))
    assert result.value == pytest.approx(known, abs=2e-8)
    assert (result.status, result.stop_reason) == ("optimal", "gap")
    oracle.verify(result, model, rivals=[known - 1e-8])


@pytest.mark.slow
@every_model
@every_objective
@given(scenario=testing.scenarios(crowded=True), gap=st.sampled_from([0.2, 1e-3, 1e-7]))
def test_no_position_beats_the_bound(model, objective, scenario, gap):
    solver = msnkit.DiBS(model=model, objective=objective, termination=[f"gap:gap={gap}", "sectors:limit=5000"])
    rivals = oracle.score(scenario, oracle.grid(scenario, 20)[:, None], model=model, objective=objective)
    oracle.verify(solver.solve(scenario), model, objective, rivals)


@every_model
@every_objective
@given(scenario=testing.scenarios(crowded=True), sectors=testing.sectors())
def test_no_point_of_a_sector_beats_its_bound(model, objective, scenario, sectors):
    """B2 and B3."""
    from msnkit.testing.scoring_checks import no_point_beats_its_bound

    solver = msnkit.DiBS(model=model, objective=objective)
    no_point_beats_its_bound(solver.model, solver.objective, scenario, sectors)


@every_model
@given(scenario=testing.scenarios(), positions=testing.point_sets())
def test_theorem_1(model, scenario, positions):
    """B1."""
    from msnkit.geometry.hull import Hull

    outside = 3 * positions + 0.0123
    inside = Hull(scenario.targets).project(outside)
    before, after = (oracle.probabilities(scenario, p[:, None], model=model) for p in (outside, inside))
    assert (after >= before * (1 - 1e-9)).all()


@pytest.mark.slow
@every_model
@every_objective
@given(
    seed=st.integers(0, 999),
    angle=st.floats(0, math.tau),
    scale=st.sampled_from([1e-4, 1.0, 1852.0]),
    shift=st.sampled_from([(0, 0), (-31.7, 8), (500.0, 6200.0)]),
)
def test_moving_rotating_and_rescaling_changes_nothing(model, objective, seed, angle, scale, shift):
    plain = oracle.uniform(7, 3, seed, side=4)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    moved = {name: (plain[name] @ turn + shift) * scale for name in ("targets", "receivers")}
    solver = msnkit.DiBS(model=model, objective=objective, termination="gap:gap=1e-4")
    first, second = solver.solve(msnkit.Scenario(**plain)), solver.solve(msnkit.Scenario(**moved, rho0=scale))
    assert second.value == pytest.approx(first.value, rel=1.01e-4)
    back = (second.added_sources / scale - shift) @ turn.T
    assert oracle.score(first.scenario, back, model=model, objective=objective) == pytest.approx(first.value, rel=2e-4)


@pytest.mark.parametrize("split", ["quarters", "halves", "square"])
@pytest.mark.parametrize("method", ["center", "corners", "corners+center", "targets", "local", ["corners", "targets"]])
@pytest.mark.parametrize("tuned", [True, False])
def test_every_assembly_reaches_the_optimum(split, method, tuned):
    case, gap = oracle.REFERENCE[1], 1e-6 if tuned else 0.03
    solver = msnkit.DiBS(split=split, lower_bound=method, termination=f"gap:gap={gap}", tuned=tuned)
    result, known = solver.solve(from_reference(case)), case["one_source"]["fermi"]
    assert result.status == "optimal"
    assert known * (1 - gap) - 1e-8 <= result.value <= known + 1e-8 <= result.upper_bound + 2e-8


def test_untuned_search_is_the_papers_algorithm_step_for_step():
    # Targets in the corners make the hull the whole rectangle, so that no sector is dropped.
    given = oracle.uniform(12, 5)
    given["targets"] = targets = np.vstack([given["targets"], [(0, 0), (10, 0), (0, 10), (10, 10)]])
    scenario = msnkit.Scenario(**given)

    def bound(low, high):
        d = np.linalg.norm(np.clip(targets, low, high) - targets, axis=1)[:, None]
        return (
            1 - np.prod(1 - oracle.MODELS["fermi"](np.sqrt(d * oracle.apart(targets, scenario.receivers))), 1)
        ).mean()

    steps = []
    paper = msnkit.DiBS(split="quarters", lower_bound="center", termination="gap:gap=0.05", tuned=False, rotate=False)
    paper.solve(scenario, callback=steps.append)
    sectors = [(np.zeros(2), np.full(2, 10.0))]
    for step in steps:
        low, high = sectors.pop(int(np.argmax([bound(*sector) for sector in sectors])))
        assert step.upper_bound == pytest.approx(bound(low, high), rel=1e-6)
        half = (high - low) / 2
        sectors += [(low + half * at, low + half * at + half) for at in itertools.product((0, 1), repeat=2)]
    assert len(steps) > 10
    assert steps[-1].sectors == 4 * len(steps) - 3


def test_second_order_bound_needs_few_sectors():
    results = [msnkit.solve(msnkit.Scenario(**oracle.uniform(120, 60, seed)), gap=1e-6) for seed in range(7)]
    assert all(result.gap <= 1e-6 for result in results)
    assert statistics.median(result.sectors for result in results) <= 1500


AWKWARD = {
    "one target": {"targets": [(2, 3)], "receivers": [(0, 0)]},
    "two targets": {"targets": [(0, 0), (1.5, 1)], "receivers": [(1, 0)]},
    "collinear": {"targets": [(t, 0.3 * t) for t in range(6)], "receivers": [(1, 1), (4, 0)]},
    "vertical": {"targets": [(1, t) for t in range(4)], "receivers": [(0.3, 1.1)]},
    "repeated": {"targets": [(1, 1)] * 20 + [(2, 2)] * 3, "receivers": [(0, 1.2)] * 2},
    "all the same": {"targets": [(1, 1)] * 60, "receivers": [(0, 1.2)] * 60},
    "receiver on a target": {"targets": [(0, 0), (3, 1), (5, 5)], "receivers": [(5, 5), (1, 1)]},
    "zero weights": {"targets": [(0, 0), (3, 1), (9, 9)], "receivers": [(1, 1)], "weights": [1, 2, 0]},
    "UTM": {
        "targets": [(512000.1, 6251000.7), (514000.3, 6250300.2), (513100.9, 6254000.4)],
        "receivers": [(513000, 6251000)],
        "rho0": 1200,
    },
    "far out of range": {"targets": [(0, 0), (1e5, 3e4), (-7e4, 1e5)], "receivers": [(1e6, 1e6)]},
    "all well in range": {"targets": [(0, 0), (1e-5, 0), (0, 2e-5)], "receivers": [(1e-5, 1e-5)]},
    "deployed source": {"targets": [(0, 0), (4, 0)], "receivers": [(0, 1), (4, 1)], "sources": [(0, 0.2)]},
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("method", ["auto", "simultaneous"])
@every_model
@every_objective
def test_awkward_input(name, method, model, objective):
    scenario = msnkit.Scenario(**{"rho0": 1.0, **AWKWARD[name]})
    result = msnkit.solve(scenario, model=model, objective=objective, method=method)
    rivals = oracle.score(scenario, oracle.grid(scenario)[:, None], model=model, objective=objective)
    oracle.verify(result, model, objective, rivals)
    assert result.status == "optimal"


def test_a_sector_too_small_to_split_keeps_its_bound():
    # The discs have radii 1 and 2 and touch only at (1, 0), a third of the way along: no center ever lands there.
    scenario = msnkit.Scenario(targets=[(0, 0), (3, 0)], receivers=[(0, 1), (3, 0.5)], rho0=1)
    result = msnkit.DiBS(model="definite", objective="total", lower_bound="center").solve(scenario)
    assert oracle.score(scenario, [(1, 0)], model="definite", objective="total") == 2
    assert (result.value, result.status, result.stop_reason) == (1, "feasible", "sector size")
    assert result.upper_bound >= 2
    assert "not reached" in str(result) or "unproved" in str(result)
    assert msnkit.solve(scenario, model="definite", objective="total").added_sources.tolist() == [[1, 0]]


def test_tiny_probabilities_survive():
    result = msnkit.solve(msnkit.Scenario(targets=[(-9, 0), (9, 0)], receivers=[(0, 0)], rho0=1), objective="min")
    assert result.value == pytest.approx(1e-32, rel=1e-3, abs=0)
    assert result.status == "optimal"


def test_max_min_closes_in_the_far_tail_where_tables_are_coarse():
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(60, 30, 4, side=100)), objective="min", stop="sectors")
    assert (result.status, result.value < 1e-100) == ("optimal", True)
    oracle.verify(result, objective="min")


def test_a_distant_outlier_does_not_blunt_the_search():
    scenario = msnkit.Scenario(targets=[(0, 0), (1.3, 0.2), (0.4, 1.1), (1e9, 1e9)], receivers=[(1, 1)], rho0=1)
    assert msnkit.solve(scenario, model="exponential", objective="covered:p=0.55").value == 0.75


def test_exponential_model_halves_exactly():
    scenario = msnkit.Scenario(targets=[(0, 0)], sources=[(30, 0)], receivers=[(0, 30)], rho0=1)
    assert msnkit.evaluate(scenario, model="exponential").value == pytest.approx(2.0**-30, rel=1e-12, abs=0)


def test_an_optimum_on_a_target_is_exactly_on_it():
    targets = np.array([(512000.1, 6251000.7), (612000.3, 6290300.2), (540000.9, 6354000.4)]) + 1 / 3
    scenario = msnkit.Scenario(targets=targets, receivers=[(0, 0)], weights=[1, 5, 1], rho0=100)
    assert msnkit.solve(scenario, gap=1e-10).added_sources.tolist() == [targets[1].tolist()]


def test_rotation_fits_the_first_sector_to_the_targets():
    scenario = msnkit.Scenario(targets=[(0, 0), (4, 4), (3, 5), (-1, 1)], receivers=[(1, 2)], rho0=1)
    areas = [oracle.shapely.Polygon(msnkit.solve(scenario, rotate=r).searched[0]).area for r in (True, False)]
    assert areas == pytest.approx([8, 25])


@pytest.mark.parametrize(
    ("stop", "reason"),
    [("edge:length=0.5", "sector size"), ("sectors:limit=30", "sector budget"), ("time:seconds=1e-9", "time limit")],
)
def test_stopping_early_leaves_a_valid_bound(stop, reason):
    case = oracle.REFERENCE[2]
    result = msnkit.solve(from_reference(case), stop=stop)
    assert (result.status, result.stop_reason) == ("feasible", reason)
    oracle.verify(result, rivals=[case["one_source"]["fermi"]])


def test_progress_only_ever_closes():
    steps = []
    result = msnkit.solve(from_reference(oracle.REFERENCE[2]), callback=steps.append)
    for early, late in itertools.pairwise(steps):
        assert early.value <= late.value <= late.upper_bound <= early.upper_bound
    assert (steps[-1].sectors, steps[-1].upper_bound) == (result.sectors, result.upper_bound)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["mean", "min"])
def test_large_batches_give_the_same_answer_on_any_number_of_threads(monkeypatch, objective):
    scenario, results = msnkit.Scenario(**oracle.uniform(9000, 12)), []
    for threads in ("1", "3"):
        monkeypatch.setenv("MSNKIT_THREADS", threads)
        results.append(msnkit.solve(scenario, objective=objective, gap=0.01))
    assert len({(result.value, result.upper_bound, result.sectors) for result in results}) == 1
    near = results[0].added_sources + np.random.default_rng(0).normal(0, 0.1, (60, 1, 2))
    oracle.verify(results[0], objective=objective, rivals=oracle.score(scenario, near, objective=objective))
