import attrs
import numpy as np
import oracle
import pytest
import shapely
from msnkit_plugins.heuristics.annealing import Annealer
from msnkit_plugins.heuristics.exploring import explore

import msnkit
from msnkit.placing import trial
from msnkit.placing.problem import RunProblem
from msnkit.placing.thinning import Grain, thinned
from msnkit.proofs.catalogue import Proofs
from msnkit.questions.solver import run_of

GRAIN = Grain(widest=1 / 4, fewest=100)
TARGETS = np.random.default_rng(0).uniform(0, 6, (2000, 2))
DENSE = msnkit.Scenario(targets=TARGETS, rho0=2, terrain=shapely.box(2, 2, 2.5, 4))


def question_of(scenario, **settings):
    return run_of(msnkit.DiBS(**settings), scenario).about([0, 1, 1]).question


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"weights": np.maximum(TARGETS[:, 0] - 1, 0)},
        {"target_ranges": 1 + TARGETS[:, 1] / 3, "headings": 60 * TARGETS[:, 0]},
        {"lose": 1, "receivers": [(4, 1)]},
    ],
)
@pytest.mark.parametrize("objective", ["mean", "total"])
def test_a_few_targets_score_nearly_as_all_do(more, objective):
    question = question_of(attrs.evolve(DENSE, **more), objective=objective)
    few, layout = thinned(question, GRAIN), question.layout(np.array([(3.0, 3), (4, 4), (4, 2)]))
    assert GRAIN.fewest <= len(few.scenario.targets) < 200
    assert few.score(layout) == pytest.approx(question.scorer.score(layout), rel=0.05)


@pytest.mark.parametrize(
    ("scenario", "objective"),
    [
        (DENSE, "min"),
        (attrs.evolve(DENSE, rho0=0.1), "mean"),
        (attrs.evolve(DENSE, targets=None, weights=None, tracks=TARGETS.reshape(-1, 2, 2)), "mean"),
    ],
)
def test_a_worst_case_sparse_targets_and_tracks_stay_whole(scenario, objective):
    question = question_of(scenario, objective=objective)
    assert thinned(question, GRAIN) is question.scorer


def test_targets_at_one_place_become_one():
    question = question_of(attrs.evolve(DENSE, targets=np.ones((2000, 2))))
    assert thinned(question, GRAIN).scenario.targets.tolist() == [[1, 1]]


def test_a_layout_found_on_a_few_targets_is_scored_on_all(monkeypatch):
    monkeypatch.setattr(trial, "FINE", attrs.evolve(GRAIN, fewest=400))
    monkeypatch.setattr(trial, "COARSE", GRAIN)
    oracle.verify(msnkit.solve(DENSE, add_sources=1, add_receivers=2, time_limit=1))


def test_quick_starts_end_when_the_run_does(monkeypatch):
    run, starts = run_of(msnkit.DiBS(), DENSE).about([0, 1, 1]), []

    def interrupted(_, layout, *__, sketch):
        starts.append(sketch)
        run.clock.interrupt()
        return layout

    monkeypatch.setattr(trial, "COARSE", GRAIN)
    monkeypatch.setattr(Annealer, "cool", interrupted)
    explore(RunProblem(run, Proofs(run)), patience=1)
    assert starts == [True]
