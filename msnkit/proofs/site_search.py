"""Branch and bound over the choices of many sites, for sensors of one kind among deployed partners (B21).

With some sites chosen, the certificate's inequality bounds the rest: each further site earns a reward of its own, so
the best few bound them all. A site's child may use only the sites that earn less than it does.
"""

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import MOST_HELD, Floats, Ints
from msnkit.basics.rounding import SAFETY, cutoff_for
from msnkit.detection.laws.law import CERTAIN
from msnkit.proofs.base import Proof
from msnkit.proofs.enumeration import hazards_from_sites
from msnkit.proofs.linearisation import Linearisation
from msnkit.proofs.multipliers import FINE_PRECISION, fitted
from msnkit.proofs.relaxations import Relaxation
from msnkit.run.records import check_below
from msnkit.scenario import NO_SENSORS, Layout

#: With more sensors than this it never ends.
_MOST_SENSORS = 30
#: A node's multipliers are fitted afresh if it would otherwise have more children than this.
_MANY_CHILDREN = 8


@attrs.frozen(eq=False)
class _Node:
    #: Rows of the sites: those that have a sensor, and those that the rest may use.
    chosen: list[int]
    free: Ints
    #: With the chosen sites' hazards already counted.
    relaxation: Relaxation
    multipliers: Floats


class SiteSearch(Proof):
    name = "sites"
    #: The highest bound of any node that was left unsplit. That of a whole layout is its value.
    _highest = 0.0

    def obstacle(self) -> str | None:
        question = self.question
        if question.space.sites is None:
            return "needs `sites`"
        if not (question.one_sided and question.one_kind) or question.scorer.coefficients is None:
            return "places sensors of one kind among deployed partners, for a weighted sum or a threshold"
        return None

    def is_worthwhile(self) -> bool:
        question, sites = self.question, self.question.space.sites
        assert sites is not None
        small = len(sites) * len(question.detector.looks) <= MOST_HELD and 1 < len(question.kinds) <= _MOST_SENSORS
        # Where its inequality is loose even with every sensor chosen, it would try every choice.
        tight = question.detector.grouping.averaged and (question.scorer.linear or not question.detector.grouping.folds)
        return small and tight

    def _work(self) -> None:
        run, question, sites = self.run, self.question, self.question.space.sites
        assert sites is not None
        self._sites, self._kind, self._highest = sites, int(question.kinds[0]), 0.0
        incumbent = sites[:1] if run.best.positions is None else run.best.positions
        hazards = np.minimum(hazards_from_sites(question, self._kind), CERTAIN)
        added = hazards[(sites[:, None] == incumbent).all(axis=2).any(axis=1)].sum(axis=0)
        linear = Linearisation(question.scorer, added)
        self._hazards, relaxation = linear.to_targets(hazards), linear.relaxation()
        free = np.flatnonzero(question.spacing.clear(sites, self._kind, NO_SENSORS))
        self._root = _Node([], free, relaxation, relaxation.start(linear.to_targets(added)))
        self.finished = self._branch(self._root)
        grants = relaxation.grants(self._root.multipliers)
        self.claim(self._highest, lambda: linear.witness("certificate", grants=grants))

    @property
    def _cutoff(self) -> float:
        return cutoff_for(self.run.best.value, self.run.rules.gap)

    def _branch(self, node: _Node) -> bool:
        """Search below a node, depth first. Returns whether it came to the end before the run had to stop."""
        left = len(self.question.kinds) - len(node.chosen)
        if len(node.free) < left:
            return True
        if left == 1:
            node = attrs.evolve(node, multipliers=node.relaxation.for_one(node.multipliers))
        order, bounds = self._ranked(node, left)
        if left > 2 and (bounds > self._cutoff).sum() > _MANY_CHILDREN:
            softness = FINE_PRECISION / 4 * (max(self.run.best.value, 0.0) or self.question.scorer.perfect)
            multipliers = fitted(self.run, node.relaxation, self._hazards[order], left, node.multipliers, softness)[0]
            node = attrs.evolve(node, free=order, multipliers=multipliers)
            if not node.chosen:
                self._root = node
            order, bounds = self._ranked(node, left)
        for rank, bound in enumerate(bounds.tolist()):
            pruned: bool = bound <= self._cutoff
            if pruned or self.run.step() or not self._choose(node, int(order[rank]), order[rank + 1 :], bound):
                self._highest = max(self._highest, bound)  # The later children's bounds are lower still.
                return pruned
        return True

    def _ranked(self, node: _Node, left: int) -> tuple[Ints, Floats]:
        """Return the useful sites, best first; and the bound with each as the best of the `left` still to be chosen."""
        rewards = node.relaxation.reward(node.multipliers).total(self._hazards[node.free])
        self.run.clock.count(cost.ROUTINE + 2 * cost.ARITHMETIC * len(node.free) * self._hazards.shape[1])
        rewards[np.isnan(rewards)] = np.inf  # NaN is no bound.
        order = np.argsort(-rewards, kind="stable")
        rewards, constant = rewards[order], node.relaxation.constant(node.multipliers)
        # A site is pruned if it falls short even beside the best of the others.
        with_best = (constant + rewards[: left - 1].sum() + rewards) * (1 + SAFETY)
        useful = max(left, int((with_best > self._cutoff).sum()))
        self._highest = max(self._highest, float(with_best[useful:].max(initial=0.0)))
        sums = np.convolve(rewards[:useful], np.ones(left), "valid")
        return node.free[order[:useful]], (constant + sums) * (1 + SAFETY)

    def _choose(self, node: _Node, site: int, free: Ints, bound: float) -> bool:
        """Go to the child that has one more `site`, and the given `bound`. Returns as `_branch` does."""
        question, chosen = self.question, [*node.chosen, site]
        if len(chosen) == len(question.kinds):
            value = question.value(self._sites[chosen])
            self.run.best.offer(self._sites[chosen], value)
            check_below(value, bound)
            self._highest = max(self._highest, value)
            return True
        if question.scenario.separation:
            taken = Layout(self._sites[[site]], question.kinds[:1])
            free = free[question.spacing.clear(self._sites[free], self._kind, taken)]
        relaxation, hazard = node.relaxation, self._hazards[site]
        return self._branch(_Node(chosen, free, relaxation.after(hazard), relaxation.carried(node.multipliers, hazard)))
