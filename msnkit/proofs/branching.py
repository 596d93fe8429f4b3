"""Branch and bound over the scarcer kind of new sensor, with a relaxation for the other kind in each node (B20).

A node puts each *scarce* sensor in a cell, and counts it at its best in that cell for every look at once: with no
gain, at its shortest leg. The *plentiful* sensors then have fixed partners, so their hazards add, and a Lagrangian
relaxation (B13 or B14) bounds them. Its multipliers are fitted to a pool of positions, and its maximum is proved by a
search, a batch of nodes at a time.

The bound is the highest of any node that has not been split, whether it is waiting or was pruned.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import ALL, CHUNK, Floats, Ints
from msnkit.basics.rounding import LAST_PLACE, SAFETY, cutoff_for
from msnkit.detection.detector import Pairing
from msnkit.detection.laws.law import CERTAIN, PLENTY
from msnkit.detection.pairs import Pair, Span
from msnkit.detection.properties import Property
from msnkit.dibs.added import spans_of
from msnkit.dibs.batch_search import Subproblems
from msnkit.dibs.chords import squared_reach
from msnkit.dibs.frontier import Frontier
from msnkit.dibs.rewards import Concave
from msnkit.geometry.plane import centers, holds, may_be_in_order
from msnkit.proofs.leaves import Leaves
from msnkit.proofs.multipliers import Adam, fitted_together
from msnkit.proofs.network import NetworkProof
from msnkit.proofs.relaxations import Relaxation
from msnkit.proofs.simultaneous import Simultaneous
from msnkit.results import reasons
from msnkit.run.pace import Pace
from msnkit.run.records import check_below

#: It holds for any numbers, but is too slow to be worthwhile with more scarce sensors, or more looks, than these.
_MOST_SCARCE, _MOST_LOOKS = 2, 1500
#: Beside the pool that all nodes share, each keeps so many positions that its own and its ancestors' searches found.
_OWN_POOL = 48
#: Adam's first step is this share of the relative gap, so that fits grow finer as it closes; and at most the second.
_STRIDE, _LONGEST_STRIDE = 0.3, 0.06
#: The share of the gap by which a node's fit, and its search, may each miss.
_PRECISION = 0.08
#: A node is fitted again rather than split, up to so many times, while its bound is above its estimate by more than
#: this share of its gap. That says that its pool lacked good positions, and its search has just added some.
_MOST_RETRIES, _LOOSE = 2, 0.25


@attrs.frozen(eq=False)
class _Nodes:
    """A batch of nodes. The first axis of each array is the node."""

    bound: Floats
    #: What the bound would be if the pool held the best position.
    estimate: Floats
    #: How often it has been fitted again since it was made.
    retries: Floats
    cells: Ints  # (nodes, scarce sensors)
    multipliers: Floats  # (nodes, targets)
    pool: Floats  # (nodes, _OWN_POOL, 2), the newest first

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, some: Any) -> "_Nodes":
        return _Nodes(*(column[some] for column in attrs.astuple(self, recurse=False)))

    def to_rows(self) -> Floats:
        """Return one row of numbers for each node, as a `Frontier` holds them."""
        pool = self.pool.reshape(len(self), 2 * _OWN_POOL)
        return np.column_stack([self.bound, self.estimate, self.retries, self.cells, self.multipliers, pool])

    @classmethod
    def from_rows(cls, rows: Floats, scarce: int) -> "_Nodes":
        cells, multipliers, pool = np.split(rows[:, 3:], [scarce, -2 * _OWN_POOL], axis=1)
        return cls(
            rows[:, 0], rows[:, 1], rows[:, 2], cells.astype(np.intp), multipliers, pool.reshape(-1, _OWN_POOL, 2)
        )


class _Plentiful(Subproblems):
    """One problem for each node: where does a single plentiful sensor earn the most under the node's multipliers?"""

    #: (nodes, targets). They are set once they have been fitted, which needs only `hazards`.
    multipliers: Floats

    def __init__(self, proof: "Branching", cells: Ints) -> None:
        self._proof, self.convex = proof, proof.convex
        question, sectors, by_node = proof.question, proof.searcher.cells.sectors[cells.ravel()], (*cells.shape, -1)
        q = squared_reach(question.detector, question.space, sectors, ALL, True)[0]
        self._with_scarce = (_ByLegs if question.detector.by_legs else _ByFormula)(proof, sectors, q, cells.shape[1])
        direct = proof.with_deployed(proof.scarce, sectors, q, False)
        known = np.zeros((len(cells), q.shape[-1])) if direct is None else direct[0].reshape(by_node).sum(axis=1)
        #: For each node, with what its scarce sensors add beside the deployed ones already counted.
        self.relaxation: Relaxation = proof.linear.relaxation().after(proof.linear.to_targets(known))

    def hazards(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Floats:
        total = self._proof.with_deployed(self._proof.plentiful, sectors, q, chord)
        for hazard in self._with_scarce(problems, sectors, q, chord):
            total = hazard if total is None else total + hazard
        assert total is not None
        return np.minimum(total, CERTAIN)

    def reward(self, problems: Ints) -> Concave:
        return self._proof.linear.reward(self.relaxation.rows(problems).reward(self.multipliers[problems]))


class _ByLegs:
    """Yields the most hazard of each pair that a plentiful sensor makes with a node's scarce ones."""

    def __init__(self, proof: "Branching", sectors: Floats, q: Floats, each: int) -> None:
        """`sectors` (nodes * each, 4) are the scarce sensors' cells, and q their squared distances to the looks."""
        # q is a squared length. This is the root of each shortest leg, rounded down, which errs high.
        roots = np.sqrt(np.sqrt(proof.squares(sectors, q, chord=False)[0])) * (1 - LAST_PLACE)
        roots = roots.reshape(-1, each, q.shape[-1])
        #: A pair's rho is one of these (nodes, pairs, looks) times the square root of the plentiful sensor's leg.
        self._proof, self._factors = proof, np.hstack([roots / proof.units(rho0) for rho0 in proof.pairs.rho0])

    def __call__(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Iterator[Floats]:
        roots = np.sqrt(np.sqrt(self._proof.squares(sectors, q, chord)))
        for pair in range(self._factors.shape[1]):
            yield self._proof.law.curve(roots * self._factors[problems, pair])


class _ByFormula:
    """As `_ByLegs`, under a gain or reverberation. It runs the formula on intervals (B5), since B29 stays loose."""

    def __init__(self, proof: "Branching", sectors: Floats, q: Floats, each: int) -> None:
        self._proof, self._each, self._counted = proof, each, proof.linear.counted
        self._looks, self._scarce = proof.question.detector.looks[self._counted], self._spans(sectors, q)

    def _spans(self, sectors: Floats, q: Floats) -> Span:
        return spans_of(self._proof.question.space, sectors, q[..., self._counted])

    def __call__(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Iterator[Floats]:
        own, scarce = self._spans(sectors, q), self._scarce[problems * self._each + np.arange(self._each)[:, None]]
        for source, rho0 in zip(self._proof.pairs.sources, self._proof.pairs.rho0, strict=True):
            pair = Pair(own, scarce, rho0, self._looks) if source else Pair(scarce, own, rho0, self._looks)
            hazard = np.zeros((1, *q.shape[1:]))
            hazard[..., self._counted] = self._proof.question.detector.law.most_hazard(pair).sum(axis=0)
            yield hazard


class Branching(NetworkProof):
    name = "branching"
    positions_per_level = 3

    @cached_property
    def _kinds(self) -> list[int]:
        """The different kinds of new sensor, the scarcest first."""
        return sorted(set(self.question.kinds.tolist()), key=lambda kind: (self._count(kind), kind))

    def _count(self, kind: int) -> int:
        return int((self.question.kinds == kind).sum())

    @property
    def scarce(self) -> int:
        return self._kinds[0]

    @property
    def plentiful(self) -> int:
        return self._kinds[-1]

    @cached_property
    def pairs(self) -> Pairing:
        """The pairs that a scarce sensor, 0, makes with a plentiful one, 1: one, or one each way."""
        return self.question.detector.mutual_pairs(np.array(self._kinds))

    def obstacle(self) -> str | None:
        pairs = self.pairs
        if len(self._kinds) != 2 or (pairs.sources == pairs.receivers).any():
            return super().obstacle() or "places two kinds of sensor, neither of which pairs with its own"
        return super().obstacle()

    def is_worthwhile(self) -> bool:
        detector = self.question.detector
        # It takes the water to be open, so where detection jumps only the simultaneous search can close.
        outdone = not detector.keeps(Property.SMOOTHNESS) and Simultaneous(self.run).is_worthwhile()
        return self._count(self.scarce) <= _MOST_SCARCE and len(detector.looks) <= _MOST_LOOKS and not outdone

    @cached_property
    def _shared_pool(self) -> Floats:
        return self.question.space.plane.inward(self.first_pool())

    @cached_property
    def _frontier(self) -> Frontier:
        """The nodes that wait, from one turn to the next. At first that is the root."""
        perfect = np.full(1, self.question.scorer.perfect)
        rows = _Nodes(
            bound=perfect,
            estimate=perfect,
            retries=np.zeros(1),
            cells=np.zeros((1, self._count(self.scarce)), dtype=np.intp),
            multipliers=self.linear.relaxation().start(np.ones((1, len(self.linear.base)))),
            pool=np.resize(self._shared_pool, (1, _OWN_POOL, 2)),
        ).to_rows()
        frontier = Frontier(rows.shape[1])
        frontier.push(rows)
        return frontier

    @cached_property
    def _leaves(self) -> Leaves:
        return Leaves()

    def _witness(self) -> dict[str, Any]:
        """Return the leaves and their cells: in the scenario's plane, or if that is rotated, from the first look."""
        cells, grants = self._leaves.at(self.run.bound.by_proof[self.name])
        plane, tree = self.question.space.plane, self.searcher.cells.with_ancestors(cells)
        boxes = self.searcher.cells.sectors[tree] + np.tile(-plane.targets[0] if plane.rotated else plane.origin, 2)
        rows = np.searchsorted(tree, cells).tolist()
        leaves = [{"cells": own, "grants": each} for own, each in zip(rows, grants, strict=True)]
        angle = plane.angle if plane.rotated else None
        return self.linear.witness("branching", angle=angle, cells=boxes.tolist(), leaves=leaves)

    def _work(self) -> str | None:
        run, frontier, pace = self.run, self._frontier, Pace(self.run.clock)
        # Few enough nodes that their children's pools stay in the cache.
        batch = max(2, 2 * CHUNK // ((len(self._shared_pool) + _OWN_POOL) * len(self.question.detector.looks)))
        while True:
            cutoff = cutoff_for(run.to_beat, run.rules.gap)
            rows = frontier.pop(batch, cutoff)
            highest = max(frontier.dropped, float(rows[:, 0].max(initial=0.0)))
            try:
                self.claim(highest, self._witness)
                if not len(rows):
                    return reasons.SECTOR_SIZE if highest > cutoff else None
                if run.step():
                    return None
                if pace.stalled(highest - run.to_beat):
                    return reasons.NO_PROGRESS
                children = self._children(_Nodes.from_rows(rows, self._count(self.scarce)))
                if len(children):
                    children = self._bounded(children, cutoff, highest - run.to_beat)
                rows = children.to_rows()
            finally:  # The children; or, if the step ended early, their parents, so that a later turn can go on.
                frontier.push(rows)

    def _children(self, nodes: _Nodes) -> _Nodes:
        """Return each node again if it deserves another fit, and otherwise its parts, with its largest cell split."""
        cells = self.searcher.cells
        loose = nodes.bound - nodes.estimate > _LOOSE * (nodes.bound - self.run.to_beat)
        again = loose & (nodes.retries < _MOST_RETRIES)
        sensor = cells.edges(nodes.cells).argmax(axis=1)
        largest = nodes.cells[np.arange(len(nodes)), sensor]
        divisible = cells.divisible(largest)
        self._frontier.drop(nodes.bound[~again & ~divisible])
        split = np.flatnonzero(~again & divisible)
        parts, parents = cells.split(largest[split])
        children = nodes[np.concatenate([split[parents], np.flatnonzero(again)])]
        children.cells[np.arange(len(parts)), sensor[split[parents]]] = parts
        children.retries[: len(parts)] = 0
        children.retries[len(parts) :] += 1
        return children[may_be_in_order(cells.sectors[children.cells])]

    def _bounded(self, nodes: _Nodes, cutoff: float, gap: float) -> _Nodes:
        """Return the nodes with fitted multipliers and proved bounds. `gap` is the highest bound less the incumbent."""
        run, problems, count = self.run, _Plentiful(self, nodes.cells), self._count(self.plentiful)
        shared = np.broadcast_to(self._shared_pool, (len(nodes), *self._shared_pool.shape))
        points = np.concatenate([shared, nodes.pool], axis=1)
        owners = np.arange(len(nodes)).repeat(points.shape[1])
        hazards = self.linear.to_targets(self.searcher.hazards_at(problems, owners, points.reshape(-1, 2)))
        pools = np.minimum(hazards, PLENTY).reshape(*points.shape[:2], -1)

        adam = Adam(nodes.multipliers, min(_STRIDE * gap / (run.to_beat + gap), _LONGEST_STRIDE))
        problems.multipliers, estimate = fitted_together(run, problems.relaxation, pools, count, adam, _PRECISION * gap)

        # A node's bound is constant + count * (the most that one sensor earns), so its search's aims are rescaled so.
        constant = problems.relaxation.constant(problems.multipliers)
        best_on_pool, prune_at = (estimate - constant) / count, (cutoff * (1 - 4 * SAFETY) - constant) / count
        slack = np.full(len(nodes), _PRECISION * gap / count)
        most, finders, found = self.searcher.search(problems, best_on_pool, prune_at, slack)
        bound = np.fmin(nodes.bound, run.bound.rounded((constant + count * most) * (1 + SAFETY)))

        for node in np.unique(finders).tolist():
            newest = found[finders == node][::-1][: _OWN_POOL // 4]
            nodes.pool[node] = np.vstack([newest, nodes.pool[node, : -len(newest)]])
        self._leaves.add(nodes.bound, bound, nodes.cells, problems.relaxation.grants(problems.multipliers))
        best = int(estimate.argmax())
        self._offer(nodes.cells[best], problems.relaxation.rows(np.array([best])), points[best], pools[best])
        self._check_incumbent(nodes.cells, bound)
        run.clock.count(4 * cost.STEP)
        return attrs.evolve(nodes, bound=bound, estimate=estimate, multipliers=problems.multipliers)

    def _offer(self, cells: Ints, relaxation: Relaxation, points: Floats, pool: Floats) -> None:
        """Offer a layout from one node: scarce sensors at their cells' centers, and the rest greedily from its pool."""
        question, total, chosen = self.question, np.zeros((1, pool.shape[1])), []
        for _ in range(self._count(self.plentiful)):
            rest = relaxation.after(total)
            chosen.append(int(rest.reward(rest.for_one(total)).total(pool).argmax()))
            total = total + pool[chosen[-1]]
        positions = np.empty((len(question.kinds), 2))
        positions[question.kinds == self.scarce] = centers(self.searcher.cells.sectors[cells])
        positions[question.kinds == self.plentiful] = points[chosen]
        self.run.offer(question.space.repair(question.space.plane.outward(positions)))

    def _check_incumbent(self, cells: Ints, bounds: Floats) -> None:
        """Raise `Crossing` if the incumbent beats the bound of a node that holds it."""
        question, best = self.question, self.run.best
        if best.positions is not None:
            scarce = question.space.plane.inward(best.positions[question.kinds == self.scarce])
            holding = holds(self.searcher.cells.sectors[cells], scarce[np.argsort(scarce[:, 0])])
            check_below(best.value, float(bounds[holding].min(initial=np.inf)))
