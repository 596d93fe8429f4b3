"""What is given in place of a file: a DataFrame, Shapely geometry, or anything with `__geo_interface__`."""

import datetime
import json
from collections.abc import Mapping
from typing import Any

import attrs
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import foreign
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.features import POSITION_KEYS, InputFile
from msnkit.files.formats import geojson
from msnkit.files.points.geometries import one_system
from msnkit.files.source import Source
from msnkit.files.tables import columns
from msnkit.files.tables.cells import as_field
from msnkit.files.tables.rows import Table

#: Where no column gives ids, an index of labels does, under a heading that the usual rules take for them.
_INDEX = "index id"


def is_data(value: Any) -> bool:
    """Return whether a value is more than a file's name: something to read in its place, or an `InputFile`."""
    return (
        isinstance(value, InputFile | Mapping)
        or foreign.is_pandas(value, "DataFrame")
        or foreign.geometries_in(value) is not None
        or hasattr(value, "__geo_interface__")
    )


def as_text(data: Any) -> str:
    """Return text that differs wherever what `read` would find does, and is the same in every process."""
    shapes = foreign.geometries_in(data)
    parts: list[Any] = [_system_of(data), None if shapes is None else list(map(_cell, shapes))]
    if foreign.is_pandas(data, "Series"):
        data = data.to_frame("geometry")
    if foreign.is_pandas(data, "DataFrame"):
        whole = data.reset_index(allow_duplicates=True)
        parts += [(str(name), _system_of(column), _cells(column)) for name, column in whole.items()]
    elif shapes is None:
        parts.append(getattr(data, "__geo_interface__", data))
    return json.dumps(parts, skipkeys=True, default=lambda odd: odd.tolist() if hasattr(odd, "tolist") else _cell(odd))


def read(source: Source) -> Table:
    """Return data as the table that a file with the same content would give."""
    data = source.file.data
    source.check_no_layer("no file")
    shapes, stated = foreign.geometries_in(data), _system_of(data)
    if foreign.is_pandas(data, "Series"):
        data = data.to_frame("geometry")
    if foreign.is_pandas(data, "DataFrame"):
        if shapes is None or source.file.columns.keys() & {*POSITION_KEYS, "wkt", "mgrs"}:
            return _table(source, data)
        table = _table(source, data.loc[:, [foreign.geometries_in(cells) is None for _, cells in data.items()]])
    elif shapes is not None:
        table = Table(source, [], [[] for _ in shapes], list(range(len(shapes))))
    elif isinstance(document := getattr(data, "__geo_interface__", data), Mapping):
        return geojson.table_of(source, dict(document))
    else:
        raise InputError(
            f"Cannot read {source.path}. Give a file's name, a DataFrame, a GeoDataFrame or Shapely geometry. "
            "Bare arrays of x and y go to msnkit.Scenario."
        )
    stated = stated or one_system(table, shapely.get_srid(shapes).tolist())
    return attrs.evolve(table, shapes=shapes, system=stated, noun="feature")


def read_frame(source: Source) -> Table:
    """Return a DataFrame as a table of something other than positions."""
    if not foreign.is_pandas(source.file.data, "DataFrame"):
        raise InputError(f"Cannot read {source.path} as a table. Give a file's name or a DataFrame.")
    table = _table(source, source.file.data)
    if table.header is not None and not source.is_header(table.header):
        raise InputError(f"The columns of {source.path} were not recognised: {', '.join(table.header)}. Rename them.")
    return table


def _system_of(value: Any) -> str | None:
    system = foreign.system_of(value)
    return None if system is None else str(system.to_string())


def _table(source: Source, frame: Any) -> Table:
    """Return a DataFrame as a table. Rows are numbered by an index of distinct whole numbers, or else from 0."""
    limits.check_count(source.path, len(frame), "rows")
    index = frame.index
    numbered = index.dtype.kind in "iu" and index.is_unique and not index.hasnans
    lines = index.tolist() if numbered else list(range(len(frame)))
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    values = [column for _, column in frame.items()]
    headless = bool(header) and list(frame.columns) == list(range(len(header)))
    if not headless:
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        for name, labels in zip(index.names, levels, strict=True):
            if name is None and _is_dated(labels):
                name = "index time" if "time" in header else "time"
            if name is not None and str(name) not in header:
                header.append(str(name))
                values.append(labels)
        others = [labels for labels in levels if not _is_dated(labels)]
        if len(others) == 1 and source.reading.role != "table" and not columns.named(header, "id"):
            is_beside_time = len(levels) > 1
            if is_beside_time or others[0].dtype.kind == "O" or (numbered and index.name is not None):
                header.append(_INDEX)
                values.append(others[0])
    cells = list(map(_cells, values))
    rows = [list(row) for row in zip(*cells, strict=True)] if cells else [[] for _ in lines]
    table = Table(source, header, rows, lines)
    if headless and not _goes_by_labels(source, len(header)):
        table.header = None
    table.dated = [place for place, column in enumerate(values) if _is_dated(column)]
    table.systems = {table.name(place): _system_of(column) for place, (_, column) in enumerate(frame.items())}
    return table


def _goes_by_labels(source: Source, width: int) -> bool:
    """Return whether the user's numbers for columns are pandas's labels, from 0, and not msnkit's, from 1."""
    numbers = {int(part) for name in source.file.columns.values() for part in name.split("+") if part.isdecimal()}
    if numbers and (0 in numbers) == (width in numbers):
        raise InputError(
            f"{source.path} labels its columns from 0, but msnkit numbers them from 1, so it is unclear which "
            f"is meant by {min(numbers)}. Give them names, as in table.rename(columns={{0: 'id', 1: 'lat', 2: 'lon'}})."
        )
    return 0 in numbers


def _is_dated(column: Any) -> bool:
    """Return whether a column or an index holds only dates or times. Those of mixed offsets are objects."""
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    filled = column.dropna()
    return len(filled) > 0 and all(isinstance(value, datetime.date | datetime.time) for value in filled)


def _cells(column: Any) -> list[str]:
    return ["" if gap else _cell(value) for value, gap in zip(column.tolist(), column.isna().tolist(), strict=True)]


def _cell(value: Any) -> str:
    if isinstance(value, BaseGeometry):
        return str(shapely.to_wkb(value, hex=True, include_srid=True))
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return as_field(value) if isinstance(value, float) else str(value)
