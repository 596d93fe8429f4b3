import itertools

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msnkit


def from_reference(case):
    return msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])


@pytest.mark.parametrize("case", oracle.REFERENCE)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_definite_range_matches_the_reference(case, count):
    scenario, known = from_reference(case), case["definite_targets_detected"][str(count)]
    result = msnkit.solve(scenario, add_sources=count, model="definite", objective="total", method="exact")
    assert result.value == result.upper_bound == known
    rounded = result.added_sources.round(4)
    assert oracle.score(scenario, rounded, model="definite", objective="total") == known


def crossings(centers, radii):
    """Every center, and every crossing of two circles."""
    points = list(centers)
    for (a, r), (b, s) in itertools.combinations(zip(centers, radii, strict=True), 2):
        d = np.linalg.norm(b - a)
        if abs(r - s) < d < r + s:
            along, unit = (r * r - s * s + d * d) / (2 * d), (b - a) / d
            points += [a + along * unit + k * np.sqrt(r * r - along**2) * unit[::-1] * (1, -1) for k in (1, -1)]
    return np.array(points)


@given(seed=st.integers(0, 10**6), count=st.integers(1, 3), weighted=st.booleans())
def test_exact_agrees_with_enumerating_the_crossings(seed, count, weighted):
    """B16."""
    weights = np.random.default_rng(seed).uniform(0.1, 3, 14) if weighted else np.ones(14)
    scenario = msnkit.Scenario(**oracle.uniform(14, 4, seed, side=5), weights=weights)
    radii = 1 / oracle.apart(scenario.targets, scenario.receivers).min(axis=1)
    heard = np.unique(oracle.apart(crossings(scenario.targets, radii), scenario.targets) <= radii + 1e-9, axis=0)
    known = (oracle.tuples(heard, count).any(axis=1) @ weights).max()
    result = msnkit.solve(scenario, add_sources=count, model="definite", objective="total", method="exact")
    assert result.value == pytest.approx(known)
    assert result.gap < 1e-5
    oracle.verify(result, "definite", "total", [known])
