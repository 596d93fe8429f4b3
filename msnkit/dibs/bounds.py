"""Upper bounds on what sensors confined to sectors can score.

A *box* is one sector for each new sensor, so a batch of boxes has shape (n, sensors, 4).

The paper's bound (B2, Fig. 11) puts each sensor at its sector's nearest point to every target at once.
The second-order bound (B3), for a convex hazard and a concave reward, replaces A_t(q) by its chord over
the sector and the reward by its tangent. What remains is a concave quadratic in each position.
"""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import ALL, BLOCK, CHUNK, MOST_HELD, Bools, Floats, chunks
from msnkit.basics.rounding import SAFETY
from msnkit.basics.threads import spread
from msnkit.detection.detector import Detector, Pairing
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import Property
from msnkit.dibs.added import AddedHazard, spans_of
from msnkit.dibs.chords import chord, peak, squared_reach
from msnkit.dibs.formula_sums import FormulaSum
from msnkit.dibs.rewards import Concave, Reward, Summed
from msnkit.dibs.worst_cases import WorstCases
from msnkit.geometry.plane import centers, distinct
from msnkit.geometry.space import Space

#: A batch of fewer chunks than this is cut four times finer, so that its temporaries are recycled and not allocated.
_SMALL_BATCH = 8


@attrs.frozen(kw_only=True, eq=False)
class Bounder:
    """Bounds batches of boxes. Everywhere, `paths` (n, sensors, looks) is False where a sector cannot reach a look."""

    detector: Detector
    space: Space
    #: For each new sensor, what it adds with the fixed ones; None if it has no fixed partner.
    added: Sequence[AddedHazard | None]
    #: The pairs among the new sensors.
    mutual: Pairing
    reward: Reward
    second_order: bool
    #: Whether a sector's farthest distance to a look matters even to the paper's bound.
    needs_farthest: bool
    #: Chooses the looks to bound. None to bound them all.
    worst_cases: WorstCases | None

    def __call__(self, boxes: Floats, paths: Bools | None = None) -> tuple[Floats, Floats]:
        """Return each box's bound (n,), and a promising position for each sensor in it (n, sensors, 2)."""
        self.detector.meter.count(cost.ROUTINE)
        hints = centers(boxes)
        if not isinstance(self.reward, Summed):
            return self._of_whole_rows(boxes, paths) * (1 + SAFETY), hints
        sums = self._sums(self.reward, boxes, paths)
        bound = sums[:, 0]
        if self.second_order:
            rise, hints = peak(self.space, sums[:, 2:].reshape(len(boxes), -1, 3), boxes)
            bound = np.minimum(bound, sums[:, 1] + rise)
        return (self.reward.constant + bound) * (1 + SAFETY), hints

    def most_hazard(self, boxes: Floats) -> Floats:
        """Return the most hazard that each box can add at each look, (n, looks)."""
        return self._hazards(boxes, None, ALL, ALL)[0]

    def _of_whole_rows(self, boxes: Floats, paths: Bools | None) -> Floats:
        """Return B2 for a reward that needs all the looks at once."""
        count = len(self.detector.looks)

        def some(rows: slice) -> Floats:
            hazard = np.empty((len(boxes[rows]), count))
            for part in self.detector.grouping.parts(max(BLOCK, CHUNK // len(hazard))):
                hazard[:, part] = self._hazards(boxes, paths, rows, part)[0]
            return np.concatenate([self.reward.upper(hazard[piece]) for piece in chunks(len(hazard), CHUNK // count)])

        height = max(CHUNK // count, min(CHUNK // BLOCK, MOST_HELD // count))
        return np.concatenate(spread(some, chunks(len(boxes), height), 4 * len(boxes) * count))

    def _sums(self, reward: Summed, boxes: Floats, paths: Bools | None) -> Floats:
        """Return columns of sums over the looks: B2, the reward's tangent at the centers, and 3 moments a sensor."""
        count, columns = len(self.detector.looks), 2 + 3 * len(self.added)
        width = min(count, max(BLOCK, CHUNK // len(boxes)))
        height = CHUNK // width
        if len(self.added) > 1:
            height *= 4  # The more boxes a block has, the more of their sectors they share.
        elif len(boxes) * count <= _SMALL_BATCH * CHUNK and self.detector.keeps(Property.DISTANCE_ALONE):
            height //= 4

        def block_sums(block: tuple[slice, slice]) -> Floats:
            rows, part = block
            nearest, central, slopes = self._hazards(boxes, paths, rows, part)
            sums = np.zeros((len(nearest), columns))
            sums[:, 0] = reward.partial(nearest, part)
            if self.second_order and isinstance(reward, Concave):
                sums[:, 1], weight = reward.tangent(central, part)
                for sensor, slope in slopes.items():
                    slope *= weight
                    sums[:, 2 + 3 * sensor : 5 + 3 * sensor] = slope @ self.space.plane.moments[part]
            return sums

        blocks = [(rows, part) for part in self.detector.grouping.parts(width) for rows in chunks(len(boxes), height)]
        total = np.zeros((len(boxes), columns))
        for (rows, _), sums in zip(blocks, spread(block_sums, blocks, 4 * len(boxes) * count), strict=True):
            total[rows] += sums
        return total

    def _hazards(
        self, boxes: Floats, paths: Bools | None, rows: slice, part: slice
    ) -> tuple[Floats, Floats, dict[int, Floats]]:
        """Return, each as (rows, part): the most hazard; the chords' sum at the centers; each sensor's slope in q."""
        boxes, paths = boxes[rows], None if paths is None else paths[rows, :, part]
        totals = np.zeros((1 + self.second_order, len(boxes), len(self.space.plane.targets[part])))
        slopes = {}
        for sensor, layers in self._with_fixed(boxes, paths, part):
            if paths is not None:
                layers = [layer * paths[:, sensor] for layer in layers]
            totals[0] += layers[0]
            if self.second_order:
                totals[1] += layers[1]
                slopes[sensor] = layers[2]
        if len(self.mutual):
            totals += self._mutual_hazard(boxes, paths, part)
        self.detector.meter.count(cost.ARITHMETIC * totals.size * (len(self.added) + 1))
        return totals[0], totals[-1], slopes

    def _with_fixed(self, boxes: Floats, paths: Bools | None, part: slice) -> Iterator[tuple[int, list[Floats]]]:
        """Yield each sensor that has fixed partners, with its `_layers`. Those of one kind share most sectors."""
        for added in filter(None, dict.fromkeys(self.added)):
            sensors = [sensor for sensor, own in enumerate(self.added) if own is added]
            if len(self.added) == 1:
                wanted = self.worst_cases.in_sectors(boxes[:, 0], paths, part) if self.worst_cases else None
                yield 0, self._layers(added, boxes[:, 0], part, wanted)
                continue
            sectors, index = distinct(boxes[:, sensors])
            shared = self._layers(added, sectors, part)
            for sensor, rows in zip(sensors, index.T, strict=True):
                yield sensor, [layer[rows] for layer in shared]

    def _layers(self, added: AddedHazard, sectors: Floats, part: slice, wanted: Bools | None = None) -> list[Floats]:
        """Return the most hazard from each sector; and for the second order, the chord at its center, and its slope."""
        q, dx, dy = squared_reach(self.detector, self.space, sectors, part, self.second_order or self.needs_farthest)
        if wanted is not None and isinstance(added, FormulaSum):
            return [added.upper_where(wanted, q, part, sectors)]
        ends = added.upper(q, part, sectors, self.second_order)
        return [ends[0], *chord(self.space, ends, q, dx, dy)] if self.second_order else [ends[0]]

    def _mutual_hazard(self, boxes: Floats, paths: Bools | None, part: slice) -> Floats:
        """Return the most hazard from the pairs of new sensors, (n, part)."""
        looks, spans = self.detector.looks[part], []
        for sensor in range(boxes.shape[1]):
            q = squared_reach(self.detector, self.space, boxes[:, sensor], part, self.needs_farthest)[0]
            spans.append(spans_of(self.space, boxes[:, sensor], q))
            spans[sensor].open = None if paths is None else paths[:, sensor]
        total = np.zeros((len(boxes), len(looks)))
        for source, receiver, rho0 in zip(self.mutual.sources, self.mutual.receivers, self.mutual.rho0, strict=True):
            total += self.detector.most_hazard(Pair(spans[source], spans[receiver], rho0, looks))
        return total
