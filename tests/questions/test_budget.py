import oracle
import pytest

import msnkit


@pytest.mark.slow
def test_a_budget_picks_the_mix():
    # Far apart, each target needs a sensor on it, and then any one partner will do.
    scenario = msnkit.Scenario(targets=[(30 * t, 0) for t in range(9)], rho0=1)
    options = {"model": "definite", "objective": "total"}
    result = msnkit.solve(scenario, budget=0.9, source_cost=0.3, receiver_cost=0.1, **options)
    mixes = [(mix["sources"], mix["receivers"], mix["value"]) for mix in result.to_dict()["mixes"]]
    assert mixes == [(1, 6, 7), (2, 3, 5)]
    assert (len(result.added_sources), len(result.added_receivers), result.upper_bound) == (1, 6, 7)
    oracle.verify(result, **options)


def test_mixes_left_untried_get_a_valid_bound_and_no_search():
    scenario = msnkit.Scenario(targets=[(30 * t, 0) for t in range(9)], rho0=1)
    options = {"model": "definite", "objective": "total"}
    result = msnkit.solve(scenario, budget=8, source_cost=1, receiver_cost=1, time_limit=1e-9, **options)
    assert [mix.tried for mix in result.mixes].count(True) == 1
    assert all(mix.value <= result.value and mix.upper_bound >= 8 for mix in result.mixes)
    assert "Only 1 of 7 mixes were tried" in str(result)
    oracle.verify(result, **options, rivals=[8])


def test_ctrl_c_ends_a_budget_of_hundreds_of_mixes():
    steps = []

    def interrupt(progress):
        steps.append(progress)
        raise KeyboardInterrupt

    scenario = msnkit.Scenario(**oracle.uniform(50, 0))
    result = msnkit.solve(scenario, budget=400, source_cost=1, receiver_cost=1, callback=interrupt)
    assert (result.stop_reason, len(result.mixes), sum(mix.tried for mix in result.mixes)) == ("interrupt", 399, 1)
    assert len(steps) < 5
