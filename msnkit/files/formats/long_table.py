"""A grid as delimited text that is too long to hold as rows of text. Its numbers wait in a temporary file."""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, cause
from msnkit.files.formats import delimited
from msnkit.files.grids import tabular
from msnkit.files.grids.raster import Raster
from msnkit.files.grids.tabular import Listing
from msnkit.files.source import Source
from msnkit.files.tables.cells import is_missing

#: Lines that are parsed at a time: tens of megabytes.
_CHUNK = 1 << 18


def read(source: Source) -> Raster | None:
    """Return the grid; or None if the file is no such grid, or its first rows are more than plain numbers."""
    if not source.is_large or source.file.where:
        return None
    trial = attrs.evolve(source, notes=[])
    lines = itertools.islice(trial.lines(), delimited.TRIAL_ROWS)
    top, delimiter = delimited.parsed(trial, "".join(line.rstrip("\n") + "\n" for line in lines))
    if not tabular.is_meant(top) or tabular.is_matrix(top):
        return None
    try:
        listing = tabular.listing_of(top)
    except tabular.NoGrid:
        return None
    parser = _Parser(source, delimiter, listing.indices)
    if not parser.agrees_with(listing):
        return None
    source.notes.extend(trial.notes)
    store = source.staged()
    try:
        parser.save(listing.lines[0], store)
    except OSError as error:
        raise InputError(f"Cannot keep {source.path} in the temporary folder ({cause(error)}). Make room.") from error
    return tabular.raster_of(source, listing, functools.partial(_stored, store))


def _stored(store: Source) -> Iterator[Floats]:
    with store.local.open("rb") as file:
        while len(chunk := np.fromfile(file, count=3 * _CHUNK)):
            yield chunk.reshape(-1, 3)


@attrs.frozen
class _Parser:
    source: Source
    delimiter: str
    #: The columns of x, y and the values.
    indices: tuple[int, int, int]

    def agrees_with(self, listing: Listing) -> bool:
        """Return whether this reads the first rows as the full reader of tables did."""
        lines = list(itertools.islice(self.source.lines(), listing.lines[0] - 1, listing.lines[-1]))
        try:
            found = self._numbers(lines)
        except ValueError:
            return False
        return np.array_equal(found, listing.cells, equal_nan=True)

    def save(self, line: int, store: Source) -> None:
        """Write the numbers of the rows from that line on."""
        stream = itertools.islice(self.source.lines(), line - 1, None)
        with store.local.open("wb") as file:
            while lines := list(itertools.islice(stream, _CHUNK)):
                try:
                    file.write(self._numbers(lines).tobytes())
                except ValueError:
                    raise self._fault(lines, line) from None
                line += len(lines)

    def _numbers(self, lines: list[str]) -> Floats:
        if self.delimiter != ",":
            lines = [line.replace(",", ".") for line in lines]
        delimiter = None if self.delimiter.startswith(" ") else self.delimiter
        with warnings.catch_warnings(action="ignore"):  # NumPy warns if all the lines are blank.
            try:
                found = np.loadtxt(lines, delimiter=delimiter, usecols=self.indices, ndmin=2, quotechar='"')
            except ValueError:  # Words for no data, and rows of bare separators, take a slower way.
                lines = [line for line in lines if line.strip(",;|` \t\n")]
                slowly: dict[int | str, Callable[[str], float]] = {self.indices[2]: _value}
                found = np.loadtxt(
                    lines, delimiter=delimiter, usecols=self.indices, ndmin=2, quotechar='"', converters=slowly
                )
        if not np.isfinite(found[:, :2]).all():
            raise ValueError
        return found

    def _fault(self, lines: list[str], first: int) -> InputError:
        """Return the error for the first faulty line, which is found by halving."""
        while len(lines) > 1:
            half = len(lines) // 2
            try:
                self._numbers(lines[:half])
            except ValueError:
                lines = lines[:half]
            else:
                lines, first = lines[half:], first + half
        return InputError(
            f"{self.source.path}, row {first}: {lines[0].strip()!r} is no position with a value. Correct or remove it."
        )


def _value(cell: str) -> float:
    return np.nan if is_missing(cell) else float(cell)
