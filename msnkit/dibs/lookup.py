"""A_t(q) from a table, which takes the partners out of the inner loop (B4).

With w = v**4 for a partner's factor v, a pair's hazard is g(q * w), where g(z) = h(z ** (1/4)).
Interpolating linearly in q and in w averages g over four nearby values of z whose mean is exactly
q * w. If h is convex so is g, and the average lies above g(q * w). Any other model has its nodes
raised until the same holds. Interpolating in w is one matrix product for all partners.
Under a law that counts a leg by an equivalent length, q and w are made from that.

A q or w beyond the last node is read at that node, and the first node holds the hazard at 0. Both err high.
"""

import math

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import BLOCK, CHUNK, Floats, chunks
from msnkit.basics.rounding import TINY
from msnkit.detection.laws.law import CERTAIN, PLENTY
from msnkit.detection.laws.radial import Radial
from msnkit.dibs.added import AddedHazard
from msnkit.dibs.axis import Axis
from msnkit.dibs.partners import Partners
from msnkit.intervals.extremes import Minima
from msnkit.strategies import guards, promises

#: About 1.4 GiB. Past it the nodes are spaced more widely.
_MOST_ENTRIES = 190_000_000
#: Of q, which is 24 octaves of distance: from the field's size down to a ten-millionth of it.
_MOST_OCTAVES = 48
#: A table resolves q down to these shares of the field's square, and of a typical squared distance of detection.
_OF_FIELD, _OF_DETECTION = 2.0**-20, 2.0**-10
#: A table has 2**bits nodes to an octave, and twice as many for a gap below the second figure, near its error.
_BITS, _FINE_GAP = 3, 5e-3
#: The table of a leg is not interpolated, and so must be far finer.
_LEG_BITS = 9
#: The samples in each interval from which a line above a curve of unknown shape is drawn.
_SAMPLES = 65


class Table(AddedHazard):
    """An upper bound on A_t for every look, over squared distances up to `farthest`."""

    def __init__(self, partners: Partners, field: float, farthest: float, gap: float) -> None:
        """`field` is the targets' extent, and `gap` sets the spacing of the nodes."""
        detector = partners.detector
        self._meter, count = detector.meter, len(detector.looks)
        strongest = partners.strongest() ** 4
        self._law = law = partners.law
        self._axis = _distance_axis(strongest, field, law.most_square(farthest), gap)
        self.resolution = 2.0 ** (self._axis.low / 2) / 4
        self._legs = _LeastLegs(law, field, farthest) if law.needs_farthest else None

        across = _partner_axis(partners, strongest, self._axis.bits)
        pairs = _pair_table(law, across, self._axis)
        self._meter.count(cost.STEP)
        self._values = np.empty((count, self._axis.size))
        for part in chunks(count, min(BLOCK, 4 * CHUNK // len(partners))):
            cell, fraction = across.locate(np.square(np.square(partners.factors(part))))
            first, width = int(cell.min()), int(cell.max() - cell.min()) + 2
            size = cell.shape[1] * width
            cell += np.arange(cell.shape[1]) * width - first
            rest = 1 - fraction
            if partners.open is not None:
                rest *= partners.open[:, part]
                fraction *= partners.open[:, part]
            weights = np.bincount(cell.ravel(), rest.ravel(), size)
            weights += np.bincount(cell.ravel() + 1, fraction.ravel(), size)
            np.matmul(weights.reshape(-1, width), pairs[first : first + width], out=self._values[part])
            self._meter.count(cost.FUNCTION * cell.size + cost.ARITHMETIC * self._values[part].size)

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        cell, fraction = self._axis.locate(self._legs(q) if self._legs else self._law.squares(q, chord))
        cell += np.arange(q.shape[-1]) * self._axis.size
        rows = self._values[part].ravel()
        left, right = rows.take(cell, mode="wrap"), rows[1:].take(cell, mode="wrap")
        right -= left
        right *= fraction
        right += left
        self._meter.count(cost.ARITHMETIC * right.size)
        return right


class _LeastLegs:
    """`Radial.squares` from a table, for a law whose equivalent length can fall as well as rise."""

    def __init__(self, law: Radial, field: float, farthest: float) -> None:
        high = math.ceil(math.log2(farthest))
        low = min(max(math.floor(math.log2(field**2 * _OF_FIELD)), high - _MOST_OCTAVES), high - 1)
        self._axis = Axis(low, high, _LEG_BITS)
        self._least = Minima(np.square(law.leg(self._axis.distances())))

    def __call__(self, q: Floats) -> Floats:
        cells = self._axis.cells(q)
        return self._least.between(cells[:1], cells[-1:])


def _distance_axis(strongest: Floats, field: float, farthest: float, gap: float) -> Axis:
    """Return the nodes of q. `strongest` is each look's least w."""
    heard = np.sort(strongest[np.isfinite(strongest)])
    typical = 1 / max(float(heard[len(heard) // 2]), TINY) if len(heard) else field**2
    high = math.ceil(math.log2(farthest))
    low = math.floor(math.log2(min(field**2 * _OF_FIELD, typical * _OF_DETECTION)))
    low = min(max(low, high - _MOST_OCTAVES), high - 1)
    bits = _BITS + (gap < _FINE_GAP)
    while bits and len(strongest) * ((high - low) << bits) > _MOST_ENTRIES:
        bits -= 1
    return Axis(low, high, bits)


def _partner_axis(partners: Partners, strongest: Floats, bits: int) -> Axis:
    """Return the nodes of w."""
    everything = np.vstack([partners.detector.looks.points, partners.positions])
    span = float(np.square(np.ptp(everything, axis=0)).sum())
    looks = partners.detector.looks
    shortest = partners.law.unit(np.unique(looks.ranges(partners.rho0.min()))).min()
    most = partners.law.most_square(span) / float(shortest) ** 4
    top = math.ceil(math.log2(max(most, TINY)))
    least = float(strongest[strongest > 0].min(initial=2.0**top))
    return Axis(max(math.floor(math.log2(least)) - 1, top - 2 * _MOST_OCTAVES), top, bits)


def _pair_table(law: Radial, across: Axis, along: Axis) -> Floats:
    """Return g at each pair of nodes, as (w, q)."""
    # The product of two nodes is a power of two times a product of mantissas, so few products differ.
    per = 1 << along.bits
    mantissas = 1 + np.arange(per) / per
    octaves = np.arange(across.low + along.low, across.high + along.high + 1)
    z = np.ldexp(np.outer(mantissas, mantissas), octaves[:, None, None])
    if law.convex:
        distinct = np.minimum(law.curve(np.sqrt(np.sqrt(z))), CERTAIN)
    else:
        distinct = _majorant(law, z, Axis(int(octaves[0]) - 2, int(octaves[-1]) + 4, along.bits + 1))
    # A row of the table is a stretch of one mantissa's products, and the next octave's starts `per` further on.
    lines = np.ascontiguousarray(distinct.transpose(1, 0, 2)).reshape(per, -1)
    rows = np.lib.stride_tricks.sliding_window_view(lines, along.size, axis=1)[:, ::per]
    table: Floats = rows.transpose(1, 0, 2).copy().reshape(-1, along.size)[: across.size]
    # Each first node also stands for everything below it, down to zero.
    at_zero = min(float(law.curve(np.zeros(1))[0]), CERTAIN if law.convex else PLENTY)
    table[0], table[:, 0] = np.maximum(table[0], at_zero), np.maximum(table[:, 0], at_zero)
    return table


def _majorant(law: Radial, z: Floats, axis: Axis) -> Floats:
    """Return node values that lie above g after interpolation, knowing only that g never rises.

    On each short interval, fine samples give a line that lies above g. A node takes the highest
    line of all the intervals that a cell touching it can reach.
    """
    nodes = axis.nodes()
    samples = nodes[:-1, None] + np.diff(nodes)[:, None] * np.linspace(0, 1, _SAMPLES)
    rho = np.sqrt(np.sqrt(samples))
    g = np.minimum(law.curve(rho), PLENTY)  # The cap changes no probability.
    with guards.calling(law.model):
        promises.never_rises(rho[:, :-1].ravel(), -np.expm1(-g[:, :-1].ravel()))
    slope = (g[:, -1] - g[:, 0]) / np.diff(nodes)
    # Any slope gives a valid line. A jump's own would tower over its neighbours, so it takes theirs.
    slope[1:-1] = np.median([slope[:-2], slope[1:-1], slope[2:]], axis=0)
    # Between two samples g is at most its value at the first.
    start = (g[:, :-1] - slope[:, None] * (samples[:, 1:] - samples[:, :1])).max(axis=1)
    ratio = (1 + 2.0 ** (1 - axis.bits)) ** 2
    first, last = axis.locate(z / ratio)[0], axis.locate(z * ratio)[0]
    highest = np.zeros_like(z)
    for offset in range(int((last - first).max()) + 1):
        interval = np.minimum(first + offset, last)
        np.maximum(highest, start[interval] + slope[interval] * (z - nodes[interval]), out=highest)
    return highest
