"""The most hazard that sensors in boxes can add, as (..., cases, points); and from that, a reward's bound.

A case is a range factor; or, where the worst heading counts, each range factor for each heading in turn. Direct blast,
land's shadows and a lost sensor are left out, which only raises a hazard.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from .legs import Legs
from .models import Model
from .question import CHUNK, LARGEST, ROUNDING, Floats, Going, Ints, Question
from .search import Bound, Cells, middles

#: A search for several sensors meets each box many times, so this many numbers are remembered about boxes.
_MOST_REMEMBERED = 1 << 26
#: Given nodes' problems, boxes and legs (ends, n, sensors, rows, points), it returns the hazards at those ends that
#: each sensor adds on its own, and the most of any other hazard.
Adds = Callable[[Ints, Floats, Floats], tuple[Floats, Any]]
#: Given nodes' problems and hazards, it returns their rewards; and, if those are concave, a tangent plane's slopes.
Reward = Callable[[Ints, Floats], tuple[Floats, Any]]


class Hazards:
    def __init__(self, question: Question, model: Model, going: Going) -> None:
        self._question, self._model, self._going = question, model, going
        self.cells = Cells(question, model, going)
        self._memories = defaultdict[Any, dict[bytes, Floats]](dict)
        self.unit = functools.cache(lambda rho0: model.unit(rho0 * question.factors))
        apart, kinds = np.linalg.norm(question.points - question.deployed[:, None], axis=2), question.deployed_kinds
        self._legs, places = Legs(question, model), np.tile(question.deployed, 2)
        self._fixed = self._legs(places, apart * (1 - ROUNDING), apart * (1 + ROUNDING), ROUNDING)
        #: The number of headings that have cases of their own.
        self.headings = len(question.headings) if model.aspect and question.heading_shares is None else 1
        #: What the deployed sensors have between them.
        self.base = np.zeros((self.headings * len(question.factors), len(question.points)))
        for legs, kind in zip(self._fixed, kinds, strict=True):
            self.base += self.paired(legs, self._fixed, question.ranges[kind, kinds] * question.own, np.zeros(0))

    def _remembered(self, name: Any, boxes: Floats, work_out: Callable[[list[int]], Floats]) -> Floats:
        """Return an array for each box (n, 4). `work_out` is given the rows of those that are new under this name."""
        memory, keys = self._memories[name], np.ascontiguousarray(boxes).view("V32").ravel().tolist()
        if new := {key: row for row, key in enumerate(keys) if key not in memory}:
            memory.update(zip(new, work_out([*new.values()]), strict=True))
        found = np.array([memory[key] for key in keys])
        if len(memory) * found[0].size > _MOST_REMEMBERED / len(self._question.names):
            memory.clear()
        return found

    def legs(self, boxes: Floats) -> Floats:
        """Return the `Legs` (..., rows, points) from boxes (..., 4)."""
        if not (self._model.angled and boxes.size):
            return self._legs_from(boxes)
        flat = boxes.reshape(-1, 4)
        found = self._remembered("legs", flat, lambda new: self._legs_from(flat[new]))
        return found.reshape(*boxes.shape[:-1], *found.shape[1:])

    def _legs_from(self, boxes: Floats) -> Floats:
        (near, far), beyond = self.cells.distances(boxes), self.cells.endless and self.cells.on_rim(boxes)
        return self._legs(boxes, near, np.maximum(far + LARGEST * beyond, near), ROUNDING + np.pi * beyond)

    def anywhere(self, near: Floats) -> Floats:
        """Return the legs from all the positions that are no nearer to the points than this."""
        return self._legs(self.cells.boxes[0], near, near + LARGEST, np.pi)

    def pair(self, source: Floats, receiver: Floats, rho0: float) -> Floats:
        """Return the hazard of two sensors that have these legs."""
        hazard = self._model.curve(self._legs.rho(source, receiver, self.unit(rho0)))
        if self._question.heading_shares is not None:
            return np.asarray((hazard * self._question.heading_shares).sum(axis=-3))
        return hazard.reshape(*hazard.shape[:-3], *self.base.shape)

    def paired(self, legs: Floats, partners: Floats, sending: Floats, hearing: Floats) -> Floats:
        """Return a sensor's hazard with partners, given their legs and its range of the day with each in each role."""
        total = np.zeros((*legs.shape[:-2], *self.base.shape))
        for partner in np.flatnonzero(sending):
            total += self.pair(legs, partners[partner], sending[partner])
        for partner in np.flatnonzero(hearing):
            total += self.pair(partners[partner], legs, hearing[partner])
        return total

    def with_deployed(self, kind: Any, legs: Floats, boxes: Floats | None = None) -> Floats:
        """Return what a sensor adds with the deployed ones. Given `boxes` (n, 4) for `legs[:, n]`, it remembers."""
        ranges, kinds, own = self._question.ranges, self._question.deployed_kinds, self._question.own
        if boxes is None or not len(kinds):
            return self.paired(legs, self._fixed, ranges[kind, kinds] * own, ranges[kinds, kind])
        name = kind, len(legs)
        found = self._remembered(name, boxes, lambda new: self.with_deployed(kind, legs[:, new]).swapaxes(0, 1))
        return found.swapaxes(0, 1)

    def bound(self, adds: Adds, reward: Reward, concave: bool = True) -> Bound:
        """Return a function that gives each node the lesser of B2 and, where it holds, B3."""
        curved = concave and self._model.convex

        def bound(owners: Ints, boxes: Floats) -> Floats:
            if not curved:
                each, rest = adds(owners, boxes, self.legs(boxes)[None])
                return reward(owners, rest + each[0].sum(axis=1))[0]
            near, far = self.cells.distances(boxes)
            far = np.maximum(far, near)
            each, rest = adds(owners, boxes, self._model.root(np.stack([near, far]), far)[..., None, :])
            plain = reward(owners, rest + each[0].sum(axis=1))[0]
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

        return self.in_parts(bound, CHUNK // self.base.size + 1)

    def in_parts(self, bound: Bound, size: int) -> Bound:
        """Return a function that bounds a few nodes at a time. Those that there is no time for have no bound."""

        def whole(owners: Ints, boxes: Floats) -> Floats:
            found = np.full(len(boxes), np.inf)
            for part in (slice(start, start + size) for start in range(0, len(boxes), size) if self._going()):
                found[part] = bound(owners[part], boxes[part])
            return found

        return whole
