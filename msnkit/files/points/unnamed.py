"""Tables with no header that was recognised: where their numbers start, and which columns hold the position."""

import re

import numpy as np

from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.features import UnknownOrder
from msnkit.files.tables import columns
from msnkit.files.tables.cells import angle, angles, hemisphere_axis, is_missing, numbers
from msnkit.files.tables.columns import Position
from msnkit.files.tables.rows import SAMPLE_ROWS, Table

#: Characters of a header that a message quotes: a few lines.
_HEADER_QUOTED = 300
#: A way to read positions must put this share of the rows on Earth, which leaves room for typing slips.
SHARE_ON_EARTH = 0.9
#: An order of two unnamed columns must lie this many times nearer the other files than the reverse, to be no guess.
_CLEARLY_NEARER = 5


def _is_number(cell: str) -> bool:
    """Return whether a cell is a number or an angle. A letter with digits, such as S1, is more likely an id."""
    cell = cell.strip()
    if not cell or (re.fullmatch(r"[NSEW]?\d+[NSEW]?", cell) and not cell.isdigit()):
        return False
    return bool(np.isfinite([angle(cell, "lat"), angle(cell, "lon"), *numbers([cell], ".")]).any())


def drop_preamble(table: Table) -> None:
    """Remove what stands above the first row of numbers. The last such row, if it is full, is a header."""
    counts = [sum(map(_is_number, row)) for row in table.rows[:SAMPLE_ROWS]]
    start = next((i for i, count in enumerate(counts) if count >= 2), None)
    if start is None:
        table.header = table.rows[0] if table.rows and len(table.rows[0]) > 1 else None
        start = int(table.header is not None)
    else:
        width = sum(map(bool, table.rows[start]))
        while start and sum(map(bool, row := table.rows[start - 1])) >= min(width, 2):
            # A row with a flaw in it is still a row: it has a number, a gap, or the same word twice.
            cells = [cell for cell in row if cell.strip()]
            if not (counts[start - 1] or any(map(is_missing, cells)) or len(set(cells)) < len(cells)):
                table.header = row
                break
            start -= 1
    table.drop_first(start)


def _no_position(table: Table) -> InputError:
    reading = table.source.reading
    found = ", ".join(filter(None, map(str.strip, table.header or [])))[:_HEADER_QUOTED]
    listed = f" (it has: {found})" if found else ""
    return InputError(
        f"{table.path} has no columns named x and y, or longitude and latitude{listed}. Name them with "
        f"{reading.argument('columns', 'x=NAME,y=NAME')} or {reading.argument('columns', 'lon=NAME,lat=NAME')}; "
        "a number from 1 will do for a name."
    )


def guessed_position(table: Table) -> tuple[Position, int | None]:
    """Return the two columns of numbers, and the column of ids if there is one. A table with a header is refused."""
    if table.header is not None:
        raise _no_position(table)
    file, reading = table.source.file, table.source.reading
    samples = [[cell for cell in table.column(i)[:SAMPLE_ROWS] if cell.strip()] for i in range(table.width)]
    named = {columns.index_of(table, name) for name in file.columns.values() if name.lower() != "none"}
    free = [i for i, cells in enumerate(samples) if cells and i not in named]
    numeric = [i for i in free if sum(map(_is_number, samples[i])) * 2 >= len(samples[i])]
    if len(numeric) == 3 and _counts_rows(samples[numeric[0]]):
        del numeric[0]
    if len(numeric) < 2:
        raise _no_position(table)
    others = [i for i in free if i not in numeric]
    if len(numeric) > 2 or any(set(samples[i]) <= set("NSEW") for i in others):
        a, b = numeric[0] + 1, numeric[1] + 1
        planar = reading.argument("columns", f"x={a},y={b}")
        geographic = reading.argument("columns", f"lat={a},lon={b},weight={b + 1}")
        grid = reading.argument("columns", f"x={a},y={b},depth={b + 1}")
        raise InputError(
            f"{table.path} has no header, and columns {', '.join(str(i + 1) for i in numeric)} all hold numbers. "
            f"Say which is which, as in {planar} or {geographic}"
            + (f"; or for a grid, {grid}." if reading.role == "targets" else ".")
        )
    ids = next(iter(others), None)
    system = file.crs or reading.crs
    lettered = [{hemisphere_axis(cell) for cell in samples[i]} - {None} for i in numeric]
    expects_degrees = systems.is_degrees(system) if system else reading.geographic
    if not (any(lettered) or expects_degrees):
        return Position(numeric[:1], numeric[1:], False), ids
    return _ordered(table, numeric), ids


def _counts_rows(cells: list[str]) -> bool:
    """Return whether a column is plainly an id: it counts up by one, or has leading zeros."""
    if not all(cell.strip().isdigit() for cell in cells):
        return False
    padded = any(len(cell) > 1 and cell.startswith("0") for cell in cells)
    return padded or (len(cells) > 2 and set(np.diff([int(cell) for cell in cells])) == {1})


def _ordered(table: Table, pair: list[int]) -> Position:
    """Return two unnamed columns of degrees in the one order that is on Earth, or that lies near the other files."""
    reading = table.source.reading
    misses = []
    for lon, lat in (pair, pair[::-1]):
        points = np.column_stack([angles(table.column(lon), "lon"), angles(table.column(lat), "lat")])
        fits = systems.on_earth(points)
        apart = 1.0
        if reading.near is not None and fits.any():
            offset = np.median(points[fits], axis=0) - np.median(reading.near, axis=0)
            apart = float(np.hypot((offset[0] + 180) % 360 - 180, offset[1]))
        misses.append(apart if fits.mean() > SHARE_ON_EARTH else np.inf)
    if not min(misses) * _CLEARLY_NEARER < max(misses):
        example = reading.argument("columns", f"lat={pair[0] + 1},lon={pair[1] + 1}")
        raise UnknownOrder(
            f"{table.path} has no header, so nothing says which column is the latitude. Say so with "
            f"{example} or the reverse (for a map projection, `crs`)."
        )
    lon, lat = pair if misses[0] < misses[1] else pair[::-1]
    return Position([lon], [lat], True)
