"""Fit the best regular pattern: rank many on a few points, and then the best of them on more."""

import functools
import itertools
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.prose import counted
from msnkit.detection.properties import Property
from msnkit.detection.scorer import Scorer
from msnkit.placing.field.kernel import SOFTNESS, Kernel
from msnkit.placing.layout_search import ONE_STAGE, LayoutSearch, is_dense
from msnkit.placing.patterns.guesses import Guesses
from msnkit.placing.patterns.laying import Laid, lay
from msnkit.placing.patterns.naming import note_on
from msnkit.placing.patterns.pattern import Pattern
from msnkit.placing.sample import sample_of
from msnkit.placing.surrogate import surrogate
from msnkit.placing.thinning import Grain, thinned
from msnkit.run.question import Question

#: Of a layout's positions. Higher is better, and later entries break ties.
Measure = Callable[[Floats], tuple[float, ...]]
Ranked = tuple[tuple[float, ...], Laid]

#: Points close enough to rank patterns by, once the kernel has rounded off a threshold.
_GRAIN = Grain(widest=1 / 2, fewest=1000)
#: The kernel's softness on all the points, and for a worst case, where a softer minimum would forgive a bare corner.
_SHARP = 0.05
#: The steps of a rough climb and of the fine one: enough to settle each setting.
_ROUGH_STEPS, _FINE_STEPS = 600, 150
#: Rough climbs end in different places, so there are up to so many, within so many seconds.
_CLIMBS, _SECONDS = 6, 3.0
#: So many dense targets are like an area, and so are worth a pattern.
_MANY_TARGETS = 500
#: What the kernel takes for granted.
_PLAIN = Property.DISTANCE_ALONE | Property.SMOOTHNESS | Property.LIKE_PAIRS


class PatternSearch(LayoutSearch):
    #: The best pattern so far, and by what measure and how much. A step may be abandoned, so these are kept up to date.
    _leader: Laid | None = None
    _lead: tuple[Measure | None, tuple[float, ...]] = (None, ())
    #: The best true value that was offered, and whether a turn has taken all its steps.
    _value = -np.inf
    _finished = False
    #: Whether the latest turn had effort enough to come near what a whole search finds.
    _is_thorough = False

    def obstacle(self) -> str | None:
        question = self.question
        if question.space.sites is not None:
            return "cannot keep to `sites`"
        if len(question.kinds) and question.limits and self._any_fit is None:
            sensors = counted(len(question.kinds), "new sensor")
            return f"finds no regular pattern of {sensors} that fits, given {' and '.join(question.limits)}"
        return None

    def is_worthwhile(self) -> bool:
        question, scenario = self.question, self.question.scenario
        if scenario.is_continuous:
            return True
        return not question.one_sided and scenario.tracks is None and is_dense(question, _MANY_TARGETS)

    def improve(self) -> None:
        if self._finished or self._any_fit is None:
            return
        run, clock = self.run, self.run.clock
        self._leader = self._leader or self._any_fit
        self._is_thorough = clock.left >= _SECONDS / 2
        with clock.enforced():
            finalists = self._rough_climbs()
            measure = self._measure(self._on_points.scorer, _FINE_STEPS, _SHARP)
            self._climb(measure, [laid.pattern for _, laid in finalists], _FINE_STEPS)
            self._finished = not run.stop()
        with clock.excused():
            value = self.question.value(self._leader.positions)
        if value > self._value:
            self._value = value
            run.best.offer(self._leader.positions, value)
            run.notes["pattern"] = functools.partial(
                note_on, self.question, run.best, self._leader, value, self._is_thorough
            )
        run.step()

    @cached_property
    def _on_points(self) -> Question:
        return sample_of(self.run).question if self.question.scenario.is_continuous else self.question

    @cached_property
    def _thinned(self) -> Scorer:
        return thinned(self._on_points, _GRAIN)

    @cached_property
    def _guesses(self) -> Guesses:
        return Guesses(self.question, self._thinned.scenario, self.run.rules.seed)

    def _lay(self, pattern: Pattern) -> Laid | None:
        return lay(self.question, pattern, self._guesses.watched, self._guesses.worth)

    @cached_property
    def _any_fit(self) -> Laid | None:
        with self.run.clock.excused():
            patterns = itertools.chain(self._guesses.first, self._guesses.squeezed())
            return next(filter(None, map(self._lay, patterns)), None)

    def _measure(self, scorer: Scorer, steps: int, softness: float) -> Measure:
        """Return the true value at a scorer's points, if the kernel's would mislead and there is time for it."""
        question, detector = attrs.evolve(self._on_points, scorer=scorer), scorer.detector
        misleads = scorer is self.question.scorer or detector.grouping.folds or not detector.keeps(_PLAIN)
        is_quick = steps * scorer.pair_work(question.kinds) < min(self.run.clock.left, _SECONDS) * WORK_PER_SECOND

        def truly(positions: Floats) -> tuple[float, ...]:
            hazard = question.hazards(positions[None])[0]
            return float(scorer.values(hazard)), float(surrogate(scorer, detector.grouping.fold(hazard), 0.5))

        if (misleads and is_quick) or scorer.scenario.tracks is not None or not scorer.declared:
            return truly
        weights = scorer.scenario.weights if scorer.coefficients is None else scorer.coefficients
        kernel, points, weights = Kernel(question), scorer.scenario.targets[weights > 0], weights[weights > 0]
        softness = _SHARP if kernel.worst_case else softness
        return lambda positions: (kernel.value(positions, points, weights, softness),)

    def _rough_climbs(self) -> list[Ranked]:
        """Climb on a few points several times. Return the best two patterns of each climb, the best first."""
        run, finalists = self.run, list[Ranked]()
        assert self._leader is not None
        starts, until = [self._leader.pattern, *self._guesses.first], run.clock.spent + _SECONDS
        with run.clock.share(ONE_STAGE):
            measure = self._measure(self._thinned, _ROUGH_STEPS, SOFTNESS)
            for _ in range(_CLIMBS):
                finalists += self._climb(measure, starts, _ROUGH_STEPS)[:2]
                if run.stop() or run.clock.spent > until:
                    break
        return sorted(finalists, key=lambda ranked: ranked[0], reverse=True)

    def _climb(self, measure: Measure, starts: list[Pattern], steps: int) -> list[Ranked]:
        """Keep the best of each family of patterns, and vary the leading ones. Returns them, the best first."""
        run, guesses = self.run, self._guesses
        families: dict[object, Ranked] = {}
        ranked, seen = list[Ranked](), set[bytes]()
        for step in range(-len(starts), steps):
            if run.step() or not (step < 0 or ranked):
                break
            if step < 0:
                pattern = starts[step]
            else:  # Ever more often, it is the very best that is varied.
                done = max(step / steps, run.clock.used)
                _, parent = ranked[int(len(ranked) * guesses.random.random() ** (1 + 4 * done))]
                pattern = guesses.near(parent.pattern)
            if (laid := self._lay(pattern)) is None or laid.positions.tobytes() in seen:
                continue
            seen.add(laid.positions.tobytes())
            family = (pattern.kind, pattern.rule, pattern.rows, not pattern.pull, pattern.path is None)
            value = measure(laid.positions)
            if family not in families or value > families[family][0]:
                families[family] = value, laid
                ranked = sorted(families.values(), key=lambda one: one[0], reverse=True)
                if self._lead[0] is not measure or value > self._lead[1]:
                    self._lead, self._leader = (measure, value), laid
        return ranked
