"""A layout's probability of detection all over some ground, at points that no optimiser sees.

Polygons are cut into cells on a turned and shifted lattice. A cell is quartered while it lies near a sensor, disagrees
with a neighbour, or is cut by the outline where anything is heard. So the small patches of a large sea are measured as
finely as a small one.
"""

import math

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import cost
from msnkit.basics.area import lattice_in
from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.ground import AXES, SHIFT, Ground, Samples
from msnkit.basics.meter import WORK_PER_SECOND, Meter
from msnkit.basics.rounding import TINY, least_probability
from msnkit.detection.scorer import Scorer
from msnkit.detection.tiles import hazard_by_tiles
from msnkit.scenario import Layout

_QUARTERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ AXES / 4
#: In ranges of the day: a cell that shows a patch's shape, one that gives three digits, and how far from its nearest
#: sensor a patch may reach.
_COARSE, _FINE, _REACH = 0.2, 0.025, 2.0
#: Errors cancel only over so many cells. The first cells are coarse ones, but from that many to the second figure.
FEWEST, _MOST = 2500, 20_000
#: A small polygon has finer ones, so as to have its share of the fewest, and at least so many.
_FEWEST_EACH = 9
#: Neighbours disagree if their probabilities differ by this share of the highest.
_DISAGREEMENT = 0.1
#: While fewer than `FEWEST` cells are left to quarter, all those within reach of a sensor go on until they are fine;
#: and those on the edges of patches go on further, to this share of the range of the day.
_FINEST = 1e-4
#: Cells that show a patch's shape are not quartered if that takes more seconds' worth of work than this. So much
#: work means many sensors, and over their many patches the errors cancel.
_MOST_SECONDS = 1.0
#: A piece of a line is this share of a cell long. It has only one dimension for its errors to cancel in.
_PIECE = 0.2
#: In a worst case errors cannot cancel, and a good layout has many valleys of like depth. So this many of the lowest
#: points are scored with every pair, and followed downhill.
_LOWEST = 400
#: The step downhill is halved so many times. So is the number of points that are followed, down to the second figure.
_HALVINGS, _DESCENTS = 10, 12
#: A network of more pairs than this is scored tile by tile, which costs about as much as so many.
MANY_PAIRS = 3000


@attrs.frozen(eq=False)
class Cells(Samples):
    probability: Floats


def _cells_over(polygon: BaseGeometry, side: float) -> Floats:
    """Return the middles (n, 2) of the lattice's cells that lie in a polygon or on its outline."""
    turned = shapely.transform(polygon, lambda points: points @ AXES.T)
    outline = shapely.get_coordinates(shapely.segmentize(turned, side / 3))
    steps = np.rint(np.vstack([lattice_in(turned, side, np.multiply(SHIFT, side)), outline]) / side - SHIFT)
    distinct = np.unique(steps[:, 0] + 1j * steps[:, 1])
    return np.asarray((np.column_stack([distinct.real, distinct.imag]) + SHIFT) * side @ AXES)


class Survey:
    def __init__(self, scorer: Scorer, added: Layout, ground: Ground) -> None:
        # Its work has a meter of its own, so that a run's clock can neither abandon it nor change its points.
        self._scorer, self._added, self._ground, self.meter = scorer, added, ground, Meter()
        self._scenario = scenario = scorer.scenario
        self._sensors = (scenario.deployed + added).positions
        self._polygons = np.flatnonzero(ground.dimensions == 2)
        polygons = ground.shapes[self._polygons]
        self._rims = shapely.boundary(ground.shapes)
        shapely.prepare([ground.shapes, self._rims])
        areas = shapely.area(polygons)
        #: The side of the first cells.
        self._side = math.sqrt(areas.sum() / np.clip(areas.sum() / (_COARSE * scenario.scale) ** 2, FEWEST, _MOST))
        fewest = max(FEWEST / max(len(areas), 1), _FEWEST_EACH)
        sides = np.minimum(self._side, np.maximum(np.sqrt(areas / fewest), shapely.length(polygons) / _MOST))
        lattices = list(map(_cells_over, polygons, sides))
        counts = np.array([*map(len, lattices)], dtype=np.intp)
        points = np.vstack([np.empty((0, 2)), *lattices])
        #: Until they are made `_whole`, cells have sizes in the plane's own unit, and some lie outside.
        self._first = self._at(Samples(points, self._polygons.repeat(counts), sides.repeat(counts) ** 2))

    def _scored(self, points: Floats, shape: Ints) -> Floats:
        if not len(points):
            return np.empty(0)
        scenario = self._scenario.watching(points, self._ground.rows[shape])
        scorer = Scorer(scenario, self._scorer.model, self._scorer.objective, self.meter)
        scorer = scorer.with_room_for(len(self._added))
        layout = scenario.deployed + self._added
        if len(points) <= _LOWEST or math.prod(map(len, scorer.detector.sides(layout.kinds))) <= MANY_PAIRS:
            return scorer.probabilities(scorer.hazard_with(self._added))
        probability = scorer.probabilities(hazard_by_tiles(scorer.detector, layout, _REACH * scenario.scale))
        if scorer.objective.worst_case:
            lowest = np.argsort(probability * self._ground.weights[shape])[:_LOWEST]
            probability[lowest] = self._scored(points[lowest], shape[lowest])
        return probability

    def _at(self, samples: Samples) -> Cells:
        return Cells(samples.points, samples.shape, samples.size, self._scored(samples.points, samples.shape))

    def _whole(self, cells: Cells) -> Cells:
        """Return the cells that lie inside, with sizes that add up to each polygon's. A sliver gets one at least."""
        ground = self._ground
        cells = cells[shapely.intersects_xy(ground.shapes[cells.shape], cells.points)]
        missed = np.setdiff1d(self._polygons, cells.shape)
        points = shapely.get_coordinates(shapely.point_on_surface(ground.shapes[missed]))
        cells += self._at(Samples(points, missed, shapely.area(ground.shapes[missed])))

        def by_polygon(values: Floats) -> Floats:
            return np.asarray(np.bincount(cells.shape, values)[cells.shape], dtype=np.float64)

        # It is the coarse cells that miss the outline, so they make up most of the difference.
        sizes, wanted = cells.size * ground.unit**2, ground.sizes[cells.shape]
        sizes *= np.maximum(1 + (wanted - by_polygon(sizes)) * sizes / by_polygon(sizes**2), TINY**0.25)
        return attrs.evolve(cells, size=sizes / by_polygon(sizes) * wanted)

    def refined(self, level: float) -> Cells:
        """Return cells that are fine wherever the probability changes quickly, or crosses a level."""
        return self._quartered(least_probability(level)) + self._at(self._lines_and_points())

    def _quartered(self, reached: float) -> Cells:
        from scipy.spatial import KDTree

        sensors, shortest = KDTree(self._sensors), self._scenario.shortest_range
        active, side, done = self._first, self._side, self._first[:0]
        work_of_one = self.meter.work / max(len(active), 1)
        while len(active) and side > min((_FINE if len(active) > FEWEST else _FINEST) * shortest, self._side / 4):
            is_slow = 4 * len(active) * work_of_one > _MOST_SECONDS * WORK_PER_SECOND
            if is_slow and side <= 1.5 * _COARSE * shortest:
                break
            points = (active.points[:, None] + np.sqrt(active.size)[:, None, None] * _QUARTERS).reshape(-1, 2)
            quarters, side = self._at(Samples(points, active.shape.repeat(4), active.size.repeat(4) / 4)), side / 2
            apart = sensors.query(points)[0] - 2 * side
            near = apart < _REACH * self._scenario.scale
            if side <= (_FINE if near.sum() < FEWEST else _COARSE) * shortest:
                near = apart < 0
            again = near | self._unsure(quarters, reached)
            done, active = done + quarters[~again], quarters[again]
        return self._whole(done + active)

    def _unsure(self, cells: Cells, reached: float) -> Bools:
        """Whether each cell differs from a neighbour, or is cut by the outline where that matters."""
        from scipy.spatial import KDTree

        # Polygons may overlap, so a third coordinate keeps each one's cells apart from the others'.
        sides = np.sqrt(cells.size)
        places = np.column_stack([cells.points, cells.shape * 2 * sides.max()])
        around = cells.probability[KDTree(places).query(places, k=min(5, len(cells)))[1]]
        low, high = around.min(axis=1), around.max(axis=1)
        noticed = _DISAGREEMENT * high.max()
        unsure = (high - low > noticed) | ((low < reached) & (high >= reached))
        heard = np.flatnonzero(~unsure & ((high > noticed) | (high >= reached)))
        points, radii = shapely.points(cells.points[heard]), sides[heard] / math.sqrt(2)
        unsure[heard] = shapely.dwithin(self._rims[cells.shape[heard]], points, radii)  # type: ignore[call-overload]
        self.meter.count(cost.SHAPE * (len(cells) + len(heard)))
        return np.asarray(unsure)

    def _lines_and_points(self) -> Samples:
        """Return samples of all but the polygons. A very long line has fine pieces only near the sensors."""
        others = np.flatnonzero(self._ground.dimensions < 2)
        ground = self._ground.only(others)
        if not ground.dimensions.any():
            return attrs.evolve(points := ground.sampled(1.0), shape=others[points.shape])
        fine, coarse = (
            min(_PIECE * _FINE * self._scenario.shortest_range, ground.side_for(FEWEST)),
            ground.side_for(_MOST),
        )
        if fine >= coarse:
            found = ground.sampled(fine, SHIFT)
        else:
            near = shapely.MultiPoint(self._sensors).buffer(_REACH * self._scenario.scale, quad_segs=2)
            everywhere = shapely.box(*shapely.total_bounds(ground.shapes)).buffer(self._scenario.scale)
            found = ground.sampled(fine, SHIFT, near) + ground.sampled(coarse, SHIFT, everywhere - near)
        return attrs.evolve(found, shape=others[found.shape])

    def lowest(self, cells: Cells) -> Cells:
        """Return cells of size 0 near the least of weight times probability, which is often on the outline."""
        ground = self._ground
        step = self._side or ground.side_for(FEWEST)
        found = cells + self._at(ground.outline(step) + ground.landmarks)
        for halving in range(_HALVINGS):
            found = found[self._weakest_first(found)[: max(_LOWEST >> halving, _DESCENTS)]]
            points = (found.points[:, None] + step * np.vstack([_QUARTERS, 2 * _QUARTERS])).reshape(-1, 2)
            shape, step = found.shape.repeat(8), step / 2
            ways = shapely.shortest_line(ground.shapes[shape], shapely.points(points))
            found += self._at(Samples(shapely.get_coordinates(ways)[::2], shape, np.zeros(len(points))))
        return attrs.evolve(found, size=np.zeros(len(found)))

    def _weakest_first(self, cells: Cells) -> Ints:
        """Where detection is certain and so has no slope, the weakest are those whose nearest pair is farthest."""
        from scipy.spatial import KDTree

        sides = self._scorer.detector.sides((self._scenario.deployed + self._added).kinds)
        legs = [KDTree(self._sensors[side]).query(cells.points)[0] for side in sides]
        rewards = np.where(cells.probability < 1, cells.probability * self._ground.weights[cells.shape], np.inf)
        return np.asarray(np.lexsort((-legs[0] * legs[1], rewards)))
