"""First layouts, spread evenly over a compact part of the ground, since too few sensors do best by crowding."""

import math

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.placing.field.cells import Cells
from msnkit.placing.layout_search import CROWD
from msnkit.run.run import Run

#: A part is the most compact of so many, and favours rich cells by up to this power of their density.
_PARTS, _GREED = 4, 3.0
#: Rounds of Lloyd's algorithm, and its cells for each sensor. A climb evens out the rest.
_ROUNDS, _CELLS_EACH = 5, 30


class Starts:
    def __init__(self, run: Run, cells: Cells, unit: float) -> None:
        self._run, self._unit = run, unit
        # A cell's footprint and density are judged from its nearest neighbours.
        apart, rows = cells.tree.query(cells.points, range(1, min(CROWD + 2, len(cells.rows) + 1)))
        run.clock.count(2 * cost.INDEXING * rows.size)
        footprints = math.pi * np.clip(apart[:, -1] / unit, 1e-6, 1) ** 2 / CROWD
        densities = cells.weights[rows].mean(axis=1) / footprints
        legal = run.question.space.legal(cells.points)
        kept = legal if legal.any() else ~legal
        self._points, self._footprints, self._densities = cells.points[kept], footprints[kept], densities[kept]
        self._chances = cells.weights[kept] / cells.weights[kept].sum()

    def draw(self, area: float) -> Floats:
        """Return positions over a part of about this area, in squared units."""
        from scipy.spatial import KDTree

        random, kinds = self._run.rules.random, self._run.question.kinds
        deployed, greed = self._run.question.scenario.deployed.positions, random.uniform(0, _GREED)
        centers = random.choice(self._points, _PARTS, p=self._chances)
        if len(deployed) and random.random() < 0.5:
            centers = random.choice(deployed, 1)
        points = min((self._part(center, area, greed) for center in centers), key=lambda part: part[0])[1]
        points = random.permutation(points)[: _CELLS_EACH * len(kinds)]
        # Sensors that start together would never part.
        positions = np.resize(points, (len(kinds), 2)) + random.normal(0, self._unit / 20, (len(kinds), 2))
        placed = np.zeros(len(kinds), dtype=bool)
        for kind in sorted(set(kinds.tolist()), key=kinds.tolist().count):  # The scarcest first, and others between.
            placed |= kinds == kind
            for _ in range(_ROUNDS):
                owners = np.flatnonzero(placed)[KDTree(positions[placed]).query(points)[1]]
                counts, *sums = (np.bincount(owners, each, len(kinds)) for each in (None, *points.T))
                moving = (kinds == kind) & (counts > 1)
                positions[moving] = np.column_stack(sums)[moving] / counts[moving, None]
                self._run.clock.count(cost.ROUTINE + cost.ITEM * len(points))
        return positions

    def _part(self, center: Floats, area: float, greed: float) -> tuple[float, Floats]:
        """Return how poor and straggling the part round a center is, and its points."""
        ranks = np.log1p(np.hypot(*(self._points - center).T) / self._unit) - greed * np.log(self._densities)
        order = np.argsort(ranks)
        order = order[: np.searchsorted(self._footprints[order].cumsum(), area) + 1]
        self._run.clock.count(cost.CALL + cost.INDEXING * len(ranks))
        return float(ranks[order].mean()), self._points[order]
