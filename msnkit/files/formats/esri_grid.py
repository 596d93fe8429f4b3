"""Elevation grids in the Esri ASCII format, and in GeoClaw's, whose header has each value before its name."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.grids.raster import Raster, metadata
from msnkit.files.grids.values import meaning_of, unpacked
from msnkit.files.source import Source
from msnkit.files.tables.cells import is_missing

START = r"(?i)(\d+\s+)?n(cols|rows)\s"
#: GeoClaw's names are last. Its values are those of points, so its lower edge is a centre.
_KEYS = {
    **{key: key for key in ("ncols", "nrows", "cellsize", "dx", "dy", "nodata_value")},
    **{key: key for key in ("xllcorner", "yllcorner", "xllcenter", "yllcenter")},
    **{"xllcentre": "xllcenter", "yllcentre": "yllcenter", "nodata": "nodata_value"},
    **{"xlower": "xllcenter", "ylower": "yllcenter", "xll": "xllcenter", "yll": "yllcenter"},
}
#: The format's own marker for a cell with no data.
_NO_DATA = "-9999"
#: A 32-bit marker is often printed with six digits in the header, and with all of them in the cells.
_MARKER_PRECISION = 1e-5


def read(source: Source) -> Raster:
    path = source.path
    header, skipped = _header(source)
    band = {item.tag: (item.text or "").strip() for item in metadata(source).iterfind("PAMRasterBand/*")}
    marker = header.pop("nodata_value", band.get("NoDataValue"))
    header |= {"Scale": band.get("Scale", "1"), "Offset": band.get("Offset", "0")}
    numbers = {key: _number(value) for key, value in header.items()}
    for key, number in numbers.items():
        if not np.isfinite(number) or (key in ("ncols", "nrows") and not number.is_integer()):
            raise InputError(f"{path}: its header gives {key} as {header[key]!r}. Correct that to a number.")
    try:
        columns, rows = int(numbers["ncols"]), int(numbers["nrows"])
        cell = np.array([numbers[key] if key in numbers else numbers["cellsize"] for key in ("dx", "dy")])
        corner = np.array([_edge(numbers, "x", cell[0]), _edge(numbers, "y", cell[1])])
    except KeyError as error:
        raise InputError(f"{path} has no {error.args[0]} line in its header.") from None
    if min(rows, columns, *cell) <= 0:
        raise InputError(f"{path}: ncols, nrows and cellsize must be above 0.")

    def read_rows(wanted: range, part: slice) -> Iterator[Floats]:
        for row, cells in enumerate(_rows(source, skipped, rows, columns)):
            if row in wanted:
                stored = _values(source, row, cells[part], marker or _NO_DATA)
                yield unpacked(stored, numbers["Scale"], numbers["Offset"], marker is not None)

    return Raster(source, corner, cell, columns, rows, read_rows, meaning_of(path, "", band.get("UnitType")))


def _header(source: Source) -> tuple[dict[str, str], int]:
    """Return the header's values by name, and the number of its lines."""
    header, count = {}, 0
    with source.stream() as lines:
        for line in lines:
            match line.split():
                case [name, value] if name.lower() in _KEYS:
                    header[_KEYS[name.lower()]] = value
                case [value, name] if name.lower() in _KEYS:
                    header[_KEYS[name.lower()]] = value
                case [width, height, name] if name.lower() == "cellsize":
                    header["dx"], header["dy"] = width, height
                case [_, *_]:
                    break
            count += 1
    return header, count


def _edge(numbers: dict[str, float], axis: str, cell_size: float) -> float:
    """Return the grid's west or south edge. A header gives either that or the first cell's centre."""
    if f"{axis}llcenter" in numbers:
        return numbers[f"{axis}llcenter"] - cell_size / 2
    return numbers[f"{axis}llcorner"]


def _rows(source: Source, skipped: int, rows: int, columns: int) -> Iterator[list[str]]:
    """Yield the cells of each row, however they are spread over lines. Too few or too many are refused."""
    cells: list[str] = []
    count = 0
    with source.stream() as lines:
        for line in itertools.islice(lines, skipped, None):
            more = line.split()
            count += len(more)
            cells += more
            whole = len(cells) - len(cells) % columns
            yield from (cells[start : start + columns] for start in range(0, whole, columns))
            del cells[:whole]
    if count != rows * columns:
        raise InputError(
            f"{source.path} has {count:,} values, but {columns} columns by {rows} rows need {rows * columns:,}."
        )


def _number(text: str) -> float:
    """Return a number, or NaN for what is none. Fortran writes its exponents with a D."""
    try:
        return float(re.sub(r"(?i)(?<=[\d.])d", "e", text.replace(",", ".").replace("\u2212", "-")))
    except ValueError:
        return np.nan


def _values(source: Source, row: int, cells: list[str], marker: str) -> Floats:
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        values = np.array([_number(cell) for cell in cells])
        for cell in itertools.compress(cells, np.isnan(values)):
            if cell.lower() != marker.lower() and not is_missing(cell.lstrip("+-")) and cell != "*":
                raise InputError(
                    f"{source.path}, row {row + 1} of the grid: the elevation {cell!r} is not a number. "
                    "Correct it, or if it marks no data, name it in the header as NODATA_value."
                ) from None
    values[np.isclose(values, _number(marker), rtol=_MARKER_PRECISION, atol=0)] = np.nan
    return values
