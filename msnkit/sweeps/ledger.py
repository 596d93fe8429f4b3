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
    "error": str,
    "case": str,
}


class Ledger:
    """One row a case, in the order of the cases. The file is replaced whole, so it is never half written."""

    def __init__(self, path: Path, cases: list[Case]) -> None:
        self._path, self._cases = path, cases
        self._header = [*(f"asked_{name}" if name in RESULTS else name for name in cases[0].labels), *RESULTS]
        self._rows: dict[str, list[str]] = {}
        if path.exists() and path.stat().st_size:
            self._resume()

    def _resume(self) -> None:
        try:
            header, *rows = [row for row in csv.reader(io.StringIO(read_text(self._path))) if row] or [[]]
        except csv.Error:
            header, rows = [], []
        shared = self._cases[0].key.partition("-")[0]
        foreign_rows = any(len(row) != len(header) or not row[-1].startswith(shared) for row in rows)
        if header != self._header or foreign_rows:
            raise InputError(
                f"{self._path} is not this sweep's table: its columns, its other settings or its input files differ. "
                "Choose another `out`, or delete it to start again."
            )
        self._rows = {row[-1]: row for row in rows}

    def done(self, case: Case) -> bool:
        return case.key in self._rows and self._rows[case.key][self._header.index("status")] != FAILED

    def record(self, case: Case, outcome: dict[str, Any]) -> None:
        cells = [*case.labels.values(), *({**outcome, "case": case.key}.get(name, "") for name in RESULTS)]
        self._rows[case.key] = [spreadsheet_text(cell) if isinstance(cell, str) else repr(cell) for cell in cells]
        out = io.StringIO()
        # Rows for values that are no longer asked for are work too, so they stay, at the end.
        order = dict.fromkeys([*(case.key for case in self._cases), *self._rows])
        csv.writer(out).writerows([self._header, *(self._rows[key] for key in order if key in self._rows)])
        with replacing(self._path) as draft:
            draft.write_bytes(out.getvalue().encode(errors="replace"))

    def row(self, case: Case) -> Row:
        """Return a case's row, with the swept values as text, numbers as numbers, and None for an empty cell."""
        cells = dict(zip(self._header, self._rows[case.key], strict=True))
        try:
            found = {name: read(cells[name]) if cells[name] else None for name, read in RESULTS.items()}
        except ValueError as error:
            raise InputError(f"{self._path} has a cell that cannot be read ({error}). Delete its row.") from error
        return dict(zip(self._header, case.labels.values(), strict=False)) | found

    def rows(self) -> list[Row]:
        return [self.row(case) for case in self._cases if case.key in self._rows]
