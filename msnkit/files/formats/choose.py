"""The table of formats, and reading any file through it. A new format is a module in this folder and a row here."""

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from msnkit.errors import InputError
from msnkit.files.coordinates.systems import Unconvertible
from msnkit.files.features import (
    BOTTOM_KEYS,
    OWN_KEYS,
    Features,
    File,
    InputFile,
    Reading,
    as_input_file,
    options_of,
    own_columns,
)
from msnkit.files.formats import (
    archive,
    delimited,
    esri_grid,
    geojson,
    geometry_column,
    geotiff,
    gis,
    gridded_table,
    long_table,
    memory,
    netcdf,
    parquet,
    wkt,
    workbook,
)
from msnkit.files.formats.source import Source
from msnkit.files.grids import windows
from msnkit.files.grids.raster import Raster
from msnkit.files.tables import columns, positions
from msnkit.files.tables.rows import IsHeader, Table


@attrs.frozen
class Format:
    """A format that holds geometry or a grid."""

    read: Callable[[Source], Features | Raster]
    suffixes: tuple[str, ...] = ()
    #: A pattern for how its text starts, which tells it under any other suffix.
    start: str | None = None


@attrs.frozen
class TableFormat:
    """A format that holds rows of cells. Finding the positions in them is left to `tables/`."""

    read_rows: Callable[[Source, IsHeader], Table]
    suffixes: tuple[str, ...] = ()


FORMATS: tuple[Format | TableFormat, ...] = (
    Format(geojson.read, (".json", ".geojson"), start=r"\{"),
    Format(gis.read, gis.SUFFIXES),
    Format(geotiff.read, geotiff.SUFFIXES),
    Format(netcdf.read, netcdf.SUFFIXES),
    Format(esri_grid.read, start=esri_grid.START),
    Format(wkt.read, start=r"(?i)((multi)?(polygon|linestring)\s*z?\s*\(|(multi)?point\s*z?\s*\([^\n]*\)\s*(\n|$))"),
    TableFormat(workbook.read_rows, workbook.SUFFIXES),
    TableFormat(workbook.refuse, (".numbers",)),
    TableFormat(parquet.read_rows, parquet.SUFFIXES),
)
#: For a file that no row claims.
_OTHERWISE = TableFormat(delimited.read_rows)
#: What is looked for in an archive: the suffixes above, and the usual ones of formats that are told by their text.
_IN_ARCHIVES = (*(suffix for row in FORMATS for suffix in row.suffixes), ".asc", ".xyz", ".wkt")


def _source(file: InputFile, reading: Reading, notes: list[str]) -> Source:
    source = Source(file, reading, notes)
    return archive.unpacked(source, _IN_ARCHIVES) if source.suffix == ".zip" else source


def _format_of(source: Source) -> Format | TableFormat:
    for candidate in FORMATS:
        if source.suffix in candidate.suffixes:
            return candidate
    if source.starts_with(*netcdf.STARTS):
        return Format(netcdf.read)
    start = source.start
    for candidate in FORMATS:
        if isinstance(candidate, Format) and candidate.start and re.match(candidate.start, start):
            return candidate
    return _OTHERWISE


def _check_own_columns(file: InputFile, reading: Reading) -> None:
    for key, name in own_columns(file).items():
        if (key, reading.role) == ("heading", "tracks"):
            raise InputError(
                f"A track's heading comes from its pings. Remove heading={name} from the columns of {file.path}."
            )
        allowed = reading.role in OWN_KEYS[key] or (reading.role == "points" and key != "track")
        if not allowed:
            owners = " and ".join(f"`{role}`" for role in OWN_KEYS[key])
            raise InputError(
                f"A {key} column has a meaning only for {owners}, not for `{reading.role}`. "
                f"Remove {key}={name} from the columns of {file.path}."
            )


def read(file: InputFile, reading: Reading) -> Features | Raster:
    """Choose a reader by the file's suffix or, failing that, by how its text starts."""
    _check_own_columns(file, reading)
    source = _source(file, reading, [])
    try:
        found = _content(source)
        return _in_table(source, found) if isinstance(found, Table) else found
    except Unconvertible as error:
        if reading.role == "points" or "crs" not in options_of(reading.role):
            raise
        raise InputError(f"{error} For a file that states its own, use {reading.argument('crs')}.") from error


def _content(source: Source) -> Features | Raster | Table:
    file = source.file
    found: Features | Raster | Table
    if file.data is not None:
        found = memory.read(source)
    elif isinstance(chosen := _format_of(source), Format):
        found = chosen.read(source)
    else:
        is_header = functools.partial(columns.is_header, chosen=file.columns)
        raster = long_table.read(source, is_header) if chosen is _OTHERWISE and source.is_large else None
        return raster or chosen.read_rows(source, is_header)
    if not isinstance(found, Table) and (named := [key for key in BOTTOM_KEYS if key in file.columns]):
        raise InputError(f"Only a table has a column of {named[0]}s. Remove {named[0]} from those of {file.path}.")
    return found


def _in_table(source: Source, table: Table) -> Features | Raster:
    reading = source.reading
    found = geometry_column.read(source, table)
    if found is not None:
        return found
    if raster := gridded_table.read(source, table):
        return raster
    if not reading.wants_points:
        raise InputError(
            f"`{reading.role}` takes polygons, but {source.path} is a table with no column of WKT, so it holds only "
            "points. Save the area as GeoJSON or WKT."
        )
    return positions.points_in(table, source.file, reading, source.notes)


def read_features(file: InputFile, reading: Reading) -> Features:
    """As `read`, with an elevation grid standing for the centres of its sea cells."""
    found = read(file, reading)
    if isinstance(found, Features):
        return found
    if reading.role not in ("targets", "points"):
        raise InputError(f"{file.path} is an elevation grid, which serves only as `targets` or `terrain`.")
    if named := own_columns(file):
        raise InputError(f"{file.path} is an elevation grid, so it has no column for {' or '.join(named)}. Name none.")
    return windows.for_targets(found, reading).sea()


def read_table(file: File, is_header: IsHeader, notes: list[str]) -> Table:
    """A table of something other than positions."""
    source = _source(as_input_file(file, "table"), Reading(role="table"), notes)
    if source.file.data is not None:
        return memory.read_rows(source, is_header)
    for candidate in FORMATS:
        if isinstance(candidate, TableFormat) and source.suffix in candidate.suffixes:
            return candidate.read_rows(source, is_header)
    return _OTHERWISE.read_rows(source, is_header)


def read_points(
    path: File,
    *,
    columns: str | Mapping[str, str | int] | None = None,
    crs: str | None = None,
    layer: str | None = None,
    skip_invalid: bool = False,
) -> Features:
    """The positions in a file of any supported format, or in a DataFrame or geometry, with their ids and weights.

    Geographic positions come back as WGS 84 longitude and latitude; `load_scenario` also projects them.
    `columns`, `crs` and `layer` are as for `InputFile`.

    >>> import pathlib
    >>> _ = pathlib.Path("platforms.csv").write_text("name,lat,lon\\nAster,57.41,1.42")
    >>> points = read_points("platforms.csv")
    >>> points.ids, points.coordinates.tolist()
    (('Aster',), [[1.42, 57.41]])
    """
    options = {"columns": columns, "crs": crs, "layer": layer}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    file = attrs.evolve(as_input_file(path, "points"), **given)
    return read_features(file, Reading(role="points", skip_invalid=skip_invalid))
