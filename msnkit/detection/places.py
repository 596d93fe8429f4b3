"""Looks in a sea whose loss depends on place: each one's station, and the loss over its legs (B28)."""

import math
import weakref
from typing import Any

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.frame import Frame
from msnkit.basics.loss_field import LossField
from msnkit.basics.meter import Meter
from msnkit.basics.notes import warning
from msnkit.basics.rounding import SAFETY, TINY
from msnkit.detection.radials import Radials
from msnkit.errors import InputError
from msnkit.intervals.interval import Interval, highest, lowest
from msnkit.scenario import Scenario
from msnkit.strategies import guards
from msnkit.strategies.interfaces import LossModel, PairModel

#: In dB: more than the rounding error of any interpolated loss. `SAFETY` covers that of a bearing, in radians.
_LOSS_MARGIN = 1e-10
#: North's turn within a disc is sampled at so many points of its rim. Were it linear, its greatest would be at most
#: 1 / cos(30 degrees) = 1.15 times theirs, and the second figure leaves room for its curvature.
_ROUND, _BETWEEN = 6, 1.5
#: An area makes many sets of looks in one field, and its tables are costly.
_RADIALS = weakref.WeakKeyDictionary[LossField, Radials]()


def field_of(model: PairModel) -> LossField | None:
    with guards.calling(model, passing=InputError):
        return model.loss_field if isinstance(model, LossModel) else None


def stations_in(field: LossField, frame: Frame) -> Floats:
    """Return the stations in the plane."""
    if field.geographic and not frame.geographic:
        raise InputError("The field's stations are in longitude and latitude, but the targets are plain x and y.")
    if frame.geographic and not field.geographic:
        raise InputError("The field's stations are plain x and y, but the targets are in longitude and latitude.")
    return frame.to_plane(field.stations) if field.geographic else field.stations / (frame.metres or 1.0)


@attrs.frozen(kw_only=True, eq=False)
class Places:
    field: LossField
    radials: Radials
    meter: Meter
    #: The plane's unit. Where that is unknown, it is taken for metres.
    metres: float
    #: For each look: its station among the radials, and true north in radians clockwise from +y.
    station: Ints
    north: Floats
    #: A leg counts at its worst within this of the sensor (B8).
    drift: float = 0.0
    #: A look stands for the best of a disc of this radius, in which north turns by up to this angle (B25).
    radius: float = 0.0
    twist: float = 0.0

    @classmethod
    def of(cls, field: LossField, points: Floats, frame: Frame, meter: Meter, radius: float = 0.0) -> "Places":
        from scipy.spatial import KDTree

        tree, north, twist = KDTree(stations_in(field, frame)), frame.north(points), 0.0
        if radius:
            # Any station that is nearest to some point of a disc is no more than its width farther from the middle.
            rivals = tree.query_ball_point(points, (tree.query(points)[0] + 2 * radius) * (1 + SAFETY))
            groups = {group: row for row, group in enumerate(dict.fromkeys(map(tuple, rivals)))}
            station = np.array([groups[tuple(group)] for group in rivals], dtype=np.intp)
            loss = np.array([field.loss[list(group)].min(axis=0).astype(np.float32) for group in groups])
            radials, twist = Radials(loss, field.bearings, field.ranges), _twist(frame, points, north, radius)
        else:
            station, radials = _nearest(tree, points), _radials(field)
        meter.count(cost.STEP + cost.SHAPE * len(points))
        known: dict[str, Any] = {"field": field, "radials": radials, "meter": meter, "metres": frame.metres or 1.0}
        return cls(**known, station=station, north=north, radius=radius, twist=twist)

    @classmethod
    def anywhere(cls, model: PairModel, count: int) -> "Places | None":
        """Return made-up places, at the stations in turn, to try a model on. None if it has no field."""
        if (field := field_of(model)) is None:
            return None
        known: dict[str, Any] = {"field": field, "radials": _radials(field), "meter": Meter(), "metres": 1.0}
        return cls(**known, station=np.arange(count) % len(field.stations), north=np.zeros(count))

    def __getitem__(self, part: slice | Ints) -> "Places":
        return attrs.evolve(self, station=self.station[part], north=self.north[part])

    def loss(self, bearing: Floats, reach: Floats | None, distance: Floats | Interval) -> Floats:
        """Return each leg's loss in dB, (..., looks), with any drift.

        For a sector, which has an interval of distances and a `reach` to each side of its bearing, it is a lower bound.
        """
        radials, bearing, last = self.radials, bearing - self.north, self.field.ranges[-1]
        near, far = lowest(distance), highest(distance)
        if reach is None and not (self.drift or self.radius):
            self.meter.count(cost.ROUTINE + cost.INDEXING * near.size)
            loss = radials.at(self.station, radials.across(bearing), radials.along(near * self.metres))
            return np.where(near * self.metres > last, np.inf, loss)
        margin = 0.0 if reach is None and not self.radius else _LOSS_MARGIN
        turn = np.zeros(1) if reach is None else reach + SAFETY
        if self.radius:
            turn = turn + swing(self.radius, near) + self.twist + SAFETY
            near, far = np.maximum(near - self.radius, 0.0), far + self.radius
        if not self.drift:
            return self._extreme(bearing, turn, near, far, 1) - margin
        # Take the greatest loss over what all the discs of drift share; or if that is nothing, the least between them.
        swung, start, end = swing(self.drift, far), np.maximum(far - self.drift, 0.0), near + self.drift
        turn = np.where(swung < math.pi, swung - np.minimum(turn, math.pi), math.pi)
        spans = np.broadcast_arrays(bearing, np.abs(turn), np.minimum(start, end), np.maximum(start, end))
        is_shared, loss = np.broadcast_to((start <= end) & (turn >= 0), spans[0].shape), np.empty(spans[0].shape)
        for some, sign in ((is_shared, -1), (~is_shared, 1)):
            places = attrs.evolve(self, station=np.broadcast_to(self.station, some.shape)[some])
            bearing, turn, near, far = (span[some] for span in spans)
            loss[some] = places._extreme(bearing, turn, near, far, sign)
        return loss - margin

    def _extreme(self, bearing: Floats, turn: Floats, near: Floats, far: Floats, sign: int) -> Floats:
        radials, turn, near, far = self.radials, np.minimum(turn, math.pi), near * self.metres, far * self.metres
        across = radials.across(bearing - turn), radials.across(bearing + turn)
        loss = radials.extreme(self.station, across, (radials.along(near), radials.along(far)), sign)
        self.meter.count(cost.STEP + 4 * cost.INDEXING * loss.size)
        return np.where((near if sign > 0 else far) > self.field.ranges[-1], np.inf, loss)


def _radials(field: LossField) -> Radials:
    if field not in _RADIALS:
        _RADIALS[field] = Radials(field.loss, field.bearings, field.ranges)
    return _RADIALS[field]


def _nearest(tree: Any, points: Floats) -> Ints:
    """Return each point's nearest station. Of several that are as near, but for rounding, it is the first."""
    distance, station = tree.query(points, k=2)
    tied = np.flatnonzero(distance[:, 1] <= distance[:, 0] * (1 + 1e-9))
    station[tied, 0] = [*map(min, tree.query_ball_point(points[tied], distance[tied, 0] * (1 + 1e-9) + TINY**0.5))]
    return np.asarray(station[:, 0], dtype=np.intp)


def swing(radius: float, distance: Floats) -> Floats:
    """Return the most by which a bearing turns if one end of a leg moves within a radius."""
    return np.where(distance > radius, np.arcsin(np.minimum(radius / np.maximum(distance, TINY), 1.0)), math.pi)


def _twist(frame: Frame, points: Floats, north: Floats, radius: float) -> float:
    ways = radius * np.exp(1j * math.tau * np.arange(_ROUND) / _ROUND)
    turns = np.array([frame.north(points + np.array([way.real, way.imag])) - north for way in ways])
    return _BETWEEN * float(np.abs((turns + math.pi) % math.tau - math.pi).max())


def note_on_stations(field: LossField, scenario: Scenario) -> str:
    """Return how far the targets are from their stations: a warning, if that is as far as the field reaches."""
    from scipy.spatial import KDTree

    frame, noun = scenario.frame, "target" if scenario.tracks is None else "ping"
    metres = float(KDTree(stations_in(field, frame)).query(scenario.points)[0].max()) * (frame.metres or 1.0)
    distance = f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"
    text = (
        f"Each {noun} takes its nearest station's losses; the greatest distance from one to its station is {distance}."
    )
    if metres > field.ranges[-1] / 2:
        return warning(f"{text} The sea may be quite different there, so compute a field with stations nearer.")
    return text
