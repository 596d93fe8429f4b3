"""No layout beats any proof's bound. Each proof is attacked alone, at extreme scales, under every effect it accepts."""

import importlib.util

import extremes
import formulas
import numpy as np
import pytest
from extremes import BY_LEGS, SUMS, cases
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msnkit_plugins.methods import Auto

import msnkit
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import CERTAIN
from msnkit.proofs.catalogue import PROOFS
from msnkit.proofs.ceiling import ceiling
from msnkit.proofs.linearisation import Linearisation
from msnkit.questions.answer import result_fields
from msnkit.questions.request import counts_of

ONE_KIND, NETWORKS = [(2, 0), (3, 0), (0, 2)], [(1, 1), (1, 3), (1, 6), (2, 2), (3, 1)]
ANY = [(1, 0), (0, 1), *ONE_KIND, *NETWORKS]
CAPPED = [*BY_LEGS, formulas.Broadside()]
#: For each proof, the questions that it accepts.
QUESTIONS = {
    "simultaneous": cases([(1, 0), (0, 1), (2, 0), (1, 1)]),
    "greedy": cases(ONE_KIND, objectives=["mean", "total"]),
    "certificate": cases(ONE_KIND),
    "sites": cases(ONE_KIND, objectives=SUMS, always=["sites"]),
    "enumeration": cases([(1, 0), (0, 2), (3, 0), (1, 2)], always=["sites"]),
    "exact": cases([(1, 0), *ONE_KIND], models=["definite"], effects=["Drift", "BuoyTypes"]),
    "clusters": cases(NETWORKS),
    "separated": cases(NETWORKS, models=CAPPED, objectives=SUMS),
    "uniform": cases([*ONE_KIND, *NETWORKS], models=CAPPED, objectives=SUMS),
    "branching": cases(NETWORKS, models=CAPPED, objectives=SUMS),
    "inlp": cases([(2, 0), (1, 1), (1, 2)], models=["definite"], effects=["Headings"], crowds=False),
}
#: Seconds' worth of work for one attack. A thorough run gives some long enough for the multipliers to settle.
EFFORT = 0.04
EFFORTS = [EFFORT] * 7 + [0.5] * (settings().max_examples > 100)


def proved_alone(run, name, effort):
    """The bound from one proof, which is infinite if it has none. A proof that is withdrawn warns, and so fails."""
    if name == "inlp" and not importlib.util.find_spec("pyscipopt"):
        pytest.skip("the scip extra is not installed")
    proof = PROOFS[name](run)
    assume(proof.obstacle() is None)
    with run.clock.share(1, effort):
        proof.tighten()
    return run.bound.value


def assert_bounds(value, bound):
    assert value <= bound * (1 + 1e-14) + 1e-280


def assert_checked(run, planted):
    """The checker finds nothing wrong with the run's result, and its own bound stands up to a planted value too."""
    if run.best.positions is not None:
        asked = counts_of(run.question.scenario, run.question.kinds.tolist())
        result = msnkit.Result(**result_fields(run, Auto(), "test", asked))
        found = msnkit.verify(result, time_limit=5 * EFFORT)
        assert found.verdict != "refuted", found.reasons
        assert found.upper_bound is None or planted <= found.upper_bound * (1 + 1e-12)


def test_every_proof_is_attacked():
    assert set(QUESTIONS) == set(PROOFS)


@pytest.mark.parametrize("name", [*sorted(QUESTIONS.keys() - {"inlp"}), pytest.param("inlp", marks=pytest.mark.slow)])
@given(data=st.data())
def test_no_layout_beats_a_proof(name, data):
    """B12, B13, B14, B15, B16, B17, B19, B20, B21, B23, B26, B27, B28 and B29."""
    case = data.draw(QUESTIONS[name])
    run = case.run()
    assume(run is not None)
    planted = extremes.planted_layout(run, case.seed)
    assume(planted is not None)
    # A proof prunes against the incumbent, so it is tried with a good one, a poor one and none.
    incumbent = data.draw(st.sampled_from([0, 1, 7]))
    if incumbent:
        run.offer(extremes.planted_layout(run, case.seed, rounds=incumbent))
    bound = proved_alone(run, name, data.draw(st.sampled_from(EFFORTS)))
    assert_bounds(case.score(run, planted), bound)
    assert_bounds(run.best.value, bound)
    assert_checked(run, case.score(run, planted))


def extreme_shares(random, shape):
    """Multipliers from 0 to 1: all alike or all different, and often at or near an end."""
    shares = random.choice([0, 1, 1e-9, 1 - 1e-9, *random.random(4)], shape)
    return np.full(shape, shares.flat[0]) if random.random() < 0.5 else shares


@given(case=QUESTIONS["separated"])
def test_any_multipliers_give_a_true_separated_bound(case):
    """B19, with multipliers that a fit would reach only after long, or never."""
    run, random = case.run(), np.random.default_rng(case.seed)
    assume(run is not None and (proof := PROOFS["separated"](run)).obstacle() is None)
    planted = extremes.planted_layout(run, case.seed)
    assume(planted is not None)
    value, targets = case.score(run, planted), len(proof.linear.base)
    for power in (1.0, 4.0, 40.0):
        multipliers = np.array([extreme_shares(random, targets), 10 * extreme_shares(random, targets) - 5])
        with run.clock.share(1, EFFORT / 3):
            assert_bounds(value, proof.prove(proof.decoupling(power), multipliers))


@given(case=cases(ONE_KIND, objectives=SUMS))
def test_any_multipliers_give_a_true_certificate(case):
    """B13 and B14, at the planted layout's own sensors, under a tangent plane (B7) taken anywhere."""
    run, random = case.run(), np.random.default_rng(case.seed)
    assume(run is not None)
    planted = extremes.planted_layout(run, case.seed)
    assume(planted is not None)
    question, scorer, value = run.question, run.question.scorer, case.score(run, planted)
    each = np.array([scorer.hazard_alone(question.layout(planted)[i : i + 1], i) for i in range(len(planted))])
    for added in (each.sum(axis=0), 10 ** random.uniform(-9, 3, each.shape[1])):
        linear = Linearisation(scorer, added)
        relaxation, multipliers = linear.relaxation(), extreme_shares(random, len(linear.base))
        terms = linear.reward(relaxation.reward(multipliers)).total(np.minimum(each, CERTAIN))
        assert_bounds(value, (relaxation.constant(multipliers) + terms.sum()) * (1 + SAFETY))


@given(case=cases(ANY))
def test_no_layout_beats_the_ceiling(case):
    """B11."""
    run = case.run()
    assume(run is not None)
    planted = extremes.planted_layout(run, case.seed)
    assume(planted is not None)
    assert_bounds(case.score(run, planted), ceiling(run))


@pytest.mark.parametrize("effect", [None, *extremes.EFFECTS])
@given(data=st.data())
def test_no_layout_in_a_box_beats_its_bound(effect, data):
    """B2 to B6, and B7, B8, B9 and B10 for the effects. B3 is tightest in the smallest boxes."""
    case = data.draw(cases([(1, 0), (0, 1), (2, 0), (1, 1)], always=[effect] if effect else []))
    run = case.run()
    assume(run is not None)
    extremes.check_boxes(run, case.seed)
