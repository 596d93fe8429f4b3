"""The numbers that a row may have beside its position: a weight, a heading and a range of its own.

Each function takes a column's index and the rows that are wanted, and returns a number for each of those rows.
"""

import re

import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.errors import InputError
from msnkit.files.tables import columns
from msnkit.files.tables.cells import is_missing, numbers
from msnkit.files.tables.quantities import quantities
from msnkit.files.tables.rows import Table

_TURN = 360
#: What AIS sends for a heading that is not available. For a course it sends 360.
_NO_HEADING = 511
_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_COMPASS = {point: place * _TURN / len(_POINTS) for place, point in enumerate(_POINTS)}


def weights(table: Table, index: int, rows: Bools) -> Floats:
    """Return weights, which are 0 or more."""
    [values] = table.floats(index)
    faulty = ~(values >= 0) & rows
    if faulty.any():
        row, reading = int(faulty.argmax()), table.source.reading
        cell = table.column(index)[row]
        fault = "is missing" if is_missing(cell) else "must be a number, and not negative"
        noun = "track" if reading.role == "tracks" else "target"
        raise InputError(
            f"{table.place(row)}: the weight {cell!r} {fault}. Correct it, or give "
            f"every {noun} the same weight with {reading.argument('columns', 'weight=none')}."
        )
    return values[rows]


def _compass_point(cell: str) -> float:
    letters = re.sub(r"NORTH|SOUTH|EAST|WEST", lambda word: word[0][0], cell.upper())
    return _COMPASS.get(re.sub(r"[\s-]", "", letters), np.nan)


def with_headings(table: Table, index: int, rows: Bools) -> Bools:
    """Return the rows whose heading is not one of AIS's markers. Refuse a marker, unless such rows are skipped."""
    is_ais_course = bool(columns.headed(table, "mmsi")) or index in columns.headed(table, "cog|courseoverground")
    degrees = numbers(table.column(index), ".")
    marked = rows & ((degrees == _NO_HEADING) | ((degrees == _TURN) & is_ais_course))
    meaning = 'is AIS for "not available"'
    rows = table.skipping(rows, marked, f"{degrees[marked.argmax()]:g} in {table.name(index)}, which {meaning}")
    advice = "or name no column and give `headings=N`, which counts each target at its worst of N"
    table.check(rows & marked, index, "heading", f"{meaning}. Leave such rows out with `skip_invalid=True`; {advice}.")
    return rows


def headings(table: Table, index: int, rows: Bools) -> Floats:
    """Return degrees clockwise from north, from 0 up to 360."""
    [column] = quantities(table.only(rows), {index: "heading"})
    column.check(
        table.missing(index)[rows],
        "is missing. Fill it in; or, if headings are unknown, name no column and give `headings=N`, "
        "which counts each target at its worst of N.",
    )
    angles, _ = column.degrees()
    cells = column.cells
    for row in np.flatnonzero(np.isnan(angles)):
        angles[row] = _compass_point(cells[row])
    column.check(
        ~(np.abs(angles) <= _TURN), "must be degrees from true north, from -360 to 360, or a compass point such as NE."
    )
    return angles % _TURN


def ranges(table: Table, index: int, rows: Bools, *, geographic: bool, plain_unit: str | None) -> Floats:
    """Return ranges in metres for geographic input, and otherwise in the unit of x and y. A blank gives NaN."""
    [column] = quantities(table.only(rows), {index: "range"})
    given = ~table.missing(index)[rows]
    column.check(given & ~(column.numbers > 0), "must be a length above 0. Correct it, or leave it blank for `rho0`.")
    has_unit = np.array([unit is not None for unit in column.cell_units()], dtype=bool)
    in_heading = column.heading_unit()
    if geographic and in_heading is None:
        column.check(
            given & ~has_unit,
            "needs a unit, as the positions are longitude and latitude. "
            "Write it in the cell, as in 3km, or in the heading, as in range_km.",
        )
    if geographic or plain_unit is not None:
        return column.in_unit(plain_unit or "m", in_heading)
    column.check(
        has_unit,
        "has a unit, but the positions are plain x and y with none. Write a plain number in their unit, state theirs "
        f"in the headings, as in x (km), or name their system with {table.source.reading.argument('crs')}.",
    )
    if in_heading is not None:
        table.source.note(f"x and y state no unit, so they are taken to share that of {column.heading}.")
    return column.numbers
