"""A table as rows of text, from the header down."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.source import IsHeader, Source
from msnkit.files.tables.cells import MARK_SAMPLE, Ambiguous, decimal_mark, is_missing, numbers

#: How many rows down a header is looked for: more than any title block seen in practice.
HEADER_DEPTH = 60
#: Rows that are looked at to tell what a column holds: enough to get past gaps, and quick in any file.
SAMPLE_ROWS = 200
#: The values or pairs of columns that a message lists: as many as can be read at a glance.
LISTED = 8

Row: TypeAlias = tuple[int, list[str]]


@attrs.define
class Table:
    """The rows of any format but a grid. Each reader of such a format returns one."""

    source: Source
    #: None if no row looked like one.
    header: list[str] | None
    rows: list[list[str]]
    #: Each row's number in the file. The parts of one feature share a number.
    lines: list[int] = attrs.Factory(lambda self: list(range(1, len(self.rows) + 1)), takes_self=True)
    #: Each row's geometry or None, in a format that keeps them apart from the cells; and the system that it states.
    shapes: np.ndarray | None = None
    system: str | None = None
    #: The coordinate system of each column of geometries, by its heading, in a format that can state one.
    systems: dict[str, str | None] = attrs.Factory(dict)
    #: The columns that have a type for times, in a format that has types.
    dated: list[int] = attrs.Factory(list)
    #: For each fix of a track, where the format breaks tracks into pieces: a number that its piece shares.
    segments: Ints | None = None
    #: For some fixes of a large file: the seconds since the first fix of their track, or the first after a gap.
    ages: Floats | None = None
    #: If these are only some rows of a large file: how many of them all have each verdict of `where`.
    verdicts: Ints | None = None
    #: What the format calls a row.
    noun: str = "row"
    semicolons: bool = False
    #: The row of units below the header, once `take_units` has taken it out of the rows.
    units: list[str] = attrs.Factory(list)

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def width(self) -> int:
        if self.header:
            return len(self.header)
        return max(map(len, self.rows), default=0)

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def name(self, index: int) -> str:
        """Return what a message calls a column."""
        if self.header and self.header[index].strip():
            return self.header[index].strip()
        return f"column {index + 1}"

    def heading(self, index: int) -> str:
        """Return a column's cell in the header, with its cell in the row of units in brackets. Both may be blank."""
        name = self.header[index].strip() if self.header else ""
        unit = self.units[index].strip("()[] ") if self.units else ""
        return f"{name} ({unit})" if unit else name

    def place(self, row: int) -> str:
        """Return how a message about a row starts."""
        return f"{self.path}, {self.noun} {self.lines[row]}"

    def check(self, faulty: Bools, index: int, noun: str, problem: str) -> None:
        """Refuse the first faulty cell of a column, if there is one. `noun` is what such a cell is called."""
        if faulty.any():
            row = int(faulty.argmax())
            cell = self.column(index)[row].strip()
            raise InputError(f"{self.place(row)}: the {noun} {cell!r} in {self.name(index)} {problem}")

    def skipping(self, usable: Bools, faulty: Bools, fault: str) -> Bools:
        """Return the usable rows, less the faulty ones if such rows may be skipped and any other is left."""
        sound = usable & ~faulty
        if not (self.source.reading.skip_invalid and 0 < sound.sum() < usable.sum()):
            return usable
        self.source.note(f"skipped {counted(int((usable & faulty).sum()), self.noun)} with {fault}.")
        return sound

    def missing(self, index: int) -> Bools:
        """Return which cells of a column are blank, or hold a word for no data."""
        return np.array([is_missing(cell) for cell in self.column(index)], dtype=bool)

    def first_row(self) -> list[str]:
        """Return the first row's cells without blank space around them, one for each column."""
        return [*map(str.strip, self.rows[0]), *[""] * self.width][: self.width]

    def take_units(self) -> None:
        """Take the first row for the row of units."""
        self.units = self.first_row()
        self.drop_first(1)

    def drop_first(self, count: int) -> None:
        self.take(np.arange(count, len(self.rows)))

    def keep(self, wanted: Bools | Sequence[bool]) -> None:
        self.take(np.flatnonzero(wanted))

    def take(self, rows: Ints) -> None:
        """Keep the rows at some places, in that order."""
        places = rows.tolist()
        self.rows = [self.rows[place] for place in places]
        self.lines = [self.lines[place] for place in places]
        for name in ("shapes", "segments", "ages"):
            if (values := getattr(self, name)) is not None:
                setattr(self, name, values[rows])

    def only(self, wanted: Bools) -> "Table":
        """Return a copy with some of the rows."""
        copy = attrs.evolve(self)
        copy.keep(wanted)
        return copy

    def floats(self, *indices: int) -> list[Floats]:
        """Return some columns as numbers, read with one decimal mark. A cell that is no number gives NaN."""
        return self.numbers_in([self.column(index) for index in indices])

    def numbers_in(self, columns: list[list[str]]) -> list[Floats]:
        """Return some lists of cells from this table as numbers, read with one decimal mark."""
        mark = decimal_mark([cell for column in columns for cell in column[:MARK_SAMPLE]])
        if mark is None and self.semicolons:
            # Such files mostly have decimal commas, and then 1.200 is a thousand and more.
            cells = [cell for row in self.rows[:SAMPLE_ROWS] for cell in row if "," in cell]
            has_commas = decimal_mark(cells) == "," or any("," in "".join(column) for column in columns)
            mark = "," if has_commas else "."
        try:
            return [numbers(column, mark) for column in columns]
        except Ambiguous as error:
            row = error.args[0]
            cell = next(column[row] for column in columns if "," in column[row])
            raise InputError(
                f"{self.place(row)}: {cell!r} could have a decimal comma or a thousands "
                "separator. Save the numbers with a decimal point and no separators."
            ) from None


def is_blank(row: list[str]) -> bool:
    """Return whether a row is empty, a comment, a Markdown fence, or a rule of dashes."""
    if len(row) > 1 and row[1] and row[1][-1].isdigit() and not row[0].startswith("# "):
        return False
    cells = [cell for cell in map(str.strip, row) if cell]
    if not cells or (cells[0].startswith(("#", "sep=", "```")) and (len(cells) == 1 or cells[0].startswith("# "))):
        return True
    return all(len(cell) > 2 and not cell.strip("-=:+") for cell in cells)


def table_from(source: Source, rows: Iterable[Row]) -> Table:
    """Find the header near the top, and keep the rows of data below it."""
    stream = iter(rows)
    header, below = _find_header(list(itertools.islice(stream, HEADER_DEPTH)), source.is_header)
    table = Table(source, header, [])
    for line, row in itertools.chain(below, stream):
        if row != header and not is_blank(row):
            table.lines.append(line)
            table.rows.append(row)
    return table


def _find_header(top: list[Row], is_header: IsHeader) -> tuple[list[str] | None, list[Row]]:
    for place, (_, row) in enumerate(top):
        below = top[place + 1 :]
        # In "# x y" the mark is no column, as the shorter row below it shows.
        commented = len(row) > 2 and row[0].strip() == "#" and below and len(below[0][1]) < len(row)
        names = row[1:] if commented else row
        if is_header(names):
            return names, below
    return None, top
