"""The objective over an area itself, and over the samples that stand in for it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.ground import Ground, Samples
from msnkit.basics.meter import Meter
from msnkit.detection.scorer import Scorer
from msnkit.detection.survey import FEWEST, Cells, Survey
from msnkit.scenario import Layout, Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import Objective, PairModel

#: The probability from which a place counts as protected, under an objective with no threshold of its own.
EVEN_ODDS = 0.5
#: With so many equal parts of an area, a thousandth of it is still measured to 1%.
_PARTS = 200_000
#: A search offers a layout, and then prints it and reports on it, so a few surveys are kept.
_SURVEYS_KEPT = 3
#: A stand-in for a survey keeps this many cells divided by the number of pairs, so that a scoring takes about 10 ms.
_LIKE_HAZARDS = 1e6


@attrs.frozen(kw_only=True, eq=False)
class Measured:
    cells: Cells
    value: float


@attrs.frozen(eq=False)
class StandIn:
    """A scorer of points whose values, times `factor`, estimate an area's."""

    scorer: Scorer
    factor: float


class AreaScorer(Scorer):
    """Its values are those of the scenario's `ground`. Its hazards and probabilities are still the targets'."""

    def __init__(self, scenario: Scenario, model: PairModel, objective: Objective, meter: Meter | None = None) -> None:
        super().__init__(scenario, model, objective, meter)
        assert scenario.ground is not None
        self.ground: Ground = scenario.ground
        self._measured: dict[bytes, Measured] = {}

    def score(self, added: Layout) -> float:
        return self.measured(added).value

    def value_of(self, added: Layout, hazard: Floats) -> float:
        return self.score(added)

    def measured(self, added: Layout) -> Measured:
        key = added.positions.tobytes() + added.kinds.tobytes()
        if key not in self._measured:
            survey = Survey(self, added, self.ground)
            cells = survey.refined(self.objective.threshold or EVEN_ODDS)
            if self.objective.worst_case:
                cells += survey.lowest(cells)
            for earlier in list(self._measured)[: 1 - _SURVEYS_KEPT]:
                del self._measured[earlier]
            self._measured[key] = Measured(cells=cells, value=self._value(cells))
            self.meter.work += survey.meter.work  # Not `count`, which might abandon a value that is already known.
        return self._measured[key]

    def _value(self, cells: Cells) -> float:
        if self.shares is not None:
            threshold = self.objective.threshold
            rewards = cells.probability if threshold is None else cells.probability >= threshold
            return float(
                self.shares @ (np.bincount(cells.shape, cells.size * rewards) / np.bincount(cells.shape, cells.size))
            )
        if not self.objective.worst_case:
            cells = cells[np.lexsort((cells.probability, self.ground.weights[cells.shape]))]
            cells = cells[_equal_parts(cells.size, _PARTS)]
        value = guards.value(self.objective, cells.probability, self.ground.weights[cells.shape])
        return float(value) * self._factor(len(cells))

    @cached_property
    def grows_with_size(self) -> bool:
        """Whether the objective is a total, and so over an area an integral."""
        one, two = (float(guards.value(self.objective, np.ones(count), np.ones(count))) for count in (1, 2))
        return bool(np.isclose(two, 2 * one))

    def _factor(self, parts: int) -> float:
        """Return the factor on the objective of so many equal parts of the ground."""
        return float(self.ground.sizes.sum()) / parts if self.grows_with_size else 1.0

    @cached_property
    def shares(self) -> Floats | None:
        """What each shape is worth, if the objective is a sum."""
        if self.coefficients is None:
            return None
        weights, sizes = self.ground.weights, self.ground.sizes
        with guards.calling(self.objective):
            return np.asarray(self.objective.coefficients(weights * sizes / sizes.mean()) * self._factor(len(sizes)))

    @cached_property
    def perfect(self) -> float:
        shapes = np.arange(len(self.ground.shapes))
        return self._value(Cells(np.zeros((len(shapes), 2)), shapes, self.ground.sizes, np.ones(len(shapes))))

    @cached_property
    def attainable(self) -> Callable[[Any], Any]:
        return lambda bounds: bounds

    @property
    def discrete(self) -> bool:
        return False

    def like(self, added: Layout) -> StandIn:
        """Return a stand-in that scores a layout as the area does, and serves for small changes to it."""
        measured, pairs = self.measured(added), len(self.detector.pairs((self.scenario.deployed + added).kinds))
        cells, most = measured.cells, max(FEWEST, _LIKE_HAZARDS / max(pairs, 1))
        # An odd step takes each of a cell's quarters in turn. Lines and single points are too few to need thinning.
        step, is_flat = math.ceil(len(cells) / most) | 1, self.ground.dimensions[cells.shape] == 2
        thinned = is_flat & (cells.size > 0) & (np.bincount(cells.shape)[cells.shape] > step**2)
        sizes = np.where(thinned, step * cells.size, cells.size)
        kept = ~thinned | (np.arange(len(cells)) % step == 0)
        scorer = self.stand_in(Samples(cells.points, cells.shape, sizes)[kept])
        value = scorer.scorer.with_room_for(len(added)).score(added)
        return attrs.evolve(scorer, factor=measured.value / value) if value else scorer

    def stand_in(self, samples: Samples, **changes: Any) -> StandIn:
        """Return the same question about some samples, with `changes` to its scenario. No ground beyond them counts."""
        ground, objective = self.ground, self.objective
        if self.shares is not None:
            weights = samples.size * (self.shares / ground.sizes)[samples.shape]
            threshold = objective.threshold
            spec = "msnkit/total" if threshold is None else f"msnkit/covered:p={threshold!r}"
            objective, factor = registry.resolve(registry.OBJECTIVE, spec), 1.0 if threshold is None else weights.sum()
        else:
            if not objective.worst_case:
                samples = samples[_equal_parts(samples.size, len(samples))]
            weights, factor = ground.weights[samples.shape], self._factor(len(samples))
        scenario = self.scenario.watching(samples.points, ground.rows[samples.shape])
        scenario = attrs.evolve(scenario, weights=weights, **changes)
        return StandIn(Scorer(scenario, self.model, objective, self.meter), float(factor))


def _equal_parts(sizes: Floats, count: int) -> Ints:
    """Return the row that holds the middle of each of so many equal parts of the total size."""
    return np.asarray(np.searchsorted(sizes.cumsum(), (np.arange(count) + 0.5) * sizes.sum() / count))


def scorer_of(scenario: Scenario, model: PairModel, objective: Objective, meter: Meter | None = None) -> Scorer:
    """Return a scorer of whatever the scenario asks about: its targets, or the area that they were made from."""
    return (AreaScorer if scenario.is_continuous else Scorer)(scenario, model, objective, meter)
