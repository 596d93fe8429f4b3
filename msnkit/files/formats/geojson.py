"""GeoJSON. Other JSON is handed to the reader of results."""

import contextlib
import itertools
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.formats import result_json
from msnkit.files.source import Source
from msnkit.files.tables.cells import as_cell
from msnkit.files.tables.rows import Table
from msnkit.files.text import parse_json

#: Features that each have properties of their own would otherwise make a table of quadratic size.
_MOST_PROPERTIES = 1000
_GEOMETRY = re.compile("(Multi)?(Point|LineString|Polygon)|GeometryCollection")
#: What Shapely raises for a geometry that is not laid out as its type requires.
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError, ShapelyError)


def read(source: Source) -> Table:
    return table_of(source, parse_json(source.path, source.text))


def table_of(source: Source, document: Any) -> Table:
    """Return the features of a parsed document, with their properties as cells."""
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
        elif isinstance(declared, str) and _GEOMETRY.fullmatch(declared):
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
    geometries: list[Any] = [item.get("geometry") for item in items]
    # Points are by far the commonest, and are quicker to make all at once.
    is_point = np.array([isinstance(one, dict) and one.get("type") == "Point" for one in geometries], dtype=bool)
    points = [_point(one.get("coordinates")) for one in itertools.compress(geometries, is_point)]
    shapes = np.full(len(items), None, dtype=object)
    with np.errstate(invalid="ignore"):
        shapes[is_point] = shapely.points(np.reshape(points, (-1, 2)))
        for row in np.flatnonzero(~is_point).tolist():
            if geometries[row] is not None:
                shapes[row] = _shape(path, geometries[row], row)
    header = list(dict.fromkeys(key for row in properties for key in row))[:_MOST_PROPERTIES]
    limits.check_cells(path, len(header) * len(items), size=sum(map(len, properties)))
    rows = [[as_cell(row.get(key)) for key in header] for row in properties]
    return Table(source, header, rows, shapes=shapes, system=stated, noun="feature")


def _point(coordinates: Any) -> tuple[float, float]:
    """Return x and y, or NaN for both if they are not two numbers."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        match coordinates:
            case [x, y, *_] if not isinstance(x, bool) and not isinstance(y, bool):
                return float(x), float(y)
    return math.nan, math.nan


def _shape(path: Path, geometry: Any, row: int, depth: int = 0) -> BaseGeometry:
    if depth > limits.MOST_NESTING:
        raise limits.too_deep(path)
    try:
        if geometry["type"] == "Feature":
            return _shape(path, geometry["geometry"], row, depth + 1)
        if geometry["type"].lower() == "geometrycollection":
            return shapely.GeometryCollection([_shape(path, part, row, depth + 1) for part in geometry["geometries"]])
        return shapely.geometry.shape(geometry)
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(f"{path}, feature {row + 1}: its geometry cannot be read ({error}).") from error
