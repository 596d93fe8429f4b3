"""GeoJSON. Other JSON is handed to the reader of results."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import Features
from msnkit.files.formats import result_json
from msnkit.files.formats.geometries import as_cell, features_from
from msnkit.files.formats.source import Source
from msnkit.files.tables.rows import Table
from msnkit.files.text import parse_json

#: Features that each have properties of their own would otherwise make a table of quadratic size.
_MOST_PROPERTIES = 1000

_GEOMETRIES = {
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
}


def read(source: Source) -> Features:
    return features_in(source, parse_json(source.path, source.text))


def features_in(source: Source, document: Any) -> Features:
    path = source.path
    declared = document.get("type") if isinstance(document, dict) else None
    stated = None
    try:
        if isinstance(document, dict) and declared is None and "format" in document:
            items, stated = result_json.sensors_in(path, document, source.reading.role)
        elif declared == "FeatureCollection":
            items = document["features"]
        elif declared == "Feature":
            items = [document]
        elif isinstance(declared, str) and declared in _GEOMETRIES:
            items = [{"geometry": document}]
        else:
            raise InputError(
                f"{path} is neither GeoJSON (a FeatureCollection, Feature or geometry) nor a result of msnkit."
            )
        if document.get("crs"):  # From before RFC 7946.
            stated = str(document["crs"]["properties"]["name"])
            if stated.endswith(("CRS84", ":4326")):
                stated = systems.WGS84
        limits.check_count(path, len(items), "rows")
        properties = [{"feature id": item.get("id"), **(item.get("properties") or {})} for item in items]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not laid out as its type requires ({type(error).__name__}: {error}).") from error
    points, others = np.full((len(items), 2), np.nan), {}
    for row, item in enumerate(items):
        geometry = item.get("geometry")
        if isinstance(geometry, dict) and geometry.get("type") == "Point":
            points[row] = _point(geometry.get("coordinates"))
        elif geometry is not None:
            others[row] = _shape(path, geometry, row)
    header = list(dict.fromkeys(key for row in properties for key in row))[:_MOST_PROPERTIES]
    limits.check_cells(path, len(header) * len(items), size=sum(map(len, properties)))
    rows = [[as_cell(row.get(key)) for key in header] for row in properties]
    table = Table(path, header, rows, list(range(1, len(items) + 1)))
    return features_from(source, table, points, others, stated)


def _point(coordinates: Any) -> tuple[float, float]:
    nowhere = math.nan, math.nan
    if not isinstance(coordinates, list | tuple):
        return nowhere
    try:
        x, y = coordinates[:2]
        if isinstance(x, bool) or isinstance(y, bool):
            return nowhere
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return nowhere


def _shape(path: Path, geometry: Any, row: int, depth: int = 0) -> BaseGeometry:
    if depth > limits.MOST_NESTING:
        raise limits.too_deep(path)
    try:
        if geometry["type"] == "Feature":
            return _shape(path, geometry["geometry"], row, depth + 1)
        if geometry["type"].lower() == "geometrycollection":
            return shapely.GeometryCollection([_shape(path, part, row, depth + 1) for part in geometry["geometries"]])
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except InputError:
        raise
    except (
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{path}, feature {row + 1}: its geometry cannot be read ({error}).") from error
