import functools
import json
from pathlib import Path

import attrs
import oracle
import pytest
import shapely

import msnkit

FIELD = msnkit.Scenario(**oracle.uniform(25, 6))
OWN = [(1.23456789012345, 2.5), (7.0, 7.5)]
FILES = "--targets field/platforms.csv --receivers field/receivers.csv --rho0 2km"


@functools.cache
def good_start():
    return msnkit.solve(FIELD, add_sources=2, gap=0.01).added_sources + 1e-9 / 3


@pytest.mark.parametrize("method", ["auto", "iterative", "simultaneous", "nlp"])
@pytest.mark.parametrize("limit", [1e-9, 0.3])
def test_the_result_is_never_worse_and_says_what_the_start_scored(method, limit):
    for start in (OWN, good_start()):
        result = msnkit.solve(FIELD, start=start, method=method, time_limit=limit)
        assert result.start_value == pytest.approx(oracle.score(FIELD, start), rel=1e-12)
        assert result.value >= result.start_value == result.to_dict()["start"]["value"]
        assert f"The starting layout scores {result.start_value:.6g}" in str(result)
        oracle.verify(result)


def test_a_poor_start_is_improved_to_the_optimum():
    case = oracle.REFERENCE[1]
    scenario = msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])
    assert msnkit.solve(scenario, start=OWN).value == pytest.approx(case["two_sources_fermi"], rel=1e-3)


def test_an_earlier_result_is_a_start():
    first = msnkit.solve(FIELD, add_sources=1, add_receivers=2, time_limit=0.2)
    again = msnkit.solve(FIELD, start=first, time_limit=1e-9)
    assert (again.start_value, len(again.added_sources), len(again.added_receivers)) == (first.value, 1, 2)


@pytest.mark.parametrize("suffix", ["json", "csv", "geojson"])
def test_own_outputs_give_the_new_sensors_and_their_counts(cli, suffix):
    cli("demo --save field")
    first = cli(f"solve {FILES} --add-sources 1 --add-receivers 2 --time-limit 0.3 --out a.{suffix} --json").json
    again = cli(f"solve {FILES} --start a.{suffix} --time-limit 0.01 --out b.json --json").json
    assert again["value"] >= again["start"]["value"] == first["value"]
    assert (len(again["added_sources"]), len(again["added_receivers"])) == (1, 2)
    assert cli("solve --config b.json --json").json["start"] == json.loads(Path("b.json").read_text())["start"]
    assert "never writes over" in cli(f"solve {FILES} --start a.{suffix} --out a.{suffix}", status=2).err


def test_roles_may_come_in_any_order(write):
    start = write("s.csv", "role,x,y\nreceiver,1,2\nsource,3,4\n")
    result = msnkit.solve(FIELD, start=start, time_limit=1e-9)
    assert result.start_value == pytest.approx(oracle.score(FIELD, [(3, 4)], [(1, 2)]))
    with pytest.raises(msnkit.InputError, match="never writes over"):
        msnkit.save(result, start)


def test_buoys_start_by_type(write):
    scenario = msnkit.Scenario(targets=FIELD.targets, ranges={("A", "B"): 2.0})
    result = msnkit.solve(scenario, start=write("s.csv", "type,x,y\nB,1,2\nA,3,4\n"), time_limit=0.05)
    assert result.start_value == pytest.approx(oracle.score(attrs.evolve(FIELD, receivers=[(1, 2)], rho0=2), [(3, 4)]))


def test_a_budget_or_a_requirement_starts_from_it_too():
    scored = oracle.score(FIELD, OWN)
    assert msnkit.solve(FIELD, start=OWN, budget=5, source_cost=2, receiver_cost=1, time_limit=1e-9).value >= scored
    result = msnkit.solve(FIELD, start=OWN, require=scored * 0.999, time_limit=1e-9)
    assert result.met
    assert len(result.added) <= 2


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,x,y\nA,1,1\nB,3,3\n", {}, "s.csv: B may not stand where it does, given the keep-out zones"),
        ("x,y\n1,1\n", {"add_sources": 2}, "has 1 source, but the run is to place 2 sources"),
        ("x,y\n1,1\n5,5\n", {"add_sources": 1, "add_receivers": 1}, "does not say which sensor is which"),
        ("role,x,y\nboth,1,1\n", {}, "List it twice"),
        ("role,x,y\nreceiver,1,1\n", {"require": 0.1}, "only sources"),
        ("x,y\n1,1\n5,5\n", {"budget": 3, "source_cost": 2, "receiver_cost": 1}, "does not buy the sensors"),
    ],
)
def test_a_start_that_does_not_fit(write, text, options, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.solve(attrs.evolve(FIELD, keep_out=shapely.box(2, 2, 4, 4)), start=write("s.csv", text), **options)
