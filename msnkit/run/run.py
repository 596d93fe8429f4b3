"""One attempt at one question, and the one place that decides when it stops."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import exceeds
from msnkit.detection.scorer import Scorer
from msnkit.results import reasons
from msnkit.results.parts import Moment
from msnkit.run.clock import Clock
from msnkit.run.question import Question
from msnkit.run.records import Best, Bound, Crossing, Goal, check_below
from msnkit.scenario import Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import LowerBoundMethod, Objective, PairModel, Progress, SplitRule, Termination

#: The gap that counts as optimal unless the user gives another.
DEFAULT_GAP = 1e-3
#: A run aside proves its bound to this share of the gap, and leaves the rest of the gap to the other run's layout.
_ASIDE_GAP = 0.2


@attrs.frozen(kw_only=True, slots=False)
class Rules:
    """What the user chose about how to search and when to stop."""

    split: SplitRule
    lower_bounds: Sequence[LowerBoundMethod] = ()
    terminations: Sequence[Termination] = ()
    #: False for the paper's algorithm: its own bound, one sector at a time.
    tuned: bool = True
    seed: int = 0
    callback: Callable[[Progress], object] | None = None

    @cached_property
    def gap(self) -> float:
        """The gap that counts as optimal."""
        return max((stop.target_gap or 0.0 for stop in self.terminations), default=0.0)

    @cached_property
    def deadline(self) -> float | None:
        return min((stop.deadline for stop in self.terminations if stop.deadline is not None), default=None)

    @cached_property
    def random(self) -> "np.random.Generator":
        return np.random.default_rng(self.seed)

    def to_gap(self, gap: float) -> "Rules":
        """Return the same rules with another gap."""
        stops = [stop for stop in self.terminations if stop.target_gap is None]
        stops.append(registry.resolve(registry.TERMINATION, f"msnkit/gap:gap={float(gap)!r}"))
        return attrs.evolve(self, terminations=stops)


@attrs.frozen(eq=False)
class Run:
    """A question, its best layout and its bound. Runs for other counts of sensors share the rules and the clock."""

    question: Question
    rules: Rules
    clock: Clock
    best: Best = attrs.Factory(Best)
    bound: Bound = attrs.Factory(Bound)
    goal: Goal = attrs.Factory(Goal)
    #: A moment for each step at which the value or the bound moved.
    history: list[Moment] = attrs.Factory(list)
    #: What its users keep from one turn at it to the next, under their own keys.
    memo: dict[object, Any] = attrs.Factory(dict)
    #: What its searches have to say in the result's notes, by their names. Each is given the final value.
    notes: dict[str, Callable[[float], str]] = attrs.Factory(dict)
    #: Whose value the callback hears of, if not this run's own.
    shown: Best | None = None

    @classmethod
    def idle(
        cls,
        scenario: Scenario,
        model: PairModel,
        objective: Objective,
        *,
        tuned: bool = True,
        clock: Clock | None = None,
    ) -> "Run":
        """Return a run for computing bounds and values outside `solve`, with no terminations and no rotation."""
        clock = clock or Clock()
        rules = Rules(split=registry.resolve(registry.SPLIT, "msnkit/quarters"), tuned=tuned)
        return cls(Question.of(Scorer(scenario, model, objective, clock)), rules, clock)

    def about(self, kinds: Iterable[int], required: float | None = None) -> "Run":
        """Return a fresh run for other new sensors, which may stop once it is known whether they reach `required`."""
        question = self.question.about(kinds)
        bound = Bound(rounded=self.question.scorer.attainable, withdrawn=self.bound.withdrawn)
        if question.scores_nothing():
            bound.lower("a vital sensor", 0.0)
        return Run(question, self.rules, self.clock, bound=bound, goal=Goal(required))

    def aside(self) -> "Run":
        """Return a run that lowers this one's bound, but keeps the layouts that it meets to itself."""
        rules = self.rules.to_gap(self.rules.gap * _ASIDE_GAP)
        return attrs.evolve(self, rules=rules, best=Best(self.best.positions, self.best.value), shown=self.best)

    def offer(self, positions: Floats) -> bool:
        """Score positions that are each legal, spread out if need be, and keep them if they are the best so far."""
        question = self.question
        spread = question.spacing.spread(question.layout(positions))
        kept = spread is not None and self.best.offer(spread, question.value(spread))
        self.audit()
        return kept

    @contextlib.contextmanager
    def relying_on(self, proof: str) -> Iterator[None]:
        """If a layout beats a bound in the block, leave the block and withdraw the proof."""
        try:
            yield
        except Crossing as crossing:
            scorer = self.question.scorer
            guards.blame_for_crossing(scorer.model, scorer.objective, crossing.value, crossing.bound)
            if proof not in self.bound.withdrawn:
                message = (
                    f"The proof {proof!r} was withdrawn, since a layout scores {crossing.value:.9g} where it allowed "
                    f"{crossing.bound:.9g}. The bound comes from the others. Please report this fault."
                )
                self.bound.withdrawn[proof] = message
                warnings.warn(message, RuntimeWarning, stacklevel=2)

    def audit(self, known: float = -math.inf) -> None:
        """Withdraw each proof whose bound is below the incumbent, or below a value `known` to be within reach."""
        value = max(self.best.value, known)
        if exceeds(value, self.bound.value):
            for proof, bound in list(self.bound.by_proof.items()):
                with self.relying_on(proof):
                    check_below(value, bound)

    def _progress(self, best: Best, longest_edge: float) -> Progress:
        value = max(best.value, best.assured)
        # After `audit`, the best layout is above the bound by rounding at most.
        return Progress(
            value=value,
            upper_bound=max(min(self.bound.value, self.question.scorer.perfect), value),
            sectors=self.clock.sectors,
            seconds=self.clock.seconds,
            longest_edge=longest_edge,
            stage=", ".join(self.clock.stages),
            effort=self.clock.effort,
        )

    def note(self) -> None:
        """Add to the history, if there is anything new."""
        self.audit()
        value, bound = max((self.shown or self.best).value, 0.0), self.bound.value
        if not self.history or (value, bound) != (self.history[-1].value, self.history[-1].upper_bound):
            self.history.append(Moment(self.clock.seconds, self.clock.spent, value, bound))

    @property
    def to_beat(self) -> float:
        """The value that a bound must come within the gap of."""
        return max(self.best.value, self.goal.rival, (self.goal.required or 0.0) * (1 - self.rules.gap), 0.0)

    def step(self, longest_edge: float = math.inf) -> str | None:
        """Report a step to the callback, and give the reason to stop if there is one."""
        self.note()
        if self.rules.callback is not None:
            self.clock.reported = self.question.kinds, self.shown or self.best
            try:
                self.rules.callback(self._progress(self.shown or self.best, longest_edge))
            except KeyboardInterrupt:
                self.clock.interrupt()
        return self.stop(longest_edge)

    def stop(self, longest_edge: float = math.inf) -> str | None:
        """Return the reason to stop, if there is one."""
        self.audit()
        clock = self.clock
        if clock.interrupted:
            return reasons.INTERRUPT
        progress = self._progress(self.best, longest_edge)
        for termination in self.rules.terminations:
            with guards.calling(termination):
                if termination.should_stop(progress):
                    return termination.reason
        if self.goal.required is not None and not progress.value < self.goal.required <= self.bound.value:
            return reasons.FINISHED
        if self.bound.value * (1 - self.rules.gap) < self.goal.rival:
            return reasons.FINISHED
        if not clock.left:
            return reasons.TIME_LIMIT if clock.timed else reasons.WORK_BUDGET
        return None
