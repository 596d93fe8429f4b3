"""Looks: the cases for which hazards are added up, and how they come together into one hazard for each target.

A *look* is one chance to detect one target: at one point, in one case. In open water each target is a single look.
A track has a point for each ping, and an effect may give each point several *cases*, such as one for each heading that
the target might have. Pairs add their hazards look by look, and *folds* then reduce each target's looks to one hazard.

Looks are in order of target, then of point, then of case. So two tracks, of 2 pings and 1, with 3 headings have the
nine looks (0, 0, 0), (0, 0, 1), (0, 0, 2), (0, 1, 0) ... (1, 0, 2). Their folds sum over pings (in
`effects/tracks.py`), which leaves three hazards for each track, and then take the least of those.
"""

import abc
import sys
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import ALL, Bools, Floats, Ints
from msnkit.detection.places import Places


class Fold(abc.ABC):
    """Reduces groups of hazards along the last axis. It never falls as one rises, and is concave (B7).

    A bound takes the targets a part at a time, so `targets` says which of them the hazards belong to.
    """

    #: Whether hazards that are all 0 or infinite can fold to one in between. B22 then fails for a step model.
    blends = False

    @abc.abstractmethod
    def __call__(self, hazard: Floats, targets: slice) -> Floats:
        """Return one hazard for each group."""

    @abc.abstractmethod
    def slopes(self, hazard: Floats, outer: Floats, targets: slice) -> Floats:
        """Return a function's derivatives in `hazard`, given its derivatives `outer` in the folded hazards."""


@attrs.frozen
class Worst(Fold):
    """Of each `count` neighbouring hazards, the least."""

    count: int

    def __call__(self, hazard: Floats, targets: slice) -> Floats:
        least: Floats = np.minimum.reduce([hazard[..., case :: self.count] for case in range(self.count)])
        return least

    def slopes(self, hazard: Floats, outer: Floats, targets: slice) -> Floats:
        worst = hazard.reshape(*outer.shape, self.count).argmin(axis=-1, keepdims=True)
        slopes: Floats = (outer[..., None] * (worst == np.arange(self.count))).reshape(hazard.shape)
        return slopes


@attrs.frozen
class Average(Fold):
    """Of each `count` neighbouring hazards, the hazard of their mean probability: -log(mean(exp(-hazard)))."""

    count: int

    blends = True

    def _relative_misses(self, hazard: Floats) -> tuple[Floats, list[Floats]]:
        """Return each group's least hazard, and exp(least - hazard) - 1 for each case, which keeps tiny hazards."""
        finite = np.minimum(hazard, sys.float_info.max)  # Infinite ones could not be subtracted.
        cases = [finite[..., case :: self.count] for case in range(self.count)]
        least = np.minimum.reduce(cases)
        return least, [np.expm1(least - case) for case in cases]

    def __call__(self, hazard: Floats, targets: slice) -> Floats:
        least, misses = self._relative_misses(hazard)
        return np.asarray(least - np.log1p(sum(misses) / self.count))

    def slopes(self, hazard: Floats, outer: Floats, targets: slice) -> Floats:
        misses = self._relative_misses(hazard)[1]
        scale = outer / (sum(misses) + self.count)
        return np.stack([(miss + 1) * scale for miss in misses], axis=-1).reshape(hazard.shape)


@attrs.frozen(kw_only=True, eq=False)
class Looks:
    """What is known of each look. Every array of hazards has the looks along its last axis."""

    points: Floats  # (looks, 2)
    #: The target's heading, in radians clockwise from +y. None if it is unknown.
    heading: Floats | None = None
    #: What every pair's range of the day is multiplied by. None for 1. Other code asks `ranges`.
    range_factor: Floats | None = None
    #: The index in the layout of a sensor that is absent. None if all are there.
    lost: Ints | None = None
    #: None unless the loss depends on place.
    places: Places | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, part: slice | Ints) -> "Looks":
        heading, factor = (None if array is None else array[part] for array in (self.heading, self.range_factor))
        lost = None if self.lost is None else self.lost[part]
        places = None if self.places is None else self.places[part]
        return Looks(points=self.points[part], heading=heading, range_factor=factor, lost=lost, places=places)

    def ranges(self, rho0: Floats) -> Floats:
        """Return each look's own range of the day, for pairs' ranges (..., 1). It broadcasts to (..., looks)."""
        return rho0 if self.range_factor is None else rho0 * self.range_factor

    def with_ranges_times(self, factors: Floats) -> "Looks":
        return attrs.evolve(self, range_factor=factors if self.range_factor is None else self.range_factor * factors)


@attrs.frozen(kw_only=True, eq=False)
class Grouping:
    """How the looks belong to the scenario's points and to its targets."""

    #: The number of targets.
    targets: int
    #: The number of looks at each point.
    cases: int = 1
    #: Each target's first point, and then the number of points. None if every target is one point.
    starts: Ints | None = None
    #: In the order in which they apply.
    folds: tuple[Fold, ...] = ()

    @property
    def averaged(self) -> bool:
        """Whether each target's probability is just the mean of its looks' probabilities, as with a single look."""
        return self.folds in ((), (Average(self.cases),))

    @property
    def takes_worst(self) -> bool:
        """Whether a target counts only at the worst of several cases."""
        return any(isinstance(fold, Worst) and fold.count > 1 for fold in self.folds)

    def parts(self, size: int) -> Iterator[slice]:
        """Yield slices of about `size` looks that hold whole targets."""
        start, count = 0, self._first_look(self.targets)
        while start < count:
            following = max(self._target_at(start + size), self._target_at(start) + 1)
            end = self._first_look(min(following, self.targets))
            yield slice(start, end)
            start = end

    def _first_look(self, target: int) -> int:
        return self.cases * (target if self.starts is None else int(self.starts[target]))

    def _target_at(self, look: int) -> int:
        point = look // self.cases
        return point if self.starts is None else int(np.searchsorted(self.starts, point, "right")) - 1

    def targets_of(self, part: slice) -> slice:
        """Return the targets whose looks make up one of `parts`."""
        return ALL if part == ALL else slice(self._target_at(part.start), self._target_at(part.stop))

    def at_points(self, values: Bools) -> Bools:
        """Return (..., looks) for values (..., points), with each point's value at each of its cases."""
        return values if self.cases == 1 else values.repeat(self.cases, axis=-1)

    def spread(self, values: Any) -> Any:
        """Return (looks,) for values (targets,), with each target's value at each of its looks."""
        return np.repeat(values, self.cases * (1 if self.starts is None else np.diff(self.starts)))

    def total(self, values: Floats, targets: slice = ALL) -> Floats:
        """Return the sum (..., targets) over each target's looks of `values` (..., looks)."""
        chosen = np.arange(self.targets)[targets]
        firsts = self.cases * (chosen if self.starts is None else self.starts[chosen])
        return np.add.reduceat(values, firsts - firsts[0], axis=-1)

    def fold(self, hazard: Floats, targets: slice = ALL) -> Floats:
        """Return each target's hazard (..., targets), given its looks' (..., looks)."""
        for fold in self.folds:
            hazard = fold(hazard, targets)
        return hazard

    def slopes(self, hazard: Floats, outer: Floats, targets: slice = ALL) -> Floats:
        """Return a function's derivatives in the looks' hazards, given its derivatives `outer` in the targets'."""
        stages = [hazard]
        for fold in self.folds[:-1]:
            stages.append(fold(stages[-1], targets))
        for fold, stage in zip(reversed(self.folds), reversed(stages), strict=False):
            outer = fold.slopes(stage, outer, targets)
        return outer


def multiplied(looks: Looks, grouping: Grouping, count: int, fold: Fold) -> tuple[Looks, Grouping]:
    """Return each look `count` times over, with a `fold` for the new cases that is applied first."""
    repeated = looks[np.arange(len(looks)).repeat(count)]
    return repeated, attrs.evolve(grouping, cases=grouping.cases * count, folds=(fold, *grouping.folds))
