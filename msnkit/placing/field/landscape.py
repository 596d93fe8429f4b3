"""A question's smooth value on cells, and the local moves that raise it: climbs, hops and a last polish."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Bools, Floats, distances
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.scorer import Scorer
from msnkit.placing.field.ascent import ascend
from msnkit.placing.field.cells import MOST_CELLS, SIDE, Cells, around, cells_of
from msnkit.placing.field.kernel import REACH, SOFTNESS, Field, Kernel, is_exact
from msnkit.placing.layout_search import ONE_STAGE
from msnkit.run.run import Run

#: Even a small ground has about so many coarse cells.
_FEWEST = 300
#: A climb on the coarse cells has at most so many steps. No step is longer than so many softnesses.
_STEPS, _STRIDE = 40, 2.0
#: A climb ends, and a hop has failed, if it gains less than this share of a sensor's worth.
SMALL_GAIN = 2e-3
#: A hop shakes so many neighbours by so many units, or throws one twice as far. Twice as many then climb at each end.
_SHAKEN, _SHAKE = 6, 0.6
#: A polish has up to so many stages, each so many times finer and sharper.
_STAGES, _FINER = 6, 2.5


class Landscape:
    def __init__(self, run: Run) -> None:
        self._run, self._question, self._kernel = run, run.question, Kernel(run.question)
        #: The length over which detection changes: the range of the day, or more if the model has a long tail.
        self.unit = self._kernel.unit
        self._side = SIDE * self.unit
        if isinstance(run.question.scorer, AreaScorer):
            self._side = min(self._side, run.question.scorer.ground.side_for(_FEWEST))
        self.cells = cells_of(run, self._side)
        #: About what one sensor adds to a value. A worst case is a logarithm, and has no scale.
        self.worth = 0.3 if self._kernel.worst_case else 0.0

    def _near(self, cells: Cells, positions: Floats) -> Cells:
        """Return the cells within reach of some sensors; or all of them, under a worst case."""
        if self._kernel.worst_case:
            return cells
        self._run.clock.count(cost.ROUTINE + 10 * cost.SHAPE * len(positions))
        return cells.near(positions, REACH * self.unit)

    def _field(self, positions: Floats, cells: Cells) -> Field:
        return Field(self._kernel, positions, cells.points, cells.weights, cells.rows)

    @cached_property
    def _scorer(self) -> Scorer:
        scorer, scenario = self._question.scorer, self._question.scenario.watching(self.cells.points, self.cells.rows)
        return Scorer(scenario, scorer.model, scorer.objective, scorer.meter).with_room_for(len(self._question.kinds))

    def value(self, positions: Floats, cells: Cells | None = None) -> float:
        """Return a layout's smooth value. Where the kernel is exact, only the `cells` count if any are given."""
        if is_exact(self._question):
            everyone = np.vstack([positions, self._kernel.deployed])
            return self._field(positions, cells or self._near(self.cells, everyone)).at(positions, SOFTNESS)[0]
        hazard = self._scorer.detector.grouping.fold(self._scorer.hazard_with(self._question.layout(positions)))
        return self._kernel.reward(np.clip(hazard, 1e-35, 1e3), self.cells.weights, SOFTNESS)[0]

    def _legal(self, positions: Floats) -> Floats:
        """Return positions that each keep the limits, and that keep apart if there is room."""
        positions = self._repaired(positions)
        spread = self._question.spacing.spread(self._question.layout(positions))
        return positions if spread is None else spread

    def _repaired(self, positions: Floats) -> Floats:
        space, positions = self._question.space, positions.copy()
        if (outside := ~space.legal(positions)).any():
            positions[outside] = space.repair(positions[outside])
        return positions

    def _climb(
        self, start: Floats, field: Field, softness: float, free: Bools | None = None, bar: float = -math.inf
    ) -> Floats:
        """Return a local best for the `free` sensors. It gives up early if it will not reach the `bar`."""
        stiffness = self.worth / (SOFTNESS * softness * self.unit**2)
        sharpness = max(1.0, SOFTNESS / softness)

        def height(positions: Floats) -> tuple[float, Floats]:
            value, gradient = field.at(positions, softness)
            if self._question.space.region is not None:  # A spring draws back any that trespass.
                back = self._repaired(positions) - positions
                value, gradient = value - stiffness * float(np.vdot(back, back)) / 2, gradient + stiffness * back
            if free is not None:
                gradient[~free] = 0
            return value, gradient

        def more(values: list[float]) -> bool:
            # Gains dwindle, so that what is left is seldom six times that of the last three steps.
            hopeful = len(values) < 6 or values[-1] + 6 * (values[-1] - values[-4]) > bar
            return hopeful and len(values) <= _STEPS * math.sqrt(sharpness) and not self._run.stop()

        stride, tolerance = _STRIDE * softness * self.unit, SMALL_GAIN * self.worth / sharpness**2
        return self._legal(ascend(height, start, stride=stride, tolerance=tolerance, more=more))

    def settled(self, positions: Floats) -> Floats:
        """Return a layout after all its sensors have climbed on the coarse cells, more softly at first."""
        positions = self._legal(positions)
        for times in (2, 1, 1):  # Each climb ties the cells anew to their nearest sensors.
            field = self._field(positions, self._near(self.cells, positions))
            self.worth = self.worth or field.at(positions, SOFTNESS)[0] / len(positions)
            positions = self._climb(positions, field, times * SOFTNESS)
        return positions

    def hop(self, positions: Floats, allowance: float) -> tuple[Floats, float]:
        """Upset a few sensors and let their neighbours climb. Return the layout and its gain, which may be a loss.

        The work does not grow with the network. A climb that will lose more than the `allowance` is cut short.
        """
        random, moved = self._run.rules.random, positions.copy()
        sensor, way = random.integers(len(positions)), random.integers(3)
        if way == 0:
            shaken = np.argsort(distances(positions[sensor], positions))[:_SHAKEN]
            moved[shaken] += random.normal(0, _SHAKE * self.unit, (len(shaken), 2))
        elif way == 1:
            moved[sensor] += random.normal(0, 2 * _SHAKE * self.unit, 2)
        else:
            moved[sensor] = self._opening(positions)
        moved, ends = self._repaired(moved), np.array([positions[sensor], moved[sensor]])
        free = np.zeros(len(positions), dtype=bool)
        free[np.argsort(distances(ends, moved))[:, : 2 * _SHAKEN]] = True
        free |= self._kernel.worst_case or free.mean() >= 0.6  # The rest would add few cells.
        cells = self._near(self.cells, np.vstack([moved[free], ends[0]]))
        before = self.value(positions, cells)
        bar = before - allowance if is_exact(self._question) else -math.inf
        field = self._field(moved, cells)
        moved = self._climb(moved, field, SOFTNESS, free, bar)
        return moved, self.value(moved, cells) - before

    def _opening(self, positions: Floats) -> Floats:
        """Return a random place, the likelier the more that a further sensor would add there."""
        random, cells = self._run.rules.random, self.cells
        rows = random.integers(len(cells.rows), size=_FEWEST)
        field = self._field(positions, Cells(cells.points[rows], cells.weights[rows], cells.rows[rows]))
        field.at(positions, SOFTNESS)
        chances = self._kernel.reward(field.hazard, cells.weights[rows], 2 * SOFTNESS)[1] * field.hazard + 1e-300
        return np.asarray(random.choice(cells.points[rows], p=chances / chances.sum()))

    def polishings(self, positions: Floats) -> Iterator[Floats]:
        """Yield a layout after each of some climbs, on ever finer cells and ever less softly."""
        run, is_area = self._run, self._question.scenario.is_continuous
        count = len(self._near(self.cells, positions).rows)
        for finer in _FINER ** np.arange(1, _STAGES + 1):
            if run.step():
                return
            near = around(positions, REACH * self.unit) if is_area else None
            with run.clock.share(ONE_STAGE):
                cells = cells_of(run, self._side / finer, near)
                positions = self._climb(positions, self._field(positions, cells), SOFTNESS / finer)
                is_slow = len(cells.rows) > MOST_CELLS or not run.clock.left
            yield positions
            # Over polygons, cells multiply by the square of the fineness. A worst case has a cap on them already.
            multiplies = len(cells.rows) > 1.5 * _FINER * count and not self._kernel.worst_case
            if is_slow and multiplies:
                return
            count = len(cells.rows)
