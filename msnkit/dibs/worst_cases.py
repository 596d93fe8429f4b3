"""Any one of a target's cases bounds its worst, so a formula need run on intervals for only one of them (B7).

What is estimated here chooses that case. A poor choice loosens a bound, and cannot make it false.
"""

import math

import numpy as np

from msnkit.basics.arrays import CHUNK, Bools, Floats, chunks
from msnkit.detection.pairs import Leg
from msnkit.dibs.partners import Partners
from msnkit.geometry.plane import centers, longest_edges
from msnkit.geometry.space import Space

#: So many of the nearest partners, over the root of the gap, choose: a wrong case is rare, and then nearly as bad.
_PARTNERS = 2.0
#: A smooth formula closes long before sectors are this many gaps wide, in ranges. Narrower ones are kept alive by a
#: jump, across which the center may point to the wrong case, so all their cases are bounded.
_NARROW = 0.25
#: A finer gap counts as this one, so that even a gap of 0 has narrow sectors.
_FINEST_GAP = 1e-4
#: So many positions share the work on each fixed leg.
_SHARING = 16


class WorstCases:
    """For one new sensor. `paths` (n, 1, part) are as a `Bounder` has them."""

    def __init__(self, partners: Partners, space: Space, base: Floats, gap: float) -> None:
        self._partners, self._space, self._base = partners, space, base
        gap = max(gap, _FINEST_GAP)
        self._count = min(len(partners), math.ceil(_PARTNERS / math.sqrt(gap)))
        self._narrow = _NARROW * gap * partners.detector.scenario.scale

    def in_sectors(self, sectors: Floats, paths: Bools | None, part: slice) -> Bools | None:
        """Return which looks (n, part) seem to decide their targets' hazards in each sector. None if all may."""
        grouping, narrow = self._partners.detector.grouping, longest_edges(sectors) < self._narrow
        if narrow.all():
            return None
        hazard, targets = self._base[part] + self.roughly(centers(sectors), paths, part), grouping.targets_of(part)
        slopes = grouping.slopes(hazard, np.ones_like(grouping.fold(hazard, targets)), targets)
        return np.asarray((slopes > 0) | narrow[:, None])

    def roughly(self, points: Floats, paths: Bools | None, part: slice) -> Floats:
        """Return the hazard (n, part) that the sensor adds from `points` (n, 2) with only the nearest partners."""
        detector = self._partners.detector
        positions, numbers = self._space.plane.turned_back(points)[:, None], np.arange(len(detector.looks))[part]
        total = np.zeros((len(points), len(numbers)))
        for some in chunks(len(numbers), CHUNK // (self._count * min(len(points), _SHARING))):
            for rows in chunks(len(points), CHUNK // (self._count * len(numbers[some]))):
                own = Leg.between(positions[rows], detector.looks.points[numbers[some]])
                own.open = None if paths is None else paths[rows, :, some]
                for pair in self._partners.paired(own, numbers[some], self._count):
                    total[rows, some] += detector.hazard(pair).sum(axis=1)
        return total
