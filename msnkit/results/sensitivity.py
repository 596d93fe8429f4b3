"""How fragile a layout is: what it scores on a worse day, scattered or adrift, and short of one sensor."""

import random
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import distances
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.notes import Note, as_notes, warning
from msnkit.basics.prose import Section, counted
from msnkit.detection.area_scorer import StandIn
from msnkit.detection.breakdown import hazard_without, hazards_without_each
from msnkit.detection.scene import Scene
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.results.parts import new_ids
from msnkit.scenario import NO_SENSORS, Layout, Scenario

#: The short range, and the drift, as shares of the range of the day.
_SHORT, _DRIFT = 0.8, 0.1
#: A layout that keeps less than this share of its value when it is scattered is warned of.
_FRAGILE = 0.75
#: As many scattered layouts are scored as take so many seconds, within these limits. With the most, their mean is
#: good to about a hundredth; where there is time only for the fewest, the many targets average out instead.
_SCATTER_SECONDS, _FEWEST_DRAWS, _MOST_DRAWS = 0.05, 3, 400
#: Sensors closer than this share of the range of the day share a position, for any planner's purpose.
TOGETHER = 1e-3


@attrs.frozen(kw_only=True)
class Sensitivity:
    """The value of the same layout under four changes. Each takes the place of any like setting of the run."""

    #: With every range of the day 20% shorter.
    short_range: float
    #: With a drift of a tenth of the range of the day, which is each target's own worst case at once.
    #: None for a model that has only an upper bound of its own.
    drift: float | None
    #: The mean with each sensor at random within that distance. None in a result from an earlier release.
    scatter: float | None = None
    #: Without the one sensor whose loss costs most, and that sensor's id.
    lose_one: float
    lost_sensor: str
    warnings: tuple[Note, ...] = attrs.field(converter=as_notes)
    #: False for a model with a figure of merit of its own, of which `short_range` says nothing.
    uses_range: bool = True

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=attrs.filters.exclude("warnings", "uses_range"))

    def cases(self, scenario: Scenario, value: float) -> list[tuple[str, float]]:
        """Return each change in words, and the value under it. Where drift is planned for, none that is milder."""
        within = _drift_text(scenario, " ")
        lost = "lost and no other, the worst such case" if scenario.lose else "lost, the worst single loss"
        cases = {
            f"the range is {1 - _SHORT:.0%} shorter": self.short_range if self.uses_range else None,
            f"sensors scatter within {within}, on average": None if scenario.drift else self.scatter,
            f"sensors drift {within}, guaranteed at every target": self.drift,
            f"{self.lost_sensor} is {lost}": self.lose_one,
        }
        return [(case, it) for case, it in cases.items() if it is not None and not (scenario.drift and it > value)]

    def section(self, scenario: Scenario, value: float) -> Section:
        rows = [[case, f"{figure:.4g}"] for case, figure in self.cases(scenario, value)]
        return Section("\nHow fragile it is:", ["if", "value"], rows)


def sensitivity_of(stand_in: StandIn, added: Layout, value: float) -> Sensitivity:
    """Score a layout under each change."""
    scenario, model, objective = stand_in.scorer.scenario, stand_in.scorer.model, stand_in.scorer.objective
    factor, ids = stand_in.factor, [*scenario.deployed_ids, *new_ids(scenario, added.kinds)]

    def scorer(**changes: Any) -> Scorer:
        return Scorer(attrs.evolve(scenario, **changes), model, objective).with_room_for(len(added))

    try:
        drift = factor * scorer(drift=_DRIFT * scenario.scale).score(added)
    except InputError:
        drift = None
    layout, whole = scenario.deployed + added, scorer(lose=0)
    lost, without = _worst_loss(whole, layout)
    warnings = []
    scatter = factor * _scattered(scorer(drift=0.0), layout)
    if scatter < _FRAGILE * value:
        written = _drift_text(scenario)
        argument = f'"{written}"' if scenario.frame.geographic else written
        warnings.append(
            f"if sensors scatter within {_drift_text(scenario, ' ')}, the value falls from {value:.3g} to "
            f"{scatter:.3g} on average. To plan for that, give `drift={argument}`."
        )
    if stacked := _stacked(scenario, layout):
        others = len({row for pair in stacked for row in pair}) - 2
        more = f" (and {counted(others, 'more sensor')} likewise)" if others else ""
        warnings.append(
            f"{' and '.join(ids[row] for row in stacked[0])} share a position{more}, though their detections "
            "are counted as independent. To keep sensors of one role apart, give `separation`."
        )
    shorter = [_SHORT * one for one in scenario.range_factors or [1.0]]
    return Sensitivity(
        short_range=factor * scorer(range_factors=shorter).score(added),
        drift=drift,
        scatter=scatter,
        lose_one=factor * without,
        lost_sensor=ids[lost],
        warnings=map(warning, warnings),
        uses_range=whole.detector.law.uses_range,
    )


def _scattered(scorer: Scorer, layout: Layout) -> float:
    """Return the mean value with each sensor, new or deployed, anywhere in a disc round its position."""
    scene = Scene(scorer.detector, NO_SENSORS, layout.kinds)
    # Python's own generator is used because NumPy's is slow to import, which every small solve would pay for.
    chance, values, start = random.Random(0), list[float](), scorer.meter.work
    while len(values) < _MOST_DRAWS:
        if values and scorer.meter.work - start > _SCATTER_SECONDS * WORK_PER_SECOND:
            break
        batch = min(max(len(values), _FEWEST_DRAWS), _MOST_DRAWS - len(values))
        reach, turn = np.reshape([chance.random() for _ in range(2 * batch * len(layout))], (2, batch, -1, 1))
        steps = np.sqrt(reach) * np.dstack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
        values += scorer.values(scene.hazards(layout.positions + _DRIFT * scorer.scenario.scale * steps)).tolist()
    return float(np.mean(values))


def _drift_text(scenario: Scenario, space: str = "") -> str:
    length = float(f"{_DRIFT * scenario.scale:.3g}")
    return f"{length:g}{space}m" if scenario.frame.geographic else f"{length:g}"


def _worst_loss(scorer: Scorer, layout: Layout) -> tuple[int, float]:
    """Return the row of the sensor whose loss costs most, and the value without it."""
    lost = int(np.argmin([scorer.values(hazard) for hazard in hazards_without_each(scorer, layout)]))
    return lost, float(scorer.values(hazard_without(scorer, layout, lost)))


def _stacked(scenario: Scenario, layout: Layout) -> list[tuple[int, int]]:
    """Return rows (earlier, later) of sensors of one role at one position. The later is new, if any sensor is."""
    first_new = len(scenario.deployed) if len(layout) > len(scenario.deployed) else 0
    if scenario.separation and first_new:
        return []
    plays = np.column_stack([scenario.transmits, scenario.receives])[layout.kinds]
    pairs = []
    for row in range(first_new, len(layout)):
        close = distances(layout.positions[row], layout.positions[:row]) < TOGETHER * scenario.scale
        pairs += [(other, row) for other in np.flatnonzero(close & (plays[:row] @ plays[row]))[:1].tolist()]
    return pairs
