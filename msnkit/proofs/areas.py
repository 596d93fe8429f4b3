"""The proofs about an area: `Uniform` at once, and then any proof about points, on finer and finer cells (B25).

A cell's middle counts at the best of the whole cell. A worst case needs no cells: any points of the ground bound it.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Floats
from msnkit.basics.ground import parts_of
from msnkit.basics.rounding import SAFETY
from msnkit.detection.area_scorer import AreaScorer
from msnkit.geometry.region import limits_of
from msnkit.proofs.catalogue import Proofs
from msnkit.proofs.ceiling import ceiling
from msnkit.proofs.crowding import FINEST
from msnkit.proofs.uniform import Uniform
from msnkit.run.question import Question
from msnkit.run.records import Bound, Goal, Witness
from msnkit.run.run import Run

#: There are from so few to so many cells. Several sensors can be bounded on so many for each second of effort.
_FEWEST_CELLS, _MOST_CELLS, _CELLS_A_SECOND = 600, 200_000, 800
#: The cells are halved again and again, and each proof takes about so many times as long as the last.
_SLOWING = 6
#: Without a time limit, cells get at most so many seconds' worth of work. Halving the gap takes `_SLOWING` times more.
_UNTIMED = 5.0
#: Cells overrate the incumbent. Their gap need only reach this share of that excess, since finer ones will follow.
_OF_EXCESS = 0.25
#: The shares of the effort for cells: with one-sided sensors they nearly close the gap, and otherwise only lower it.
_CLOSING, _LOWERING = 0.6, 0.3
#: In squared ranges of the day. A free network has room in a larger area, so cells add little to `Uniform`.
_ROOMY = 50.0


@attrs.define(eq=False, kw_only=True)
class _PassedOn(Bound):
    """Records each bound on some cells, and passes it on to the area, times `factor`."""

    area: Bound
    factor: float
    #: What a witness says of the cells, and their middles.
    side: float
    points: Floats

    def lower(self, proof: str, proved: float, witness: Witness | None = None) -> None:
        super().lower(proof, proved, witness)
        self.area.lower(
            proof, self.by_proof[proof] * self.factor * (1 + SAFETY), witness and partial(self._stated, witness)
        )

    def _stated(self, witness: Witness) -> dict[str, Any]:
        # Branching has cells of its own, which are boxes of positions.
        stated = {"boxes" if key == "cells" else key: value for key, value in witness().items()} | {"cells": self.side}
        return stated if self.side and stated["by"] in ("search", "uniform") else stated | {"at": self.points}


class AreaProofs:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.question.scorer, AreaScorer)
        self.run, self._scorer, self._proofs = run, run.question.scorer, Proofs(run)
        #: Whether cells can do no more.
        self.finished = False

    def at_once(self) -> None:
        if self._proofs.suits("uniform"):
            with self.run.clock.excused():
                self._proofs.tighten("uniform")

    def share(self) -> float:
        """Return the share of the effort that cells are worth."""
        question, ground = self.run.question, self._scorer.ground
        scenario = question.scenario
        if self.finished or not self._scorer.declared:
            return 0.0
        if question.one_sided:
            return _CLOSING
        is_free = not (len(scenario.deployed) or scenario.standoff or scenario.allowed or scenario.sites is not None)
        # A strip is cramped however long it is, so its size is taken as that of a square with its width.
        width = 4 * shapely.area(ground.shapes).sum() / max(shapely.length(ground.shapes).sum(), scenario.scale)
        is_roomy = width**2 > _ROOMY * scenario.scale**2 and (ground.dimensions == 2).all()
        is_bounded = self.run.bound.value < self._scorer.perfect
        return 0.0 if is_bounded and (self._scorer.shares is None or (is_free and is_roomy)) else _LOWERING

    def tighten(self) -> None:
        self.at_once()
        clock, took = self.run.clock, 0.0
        with clock.share(1.0, math.inf if clock.timed else _UNTIMED), clock.doing("cells"):
            for side in self._sides() if self.share() else []:
                if self.run.stop() or clock.left < _SLOWING * took / 2:
                    return
                before, cells = clock.spent, self._run_on_cells(side)
                if cells is not None:
                    Proofs(cells).tighten_in_turn()
                    if self.run.question.one_sided and cells.best.positions is not None:
                        self._offer(cells.best.positions)
                took, self.finished = clock.spent - before, side <= self._finest and bool(clock.left)

    @property
    def _finest(self) -> float:
        return max(FINEST * self.run.question.scenario.shortest_range, self._scorer.ground.side_for(_MOST_CELLS))

    def _sides(self) -> list[float]:
        """Return the sides of the cells to prove, in turn. A side of 0 stands for the ground's landmarks."""
        ground, finest = self._scorer.ground, self._finest
        if self._scorer.objective.worst_case:
            return [0.0]
        # Several sensors may take all the effort on the first cells, so those are as fine as it allows.
        afforded = _CELLS_A_SECOND * self.run.clock.left * (len(self.run.question.kinds) > 1)
        halvings = max(round(math.log2(ground.side_for(max(_FEWEST_CELLS, afforded)) / finest)), 0)
        return [finest * 2**halving for halving in range(halvings, -1, -1)]

    def _offer(self, positions: Floats) -> None:
        if self.run.question.legal(positions[None])[0] and self.run.best.positions is not None:
            with self.run.clock.excused():
                self.run.offer(positions)

    def _run_on_cells(self, side: float) -> Run | None:
        """Return None if the incumbent alone shows that such cells cannot give a bound of any use."""
        run, ground = self.run, self._scorer.ground
        cells = ground.cells(side) if side else ground.landmarks
        stand_in = self._scorer.stand_in(cells, **_relaxed(run.question))
        if side:
            stand_in.scorer.detector.widen(side / math.sqrt(2) * (1 + SAFETY) + run.question.space.slack)
        question, factor = Question.of(stand_in.scorer, run.question.kinds), stand_in.factor
        gap, positions, known = run.rules.gap, run.best.positions, 0.0
        if positions is not None:
            known = question.value(positions) * factor
            if known >= min(run.bound.value, self._scorer.perfect, run.goal.required or math.inf):
                return None
            gap = max(gap / 2, _OF_EXCESS * (1 - run.best.value / known) if known else 0.0)
        bound = _PassedOn(area=run.bound, withdrawn=run.bound.withdrawn, factor=factor, side=side, points=cells.points)
        goal = Goal(run.goal.required and run.goal.required / factor, run.goal.rival / factor)
        rules = attrs.evolve(run.rules.to_gap(gap), callback=lambda _: run.step())
        found = Run(question, rules, run.clock, bound=bound, goal=goal)
        if positions is not None:
            found.best.offer(positions, known / factor)
        return found


def _relaxed(question: Question) -> dict[str, Any]:
    """Return changes to the scenario that remove each effect that blinds pairs, but keep the limits on sensors."""
    blinding = [effect for effect in question.detector.effects if effect.blinds_unless]
    limits = limits_of(question.scenario, loose=True) + [effect.limit for effect in blinding if effect.limit]
    insides = [limit.inside for limit in limits if limit.inside is not None]
    outsides = [limit.outside for limit in limits if limit.outside is not None and limit.outside.area]
    return {
        **dict(effect.blinds_unless for effect in blinding if effect.blinds_unless),
        "standoff": 0.0,
        "allowed": parts_of(shapely.intersection_all(insides), 2) if insides else None,
        "keep_out": shapely.union_all(outsides) if outsides else None,
    }


def area_proofs_of(run: Run) -> AreaProofs:
    """They carry on from any earlier turn at the run."""
    if AreaProofs not in run.memo:
        run.memo[AreaProofs] = AreaProofs(run)
    proofs: AreaProofs = run.memo[AreaProofs]
    return proofs


def bound_at_once(run: Run) -> None:
    """Give a run about an area its first bound. Any other is left as it is."""
    if run.question.scenario.is_continuous and len(run.question.kinds):
        area_proofs_of(run).at_once()


def ceiling_for(run: Run, kinds: Sequence[int]) -> float:
    """Return a bound for any new sensors that takes no search: B11 for points, and B26 for an area."""
    if not run.question.scenario.is_continuous:
        return ceiling(run, kinds)
    uniform, perfect = Uniform(run), run.question.scorer.perfect
    return perfect if uniform.obstacle() else min(uniform.over_area(np.array(kinds, dtype=np.intp))[0], perfect)
