"""The exact optimum on a few sites: score every choice of them (B21)."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Floats, Ints
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.detection.detector import ANY_PLACE
from msnkit.detection.scene import Scene
from msnkit.proofs.base import AFFORDABLE_SHARE, Proof, by_search
from msnkit.results import reasons
from msnkit.run.question import Question

#: It is worthwhile only if it is likely to take under so many seconds.
_MOST_SECONDS = 3.0


def hazards_from_sites(question: Question, kind: int) -> Floats:
    """Return what a sensor adds with the deployed ones from each site, as (sites, looks)."""
    assert question.space.sites is not None
    places = np.append(question.scorer.places(), ANY_PLACE)
    scene = Scene(question.detector, question.scenario.deployed, np.array([kind]), places)
    return scene.hazards(question.space.sites[:, None])


class Enumeration(Proof):
    name = "enumeration"

    def obstacle(self) -> str | None:
        return "needs `sites`" if self.question.space.sites is None else None

    @property
    def _additive(self) -> bool:
        return self.question.one_sided and not self.question.detector.per_sensor

    def is_worthwhile(self) -> bool:
        question, sites, kinds = self.question, self.question.space.sites, self.question.kinds
        assert sites is not None
        choices = math.prod(math.comb(len(sites), count) for count in np.bincount(kinds).tolist())
        looks, scoring = len(question.detector.looks), question.scorer.pair_work(kinds)
        each: float = 2 * cost.INDEXING * len(kinds) + cost.ARITHMETIC * looks
        each += looks * len(kinds) if self._additive else scoring
        allowed = min(_MOST_SECONDS, AFFORDABLE_SHARE * self.run.clock.left) * WORK_PER_SECOND
        return choices <= (allowed - self._additive * scoring * len(sites) / len(kinds)) / each

    def _work(self) -> None:
        run, question, sites = self.run, self.question, self.question.space.sites
        assert sites is not None
        kinds, scorer = question.kinds, question.scorer
        alone = {kind: hazards_from_sites(question, kind) for kind in set(kinds.tolist()) if self._additive}
        most = 0.0
        for choices in self._choices(len(sites), max(1, 8 * CHUNK // len(scorer.deployed_hazard))):
            run.clock.count(2 * cost.INDEXING * choices.size)
            allowed = choices[question.spacing.allows(sites[choices], kinds)]
            if not len(allowed):
                continue
            if alone:
                hazard = sum(alone[kind][allowed[:, slot]] for slot, kind in enumerate(kinds.tolist()))
                values = scorer.values(scorer.deployed_hazard + hazard)
                run.clock.count(allowed.size * len(scorer.deployed_hazard))
            else:
                values = scorer.values(question.hazards(sites[allowed]))
            if values.max() > most:
                positions = sites[allowed[values.argmax()]]
                value = question.value(positions)  # As it will be reported, to the last place.
                run.best.offer(positions, value)
                most = max(most, value)
            if run.step() not in (None, reasons.GAP):  # An exact answer is near, so the gap is no reason to stop.
                return
        self.claim(most, by_search)

    def _choices(self, sites: int, batch: int) -> Iterator[Ints]:
        """Yield batches of each sensor's site, as (n, sensors). The sensors are in order of kind."""
        counts = np.bincount(self.question.kinds).tolist()
        rows = _product(sites, [count for count in counts if count])
        while some := list(itertools.islice(rows, batch)):
            yield np.array(some, dtype=np.intp)


def _product(sites: int, counts: list[int]) -> Iterator[tuple[int, ...]]:
    first = itertools.combinations(range(sites), counts[0])
    return first if len(counts) == 1 else (one + rest for one in first for rest in _product(sites, counts[1:]))
