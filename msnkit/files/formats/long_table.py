"""A grid as delimited text that is too long to hold as rows of text. Its numbers wait in a temporary file."""

import bisect
import contextlib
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
from msnkit.files.source import Source
from msnkit.files.tables.cells import is_missing

#: Lines that are parsed at a time: tens of megabytes.
_CHUNK = 1 << 18


def read(source: Source) -> Raster | None:
    """Return the grid; or None if the file is no such grid, or its first rows are more than plain numbers."""
    if not source.is_large or source.file.where:
        return None
    trial = attrs.evolve(source, notes=[])
    with source.stream() as stream:
        lines = list(itertools.islice(stream, delimited.TRIAL_ROWS))
    top, delimiter = delimited.parsed(trial, "".join(lines))
    if not tabular.is_meant(top) or tabular.is_matrix(top):
        return None
    try:
        listing = tabular.listing_of(top)
    except tabular.NoGrid:
        return None
    parse = functools.partial(_numbers, delimiter, listing.indices)
    found = parse(lines[listing.lines[0] - 1 : listing.lines[-1]])
    if found is None or not np.array_equal(found, listing.cells, equal_nan=True):
        return None
    source.notes.extend(trial.notes)
    store = source.staged()
    try:
        _save(source, listing.lines[0], parse, store)
    except OSError as error:
        raise InputError(f"Cannot keep {source.path} in the temporary folder ({cause(error)}). Make room.") from error
    return tabular.raster_of(source, listing, functools.partial(_stored, store))


def _save(source: Source, line: int, parse: Callable[[list[str]], Floats | None], store: Source) -> None:
    """Write the numbers of the rows from that line on, or refuse the first line that is faulty."""
    with source.stream() as stream, store.local.open("wb") as file:
        rest = itertools.islice(stream, line - 1, None)
        while lines := list(itertools.islice(rest, _CHUNK)):
            if (found := parse(lines)) is None:
                at = bisect.bisect(range(len(lines)), False, key=lambda last: parse(lines[: last + 1]) is None)
                raise InputError(
                    f"{source.path}, row {line + at}: {lines[at].strip()!r} is no position with a value. "
                    "Correct or remove it."
                )
            file.write(found.tobytes())
            line += len(lines)


def _stored(store: Source) -> Iterator[Floats]:
    with store.local.open("rb") as file:
        while len(chunk := np.fromfile(file, count=3 * _CHUNK)):
            yield chunk.reshape(-1, 3)


def _numbers(delimiter: str, indices: tuple[int, int, int], lines: list[str]) -> Floats | None:
    """Return x, y and the value (n, 3) from the columns at `indices`, or None if any line is faulty."""
    if delimiter != ",":
        lines = [line.replace(",", ".") for line in lines]
    between = delimiter.strip(" ") or None  # With None, NumPy splits at any blank space.
    parse = functools.partial(np.loadtxt, delimiter=between, usecols=indices, ndmin=2, quotechar='"')
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):  # It warns if all lines are blank.
        try:
            found: Floats = parse(lines)
        except ValueError:  # Words for no data, and rows of bare separators, take a slower way.
            found = parse([line for line in lines if line.strip(",;|` \t\n")], converters={indices[2]: _value})
        if np.isfinite(found[:, :2]).all():
            return found
    return None


def _value(cell: str) -> float:
    return np.nan if is_missing(cell) else float(cell)
