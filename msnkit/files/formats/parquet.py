"""Parquet and GeoParquet, through pyarrow."""

import json
from pathlib import Path
from typing import Any, BinaryIO

from msnkit.errors import InputError, cause
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.source import Source
from msnkit.files.tables.cells import as_field
from msnkit.files.tables.rows import Table

SUFFIXES = (".parquet", ".geoparquet", ".pq", ".parq")
#: The most that is expanded at a time while a column is measured.
_BATCH_BYTES = 1 << 28


def read(source: Source) -> Table:
    path = source.path
    pyarrow = source.library("pyarrow", extra="parquet")
    source.library("pyarrow.parquet", extra="parquet")
    source.check_no_layer("one table")
    limits.check_file(source.local)
    try:
        with source.local.open("rb") as opened:
            file = pyarrow.parquet.ParquetFile(opened)
            # The rest, such as nested lists and times, hold no position, id or weight.
            schema = file.schema_arrow
            header = [field.name for field in schema if _is_plain(field.type)]
            _check_expansion(path, opened, file, header)
            content = file.read(columns=list(dict.fromkeys(header)), use_threads=False)
        cells = [list(map(_as_cell, column.to_pylist())) for column in content.columns]
        stated = _systems(schema.metadata or {})
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot read {path} as Parquet ({cause(error)}). Export it again, or as CSV.") from error
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Table(source, content.column_names, rows, systems=stated)


def _is_plain(kind: Any) -> bool:
    from pyarrow import types

    return not (types.is_nested(getattr(kind, "storage_type", kind)) or types.is_temporal(kind))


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


def _as_cell(value: Any) -> str:
    """Return a value as a cell. Bytes are taken for WKB, and written in hexadecimal."""
    return value.hex() if isinstance(value, bytes) else as_field(value)


def _systems(metadata: dict[bytes, bytes]) -> dict[str, str | None]:
    """Return each geometry column's system. It is WGS 84 unless stated, and null stands for unknown."""
    about = json.loads(metadata[b"geo"])["columns"] if b"geo" in metadata else {}
    stated = {name.strip(): about[name].get("crs", systems.WGS84) for name in about}
    return {name: json.dumps(crs) if isinstance(crs, dict) else crs for name, crs in stated.items()}
