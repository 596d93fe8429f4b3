"""A DataFrame inside a spec, where a sensor model takes a file.

A spec is text, so the table stands there whole, as a data URL of CSV (RFC 2397). Its first column numbers the rows
for messages. A result then holds all that is needed to score it again, and a sweep can send it to its workers.
"""

import csv
import io
import os
from pathlib import Path
from urllib.parse import quote, unquote

from msnkit.errors import InputError
from msnkit.files.features import InputFile, Reading, Tabular
from msnkit.files.formats import memory
from msnkit.files.formats.source import Source
from msnkit.files.paths import expanded
from msnkit.files.tables.rows import Table
from msnkit.strategies.specs import EMBEDDED, without_tables


def as_parameter(given: str | os.PathLike[str] | Tabular) -> str:
    """The text that stands in a spec for a file or a DataFrame."""
    if isinstance(given, str) and given.startswith(EMBEDDED):
        return given
    if isinstance(given, str | os.PathLike):
        return str(expanded(given).absolute())
    table = memory.read_rows(Source(InputFile(given), Reading(role="table")), lambda _: True)
    text = io.StringIO()
    numbered = ([line, *row] for line, row in zip(table.lines, table.rows, strict=True))
    csv.writer(text).writerows([["row", *(table.header or ())], *numbered])
    return EMBEDDED + quote(text.getvalue(), safe="")


def shown(parameter: str | None) -> str:
    """For a model's `repr`."""
    return repr(parameter and without_tables(parameter))


def file_for(parameter: str) -> InputFile:
    """The inverse of `as_parameter`, for `read_table`."""
    if not parameter.startswith(EMBEDDED):
        return InputFile(parameter)
    path = Path("the model's DataFrame")
    try:
        header, *rows = csv.reader(io.StringIO(unquote(parameter.removeprefix(EMBEDDED)), newline=""))
        table = Table(path, header[1:] or None, [row[1:] for row in rows], [int(row[0]) for row in rows])
    except (csv.Error, ValueError, IndexError) as error:
        raise InputError("The table that the spec holds is damaged. Give it again.") from error
    return InputFile(path, data=table)
