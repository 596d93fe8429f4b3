"""One tree of sectors for many searches, so that each is split, and tested for legal water, only once."""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Bools, Floats, Ints, runs
from msnkit.dibs.frontier import MOST_BYTES
from msnkit.geometry.plane import diagonal, longest_edges, overlaps
from msnkit.run.run import Run
from msnkit.strategies import guards, promises

#: Cells this small, as a share of the range of the day or of a smaller field, are split no further.
#: Their bounds still count.
_FINEST = 1e-5


class Cells:
    """A cell is its row in `sectors`. The root is 0."""

    def __init__(self, run: Run) -> None:
        self._run, self._space = run, run.question.space
        scale = run.question.scenario.scale
        smallest = _FINEST * (min(scale, diagonal(self._space.plane.box)) or scale)
        self._smallest = max(smallest, self._space.smallest_edge(discrete=False))
        self.sectors = self._space.root[None].copy()
        #: Each cell's first child and their number, which is -1 until it has been split.
        self._children, self._size = np.full((1, 2), -1), 1

    def edges(self, cells: Ints) -> Floats:
        return longest_edges(self.sectors[cells])

    def divisible(self, cells: Ints) -> Bools:
        has_room = self.sectors[: self._size].nbytes < MOST_BYTES // 2  # The array doubles when it grows.
        affordable = (self._children[cells, 1] >= 0) | has_room
        return np.asarray((self.edges(cells) > self._smallest) & affordable)

    def split(self, cells: Ints) -> tuple[Ints, Ints]:
        """Return the children that hold any legal position, and each one's row in `cells`."""
        fresh = np.unique(cells[self._children[cells, 1] < 0])
        if len(fresh):
            self._grow(fresh)
        first, counts = self._children[cells].T
        parents, place = runs(counts)
        return first[parents] + place, parents

    def _grow(self, cells: Ints) -> None:
        rule = self._run.rules.split
        with guards.calling(rule):
            sectors, parents = promises.children_of(rule, self.sectors[cells])
        sectors = self._space.tightened(sectors)
        keep = np.flatnonzero(self._space.may_meet(sectors))
        keep = keep[np.argsort(parents[keep], kind="stable")]
        counts, end = np.bincount(parents[keep], minlength=len(cells)), self._size + len(keep)
        if end > len(self.sectors):
            self.sectors = np.vstack([self.sectors, np.empty((end, 4))])
            self._children = np.vstack([self._children, np.full((end, 2), -1)])
        self.sectors[self._size : end] = sectors[keep]
        self._children[cells] = np.column_stack([self._size + np.cumsum(counts) - counts, counts])
        self._size = end
        self._run.clock.count(cost.ROUTINE + cost.ITEM * len(sectors))

    def with_ancestors(self, cells: Ints) -> Ints:
        """Return some cells and all that they were split from, in the order in which they were made."""
        first, counts = self._children[: self._size].T
        rows, place = runs(np.maximum(counts, 0))
        parents, found = np.zeros(self._size, dtype=np.intp), [np.unique(cells)]
        parents[first[rows] + place] = rows
        while found[-1].any():
            found.append(np.unique(parents[found[-1]]))
        return np.unique(np.concatenate(found))

    def cover(self, count: int) -> Ints:
        """Return about `count` cells that hold every legal position, and are small where they meet the field."""
        cells, field = np.zeros(1, dtype=np.intp), self._space.plane.box
        for _ in range(count):
            near = overlaps(self.sectors[cells], field) & self.divisible(cells)
            if not near.any() or 3 * near.sum() > count:
                break
            cells = np.concatenate([cells[~near], self.split(cells[near])[0]])
        return cells
