"""DiBS for a batch of small problems of one sensor each, a level of the tree at a time.

The bounds for whole networks solve thousands of them, and the full search would spend its time in the interpreter.
"""

import abc

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import ALL, CHUNK, Bools, Floats, Ints, chunks
from msnkit.basics.rounding import SAFETY
from msnkit.dibs.cells import Cells
from msnkit.dibs.chords import chord, peak, squared_reach
from msnkit.dibs.rewards import Concave
from msnkit.geometry.plane import centers
from msnkit.run.run import Run

#: Each search starts from about so many cells.
_COVER = 40
#: A problem with more sectors alive than this has a plateau, which would take too long to split.
#: Their bounds stand as they are.
_MOST_ALIVE = 6000


class Subproblems(abc.ABC):
    """For each problem, the hazard that the sensor adds at each look, and a reward of those."""

    #: Whether the hazards are convex in the squared distance.
    convex: bool

    @abc.abstractmethod
    def hazards(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Floats:
        """Return what `AddedHazard.upper` does, where sector i belongs to `problems[i]`."""

    @abc.abstractmethod
    def reward(self, problems: Ints) -> Concave:
        """Return the reward of hazards that have a row for each of `problems`."""


class BatchSearch:
    def __init__(self, run: Run, tried: int) -> None:
        """At each level, a problem tries the positions of so many of its best sectors."""
        self._tried = tried
        self._run, self._detector, self._space = run, run.question.detector, run.question.space
        self.cells = Cells(run)
        self._cover = self.cells.cover(_COVER)

    def reach_at(self, points: Floats) -> Floats:
        """Return the squared distances from `points` (n, 2) to the looks, in the form that `squared_reach` gives."""
        return squared_reach(self._detector, self._space, np.tile(points, 2), ALL, self._detector.law.needs_farthest)[0]

    def hazards_at(self, subproblems: Subproblems, problems: Ints, points: Floats) -> Floats:
        """Return each problem's hazards (n, looks) from its own point, which is in the plane's own coordinates."""
        found, sectors = np.empty((len(points), len(self._detector.looks))), np.tile(points, 2)
        for rows in chunks(len(points), CHUNK // (2 * found.shape[1])):
            found[rows] = subproblems.hazards(problems[rows], sectors[rows], self.reach_at(points[rows]), False)[0]
            self._run.clock.count(cost.CALL)
        return found

    def search(
        self, subproblems: Subproblems, known: Floats, prune_at: Floats, slack: Floats
    ) -> tuple[Floats, Ints, Floats]:
        """Return an upper bound on each problem's best reward; and the problems and positions met that beat `known`.

        A sector is pruned once its bound is down to `prune_at`, or within `slack` of the best reward known. Those three
        have an entry for each problem, and affect only the effort: a pruned sector's bound counts in the result.
        """
        count, best, highest_pruned = len(known), known.copy(), np.zeros(len(known))
        problems, cells = np.arange(count).repeat(len(self._cover)), np.tile(self._cover, count)
        inherited, owners, found = np.full(len(cells), np.inf), [problems[:0]], [np.empty((0, 2))]
        while len(cells):
            bounds, hints = self._bounds(subproblems, problems, self.cells.sectors[cells])
            np.fmin(bounds, inherited, out=bounds)  # NaN is no bound, so the parent's stands.
            tried = _first_few(problems, bounds, bounds > np.maximum(prune_at, best + slack)[problems], self._tried)
            if len(tried):
                points, whose = self._legal(hints[tried]), problems[tried]
                rewards = subproblems.reward(whose).total(self.hazards_at(subproblems, whose, points))
                better = rewards > known[whose]
                owners.append(whose[better])
                found.append(points[better])
                np.maximum.at(best, whose, rewards)
            alive = (bounds > np.maximum(prune_at, best + slack)[problems]) & self.cells.divisible(cells)
            alive &= (np.bincount(problems[alive], minlength=count) <= _MOST_ALIVE)[problems] & (not self._run.stop())
            np.maximum.at(highest_pruned, problems[~alive], bounds[~alive])
            self._run.clock.sectors += len(cells)
            self._run.clock.count(cost.STEP + cost.ITEM * len(cells))
            cells, parents = self.cells.split(cells[alive])
            problems, inherited = problems[alive][parents], bounds[alive][parents]
        return highest_pruned, np.concatenate(owners), np.concatenate(found)

    def _legal(self, points: Floats) -> Floats:
        space = self._space
        return points if space.region is None else space.plane.inward(space.repair(space.plane.turned_back(points)))

    def _bounds(self, subproblems: Subproblems, problems: Ints, sectors: Floats) -> tuple[Floats, Floats]:
        """Return the lesser of B2 and B3 for each sector, and a promising position in it."""
        bounds, hints, space = np.empty(len(sectors)), centers(sectors), self._space
        convex, looks = subproblems.convex, len(self._detector.looks)
        central, moments = np.empty(len(sectors)), np.empty((len(sectors), 1, 3))
        for rows in chunks(len(sectors), CHUNK // (2 * looks)):
            q, dx, dy = squared_reach(
                self._detector, space, sectors[rows], ALL, convex or self._detector.law.needs_farthest
            )
            ends = subproblems.hazards(problems[rows], sectors[rows], q, convex)
            reward = subproblems.reward(problems[rows])
            bounds[rows] = reward.total(ends[0])
            if convex:
                hazard, slope = chord(space, ends, q, dx, dy)
                central[rows], weight = reward.tangent(hazard, ALL)
                slope *= weight
                moments[rows, 0] = slope @ space.plane.moments
            self._run.clock.count(cost.ROUTINE + cost.FUNCTION * ends.size)
        if convex:
            rise, peaks = peak(space, moments, sectors[:, None])
            bounds, hints = np.minimum(bounds, central + rise), peaks[:, 0]
        return bounds * (1 + SAFETY), hints


def _first_few(problems: Ints, bounds: Floats, wanted: Bools, count: int) -> Ints:
    """Return the rows of each problem's highest bounds, among those `wanted`."""
    rows = np.flatnonzero(wanted)
    rows = rows[np.lexsort((-bounds[rows], problems[rows]))]
    first: Ints = rows[np.arange(len(rows)) - np.searchsorted(problems[rows], problems[rows]) < count]
    return first
