import attrs
import numpy as np
import oracle
import pytest
from hypothesis import given

import msnkit
from msnkit import testing


@pytest.mark.parametrize("model", oracle.MODELS)
@given(scenario=testing.scenarios(), extra=testing.point_sets(min_size=2, max_size=2))
def test_submodularity(model, scenario, extra):
    """B12."""

    def value(*more):
        sources = np.vstack([scenario.sources, (9, 9), *more])
        return msnkit.evaluate(attrs.evolve(scenario, sources=sources), model=model).value

    assert value(*extra) - value(extra[0]) <= value(extra[1]) - value() + 1e-12


@pytest.mark.parametrize(
    ("seed", "count", "gap"),
    [
        (0, 2, 1e-3),
        (1, 3, 0.05),
        pytest.param(2, 3, 0.01, marks=pytest.mark.slow),
    ],
)
def test_greedy_bound_is_within_the_corrected_factor_and_auto_is_no_worse(seed, count, gap):
    scenario = msnkit.Scenario(**oracle.uniform(40, 20, seed))
    greedy, auto = (msnkit.solve(scenario, add_sources=count, method=m, gap=gap) for m in ("iterative", "auto"))
    assert greedy.upper_bound <= greedy.value / (1 - (1 - (1 - gap) / count) ** count) * (1 + 1e-9)
    assert greedy.value <= auto.value <= auto.upper_bound <= greedy.upper_bound
    assert (greedy.status, greedy.stop_reason, auto.status) == ("feasible", "method finished", "optimal")


def test_the_papers_factor_is_not_applied_to_max_min():
    # Greedy puts its first source between the two targets, which is useless.
    scenario = msnkit.Scenario(targets=[(0, 0), (20, 0)], receivers=[(0, 1), (20, 1)], rho0=1)
    greedy, auto = (msnkit.solve(scenario, add_sources=2, objective="min", method=m) for m in ("iterative", "auto"))
    best = oracle.score(scenario, scenario.targets, objective="min")
    assert 1.582 * greedy.value < best <= greedy.upper_bound
    assert auto.value == pytest.approx(best, rel=1e-3)


def test_greedy_discounts_what_is_already_likely_detected():
    scenario = msnkit.Scenario(targets=[(0, 0), (20, 0)], receivers=[(0, 1), (20, 1)], weights=[3, 1], rho0=1)
    assert msnkit.solve(scenario, add_sources=2, method="iterative").added_sources.tolist() == [[0, 0], [20, 0]]


def test_sources_placed_with_no_effort_left_are_spread_out():
    scenario = msnkit.Scenario(**oracle.uniform(400, 20, side=40))
    result = msnkit.solve(scenario, add_sources=30, stop="sectors:limit=1")
    assert result.value >= oracle.score(scenario, scenario.targets[:30])
