import attrs
import pytest
import shapely

import msnkit

GOOD = {"targets": [(0, 0), (2, 1)], "receivers": [(1, 1)], "rho0": 1.0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"targets": [(0, 0), (float("nan"), 1)]}, r"targets\[1\] is \(nan, 1.0\)"),
        ({"receivers": [(float("inf"), 1)]}, r"receivers\[0\]"),
        ({"targets": []}, "no targets"),
        ({"targets": [(1, 2, 3)]}, r"shape \(n, 2\)"),
        ({"targets": "platforms.csv"}, "array of numbers"),
        ({"weights": [1, -2]}, r"weights\[1\] is -2"),
        ({"weights": [1]}, "each of 2 targets"),
        ({"weights": [0, 0]}, "Every target has weight 0"),
        ({"rho0": 0}, "rho0 must be finite and greater than 0"),
        ({"rho0": "3km"}, "rho0 must be a number"),
        ({"rho0": None}, "Give either rho0"),
        ({"keep_out": shapely.Point(0, 0)}, "only polygons"),
        ({"allowed": shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])}, "not a valid polygon"),
        ({"target_ids": ["a"]}, "1 entries for 2"),
    ],
)
def test_bad_scenario(change, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.Scenario(**GOOD | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "fermy"}, "Did you mean 'fermi'"),
        ({"model": "fermi:bb=1"}, "Did you mean 'b'"),
        ({"model": "fermi:b=wide"}, "must be a number"),
        ({"model": "fermi:b=-1"}, "greater than 0"),
        ({"model": "fermi:0.3"}, "name:key=value"),
        ({"model": "curve"}, "needs the parameter 'file'"),
        ({"model": 3}, "instance of SensorModel"),
        ({"objective": "covered:p=95"}, "at most 1"),
        ({"split": "square:most=1"}, "most"),
        ({"lower_bound": ["centre"]}, "Did you mean 'center'"),
        ({"method": "exat"}, "Did you mean 'exact'"),
        ({"method": "exact"}, "'exact' needs a step model"),
        ({"method": "iterative", "add_sources": 1, "add_receivers": 1}, "'iterative' places sources or receivers"),
        ({"gap": 5}, "0.01 means 1%"),
        ({"time_limit": 0}, "greater than 0"),
        ({"add_sources": 1.5}, "whole number"),
        ({"add_sources": 10**9}, "at most 500"),
        ({"add_receivers": 1}, "no sources"),
        ({"add": {"A": 1}}, "needs --ranges"),
        ({"add_sources": 2, "require": 0.5}, "only one of"),
        ({"budget": 10}, "needs both"),
        ({"budget": 1, "source_cost": 7, "receiver_cost": 1}, "buys nothing"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.solve(msnkit.Scenario(**GOOD), **options)


def test_no_receivers():
    with pytest.raises(msnkit.InputError, match="no receivers"):
        msnkit.solve(msnkit.Scenario(**GOOD | {"receivers": []}))


def test_scenarios_are_immutable_but_evolve():
    scenario = msnkit.Scenario(**GOOD)
    with pytest.raises(ValueError, match="read-only"):
        scenario.targets[0] = 5
    result = msnkit.solve(scenario)
    assert msnkit.evaluate(attrs.evolve(scenario, sources=result.added_sources)).value == pytest.approx(result.value)
