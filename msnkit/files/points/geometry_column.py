"""Tables whose positions are in one column: as WKT, as WKB in hexadecimal, or as MGRS references."""

import re
import warnings

import numpy as np
import shapely

from msnkit.errors import InputError
from msnkit.files import precount
from msnkit.files.coordinates import grid_references, systems
from msnkit.files.features import POSITION_KEYS, Features
from msnkit.files.points import geometries
from msnkit.files.points.attributes import Located, features_of, keep_wanted_roles
from msnkit.files.tables import columns
from msnkit.files.tables.cells import is_missing
from msnkit.files.tables.rows import SAMPLE_ROWS, Table

_WKT = re.compile(r"(?is)(?:SRID=(\d+);)?\s*((?:(?:multi)?(?:point|linestring|polygon)|geometrycollection)[\szm]*\(.*)")
_WKB = re.compile(r"(?i)(?:010[1-7]0000|01[ebf][\da-f]0[37b]00|00[\da-f]{2}00000[1-7])[\da-f]{16,}")
#: In metres. A reference to a larger square than this is worth a note.
_FINE_SQUARE = 10


def features_in(table: Table) -> Features | None:
    """Return the table's features, or None if it has no such column, or has two of coordinates that come first."""
    found = _column(table)
    if found is None:
        return None
    kind, index = found
    if table.header is None:
        _find_header(table, kind, index)
    if kind == "wkt":
        return _geometries(table, index)
    return _references(table, index)


def _is_kind(cell: str, kind: str) -> bool:
    if kind == "mgrs":
        return grid_references.is_reference(cell)
    return bool(_WKT.match(cell.strip()) or _WKB.fullmatch(cell.strip()))


def _column(table: Table) -> tuple[str, int] | None:
    """Return the kind of the column, "wkt" or "mgrs", and its index."""
    named, reading = table.source.file.columns, table.source.reading
    kinds = ("wkt", "mgrs") if reading.wants_points else ("wkt",)
    for kind in kinds:
        if kind in named:
            return kind, columns.index_of(table, named[kind])
    if named.keys() & set(POSITION_KEYS):
        return None
    top = table.rows[:SAMPLE_ROWS]
    found = [
        (kind, index)
        for kind in kinds
        for index in sorted({i for row in top for i, cell in enumerate(row) if _is_kind(cell, kind)})
    ]
    if not found:
        return None
    kind, index = found[0]
    advice = reading.argument("columns", f"{kind}={table.name(index) if table.header else index + 1}")
    if reading.wants_points and columns.positions_named(table.header or []):
        table.source.note(f"{table.name(index)} was not used. For positions from it, give {advice}.")
        return None
    if len(rivals := [table.name(i) for other, i in found if other == kind]) > 1:
        advice = f"Choose one, as in {advice}." if reading.wants_points else "Keep one."
        raise InputError(f"{table.path} has several columns that could be the position: {', '.join(rivals)}. {advice}")
    return kind, index


def _find_header(table: Table, kind: str, index: int) -> None:
    """Take the first full row above the positions for the header."""
    start = next((i for i, cell in enumerate(table.column(index)) if _is_kind(cell, kind)), 0)
    for place, row in enumerate(table.rows[:start]):
        is_full = len(row) >= len(table.rows[start])
        if is_full and not is_missing(row[index]) and not re.search(r"\d{3}|\(\d", row[index]):
            table.header = row
            table.drop_first(place + 1)
            return


def _geometries(table: Table, index: int) -> Features:
    cells = [cell.strip() for cell in table.column(index)]
    precount.check_wkt(table.path, "\n".join(cells))
    table.shapes, codes = np.full(len(cells), None, dtype=object), []
    with warnings.catch_warnings(action="ignore"):
        for row, cell in enumerate(cells):
            if match := _WKT.match(cell):
                precount.check_wkt_nesting(table.path, cell)
                table.shapes[row] = shapely.from_wkt(match[2], on_invalid="ignore")
                codes.append(int(match[1] or 0))
            elif _WKB.fullmatch(cell) and len(cell) % 2 == 0 and precount.is_sound_wkb(table.path, bytes.fromhex(cell)):
                table.shapes[row] = shapely.from_wkb(cell, on_invalid="ignore")
                codes.append(int(shapely.get_srid(table.shapes[row])))
    datums = {cell for datum in columns.named(table.header, "datum") for cell in table.column(datum)}
    stated = geometries.one_system(table, codes, filter(None, map(systems.recognise, datums)))
    table.system = stated or table.systems.get(table.name(index))
    return geometries.features_in(table, index)


def _references(table: Table, index: int) -> Features:
    source = table.source
    keep_wanted_roles(table)
    cells = table.column(index)
    coordinates, widest = grid_references.centres(cells)
    if source.file.crs not in (None, systems.WGS84):
        raise InputError(f"{table.path} has MGRS references, which are read on WGS 84, not {source.file.crs}.")
    if widest > _FINE_SQUARE:
        source.note(f"each MGRS square, up to {widest:,} m wide, stands for its centre.")
    located = Located(
        coordinates=coordinates,
        geographic=True,
        origin=f"{table.name(index)} as MGRS",
        shown=lambda row: repr(cells[row]),
        columns=(index,),
    )
    return features_of(table, located)
