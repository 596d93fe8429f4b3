"""The checks of split rules, lower-bound methods and terminations."""

import functools
import itertools
import math

import attrs
import numpy as np
from hypothesis import strategies as st

from msnkit.basics.arrays import Floats, distances
from msnkit.strategies import promises
from msnkit.strategies.interfaces import LowerBoundMethod, Progress, SearchView, SplitRule, Termination
from msnkit.strategies.promises import BrokenPromise
from msnkit.testing import generators
from msnkit.testing.checks import Check, check, untouched

CHECKS: list[Check] = []
of_split = functools.partial(check, CHECKS, SplitRule, sectors=generators.sectors())
of_method = functools.partial(
    check, CHECKS, LowerBoundMethod, sectors=generators.sectors(), targets=generators.point_sets()
)
of_termination = functools.partial(check, CHECKS, Termination)


@of_split()
def covers_the_sector_exactly(rule: SplitRule, sectors: Floats) -> None:
    children, parents = promises.children_of(rule, sectors)
    for row, sector in enumerate(sectors):
        promises.tiles(sector, children[parents == row])


@of_split()
def shrinks_the_sector(rule: SplitRule, sectors: Floats) -> None:
    def longest(some: Floats) -> Floats:
        edges: Floats = (some[:, 2:] - some[:, :2]).max(axis=1)
        return edges

    largest = sectors[:1]
    for _ in range(16):
        if longest(largest) <= longest(sectors[:1]) / 2:
            return
        children = promises.children_of(rule, largest)[0]
        largest = children[longest(children).argmax()][None]
    raise BrokenPromise("does not halve the longest edge in 16 splits")


@of_split()
def splits_the_same_in_a_batch(rule: SplitRule, sectors: Floats) -> None:
    children, parents = promises.children_of(rule, sectors)
    if not np.array_equal(children[parents == 0], promises.children_of(rule, sectors[:1])[0]):
        raise BrokenPromise("splits a sector differently in a batch than alone")


@of_split()
def leaves_sectors_untouched(rule: SplitRule, sectors: Floats) -> None:
    untouched(rule.split, sectors)


def _view(targets: Floats) -> SearchView:
    return SearchView(
        targets=targets, score=lambda points: np.exp(-distances(np.asarray(points), targets)).sum(axis=-1)
    )


@of_method()
def candidates_are_legal(method: LowerBoundMethod, sectors: Floats, targets: Floats) -> None:
    for point in promises.candidate_points(method.candidates(sectors.copy(), _view(np.unique(targets, axis=0)))):
        if not ((sectors[:, :2] - 1e-12 <= point) & (point <= sectors[:, 2:] + 1e-12)).all(axis=1).any():
            raise BrokenPromise(f"proposes {point.tolist()}, which is in none of its sectors")


@of_method()
def leaves_the_view_untouched(method: LowerBoundMethod, sectors: Floats, targets: Floats) -> None:
    untouched(lambda some, points: method.candidates(some, _view(points)), sectors, np.unique(targets, axis=0))


_START = Progress(value=0.0, upper_bound=1e30, sectors=0, seconds=0.0, longest_edge=math.inf)
_END = Progress(value=1e30, upper_bound=1e30, sectors=10**18, seconds=1e18, longest_edge=0.0)
_SPANS = st.floats(-9, 9).map(lambda power: 10.0**power)


@st.composite
def _runs(draw: st.DrawFn) -> tuple[Progress, Progress]:
    """Draw two moments of one run."""
    value, later_value, later_bound, bound = sorted(draw(st.lists(generators.FRACTIONS, min_size=4, max_size=4)))
    count, seconds, edge = (sorted(draw(st.tuples(_SPANS, _SPANS))) for _ in range(3))
    return (
        Progress(value=value, upper_bound=bound, sectors=int(count[0]), seconds=seconds[0], longest_edge=edge[1]),
        Progress(
            value=later_value, upper_bound=later_bound, sectors=int(count[1]), seconds=seconds[1], longest_edge=edge[0]
        ),
    )


@of_termination()
def fires_at_the_end_and_not_at_the_start(termination: Termination) -> None:
    if termination.should_stop(_START):
        raise BrokenPromise(f"fires before anything has happened, at {_START}")
    if not termination.should_stop(_END):
        raise BrokenPromise(f"never fires, not even at {_END}")


@of_termination(run=_runs())
def stays_fired(termination: Termination, run: tuple[Progress, Progress]) -> None:
    early, late = run
    between = np.linspace(early.sectors, late.sectors, 20).astype(int).tolist()
    for before, after in itertools.pairwise([*(attrs.evolve(early, sectors=count) for count in between), late]):
        if termination.should_stop(before) and not termination.should_stop(after):
            raise BrokenPromise(f"fires at {before}, but not later at {after}")


@of_termination()
def termination_declarations_hold(termination: Termination) -> None:
    moments = []
    if (gap := termination.target_gap) is not None:
        for share, due in ((gap * 0.999, True), (gap * 1.01 + 1e-9, False)):
            moments.append(("target_gap", attrs.evolve(_START, value=max(0, 1 - share), upper_bound=1.0), due))
    if (deadline := termination.deadline) is not None:
        moments += [("deadline", attrs.evolve(_START, seconds=deadline * f), f >= 1) for f in (0.99, 1)]
    for name, progress, due in moments:
        if bool(termination.should_stop(progress)) != due:
            raise BrokenPromise(f"declares a {name}, but {'does not fire' if due else 'fires'} at {progress}")
