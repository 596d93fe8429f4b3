"""Pairs on which a formula is tried: before a search, and by the conformance kit."""

import numpy as np

from msnkit.basics.arrays import Floats, distances
from msnkit.basics.rounding import LAST_PLACE, exceeds
from msnkit.detection.laws.formula import most_probabilities, probabilities
from msnkit.detection.looks import Looks
from msnkit.detection.pairs import Leg, Pair, Span
from msnkit.detection.places import Places
from msnkit.geometry.plane import corners
from msnkit.intervals.interval import Interval
from msnkit.strategies.interfaces import PairModel
from msnkit.strategies.promises import BrokenPromise


def trial_looks(model: PairModel, points: Floats, heading: Floats) -> Looks:
    """Return looks that belong to no scenario, with all that a model may ask of them."""
    return Looks(points=points, heading=heading, places=Places.anywhere(model, len(points)))


def span_over(sectors: Floats, points: Floats) -> Span:
    """For sectors (n, 4)."""
    low, high = sectors[:, None, :2], sectors[:, None, 2:]
    nearest = np.hypot(*np.moveaxis(np.clip(points, low, high) - points, -1, 0))
    farthest = distances(corners(sectors), points).max(axis=1)
    distance = Interval(nearest * (1 - LAST_PLACE), farthest * (1 + LAST_PLACE))
    return Span(sectors[:, None], distance, np.zeros((len(sectors), 1), dtype=bool))


def bound_and_values(
    model: PairModel, sources: Floats, receivers: Floats, shares: Floats, rho0: float, looks: Looks
) -> tuple[Floats, Floats]:
    """For matching sectors (n, 4): the bounds (n, looks), and values (m, n, looks) at `shares` (m, 4) of their edges.

    Raises BrokenPromise if a value is above its bound.
    """
    ranges = np.full((len(sources), 1), rho0)
    bound = most_probabilities(
        model, Pair(span_over(sources, looks.points), span_over(receivers, looks.points), ranges, looks)
    )
    places = [
        np.minimum(sectors[:, :2] + part[:, None] * (sectors[:, 2:] - sectors[:, :2]), sectors[:, 2:])
        for sectors, part in ((sources, shares[:, :2]), (receivers, shares[:, 2:]))
    ]
    values = probabilities(
        model, Pair(Leg.between(places[0], looks.points), Leg.between(places[1], looks.points), ranges, looks)
    )
    above = np.argwhere(exceeds(values, bound))
    if len(above):
        share, sector, look = above[0]
        raise BrokenPromise(
            f"gives {values[share, sector, look]:.6g} for a target at {looks.points[look].tolist()}, a source at "
            f"{places[0][share, sector].tolist()} and a receiver at {places[1][share, sector].tolist()}, which is "
            f"above its upper bound of {bound[sector, look]:.6g}"
        )
    return bound, values


def scattered(count: int, columns: int) -> Floats:
    """Numbers in [0, 1) that fill their cube evenly, and are the same every time: multiples of roots of primes."""
    return np.asarray(np.outer(np.arange(1.0, count + 1), np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:columns])) % 1)


def probe_sectors(model: PairModel, scale: float) -> tuple[Floats, Floats, Looks]:
    """Sources' and receivers' sectors of all sizes, from a hundredth of a range to thirty ranges from three targets."""
    u = scattered(48, 6)
    reach, edge = scale * 10 ** (3.5 * u[:, :2] - 2), 10 ** (-3 * u[:, 2:4])
    middles = reach[..., None] * np.stack([np.sin(7 * u[:, 4:]), np.cos(7 * u[:, 4:])], axis=-1)
    sectors = np.concatenate([middles - (reach * edge)[..., None], middles + (reach * edge)[..., None]], axis=-1)
    points = scale * np.array([[0.0, 0.0], [0.3, -0.2], [-1.0, 0.7]])
    return sectors[:, 0], sectors[:, 1], trial_looks(model, points, np.array([0.0, 1.0, 4.0]))
