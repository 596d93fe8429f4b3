"""Tables of losses, and loss that depends on place (B28). A *radial* is one station's loss on one bearing."""

import base64
import copy
import hashlib
import math
from typing import Any

import numpy as np

from .question import CHUNK, LARGEST, MOST_ENTRIES, TIE, Floats, Question, Refuted, Unchecked, number, numbers

#: Finding the nearest stations takes half a minute for so many distances.
_MOST_DISTANCES = 3e9


class Losses:
    """Rows of losses `y` (..., nodes) at the nodes `x`. Each is linear between them, and level beyond them."""

    def __init__(self, x: Floats, y: Any, greatest: bool = True) -> None:
        """Without `greatest` it takes half the memory, and gives the least over every span."""
        self.x, self.y = x, y
        sides = np.array([y.ravel(), -y.ravel()])[: 1 + greatest]
        #: `_least[0, k]` has the least of each node and the next 2**k - 1; and `_least[1, k]` of their negatives.
        self._least = np.tile(sides[:, None], (1, len(x).bit_length(), 1))
        for k in range(self._least.shape[1] - 1):
            self._least[:, k + 1] = np.minimum(self._least[:, k], np.roll(self._least[:, k], -(2**k), axis=1))

    def span(self, start: Floats, end: Floats) -> Floats:
        """Return the two ends (2, ...) of some spans, as fractional numbers of nodes."""
        return np.asarray(np.interp([start, end], self.x, np.arange(len(self.x))))

    def worst(self, span: Floats, row: Any = 0) -> Floats:
        """Return the greatest loss over each span, or the least if it is reversed. It lies at an end or at a node."""
        side = (span[0] < span[1]) * (len(self._least) - 1)
        sign, ends = 1 - 2 * side, np.array([np.minimum(*span), np.maximum(*span)])
        below, above = (row * len(self.x) + np.fmax(way(ends), 0).astype(np.intp) for way in (np.floor, np.ceil))
        shares = ends - np.floor(ends)
        at_ends = (sign * (self.y.take(below) * (1 - shares) + self.y.take(above) * shares)).min(axis=0)
        first, last = above[0], below[1]
        k = np.frexp(np.maximum(last - first + 1, 1))[1] - 1
        nodes = np.minimum(self._least[side, k, first], self._least[side, k, last + 1 - 2**k])
        return np.asarray(sign * np.where(first <= last, np.minimum(at_ends, nodes), at_ends))


def unpacked(held: dict[str, Any]) -> dict[str, Any]:
    """Return a witness's field with its losses as an array, which is smaller than their text."""
    loss = base64.b64decode(held["loss"], validate=True)
    rest = [held[key] for key in ("stations", "bearings", "ranges", "typical")] + [held["sensor_depth"] or 0]
    if hashlib.sha256(loss + b"".join(np.array(part, "<f8").tobytes() for part in rest)).hexdigest() != held["sha256"]:
        raise Refuted("The witness's field has been changed: it does not match its digest.")
    return held | {"loss": np.frombuffer(loss, "<f4")}


class Field:
    """Lengths are in the plane's unit, and bearings in radians."""

    def __init__(self, question: Question, given: dict[str, Any]) -> None:
        metres = number("metres", question.metres or 1, 1 / LARGEST)
        self._stations = question.placed([*given["stations"]]) / metres
        self.ranges = numbers("a field's ranges", given["ranges"], (-1,)) / metres
        self.depth = given["sensor_depth"] and number("a field's depth", given["sensor_depth"])
        bearings = numbers("a field's bearings", given["bearings"], (-1,), most=360)
        self.shape = len(self._stations), len(bearings), len(self.ranges)
        self._bearings = np.radians([*bearings[-1:] - 360, *bearings, *bearings[:1] + 360])
        if not min(self.shape) or not all((np.diff(nodes) > 0).all() for nodes in (self._bearings, self.ranges)):
            raise ValueError("a field needs stations, and bearings and ranges that rise")
        self._check_size(len(self._stations))
        loss = numbers("a field's losses", np.ravel(given["loss"]).astype(float), (math.prod(self.shape),), -LARGEST)
        # Only drift needs the greatest losses.
        self.losses = Losses(self.ranges, loss.astype(np.float32).reshape(self.shape), bool(question.drift))
        #: For each point that it is about: its row of the losses, and the direction of north.
        self._rows, self._north = np.empty(0, dtype=np.intp), np.empty(0)

    def _check_size(self, stations: int) -> None:
        if stations * self.shape[1] * self.shape[2] * self.shape[2].bit_length() > MOST_ENTRIES:
            raise Unchecked("The field is too large for the checker's memory.")

    def about(self, question: Question, blur: float) -> "Field":
        """Return the field as the question's points have it. With a `blur`, each has the best of that disc round it."""
        if len(question.points) * len(self._stations) > _MOST_DISTANCES:
            raise Unchecked("There are too many targets and stations for the checker.")
        other, rows, groups = copy.copy(self), list[Any](), dict[bytes, int]()
        for some in np.array_split(question.points, len(question.points) * len(self._stations) // CHUNK + 1):
            apart = np.hypot(some[:, :1] - self._stations[:, 0], some[:, 1:] - self._stations[:, 1])
            rivals = apart <= (apart.min(axis=1, keepdims=True) + 2 * blur) * (1 + TIE)
            if blur:
                rows.extend(groups.setdefault(one.tobytes(), len(groups)) for one in np.packbits(rivals, axis=1))
                self._check_size(len(groups))
            else:
                rows.extend(rivals.argmax(axis=1).tolist())
        if blur:
            members = (np.unpackbits(np.frombuffer(group, np.uint8)).nonzero() for group in groups)
            least = np.array([self.losses.y[some].min(axis=0) for some in members])
            other.losses = Losses(self.ranges, least, bool(question.drift))
        other._rows, other._north = np.array(rows, dtype=np.intp), question.printed(question.points)[1]
        return other

    def least(self, bearing: Floats, spare: Floats, start: Floats, end: Floats) -> Floats:
        """Return the least, over some places for a sensor, of a leg's loss at its worst within the drift (B8).

        Their discs of drift all share the ranges from `start` to `end`, and the bearings within `spare` of `bearing`;
        so the greatest over those counts. If a span is reversed, each disc meets it, and so the least counts.
        """
        loss, heard, count = np.full(end.shape, np.inf), end <= self.ranges[-1], self.shape[1]
        rows, spare = np.broadcast_to(self._rows * count, heard.shape)[heard], spare[heard]
        span, sign = self.losses.span(start[heard], end[heard]), np.where(spare > 0, -1, 1)
        turns, within = np.divmod((bearing - self._north)[heard] + [-abs(spare), abs(spare)], 2 * np.pi)
        across = np.interp(within, self._bearings, np.arange(-1, count + 1)) + turns * count
        # Each leg goes clockwise from one radial to the next. Between two, the extreme is at an end of what it spans.
        found, left, radial = np.full(len(rows), np.inf), np.arange(len(rows)), np.floor(across[0]).astype(np.intp)
        before = self.losses.worst(span, rows + radial % count)
        while len(left):
            after = self.losses.worst(span[:, left], rows[left] + (radial + 1) % count)
            shares = np.clip(across[:, left] - radial, 0, 1)
            found[left] = np.minimum(found[left], (sign[left] * (before * (1 - shares) + after * shares)).min(axis=0))
            more = across[1, left] > radial + 1
            left, radial, before = left[more], radial[more] + 1, after[more]
        loss[heard] = sign * found
        return loss
