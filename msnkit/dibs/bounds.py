"""Upper bounds on what sensors confined to sectors can score.

A *box* is one sector for each new sensor, so a batch of boxes has shape (n, sensors, 4).

The paper's bound puts each sensor at its sector's nearest point to every target at once (Fig. 11).
The second-order bound, for a convex hazard and a concave reward, replaces A_t(q) by its chord over
the sector and the reward by its tangent. What remains is a concave quadratic in each position.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from msnkit import guards
from msnkit.arrays import CHUNK, Bools, Floats, chunks
from msnkit.dibs.effort import SAFETY
from msnkit.dibs.reach import CERTAIN, Reach
from msnkit.dibs.rewards import Concave, Reward, Summed
from msnkit.geometry.plane import centers
from msnkit.scoring import Scorer
from msnkit.threads import spread

#: Targets in one block: few enough that their rows of a table stay in the cache.
_BLOCK = 512
#: The most hazards held at once for an objective that needs whole rows.
_ROWS = 1 << 22


@attrs.frozen(kw_only=True, eq=False)
class Bounder:
    scorer: Scorer
    #: In the search's coordinates, as rows of (1, x, y).
    targets: Floats
    #: For each new sensor, or None if it has no fixed partner.
    reaches: Sequence[Reach | None]
    #: Pairs of new sensors, as (one, the other, range of the day).
    pairs: Sequence[tuple[int, int, float]]
    reward: Reward
    second_order: bool
    #: The most that rounding can have moved a position.
    slack: float

    def cost(self, boxes: int) -> float:
        """Roughly the nanoseconds that a call takes."""
        each = sum(6 + (reach.cost if reach else 0) for reach in self.reaches) + 8 * len(self.pairs)
        return 1e5 + boxes * len(self.targets) * (each * (2 if self.second_order else 1) + 4)

    def __call__(self, boxes: Floats, hidden: Bools | None = None) -> tuple[Floats, Floats]:
        """Each box's bound (n,), and a promising position for each sensor in it (n, sensors, 2).

        `hidden` (n, sensors, targets) marks the targets that land hides from a whole sector.
        """
        middle = centers(boxes)
        half = (boxes[..., 2:] - boxes[..., :2]) / 2 + self.slack
        if not isinstance(self.reward, Summed):
            return self._by_rows(boxes, middle, half, hidden), middle
        reward, count = self.reward, len(self.targets)
        width = min(count, max(_BLOCK, CHUNK // len(boxes)))

        def block(place: tuple[slice, slice]) -> Floats:
            rows, part = place
            some = None if hidden is None else hidden[rows, :, part]
            return self._sums(reward, boxes[rows], middle[rows], half[rows], some, part)

        height = CHUNK // width if len(boxes) * count > 8 * CHUNK else CHUNK // width // 4
        places = [(rows, part) for part in chunks(count, width) for rows in chunks(len(boxes), height)]
        sums = np.zeros((len(boxes), 2 + 3 * boxes.shape[1]))
        for (rows, _), found in zip(places, spread(block, places, 4 * len(boxes) * count), strict=True):
            sums[rows] += found
        bound, hints = sums[:, 0], middle
        if self.second_order:
            rise, hints = self._peak(sums[:, 2:].reshape(len(boxes), -1, 3), middle, half)
            bound = np.minimum(bound, sums[:, 1] + rise)
            hints = np.clip(hints, boxes[..., :2], boxes[..., 2:])
        return (reward.constant + bound) * (1 + SAFETY), hints

    def _peak(self, moments: Floats, middle: Floats, half: Floats) -> tuple[Floats, Floats]:
        """How far the quadratics rise above their values at the centers, and where they peak."""
        pull = -moments[..., :1]
        toward = -moments[..., 1:] - pull * middle
        step = np.divide(np.clip(toward, -pull * half, pull * half), pull, out=0 * half, where=pull > 0)
        # The last term covers cancellation in `toward`.
        rise = step * (2 * toward - pull * step) + 4 * np.abs(pull) * half * self.slack
        return rise.sum(axis=(1, 2)), middle + step

    def _by_rows(self, boxes: Floats, middle: Floats, half: Floats, hidden: Bools | None) -> Floats:
        count = len(self.targets)

        def batch(rows: slice) -> Floats:
            hazard = np.empty((len(boxes[rows]), count))
            for part in chunks(count, max(_BLOCK, CHUNK // len(hazard))):
                some = None if hidden is None else hidden[rows, :, part]
                hazard[:, part] = self.hazards(boxes[rows], middle[rows], half[rows], some, part)[0]
            pieces = chunks(len(hazard), CHUNK // count)
            return np.concatenate([self.reward.upper(hazard[piece]) for piece in pieces])

        height = max(CHUNK // count, min(32, _ROWS // count))
        return np.concatenate(spread(batch, chunks(len(boxes), height), 4 * len(boxes) * count)) * (1 + SAFETY)

    def _sums(
        self, reward: Summed, boxes: Floats, middle: Floats, half: Floats, hidden: Bools | None, part: slice
    ) -> Floats:
        """Columns: the paper's bound; the tangent at the centers; then 3 moments of each sensor's slopes."""
        sums = np.zeros((len(boxes), 2 + 3 * boxes.shape[1]))
        nearest, central, slopes = self.hazards(boxes, middle, half, hidden, part)
        sums[:, 0] = reward.partial(nearest, part)
        if self.second_order and isinstance(reward, Concave):
            sums[:, 1], weight = reward.tangent(central, part)
            for slot, slope in slopes.items():
                slope *= weight
                sums[:, 2 + 3 * slot : 5 + 3 * slot] = slope @ self.targets[part]
        return sums

    def hazards(
        self, boxes: Floats, middle: Floats, half: Floats, hidden: Bools | None, part: slice
    ) -> tuple[Floats, Floats, dict[int, Floats]]:
        """The most hazard at each target; the chords' sum at the centers; and each chord's slope in q."""
        x, y = np.ascontiguousarray(self.targets[part, 1:].T)
        shape = (len(boxes), len(x))
        nearest = np.zeros(shape)
        central = np.zeros(shape) if self.second_order else nearest
        slopes, spans = {}, []
        for slot, reach in enumerate(self.reaches):
            dx, dy = np.abs(middle[:, slot, :1] - x), np.abs(middle[:, slot, 1:] - y)
            q = self._span(dx, dy, half[:, slot, :1], half[:, slot, 1:])
            spans.append(q)
            if reach is None:
                continue
            ends = reach.upper(q if self.second_order else q[:1], part, boxes[:, slot])
            if hidden is not None:
                ends *= ~hidden[:, slot]
            nearest += ends[0]
            if self.second_order:
                slope = np.minimum(ends[1] - ends[0], 0)
                slope /= np.maximum(q[1] - q[0], 1e-200)
                dx *= dx
                dy *= dy
                dx += dy
                dx -= q[0]
                dx *= slope
                dx += ends[0]
                central += dx
                slopes[slot] = slope
        for one, other, rho0 in self.pairs:
            mutual = self._mutual(spans[one], spans[other], boxes[:, one], boxes[:, other], rho0)
            if hidden is not None:
                mutual *= ~(hidden[:, one] | hidden[:, other])
            nearest += mutual
            if self.second_order:
                central += mutual
        return nearest, central, slopes

    def _span(self, dx: Floats, dy: Floats, half_x: Floats, half_y: Floats) -> Floats:
        """The least squared distance from each sector to each target and, if needed, the greatest."""
        scenario = self.scorer.scenario
        both = self.second_order or (scenario.direct_blast > 0 and len(self.pairs) > 0)
        q, other = np.empty((2, 1 + both, *dx.shape))
        for out, offset, half in ((q, dx, half_x), (other, dy, half_y)):
            np.subtract(offset, half, out=out[0])
            np.maximum(out[0], 0.0, out=out[0])
            if both:
                np.add(offset, half, out=out[1])
            out *= out
        q += other
        if scenario.standoff:
            np.maximum(q, scenario.standoff**2 * (1 - 1e-10), out=q)
        result: Floats = q
        return result

    def _mutual(self, q_one: Floats, q_other: Floats, one: Floats, other: Floats, rho0: float) -> Floats:
        """The most hazard from a pair of new sensors."""
        rho = np.sqrt(np.sqrt(q_one[0] * q_other[0])) * ((1 - 1e-15) / rho0)
        hazard: Floats = np.minimum(guards.hazard(self.scorer.model, rho), CERTAIN)
        if blast := self.scorer.scenario.direct_blast:
            apart = np.maximum(np.maximum(one[:, :2] - other[:, 2:], other[:, :2] - one[:, 2:]), 0)
            least = np.hypot(apart[:, :1], apart[:, 1:]) + 2 * blast
            hazard *= np.sqrt(q_one[1]) + np.sqrt(q_other[1]) >= least * (1 - SAFETY)
        return hazard
