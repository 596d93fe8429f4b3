"""`msnkit.clusters` (section 4.2)."""

import math
from typing import Any

import numpy as np

from msnkit.basics import validation
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import SAFETY
from msnkit.errors import InputError
from msnkit.geometry import discs
from msnkit.proofs import covering
from msnkit.proofs.highs import TOLERANCE, Highs
from msnkit.questions.choices import check_is_of_points, check_scenario, no_range
from msnkit.results.clusters import Clusters
from msnkit.run.clock import Clock
from msnkit.scenario import Scenario

#: Without a time limit, the integer programs get so many seconds' worth of work, after the listing.
_BUDGET = 8.0
#: The listing is the answer itself, so however short the time limit it may take so many seconds.
_LEAST_LISTING = 0.75


def clusters(scenario: Scenario, *, count: int | None = None, time_limit: float | None = None) -> Clusters:
    """Find the clusters, and bound the sensors needed and the targets that `count` sensors can detect.

    If `time_limit` or Ctrl-C cuts the run short, the bounds are weaker but still hold, and `complete` says
    whether every cluster was listed. Weights and deployed sensors play no part.

    >>> found = clusters(Scenario(targets=[(0, 0), (2, 0), (9, 9)], rho0=1))
    >>> found.clusters, found.min_sensors
    (((0, 1), (2,)), 2)
    """
    check_scenario(scenario)
    if not scenario.scale:
        raise no_range()
    if any(given is not None for given in (scenario.target_ranges, scenario.range_factors, scenario.tracks)):
        raise InputError("Clusters are of points with one range. Leave out own ranges, `range_factors` and `tracks`.")
    check_is_of_points(scenario, "Clusters are")
    count = None if count is None else validation.count("`count`", count)
    seconds = None if time_limit is None else validation.number("`time_limit`", time_limit, positive=True)
    targets, radii = scenario.targets, np.full(len(scenario.targets), scenario.scale)
    if discs.listing_work(targets, radii) > discs.MOST_WORK:
        raise InputError(
            f"{len(targets):,} targets at this range have too many clusters to list (the limit is "
            f"{discs.MOST_DISCS:,} targets, and fewer where they are dense). Use fewer targets."
        )
    clock = Clock(deadline=seconds, budget=_BUDGET)
    listing_ends = math.inf if seconds is None else max(seconds, _LEAST_LISTING)
    with clock.interruptible():
        sets = discs.maximal_sets(targets, radii, Meter(), lambda: clock.interrupted or clock.seconds > listing_ends)
        if sets is None:
            listed, cover, most = _unlisted(scenario, count)
        else:
            listed = sorted((tuple(one.tolist()) for one in sets), key=lambda members: (-len(members), members))
            cover, most = _bounds([np.array(members) for members in listed], len(targets), count, clock)
    return Clusters(
        scenario=scenario,
        clusters=tuple(listed),
        minimum_set=tuple(sorted(cover.chosen)),
        min_clusters=int(cover.bound),
        count=count,
        max_detected=most,
        interrupted=clock.interrupted,
        complete=sets is not None,
    )


def _bounds(sets: list[Ints], targets: int, count: int | None, clock: Clock) -> tuple[covering.Choice, int | None]:
    """Return a small set of clusters that holds every target, and a bound on what `count` sensors detect."""
    highs = Highs(clock, lambda: clock.interrupted or not clock.left)
    programs = 1 if count is None else 2
    with clock.share(1 / programs):
        cover = covering.fewest_covering(sets, targets, highs)
    if count is None:
        return cover, None
    if count < 2:  # It takes a source and a receiver to detect anything.
        return cover, 0
    if count >= len(cover.chosen):
        return cover, targets
    # Choose among all clusters: the best few need not belong to any minimum set.
    return cover, math.floor(covering.most_covered(sets, np.ones(targets), count, highs).bound + TOLERANCE)


def _unlisted(scenario: Scenario, count: int | None) -> tuple[list[tuple[int, ...]], covering.Choice, int | None]:
    """Return some sets with a common point, and `_bounds` from the fact that targets far apart share no cluster."""
    from scipy.spatial import KDTree

    targets = scenario.targets
    # The margin is wider than any by which the listing counts circles as touching.
    reach = 2 * scenario.scale + SAFETY * (scenario.scale + float(np.abs(targets).max()))
    tree = KDTree(targets)
    crowds = tree.query_ball_point(targets, reach, return_length=True)
    apart = _neighbourhoods(tree, targets, reach, np.argsort(crowds, kind="stable"))
    sets = _neighbourhoods(tree, targets, scenario.scale, np.argsort(-crowds, kind="stable"))
    most = None
    if count is not None:
        most = min(len(targets), count * int(crowds.max())) if count > 1 else 0
    return sorted(sets, key=len, reverse=True), covering.Choice(list(range(len(sets))), len(apart)), most


def _neighbourhoods(tree: Any, targets: Floats, radius: float, order: Ints) -> list[tuple[int, ...]]:
    """Return the targets within a radius of each target, in `order`, that no earlier neighbourhood holds."""
    held, found = np.zeros(len(targets), dtype=bool), []
    for target in order.tolist():
        if not held[target]:
            members = tree.query_ball_point(targets[target], radius, return_sorted=True)
            held[members] = True
            found.append(tuple(members))
    return found
