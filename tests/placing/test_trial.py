import attrs
import numpy as np
import oracle
import pytest
import shapely

import msnkit
from msnkit.placing import totals
from msnkit.placing.trial import MovableLayout
from msnkit.questions.solver import run_of

RANGES = {("A", "A"): 2.0, ("A", "E"): 1.0, ("C", "A"): 0.5}
PLAIN = msnkit.Scenario(**oracle.uniform(30, 3, side=5), sources=[(1, 1)])
TYPED = msnkit.Scenario(targets=PLAIN.targets, ranges=RANGES, sensors=[(1, 1), (3, 2)], sensor_types=["A", "E"])


@pytest.mark.parametrize("most_kept", [0, 10**6])
@pytest.mark.parametrize("sea", [{}, {"direct_blast": 0.2, "terrain": shapely.box(2, 2, 2.5, 4)}])
@pytest.mark.parametrize(("scenario", "kinds"), [(PLAIN, [0, 0, 1, 1]), (TYPED, [0, 0, 1, 2])])
def test_a_trial_follows_the_scorer_through_any_moves(monkeypatch, most_kept, sea, scenario, kinds):
    monkeypatch.setattr(totals, "MOST_HELD", most_kept)
    run, random = run_of(msnkit.DiBS(), attrs.evolve(scenario, **sea)).about(kinds), np.random.default_rng(0)
    trial = MovableLayout(run, random.uniform(0, 5, (4, 2)), softness=0, rough=False)
    for sensor in random.integers(4, size=12).tolist():
        points = random.uniform(0, 5, (3, 2))
        foreseen = trial.hazards_with(sensor, points)[1]
        trial.move(sensor, points[1])
        true = run.question.scorer.hazard_with(run.question.layout(trial.positions))
        assert foreseen == pytest.approx(true, abs=1e-12)
        assert trial.hazard() == pytest.approx(true, abs=1e-12)
