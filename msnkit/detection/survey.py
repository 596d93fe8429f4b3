"""A layout's probability of detection all over some ground, at points that no optimiser sees.

Polygons are cut into cells on a turned and shifted lattice. A cell is quartered while it lies near a sensor or its
quarters disagree, so that the small patches of a large sea are measured as finely as a small one.
"""

import math

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import cost
from msnkit.basics.area import lattice_in
from msnkit.basics.arrays import CHUNK, Floats, Ints, chunks, distances
from msnkit.basics.ground import AXES, SHIFT, Ground, Samples
from msnkit.basics.meter import WORK_PER_SECOND, Meter
from msnkit.basics.rounding import least_probability
from msnkit.detection.detector import Detector, only
from msnkit.detection.pairs import Leg, Pair
from msnkit.detection.scorer import Scorer
from msnkit.scenario import Layout

_QUARTERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ AXES / 4
#: In ranges of the day: a cell that shows a patch's shape, one that gives three digits, and how far from its nearest
#: sensor a patch may reach.
_COARSE, _FINE, _REACH = 0.2, 0.025, 2.0
#: The first cells are coarse ones, but from so few to so many.
_FEWEST, _MOST = 2500, 20_000
#: A small polygon has finer ones, so as to have so many.
_FEWEST_EACH = 9
#: Quarters disagree if their probabilities differ by this much.
_DISAGREEMENT = 0.1
#: Cells that show a patch's shape are not quartered if that takes more seconds' worth of work than this. So much
#: work means many sensors, and over their many patches the errors cancel.
_MOST_SECONDS = 1.0
#: A piece of a line is this share of a cell long. It has only one dimension for its errors to cancel in.
_PIECE = 0.2
#: A least probability is sought from so many of the lowest points, by halving the step so many times.
_DESCENTS, _HALVINGS = 12, 10
#: A network of more pairs than this is scored tile by tile. Near it, a tile is so many ranges of the day wide.
_MANY_PAIRS, _TILE = 3000, 3.0
#: A tile hears at least so many sensors of each kind in full. Past those, one stands for each such growth in number.
_IN_FULL, _GROWTH = 16, 1.2
#: For a worst case, in which errors cannot cancel, so many of the lowest points are scored again with every pair.
_RESCORED = 200


@attrs.frozen(eq=False)
class Cells(Samples):
    #: NaN for a cell on the outline whose middle lies outside.
    probability: Floats


def _cells_over(polygon: BaseGeometry, side: float) -> Floats:
    """Return the middles (n, 2) of the lattice's cells that lie in a polygon or on its outline."""
    turned = shapely.transform(polygon, lambda points: points @ AXES.T)
    outline = shapely.get_coordinates(shapely.segmentize(turned, side / 3))
    steps = np.rint(np.vstack([lattice_in(turned, side, np.multiply(SHIFT, side)), outline]) / side - SHIFT)
    distinct = np.unique(steps[:, 0] + 1j * steps[:, 1])
    return np.asarray((np.column_stack([distinct.real, distinct.imag]) + SHIFT) * side @ AXES)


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


def _hazard_by_tiles(detector: Detector, layout: Layout) -> Floats:
    """Return each look's hazard, with a few distant sensors standing for the rest. It errs evenly either way."""
    points, scale, cases = detector.scenario.points, detector.scenario.scale, detector.grouping.cases
    sides, hazard = detector.sides(layout.kinds), np.empty(len(detector.looks))
    paths = detector.open_paths(layout.positions, np.arange(len(layout)))
    for tile in _tiles(points, layout.positions, _TILE * scale):
        counts, rows = (
            _stand_ins(layout, points[tile], _REACH * scale),
            (tile[:, None] * cases + np.arange(cases)).ravel(),
        )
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


class Survey:
    def __init__(self, scorer: Scorer, added: Layout, ground: Ground) -> None:
        # Its work has a meter of its own, so that a run's clock can neither abandon it nor change its points.
        self._scorer, self._added, self._ground, self.meter = scorer, added, ground, Meter()
        self._scenario = scenario = scorer.scenario
        self._sensors = (scenario.deployed + added).positions
        self._shortest = float(scenario.pair_ranges[scenario.pair_ranges > 0].min())
        self._polygons = np.flatnonzero(ground.dimensions == 2)
        polygons = ground.shapes[self._polygons]
        shapely.prepare(polygons)
        areas = shapely.area(polygons)
        #: The side of the first cells.
        self.side = math.sqrt(areas.sum() / np.clip(areas.sum() / (_COARSE * scenario.scale) ** 2, _FEWEST, _MOST))
        sides = np.minimum(self.side, np.maximum(np.sqrt(areas / _FEWEST_EACH), shapely.length(polygons) / _MOST))
        lattices = list(map(_cells_over, polygons, sides))
        counts = np.array([*map(len, lattices)], dtype=np.intp)
        points = np.vstack([np.empty((0, 2)), *lattices])
        self._first = self._sampled(points, self._polygons.repeat(counts), sides.repeat(counts) ** 2)

    @property
    def lattice(self) -> Cells:
        """The polygons' first cells, whose neighbours lie within `side`."""
        return self._whole(self._first)

    def _scored(self, points: Floats, shape: Ints) -> Floats:
        if not len(points):
            return np.empty(0)
        scenario = self._scenario.watching(points, self._ground.rows[shape])
        scorer = Scorer(scenario, self._scorer.model, self._scorer.objective, self.meter)
        scorer = scorer.with_room_for(len(self._added))
        layout = scenario.deployed + self._added
        if len(points) <= _RESCORED or math.prod(map(len, scorer.detector.sides(layout.kinds))) <= _MANY_PAIRS:
            return scorer.probabilities(scorer.hazard_with(self._added))
        probability = scorer.probabilities(_hazard_by_tiles(scorer.detector, layout))
        if scorer.objective.worst_case:
            lowest = np.argsort(probability * self._ground.weights[shape])[:_RESCORED]
            probability[lowest] = self._scored(points[lowest], shape[lowest])
        return probability

    def _at(self, samples: Samples) -> Cells:
        return Cells(samples.points, samples.shape, samples.size, self._scored(samples.points, samples.shape))

    def _sampled(self, points: Floats, polygon: Ints, area: Floats) -> Cells:
        """Until they are made `_whole`, cells have sizes in the plane's own unit."""
        inside, probability = shapely.intersects_xy(self._ground.shapes[polygon], points), np.full(len(points), np.nan)
        probability[inside] = self._scored(points[inside], polygon[inside])
        return Cells(points, polygon, area, probability)

    def _whole(self, cells: Cells) -> Cells:
        """Return the cells that lie inside, with sizes that add up to each polygon's. A sliver gets one at least."""
        cells = cells[~np.isnan(cells.probability)]
        missed = np.setdiff1d(self._polygons, cells.shape)
        points = shapely.get_coordinates(shapely.point_on_surface(self._ground.shapes[missed]))
        cells += self._at(Samples(points, missed, np.ones(len(missed))))
        shares = cells.size / np.bincount(cells.shape, cells.size)[cells.shape]
        return attrs.evolve(cells, size=shares * self._ground.sizes[cells.shape])

    def refined(self, level: float) -> Cells:
        """Return cells that are fine wherever the probability changes quickly, or crosses a level."""
        return self._quartered(least_probability(level)) + self._at(self._lines_and_points())

    def _quartered(self, reached: float) -> Cells:
        from scipy.spatial import KDTree

        sensors, shortest = KDTree(self._sensors), self._shortest
        active, side, done = self._first, self.side, self._first[:0]
        work_of_one = self.meter.work / max(len(active), 1)
        while len(active) and side > min(_FINE * shortest, self.side / 4):
            is_slow = 4 * len(active) * work_of_one > _MOST_SECONDS * WORK_PER_SECOND
            if is_slow and side <= 1.5 * _COARSE * shortest:
                break
            points = (active.points[:, None] + np.sqrt(active.size)[:, None, None] * _QUARTERS).reshape(-1, 2)
            quarters, side = self._sampled(points, active.shape.repeat(4), active.size.repeat(4) / 4), side / 2
            five = np.column_stack([active.probability, quarters.probability.reshape(-1, 4)])
            low, high = np.fmin.reduce(five, axis=1), np.fmax.reduce(five, axis=1)
            # A cell's corners lie beyond its five points, so it may cross a level that those only come near.
            spread = high - low
            disagree = (spread > _DISAGREEMENT) | ((low - spread < reached) & (high + spread >= reached))
            near = sensors.query(points)[0] < 2 * side + _REACH * self._scenario.scale * (side > _COARSE * shortest)
            again = disagree.repeat(4) | near
            done, active = done + quarters[~again], quarters[again]
        return self._whole(done + active)

    def _lines_and_points(self) -> Samples:
        """A very long line has fine pieces only near the sensors."""
        others = np.flatnonzero(self._ground.dimensions < 2)
        ground = self._ground.only(others)
        if not ground.dimensions.any():
            return attrs.evolve(points := ground.sampled(1.0), shape=others[points.shape])
        fine, coarse = min(_PIECE * _FINE * self._shortest, ground.side_for(_FEWEST)), ground.side_for(_MOST)
        if fine >= coarse:
            found = ground.sampled(fine, SHIFT)
        else:
            near = shapely.MultiPoint(self._sensors).buffer(_REACH * self._scenario.scale, quad_segs=2)
            everywhere = shapely.box(*shapely.total_bounds(ground.shapes)).buffer(self._scenario.scale)
            found = ground.sampled(fine, SHIFT, near) + ground.sampled(coarse, SHIFT, everywhere - near)
        return attrs.evolve(found, shape=others[found.shape])

    def lowest(self, cells: Cells) -> Cells:
        """Return points of no size, among which weight times probability is least. That is often on the outline."""
        ground = self._ground
        step = self.side or ground.side_for(_FEWEST)
        found = cells + self._at(ground.outline(step) + ground.landmarks)
        for _ in range(_HALVINGS):
            found = found[np.argsort(found.probability * ground.weights[found.shape])[:_DESCENTS]]
            points = (found.points[:, None] + step * np.vstack([_QUARTERS, 2 * _QUARTERS])).reshape(-1, 2)
            shape, step = found.shape.repeat(8), step / 2
            ways = shapely.shortest_line(ground.shapes[shape], shapely.points(points))
            found += self._at(Samples(shapely.get_coordinates(ways)[::2], shape, np.zeros(len(points))))
        return attrs.evolve(found, size=np.zeros(len(found)))
