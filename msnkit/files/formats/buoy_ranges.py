"""The range of the day for each compatible pair of buoy types."""

import re
from collections.abc import Sequence

from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import InputFile
from msnkit.files.formats.choose import read_table
from msnkit.files.tables.columns import words

_WORDS = ({"source", "transmitter", "tx"}, {"receiver", "rx"}, {"rho", "range"})


def _find(header: Sequence[str]) -> list[int]:
    found = [[i for i, name in enumerate(header) if wanted & set(words(name))] for wanted in _WORDS]
    indices = [options[0] for options in found if len(options) == 1]
    return indices if len(set(indices)) == 3 else []


def read_ranges(file: InputFile, notes: list[str]) -> dict[tuple[str, str], str]:
    """Each (source type, receiver type)'s length, as written."""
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
