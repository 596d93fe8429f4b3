"""A grid that is still in its file: where its cells are, in which system, and how to read some of them."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, cause
from msnkit.files.coordinates import systems, units
from msnkit.files.grids.axes import Axis
from msnkit.files.grids.values import Meaning
from msnkit.files.source import Source
from msnkit.files.text import read_text

#: Yields some columns of each of some rows, both counted from the north-west, with NaN where there is no data.
ReadRows: TypeAlias = Callable[[range, slice], Iterator[Floats]]

#: In bytes: room for a row of tiles or chunks across the world, so that a library unpacks none twice.
CACHE = 256 << 20
#: Digits kept of a corner and a cell that were worked out from centres, so that round ones come out round.
_DIGITS = 12
#: In degrees and in metres: a quarter of the way round the Earth. A wider grid may reach its far side.
_WIDE_ANGLE, _WIDE_LENGTH = 90, 1e7


@attrs.frozen(eq=False)
class Raster:
    """What each reader of a grid returns."""

    source: Source
    #: The south-west corner, and a cell's width and height, in `system`.
    corner: Floats
    cell: Floats
    columns: int
    rows: int
    read: ReadRows
    meaning: Meaning = attrs.Factory(Meaning)
    #: The system that the file itself names, if any.
    stated: str | None = None
    #: The system that it is read in, with any vertical axis; and without.
    full_system: str = attrs.field(init=False)
    system: str = attrs.field(init=False)

    @full_system.default
    def _find_system(self) -> str:
        system = self.source.file.crs or self.stated or _beside(self.source) or self._likely_system()
        if system not in (systems.PLANAR, systems.WGS84):
            systems.check_convertible(system)
        return system

    @system.default
    def _flatten_system(self) -> str:
        return systems.horizontal(self.full_system)

    def _likely_system(self) -> str:
        """Return the system that the settings give, as far as it agrees with whether degrees fit."""
        reading, size = self.source.reading, np.array([self.columns, self.rows])
        centres = self.corner + self.cell * np.array([(0.5, 0.5), size - 0.5])  # Cells may be centred on a pole.
        degrees = bool(systems.on_earth(centres.round(systems.EDGE_DECIMALS)).all())
        if reading.crs is not None and (reading.crs == systems.PLANAR or systems.is_degrees(reading.crs) == degrees):
            return reading.crs
        # A grid under one unit across is in degrees, whatever the lengths suggest.
        plainly_degrees = degrees and (self.cell * size).max() < 1
        if reading.geographic is False and not plainly_degrees:
            return systems.PLANAR
        if not degrees and reading.geographic:
            raise InputError(f"{self.path} is not in degrees. Name its map projection with `crs`, or in a .prj file.")
        return systems.WGS84 if degrees else systems.PLANAR

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def geographic(self) -> bool:
        return self.system != systems.PLANAR

    @property
    def full_meaning(self) -> Meaning:
        """What the values mean, with what the vertical axis of a coordinate system adds."""
        axis = systems.vertical_axis(self.full_system) or systems.vertical_axis(self.stated or systems.PLANAR)
        return self.meaning.along(*axis) if axis else self.meaning

    @property
    def is_wide(self) -> bool:
        """Whether it may hold more than a local plane can: the far side of the Earth, or cells that pass a pole."""
        size = self.cell * (self.columns, self.rows)
        if systems.is_degrees(self.system):
            return bool(size.max() > _WIDE_ANGLE or max(-self.corner[1], self.corner[1] + size[1]) > 90)
        return self.geographic and bool(size.max() > systems.units_in(self.system, _WIDE_LENGTH))

    @property
    def period(self) -> int | None:
        """The columns in one turn, if the grid goes round the Earth."""
        if not systems.is_degrees(self.system):
            return None
        turn = round(360 / float(self.cell[0]))
        return turn if 0 < turn <= self.columns else None


def raster_on(
    source: Source, x: Axis, y: Axis, read: ReadRows, meaning: Meaning, stated: str | None, unit: str | None
) -> Raster:
    """Return a raster from the centres of its cells, which are in `unit` if that is a unit of length."""
    cell = np.array([x.step, y.step])
    cell = np.where(np.isnan(cell), cell[::-1], cell)  # A single row or column has square cells.
    if np.isnan(cell).any():
        raise InputError(f"{source.path} has only one cell, so nothing says how large it is. Use a larger grid.")
    cell = _tidied(cell)
    corner = _tidied(np.array([x.first, y.first]) - cell / 2)
    raster = Raster(source, corner, cell, x.size, y.size, read, meaning, stated)
    metres = units.metres_in(unit or "")
    if not metres or not raster.geographic:
        return raster
    if systems.is_degrees(raster.system):
        raise InputError(f"{source.path} has x and y in {unit}. Name its map projection with `crs`.")
    factor = systems.units_in(raster.system, metres)
    return attrs.evolve(raster, corner=corner * factor, cell=cell * factor, stated=raster.full_system)


def _tidied(numbers: Floats) -> Floats:
    return np.array([float(f"{number:.{_DIGITS}g}") for number in numbers])


def in_degrees(source: Source) -> str:
    """Return the system of a grid that says that it has longitude and latitude, but not on which datum."""
    for system in (_beside(source), source.reading.crs):
        if system and systems.is_degrees(system):
            return system
    return systems.WGS84


def metadata(source: Source) -> ElementTree.Element:
    """Return what GDAL's .aux.xml beside a grid holds, once its coordinate systems are seen to name no file."""
    sidecar, path = source.sidecar(f"{source.suffix}.aux.xml"), f"{source.path}.aux.xml"
    written = read_text(sidecar).strip() if sidecar and sidecar.stat().st_size else ""
    try:
        tree = ElementTree.fromstring(written or "<PAMDataset/>")
        ElementTree.tostring(tree)  # That refuses what is nested too deeply.
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"Cannot read {path} as XML ({cause(error)}). Correct it, or remove it.") from error
    for element in tree.iter():
        for text in (element.text or "", *element.attrib.values()):
            systems.check_names_no_file(Path(path), text)
    return tree


def _beside(source: Source) -> str | None:
    beside = source.sidecar(".prj") or source.sidecar(f"{source.suffix}.prj")
    if beside is None:
        stated = metadata(source).findtext("SRS", "").strip()
        return stated if stated and not stated.startswith(("LOCAL_CS", "ENGCRS")) else None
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
