"""Any one of a target's cases bounds its worst, so a formula need run on intervals for only one of them (B7).

What is estimated here chooses that case. A poor choice loosens a bound, and cannot make it false.
"""

import math

import numpy as np

from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks
from msnkit.basics.rounding import hazard_needed
from msnkit.detection.detector import only
from msnkit.detection.pairs import Leg
from msnkit.dibs.partners import Partners
from msnkit.geometry.plane import centers, longest_edges
from msnkit.geometry.space import Space

#: The worst case is estimated from the nearest _PARTNERS / sqrt(gap) partners. A wrong one is rare, and nearly as bad.
_PARTNERS = 2.0
#: A finer gap counts as this one, so that even a gap of 0 has narrow sectors.
_FINEST_GAP = 1e-4


class WorstCases:
    """For one new sensor. `paths` (n, 1, part) are as a `Bounder` has them."""

    def __init__(self, partners: Partners, space: Space, base: Floats, gap: float, threshold: float | None) -> None:
        self._partners, self._space, self._base = partners, space, base
        gap = max(gap, _FINEST_GAP)
        self._count = min(len(partners), math.ceil(_PARTNERS / math.sqrt(gap)))
        #: A smooth formula closes long before sectors are this narrow. Narrower ones are kept alive by a jump, across
        #: which an estimate may point to the wrong case, so all their cases are bounded.
        self._narrow = gap * partners.detector.scenario.scale
        #: A look with this hazard gains next to nothing from being taken as certain, and so needs no bound.
        self._enough = hazard_needed(threshold or 1 - gap / 2)

    def in_sectors(self, sectors: Floats, paths: Bools | None, part: slice) -> Bools | None:
        """Return which looks (n, part) are worth bounding in each sector, or None if all are."""
        grouping, narrow = self._partners.detector.grouping, longest_edges(sectors) < self._narrow
        if narrow.all():
            return None
        middles, group = _neighbourhoods(centers(sectors), np.maximum(longest_edges(sectors), self._narrow))
        hazard = self._base[part] + only(None if paths is None else paths[:, 0], self.roughly(middles, part)[group])
        targets = grouping.targets_of(part)
        slopes = grouping.slopes(hazard, np.ones_like(grouping.fold(hazard, targets)), targets)
        return np.asarray(((slopes > 0) & (hazard < self._enough)) | narrow[:, None])

    def roughly(self, points: Floats, part: slice) -> Floats:
        """Return the hazard (n, part) that the sensor adds from `points` (n, 2) with only the nearest partners."""
        detector = self._partners.detector
        positions, numbers = self._space.plane.turned_back(points)[:, None], np.arange(len(detector.looks))[part]
        total = np.zeros((len(points), len(numbers)))
        for some in chunks(len(numbers), CHUNK // (self._count * len(points))):
            own = Leg.between(positions, detector.looks.points[numbers[some]])
            for pair in self._partners.paired(own, numbers[some], self._count):
                total[:, some] += detector.hazard(pair).sum(axis=1)
        return total


def _neighbourhoods(points: Floats, edges: Floats) -> tuple[Floats, Ints]:
    """Gather the centers of sectors in cells about two of their edges wide. Returns the means, and each one's cell."""
    cell = np.exp2(np.rint(np.log2(edges)) + 1)[:, None]
    group = np.unique((np.floor(points / cell) + 0.5) * cell @ [1, 1j], return_inverse=True)[1]
    return np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in points.T]), group
