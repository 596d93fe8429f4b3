"""MGRS references to longitude and latitude."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from msnkit.basics.arrays import Floats

#: A zone and its band, or a polar cap; a square of 100 km; and the easting and northing within it.
_REFERENCE = re.compile(r"(\d{1,2}[C-HJ-NP-X]|[ABYZ])([A-HJ-NP-Z]{2})((?:\d\d){1,5})")
#: Digits of an easting or a northing to the metre.
_DIGITS = 5


def _parts(cell: str) -> re.Match[str] | None:
    """Return a reference's zone, square and digits. Numbers set apart must be equally long, or it is None."""
    apart = re.search(r"(?<=[A-Za-z])\s*(\d+)\s+(\d+)\s*$", cell)
    if apart and len(apart[1]) != len(apart[2]):
        return None
    return _REFERENCE.fullmatch("".join(cell.upper().split()))


def is_reference(cell: str) -> bool:
    """Return whether a cell is unmistakably one. A polar reference is not: it looks like an id such as ABC12."""
    parts = _parts(cell)
    return parts is not None and parts[1][0].isdigit()


def centres(cells: Sequence[str]) -> tuple[Floats, int]:
    """Return the centre of each reference's square, or NaN; and the widest square, in metres."""
    import mgrs

    converter, found, widest = mgrs.MGRS(), np.full((len(cells), 2), np.nan), 1
    # The library only warns of a square that is not in its band of latitude, which is a slip of the pen.
    with warnings.catch_warnings(action="error"):
        for row, parts in enumerate(map(_parts, cells)):
            if parts is None:
                continue
            half = len(parts[3]) // 2
            east, north = (f"{digits}5".ljust(_DIGITS, "0")[:_DIGITS] for digits in (parts[3][:half], parts[3][half:]))
            zone = parts[1].zfill(3) if parts[1][0].isdigit() else parts[1]
            try:
                found[row] = converter.toLatLon(f"{zone}{parts[2]}{east}{north}")[::-1]
            except (mgrs.core.MGRSError, RuntimeWarning):
                continue
            widest = max(widest, 10 ** (_DIGITS - half))
    return found, widest
