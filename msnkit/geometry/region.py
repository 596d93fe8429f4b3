"""Where a new sensor may go, when that is not everywhere. All in the scenario's coordinates."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import cost
from msnkit.basics.arrays import BLOCK, Bools, Floats, chunks, distances
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import TINY
from msnkit.errors import InputError
from msnkit.geometry.plane import box_around, centers, corners, diagonal, grown, rounding_error
from msnkit.scenario import Scenario

#: A distance in the plane exceeds the distance over the ground by less than this factor.
STRETCH = 1.02
#: How far the box of an open-ended search reaches, in field sizes. Few models hear anything from its rim.
_FAR = 256
#: A legal position keeps this share more than the stand-off, and a bound allows this share less, for rounding.
STANDOFF_MARGIN = 1e-10
#: A repair goes this share of a length past the limit, so that the point is legal beyond doubt.
OVERSHOOT = 1e-8
#: Leaving one limit may cross another, so a repair is tried this often.
_REPAIRS = 3
#: Turning by the golden angle, in radians, spreads any number of directions evenly.
GOLDEN_ANGLE = 2.4
#: The search for a legal point quarters the zone at most this often, and stops sooner once it has one.
_MOST_LEVELS, _ENOUGH_LEVELS = 48, 12
#: The sectors that it follows while it has no legal point, and once it has.
_WIDE_BEAM, _NARROW_BEAM = 4096, 32
#: With more points than this, measuring each one's distance to the zone takes too long, and 0 stands for it.
_MOST_MEASURED = 100_000
_STANDOFF = "the stand-off distance"
#: With so many edges to a quarter turn, a buffer falls short of its width by less than the first factor makes up.
#: GEOS may also fill dents of a hundredth of the width, which the second allows for.
_BUFFER_SEGMENTS, _WIDE_BUFFER, _NARROW_BUFFER = 32, 1.001, 0.98


@attrs.frozen(eq=False)
class Limit:
    """Polygons that new sensors must stay inside, or outside."""

    #: As in "there is nowhere to go, given ...".
    label: str
    inside: BaseGeometry | None = None
    outside: BaseGeometry | None = None


def limits_of(scenario: Scenario, *, loose: bool = False) -> list[Limit]:
    """The scenario's own zones. That of a stand-off from an area errs wide, or narrow if it is to be `loose`."""
    limits = []
    if scenario.allowed is not None:
        limits.append(Limit("the allowed area", inside=scenario.allowed))
    if scenario.keep_out is not None:
        limits.append(Limit("the keep-out zones", outside=scenario.keep_out))
    if scenario.standoff and scenario.area is not None and scenario.is_continuous:
        shapes = shapely.union_all(scenario.area.shapes())
        stretch = scenario.frame.stretch(float(np.hypot(*shapely.get_coordinates(shapes).T).max()) + scenario.standoff)
        width = scenario.standoff * (_NARROW_BUFFER if loose else _WIDE_BUFFER * stretch)
        limits.append(Limit(_STANDOFF, outside=shapes.buffer(width, quad_segs=_BUFFER_SEGMENTS)))
    return limits


class Region:
    """The legal positions, and a sector that is sure to hold a best layout.

    Theorem 1 fails here, as the hull may be forbidden. Where nearer is better, something survives:
    a position farther from every target than some legal one is never needed (B1).
    """

    def __init__(
        self,
        scenario: Scenario,
        limits: Sequence[Limit],
        *,
        nearer_is_better: bool,
        margin: float,
        clearance: float,
        meter: Meter,
    ) -> None:
        """`margin` is how much farther from the targets than the stand-off a sensor may be worth placing.

        Everything within `clearance` of a sensor must be legal too.
        """
        self._scenario, self._meter = scenario, meter
        self.standoff = scenario.standoff and scenario.standoff + clearance
        self._clearance = clearance if limits else 0.0
        # A site exactly at a limit is legal, and is not rounded on its way to the user.
        self._spare = 1 + (STANDOFF_MARGIN if scenario.sites is None else 0.0)
        self._tolerance = scenario.frame.tolerance
        self.labels = [limit.label for limit in limits]
        if self.standoff:
            from scipy.spatial import KDTree

            self._tree = KDTree(scenario.points)
            self.labels = list(dict.fromkeys([*self.labels, _STANDOFF]))
        if clearance and self.labels:
            self.labels.append("the room to drift")
        field = box_around(scenario.points)
        self._inside, self._outside = inside, outside = _combined(limits, scenario.frame.reach)
        #: Whether legal water goes on past `box`, so that a sector at its rim stands for all beyond it.
        self.open_ended = inside is None and not nearer_is_better
        if inside is None:
            both = np.vstack([field.reshape(2, 2), shapely.get_coordinates(outside)])
            size = diagonal(field) + scenario.scale + self.standoff + margin + clearance
            inside = shapely.box(*grown(box_around(both), size * (_FAR if self.open_ended else 2)))
        self._set_zone(inside.difference(outside))
        #: A legal position near the targets.
        self.anchor = self._find_anchor(field)
        if nearer_is_better:
            # The last term keeps the anchor strictly inside.
            reach = distances(self.anchor, corners(field)).max() + scenario.scale / 1000
            self._set_zone(self.zone.intersection(shapely.box(*grown(field, reach))))
        self.box = grown(np.array(self.zone.bounds), self._tolerance)

    def _set_zone(self, zone: BaseGeometry) -> None:
        parts = shapely.get_parts(zone)
        self.zone = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
        if not zone.area:
            raise self._nowhere()
        self._rim = self.zone.boundary
        shapely.prepare([self.zone, self._rim])

    def legal(self, points: Floats) -> Bools:
        """Whether a new sensor may stand at each of `points` (n, 2)."""
        self._meter.count(cost.CALL + cost.SHAPE * len(points))
        legal: Bools = shapely.intersects_xy(self.zone, points)
        if self._tolerance:
            legal[legal] = ~shapely.dwithin(self._rim, shapely.points(points[legal]), self._tolerance)
        legal[legal] = self._keeps_clear(points[legal])
        return legal

    def permits(self, points: Floats) -> Bools:
        """As `legal`, and also true for points that break no limit but lie too far off to be searched."""
        permitted = self.legal(points)
        beyond = np.flatnonzero(~permitted)
        some = shapely.points(points[beyond])
        fine = ~np.asarray(
            shapely.intersects(self._outside, some) | shapely.dwithin(self._edges, some, self._tolerance)
        )
        if self._inside is not None:
            fine &= shapely.intersects(self._inside, some)
        permitted[beyond] = fine & self._keeps_clear(points[beyond])
        return permitted

    @cached_property
    def _edges(self) -> BaseGeometry:
        edges = shapely.union_all(shapely.boundary([self._inside, self._outside]))
        shapely.prepare([edges, self._inside, self._outside])
        return edges

    def _keeps_clear(self, points: Floats) -> Bools:
        """Whether each point keeps far enough from the targets, and from the limits' edges."""
        clear = np.ones(len(points), dtype=bool)
        if self.standoff:
            clear &= self._stands_off(points)
        if self._clearance:
            clear &= ~self._near_edges(points)
        return clear

    def _near_edges(self, points: Floats) -> Bools:
        least = np.nextafter(self._clearance * self._spare + self._tolerance, 0)
        return np.asarray(shapely.dwithin(self._edges, shapely.points(points), least))

    def _stands_off(self, points: Floats) -> Bools:
        frame, least = self._scenario.frame, self.standoff * self._spare
        nearest = self._tree.query(points, distance_upper_bound=least * STRETCH)[0]
        clear: Bools = nearest >= least
        if frame.geographic:
            for i in np.flatnonzero(clear & np.isfinite(nearest)):
                close = self._scenario.points[self._tree.query_ball_point(points[i], least * STRETCH)]
                clear[i] = (frame.true_distance(np.broadcast_to(points[i], close.shape), close) >= least).all()
        return clear

    def may_meet(self, sectors: Floats) -> Bools:
        """Return False for sectors (n, 4) that hold no legal position. Each margin errs towards keeping a sector."""
        self._meter.count(cost.CALL + cost.SHAPE * len(sectors))
        sectors = grown(sectors, self._tolerance + rounding_error(sectors))
        meets = np.asarray(shapely.intersects(self.zone, shapely.box(*sectors.T)))
        if self.standoff:
            gap, nearest = self._tree.query(centers(sectors))
            close = np.flatnonzero(meets & (gap < self.standoff * STRETCH))
            around = np.repeat(self._scenario.points[nearest[close]], 4, axis=0)
            reach = self._scenario.frame.true_distance(corners(sectors[close]).reshape(-1, 2), around)
            meets[close] = reach.reshape(-1, 4).max(axis=1) >= self.standoff * (1 - STANDOFF_MARGIN)
        if self._clearance:
            spare = self._clearance * (1 - STANDOFF_MARGIN) - np.hypot(*(sectors[:, 2:] - sectors[:, :2]).T) / 2
            small = np.flatnonzero(meets & (spare > 0))
            meets[small] = ~shapely.dwithin(self._edges, shapely.points(centers(sectors[small])), spare[small])
        return meets

    def outlasts(self, discs: int, radius: float) -> bool:
        """Whether some legal position is sure to lie outside any so many discs."""
        taken = discs * (radius * STRETCH) ** 2 + len(self._scenario.points) * (self.standoff * STRETCH) ** 2
        margins = 2 * self._rim.length * (self._clearance + self._tolerance)
        return self.open_ended or bool(self.zone.area > np.pi * taken + 4 * margins)

    def least_distances(self, points: Floats) -> Floats:
        """Return a lower bound on the distance from each of `points` to a legal position."""
        least = np.zeros(len(points))
        if len(points) <= _MOST_MEASURED:
            out = np.flatnonzero(~shapely.intersects_xy(self.zone, points))
            for some in chunks(len(out), BLOCK):
                # Unlike `distance`, this uses the prepared rim's index, and so does not walk the whole shore.
                ways = shapely.shortest_line(self._rim, shapely.points(points[out[some]]))
                least[out[some]] = shapely.length(ways) - self._tolerance - rounding_error(self.box)
                self._meter.count(cost.CALL / 2 * len(out[some]))
        return least

    def repair(self, points: Floats) -> Floats:
        """Move illegal points just past the nearest limit. Some may stay illegal."""
        points = points.copy()
        bad = np.arange(len(points))
        for _ in range(_REPAIRS):
            bad = bad[~self.legal(points[bad])]
            if not len(bad):
                break
            if self.standoff:
                points[bad] = self._off_targets(points[bad], GOLDEN_ANGLE * bad.astype(np.float64))
            out = bad[~shapely.intersects_xy(self.zone, points[bad])]
            points[out] = _beside(self._rim, points[out], -2 * self._tolerance - OVERSHOOT * self._scenario.scale)
            if self._clearance:
                near = bad[self._near_edges(points[bad])]
                room = self._clearance * (1 + OVERSHOOT) + 2 * self._tolerance
                points[near] = _beside(self._edges, points[near], room)
        return points

    def _off_targets(self, points: Floats, bearings: Floats) -> Floats:
        """A point on a target has no direction from it, and leaves by its own of `bearings`."""
        nearest = self._scenario.points[self._tree.query(points)[1]]
        away = points - nearest
        on = ~away.any(axis=1)
        away[on] = np.column_stack([np.cos(bearings[on]), np.sin(bearings[on])]) * self.standoff / 2
        apart = self._scenario.frame.true_distance(nearest + away, nearest)
        factor = np.maximum(self.standoff * (1 + OVERSHOOT) / np.maximum(apart, TINY), 1)
        moved: Floats = nearest + away * factor[:, None]
        return moved

    def _find_anchor(self, field: Floats) -> Floats:
        """Quarter the zone, nearest sectors first, and keep the legal point closest to the targets."""
        middle = centers(field)
        if self.legal(middle[None])[0]:
            return middle
        sectors = np.array([self.zone.bounds])
        found = self.repair(np.vstack([middle, shapely.get_coordinates(self.zone.point_on_surface())]))
        found = found[self.legal(found)]
        for level in range(_MOST_LEVELS):
            if not len(sectors) or (len(found) and level >= _ENOUGH_LEVELS):
                break
            points = centers(sectors)
            found = np.vstack([found, points[self.legal(points)]])
            diagonals = np.stack([corners(sectors), np.repeat(points[:, None], 4, axis=1)])
            sectors = np.concatenate([diagonals.min(axis=0), diagonals.max(axis=0)], axis=-1).reshape(-1, 4)
            sectors = sectors[self.may_meet(sectors)]
            order = np.argsort(distances(middle, centers(sectors)))
            sectors = sectors[order[: _NARROW_BEAM if len(found) else _WIDE_BEAM]]
        if not len(found):
            raise self._nowhere()
        anchor: Floats = found[np.argmin(distances(middle, found))]
        return anchor

    def _nowhere(self) -> InputError:
        return InputError(
            f"The allowed region is empty: there is nowhere for a new sensor to go, given {' and '.join(self.labels)}. "
            "Relax a limit, or check that the zones lie around the targets."
        )


def _beside(edges: BaseGeometry, points: Floats, distance: float) -> Floats:
    """Move each point to a distance from its nearest edge: on its own side, or on the other if that is negative."""
    nearest = shapely.get_coordinates(shapely.shortest_line(edges, shapely.points(points)))[::2]
    away = points - nearest
    moved: Floats = nearest + distance * away / np.maximum(np.hypot(*away.T), TINY)[:, None]
    return moved


def _combined(limits: Sequence[Limit], reach: float) -> tuple[BaseGeometry | None, BaseGeometry]:
    """Return what sensors must stay inside, if anything, and outside. Zones are known only within `reach`."""
    insides = [limit.inside for limit in limits if limit.inside is not None]
    outsides = [limit.outside for limit in limits if limit.outside is not None]
    if np.isfinite(reach):
        insides.append(shapely.Point(0, 0).buffer(reach))
    inside = shapely.intersection_all(insides) if insides else None
    return inside, shapely.union_all(outsides) if outsides else shapely.Polygon()
