"""The separated bound and branching, each alone, against layouts that are found without them."""

import attrs
import formulas
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import msnkit
from msnkit.basics.meter import Meter
from msnkit.basics.sums import rounding_to_sums
from msnkit.detection.laws.radial import ByRange
from msnkit.dibs.rewards import Expected
from msnkit.proofs.catalogue import PROOFS
from msnkit.proofs.decoupling import line_above, power_law
from msnkit.proofs.relaxations import Quotas, Tangents
from msnkit.questions.choices import chosen
from msnkit.questions.solver import run_of
from msnkit.strategies import registry

SEAS = {
    "deployed": {"sources": [(0.5, 3.0)], "receivers": [(3.0, 0.5), (2.0, 2.0)]},
    "zone": {"keep_out": shapely.box(1, 1, 3, 3), "standoff": 0.1},
    "blast": {"direct_blast": 0.1},
    "land": {"terrain": shapely.box(1.9, 0.5, 2.1, 3)},
    "drift": {"drift": 0.2},
    "days": {"range_factors": (0.6, 1.4)},
    "lose": {"lose": 1},
    "own": {"target_ranges": [1, 2, 0.5, 1, 1, 1.5]},
    "tracks": {"tracks": np.random.default_rng(0).uniform(0, 4, (6, 2, 2)), "targets": None},
}


def proved(name, scenario, kinds, seconds, start=None, **strategies):
    run = run_of(msnkit.DiBS(**strategies), scenario).about(kinds)
    if start is not None:
        run.offer(start)
    proof = PROOFS[name](run)
    if proof.obstacle() is None:
        with run.clock.share(1, seconds):
            proof.tighten()
    return run.bound.value


def best_found(scenario, sources, receivers, model, objective):
    points = oracle.grid(scenario, 12, 0.3)
    points = np.vstack([points, np.tile(oracle.pings(scenario)[0], (12, 1))])
    points, random = points[oracle.legal(scenario, points)], np.random.default_rng(0)
    layouts = points[random.integers(len(points), size=(600, sources + receivers))]
    for _ in range(10):
        scores = oracle.score(scenario, layouts[:, :sources], layouts[:, sources:], model, objective)
        layouts = layouts[np.argsort(-scores)[:6]].repeat(25, axis=0)
        layouts[np.arange(1, 150), random.integers(sources + receivers, size=149)] = random.choice(points, 149)
    return scores.max()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["separated", "branching"])
@given(
    seas=st.sets(st.sampled_from(list(SEAS)), max_size=3),
    seed=st.integers(0, 10**6),
    counts=st.sampled_from([(1, 1), (1, 3), (2, 2), (3, 1)]),
    model=st.sampled_from(["fermi", "fermi", "definite", "exponential", formulas.Rippled()]),
    objective=st.sampled_from(["mean", "total", "covered:p=0.6"]),
)
def test_no_layout_beats_it(name, seas, seed, counts, model, objective):
    random = np.random.default_rng(seed)
    given = {"targets": random.uniform(0, 4, (6, 2)), "weights": random.choice([0.5, 1, 3], 6), "rho0": 0.7}
    for sea in sorted(seas - {"drift"} if isinstance(model, formulas.Rippled) else seas):
        given |= SEAS[sea]
    scenario = msnkit.Scenario(**given)
    bound = proved(name, scenario, [0] * counts[0] + [1] * counts[1], 0.15, model=model, objective=objective)
    assert best_found(scenario, *counts, model, objective) <= bound


@pytest.mark.slow
@pytest.mark.parametrize("name", ["separated", "branching"])
@pytest.mark.parametrize("ranges", [{("A", "B"): 1.0, ("B", "A"): 0.6}, {("A", "A"): 0.5, ("A", "B"): 1.0}])
def test_it_holds_for_buoy_types(name, ranges):
    scenario = msnkit.Scenario(targets=oracle.uniform(9, 0, side=7)["targets"], ranges=ranges)
    found = msnkit.solve(scenario, add={"A": 1, "B": 2}, method="nlp", stop="sectors:limit=3000")
    assert found.value <= proved(name, scenario, [0, 1, 1], 0.3)


@pytest.mark.slow
def test_branching_closes_on_the_optimum_that_a_local_solver_confirms():
    scenario = msnkit.Scenario(**oracle.uniform(12, 0, 1, side=7))
    result = msnkit.solve(scenario, add_sources=1, add_receivers=3, gap=0.01)
    starts = np.random.default_rng(0).choice(scenario.targets, (12, 4))

    def loss(z):
        return -oracle.score(scenario, z[:2].reshape(1, 2), z[2:].reshape(3, 2))

    oracle.verify(result, rivals=[-minimize(loss, start.ravel()).fun for start in starts])
    assert result.status == "optimal"


@pytest.mark.slow
def test_the_separated_bound_says_something_of_an_area():
    area = msnkit.Scenario(targets=np.mgrid[0.25:20:0.5, 0.25:10:0.5].reshape(2, -1).T, rho0=1.5)
    assert 0.2 < proved("separated", area, [0] * 3 + [1] * 9, 1.5, objective="covered:p=0.9") < 0.55


@pytest.mark.parametrize("model", ["fermi", "definite", "exponential"])
@pytest.mark.parametrize("power", [1.5, 4, 20])
def test_a_power_law_lies_above_the_hazard(model, power):
    """B18."""
    law = ByRange(chosen(registry.MODEL, model), Meter())
    most, remainder = power_law(law, power, 20, 1e-6)
    z = np.append(10 ** np.random.default_rng(0).uniform(-5, 5, 200_000), 1)
    with np.errstate(divide="ignore"):
        hazard = np.minimum(-np.log1p(-oracle.MODELS[model](np.sqrt(z))), 20)
    assert (hazard <= most * z**-power + remainder).all()
    assert (hazard - remainder > 0.98 * most * z**-power).any()


def test_both_inequalities_of_the_separated_bound():
    """B19."""
    random = np.random.default_rng(0)
    u, v, ratio, direct = 10 ** random.uniform(-3, 2, (4, 500_000))
    intercept, slope, _ = line_above(random.random(500_000))
    line = slope * (ratio * u + v / ratio) / 2
    assert (-np.expm1(-u * v - direct) <= intercept + line + (1 - intercept) * direct + 1e-15).all()
    assert (-np.expm1(-u * v) <= intercept + line + 1e-15).all()
    assert line_above(np.zeros(1))[1] ** 2 / 4 == pytest.approx(0.1018, abs=1e-4)
    needed = random.uniform(0.1, 5, 500_000)
    assert ((u * v + direct >= needed) <= (ratio * u + v / ratio) / (2 * np.sqrt(needed)) + direct / needed).all()


def test_the_inequality_in_each_node_of_the_branching():
    """B20."""
    random = np.random.default_rng(0)
    known, *each = 10 ** random.uniform(-3, 1, (4, 50_000, 1))
    total, parameters = known + sum(each), random.random((50_000, 1))
    sums = Tangents(0.0, Expected(np.ones(1), np.zeros(1)).weights), -np.expm1(-total)
    for relaxation, truth in (sums, (Quotas.of(np.ones(1), np.full(1, 2.0)), total >= 2)):
        rest = relaxation.after(known)
        bound = rest.constant(parameters) + sum(rest.reward(parameters).total(hazard) for hazard in each)
        assert (truth[:, 0] <= bound + 1e-14).all()


@pytest.mark.parametrize("weights", [[0.3, 1.7, 2.2, 0], [0.5] * 40 + [1.25] * 30 + list(range(3, 15))])
def test_a_bound_is_rounded_down_to_a_sum_of_weights(weights):
    """B22."""
    sums = {0.0}
    for weight in weights:
        sums |= {round(total + weight, 9) for total in sums}
    bounds = np.append(np.linspace(0, 4.2, 300), sorted(sums)[:9])
    expected = np.array([max(total for total in sums if total <= bound) for bound in bounds])
    rounded = rounding_to_sums(np.array(weights, dtype=float))(bounds)
    assert (rounded >= expected * (1 - 1e-15)).all()
    assert rounded[bounds > 2] == pytest.approx(expected[bounds > 2])


def test_any_number_of_different_weights_may_share_a_step():
    """B22."""
    weights = np.arange(3, 5000) / 4
    assert rounding_to_sums(weights)(7.3) == pytest.approx(7.25)
    assert rounding_to_sums(np.append(weights, 1000 * np.pi))(7.3) == 7.3


def test_weights_whose_ratio_overflows_are_solved_for():
    weights = [1e-300, *np.linspace(1e20, 2e20, 19)]
    scenario = msnkit.Scenario(**oracle.uniform(20, 4, side=6), weights=weights)
    result = msnkit.solve(scenario, add_sources=2, model="definite", objective="total")
    oracle.verify(result, "definite", "total")
    assert result.status == "optimal"


@pytest.mark.slow
def test_a_budget_spends_little_on_a_mix_that_cannot_win():
    scenario, stages = msnkit.Scenario(**oracle.uniform(12, 0, 1, side=7)), []
    asked = {"budget": 7, "source_cost": 3, "receiver_cost": 1, "gap": 0.02}
    result = msnkit.solve(scenario, **asked, callback=lambda progress: stages.append((progress.stage, progress.effort)))
    loser = next(mix for mix in result.mixes if mix.sources == 2)
    assert loser.value < loser.upper_bound * 0.98 < result.value
    assert result.status == "optimal"
    assert ("1 source and 4 receivers, proof by branching") in dict(stages)
    assert 0 < stages[0][1] < stages[-1][1] < 1


@pytest.mark.parametrize(("costs", "mix"), [((5, 1), (1, 3)), ((1, 5), (3, 1))])
def test_the_cheapest_mix_for_a_requirement(costs, mix):
    """Three targets far apart need a sensor each, and one partner between them."""
    scenario = msnkit.Scenario(targets=[(0, 0), (40, 0), (0, 40)], rho0=1, standoff=0.001)
    result = msnkit.solve(scenario, model="definite", require=1, source_cost=costs[0], receiver_cost=costs[1], gap=0.1)
    oracle.verify(result, "definite")
    found = result.to_dict()["require"]
    # One of the three may be the partner itself.
    assert (found["sources"], found["receivers"]) == tuple(min(count, 2) for count in mix)
    assert (found["cost"], found["necessary_cost"], found["met"]) == (7, 7, True)
    assert "less provably cannot" in str(result)


def test_a_requirement_with_costs_that_is_met_already_or_never():
    scenario = msnkit.Scenario(targets=[(0, 0)], sources=[(0, 1)], receivers=[(1, 0)], rho0=1)
    assert msnkit.solve(scenario, require=0.4, source_cost=2, receiver_cost=1).cost == 0
    assert msnkit.solve(scenario, require=0.9, source_cost=2, receiver_cost=1).cost == 1
    with pytest.raises(msnkit.InputError, match="T1"):
        msnkit.solve(attrs.evolve(scenario, standoff=9), require=0.9, source_cost=2, receiver_cost=1)
    with pytest.raises(msnkit.InputError, match="both"):
        msnkit.solve(scenario, require=0.9, source_cost=2)
