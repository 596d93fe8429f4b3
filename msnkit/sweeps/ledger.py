"""A sweep's table, which is also its memory of what is done."""

import csv
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from msnkit.basics.atomic import replacing
from msnkit.errors import InputError
from msnkit.files.text import read_text
from msnkit.files.writers import spreadsheet_text
from msnkit.sweeps.cases import Case

Row: TypeAlias = dict[str, Any]

FAILED = "failed"
#: A table has this column only once a case has a depth.
_DEPTH = "sensor_depth"
#: The columns after the swept values, and how each is read.
RESULTS: dict[str, Callable[[str], Any]] = {
    "value": float,
    "upper_bound": float,
    "gap": float,
    "status": str,
    "stop_reason": str,
    "sectors": int,
    "seconds": float,
    "added": int,
    "positions": json.loads,
    _DEPTH: float,
    "error": str,
    "case": str,
}


def _text(cell: object) -> str:
    return spreadsheet_text(cell) if isinstance(cell, str) else repr(cell)


class Ledger:
    """One row a case, in the order of the cases. The file is replaced whole, so it is never half written."""

    def __init__(self, path: Path, cases: list[Case]) -> None:
        self._path, self._cases = path, cases
        self._columns = [*(f"asked_{name}" if name in RESULTS else name for name in cases[0].labels), *RESULTS]
        self._header = [name for name in self._columns if name != _DEPTH]
        self._rows: dict[str, dict[str, str]] = {}
        if path.exists() and path.stat().st_size:
            self._resume()

    def _resume(self) -> None:
        try:
            header, *rows = [row for row in csv.reader(io.StringIO(read_text(self._path))) if row] or [[]]
        except csv.Error:
            header, rows = [], []
        shared = self._cases[0].key.partition("-")[0]
        foreign_rows = any(len(row) != len(header) or not row[-1].startswith(shared) for row in rows)
        if header not in (self._header, self._columns) or foreign_rows:
            raise InputError(
                f"{self._path} is not this sweep's table: its columns, its other settings or its input files differ. "
                "Choose another `out`, or delete it to start again."
            )
        self._header, self._rows = header, {row[-1]: dict(zip(header, row, strict=True)) for row in rows}

    def done(self, case: Case) -> bool:
        return case.key in self._rows and self._rows[case.key]["status"] != FAILED

    def record(self, case: Case, outcome: dict[str, Any]) -> None:
        cells = dict(zip(self._header, case.labels.values(), strict=False)) | outcome | {"case": case.key}
        self._rows[case.key] = {name: _text(cell) for name, cell in cells.items() if cell is not None}
        if _DEPTH in self._rows[case.key]:
            self._header = self._columns
        out = io.StringIO()
        # Rows for values that are no longer asked for are work too, so they stay, at the end.
        order = dict.fromkeys([*(case.key for case in self._cases), *self._rows])
        writer = csv.DictWriter(out, self._header)
        writer.writeheader()
        writer.writerows(self._rows[key] for key in order if key in self._rows)
        with replacing(self._path) as draft:
            draft.write_bytes(out.getvalue().encode(errors="replace"))

    def row(self, case: Case) -> Row:
        """Return a case's row, with the swept values as text, numbers as numbers, and None for an empty cell."""
        cells, names = self._rows[case.key], self._header[len(case.labels) :]
        try:
            found = {name: RESULTS[name](cells[name]) if cells.get(name) else None for name in names}
        except ValueError as error:
            raise InputError(f"{self._path} has a cell that cannot be read ({error}). Delete its row.") from error
        return dict(zip(self._header, case.labels.values(), strict=False)) | found

    def rows(self) -> list[Row]:
        return [self.row(case) for case in self._cases if case.key in self._rows]
