"""Where a field's stations are, and the seabed along each bearing from them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files import areas, inputs, tracks, zones
from msnkit.files.coordinates import units
from msnkit.files.coordinates.projection import earth
from msnkit.files.features import Features, Reading
from msnkit.files.grids.grid import Grid
from msnkit.files.loading import load_scenario
from msnkit.files.settings.table import SETTINGS
from msnkit.propagating import PLACES

#: The default spacing is `max_range` divided by this, so that a shoal that shadows one station is near the next.
_SPACINGS = 4
#: How many times the seabed is sampled in a cell; and the most times between two ranges of the field.
_IN_A_CELL, _IN_A_STEP = 4, 16


@attrs.frozen(eq=False)
class Stations:
    ids: list[str]
    #: In the user's coordinates, (n, 2).
    positions: Floats
    grid: Grid
    #: The length of the plane's unit, and the greatest range, in metres.
    metres: float
    max_range: float
    inputs: list[Path]

    def cells_of(self, positions: Floats) -> Floats:
        """Return the user's coordinates (n, 2) as cells. One that the grid's system cannot hold is off it."""
        return np.nan_to_num(self.grid.to_cells(positions), nan=-1)

    def sounded(self, cells: Floats) -> tuple[Floats, Bools]:
        """Return the depth at some places, and which are off the grid, where the depth at its edge is held.

        It is bilinear between the cells' centres, with land at depth 0; and 0 all over a cell of land.
        """
        depth = self.grid.depth[::-1].T
        last = np.array(depth.shape) - 1

        def at(places: Floats) -> Floats:
            return np.asarray(np.nan_to_num(depth[tuple(np.clip(places, 0, last).astype(np.intp).T)]))

        low, share = np.divmod(cells - 0.5, 1)
        corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        between = sum(at(low + corner) * np.abs(1 - corner - share).prod(axis=1) for corner in corners)
        return np.where(at(cells) > 0, between, 0.0), ((cells < 0) | (cells > last + 1)).any(axis=1)

    def seabed(self, station: int, bearing: float, ranges: Floats) -> tuple[Floats, bool]:
        """Return rows of range and depth along a geodesic as far as the first land, and whether they leave the grid."""
        start = np.tile(self.positions[station], (len(ranges), 1))
        if self.grid.geographic:
            path = np.column_stack(earth().fwd(start[:, 0], start[:, 1], np.full(len(ranges), bearing), ranges)[:2])
        else:
            path = start + np.outer(ranges / self.metres, (np.sin(np.radians(bearing)), np.cos(np.radians(bearing))))
        cells = self.cells_of(path)
        parts = min(math.ceil(_IN_A_CELL * np.abs(np.diff(cells, axis=0)).max()), _IN_A_STEP)
        along = np.interp(np.arange((len(ranges) - 1) * parts + 1) / parts, np.arange(len(ranges)), ranges)
        depths, off = self.sounded(np.column_stack([np.interp(along, ranges, axis) for axis in cells.T]))
        wet = np.logical_and.accumulate(depths > 0)
        return np.column_stack([along, depths])[wet], bool(off[wet].any())


def find_stations(settings: Mapping[str, Any], max_range: str | float, depth: float, notes: list[str]) -> Stations:
    """Read the targets and the grid, and return the stations at which a target can be `depth` down."""
    for key in settings:
        if key not in SETTINGS or (SETTINGS[key].of_file or key) not in PLACES.split():
            raise InputError(f"propagate has no argument {key!r}.")
    options = {key: value for key, value in settings.items() if SETTINGS[key].of_file}
    files, gridded = inputs.files_named(settings, options)
    if "terrain" not in files:
        raise InputError("A field needs the depths of the sea. Name their grid with `terrain`.")
    [terrain] = files["terrain"]
    size, unit = units.split("`max_range`", max_range)
    spacing = settings.get("spacing", f"{size / _SPACINGS:g}{unit}")
    arguments = {**settings, "spacing": None if "ping_interval" in settings else spacing}
    if not gridded:  # Outlining the land is slow, and here it is not needed.
        arguments = {key: value for key, value in arguments.items() if not key.startswith("terrain")}
    try:
        scenario = load_scenario(**arguments, rho0=max_range)
    except InputError as error:
        raise InputError(str(error).replace("`rho0`", "`max_range`")) from error
    frame, points, ids = scenario.frame, scenario.points, list(scenario.target_ids)
    notes += [note for note in scenario.notes if note.kind != tracks.LISTED]
    if scenario.tracks is not None:
        points = _thinned(points, units.to_plane("`spacing`", spacing, frame.geographic))
        ids = [str(number + 1) for number in range(len(points))]
    is_sampled = any(note.kind == areas.SAMPLED for note in scenario.notes)
    is_made = is_sampled or scenario.tracks is not None or scenario.area is not None
    if is_made and "spacing" not in settings:
        notes.append(f"Stations are about {spacing} apart, a quarter of `max_range`. For others, give `spacing`.")
    if frame.metres is None:
        notes.append("The positions are plain x and y with no unit, and are taken to be metres.")
    positions, metres, reach = frame.to_user(points), frame.metres or 1.0, scenario.scale
    crs = settings.get("crs") and str(settings["crs"])
    reading = Reading(
        role="terrain", crs=crs, geographic=frame.geographic, near=positions, depths=settings.get("depths")
    )
    grid = zones.read_bottom(terrain, reading, np.empty((0, 2)), reach, notes)
    if isinstance(grid, Features):
        raise InputError(f"{terrain.path} has no depths. For a field, `terrain` must be an elevation grid.")
    stations = Stations(ids, positions, grid, metres, reach * metres, [*scenario.inputs, terrain.path])
    return _afloat(stations, depth, is_made or bool(settings.get("skip_invalid")), notes)


def _thinned(pings: Floats, spacing: float) -> Floats:
    """Return some of the pings, such that each is as near to one of them as it would be to a lattice's points."""
    from scipy.spatial import KDTree

    tree, served, kept = KDTree(pings), np.zeros(len(pings), dtype=bool), []
    for row in range(len(pings)):
        if not served[row]:
            served[tree.query_ball_point(pings[row], spacing / math.sqrt(2))] = True
            kept.append(row)
    return pings[kept]


def _afloat(stations: Stations, depth: float, may_skip: bool, notes: list[str]) -> Stations:
    """Return the stations in water that is deep enough. Any other is refused, unless it `may_skip`."""
    water, off = stations.sounded(stations.cells_of(stations.positions))
    faults = {"off the grid": off, "on land": water == 0, f"in water no deeper than {depth:g} m": water <= depth}
    kept, grid = np.ones(len(water), dtype=bool), stations.grid.path.name
    for where, faulty in faults.items():
        if (rows := np.flatnonzero(faulty & kept)).size:
            kept &= ~faulty
            count, first = counted(len(rows), "station"), stations.ids[rows[0]]
            fault = f"By {grid}, there would be {count} {where}, such as {first!r}."
            if not kept.any() or not may_skip:
                advice = "Leave such out with `skip_invalid=True`, or check" if kept.any() else "None is left. Check"
                raise InputError(f"{fault} {advice} the positions, `terrain` and `target_depth`.")
            notes.append(f"{fault} Left out: a target there will take the loss of the nearest other.")
    ids = [stations.ids[row] for row in np.flatnonzero(kept)]
    return attrs.evolve(stations, ids=ids, positions=stations.positions[kept])
