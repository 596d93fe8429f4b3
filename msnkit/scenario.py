"""The question put to a solver: what to watch, with what, and under which conditions."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from msnkit.basics import conversion, misplaced, validation
from msnkit.basics.area import Area
from msnkit.basics.arrays import Bools, Floats, Ints, frozen
from msnkit.basics.conversion import Points
from msnkit.basics.frame import Frame
from msnkit.basics.ground import Ground, as_array, parts_of
from msnkit.basics.notes import Note, as_notes, warning
from msnkit.basics.terrain import Terrain
from msnkit.errors import InputError, InputWarning, unknown

#: The two kinds of sensor in a scenario without buoy types.
SOURCE, RECEIVER = 0, 1
#: The settings that are a length, and are off at 0.
LENGTHS = ("standoff", "direct_blast", "drift", "separation")
#: The arguments that lie somewhere in the plane.
_LOCATED = ("targets", "tracks", "sources", "receivers", "sensors", "sites", "allowed", "keep_out", "terrain")
#: The headings that stand for all of them on a map.
_ANY_HEADING = 8


@attrs.frozen(eq=False)
class Layout:
    """Sensors of any kind."""

    positions: Floats  # (n, 2)
    kinds: Ints  # (n,), indices into Scenario.kind_names

    def __len__(self) -> int:
        return len(self.kinds)

    def __add__(self, other: "Layout") -> "Layout":
        return Layout(np.vstack([self.positions, other.positions]), np.concatenate([self.kinds, other.kinds]))

    def __getitem__(self, some: slice) -> "Layout":
        return Layout(self.positions[some], self.kinds[some])

    def without(self, index: int) -> "Layout":
        return Layout(np.delete(self.positions, index, axis=0), np.delete(self.kinds, index))


NO_SENSORS = Layout(np.empty((0, 2)), np.empty(0, dtype=np.intp))


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Scenario:
    """Targets and deployed sensors in a plane. All lengths share one unit.

    >>> Scenario(targets=[(0, 0), (3, 1)], receivers=[(1, 1)], rho0=1.0)
    Scenario(2 targets, 0 sources, 1 receivers, rho0=1)

    Positions may also be Shapely points, and tracks lines. Nothing here is projected, so there is an
    `InputWarning` for what seems to be in degrees or in another plane.

    Args:
        targets: the points to watch, (n, 2).
        tracks: in place of `targets`, each one's pings in order, (pings, 2). A track is detected if any ping
            detects it, and its middle ping stands for it in `targets`.
        rho0: the range of the day. It may be left out for a sensor model that sets its own.
        receivers, sources: sensors already in the water, (n, 2) each.
        weights: each target's value; 1 by default. A target of weight 0 counts for nothing.
        allowed, keep_out: Shapely polygons that new sensors must stay inside, and outside.
        standoff: the least distance from a new sensor to any target.
        direct_blast: r_b; a pair misses a target when d_ts + d_tr < d_sr + 2 r_b.
        terrain: land, as Shapely polygons.
        ranges: in place of `rho0`, the range of the day for each (source type, receiver type).
        sensors, sensor_types: with `ranges`, the deployed buoys and their types.
        headings: for a model that uses aspect, each target's in degrees clockwise from north (or +y); or, if they
            are unknown, a whole number of evenly spaced ones at the worst of which each target counts.
        target_ranges, receiver_ranges: an own range for each, which scales its pairs' by its ratio to `rho0`.
        drift: every sensor may be anywhere this close to its position, and each target counts at its worst.
        lose: 1 to count each target without the sensor that it would miss most.
        range_factors: equally likely factors on every range of the day; probabilities are averaged over them.
        sites: the only points where new sensors may go, (n, 2); at most one of each role on a site.
        separation: the least distance from a new sensor to any other of its role.
        target_ids, source_ids, receiver_ids, sensor_ids, site_ids: names for reports.
        area: the shapes or the grid that the targets were made from; `load_scenario` sets it.
        sensor_depth: in metres. Every question sets it from its model's field, whatever it was before.
        frame: how the plane relates to the user's coordinates; `load_scenario` sets it.
        notes: what `load_scenario` assumed or left out while reading.
        inputs: the files it was read from, which `save` refuses to write over.
    """

    targets: Floats
    rho0: float | None
    receivers: Floats
    sources: Floats
    weights: Floats
    _allowed: BaseGeometry | None
    keep_out: BaseGeometry | None
    standoff: float
    direct_blast: float
    terrain: Terrain | None
    ranges: Mapping[tuple[str, str], float] | None
    sensors: Floats
    sensor_types: tuple[str, ...]
    headings: Floats | int | None
    target_ranges: Floats | None
    receiver_ranges: Floats | None
    drift: float
    lose: int
    range_factors: tuple[float, ...] | None
    tracks: tuple[Floats, ...] | None
    sites: Floats | None
    separation: float
    # None stands for numbered ids, so that attrs.evolve can change how many positions there are.
    _target_ids: tuple[str, ...] | None
    _source_ids: tuple[str, ...] | None
    _receiver_ids: tuple[str, ...] | None
    _sensor_ids: tuple[str, ...] | None
    _site_ids: tuple[str, ...] | None
    area: Area | None
    sensor_depth: float | None
    frame: Frame
    notes: tuple[Note, ...]
    inputs: tuple[Path, ...]

    def __init__(
        self,
        *,
        targets: Points | None = None,
        rho0: float | None = None,
        receivers: Points | None = None,
        sources: Points | None = None,
        weights: ArrayLike | None = None,
        allowed: BaseGeometry | None = None,
        keep_out: BaseGeometry | None = None,
        standoff: float = 0.0,
        direct_blast: float = 0.0,
        terrain: BaseGeometry | Terrain | None = None,
        ranges: Mapping[tuple[str, str], float] | None = None,
        sensors: Points | None = None,
        sensor_types: Iterable[str] = (),
        headings: ArrayLike | int | None = None,
        target_ranges: ArrayLike | None = None,
        receiver_ranges: ArrayLike | None = None,
        drift: float = 0.0,
        lose: int = 0,
        range_factors: Iterable[float] | None = None,
        tracks: Iterable[Points] | BaseGeometry | None = None,
        sites: Points | None = None,
        separation: float = 0.0,
        target_ids: Iterable[Any] | None = None,
        source_ids: Iterable[Any] | None = None,
        receiver_ids: Iterable[Any] | None = None,
        sensor_ids: Iterable[Any] | None = None,
        site_ids: Iterable[Any] | None = None,
        area: Area | None = None,
        sensor_depth: float | None = None,
        frame: Frame | None = None,
        notes: Iterable[str] = (),
        inputs: Iterable[Path] = (),
    ) -> None:
        arguments = dict(locals())
        if weights is None and "weight" in getattr(targets, "columns", ()):
            warnings.warn("The column weight of `targets` is not used. Give it as weights.", InputWarning, stacklevel=2)
        values: dict[str, Any] = {"tracks": None if tracks is None else conversion.tracks_of(tracks)}
        if tracks is not None:
            targets = conversion.middles_of(values["tracks"], targets)
        for name, points, ids in (
            ("target", targets, target_ids),
            ("source", sources, source_ids),
            ("receiver", receivers, receiver_ids),
            ("sensor", sensors, sensor_ids),
            ("site", sites, site_ids),
        ):
            values[f"{name}s"] = array = validation.positions(f"{name}s", points)
            given = None if ids is None else validation.labels(f"{name}_ids", ids, len(array), "")
            values[f"{name}_ids"] = given or None
        if not len(values["targets"]):
            raise InputError("There are no targets. Give at least one point to watch.")
        if sites is None:
            values["sites"] = None
        elif not len(values["sites"]):
            raise InputError("`sites` lists no point, so there is nowhere for a new sensor to go.")
        if validation.count("`lose`", lose) > 1:
            raise InputError(
                f"`lose` may be 0 or 1, not {lose}: plans for the loss of several sensors are not supported."
            )
        if terrain is not None and not isinstance(terrain, Terrain):
            terrain = Terrain(land=conversion.polygons_of("terrain", terrain))
        values |= {name: validation.length(name, arguments[name]) for name in LENGTHS}
        self.__attrs_init__(
            **values,
            rho0=None if rho0 is None else validation.length("rho0", rho0, positive=True),
            weights=validation.weights(weights, len(values["targets"])),
            allowed=None if allowed is None else conversion.polygons_of("allowed", allowed),
            keep_out=None if keep_out is None else conversion.polygons_of("keep_out", keep_out),
            terrain=terrain,
            ranges=None if ranges is None else conversion.ranges_of(ranges),
            sensor_types=validation.labels("sensor_types", sensor_types, len(values["sensors"]), ""),
            headings=conversion.headings_of(headings, len(values["targets"])),
            target_ranges=conversion.own_ranges_of("target_ranges", target_ranges, len(values["targets"])),
            receiver_ranges=conversion.own_ranges_of("receiver_ranges", receiver_ranges, len(values["receivers"])),
            lose=int(lose),
            range_factors=None if range_factors is None else conversion.factors_of(range_factors),
            area=area if area is not None and np.array_equal(area.targets, values["targets"]) else None,
            sensor_depth=None if sensor_depth is None else validation.number("sensor_depth", sensor_depth),
            frame=frame or Frame(),
            notes=as_notes(notes),
            inputs=tuple(inputs),
        )
        self._check_types()
        located = {name: value for name, value in arguments.items() if name in _LOCATED}
        for doubt in misplaced.doubts(located, self.points, self.scale, frame):
            if warning(doubt) not in self.notes:
                warnings.warn(doubt, InputWarning, stacklevel=2)
                object.__setattr__(self, "notes", (*self.notes, warning(doubt)))

    def _check_types(self) -> None:
        if self.rho0 is not None and self.ranges is not None:
            raise InputError(
                "Give either rho0, the range of the day, or ranges, one for each pair of buoy types; not both."
            )
        if self.rho0 is None and (self.target_ranges is not None or self.receiver_ranges is not None):
            raise InputError("An own range counts by its ratio to `rho0`, so give that too, and no `ranges`.")
        if self.ranges is None and len(self.sensors):
            raise InputError("Sensors with types need ranges for their pairs (`ranges`) in place of `rho0`.")
        if self.ranges is not None and (len(self.sources) or len(self.receivers)):
            raise InputError(
                "With ranges for buoy types, list deployed buoys as sensors with a type (`sensors`), "
                "not as sources and receivers."
            )
        for name in self.sensor_types:
            self.kind(name)

    def __repr__(self) -> str:
        if self.ranges is not None:
            return f"Scenario({len(self.targets)} targets, {len(self.sensors)} buoys, mixed types)"
        return (
            f"Scenario({len(self.targets)} targets, {len(self.sources)} sources, "
            f"{len(self.receivers)} receivers, rho0={self.rho0 and format(self.rho0, 'g')})"
        )

    def settings(self) -> dict[str, Any]:
        """Return those of its own settings that a result records, as a settings file would give them."""
        unit = "m" if self.frame.geographic else None
        lengths = {name: getattr(self, name) for name in ("rho0", *LENGTHS)}
        settings = {name: f"{length!r}{unit}" if unit else length for name, length in lengths.items() if length}
        if isinstance(self.headings, int):
            settings["headings"] = self.headings
        if self.lose:
            settings["lose"] = self.lose
        if self.range_factors is not None:
            settings["range_factors"] = ",".join(map(repr, self.range_factors))
        return settings

    @property
    def deep_water(self) -> BaseGeometry | None:
        """The water that is deep enough for `sensor_depth`. None without that, or without a grid as terrain."""
        if self.sensor_depth is None or self.terrain is None or self.terrain.water is None:
            return None
        return self.terrain.water(self.sensor_depth)

    @cached_property
    def allowed(self) -> BaseGeometry | None:
        """The polygons that were given for new sensors to stay inside, as far as they are `deep_water`."""
        if self.deep_water is None:
            return self._allowed
        return self.deep_water if self._allowed is None else parts_of(self.deep_water & self._allowed, 2)

    @cached_property
    def points(self) -> Floats:
        """Every place at which a target may be heard, (n, 2)."""
        return self.targets if self.tracks is None else frozen(np.vstack(self.tracks))

    @cached_property
    def starts(self) -> Ints | None:
        """Each target's first row in `points`, and then their number. None if each target is one point."""
        return None if self.tracks is None else np.cumsum([0, *map(len, self.tracks)])

    def watching(self, points: Floats, like: Ints | None = None) -> "Scenario":
        """Return the same sea and sensors with targets elsewhere.

        Each has the heading and own range of the target that it is `like`; or else is ordinary, on an unknown heading.
        """
        own: dict[str, Any] = dict.fromkeys(("tracks", "weights", "target_ids", "target_ranges", "area"))
        own["headings"] = self.headings if isinstance(self.headings, int) else _ANY_HEADING
        for name in ("headings", "target_ranges"):
            if like is not None and isinstance(values := getattr(self, name), np.ndarray):
                own[name] = values[like]
        return attrs.evolve(self, targets=points, **own)

    @cached_property
    def target_ids(self) -> tuple[str, ...]:
        return self._target_ids or validation.labels("", None, len(self.targets), "T")

    @cached_property
    def site_ids(self) -> tuple[str, ...]:
        return self._site_ids or validation.labels("", None, 0 if self.sites is None else len(self.sites), "site ")

    @cached_property
    def deployed_ids(self) -> tuple[str, ...]:
        """The ids of `deployed`."""
        return (
            (self._source_ids or validation.labels("", None, len(self.sources), "S"))
            + (self._receiver_ids or validation.labels("", None, len(self.receivers), "R"))
            + (self._sensor_ids or validation.labels("", None, len(self.sensors), "B"))
        )

    @cached_property
    def kind_names(self) -> tuple[str, ...]:
        """The buoy types, or the two plain kinds."""
        if self.ranges is None:
            return ("source", "receiver")
        return tuple(sorted({name for pair in self.ranges for name in pair}))

    def kind(self, name: str) -> int:
        """Return the index of a buoy type."""
        if name not in self.kind_names:
            raise unknown("buoy type", name, self.kind_names)
        return self.kind_names.index(name)

    @cached_property
    def pair_ranges(self) -> Floats:
        """The range of the day as [transmitting kind, receiving kind]; 0 where they do not work together."""
        table = np.zeros((len(self.kind_names),) * 2)
        for (source, receiver), rho0 in (self.ranges or {("source", "receiver"): self.rho0 or 0.0}).items():
            table[self.kind(source), self.kind(receiver)] = rho0
        return frozen(table)

    @cached_property
    def transmits(self) -> Bools:
        """Whether each kind of sensor transmits."""
        return np.array([True, False]) if self.ranges is None else np.asarray(self.pair_ranges.any(axis=1))

    @cached_property
    def receives(self) -> Bools:
        """Whether each kind of sensor receives."""
        return np.array([False, True]) if self.ranges is None else np.asarray(self.pair_ranges.any(axis=0))

    @cached_property
    def scale(self) -> float:
        """The longest range of the day: the length that the solvers work in units of."""
        return float(self.pair_ranges.max())

    @cached_property
    def shortest_range(self) -> float:
        """The shortest range of the day of any pair."""
        return float(self.pair_ranges[self.pair_ranges > 0].min())

    @cached_property
    def deployed(self) -> Layout:
        """Every sensor already in the water."""
        kinds = [SOURCE] * len(self.sources) + [RECEIVER] * len(self.receivers)
        kinds += [self.kind(name) for name in self.sensor_types]
        return Layout(np.vstack([self.sources, self.receivers, self.sensors]), np.array(kinds, dtype=np.intp))

    @property
    def is_area(self) -> bool:
        """Whether its targets only stand for shapes or a grid, so that their own ids say nothing."""
        return self.area is not None and self.area.is_all

    @property
    def is_continuous(self) -> bool:
        """Whether the question is about `ground` itself, so that the targets are only some points of it."""
        return self.area is not None and self.area.is_question

    @cached_property
    def ground(self) -> Ground | None:
        """The shapes that the targets were made from, less land and those of no weight; or None if nothing is left."""
        if self.area is None:
            return None
        shapes, rows, unit = as_array([*self.area.shapes()]), self.area.rows, (self.frame.metres or 1e3) / 1e3
        ground = Ground(shapes=shapes, rows=rows, weights=self.weights[rows], unit=unit)
        ground = ground.only((ground.weights > 0) & (ground.sizes > 0))
        if self.terrain is not None:
            ground = ground.without(self.terrain.land)
        return ground if len(ground.shapes) else None

    @property
    def obstructed(self) -> bool:
        """Whether direct blast or land can blind a pair."""
        return self.direct_blast > 0 or self.terrain is not None

    @property
    def restricted(self) -> bool:
        """Whether there is anywhere that a new sensor may not go."""
        return self.standoff > 0 or any(z is not None for z in (self.allowed, self.keep_out, self.terrain, self.sites))
