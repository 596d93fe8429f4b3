"""What a run is asked."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.detection.detector import Detector
from msnkit.detection.properties import Property
from msnkit.detection.scene import Scene
from msnkit.detection.scorer import Scorer
from msnkit.geometry.plane import Plane
from msnkit.geometry.region import Region, limits_of
from msnkit.geometry.sites import Sites
from msnkit.geometry.space import Space
from msnkit.geometry.spacing import Spacing, spacing_of
from msnkit.scenario import Layout, Scenario


@attrs.frozen(eq=False, slots=False)
class Question:
    """Where in this space should new sensors of these kinds go, to score the most by this scorer?"""

    scorer: Scorer
    space: Space
    kinds: Ints
    #: What is costly to work out and holds for any kinds, under its owner's key.
    memo: dict[object, Any] = attrs.Factory(dict)

    @classmethod
    def of(cls, scorer: Scorer, kinds: Iterable[int] = (), *, rotate: bool = False) -> "Question":
        scenario, detector = scorer.scenario, scorer.detector
        limits = limits_of(scenario) + [effect.limit for effect in detector.effects if effect.limit]
        margin = sum(effect.margin for effect in detector.effects) + scenario.separation
        # Sensors that keep apart cannot all move nearer.
        nearer_is_better = detector.keeps(Property.NEARER_IS_BETTER) and not scenario.separation
        region: Region | Sites | None = None
        if limits or scenario.standoff or not nearer_is_better:
            clearance = max((effect.clearance for effect in detector.effects), default=0.0)
            region = Region(
                scenario,
                limits,
                nearer_is_better=nearer_is_better,
                margin=margin,
                clearance=clearance,
                meter=scorer.meter,
            )
        if scenario.sites is not None:
            assert not isinstance(region, Sites)
            region = Sites(scenario, region, scorer.meter)
        rotate = rotate and region is None and detector.keeps(Property.DISTANCE_ALONE)
        space = Space(scenario, Plane(detector.looks.points, rotate=rotate), region, margin)
        return cls(scorer, space, np.empty(0, dtype=np.intp)).about(kinds)

    def about(self, kinds: Iterable[int]) -> "Question":
        """Return the same question for other new sensors."""
        listed = np.array(list(kinds), dtype=np.intp)
        scorer, space = self.scorer.with_room_for(len(listed)), self.space
        if scorer is self.scorer:
            return attrs.evolve(self, kinds=listed)
        plane = Plane(scorer.detector.looks.points, rotate=space.plane.rotated)
        return Question(scorer, Space(self.scenario, plane, space.region, space.margin), listed)

    @cached_property
    def spacing(self) -> Spacing:
        return spacing_of(self.scenario, self.space, self.scorer.meter)

    def may_crowd(self, count: int) -> bool:
        """Whether one more new sensor, up to so many, could lower the best score by pushing the others aside."""
        scenario, region = self.scenario, self.space.region
        roomy = isinstance(region, Region) and region.outlasts(count + len(scenario.deployed), scenario.separation)
        return bool(scenario.separation) and not roomy

    def legal(self, layouts: Floats) -> Bools:
        """Whether each of `layouts` (n, sensors, 2) keeps every limit."""
        legal = np.asarray(self.space.legal(layouts.reshape(-1, 2)).reshape(layouts.shape[:2]).all(axis=1))
        legal[legal] = self.spacing.allows(layouts[legal], self.kinds)
        return legal

    @property
    def scenario(self) -> Scenario:
        return self.scorer.scenario

    @property
    def detector(self) -> Detector:
        return self.scorer.detector

    def layout(self, positions: Floats) -> Layout:
        return Layout(positions, self.kinds)

    @cached_property
    def scene(self) -> Scene:
        """The new sensors among the deployed ones."""
        return Scene(self.detector, self.scenario.deployed, self.kinds)

    def hazards(self, layouts: Floats) -> Floats:
        """Return each look's hazard with each of `layouts` (n, sensors, 2) beside the deployed sensors."""
        return self.scorer.deployed_hazard + self.scene.hazards(layouts)

    def value(self, positions: Floats) -> float:
        """Return the objective with the new sensors at `positions` (sensors, 2)."""
        return self.scorer.value_of(self.layout(positions), self.hazards(positions[None])[0])

    @cached_property
    def one_sided(self) -> bool:
        """Whether the new sensors pair only with deployed ones, so that their hazards simply add."""
        return not len(self.detector.mutual_pairs(np.unique(self.kinds)))

    def scores_nothing(self) -> bool:
        """Return whether every layout scores 0, because a sensor that may be lost is in every pair (B7)."""
        if not (self.scenario.lose and len(self.kinds)):
            return False
        pairs = self.detector.pairs(np.append(self.scenario.deployed.kinds, self.kinds))
        members = np.column_stack([pairs.sources, pairs.receivers])
        is_vital = any((members == sensor).any(axis=1).all() for sensor in members[:1].ravel())
        return is_vital and not self.scorer.values(np.zeros(len(self.detector.looks)))

    @property
    def one_kind(self) -> bool:
        return bool((self.kinds == self.kinds[0]).all())

    @cached_property
    def watched(self) -> Floats:
        """The points to watch that have any weight."""
        grouping = self.detector.grouping
        return np.asarray(self.scenario.points[grouping.spread(self.scenario.weights > 0)[:: grouping.cases]])

    def why_no_hull(self) -> str | None:
        """Return why the hull may not hold a best layout, in words to follow a method's name; or None if it does."""
        if spoilers := self.detector.spoilers(Property.NEARER_IS_BETTER):
            return f"cannot honour {' or '.join(spoilers)}"
        return f"cannot honour {' or '.join(self.limits)}" if self.space.region is not None else None

    @property
    def limits(self) -> list[str]:
        """The names of whatever keeps new sensors from standing anywhere."""
        labels = [] if self.space.region is None else self.space.region.labels
        return [*labels, "the separation"] if self.scenario.separation else labels
