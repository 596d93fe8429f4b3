"""The table of ranges for pairs of buoy types, and matching the types of deployed buoys with it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import Features, InputFile
from msnkit.files.reading import read_table
from msnkit.files.tables.columns import words

Ranges = dict[tuple[str, str], float]

#: The words in the headings of the three columns.
_WORDS = ({"source", "transmitter", "tx"}, {"receiver", "rx"}, {"rho", "range"})


def _find(header: Sequence[str]) -> list[int]:
    found = [[i for i, name in enumerate(header) if wanted & set(words(name))] for wanted in _WORDS]
    indices = [options[0] for options in found if len(options) == 1]
    return indices if len(set(indices)) == 3 else []


def read_ranges(file: InputFile, notes: list[str]) -> dict[tuple[str, str], str]:
    """Return each (source type, receiver type)'s length, as written."""
    path, table = file.path, read_table(file, lambda row: bool(_find(row)), notes)
    indices = _find(table.header) if table.header else [0, 1, 2]
    if not table.rows or (table.header is None and table.width != 3):
        raise InputError(f"{path} must have the columns source_type, receiver_type and rho0, and a row for each pair.")
    unit = units.unit_in(words(table.name(indices[2]))) or ""
    ranges: dict[tuple[str, str], str] = {}
    for line, *cells in zip(table.lines, *map(table.column, indices), strict=True):
        source, receiver, length = (cell.strip() for cell in cells)
        if line == table.lines[0] and units.unit_name(length.strip("()[]")):
            unit = length.strip("()[]")
            continue
        if not source or not receiver:
            raise InputError(f"{path}, row {line} needs both a source type and a receiver type.")
        separator = "[.]" if table.semicolons else ","
        if re.match(rf"[1-9]\d{{0,2}}{separator}\d{{3}}(?!\d)", length):
            raise InputError(f"{path}, row {line}: {length!r} could have a thousands separator. Write it without one.")
        length = length.replace(",", ".")
        if not units.has_unit(f"the range in {path}, row {line},", length):
            length += unit
        if ranges.setdefault((source, receiver), length) != length:
            raise InputError(f"{path}, row {line} gives the pair {source}, {receiver} a second range. Keep one.")
    return ranges


def matched(ranges: Ranges, sensors: Features | None, notes: list[str]) -> tuple[Ranges, tuple[str, ...]]:
    """Return the ranges and each buoy's type, with one spelling for types that differ only in letter case."""
    types = () if sensors is None else _types(sensors, ranges)
    listed = list(dict.fromkeys(name for pair in ranges for name in pair))
    spelling: dict[str, str] = {}
    for folded in dict.fromkeys(_folded(name) for name in listed):
        in_ranges = [name for name in listed if _folded(name) == folded]
        on_buoys = [name for name in dict.fromkeys(types) if _folded(name) == folded]
        written = list(dict.fromkeys([*in_ranges, *on_buoys]))
        if len(written) == 1:
            continue
        in_both = [name for name in on_buoys if name in in_ranges]
        same = dict.fromkeys(written, (in_both or in_ranges)[0])
        names = " and ".join(map(repr, written))
        if len(in_both) > 1 or _respelled(ranges, spelling | same) is None:
            reason = "buoys of each are deployed" if len(in_both) > 1 else "`ranges` gives them different ranges"
            notes.append(warning(f"the types {names} differ only in letter case, but were kept apart, as {reason}."))
        else:
            spelling |= same
            notes.append(f"The types {names} differ only in letter case, so they are one: {same[written[0]]!r}.")
    ranges = _respelled(ranges, spelling) or ranges
    types = tuple(spelling.get(name, name) for name in types)
    known = {name for pair in ranges for name in pair}
    for row, name in enumerate(types):
        if sensors is not None and name not in known:
            raise InputError(
                f"{sensors.path}: buoy {sensors.name(row)} has the type {name!r}, which `ranges` does not list "
                f"(it has {', '.join(sorted(known))})."
            )
    return ranges, types


def _folded(name: str) -> str:
    """Return a name without its letter case, or its way of storing accents."""
    return unicodedata.normalize("NFKC", name).casefold()


def _types(sensors: Features, ranges: Ranges) -> tuple[str, ...]:
    if not ranges:
        raise InputError(
            "`sensors` lists buoys by type, which needs `ranges`. With `rho0`, use `sources` and `receivers`."
        )
    if sensors.types is None:
        raise InputError(
            f'{sensors.path} has no column named type. Add one, or name it with `sensors_columns="type=NAME"`.'
        )
    return sensors.types


def _respelled(ranges: Ranges, spelling: Mapping[str, str]) -> Ranges | None:
    """Return the ranges with their types spelled anew, or None if that would give one pair two ranges."""
    found: Ranges = {}
    for (source, receiver), length in ranges.items():
        if found.setdefault((spelling.get(source, source), spelling.get(receiver, receiver)), length) != length:
            return None
    return found
