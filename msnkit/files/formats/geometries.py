"""What GeoJSON and GIS files have in common: geometries, each with a row of properties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import Features
from msnkit.files.formats.source import Source
from msnkit.files.tables.attributes import features_of, rows_in_role
from msnkit.files.tables.located import NO_GEOMETRY, Located
from msnkit.files.tables.rows import Table

#: A projected edge is cut into pieces this long, in the projection's unit, which bend by millimetres in degrees;
#: but into no more pieces than this, so that a huge outline stays affordable.
_PIECE_LENGTH = 500.0
_MOST_PIECES = 1e5
#: Formats that do not fix their system. GeoJSON is WGS 84 by definition.
_ANY_SYSTEM = (".shp", ".gpkg", ".wkt")
#: Characters of a cell that a message quotes, since a polygon runs to pages.
_QUOTED = 60
NO_SYSTEM = (
    'states no system, and was read as WGS 84 longitude and latitude. State it with `crs`, such as `crs="EPSG:4326"`.'
)


def as_cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(value)


def as_field(value: Any) -> str:
    """For a format with typed columns, in which whole numbers become floats as soon as one is missing."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return as_cell(value)


def single_points(shapes: np.ndarray) -> tuple[Floats, dict[int, BaseGeometry]]:
    """Geometries, or None, as `features_from` takes them."""
    single = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(shapes)
    points = np.full((len(shapes), 2), np.nan)
    points[single] = shapely.get_coordinates(shapes[single])
    return points, {int(row): shapes[row] for row in np.flatnonzero(~single) if shapes[row] is not None}


def leaves(geometry: BaseGeometry | None) -> Iterator[BaseGeometry]:
    """The single points, lines and polygons in a geometry."""
    if geometry is not None and not geometry.is_empty:
        if shapely.get_type_id(geometry) < shapely.GeometryType.MULTIPOINT:
            yield geometry
        else:
            for part in shapely.get_parts(geometry):
                yield from leaves(part)


def features_from(
    source: Source,
    table: Table,
    points: Floats,
    others: dict[int, BaseGeometry],
    stated: str | None,
    column: int | None = None,
) -> Features:
    """`points` (n, 2) is NaN for a feature that is no single point; `others` has those with a geometry.

    `stated` is the system that the file names. One that names none is in degrees if its numbers fit.
    `column` is where the geometries were written, if the file is a table.
    """
    limits.check_count(table.path, len(points), "rows")
    vertices = len(points) - len(others) + int(shapely.get_num_coordinates(list(others.values())).sum())
    limits.check_count(table.path, vertices, "vertices")
    wanted = rows_in_role(table, source.reading, source.notes)
    written, shapes = _one_row_a_part(table, wanted, points, others)
    system = _system(source, written, stated, column is not None or _may_be_any_system(source))
    coordinates = written.copy()
    if system != systems.PLANAR:
        source.notes.extend(systems.doubts(table.path, written, system))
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
        noun="feature" if column is None else "row",
        columns=() if column is None else (column,),
        shapes=shapes,
    )
    return features_of(table, located, source.file, source.reading, source.notes)


def features_of_shapes(
    source: Source, table: Table, shapes: np.ndarray, stated: str | None, column: int | None = None
) -> Features:
    """As `features_from`, for a geometry or None in each row. Data that states no system gets a warning."""
    unknown = stated is None and source.file.crs is None and source.reading.crs is None
    if unknown and source.reading.geographic is False:
        stated = systems.PLANAR
    features = features_from(source, table, *single_points(shapes), stated, column)
    if unknown and features.geographic and source.file.data is not None:
        return features.noting(f"Warning: {source.path} {NO_SYSTEM}")
    return features


def _may_be_any_system(source: Source) -> bool:
    return source.suffix in _ANY_SYSTEM or source.file.data is not None


def _one_row_a_part(
    table: Table, wanted: list[bool], points: Floats, others: dict[int, BaseGeometry]
) -> tuple[Floats, dict[int, BaseGeometry]]:
    """Give each part of a wanted feature a row of `table`. Returns their first vertices, and the lines and polygons."""
    parts = {row: list(leaves(geometry)) for row, geometry in others.items() if wanted[row]}
    counts = np.array(wanted, dtype=np.intp)
    for row, found in parts.items():
        counts[row] = max(len(found), 1)
    rows = np.repeat(np.arange(len(points)), counts).tolist()
    starts = np.cumsum(counts) - counts
    table.rows = [table.rows[i] for i in rows]
    table.lines = [table.lines[i] for i in rows]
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


def _system(source: Source, written: Floats, stated: str | None, any_datum: bool) -> str:
    reading = source.reading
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
        if any_datum and reading.crs and systems.is_degrees(reading.crs):
            return reading.crs
        return systems.WGS84
    if reading.crs is None and reading.geographic is not False:
        raise InputError(f"{source.path} is not in degrees and does not name its system. Give it with `crs`.")
    return reading.crs or systems.PLANAR
