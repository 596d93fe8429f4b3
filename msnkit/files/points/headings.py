"""What the headings say about a position's columns: their unit, their hemisphere, and what belongs with them."""

import functools
import re
from collections.abc import Collection

from msnkit.basics.arrays import Bools
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import POSITION_KEYS
from msnkit.files.tables.cells import angles, is_missing
from msnkit.files.tables.columns import FILLER, PARTS, Position, named, part_named, words
from msnkit.files.tables.rows import SAMPLE_ROWS, Table

_DEGREES = re.compile(r"(?i)\u00b0|\bdeg|\bdd\b|\bdms\b|\bdd+mm")
_LETTERS = {"lon": {"E", "W", "EAST", "WEST"}, "lat": {"N", "S", "NORTH", "SOUTH"}}
_ROLES = ("id", "weight", "track", "type", "role", "datum")
_HEMISPHERE_WORDS = {"ns", "ew", "n", "s", "e", "w", *(word for word, part in PARTS.items() if part == "hemisphere")}


def take_units(table: Table, position: Position) -> None:
    """Take the first row for the row of units, if it holds those of the position, or divides a merged heading."""
    if not (table.header and table.rows):
        return
    first = table.first_row()
    cells = [first[index] for index in position.leading]
    dashes = set(cells) == {"-"} and all(cell in ("", "-") or _is_unit(cell) for cell in first)
    divides = any(first[at - 1] and first[at] and not table.heading(at) for at in range(1, table.width))
    if not (dashes or all(map(_is_unit, cells))):
        if not divides or any(map(_has_digit, first)):
            return
        table.source.note(f"row {table.lines[0]} was read as a second row of headings.")
    table.take_units()
    for index, cell in enumerate(first):
        # What stands under both angles is a part of them.
        is_own = not table.header[index].strip() and first.count(cell) == 1 and not part_named(cell)
        if index not in position.leading and (is_own or any(named([cell], role) for role in _ROLES)):
            table.header[index], table.units[index] = cell, ""


def unit_of(table: Table, position: Position) -> str | None:
    """Return "degrees" or a unit of length, or None if the headings state neither."""
    said = [table.heading(index) for index in position.leading]
    if any({"rad", "radians"} & set(words(text)) for text in said):
        raise InputError(f"{table.path} has angles in radians. Convert them to degrees.")
    if position.geographic or any(_DEGREES.search(text.replace("_", " ")) for text in said):
        return "degrees"
    found = sorted({unit for text in said if (unit := units.unit_in(words(text)))})
    if len(found) > 1:
        raise InputError(f"{table.path} has x and y in different units ({' and '.join(found)}). Convert one.")
    return next(iter(found), None)


def is_negative(heading: str, axis: str) -> bool:
    """Return whether a heading such as "Longitude (W)" puts its column's bare numbers west or south."""
    said = {word.upper() for word in words(heading)}
    letters = {word[0] for word in said & _LETTERS[axis]}
    return letters in ({"W"}, {"S"}) and not said & {"NEGATIVE", "NEG", "MINUS"} and "-" not in heading


def complete(table: Table, position: Position, taken: Collection[int]) -> None:
    """Add to each angle the columns beside it that are plainly its minutes, seconds or hemisphere.

    `taken` are columns that hold something else, however like a part of an angle they look. To columns that the
    user has named, only those under the same merged heading are added, and to those given by number, none.
    """
    if chosen := [name for key, name in table.source.file.columns.items() if key in POSITION_KEYS]:
        if any(name.isdigit() or "+" in name for name in chosen):
            return
        taken = [
            *taken,
            *(i for i, name in enumerate(table.header or []) if name.strip() and i not in position.leading),
        ]

    def sample(index: int) -> list[str]:
        if index < 0 or index in taken:
            return []
        return [
            row[index].strip() for row in table.rows[:SAMPLE_ROWS] if index < len(row) and not is_missing(row[index])
        ]

    def holds_letters(index: int, axis: str) -> bool:
        cells = {cell.upper() for cell in sample(index)}
        return bool(cells) and cells <= _LETTERS[axis]

    def is_whole(index: int) -> bool:
        return _most(angles(sample(index), "lon") % 1 == 0)

    def is_merged(index: int) -> bool:
        return index < table.width and not (table.header or [])[index].strip()

    def is_fraction(index: int) -> bool:
        """Return whether it holds minutes or seconds: by its heading, or by following whole numbers under none."""
        if index in taken:
            return False
        heading = table.heading(index)
        if set(words(heading)) <= PARTS.keys() and part_named(heading) in ("minutes", "seconds"):
            return True
        if heading and not (is_merged(index) and table.units.count(table.units[index]) == 2):
            return False
        # Most rows decide, so that a slip spoils its own row, and does not cost the others their minutes.
        return is_whole(index - 1) and _most(angles(sample(index), "lon") <= 60)

    axes = {"lon": position.first, "lat": position.second}
    for axis, parts in axes.items():
        at = parts[0] + 1
        if holds_letters(parts[0], axis) and is_merged(at):  # The degrees follow their hemisphere.
            parts.append(at)
        while at < table.width and (at in parts or is_fraction(at)):
            if at not in parts:
                parts.append(at)
            at += 1
        parts.sort(key=functools.partial(holds_letters, axis=axis))
    single = [parts[0] for axis, parts in axes.items() if sum(not holds_letters(i, axis) for i in parts) == 1]
    if len(single) == 1 and is_whole(single[0]):
        raise InputError(
            f"{table.path}: {table.name(single[0])} has whole degrees and no minutes beside them, as the other angle "
            f"has. Say which columns make each, as in {table.source.reading.argument('columns', 'lat=2+3,lon=4+5')}."
        )
    beside = {
        axis: next((i for i in (max(parts) + 1, min(parts) - 1) if holds_letters(i, axis)), None)
        for axis, parts in axes.items()
        if not holds_letters(parts[-1], axis)
    }
    # Under any other heading, a column of letters beside only one of the two is something else.
    paired = len(beside) == 2 and None not in beside.values()
    for axis, index in beside.items():
        if index is not None and (paired or set(words(table.heading(index))) <= _HEMISPHERE_WORDS):
            axes[axis].append(index)


def _most(rows: Bools) -> bool:
    return bool(2 * rows.sum() > len(rows))


def _is_unit(cell: str) -> bool:
    bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    known = units.unit_in(words(cell)) or {*FILLER, "unit", "units", "grad", "rad"} & set(words(cell))
    return not _has_digit(cell) and bool(bracketed or known or _DEGREES.search(cell))


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", re.sub(r"(?i)wgs ?84", "", cell)))
