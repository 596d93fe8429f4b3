"""The most hazard that sensors in boxes can add, as (..., cases, points); and from that, a reward's bound.

A case is a range factor; or, where the worst heading counts, each range factor for each heading in turn. Direct blast,
land's shadows and a lost sensor are left out, which only raises a hazard.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .legs import Legs
from .models import Model
from .question import LARGEST, Floats, Ints, Question
from .search import ROUNDING, Bound, Cells, middles
from .values import Going

#: Arrays of about so many numbers stay in the cache; and so many numbers are remembered at most.
_CHUNK, _MOST_REMEMBERED = 1 << 14, 1 << 25
#: Given nodes' problems, boxes and legs (ends, n, sensors, rows, points), it returns the hazards at those ends that
#: each sensor adds on its own, and the most of any other hazard.
Adds = Callable[[Ints, Floats, Floats], tuple[Floats, Any]]
#: Given nodes' problems and hazards, it returns their rewards; and, if those are concave, a tangent plane's slopes.
Reward = Callable[[Ints, Floats], tuple[Floats, Any]]


class Hazards:
    def __init__(self, question: Question, model: Model, going: Going) -> None:
        self._question, self._model, self._going = question, model, going
        self.cells, self._memory = Cells(question, model, going), dict[tuple[Any, bytes], Floats]()
        self.unit = functools.cache(lambda rho0: model.unit(rho0 * question.factors))
        apart, kinds = np.linalg.norm(question.points - question.deployed[:, None], axis=2), question.deployed_kinds
        self._legs = Legs(question, model)
        self._fixed = self._legs(
            np.tile(question.deployed, 2), apart * (1 - ROUNDING), apart * (1 + ROUNDING), ROUNDING
        )
        #: The number of headings that have cases of their own.
        self.headings = len(question.headings) if model.gain and question.heading_shares is None else 1
        #: What the deployed sensors have between them.
        self.base = np.zeros((self.headings * len(question.factors), len(question.points)))
        for legs, kind in zip(self._fixed, kinds, strict=True):
            self.base += self._paired(legs, question.ranges[kind, kinds] * question.own, np.zeros(0))

    def legs(self, boxes: Floats, near: Floats | None = None) -> Floats:
        """Return the `Legs` (..., rows, points) from boxes (..., 4); or from anywhere that is no nearer than `near`."""

        def of(some: Floats) -> Floats:
            (least, far), free = self.cells.distances(some), self.cells.on_rim(some) | (near is not None)
            least = least if near is None else near
            return self._legs(some, least, np.where(free, LARGEST, np.maximum(far, least)), ROUNDING + np.pi * free)

        if near is None and not self._model.angled:
            least, far = self.cells.distances(boxes)
            return self._legs(boxes, least, np.maximum(far, least), 0.0)
        if near is not None or not boxes.size:
            return of(boxes)
        flat = boxes.reshape(-1, 4)
        found = self._remembered("legs", flat, lambda rows: of(flat[rows]))
        return found.reshape(*boxes.shape[:-1], *found.shape[1:])

    def pair(self, source: Floats, receiver: Floats, rho0: float) -> Floats:
        """Return the hazard of two sensors that have these legs."""
        if not (self._model.gain or self._model.echoes):
            return self._model.curve(source[..., :1, :] * (receiver[..., :1, :] / self.unit(rho0)))
        hazard, shares = (
            self._model.curve(self._legs.rho(source, receiver, self.unit(rho0))),
            self._question.heading_shares,
        )
        if shares is not None:
            return np.asarray((hazard * shares).sum(axis=-3))
        return hazard.reshape(*hazard.shape[:-3], *self.base.shape)

    def _paired(self, legs: Floats, sending: Floats, hearing: Floats) -> Floats:
        """Return a sensor's hazard with the deployed ones, given its range of the day with each, in each role."""
        total = np.zeros((*legs.shape[:-2], *self.base.shape))
        for partner in np.flatnonzero(sending):
            total += self.pair(legs, self._fixed[partner], sending[partner])
        for partner in np.flatnonzero(hearing):
            total += self.pair(self._fixed[partner], legs, hearing[partner])
        return total

    def with_deployed(self, kind: Any, legs: Floats, boxes: Floats | None = None) -> Floats:
        """Return what a sensor adds with the deployed ones. Given `boxes` (n, 4) for `legs[:, n]`, it remembers."""
        ranges, kinds, own = self._question.ranges, self._question.deployed_kinds, self._question.own
        if boxes is None or not len(kinds):
            return self._paired(legs, ranges[kind, kinds] * own, ranges[kinds, kind])
        found = self._remembered(
            (kind, len(legs)), boxes, lambda new: self.with_deployed(kind, legs[:, new]).swapaxes(0, 1)
        )
        return found.swapaxes(0, 1)

    def _remembered(self, what: Any, boxes: Floats, work_out: Callable[[list[int]], Floats]) -> Floats:
        """Return something for each of `boxes` (n, 4), and work it out only for the rows that are new."""
        if len(self._memory) * (self.base.size + self._model.angled * 5 * self.base.shape[1]) > _MOST_REMEMBERED:
            self._memory.clear()
        keys = [(what, box) for box in np.ascontiguousarray(boxes).view("V32").ravel().tolist()]
        if new := {key: row for row, key in enumerate(keys) if key not in self._memory}:
            self._memory.update(zip(new, work_out([*new.values()]), strict=True))
        return np.array([self._memory[key] for key in keys])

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

        return self.in_parts(bound, _CHUNK // self.base.size + 1)

    def in_parts(self, bound: Bound, size: int) -> Bound:
        """Return a function that bounds a few nodes at a time. Those that there is no time for have no bound."""

        def whole(owners: Ints, boxes: Floats) -> Floats:
            found = np.full(len(boxes), np.inf)
            for part in (slice(start, start + size) for start in range(0, len(boxes), size) if self._going()):
                found[part] = bound(owners[part], boxes[part])
            return found

        return whole
