"""Branch and bound over the scarcer kind of new sensor, with the certificate for the other kind in each node.

A node puts each scarce sensor in a cell, and takes it to be at the cell's nearest point to every target. The other
kind then pairs with fixed partners, so its hazards add. Nodes are tuned and proved a batch at a time.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import ALL, Floats, Ints
from msnkit.basics.rounding import AIM, FINEST_GAP, LAST_PLACE, SAFETY
from msnkit.detection.laws.law import CERTAIN, PLENTY
from msnkit.dibs.chords import squared_reach
from msnkit.dibs.frontier import Frontier
from msnkit.dibs.peaks import Landscapes
from msnkit.dibs.rewards import Concave
from msnkit.geometry.plane import centers, holds, may_be_in_order
from msnkit.proofs.network import NetworkProof
from msnkit.proofs.relaxations import Relaxation, relaxation_of
from msnkit.proofs.tuning import Descent, descended
from msnkit.results import reasons
from msnkit.run.pace import Pace
from msnkit.run.records import check_below

#: With more scarce sensors than the first it never closes, and with more looks than the second each node is too slow.
_MOST_SCARCE, _MOST_LOOKS = 2, 1500
#: A node is tuned against a pool: so many of the targets' positions, and so many that its ancestors' searches found.
_MOST_SHARED, _LEAST_OWN, _MOST_OWN = 160, 24, 80
#: A batch has about so many hazards in its pools, so that tuning stays in the cache.
_BATCH_ENTRIES = 250_000
#: Steps of the tuner for a child, which starts from its parent's parameters.
_STEPS = 40
#: Its first step is this times the relative gap, or down to the second share of that; and no more than the third.
_STRIDE, _VARIETY, _LONGEST_STRIDE = 2.0, 0.1, 0.15
#: A parameter near 0 or 1 is touchy, and takes only this share of a step.
_AT_ENDS = 0.05
#: As shares of the open gap: how closely a node is proved; how softly it is tuned; and how far it need be proved down.
_PRECISION, _SOFTNESS, _DEPTH = 0.06, 0.1, 0.55
#: A node is proved again rather than split, up to so many times, if this share of its gap may be for want of effort.
_MOST_RETRIES, _SLOPPY = 2, 0.25
#: It gives up once doubling its work closes less than this share of its gap; or this, if there is a time limit to fill.
_USEFUL, _USEFUL_IF_TIMED = 0.15, 0.03
#: Work for the bookkeeping of one batch.
_BATCH_WORK = 1_500_000


@attrs.frozen(eq=False)
class _Nodes:
    bound: Floats
    #: What the bound would be if the pool held the best position.
    hope: Floats
    retries: Floats
    cells: Ints  # (n, scarce)
    parameters: Floats  # (n, targets)
    pool: Floats  # (n, own, 2), the newest first

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, some: Any) -> "_Nodes":
        return _Nodes(*(column[some] for column in attrs.astuple(self, recurse=False)))

    def rows(self) -> Floats:
        pool = self.pool.reshape(len(self), 2 * self.pool.shape[1])
        return np.column_stack([self.bound, self.hope, self.retries, self.cells, self.parameters, pool])

    def like(self, rows: Floats) -> "_Nodes":
        cells, parameters, pool = np.split(rows[:, 3:], np.cumsum([self.cells.shape[1], self.parameters.shape[1]]), 1)
        pool = pool.reshape(len(rows), *self.pool.shape[1:])
        return _Nodes(rows[:, 0], rows[:, 1], rows[:, 2], cells.astype(np.intp), parameters, pool)


class _Many(Landscapes):
    """For each node, one sensor of the plentiful kind."""

    def __init__(self, proof: "Branching", cells: Ints) -> None:
        self._proof, self.convex = proof, proof.convex
        question, law, (flat, objective) = proof.question, proof.law, proof.flat_objective
        sectors, shape = proof.peaks.cells.sectors[cells.ravel()], (*cells.shape, -1)
        q = squared_reach(question.detector, question.space, sectors, ALL, True)[0]
        roots = np.sqrt(np.sqrt(law.squares(q, False)[0])).reshape(shape) * (1 - LAST_PLACE)
        #: As `Partners.factors`, (nodes, pairs, looks).
        self._factors = np.concatenate([roots / proof.units(rho0) for rho0 in proof.ranges], axis=1)
        self.relaxation: Relaxation = relaxation_of(question.scorer, objective, flat.base)
        own = proof.with_deployed(proof.scarce, sectors, q, False)
        known = np.zeros((len(cells), len(flat.base))) if own is None else flat(own[0].reshape(shape).sum(axis=1))
        self.relaxation = self.relaxation.after(known)
        self.parameters = known

    def hazards(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Floats:
        proof = self._proof
        roots, total = np.sqrt(np.sqrt(proof.law.squares(q, chord))), proof.with_deployed(proof.many, sectors, q, chord)
        for pair in range(self._factors.shape[1]):
            hazard = proof.law.curve(roots * self._factors[problems, pair])
            total = hazard if total is None else total + hazard
        assert total is not None
        return np.minimum(total, CERTAIN)

    def reward(self, problems: Ints) -> Concave:
        return self._proof.flat_objective[0].reward(self.relaxation.rows(problems).reward(self.parameters[problems]))


class Branching(NetworkProof):
    name = "branching"
    tried = 3
    _frontier: Frontier | None = None

    @cached_property
    def _by_number(self) -> list[int]:
        kinds = self.question.kinds.tolist()
        return sorted(set(kinds), key=lambda kind: (kinds.count(kind), kind))

    @property
    def scarce(self) -> int:
        return self._by_number[0]

    @property
    def many(self) -> int:
        return self._by_number[-1]

    def _number(self, kind: int) -> int:
        return int((self.question.kinds == kind).sum())

    @cached_property
    def ranges(self) -> list[float]:
        """The range of the day of each pair that a scarce sensor makes with one of the others."""
        return list(self.question.detector.mutual_pairs(np.array(self._by_number)).rho0)

    def obstacle(self) -> str | None:
        pairs = self.question.detector.mutual_pairs(np.array(self._by_number))
        if len(self._by_number) != 2 or (pairs.sources == pairs.receivers).any():
            return super().obstacle() or "places two kinds of sensor, neither of which pairs with its own"
        return super().obstacle()

    def pays(self) -> bool:
        return self._number(self.scarce) <= _MOST_SCARCE and len(self.question.detector.looks) <= _MOST_LOOKS

    @cached_property
    def _shared(self) -> Floats:
        return self.first_pool(_MOST_SHARED)

    @cached_property
    def _root(self) -> _Nodes:
        flat, objective = self.flat_objective
        start = relaxation_of(self.question.scorer, objective, flat.base).start(np.ones(len(flat.base)))
        own = np.resize(self._shared, (1, int(np.clip(len(self._shared), _LEAST_OWN, _MOST_OWN)), 2))
        top, cells = np.full(1, self.question.scorer.perfect), np.zeros((1, self._number(self.scarce)), dtype=np.intp)
        return _Nodes(top, top, np.zeros(1), cells, start[None], own)

    def _work(self) -> str | None:
        run, root = self.run, self._root
        if self._frontier is None:
            self._frontier = Frontier(root.rows().shape[1])
            self._frontier.push(root.rows())
        frontier = self._frontier
        pool = (len(self._shared) + root.pool.shape[1]) * len(self.question.detector.looks)
        pace = Pace(run.clock, _USEFUL_IF_TIMED if run.clock.timed else _USEFUL)
        while True:
            cutoff = self.run.to_beat / (1 - max(run.rules.gap, FINEST_GAP) * AIM)
            rows = frontier.pop(max(2, _BATCH_ENTRIES // (4 * pool)), cutoff)
            top = max(frontier.floor, float(rows[:, 0].max(initial=0.0)))
            self.claim(top)
            try:
                if not len(rows) or run.step():
                    return None if len(rows) or top <= cutoff else reasons.SECTOR_SIZE
                if pace.stalled(top - run.to_beat):
                    return reasons.NO_PROGRESS
                nodes = self._children(root.like(rows), frontier)
                rows = (
                    self._bounded(nodes, cutoff, max(top, cutoff) - self.run.to_beat).rows() if len(nodes) else rows[:0]
                )
            finally:  # Even if the step is abandoned, so that a later call may go on.
                frontier.push(rows)

    def _children(self, nodes: _Nodes, frontier: Frontier) -> _Nodes:
        """Each node again, or with its largest cell split."""
        cells = self.peaks.cells
        again = (nodes.bound - nodes.hope > _SLOPPY * (nodes.bound - self.run.to_beat)) & (
            nodes.retries < _MOST_RETRIES
        )
        slot = cells.edges(nodes.cells).argmax(axis=1)
        largest = nodes.cells[np.arange(len(nodes)), slot]
        divisible = cells.divisible(largest)
        frontier.drop(nodes.bound[~again & ~divisible])
        split = np.flatnonzero(~again & divisible)
        parts, parents = cells.split(largest[split])
        children = nodes[np.concatenate([split[parents], np.flatnonzero(again)])]
        children.cells[np.arange(len(parts)), slot[split[parents]]] = parts
        children.retries[: len(parts)] = -1
        children.retries[:] += 1
        return children[may_be_in_order(cells.sectors[children.cells])]

    def _bounded(self, nodes: _Nodes, cutoff: float, open_gap: float) -> _Nodes:
        run, many, count = self.run, _Many(self, nodes.cells), self._number(self.many)
        points = np.concatenate([np.broadcast_to(self._shared, (len(nodes), *self._shared.shape)), nodes.pool], axis=1)
        hazards = self.peaks.hazards_at(many, np.arange(len(nodes)).repeat(points.shape[1]), points.reshape(-1, 2))
        pool = np.minimum(self.flat_objective[0](hazards), PLENTY).reshape(*points.shape[:2], -1)
        # No one stride suits every node, and a failed descent loses nothing, so they vary.
        strides = (
            _STRIDE * open_gap / (self.run.to_beat + open_gap) * _VARIETY ** run.rules.random.random((len(nodes), 1))
        )
        strides = np.minimum(strides, _LONGEST_STRIDE) * (np.sqrt(nodes.parameters * (1 - nodes.parameters)) + _AT_ENDS)
        descent = Descent(nodes.parameters, strides, _STEPS)
        many.parameters, hope = descended(run, many.relaxation, pool, count, descent, _SOFTNESS * open_gap)
        constant = many.relaxation.constant(many.parameters)
        enough = max(cutoff, self.run.to_beat + (1 - _DEPTH) * open_gap) * (1 - 4 * SAFETY)
        slack = np.maximum(_PRECISION * open_gap, _PRECISION * 3 * (hope - run.to_beat - open_gap))
        most, finders, found = self.peaks.search(
            many, (hope - constant) / count, (enough - constant) / count, slack / count
        )
        for node in np.unique(finders).tolist():
            newest = found[finders == node][::-1][: nodes.pool.shape[1] // 4]
            nodes.pool[node] = np.vstack([newest, nodes.pool[node, : -len(newest)]])
        bound = np.minimum(nodes.bound, run.bound.rounded((constant + count * most) * (1 + SAFETY)))
        best = int(hope.argmax())
        self._try(nodes.cells[best], many.relaxation.rows(np.array([best])), points[best], pool[best])
        self._check_incumbent(nodes.cells, bound)
        run.clock.count(_BATCH_WORK)
        return attrs.evolve(nodes, bound=bound, hope=hope, parameters=many.parameters)

    def _check_incumbent(self, cells: Ints, bounds: Floats) -> None:
        """Raise `Crossing` if the incumbent beats the bound of a node that holds it."""
        question, best = self.question, self.run.best
        if best.positions is not None:
            scarce = question.space.plane.inward(best.positions[question.kinds == self.scarce])
            holding = holds(self.peaks.cells.sectors[cells], scarce[np.argsort(scarce[:, 0])])
            check_below(best.value, float(bounds[holding].min(initial=np.inf)))

    def _try(self, cells: Ints, relaxation: Relaxation, points: Floats, pool: Floats) -> None:
        """Offer the layout with the scarce sensors at their cells' centers, and the others chosen from the pool."""
        question, total, chosen = self.question, np.zeros((1, pool.shape[1])), []
        for _ in range(self._number(self.many)):
            rest = relaxation.after(total)
            chosen.append(int(rest.reward(rest.for_one(total)).total(pool).argmax()))
            total = total + pool[chosen[-1]]
        positions = np.empty((len(question.kinds), 2))
        positions[question.kinds == self.scarce] = centers(self.peaks.cells.sectors[cells])
        positions[question.kinds == self.many] = points[chosen]
        self.run.offer(question.space.repair(question.space.plane.outward(positions)))
