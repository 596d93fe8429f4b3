"""Branch and bound over the choices of many sites, for sensors of one kind among deployed partners.

With some sites chosen, the certificate's inequality bounds the rest: each further site earns a reward of its own, so
the best few bound them all. A site's child may use only the sites that earn less than it does.
"""

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import AIM, SAFETY
from msnkit.detection.laws.law import CERTAIN
from msnkit.proofs.base import Proof
from msnkit.proofs.enumeration import hazards_from_sites
from msnkit.proofs.flattening import flattened
from msnkit.proofs.relaxations import Relaxation, relaxation_of
from msnkit.proofs.tuning import tuned
from msnkit.run.records import check_below
from msnkit.scenario import NO_SENSORS, Layout

#: The most hazards that it keeps, one for each site and look (32 MiB), and the most sensors, past which it never ends.
_MOST_KEPT, _MOST_SENSORS = 4_000_000, 30
#: The root is tuned with its maximum softened by each of these shares of the value
#: in turn, and other nodes by the last.
_SOFTNESSES = (3e-3, 1e-3, 3e-4)
#: A node is tuned afresh if it has at least so many sensors to place, and so many children.
_TUNE_SENSORS, _TUNE_CHILDREN = 3, 8
#: Work for one node, and for each hazard of the sites that it may use.
_NODE_WORK, _HAZARD_WORK = 120_000, 8


@attrs.frozen(eq=False)
class _Node:
    chosen: list[int]
    free: Ints
    relaxation: Relaxation
    parameters: Floats


class SiteSearch(Proof):
    name = "sites"
    _finished = False
    #: The highest bound of any node that was left unsplit. That of a whole layout is its value.
    _floor = 0.0

    def obstacle(self) -> str | None:
        question = self.question
        if question.space.sites is None:
            return "needs `sites`"
        if not (question.one_sided and question.one_kind) or question.scorer.coefficients is None:
            return "places sensors of one kind among deployed partners, for a weighted sum or a threshold"
        return None

    def pays(self) -> bool:
        question, sites = self.question, self.question.space.sites
        assert sites is not None
        small = len(sites) * len(question.detector.looks) <= _MOST_KEPT and 1 < len(question.kinds) <= _MOST_SENSORS
        # Where its inequality is loose even with every sensor chosen, it would try every choice.
        tight = question.detector.grouping.averaged and (question.scorer.linear or not question.detector.grouping.folds)
        return small and tight and not self._finished

    def _work(self) -> None:
        run, question, sites = self.run, self.question, self.question.space.sites
        assert sites is not None
        self._sites, self._kind, self._floor = sites, int(question.kinds[0]), 0.0
        best = sites[:1] if run.best.positions is None else run.best.positions
        hazards = np.minimum(hazards_from_sites(question, self._kind), CERTAIN)
        added = hazards[(sites[:, None] == best).all(axis=2).any(axis=1)].sum(axis=0)
        flat, objective = flattened(question.scorer, added)
        assert objective is not None
        self._hazards, relaxation = flat(hazards), relaxation_of(question.scorer, objective, flat.base)
        free = np.flatnonzero(question.spacing.clear(sites, self._kind, NO_SENSORS))
        root = _Node([], free, relaxation, relaxation.start(flat(added)))
        for softness in _SOFTNESSES if len(free) else ():
            root = self._tuned(root, softness)
        self._finished = self._branch(root)
        self.claim(self._floor)

    def _tuned(self, node: _Node, softness: float) -> _Node:
        left, scale = len(self.question.kinds) - len(node.chosen), self.run.best.value
        softness *= scale if scale > 0 else self.question.scorer.perfect
        parameters = tuned(self.run, node.relaxation, self._hazards[node.free], left, node.parameters, softness)[0]
        return attrs.evolve(node, parameters=parameters)

    def _ranked(self, node: _Node, left: int) -> tuple[Ints, Floats]:
        """The useful sites, best first; and the bound with each as the best of those still to be chosen."""
        rewards = node.relaxation.reward(node.parameters).total(self._hazards[node.free])
        self.run.clock.count(_NODE_WORK + _HAZARD_WORK * len(node.free) * self._hazards.shape[1])
        order = np.argsort(-rewards, kind="stable")
        rewards, constant = rewards[order], node.relaxation.constant(node.parameters)
        # A site is of no use if it falls short even beside the best of the others.
        hopes = (constant + rewards[: left - 1].sum() + rewards) * (1 + SAFETY)
        useful = max(left, int((hopes > self._cutoff).sum()))
        self._floor = max(self._floor, float(hopes[useful:].max(initial=0.0)))
        sums = np.convolve(rewards[:useful], np.ones(left), "valid")
        return node.free[order[:useful]], (constant + sums) * (1 + SAFETY)

    @property
    def _cutoff(self) -> float:
        return max(self.run.best.value, 0.0) / (1 - self.run.rules.gap * AIM) * (1 + 2 * SAFETY)

    def _branch(self, node: _Node) -> bool:
        """Whether it came to the end before the run had to stop."""
        left = len(self.question.kinds) - len(node.chosen)
        if len(node.free) < left:
            return True
        if left == 1:  # For one sensor, these parameters make the inequality as tight as it can be.
            node = attrs.evolve(node, parameters=node.relaxation.for_one(node.parameters))
        order, bounds = self._ranked(node, left)
        if node.chosen and left >= _TUNE_SENSORS and (bounds > self._cutoff).sum() >= _TUNE_CHILDREN:
            node = self._tuned(attrs.evolve(node, free=order), _SOFTNESSES[-1])
            order, bounds = self._ranked(node, left)
        for rank, bound in enumerate(bounds.tolist()):
            if bound <= self._cutoff:
                self._floor = max(self._floor, bound)
                break
            if self.run.step() or not self._choose(node, int(order[rank]), order[rank + 1 :], bound):
                self._floor = max(self._floor, bound)
                return False
        return True

    def _choose(self, node: _Node, site: int, free: Ints, bound: float) -> bool:
        question, chosen = self.question, [*node.chosen, site]
        if len(chosen) == len(question.kinds):
            value = question.value(self._sites[chosen])
            self.run.best.offer(self._sites[chosen], value)
            check_below(value, bound)
            self._floor = max(self._floor, value)
            return True
        if question.scenario.separation:
            taken = Layout(self._sites[[site]], question.kinds[:1])
            free = free[question.spacing.clear(self._sites[free], self._kind, taken)]
        relaxation, hazard = node.relaxation, self._hazards[site]
        return self._branch(_Node(chosen, free, relaxation.after(hazard), relaxation.carried(node.parameters, hazard)))
