import itertools
from fractions import Fraction

import attrs
import numpy as np
import oracle
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from waters import islands, rivals

import msnkit
from msnkit.basics.meter import Meter
from msnkit.detection.effects.land import Land


@pytest.mark.slow
@pytest.mark.parametrize("model", oracle.MODELS)
@given(seed=st.integers(0, 9999), land=st.none() | islands(), blast=st.sampled_from([0, 0.1, 0.6]))
def test_no_position_beats_the_bound_with_blast_and_land(model, seed, land, blast):
    points = np.random.default_rng(seed).uniform(-4, 4, (11, 2))
    scenario = msnkit.Scenario(targets=points[:8], receivers=points[8:], rho0=2, terrain=land, direct_blast=blast)
    result = msnkit.solve(scenario, model=model, gap=0.01, stop="sectors:limit=20000")
    oracle.verify(result, model, rivals=rivals(scenario, 1, 2, 22, model=model))
    assert result.status == "optimal"


def test_one_source_with_blast_and_land_is_proved_at_the_papers_largest_size():
    land = shapely.union_all([shapely.box(2, 2, 3, 6), shapely.Point(7, 7).buffer(1, quad_segs=3)])
    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(120, 60), terrain=land, direct_blast=0.15), gap=0.01)
    assert result.status == "optimal"
    oracle.verify(result)


@given(land=islands(), seed=st.integers(0, 9999))
def test_lines_of_sight_agree_with_shapely(land, seed):
    points = np.random.default_rng(seed).uniform(-7, 7, (80, 2))
    scenario = msnkit.Scenario(targets=points[:50], rho0=1, terrain=land)
    assert (Land(scenario, Meter()).is_open(points[50:]) == ~oracle.blocked(land, points[50:], points[:50])).all()


def crosses_land(land, a, b):
    """Exactly, for cells a and b: the path's pieces between grid lines each lie in one cell."""
    cuts = {Fraction(0), Fraction(1)}
    for start, end in zip(a, b, strict=True):
        cuts |= {Fraction(2 * k + 1, 2 * abs(end - start)) for k in range(abs(end - start))}
    middles = [(s + t) / 2 for s, t in itertools.pairwise(sorted(cuts))]
    return any(land[tuple(round(p + (q - p) * t) for p, q in zip(a, b, strict=True))] for t in middles)


def test_rounding_never_decides_a_path_through_a_corner(write):
    land = np.random.default_rng(1).random((12, 12)) < 0.15
    body = "\n".join(" ".join("3" if cell else "-3" for cell in row) for row in land)
    write("g.asc", f"ncols 12\nnrows 12\nxllcorner 179.97\nyllcorner 68.3\ncellsize 0.004166666667\n{body}")
    cells = [tuple(map(int, cell)) for cell in np.argwhere(~land)]
    base = msnkit.load_scenario(targets="g.asc", terrain="g.asc", rho0="100km")
    for index in range(0, len(cells), 9):
        buoy = base.targets[index]
        heard = msnkit.evaluate(attrs.evolve(base, sources=buoy, receivers=buoy), model="definite").probabilities
        assert heard.tolist() == [not crosses_land(land, cells[index], cell) for cell in cells]


def test_nodata_is_neither_sea_nor_passable(write):
    write("g.asc", "NCOLS 3\nNROWS 1\nXLLCENTER 1000\nYLLCENTER 0\nCELLSIZE 10\nNODATA_VALUE -32767\n-5 -32767 0\n")
    scenario = msnkit.load_scenario(targets="g.asc", terrain="g.asc", rho0=100)
    assert scenario.targets.tolist() == [[1000, 0], [1020, 0]]
    both = attrs.evolve(scenario, sources=[(1000, 0)], receivers=[(1000, 0)])
    assert msnkit.evaluate(both, model="definite").probabilities.tolist() == [1, 0]


@pytest.mark.parametrize("end", [12, 500, 1e6])
def test_a_shore_edge_of_any_length_casts_its_shadow(end):
    targets = np.random.default_rng(1).uniform(0, 10, (20, 2))
    scenario = msnkit.Scenario(
        targets=targets[np.abs(targets[:, 0] - 5) > 0.3],
        receivers=[(2, 5), (8, 5), (3, 8), (7, 8), (5, 1)],
        rho0=2.5,
        allowed=shapely.box(0, 0, 10, 10),
        terrain=shapely.box(4.9, 2, 5.1, end),
    )
    result = msnkit.solve(scenario, stop="sectors")
    assert (result.status, result.value) == ("optimal", pytest.approx(0.58355, rel=1e-3))
    oracle.verify(result, rivals=rivals(scenario, 1, 1, 40))


@pytest.mark.slow
def test_a_source_beside_a_wiggly_island_is_proved():
    turn = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    radius = 4.4 + 0.4 * np.sin(23 * turn) + 0.1 * np.sin(211 * turn)
    island = shapely.Polygon(radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]))
    lattice = np.mgrid[-9:10:3, -9:10:3].reshape(2, -1).T
    targets = lattice[np.hypot(*lattice.T) > 5]
    scenario = msnkit.Scenario(targets=targets, receivers=[(5.5, 1), (1, 5.5)], rho0=4, terrain=island)
    result = msnkit.solve(scenario, gap=0.001, stop="sectors:limit=5000")
    assert result.status == "optimal"
    oracle.verify(result, rivals=rivals(scenario, 1, 0, 14))


def test_shadows_close_the_gap_among_thousands_of_targets():
    targets = np.random.default_rng(0).uniform(0, 10, (3500, 2))
    scenario = msnkit.Scenario(
        targets=targets, receivers=[(4, 1), (6, 1)], rho0=4, terrain=shapely.box(4.9, 2, 5.1, 12)
    )
    result = msnkit.solve(scenario, gap=0.02, stop="sectors:limit=5000")
    assert result.status == "optimal"
    oracle.verify(result, rivals=oracle.score(scenario, np.mgrid[3:7.5, 0:4].reshape(2, -1).T[:, None]))
