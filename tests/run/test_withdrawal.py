"""A proof that a layout beats is withdrawn by name, and the run goes on with the others."""

import numpy as np
import oracle
import pytest

import msnkit
from msnkit.dibs.batch_search import BatchSearch
from msnkit.dibs.bounds import Bounder
from msnkit.proofs.base import Proof
from msnkit.proofs.catalogue import PROOFS
from msnkit.proofs.relaxations import Tangents
from msnkit.questions.require import _Search
from msnkit.questions.solver import run_of

FIELD = msnkit.Scenario(**oracle.uniform(12, 4, side=6))
NETWORK = msnkit.Scenario(**oracle.uniform(6, 0, side=6))
ON_SITES = msnkit.Scenario(**oracle.uniform(12, 4, side=6), sites=oracle.grid(FIELD, 25, 0))


def halve_claims_of(name, monkeypatch):
    claim = Proof.claim
    monkeypatch.setattr(
        Proof, "claim", lambda self, bound, *more: claim(self, bound / 2 if self.name == name else bound, *more)
    )


def solve_withdrawing(name, scenario, **asked):
    with pytest.warns(RuntimeWarning, match=f"The proof '{name}' was withdrawn"):
        result = msnkit.solve(scenario, **asked)
    assert any(note.startswith(f"Warning: The proof '{name}' was withdrawn") for note in result.to_dict()["notes"])
    return result


@pytest.mark.parametrize("name", ["greedy", "certificate"])
def test_the_others_still_close_the_gap(name, monkeypatch):
    sound = msnkit.solve(FIELD, add_sources=2)
    halve_claims_of(name, monkeypatch)
    result = solve_withdrawing(name, FIELD, add_sources=2)
    oracle.verify(result, rivals=[sound.value])
    assert result.status == "optimal"


@pytest.mark.slow
def test_a_bound_is_withdrawn_when_a_later_layout_beats_it(monkeypatch):
    halve_claims_of("separated", monkeypatch)
    result = solve_withdrawing("separated", NETWORK, add_sources=1, add_receivers=2, method="nlp", gap=0.3)
    oracle.verify(result, rivals=oracle.score(NETWORK, NETWORK.targets[:1], oracle.tuples(NETWORK.targets, 2)))
    assert result.upper_bound > result.value


def test_a_false_bound_on_sectors_is_not_called_optimal(monkeypatch):
    sound, bounds_of = msnkit.solve(FIELD), Bounder.__call__

    def too_low(self, boxes, *paths):
        bounds, hints = bounds_of(self, boxes, *paths)
        return bounds * (1 - 0.5 * (boxes[:, 0, 2] > boxes[:, 0, 0])), hints

    monkeypatch.setattr(Bounder, "__call__", too_low)
    result = solve_withdrawing("simultaneous", FIELD)
    oracle.verify(result, rivals=[sound.value])
    assert result.status == "feasible"


def test_a_false_node_of_the_branching_is_not_raised_to_the_incumbent(monkeypatch):
    search = BatchSearch.search

    def too_low(*arguments):
        most, *found = search(*arguments)
        return most / 10, *found

    run = run_of(msnkit.DiBS(), NETWORK).about([0, 1, 1, 1])
    run.offer(NETWORK.targets[:4])
    monkeypatch.setattr(BatchSearch, "search", too_low)
    with pytest.warns(RuntimeWarning, match="'branching' was withdrawn"):
        PROOFS["branching"](run).tighten()
    assert run.bound.value == float("inf")


def test_a_false_node_of_the_site_search_is_not_raised_to_the_incumbent(monkeypatch):
    run = run_of(msnkit.DiBS(), ON_SITES).about([0, 0, 0])
    run.offer(FIELD.targets[:3])
    monkeypatch.setattr(Tangents, "constant", lambda *_: -1.0)
    with pytest.warns(RuntimeWarning, match="'sites' was withdrawn"):
        PROOFS["sites"](run).tighten()
    assert run.bound.value == float("inf")


def test_a_requirement_rules_out_nothing_by_a_withdrawn_proof(monkeypatch):
    sound = msnkit.solve(FIELD, require=0.6, gap=0.05)
    halve_claims_of("greedy", monkeypatch)
    with pytest.warns(RuntimeWarning, match="'greedy' was withdrawn"):
        result = msnkit.solve(FIELD, require=0.6, gap=0.05)
    assert result.necessary <= len(sound.added_sources)


def test_in_the_tests_it_is_an_error(monkeypatch):
    halve_claims_of("simultaneous", monkeypatch)
    with pytest.raises(RuntimeWarning, match="withdrawn"):
        msnkit.solve(FIELD)


def test_a_bound_that_is_no_number_prunes_nothing(monkeypatch):
    sound, bounds_of = msnkit.solve(FIELD), Bounder.__call__

    def spoilt(self, boxes, *paths):
        bounds, hints = bounds_of(self, boxes, *paths)
        wide = boxes[:, 0, 2] - boxes[:, 0, 0] > 0.1
        return np.where(wide & (bounds > 0.9 * sound.value), np.nan, bounds), hints

    monkeypatch.setattr(Bounder, "__call__", spoilt)
    oracle.verify(msnkit.solve(FIELD), rivals=[sound.value])


def test_a_proof_is_withdrawn_for_every_count_of_sensors():
    base = run_of(msnkit.DiBS(), FIELD)
    two, three = base.about([0, 0]), base.about([0, 0, 0])
    for run in (two, three):
        run.bound.lower("greedy", 0.01)
    with pytest.warns(RuntimeWarning, match="'greedy' was withdrawn"):
        two.offer(FIELD.targets[:2])
    assert three.bound.value == float("inf")


def test_a_bound_on_more_sensors_is_held_against_what_fewer_score():
    line = np.array([(0, 0), (10, 0), (20, 0), (30, 0.0)])
    scenario = msnkit.Scenario(targets=line, receivers=line + np.array([0, 1]), rho0=1)
    search = _Search(run_of(msnkit.DiBS(model="definite"), scenario), None, None, 0.5)
    search.run_for((3, 0)).offer(line[:3])
    search.run_for((4, 0)).bound.lower("greedy", 0.4)
    with pytest.warns(RuntimeWarning, match="'greedy' was withdrawn"):
        assert search.short_mixes() == set()
