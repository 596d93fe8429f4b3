"""The question that a result answers, from its printed positions and its stated settings."""

import re
from typing import Any

import numpy as np
import pyproj
import shapely

from .fields import LARGEST, Floats, Ints, Refuted, Unchecked, number, numbers

#: The most by which the plane may stretch a distance. It does so 1,900 km from its centre.
MOST_STRETCH, _FARTHEST = 1.02, 2e6
#: The most sensors of one kind that are placed, and the most entries in one array.
MOST_SENSORS, _MOST_ENTRIES = 500, 3e8
_EARTH = pyproj.Geod(ellps="WGS84")


class Plane:
    """Plain x and y; or, given a centre, metres along each geodesic from it (the azimuthal equidistant projection)."""

    def __init__(self, centre: Any) -> None:
        self.centre = None if centre is None else numbers("centre", centre, (2,), -360, 360)

    def of(self, listed: Any) -> Floats:
        """Return positions (n, 2) in the plane, given as printed: pairs, or objects with x and y, or lon and lat."""
        first, second = ("x", "y") if self.centre is None else ("lon", "lat")
        pairs = [(one[first], one[second]) if isinstance(one, dict) else one for one in listed]
        printed = numbers("a position", pairs, (-1, 2), -LARGEST)
        if self.centre is None:
            return printed
        bearing, _, distance = _EARTH.inv(*np.tile(self.centre, (len(printed), 1)).T, *printed.T)
        points = np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * distance[:, None]
        return numbers("a projected position", points, (-1, 2), -LARGEST)

    def back(self, points: Floats) -> tuple[Floats, Floats]:
        """Return points (n, 2) as they would be printed, and the direction of north at each, clockwise from +y."""
        if self.centre is None:
            return points, np.zeros(len(points))
        outward = np.arctan2(*points.T)
        lon, lat, home = _EARTH.fwd(*np.tile(self.centre, (len(points), 1)).T, np.degrees(outward), np.hypot(*points.T))
        return np.column_stack([lon, lat]), outward - np.radians(home + 180)

    def keeps_off(self, point: Floats, others: Floats, least: float) -> bool:
        """Return whether a point is at least so far from all the others, over the ground."""
        apart = np.hypot(*(others - point).T)
        if self.centre is not None and len(close := others[apart < least * MOST_STRETCH]):
            apart = _EARTH.inv(*self.back(close)[0].T, *self.back(np.tile(point, (len(close), 1)))[0].T)[2]
        return bool((apart >= least).all())


def lacking(document: dict[str, Any]) -> list[str]:
    """Return what the settings or the record of limits name, and the document does not hold."""
    settings, held = document["settings"], document.get("witness", {}).keys()
    named = {*settings, *document.get("limits", ()), *document.get("witness", {}).get("left_out", ())}
    named |= {"allowed"} if named & {"min_depth", "max_depth"} else set()
    named |= {"tables"} if re.match(r"(msnkit/)?(curve:|sonar:.*\b(loss|aspect)=)", settings["model"]) else set()
    missing = [name for name in ("tables", "terrain", "keep_out", "allowed", "sites") if name in named - held]
    missing += ["ranges"] * ("rho0" not in settings and "type_ranges" not in document)
    missing += ["deployed sensors"] * ("deployed_sources" not in document)
    # The oldest results record their limits only if they name their files.
    return missing + ["limits"] * ("gap" in document and "limits" not in document and "targets" not in settings)


class Question:
    """Lengths are in the plane's unit. A *point* is a target, or one ping of a track. Kinds are indices of `names`."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.settings, self.witness = settings, witness = document["settings"], document.get("witness", {})
        self.lacking = lacking(document)
        if unknown := sorted({"tables", "terrain", "ranges", "deployed sensors"} & {*self.lacking}):
            raise Unchecked(f"The result does not hold its {' or its '.join(unknown)}, so nothing can be scored.")
        self.plane = Plane(witness["centre"] if "lon" in document["targets"][0] else None)
        lengths = (number(name, settings.get(name, 0)) for name in ("standoff", "drift", "direct_blast", "separation"))
        self.standoff, self.drift, self.blast, self.separation = lengths
        self.lose = bool(number("lose", settings.get("lose", 0), most=1))
        self._read_sensors(document)
        self._read_targets(document)
        self.sites = np.unique(self.plane.of(witness["sites"]), axis=0) if "sites" in witness else None
        self.zones = {
            name: shapely.union_all([self._polygon(*rings) for rings in witness[name]])
            for name in ("allowed", "keep_out", "terrain", "extent")
            if name in witness
        }
        shapely.prepare(list(self.zones.values()))
        self._check_limits(document)

    def _polygon(self, outline: Any, *holes: Any) -> Any:
        polygon = shapely.Polygon(self.plane.of(outline), [self.plane.of(hole) for hole in holes])
        return shapely.make_valid(polygon, method="structure", keep_collapsed=False)

    def _read_sensors(self, document: dict[str, Any]) -> None:
        rows = document.get("type_ranges") or [("source", "receiver", self.settings["rho0"])]
        self.names = sorted({name for row in rows for name in row[:2]}, reverse="type_ranges" not in document)
        #: The range of the day of each [transmitting kind, receiving kind]; 0 where they do not pair.
        self.ranges = np.zeros((len(self.names[:MOST_SENSORS]),) * 2)
        for source, receiver, length in rows:
            self.ranges[self.names.index(source), self.names.index(receiver)] = number("rho0", length, 1 / LARGEST)
        self.sends, self.hears, self.scale = self.ranges.any(axis=1), self.ranges.any(axis=0), self.ranges.max()
        self.deployed, self.deployed_kinds = self._sensors(document, "deployed")
        self.added, self.added_kinds = self._sensors(document, "added")
        #: The factor on the range of each deployed receiver's pairs. Sources come first, and have 1.
        self.own = np.ones(len(self.deployed))
        if "receiver_ranges" in document:
            shape = (len(document["deployed_receivers"]),)
            self.own[~self.sends[self.deployed_kinds]] = (
                numbers("a range", document["receiver_ranges"], shape) / self.scale
            )

    def _sensors(self, document: dict[str, Any], status: str) -> tuple[Floats, Ints]:
        """Return positions and kinds. A buoy that has both roles is listed under both."""
        sources, receivers = (
            [one | {"kind": self.names.index(one.get("type", role))} for one in document.get(f"{status}_{role}s", [])]
            for role in ("source", "receiver")
        )
        every = sources + [one for one in receivers if not self.sends[one["kind"]]]
        if not all(self.sends[one["kind"]] for one in sources) or receivers != sorted(
            (one for one in every if self.hears[one["kind"]]), key=lambda one: [*receivers, one].index(one)
        ):
            raise Refuted(f"The lists of {status} sources and receivers do not agree with the buoys' types.")
        return self.plane.of(every), np.array([one["kind"] for one in every], dtype=np.intp)

    def _read_targets(self, document: dict[str, Any]) -> None:
        targets, settings, each = document["targets"], self.settings, (len(document["targets"]),)
        self.weights = numbers("a weight", [target.get("weight", 1) for target in targets], each)
        self.points, self.pings = self.plane.of(targets), np.ones(each, dtype=np.intp)
        steps = [np.zeros((len(targets), 2))]
        if "target_pings" in document:
            tracks = [self.plane.of(track) for track in document["target_pings"]]
            if not all((track == middle).all(axis=1).any() for track, middle in zip(tracks, self.points, strict=True)):
                raise Refuted("A track's position is not one of its pings.")
            self.points, self.pings, steps = np.vstack(tracks), np.array([*map(len, tracks)]), [*map(_steps, tracks)]
        if self.plane.centre is not None and np.hypot(*self.points.T).max() > _FARTHEST:
            raise Refuted("The plane's centre is too far from the targets for its distances to be true.")
        factors = settings.get("range_factors", [1])
        factors = [
            number("a factor", one) for one in (factors if isinstance(factors, list) else str(factors).split(","))
        ]
        count = int(number("headings", settings.get("headings", 0)))
        sensors = len(self.deployed) + len(self.added)
        if max(sensors * self.lose, len(self.points) * len(factors) * max(count, 1)) * sensors > _MOST_ENTRIES:
            raise Unchecked("There are too many targets and sensors for the checker's memory.")
        own = (
            numbers("a range", document["target_ranges"], each) / self.scale
            if "target_ranges" in document
            else np.ones(each)
        )
        #: What a pair's range of the day is multiplied by, (range factors, points).
        self.factors = np.outer(factors, own.repeat(self.pings))
        #: In radians clockwise from +y, (headings, 1, points). A target counts at the worst of them.
        self.headings, north = np.arctan2(*np.vstack(steps).T)[None, None], self.plane.back(self.points)[1]
        if "target_headings" in document:
            stated = numbers("a heading", document["target_headings"], each, -LARGEST)
            self.headings = north + np.radians(stated.repeat(self.pings))[None, None]
        elif count:
            self.headings = north + np.arange(count)[:, None, None] * (2 * np.pi / count)

    def _check_limits(self, document: dict[str, Any]) -> None:
        """Refuse zones or sites that are not those which the result records and names."""
        found = {
            name: [zone.area**0.5, *shapely.get_coordinates(zone.centroid).flat, 0, 0][:3]
            for name, zone in self.zones.items()
        }
        found |= (
            {}
            if self.sites is None
            else {"sites": [len(listed := self.plane.of(self.witness["sites"])), *listed.mean(axis=0)]}
        )
        for name in found.keys() - {"extent"} if "limits" in document else ():
            stated = {*self.settings} & {name, *("min_depth", "max_depth") * (name == "allowed")}
            recorded = numbers("a limit", document["limits"].get(name, [-1] * 3), (3,), -LARGEST)
            if not np.allclose(found[name], recorded, 1e-9, 1e-5 * found[name][0]) or (
                {"targets", "tracks"} & {*self.settings} and not stated
            ):
                raise Refuted(f"The witness is for another question: its {name} is not what the result states.")

    def by_target(self, hazard: Floats) -> Floats:
        """Return (..., targets) for hazards (..., points): a track's pings add up (B7)."""
        if len(self.points) == len(self.pings):
            return hazard
        return np.add.reduceat(hazard, self.pings.cumsum() - self.pings, axis=-1)


def _steps(track: Floats) -> Floats:
    """Return the way from each ping to the next that lies elsewhere. At its end, a track keeps its heading."""
    steps = np.diff(track, axis=0, append=track[-1:])
    moving = np.flatnonzero(steps.any(axis=1))
    return (
        steps[moving[np.searchsorted(moving, np.arange(len(track))).clip(max=len(moving) - 1)]]
        if len(moving)
        else steps
    )
