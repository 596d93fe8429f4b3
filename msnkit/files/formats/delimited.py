"""CSV and other delimited text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import grid_references
from msnkit.files.source import Source
from msnkit.files.tables.rows import HEADER_DEPTH, Row, Table, table_from

#: A comma comes after the others because it may be a decimal mark. Two spaces stand for aligned columns.
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
#: What separates cells under each delimiter of spaces; and the one character, in no real text, that replaces it.
_GAPS = {" ": r"[ \t]+", "  ": r"[ \t]{2,}|\t"}
_GAP = "\x1f"
#: Each delimiter is tried on this much of the file: well past the deepest header, and quick.
_TRIAL_CHARACTERS = 1 << 17
TRIAL_ROWS = 4 * HEADER_DEPTH
#: Characters of a faulty row that a message quotes: about a line.
_QUOTED = 80


def read(source: Source) -> Table:
    source.check_no_layer("a text file")
    limits.check_count(source.path, source.text.count("\n") - HEADER_DEPTH, "rows")
    table, delimiter = parsed(source, source.text, strict=True)
    if table.header:
        check_widths(table, delimiter)
    return table


def parsed(source: Source, text: str, *, strict: bool = False) -> tuple[Table, str]:
    """Return the rows in a text, and its delimiter. Unless `strict`, it may be only the top of a file."""
    delimiter = _delimiter(source, text)
    table = table_from(source, split(source.path, text, delimiter, strict=strict))
    table.semicolons = delimiter == ";"
    return table, delimiter


def check_widths(table: Table, delimiter: str) -> None:
    """Refuse a row with too many cells, since a stray delimiter shifts every later one."""
    for line, row in zip(table.lines, table.rows, strict=True):
        too_long = len(row) > table.width and any(map(str.strip, row[table.width :]))
        # Spaces cannot mark an empty cell. The first row may be one of units, with gaps.
        too_short = delimiter.startswith(" ") and 1 < len(row) < table.width and line != table.lines[0]
        if too_long or too_short:
            raise InputError(
                f"{table.path}, row {line} has {len(row)} cells, but the header has {table.width}: "
                f"{delimiter.join(row)[:_QUOTED]!r}. Put quotes round any cell that holds {delimiter[0]!r}."
            )


def split(path: Path, text: str, delimiter: str, *, strict: bool, first: int = 1) -> Iterator[Row]:
    """Yield each row with the number of its first line. `first` is that of the text's."""
    if delimiter.startswith(" "):
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
        text = re.sub(_GAPS[delimiter], _GAP, text)
        delimiter = _GAP
    # A polygon in one cell may be far longer than the module's default of 128 kB.
    csv.field_size_limit(max(csv.field_size_limit(), limits.MOST_BYTES))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if reader.line_num + first - 1 > line and strict and _swallows_rows(row, delimiter):
                raise csv.Error("a quotation mark is never closed")
            if delimiter == _GAP:
                yield line, [cell.replace(_GAP, " ") for cell in row]
            else:
                yield line, row
            line = reader.line_num + first
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, row {line} cannot be read: {error}.") from error


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Return whether a cell that runs over several lines holds what look like rows of numbers."""
    numeric = re.compile(rf"(?m)\d{re.escape(delimiter)} *-?\d.*\n")
    return any("\n" in cell and numeric.search(cell) for cell in row)


def _delimiter(source: Source, text: str) -> str:
    """Return the first delimiter that reveals a header and fits the rows; else that which splits rows most alike."""
    if hint := re.match(r'"?sep=(.)"?\n', text):
        return hint[1]
    start = text[:_TRIAL_CHARACTERS]
    if any(map(grid_references.is_reference, start.split("\n")[:HEADER_DEPTH])):
        return "\t"  # One column, in whose cells spaces separate nothing.
    scores = {}
    for delimiter in _DELIMITERS:
        rows = itertools.islice(split(source.path, start, delimiter, strict=False), TRIAL_ROWS)
        top = table_from(source, rows)
        widths = [len(row) for row in top.rows if len(row) > 1]
        if top.header and (delimiter != "  " or set(widths) == {top.width}):
            return delimiter
        scores[delimiter] = max(map(widths.count, set(widths)), default=0)
    return max(scores, key=lambda delimiter: scores[delimiter])
