"""Any formula gets every question answered, with a valid bound."""

import inspect
import json
import math

import attrs
import formulas
import numpy as np
import oracle
import pytest
import scipy.special
import shapely
from formulas import Absorbing, Beam, Rippled
from hypothesis import given, settings
from hypothesis import strategies as st

import msnkit
from msnkit import testing

every_formula = pytest.mark.parametrize("model", [Absorbing(), Rippled(), Beam()], ids=lambda m: type(m).__name__)
fewer = settings(max_examples=max(6, settings().max_examples // 4))


def field(targets=14, receivers=5, seed=0, **more):
    headings = np.random.default_rng(seed).uniform(0, 360, targets)
    return msnkit.Scenario(**oracle.uniform(targets, receivers, seed, side=6) | {"headings": headings} | more)


def on_grid(scenario, count, size, **options):
    points = oracle.grid(scenario, size, margin=1.5)
    return oracle.score(scenario, oracle.tuples(points[oracle.legal(scenario, points)], count), **options)


@testing.parametrize_with_checks([Absorbing(), Rippled(), Beam()])
def test_they_conform(strategy, check):
    check(strategy, examples=20)


@pytest.mark.slow
@every_formula
@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
@fewer
@given(scenario=testing.scenarios(crowded=True), headings=st.sampled_from([1, 3]))
def test_one_source(model, objective, scenario, headings):
    """B5 and B6."""
    scenario, options = attrs.evolve(scenario, headings=headings), {"model": model, "objective": objective}
    result = msnkit.solve(scenario, gap=0.03, stop="sectors:limit=4000", **options)
    oracle.verify(result, **options, rivals=on_grid(scenario, 1, 15, **options))


@every_formula
@pytest.mark.parametrize(
    "sea",
    [
        {},
        {"headings": 4},
        {"direct_blast": 0.15},
        {"terrain": shapely.box(2, 2, 3, 5), "standoff": 0.3},
        {"target_ranges": np.linspace(0.6, 1.5, 14), "receiver_ranges": [0.5, 1, 1, 2, 1.3]},
    ],
    ids=lambda sea: "+".join(sea),
)
def test_one_source_is_proved_in_any_sea(model, sea):
    result = msnkit.solve(field(**sea), model=model, gap=0.01)
    assert result.status == "optimal"
    oracle.verify(result, model, rivals=on_grid(result.scenario, 1, 40, model=model))


@every_formula
def test_a_receiver_is_placed_as_a_receiver(model):
    scenario = field(receivers=0, sources=[(1, 1), (4, 5)])
    result = msnkit.solve(scenario, add_receivers=1, model=model, gap=0.01)
    assert result.status == "optimal"
    oracle.verify(result, model, rivals=oracle.score(scenario, (), oracle.grid(scenario)[:, None], model))


@every_formula
def test_many_partners_are_sifted_or_tabled_and_still_close(model):
    result = msnkit.solve(field(60, 40, rho0=0.5), model=model, gap=0.03)
    assert result.status == "optimal"
    oracle.verify(result, model, rivals=on_grid(result.scenario, 1, 25, model=model))


@pytest.mark.slow
@every_formula
@pytest.mark.parametrize("headings", [{}, {"headings": 3}])
@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
def test_the_certificate_holds_for_two_sources(model, headings, objective):
    from msnkit.proofs.ceiling import ceiling
    from msnkit.proofs.certificate import Certificate
    from msnkit.questions.solver import run_of

    scenario = field(**headings)
    solver = msnkit.DiBS(model=model, objective=objective, termination=["gap:gap=0.05", "sectors:limit=20000"])
    run = run_of(solver, scenario).about([0, 0])
    run.offer(scenario.targets[:2])
    Certificate(run).tighten()
    assert on_grid(scenario, 2, 14, model=model, objective=objective).max() <= run.bound.value
    assert run.bound.value < 0.95 * ceiling(run) or objective != "mean"


@pytest.mark.slow
@every_formula
@pytest.mark.parametrize("question", [{"add_sources": 3}, {"add_sources": 1, "add_receivers": 1}, {"require": 0.3}])
def test_every_question(model, question):
    result = msnkit.solve(field(), model=model, time_limit=0.6, **question)
    random = np.random.default_rng(0).uniform(0, 6, (3000, len(result.added), 2))
    sources = len(result.added_sources)
    oracle.verify(result, model, rivals=oracle.score(result.scenario, random[:, :sources], random[:, sources:], model))


def test_a_ring_far_outside_the_hull_is_found():
    model = formulas.of(lambda pair: 0.8 * np.exp(-(((pair.d_ts - 40) / 2) ** 2)))
    result = msnkit.solve(msnkit.Scenario(targets=[(0, 0), (0, 1)], receivers=[(1, 0)], rho0=1), model=model, gap=0.01)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.8, rel=0.01))


def test_the_rim_stands_for_everything_beyond_it():
    far = formulas.of(lambda pair: np.where(pair.d_ts > 1e9, 0.9, 0.1 * np.exp(-pair.d_ts)))
    loss = type("Far", (Rippled,), {"transmission_loss": lambda _, d: np.where(d > 1e9, -30.0, 20 * np.log10(d + 1))})()
    for model in (far, loss):
        scenario = field(60, 30)
        result = msnkit.solve(scenario, model=model, stop="sectors:limit=2000")
        assert result.upper_bound >= oracle.score(scenario, [(2e9, 0)], model=model) > result.value


def test_a_model_that_falls_with_range_keeps_to_the_hull_and_gets_nlp():
    falling = type("Falling", (Absorbing,), {"falls_with_range": True})()
    plain, declared = (msnkit.solve(field(), model=model, gap=0.01) for model in (Absorbing(), falling))
    assert declared.value == pytest.approx(plain.value, rel=0.01)
    oracle.verify(msnkit.solve(field(), model=falling, method="nlp", time_limit=0.2), falling)


@pytest.mark.parametrize("method", ["nlp", "exact", "inlp"])
def test_a_method_that_cannot_serve_refuses_by_name(method):
    with pytest.raises(msnkit.InputError, match=f"'{method}' cannot honour a sensor model that may rise"):
        msnkit.solve(field(), model=Absorbing(), method=method)


def test_aspect_needs_headings():
    with pytest.raises(msnkit.InputError, match="depends on the targets' headings"):
        msnkit.solve(field(headings=None), model=Beam())


def bessel(pair):
    return 0.9 * scipy.special.i0e(pair.d_ts * pair.d_tr) ** 4


@pytest.mark.slow
def test_an_authors_own_bound():
    def upper_bound(_, pair):
        return 0.9 * scipy.special.i0e(pair.d_ts.low * pair.d_tr.low) ** 4

    model = formulas.of(bessel, upper_bound=upper_bound)
    testing.check_strategy(model)
    result = msnkit.solve(field(), model=model, gap=0.01)
    assert result.status == "optimal"
    oracle.verify(result, model, rivals=on_grid(result.scenario, 1, 30, model=model))


def doubled_in_place(pair):
    d = pair.d_ts
    d *= 2
    return np.exp(-d)


#: Each with the check that must catch it, and what is said.
FAULTY = {
    "unsupported": (formulas.of(bessel), "bounds_hold", "uses the function i0e, which msnkit cannot bound"),
    "math": (formulas.of(lambda p: math.exp(-p.d_ts)), "probabilities_in_range", "TypeError"),
    "array": (formulas.of(lambda p: np.asarray(np.exp(-p.rho))), "bounds_hold", "conversion to an array"),
    "batch": (formulas.of(lambda p: np.exp(-p.d_ts / (1 + p.d_tr.max()))), "bounds_hold", r"\.max"),
    "above one": (formulas.of(lambda p: 1.5 * np.exp(-p.rho)), "probabilities_in_range", r"outside \[0, 1\]"),
    "misspelt": (formulas.of(lambda p: np.exp(-p.d_st)), "probabilities_in_range", "no 'd_st'; it has d_ts"),
    "in place": (formulas.of(doubled_in_place), "probabilities_in_range", "read-only"),
    "low bound": (
        formulas.of(lambda p: np.exp(-p.d_ts), upper_bound=lambda _, p: np.exp(-p.d_ts.high)),
        "bounds_hold",
        "above its upper bound",
    ),
    "rises": (
        formulas.of(lambda p: np.exp(-((p.d_tr - 1) ** 2)), falls_with_range=True),
        "model_declarations_hold",
        "rises with range",
    ),
    "angles": (
        formulas.of(lambda p: p.bistatic_angle / 4, falls_with_range=True),
        "model_declarations_hold",
        "but uses bistatic_angle",
    ),
    "curve": (
        type("Formula", (Rippled,), {"probability": lambda _, excess: np.exp(-(excess**2))})(),
        "model_declarations_hold",
        "rises",
    ),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_formula_is_caught_by_the_kit_and_refused_by_solve(name):
    model, wanted, message = FAULTY[name]
    with pytest.raises(testing.CheckFailed, match=f"Formula .*{message}"):
        next(check for check in testing.checks_for(model) if check.name == wanted)(model)
    with pytest.raises(msnkit.PluginError, match=f"Formula .*{message}"):
        msnkit.solve(field(), model=model)


def test_the_kit_catches_a_bound_that_never_tightens():
    with pytest.raises(testing.CheckFailed, match="however small the sectors"):
        testing.check_strategy(formulas.of(lambda p: np.exp(-p.d_ts), upper_bound=lambda _, p: 1.0))


@pytest.mark.slow
def test_from_its_own_package(site):
    hook = '\n@msnkit.hookimpl\ndef msnkit_sensor_models():\n    return {"absorbing": Absorbing}\n'
    site.install("lossy", "import scipy.special\n" + inspect.getsource(Absorbing) + hook)
    assert "All checks passed" in site.msnkit("plugins check absorbing").stdout
    assert (
        json.loads(site.msnkit("demo --model absorbing:absorption=2 --json --plot m.png").stdout)["status"] == "optimal"
    )
    site.msnkit("demo --save field")
    assert (
        "optimal"
        in site.msnkit(
            "sweep --config field/demo.toml --model absorbing --vary model.absorption=0 --gap 0.05 --out s.csv"
        ).stdout
    )
