"""What tables of loss and of aspect share: one quantity against another, a row for each point."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.errors import InputError
from msnkit.files.features import File
from msnkit.files.formats.choose import read_table
from msnkit.files.tables.columns import index_of, words
from msnkit.files.tables.quantities import is_quantity, take_unit_row
from msnkit.files.tables.rows import Table

#: A row with one of these as a whole cell is a title that was split at its spaces.
_PROSE = {"against", "and", "at", "by", "for", "from", "of", "the", "versus", "vs", "with"}


@attrs.frozen
class Names:
    """How the headings of such a table are told apart."""

    #: What the first quantity is called in messages, and the words that name it in a heading.
    key: str
    key_words: tuple[set[str], ...]
    #: The same for the second. In both, the surest words come first.
    value: str
    value_words: tuple[set[str], ...]
    #: Another way to say which is which, to end a sentence of advice.
    otherwise: str = ""

    def keys(self, header: Sequence[str]) -> list[int]:
        others = _matching(header, self.value_words[:1], [])
        return _matching(header, self.key_words, others)

    def values(self, header: Sequence[str]) -> list[int]:
        return _matching(header, self.value_words, self.keys(header))

    def is_header(self, row: Sequence[str]) -> bool:
        if _PROSE & {cell.strip().lower() for cell in row} or not self.keys(row):
            return False
        # Several columns may be headed by numbers alone, such as depths.
        return bool(self.values(row)) or sum(map(is_quantity, row)) > 1


def _matching(header: Sequence[str], choices: Sequence[set[str]], taken: Sequence[int]) -> list[int]:
    for wanted in choices:
        found = [i for i, name in enumerate(header) if i not in taken and wanted & {*words(name), name.strip().lower()}]
        if found:
            return found
    return []


@attrs.frozen
class Profile:
    """A table from its first row of numbers down."""

    table: Table
    #: The column of the first quantity, and its heading with any row of units.
    key: int
    key_heading: str
    #: The columns that could be the second.
    candidates: list[int]
    #: Each column's cell in the row of units; blank if there is none.
    units: list[str]

    def check(self, faulty: Bools, index: int, what: str, problem: str) -> None:
        """Name the first faulty cell of a column, if there is one."""
        if faulty.any():
            row = int(faulty.argmax())
            table = self.table
            cell = table.column(index)[row].strip()
            raise InputError(
                f"{table.path}, row {table.lines[row]}: the {what} {cell!r} in {table.name(index)} {problem}"
            )

    def listed(self, indices: Sequence[int]) -> str:
        return ", ".join(map(self.table.name, indices))


def read_profile(file: File, names: Names, key_column: str | None = None) -> Profile:
    """`key_column` names the first quantity's column, or numbers it from 1, in place of the usual words."""

    def is_header(row: Sequence[str]) -> bool:
        if key_column is None or key_column.isdigit():
            return names.is_header(row)
        return key_column.casefold() in (cell.strip().casefold() for cell in row)

    table = read_table(file, is_header, [])
    path = table.path
    if table.header is None:
        _drop_titles(table, names)
    layout = f"Head one column {names.key} and another {names.value}{names.otherwise}"
    if not table.rows:
        raise InputError(f"{path} has no rows with two columns of numbers. {layout}. Give two rows or more.")
    filled = [i for i in range(table.width) if any(map(str.strip, table.column(i)))]
    if table.header is None and key_column is None:
        if len(filled) != 2:
            raise InputError(f"{path} has no header, and not just two columns to go by. {layout}.")
        return Profile(table, filled[0], "", filled[1:], [""] * table.width)
    header = table.header or []
    keys = names.keys(header) if key_column is None else [index_of(table, key_column)]
    if len(keys) != 1:
        found = ", ".join(filter(None, map(str.strip, header)))
        raise InputError(f"{path} needs exactly one column for the {names.key} (it has: {found}). {layout}.")
    [key] = keys
    heading = table.name(key)
    unit_row = take_unit_row(table, key)
    if unit := unit_row[key].strip("()[] "):
        heading += f" ({unit})"
    numeric = [i for i in filled if i != key and any(is_quantity(cell.rstrip("% ")) for cell in table.column(i))]
    named = [i for i in names.values(header) if i != key]
    candidates = [i for i in named if i in filled] or named or numeric
    if not candidates:
        raise InputError(f"{path} has no column of numbers beside {table.name(key)}. {layout}.")
    return Profile(table, key, heading, candidates, unit_row)


def _drop_titles(table: Table, names: Names) -> None:
    """Remove what stands above the numbers. A full row there is a header, in words that were not looked for."""
    start = next((i for i, row in enumerate(table.rows) if _is_data(row, names)), len(table.rows))
    if start < len(table.rows):
        width = len(table.rows[start])
        full = [i for i in range(start) if len(table.rows[i]) == width and sum(map(bool, table.rows[i])) > 1]
        if full:
            keyed = [i for i in full if names.keys(table.rows[i])]
            place = (keyed or full)[-1]
            table.header = table.rows[place]
            start = place + 1
    table.keep(i >= start for i in range(len(table.rows)))


def _is_data(row: list[str], names: Names) -> bool:
    return len(row) > 1 and any(map(is_quantity, row)) and not names.keys([re.sub(r".*\d.*", "", c) for c in row])


def ascending(table: Table, keys: Floats, values: Floats, columns: tuple[int, int], names: Names) -> Ints:
    """The rows in order of their keys, each key once. `columns` are those that keys and values came from."""
    order = np.argsort(keys, kind="stable")
    repeated = np.diff(keys[order]) == 0
    clashes = repeated & (np.diff(values[order]) != 0)
    if clashes.any():
        first, second = order[int(clashes.argmax()) :][:2]
        key_cells, value_cells = map(table.column, columns)
        raise InputError(
            f"{table.path}, rows {table.lines[first]} and {table.lines[second]}: the {names.key} {key_cells[first]!r} "
            f"has the {names.value} {value_cells[first]!r} and also {value_cells[second]!r}. Keep one."
        )
    distinct = np.delete(order, np.flatnonzero(repeated) + 1)
    if len(distinct) < 2:
        raise InputError(
            f"{table.path} gives {table.name(columns[1])} at fewer than two {names.key}s. Give two rows or more."
        )
    return distinct
