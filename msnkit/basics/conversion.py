"""A scenario's larger arguments, checked and in the form that it keeps them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from msnkit.basics import validation
from msnkit.basics.arrays import Floats
from msnkit.basics.foreign import geometries_in
from msnkit.errors import InputError

#: Rows of (x, y), or Shapely points.
Points: TypeAlias = ArrayLike | BaseGeometry | Sequence[BaseGeometry]

#: Each heading and each factor multiplies the work. There is at most one heading a degree.
_MOST_HEADINGS, _MOST_FACTORS = 360, 100
#: A range of the day that is wrong by more than this ratio is no estimate.
_WIDEST_FACTOR = 1000


def headings_of(headings: ArrayLike | int | None, targets: int) -> Floats | int | None:
    if headings is None:
        return None
    if np.ndim(headings):
        return validation.one_each("headings", headings, targets)
    count = validation.count("`headings`, unless it lists each target's,", headings, least=1)
    if count > _MOST_HEADINGS:
        raise InputError(f"`headings` is a number of directions, at most {_MOST_HEADINGS}, not {count:,}.")
    return count


def tracks_of(tracks: Iterable[Points] | BaseGeometry) -> tuple[Floats, ...]:
    if (shapes := geometries_in(tracks)) is not None:
        several = isinstance(tracks, shapely.MultiLineString)
        tracks = [_pings(row, shape) for row, shape in enumerate(shapely.get_parts(shapes) if several else shapes)]
    if isinstance(tracks, str) or not isinstance(tracks, Iterable):
        raise InputError(
            "tracks must list each track's pings, as arrays (pings, 2). To read a file, use load_scenario."
        )
    checked = []
    for row, track in enumerate(tracks):
        checked.append(validation.positions(f"tracks[{row}]", track))
        if not len(checked[-1]) or (geometries_in(track) is None and np.asarray(track).ndim != 2):
            raise InputError(f"tracks[{row}] must be one or more rows of (x, y), as in tracks=[[(0, 0), (1, 0)]].")
    return tuple(checked)


def _pings(row: int, shape: BaseGeometry | None) -> Floats:
    if not isinstance(shape, shapely.LineString | shapely.Point | shapely.MultiPoint):
        raise InputError(f"tracks[{row}] must be one line, whose vertices are its pings, not {type(shape).__name__}.")
    return shapely.get_coordinates(shape)


def middles_of(tracks: tuple[Floats, ...], targets: Any) -> Floats:
    """Return each track's middle ping. `targets` may only be those, as `attrs.evolve` passes them back."""
    middles = np.array([track[len(track) // 2] for track in tracks])
    if targets is not None and not np.array_equal(middles, targets):
        raise InputError("Give `targets` or `tracks`, not both. A point that stands still is a track of one ping.")
    return middles


def factors_of(factors: Iterable[float]) -> tuple[float, ...]:
    if isinstance(factors, str) or not isinstance(factors, Iterable):
        raise InputError(f"`range_factors` must list numbers, such as (0.7, 1, 1.3), not {factors!r}.")
    checked = tuple(validation.number("Each of `range_factors`", factor, positive=True) for factor in factors)
    if not 1 <= len(checked) <= _MOST_FACTORS:
        raise InputError(f"`range_factors` must list from 1 to {_MOST_FACTORS} numbers, not {len(checked):,}.")
    for factor in checked:
        if not 1 / _WIDEST_FACTOR < factor < _WIDEST_FACTOR:
            raise InputError(f"`range_factors` multiply the range of the day, as 0.7 does, so {factor:g} is not one.")
    return checked


def own_ranges_of(name: str, ranges: ArrayLike | None, size: int) -> Floats | None:
    if ranges is None:
        return None
    lengths = validation.one_each(name, ranges, size)
    for row in (lengths.argmin(), lengths.argmax()) if size else ():
        validation.length(f"{name}[{row}]", lengths[row], positive=True)
    return lengths


def polygons_of(name: str, geometry: Any) -> BaseGeometry:
    shapes = geometries_in(geometry)
    if shapes is None:
        raise InputError(f"{name} must be a Shapely polygon or multipolygon, not {type(geometry).__name__}.")
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[~shapely.is_empty(parts)]
    if (shapely.get_dimensions(parts) != 2).any():
        raise InputError(f"{name} must hold only polygons, but it has points or lines. Buffer them first.")
    for part in parts[~shapely.is_valid(parts)][:1]:
        raise InputError(f"{name} is not a valid polygon ({shapely.is_valid_reason(part)}). See shapely.make_valid.")
    return shapely.union_all(parts) if len(parts) else shapely.Polygon()


def ranges_of(ranges: Mapping[tuple[str, str], float]) -> dict[tuple[str, str], float]:
    pairs = isinstance(ranges, Mapping) and all(isinstance(k, tuple) and len(k) == 2 for k in ranges)
    if not pairs or not ranges:
        raise InputError("ranges must map one or more (source type, receiver type) pairs to a length.")
    return {
        (str(source), str(receiver)): validation.length(f"The range of pair {source}, {receiver}", rho0, positive=True)
        for (source, receiver), rho0 in ranges.items()
    }
