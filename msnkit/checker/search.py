"""Plain branch and bound over boxes of positions. A box is a row (west, south, east, north)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .models import Model
from .question import ROUNDING, Bools, Floats, Going, Ints, Question

#: Given each node's problem (n,) and its sensors' boxes (n, sensors, 4), it bounds all the layouts in them.
Bound = Callable[[Ints, Floats], Floats]
#: Nodes are split at least so many at a time, to hide the interpreter; and no more than the second may wait.
_BATCH, _MOST_WAITING = 64, 5_000_000
#: A probe's gain counts so many times a box's size, both as shares. Size then only breaks near ties.
_GAIN_FOR_SIZE = 50
#: Where sensors may gain by going anywhere, the water is so many times as wide. Few boxes on its rim are then alive.
_ENDLESS = 64
#: The four quarters, as columns of: a box's least x and y, its middle, the next floats past that, and its greatest.
_QUARTERS = [[0, 1, 2, 3], [4, 1, 6, 3], [0, 5, 2, 7], [4, 5, 6, 7]]


def middles(boxes: Floats) -> Floats:
    return (boxes[..., :2] + boxes[..., 2:]) / 2


def _hull(points: Floats) -> Any:
    return shapely.convex_hull(shapely.multipoints(points))


class Cells:
    """A tree of boxes that leaves out no position worth having. A cell is its row here, and the root is 0."""

    def __init__(self, question: Question, model: Model, going: Going) -> None:
        self._question, self._going, zones = question, going, question.zones
        # B1: beyond this hull a sensor hears nothing, or does no better than on its rim, where no limit reaches.
        outside = shapely.union_all([shapely.Polygon(), zones.get("keep_out"), zones.get("terrain")])
        margin = question.standoff + (model.loss.x[-1] + model.blur if model.loss else 0)
        margin += question.drift * bool(zones or question.standoff)
        margin += question.scale / 10_000 + np.abs(question.points).max() * 1e-13  # Shapely can lose a sliver.
        sites = np.empty((0, 2)) if question.sites is None else np.unique(question.sites, axis=0)
        inner = shapely.get_coordinates(_hull(np.vstack([question.points, sites, shapely.get_coordinates(outside)])))
        hull = _hull((inner[:, None] + 1.1 * margin * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])).reshape(-1, 2))
        #: Whether a sensor may do better beyond any hull, for its angles. A box on the rim then stands for all beyond.
        self.endless = model.angled and not model.loss and "allowed" not in zones and question.sites is None
        if self.endless:
            width = _ENDLESS / 2 * (np.ptp(inner, axis=0).max() + 2 * margin + question.scale)
            hull = shapely.box(*(inner.min(axis=0) - width), *(inner.max(axis=0) + width))
        self.water = zones.get("allowed", hull).difference(outside)
        self._edges = shapely.union_all(shapely.boundary([zones.get("allowed"), outside or None]))
        shapely.prepare([self.water, self._edges])
        self.boxes = np.array([self.water.bounds])
        self.sites = None
        if question.sites is not None:
            self.sites = sites[self._may_be_legal(np.tile(sites, 2))]
            self.water = shapely.MultiPoint(self.sites)
            self.boxes, self._tree = np.array([self.water.bounds]), shapely.STRtree(shapely.get_parts(self.water))
        #: A cell is cut along the first of these boxes whose edge crosses it, if any does. Any cut is valid.
        self.guides = np.empty((0, 4))
        #: Each cell's quarters: -1 for one that holds no legal position, and 0 until the cell is split.
        self._children = np.zeros((1, 4), dtype=np.intp)

    def distances(self, boxes: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest distance (..., points) from a legal position in each box."""
        question, (x, y) = self._question, self._question.points.T
        west, south, east, north = np.moveaxis(boxes[..., None], -2, 0)
        near = np.maximum(np.maximum(west - x, x - east), 0) ** 2 + np.maximum(np.maximum(south - y, y - north), 0) ** 2
        far = np.maximum(x - west, east - x) ** 2 + np.maximum(y - south, north - y) ** 2
        least = question.standoff + question.drift if question.standoff else 0.0
        return np.maximum(np.sqrt(near), least) * (1 - ROUNDING), np.sqrt(far) * (1 + ROUNDING)

    def on_rim(self, boxes: Floats) -> Bools:
        """Return whether each box (..., 1) meets the rim. A position beyond that is no nearer to any point."""
        reaches = (boxes[..., :2] <= self.boxes[0, :2]) | (boxes[..., 2:] >= self.boxes[0, 2:])
        return np.asarray(reaches.any(axis=-1, keepdims=True))

    def _may_be_legal(self, boxes: Floats) -> Bools:
        """Return False only for boxes that hold no legal position worth having."""
        slip = 4 * np.spacing(np.abs(self.boxes[0]).max())
        legal = np.asarray(shapely.intersects(self.water, shapely.box(*(boxes + slip * np.array([-1, -1, 1, 1])).T)))
        room = self._question.drift * (1 - ROUNDING) - slip - np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T) / 2
        legal[room > 0] &= ~shapely.dwithin(self._edges, shapely.points(middles(boxes[room > 0])), room[room > 0])
        if self._question.standoff:
            for row in np.flatnonzero(legal):
                legal[row] = np.less_equal(*self.distances(boxes[row])).all()
        return legal

    def _split(self, cells: Ints) -> None:
        """Quarter cells, or halve those that are long and thin. With sites, shrink each part round its own."""
        low, high = self.boxes[cells, :2], self.boxes[cells, 2:]
        middle = np.where(2 * (high - low) > (high - low).max(axis=1, keepdims=True), (low + high) / 2, high)
        starts, ends = self.guides[:, :2], self.guides[:, 2:]
        for row, margin in enumerate((high - low) / 100) if len(starts) else ():
            least, most = low[row] + margin, high[row] - margin
            edges = np.where(ends < most, ends, np.where(starts > least, starts, high[row]))
            crossing = edges[((starts < most) & (ends > least)).all(axis=1) & (edges < most).any(axis=1)]
            if len(crossing):
                middle[row] = crossing[0]
        cut = middle < high
        parts = np.hstack([low, middle, np.nextafter(middle, np.inf), high])[:, _QUARTERS].reshape(-1, 4)
        kept = np.column_stack([np.ones(len(cells), dtype=bool), cut, cut.all(axis=1)]).ravel()
        if self.sites is None:
            kept[kept] = self._may_be_legal(parts[kept])
        else:
            part, site = self._tree.query(shapely.box(*parts.T))
            parts[:] = np.inf, np.inf, -np.inf, -np.inf
            np.minimum.at(parts[:, :2], part, self.sites[site])
            np.maximum.at(parts[:, 2:], part, self.sites[site])
            kept &= np.isfinite(parts[:, 0])
        self._children[cells] = np.where(kept, len(self.boxes) + kept.cumsum() - 1, -1).reshape(-1, 4)
        self._children = np.vstack([self._children, np.zeros((kept.sum(), 4), dtype=np.intp)])
        self.boxes = np.vstack([self.boxes, parts[kept]])

    def _divided(self, nodes: Ints, sensor: Ints, kinds: Ints) -> tuple[Ints, Ints]:
        """Return the children of nodes (n, sensors) in each of which one sensor's cell is split, and their parents."""
        cells = nodes[np.arange(len(nodes)), sensor]
        if len(fresh := np.unique(cells[self._children[cells, 0] == 0])):
            self._split(fresh)
        parents, quarter = np.nonzero(self._children[cells] > 0)
        children = nodes[parents]
        children[np.arange(len(parents)), sensor[parents]] = self._children[cells[parents], quarter]
        # Like sensors can change places, so they are taken in order of x and then of y, as complex numbers compare.
        low, high = (self.boxes[children, x] + 1j * self.boxes[children, x + 1] for x in (0, 2))
        kept = ~((low[:, :-1] > high[:, 1:]) & (kinds[:-1] == kinds[1:])).any(axis=1)
        if self.sites is not None:  # No two of a role share a site.
            one, other = np.nonzero(np.triu(self._question.alike[np.ix_(kinds, kinds)], 1))
            kept &= ~((low[:, one] == high[:, other]) & (high[:, one] == low[:, other])).any(axis=1)
        return children[kept], parents[kept]

    def search(
        self, bound: Bound, kinds: Ints, level: float, slack: float, problems: int = 1, probe: bool = False
    ) -> tuple[Floats, Floats]:
        """Return an upper bound for each problem, and the layout (sensors, 2) at which `bound` was highest.

        A node is split until it is down to `level`. Once some layout is above that, it need only come within a
        share `slack` of the best layout. The result is the highest bound of any node that was left unsplit.
        """
        owners, nodes = np.arange(problems), np.zeros((problems, len(kinds)), dtype=np.intp)
        bounds = np.fmin(bound(owners, self.boxes[nodes]), np.inf)  # NaN is no bound.
        highest, best, layout = np.zeros(problems), np.zeros(problems), np.empty((0, 2))
        while len(nodes):
            top, rest = np.split(np.argsort(-bounds, kind="stable"), [max(_BATCH * problems, len(nodes) // 4)])
            tried = np.union1d(top[np.unique(owners[top], return_index=True)[1]], top[: _BATCH // 8])
            spots = np.tile(middles(self.boxes[nodes[tried]]), 2)
            legal = self._may_be_legal(spots.reshape(-1, 4)).reshape(len(tried), -1).all(axis=1)
            legal &= (self.sites is None) | (spots == self.boxes[nodes[tried]]).all(axis=(1, 2))
            if (values := bound(owners[tried[legal]], spots[legal])).max(initial=0) > best.max():
                layout = spots[legal][values.argmax(), :, :2]
            np.fmax.at(best, owners[tried[legal]], values)

            live = bounds > np.where(best > level, best * (1 + slack), level)[owners]
            live &= self._going() and len(nodes) < _MOST_WAITING
            top = top[live[top]]
            worth = self._worth_splitting(self.boxes[nodes[top]], bounds[top], bound if probe else None)
            live[top] = divisible = worth.max(axis=1) > 0
            np.maximum.at(highest, owners[~live], bounds[~live])

            children, parents = self._divided(nodes[top[divisible]], worth[divisible].argmax(axis=1), kinds)
            parents, rest = top[divisible][parents], rest[live[rest]]
            bounds = np.append(bounds[rest], np.fmin(bound(owners[parents], self.boxes[children]), bounds[parents]))
            owners, nodes = np.append(owners[rest], owners[parents]), np.vstack([nodes[rest], children])
        return highest, layout

    def _worth_splitting(self, boxes: Floats, bounds: Floats, probe: Any) -> Floats:
        """Rank each node's sensors by the size of their boxes, with 0 for one too small to split. Any order is valid.

        A first-order bound often hangs on one sensor. A `probe` finds it: its collapse to a point gains the most.
        """
        edges, root = boxes[..., 2:] - boxes[..., :2], np.ptp(self.boxes[0].reshape(2, 2), axis=0).max()
        root /= _ENDLESS if self.endless else 1
        worth = np.where(edges > 4 * np.spacing(np.abs(boxes[..., 2:]) + self._question.scale), edges / root, 0).max(2)
        for sensor in range(boxes.shape[1]) if probe else ():
            collapsed = np.where(np.arange(boxes.shape[1])[:, None] == sensor, np.tile(middles(boxes), 2), boxes)
            gain = np.nan_to_num(1 - probe(np.zeros(len(boxes), dtype=np.intp), collapsed) / bounds).clip(0, 1)
            worth[:, sensor] += _GAIN_FOR_SIZE * gain * (worth[:, sensor] > 0)
        return np.asarray(worth)
