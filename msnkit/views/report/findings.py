"""What choosing a target or a sensor shows. Targets are numbered worst first, and sensors as the result lists them."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import least_probability
from msnkit.detection import breakdown
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.scorer import Scorer
from msnkit.results.area import counted_once, size_text, units_of
from msnkit.results.records import Evaluation
from msnkit.results.surface import Surface
from msnkit.views.report import wording
from msnkit.views.report.map_data import MapData

#: The pairs that are listed for all targets together, at some five bytes each; and the limits for one target.
_ALL_PAIRS, _FEWEST_PAIRS, _MOST_PAIRS = 500_000, 3, 40
#: The same for the targets that are listed under each sensor.
_ALL_FALLS, _FEWEST_FALLS, _MOST_FALLS = 100_000, 10, 100
#: With more sensors than this, the water that each one alone protects is measured but too slow to draw.
_MOST_DRAWN = 60


class Findings:
    """Pairs and losses. Every sensor takes part, even in a plan for the loss of one, as it does in `sensitivity`."""

    def __init__(self, chart: MapData, result: Evaluation) -> None:
        self._chart, self._result, self._level, self._order = chart, result, result.level, chart.subject.worst_first
        self._added = result.layout[: len(chart.subject.new)]
        self._scorer = Scorer(attrs.evolve(result.scenario, lose=0), result.model, result.objective)
        self._layout = result.scenario.deployed + self._added
        #: Each sensor's row in `result.sensors`, where the new ones come first.
        self._rows = np.roll(np.arange(len(self._layout)), -len(self._added))
        self._hazard = self._scorer.hazard_with(self._added)
        self._whole = self._scorer.probabilities(self._hazard)[self._order]

    def described(self) -> dict[str, Any]:
        """Return the pairs, the value with every sensor, and what is lost without each."""
        result, scorer = self._result, self._scorer
        whole = float(scorer.values(self._hazard))
        losses = [self._of_targets(hazard) for hazard in breakdown.hazards_without_each(scorer, self._layout)]
        if surface := self._chart.subject.surface:
            area = AreaScorer(scorer.scenario, result.model, result.objective)
            if result.scenario.lose:
                surface = attrs.evolve(surface, cells=area.measured(self._added).cells)
            for loss, of_ground in zip(losses, self._of_ground(surface), strict=True):
                loss |= of_ground
            if result.scenario.is_continuous:
                whole = area.score(self._added) if result.scenario.lose else result.value
                like = area.like(self._added)
                for loss, hazard in zip(losses, breakdown.hazards_without_each(like.scorer, self._layout), strict=True):
                    loss["value"] = wording.figure(like.factor * float(like.scorer.values(hazard)))
        losses = [losses[place] for place in np.argsort(self._rows)]
        return {"pairs": self._pairs(), "losses": losses, "wholeValue": wording.figure(whole)}

    def _pairs(self) -> dict[str, Any]:
        """Return the strongest pairs of all targets in flat lists, and how many of them are each target's."""
        most = int(np.clip(_ALL_PAIRS // max(len(self._order), 1), _FEWEST_PAIRS, _MOST_PAIRS))
        found = breakdown.strongest_pairs(self._scorer, self._layout, most, wording.LEAST)
        probabilities = found.probabilities[self._order]
        kept = probabilities >= wording.LEAST
        return {
            "listed": kept.sum(axis=1).tolist(),
            "unlisted": (found.counts[self._order] - kept.sum(axis=1)).tolist(),
            "source": self._rows[found.sources[self._order][kept]].tolist(),
            "receiver": self._rows[found.receivers[self._order][kept]].tolist(),
            "probability": wording.probabilities(probabilities[kept], self._level),
        }

    def _of_targets(self, hazard: Floats) -> dict[str, Any]:
        """Return the value, and the targets that suffer, given the hazards without a sensor."""
        before, after = self._whole, self._scorer.probabilities(hazard)[self._order]
        watched, least = self._scorer.scenario.weights[self._order] > 0, least_probability(self._level)
        exposed = watched & (before >= least) & (after < least)
        fallen = np.flatnonzero(exposed | (watched & (before - after >= wording.LEAST)))
        most = int(np.clip(_ALL_FALLS // len(self._layout), _FEWEST_FALLS, _MOST_FALLS))
        listed = fallen[np.lexsort(((after - before)[fallen], ~exposed[fallen]))[:most]]
        return {
            "value": wording.figure(float(self._scorer.values(hazard))),
            # Steps from one to the next pack far smaller than the numbers themselves.
            "exposed": np.diff(np.flatnonzero(exposed), prepend=0).tolist(),
            "target": listed.tolist(),
            "before": wording.probabilities(before[listed], self._level),
            "after": wording.probabilities(after[listed], self._level),
            "unlisted": len(fallen) - len(listed),
            "shape": [],
        }

    def _of_ground(self, surface: Surface) -> Iterator[dict[str, Any]]:
        """Yield what would no longer be protected without each sensor: in words, and as outlines."""
        result, ground, cells = self._result, surface.ground, surface.cells
        scenario = self._scorer.scenario.watching(cells.points, ground.rows[cells.shape])
        at_cells, least = Scorer(scenario, result.model, result.objective), least_probability(self._level)
        dimensions, (area, length) = ground.dimensions[cells.shape], units_of(scenario)
        sizes = np.where(dimensions == 2, counted_once(cells, ground.only(ground.dimensions == 2)), cells.size)
        for hazard in breakdown.hazards_without_each(at_cells, self._layout):
            after = at_cells.probabilities(hazard)
            exposed = (cells.probability >= least) & (after < least)
            _, of_lines, of_polygons = np.bincount(dimensions, sizes * exposed, 3)
            lost = ((of_polygons, area), (of_lines, f"{length} of line"))
            words = " and ".join(f"{size_text(size)} {unit}" for size, unit in lost if size)
            is_drawn = of_polygons and len(self._layout) <= _MOST_DRAWN
            yield {"ground": words, "shape": self._chart.outlines(surface.lost(after)) if is_drawn else []}
