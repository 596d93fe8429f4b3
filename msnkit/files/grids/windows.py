"""Which cells of a raster to load, and loading them."""

import math

import attrs
import numpy as np
import shapely

from msnkit.basics import validation
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems, units
from msnkit.files.coordinates.plausibility import GENEROUS_RANGE
from msnkit.files.features import Reading
from msnkit.files.grids import values
from msnkit.files.grids.grid import Grid
from msnkit.files.grids.raster import Raster

#: In metres, along a meridian. It only sets how many cells to step or to add, so a sphere will do.
_DEGREE = 111_195.0
#: An outline is cut into this many pieces before it is projected, so that a bulging edge stays in the window.
_OUTLINE_PIECES = 400
#: Rows and columns of the overview that tells the sign of a grid too large to load.
_OVERVIEW = 200
#: In ranges of the day: how far beyond the targets a large grid is read. The widest that fits is used;
#: beyond the first, a sensor adds next to nothing.
_MARGINS = (10, 3, 1, 0)


@attrs.frozen
class _Window:
    """From the north-west. In a grid that goes round the Earth, columns may run past either edge."""

    rows: range
    columns: range

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)


def for_targets(raster: Raster, reading: Reading) -> Grid:
    """Load cells about `spacing` apart: all over the grid or, if it is too large for that, around `within`."""
    window = part = _whole(raster)
    if reading.within is not None:
        area = reading.within(raster.geographic)
        part = _around(raster, shapely.get_coordinates(shapely.segmentize(area, area.length / _OUTLINE_PIECES)), 0)
    if window.size > limits.MOST_POINTS or raster.is_wide:
        window = part
    if not window.size:
        raise InputError(f"`within` lies off the grid of {raster.path}, which covers {_cover(raster)}.")
    if reading.spacing is not None:
        spacing = units.to_plane("`spacing`", reading.spacing, raster.geographic)
        steps = validation.length("`spacing`", spacing, positive=True) / _cell_size(raster, part)
        window = _Window(_thinned(window.rows, steps[1]), _thinned(window.columns, steps[0]))
    if window.size > limits.MOST_POINTS:
        raise InputError(
            f"{raster.path} would give {window.size:,} cells, more than the limit of {limits.MOST_POINTS:,}. Select "
            'a smaller part with `within="west,south,east,north"`, or thin the cells with a larger `spacing`.'
        )
    return _load(raster, window, reading.depths)


def for_terrain(raster: Raster, reading: Reading, sensors: Floats, scale: float | None) -> Grid:
    """Load the whole grid or, if it is too large or wide, the part around the targets, and the sensors if that fits."""
    if _whole(raster).size <= limits.MOST_POINTS and not raster.is_wide:
        return _load(raster, _whole(raster), reading.depths)
    assert reading.near is not None
    for margin in _MARGINS:
        for points in (np.vstack([reading.near, sensors]), reading.near):
            window = _around(raster, points, margin * (scale or GENEROUS_RANGE))
            if not window.size:
                raise InputError(f"No target lies on the grid of {raster.path}, which covers {_cover(raster)}.")
            if window.size <= limits.MOST_POINTS:
                return _load(raster, window, reading.depths)
    raise InputError(
        f"{raster.path} has {window.size:,} cells among the targets, more than the limit of {limits.MOST_POINTS:,}. "
        'Select a smaller part with `within="west,south,east,north"`, or use a coarser grid.'
    )


def _whole(raster: Raster) -> _Window:
    return _Window(range(raster.rows), range(raster.columns))


def _cover(raster: Raster) -> str:
    corners = raster.corner + raster.cell * np.array([(0, 0), (raster.columns, raster.rows)])
    if raster.geographic:
        corners = systems.convert(corners, raster.system)
    return ",".join(f"{number:g}" for number in corners.ravel())


def _around(raster: Raster, points: Floats, margin: float) -> _Window:
    """Return the cells under some points in the user's coordinates, and `margin` beyond them."""
    if raster.geographic:
        points = systems.convert(points, systems.WGS84, raster.system)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return _Window(range(0), range(0))
    if systems.is_degrees(raster.system):
        middle = 0.0 if raster.period else raster.corner[0] + raster.cell[0] * raster.columns / 2
        points = np.column_stack([_contiguous(points[:, 0], middle), points[:, 1]])
    # An outline on a cell's edge gives one window, however the format rounded the corner.
    cells = ((points - raster.corner) / raster.cell).round(1)
    low, high = cells.min(axis=0), cells.max(axis=0)
    # One cell more, so that none on the outline is lost to rounding.
    more = 1 + margin / _cell_size(raster, _window_between(raster, low, high))
    return _window_between(raster, low - more, high + more)


def _contiguous(longitudes: Floats, middle: float) -> Floats:
    """Return the same meridians in one unbroken run, as near `middle` as whole turns can bring it."""
    turned = np.unique(longitudes % 360)
    west = turned[np.diff(turned, prepend=turned[-1] - 360).argmax()]
    run = west + (longitudes % 360 - west) % 360
    return np.asarray(run - 360 * round(((run.min() + run.max()) / 2 - middle) / 360))


def _window_between(raster: Raster, low: Floats, high: Floats) -> _Window:
    """Return the window from `low` to `high`, which are in columns east and rows north of the corner."""
    (west, south), (east, north) = map(math.floor, low), map(math.ceil, high)
    rows = range(max(raster.rows - north, 0), min(raster.rows - south, raster.rows))
    if raster.period:
        west += max(east - west - raster.period, 0) // 2
        return _Window(rows, range(west, min(east, west + raster.period)))
    return _Window(rows, range(max(west, 0), min(east, raster.columns)))


def _cell_size(raster: Raster, window: _Window) -> Floats:
    """Return a cell's width and height in the plane's unit, at the middle of a window."""
    if not raster.geographic:
        return raster.cell
    column, row = ((cells.start + cells.stop) / 2 for cells in (window.columns, window.rows))
    centre = raster.corner + raster.cell * (column, raster.rows - row)
    if systems.is_degrees(raster.system):
        return np.asarray(raster.cell * _DEGREE * (abs(math.cos(math.radians(centre[1]))), 1))
    return raster.cell * systems.ground_length(raster.system, centre)


def _thinned(cells: range, step: float) -> range:
    """Return about every `step`th of the cells, with as many left over at each end."""
    every = max(round(min(step, len(cells))), 1)
    return cells[(len(cells) - 1) % every // 2 :: every]


def _read(raster: Raster, window: _Window) -> Floats:
    columns = _columns(raster, window)
    # A window across the edge of a grid that goes round the Earth has two pieces.
    pieces = []
    for piece in np.split(columns, np.flatnonzero(np.diff(columns) < 0) + 1):
        rows = raster.read(window.rows, slice(int(piece[0]), int(piece[-1]) + 1))
        pieces.append(np.array([row[:: window.columns.step].copy() for row in rows], dtype=np.float64))
    return values.without_markers(np.hstack(pieces))


def _columns(raster: Raster, window: _Window) -> Ints:
    columns = np.array(window.columns, dtype=np.intp)
    if raster.period and not 0 <= columns[0] <= columns[-1] < raster.columns:
        return columns % raster.period
    return columns


def _load(raster: Raster, window: _Window, depths: bool | None) -> Grid:
    found, notes = _read(raster, window), list(raster.source.notes)
    whole, meaning = _whole(raster), raster.full_meaning
    if depths is None:
        sample = found.ravel()
        if window != whole and (meaning.down or not (found < 0).any()):  # The window may lie inland.
            overview = _Window(*(_thinned(cells, len(cells) / _OVERVIEW) for cells in (whole.rows, whole.columns)))
            sample = np.append(sample, _read(raster, overview))
        depths = values.holds_depths(raster.path, sample, meaning, notes)
    # At 0, a grid of depths has its land, and one of elevations its sea.
    depth = np.where(found > 0, found, np.nan) if depths else np.where(found <= 0, np.abs(found), np.nan)
    steps = np.array([window.columns.step, window.rows.step])
    cell = raster.cell * steps
    centre = raster.corner + raster.cell * (window.columns[0] + 0.5, raster.rows - window.rows[-1] - 0.5)
    grid = Grid(
        path=raster.path,
        depth=depth * (meaning.metres or 1.0),
        corner=raster.corner if window == whole else centre - cell / 2,
        cell=cell,
        system=raster.system,
        row_numbers=np.array(window.rows) + 1,
        column_numbers=_columns(raster, window) + 1,
        is_wide=raster.is_wide,
    )
    if not grid.wet.any():
        kind = "a depth above 0" if depths else "an elevation of 0 or less"
        raise InputError(
            f"{raster.path} has no sea cell ({kind}){'' if window == whole else ' in the part that was read'}. "
            f"Check that it covers water; if its sign is the other way, give `depths={not depths}`."
        )
    notes.append(_described(raster, window, grid, int(np.isnan(found).sum())))
    if raster.geographic:
        corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * cell * found.shape[::-1]
        notes += systems.datum_warnings(raster.path, grid.corner + corners, raster.system)
    return attrs.evolve(grid, notes=tuple(notes))


def _described(raster: Raster, window: _Window, grid: Grid, unknown: int) -> str:
    system = systems.title(raster.system) if raster.geographic else "plain x and y"
    note = f"{raster.path.name}: a grid of {raster.columns} by {raster.rows} in {system}"
    if window != _whole(raster):
        note += f", of which {len(window.columns)} by {len(window.rows)} were read"
    if window.columns.step > 1 or window.rows.step > 1:
        note += f" (for `spacing`, 1 column in {window.columns.step} and 1 row in {window.rows.step})"
    note += f", with {counted(int(grid.wet.sum()), 'sea cell')}"
    if unknown:
        return f"{note}; {counted(unknown, 'cell')} with no data {'counts' if unknown == 1 else 'count'} as land."
    return f"{note}."
