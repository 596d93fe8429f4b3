"""The question that a result answers, from its printed positions and its stated settings. It may be hostile."""

import copy
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
#: Says whether there is time to go on.
Going = Callable[[], bool]
#: Limits on a number, so that squares stay finite; on the new sensors of one kind; and on the size of an array.
LARGEST, MOST_SENSORS, MOST_ENTRIES = 1e100, 500, 3e8
#: Large arrays are worked through about so many numbers at a time, which keeps them in the cache.
CHUNK = 1 << 15
#: Distances are rounded down, and bounds up, by this share: far more than the error of any sum here.
ROUNDING = 1e-11
#: Two figures that agree to this share are a tie, which rounding may decide either way.
TIE = 1e-9
#: A length under this share of the range of the day counts as none.
NEGLIGIBLE = 1e-6
#: Within so many metres of its centre, the plane stretches distances by less than this factor; and within the third,
#: by too little to matter.
_FARTHEST, _STRETCH, _NEARBY = 2e6, 1.02, 1e5
#: Degrees are printed to so many metres.
_PRINTED = 0.01
_EARTH = pyproj.Geod(ellps="WGS84")
_METRES = {"m|met(er|re)s?|": 1.0, "km|kilomet(er|re)s?": 1e3, "nmi?|nautical": 1852.0, "ft|foot|feet": 0.3048}
_METRES |= {"yds?|yards?": 0.9144, "kyds?|kiloyards": 914.4}


class Refuted(Exception):
    """A claim is false."""


class Unchecked(Exception):
    """A claim is beyond the checker, or needs something that the document lacks."""


def numbers(what: str, given: Any, shape: tuple[int, ...] = (), least: float = 0.0, most: float = LARGEST) -> Floats:
    """Return an array of that shape, in which -1 is any length, with every entry in range. NaN is in none."""
    array = np.asarray(given)
    fits = array.ndim == len(shape) and all(want in (-1, has) for want, has in zip(shape, array.shape, strict=True))
    if not (fits and array.dtype.kind in "iuf" and ((least <= array) & (array <= most)).all()):
        raise ValueError(f"{what} must be {'a full list of numbers' if shape else 'a number'} in [{least:g}, {most:g}]")
    return array.astype(np.float64)


def number(what: str, given: Any, least: float = 0.0, most: float = LARGEST) -> float:
    """Return a number, which may be written as text, and with a unit if it is a length in metres."""
    for unit, metres in _METRES.items():
        if isinstance(given, str) and (text := re.fullmatch(rf"(?i)([-+.\de]+) *({unit})", given.strip())):
            given = float(text[1]) * metres
    return float(numbers(what, given, (), least, most))


def _is_area(document: dict[str, Any]) -> bool:
    """Return whether a result is about shapes themselves, which its targets only show."""
    return "ground" in document.get("witness", {}) or bool(document.get("area", {}).get("is_question"))


def lacking(document: dict[str, Any]) -> list[str]:
    """Return the inputs that a document names and does not hold."""
    settings, witness = document["settings"], document.get("witness", {})
    named = {*settings, *document.get("limits", ()), *witness.get("left_out", ())}
    needs = {name: name in named for name in ("terrain", "keep_out", "sites")}
    needs |= {"allowed": bool(named & {"allowed", "min_depth", "max_depth"}), "extent": "grid" in witness}
    needs["limits"] = "targets" not in settings  # The oldest results only name their files.
    if "gap" not in document:  # An evaluation places nothing, so of these it needs only the land.
        needs = {"terrain": needs["terrain"]}
    needs["tables"] = bool(re.match(r"(msnkit/)?(curve:|sonar:.*\b(loss|aspect)=)", settings["model"]))
    needs["field"] = bool(re.match(r"(msnkit/)?sonar:(.*,)?field=", settings["model"]))
    needs |= {"type_ranges": "rho0" not in settings, "deployed_sources": True, "ground": _is_area(document)}
    held = {*witness, *document.keys() - {"ground", "field"}}
    return [name for name in needs if needs[name] and name not in held]


class Question:
    """Lengths are in the plane's unit. A *point* is a target, or one ping of a track. Kinds are indices of `names`."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.settings, self.witness = settings, witness = document["settings"], document.get("witness", {})
        self.lacking = lacking(document)
        if {"tables", "field", "terrain", "type_ranges", "deployed_sources", "ground"} & {*self.lacking}:
            raise Unchecked(f"Nothing can be scored, as the result does not hold its {', '.join(self.lacking)}.")
        #: With a centre, the plane is in metres along each geodesic from it: the azimuthal equidistant projection.
        self.centre, self.metres = None, witness.get("metres")
        if "lon" in document["targets"][0]:
            self.centre, self.metres = numbers("centre", witness["centre"], (2,), -360, 360), 1.0
        lengths = (number(name, settings.get(name, 0)) for name in ("standoff", "drift", "direct_blast", "separation"))
        self.standoff, self.drift, self.blast, self.separation = lengths
        self.lose = bool(number("lose", settings.get("lose", 0), most=1))
        #: What each heading counts for, (headings, range factors, points); or None if the worst counts.
        self.heading_shares: Floats | None = None
        self._read_sensors(document)
        self._read_targets(document)
        self._read_limits(document)
        #: An area's shapes as drawn, and for each the target whose weight, heading and own range it has.
        self.shapes, self.rows = np.empty(0, dtype=object), np.empty(0, dtype=np.intp)
        if _is_area(document):
            self.shapes, self.rows = self._read_shapes()

    def about(self, points: Floats, rows: Ints) -> "Question":
        """Return the same question about other points, each with the weight, heading and own range of a target."""
        other = copy.copy(self)
        other.points, other.pings = points, np.ones(len(points), dtype=np.intp)
        other.weights, other.factors = self.weights[rows], self.factors[:, rows]
        other.headings = self.headings[..., rows] - self.printed(self.points[rows])[1] + self.printed(points)[1]
        return other

    def facing(self, weights: Any) -> "Question":
        """Return the question with a weighted mean of each target's headings, which is at least their worst (B7)."""
        other, shape = copy.copy(self), (len(self.weights), len(self.factors), len(self.headings))
        given = np.ones(shape) if weights is None else numbers("weights", weights, (shape[0], shape[1] * shape[2]))
        shares = given.reshape(shape).T.repeat(self.pings, axis=-1)
        # Headings with no share are dropped, as far as the arrays' shape allows.
        kept = np.argsort(-shares, axis=0)[: (shares > 0).sum(axis=0).max(initial=1)]
        other.headings = np.take_along_axis(self.headings, kept, 0)
        shares = np.take_along_axis(shares, kept, 0) + 1e-200
        other.heading_shares = shares / shares.sum(axis=0)
        return other

    def placed(self, listed: Any) -> Floats:
        """Return positions (n, 2) in the plane, given as printed: pairs, or objects with x and y, or lon and lat."""
        first, second = ("x", "y") if self.centre is None else ("lon", "lat")
        pairs = [(one[first], one[second]) if isinstance(one, dict) else one for one in listed]
        printed = numbers("positions", pairs or np.empty((0, 2)), (-1, 2), -LARGEST)
        if self.centre is None:
            return printed
        bearing, _, distance = _EARTH.inv(*np.tile(self.centre, (len(printed), 1)).T, *printed.T)
        points = np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * distance[:, None]
        return numbers("projected positions", points, (-1, 2), -LARGEST)

    def printed(self, points: Floats) -> tuple[Floats, Floats]:
        """Return points (n, 2) as they would be printed, and the direction of north at each, clockwise from +y."""
        if self.centre is None:
            return points, np.zeros(len(points))
        outward, (lon, lat) = np.arctan2(*points.T), np.tile(self.centre, (len(points), 1)).T
        lon, lat, home = _EARTH.fwd(lon, lat, np.degrees(outward), np.hypot(*points.T))
        return np.column_stack([lon, lat]), outward - np.radians(home + 180)

    def keeps_off(self, point: Floats, others: Floats, least: float) -> bool:
        """Return whether a point is at least so far from all the others, over the ground."""
        apart = np.hypot(*(others - point).T)
        if self.centre is not None and len(close := others[apart < least * _STRETCH]):
            apart = _EARTH.inv(*self.printed(close)[0].T, *self.printed(np.tile(point, (len(close), 1)))[0].T)[2]
        return bool((apart >= least).all())

    def by_target(self, hazard: Floats) -> Floats:
        """Return (..., targets) for hazards (..., points): a track's pings add up (B7)."""
        if len(self.points) == len(self.pings):
            return hazard
        return np.add.reduceat(hazard, self.pings.cumsum() - self.pings, axis=-1)

    def _read_sensors(self, document: dict[str, Any]) -> None:
        rows = document.get("type_ranges") or [("source", "receiver", self.settings["rho0"])]
        if "type_ranges" in document and self.settings.keys() & {"rho0", "budget", "require"}:
            raise ValueError("buoy types go with no rho0, budget or requirement")
        self.names = sorted({name for row in rows[:1000] for name in row[:2]}, reverse="type_ranges" not in document)
        #: The range of the day of each [transmitting kind, receiving kind]; 0 where they do not pair.
        self.ranges = np.zeros((len(self.names),) * 2)
        for source, receiver, length in rows:
            self.ranges[self.names.index(source), self.names.index(receiver)] = number("rho0", length, 1 / LARGEST)
        self.sends, self.hears, self.scale = self.ranges.max(axis=1) > 0, self.ranges.max(axis=0) > 0, self.ranges.max()
        #: Whether two kinds share a role.
        self.alike = np.outer(self.sends, self.sends) | np.outer(self.hears, self.hears)
        self.deployed, self.deployed_kinds = self._sensors(document, "deployed")
        self.added, self.added_kinds = self._sensors(document, "added")
        #: Every depth that it states for its sensors, or None.
        self.depths = {document.get("sensor_depth")}
        for key in ("deployed_sources", "deployed_receivers", "added_sources", "added_receivers"):
            self.depths |= {one.get("depth_m") for one in document.get(key, [])}
        #: The factor on the range of each deployed receiver's pairs. Sources have 1.
        self.own, listening = np.ones(len(self.deployed)), ~self.sends[self.deployed_kinds]
        if "receiver_ranges" in document:
            self.own[listening] = numbers("ranges", document["receiver_ranges"], (listening.sum(),)) / self.scale

    def _sensors(self, document: dict[str, Any], status: str) -> tuple[Floats, Ints]:
        """Return positions and kinds. A buoy that has both roles is listed under both."""
        sources, receivers = (
            [one | {"kind": self.names.index(one.get("type", role))} for one in document.get(f"{status}_{role}s", [])]
            for role in ("source", "receiver")
        )
        if [one for one in sources if self.hears[one["kind"]]] != [one for one in receivers if self.sends[one["kind"]]]:
            raise Refuted(f"The lists of {status} sources and receivers do not agree with the buoys' types.")
        every = sources + [one for one in receivers if not self.sends[one["kind"]]]
        return self.placed(every), np.array([one["kind"] for one in every], dtype=np.intp)

    def _read_targets(self, document: dict[str, Any]) -> None:
        targets, each = document["targets"], (len(document["targets"]),)
        self.weights = numbers("weights", [target.get("weight", 1) for target in targets], each)
        self.points, self.pings, courses = self.placed(targets), np.ones(each, dtype=np.intp), np.zeros(each)
        if "target_pings" in document:
            tracks = [self.placed(track) for track in document["target_pings"]]
            if not all((track == point).all(axis=1).any() for track, point in zip(tracks, self.points, strict=True)):
                raise Refuted("A track's position is not one of its pings.")
            self.points, self.pings = np.vstack(tracks), np.array([*map(len, tracks)])
            courses = np.concatenate([*map(_courses, tracks)])
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        astray = np.hypot(*(low + high) / 2) > _NEARBY + np.hypot(*(high - low)) / 4
        if self.centre is not None and (astray or np.hypot(*self.points.T).max() > _FARTHEST):
            raise Unchecked("The plane's centre is too far from the targets for its distances to be trusted.")
        written = re.findall(r"[^][, ]+", str(self.settings.get("range_factors", 1)))
        factors = [number("a factor", one) for one in written]
        count, sensors = int(number("headings", self.settings.get("headings", 0))), len(self.deployed) + len(self.added)
        if max(sensors * self.lose, len(self.points) * len(factors) * max(count, 1)) * (sensors + 1) > MOST_ENTRIES:
            raise Unchecked("There are too many targets and sensors for the checker's memory.")
        own = numbers("ranges", document.get("target_ranges", np.full(each, self.scale)), each) / self.scale
        #: What a pair's range of the day is multiplied by, (range factors, points).
        self.factors = np.outer(factors, own.repeat(self.pings))
        #: In radians clockwise from +y, (headings, 1, points). A target counts at the worst of them.
        self.headings, north = courses[None, None], self.printed(self.points)[1]
        if "target_headings" in document:
            stated = numbers("headings", document["target_headings"], each, -LARGEST)
            self.headings = north + np.radians(stated.repeat(self.pings))[None, None]
        elif count:
            self.headings = north + np.arange(count)[:, None, None] * (2 * np.pi / count)
        elif np.isnan(courses).any():  # A track that lies still counts at the worst of 8.
            self.headings = np.where(np.isnan(courses), north + np.arange(8)[:, None, None] * np.pi / 4, courses)

    def _polygons(self, listed: Any) -> Any:
        rings = [[*map(self.placed, polygon)] for polygon in listed]
        polygons = [shapely.make_valid(shapely.Polygon(one[0], one[1:]), method="structure") for one in rings]
        return shapely.union_all([shapely.Polygon(), *(one for one in polygons if one.area)])

    def _read_shapes(self) -> tuple[Any, Ints]:
        """The targets from one shape's row to the next one's show that shape, and so must lie on it."""
        listed = self.witness["ground"]
        shapes, rows = np.empty(len(listed), dtype=object), numbers("rows", [one["row"] for one in listed], (-1,))
        for index, one in enumerate(listed):
            if "lines" in one:
                shapes[index] = shapely.MultiLineString([*map(self.placed, one["lines"])])
            elif "points" in one:
                shapes[index] = shapely.MultiPoint(self.placed(one["points"]))
            else:
                shapes[index] = self._polygons(one["polygons"])
        counts = numbers("the steps of the rows", np.diff(rows, append=len(self.weights)), (-1,), 1).astype(np.intp)
        if counts.sum() != len(self.points) or len(self.points) != len(self.weights):
            raise Refuted("The witness is for another question: some targets show no part of its ground.")
        shapely.prepare(shapes)
        slip = NEGLIGIBLE * self.scale + (self.centre is not None) * _PRINTED
        if not shapely.dwithin(shapes.repeat(counts), shapely.points(self.points), slip).all():
            raise Refuted("The witness is for another question: some targets do not lie on its ground.")
        return shapes, rows.astype(np.intp)

    def _read_limits(self, document: dict[str, Any]) -> None:
        """Read the zones and sites, which must be those that the result records and names."""
        self.zones, self.sites, found = dict[str, Any](), None, {}
        for name in sorted({"allowed", "keep_out", "terrain", "extent"} & {*self.witness}):
            self.zones[name] = zone = self._polygons(self.witness[name])
            found[name] = [zone.area**0.5, *(zone.centroid.coords[0] if zone.area else (0, 0))]
        if "sites" in self.witness:
            self.sites = self.placed(self.witness["sites"])
            found["sites"] = [len(self.sites), *self.sites.mean(axis=0)]
        recorded = document.get("limits", {}) if "gap" in document else found  # An evaluation records none.
        named = {re.sub("(min|max)_depth", "allowed", name) for name in self.settings}
        if "sensor_depth" in document and "terrain" in named:  # Sensors keep to the water that is deep enough.
            named.add("allowed")
        names_its_files = not named.isdisjoint({"targets", "tracks"})
        for name in found.keys() - {"extent"}:  # The extent bears on no bound.
            same = np.allclose(found[name], recorded.get(name, np.nan), rtol=1e-9, atol=1e-5 * found[name][0])
            if not same or (names_its_files and name not in named):
                raise Refuted(f"The witness is for another question: its {name} is not what the result states.")


def _courses(track: Floats) -> Floats:
    """Return the direction from each ping to the next that lies elsewhere. At its end, a track keeps its heading."""
    steps = np.diff(track, axis=0, append=track[-1:])
    moving = np.flatnonzero(steps.any(axis=1))
    if not len(moving):
        return np.full(len(track), np.nan)
    return np.asarray(np.arctan2(*steps[moving.take(np.searchsorted(moving, np.arange(len(track))), mode="clip")].T))
