"""An upper bound for many sensors of one kind, from searches for a single one."""

import math

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import LAST_PLACE, SAFETY
from msnkit.detection.detector import ANY_PLACE
from msnkit.detection.scene import Scene
from msnkit.dibs.search import search
from msnkit.dibs.task import Task
from msnkit.geometry.plane import distinct
from msnkit.proofs.base import Proof
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.flattening import Flattening, flattened
from msnkit.proofs.relaxations import Quotas, Relaxation, relaxation_of
from msnkit.proofs.tuning import tuned
from msnkit.run.records import Best
from msnkit.run.run import Run

#: The pool starts with at most so many hazards, and so many positions for each second left; but always a few.
_POOL_ENTRIES, _POOL_A_SECOND, _POOL_LEAST = 200_000, 500, 8
#: Past so many positions, a level of a worst case is given up.
_POOL_MOST = 2000
#: Hazards in the pool are capped at this, which is certainty many times over.
_PLENTY = 1e3
#: Tuning, and each search, may miss by this share of the gap that is still open; and by no more than the widest.
_SLOPPINESS, _WIDEST_TUNING_GAP, _WIDEST_SEARCH_GAP = 1 / 50, 0.1, 0.01
#: Another round is worth it only if it may close this share of the open gap, and this share of the gap asked for.
_OF_OPEN_GAP, _OF_ASKED_GAP = 0.03, 0.1
#: A worst case is bisected until the levels in and out of reach are this close, starting no lower than this.
_LEVEL_RATIO, _LOWEST_LEVEL = 1.01, 1e-140
#: A level is out of reach if the relaxation counts fewer targets than there are. These are its margins, in targets.
_SHORTFALL, _LEVEL_SEARCH_GAP = 0.02, 0.002
#: A multiplier at 0 has no slope to leave by, so each level starts with at least this.
_LEAST_MULTIPLIER = 0.01


class Certificate(Proof):
    """Tune a relaxation against a pool of positions, let DiBS find the position it overlooks, and repeat.

    The bound always comes from DiBS's own upper bound, so the tuning can never make it wrong.
    """

    name = "certificate"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._count = len(self.question.kinds)
        self._places = np.append(self.question.scorer.places(), ANY_PLACE)
        #: The hazard that one sensor adds from each of some positions, (positions, looks).
        self._pool = np.empty((0, len(self.question.detector.looks)))
        self._parameters: Floats | None = None
        self._flat: Flattening
        #: The least bound from a relaxation of a sum.
        self._tightest = math.inf

    def obstacle(self) -> str | None:
        if not (self.question.one_sided and self.question.one_kind):
            return "places sensors of one kind among deployed partners"
        if not self.question.scorer.declared:
            return "needs an objective that declares a weighted sum, a threshold or a worst case"
        return None

    def pays(self) -> bool:
        return self._count > 1

    def _work(self) -> None:
        run, scorer = self.run, self.question.scorer
        if run.bound.value == math.inf:
            claim_ceiling(run)
        if not len(self._pool):
            self._add_to_pool(self._sample())
        own = self._add_to_pool(np.empty((0, 2)) if run.best.positions is None else run.best.positions)
        self._flat, objective = flattened(scorer, own.sum(axis=0))
        own = self._flat(own)
        if objective is None:
            self._lower_worst_case()
        else:
            self._lower_sum(relaxation_of(scorer, objective, self._flat.base), own)

    def _sample(self) -> Floats:
        run, points = self.run, self.question.scenario.points
        size = min(_POOL_ENTRIES // self._pool.shape[1], int(run.clock.left * _POOL_A_SECOND))
        return self.question.space.repair(run.rules.random.permutation(points)[: max(_POOL_LEAST, size)])

    def _add_to_pool(self, points: Floats) -> Floats:
        scene = Scene(self.question.detector, self.question.scenario.deployed, self.question.kinds[:1], self._places)
        hazards = np.minimum(scene.hazards(points[:, None]), _PLENTY)
        self._pool = np.vstack([self._pool, hazards])
        return hazards

    def _lower_sum(self, relaxation: Relaxation, own: Floats) -> None:
        """`own` is what each sensor of the best layout adds."""
        run, asked = self.run, self.run.rules.gap
        if self._parameters is None:
            self._parameters = relaxation.start(own.sum(axis=0))
        while run.bound.value > 0 and not run.stop():
            before = run.bound.value
            gap = 1 - max(run.best.value, 0.0) / before
            softness = _SLOPPINESS * min(gap, _WIDEST_TUNING_GAP) * before
            if softness <= 0:
                break
            self._parameters, hope = self._tune(relaxation, self._parameters, softness)
            worthwhile = before * (1 - max(_OF_OPEN_GAP * gap, _OF_ASKED_GAP * asked))
            if hope > worthwhile and self._tightest < math.inf:
                break
            search_gap = min(max(_SLOPPINESS * gap, _OF_ASKED_GAP * asked), _WIDEST_SEARCH_GAP)
            task, bound = self._prove(relaxation, self._parameters, search_gap)
            if bound < self._tightest:
                self._tightest = bound
                run.bound.caps[self.name] = _Cap(relaxation.constant(self._parameters), task)
            self.claim(bound)
            if bound <= hope * (1 + 2 * _SLOPPINESS * gap):
                break

    def _lower_worst_case(self) -> None:
        """A level is out of reach if not every target can get the hazard that the level needs."""
        run, weights = self.run, self.question.scenario.weights
        watched = (weights > 0).astype(np.float64)
        parameters = np.full(len(weights), 0.5)
        low = max(run.best.value, _LOWEST_LEVEL)
        while run.bound.value > low * _LEVEL_RATIO and not run.stop():
            level = math.sqrt(low * run.bound.value)
            probability = np.minimum(level / np.maximum(weights, level), 1 - LAST_PLACE) * (1 - SAFETY)
            needed = -np.log1p(-probability) * (1 - SAFETY)
            relaxation = Quotas.of(watched, needed - self._flat.base)
            while level < run.bound.value and not run.stop():
                parameters, hope = self._tune(relaxation, np.maximum(parameters, _LEAST_MULTIPLIER), _SHORTFALL)
                if hope > watched.sum() - _SHORTFALL:
                    low = level
                    break
                if self._prove(relaxation, parameters, _LEVEL_SEARCH_GAP)[1] < watched.sum() * (1 - SAFETY):
                    self.claim(level)
                elif len(self._pool) > _POOL_MOST:
                    return

    def _tune(self, relaxation: Relaxation, start: Floats, softness: float) -> tuple[Floats, float]:
        return tuned(self.run, relaxation, self._flat(self._pool), self._count, start, softness)

    def _prove(self, relaxation: Relaxation, parameters: Floats, gap: float) -> tuple[Task, float]:
        reward = self._flat.reward(relaxation.reward(parameters))
        task = Task(self.run, self.question.kinds[:1], self.question.scenario.deployed, reward, places=self._places)
        best = Best()
        with self.run.clock.share(1 / 2):
            most = search(task, gap, best).bound
        if best.positions is not None:
            self._add_to_pool(best.positions)
        return task, (relaxation.constant(parameters) + self._count * most) * (1 + SAFETY)


class _Cap:
    """A bound on boxes: a relaxation with each sensor confined to its own sector."""

    def __init__(self, constant: float, task: Task) -> None:
        self._constant, self._task = constant, task

    def __call__(self, boxes: Floats) -> Floats:
        sectors, index = distinct(boxes)
        bounds = self._task.bound(sectors[:, None], math.inf, math.inf)[0]
        capped: Floats = (self._constant + bounds[index].sum(axis=1)) * (1 + SAFETY)
        return capped
