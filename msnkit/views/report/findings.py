"""What choosing a target or a sensor shows. Targets are numbered worst first, and sensors as the result lists them."""

from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import least_probability
from msnkit.detection import breakdown
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.scorer import Scorer
from msnkit.results.records import Evaluation
from msnkit.results.surface import Surface
from msnkit.views.report import area_losses, wording
from msnkit.views.subject import Subject

#: The pairs that are listed for all targets together, at some five bytes each; and the limits for one target.
_ALL_PAIRS, _FEWEST_PAIRS, _MOST_PAIRS = 500_000, 3, 40
#: The same for the targets that are listed under each sensor.
_ALL_FALLS, _FEWEST_FALLS, _MOST_FALLS = 100_000, 10, 100


class Findings:
    """Pairs and losses. Every sensor takes part, even in a plan for the loss of one, as it does in `sensitivity`."""

    def __init__(self, subject: Subject, result: Evaluation) -> None:
        scenario, self._level, self._order = result.scenario, result.level, subject.worst_first
        self._added = added = result.layout[: len(subject.new)]
        self._scorer = Scorer(attrs.evolve(scenario, lose=0), result.model, result.objective)
        self._layout = scenario.deployed + added
        #: Each one's row in `result.sensors`, where the new ones come first.
        self._rows = np.roll(np.arange(len(self._layout)), -len(added))
        hazard = self._scorer.hazard_with(added)
        self.whole_value = float(self._scorer.values(hazard))
        self._whole = self._scorer.probabilities(hazard)[self._order]
        self._area: tuple[AreaScorer, Surface] | None = None
        if surface := subject.surface:
            scorer = AreaScorer(self._scorer.scenario, result.model, result.objective)
            if scenario.lose:
                surface = attrs.evolve(surface, cells=scorer.measured(added).cells)
            if scenario.is_continuous:
                self.whole_value = scorer.score(added) if scenario.lose else result.value
            self._area = scorer, surface

    def pairs(self) -> dict[str, Any]:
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

    def losses(self) -> list[dict[str, Any]]:
        """Return, for each sensor, the value without it, the targets that suffer, and the part of an area that does."""
        losses = [self._loss(hazard) for hazard in breakdown.hazards_without_each(self._scorer, self._layout)]
        if self._area:
            scorer, surface = self._area
            lost = area_losses.ground_without_each(scorer, self._added, surface)
            for loss, (words, shape) in zip(losses, lost, strict=True):
                loss |= {"ground": words, "shape": shape}
            if scorer.scenario.is_continuous:
                for loss, value in zip(losses, area_losses.values_without_each(scorer, self._added), strict=True):
                    loss["value"] = value
        return [losses[place] for place in np.argsort(self._rows)]

    def _loss(self, hazard: Floats) -> dict[str, Any]:
        before, after = self._whole, self._scorer.probabilities(hazard)[self._order]
        watched, least = self._scorer.scenario.weights[self._order] > 0, least_probability(self._level)
        exposed = watched & (before >= least) & (after < least)
        fallen = np.flatnonzero(exposed | (watched & (before - after >= wording.LEAST)))
        most = int(np.clip(_ALL_FALLS // len(self._layout), _FEWEST_FALLS, _MOST_FALLS))
        listed = fallen[np.lexsort(((after - before)[fallen], ~exposed[fallen]))[:most]]
        return {
            "value": float(self._scorer.values(hazard)),
            # Steps from one to the next pack far smaller than the numbers themselves.
            "exposed": np.diff(np.flatnonzero(exposed), prepend=0).tolist(),
            "target": listed.tolist(),
            "before": wording.probabilities(before[listed], self._level),
            "after": wording.probabilities(after[listed], self._level),
            "unlisted": len(fallen) - len(listed),
        }
