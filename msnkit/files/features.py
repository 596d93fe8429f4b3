"""What a file of positions holds, before anything is projected."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.frame import Frame
from msnkit.basics.notes import as_notes
from msnkit.errors import InputError, InputWarning, unknown
from msnkit.files import conditions
from msnkit.files.paths import expanded
from msnkit.strategies import specs

POSITION_KEYS = ("x", "y", "lon", "lat")
#: Columns that only some files may have, and the arguments that name those files.
OWN_KEYS = {
    "heading": ("targets",),
    "rho0": ("targets", "tracks", "receivers"),
    "track": ("tracks",),
    "time": ("tracks",),
}
#: Naming either of these makes a table a grid.
BOTTOM_KEYS = ("elevation", "depth")
#: What a user may name a column for.
COLUMN_KEYS = (*POSITION_KEYS, "wkt", "mgrs", "zone", "id", "weight", "type", *OWN_KEYS, *BOTTOM_KEYS)
_LONG_KEYS = {"longitude": "lon", "latitude": "lat", "z": "elevation", "geometry": "wkt"}

#: The arguments that name a file of points, and those that name a file of polygons.
POINT_FILES = ("targets", "tracks", "receivers", "sources", "sensors", "sites", "start")
ZONE_FILES = ("keep_out", "allowed", "terrain")


def options_of(role: str) -> tuple[str, ...]:
    """Return the options of `InputFile` that are settings of their own for a file, as in `targets_layer`."""
    if role in (*POINT_FILES, "points", "terrain"):
        return ("columns", "crs", "layer", "where")
    if role in ZONE_FILES:
        return ("crs", "layer", "where")
    return ()


def _columns(given: str | Mapping[str, Any] | None) -> dict[str, str]:
    if isinstance(given, str):
        given = specs.parse(f"columns:{given}")[1]
    chosen = {}
    for written, column in (given or {}).items():
        key = _LONG_KEYS.get(written.lower(), written.lower())
        if key not in COLUMN_KEYS:
            raise unknown("column role", key, COLUMN_KEYS)
        chosen[key] = str(column)
    return chosen


class GeoInterface(Protocol):
    @property
    def __geo_interface__(self) -> Any: ...


class Tabular(Protocol):
    """A DataFrame or a Series."""

    @property
    def iloc(self) -> Any: ...


#: What may stand in for a file.
Data: TypeAlias = Tabular | GeoInterface | Sequence[BaseGeometry] | Mapping[str, Any]


@attrs.frozen(init=False)
class InputFile:
    """A file, or data in its place, and how to read it where that cannot be told from it.

    Args:
        path: a file's name; or a DataFrame, a GeoDataFrame, a GeoSeries, Shapely geometry, or anything with
            `__geo_interface__`.
        columns: as {"lat": "deploy_lat", "lon": 3} or "lat=deploy_lat,lon=3". The roles are x, y, lon,
            lat, wkt, mgrs, zone, id, weight, type, heading, rho0, track, time, elevation and depth; a column
            is a name or a number from 1, or "none".
        crs: its coordinate reference system, such as "EPSG:32631".
        layer: the sheet of a workbook, the layer of a GIS file, a grid's variable or band, or a file in an archive.
        where: one condition or several, such as "depth >= 20". Only the rows or features that meet all are read.
        data: what is read in place of a file. `path` is then only what messages call it.
    """

    path: Path = attrs.field(converter=expanded)
    columns: dict[str, str] = attrs.field(default=None, converter=_columns, kw_only=True)
    #: As text, even if it was given as a `pyproj.CRS` or a bare EPSG code.
    crs: str | None = attrs.field(default=None, converter=attrs.converters.optional(str), kw_only=True)
    layer: str | None = attrs.field(default=None, kw_only=True)
    where: tuple[str, ...] = attrs.field(default=None, converter=conditions.listed, kw_only=True)
    data: Any = attrs.field(default=None, kw_only=True, eq=id, repr=False)

    def __init__(
        self,
        path: str | os.PathLike[str] | Data,
        *,
        columns: str | Mapping[str, Any] | None = None,
        crs: str | None = None,
        layer: str | None = None,
        where: str | Iterable[str] | None = None,
        data: Any = None,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            path, data = f"the {type(path).__name__}", path
        self.__attrs_init__(path, columns=columns, crs=crs, layer=layer, where=where, data=data)


def own_columns(file: InputFile) -> dict[str, str]:
    """Return the columns that are named for a heading, an own range, a track or a time."""
    return {key: name for key, name in file.columns.items() if key in OWN_KEYS and name.lower() != "none"}


File: TypeAlias = str | os.PathLike[str] | InputFile | Data


def as_input_file(file: File, argument: str) -> InputFile:
    """Return a file or data as an `InputFile`. Messages will call data by the argument that it was given for."""
    found = file if isinstance(file, InputFile) else InputFile(file)
    if found.data is None or found.path != InputFile(found.data).path:
        return found
    return attrs.evolve(found, path=f"{found.path} for `{argument}`")


def warn_of_data(files: Iterable[InputFile], notes: Iterable[str]) -> None:
    """Issue the warnings about data as Python warnings, since whoever hands over data may never print the notes."""
    names = [file.path.name for file in files if file.data is not None]
    for note in as_notes(notes):
        if note.is_warning and any(name in note for name in names):
            warnings.warn(note.message, InputWarning, stacklevel=3)


def with_options(file: InputFile, argument: str, options: Mapping[str, Any]) -> InputFile:
    """Return a file with the options that were given apart from it, as in `targets_layer`."""
    for option in options:
        if getattr(file, option):
            raise InputError(
                f"`{argument}_{option}` is given, and the InputFile of `{argument}` has its own {option}. Keep one."
            )
    return attrs.evolve(file, **options)


@attrs.frozen(kw_only=True)
class Reading:
    """What is wanted of a file, and what the other settings say about it."""

    #: The argument that names the file, such as "targets" or "keep_out"; or "points", for `read_points`.
    role: str = "targets"
    #: For files that state no system of their own.
    crs: str | None = None
    skip_invalid: bool = False
    #: Whether lengths were given with units, which only geographic input takes. None if none was given.
    geographic: bool | None = None
    #: Another file's points, to tell which of two unnamed columns is which, or that a zone is astray.
    near: Floats | None = None
    #: Whether grids hold depths, and not elevations. None leaves it to each file.
    depths: bool | None = None
    #: Whether a table is known to be a grid.
    gridded: bool = False
    #: For a grid or a large table: the selected area, given whether it is geographic; and `spacing` as written.
    within: Callable[[bool], BaseGeometry] | None = None
    spacing: str | float | None = None
    #: The most seconds between fixes that pings will join. If 0, none are made, and only the fixes' order matters.
    max_gap: float = 0.0
    #: "dmy", "mdy" or "ymd", for dates that do not show it.
    date_order: str | None = None

    @property
    def wants_points(self) -> bool:
        return self.role in (*POINT_FILES, "points")

    def argument(self, option: str, example: str | None = None) -> str:
        """Return how a message names one of this file's options.

        >>> Reading(role="targets").argument("layer", "NAME"), Reading(role="points").argument("columns")
        ('`targets_layer="NAME"`', '`columns`')
        """
        name = option if self.role == "points" else f"{self.role}_{option}"
        if example is None:
            return f"`{name}`"
        return f"`{name}={json.dumps(example, ensure_ascii=False)}`"


class UnknownOrder(InputError):
    """Two columns are degrees, but nothing says which is the latitude."""


@attrs.frozen(kw_only=True, eq=False)
class Features:
    """The points, lines and polygons of a file: in WGS 84 longitude and latitude, or in plain x and y."""

    path: Path
    geographic: bool
    #: One row a feature, (n, 2). For a line or a polygon, its first vertex.
    coordinates: Floats
    #: The lines and polygons, by row.
    shapes: Mapping[int, BaseGeometry] = attrs.Factory(dict)
    ids: tuple[str, ...] | None = None
    weights: Floats | None = None
    types: tuple[str, ...] | None = None
    #: Degrees clockwise from north, if a column was named for them.
    headings: Floats | None = None
    #: Own ranges, if a column was named for them: in metres, or in the unit of plain x and y. NaN for a blank.
    ranges: Floats | None = None
    #: In a file of tracks, the number of each row's track. Its rows all have its id, weight and own range.
    tracks: Ints | None = None
    #: For the fixes of tracks that have times: seconds, which rise along each track. The rows are in that order.
    times: Floats | None = None
    #: Each fix's piece of its track, and its seconds since the last gap, where a `Table` gives them.
    segments: Ints | None = None
    ages: Floats | None = None
    #: "source", "receiver" or "both". Only a starting layout is read with these.
    roles: tuple[str, ...] | None = None
    #: The unit of plain x and y, if the file names one.
    unit: str | None = None
    #: For the cells of a grid: a function that returns its sea as polygons in a plane.
    sea: Callable[[Frame], BaseGeometry] | None = attrs.field(default=None, repr=False)
    #: Rows left out for having no usable position.
    skipped: int = 0
    #: What was assumed or left out, for the user to see.
    notes: tuple[str, ...] = attrs.field(default=(), converter=as_notes)

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def track_count(self) -> int:
        return 0 if self.tracks is None else len(np.unique(self.tracks))

    def select(self, keep: Bools) -> "Features":
        row = np.cumsum(keep) - 1
        shapes = {int(row[i]): shape for i, shape in self.shapes.items() if keep[i]}
        return attrs.evolve(self.at(np.flatnonzero(keep)), shapes=shapes)

    def at(self, rows: Ints) -> "Features":
        """Return some rows in any order, as points."""
        fields: dict[str, Any] = {}
        for name in ("coordinates", "weights", "headings", "ranges", "tracks", "times", "segments", "ages"):
            if (numbers := getattr(self, name)) is not None:
                fields[name] = numbers[rows]
        for name in ("ids", "types", "roles"):
            if (labels := getattr(self, name)) is not None:
                fields[name] = tuple(labels[row] for row in rows.tolist())
        return attrs.evolve(self, shapes={}, **fields)

    def noting(self, note: str) -> "Features":
        return attrs.evolve(self, notes=(*self.notes, note))

    def name(self, row: int) -> str:
        if self.ids:
            return repr(self.ids[row])
        return f"number {row + 1}"
