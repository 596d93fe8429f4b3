import oracle
import pytest

import msnkit


def rivals(scenario, count, margin, size, **options):
    points = oracle.grid(scenario, size, margin)
    points = points[oracle.legal(scenario, points)]
    return oracle.score(scenario, oracle.tuples(points, count), **options) if len(points) else []


@pytest.mark.slow
def test_a_smallest_network_is_proved_under_blast():
    scenario = msnkit.Scenario(targets=[(0, 0), (3, 0), (0, 4)], rho0=1, direct_blast=0.2)
    result = msnkit.solve(scenario, add_sources=1, add_receivers=1, gap=0.01)
    points = oracle.grid(scenario, 30)
    oracle.verify(result, rivals=oracle.score(scenario, points[:, None, None], points[:, None]))
    assert result.status == "optimal"


def test_blast_pushes_the_source_out_of_the_hull():
    # Behind the receiver the echo is late by 2 whatever the distance; nearer the target, by less than 2 r_b.
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(1, 0)], rho0=1, direct_blast=0.8)
    result = msnkit.solve(scenario, gap=0.005)
    assert result.added_sources[0] == pytest.approx([0.8, 0], abs=0.03)
    assert result.value <= oracle.MODELS["fermi"](0.8**0.5) <= result.upper_bound
