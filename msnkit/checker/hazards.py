"""The most hazard that sensors in boxes can add, as (..., range factors, points); and from that, a reward's bound.

Direct blast, land's shadows and a lost sensor are left out, and an aspect is at its best. Each only raises a hazard.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .models import Model
from .question import Floats, Ints, Question
from .search import ROUNDING, Bound, Cells, middles
from .values import Going

#: Arrays of about so many numbers stay in the cache; and so many numbers are remembered at most.
_CHUNK, _MOST_REMEMBERED = 1 << 14, 1 << 25
#: Given nodes' problems, boxes and roots (ends, n, sensors, 1, points), it returns the hazards at those ends that each
#: sensor adds on its own, and the most of any other hazard.
Adds = Callable[[Ints, Floats, Floats], tuple[Floats, Any]]
#: Given nodes' problems and hazards, it returns their rewards; and, if those are concave, a tangent plane's slopes.
Reward = Callable[[Ints, Floats], tuple[Floats, Any]]


class Hazards:
    def __init__(self, question: Question, model: Model, going: Going) -> None:
        self._question, self._model, self._going = question, model, going
        self.cells, self._memory = Cells(question, model, going), dict[tuple[int, int, bytes], Floats]()
        gain = 10 ** (model.gain.y.max() / 40) if model.gain else 1.0
        self.unit = functools.cache(lambda rho0: model.unit(rho0 * question.factors) * gain)
        legs, kinds = np.linalg.norm(question.points - question.deployed[:, None], axis=2), question.deployed_kinds
        self._roots = model.root(legs * (1 - ROUNDING), legs * (1 + ROUNDING))
        #: What the deployed sensors have between them.
        self.base = np.zeros(question.factors.shape)
        for root, kind in zip(self._roots, kinds, strict=True):
            self.base += self._paired(root, question.ranges[kind, kinds] * question.own)

    def _paired(self, roots: Floats, ranges: Floats) -> Floats:
        """Return a sensor's hazard with the deployed ones, given its range of the day with each."""
        total = np.zeros(np.broadcast_shapes(roots.shape, self._question.factors.shape))
        for partner in np.flatnonzero(ranges):
            total += self._model.curve(roots * (self._roots[partner] / self.unit(ranges[partner])))
        return total

    def with_deployed(self, kind: Any, roots: Floats, boxes: Floats | None = None) -> Floats:
        """Return what a sensor adds with the deployed ones. Given `boxes` (n, 4) for `roots[:, n]`, it remembers."""
        ranges, kinds, own = self._question.ranges, self._question.deployed_kinds, self._question.own
        if boxes is None or not len(kinds):
            return self._paired(roots, ranges[kind, kinds] * own) + self._paired(roots, ranges[kinds, kind])
        if len(self._memory) * self.base.size > _MOST_REMEMBERED:
            self._memory.clear()
        keys = [(kind, len(roots), box.tobytes()) for box in boxes]
        if new := {key: row for row, key in enumerate(keys) if key not in self._memory}:
            found = self.with_deployed(kind, roots[:, [*new.values()]])
            self._memory.update(zip(new, found.swapaxes(0, 1), strict=True))
        return np.array([self._memory[key] for key in keys]).swapaxes(0, 1)

    def bound(self, adds: Adds, reward: Reward, concave: bool = True) -> Bound:
        """Return a function that gives each node the lesser of B2 and, where it holds, B3."""
        curved = concave and self._model.convex

        def bound(owners: Ints, boxes: Floats) -> Floats:
            near, far = self.cells.distances(boxes)
            far = np.maximum(far, near)
            roots = np.stack([self._model.root(end, far) for end in ((near, far) if curved else (near,))])
            each, rest = adds(owners, boxes, roots[..., None, :])
            plain = reward(owners, rest + each[0].sum(axis=1))[0]
            if not curved:
                return plain
            # A hazard lies under its chord in the squared distance, and the reward under its tangent at the middle.
            middle = middles(boxes)
            x, y = (middle[..., axis, None] - self._question.points[:, axis] for axis in (0, 1))
            chord = np.minimum(each[1] - each[0], 0) / np.maximum(far**2 - near**2, 1e-200)[:, :, None]
            if self._model.blur:  # A shortened leg is level at first, and so its hazard is not convex there.
                chord *= (near >= self._model.blur)[:, :, None]
            value, slope = reward(owners, rest + (each[0] + chord * (x**2 + y**2 - near**2)[:, :, None]).sum(axis=1))
            # So along each axis, a step from the middle gains at most 2 * pull * step + bend * step**2.
            bends = (chord * slope[:, None]).sum(axis=2)
            bend, pull = bends.sum(axis=2, keepdims=True), np.stack([np.vecdot(bends, x), np.vecdot(bends, y)], axis=2)
            step = np.clip(pull / np.maximum(-bend, 1e-300), boxes[..., :2] - middle, boxes[..., 2:] - middle)
            return np.asarray(np.fmin(plain, value + (2 * pull * step + bend * step**2).sum(axis=(1, 2))))

        return self.in_parts(bound, _CHUNK // self.base.size + 1)

    def in_parts(self, bound: Bound, size: int) -> Bound:
        """Return a function that bounds a few nodes at a time. Those that there is no time for have no bound."""

        def whole(owners: Ints, boxes: Floats) -> Floats:
            found = np.full(len(boxes), np.inf)
            for part in (slice(start, start + size) for start in range(0, len(boxes), size) if self._going()):
                found[part] = bound(owners[part], boxes[part])
            return found

        return whole
