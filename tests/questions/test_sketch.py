"""Why a position is illegal, and locked sensors as deployed ones."""

import numpy as np
import pytest
import shapely

import msnkit
from msnkit.questions.sketch import Sketchpad, closes_open_sites, with_deployed
from msnkit.scenario import RECEIVER, SOURCE

BOX = shapely.box(1, 1, 2, 2)
FIELD = {"targets": [(0, 0), (4, 0)], "receivers": [(3, 3)], "rho0": 1}


@pytest.mark.parametrize(
    ("limit", "position", "fault"),
    [
        ({"keep_out": BOX}, (1.5, 1.5), "is within the keep-out zones"),
        ({"keep_out": BOX}, (0.9, 1.5), ""),
        ({"keep_out": BOX, "drift": 0.2}, (0.9, 1.5), "could drift onto land, or over the edge of a zone"),
        ({"allowed": BOX}, (0, 1), "is outside the allowed area"),
        ({"terrain": BOX}, (1.5, 1.5), "is on land"),
        ({"standoff": 1}, (4, 0.9), "is within the stand-off distance of T2"),
        ({"standoff": 1, "drift": 0.2}, (4, 1.1), "could drift within the stand-off distance of T2"),
        ({"sites": [(1, 1)]}, (1, 2), "is not on one of the sites"),
        ({"separation": 1}, (3, 2.5), "is nearer to another sensor of its role than the separation allows"),
    ],
)
def test_a_fault_is_named_where_score_refuses(limit, position, fault):
    scenario = msnkit.Scenario(**FIELD, sources=[(9, 9)], **limit)
    pad = Sketchpad(scenario)
    result = pad.result([RECEIVER], np.array([position], dtype=float))
    assert pad.faults(result.added) == [fault]
    assert msnkit.score(scenario, [position], roles="receiver") == (-np.inf if fault else pytest.approx(result.value))


@pytest.mark.parametrize("more", [{}, {"lose": 1}, {"drift": 0.3}, {"receiver_ranges": [2.0]}])
def test_a_locked_sensor_scores_as_a_new_one(more):
    scenario, positions = msnkit.Scenario(**FIELD, **more), np.array([(1.0, 0), (3, 1), (0, 1)])
    whole = Sketchpad(scenario).result([SOURCE, SOURCE, RECEIVER], positions)
    assert msnkit.score(with_deployed(scenario, whole.added[::2]), positions[[1]]) == pytest.approx(whole.value)


def test_a_deployed_sensor_on_a_site_spoils_a_bound_with_locks():
    assert closes_open_sites(msnkit.Scenario(**FIELD, sites=[(3, 3), (1, 1)]))
    assert not closes_open_sites(msnkit.Scenario(**FIELD, sites=[(1, 1)]))
