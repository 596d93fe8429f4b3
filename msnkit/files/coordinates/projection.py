"""Longitude and latitude to a local plane in metres, and back."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.frame import Frame

if TYPE_CHECKING:
    import pyproj

_RADIUS = 6_371_000.0
#: The longest edge, in degrees, that is projected as a straight line. It then strays by under a centimetre.
STRAIGHT_EDGE = 0.005
#: In radians, just short of the antipode, where the stretch is infinite.
_WIDEST_ANGLE = 3.1
#: The centre is rounded to 0.1 m, so that the last bits of a sine do not move the plane.
_CENTRE_DECIMALS = 6
#: Zones are cut out on a sphere; this much extra covers the ellipsoid's difference from it.
_SPHERE_SLACK = 1.02
#: In metres: wider than rounding leaves a seam, and far below the frame's tolerance.
_SEAM = 1e-3


@functools.cache
def earth() -> "pyproj.Geod":
    """Return the WGS 84 ellipsoid, for its geodesics."""
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def distortion(radius: float) -> float:
    """Return how much an azimuthal equidistant plane stretches distances at `radius` from its centre."""
    angle = min(radius / _RADIUS, _WIDEST_ANGLE)
    return angle / math.sin(angle) - 1 if angle else 0.0


def middle_of(coordinates: Floats) -> tuple[float, float]:
    """Return the middle of some longitudes and latitudes, found in three dimensions, where nothing wraps."""
    lon, lat = np.radians(coordinates).T
    points = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = (points.min(axis=1) + points.max(axis=1)) / 2
    centre_lon = math.degrees(math.atan2(y, x))
    centre_lat = math.degrees(math.atan2(z, math.hypot(x, y)))
    return round(centre_lon, _CENTRE_DECIMALS), round(centre_lat, _CENTRE_DECIMALS)


class LocalPlane(Frame):
    """The azimuthal equidistant projection of the WGS 84 ellipsoid about a centre."""

    geographic = True
    axes = ("lon", "lat")
    unit = 111_000.0
    tolerance = 0.02
    metres = 1.0
    centre: tuple[float, float]

    def __init__(self, centre: tuple[float, float]) -> None:
        self.centre = centre
        self._known = np.empty((0, 2))

    def remember(self, coordinates: Floats) -> None:
        """Have `to_user` give these positions (n, 2) back exactly as they were written."""
        self._known = np.vstack([self._known, coordinates])
        vars(self).pop("_index", None)

    @functools.cached_property
    def _index(self) -> tuple[np.ndarray, Floats]:
        """The remembered positions: in the plane, as sorted complex numbers; and in degrees, from -180 to 180."""
        keys, first = np.unique(self.to_plane(self._known) @ (1, 1j), return_index=True)
        lon, lat = self._known[first].T
        return keys, np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])

    # The projection is by definition the geodesic's bearing and length from the centre. Computing it so keeps
    # full precision at the centre itself, where PROJ's own rounds nearby points onto it.
    def to_plane(self, coordinates: Floats) -> Floats:
        centre = np.tile(self.centre, (len(coordinates), 1)).T
        bearing, _, distance = earth().inv(*centre, *coordinates.T)
        bearing = np.radians(bearing)
        return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])

    def _geodesics(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the longitude and latitude of plane points (n, 2), and the bearing from each back to the centre."""
        lon, lat = np.tile(self.centre, (len(points), 1)).T
        return earth().fwd(lon, lat, np.degrees(np.arctan2(*points.T)), np.hypot(*points.T))

    def unproject(self, points: Floats) -> Floats:
        return np.column_stack(self._geodesics(points)[:2])

    def to_user(self, points: Floats) -> Floats:
        keys, known = self._index
        if not len(keys):
            return self.unproject(points)
        wanted = points @ (1, 1j)
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        coordinates: Floats = known[at]
        coordinates[keys[at] != wanted] = self.unproject(points[keys[at] != wanted])
        return coordinates

    def true_distance(self, first: Floats, second: Floats) -> Floats:
        return np.asarray(earth().inv(*self.unproject(first).T, *self.unproject(second).T)[2])

    def stretch(self, radius: float) -> float:
        return 1 + distortion(_SPHERE_SLACK * radius)

    def north(self, points: Floats) -> Floats:
        # The line from the centre is straight in the plane, and its bearing over the ground is known at its far end.
        _, _, back = self._geodesics(points)
        return np.asarray(np.arctan2(*points.T) - np.radians(back + 180))

    def holds(self, coordinates: Floats) -> Bools:
        return np.asarray((np.abs(coordinates) <= (180, 90)).all(axis=1))

    def shape_to_plane(self, shape: BaseGeometry) -> BaseGeometry:
        """Return a shape in the plane, taking its edges as straight in longitude and latitude, as GeoJSON does."""
        return shapely.transform(shapely.segmentize(shape, STRAIGHT_EDGE), self.to_plane)

    def box_in_reach(self) -> tuple[float, float, float, float]:
        """Return west, south, east and north of what lies within `reach` of the centre, and a little more."""
        (lon, lat), angle = self.centre, _SPHERE_SLACK * self.reach / _RADIUS
        south, north = max(lat - math.degrees(angle), -90), min(lat + math.degrees(angle), 90)
        half = 180.0
        if south > -90 and north < 90:
            half = math.degrees(math.asin(min(1, math.sin(angle) / math.cos(math.radians(lat)))))
        return lon - half, south, lon + half, north

    def zone_to_plane(self, polygons: list[BaseGeometry]) -> BaseGeometry:
        """Return the part of some polygons that lies in `box_in_reach`."""
        west, south, east, north = self.box_in_reach()
        pieces: list[BaseGeometry] = []
        seams = south == -90 or north == 90
        for turn in (0, -360, 360):
            cut = shapely.intersection(polygons, shapely.box(west + turn, south, east + turn, north))
            cut = shapely.get_parts(cut[shapely.area(cut) > 0])
            cut = cut[shapely.area(cut) > 0]
            seams |= bool(turn and len(cut))
            pieces += [shapely.make_valid(self.shape_to_plane(piece), method="structure") for piece in cut]
        zone: BaseGeometry = shapely.union_all(pieces) if pieces else shapely.Polygon()
        # Close the hairline that is left where a polygon was cut at the antimeridian.
        if seams:
            return zone.buffer(_SEAM, join_style="mitre")
        return zone


def unwrapped(shape: BaseGeometry) -> BaseGeometry:
    """Return a small shape that is drawn from 179 to -179 degrees in one piece. Any other is unchanged."""
    lon = shapely.get_coordinates(shape)[:, 0]
    if np.ptp(lon) <= 180 or np.ptp(lon % 360) > 90 or (np.abs(lon) == 180).all():
        return shape
    return shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
