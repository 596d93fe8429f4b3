"""Objects of pandas, GeoPandas and Shapely, told apart without importing the first two."""

import math
import sys
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry


def is_pandas(value: Any, name: str) -> bool:
    """Return whether it is of a class such as "DataFrame". Whoever made one has imported pandas already."""
    return isinstance(value, getattr(sys.modules.get("pandas"), name, ()))


def active_geometry(table: Any) -> Any:
    """Return the GeoSeries of a GeoDataFrame, or None for any other table, even one with a column of that name."""
    return getattr(table, "geometry", None) if hasattr(type(table), "geometry") else None


def geometries_in(value: Any) -> np.ndarray | None:
    """Return a value's geometries as an array (n,) with None for a gap, or None if it holds anything else."""
    if isinstance(value, BaseGeometry):
        return np.array([value], dtype=object)
    if is_pandas(value, "DataFrame"):
        value = active_geometry(value)
    kind = "object" if isinstance(value, list | tuple) else str(getattr(value, "dtype", None))
    if kind not in ("object", "geometry") or getattr(value, "ndim", 1) != 1:
        return None
    shapes = np.full(len(value), None, dtype=object)
    for row, item in enumerate(value):
        if isinstance(item, BaseGeometry):
            shapes[row] = item
        elif item is not None and not (isinstance(item, float) and math.isnan(item)):
            return None
    return shapes if kind == "geometry" or any(shape is not None for shape in shapes) else None


def system_of(value: Any) -> Any:
    """Return the `pyproj.CRS` of a GeoDataFrame, a column of geometries or its values; or None if there is none."""
    if is_pandas(value, "DataFrame"):
        value = active_geometry(value)
    if is_pandas(value, "Series"):  # The column of a plain DataFrame keeps its system in its array.
        value = value.array
    system = getattr(value, "crs", None) if hasattr(type(value), "crs") else None
    return system if isinstance(system, getattr(sys.modules.get("pyproj"), "CRS", ())) else None
