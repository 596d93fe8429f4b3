import attrs
import numpy as np
import oracle
import pytest

import msnkit


@pytest.mark.parametrize("objective", ["mean", "min"])
@pytest.mark.parametrize("more", [{}, {"lose": 1, "drift": 0.3, "range_factors": (0.9, 1.2)}])
def test_each_figure_is_that_of_the_changed_scenario(objective, more):
    scenario = msnkit.Scenario(**oracle.uniform(9, 4, side=5), sources=[(1, 1), (4, 3)], **more)
    result = msnkit.solve(scenario, objective=objective, gap=0.05)
    assert "sensitivity" not in vars(result)

    def score(added=result.added_sources, **changes):
        return oracle.score(attrs.evolve(scenario, **changes), added, objective=objective)

    losses = {"S3": score((), lose=0)}
    for stem, role in (("S", "sources"), ("R", "receivers")):
        for row in range(len(positions := getattr(scenario, role))):
            losses[f"{stem}{row + 1}"] = score(lose=0, **{role: np.delete(positions, row, axis=0)})
    found = result.to_dict()["sensitivity"]
    expected = [score(rho0=0.8), score(drift=0.1), min(losses.values())]
    assert [found[key] for key in ("short_range", "drift", "lose_one")] == pytest.approx(expected, rel=1e-9, abs=0)
    assert found["lost_sensor"] == min(losses, key=losses.get)
    is_milder_than_planned = bool(more) and found["lose_one"] > result.value
    assert (f"{found['lost_sensor']} is lost" in str(result)) != is_milder_than_planned


@pytest.mark.parametrize("more", [{}, {"receiver_ranges": [0.5, 2.0], "drift": 0.02}, {"lose": 1}])
def test_scatter_is_the_mean_over_discs(more):
    """Under the definite model, with the targets just within range, it matters which way each sensor moves."""
    sources, receivers = np.array([(0.0, 0.98), (0.0, -0.9)]), np.array([(0.98, 0.0), (-1.05, 0.0)])
    scenario = msnkit.Scenario(targets=[(0, 0), (0, 0.05)], sources=sources, receivers=receivers, rho0=1, **more)
    steps = np.random.default_rng(0).uniform(-0.1, 0.1, (4000, 2))
    steps = steps[np.hypot(*steps.T) < 0.1][:2400].reshape(-1, 2, 2, 2)
    moved = (attrs.evolve(scenario, sources=sources + s, receivers=receivers + r, drift=0) for s, r in steps)
    expected = np.mean([oracle.score(one, model="definite") for one in moved])
    found = [msnkit.evaluate(scenario, model="definite").to_dict()["sensitivity"]["scatter"] for _ in range(2)]
    assert found[0] == found[1] == pytest.approx(expected, abs=0.05)


def test_a_worst_case_that_cannot_happen_at_once_is_no_cause_for_a_warning():
    """A ring of targets just within range. No drift can take the sensors away from all of them."""
    turns = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = 0.91 * np.column_stack([np.cos(turns), np.sin(turns)])
    found = msnkit.evaluate(
        msnkit.Scenario(targets=ring, sources=[(0, 0)], receivers=[(0, 0)], rho0=1), model="definite"
    )
    assert (found.value, found.sensitivity.drift, found.sensitivity.warnings) == (1, 0, ())
    assert found.sensitivity.scatter > 0.95
    assert "guaranteed" in str(found)


@pytest.mark.parametrize(("drift", "rows"), [(0.05, 3), (0.3, 2)])
def test_with_drift_planned_for_no_row_is_above_the_value(drift, rows):
    found = msnkit.evaluate(msnkit.Scenario(**oracle.uniform(9, 4, side=3), sources=[(1, 1), (2, 2)], drift=drift))
    cases = found.sensitivity.cases(found.scenario, found.value)
    assert (len(cases), max(figure for _, figure in cases) <= found.value) == (rows, True)


def test_a_buoy_that_hears_itself_is_lost_once():
    given = {"targets": [(0, 0), (3, 0)], "ranges": {("A", "A"): 1.0, ("A", "B"): 2.0}}
    buoys = {"sensors": [(0, 1), (3, 0.2), (1, 1)], "sensor_types": ["A", "A", "B"]}
    rest = [{key: [*listed[:row], *listed[row + 1 :]] for key, listed in buoys.items()} for row in range(3)]
    least = min(msnkit.evaluate(msnkit.Scenario(**given, **some)).value for some in rest)
    assert msnkit.evaluate(msnkit.Scenario(**given, **buoys)).sensitivity.lose_one == pytest.approx(least)


def test_a_fragile_plan_is_warned_of_with_the_setting_that_mends_it(cli, write):
    write("t.csv", "x,y\n0,0\n40,0\n")
    write("s.csv", "x,y\n20,30\n")
    line = "solve --targets t.csv --sources s.csv --rho0 1 --gap 0.05 --add-receivers"
    assert "--drift 0.1" in cli(line, 2).err
    assert "--drift 0.1" in cli(f"{line} 2 --json").json["notes"][-1]
    assert "--separation" in cli(f"{line} 3 --drift 0.1").err
    assert not cli(f"{line} 3 --drift 0.1 --separation 0.1").err


def test_every_stacked_sensor_is_counted():
    receivers = [(0, 1), (0, 1), (5, 5), (2, 2), (2, 2), (2, 2)]
    found = msnkit.evaluate(msnkit.Scenario(targets=[(0, 0)], sources=[(0, 1)], receivers=receivers, rho0=2))
    assert "R1 and R2 share a position (and 3 more sensors likewise)" in found.sensitivity.warnings[-1]
