"""Numbers, lengths and specs from a document that may be hostile."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats, Ints, Bools = NDArray[np.float64], NDArray[np.intp], NDArray[np.bool_]
#: No number may be larger, so that squares stay finite.
LARGEST = 1e100
_METRES = {"m|met(er|re)s?|": 1.0, "km|kilomet(er|re)s?": 1e3, "nmi?|nautical": 1852.0, "ft|foot|feet": 0.3048}
_METRES |= {"yds?|yards?": 0.9144, "kyds?|kiloyards": 914.4}


class Refuted(Exception):
    """A claim is false."""


class Unchecked(Exception):
    """A claim is beyond the checker, or needs something that the document lacks."""


def numbers(what: str, given: Any, shape: tuple[int, ...] = (), least: float = 0.0, most: float = LARGEST) -> Floats:
    """Return an array of that shape, where -1 is any length, with every entry in range. NaN is not."""
    array = np.asarray(given) if np.size(given) else np.zeros([max(length, 0) for length in shape])[:0]
    fits = array.ndim == len(shape) and all(want in (-1, has) for want, has in zip(shape, array.shape, strict=True))
    if not (fits and array.dtype.kind in "iuf" and ((least <= array) & (array <= most)).all()):
        raise ValueError(f"{what} must be {'so many numbers' if shape else 'a number'} from {least:g} to {most:g}")
    return array.astype(np.float64)


def number(what: str, given: Any, least: float = 0.0, most: float = LARGEST) -> float:
    """Return a number, which may be written as text and, if it is a length in metres, with a unit."""
    if isinstance(given, str) and (
        parts := re.fullmatch(r"([-+.\d]+(?:e[-+]?\d+)?)\s*([a-z]*)", given.strip().lower())
    ):
        given = [float(parts[1]) * metres for unit, metres in _METRES.items() if re.fullmatch(unit, parts[2])][0]
    return float(numbers(what, given, (), least, most))


def parsed(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name and the parameters of "name:key=value,key=value"."""
    name, _, rest = spec.removeprefix("msnkit/").partition(":")
    return name, {key: value for key, _, value in (item.partition("=") for item in re.split(r",(?=\w+=)", rest)) if key}
