"""B7: bounding one case of each target."""

import numpy as np
import pytest
from formulas import Beam, of

import msnkit
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.dibs.worst_cases import WorstCases
from msnkit.run.run import Run
from msnkit.scenario import SOURCE, Layout

RANDOM = np.random.default_rng(0)
TARGETS, RECEIVERS = RANDOM.uniform(0, 4, (12, 2)), RANDOM.uniform(0, 4, (24, 2))
TRACKS = [
    start + np.outer(range(3), step) for start, step in zip(TARGETS, [(0, 0), (0.3, 0.1), (0, -0.2)], strict=False)
]
UNKNOWN = {"targets": TARGETS, "receivers": RECEIVERS, "headings": 8}
FEW = {"targets": TARGETS[:5], "receivers": RECEIVERS[:4], "headings": 3}
FIELDS = {
    "headings": UNKNOWN,
    "few partners": FEW,
    "stand-off": {**UNKNOWN, "standoff": 0.2},
    "own ranges": {**FEW, "receiver_ranges": [0.5, 1, 2, 1]},
    "a still track": {"tracks": TRACKS, "receivers": RECEIVERS},
    "every fold": {**FEW, "sources": [(1, 1), (3, 2)], "lose": 1, "range_factors": (0.7, 1.4)},
    "blast": {**FEW, "direct_blast": 0.2},
    "drift": {**FEW, "drift": 0.05},
}
JUMPING = of(lambda pair: np.where(pair.rho < 0.6 + np.sin(pair.source_aspect) * np.sin(pair.receiver_aspect), 0.7, 0))


def task_for(field, objective="mean"):
    solver = msnkit.DiBS(model=Beam(), objective=objective)
    run = Run.idle(msnkit.Scenario(**field, rho0=1.0), solver.model, solver.objective).about([SOURCE])
    scorer = run.question.scorer
    return Task(run, [SOURCE], scorer.scenario.deployed, reward_for(scorer, scorer.deployed_hazard))


def bounds_and_values(task):
    """Plant a source on a target, beside it and anywhere; each in a corner or the middle of sectors of every size."""
    random = np.random.default_rng(1)
    near = TARGETS[:3] + random.normal(0, 0.03, (3, 2))
    positions = np.vstack([TARGETS[:3], near, random.uniform(0.5, 3.5, (10, 2))])
    positions = positions[task.space.legal(positions)]
    values = [task.scorer.score(Layout(position[None], task.kinds)) for position in positions]
    edges = np.tile([2.0, 0.3, 0.03, 1e-3, 1e-7], len(positions))[:, None]
    low = task.space.plane.inward(positions).repeat(5, axis=0) - edges * random.choice([0, 0.5, 1], (len(edges), 2))
    return task.bound(np.hstack([low, low + edges])[:, None], 0.0, np.inf)[0], np.repeat(values, 5)


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize("objective", ["mean", "min", "covered:p=0.3"])
@pytest.mark.parametrize("misled", [False, True])
def test_no_planted_source_beats_its_sectors_bound(name, objective, misled, monkeypatch):
    if misled:
        roughly, random = WorstCases.roughly, np.random.default_rng(2)
        monkeypatch.setattr(WorstCases, "roughly", lambda *given: random.random(roughly(*given).shape))
    bounds, values = bounds_and_values(task_for(FIELDS[name], objective))
    assert values.any() or objective != "mean"
    assert (bounds >= values).all()


@pytest.mark.parametrize("name", ["headings", "a still track", "every fold"])
def test_one_case_bounds_nearly_as_well_as_all_for_less_work(name, monkeypatch):
    def bounded():
        task = task_for(FIELDS[name])
        return bounds_and_values(task)[0], task.scorer.meter.work

    one, less = bounded()
    monkeypatch.setattr(WorstCases, "in_sectors", lambda *_: None)
    every, more = bounded()
    assert (one >= every * (1 - 1e-12)).all()
    assert one[2::5] == pytest.approx(every[2::5], rel=0.02)
    assert one[4::5] == pytest.approx(every[4::5], rel=1e-12)
    assert less < more


@pytest.mark.slow
@pytest.mark.parametrize("model", [Beam(), JUMPING], ids=["smooth", "jumping"])
@pytest.mark.parametrize("more", [{}, {"standoff": 0.1, "direct_blast": 0.1}])
def test_the_gap_closes_above_the_best_of_a_grid(model, more):
    receivers = np.random.default_rng(3).uniform(0, 4, (130, 2))[: 16 if more else None]
    scenario = msnkit.Scenario(targets=TARGETS[:6], receivers=receivers, headings=8, rho0=0.5, **more)
    result = msnkit.solve(scenario, model=model, gap=0.02)
    assert result.status == "optimal"
    grid = np.mgrid[0:4:12j, 0:4:12j].reshape(2, -1).T
    for position in grid[np.linalg.norm(grid[:, None] - scenario.targets, axis=2).min(axis=1) > 0.1]:
        placed = msnkit.Scenario(
            targets=TARGETS[:6], receivers=receivers, sources=[position], headings=8, rho0=0.5, **more
        )
        assert msnkit.evaluate(placed, model=model).value <= result.upper_bound
