"""MGRS references to longitude and latitude."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.files.coordinates import systems
from msnkit.files.coordinates.projection import LocalPlane

#: A zone and its band, or a polar cap; a square of 100 km; and the easting and northing within it.
_REFERENCE = re.compile(r"(\d{1,2}[C-HJ-NP-X]|[ABYZ])([A-HJ-NP-Z]{2})((?:\d\d){1,5})")
#: Digits of an easting or a northing to the metre.
_DIGITS = 5
#: The bands of latitude from 80 degrees south. Each is 8 degrees high, but the last is 12.
_BANDS = "CDEFGHJKLMNPQRSTUVWXX"
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"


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
    for row, parts in enumerate(map(_parts, cells)):
        if parts is None:
            continue
        half = len(parts[3]) // 2
        side, east, north = 10 ** (_DIGITS - half), parts[3][:half], parts[3][half:]
        with contextlib.suppress(ValueError, mgrs.core.MGRSError):
            if parts[1][0].isdigit():
                found[row] = _in_zone(int(parts[1][:-1]), parts[1][-1], parts[2], (int(east), int(north)), side)
            else:
                middle = "".join(f"{digits}5".ljust(_DIGITS, "0")[:_DIGITS] for digits in (east, north))
                found[row] = converter.toLatLon(f"{parts[1]}{parts[2]}{middle}")[::-1]
            widest = max(widest, side)
    return found, widest


def _in_zone(zone: int, band: str, square: str, steps: tuple[int, int], side: int) -> Floats:
    """Return the centre of a square, even one that straddles its band's edge, which the library would refuse."""
    if not 1 <= zone <= 60:
        raise ValueError(zone)
    south, north = 8 * _BANDS.index(band) - 80, 8 * _BANDS.rindex(band) - 72
    # The columns' letters repeat every third zone. The rows' repeat every 2,000 km, and start at F in an even zone.
    column = _LETTERS[(zone - 1) % 3 * 8 :][:8].index(square[0]) + 1
    row = _LETTERS[:20].index(square[1]) - 5 * (zone % 2 == 0)
    centre = 1e5 * np.array([column, row]) + side * (np.array(steps) + 0.5)
    centre[1] += 2e6 * round(((south + north) / 2 * LocalPlane.unit - centre[1]) / 2e6)
    found: Floats = systems.convert(centre[None], systems.utm(zone, False, systems.WGS84))[0]
    reach = side / LocalPlane.unit
    if not south - reach <= found[1] <= north + reach:  # A square that is clear of its band is a slip of the pen.
        raise ValueError(band)
    return found
