"""Upper bounds on A_t(q), the hazard that a new sensor adds at look t with its fixed partners, at squared distance q.

Each is capped at `CERTAIN`, which changes no probability and keeps chords finite.
"""

import abc
import math

import numpy as np

from msnkit.basics.arrays import CHUNK, Floats, Ints, chunks
from msnkit.basics.rounding import LAST_PLACE, TINY
from msnkit.detection.detector import only
from msnkit.detection.laws.law import CERTAIN
from msnkit.detection.pairs import Pair, Span
from msnkit.dibs.partners import Partners
from msnkit.geometry.space import ENDLESS, Space
from msnkit.intervals.interval import Interval

#: Sharing nodes among sectors pays from this many sectors and partners, while there are fewer nodes than sectors.
_CROWD = 8
#: Across a narrower span of q than this share of it, rounding would blur the nodes.
_NARROWEST_SPAN = 1e-9


def spans_of(space: Space, sectors: Floats, q: Floats) -> Span:
    """Return the paths from sectors (n, 4), given their least and greatest squared distances (1 or 2, n, looks)."""
    boxes, endless = space.extent(sectors)
    distance = np.sqrt(q)
    farthest = np.where(endless[:, None], 2 * ENDLESS, distance[-1]) if endless.any() else distance[-1]
    return Span(boxes[:, None], Interval(distance[0], farthest), endless[:, None])


class AddedHazard(abc.ABC):
    #: In sectors smaller than this it tightens no further.
    resolution = 0.0

    @abc.abstractmethod
    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        """Return at least A_t from anywhere in each sector, as (1, sectors, part).

        `q` (1 or 2, sectors, part) holds the least squared distances, and the greatest where they matter.
        With `chord`, the hazard must be convex, and a second layer holds at least A_t at the greatest distance.
        """


class PartnerSum(AddedHazard):
    """The sum over the partners, each at the sector's nearest point (B2)."""

    def __init__(self, partners: Partners) -> None:
        self._partners, self._law = partners, partners.law

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        if chord and q.shape[1] >= _CROWD and len(self._partners) >= _CROWD:
            # Sectors that crowd round one optimum share a narrow span of q. A few nodes across it serve
            # them all, and lose little if they are as close together as any sector's own two ends.
            low = q[0].min(axis=0)
            span = q[1].max(axis=0) - low
            steps = float((span / np.maximum((q[1] - q[0]).min(axis=0), TINY)).max())
            if steps < q.shape[1] and (span > _NARROWEST_SPAN * low).all():
                return self._interpolated(q, part, low, span, math.ceil(steps))
        return self._summed(self._law.squares(q, chord), part)

    def _interpolated(self, q: Floats, part: slice, low: Floats, span: Floats, steps: int) -> Floats:
        """Return A_t interpolated between evenly spaced nodes, which errs high as A_t is convex (B4)."""
        nodes = low + span * (np.arange(steps + 1) / steps)[:, None]
        values = self._summed(self._law.squares(nodes[None], True)[0], part)
        place = (q - low) * (steps * (1 - LAST_PLACE) / span)
        cell, look = place.astype(np.intp), np.arange(q.shape[-1])
        place -= cell
        between: Floats = values[cell, look] * (1 - place) + values[cell + 1, look] * place
        return between

    def _summed(self, q: Floats, part: slice) -> Floats:
        """Return A_t for the squares `q` (..., part) of the new leg's equivalent length."""
        factors, paths = self._partners.factors(part), self._partners.open
        roots = np.sqrt(np.sqrt(q)).reshape(-1, 1, q.shape[-1])
        total = np.zeros((len(roots), q.shape[-1]))
        for some in chunks(len(factors), CHUNK // q.shape[-1]):
            heard = None if paths is None else paths[some, part]
            for rows in chunks(len(roots), CHUNK // factors[some].size):
                total[rows] += only(heard, self._law.curve(roots[rows] * factors[some])).sum(axis=1)
        return np.minimum(total, CERTAIN).reshape(q.shape)

    def at(self, q: Floats, looks: Ints) -> Floats:
        """Return A_t(q) for matching lists of squared distances and looks, where nearer is better."""
        q = self._law.squares(q[None], False)[0]
        total, paths = np.empty(len(q)), self._partners.open
        for some in chunks(len(q), CHUNK // len(self._partners)):
            rho = np.sqrt(np.sqrt(q[some])) * self._partners.factors(looks[some])
            total[some] = only(None if paths is None else paths[:, looks[some]], self._law.curve(rho)).sum(axis=0)
        return np.minimum(total, CERTAIN)


class Discs(AddedHazard):
    """Under a step model only the nearest partner matters, and each look is heard from within a disc (B16)."""

    def __init__(self, partners: Partners) -> None:
        self._law, strongest = partners.law, partners.strongest()
        with np.errstate(divide="ignore", over="ignore"):  # Rounded up, to a larger disc.
            self._squared_radii = np.where(np.isfinite(strongest), (1 + 10 * LAST_PLACE) / strongest**4, -1.0)

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        return np.asarray((self._law.squares(q, chord) <= self._squared_radii[part]) * CERTAIN)


class AudibleSum(AddedHazard):
    """The sum over partners, less each pair that is blind wherever in the sector the new sensor stands.

    What is left is still a sum of convex hazards, so the second-order bound applies to it (B9).
    """

    def __init__(self, partners: Partners, space: Space) -> None:
        self._partners, self._space, self._detector = partners, space, partners.detector
        self._sides = partners.sides()

    def upper(self, q: Floats, part: slice, sectors: Floats, chord: bool = False) -> Floats:
        partners, detector = self._partners, self._detector
        spans, legs, looks = spans_of(self._space, sectors, q), partners.legs(part), detector.looks[part]
        factors, roots = partners.factors(part), np.sqrt(np.sqrt(partners.law.squares(q, chord)))[:, :, None]
        total = np.zeros((1 + chord, *q.shape[1:]))
        for some, sends in self._sides:
            for rows in chunks(len(sectors), CHUNK // factors[some].size):
                new, fixed = spans[rows, None], legs[None, some]
                pair = Pair.of(new, fixed, partners.rho0[some, None], looks, sends=sends)
                hazard = partners.law.curve(roots[:, rows] * factors[some])
                total[:, rows] += only(detector.may_hear(pair), hazard).sum(axis=2)
        return np.minimum(total, CERTAIN)
