"""A table as rows of text, from the header down."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import attrs

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.tables.cells import MARK_SAMPLE, Ambiguous, decimal_mark, numbers

#: How many rows down a header is looked for: more than any title block seen in practice.
HEADER_DEPTH = 60
#: Rows that are looked at to tell what a column holds: enough to get past gaps, and quick in any file.
SAMPLE_ROWS = 200

Row: TypeAlias = tuple[int, list[str]]
#: Whether a row is the header that a reader is looking for.
IsHeader: TypeAlias = Callable[[Sequence[str]], bool]


@attrs.define
class Table:
    path: Path
    #: None if no row looked like one.
    header: list[str] | None
    rows: list[list[str]]
    #: Each row's number in the file, from 1.
    lines: list[int]
    semicolons: bool = False
    #: The coordinate system of each column of geometries, by its heading, in a format that can state one.
    systems: dict[str, str | None] = attrs.Factory(dict)

    @property
    def width(self) -> int:
        if self.header:
            return len(self.header)
        return max(map(len, self.rows), default=0)

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def name(self, index: int) -> str:
        if self.header and self.header[index].strip():
            return self.header[index].strip()
        return f"column {index + 1}"

    def keep(self, wanted: Iterable[bool]) -> None:
        flags = list(wanted)
        self.rows = list(itertools.compress(self.rows, flags))
        self.lines = list(itertools.compress(self.lines, flags))

    def floats(self, *indices: int) -> list[Floats]:
        """Columns as numbers, read with one decimal mark."""
        columns = [self.column(index) for index in indices]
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
                f"{self.path}, row {self.lines[row]}: {cell!r} could have a decimal comma or a thousands "
                "separator. Save the numbers with a decimal point and no separators."
            ) from None


def _is_blank(row: list[str]) -> bool:
    """Empty, a comment, a Markdown fence, or a rule of dashes."""
    if len(row) > 1 and row[1] and row[1][-1].isdigit() and not row[0].startswith("# "):
        return False
    cells = [cell for cell in map(str.strip, row) if cell]
    if not cells or (cells[0].startswith(("#", "sep=", "```")) and (len(cells) == 1 or cells[0].startswith("# "))):
        return True
    return all(len(cell) > 2 and not cell.strip("-=:+") for cell in cells)


def table_from(path: Path, rows: Iterable[Row], is_header: IsHeader) -> Table:
    """Find the header near the top, and keep the rows of data below it."""
    stream = iter(rows)
    header, below = _find_header(list(itertools.islice(stream, HEADER_DEPTH)), is_header)
    table = Table(path, header, [], [])
    for line, row in itertools.chain(below, stream):
        if row != header and not _is_blank(row):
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
