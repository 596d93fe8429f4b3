"""Tables of one quantity against another, such as loss against range: how a strategy takes and reads one."""

import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.notes import Note, warning
from msnkit.errors import InputError, InputWarning
from msnkit.files.features import InputFile, Reading, Tabular
from msnkit.files.paths import expanded
from msnkit.files.reading import read_table
from msnkit.files.source import IsHeader, Source
from msnkit.files.tables.columns import index_of, words
from msnkit.files.tables.quantities import Column, is_quantity, quantities, starts_with_number
from msnkit.files.tables.rows import Table
from msnkit.strategies.specs import EMBEDDED, values, without_tables

#: A row with one of these as a whole cell is a title that was split at its spaces.
_PROSE = {"against", "and", "at", "by", "for", "from", "of", "the", "versus", "vs", "with"}
#: How Python, MATLAB and Fortran start a comment, as a row's first cell.
_COMMENTS = (["#"], ["%"], ["!"])


class TableFile(str):
    """A strategy's parameter that takes a table: a file's absolute name, or a DataFrame as text.

    A spec is text, so a DataFrame stands there whole, as a data URL of CSV (RFC 2397) whose first column numbers the
    rows. A result then holds all that is needed to score it again, and a sweep can send it to its workers.

    >>> os.path.isabs(TableFile("loss.csv"))
    True
    """

    #: The warnings from reading it, which go into the notes of a result.
    notes: tuple[Note, ...] = ()

    def __new__(cls, given: str | os.PathLike[str] | Tabular) -> "TableFile":
        if isinstance(given, str) and given.startswith(EMBEDDED):
            return super().__new__(cls, given)
        if isinstance(given, str | os.PathLike):
            return super().__new__(cls, expanded(given).absolute())
        table = read_table(InputFile(given), lambda _: True, [])
        return super().__new__(cls, embedded(table.header or (), zip(table.lines, table.rows, strict=True)))

    def __repr__(self) -> str:
        return repr(without_tables(str(self)))

    @property
    def path(self) -> Path:
        """What messages call it."""
        return Path("the model's DataFrame" if self.startswith(EMBEDDED) else str(self))


def embedded(header: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]]) -> str:
    """Return a table as the data URL that a `TableFile` takes. Each row comes with its number, for messages."""
    text = io.StringIO()
    csv.writer(text).writerows([["row", *header], *([line, *cells] for line, cells in rows)])
    return EMBEDDED + quote(text.getvalue(), safe="")


def table_warnings(*strategies: object) -> list[Note]:
    """Return the warnings from reading the tables that are some strategies' parameters."""
    given = (value for strategy in strategies for value in values(strategy).values())
    return [note for file in given if isinstance(file, TableFile) for note in file.notes]


def warn_of_tables(*strategies: object) -> None:
    """Issue them as Python warnings, for an answer that has no notes."""
    for note in table_warnings(*strategies):
        warnings.warn(note.message, InputWarning, stacklevel=3)


def _rows_of(file: TableFile, is_header: IsHeader) -> Table:
    if not file.startswith(EMBEDDED):
        return read_table(InputFile(file.path), is_header, [])
    source = Source(InputFile(file.path), Reading(role="table"), is_header)
    try:
        header, *rows = csv.reader(io.StringIO(unquote(file.removeprefix(EMBEDDED)), newline=""))
        return Table(source, header[1:] or None, [row[1:] for row in rows], [int(row[0]) for row in rows])
    except (csv.Error, ValueError, IndexError) as error:
        raise InputError("The table that the spec holds is damaged. Give it again.") from error


@attrs.frozen
class Quantity:
    """One of the two columns of a `CurveTable`, and how to find it.

    Args:
        name: what messages call it.
        words: the words that a heading of it may have, in groups with spaces between, the surest group first.
            By default its name.
        unlike: words that mark a heading as something else, if there is a choice.
        column: the column that the user chose, by name or by number from 1.
        example: a spec that chooses the column, for advice.

    >>> Quantity("loss", words=("tl loss", "db")).name
    'loss'
    """

    name: str
    words: Sequence[str] = attrs.Factory(lambda self: [self.name], takes_self=True)
    unlike: str = ""
    column: str | None = attrs.field(default=None, converter=attrs.converters.optional(str))
    example: str | None = None


class CurveTable:
    """The two columns `x` and `y` of a table in any format, from its first row of numbers down.

    >>> _ = Path("noise.csv").write_text("Measured in June\\nrange (km),noise\\n2,61 dB\\n500m,70\\n")
    >>> table = CurveTable("noise.csv", Quantity("range"), Quantity("noise"))
    >>> ranges, metres = table.x.lengths()
    >>> ranges, noise = table.ascending(ranges, table.y.plain("dB"))
    >>> ranges.tolist(), metres, noise.tolist()
    ([0.5, 2.0], 1000.0, [70.0, 61.0])
    """

    def __init__(self, file: str | os.PathLike[str] | Tabular, x: Quantity, y: Quantity) -> None:
        search = _Search(x, y)
        self._file, self._table = file, _rows_of(TableFile(file), search.is_header)
        self._names = dict(zip(search.columns_in(self._table), (x.name, y.name), strict=True))
        self.x, self.y = quantities(self._table, self._names)
        has_numbered_headings = any(map(is_quantity, self._table.header or []))
        for column, index in zip((x.column, y.column), self._names, strict=True):
            if has_numbered_headings and column and column.isdecimal() and int(column) <= self._table.width:
                self.warn(
                    f"{column} could be a column's heading or its position. The one headed {self._table.name(index)!r} "
                    f"is used, which is number {index + 1} from the left. Check that you meant it."
                )

    def warn(self, doubt: str) -> None:
        """Warn in the notes of results, if the file is a strategy's `TableFile`; or else with an `InputWarning`."""
        note = warning(f"{self.path.name}: {doubt}")
        if isinstance(self._file, TableFile):
            self._file.notes += (note,)
        else:
            warnings.warn(note.message, InputWarning, stacklevel=2)

    @property
    def path(self) -> Path:
        """What messages call the table."""
        return self._table.path

    @property
    def lines(self) -> list[int]:
        """Each row's number in the file."""
        return self._table.lines

    def beside(self, name: str, suits: Callable[[set[str]], bool]) -> Column | None:
        """Return the further column whose heading's words suit, if there is one. Messages call it `name`."""
        table = self._table
        found = [i for i in range(table.width) if i not in self._names and suits(set(words(table.heading(i))))]
        if len(found) > 1:
            listed = ", ".join(map(table.name, found))
            raise InputError(f"{self.path} has several columns that could be the {name}: {listed}. Keep one.")
        return quantities(table, self._names | {found[0]: name})[-1] if found else None

    def keep(self, rows: Ints | Bools) -> None:
        """Keep only the rows that a mask or some indices select, in that order."""
        self._table.take(np.arange(len(self.lines))[rows])
        self.x, self.y = quantities(self._table, self._names)

    def ascending(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Put the rows in order of the values `x`, each once, and return `x` and `y` in that order.

        One x with two values of y is refused, and so are fewer than two rows.
        """
        x_name, y_name = self._names.values()
        order = np.argsort(x, kind="stable")
        repeated = np.diff(x[order]) == 0
        clashes = repeated & (np.diff(y[order]) != 0)
        if clashes.any():
            first, second = order[int(clashes.argmax()) :][:2]
            raise InputError(
                f"{self.path}, rows {self.lines[first]} and {self.lines[second]}: the {x_name} {self.x.cells[first]!r} "
                f"has the {y_name} {self.y.cells[first]!r} and also {self.y.cells[second]!r}. Keep one."
            )
        distinct = np.delete(order, np.flatnonzero(repeated) + 1)
        if len(distinct) < 2:
            raise InputError(f"{self.path} gives {self.y.name} at fewer than two {x_name}s. Give two rows or more.")
        self.keep(distinct)
        return x[distinct], y[distinct]


@attrs.frozen
class _Search:
    """Finds the header and the columns of two quantities."""

    x: Quantity
    y: Quantity

    def is_header(self, row: Sequence[str]) -> bool:
        if row[:1] in _COMMENTS[1:]:  # The mark may be no column, which `_drop_titles` can tell.
            return False
        cells = {cell.strip().casefold() for cell in row}
        if self.x.column is not None and not self.x.column.isdigit():
            return self.x.column.casefold() in cells
        if _PROSE & cells or not self._for_x(row):
            return False
        # Several columns may be headed by numbers alone, such as depths.
        return bool(self._for_y(row)) or sum(map(is_quantity, row)) > 1

    def columns_in(self, table: Table) -> tuple[int, int]:
        """Return the columns of x and y, after removing titles and any row of units from the table."""
        if table.header is None:
            self._drop_titles(table)
        layout = f"Head one column {self.x.name} and another {self.y.name}"
        if self.x.example:
            layout += f", or name them, as in {self.x.example}"
        if not table.rows:
            raise InputError(f"{table.path} has no rows with two columns of numbers. {layout}. Give two rows or more.")
        filled = [i for i in range(table.width) if any(map(str.strip, table.column(i)))]
        if table.header is None and self.x.column is None:
            if len(filled) < 2 or len(table.rows) <= 2 < len(filled):  # Two long rows may be a table on its side.
                raise InputError(f"{table.path} has no header, and not just two columns to go by. {layout}.")
            return filled[0], self._chosen_y(table, filled[0], filled[1:])
        header = table.header or []
        for_x = self._for_x(header) if self.x.column is None else [index_of(table, self.x.column)]
        if len(for_x) != 1:
            found = ", ".join(filter(None, map(str.strip, header)))
            raise InputError(
                f"{table.path} needs exactly one column for the {self.x.name} (it has: {found}). {layout}."
            )
        [x] = for_x
        first = table.first_row()
        if header and not any(map(starts_with_number, first)) and not re.search(r"\d", first[x]):
            table.take_units()
        numeric = [i for i in filled if i != x and any(is_quantity(cell.rstrip("% ")) for cell in table.column(i))]
        named = [i for i in self._for_y(header) if i != x]
        candidates = [i for i in named if i in filled] or named or numeric
        if not candidates:
            raise InputError(f"{table.path} has no column of numbers beside {table.name(x)}. {layout}.")
        return x, self._chosen_y(table, x, candidates)

    def _chosen_y(self, table: Table, x: int, candidates: list[int]) -> int:
        y = self.y
        likely = [i for i in candidates if set(y.unlike.split()).isdisjoint(words(table.name(i)))] or candidates
        listed = ", ".join(map(table.name, likely))
        if y.column is not None:
            if (index := index_of(table, y.column)) != x:
                return index
            raise InputError(
                f"{table.path}: the column {y.column!r} holds the {self.x.name}s. "
                f"Choose one for the {y.name}: {listed}."
            )
        if len(likely) > 1:
            advice = f"Choose one by name or by number from 1, as in {y.example}." if y.example else "Keep one."
            raise InputError(f"{table.path} has several columns that could be the {y.name}: {listed}. {advice}")
        return likely[0]

    def _for_x(self, header: Sequence[str]) -> list[int]:
        return _headed(header, self.x.words, taken=_headed(header, self.y.words[:1], taken=[]))

    def _for_y(self, header: Sequence[str]) -> list[int]:
        return _headed(header, self.y.words, taken=self._for_x(header))

    def _drop_titles(self, table: Table) -> None:
        """Remove what stands above the numbers. A full row there is a header, in words that were not looked for."""
        start = next((i for i, row in enumerate(table.rows) if self._is_data(row)), len(table.rows))
        if start < len(table.rows):
            width = len(table.rows[start])
            for row in table.rows[:start]:
                if row[:1] in _COMMENTS and len(row) > width and self.is_header(row[1:]):
                    del row[0]
                elif row[:1] in _COMMENTS and not self._for_x(row):
                    row.clear()
            full = [i for i in range(start) if len(table.rows[i]) == width and sum(map(bool, table.rows[i])) > 1]
            if full:
                place = ([i for i in full if self._for_x(table.rows[i])] or full)[-1]
                table.header = table.rows[place]
                start = place + 1
        table.drop_first(start)

    def _is_data(self, row: list[str]) -> bool:
        without_numbers = [re.sub(r".*\d.*", "", cell) for cell in row]
        is_title = row[:1] in _COMMENTS or _PROSE & set(row) or self._for_x(without_numbers)
        return len(row) > 1 and any(map(is_quantity, row)) and not is_title


def _headed(header: Sequence[str], groups: Sequence[str], taken: Sequence[int]) -> list[int]:
    """Return the columns, but for those taken, whose headings have a word of the first group that any has."""
    said = {i: {*words(name), name.strip().lower()} for i, name in enumerate(header) if i not in taken}
    for group in groups:
        if found := [i for i in said if said[i] & set(group.split())]:
            return found
    return []
