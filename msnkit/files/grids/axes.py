"""From the coordinates of cells' centres to their even spacing."""

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints

#: In cells. Coordinates that were rounded to a few decimals, or kept in 32 bits, stray this far from their place.
_STRAY = 0.15
#: Coordinates that differ by less than this share of their span are one, printed in two ways.
_SAME = 1e-7
#: Gaps up to this many times the least are one cell wide, and the next are two.
_ONE_CELL = 1.5


@attrs.frozen(eq=False)
class Axis:
    #: The least centre, and the distance to the next; NaN if there is only one.
    first: float
    step: float
    #: The cell of each coordinate, from 0.
    index: Ints

    @property
    def size(self) -> int:
        return int(self.index.max()) + 1


def even_axis(centres: Floats) -> Axis | None:
    """Return the axis of centres in any order, with repeats and gaps; or None if they are not evenly spaced."""
    if not len(centres) or not np.isfinite(centres).all():
        return None
    first, span = float(centres.min()), float(np.ptp(centres))
    if not span:
        return Axis(first, np.nan, np.zeros(len(centres), dtype=np.intp))
    gaps = np.diff(np.unique(centres))
    gaps = gaps[gaps > _SAME * span]
    usual = gaps[gaps <= _ONE_CELL * gaps.min()].mean()
    step = span / float(np.rint(gaps / usual).sum())
    places = (centres - first) / step
    if np.abs(places - np.rint(places)).max() > _STRAY:
        return None
    return Axis(first, step, np.rint(places).astype(np.intp))


def without_jump(longitudes: Floats) -> Floats:
    """Return longitudes that run through 180 to -180, or through 360 to 0, without that jump."""
    distinct = np.unique(longitudes)
    gaps = np.diff(distinct)
    if not len(gaps) or not 180 < gaps.max() < 360:
        return longitudes
    west = distinct[gaps.argmax() + 1]
    joined = np.where(longitudes < west, longitudes + 360, longitudes)
    return joined - 360 if joined.max() > 360 else joined
