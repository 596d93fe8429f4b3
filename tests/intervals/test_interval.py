"""Whatever an operation gives for numbers in some intervals lies in what it gives for the intervals (B5)."""

import itertools
import math
import operator

import numpy as np
import pytest
import scipy.special
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from msnkit.intervals import operations
from msnkit.intervals.extremes import Minima
from msnkit.intervals.interval import Interval
from msnkit.intervals.rules import Unboundable

NODES = np.array([-3, -1, -1, 0, 0.5, 2, 7.0]), np.array([4, 0.1, -2, 0.3, 5, 0, 1.0])
UFUNCS = [*operations._NUMERIC, *(getattr(scipy.special, name) for name in operations._SPECIAL)]
UNARY = {function.__name__: function for function in UFUNCS if function.nin == 1} | {
    **{f"power {p}": lambda x, p=p: x**p for p in (-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4.0, 2.5)},
    "2 to the power": lambda x: 2**x,
    "clip": lambda x: np.clip(x, -1, 2),
    "clip method": lambda x: x.clip(min=0),
    "interp": lambda x: np.interp(x, *NODES),
    "interp with ends": lambda x: np.interp(x, *NODES, left=-9, right=np.inf),
    "interp through zeros": lambda x: np.interp(x, [-1, 0, 1, 2], [0.0, -0.0, 0.0, 3.0]),
    "select": lambda x: np.select([x < -1, x <= 2], [x * x, 3 - x], 0.5),
    "not": lambda x: ~(x > 1) * 1.0,
    "like": lambda x: np.zeros_like(x) + np.full_like(x, 2) * np.ones_like(x),
}
COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
BINARY = {function.__name__: function for function in UFUNCS if function.nin == 2} | {
    **{f"where {c.__name__}": lambda x, y, c=c: np.where(c(x, y), x + 1, y * 2) for c in COMPARISONS},
    "and": lambda x, y: ((x > 0) & (y < 1)) * x,
    "or": lambda x, y: np.logical_or(x > 0, y).astype(float),
    "both": lambda x, y: (x > 0) * (y > 0) * 2.0,
}
SPECIAL = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, math.pi, -math.pi / 2, 1e-300, -1e-300, 1e31, -750.0]
NUMBERS = st.sampled_from([0.0, -0.0]) | st.sampled_from(SPECIAL) | st.floats(-12, 12)
PAIRS = st.tuples(NUMBERS | st.sampled_from([np.inf, -np.inf]), NUMBERS)
ENDS = st.lists(PAIRS.map(lambda pair: sorted(pair, key=lambda x: (x, not np.signbit(x)))), min_size=6, max_size=6)


def in_order(first, second):
    """Whether one is at most the other, where -0 is less than +0."""
    return (first < second) | ((first == second) & (np.signbit(first) | ~np.signbit(second)))


def inside(ends, seed):
    """Numbers (40, n) in intervals (n, 2): their ends, the special values among them, and some at random."""
    low, high = np.array(ends).T
    random = np.random.default_rng(seed)
    scattered = random.uniform(np.maximum(low, -1e35), np.minimum(high, 1e35) + 0.0, (20, len(low)))
    values = np.vstack([low, high, scattered, np.repeat([[*SPECIAL, *NODES[0][1:]]], len(low), axis=0).T])
    values = np.where(in_order(low, values), np.where(in_order(values, high), values, high), low)
    return random.permuted(values, axis=0)


def assert_encloses(function, *operands, plain=()):
    with np.errstate(all="ignore"):
        points = [inside(ends, seed) for seed, ends in enumerate(operands)]
        arguments = [Interval(*np.array(ends).T) for ends in operands]
        for index in plain:
            arguments[index] = points[index] = points[index][0]
        bounds, values = function(*arguments), function(*points)
    if not isinstance(bounds, Interval):
        return
    assert not np.isnan(bounds.low).any()
    assert not np.isnan(bounds.high).any()
    lost = np.isnan(values)
    assert (in_order(bounds.low, values) & in_order(values, bounds.high) | lost).all(), (bounds, values)
    assert not (lost if bounds.doubtful is None else lost & ~bounds.doubtful).any()


@pytest.mark.parametrize("name", UNARY)
@given(ends=ENDS)
def test_each_unary_operation(name, ends):
    assert_encloses(UNARY[name], ends)


@pytest.mark.parametrize("name", BINARY)
@given(first=ENDS, second=ENDS, plain=st.sampled_from([(), (0,), (1,)]))
def test_each_binary_operation(name, first, second, plain):
    assert_encloses(BINARY[name], first, second, plain=plain)


def formulas():
    leaves = st.sampled_from(["x", "y"]) | st.sampled_from([0.0, 1.0, -2.0, 0.3])
    return st.recursive(
        leaves,
        lambda below: (
            st.tuples(st.sampled_from(list(UNARY)), below) | st.tuples(st.sampled_from(list(BINARY)), below, below)
        ),
        max_leaves=8,
    )


def evaluate(formula, x, y):
    if isinstance(formula, tuple):
        name, *below = formula
        return (UNARY if len(below) == 1 else BINARY)[name](*(evaluate(one, x, y) for one in below))
    return {"x": x, "y": y}.get(formula, np.full(6, formula))


@settings(max_examples=20 * settings().max_examples)
@given(formula=formulas(), first=ENDS, second=ENDS)
def test_random_formulas(formula, first, second):
    assert_encloses(lambda x, y: evaluate(formula, x, y), first, second)


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_every_pair_of_ends_near_zero(name):
    numbers = [-np.inf, -2.0, -1.0, -1e-300, -0.0, 0.0, 1e-300, 1.0, 3.0, np.inf]
    ends = [pair for pair in itertools.combinations_with_replacement(numbers, 2) if pair[0] < np.inf > -pair[1]]
    if name in UNARY:
        assert_encloses(UNARY[name], ends)
    else:
        for plain in ((), (0,), (1,)):
            assert_encloses(BINARY[name], *zip(*itertools.product(ends, ends), strict=True), plain=plain)


@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_a_narrow_interval_gives_a_narrow_result(name):
    x = np.array([0.3, 0.71]) + (name == "arccosh")
    arguments = [Interval(x - 1e-9, x + 1e-9), Interval(x + 0.9, x + 0.9 + 1e-9)][: 1 + (name in BINARY)]
    result = (UNARY | BINARY)[name](*arguments)
    assert (result.high - result.low < 1e-5).all()


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (lambda x: x**2, 0, 4),
        (lambda x: x * x, -2, 4),
        (lambda x: 1 / (x + 1), 1 / 3, np.inf),
        (np.cos, math.cos(2), 1),
        (np.sqrt, 0, 2**0.5),
        (lambda x: np.interp(x, [-2, 0, 1, 3], [0, 8, -1, 1]), -1, 8),
    ],
)
def test_known_ranges(function, low, high):
    result = function(Interval(np.array([-1.0]), np.array([2.0])))
    assert (result.low[0], result.high[0]) == pytest.approx((low, high))


def test_in_place_operators_act_as_on_arrays():
    x = Interval(np.array([1.0]), np.array([2.0]))
    total = alias = x * 1
    total += x
    assert (alias.low[0], alias.high[0], x.high[0]) == (2, 4, 2)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (scipy.special.gamma, "gamma"),
        (lambda x: x % 2, "remainder"),
        (np.mean, "numpy.mean"),
        (np.add.reduce, "reduce"),
        (lambda x: x.max(), r"\.max"),
        (np.asarray, "conversion to an array"),
        (scipy.stats.norm.cdf, "conversion to an array"),
        (math.exp, "math module"),
        (lambda x: 1 if x > 0 else 0, "if, and, or"),
        (lambda x: max(x, 0), "min or max"),
        (lambda x: x[0], "indexing"),
        (lambda x: np.exp(x, where=True), "option where"),
        (lambda x: np.exp(x, out=np.empty(1)), "writing into an array"),
        (lambda x: np.interp(x, [0, 1], [0, 1], period=2), "period"),
        (lambda x: np.interp(x, [1, 0], [0, 1]), "ascending"),
        (lambda x: np.interp(1.0, [0, 1], x), "conversion to an array"),
        (lambda x: x.astype(int), "conversion to int"),
    ],
)
def test_anything_else_is_refused_by_name(function, name):
    with pytest.raises(Unboundable, match=name):
        function(Interval(np.array([0.5]), np.array([2.0])))


@pytest.mark.parametrize("size", [1, 2, 7, 8, 33])
def test_minima_of_every_stretch(size):
    values = np.random.default_rng(size).random(size)
    first, last = np.triu_indices(size)
    assert Minima(values).between(first, last).tolist() == [
        min(values[i : j + 1]) for i, j in zip(first, last, strict=True)
    ]
