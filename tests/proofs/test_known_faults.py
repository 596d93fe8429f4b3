"""Inputs at the edges of scale, each with a layout that a careless bound would rule out."""

from pathlib import Path

import extremes
import formulas
import numpy as np
import oracle
import pytest
import shapely

import msnkit
from msnkit.intervals.interval import Interval
from msnkit.proofs.catalogue import PROOFS
from msnkit.proofs.separated import Separated
from msnkit.questions.solver import run_of

FAR = np.loadtxt(Path(__file__).parents[1] / "far_clusters.csv", delimiter=",", skiprows=1)
FAR_CLUSTERS = msnkit.Scenario(targets=FAR, rho0=1)
#: A source and a receiver in the first cluster, and a receiver on each of the next five targets.
SOURCES, RECEIVERS = [(177.2, 115.2)], [(177.2, 115.2), *FAR[4:9]]
COUNTING = {"model": "definite", "objective": "total"}


@pytest.mark.slow
def test_a_sensor_on_a_target_counts_however_far_its_partner_is():
    assert oracle.score(FAR_CLUSTERS, SOURCES, RECEIVERS, **COUNTING) == 9
    result = msnkit.solve(FAR_CLUSTERS, add_sources=1, add_receivers=6, method="nlp", gap=0.3, **COUNTING)
    oracle.verify(result, **COUNTING, rivals=[9])


@pytest.mark.slow
def test_no_dearer_mix_is_called_necessary():
    result = msnkit.solve(FAR_CLUSTERS, require=9, source_cost=20, receiver_cost=1, **COUNTING)
    oracle.verify(result, **COUNTING)
    assert result.necessary_cost <= result.cost <= 26


@pytest.mark.parametrize("others", [[], [(1e-13, 0)], [(0, 0)], [(-9, 1)], [(-1e7, 0)]])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-3, 0), (1e6, 0), (1, 1e7), (1e-3, 1e7), (1e-20, 0)])
@pytest.mark.parametrize("depth", [1, 0.01])
def test_land_blocks_sound_however_close_together_the_targets_are(others, scale, offset, depth):
    land = shapely.transform(shapely.box(1, 2, 1.5 + depth / 2, 3), lambda points: points * scale + offset)
    targets, receivers = (np.array(points) * scale + offset for points in ([(0, 0), *others], [(3, 4)]))
    scenario = msnkit.Scenario(targets=targets, receivers=receivers, terrain=land, rho0=scale)
    assert oracle.blocked(land, receivers, targets)[0, 0]
    assert msnkit.solve(scenario, objective="min").upper_bound == 0


def test_a_product_keeps_the_sign_of_zero():
    def formula(d):
        return 0.5 - 0.1 * np.arctan2((d > 9) * (d - 0.5), -1.0)

    assert formula(Interval(np.zeros(1), np.ones(1))).high >= 0.5 + 0.1 * np.pi
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(3, 4)], rho0=1)
    result = msnkit.solve(scenario, model=formulas.of(lambda pair: formula(pair.d_ts)))
    assert result.value == pytest.approx(0.5 + 0.1 * np.pi)
    assert result.status == "optimal"


def test_the_second_order_bound_allows_for_each_targets_own_rounding():
    """B3. Midway between two targets, far from the field's center, the slopes cancel but the errors do not."""
    case = extremes.Case((2, 0), effects={"standoff"}, shape="clusters", weights="one heavy", rho0=1e-3, seed=5)
    extremes.check_boxes(case.run(), case.seed)


def test_the_separated_bound_caps_only_a_whole_term():
    """B19. Sources reach far and receivers hardly at all, so a receiver counts only exactly on its target."""
    proof = Separated(run_of(msnkit.DiBS(**COUNTING), FAR_CLUSTERS).about([0] + [1] * 6))
    assert proof.prove(proof.decoupling(40.0), np.array([np.ones(12), np.full(12, 2.5)])) >= 9
    assert proof.prove(proof.decoupling(40.0), np.array([np.ones(12), np.where(np.arange(12) < 4, 0, 2.5)])) >= 9


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("certificate", extremes.Case((2, 0), objective="min", shape="collinear", offset=1e7)),
        ("simultaneous", extremes.Case((2, 0), model="exponential", weights="whole", offset=1e7)),
    ],
)
def test_a_layout_that_rounding_moves_out_of_its_box_withdraws_no_proof(name, case):
    run = case.run()
    with run.clock.share(1, 0.04):
        PROOFS[name](run).tighten()
    assert name in run.bound.by_proof
    assert not run.bound.withdrawn
