"""The features of a table that has a geometry for each row."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics import foreign
from msnkit.basics.arrays import Floats
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import Features
from msnkit.files.points import logged, timed_lines
from msnkit.files.points.attributes import NO_GEOMETRY, Located, features_of, keep_wanted_roles
from msnkit.files.tables.rows import Table

#: A projected edge is cut into pieces this long, in the projection's unit, which bend by millimetres in degrees;
#: but into no more pieces than this, so that a huge outline stays affordable.
_PIECE_LENGTH = 500.0
_MOST_PIECES = 1e5
#: Formats that do not fix their system. GeoJSON is WGS 84 by definition.
_ANY_SYSTEM = (".shp", ".gpkg", ".wkt")
#: Characters of a cell that a message quotes, since a polygon runs to pages.
_QUOTED = 60
#: The kind of the warning that data states no system.
NO_SYSTEM = "no system"


def single_parts(geometry: BaseGeometry | None) -> Iterator[BaseGeometry]:
    """Yield the single points, lines and polygons in a geometry."""
    if geometry is not None and not geometry.is_empty:
        if shapely.get_type_id(geometry) < shapely.GeometryType.MULTIPOINT:
            yield geometry
        else:
            for part in shapely.get_parts(geometry):
                yield from single_parts(part)


def features_in(table: Table, column: int | None = None) -> Features:
    """Return a feature for each part of each of `table.shapes`. `column` is where they were written, if in one."""
    assert table.shapes is not None
    source, reading = table.source, table.source.reading
    limits.check_count(table.path, len(table.shapes), "rows")
    limits.check_count(table.path, np.maximum(shapely.get_num_coordinates(table.shapes), 1).sum(), "vertices")
    keep_wanted_roles(table)
    timed_lines.as_fixes(table)
    written, shapes = _one_row_a_part(table, table.shapes)
    is_geometry_data = foreign.geometries_in(source.file.data) is not None
    # A format of geometry has a usual system. A column of a table, or geometry in memory, has none.
    is_unstated = (column is not None or is_geometry_data) and not (table.system or source.file.crs or reading.crs)
    system = systems.PLANAR if is_unstated and reading.geographic is False else _system(table, written, column)
    if not shapes and systems.is_degrees(system):
        written = logged.available(table, written, written)
    coordinates = written.copy()
    if system != systems.PLANAR:
        source.notes.extend(systems.datum_warnings(table.path, written, system))
        coordinates = systems.convert(coordinates, system)
        coordinates[~systems.on_earth(coordinates)] = np.nan
        shapes = {row: _in_degrees(shape, system) for row, shape in shapes.items()}
    for row, shape in shapes.items():
        if not _is_usable(shape, system):
            coordinates[row] = np.nan

    def shown(row: int) -> str:
        if column is not None:
            return repr(table.column(column)[row][:_QUOTED])
        if np.isnan(written[row]).any():
            return NO_GEOMETRY
        return f"{written[row, 0]:g}, {written[row, 1]:g}"

    origin = "the geometry" if column is None else table.name(column)
    if system not in (systems.WGS84, systems.PLANAR):
        origin += f" in {systems.title(system)}"
    located = Located(
        coordinates=coordinates,
        geographic=system != systems.PLANAR,
        origin=origin,
        shown=shown,
        columns=() if column is None else (column,),
        shapes=shapes,
    )
    features = features_of(table, located)
    if is_unstated and features.geographic:
        if source.file.data is not None:
            advice = 'State it with `crs`, such as `crs="EPSG:4326"`.'
            message = f"{source.path} states no system, and was read as WGS 84 longitude and latitude. {advice}"
            return features.noting(warning(message, NO_SYSTEM))
        if column is not None and table.name(column) in table.systems:
            message = f"{table.path.name} says that its system is unknown, and was read as WGS 84."
            return features.noting(warning(f"{message} State it with {reading.argument('crs')}."))
    return features


def one_system(table: Table, codes: Iterable[int], others: Iterable[str] = ()) -> str | None:
    """Return the one system that the rows state, by EPSG codes above 0 or by name; None if they state none."""
    stated = sorted({*(f"EPSG:{code}" for code in set(codes) if code > 0), *others})
    if len(stated) > 1 and table.source.file.crs is None:
        raise InputError(f"{table.path} mixes the systems {', '.join(stated)}. Convert its rows to one.")
    return next(iter(stated), None)


def _one_row_a_part(table: Table, geometries: np.ndarray) -> tuple[Floats, dict[int, BaseGeometry]]:
    """Give each part of a geometry a row. Return their first vertices (n, 2), and the lines and polygons by row."""
    is_point = (shapely.get_type_id(geometries) == shapely.GeometryType.POINT) & ~shapely.is_empty(geometries)
    points = np.full((len(geometries), 2), np.nan)
    points[is_point] = shapely.get_coordinates(geometries[is_point])
    parts = {row: list(single_parts(geometries[row])) for row in np.flatnonzero(~is_point).tolist()}
    counts = np.ones(len(geometries), dtype=np.intp)
    counts[list(parts)] = [max(len(found), 1) for found in parts.values()]
    rows = np.repeat(np.arange(len(geometries)), counts)
    starts = np.cumsum(counts) - counts
    table.take(rows)
    firsts, shapes = points[rows], {}
    for row, found in parts.items():
        for at, part in enumerate(found, start=int(starts[row])):
            firsts[at] = shapely.get_coordinates(part)[0]
            if not isinstance(part, shapely.Point):
                shapes[at] = shapely.force_2d(part)
    firsts[~np.isfinite(firsts).all(axis=1)] = np.nan
    return firsts, shapes


def _in_degrees(shape: BaseGeometry, system: str) -> BaseGeometry:
    if not systems.is_degrees(system):
        # An edge that is straight on the file's map is not straight in degrees.
        shape = shapely.segmentize(shape, max(_PIECE_LENGTH, shape.length / _MOST_PIECES))
    return shapely.transform(shape, lambda xy: systems.convert(xy, system))


def _is_usable(shape: BaseGeometry, system: str) -> bool:
    outline = shapely.get_coordinates(shape)
    if system == systems.PLANAR:
        return bool(np.isfinite(outline).all())
    return bool(systems.on_earth(outline.round(systems.EDGE_DECIMALS)).all())


def _system(table: Table, written: Floats, column: int | None) -> str:
    """Return the system that is set or stated. Failing that, go by the settings and by whether degrees fit."""
    source, reading, stated = table.source, table.source.reading, table.system
    if source.file.crs:
        return source.file.crs
    if stated:
        if source.file.data is None and stated not in (systems.WGS84, systems.PLANAR):
            systems.check_names_no_file(source.path, stated)
        return stated
    # Zones and deployed sensors are drawn in the same plane as planar targets.
    follows_targets = reading.role not in ("targets", "tracks", "points", "start")
    if reading.crs == systems.PLANAR or (reading.geographic is False and follows_targets):
        return systems.PLANAR
    known = written[~np.isnan(written[:, 0])]
    mostly_degrees = not len(known) or (np.abs(known) <= 360).all(axis=1).mean() > 0.5
    if mostly_degrees:
        any_datum = column is not None or source.suffix in _ANY_SYSTEM or source.file.data is not None
        if any_datum and reading.crs and systems.is_degrees(reading.crs):
            return reading.crs
        return systems.WGS84
    if reading.crs is None and reading.geographic is not False:
        raise InputError(f"{source.path} is not in degrees and does not name its system. Give it with `crs`.")
    return reading.crs or systems.PLANAR
