"""A layout's value at some weighted points, and its gradient, quickly and to about three digits.

Each point hears only its nearest sensors, so the work is in proportion to the points. The sea is open water with the
question's drift, ranges, and deployed and lost sensors. Nothing blinds a pair, and angles are averaged.
"""

import math

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Floats, Ints, chunks
from msnkit.basics.rounding import hazard_needed
from msnkit.detection.laws.radial import Radial
from msnkit.detection.properties import Property
from msnkit.placing.field.tables import ROWS, SPAN, Tables
from msnkit.run.question import Question

#: The sources and the receivers that a point hears. Under the Fermi model, the rest add under 0.2% to a good layout.
_HEARD = np.array([5, 12])
#: How far a sensor counts under the Fermi model, in ranges of the day.
REACH = 1.75
#: Under a model that reaches farther, a point hears up to so many times as many sensors.
_MOST_TIMES = 6
#: At a softness of 1: the least width of a model's curve, and the temperature of a soft minimum of logarithms.
_BLUR, _TEMPERATURE = 0.5, 0.6
#: This softness rounds off a threshold or a minimum enough to hide points that are a quarter of a range apart.
SOFTNESS = 0.2


def is_exact(question: Question) -> bool:
    """Whether the kernel leaves out nothing that the question has."""
    detector = question.detector
    plain = detector.keeps(Property.DISTANCE_ALONE | Property.SMOOTHNESS)
    return plain and len(question.scenario.range_factors or ()) <= 1 and isinstance(detector.law, Radial)


class Kernel:
    """What the layouts of one question have in common."""

    def __init__(self, question: Question) -> None:
        scenario, scorer, detector = question.scenario, question.scorer, question.detector
        if Tables not in question.memo:
            question.memo[Tables] = Tables(detector)
        self.tables: Tables = question.memo[Tables]
        self.scale, self.meter, self.deployed = scenario.scale, scorer.meter, scenario.deployed.positions
        kinds = np.append(scenario.deployed.kinds, question.kinds)
        #: The places of the sources and of the receivers, in a layout that starts with the deployed sensors.
        self.sides = detector.sides(kinds)
        times = max(self.tables.reach / REACH, 1)
        self.heard = np.rint(_HEARD * min(times**2, _MOST_TIMES)).astype(int)
        #: The length over which detection changes: the range of the day, or more if the model has a long tail.
        self.unit = scenario.scale * math.sqrt(min(times, _MOST_TIMES))
        factor = float(np.median(scenario.range_factors or 1.0))
        self.shifts = self.tables.shifts(detector.ranges(kinds, *self.sides) * factor)
        own = detector.looks.range_factor is not None and scenario.target_ranges is not None
        self.own_shifts = self.tables.shifts(np.asarray(scenario.target_ranges)) if own else None
        self.worst_case, self.loses = scorer.objective.worst_case, scenario.lose > 0
        threshold = None if scorer.linear else scorer.objective.threshold
        self._needed = None if threshold is None else min(hazard_needed(threshold), 20.0)

    def value(self, positions: Floats, points: Floats, weights: Floats, softness: float = 0.0) -> float:
        """Return the value of the new sensors at `positions`, as `reward` gives it."""
        return Field(self, positions, points, weights).at(positions, softness)[0]

    def reward(self, hazard: Floats, weights: Floats, softness: float) -> tuple[float, Floats]:
        """Return a value and its slope in each hazard.

        That is the sum of the weights times the probabilities, or of the weights that reach the threshold; or for a
        worst case, the logarithm of the least weight times probability.
        """
        softness = max(softness, 1e-9)
        if self._needed is not None:
            lean = np.tanh(np.log(hazard / self._needed) / (2 * softness))
            return float(weights @ (1 + lean)) / 2, weights * (1 - lean**2) / (4 * softness * hazard)
        probability = -np.expm1(-hazard)
        if not self.worst_case:
            return float(weights @ probability), weights * (1 - probability)
        logs, temperature = np.log(weights * probability), _TEMPERATURE * softness
        shares = np.exp(np.maximum((logs.min() - logs) / temperature, -50))
        slopes = shares / shares.sum() * (1 - probability) / probability
        return float(logs.min() - temperature * math.log(shares.sum())), slopes


class Field:
    """Some points, each tied to the sensors that are nearest in one layout. It serves the layouts near that one."""

    def __init__(
        self, kernel: Kernel, positions: Floats, points: Floats, weights: Floats, like: Ints | None = None
    ) -> None:
        """Each point has the own range of the target that it is `like`."""
        from scipy.spatial import KDTree

        self._kernel, self._anchor, self._weights = kernel, positions.copy(), weights
        sensors, nearest = np.vstack([kernel.deployed, positions]), []
        for side, most in zip(kernel.sides, kernel.heard, strict=True):
            if len(side) <= 1.5 * most:  # Finding the nearest would cost more than it saves.
                nearest.append(np.arange(len(side))[:, None].repeat(len(points), axis=1))
            else:
                nearest.append(KDTree(sensors[side]).query(points, range(1, most + 1))[1].T)
                kernel.meter.count(cost.ROUTINE + cost.INDEXING * nearest[-1].size)
        self._sources = len(nearest[0])
        # (links, points): the sources that each point hears, and then its receivers.
        links = np.vstack([side[rows] for side, rows in zip(kernel.sides, nearest, strict=True)])
        offsets = ((sensors @ (1, 1j))[links] - points @ (1, 1j)) / kernel.scale
        self._pieces = []
        for part in chunks(len(points), 4 * CHUNK // max(len(nearest[0]) * len(nearest[1]), 1)):
            shift = kernel.shifts[nearest[0][:, None, part], nearest[1][:, part]] if kernel.shifts.any() else None
            if like is not None and kernel.own_shifts is not None:
                shift = kernel.own_shifts[like[part]] + (0 if shift is None else shift)
            self._pieces.append((part, links[:, part].copy(), offsets[:, part].astype(np.complex64), shift))
        kernel.meter.count(cost.CALL + cost.ARITHMETIC * links.size)

    def at(self, positions: Floats, softness: float) -> tuple[float, Floats]:
        """Return the kernel's `reward` with the new sensors at `positions` (sensors, 2), and its gradient in them."""
        kernel, tables, first = self._kernel, self._kernel.tables, self._sources
        table, deployed = tables.hazards(_BLUR * softness), len(kernel.deployed)
        moves = np.zeros(deployed + len(positions), dtype=np.complex64)
        moves[deployed:] = (positions - self._anchor) @ (1, 1j) / kernel.scale
        self.hazard, pulls = np.empty(len(self._weights)), []
        for part, links, offsets, shift in self._pieces:
            away = moves.take(links, mode="clip")
            away += offsets
            squares = np.square(away.real) + np.square(away.imag) + np.float32(math.exp(-2 * SPAN))
            rows = (np.log(squares) * (ROWS / 2) + (0.5 + SPAN * ROWS)).astype(np.intp)
            legs = tables.legs.take(rows, mode="clip")
            both = legs[:first, None] + legs[first:]
            if shift is not None:
                both += shift
            pairs = table.take(both, mode="clip")
            sums = np.vstack([pairs.sum(axis=1), pairs.sum(axis=0)])
            if kernel.loses:
                kept = np.arange(len(sums))[:, None] != sums.real.argmax(axis=0)
                pairs *= kept[:first, None] & kept[first:]
                sums = np.vstack([pairs.sum(axis=1), pairs.sum(axis=0)])
            self.hazard[part] = sums[:first].real.sum(axis=0) + 1e-35
            pulls.append((sums.imag * tables.leg_slopes.take(rows, mode="clip") / squares, away))
            kernel.meter.count(cost.CALL + pairs.size + 2 * cost.ARITHMETIC * links.size)
        value, slopes = kernel.reward(self.hazard, self._weights, softness)
        gradient = np.zeros((len(moves), 2))
        for (part, links, *_), (pull, away) in zip(self._pieces, pulls, strict=True):
            force = pull * slopes[part]
            for axis, along in enumerate((away.real, away.imag)):
                gradient[:, axis] += np.bincount(links.ravel(), (force * along).ravel(), len(moves))
        kernel.meter.count(cost.CALL + cost.FUNCTION * len(slopes))
        return value, gradient[deployed:] / kernel.scale
