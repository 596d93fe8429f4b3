import itertools
import signal

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msnkit
from msnkit import testing

fewer = settings(max_examples=max(6, settings().max_examples // 5))


def from_reference(case):
    return msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])


@pytest.mark.parametrize("case", [*oracle.REFERENCE[:2], pytest.param(oracle.REFERENCE[2], marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["auto", "simultaneous"])
def test_two_sources_match_the_reference(case, method):
    result = msnkit.solve(from_reference(case), add_sources=2, method=method, gap=1e-6)
    assert result.value == pytest.approx(case["two_sources_fermi"], abs=1.5e-6)
    assert result.status == "optimal"
    oracle.verify(result, rivals=[case["two_sources_fermi"] - 1e-6])


@pytest.mark.parametrize("method", ["auto", "iterative", "simultaneous"])
@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
@pytest.mark.parametrize("model", oracle.MODELS)
@fewer
@given(scenario=testing.scenarios(max_targets=6), count=st.integers(2, 3))
def test_no_layout_beats_the_bound(method, objective, model, scenario, count):
    options = {"model": model, "objective": objective}
    result = msnkit.solve(scenario, add_sources=count, method=method, gap=0.01, stop="sectors:limit=3000", **options)
    layouts = oracle.tuples(oracle.grid(scenario, 10 if count == 2 else 5, margin=0), count)
    oracle.verify(result, **options, rivals=oracle.score(scenario, layouts, **options))


def test_receivers_are_placed_like_sources():
    case = oracle.REFERENCE[1]
    result = msnkit.solve(msnkit.Scenario(targets=case["targets"], sources=case["receivers"], rho0=1), add_receivers=2)
    assert (len(result.added_sources), len(result.added_receivers)) == (0, 2)
    assert result.value == pytest.approx(case["two_sources_fermi"], rel=1.01e-3)


@pytest.mark.slow
def test_same_input_same_output():
    scenario = msnkit.Scenario(**oracle.uniform(30, 10, 3))
    first, second = (msnkit.solve(scenario, add_sources=4, stop="sectors:limit=40000").to_dict() for _ in range(2))
    assert first | {"seconds": 0} == second | {"seconds": 0}


@pytest.mark.parametrize("method", ["auto", "iterative", "simultaneous"])
@pytest.mark.parametrize("steps", [1, 9])
def test_ctrl_c_gives_a_whole_layout_and_a_valid_bound(method, steps):
    case, calls = oracle.REFERENCE[2], itertools.count(1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = msnkit.solve(
        from_reference(case),
        add_sources=2,
        method=method,
        callback=lambda _: next(calls) == steps and signal.raise_signal(signal.SIGINT),
    )
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert (result.stop_reason, result.status, len(result.added_sources)) == ("interrupt", "feasible", 2)
    oracle.verify(result, rivals=[case["two_sources_fermi"]])


@pytest.mark.parametrize("model", ["fermi", "definite"])
def test_no_time_at_all_still_gives_a_valid_answer(model):
    case = oracle.REFERENCE[2]
    result = msnkit.solve(from_reference(case), add_sources=2, model=model, time_limit=1e-9)
    assert result.stop_reason == "time limit"
    oracle.verify(result, model, rivals=[case["two_sources_fermi"]])
