"""What a map shows, whether a scenario is solved or not, and the windows through which it is seen."""

from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
import shapely
from matplotlib.colors import to_rgba
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.prose import counted
from msnkit.basics.terrain import Terrain
from msnkit.detection.laws.choose import in_unit
from msnkit.detection.places import field_of, stations_in
from msnkit.geometry.plane import box_around, centers, diagonal, grown, longest_edges
from msnkit.results import summary
from msnkit.results.area import names_of, patches_of
from msnkit.results.exchange import own_targets
from msnkit.results.listed_area import cells_at
from msnkit.results.parts import Sensor, deployed_in
from msnkit.results.records import Evaluation, surface_of
from msnkit.results.sensitivity import TOGETHER
from msnkit.results.surface import Surface, joined
from msnkit.scenario import Scenario
from msnkit.views import canvas, palette
from msnkit.views.labels import shortened

#: Up to this many targets each get a full mark, and close-ups where those overlap. More are drawn as small dots.
FEW_TARGETS = 300
#: As shares of the window's longer side: marks this close overlap, and those that close are of one group.
_OVERLAP, _NEIGHBOURS = 0.013, 0.02
#: A wider close-up shows little more than the main map.
_WIDEST_CLOSE_UP = 0.3
#: A close-up is this many times as wide as its group, which leaves room for labels.
_ROOM = 1.9
MOST_CLOSE_UPS = 4
#: In ranges of the day: how far round some sensors an area's close-up reaches.
_PATCH = 1.5
#: More of an area's polygons and lines than this are not named on its map.
_NAMED_SHAPES = 12
#: More stand-off circles than this are slow to join, and too small to see.
_MOST_DISCS = 5000


@attrs.frozen(eq=False, slots=False)
class Subject:
    """A scenario or a result, with what its maps and its report have in common."""

    scenario: Scenario
    #: None before it is solved.
    result: Evaluation | None = None
    #: False for a stored result whose scenario and model are only stand-ins.
    can_score: bool = True
    #: A `window` that stays as it is, whatever the layout.
    fixed_window: Floats | None = None

    @cached_property
    def sensors(self) -> tuple[Sensor, ...]:
        return deployed_in(self.scenario) if self.result is None else self.result.sensors

    @cached_property
    def positions(self) -> Floats:
        """The positions (n, 2) of `sensors` in the plane."""
        return (self.scenario.deployed if self.result is None else self.result.layout).positions

    @property
    def new(self) -> Floats:
        return self.positions[: len(self.positions) - len(self.scenario.deployed)]

    @cached_property
    def anchors(self) -> Floats:
        """Where each target is labelled, (targets, 2). For a track that is its first ping."""
        scenario = self.scenario
        return scenario.targets if scenario.starts is None else scenario.points[scenario.starts[:-1]]

    @cached_property
    def listed(self) -> Bools:
        """Whether each target has a mark and a name of its own. The samples of an area have none."""
        return np.isin(np.arange(len(self.scenario.targets)), own_targets(self.scenario))

    @cached_property
    def stations(self) -> Floats | None:
        """The stations (n, 2) of the model's field, but for those under a target's mark. None without a field."""
        scenario = self.scenario
        if not (field := self.result and field_of(in_unit(self.result.model, scenario.frame))):
            return None
        stations = stations_in(field, scenario.frame)
        apart: Floats = KDTree(self.anchors[self.listed]).query(stations)[0]
        return stations[apart > TOGETHER * scenario.scale]

    @cached_property
    def surface(self) -> Surface | None:
        result, scenario = self.result, self.scenario
        if result is None or not (scenario.is_area and scenario.ground):
            return None
        if self.can_score:
            return surface_of(result)
        kept = scenario.weights > 0
        cells = cells_at(scenario.ground, scenario.targets[kept], result.probabilities[kept])
        return Surface(scenario.ground, cells, result.level)

    @cached_property
    def bands(self) -> list[tuple[float, float, BaseGeometry, str]]:
        """The lowest and highest probability, the shape and the colour of each band. Only polygons have any."""
        if self.surface is None or "Area watched" not in self.watched:
            return []
        return [(*band, palette.band_colour(band[0], self.surface.level)) for band in self.surface.bands]

    @cached_property
    def watched(self) -> dict[str, BaseGeometry]:
        """The outlines of an area's polygons, its lines, and their protected parts, by name."""
        if not (self.scenario.is_area and (ground := self.scenario.ground)):
            return {}
        outlines = shapely.get_rings(shapely.get_parts(ground.shapes))
        layers: dict[str, BaseGeometry] = {"Area watched": shapely.MultiLineString([*outlines])}
        layers["Line watched"] = joined(ground.shapes, 1)
        if self.surface:
            lines, protected = layers.pop("Line watched"), self.surface.protected
            layers["Protected area"], layers["Protected line"] = joined(protected, 2), joined(protected, 1)
            if layers["Protected line"].length < lines.length * (1 - 1e-9):
                layers["Unprotected line"] = lines  # The protected stretches lie over it.
        return {name: shape for name, shape in layers.items() if shape}

    @property
    def shape_names(self) -> list[tuple[str, Floats]]:
        """A label and a place for each polygon and line, if they are several and few."""
        ground = self.scenario.ground
        if not (ground and self.watched and 1 < np.count_nonzero(ground.dimensions) <= _NAMED_SHAPES):
            return []
        places = shapely.get_coordinates(shapely.point_on_surface(ground.shapes))
        names = [shortened(name) for name in names_of(self.scenario)]
        if np.ptp(ground.weights):
            names = [f"{name}, weight {weight:g}" for name, weight in zip(names, ground.weights, strict=True)]
        return [(names[index], places[index]) for index in np.flatnonzero(ground.dimensions)]

    @cached_property
    def missed(self) -> Bools:
        """Whether each target is listed, has a weight and is not protected."""
        if self.result is None:
            return np.zeros(len(self.scenario.targets), dtype=bool)
        return np.asarray(~self.result.protected & (self.scenario.weights > 0) & self.listed)

    @cached_property
    def worst_first(self) -> Ints:
        """The listed targets' rows by rising probability, with those of no weight last."""
        probabilities = np.zeros(len(self.missed)) if self.result is None else self.result.probabilities
        order = np.lexsort((-self.scenario.weights, probabilities, self.scenario.weights == 0))
        return order[self.listed[order]]

    @cached_property
    def colours(self) -> Floats:
        """Each target's colour as RGBA, (targets, 4)."""
        result, colours = self.result, np.tile(to_rgba(palette.INK), (len(self.missed), 1))
        if result is not None:
            colours = palette.colours_of(result.probabilities, result.protected, result.level)
        colours[self.scenario.weights == 0] = to_rgba(palette.UNWEIGHTED)
        return colours

    @property
    def tally(self) -> str:
        """The outcome in words, such as "21 of 30 targets protected"."""
        if self.result and self.scenario.is_area and self.result.area:
            return f"{self.result.area.tally(self.scenario)} protected"
        watched = int((self.scenario.weights > 0).sum())
        return f"{watched - int(self.missed.sum()):,} of {counted(watched, summary.noun_for(self.scenario))} protected"

    @property
    def covered_thing(self) -> str:
        """What coverage is the probability of detecting, in words."""
        scenario = self.scenario
        if scenario.target_ranges is not None:
            return "a target of the usual range"
        thing = "a target" if scenario.tracks is None else "one ping"
        return thing if scenario.headings is None else f"{thing} at its worst heading"

    @property
    def has_threshold(self) -> bool:
        """Whether a contour of coverage divides the targets. It does not if they move, or have their own ranges."""
        return self.scenario.tracks is None and self.scenario.target_ranges is None

    @cached_property
    def stacks(self) -> list[Ints]:
        """The rows of each group of sensors that share a position."""
        groups = _groups(self.positions, TOGETHER * self.scenario.scale)
        return [group for group in groups if len(group) > 1]

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a target to the next."""
        points = np.unique(self.scenario.targets, axis=0)
        if len(points) < 2:
            return diagonal(self.window)
        return float(np.median(KDTree(points).query(points[:: len(points) // 1000 + 1], k=2)[0][:, 1]))

    @cached_property
    def window(self) -> Floats:
        """The main map's box. It holds the targets, the new sensors, and the deployed ones and sites nearby."""
        if self.fixed_window is not None:
            return self.fixed_window
        scenario = self.scenario
        points = np.vstack([scenario.points, self.new, shapely.get_coordinates([*self.watched.values()])])
        others = scenario.deployed.positions
        if scenario.sites is not None:
            others = np.vstack([others, scenario.sites])
        least = 2 * scenario.scale or diagonal(box_around(np.vstack([points, others]))) or 1.0
        core = canvas.window_around(points, least)
        points = np.vstack([points, others[canvas.in_view(others, grown(core, diagonal(core) / 2))]])
        window = canvas.window_around(points, least)
        return window if scenario.terrain is None else _on_the_water(window, scenario.terrain, points)

    @cached_property
    def areas(self) -> dict[str, BaseGeometry]:
        """Land and zones, by name. One that is the outside of something reaches well past the window."""
        scenario, terrain = self.scenario, self.scenario.terrain
        view = shapely.box(*grown(self.window, 2 * diagonal(self.window)))
        water, given = scenario.deep_water, attrs.evolve(scenario, sensor_depth=None).allowed
        areas = {
            "Land": terrain and terrain.land,
            "Off the grid": terrain and terrain.extent and view - terrain.extent,
            "Keep out": scenario.keep_out,
            "Not allowed": given and view - given,
        }
        if terrain and terrain.extent and water is not None:
            areas["Too shallow"] = terrain.extent - terrain.land - water
        if scenario.standoff and scenario.area and scenario.is_continuous:
            areas["Stand-off"] = shapely.union_all(scenario.area.shapes()).buffer(scenario.standoff)
        elif scenario.standoff and len(scenario.points) <= _MOST_DISCS:
            sides = 32 if len(scenario.points) <= FEW_TARGETS else 8  # In a quarter circle. Many discs are each small.
            discs = shapely.buffer(shapely.points(scenario.points), scenario.standoff, quad_segs=sides)
            areas["Stand-off"] = shapely.union_all(discs)
        return {name: shape for name, shape in areas.items() if shape}

    def round_the_new_sensor(self) -> Floats:
        """Return a square window on the first new sensor, wide enough for its stand-off and drift."""
        half = max(self.scenario.scale / 3, 2.5 * self.scenario.standoff, 1.5 * self.scenario.drift)
        return canvas.box_at(self.new[0], min(half, (self.window[2:] - self.window[:2]).min() / 8))

    @cached_property
    def close_ups(self) -> list[Floats]:
        """Square windows on the largest groups of targets whose marks overlap, or of sensors in a vast area."""
        side = float(longest_edges(self.window))
        windows = self._round_sensors(side) if self.scenario.is_area else self._round_targets(side)
        return [window for window in windows if window[2] - window[0] < _WIDEST_CLOSE_UP * side][:MOST_CLOSE_UPS]

    def _round_sensors(self, side: float) -> Iterator[Floats]:
        reach = _PATCH * self.scenario.scale
        if self.bands and self.scenario.scale < _OVERLAP * side:
            for group in sorted(_groups(self.positions, 2 * reach), key=len, reverse=True):
                box = grown(box_around(self.positions[group]), reach)
                yield canvas.box_at(centers(box), longest_edges(box) / 2)

    def _round_targets(self, side: float) -> Iterator[Floats]:
        scenario = self.scenario
        if scenario.tracks is not None or len(scenario.targets) > FEW_TARGETS:
            return
        points = np.vstack([scenario.targets, self.new])
        for group in sorted(_groups(points, _NEIGHBOURS * side), key=len, reverse=True):
            box, targets = box_around(points[group]), points[group[group < len(scenario.targets)]]
            width = _ROOM * float(longest_edges(box))
            window = canvas.box_at(centers(box), width / 2)
            # One target shows on top of its sensors, and nothing parts marks that share a position.
            overlap = (pdist(targets) < _OVERLAP * side).any() and width > _ROOM * TOGETHER * scenario.scale
            # A row of a grid is no group: its window holds the other rows too.
            stands_apart = canvas.in_view(scenario.targets, window).sum() < 2 * len(targets)
            if overlap and stands_apart:
                yield window


def _on_the_water(window: Floats, terrain: Terrain, points: Floats) -> Floats:
    """Return the window cut down to the points and the water, with a margin of land and of what is off the grid."""

    def within(shape: BaseGeometry) -> Floats:
        return box_around(np.vstack([shapely.get_coordinates(shape), points]))

    view = shapely.box(*window)
    boxes = [window, canvas.window_around(within((view & (terrain.extent or view)) - terrain.land).reshape(2, 2), 0)]
    if terrain.extent is not None:
        known = within(terrain.extent)
        boxes.append(grown(known, _OVERLAP * diagonal(known) / 2))
    cut = np.append(np.max(boxes, axis=0)[:2], np.min(boxes, axis=0)[2:])
    return cut if (cut[:2] < cut[2:]).all() else window  # A lone point on land leaves nothing.


def _groups(points: Floats, apart: float) -> list[Ints]:
    """Return the rows of each group of points that are linked by steps no longer than `apart`."""
    labels = patches_of(points, apart)
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]) if len(points) else []
