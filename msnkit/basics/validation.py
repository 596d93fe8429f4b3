"""Converters that turn what a caller passed into checked values, or say what is wrong with it."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from msnkit.basics.arrays import Floats, frozen
from msnkit.basics.foreign import geometries_in, is_pandas
from msnkit.errors import InputError

#: Products of four lengths must stay within floating point.
LARGEST = 1e30


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return a finite number that is at least 0, or above 0."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    result = float(value)
    if not math.isfinite(result) or result < 0 or (positive and result == 0):
        rule = "greater than 0" if positive else "0 or more"
        raise InputError(f"{name} must be finite and {rule}, not {result:g}.")
    return result


def length(name: str, value: Any, *, positive: bool = False) -> float:
    """Return a length whose size the arithmetic can carry."""
    result = number(name, value, positive=positive)
    if result and not 1 / LARGEST <= result <= LARGEST:
        raise InputError(f"{name} must lie between {1 / LARGEST:g} and {LARGEST:g}, not {result:g}.")
    return result


def count(name: str, value: Any, *, least: int = 0) -> int:
    """Return a whole number that is `least` or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def array_of(name: str, values: Any) -> Floats:
    try:
        return frozen(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error


def _coordinates(name: str, shapes: np.ndarray) -> Floats:
    kinds = shapely.GeometryType
    others = ~np.isin(shapely.get_type_id(shapes), (kinds.POINT, kinds.MULTIPOINT)) | shapely.is_empty(shapes)
    for row in np.flatnonzero(others)[:1]:
        shape = shapes[row]
        found = "missing" if shape is None else "empty" if shape.is_empty else f"a {shape.geom_type}"
        raise InputError(
            f"{name}[{row}] is {found}, and must be a point. Remove it; or, to turn lines and polygons into points, "
            "use load_scenario with `spacing`."
        )
    return shapely.get_coordinates(shapes)


def positions(name: str, values: Any) -> Floats:
    """Return a read-only (n, 2) array of finite coordinates, from numbers or Shapely points."""
    if (shapes := geometries_in(values)) is not None:
        values = _coordinates(name, shapes)
    elif is_pandas(values, "DataFrame") and values.shape[1] != 2:
        raise InputError(
            f"{name} has the columns {', '.join(map(str, values.columns))}, and must have just x and y. "
            "Select those two, or give the whole table to msnkit.load_scenario."
        )
    array = array_of(name, () if values is None else values)
    if array.size == 0:
        return array.reshape(0, 2)
    if array.shape == (2,):
        array = array.reshape(1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} must be rows of (x, y), with shape (n, 2), not shape {array.shape}.")
    bad = np.flatnonzero(~(np.abs(array) <= LARGEST).all(axis=1))
    if len(bad):
        raise InputError(
            f"{name}[{bad[0]}] is {tuple(array[bad[0]].tolist())}: coordinates must be finite numbers "
            f"no larger than {LARGEST:g}. Correct or remove it."
        )
    return array


def weights(values: Any, targets: int) -> Floats:
    """Return one weight a target: none negative, and not all zero."""
    array = array_of("weights", np.ones(targets) if values is None else values)
    if array.shape != (targets,):
        raise InputError(f"weights must hold one number for each of {targets} targets, not {array.shape}.")
    bad = np.flatnonzero(~((array >= 0) & (array <= LARGEST)))
    if len(bad):
        raise InputError(
            f"weights[{bad[0]}] is {array[bad[0]]:g}: a weight must be finite and not negative (from 0 to {LARGEST:g})."
        )
    if not array.any():
        raise InputError("Every target has weight 0, so there is nothing to watch. Give one a weight.")
    return array


def one_each(name: str, values: Any, size: int) -> Floats:
    """Return one finite number for each of some positions."""
    array = array_of(name, values)
    if array.shape != (size,):
        raise InputError(f"{name} must hold one number for each of {size} positions, not shape {array.shape}.")
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        raise InputError(f"{name}[{bad[0]}] is {array[bad[0]]:g}, and must be a finite number.")
    return array


def labels(name: str, values: Iterable[Any] | None, size: int, prefix: str) -> tuple[str, ...]:
    """Return one text label an item; numbered from 1 after `prefix` when none are given."""
    if values is None:
        return tuple(f"{prefix}{i}" for i in range(1, size + 1))
    result = tuple(map(str, values))
    if len(result) != size:
        raise InputError(f"{name} has {len(result)} entries for {size} positions.")
    return result
