"""The edge of the land, as single edges and as stretches of 2, 4, 8 ... of them."""

from functools import cached_property

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats, Ints, runs
from msnkit.basics.rounding import TINY


@attrs.frozen(kw_only=True, eq=False)
class Stretches:
    """Connected pieces of shore. Each lies in a strip along its chord, and in a disc. Points are (2, stretches)."""

    start: Floats
    end: Floats
    #: The unit vector to the chord's left, and how far the strip reaches along it: to at most 0, and at least 0.
    normal: Floats
    low: Floats
    high: Floats
    #: Of the disc about the middle of the chord.
    radius: Floats
    #: The neighbours along the shore.
    before: Ints
    after: Ints
    #: The first of its halves, among the stretches of half as many edges, and how many it has: up to 2.
    first_half: Ints
    halves: Ints
    #: Those that are part of no longer stretch.
    roots: Ints


class Shore:
    def __init__(self, land: BaseGeometry) -> None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(land)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        joined = ring[1:] == ring[:-1]
        #: Edges, ring by ring and with land on the left, as (2, edges).
        self.starts: Floats = np.ascontiguousarray(points[:-1][joined].T)
        self.ends: Floats = np.ascontiguousarray(points[1:][joined].T)
        self._sizes = np.bincount(ring[1:][joined])
        self._low, self._high = np.minimum(self.starts, self.ends), np.maximum(self.starts, self.ends)
        #: The largest coordinate.
        self.magnitude = float(np.abs(points).max(initial=0.0))

    def __len__(self) -> int:
        return len(self.starts[0])

    def edges_near(self, box: Floats) -> tuple[Floats, Floats]:
        """The starts and ends of the edges that may meet a box."""
        near = ((self._low <= box[2:, None]) & (self._high >= box[:2, None])).all(axis=0)
        return self.starts.compress(near, axis=1), self.ends.compress(near, axis=1)

    @cached_property
    def levels(self) -> list[Stretches]:
        """From the longest stretches down to single edges."""
        count = (int(self._sizes.max(initial=1)) - 1).bit_length()
        return [self._stretches(1 << level) for level in reversed(range(count))]

    def _stretches(self, length: int) -> Stretches:
        """Of `length` edges, or fewer at the end of a ring. A ring has none unless it has two."""
        counts, finer = self._counts(length), self._counts(max(1, length // 2))
        ring, place = runs(counts)
        sizes = np.minimum(length, self._sizes[ring] - place * length)
        first = _firsts(self._sizes)[ring] + place * length
        start, end = self.starts[:, first], self.ends[:, first + sizes - 1]
        along = end - start
        normal = np.stack([-along[1], along[0]]) / np.maximum(np.hypot(*along), TINY)
        owner, step = runs(sizes)
        x, y = self.starts[:, first[owner] + step] - start[:, owner]
        aside = normal[0, owner] * x + normal[1, owner] * y
        squares = np.square(x - along[0, owner] / 2) + np.square(y - along[1, owner] / 2)
        return Stretches(
            start=start,
            end=end,
            normal=normal,
            low=np.minimum.reduceat(aside, _firsts(sizes)),
            high=np.maximum.reduceat(aside, _firsts(sizes)),
            radius=np.sqrt(np.maximum.reduceat(squares, _firsts(sizes))),
            before=_firsts(counts)[ring] + (place - 1) % counts[ring],
            after=_firsts(counts)[ring] + (place + 1) % counts[ring],
            first_half=_firsts(finer)[ring] + 2 * place,
            halves=np.where(2 * sizes > length, 2, 1) * (length > 1),
            roots=np.flatnonzero(counts[ring] == 2),
        )

    def _counts(self, length: int) -> Ints:
        return np.where(self._sizes > length, -(-self._sizes // length), 0)


def _firsts(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts
