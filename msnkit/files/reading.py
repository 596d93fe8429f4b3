"""The table of formats, and the one way from any file to its features, its grid or its rows.

A new format is a module in `formats/` and a row here.
"""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from msnkit.errors import InputError
from msnkit.files.conditions import parsed
from msnkit.files.coordinates.grid_references import is_reference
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
    geotiff,
    gis,
    long_table,
    memory,
    netcdf,
    parquet,
    sieve,
    wkt,
    workbook,
)
from msnkit.files.grids import tabular, windows
from msnkit.files.grids.raster import Raster
from msnkit.files.points import geometries, geometry_column, headings, positions, timed_lines, unnamed
from msnkit.files.points.attributes import keep_wanted_roles
from msnkit.files.source import IsHeader, Source
from msnkit.files.tables import columns, times
from msnkit.files.tables.rows import Table
from msnkit.files.tables.where import keep_wanted_rows, mobile_column
from msnkit.files.text import SAMPLE

_Reader: TypeAlias = Callable[[Source], Table | Raster]

#: The formats that hold only rows of cells, by suffix. Text under any other suffix is tried as delimited.
_TABLES = {**dict.fromkeys(workbook.SUFFIXES, workbook.read), **dict.fromkeys(parquet.SUFFIXES, parquet.read)}
_BY_SUFFIX: dict[str, _Reader] = {
    **_TABLES,
    **dict.fromkeys((".json", ".geojson"), geojson.read),
    **dict.fromkeys(gis.SUFFIXES, gis.read),
    **dict.fromkeys(geotiff.SUFFIXES, geotiff.read),
    **dict.fromkeys(netcdf.SUFFIXES, netcdf.read),
}
#: The formats that are told under any other suffix, by a pattern for how their text starts.
_BY_START: dict[str, _Reader] = {
    r"\{": geojson.read,
    esri_grid.START: esri_grid.read,
    wkt.START: wkt.read,
}
#: What is looked for in an archive.
_IN_ARCHIVES = (*_BY_SUFFIX, ".asc", ".xyz", ".wkt")


def read(file: InputFile, reading: Reading) -> Features | Raster:
    """Return the points, lines and polygons of a file; or its grid, of which no cell has been loaded yet."""
    _check_own_columns(file, reading)
    source = Source(file, reading, functools.partial(columns.is_header, chosen=file.columns))
    try:
        found = sieve.read(source, _IN_ARCHIVES, _BY_START) or _read_whole(archive.unpacked(source, _IN_ARCHIVES))
        if file.where and (isinstance(found, Raster) or tabular.is_matrix(found)):
            raise InputError(f"{found.path} is a grid, so it has no rows for {reading.argument('where')} to choose.")
        if isinstance(found, Raster):
            return found
        if file.where or mobile_column(found) is not None:
            _keep_wanted(found)
        if found.shapes is None:
            return _in_cells(found)
        return geometries.features_in(found)
    except Unconvertible as error:
        if reading.role == "points" or "crs" not in options_of(reading.role):
            raise
        raise InputError(f"{error} For a file that states its own, use {reading.argument('crs')}.") from error


def _keep_wanted(table: Table) -> None:
    """Drop the rows that `where` does not want. A title, a header and a row of units are not judged, and stay."""
    if table.shapes is not None and any(parsed(text).column.lower() == "time" for text in table.source.file.where):
        timed_lines.as_fixes(table)
    data = attrs.evolve(table, rows=list(table.rows), lines=list(table.lines))
    if table.header is None:
        unnamed.drop_preamble(data)
        if any(re.search(r"\(\s*-?\d", cell) or is_reference(cell) for cell in data.header or []):
            data = attrs.evolve(table)  # That is no header, but the first of a column of geometries.
    position = None
    if table.shapes is None:
        with contextlib.suppress(InputError):  # The rows that are left may yet settle it.
            position = columns.position_of(data)
    if position is not None:
        headings.take_units(data, position)
    above = len(table.rows) - len(data.rows)
    if position is not None:
        positions.drop_total(data, position)  # Of all the rows, as it will not be the total of some.
    keep_wanted_roles(data)
    keep_wanted_rows(data)
    wanted = set(map(id, data.rows))
    table.keep([place < above or id(row) in wanted for place, row in enumerate(table.rows)])


def _read_whole(source: Source) -> Table | Raster:
    reader = _reader(source)
    if reader is None:
        return long_table.read(source) or delimited.read(source)
    found = reader(source)
    named = [key for key in BOTTOM_KEYS if key in source.file.columns]
    if named and (isinstance(found, Raster) or found.shapes is not None):
        raise InputError(f"Only a table has a column of {named[0]}s. Remove {named[0]} from those of {source.path}.")
    return found


def _reader(source: Source) -> _Reader | None:
    """Return the reader that suits a file's suffix or, failing that, how it starts. None is for delimited text."""
    if source.file.data is not None:
        return memory.read
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    if source.starts_with(*netcdf.STARTS):
        return netcdf.read
    with source.stream() as stream:
        start = stream.read(SAMPLE).lstrip()
    return next((reader for pattern, reader in _BY_START.items() if re.match(pattern, start)), None)


def _check_own_columns(file: InputFile, reading: Reading) -> None:
    for key, name in own_columns(file).items():
        if (key, reading.role) == ("heading", "tracks"):
            raise InputError(
                f"A track's heading comes from its pings. Remove heading={name} from the columns of {file.path}."
            )
        allowed = reading.role in OWN_KEYS[key] or (reading.role == "points" and key not in ("track", "time"))
        if not allowed:
            owners = " and ".join(f"`{role}`" for role in OWN_KEYS[key])
            raise InputError(
                f"A {key} column has a meaning only for {owners}, not for `{reading.role}`. "
                f"Remove {key}={name} from the columns of {file.path}."
            )


def _in_cells(table: Table) -> Features | Raster:
    """Return what a table's cells hold: a column of geometries, a grid, or two columns of coordinates."""
    reading = table.source.reading
    if (features := geometry_column.features_in(table)) is not None:
        return features
    if raster := tabular.raster_in(table):
        return raster
    if not reading.wants_points:
        raise InputError(
            f"`{reading.role}` takes polygons, but {table.path} is a table with no column of WKT, so it holds only "
            "points. Save the area as GeoJSON or WKT."
        )
    return positions.points_in(table)


def read_features(file: InputFile, reading: Reading) -> Features:
    """Return what `read` does, but with the centres of its sea cells in place of a grid."""
    found = read(file, reading)
    if isinstance(found, Features):
        return found
    if reading.role not in ("targets", "points"):
        raise InputError(f"{file.path} is an elevation grid, which serves only as `targets` or `terrain`.")
    if named := own_columns(file):
        raise InputError(f"{file.path} is an elevation grid, so it has no column for {' or '.join(named)}. Name none.")
    return windows.for_targets(found, reading).sea()


def read_table(file: InputFile, is_header: IsHeader, notes: list[str]) -> Table:
    """Return the rows of a table of something other than positions."""
    source = archive.unpacked(Source(file, Reading(role="table"), is_header, notes), _IN_ARCHIVES)
    if file.data is not None:
        return memory.read_frame(source)
    return _TABLES.get(source.suffix, delimited.read)(source)


def read_points(
    path: File,
    *,
    columns: str | Mapping[str, str | int] | None = None,
    crs: str | None = None,
    layer: str | None = None,
    where: str | Iterable[str] | None = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> Features:
    """Return the positions in a file of any format, or in a DataFrame or geometry, with their ids and weights.

    Geographic positions come back as WGS 84 longitude and latitude; `load_scenario` also projects them.
    `columns`, `crs`, `layer` and `where` are as for `InputFile`, and `date_order` as for `load_scenario`.

    >>> import pathlib
    >>> _ = pathlib.Path("platforms.csv").write_text("name,lat,lon\\nAster,57.41,1.42")
    >>> points = read_points("platforms.csv")
    >>> points.ids, points.coordinates.tolist()
    (('Aster',), [[1.42, 57.41]])
    """
    options = {"columns": columns, "crs": crs, "layer": layer, "where": where}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    file = attrs.evolve(as_input_file(path, "points"), **given)
    return read_features(
        file, Reading(role="points", skip_invalid=skip_invalid, date_order=times.order_named(date_order))
    )
