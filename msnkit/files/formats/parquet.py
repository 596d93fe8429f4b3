"""Parquet and GeoParquet, through pyarrow."""

import json
import re
from pathlib import Path
from typing import Any, BinaryIO

import attrs

from msnkit.errors import InputError, cause
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import POSITION_KEYS
from msnkit.files.source import Source
from msnkit.files.tables import columns
from msnkit.files.tables.cells import as_field
from msnkit.files.tables.rows import Table

SUFFIXES = (".parquet", ".geoparquet", ".pq", ".parq")
#: The most that is expanded at a time while a column is measured.
_BATCH_BYTES = 1 << 28
#: The encodings that keep a geometry as nested lists of coordinates.
_NATIVE = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")
#: How pyarrow prints Parquet's own types for geometry. Its JSON for them is not valid in every version.
_LOGICAL = re.compile(r"(?s)Geo\w+\(crs=(?P<crs>.*?)(, algorithm=(?P<edges>\w+))?\)")
#: How a cell with no edges starts: blank, or one or more points as WKT or as WKB in either order of bytes.
_POINTS = re.compile(r"$|(MULTI)?POINT|01(0[14]|e[9c]|d[14]|b[9c])|00.{6}(0[14]|e[9c]|d[14]|b[9c])")
_NEWER = "Parquet's own types for geometry need pyarrow 21 or later."


def read(source: Source) -> Table:
    path = source.path
    pyarrow = source.library("pyarrow", extra="parquet")
    source.library("pyarrow.parquet", extra="parquet")
    source.check_no_layer("one table")
    limits.check_file(source.local)
    try:
        with source.local.open("rb") as opened:
            file = pyarrow.parquet.ParquetFile(opened)
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", "{}"))
            about = _geometry_columns(path, file, geo)
            native = {name: kind for name in about if (kind := about[name].get("encoding", "").lower()) in _NATIVE}
            header = [field.name for field in file.schema_arrow if field.name in native or _is_plain(field.type)]
            _check_expansion(path, opened, file, header)
            content = file.read(columns=list(dict.fromkeys(header)), use_threads=False)
        names = content.column_names
        cells = [_cells(column, native.get(name)) for name, column in zip(names, content.columns, strict=True)]
        stated = {name.strip(): _system(source, file, about[name].get("crs", systems.WGS84)) for name in about}
        for name, column in zip(names, cells, strict=True):
            if about.get(name, {}).get("edges", "planar") != "planar" and not all(map(_POINTS.match, column)):
                source.warn(
                    f"the edges in {name} follow the globe, but were read as straight. Add vertices to long ones."
                )
        source = _with_primary(source, header, geo.get("primary_column"))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        advice = _NEWER if "LogicalType" in str(error) else "Export it again, or as CSV."
        raise InputError(f"Cannot read {path} as Parquet ({cause(error)}). {advice}") from error
    rows = [list(row) for row in zip(*cells, strict=True)]
    dated = [index for index, field in enumerate(content.schema) if pyarrow.types.is_temporal(field.type)]
    return Table(source, names, rows, systems=stated, dated=dated)


def _is_plain(kind: Any) -> bool:
    """Return whether a type is one for positions, ids, weights or times. A box around each geometry is nested."""
    from pyarrow import types

    return not (types.is_nested(getattr(kind, "storage_type", kind)) or types.is_duration(kind))


def _geometry_columns(path: Path, file: Any, geo: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return what GeoArrow's tags, GeoParquet or Parquet's own types say of each column, in GeoParquet's terms."""
    about = {}
    for field in file.schema_arrow:
        tags = field.metadata or {}
        family, _, encoding = tags.get(b"ARROW:extension:name", b"").decode().partition(".")
        if family == "geoarrow":
            more = json.loads(tags.get(b"ARROW:extension:metadata") or "{}")
            about[field.name] = {"encoding": encoding, "crs": None} | more
    about |= geo.get("columns", {})
    for column in file.schema:
        if typed := _LOGICAL.fullmatch(str(column.logical_type)):
            said = {key: text for key, text in typed.groupdict().items() if text}
            about[column.path] = about.get(column.path, {}) | said
        elif str(column.logical_type) == "Undefined" and column.path not in about:
            raise InputError(f"{path}: this pyarrow does not know the type of {column.path}. {_NEWER}")
    return about


def _system(source: Source, file: Any, crs: Any) -> str | None:
    """Return a stated system as PROJ takes it, or None if it is stated to be unknown."""
    if not isinstance(crs, str):
        return None if crs is None else json.dumps(crs)
    scheme, _, name = crs.partition(":")
    if scheme.lower() == "srid":
        return None if name == "0" else f"EPSG:{name}"
    if scheme.lower() != "projjson" or source.file.crs:
        return crs
    if name.encode() not in (file.metadata.metadata or {}):
        raise InputError(
            f"{source.path} keeps its coordinate system under the key {name!r}, which it lacks. "
            f"Give the system with {source.reading.argument('crs')}."
        )
    return str(file.metadata.metadata[name.encode()].decode())


def _with_primary(source: Source, header: list[str], primary: str | None) -> Source:
    """Choose the primary column of geometries, unless the user or two columns of coordinates give the position."""
    chosen = source.file.columns
    has_pair = source.reading.wants_points and columns.positions_named(header)
    if primary not in header or has_pair or chosen.keys() & {*POSITION_KEYS, "wkt", "mgrs"}:
        return source
    return attrs.evolve(source, file=attrs.evolve(source.file, columns=chosen | {"wkt": primary}))


def _check_expansion(path: Path, opened: BinaryIO, file: Any, names: list[str]) -> None:
    """Refuse columns that would be past the limits once each value that is stored only once is repeated."""
    import pyarrow.parquet

    groups = [file.metadata.row_group(number) for number in range(file.metadata.num_row_groups)]
    rows, size = sum(group.num_rows for group in groups), sum(group.total_byte_size for group in groups)
    limits.check_count(path, rows, "rows")
    limits.check_size(path, size)
    limits.check_cells(path, rows * len(names), size)
    expanded = rows * sum(max(column.length or 0, 0) for column in file.schema)  # So far, the values of fixed width.
    limits.check_size(path, expanded)
    for index, column in enumerate(file.schema):
        if column.max_repetition_level and any(column.path.startswith(f"{name}.") for name in names):
            numbers = sum(group.column(index).num_values for group in groups)
            limits.check_count(path, numbers if column.name in "xyzm" else numbers / 2, "vertices")
        if column.physical_type != "BYTE_ARRAY" or column.path not in names or column.logical_type.type == "DECIMAL":
            continue
        chunks = [group.column(index) for group in groups]
        if any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings):
            # Each value is stored as a change to the one before, and may be as long as all that is stored.
            longest = max(chunk.total_uncompressed_size for chunk in chunks)
            batches = file.iter_batches(max(_BATCH_BYTES // longest, 1), columns=[column.path], use_threads=False)
        else:
            unexpanded = pyarrow.parquet.ParquetFile(opened, read_dictionary=[column.path])
            batches = unexpanded.iter_batches(columns=[column.path], use_threads=False)
        for batch in batches:
            expanded += sum(map(_bytes_in, batch.columns))
            limits.check_size(path, expanded)


def _bytes_in(values: Any) -> int:
    """Return the bytes that an array of Arrow takes once any dictionary in it is expanded."""
    import pyarrow.compute

    values = getattr(values, "storage", values)
    if not pyarrow.types.is_dictionary(values.type):
        return int(values.nbytes)
    lengths = pyarrow.compute.binary_length(values.dictionary).take(values.indices)
    return int(pyarrow.compute.sum(lengths).as_py() or 0)


def _cells(column: Any, encoding: str | None) -> list[str]:
    """Return a column as cells: native geometry as WKT, times in ISO 8601, and bytes, taken for WKB, in hexadecimal."""
    import pyarrow

    if encoding:
        form = "{} ({})" if encoding == "point" else "{} {}"
        return [form.format(encoding.upper(), _as_wkt(value)) if value else "" for value in column.to_pylist()]
    if pyarrow.types.is_temporal(column.type):
        try:
            texts = column.cast("string").to_pylist()
        except pyarrow.ArrowInvalid:  # The zone is not known here, but what is stored is UTC.
            in_utc = column.cast(pyarrow.timestamp(column.type.unit)).cast("string")
            texts = [text and f"{text}Z" for text in in_utc.to_pylist()]
        return [re.sub(r"(?<=[+-]\d\d)(?=\d\d$)", ":", (text or "").replace(" ", "T")) for text in texts]
    return [value.hex() if isinstance(value, bytes) else as_field(value) for value in column.to_pylist()]


def _as_wkt(value: Any) -> str:
    """Return a vertex, whose x and y are separated or interleaved, or nested lists of them."""
    if not value:
        return "EMPTY"
    if isinstance(value, dict):
        return f"{value['x']} {value['y']}"
    if isinstance(value[0], float):
        return f"{value[0]} {value[1]}"
    return f"({', '.join(map(_as_wkt, value))})"
