"""Proofs that land hides a target from all of a box (B10).

A stretch of shore lies in a strip. If a path starts on one side of the strip and ends on the other, and the stretch's
two ends lie on opposite sides of the path's line, then the stretch crosses the path. Each condition is linear in the
path's start, so it is quick to check for a whole box. Either neighbour of the stretch may lengthen it, if the path
crosses that one's strip too; so the joints between stretches let nothing through.
"""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks, runs
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import DISTANCE_ERROR
from msnkit.geometry.fan import Fan
from msnkit.geometry.plane import centers
from msnkit.geometry.shore import Shore, Stretches


class Shadows:
    """Tries long stretches first, and halves only those in the direction of a target that is still in doubt."""

    def __init__(self, shore: Shore, targets: Floats, boxes: Floats, meter: Meter) -> None:
        self._shore, self._meter, self._shape = shore, meter, (len(boxes), len(targets))
        self._fan = Fan(centers(boxes), targets)
        magnitude = np.maximum(np.abs(boxes).max(axis=1), max(shore.magnitude, np.abs(targets).max()))
        #: Each test demands this much to spare, so rounding errs towards a path being open.
        self._slack = DISTANCE_ERROR * magnitude
        #: As (2, boxes). Other points are measured from the centers.
        self._centers = centers(boxes).T
        self._halves = (boxes[:, 2:] - boxes[:, :2]).T / 2 + self._slack
        self._radii = np.hypot(*self._halves)
        meter.count(cost.INDEXING * len(self._fan))

    def hidden(self) -> Bools:
        """Return True (boxes, targets) where land is sure to block every path."""
        hidden, fan = np.zeros(self._shape, dtype=bool), self._fan
        boxes = np.arange(len(hidden))
        rows = stretches = boxes[:0]
        for level in self._shore.levels:
            rows = np.append(rows, boxes.repeat(len(level.roots)))
            stretches = np.append(stretches, np.tile(level.roots, len(boxes)))
            if not len(rows) or not len(fan):
                continue
            halve = np.zeros(len(rows), dtype=bool)
            for some in chunks(len(rows), CHUNK):
                crossed = self._crossed(level, rows[some], stretches[some])
                hidden.ravel()[fan.cells[crossed]] = True
                fan.keep(~crossed)
                halve[some] = self._worth_halving(level, rows[some], stretches[some])
                self._meter.count(cost.STEP + cost.ITEM * len(rows[some]))
            rows, stretches = rows[halve], stretches[halve]
            parent, half = runs(level.halves[stretches])
            rows, stretches = rows[parent], level.first_half[stretches[parent]] + half
        return hidden

    def _worth_halving(self, level: Stretches, rows: Ints, stretches: Ints) -> Bools:
        """Whether each stretch is larger than its box, and may lie between the box and a target still in doubt."""
        x, y = (level.start[:, stretches] + level.end[:, stretches]) / 2 - self._centers[:, rows]
        radius, apart = level.radius[stretches], np.sqrt(x * x + y * y)
        bearing, spread = np.arctan2(y, x), np.arcsin(radius / np.maximum(apart, radius + self._slack[rows]))
        low, high = bearing - spread, bearing + spread
        low[low < -np.pi] += 2 * np.pi
        high[high > np.pi] -= 2 * np.pi
        in_line = (apart <= radius) | (apart - radius < self._fan.longest(rows, low, high))
        worth: Bools = in_line & (radius > self._radii[rows])
        return worth

    def _crossed(self, level: Stretches, rows: Ints, stretches: Ints) -> Bools:
        """For each path of the fan, whether one of the stretches crosses it wherever in its box it starts."""
        fan = self._fan
        start, end = self._ends(level, rows, stretches)
        # As seen from the box, a stretch runs anticlockwise from its right end to its left.
        forward = start[0] * end[1] > start[1] * end[0]
        right, left = np.where(forward, start, end), np.where(forward, end, start)
        strip = self._far_side(level, rows, stretches, forward)
        usable = np.flatnonzero(np.isfinite(strip[2]))
        low, high = (np.arctan2(point[1, usable], point[0, usable]) for point in (right, left))
        crossed = np.zeros(len(fan), dtype=bool)
        for spans, paths in fan.within(rows[usable], low, high):
            self._meter.count(cost.INDEXING * len(paths))
            spans = usable[spans]
            behind = np.flatnonzero(self._beyond(strip.take(spans, axis=1), paths) & ~crossed[paths])
            spans, paths = spans[behind], paths[behind]
            for tip, turn in ((right, -1), (left, 1)):
                passes = self._passes(rows[spans], tip.take(spans, axis=1), paths, turn)
                short = spans[~passes]
                passes[~passes] = self._neighbour_passes(
                    level, rows[short], stretches[short], forward[short], paths[~passes], turn
                )
                spans, paths = spans[passes], paths[passes]
            crossed[paths] = True
        return crossed

    def _neighbour_passes(
        self, level: Stretches, rows: Ints, stretches: Ints, forward: Bools, paths: Ints, turn: int
    ) -> Bools:
        """As `_passes`, for the far end of the stretch that adjoins on that side."""
        onward = forward == (turn > 0)
        neighbours = np.where(onward, level.after[stretches], level.before[stretches])
        start, end = self._ends(level, rows, neighbours)
        beyond = self._beyond(self._far_side(level, rows, neighbours, forward), paths)
        self._meter.count(cost.ITEM / 2 * len(paths))
        return beyond & self._passes(rows, np.where(onward, end, start), paths, turn)

    def _ends(self, level: Stretches, rows: Ints, stretches: Ints) -> tuple[Floats, Floats]:
        center = self._centers.take(rows, axis=1)
        return level.start.take(stretches, axis=1) - center, level.end.take(stretches, axis=1) - center

    def _far_side(self, level: Stretches, rows: Ints, stretches: Ints, forward: Bools) -> Floats:
        """Rows a, b and c, such that a x + b y > c beyond each strip. c is infinite unless the box is on the near side.

        That is the chord's left if the stretch runs `forward`, and otherwise its right.
        """
        away = level.normal.take(stretches, axis=1) * np.where(forward, -1.0, 1.0)
        chord = (away * (level.start.take(stretches, axis=1) - self._centers.take(rows, axis=1))).sum(axis=0)
        low, high, slack = level.low[stretches], level.high[stretches], self._slack[rows]
        near, far = chord + np.where(forward, -high, low), chord + np.where(forward, -low, high)
        reach = (np.abs(away) * self._halves.take(rows, axis=1)).sum(axis=0)
        return np.vstack([away, np.where(reach + slack < near, far + slack, np.inf)])

    def _beyond(self, strips: Floats, paths: Ints) -> Bools:
        beyond: Bools = strips[0] * self._fan.x[paths] + strips[1] * self._fan.y[paths] > strips[2]
        return beyond

    def _passes(self, rows: Ints, tips: Floats, paths: Ints, turn: int) -> Bools:
        """Whether each tip lies left of its path (for a `turn` of 1) or right (-1), wherever in the box that starts."""
        x, y = self._fan.x[paths], self._fan.y[paths]
        sway = self._halves[0][rows] * np.abs(y - tips[1]) + self._halves[1][rows] * np.abs(x - tips[0])
        passes: Bools = turn * (x * tips[1] - y * tips[0]) > sway + self._slack[rows] * (np.abs(x) + np.abs(y))
        return passes
