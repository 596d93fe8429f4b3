"""Elevation grids as tables: a row for each cell, as in XYZ, or a matrix with its coordinates along two edges."""

import re
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems, units
from msnkit.files.features import BOTTOM_KEYS
from msnkit.files.grids import axes
from msnkit.files.grids.raster import Raster, in_degrees, raster_on
from msnkit.files.grids.values import Meaning, meaning_of, names_the_bottom
from msnkit.files.points import headings, positions, unnamed
from msnkit.files.source import Source
from msnkit.files.tables import columns
from msnkit.files.tables.cells import angles, is_missing, numbers
from msnkit.files.tables.rows import SAMPLE_ROWS, Table

#: In a grid, at least this share of the cells has a neighbour to the east or north, even with the land left out.
#: Soundings whose positions were rounded also lie at even steps, but far apart.
_NEIGHBOURED = 0.5
#: No grid has more rows or columns than this, so a long table with more distinct coordinates holds soundings.
_MOST_STEPS = 1_000_000
#: Even with its land left out, a grid lists this share of its cells.
_LEAST_FILL = 0.02
#: A matrix has more columns than x, y and z.
_XYZ = 3


class NoGrid(InputError):
    """The rows are not the cells of a grid."""


@attrs.frozen(kw_only=True, eq=False)
class Listing:
    """A table's cells, one by one."""

    #: (n, 3): x and y in the table's own system, and the value. Of a long table, only the first rows.
    cells: Floats
    lines: list[int]
    #: The columns of x, y and the values.
    indices: tuple[int, int, int] = (0, 1, 2)
    #: Whether nothing but custom says which column is x.
    is_unnamed: bool = False
    meaning: Meaning = attrs.Factory(Meaning)
    system: str | None = None
    #: Of x and y.
    unit: str | None = None


def raster_in(table: Table) -> Raster | None:
    """Return the grid that a table holds, or None if it is to be read as points."""
    source = table.source
    if is_matrix(table) and (_must_be_grid(source) or _may_be_grid(source)):
        return raster_of(source, _matrix(table))
    if not is_meant(table):
        return None
    noted = len(source.notes)
    try:
        return raster_of(source, listing_of(attrs.evolve(table)))
    except NoGrid:
        if _must_be_grid(source):
            raise
    del source.notes[noted:]
    return None


def _must_be_grid(source: Source) -> bool:
    reading = source.reading
    return reading.role == "terrain" or reading.gridded or bool(source.file.columns.keys() & set(BOTTOM_KEYS))


def _may_be_grid(source: Source) -> bool:
    return source.reading.role in ("targets", "points") and not source.file.columns


def is_meant(table: Table) -> bool:
    """Return whether a table is to be tried as a list of cells."""
    source = table.source
    if _must_be_grid(source):
        return True
    if not _may_be_grid(source):
        return False
    # With no header, a third column that has negative numbers holds no weights.
    bare = table.header is None and _filled(table) == [0, 1, 2]
    return source.suffix == ".xyz" or (bare and any(cell.lstrip().startswith("-") for cell in table.column(2)))


def _filled(table: Table) -> list[int]:
    """Return the columns that have a heading or a value. A separator at the end of each row makes one without."""
    headed = table.header if table.header and columns.positions_named(table.header) else []
    return sorted({i for row in (headed, *table.rows) for i, cell in enumerate(row) if cell.strip()})


def is_matrix(table: Table) -> bool:
    """Return whether the first row holds each column's x after a label, and each other row starts with its y."""
    if table.header is not None or table.width <= _XYZ or len(table.rows) < 2:
        return False
    label, *top = table.rows[0]
    if np.isfinite(numbers([label], ".")[0]) or {len(row) for row in table.rows[:SAMPLE_ROWS]} != {len(top) + 1}:
        return False
    x, y = axes.without_jump(angles(top, "lon")), angles(table.column(0)[1:], "lat")
    return axes.even_axis(x) is not None and axes.even_axis(y) is not None


def _matrix(table: Table) -> Listing:
    body = attrs.evolve(table, rows=table.rows[1:], lines=table.lines[1:])
    x, y = angles(table.rows[0][1:], "lon"), angles(body.column(0), "lat")
    limits.check_count(table.path, len(x) * len(y), "cells")
    table.source.note("x from its first row, and y from its first column.")
    values = np.column_stack([_bottom(body, index) for index in range(1, len(x) + 1)])
    return Listing(
        cells=np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x)), values.ravel()]),
        lines=np.repeat(body.lines, len(x)).tolist(),
        is_unnamed=True,
    )


def listing_of(table: Table) -> Listing:
    """Return the cells of a table that has a row for each."""
    source = table.source
    if table.header is None:
        unnamed.drop_preamble(table)
    named = columns.position_of(table)
    filled = _filled(table)
    if table.header and named is None and len(table.header) != len(next(iter(table.rows), table.header)):
        table.header = None  # It was a title.
    if named is None and len(filled) != _XYZ:
        raise _unclear(source, "has no columns named x and y, or longitude and latitude")
    position = named or columns.Position(filled[:1], filled[1:2], False)
    headings.take_units(table, position)
    if not table.rows:
        raise NoGrid(f"{table.path} has no rows of data.")
    index, down = _bottom_column(table, position)
    points, unit, system = positions.in_own_system(table, position)
    if np.isnan(points).any():
        row = int(np.isnan(points).any(axis=1).argmax())
        written = positions.quoted(table, position, row)
        raise NoGrid(f"{table.place(row)}: {written} is no position. Correct or remove the row.")
    if system is None and unit == "degrees":
        system = in_degrees(source)
    heading = table.heading(index)
    said = [word for word in columns.words(heading) if units.metres_in(word)]
    meaning = meaning_of(table.path, heading, " ".join(said))
    source.note(f"cells at {position.label(table)}, values from {table.name(index)}.")
    return Listing(
        cells=np.column_stack([points, _bottom(table, index)]),
        lines=table.lines,
        indices=(*position.leading, index),
        is_unnamed=named is None,
        meaning=meaning if down is None else attrs.evolve(meaning, down=down, certain=True),
        system=system,
        unit=unit,
    )


def _latitude_first(first: Floats, second: Floats, source: Source) -> bool:
    """Return whether the latitude is first, against custom: only that order is on Earth, or holds the targets."""
    box, near = np.array([(first.min(), second.min()), (first.max(), second.max())]), source.reading.near
    if source.reading.geographic is False or not systems.on_earth(box[:, ::-1]).all():
        return False
    swapped = not systems.on_earth(box).all()
    if near is not None and not swapped:
        holds = [((box[0] <= some) & (some <= box[1])).all(axis=1).any() for some in (near, near[:, ::-1])]
        swapped = bool(holds[1] and not holds[0])
    if swapped:
        source.note("its latitudes come first, as only that order fits.")
    return swapped


def _unclear(source: Source, fault: str) -> InputError:
    example = source.reading.argument("columns", "x=1,y=2,elevation=3")
    return NoGrid(
        f"{source.path} was read as a grid, but {fault}. Name its columns, or number them from 1, as in {example}; "
        "or with lon, lat and depth."
    )


def _bottom_column(table: Table, position: columns.Position) -> tuple[int, bool | None]:
    """Return the column of values, and whether the user named it as depths; None if the user named none."""
    source = table.source
    named = [key for key in BOTTOM_KEYS if key in source.file.columns]
    if len(named) > 1:
        raise InputError(f"For {table.path}, name a column for elevation or for depth, not both.")
    if named:
        return columns.index_of(table, source.file.columns[named[0]]), named[0] == "depth"
    others = [i for i in _filled(table) if i not in (*position.first, *position.second)]
    likely = [i for i in others if names_the_bottom(table.name(i))]
    if not likely and len(others) == 1:
        likely = [i for i in others if not re.fullmatch(r"(?i)id|name|weights?", table.name(i))]
    if len(likely) != 1:
        listed = ", ".join(map(table.name, likely))
        raise _unclear(source, f"any of {listed} could be the bottom" if likely else "has no elevation or depth")
    return likely[0], None


def _bottom(table: Table, index: int) -> Floats:
    [found] = table.floats(index)
    cells = table.column(index)
    for row in np.flatnonzero(np.isnan(found)).tolist():
        if not is_missing(cells[row]):
            raise InputError(
                f"{table.place(row)}: {cells[row]!r} in {table.name(index)} is not a number. "
                "Correct it, or write NaN for no data."
            )
    return found


def _scattered(source: Source) -> NoGrid:
    return NoGrid(
        f"The points of {source.path} do not lie at even steps of x and y, so they are no grid. Grid them first, as "
        "gdal_grid does; or if they were reprojected, use the original."
    )


def raster_of(source: Source, listing: Listing, stored: Callable[[], Iterator[Floats]] | None = None) -> Raster:
    """Return the grid of some cells. For a long table, `stored` goes through all of them, in pieces (n, 3)."""
    pieces = stored or (lambda: iter([listing.cells]))
    count, xs, ys = 0, np.empty(0), np.empty(0)
    for piece in pieces():
        count, xs, ys = count + len(piece), np.union1d(xs, piece[:, 0]), np.union1d(ys, piece[:, 1])
        if stored and max(len(xs), len(ys)) > _MOST_STEPS:
            raise _scattered(source)
    x_column, y_column = 0, 1
    if listing.is_unnamed and _latitude_first(xs, ys, source):
        xs, ys, x_column, y_column = ys, xs, 1, 0
    are_degrees = source.reading.geographic is not False and systems.on_earth(np.abs([[xs[-1], ys[-1]]])).all()
    x, y = axes.even_axis(axes.without_jump(xs) if are_degrees else xs), axes.even_axis(ys)
    if x is None or y is None:
        raise _scattered(source)

    def rows_and_columns(piece: Floats) -> tuple[Ints, Ints]:
        from_south = y.index[np.searchsorted(ys, piece[:, y_column])]
        return y.size - 1 - from_south, x.index[np.searchsorted(xs, piece[:, x_column])]

    def read_rows(wanted: range, part: slice) -> Iterator[Floats]:
        values = np.full((len(wanted), part.stop - part.start), np.nan)
        for piece in pieces():
            row, column = rows_and_columns(piece)
            row, between = np.divmod(row - wanted.start, wanted.step)
            inside = (between == 0) & (row >= 0) & (row < len(wanted)) & (column >= part.start) & (column < part.stop)
            at, cells = (row[inside], column[inside] - part.start), piece[inside]
            before = values[at]
            values[at] = cells[:, 2]
            clashes = (np.abs(before - cells[:, 2]) > 0) | (np.abs(values[at] - cells[:, 2]) > 0)
            if stored and clashes.any():
                east, north = cells[clashes.argmax(), [x_column, y_column]]
                raise InputError(f"{source.path} gives the cell at {east:g}, {north:g} two values. Keep one.")
        return iter(values)

    if stored is None:
        _check_whole(source, listing, *rows_and_columns(listing.cells))
    elif count < _LEAST_FILL * x.size * y.size:
        raise _scattered(source)
    return raster_on(source, x, y, read_rows, listing.meaning, listing.system, listing.unit)


def _check_whole(source: Source, listing: Listing, rows: Ints, columns: Ints) -> None:
    """Refuse cells that lie far apart, or that are given two values. It takes a table that is all in memory."""
    width = int(columns.max()) + 2  # With a spare column, so that no row's end is beside the next row's start.
    places = rows * width + columns
    if (np.isin(places + 1, places) | np.isin(places - width, places)).mean() < _NEIGHBOURED:
        raise _scattered(source)
    limits.check_count(source.path, (int(rows.max()) + 1) * (width - 1), "cells")
    values, last = listing.cells[:, 2], np.empty(places.max() + 1, dtype=np.intp)
    last[places] = np.arange(len(places))
    clashes = ~np.isclose(values[last[places]], values, equal_nan=True)
    if clashes.any():
        row = int(clashes.argmax())
        other = last[places[row]]
        raise InputError(
            f"{source.path}, rows {listing.lines[row]} and {listing.lines[other]} give one cell the values "
            f"{values[row]:g} and {values[other]:g}. Keep one."
        )
