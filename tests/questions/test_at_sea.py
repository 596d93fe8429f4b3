"""Drift, a lost sensor, range factors, tracks, sites and separation, against plain formulas and brute force."""

import itertools

import attrs
import formulas
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import msnkit

SETTINGS = {
    "drift": lambda random: {"drift": random.choice([0.05, 0.3])},
    "lose": lambda _: {"lose": 1},
    "range_factors": lambda _: {"range_factors": (0.7, 1, 1.3)},
    "tracks": lambda random: {"targets": None, "tracks": [random.uniform(0, 4, (n, 2)) for n in (2, 4, 3)]},
    "sites": lambda random: {"sites": random.uniform(-1, 5, (random.choice([12, 300]), 2))},
    "separation": lambda _: {"separation": 0.9},
    "standoff": lambda _: {"standoff": 0.2},
    "keep_out": lambda _: {"keep_out": shapely.box(1.5, 1, 2.5, 3)},
    "direct_blast": lambda _: {"direct_blast": 0.1},
}
NEW = list(SETTINGS)[:6]


def sea(names, seed, **more):
    random = np.random.default_rng(seed)
    given = oracle.uniform(5, 3, seed, side=4) | {"sources": random.uniform(0, 4, (1, 2))}
    for name in sorted(names):
        given |= SETTINGS[name](random)
    return msnkit.Scenario(**given | more)


def rivals(scenario, sources, receivers, model="fermi", objective="mean"):
    points = oracle.grid(scenario, 40, 1.5) if scenario.sites is None else scenario.sites
    points = points[oracle.legal(scenario, points)]
    if sources + receivers == 1:
        layouts = points[:, None]
    else:
        layouts = points[np.random.default_rng(0).integers(len(points), size=(3000, sources + receivers))]
    layouts = layouts[oracle.spaced(scenario, layouts[:, :sources], layouts[:, sources:])]
    return oracle.score(scenario, layouts[:, :sources], layouts[:, sources:], model, objective)


@pytest.mark.parametrize("name", NEW)
@pytest.mark.parametrize("model", ["fermi", "definite", formulas.Absorbing()], ids=str)
def test_one_sensor_is_proved(name, model):
    scenario = sea([name], 1)
    result = msnkit.solve(scenario, model=model)
    oracle.verify(result, model, rivals=rivals(scenario, 1, 0, model))
    assert result.status == "optimal"


@pytest.mark.slow
@given(
    names=st.sets(st.sampled_from(list(SETTINGS)), min_size=1, max_size=5),
    seed=st.integers(0, 10**6),
    counts=st.sampled_from([(1, 0), (0, 1), (2, 0), (0, 3), (1, 1), (2, 2)]),
    model=st.sampled_from(["fermi", "fermi", "definite", formulas.Absorbing()]),
    objective=st.sampled_from(["mean", "mean", "min", "covered:p=0.6"]),
)
def test_no_layout_beats_the_bound(names, seed, counts, model, objective):
    scenario = sea(names, seed)
    asked = {"add_sources": counts[0], "add_receivers": counts[1], "stop": "sectors:limit=1500", "gap": 0.02}
    result = msnkit.solve(scenario, model=model, objective=objective, **asked)
    oracle.verify(result, model, objective, rivals(scenario, *counts, model, objective))


@pytest.mark.parametrize("model", [formulas.Rippled(), formulas.Beam()], ids=str)
def test_no_drift_does_worse_than_the_guarantee(model):
    scenario, random = (
        sea([], 2, drift=0.1, direct_blast=0.05, headings=[10, 50, 90, 200, 300]),
        np.random.default_rng(0),
    )
    promised = msnkit.evaluate(scenario, model=model).probabilities
    turns = random.uniform(0, 7, (2000, 4))
    moved = scenario.deployed.positions + 0.1 * np.stack([np.sin(turns), np.cos(turns)], axis=-1)
    still = attrs.evolve(scenario, drift=0, sources=None, receivers=None)
    worst = oracle.probabilities(still, moved[:, :1], moved[:, 1:], model).min(axis=0)
    assert (promised <= worst * (1 + 1e-12)).all()
    assert promised.sum() > worst.sum() / 3  # Intervals give something away, but not nearly all.


def test_a_track_has_the_heading_of_its_pings():
    scenario = sea(["tracks"], 3)
    found = msnkit.evaluate(scenario, model=formulas.Beam()).probabilities
    assert found == pytest.approx(oracle.probabilities(scenario, model=formulas.Beam()))
    still = attrs.evolve(scenario, targets=None, weights=None, tracks=[[(1, 1)]])
    worst = oracle.probabilities(attrs.evolve(still, headings=8), model=formulas.Beam())
    assert msnkit.evaluate(still, model=formulas.Beam()).probabilities == pytest.approx(worst)


@pytest.mark.parametrize(
    ("sources", "receivers", "objective", "names"),
    [(3, 0, "mean", []), (2, 2, "min", []), (0, 3, "covered:p=0.6", ["separation"]), (2, 1, "mean", ["lose", "drift"])],
)
def test_few_sites_are_solved_exactly(sources, receivers, objective, names):
    scenario = sea(names, 4, sites=np.random.default_rng(0).uniform(0, 4, (9, 2)))
    choices = itertools.product(*(itertools.combinations(range(9), count) for count in (sources, receivers)))
    layouts = scenario.sites[[one + other for one, other in choices]]
    layouts = layouts[oracle.spaced(scenario, layouts[:, :sources], layouts[:, sources:])]
    best = oracle.score(scenario, layouts[:, :sources], layouts[:, sources:], objective=objective).max()
    result = msnkit.solve(scenario, add_sources=sources, add_receivers=receivers, objective=objective)
    oracle.verify(result, objective=objective)
    assert (result.value, result.gap) == (pytest.approx(best), 0)


@pytest.mark.parametrize(("model", "objective"), [("fermi", "mean"), ("definite", "mean"), ("fermi", "covered:p=0.6")])
@pytest.mark.parametrize("separation", [0, 2.5])
def test_the_search_over_sites_finds_what_brute_force_does(model, objective, separation):
    class Alone(msnkit.Method):
        leads_proofs = True

        def place(self, problem):
            problem.prove("sites")

    sites = np.random.default_rng(1).uniform(0, 7, (22, 2))
    scenario = msnkit.Scenario(**oracle.uniform(30, 8, side=7), sites=sites, separation=separation)
    layouts = sites[list(itertools.combinations(range(22), 4))]
    scores = oracle.score(scenario, layouts[oracle.spaced(scenario, layouts, layouts[:, :0])], (), model, objective)
    result = msnkit.solve(scenario, add_sources=4, model=model, objective=objective, method=Alone(), gap=1e-9)
    oracle.verify(result, model, objective, scores)
    assert (result.value, result.status) == (pytest.approx(scores.max()), "optimal")


def test_a_site_exactly_at_a_limit_may_be_used():
    scenario = msnkit.Scenario(
        targets=[(0, 0)], receivers=[(0, 1)], rho0=1, sites=[(1, 0), (2, 0), (5, 0)], standoff=1, separation=1
    )
    assert sorted(msnkit.solve(scenario, add_sources=2).added_sources.tolist()) == [[1, 0], [2, 0]]


def test_sensors_that_do_not_fit_are_refused():
    with pytest.raises(msnkit.InputError, match="only 2 of the `sites`"):
        msnkit.solve(sea([], 0, sites=[(0, 0), (1, 1), (1, 1)]), add_sources=3)
    with pytest.raises(msnkit.InputError, match=r"No room .* the separation"):
        msnkit.solve(sea([], 0, allowed=shapely.box(9, 9, 10, 10), separation=2), add_sources=2)
    with pytest.raises(msnkit.InputError, match="room to drift"):
        msnkit.solve(sea([], 0, allowed=shapely.box(9, 9, 10, 10), drift=0.6))
    with pytest.raises(msnkit.InputError, match="row 1 may not stand"):
        msnkit.solve(sea([], 0, separation=1), start=[(9, 9), (9, 9.5)])


def test_a_budget_and_a_requirement_keep_to_the_sites():
    scenario = sea(["lose"], 5, sites=[(0, 0), (2, 2), (3, 1)])
    result = msnkit.solve(scenario, budget=9, source_cost=2, receiver_cost=1)
    oracle.verify(result)
    assert [(mix.sources, mix.receivers) for mix in result.mixes] == [(3, 3)]
    two = rivals(scenario, 2, 0).max()
    assert len(msnkit.solve(scenario, require=two * 0.9999).added_sources) == 2
    with pytest.raises(msnkit.InputError, match="up to 3"):
        msnkit.solve(scenario, require=0.9999)


@pytest.mark.slow
def test_ekofisk_adrift(data, cli):
    line = f"solve --targets {data}/ekofisk-platforms.csv --rho0 2km --json"
    line += " --budget 20 --source-cost 7 --receiver-cost 1"
    plain = cli(f"{line} --gap 0.03")
    value, sensitivity = plain.json["value"], plain.json["sensitivity"]
    assert sensitivity["drift"] < 0.75 * value < sensitivity["scatter"]  # Only the worst case is a collapse.
    assert "--drift" not in plain.err
    found = cli(f"{line} --drift 250m").json
    assert (len(found["added_sources"]), len(found["added_receivers"])) == (2, 6)
    assert found["value"] >= 0.822


def test_under_a_separation_fewer_sensors_can_do_better():
    crowded = msnkit.Scenario(
        targets=[(0, 0)], receivers=[(0, 1)], rho0=1, sites=[(-3, 0), (0.5, 0), (3, 0)], separation=4
    )
    alone = oracle.score(crowded, [(0.5, 0)])
    for start in (None, [(0.5, 0)]):
        result = msnkit.solve(crowded, budget=3, source_cost=1, receiver_cost=5, start=start)
        assert (result.value, result.upper_bound) == pytest.approx((alone, alone))
    assert msnkit.solve(crowded, require=0.9).necessary == 1

    sites = [(0, 3), (2, 0), (2, 2), (3, 2), (4, 5)]
    scenario = msnkit.Scenario(targets=[(4, 4), (5, 1)], sites=sites, separation=3.5, rho0=1.5)
    assert rivals(scenario, 1, 1).max() < 0.48 < rivals(scenario, 1, 2).max()
    result = msnkit.solve(scenario, require=0.48, source_cost=2, receiver_cost=1)
    assert (result.cost, result.necessary_cost) == (4, 4)


def test_a_requirement_that_nothing_has_scored_for_yet_gives_a_layout():
    scenario = msnkit.Scenario(**oracle.uniform(9, 0), lose=1)
    result = msnkit.solve(scenario, require=0.6, source_cost=7, receiver_cost=1, time_limit=1e-3)
    assert not result.to_dict()["require"]["met"]
    oracle.verify(result)


@pytest.mark.parametrize(
    ("ranges", "asked"),
    [
        ({"rho0": 1}, {"add_sources": 1, "add_receivers": 8}),
        ({"rho0": 1}, {"add_sources": 8, "add_receivers": 1, "method": "nlp"}),
        ({"rho0": 1}, {"budget": 9, "source_cost": 4, "receiver_cost": 1}),
        ({"ranges": {("a", "b"): 1, ("c", "a"): 1}}, {"add": {"a": 1, "b": 4, "c": 4}}),
    ],
)
def test_losing_a_sensor_that_is_in_every_pair_leaves_nothing(ranges, asked):
    """B7."""
    scenario = msnkit.Scenario(targets=oracle.uniform(40, 0)["targets"], lose=1, **ranges)
    result = msnkit.solve(scenario, time_limit=1e-9, **asked)
    assert (result.value, result.upper_bound) == (0, 0)
    assert "every layout scores 0" in str(result)
    assert "longer run" not in str(result)


def test_three_buoys_that_each_hear_another_outlast_a_loss():
    scenario = msnkit.Scenario(targets=[(0, 0)], lose=1, ranges={("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1})
    assert msnkit.solve(scenario, add={"a": 1, "b": 1, "c": 1}, gap=0.1).value > 0.9
