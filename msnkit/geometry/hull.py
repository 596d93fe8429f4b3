"""The convex hull of the targets (B1, section 4.1) and its minimum-area rectangle (section 5.2.4)."""

import math

import numpy as np
import shapely

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.rounding import DISTANCE_ERROR

#: Any subset of the hull's sides still encloses it, and a long list would slow every step.
_MOST_SIDES = 64


class Hull:
    """The hull of some points: a polygon, or a segment or a point when they have no area."""

    def __init__(self, points: Floats) -> None:
        # A line string takes the array whole, where a multipoint would make an object of each row.
        self.shape = shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))
        ring = shapely.get_coordinates(self.shape)
        #: Counterclockwise, (n, 2).
        self.vertices: Floats = ring[:0:-1] if isinstance(self.shape, shapely.Polygon) else ring
        sides = np.roll(self.vertices, -1, axis=0) - self.vertices
        if len(sides) <= 2:
            along = sides[0] if sides.any() else np.array([1.0, 0.0])
            sides = np.array([along, -along, [along[1], -along[0]], [-along[1], along[0]]])
        sides = sides[:: math.ceil(len(sides) / _MOST_SIDES)]
        #: Every point of the hull has normals @ point <= offsets.
        self.normals: Floats = sides[:, ::-1] * (1, -1) / np.hypot(*sides.T)[:, None]
        self.offsets: Floats = (self.vertices @ self.normals.T).max(axis=0)
        self._margin = DISTANCE_ERROR * float(np.abs(self.vertices).max())

    def may_meet(self, sectors: Floats) -> Bools:
        """Return False for sectors (..., 4) that lie outside by more than rounding."""
        nearest = sectors[..., :2] @ np.maximum(self.normals.T, 0)
        nearest += sectors[..., 2:] @ np.minimum(self.normals.T, 0)
        return np.asarray((nearest <= self.offsets + self._margin).all(axis=-1))

    def project(self, points: Floats) -> Floats:
        """Return the nearest point of the hull to each of `points`, which is nearer every target (Theorem 1)."""
        if len(self.vertices) <= _MOST_SIDES:
            outside = (points @ self.normals.T > self.offsets + self._margin).any(axis=1)
        else:
            outside = ~shapely.intersects_xy(self.shape, points)
        if not outside.any():
            return points
        projected = points.copy()
        lines = shapely.shortest_line(self.shape, shapely.points(points[outside]))
        projected[outside] = shapely.get_coordinates(lines)[::2]
        return projected

    def angle(self) -> float:
        """Return the direction of a side of the minimum-area rectangle.

        Only the direction is taken from Shapely: its rectangle can miss points by a rounding error.
        """
        corners = shapely.get_coordinates(shapely.oriented_envelope(self.shape))
        if len(corners) < 2:
            return 0.0
        dx, dy = max(np.diff(corners, axis=0)[:2], key=lambda side: math.hypot(*side))
        return math.atan2(dy, dx)
