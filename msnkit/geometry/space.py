"""Where new sensors may go, and the coordinates in which that is searched."""

from functools import cached_property

import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.rounding import DISTANCE_ERROR
from msnkit.basics.validation import LARGEST
from msnkit.geometry.plane import Plane, box_around, diagonal, grown, rounding_error
from msnkit.geometry.region import Region
from msnkit.geometry.sites import Sites
from msnkit.scenario import Scenario

#: Farther than any two positions can be apart. It stands in for infinity, which would turn 0 * distance into NaN.
ENDLESS = 10 * LARGEST
#: The way out of a sector across each of its sides.
_OUTWARD = np.array([-1.0, -1.0, 1.0, 1.0])
#: Where values jump, tangent discs never let a gap close. So sectors are no smaller than this share of the field, or
#: this share of the range of the day if that is less, as when one distant target makes the field vast.
_FINEST_OF_FIELD, _FINEST_OF_RANGE = 2.0**-30, 2.0**-20


class Space:
    """The targets' hull, where Theorem 1 holds; otherwise a region.

    Sectors are in the plane's own coordinates. Every other position here is in the scenario's.
    """

    def __init__(self, scenario: Scenario, plane: Plane, region: Region | Sites | None, margin: float) -> None:
        self._scenario, self.plane, self.region, self.margin = scenario, plane, region, margin
        self._shift = np.tile(plane.origin, 2)
        #: The first sector.
        self.root = plane.box if region is None else region.box - self._shift
        #: The most that rounding moves a position on its way into the plane's coordinates. Bounds widen by it.
        self.slack = rounding_error(np.append(plane.box, self.root))
        #: No new sensor comes closer to a target than this.
        self.standoff = 0.0 if region is None else region.standoff

    def smallest_edge(self, *, discrete: bool) -> float:
        """Return the size at which sectors are split no further. Their bounds still count."""
        size, scale = diagonal(self.plane.box), self._scenario.scale
        if self.region is not None:
            size += scale
        edge = min(size * _FINEST_OF_FIELD, scale * _FINEST_OF_RANGE) if discrete else size * DISTANCE_ERROR
        return max(edge, 4 * self.slack, 2 * float(np.spacing(np.abs(self.plane.origin).max())))

    def may_meet(self, sectors: Floats) -> Bools:
        """Return False for sectors (n, 4) that hold no position worth searching."""
        if self.region is None:
            return self.plane.hull.may_meet(sectors)
        return self.region.may_meet(self._in_scenario(sectors))

    def tightened(self, sectors: Floats) -> Floats:
        """Return sectors (n, 4), shrunk as far as they can be without losing a legal position."""
        if not isinstance(self.region, Sites):
            return sectors
        tight = self.region.tightened(self._in_scenario(sectors)) - self._shift
        tight = np.clip(tight, np.tile(sectors[:, :2], 2), np.tile(sectors[:, 2:], 2))
        has_sites = (tight[:, :2] <= tight[:, 2:]).all(axis=1, keepdims=True)
        return np.where(has_sites, tight, sectors)

    @property
    def sites(self) -> Floats | None:
        """The legal positions, if they are a list."""
        return self.region.points if isinstance(self.region, Sites) else None

    def extent(self, sectors: Floats) -> tuple[Floats, Bools]:
        """Return all that sectors (n, 4) of an unturned plane stand for, in the scenario's coordinates.

        Also says which are endless: one on the rim of an open-ended region stands for all the water beyond it.
        """
        boxes = self._in_scenario(sectors)
        on_rim = self._on_rim(sectors)
        return np.where(on_rim, _OUTWARD * ENDLESS, boxes), np.asarray(on_rim.any(axis=1))

    def _in_scenario(self, sectors: Floats) -> Floats:
        return grown(sectors + self._shift, self.slack + np.spacing(np.abs(self._shift).max()))

    def endless(self, sectors: Floats) -> Bools:
        """Whether each of `sectors` (n, 4) stands for all the water beyond it too."""
        return np.asarray(self._on_rim(sectors).any(axis=1))

    def _on_rim(self, sectors: Floats) -> Bools:
        """Whether each side of each sector lies on the rim of an open-ended region."""
        if self.region is None or not self.region.open_ended:
            return np.zeros(sectors.shape, dtype=bool)
        return np.asarray(sectors * _OUTWARD >= self.root * _OUTWARD)

    def legal(self, points: Floats) -> Bools:
        """Whether a new sensor may stand at each of `points` (n, 2)."""
        legal = np.asarray((np.abs(points) <= LARGEST).all(axis=1))
        if self.region is not None:
            legal[legal] = self.region.permits(points[legal])
        elif np.isfinite(self._scenario.frame.reach):
            legal &= np.hypot(*points.T) <= self._scenario.frame.reach
        return legal

    def settle(self, points: Floats) -> tuple[Floats, Bools]:
        """Return points (n, 2) moved into the hull or the region, and which of them are then legal."""
        if self.region is not None:
            points = self.region.repair(points)
            return points, self.region.legal(points)
        inward = self.plane.inward(points)
        projected = self.plane.hull.project(inward)
        moved = (projected != inward).any(axis=1, keepdims=True)
        if moved.any():
            points = np.where(moved, self.plane.outward(projected), points)
        return points, np.ones(len(points), dtype=bool)

    def repair(self, points: Floats) -> Floats:
        """Return the points as `settle` moves them, with the anchor for any that stays illegal."""
        points, legal = self.settle(points)
        return np.where(legal[:, None], points, self.anchor)

    @property
    def anchor(self) -> Floats:
        """Some legal position."""
        return self._scenario.points[0] if self.region is None else self.region.anchor

    @cached_property
    def useful_box(self) -> Floats:
        """Where a sensor is likely to be of use: round the targets, and as far out as the limits push it."""
        box = box_around(self._scenario.points)
        if self.region is None:
            return box
        pushed = float(np.maximum(box[:2] - self.anchor, self.anchor - box[2:]).max(initial=0.0))
        box = grown(box, max(1.25 * pushed, self.standoff) + self.margin + self._scenario.scale / 4)
        return np.clip(box, np.tile(self.region.box[:2], 2), np.tile(self.region.box[2:], 2))
