"""A table whose positions are known: which rows are unusable, and which columns hold the rest."""

import re
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats
from msnkit.errors import InputError
from msnkit.files.features import InputFile, Reading
from msnkit.files.tables import columns, own
from msnkit.files.tables.cells import is_missing
from msnkit.files.tables.rows import Table

#: A message quotes this many unusable rows, and numbers this many: enough to show a pattern, and still one line.
_ROWS_QUOTED = 5
_ROWS_NUMBERED = 30

#: How a feature with no geometry, or an empty one, is shown.
NO_GEOMETRY = "no geometry"


@attrs.frozen(kw_only=True, eq=False)
class Located:
    """Where the rows of a table are."""

    #: (n, 2), and NaN where unusable.
    coordinates: Floats
    geographic: bool
    #: Where they came from, such as "lon and lat".
    origin: str
    #: Quotes a row's position as it was written.
    shown: Callable[[int], str]
    #: What the format calls a row.
    noun: str = "row"
    shapes: Mapping[int, BaseGeometry] = attrs.Factory(dict)
    #: The columns that hold the position.
    columns: tuple[int, ...] = ()
    unit: str | None = None
    #: Each column's heading with its row of units, in a format that can have such a row.
    headings: tuple[str, ...] = ()


def no_usable_position(table: Table, located: Located, unusable: Bools, reading: Reading) -> InputError:
    # The parts of one feature are rows of the table that share a line.
    faulty, noun = np.flatnonzero(unusable), located.noun
    rows = faulty[np.unique(np.array(table.lines)[faulty], return_index=True)[1]]
    listed = ", ".join(f"{noun} {table.lines[i]} ({located.shown(i)})" for i in rows[:_ROWS_QUOTED])
    if len(rows) > _ROWS_QUOTED:
        listed += f", and {noun}s " + ", ".join(str(table.lines[i]) for i in rows[_ROWS_QUOTED:_ROWS_NUMBERED])
    if len(rows) > _ROWS_NUMBERED:
        listed += " ..."
    blank = all(located.shown(i) == NO_GEOMETRY for i in rows[:_ROWS_NUMBERED])
    if unusable.all() and blank:
        advice = "Give geometry that is not empty."
    elif unusable.all() and located.columns and reading.wants_points:
        advice = f"Check that those are the right columns ({reading.argument('columns')}) and system (`crs`)."
    elif unusable.all():
        advice = "Check that it is the right system (`crs`)."
    elif reading.role == "start":  # Without them it would be another layout.
        advice = "Correct them."
    else:
        advice = "Correct them, or leave them out with `skip_invalid=True`."
    if located.geographic and not blank:
        advice = f"A latitude lies between -90 and 90, and a longitude between -180 and 360. {advice}"
    return InputError(
        f"{table.path}: {len(rows):,} of {len(set(table.lines)):,} {noun}s have no usable position in "
        f"{located.origin}: {listed}. {advice}"
    )


def column_for(
    attribute: str, table: Table, located: Located, file: InputFile, reading: Reading, notes: list[str]
) -> int | None:
    if attribute in file.columns:
        chosen = file.columns[attribute]
        if chosen.lower() == "none":
            return None
        return columns.index_of(table, chosen)
    named = columns.named(table.header or [], attribute, located.columns)
    if attribute == "weight" and reading.role == "tracks":
        named += [i for i, name in enumerate(table.header or []) if columns.words(name) == ["track", "weight"]]
    filled = [i for i in named if any(map(str.strip, table.column(i)))]
    if attribute == "weight" and named and not filled:
        notes.append(f"Warning: {table.path.name}: {table.name(named[0])} is empty, so every weight is 1.")
    if len(filled) > 1 and attribute != "id":
        listed = ", ".join(f"{table.name(i)} (number {i + 1})" for i in filled)
        raise InputError(
            f"{table.path} has several columns that could be the {attribute}: {listed}. "
            f"Choose with {reading.argument('columns', f'{attribute}=NUMBER')}."
        )
    return filled[0] if filled else None


def own_column(table: Table, index: int, located: Located, unusable: Bools) -> own.OwnColumn:
    usable = attrs.evolve(table)
    usable.keep(~unusable)
    heading = table.name(index)
    if located.headings:
        heading = located.headings[index]
    return own.OwnColumn(usable, index, heading, located.noun)


def ids_from(table: Table, located: Located, cells: list[str]) -> tuple[str, ...]:
    return tuple(as_text(cell) or f"{located.noun} {line}" for cell, line in zip(cells, table.lines, strict=True))


def as_text(cell: str) -> str:
    """Undo the ways in which a spreadsheet is told that a cell is text."""
    cell = cell.strip()
    if cell[:1] not in ("'", "="):
        return cell
    return re.sub(r"""^'(?=[-+=@'])|^="(.*)"$""", lambda match: match[1] or "", cell)


def weights_from(table: Table, index: int, located: Located, unusable: Bools, reading: Reading) -> Floats:
    [weights] = table.floats(index)
    faulty = ~(weights >= 0) & ~unusable
    if faulty.any():
        row = int(faulty.argmax())
        cell = table.column(index)[row]
        fault = "is missing" if is_missing(cell) else "must be a number, and not negative"
        noun = "track" if reading.role == "tracks" else "target"
        raise InputError(
            f"{table.path}, {located.noun} {table.lines[row]}: the weight {cell!r} {fault}. Correct it, or give "
            f"every {noun} the same weight with {reading.argument('columns', 'weight=none')}."
        )
    return weights
