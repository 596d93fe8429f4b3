"""Each bound meets a known optimum somewhere, so one that is a twentieth too low cannot pass."""

import importlib.util

import extremes
import numpy as np
import oracle
import pytest

import msnkit
from msnkit.dibs.bounds import Bounder
from msnkit.proofs.catalogue import PROOFS
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.questions.solver import run_of
from msnkit.run.records import Bound

FERMI = oracle.MODELS["fermi"]
#: No sensor serves two of these, so the best that it can do is to stand on one.
APART = np.array([(0, 0), (40, 0), (0, 50), (60, 70.0)])
LISTENING = {"targets": APART, "receivers": APART + 0.5}
#: Two pairs, each with a receiver in its middle. The worst target does best with a source there too.
PAIRS = {"targets": [(-1, 0), (1, 0), (49, 0), (51, 0)], "receivers": [(0, 0), (50, 0)]}
#: No two sensors come within one range of all of these, and from the center both are only just farther.
RING = {"targets": 1.003 * np.column_stack([wave(np.arange(41) * 2 * np.pi / 41) for wave in (np.cos, np.sin)])}
#: The proof; its scenario, new sensors, model and objective; and what some layout scores.
TIGHT = {
    "ceiling": ("ceiling", {"targets": [(0, 0)], "standoff": 1}, [0, 1], "fermi", "total", 0.5),
    "one sensor": ("simultaneous", LISTENING, [0], "fermi", "total", FERMI(0)),
    "simultaneous": ("simultaneous", PAIRS, [0, 0], "fermi", "min", 0.5),
    "greedy": ("greedy", LISTENING, [0, 0], "fermi", "total", 2 * FERMI(0)),
    "certificate": ("certificate", LISTENING, [0, 0], "fermi", "total", 2 * FERMI(0)),
    "certificate of a threshold": ("certificate", LISTENING, [0, 0], "fermi", "covered:p=0.6", 0.5),
    "certificate of a worst case": ("certificate", PAIRS, [0, 0], "fermi", "min", 0.5),
    "sites": ("sites", LISTENING | {"sites": APART}, [0, 0], "fermi", "total", 2 * FERMI(0)),
    "enumeration": ("enumeration", LISTENING | {"sites": APART}, [0, 0], "fermi", "total", 2 * FERMI(0)),
    "exact": ("exact", LISTENING, [0, 0], "definite", "total", 2),
    "clusters": ("clusters", {"targets": APART}, [0, 1], "definite", "total", 2),
    "clusters of a worst case": ("clusters", RING, [0, 1], "fermi", "min", FERMI(1.003)),
    "separated": ("separated", {"targets": APART}, [0, 1], "definite", "total", 2),
    "uniform": ("uniform", {"targets": APART}, [0, 1], "definite", "total", 2),
    "branching": ("branching", {"targets": APART}, [0, 1], "definite", "total", 2),
    "inlp": ("inlp", {"targets": APART[:3] / 10}, [0, 1], "definite", "total", 2),
}


def test_every_proof_has_a_case():
    assert {proof for proof, *_ in TIGHT.values()} == {"ceiling", *PROOFS}


@pytest.mark.parametrize("case", TIGHT)
def test_a_proof_comes_within_a_few_percent_of_a_known_layout(case):
    proof, given, kinds, model, objective, known = TIGHT[case]
    if proof == "inlp" and not importlib.util.find_spec("pyscipopt"):
        pytest.skip("the scip extra is not installed")
    solver = msnkit.DiBS(model=model, objective=objective, termination="gap:gap=0.02")
    run = run_of(solver, msnkit.Scenario(**given, rho0=1)).about(kinds)
    if proof == "ceiling":
        claim_ceiling(run)
    else:
        run.offer(extremes.planted_layout(run, 0))
        PROOFS[proof](run).tighten()
    assert known <= run.bound.by_proof[proof] <= 1.04 * known


@pytest.mark.parametrize("case", TIGHT)
def test_a_proof_that_is_a_twentieth_too_low_fails_that_test(case, monkeypatch):
    lower = Bound.lower
    monkeypatch.setattr(
        Bound, "lower", lambda self, name, bound, *more: lower(self, name, bound * scales.get(name, 1), *more)
    )
    scales = {TIGHT[case][0]: 0.95}
    with pytest.raises((AssertionError, RuntimeWarning)):
        test_a_proof_comes_within_a_few_percent_of_a_known_layout(case)


@pytest.mark.parametrize("effect", extremes.EFFECTS)
def test_an_effect_bounds_boxes_round_planted_layouts(effect):
    model = extremes.MODELS[-1] if effect == "Headings" else "fermi"
    for seed, counts in enumerate([(1, 0), (2, 0), (1, 1)]):
        extremes.check_boxes(extremes.Case(counts, model, effects={effect}, crowded=seed == 1, seed=seed).run(), seed)


@pytest.mark.parametrize("effect", extremes.EFFECTS)
def test_an_effect_that_is_bounded_a_twentieth_too_low_fails_that_test(effect, monkeypatch):
    bounds_of = Bounder.__call__

    def too_low(*arguments):
        bounds, hints = bounds_of(*arguments)
        return 0.95 * bounds, hints

    monkeypatch.setattr(Bounder, "__call__", too_low)
    with pytest.raises(AssertionError, match="beats its box"):
        test_an_effect_bounds_boxes_round_planted_layouts(effect)
