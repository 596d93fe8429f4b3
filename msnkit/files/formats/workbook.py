"""Workbooks: Excel's through openpyxl, which shows cells' formats, and the older and open ones through calamine."""

import datetime
import functools
import itertools
import json
import math
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from msnkit.errors import InputError, unknown
from msnkit.files import limits
from msnkit.files.formats import calamine_process
from msnkit.files.source import Source
from msnkit.files.tables.cells import as_field
from msnkit.files.tables.rows import HEADER_DEPTH, SAMPLE_ROWS, Row, Table, table_from

_OPENPYXL = (".xlsx", ".xlsm")
SUFFIXES = (*_OPENPYXL, ".xls", ".xlsb", ".ods", ".numbers")
#: Bytes of memory for each byte of a workbook: a cell takes 6 or more in the file, and about 200 on its way here.
_MEMORY_A_BYTE = 40
#: Rows of headings above the one that names the position: a group, and a group of groups.
_TIERS_ABOVE = 2
#: The visible sheets and any that is named, each with a way to go through its rows.
_Sheets: TypeAlias = dict[str, Callable[[], Iterator[Row]]]


class _Time(str):
    """A cell that is a date, a time of day or both, in ISO 8601."""


def read(source: Source) -> Table:
    path, named = source.path, source.file.layer
    if source.suffix == ".numbers":
        raise InputError(f"{path} is in a format that msnkit does not read. Save it as .xlsx or CSV.")
    size = limits.check_file(source.local)
    try:
        with warnings.catch_warnings(action="ignore"), source.local.open("rb") as file:
            sheets = _excel_sheets(source, file, size) if source.suffix in _OPENPYXL else _other_sheets(source, size)
            title = _only_sheet(source, sheets) if named is None else named
            if title not in sheets:
                raise unknown(f"sheet of {path}:", title, sheets)
            if len(sheets) > 1:
                advice = f" {source.other_layer}" if named is None else ""
                source.note(f"read the sheet {title!r}.{advice}")
            return _table(source, sheets[title]())
    except (InputError, ImportError):
        raise
    except Exception as error:  # A damaged workbook fails in many ways.
        kind = "an OpenDocument spreadsheet" if source.suffix == ".ods" else "an Excel workbook"
        raise InputError(f"Cannot read {path} as {kind} ({error}). Save it again, or as CSV.") from error


def _table(source: Source, rows: Iterator[Row]) -> Table:
    top = list(itertools.islice(rows, HEADER_DEPTH))
    table = table_from(source, itertools.chain(top, rows))
    if table.header:
        # A merged heading is kept in its first cell. That may be in a row above, and a row may end with it.
        above = list(itertools.takewhile(lambda row: row != table.header, (row for _, row in top)))
        tiers = itertools.takewhile(any, reversed(above[-_TIERS_ABOVE:]))
        headings = [table.header, *(row for row in tiers if sum(map(bool, row)) > 1)]
        table.header = [next(filter(None, cells), "") for cells in itertools.zip_longest(*headings)]
        table.header += [""] * (max(map(len, table.rows), default=0) - len(table.header))
    for index in range(table.width):
        # Words, such as a unit or one for no data, do not count.
        if {type(cell) for cell in table.column(index)[:SAMPLE_ROWS] if re.search(r"\d", cell)} == {_Time}:
            table.dated.append(index)
    return table


def _excel_sheets(source: Source, file: BinaryIO, size: int) -> _Sheets:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" or sheet.title == source.file.layer]
    return {sheet.title: functools.partial(_cells, source.path, sheet, size) for sheet in shown}


def _other_sheets(source: Source, size: int) -> _Sheets:
    most_bytes, most_cells = limits.MOST_BYTES + _MEMORY_A_BYTE * size, limits.SPARE_CELLS + size
    arguments = [calamine_process.__file__, source.local, most_bytes, most_cells, source.file.layer or ""]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
    done = subprocess.run([sys.executable, "-P", *map(str, arguments)], capture_output=True, env=environment)
    said = done.stderr.decode(errors="replace").strip()
    if done.returncode == calamine_process.TOO_LARGE or re.search("memory allocation|MemoryError", said):
        limits.check_cells(source.path, math.inf, size)
    if done.returncode:
        raise ValueError(said.rpartition("\n")[2].split(": ", 1)[-1])  # The last line of a traceback, less its class.
    limits.check_size(source.path, len(done.stdout))
    sheets = json.loads(done.stdout)

    def rows(name: str) -> Iterator[Row]:
        limits.check_count(source.path, len(sheets[name]), "rows")
        for line, cells in enumerate(sheets[name], start=1):
            yield line, [_Time(*cell) if isinstance(cell, list) else as_field(cell) for cell in cells]

    return {name: functools.partial(rows, name) for name in sheets}


def _only_sheet(source: Source, sheets: _Sheets) -> str:
    """Return the name of the one sheet with a header; failing that, of the one with any rows."""
    path = source.path
    tops = {title: table_from(source, itertools.islice(rows(), HEADER_DEPTH)) for title, rows in sheets.items()}
    titles = [title for title, top in tops.items() if top.header] or [title for title, top in tops.items() if top.rows]
    if len(titles) > 1:
        raise InputError(f"{path} has several sheets that could be meant: {', '.join(titles)}. {source.layer_advice}")
    return (titles or list(sheets))[0]


def _cells(path: Path, sheet: Any, size: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record the wrong size, which would cut rows off.
    count = characters = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        row = ["" if cell.value is None else _shown(cell) for cell in cells]
        count, characters = count + len(row), characters + sum(map(len, row))
        limits.check_count(path, line, "rows")
        limits.check_cells(path, count, size)
        limits.check_size(path, characters)  # Many cells may share one long text.
        yield line, row


def _hemisphere_shown(cell: Any) -> str:
    """Return the letter that a format with one section puts after a number."""
    shown = re.fullmatch(r'[^;]*(?:"[^";A-Za-z]*([NSEW])"|\\([NSEW]))', cell.number_format)
    return shown[1] or shown[2] if shown else ""


def _shown(cell: Any) -> str:
    """Return a cell's value as text, with the leading zeros or the hemisphere that its format shows."""
    if isinstance(cell.value, datetime.timedelta) and "\u00b0" in cell.number_format:  # Degrees kept as hours.
        return repr(cell.value.total_seconds() / 3600) + _hemisphere_shown(cell)
    if isinstance(cell.value, int | float) and (letter := _hemisphere_shown(cell)):
        return f"{cell.value}{letter}"
    if isinstance(cell.value, int) and not isinstance(cell.value, bool) and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, datetime.datetime) and "h" not in cell.number_format.lower():
        return _Time(cell.value.isoformat().removesuffix("T00:00:00"))
    if isinstance(cell.value, datetime.date | datetime.time):
        return _Time(cell.value.isoformat())
    return str(cell.value)
