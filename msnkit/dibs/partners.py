"""The fixed sensors that a new one pairs with."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msnkit.basics.arrays import ALL, CHUNK, MOST_HELD, Bools, Floats, Ints, chunks, distances, squared_distances
from msnkit.basics.rounding import LAST_PLACE
from msnkit.detection.detector import Detector
from msnkit.detection.laws.radial import Radial
from msnkit.detection.pairs import Leg, Pair, Span
from msnkit.detection.properties import Property
from msnkit.scenario import Layout


class Partners:
    def __init__(self, detector: Detector, fixed: Layout, kind: int, places: Ints | None = None) -> None:
        """`places` is the index in the whole layout of each of `fixed`, if not 0, 1, 2..."""
        self.detector = detector
        new = len(fixed)
        pairs = detector.pairs_of(new, np.append(fixed.kinds, kind))
        pairs = pairs[pairs.others(new) != new]
        #: One row a pair, so a sensor that pairs both ways is here twice.
        self.positions, self.rho0 = fixed.positions[pairs.others(new)], pairs.rho0
        self._places = pairs.others(new) if places is None else places[pairs.others(new)]
        #: The new sensor is the source in this many of the pairs, which come first.
        self.sending = int((pairs.sources == new).sum())

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def key(self) -> tuple[object, ...]:
        """A value that is equal for partners that give the same hazards."""
        return self.positions.tobytes(), self.rho0.tobytes(), self.sending, self._places.tobytes(), self.detector.added

    @cached_property
    def open(self) -> Bools | None:
        """Whether each partner's path to each look is open."""
        return self.detector.open_paths(self.positions, self._places)

    def legs(self, part: slice) -> Leg:
        """Return the paths from the partners to some looks, as (partners, part)."""
        paths = None if self.open is None else self.open[:, part]
        return Leg.between(self.positions, self.detector.looks.points[part], paths)

    @cached_property
    def nearest(self) -> list[tuple[Ints, bool]]:
        """`sides`, with each group as its partners in order of distance from each point, (partners, points)."""
        points, found = self.detector.looks.points[:: self.detector.grouping.cases], []
        for some, sends in self.sides():
            order = np.empty((len(self.rho0[some]), len(points)), dtype=np.int32)
            for part in chunks(len(points), CHUNK // len(order)):
                order[:, part] = squared_distances(self.positions[some], points[part]).argsort(axis=0)
            found.append((order + (some.start or 0), sends))
        return found

    def paired(self, own: Leg | Span, numbers: Ints, count: int) -> Iterator[Pair]:
        """Yield each side's pairs (..., count, numbers) of a new sensor with the partners nearest those looks."""
        looks = self.detector.looks[numbers]
        for order, sends in self.nearest:
            near = order[:count].take(numbers // self.detector.grouping.cases, axis=1)
            position = self.positions.take(near, axis=0)
            x, y = position[..., 0] - looks.points[:, 0], position[..., 1] - looks.points[:, 1]
            legs = Leg(position, np.sqrt(x * x + y * y), None if self.open is None else self.open[near, numbers])
            yield Pair.of(own, legs, self.rho0[near] if np.ptp(self.rho0) else self.rho0[:1], looks, sends=sends)

    def factors(self, part: slice | Ints) -> Floats:
        """Return v (partners, part), such that a pair's rho is v * sqrt(e) if the new leg's equivalent length is e.

        It is rounded down, which errs towards a higher hazard.
        """
        return self._factors(part) if self._kept is None else self._kept[:, part]

    @cached_property
    def _kept(self) -> Floats | None:
        return self._factors(ALL) if len(self) * len(self.detector.looks) <= MOST_HELD else None

    def _factors(self, part: slice | Ints) -> Floats:
        looks = self.detector.looks[part]
        factors = np.sqrt(self.law.leg(distances(self.positions, looks.points)))
        factors *= (1 - LAST_PLACE) / self.law.unit(looks.ranges(self.rho0[:, None]))
        return factors

    @property
    def law(self) -> Radial:
        """Factors exist only under such a law."""
        assert isinstance(self.detector.law, Radial)
        return self.detector.law

    def sides(self) -> list[tuple[slice, bool]]:
        """Return groups of the partners, and whether the new sensor is their source."""
        sending = len(self) if self.detector.keeps(Property.SYMMETRY) else self.sending
        groups = [(slice(sending), True), (slice(sending, None), False)]
        return [(some, sends) for some, sends in groups if len(self.rho0[some])]

    def strongest(self) -> Floats:
        """Return each look's least factor, which is infinite where no partner's path is open."""
        least = []
        for part in chunks(len(self.detector.looks), CHUNK // len(self)):
            heard = True if self.open is None else self.open[:, part]
            least.append(self.factors(part).min(axis=0, where=heard, initial=np.inf))
        return np.concatenate(least)
