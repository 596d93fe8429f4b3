"""The largest sets of discs with a common point: clusters (section 4.2.2), and the definite range model.

Membership comes from the circles themselves, never from polygons. Discs that miss each other by
less than a rounding error count as touching, so no set that has a common point is ever lost (B16).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import shapely

from msnkit.basics import cost
from msnkit.basics.arrays import BLOCK, Floats, Ints, distances
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import DISTANCE_ERROR
from msnkit.geometry.plane import box_around, diagonal, grown

#: The most discs for which the sets are listed.
MOST_DISCS = 20_000
#: The most `listing_work` for which they are: some minutes.
MOST_WORK = 3e11
#: Enough discs to tell how dense they all are.
_SAMPLE = 128


def listing_work(centers: Floats, radii: Floats) -> float:
    """Return about the work that `maximal_sets` will count, from a sample of the discs."""
    if len(centers) > MOST_DISCS:
        return math.inf
    step = max(1, len(centers) // _SAMPLE)
    apart = distances(centers[::step], centers)
    crossing = (apart <= radii[::step, None] + radii) & (apart >= np.abs(radii[::step, None] - radii))
    holding = apart < radii
    return len(centers) * float(cost.ROUTINE + 2 * cost.FUNCTION * (crossing.sum(axis=1) * holding.sum(axis=1)).mean())


def maximal_sets(centers: Floats, radii: Floats, meter: Meter, stop: Callable[[], object]) -> list[Ints] | None:
    """Return every set of discs with a common point that no other disc can join, largest first.

    Such a set's common region has a rim, so a walk round one of the circles passes through it.
    Returns None if `stop` turns true on the way.
    """
    margin = DISTANCE_ERROR * (diagonal(box_around(centers)) + radii) + np.spacing(np.abs(centers).max())
    pad = radii + 4 * margin
    boxes = np.asarray(shapely.box(*grown(np.tile(centers, 2), pad[:, None]).T))
    tree = shapely.STRtree(boxes)
    # The others grow by more than the circle walked, so that a shared rim falls safely inside them.
    others = radii + 2 * margin.max()
    found: dict[bytes, None] = {}
    for own in range(len(centers)):
        if own % 4 == 0 and stop():
            return None
        near = np.sort(tree.query(boxes[own])).astype(np.int32)
        walked = _walk(centers[near] - centers[own], others[near], radii[own] + margin[own])
        sets = [near[members].tobytes() for members in walked]
        found.update(dict.fromkeys(sets))
        meter.count(cost.ROUTINE + 2 * cost.FUNCTION * sum(map(len, sets)))
    return _undominated(sorted(found, key=len, reverse=True), len(centers), stop)


def _walk(offsets: Floats, radii: Floats, radius: float) -> Iterator[np.ndarray]:
    """Walk round a circle at the origin, and yield the discs that hold it wherever an exit follows an entry."""
    apart = np.hypot(offsets[:, 0], offsets[:, 1])
    holds = apart + radius <= radii
    crosses = np.flatnonzero(~holds & (np.abs(apart - radius) <= radii))
    if not len(crosses):
        yield holds
        return
    d, r = apart[crosses], radii[crosses]
    # Half the arc inside each disc, in a form that stays accurate near tangency.
    inner, outer = (r - (d - radius)) * (r + (d - radius)), (d + radius - r) * (d + radius + r)
    half = 2 * np.arctan2(np.sqrt(inner), np.sqrt(outer))
    bearing = np.arctan2(offsets[crosses, 1], offsets[crosses, 0])
    order = np.argsort(np.concatenate([bearing - half, bearing + half]) % math.tau, kind="stable")
    enter, leave = np.argsort(order).reshape(2, -1)
    entering = order < len(crosses)
    peaks = np.flatnonzero(entering & ~np.roll(entering, -1))[:, None]
    members = np.tile(holds, (len(peaks), 1))
    members[:, crosses] = (peaks >= enter) ^ (peaks >= leave) ^ (enter > leave)
    # An arc of all but a rounding error of the circle could look like none of it.
    members[:, crosses[half > math.pi - 1e-12]] = True
    yield from members


def _undominated(candidates: list[bytes], count: int, stop: Callable[[], object]) -> list[Ints] | None:
    """Return those of the sets, which are in descending size, that lie inside no earlier one."""
    kept: list[Ints] = []
    holders = [0] * count  # For each disc, a bit for each kept set that holds it.
    for number, candidate in enumerate(candidates):
        if number % BLOCK == 0 and stop():
            return None
        members = np.frombuffer(candidate, dtype=np.int32)
        common = -1
        for disc in members.tolist():
            common &= holders[disc]
            if not common:
                break
        if not common:
            bit = 1 << len(kept)
            for disc in members.tolist():
                holders[disc] |= bit
            kept.append(members.astype(np.intp))
    return kept


def deepest_point(centers: Floats, radii: Floats) -> Floats:
    """Return the point that lies farthest inside all the discs, or least far outside."""
    from scipy.optimize import minimize

    smallest = int(radii.argmin())
    origin, unit = centers[smallest], radii[smallest]
    offsets, reach = (centers - origin) / unit, radii / unit
    if (reach - np.hypot(*offsets.T) >= 1).all():
        return np.array(origin)

    def room(z: Floats) -> Floats:
        spare: Floats = reach - np.hypot(*(z[:2] - offsets).T) - z[2]
        return spare

    def slopes(z: Floats) -> Floats:
        away = z[:2] - offsets
        return -np.column_stack([away / np.maximum(np.hypot(*away.T), 1e-12)[:, None], np.ones(len(away))])

    start = np.append(np.clip(offsets.mean(axis=0), -0.5, 0.5) + 1e-3, 0.0)
    start[2] = room(start).min()
    found = minimize(
        lambda z: -z[2],
        start,
        jac=lambda _: np.array([0.0, 0.0, -1.0]),
        method="SLSQP",
        constraints={"type": "ineq", "fun": room, "jac": slopes},
        options={"ftol": 1e-15, "maxiter": 200},
    )
    point: Floats = origin + unit * found.x[:2]
    return point


def touching_points(centers: Floats, radii: Floats, near: Floats) -> Floats:
    """Return where the discs whose rims pass closest to `near` would touch, for a region that is a single point."""
    tightest = np.argsort(radii - distances(near, centers))[:6]
    a, b = (tightest[index] for index in np.triu_indices(len(tightest), 1))
    points: Floats = centers[a] + (centers[b] - centers[a]) * (radii[a] / (radii[a] + radii[b]))[:, None]
    return points
