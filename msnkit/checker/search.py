"""Plain branch and bound over boxes of positions. A box is a row (west, south, east, north)."""

from collections.abc import Callable

import numpy as np
import shapely

from .fields import Bools, Floats, Ints
from .question import Question
from .values import fault_at

#: Given each node's problem (n,) and its sensors' boxes (n, sensors, 4), it bounds all layouts in them.
Bound = Callable[[Ints, Floats], Floats]
#: Distances are rounded down, and bounds up, by this share: far more than the error of any sum here.
ROUNDING = 1e-11
#: Nodes are split at least so many at a time, to hide the interpreter; and no more than the second may wait.
_BATCH, _MOST_WAITING = 64, 5_000_000
#: The four quarters, as columns of: a box's least x and y, its middle, the next floats past that, and its greatest.
_QUARTERS = [[0, 1, 2, 3], [4, 1, 6, 3], [0, 5, 2, 7], [4, 5, 6, 7]]


class Cells:
    """A tree of boxes that leaves out no position worth having. A cell is its row here, and the root is 0."""

    def __init__(self, question: Question, reach: float, going: Callable[[], bool]) -> None:
        """Nothing is heard beyond `reach`, if that is not 0. A search ends once `going` says no."""
        self._question, self._going, zones = question, going, question.zones
        # Outside this box a sensor hears nothing, or does no better than on its rim, where no limit reaches (B1).
        outside = shapely.union_all([zones.get("keep_out"), zones.get("terrain")])
        corners = np.vstack([question.points, shapely.get_coordinates(outside)])
        margin = 1.1 * (question.standoff + question.drift + reach) + question.scale / 100
        root = shapely.box(*corners.min(axis=0) - margin, *corners.max(axis=0) + margin)
        self.water = zones.get("allowed", root).difference(outside)
        self._edges = shapely.union_all(shapely.boundary([zones.get("allowed"), outside or None]))
        self.sites = question.sites
        if self.sites is not None:
            self.sites = self.sites[[fault_at(question, site, 1e-9) is None for site in self.sites]]
            self.water, self._tree = shapely.multipoints(self.sites), shapely.STRtree(shapely.points(self.sites))
        shapely.prepare([self.water, self._edges])
        self.boxes = np.array([self.water.bounds])
        #: The start and the length of each cell's stretch of [0, 1], which puts all positions in one order.
        self._order = np.array([[0.0, 1.0]])
        #: -1 for a quarter that holds no legal position, and 0 until the cell is split.
        self._children = np.zeros((1, 4), dtype=np.intp)

    def distances(self, boxes: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest distance (..., points) from a legal position in each box."""
        x, y = self._question.points.T
        west, south, east, north = (
            boxes[..., 0, None] - x,
            boxes[..., 1, None] - y,
            x - boxes[..., 2, None],
            y - boxes[..., 3, None],
        )
        near = np.sqrt(np.maximum(np.maximum(west, east), 0) ** 2 + np.maximum(np.maximum(south, north), 0) ** 2)
        near = np.maximum(near, self._question.standoff and self._question.standoff + self._question.drift)
        return near * (1 - ROUNDING), np.sqrt(np.minimum(west, east) ** 2 + np.minimum(south, north) ** 2) * (
            1 + ROUNDING
        )

    def _may_be_legal(self, boxes: Floats) -> Bools:
        """Return False only for boxes that hold no legal position."""
        question, slip = self._question, 4 * np.spacing(np.abs(self.boxes[0]).max())
        legal = np.ones(len(boxes), dtype=bool)
        if question.zones:
            legal = np.asarray(
                shapely.intersects(self.water, shapely.box(*(boxes + slip * np.array([-1, -1, 1, 1])).T))
            )
            spare = question.drift * (1 - ROUNDING) - slip - np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T) / 2
            legal &= (spare <= 0) | ~shapely.dwithin(
                self._edges, shapely.points((boxes[:, :2] + boxes[:, 2:]) / 2), spare
            )
        for rows in (
            np.array_split(np.flatnonzero(legal), 1 + len(boxes) * len(question.points) // 100_000)
            if question.standoff
            else ()
        ):
            legal[rows] = np.less_equal(*self.distances(boxes[rows])).all(axis=1)
        return legal

    def _split(self, cells: Ints) -> None:
        """Quarter cells, or halve those that are long and thin. With sites, shrink each part round its own."""
        low, high = self.boxes[cells, :2], self.boxes[cells, 2:]
        cut = 2 * (high - low) > (high - low).max(axis=1, keepdims=True)
        middle = np.where(cut, (low + high) / 2, high)
        parts = np.hstack([low, middle, np.nextafter(middle, np.inf), high])[:, _QUARTERS].reshape(-1, 4)
        kept = np.column_stack([np.ones(len(cells), dtype=bool), cut, cut.all(axis=1)]).ravel()
        if self.sites is not None:
            part, site = self._tree.query(shapely.box(*parts.T))
            parts[:] = np.inf, np.inf, -np.inf, -np.inf
            np.minimum.at(parts[:, :2], part, self.sites[site])
            np.maximum.at(parts[:, 2:], part, self.sites[site])
        kept[kept] = self._may_be_legal(parts[kept]) if self.sites is None else np.isfinite(parts[kept, 0])
        start, length = self._order[cells].repeat(4, axis=0).T
        order = np.column_stack([start + np.tile(np.arange(4), len(cells)) * length / 4, length / 4])
        self._children[cells] = np.where(kept, len(self.boxes) + kept.cumsum() - 1, -1).reshape(-1, 4)
        self._children = np.vstack([self._children, np.zeros((kept.sum(), 4), dtype=np.intp)])
        self.boxes, self._order = np.vstack([self.boxes, parts[kept]]), np.vstack([self._order, order[kept]])

    def _in_order(self, nodes: Ints, kinds: Ints) -> Bools:
        """Like sensors can change places, so they are taken in one order; and no two share a site."""
        start, length, boxes = self._order[nodes, 0], self._order[nodes, 1], self.boxes[nodes]
        wrong = (start[:, :-1] >= (start + length)[:, 1:]) & (start[:, :-1] > start[:, 1:])
        if self.sites is not None:
            wrong |= (boxes[:, :-1] == boxes[:, 1:, [2, 3, 0, 1]]).all(axis=2)
        return np.asarray(~(wrong & (kinds[:-1] == kinds[1:])).any(axis=1))

    def search(self, bound: Bound, kinds: Ints, level: float, slack: float, problems: int = 1) -> tuple[Floats, Floats]:
        """Return an upper bound for each problem, and the layout (sensors, 2) at which `bound` was highest.

        A node is split until it is down to `level`. Once some layout is above that, it need only come within a
        share `slack` of the best layout. The result is the highest bound of any node that was left unsplit.
        """
        owners, nodes = np.arange(problems), np.zeros((problems, len(kinds)), dtype=np.intp)
        bounds = np.fmin(bound(owners, self.boxes[nodes]), np.inf)
        highest, best, layout = np.zeros(problems), np.zeros(problems), np.empty((0, 2))
        while len(nodes):
            order = np.argsort(-bounds, kind="stable")
            top, rest = np.split(order, [max(_BATCH * problems, len(order) // 4)])
            tried = np.union1d(top[np.unique(owners[top], return_index=True)[1]], top[: _BATCH // 8])
            spots = np.tile((self.boxes[nodes[tried], :2] + self.boxes[nodes[tried], 2:]) / 2, 2)
            legal = self._may_be_legal(spots.reshape(-1, 4)).reshape(len(tried), -1).all(axis=1)
            legal &= (self.sites is None) | (spots == self.boxes[nodes[tried]]).all(axis=(1, 2))
            values = bound(owners[tried[legal]], spots[legal])
            if values.max(initial=0) > best.max():
                layout = spots[legal][values.argmax(), :, :2]
            np.fmax.at(best, owners[tried[legal]], values)
            cutoff = np.where(best > level, best * (1 + slack), level)
            boxes = self.boxes[nodes[top]]
            sizes = (boxes[..., 2:] - boxes[..., :2]).max(axis=2)
            sizes[sizes <= 4 * np.spacing(np.abs(boxes).max(axis=2) + self._question.scale)] = 0
            split = (
                (bounds[top] > cutoff[owners[top]]) & sizes.any(axis=1) & (self._going() and len(rest) < _MOST_WAITING)
            )
            waits = (bounds[rest] > cutoff[owners[rest]]) & self._going()
            done = np.append(top[~split], rest[~waits])
            np.maximum.at(highest, owners[done], bounds[done])
            top, sensor, rest = top[split], sizes[split].argmax(axis=1), rest[waits]
            cells = nodes[top, sensor]
            if len(fresh := np.unique(cells[self._children[cells, 0] == 0])):
                self._split(fresh)
            parent, quarter = np.nonzero(self._children[cells] > 0)
            children = nodes[top[parent]]
            children[np.arange(len(parent)), sensor[parent]] = self._children[cells[parent], quarter]
            children, parent = children[kept := self._in_order(children, kinds)], top[parent[kept]]
            found = np.fmin(bound(owners[parent], self.boxes[children]), bounds[parent])  # NaN is no bound.
            owners, nodes, bounds = (
                np.append(owners[rest], owners[parent]),
                np.vstack([nodes[rest], children]),
                np.append(bounds[rest], found),
            )
        return highest, layout
