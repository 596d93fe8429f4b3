"""MGRS references to longitude and latitude."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.files.coordinates import systems

#: A zone and its band, or a polar cap; a square of 100 km; and the easting and northing within it.
_REFERENCE = re.compile(r"(\d{1,2}[C-HJ-NP-X]|[ABYZ])([A-HJ-NP-Z]{2})((?:\d\d){1,5})")
#: Digits of an easting or a northing to the metre.
_DIGITS = 5
#: The bands of latitude from 80 degrees south. Each is 8 degrees high, but the last is 12.
_BANDS = "CDEFGHJKLMNPQRSTUVWXX"
_METRES_A_DEGREE = 111_000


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
    with warnings.catch_warnings(action="ignore"):  # The library warns of a centre outside its band.
        for row, parts in enumerate(map(_parts, cells)):
            if parts is None:
                continue
            half = len(parts[3]) // 2
            side = 10 ** (_DIGITS - half)
            east, north = (f"{digits}5".ljust(_DIGITS, "0")[:_DIGITS] for digits in (parts[3][:half], parts[3][half:]))
            try:
                if parts[1][0].isdigit():
                    zone, hemisphere, *metres = converter.MGRSToUTM(f"{parts[1].zfill(3)}{parts[2]}{east}{north}")
                    centre = (np.array([metres]) // side + 0.5) * side
                    lon, lat = systems.convert(centre, systems.utm(zone, hemisphere == "S", systems.WGS84))[0]
                    # A square may straddle the edge of its band. One that is clear of it is a slip of the pen.
                    band, reach = parts[1][-1], side / _METRES_A_DEGREE
                    if not 8 * _BANDS.index(band) - reach <= lat + 80 <= 8 * (_BANDS.rindex(band) + 1) + reach:
                        continue
                else:
                    lat, lon = converter.toLatLon(f"{parts[1]}{parts[2]}{east}{north}")
            except mgrs.core.MGRSError:
                continue
            found[row], widest = (lon, lat), max(widest, side)
    return found, widest
