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
from msnkit.placing.field.cells import Cells, around, cells_of
from msnkit.placing.field.kernel import Field, Kernel, is_exact
from msnkit.run.run import Run

#: The side of the coarse cells in units, and the softness that hides them. Coarser ones rank layouts wrongly.
_SIDE, _SOFTNESS = 0.24, 0.2
#: Even a small ground has about so many coarse cells.
_FEWEST = 300
#: Cells count up to so many units from a sensor that moves.
_MARGIN = 1.8
#: A climb has at most so many steps of at most so many softnesses, and ends on gains below this share of a sensor.
_STEPS, _STRIDE, _TOLERANCE = 40, 2.0, 2e-3
#: A hop shakes so many neighbours by so many units, or throws one twice as far; and then so many climb at each end.
_SHAKEN, _SHAKE, _FREED = 6, 0.6, 12
#: A polish has up to so many stages, each so many times finer and sharper; but none after one with so many cells.
_STAGES, _FINER, _PLENTY = 6, 2.5, 30_000
#: A stage has this share of the effort that is left.
_ONE_STAGE = 0.7


class Landscape:
    def __init__(self, run: Run) -> None:
        self._run, self._question, self._kernel = run, run.question, Kernel(run.question)
        scorer, kinds = run.question.scorer, run.question.kinds
        #: The length over which detection changes: the range of the day, or more if the model has a long tail.
        self.unit = self._kernel.unit
        self._side = min(
            _SIDE * self.unit, scorer.ground.side_for(_FEWEST) if isinstance(scorer, AreaScorer) else np.inf
        )
        self.cells = cells_of(run, self._side)
        # A scarce sensor has more partners, so the value curves more sharply in its position.
        self._strides = np.sqrt(np.bincount(kinds)[kinds] / np.bincount(kinds).max())[:, None]
        #: About what one sensor adds to a value. A worst case is a logarithm, and has no scale.
        self.worth = 0.3 if self._kernel.worst_case else 0.0

    def _near(self, cells: Cells, positions: Floats) -> Cells:
        """Return the cells that matter to some sensors. To a worst case, all do."""
        if self._kernel.worst_case:
            return cells
        self._run.clock.count(cost.ROUTINE + 10 * cost.SHAPE * len(positions))
        return cells.near(positions, _MARGIN * self.unit)

    def _field(self, positions: Floats, cells: Cells) -> Field:
        return Field(self._kernel, positions, cells.points, cells.weights, cells.rows)

    @cached_property
    def _scorer(self) -> Scorer:
        scorer, scenario = self._question.scorer, self._question.scenario.watching(self.cells.points, self.cells.rows)
        return Scorer(scenario, scorer.model, scorer.objective, scorer.meter).with_room_for(len(self._strides))

    def value(self, positions: Floats, cells: Cells | None = None) -> float:
        """Return a layout's smooth value, or at least the part from some cells. It heeds all that the kernel omits."""
        if is_exact(self._question):
            everyone = np.vstack([positions, self._kernel.deployed])
            return self._field(positions, cells or self._near(self.cells, everyone)).at(positions, _SOFTNESS)[0]
        hazard = self._scorer.detector.grouping.fold(self._scorer.hazard_with(self._question.layout(positions)))
        return self._kernel.reward(np.clip(hazard, 1e-35, 1e3), self.cells.weights, _SOFTNESS)[0]

    def legal(self, positions: Floats) -> Floats:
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
        strides = self._strides if free is None else self._strides * free[:, None]
        stiffness = self.worth / (_SOFTNESS * softness * self.unit**2)

        def height(moves: Floats) -> tuple[float, Floats]:
            positions = start + moves * strides
            value, gradient = field.at(positions, softness)
            if self._question.space.region is not None:  # A spring draws back any that trespass.
                back = self._repaired(positions) - positions
                value, gradient = value - stiffness * float(np.vdot(back, back)) / 2, gradient + stiffness * back
            return value, gradient * strides

        def more(values: list[float]) -> bool:
            # Gains dwindle, so that what is left is seldom six times that of the last three steps.
            hopeful = len(values) < 6 or values[-1] + 6 * (values[-1] - values[-4]) > bar
            return hopeful and len(values) <= _STEPS / min(1, softness / _SOFTNESS) ** 0.5 and not self._run.stop()

        tolerance = _TOLERANCE * self.worth * min(1, softness / _SOFTNESS) ** 2
        moves = ascend(height, 0 * start, stride=_STRIDE * softness * self.unit, tolerance=tolerance, more=more)
        return self.legal(start + moves * strides)

    def settled(self, positions: Floats) -> Floats:
        """Return a layout after all its sensors have climbed on the coarse cells, more softly at first."""
        positions = self.legal(positions)
        for times in (2, 1, 1):  # Each climb ties the cells anew to their nearest sensors.
            field = self._field(positions, self._near(self.cells, positions))
            self.worth = self.worth or field.at(positions, _SOFTNESS)[0] / len(positions)
            positions = self._climb(positions, field, times * _SOFTNESS)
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
        free[np.argsort(distances(ends, moved))[:, :_FREED]] = True
        free |= self._kernel.worst_case or free.mean() >= 0.6  # The rest would add few cells.
        cells = self._near(self.cells, np.vstack([moved[free], ends[0]]))
        before = self.value(positions, cells)
        bar = before - allowance if is_exact(self._question) else -math.inf
        field = self._field(moved, cells)
        moved = self._climb(moved, field, _SOFTNESS, free, bar)
        return moved, self.value(moved, cells) - before

    def _opening(self, positions: Floats) -> Floats:
        """Return a random place, the likelier the more that a further sensor would add there."""
        random, cells = self._run.rules.random, self.cells
        rows = random.integers(len(cells.rows), size=_FEWEST)
        field = self._field(positions, Cells(cells.points[rows], cells.weights[rows], cells.rows[rows]))
        field.at(positions, _SOFTNESS)
        chances = self._kernel.reward(field.hazard, cells.weights[rows], 2 * _SOFTNESS)[1] * field.hazard + 1e-300
        return np.asarray(random.choice(cells.points[rows], p=chances / chances.sum()))

    def polishings(self, positions: Floats) -> Iterator[Floats]:
        """Yield a layout after each of some climbs, on ever finer cells and ever less softly."""
        run, count = self._run, len(self._near(self.cells, positions).rows)
        for finer in _FINER ** np.arange(1, _STAGES + 1):
            if run.step():
                return
            near = around(positions, _MARGIN * self.unit) if self._question.scenario.is_continuous else None
            with run.clock.share(_ONE_STAGE):
                cells = cells_of(run, self._side / finer, near)
                positions = self._climb(positions, self._field(positions, cells), _SOFTNESS / finer)
                is_slow = len(cells.rows) > _PLENTY or not run.clock.left
            yield positions
            if (
                is_slow and len(cells.rows) > 1.5 * _FINER * count and not self._kernel.worst_case
            ):  # Its cells are capped.
                return
            count = len(cells.rows)
