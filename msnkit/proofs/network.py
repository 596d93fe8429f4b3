"""What the two bounds for whole networks share.

Both take pairs of new sensors to be in open water, which can only raise a hazard, and use the law's curve alone. For a
model with a gain or reverberation, the law is its cap (B29).
"""

from functools import cached_property

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import ALL, MOST_HELD, Floats
from msnkit.detection.laws.radial import Radial
from msnkit.detection.properties import Property
from msnkit.dibs.added import spans_of
from msnkit.dibs.batch_search import BatchSearch
from msnkit.dibs.stages import Stages, stages_for
from msnkit.proofs.base import Proof
from msnkit.proofs.linearisation import Linearisation
from msnkit.run.run import Run


class NetworkProof(Proof):
    #: The positions that a search tries at each level, of which the best join the pool.
    positions_per_level: int

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        #: In a field: each sector's row among the losses that are known.
        self._rows, self._losses = dict[bytes, int](), np.empty((0, 0))

    def obstacle(self) -> str | None:
        question = self.question
        if question.one_sided:
            return "is for new sensors that pair with each other"
        if question.detector.radial is None:
            return "needs a sensor model in which each leg counts on its own"
        if question.scorer.coefficients is None:
            return "needs an objective that declares a weighted sum or a threshold"
        return None

    @property
    def law(self) -> Radial:
        law = self.question.detector.radial
        assert law is not None
        return law

    def squares(self, sectors: Floats, q: Floats, chord: bool) -> Floats:
        """Return `Radial.squares` for the legs from some sectors, whose bearings count too in a field (B28)."""
        if self.question.detector.field is None:
            return self.law.squares(q, chord)
        return np.square(self.law.length_for(self._least_loss(sectors, q)))[None]

    def _least_loss(self, sectors: Floats, q: Floats) -> Floats:
        """Return a field's least loss (sectors, looks). It is remembered, as the searches share their cells."""
        looks, rows = self.question.detector.looks, self._rows
        assert looks.places is not None
        if len(rows) + len(sectors) > len(self._losses):
            rows.clear()
            self._losses = np.empty((max(2 * MOST_HELD // len(looks), len(sectors)), len(looks)))
        known, keys = len(rows), np.ascontiguousarray(sectors).view("V32").ravel().tolist()
        found = np.array([rows.setdefault(key, len(rows)) for key in keys], dtype=np.intp)
        if len(rows) > known:
            new = np.unique(found, return_index=True)[1][known - len(rows) :]
            spans = spans_of(self.question.space, sectors[new], q[:, new])
            self._losses[known : len(rows)] = looks.places.loss(*spans.bearing(looks.points), spans.distance)
        self.run.clock.count(cost.CALL + cost.ITEM * len(sectors))
        return self._losses[found]

    @property
    def convex(self) -> bool:
        return self.question.detector.keeps(Property.CONVEXITY)

    @cached_property
    def searcher(self) -> BatchSearch:
        return BatchSearch(self.run, self.positions_per_level)

    @cached_property
    def linear(self) -> Linearisation:
        """The linearisation at the incumbent, as that stands when the proof begins."""
        question, best = self.question, self.run.best.positions
        added = np.zeros(len(question.detector.looks)) if best is None else question.scene.hazards(best[None])[0]
        return Linearisation(question.scorer, added)

    def units(self, rho0: float) -> Floats:
        """Return the equivalent length of a pair's range of the day, in a shape that broadcasts to (looks,)."""
        return self.law.unit(self.question.detector.looks.ranges(np.array([rho0])))

    def with_deployed(self, kind: int, sectors: Floats, q: Floats, chord: bool) -> Floats | None:
        """Return `AddedHazard.upper` for a new sensor among the deployed ones, or None if it pairs with none."""
        stages = self._stages[kind]
        return None if stages is None else stages.quick.upper(q, ALL, sectors, chord)

    @cached_property
    def _stages(self) -> dict[int, Stages | None]:
        deployed = self.question.scenario.deployed
        return {kind: stages_for(self.run, kind, deployed) for kind in set(self.question.kinds.tolist())}
