"""The hazard that a new sensor adds under any formula, bounded by running the formula on intervals (B5)."""

import math

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks, squared_distances
from msnkit.detection.laws.law import CERTAIN
from msnkit.detection.pairs import AnyAngles, Pair, Span
from msnkit.dibs.added import AddedHazard, spans_of
from msnkit.dibs.axis import Axis
from msnkit.dibs.partners import Partners
from msnkit.geometry.plane import box_around, diagonal
from msnkit.geometry.space import Space
from msnkit.intervals.interval import Interval

#: A look's nearest partners are bounded in full in these numbers, so that looks can be taken together.
_NEAR_COUNTS = np.array([0, 2, 5, 10, 20, 40, 80, 160, 320])
#: The others are read from the table, as long as that gives them at most this times the gap in all. Most of that
#: hazard is real, so the bound loses little. Less is allowed where the table must take the best of all angles.
_FAR_SHARE, _FAR_SHARE_WITH_ANGLES = 2.4, 0.14
#: The coarse table has 2**bits cells to an octave of q, over so many octaves down from the field's own.
_BITS, _OCTAVES = 4, 16
#: Looks with more different ranges than this would need too many coarse tables.
_MOST_RANGES = 30


class FormulaSum(AddedHazard):
    """The sum over the partners, with the formula run for every pair."""

    def __init__(self, partners: Partners, space: Space) -> None:
        self.partners, self._space, self._sides = partners, space, partners.sides()

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        partners, detector = self.partners, self.partners.detector
        spans, legs, looks = spans_of(self._space, sectors, q), partners.legs(part), detector.looks[part]
        total = np.zeros(q.shape[1:])
        for some, sends in self._sides:
            for rows in chunks(len(sectors), CHUNK // legs.distance[some].size):
                pair = Pair.of(spans[rows, None], legs[None, some], partners.rho0[some, None], looks, sends=sends)
                total[rows] += detector.most_hazard(pair).sum(axis=1)
        return np.minimum(total, CERTAIN)[None]

    def upper_where(self, wanted: Bools, q: Floats, part: slice, sectors: Floats) -> Floats:
        """Return `upper` where it is `wanted`, and elsewhere `CERTAIN`, which bounds any hazard; as (sectors, part)."""
        partners, detector = self.partners, self.partners.detector
        spans, numbers = spans_of(self._space, sectors, q), np.arange(len(detector.looks))[part]
        counts, total = self._near_and_far(q[0], numbers)
        counts[~wanted], total[~wanted] = 0, CERTAIN
        for count in np.unique(counts[counts > 0]).tolist():
            # Look by look, since a formula's tables and branches are quicker where neighbouring numbers are alike.
            every_column, every_row = np.nonzero(count == counts.T)
            for some in chunks(len(every_row), CHUNK // count):
                row, column = every_row[some], every_column[some]
                distance = Interval(spans.distance.low[row, column], spans.distance.high[row, column])
                span = Span(spans.box[row, 0], distance, spans.endless[row, 0])
                for pair in partners.paired(span, numbers[column], count):
                    total[row, column] += detector.most_hazard(pair).sum(axis=0)
        return np.minimum(total, CERTAIN)

    def _near_and_far(self, q: Floats, numbers: Ints) -> tuple[Ints, Floats]:
        """Return how many partners need the formula, and a bound on the others' hazard, for the least squares `q`."""
        return np.full(q.shape, len(self.partners)), np.zeros(q.shape)


class NearAndFarSum(FormulaSum):
    """Each look's nearest partners in full, and the others from a coarse table. The farther the sector, the fewer."""

    def __init__(self, partners: Partners, space: Space, gap: float) -> None:
        super().__init__(partners, space)
        points, [(_, sends)] = partners.detector.looks.points[:: partners.detector.grouping.cases], self._sides
        self._axis, coarse = _coarse_table(partners, sends)
        counts = np.append(_NEAR_COUNTS[len(partners) > _NEAR_COUNTS], len(partners))
        share = _FAR_SHARE_WITH_ANGLES if partners.detector.law.uses_angles else _FAR_SHARE
        #: For each point and each cell of the new leg: how many partners are near, and what the others give.
        self._counts = np.empty((len(points), len(coarse)), np.int32)
        self._others = np.empty(self._counts.shape)
        for part in chunks(len(points), 8 * CHUNK // (len(partners) * len(coarse))):
            q = squared_distances(partners.positions, points[part])
            each = coarse[self._axis.cells(np.sort(q, axis=0))]
            beyond = np.concatenate([each[::-1].cumsum(axis=0)[::-1], 0 * each[:1]])[counts]
            enough = (beyond <= share * gap).argmax(axis=0)
            self._counts[part], self._others[part] = counts[enough], np.take_along_axis(beyond, enough[None], 0)[0]
            partners.detector.meter.count(cost.ARITHMETIC * each.size)

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        return self.upper_where(np.ones(q.shape[1:], dtype=bool), q, part, sectors)[None]

    def _near_and_far(self, q: Floats, numbers: Ints) -> tuple[Ints, Floats]:
        at = numbers // self.partners.detector.grouping.cases, self._axis.cells(q)
        return self._counts[at].astype(np.intp), self._others[at]


def one_table_serves(partners: Partners) -> bool:
    """Whether one coarse table serves every pair."""
    few = len(np.unique(partners.detector.looks.ranges(partners.rho0[:1]))) <= _MOST_RANGES
    return few and partners.detector.field is None and len(partners.sides()) == 1 and not np.ptp(partners.rho0)


def _coarse_table(partners: Partners, sends: bool) -> tuple[Axis, Floats]:
    """Return the most hazard of one pair at any angles, by the cell of its fixed leg and that of its least new leg."""
    detector = partners.detector
    extent = diagonal(box_around(np.vstack([detector.looks.points, partners.positions])))
    high = math.ceil(math.log2(max(extent, detector.scenario.scale) ** 2)) + 2
    axis = Axis(high - _OCTAVES, high, _BITS)
    cells = axis.distances()
    new, fixed = Interval(cells.low[None], cells.high[None]), Interval(cells.low[:, None], cells.high[:, None])
    hazard = np.zeros((len(cells.low),) * 2)
    for rho0 in np.unique(detector.looks.ranges(partners.rho0[:1]))[:, None]:
        pair = AnyAngles(*((new, fixed) if sends else (fixed, new)), rho0)
        hazard = np.maximum(hazard, np.minimum(detector.law.most_hazard(pair), CERTAIN))
    return axis, np.maximum.accumulate(hazard[:, ::-1], axis=1)[:, ::-1].copy()
