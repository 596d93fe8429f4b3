"""Parquet and GeoParquet, through pyarrow."""

import itertools
import json
from typing import Any

from msnkit.errors import InputError, cause, missing_extra
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.formats.geometries import as_field
from msnkit.files.formats.source import Source
from msnkit.files.tables.rows import IsHeader, Table

SUFFIXES = (".parquet", ".geoparquet", ".pq", ".parq")


def read_rows(source: Source, is_header: IsHeader) -> Table:
    path = source.path
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise missing_extra(f"Reading {path}", "parquet") from error
    if source.file.layer is not None:
        raise InputError(f"{path} is one table, so it has no sheet or layer {source.file.layer!r}.")
    limits.check_file(source.local)
    try:
        with source.local.open("rb") as opened:
            file = pyarrow.parquet.ParquetFile(opened)
            about = file.metadata
            limits.check_count(path, about.num_rows, "rows")
            limits.check_size(path, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
            content = file.read(use_threads=False)
        # The rest, such as nested lists and times, hold no position, id or weight.
        plain = [not (pyarrow.types.is_nested(t) or pyarrow.types.is_temporal(t)) for t in content.schema.types]
        cells = [list(map(_as_cell, column.to_pylist())) for column in itertools.compress(content.columns, plain)]
        stated = _systems(content.schema.metadata or {})
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot read {path} as Parquet ({cause(error)}). Export it again, or as CSV.") from error
    rows = [list(row) for row in zip(*cells, strict=True)]
    header = list(itertools.compress(content.column_names, plain))
    return Table(path, header, rows, list(range(1, len(rows) + 1)), systems=stated)


def _as_cell(value: Any) -> str:
    """Bytes are a geometry as WKB."""
    return value.hex() if isinstance(value, bytes) else as_field(value)


def _systems(metadata: dict[bytes, bytes]) -> dict[str, str | None]:
    """GeoParquet is in WGS 84 unless it says otherwise, and null there means unknown."""
    about = json.loads(metadata[b"geo"])["columns"] if b"geo" in metadata else {}
    stated = {name.strip(): about[name].get("crs", systems.WGS84) for name in about}
    return {name: json.dumps(crs) if isinstance(crs, dict) else crs for name, crs in stated.items()}
