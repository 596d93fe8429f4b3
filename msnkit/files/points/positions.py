"""The points in two columns of a table, and their coordinate system."""

import functools
import re
from typing import TypeAlias

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import systems, units
from msnkit.files.features import Features, own_columns
from msnkit.files.points import headings, logged, unnamed, utm
from msnkit.files.points.attributes import Located, features_of, keep_wanted_roles
from msnkit.files.tables import columns
from msnkit.files.tables.cells import angles, hemisphere_axis, is_missing
from msnkit.files.tables.columns import Position
from msnkit.files.tables.rows import Table

#: The rows that each coordinate system applies to. None is plain x and y.
RowsBySystem: TypeAlias = dict[str | None, slice | np.ndarray]

#: A total is often printed with fewer digits than the rows that it sums.
_TOTAL_PRECISION = 1e-4


def points_in(table: Table) -> Features:
    """Return the points of a table that has a column, or a few, for each of two coordinates."""
    if table.header is None:
        unnamed.drop_preamble(table)
    file, position = table.source.file, columns.position_of(table)
    if position is None:
        position, ids = unnamed.guessed_position(table)
        if ids is not None:
            table.source = attrs.evolve(table.source, file=attrs.evolve(file, columns={"id": ids + 1} | file.columns))
    headings.take_units(table, position)
    taken = [columns.index_of(table, name) for name in own_columns(file).values()]
    drop_total(table, position)
    keep_wanted_roles(table)
    if position.geographic and table.header:
        headings.complete(table, position, taken)
    unit = headings.unit_of(table, position)
    by_system = _zones(table, position, unit) or _systems(table, unit == "degrees")
    geographic = None not in by_system
    coordinates = _as_written(table, position, unit, by_system)
    origin = position.label(table)
    if geographic:
        written, coordinates = coordinates, _in_wgs84(table, coordinates, by_system)
        if all(system and systems.is_degrees(system) for system in by_system):
            coordinates = logged.available(table, written, coordinates)
        origin += "".join(f" in {systems.title(system)}" for system in by_system if system and system != systems.WGS84)
    located = Located(
        coordinates=coordinates,
        geographic=geographic,
        origin=origin,
        shown=functools.partial(quoted, table, position),
        columns=(*position.first, *position.second),
        unit=None if geographic else unit,
    )
    return features_of(table, located)


def in_own_system(table: Table, position: Position) -> tuple[Floats, str | None, str | None]:
    """Return positions (n, 2) without converting them; their unit; and their system, if a column states it."""
    unit = headings.unit_of(table, position)
    stated = _zones(table, position, unit)
    for index in columns.named(table.header, "datum"):
        stated = stated or _stated_in(table, index, unit == "degrees")
    if len(stated) > 1:
        raise InputError(f"{table.path} mixes coordinate systems, and a grid has one. Convert its rows to one.")
    written = _as_written(table, position, unit, {})
    return _on_earth(written) if unit == "degrees" else written, unit, next(iter(stated), None)


def quoted(table: Table, position: Position, row: int) -> str:
    """Return a row's position as it was written, for a message."""
    alone = attrs.evolve(table, rows=[table.rows[row]])
    return ", ".join(repr(_joined(alone, parts)[0]) for parts in (position.first, position.second))


def _as_written(table: Table, position: Position, unit: str | None, by_system: RowsBySystem) -> Floats:
    """Return positions (n, 2) in degrees, or in the unit of their row's system. A cell that is no number gives NaN."""
    if unit != "degrees" and not any(system and systems.is_degrees(system) for system in by_system):
        coordinates = np.column_stack(table.floats(*position.leading))
        for system, rows in by_system.items():
            if system and unit:  # The headings' unit need not be the projection's own.
                coordinates[rows] *= systems.units_in(system, units.METRES[unit])
        return coordinates
    found = []
    lons, lats = _joined(table, position.first), _joined(table, position.second)
    logged.set_apart(table, position, lons, lats)
    for axis, index, cells, negative in (
        ("lon", position.first[0], lons, "west"),
        ("lat", position.second[0], lats, "south"),
    ):
        degrees = angles(cells, axis)
        if headings.is_negative(table.heading(index), axis):
            bare = np.array([hemisphere_axis(cell) is None for cell in cells], dtype=bool)
            if bare.any() and not (degrees[bare] < 0).any():  # A minus sign shows that they are signed already.
                degrees[bare] *= -1
                table.source.note(f"{table.name(index)} counts {negative}.")
        found.append(degrees)
    return np.column_stack(found)


def _on_earth(degrees: Floats) -> Floats:
    return np.where(systems.on_earth(degrees)[:, None], degrees, np.nan)


def _in_wgs84(table: Table, coordinates: Floats, by_system: RowsBySystem) -> Floats:
    """Return positions (n, 2) as longitude and latitude, with NaN for a row that no system claims."""
    converted = np.full_like(coordinates, np.nan)
    for system, rows in by_system.items():
        if system:
            points = _on_earth(coordinates[rows]) if systems.is_degrees(system) else coordinates[rows]
            converted[rows] = systems.convert(points, system)
            table.source.notes.extend(systems.datum_warnings(table.path, points, system))
    return converted


def drop_total(table: Table, position: Position) -> None:
    """Remove a last row that is called a total, and is one."""
    if len(table.rows) > 2 and any(re.match(r"(?i)\s*(grand )?(total|sum)", cell) for cell in table.rows[-1]):
        values = np.array(table.floats(*position.leading))
        if np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=_TOTAL_PRECISION):
            table.source.note(f"row {table.lines.pop()} is the total of the others, and was left out.")
            table.rows.pop()


def _joined(table: Table, parts: list[int]) -> list[str]:
    if len(parts) == 1:
        return table.column(parts[0])
    # A blank part must spoil the angle, or the seconds would pass for minutes.
    return [" ".join(cell.strip() or "?" for cell in row) for row in zip(*map(table.column, parts), strict=True)]


def _zones(table: Table, position: Position, unit: str | None) -> RowsBySystem:
    """Return what a column of UTM zones says: nothing if there is none, or if the rows' system is given in full."""
    file, shared = table.source.file, table.source.reading.crs or systems.WGS84
    if unit == "degrees" or (file.crs and not systems.is_degrees(file.crs)) or not utm.may_have_zones(table):
        return {}
    datums = [shared if systems.utm_zone_of(shared) or systems.is_degrees(shared) else systems.WGS84] * len(table.rows)
    for index in columns.named(table.header, "datum"):
        stated = [systems.recognise(cell) for cell in table.column(index)]
        if not all(map(systems.is_degrees, set(filter(None, stated)))):
            return {}
        if any(stated):
            _stated_in(table, index, degrees=True)  # It refuses a datum that is not known.
            datums = [own or usual for own, usual in zip(stated, datums, strict=True)]
    points = _as_written(table, position, unit, {}) * units.METRES[unit or "m"]
    zones = utm.zone_column(table, points)
    if zones is None:
        return {}
    if file.crs:
        datums = [file.crs] * len(table.rows)
    by_row = np.array(utm.systems_by_row(table, zones, points, datums), dtype=object)
    return {system: by_row == system for system in sorted(set(by_row) - {""})} or {systems.WGS84: slice(0)}


def _systems(table: Table, degrees: bool) -> RowsBySystem:
    """Return the rows' systems: the one set for the file, or those in a datum column, or the one for all files."""
    file, reading = table.source.file, table.source.reading
    if file.crs is not None and file.crs != systems.PLANAR:
        if degrees and not systems.is_degrees(file.crs):
            raise InputError(f"{file.path} has longitude and latitude, but {file.crs} is a map projection.")
        return {file.crs: slice(None)}
    if file.crs is None:
        for index in columns.named(table.header, "datum"):
            if by_system := _stated_in(table, index, degrees):
                return by_system
            if degrees and reading.crs is None and not table.missing(index).all():
                table.source.warn(f"its column {table.name(index)} was not understood. See `crs`.")
    shared = file.crs or reading.crs
    if shared is not None and shared != systems.PLANAR and (systems.is_degrees(shared) or not degrees):
        return {shared: slice(None)}
    return {systems.WGS84 if degrees else None: slice(None)}


def _stated_in(table: Table, index: int, degrees: bool) -> RowsBySystem:
    """Return the systems that a datum column names, or nothing if none fits the coordinates."""
    cells = [cell.strip() for cell in table.column(index)]
    stated = {cell: systems.recognise(cell) for cell in set(cells) if not is_missing(cell)}
    fitting = {system for system in stated.values() if system and systems.is_degrees(system) == degrees}
    if not fitting:
        return {}
    for row, cell in enumerate(cells):
        if cell in stated and stated[cell] not in fitting:
            raise InputError(
                f"{table.place(row)}: {cell!r} in {table.name(index)} is no system that "
                "fits these coordinates. Write its EPSG code."
            )
    if len(fitting) == 1:
        return {fitting.pop(): slice(None)}
    by_row = np.array([stated.get(cell) or "" for cell in cells])
    return {system: by_row == system for system in sorted(fitting)}
