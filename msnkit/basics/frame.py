"""The link between the plane that msnkit works in and the coordinates that the user wrote."""

import math
from typing import ClassVar

import numpy as np

from msnkit.basics.arrays import Bools, Floats

#: The most by which a plane may stretch a distance.
MOST_DISTORTION = 0.015


class Frame:
    """The identity, for planar input. Geographic input has a subclass that projects."""

    geographic: ClassVar[bool] = False
    #: Names of the user's two coordinates, as results print them.
    axes: ClassVar[tuple[str, str]] = ("x", "y")
    #: The plane's length of one unit of the user's coordinates, roughly.
    unit: ClassVar[float] = 1.0
    #: How far a zone's outline in the plane may be from the user's.
    tolerance: ClassVar[float] = 0.0
    #: Zones are known, and sensors placed, only this far from the plane's origin.
    reach: float = math.inf
    #: The plane's unit of length in metres, if it is known.
    metres: float | None = None
    #: The longitude and latitude of the plane's origin, if it has any.
    centre: tuple[float, float] | None = None

    def to_user(self, points: Floats) -> Floats:
        """Return plane points (n, 2) as the user would write them. A point that was input comes back exactly."""
        return points

    def to_plane(self, coordinates: Floats) -> Floats:
        """Return the user's coordinates (n, 2) in the plane."""
        return coordinates

    def true_distance(self, first: Floats, second: Floats) -> Floats:
        """Return the distance over the ground between matching rows of plane points. It is never above the plane's."""
        offset = first - second
        distance: Floats = np.hypot(offset[:, 0], offset[:, 1])
        return distance

    def stretch(self, radius: float) -> float:
        """Return at least the ratio of a distance in the plane to that over the ground, so near to the origin."""
        return 1.0

    def north(self, points: Floats) -> Floats:
        """Return the direction of north at plane points (n, 2), in radians clockwise from +y."""
        return np.zeros(len(points))

    def holds(self, coordinates: Floats) -> Bools:
        """Return which of the user's coordinates (n, 2) name a place."""
        return np.ones(len(coordinates), dtype=bool)
