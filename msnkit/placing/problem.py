"""The `Problem` that a method is handed.

Everything that crosses it is copied, and nothing that crosses it is a bound.
"""

import contextlib
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike

from msnkit.basics import cost
from msnkit.basics.arrays import MOST_HELD, Bools, Floats, chunks, frozen
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.detection.properties import Property
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.search import search
from msnkit.dibs.task import Task
from msnkit.errors import unknown
from msnkit.placing.field.search import FieldSearch
from msnkit.placing.layout_search import LayoutSearch
from msnkit.placing.patterns.search import PatternSearch
from msnkit.placing.sample import take_over
from msnkit.placing.surrogate import form_of
from msnkit.placing.trial import MovableLayout
from msnkit.proofs.catalogue import SCHEDULE, Proofs
from msnkit.proofs.simultaneous import Simultaneous
from msnkit.run.records import Best
from msnkit.run.run import Run
from msnkit.strategies.problem import Problem, Trial
from msnkit.strategies.promises import BrokenPromise

#: Every search for a layout, by the name under which a method asks for it.
SEARCHES: dict[str, type[LayoutSearch]] = {"pattern": PatternSearch, "field": FieldSearch}


def search_of(run: Run, name: str) -> LayoutSearch:
    """Return a run's search of this name, which carries on from any earlier turn."""
    if name not in SEARCHES:
        raise unknown("search", name, SEARCHES)
    search: LayoutSearch = run.memo.setdefault(SEARCHES[name], SEARCHES[name](run))
    return search


class NotTheMethods(BaseException):
    """Carries an error of the callback's, the core's or another strategy's past the method, which is not to blame."""

    def __init__(self, error: Exception) -> None:
        self.error = error


@contextlib.contextmanager
def _in_core() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise NotTheMethods(error) from None


class RunProblem(Problem):
    def __init__(self, run: Run, proofs: Proofs, whole: Run | None = None) -> None:
        """If the run is about a sample of an area, `whole` is that about the area."""
        self._run, self._proofs, self._whole = run, proofs, whole or run
        self._question = question = run.question
        self._space, scenario = question.space, question.scenario
        self.box = frozen(self._space.useful_box)
        self.roles = tuple(scenario.kind_names[kind] for kind in question.kinds)
        self.targets = frozen(question.watched)
        self.rho0, self.gap, self.timed = scenario.scale, run.rules.gap, run.clock.timed
        self.one_sided = question.one_sided
        self.smooth = question.detector.keeps(Property.SMOOTHNESS)
        self.rugged = question.detector.field is not None
        self.step = question.detector.law.step
        self.sites = None if self._space.sites is None else frozen(self._space.sites)
        self.objective_form = form_of(question.scorer)

    @property
    def random(self) -> "np.random.Generator":
        return self._run.rules.random

    @property
    def done(self) -> bool:
        self._run.clock.count(cost.CALL / 4)  # So that even a method that scores nothing comes to an end.
        with _in_core():
            stop = self._run.step() is not None or (self._whole is not self._run and self._whole.stop() is not None)
        # Proofs aside may have used up a limit already. The method still gets to give one layout of its own.
        return stop and (self._run.best.positions is not None or self._proofs.run is self._run)

    def _layouts(self, layouts: ArrayLike) -> Floats:
        array = np.array(layouts, dtype=np.float64)
        if array.shape[-2:] != (len(self.roles), 2):
            raise BrokenPromise(f"passes layouts of shape {array.shape} where (n, {len(self.roles)}, 2) is needed")
        return array

    def score(self, layouts: ArrayLike) -> Floats:
        given, run, scorer = self._layouts(layouts), self._run, self._question.scorer
        flat = given.reshape(-1, len(self.roles), 2)
        values = np.full(len(flat), -np.inf)
        with _in_core():
            legal = np.flatnonzero(self._question.legal(flat))
            for some in chunks(len(legal), MOST_HELD // len(scorer.deployed_hazard)):
                rows = legal[some]
                values[rows] = scorer.values(self._question.hazards(flat[rows]))
                top = rows[values[rows].argmax()]
                run.best.offer(flat[top].copy(), float(values[top]))
                run.audit()
        return values.reshape(given.shape[:-2])

    @property
    def best(self) -> Floats | None:
        positions = self._run.best.positions
        return None if positions is None else positions.copy()

    @property
    def value(self) -> float:
        return self._run.best.value

    @property
    def hull(self) -> tuple[Floats, Floats] | None:
        if self._space.region is not None:
            return None
        plane = self._space.plane
        normals = plane.turned(plane.hull.normals)
        return normals, plane.hull.offsets + normals @ plane.origin

    def legal(self, points: Floats) -> Bools:
        return self._space.legal(np.asarray(points, dtype=np.float64))

    def repair(self, points: Floats) -> Floats:
        return self._space.repair(np.nan_to_num(np.array(points, dtype=np.float64)))

    def settle(self, layout: Floats) -> Floats:
        positions = self.repair(self._layouts(layout))
        spread = self._question.spacing.spread(self._question.layout(positions))
        return positions if spread is None else spread

    def trial(self, layout: Floats, *, softness: float = 0.0, rough: bool = False, sketch: bool = False) -> Trial:
        return MovableLayout(self._run, self._layouts(layout), softness=softness, rough=rough, sketch=sketch)

    def best_move(self, layout: Floats, sensor: int, gap: float) -> tuple[Floats, float]:
        question, positions = self._question, self._layouts(layout)
        scorer, deployed = question.scorer, question.scenario.deployed
        others, start = question.layout(positions).without(sensor), positions[[sensor]]
        fixed, places = deployed + others, scorer.places(*np.delete(np.arange(len(positions)), sensor), sensor)
        with _in_core():
            reward = reward_for(scorer, scorer.deployed_hazard + scorer.hazard(fixed, len(deployed), places[:-1]))
            task = Task(
                self._run, question.kinds[[sensor]], fixed, reward, thorough=False, places=places, placed=others
            )
            before = task.value(start)
            best = Best(start, before)
            with self._run.relying_on(Simultaneous.name):
                search(task, gap, best)
        assert best.positions is not None
        return best.positions[0], 1 - before / best.value if best.value else 0.0

    def share(self, part: float, most_seconds: float = math.inf) -> AbstractContextManager[None]:
        return self._run.clock.share(part, most_seconds)

    @property
    def used(self) -> float:
        return self._run.clock.used

    @property
    def work(self) -> float:
        return self._run.clock.work / WORK_PER_SECOND

    def suits(self, proof: str) -> bool:
        with _in_core():
            return search_of(self._whole, proof).suits() if proof in SEARCHES else self._proofs.suits(proof)

    def lay_out(self, search: str) -> None:
        run, whole = self._run, self._whole
        with _in_core():
            obstacle = search_of(whole, search).obstacle()
        if obstacle:
            raise BrokenPromise(f"asks for the search {search!r}, which {obstacle}")
        with _in_core(), run.clock.doing(f"layout by {search}"):
            take_over(whole, run)
            search_of(whole, search).improve()
            take_over(run, whole)

    def prove(self, proof: str) -> None:
        with _in_core():
            obstacle = None if proof in SCHEDULE else self._proofs[proof].obstacle()
        if obstacle:
            raise BrokenPromise(f"asks for the proof {proof!r}, which {obstacle}")
        with _in_core():
            self._proofs.tighten(proof)
