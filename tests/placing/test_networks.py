import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import msnkit
from msnkit import testing


def ten_targets(seed):
    return msnkit.Scenario(**oracle.uniform(10, 0, seed, side=6))


def best_pair(scenario, model, objective="mean", count=30):
    points = oracle.grid(scenario, count, margin=0)
    values = []
    for row, source in enumerate(points):
        # With nothing deployed, the two may change places.
        receivers = points if len(scenario.deployed) else points[row:]
        values.append(oracle.score(scenario, [source], receivers[:, None], model, objective).max())
    return max(values)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("model", "gap"), [("fermi", 0.01), ("definite", 0)])
def test_one_source_and_one_receiver_are_proved(seed, model, gap):
    result = msnkit.solve(ten_targets(seed), add_sources=1, add_receivers=1, model=model, gap=gap)
    known = best_pair(result.scenario, model, count=45)
    assert result.status == "optimal"
    assert result.value == pytest.approx(known, rel=2 * gap + 1e-12)
    oracle.verify(result, model, rivals=[known])


@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.6"])
@pytest.mark.parametrize("model", oracle.MODELS)
@settings(max_examples=max(6, settings().max_examples // 5))
@given(scenario=testing.scenarios(max_targets=6), method=st.sampled_from(["auto", "nlp", "simultaneous"]))
def test_extending_a_network_keeps_a_valid_bound(objective, model, scenario, method):
    options = {"model": model, "objective": objective}
    result = msnkit.solve(scenario, add_sources=1, add_receivers=1, method=method, time_limit=0.15, **options)
    oracle.verify(result, **options, rivals=[best_pair(scenario, **options, count=10)])


def test_nlp_stays_in_the_hull_and_claims_no_proof():
    result = msnkit.solve(ten_targets(0), add_sources=1, add_receivers=1, method="nlp")
    hull = shapely.MultiPoint(result.scenario.targets).convex_hull
    assert shapely.distance(hull, shapely.points(result.added.positions)).max() < 1e-4
    assert result.value >= 0.98 * best_pair(result.scenario, "fermi")
    assert (result.status, result.stop_reason) == ("feasible", "method finished")
    assert "unproved" in str(result)
    oracle.verify(result)


def test_a_seed_repeats_a_run_and_auto_beats_random_layouts():
    scenario, steps = msnkit.Scenario(**oracle.uniform(25, 0)), []

    def after_a_while(_):
        steps.append(None)
        if len(steps) % 150 == 0:
            raise KeyboardInterrupt

    def run(seed):
        steps.clear()
        return msnkit.solve(scenario, add_sources=2, add_receivers=4, seed=seed, callback=after_a_while)

    first, again, other = run(1), run(1), run(2)
    assert first.added.positions.tolist() == again.added.positions.tolist() != other.added.positions.tolist()
    layouts = scenario.targets[np.random.default_rng(0).integers(25, size=(20000, 6))]
    assert first.value > oracle.score(scenario, layouts[:, :2], layouts[:, 2:]).max()
    oracle.verify(first)


@pytest.mark.slow
def test_dense_targets_on_nearly_the_longest_line_are_covered():
    """Two sources and six receivers can cover a line of 11.217332 ranges."""
    line = msnkit.Scenario(targets=np.linspace((0, 0), (0.999 * 11.217332, 0), 1001), rho0=1.0)
    assert msnkit.solve(line, add_sources=2, add_receivers=6, model="definite").value >= 0.999
