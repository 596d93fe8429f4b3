"""The summary claims no more than was proved, and answers the question that was asked."""

import re

import attrs
import numpy as np
import oracle
import pytest

import msnkit
import msnkit.cli

FIELD = msnkit.Scenario(**oracle.uniform(200, 0))


@pytest.mark.parametrize("question", [{"add_sources": 5, "add_receivers": 20}, {"budget": 30}])
def test_a_bound_that_says_nothing_is_not_called_proved(question):
    costs = {"source_cost": 1, "receiver_cost": 1} if "budget" in question else {}
    result = msnkit.solve(FIELD, **question, **costs, time_limit=1e-9)
    title = msnkit.plot(result).get_suptitle()
    assert result.upper_bound == 1
    assert not re.search(r"(?i)\bproved|may well be good", f"{result} {title}")
    assert "unproved" in str(result)
    assert "Stopped by: time limit" in str(result)


def test_nor_when_the_value_is_perfect_or_nearly():
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(0, 0.5)] * 2, rho0=1)
    assert "% of a perfect score, which is 1 (" in str(msnkit.solve(scenario))
    assert "That is a perfect score (" in str(msnkit.solve(scenario, model="definite"))


def test_targets_are_counted_at_the_objectives_threshold():
    scenario = msnkit.Scenario(
        targets=[(0.1, 0), (0.6803, 0), (0.9, 0), (3, 0)], sources=(0, 0), receivers=(0, 0), rho0=1
    )
    p = oracle.probabilities(scenario)
    assert ((p >= 0.95).sum(), (p >= 0.5).sum(), round(p[1], 4)) == (2, 3, 0.95)
    assert "2 of 4 targets have a detection probability of 0.95 or more" in str(
        msnkit.evaluate(scenario, objective="covered")
    )
    assert "3 of 4 targets have a detection probability of 0.5 or more" in str(msnkit.evaluate(scenario))
    short = str(msnkit.evaluate(scenario, objective="covered:p=0.9501"))
    assert "1 of 4 targets has" in short


def test_a_probability_just_short_of_the_threshold_does_not_print_as_it():
    scenario = msnkit.Scenario(targets=[(0.68035, 0)], sources=(0, 0), receivers=(0, 0), rho0=1)
    assert 0.9499 < float(str(msnkit.evaluate(scenario, objective="covered")).split()[-1]) < 0.95


@pytest.mark.parametrize("stop", ["gap", "sectors:limit=1", "sectors:limit=150"])
def test_no_sentence_is_broken_over_lines(stop):
    lines = str(msnkit.solve(msnkit.Scenario(**oracle.uniform(40, 10)), stop=stop)).splitlines()
    assert all(line.endswith((".", ":")) for line in lines if line and not line.startswith("  "))


def test_a_curve_is_named_briefly(write):
    write("trials/sea.csv", "range (km),probability\n0,1\n1,0.7\n2,0.1\n")
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(9, 3)), model="curve:file=trials/sea.csv")
    assert "model curve:file=sea.csv,rho0=1.33333, 9 targets" in str(result)
    assert "trials" in result.settings["model"]


def test_a_model_whose_parameters_print_as_no_spec(tmp_path):
    @attrs.frozen
    class Leg:
        x: float = 1
        y: float = 2

    @attrs.frozen
    class Nested(msnkit.SensorModel):
        near: Leg = Leg()
        far: Leg = Leg()

        def probability(self, rho):
            return np.exp2(-rho)

    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(9, 3)), model=Nested(), gap=0.5)
    assert "Nested:near=Leg(x=1, y=2),far=Leg(x=1, y=2)" in str(result)
    msnkit.save(result, tmp_path / "r.json")
    assert msnkit.cli.run(["report", str(tmp_path / "r.json")]) == 0
