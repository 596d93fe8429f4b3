"""A solve in a thread of its own, and what it has proved."""

import threading
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import attrs

from msnkit.basics.arrays import Ints
from msnkit.errors import InputError
from msnkit.files.settings import calls
from msnkit.files.settings.table import Settings
from msnkit.questions import sketch
from msnkit.questions.solve import solve
from msnkit.results.records import Result
from msnkit.run.clock import Brake
from msnkit.run.records import Best
from msnkit.scenario import Layout
from msnkit.strategies.interfaces import Progress
from msnkit.workbench.plan import Placed, Plan
from msnkit.workbench.scene import Scene, message_of


def question_of(plan: Plan, scene: Scene) -> tuple[Any, ...]:
    """Return all that a bound is about, but for locks."""
    if plan.goal == "counts" and scene.scenario is not None:
        return scene.key, plan.wanted(scene.scenario)
    return scene.key, [plan.settings.get(name) for name in sketch.OPEN_COUNTS]


def cost_of(counts: Counter[str], settings: Settings) -> Decimal:
    """Return the cost in decimals, so that 0.3 buys three at 0.1."""
    return sum((count * Decimal(repr(settings.get(f"{kind}_cost", 0))) for kind, count in counts.items()), Decimal())


@attrs.frozen(kw_only=True, eq=False)
class Proof:
    """A finished solve. With locks, its result is of the other sensors alone."""

    question: tuple[Any, ...]
    #: The plan that it was asked of, and whether it started from that plan's sensors.
    asked: Plan
    started: bool
    result: Result
    #: The whole layout that it ended with.
    sensors: tuple[Placed, ...]

    def holds_for(self, plan: Plan, scene: Scene) -> bool:
        same = self.question == question_of(plan, scene) and Plan(sensors=self.sensors).counts == plan.counts
        if not (same and self.asked.locks):
            return same
        assert scene.scenario is not None
        return Counter(self.asked.locks) == Counter(plan.locks) and not sketch.closes_open_sites(scene.scenario)


class Solving:
    """A solve, which starts at once. Its thread calls `when_done` after it has set `proof` or `error`."""

    def __init__(self, plan: Plan, scene: Scene, settings: Settings, when_done: Callable[["Solving"], None]) -> None:
        assert scene.pad is not None
        self.plan, self.question = plan, question_of(plan, scene)
        self._heard: tuple[Progress, Ints, Best] | None = None
        self.proof: Proof | None = None
        self.error, self.brake = "", Brake()
        self._scenario = scene.own_scenario()
        self._arguments = calls.arguments_from(settings, self._scenario, "score", "solve")
        self._ask_for_the_rest()
        self._start_from(scene.scored(plan.sensors), scene.pad)
        self.thread = threading.Thread(target=self._run, args=(when_done,), daemon=True)
        self.thread.start()

    def _ask_for_the_rest(self) -> None:
        """Take the locked sensors out of the budget or the counts."""
        plan, locked = self.plan, Plan(sensors=self.plan.locks).counts
        if plan.goal == "budget" and locked:
            self._arguments["budget"] = float(Decimal(repr(plan.settings["budget"])) - cost_of(locked, plan.settings))
            if self._arguments["budget"] <= 0:
                raise InputError("The locked sensors use up the budget. Unlock one, or raise `budget`.")
        if plan.goal != "counts":
            return
        wanted = plan.wanted(self._scenario)
        if locked - wanted:
            raise InputError("More sensors are locked than are to be placed. Unlock one, or raise the count.")
        if not (rest := wanted - locked):
            raise InputError(f"No sensor is left to place. {'Unlock one, or raise' if locked else 'Raise'} a count.")
        if self._scenario.ranges is None:
            self._arguments |= {"add_sources": rest["source"], "add_receivers": rest["receiver"]}
        else:
            self._arguments["add"] = dict(rest)

    def _start_from(self, shown: Result, pad: sketch.Sketchpad) -> None:
        """Fix the locked sensors, and start from the others if they are an answer to the question."""
        plan, faults = self.plan, pad.faults(shown.added)
        locked = [row for row, sensor in enumerate(plan.sensors) if sensor.locked]
        for row in locked:
            if faults[row]:
                raise InputError(f"{shown.sensors[row].id} is locked, and {faults[row]}. Move it, or unlock it.")
        if plan.goal == "budget":
            fits = cost_of(plan.counts, plan.settings) <= Decimal(repr(plan.settings["budget"]))
        else:
            fits = plan.goal == "counts" and plan.counts == plan.wanted(self._scenario)
        free = [shown.sensors[row] for row, sensor in enumerate(plan.sensors) if not sensor.locked]
        if fits and free and not any(faults):
            self._arguments["start"] = free
        self._locked = Layout(shown.added.positions[locked], shown.added.kinds[locked])
        if locked:
            self._scenario = sketch.with_deployed(self._scenario, self._locked)

    def _run(self, when_done: Callable[["Solving"], None]) -> None:
        try:
            with self.brake.fitted():
                result = solve(self._scenario, **self._arguments, callback=self._hear)
            started, sensors = "start" in self._arguments, self._whole(result)
            self.proof = Proof(question=self.question, asked=self.plan, started=started, result=result, sensors=sensors)
        except Exception as error:
            self.error = message_of(error)
        when_done(self)

    def _whole(self, result: Result) -> tuple[Placed, ...]:
        """Return the result's sensors with the locked ones among them, each in its old place so as to keep its name."""
        sensors = [Placed(one.type or one.role, one.position) for one in result.sensors if one.added]
        for row, sensor in enumerate(self.plan.sensors):
            if sensor.locked:
                first = sum(self._scenario.kind(other.kind) < self._scenario.kind(sensor.kind) for other in sensors)
                alike = sum(other.kind == sensor.kind for other in sensors)
                before = sum(other.kind == sensor.kind for other in self.plan.sensors[:row])
                sensors.insert(first + min(before, alike), sensor)
        return tuple(sensors)

    def _hear(self, now: Progress) -> None:
        if reported := self.brake.clocks[0].reported:
            self._heard = now, *reported

    def so_far(self) -> tuple[Progress | None, Layout]:
        """Return the figures and the best layout, with its locked sensors. Both may be newer than the last step."""
        if self._heard is None:
            return None, self._locked
        now, kinds, best = self._heard
        now = attrs.evolve(now, value=max(now.value, best.value), seconds=self.brake.clocks[0].seconds)
        return now, self._locked if best.positions is None else self._locked + Layout(best.positions, kinds)
