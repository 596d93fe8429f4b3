"""The coordinate system of a grid whose format need not name one."""

import re

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import systems, units
from msnkit.files.formats.source import Source
from msnkit.files.grids.axes import Axis
from msnkit.files.text import read_text

#: Digits kept of a corner and a cell that were worked out from centres, so that round ones come out round.
_DIGITS = 12


def system_of(source: Source, corner: Floats, cell: Floats, size: tuple[int, int], stated: str | None = None) -> str:
    """Go by the file, a .prj file beside it, the settings, or whether degrees fit. `size` is (columns, rows)."""
    reading = source.reading
    if system := source.file.crs or stated or _beside(source):
        return system
    # Cells may be centred on a pole.
    centres = corner + cell * np.array([(0.5, 0.5), np.array(size) - 0.5])
    degrees = bool(systems.on_earth(centres.round(systems.EDGE_DECIMALS)).all())
    if reading.crs is not None and (reading.crs == systems.PLANAR or systems.is_degrees(reading.crs) == degrees):
        return reading.crs
    # A grid under one unit across is in degrees, whatever the lengths suggest.
    plainly_degrees = degrees and (cell * size).max() < 1
    if reading.geographic is False and not plainly_degrees:
        return systems.PLANAR
    if not degrees and reading.geographic:
        raise InputError(f"{source.path} is not in degrees. Name its map projection with `crs`, or in a .prj file.")
    return systems.WGS84 if degrees else systems.PLANAR


def placed(source: Source, x: Axis, y: Axis, stated: str | None, unit: str | None) -> tuple[Floats, Floats, str]:
    """The south-west corner, a cell's size and the system, from the cells' centres in `unit`."""
    cell = np.array([x.step, y.step])
    cell = np.where(np.isnan(cell), cell[::-1], cell)  # A single row or column has square cells.
    if np.isnan(cell).any():
        raise InputError(f"{source.path} has only one cell, so nothing says how large it is. Use a larger grid.")
    cell = _tidied(cell)
    corner = _tidied(np.array([x.first, y.first]) - cell / 2)
    system = system_of(source, corner, cell, (x.size, y.size), stated)
    if unit not in units.METRES or system == systems.PLANAR:
        return corner, cell, system
    if systems.is_degrees(system):
        raise InputError(f"{source.path} has x and y in {unit}. Name its map projection with `crs`.")
    factor = systems.units_in(system, units.METRES[unit])
    return corner * factor, cell * factor, system


def _tidied(numbers: Floats) -> Floats:
    return np.array([float(f"{number:.{_DIGITS}g}") for number in numbers])


def in_degrees(source: Source) -> str:
    """For a grid that says that it has longitude and latitude, but not on which datum."""
    for system in (_beside(source), source.reading.crs):
        if system and systems.is_degrees(system):
            return system
    return systems.WGS84


def _beside(source: Source) -> str | None:
    beside = source.sidecar(".prj")
    if beside is None:
        return None
    stated = read_text(beside).strip()
    if re.match(r"(?is)projection\s+geographic\b.*datum\s+wgs_?(19)?84", stated):  # ArcInfo's own form.
        return systems.WGS84
    systems.check_names_no_file(source.path, stated)
    try:
        systems.check_convertible(stated)
    except InputError:
        if source.reading.crs is None:
            name = source.path.with_suffix(beside.suffix)
            raise InputError(f"Cannot read the coordinate system in {name}. Give it with `crs`.") from None
        return None
    return stated
