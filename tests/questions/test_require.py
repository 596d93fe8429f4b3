import collections
import itertools

import attrs
import numpy as np
import oracle
import pytest
from scipy.spatial.distance import pdist

import msnkit
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.run.clock import Clock


def from_reference(case):
    return msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])


@pytest.mark.parametrize(("required", "count"), [(31, 1), (32, 2), (49, 2), (50, 3)])
def test_require_finds_the_fewest_sources(required, count):
    result = msnkit.solve(from_reference(oracle.REFERENCE[2]), require=required, model="definite", objective="total")
    assert len(result.added_sources) == result.necessary == count
    assert result.value >= required


def test_require_under_a_diffuse_model():
    case = oracle.REFERENCE[1]
    result = msnkit.solve(from_reference(case), require=case["two_sources_fermi"] + 0.01, gap=0.01)
    assert result.to_dict()["require"] == {"value": result.required, "sources": 3, "necessary": 3, "met": True}
    oracle.verify(result)


def test_require_stopped_early_says_it_was_not_met():
    result = msnkit.solve(from_reference(oracle.REFERENCE[2]), require=0.95, stop="sectors:limit=100")
    assert (result.to_dict()["require"]["met"], result.stop_reason) == (False, "sector budget")
    assert "stopped before reaching 0.95" in str(result)


def test_greedy_makes_progress_where_no_single_source_helps():
    scenario = msnkit.Scenario(targets=[(0, 0), (10, 0)], receivers=[(0, 1), (10, 1)], rho0=1)
    assert len(msnkit.solve(scenario, require=1, objective="min", model="definite", method="iterative").added) == 2


def test_require_that_is_already_met():
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(0, 0.1)], sources=[(0.1, 0)], rho0=1)
    result = msnkit.solve(scenario, require=0.9)
    assert (len(result.added_sources), result.necessary) == (0, 0)


def test_require_out_of_reach_names_the_targets():
    scenario = msnkit.Scenario(targets=[(0, 0), (9, 0)], target_ids=["near", "far"], receivers=[(0, 1)], rho0=1)
    with pytest.raises(msnkit.InputError, match=r"fall short: far \(probability 0, weight 1\)\."):
        msnkit.solve(attrs.evolve(scenario, standoff=0.5), require=0.9, model="definite")
    with pytest.raises(msnkit.InputError, match="only 1 with every target detected"):
        msnkit.solve(scenario, require=90)


@pytest.mark.parametrize("limit", [1e-9, 0.003, 0.02, 0.1])
@pytest.mark.parametrize("objective", ["mean", "covered:p=0.6"])
def test_a_short_limit_neither_inflates_the_count_nor_denies_the_value(limit, objective, monkeypatch):
    monkeypatch.setattr(Clock, "seconds", property(lambda clock: clock.work / WORK_PER_SECOND))  # So that it repeats.
    scenario = msnkit.Scenario(**oracle.uniform(300, 60))
    enough = float(oracle.score(scenario, [(2, 2), (5, 8), (8, 3)], objective=objective))
    result = msnkit.solve(scenario, require=enough, objective=objective, time_limit=limit)
    assert len(result.added) <= 3
    assert result.necessary <= 3
    assert result.met or (result.stop_reason == "time limit" and "because of a limit (time limit)" in str(result))
    oracle.verify(result, objective=objective)


def test_counts_that_get_no_effort_are_still_no_worse_than_greedy(monkeypatch):
    monkeypatch.setattr("msnkit.questions.require._ONE_SIDED", 0.0)
    monkeypatch.setattr("msnkit.questions.require._CHEAPER_MIXES", 0.0)
    scenario = msnkit.Scenario(**oracle.uniform(300, 60))
    result = msnkit.solve(scenario, require=float(oracle.score(scenario, [(2, 2), (5, 8), (8, 3)])), gap=0.1)
    assert result.met
    assert len(result.added) <= 3


def test_a_value_that_is_reached_exactly_is_met():
    class Plateau(msnkit.SensorModel):
        def probability(self, rho):
            return np.where(rho <= 2, 0.25, 0.0)

    result = msnkit.solve(msnkit.Scenario(targets=[(0, 0)], receivers=[(1, 0)], rho0=1), model=Plateau(), require=0.25)
    assert (result.met, len(result.added)) == (True, 1)


def on_sites(seed, **more):
    random = np.random.default_rng(seed)
    return msnkit.Scenario(targets=random.uniform(0, 5, (8, 2)), sites=random.uniform(0, 5, (4, 2)), rho0=1.5, **more)


def best_of_each_mix(scenario, most_receivers):
    """By brute force over the sites."""

    def subsets(most, deployed):
        every = (some for size in range(most + 1) for some in itertools.combinations(scenario.sites, size))
        return [some for some in every if (pdist(np.reshape([*some, *deployed], (-1, 2))) >= scenario.separation).all()]

    best = collections.defaultdict(float)
    for sources, receivers in itertools.product(subsets(4, [])[1:], subsets(most_receivers, scenario.receivers)):
        value = oracle.score(scenario, np.reshape(sources, (-1, 2)), np.reshape(receivers, (-1, 2)))
        best[len(sources), len(receivers)] = max(best[len(sources), len(receivers)], float(value))
    return best


@pytest.mark.parametrize("separation", [0, 1.5])
@pytest.mark.parametrize("costs", [None, (1, 1), (2.5, 0.7), (1, 3)])
@pytest.mark.parametrize("seed", range(2))
def test_the_cost_and_its_bound_match_brute_force(seed, costs, separation):
    """B24."""
    scenario = on_sites(seed, separation=separation, receivers=[(2, 2)])
    best = best_of_each_mix(scenario, most_receivers=4 if costs else 0)
    for required in np.array([0.5, 0.8, 0.999]) * max(best.values()):
        least = min(np.dot(mix, costs or (1, 0)) for mix, value in best.items() if value >= required)
        if costs:
            result = msnkit.solve(scenario, require=required, source_cost=costs[0], receiver_cost=costs[1])
            assert (result.cost, result.necessary_cost) == pytest.approx((least, least))
        else:
            result = msnkit.solve(scenario, require=required)
            assert len(result.added) == result.necessary == least
        assert result.met


def test_a_requirement_with_no_room_for_one_source_says_so():
    scenario = msnkit.Scenario(**oracle.uniform(5, 2, side=2), sources=[(0, 0)], sites=[(0, 1)], separation=2)
    with pytest.raises(msnkit.InputError, match=r"No room was found for 1 new sensor, given .*separation"):
        msnkit.solve(scenario, require=1.001 * float(msnkit.evaluate(scenario).value))


def test_an_unmet_requirement_names_its_limit_though_the_layout_is_the_best_of_its_count():
    scenario = msnkit.Scenario(**oracle.uniform(12, 4, side=6), lose=1)
    result = msnkit.solve(scenario, require=0.3, time_limit=1e-9)
    assert (result.met, result.status, result.stop_reason) == (False, "optimal", "time limit")
