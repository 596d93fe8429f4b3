"""A layout's probability of detection all over an area, at points that owe nothing to its targets.

The area is cut into cells on a turned and shifted lattice. A cell is quartered while it lies near a sensor or its
quarters disagree, so that the small patches of a large sea are measured as finely as a small one.
"""

import math

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import lattice_in
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.rounding import least_probability
from msnkit.detection.scorer import Scorer
from msnkit.scenario import Layout

#: The lattice's axes, and its shift in cells. They line up with no edge or lattice that anyone would draw.
_AXES, _SHIFT = np.array([[math.cos(1), math.sin(1)], [-math.sin(1), math.cos(1)]]), np.array([0.318, 0.707])
_QUARTERS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ _AXES / 4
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
#: A least probability is sought from so many of the lowest points, by halving the step so many times.
_DESCENTS, _HALVINGS = 12, 10


@attrs.frozen(eq=False)
class Cells:
    """Each array has a row for each cell."""

    points: Floats
    #: The index of its polygon.
    polygon: Ints
    size: Floats
    #: NaN for a cell on the outline whose middle lies outside.
    probability: Floats

    def __getitem__(self, some: np.ndarray) -> "Cells":
        return Cells(*(column[some] for column in attrs.astuple(self, recurse=False)))

    def __add__(self, other: "Cells") -> "Cells":
        both = zip(attrs.astuple(self, recurse=False), attrs.astuple(other, recurse=False), strict=True)
        return Cells(*map(np.concatenate, both))


def _cells_over(polygon: BaseGeometry, side: float) -> Floats:
    """Return the middles (n, 2) of the lattice's cells that lie in a polygon or on its outline."""
    turned = shapely.transform(polygon, lambda points: points @ _AXES.T)
    outline = shapely.get_coordinates(shapely.segmentize(turned, side / 3))
    steps = np.rint(np.vstack([lattice_in(turned, side, _SHIFT * side), outline]) / side - _SHIFT)
    distinct = np.unique(steps[:, 0] + 1j * steps[:, 1])
    return np.asarray((np.column_stack([distinct.real, distinct.imag]) + _SHIFT) * side @ _AXES)


class Survey:
    def __init__(self, scorer: Scorer, added: Layout, polygons: list[BaseGeometry], rows: Ints) -> None:
        """Each polygon has some area, and the heading and own range of the target in its entry of `rows`."""
        self._scorer, self._added, self._polygons, self._rows = scorer, added, np.array(polygons), rows
        scenario, sizes = scorer.scenario, shapely.area(self._polygons)
        shapely.prepare(self._polygons)
        count = np.clip(sizes.sum() / (_COARSE * scenario.scale) ** 2, _FEWEST, _MOST)
        #: The side of the first cells.
        self.side = math.sqrt(sizes.sum() / count)
        sides = np.minimum(self.side, np.maximum(np.sqrt(sizes / _FEWEST_EACH), shapely.length(polygons) / _MOST))
        lattices = list(map(_cells_over, polygons, sides))
        polygon = np.arange(len(polygons)).repeat([*map(len, lattices)])
        self._first = self._sampled(np.vstack(lattices), polygon, sides[polygon] ** 2)

    @property
    def lattice(self) -> Cells:
        """The first cells, whose neighbours lie within `side`."""
        return self._whole(self._first)

    def _scored(self, points: Floats, polygon: Ints) -> Floats:
        if not len(points):
            return np.empty(0)
        whole = self._scorer
        scorer = Scorer(whole.scenario.watching(points, self._rows[polygon]), whole.model, whole.objective, whole.meter)
        scorer = scorer.with_room_for(len(self._added))
        return scorer.probabilities(scorer.hazard_with(self._added))

    def _sampled(self, points: Floats, polygon: Ints, size: Floats) -> Cells:
        inside, probability = shapely.intersects_xy(self._polygons[polygon], points), np.full(len(points), np.nan)
        probability[inside] = self._scored(points[inside], polygon[inside])
        return Cells(points, polygon, size, probability)

    def _whole(self, cells: Cells) -> Cells:
        """Return the cells that lie inside, with sizes that add up to each polygon's. A sliver gets one at least."""
        cells = cells[~np.isnan(cells.probability)]
        missed = np.setdiff1d(np.arange(len(self._polygons)), cells.polygon)
        points = shapely.get_coordinates(shapely.point_on_surface(self._polygons[missed]))
        cells += Cells(points, missed, np.ones(len(missed)), self._scored(points, missed))
        factors = shapely.area(self._polygons) / np.bincount(cells.polygon, cells.size)
        return attrs.evolve(cells, size=cells.size * factors[cells.polygon])

    def refined(self, level: float) -> Cells:
        """Return cells that are fine wherever the probability changes quickly, or crosses a level."""
        from scipy.spatial import KDTree

        scenario, reached = self._scorer.scenario, least_probability(level)
        sensors = KDTree((scenario.deployed + self._added).positions)
        shortest = scenario.pair_ranges[scenario.pair_ranges > 0].min()
        active, side, done = self._first, self.side, self._first[np.empty(0, dtype=np.intp)]
        work_of_one = self._scorer.meter.work / len(active.size)
        while len(active.size) and side > min(_FINE * shortest, self.side / 4):
            is_slow = 4 * len(active.size) * work_of_one > _MOST_SECONDS * WORK_PER_SECOND
            if is_slow and side <= 1.5 * _COARSE * shortest:
                break
            points = (active.points[:, None] + np.sqrt(active.size)[:, None, None] * _QUARTERS).reshape(-1, 2)
            quarters, side = self._sampled(points, active.polygon.repeat(4), active.size.repeat(4) / 4), side / 2
            five = np.column_stack([active.probability, quarters.probability.reshape(-1, 4)])
            low, high = np.fmin.reduce(five, axis=1), np.fmax.reduce(five, axis=1)
            disagree = (high - low > _DISAGREEMENT) | ((low < reached) & (high >= reached))
            near = sensors.query(points)[0] < 2 * side + _REACH * scenario.scale * (side > _COARSE * shortest)
            again = disagree.repeat(4) | near
            done, active = done + quarters[~again], quarters[again]
        return self._whole(done + active)

    def least(self, cells: Cells, weights: Floats) -> float:
        """Return the least weight times probability, given each polygon's weight. It often lies on the outline."""
        rim, polygon = shapely.get_coordinates(shapely.segmentize(self._polygons, self.side), return_index=True)
        found, step = cells + Cells(rim, polygon, np.zeros(len(rim)), self._scored(rim, polygon)), self.side
        found = found[weights[found.polygon] > 0]
        for _ in range(_HALVINGS):
            found = found[np.argsort(found.probability * weights[found.polygon])[:_DESCENTS]]
            points = (found.points[:, None] + step * np.vstack([_QUARTERS, 2 * _QUARTERS])).reshape(-1, 2)
            polygon, step = found.polygon.repeat(8), step / 2
            ways = shapely.shortest_line(self._polygons[polygon], shapely.points(points))
            points = shapely.get_coordinates(ways)[::2]
            found += Cells(points, polygon, np.zeros(len(points)), self._scored(points, polygon))
        return float((found.probability * weights[found.polygon]).min())
