"""How fragile a layout is: what it scores on a worse day, adrift, and short of one sensor."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import distances
from msnkit.basics.notes import Note, as_notes, warning
from msnkit.basics.prose import Section, counted
from msnkit.detection.breakdown import hazard_without, hazards_without_each
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.scenario import Layout, Scenario
from msnkit.strategies.interfaces import Objective, PairModel

#: The short range, and the drift, as shares of the range of the day.
_SHORT, _DRIFT = 0.8, 0.1
#: A layout that keeps less than this share of its value adrift is warned of.
_FRAGILE = 0.75
#: Sensors closer than this share of the range of the day share a position, for any planner's purpose.
TOGETHER = 1e-3


@attrs.frozen(kw_only=True)
class Sensitivity:
    """The value of the same layout under three changes. Each takes the place of any like setting of the run."""

    #: With every range of the day 20% shorter.
    short_range: float
    #: With a drift of a tenth of the range of the day. None for a model that has only an upper bound of its own.
    drift: float | None
    #: Without the one sensor whose loss costs most, and that sensor's id.
    lose_one: float
    lost_sensor: str
    warnings: tuple[Note, ...] = attrs.field(converter=as_notes)

    def to_dict(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=attrs.filters.exclude("warnings"))

    def cases(self, scenario: Scenario) -> list[tuple[str, float]]:
        """Return each change in words, and the value under it."""
        cases = [(f"the range is {1 - _SHORT:.0%} shorter", self.short_range)]
        if self.drift is not None:
            instead = ", in place of the drift planned for" if scenario.drift else ""
            cases.append((f"sensors drift {_drift_text(scenario, ' ')}{instead}", self.drift))
        lost = "lost and no other, the worst such case" if scenario.lose else "lost, the worst single loss"
        return [*cases, (f"{self.lost_sensor} is {lost}", self.lose_one)]

    def section(self, scenario: Scenario) -> Section:
        rows = [[case, f"{value:.4g}"] for case, value in self.cases(scenario)]
        return Section("\nHow fragile it is:", ["if", "value"], rows)


def sensitivity_of(
    scenario: Scenario, model: PairModel, objective: Objective, added: Layout, ids: Sequence[str], value: float
) -> Sensitivity:
    """Score a layout under each change. `ids` are those of the deployed sensors, and then of the `added` ones."""

    def scorer(**changes: Any) -> Scorer:
        return Scorer(attrs.evolve(scenario, **changes), model, objective).with_room_for(len(added))

    try:
        drift = scorer(drift=_DRIFT * scenario.scale).score(added)
    except InputError:
        drift = None
    layout, whole = scenario.deployed + added, scorer(lose=0)
    lost, without = _worst_loss(whole, layout)
    warnings = []
    if drift is not None and drift < _FRAGILE * value:
        written = _drift_text(scenario)
        argument = f'"{written}"' if scenario.frame.geographic else written
        warnings.append(
            f"if sensors drift {_drift_text(scenario, ' ')}, the value falls from {value:.3g} to "
            f"{drift:.3g}. To plan for that, give `drift={argument}`."
        )
    if stacked := _stacked(scenario, layout):
        others = len({row for pair in stacked for row in pair}) - 2
        more = f" (and {counted(others, 'more sensor')} likewise)" if others else ""
        warnings.append(
            f"{' and '.join(ids[row] for row in stacked[0])} share a position{more}, though their detections "
            "are counted as independent. To keep sensors of one role apart, give `separation`."
        )
    return Sensitivity(
        short_range=scorer(range_factors=[_SHORT * factor for factor in scenario.range_factors or [1.0]]).score(added),
        drift=drift,
        lose_one=without,
        lost_sensor=ids[lost],
        warnings=map(warning, warnings),
    )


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
