"""Zones and land, from their files to the plane."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.basics.terrain import Terrain
from msnkit.errors import InputError
from msnkit.files import areas, limits
from msnkit.files.coordinates import plausibility, systems
from msnkit.files.features import (
    Features,
    InputFile,
    Reading,
)
from msnkit.files.grids import windows
from msnkit.files.grids.grid import Grid
from msnkit.files.grids.raster import Raster
from msnkit.files.moorings import Depths
from msnkit.files.reading import read, read_features
from msnkit.scenario import Scenario

#: In metres: a margin that takes in any grid.
_ROUND_THE_EARTH = 4e7


class ReadWhole(InputFile):
    """A file that a result with no witness names. Its `limits` are of the whole of a grid, however wide that is."""


def zone_arguments(
    files: Mapping[str, list[InputFile]],
    reading: Reading,
    frame: Frame,
    depths: Depths | None,
    sensors: Floats,
    scale: float | None,
    notes: list[str],
) -> dict[str, Any]:
    """Return the arguments of `Scenario` for zones and land. `sensors` and `scale` are as for `read_bottom`."""
    arguments: dict[str, Any] = {}
    for role in ("keep_out", "allowed"):
        if role in files:
            own = attrs.evolve(reading, role=role)
            polygons = [_polygons(read_features(file, own), own, frame, notes) for file in files[role]]
            arguments[role] = shapely.union_all(polygons)
    bottom = None
    if "terrain" in files:
        own = attrs.evolve(reading, role="terrain")
        bottom = read_bottom(files["terrain"][0], own, sensors, scale, notes)
        if isinstance(bottom, Grid):
            arguments["terrain"] = bottom.terrain(frame)
        else:
            arguments["terrain"] = Terrain(land=_polygons(bottom, own, frame, notes))
    if depths is not None:
        if not isinstance(bottom, Grid) and "targets" in files:
            bottom = read_bottom(files["targets"][0], attrs.evolve(reading, role="targets"), sensors, scale, notes)
        if not isinstance(bottom, Grid):
            raise InputError(f"A limit on depth ({depths}) needs a grid of the bottom, as `terrain` or as `targets`.")
        arguments["allowed"] = depths.area(bottom, frame, arguments.get("allowed"), notes)
    return arguments


def read_bottom(
    file: InputFile, reading: Reading, sensors: Floats, scale: float | None, notes: list[str]
) -> Grid | Features:
    """Return a file's grid of the bottom, or else its features.

    `sensors`, in the user's coordinates, and the range of the day `scale` say how much of a large grid matters.
    """
    found = read(file, reading)
    if isinstance(found, Features):
        return found
    plausibility.check_alike(found.path, found.geographic, reading.geographic)
    if isinstance(file, ReadWhole) and found.is_wide and _fits_the_plane(found, reading):
        grid = attrs.evolve(windows.for_terrain(found, reading, sensors, _ROUND_THE_EARTH), is_wide=False)
    else:
        grid = windows.for_terrain(found, reading, sensors, scale)
    notes += [note for note in grid.notes if note not in notes]
    return grid


def _fits_the_plane(raster: Raster, reading: Reading) -> bool:
    """Return whether all of a grid can be loaded and projected: it must not hold the point opposite the targets."""
    assert reading.near is not None
    lon, lat = reading.near[0]
    [offset] = systems.convert(np.array([(lon + 180, -lat)]), systems.WGS84, raster.system) - raster.corner
    if systems.is_degrees(raster.system):
        offset[0] %= 360
    holds_opposite = ((offset >= 0) & (offset <= raster.cell * (raster.columns, raster.rows))).all()
    return raster.rows * raster.columns <= limits.MOST_POINTS and not holds_opposite


def _polygons(features: Features, reading: Reading, frame: Frame, notes: list[str]) -> BaseGeometry:
    plausibility.check_alike(features.path, features.geographic, reading.geographic)
    zone = areas.zone_in(frame, areas.polygons_of(features, reading.role))
    notes += features.notes
    notes.append(f"{features.path.name}: {counted(len(features), 'polygon')} for `{reading.role}`.")
    plausibility.check_zone(features, zone, reading.near, notes)
    return zone


def land_warnings(scenario: Scenario) -> list[str]:
    terrain = scenario.terrain
    if terrain is None:
        return []
    notes: list[str] = []
    watched = "target" if scenario.tracks is None else "ping"
    groups = {f"{watched}s": scenario.points, "deployed sensors": scenario.deployed.positions}
    if scenario.sites is not None:
        groups["sites"] = scenario.sites
    for noun, points in groups.items():
        is_area = points is scenario.points and scenario.is_continuous  # The land in an area is left out of it.
        if not is_area and (count := shapely.contains_xy(terrain.land, points).sum()):
            notes.append(warning(f"{count:,} of the {noun} are on land, where nothing is heard."))
        if terrain.extent is not None:
            off = ~shapely.intersects_xy(terrain.extent, points)
            if off.any() and scenario.frame.tolerance:  # A point on the very edge may be rounded to either side.
                off &= ~shapely.intersects_xy(terrain.extent.buffer(scenario.frame.tolerance), points)
            if points is scenario.points and off.all():
                raise InputError(f"No {watched} lies on the `terrain` grid. Check that it covers the same area.")
            if off.any():
                notes.append(warning(f"{off.sum():,} of the {noun} are off the grid, where no land is known."))
    return notes
