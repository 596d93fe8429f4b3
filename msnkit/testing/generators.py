"""Hypothesis strategies. They favour the awkward: repeats, lines, grids, and sensors on targets."""

import numpy as np
from hypothesis import strategies as st

from msnkit.basics.arrays import Floats
from msnkit.scenario import Scenario

_COORDINATES = st.integers(-4, 4).map(float) | st.floats(-5, 5).map(lambda value: round(value, 9))
_POINTS = st.tuples(_COORDINATES, _COORDINATES)
FRACTIONS = st.sampled_from([0.0, 1.0, 0.5]) | st.floats(0, 1)
WEIGHTS = st.sampled_from([1.0, 0.0, 2.0]) | st.floats(0.01, 100)


@st.composite
def point_sets(draw: st.DrawFn, *, min_size: int = 1, max_size: int = 8) -> Floats:
    """Draw arrays (n, 2) within about 5 of the origin: scattered, on a grid, collinear or repeated.

    >>> from hypothesis import given
    >>> @given(point_sets(min_size=3, max_size=3))
    ... def test(points):
    ...     assert points.shape == (3, 2)
    >>> test()
    """
    points = np.array(draw(st.lists(_POINTS, min_size=min_size, max_size=max_size))).reshape(-1, 2)
    shape = draw(st.sampled_from(["scattered", "scattered", "grid", "collinear", "repeated"]))
    if shape == "grid":
        return np.round(points)
    if shape == "collinear":
        return np.asarray(points[:, :1] * np.array([1.0, draw(st.sampled_from([0.0, 1.0, -0.3]))]))
    return points[np.arange(len(points)) // 2] if shape == "repeated" else points


@st.composite
def scenarios(draw: st.DrawFn, *, max_targets: int = 8, max_receivers: int = 4, crowded: bool = False) -> Scenario:
    """Draw small open-water scenarios with at least one receiver, and at times weights and a deployed source.

    With `crowded`, some have enough further targets and receivers for the search to use its tables.

    >>> from hypothesis import given
    >>> @given(scenarios(max_targets=3))
    ... def test(scenario):
    ...     assert len(scenario.targets) <= 3 and scenario.weights.any()
    >>> test()
    """
    targets, receivers = draw(point_sets(max_size=max_targets)), draw(point_sets(max_size=max_receivers))
    if draw(st.integers(0, 5)) == 5:
        receivers[0] = targets[-1]
    if crowded and draw(st.booleans()):
        more = np.random.default_rng(draw(st.integers(0, 99))).uniform(-5, 5, (80, 2))
        targets, receivers = np.vstack([targets, more[:50]]), np.vstack([receivers, more[50:]])
    weights = np.ones(len(targets))
    if draw(st.booleans()):
        weights = np.resize(draw(st.lists(WEIGHTS, min_size=1, max_size=max_targets)), len(targets))
        weights[0] = weights[0] or 1.0
    return Scenario(
        targets=targets,
        receivers=receivers,
        sources=draw(st.lists(_POINTS, max_size=1)),
        weights=weights,
        rho0=draw(st.sampled_from([1.0, 2.0, 0.3]) | st.floats(0.1, 5)),
    )


@st.composite
def sectors(draw: st.DrawFn, *, max_size: int = 4) -> Floats:
    """Draw arrays (n, 4) of (x_min, y_min, x_max, y_max): square, long, tiny, or with no width.

    >>> from hypothesis import given
    >>> @given(sectors())
    ... def test(boxes):
    ...     assert (boxes[:, :2] <= boxes[:, 2:]).all()
    >>> test()
    """
    edges = st.sampled_from([1.0, 0.0, 4.0, 0.1, 1e-3, 1e-6]) | st.floats(1e-6, 8)
    rows = draw(st.lists(st.tuples(_POINTS, edges, edges), min_size=1, max_size=max_size))
    return np.array([(x, y, x + width, y + height) for (x, y), width, height in rows])


def ranges(*, max_size: int = 12) -> st.SearchStrategy[Floats]:
    """Draw arrays of distinct ascending ranges, in units of the range of the day.

    >>> from hypothesis import given
    >>> @given(ranges())
    ... def test(rho):
    ...     assert (rho[:-1] < rho[1:]).all()
    >>> test()
    """
    one = st.sampled_from([0.0, 1.0]) | st.floats(0, 4) | st.floats(0, 1e6)
    return st.lists(one.map(lambda value: round(value, 9)), min_size=1, max_size=max_size).map(np.unique)
