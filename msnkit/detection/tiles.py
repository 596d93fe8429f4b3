"""A large network's hazards, tile by tile, with a few distant sensors standing for the rest."""

import math

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Floats, Ints, chunks, distances
from msnkit.detection.detector import Detector, only
from msnkit.detection.pairs import Leg, Pair
from msnkit.scenario import Layout

#: Near the network, a tile is so many ranges of the day wide.
_TILE = 3.0
#: A tile hears at least so many sensors of each kind in full. The rest are grouped by their rank in distance,
#: each group ending at this many times the rank of the last, and its middle sensor stands for the group.
_IN_FULL, _GROWTH = 16, 1.2


def _tiles(points: Floats, sensors: Floats, side: float) -> list[Ints]:
    """Return the rows of the points in each of some squares, which are the wider the farther from any sensor."""
    from scipy.spatial import KDTree

    sides = side * np.exp2(np.floor(np.log2(np.maximum(KDTree(sensors).query(points)[0] / side, 1))))
    middles = (np.floor(points / sides[:, None]) + 0.5) @ (1, 1j) * sides
    order = np.argsort(middles, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(middles[order])) + 1)


def _stand_ins(layout: Layout, points: Floats, reach: float) -> Floats:
    """Return how many sensors each stands for at some points: 1 if it is near, and else 0 or all of a like distance."""
    middle, counts = (points.min(axis=0) + points.max(axis=0)) / 2, np.zeros(len(layout))
    apart, radius = distances(middle, layout.positions), distances(middle, points).max() + reach
    for kind in np.unique(layout.kinds):
        places = np.flatnonzero(layout.kinds == kind)
        places = places[np.argsort(apart[places], kind="stable")]
        edges = list(range(max(_IN_FULL, int((apart[places] < radius).sum())) + 1))[: len(places) + 1]
        while edges[-1] < len(places):
            edges.append(min(math.ceil(edges[-1] * _GROWTH), len(places)))
        counts[places[edges[:-1] + (np.diff(edges) - 1) // 2]] = np.diff(edges)
    return counts


def hazard_by_tiles(detector: Detector, layout: Layout, reach: float) -> Floats:
    """Return an estimate, and no bound, of each look's hazard. Sensors within `reach` of its tile count in full."""
    points, scale, cases = detector.scenario.points, detector.scenario.scale, detector.grouping.cases
    sides, hazard = detector.sides(layout.kinds), np.empty(len(detector.looks))
    paths = detector.open_paths(layout.positions, np.arange(len(layout)))
    for tile in _tiles(points, layout.positions, _TILE * scale):
        counts = _stand_ins(layout, points[tile], reach)
        rows = (tile[:, None] * cases + np.arange(cases)).ravel()
        sources, receivers = (side[counts[side] > 0] for side in sides)
        rho0 = detector.ranges(layout.kinds, sources, receivers)[..., None]
        paired, times = None if rho0.all() else rho0 > 0, np.outer(counts[sources], counts[receivers]).ravel()
        for part in chunks(len(rows), 4 * CHUNK // rho0.size):
            looks = detector.looks[rows[part]]
            sending, hearing = (
                Leg.between(
                    layout.positions[side], looks.points, None if paths is None else paths[np.ix_(side, rows[part])]
                )
                for side in (sources, receivers)
            )
            found = detector.hazard(Pair(sending[:, None], hearing[None], np.where(rho0 > 0, rho0, 1.0), looks))
            hazard[rows[part]] = times @ only(paired, found).reshape(len(times), -1)
        detector.meter.count(cost.STEP + rho0.size * len(rows))
    return hazard
