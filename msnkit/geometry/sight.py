"""Which targets can be reached from where without crossing land."""

from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Bools, Floats, chunks
from msnkit.basics.meter import Meter
from msnkit.basics.terrain import Terrain
from msnkit.geometry.fan import Fan
from msnkit.geometry.plane import box_around, centers, corners, diagonal, grown
from msnkit.geometry.shadows import Shadows
from msnkit.geometry.shore import Shore

#: Where a terrain states no graze, land shrinks by this share of a long path: above the error of a bearing in `Fan`.
_GRAZE = 1e-10
#: It also shrinks by so many units in the last place: of the land's coordinates about the targets, since GEOS
#: mangles a shape that it shrinks by less; and of the targets' own, which were rounded on their way in.
_SHRINKING_PLACES, _INPUT_PLACES = 1024, 4
#: A sector grows by a share of its size on the chart, for the slight bend of its sides; and of a stated graze, for
#: the chart's rounding. A larger sector is hidden from less, so both err towards a higher bound.
_BEND, _CHART_ERROR = 0.02, 0.1
#: Shadows are tried for so many paths at once. Most drop out early, so it takes many to hide the overhead.
_SHADOW_BATCH = 8 * CHUNK
#: Few stretches of a shore are ever looked at, so this many edges weigh as much in a batch as one path.
_EDGES_A_PATH = 8


class Sight:
    """Lines of sight to a fixed set of targets.

    Land is first shrunk by the terrain's `graze`, so that a path which only touches a corner or runs
    along a shore is clear whatever the rounding.
    """

    def __init__(self, terrain: Terrain, targets: Floats, scale: float, meter: Meter) -> None:
        """`scale` is the range of the day."""
        self._meter, self._terrain = meter, terrain
        # Everything is measured from the targets, so that a distant origin costs no precision.
        self._origin = centers(box_around(terrain.to_chart(targets)))
        self._targets = np.asfortranarray(self._charted(targets))
        self._box = box_around(self._targets)
        land = shapely.transform(terrain.charted, lambda points: points - self._origin)
        self._land = land.simplify(0).buffer(-(terrain.graze or self._graze(land, scale)), join_style="mitre")
        shapely.prepare(self._land)
        self._shore = Shore(self._land)

    def _charted(self, points: Floats) -> Floats:
        return self._terrain.to_chart(points) - self._origin

    def _graze(self, land: BaseGeometry, scale: float) -> float:
        """Return how deep a path may cut into land and still count as touching it. Values and bounds both use it."""
        everything = box_around(np.vstack([self._targets, shapely.get_coordinates(land)]))
        long_path = min(diagonal(self._box) + scale, diagonal(everything))
        rounding = _SHRINKING_PLACES * np.spacing(np.abs(everything).max())
        return float(_GRAZE * long_path + rounding + _INPUT_PLACES * np.spacing(np.abs(self._origin).max()))

    def clear(self, points: Floats) -> Bools:
        """For each of `points` (n, 2) and each target, whether the path between them is all water."""
        points = self._charted(points)
        starts, ends = self._shore.edges_near(box_around(np.vstack([points, self._box.reshape(2, 2)])))
        afloat = np.flatnonzero(~shapely.intersects_xy(self._land, points))
        self._meter.count(cost.ROUTINE + cost.ITEM * len(points) + len(self._shore))
        clear = np.zeros((len(points), len(self._targets)), dtype=bool)
        for rows in chunks(len(afloat), CHUNK // (len(self._targets) + starts.shape[1])):
            clear[afloat[rows]] = self._sweep(points[afloat[rows]], starts, ends) if starts.size else True
        return clear

    def hidden(self, sectors: Floats) -> Bools:
        """For each of `sectors` (n, 4) and each target, True only if land blocks every path between them."""
        outline = corners(sectors)
        samples = np.hstack([outline, (outline + np.roll(outline, 1, axis=1)) / 2])
        samples = self._charted(samples.reshape(-1, 2)).reshape(samples.shape)
        low, high = samples.min(axis=1), samples.max(axis=1)
        margin = _BEND * (high - low).max(axis=1, keepdims=True) + _CHART_ERROR * self._terrain.graze
        boxes = grown(np.hstack([low, high]), margin)
        self._meter.count(cost.ROUTINE + cost.ITEM * samples.size / 2)
        hidden = np.empty((len(sectors), len(self._targets)), dtype=bool)
        for rows in chunks(len(sectors), _SHADOW_BATCH // (len(self._targets) + len(self._shore) // _EDGES_A_PATH)):
            hidden[rows] = Shadows(self._shore, self._targets, boxes[rows], self._meter).hidden()
        return hidden | self._aground

    @cached_property
    def _aground(self) -> Bools:
        """The targets on land."""
        return np.asarray(shapely.contains_xy(self._land, self._targets))

    def _sweep(self, points: Floats, starts: Floats, ends: Floats) -> Bools:
        """Sort the targets by bearing from each point, and test each shore edge against those it spans."""
        fan = Fan(points, self._targets)
        along = ends - starts
        # Taken with the edge itself, not its other end, this keeps its precision however short the edge.
        turn = (starts[0] - points[:, :1]) * along[1] - (starts[1] - points[:, 1:]) * along[0]
        self._meter.count(cost.ROUTINE + cost.INDEXING * len(fan) + cost.INDEXING * turn.size)
        facing = np.flatnonzero(turn < 0)  # Every path onto land crosses an edge that faces the point.
        rows, index = np.divmod(facing, starts.shape[1])
        x, y = points[:, 0][rows], points[:, 1][rows]
        low, high = (np.arctan2(tips[1][index] - y, tips[0][index] - x) for tips in (ends, starts))
        along_x, along_y, turn = along[0][index], along[1][index], turn.ravel()[facing]
        clear = np.ones(len(fan), dtype=bool)
        for edges, paths in fan.within(rows, low, high):
            behind = along_x[edges] * fan.y[paths] - along_y[edges] * fan.x[paths] + turn[edges] > 0
            clear[fan.cells[paths[behind]]] = False
            self._meter.count(cost.FUNCTION * len(paths))
        return clear.reshape(len(points), -1)
