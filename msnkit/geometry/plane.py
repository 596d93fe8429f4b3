"""The search's own coordinates: centred on the targets, and turned to fit them (section 5.2.4)."""

import math
from functools import cached_property

import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints, frozen
from msnkit.geometry.hull import Hull

#: Centering and turning a position moves it by fewer units in the last place than this.
_ROUNDING_PLACES = 8


class Plane:
    """A rigid motion of the scenario's plane."""

    def __init__(self, targets: Floats, *, rotate: bool) -> None:
        self._originals, self.rotated = targets, rotate
        self.origin: Floats = (targets.min(axis=0) + targets.max(axis=0)) / 2
        self.angle = Hull(targets - self.origin).angle() if rotate else 0.0
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        self._rotation: Floats = np.array([[cos, -sin], [sin, cos]])
        self.targets = self.inward(targets)
        self.hull = Hull(self.targets)
        #: The smallest sector that holds every target.
        self.box = box_around(self.targets)

    def inward(self, points: Floats) -> Floats:
        """Return points (..., 2) of the scenario's plane in this one's coordinates."""
        return (points - self.origin) @ self._rotation

    def outward(self, points: Floats) -> Floats:
        """Return points (n, 2) in the scenario's coordinates.

        A point on a target lands exactly on that target. The objective has a cusp there, so
        a rounding error of 1e-16 in position would cost 1e-8 in value.
        """
        keys, index = self._distinct
        wanted = points[:, 0] + 1j * points[:, 1]
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where((keys[at] == wanted)[:, None], self._originals[index[at]], self.turned_back(points))

    def on_target(self, points: Floats) -> Bools:
        """Which of `points` (n, 2), in the scenario's coordinates, are exactly on a target."""
        return np.array([(self._originals == point).all(axis=1).any() for point in points], dtype=bool)

    def turned_back(self, points: Floats) -> Floats:
        """Return points (..., 2) in the scenario's coordinates, to rounding."""
        return self.turned(points) + self.origin

    def turned(self, directions: Floats) -> Floats:
        """Return directions (..., 2) in the scenario's coordinates."""
        return directions @ self._rotation.T

    @cached_property
    def columns(self) -> Floats:
        """The targets as (2, n)."""
        return np.ascontiguousarray(self.targets.T)

    @cached_property
    def moments(self) -> Floats:
        """The targets as rows of (1, x, y), so that one product gives a sum of weights and their two moments."""
        return np.column_stack([np.ones(len(self.targets)), self.targets])

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, Ints]:
        return np.unique(self.targets[:, 0] + 1j * self.targets[:, 1], return_index=True)

    @cached_property
    def distinct_targets(self) -> Floats:
        return frozen(np.asfortranarray(self.targets[self._distinct[1]]))


def rounding_error(coordinates: Floats) -> float:
    """Return the most that rounding moves a position, if its coordinates are no larger than these."""
    return _ROUNDING_PLACES * float(np.spacing(np.abs(coordinates).max(initial=0.0)))


def corners(sectors: Floats) -> Floats:
    """Return the corners in turn of sectors (..., 4), as (..., 4, 2)."""
    return sectors[..., [0, 1, 2, 1, 2, 3, 0, 3]].reshape(*sectors.shape[:-1], 4, 2)


def centers(sectors: Floats) -> Floats:
    return (sectors[..., :2] + sectors[..., 2:]) / 2


def longest_edges(sectors: Floats) -> Floats:
    """Return the longer edge of each of `sectors` (..., 4)."""
    return np.maximum(sectors[..., 2] - sectors[..., 0], sectors[..., 3] - sectors[..., 1])


def overlaps(sectors: Floats, other: Floats) -> Bools:
    """Whether each of `sectors` (n, 4) meets one other sector."""
    return np.asarray(((sectors[:, :2] <= other[2:]) & (sectors[:, 2:] >= other[:2])).all(axis=1))


def holds(boxes: Floats, layout: Floats) -> Bools:
    """Whether each of `boxes` (n, sensors, 4) has every position of a layout (sensors, 2) in its own sector."""
    return np.asarray(((boxes[..., :2] <= layout) & (layout <= boxes[..., 2:])).all(axis=(1, 2)))


def may_be_in_order(sectors: Floats) -> Bools:
    """Whether sensors in sectors (n, sensors, 4) can lie in order of x. Interchangeable ones are taken so (B1)."""
    return np.asarray((np.maximum.accumulate(sectors[..., 0], axis=1) <= sectors[..., 2]).all(axis=1))


def grown(sectors: Floats, margin: float | Floats) -> Floats:
    return np.concatenate([sectors[..., :2] - margin, sectors[..., 2:] + margin], axis=-1)


def box_around(points: Floats) -> Floats:
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def diagonal(sector: Floats) -> float:
    return math.hypot(*(sector[2:] - sector[:2]))


def distinct(sectors: Floats) -> tuple[Floats, Ints]:
    """Return the different sectors (n, 4) among `sectors` (..., 4), and which of them each one is."""
    different, index = np.unique(sectors.reshape(-1, 4), axis=0, return_inverse=True)
    return different, index.reshape(sectors.shape[:-1])
