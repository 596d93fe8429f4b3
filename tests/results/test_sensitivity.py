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
    assert f"{found['lost_sensor']} is lost" in str(result)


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
