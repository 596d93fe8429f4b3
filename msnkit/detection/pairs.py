"""The geometry of pairs: exact where sensors stand at points, and as intervals where they roam in sectors.

Arrays have the looks along their last axis, or last but one where that holds coordinates. The axes before it are the
sensors', and broadcast. Bearings are in radians clockwise from +y, as seen from the look.
"""

import copy
import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, distances
from msnkit.basics.rounding import LAST_PLACE, SAFETY
from msnkit.detection.looks import Looks
from msnkit.intervals.interval import Interval


@attrs.define(eq=False)
class Leg:
    """The paths to the looks from sensors at known positions."""

    position: Floats  # (..., 1, 2), or (..., looks, 2) where each look has sensors of its own
    distance: Floats  # (..., looks)
    #: False where an effect closes the path. None if none can.
    open: Bools | None = None

    @classmethod
    def between(cls, positions: Floats, points: Floats, paths: Bools | None = None) -> "Leg":
        return cls(positions[..., None, :], distances(positions, points), paths)

    @property
    def box(self) -> Floats:
        return np.concatenate([self.position, self.position], axis=-1)

    def __getitem__(self, sensors: Any) -> "Leg":
        paths = None if self.open is None else self.open[sensors]
        return Leg(self.position[sensors], self.distance[sensors], paths)

    def bearing(self, points: Floats) -> tuple[Floats, None]:
        """A sensor on a look bears north."""
        return np.arctan2(self.position[..., 0] - points[:, 0] + 0.0, self.position[..., 1] - points[:, 1] + 0.0), None


@attrs.define(eq=False)
class Span:
    """The paths to the looks from sensors that may be anywhere in their sectors."""

    box: Floats  # (..., 1, 4)
    distance: Interval  # (..., looks)
    #: Whether the sector goes on without end, (..., 1).
    endless: Bools
    #: False where an effect closes the path from all of the sector. None if none can.
    open: Bools | None = None

    def __getitem__(self, sensors: Any) -> "Span":
        distance = Interval(self.distance.low[sensors], self.distance.high[sensors])
        paths = None if self.open is None else self.open[sensors]
        return Span(self.box[sensors], distance, self.endless[sensors], paths)

    def bearing(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the middle of the sector's bearings, and how far they reach to each side, rounded up."""
        west, south, east, north = (self.box[..., side] - points[:, side % 2] for side in range(4))
        above, beneath, right, left = south > 0, north < 0, west > 0, east < 0
        near_x, near_y = np.where(right, west, east), np.where(above, south, north)
        # The two corners that the outermost rays from the look touch.
        first = np.arctan2(
            np.where(above, west, np.where(beneath, east, near_x)),
            np.where(right, north, np.where(left, south, near_y)),
        )
        last = np.arctan2(
            np.where(above, east, np.where(beneath, west, near_x)),
            np.where(right, south, np.where(left, north, near_y)),
        )
        half = (last - first + 1) % math.tau / 2 - 0.5  # Shifted, so that rounding cannot turn 0 into a whole turn.
        outside = above | beneath | right | left
        return first + half, np.where(outside, np.abs(half) + SAFETY, math.pi)


def _angle_between(one: tuple[Floats, Floats | None], other: tuple[Floats, Floats | None]) -> Any:
    """For two bearings as `bearing` gives them."""
    turn = one[0] - other[0]
    angle = np.abs(turn - math.tau * np.rint(turn / math.tau))
    halves = [half for _, half in (one, other) if half is not None]
    if not halves:
        return np.minimum(angle, math.pi)
    reach = sum(halves)
    return Interval(np.maximum(angle - reach, 0.0), np.minimum(angle + reach, math.pi))


class Pair:
    """Sources and receivers, as a sensor model and the effects see them. `msnkit.Pair` describes the members."""

    def __init__(self, source: Leg | Span, receiver: Leg | Span, rho0: Floats, looks: Looks) -> None:
        self.source, self.receiver, self.looks = source, receiver, looks
        self.rho0 = looks.ranges(rho0)
        self.d_ts: Any = source.distance
        self.d_tr: Any = receiver.distance

    @classmethod
    def of(cls, own: Leg | Span, partners: Leg, rho0: Floats, looks: Looks, *, sends: bool) -> "Pair":
        """Of a sensor that is its partners' source if it `sends`, and otherwise their receiver."""
        return cls(own, partners, rho0, looks) if sends else cls(partners, own, rho0, looks)

    def lengthened(self, length: float) -> "Pair":
        """With both legs longer, for a model that uses nothing else."""
        other = copy.copy(self)
        other.d_ts, other.d_tr = self.d_ts + length, self.d_tr + length
        vars(other).pop("rho", None)
        return other

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.d_ts.shape, self.d_tr.shape)

    @cached_property
    def rho(self) -> Any:
        return np.sqrt(self.d_ts * self.d_tr) / self.rho0

    @cached_property
    def d_sr(self) -> Any:
        if isinstance(self.source, Leg) and isinstance(self.receiver, Leg):
            return _length(self.source.position - self.receiver.position)
        one, other = self.source.box, self.receiver.box
        apart = np.maximum(one[..., :2] - other[..., 2:], other[..., :2] - one[..., 2:])
        across = np.maximum(one[..., 2:] - other[..., :2], other[..., 2:] - one[..., :2])
        return Interval(_length(np.maximum(apart, 0)) * (1 - LAST_PLACE), _length(across) * (1 + LAST_PLACE))

    @cached_property
    def _source_bearing(self) -> tuple[Floats, Floats | None]:
        return self.source.bearing(self.looks.points)

    @cached_property
    def _receiver_bearing(self) -> tuple[Floats, Floats | None]:
        return self.receiver.bearing(self.looks.points)

    def _loss(self, path: Leg | Span, bearing: tuple[Floats, Floats | None]) -> Any:
        """Only the least loss bears on a bound, so the greatest is left open."""
        assert self.looks.places is not None
        loss = self.looks.places.loss(*bearing, path.distance)
        return loss if isinstance(path, Leg) else Interval(loss, np.full(1, np.inf))

    @cached_property
    def source_loss(self) -> Any:
        return self._loss(self.source, self._source_bearing)

    @cached_property
    def receiver_loss(self) -> Any:
        return self._loss(self.receiver, self._receiver_bearing)

    @cached_property
    def bistatic_angle(self) -> Any:
        return _angle_between(self._source_bearing, self._receiver_bearing)

    @cached_property
    def source_aspect(self) -> Any:
        assert self.looks.heading is not None
        return _angle_between(self._source_bearing, (self.looks.heading, None))

    @cached_property
    def receiver_aspect(self) -> Any:
        assert self.looks.heading is not None
        return _angle_between(self._receiver_bearing, (self.looks.heading, None))


class AnyAngles(Pair):
    """Pairs of which only the legs' lengths are known, to within intervals; and their losses, if those are `like`'s."""

    def __init__(self, d_ts: Interval, d_tr: Interval, rho0: Floats, like: Pair | None = None) -> None:
        self.d_ts, self.d_tr, self.rho0 = d_ts, d_tr, rho0
        if not isinstance(like, AnyAngles | None) and like.looks.places is not None:
            self.source_loss, self.receiver_loss = like.source_loss, like.receiver_loss
        longest = (d_ts + d_tr).high
        self.d_sr = Interval(np.maximum(abs(d_ts - d_tr).low - LAST_PLACE * longest, 0.0), longest * (1 + LAST_PLACE))
        self.bistatic_angle = self.source_aspect = self.receiver_aspect = Interval(np.zeros(1), np.full(1, math.pi))


def _length(offsets: Floats) -> Floats:
    return np.hypot(offsets[..., 0], offsets[..., 1])
