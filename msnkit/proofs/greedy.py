"""The paper's iterative method (section 5.2.5): place each sensor where it adds most, given those before it.

A sum of probabilities is submodular: k more sensors add at most k times what the best single one
adds. That bounds the optimum at every step (B12). The paper's factor, corrected for inexact steps to
1 / (1 - (1 - (1 - gap) / k) ** k), follows from these bounds, so the least of them is at least as tight.
"""

from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import PLENTY, probability_of
from msnkit.dibs.guesses import guess
from msnkit.dibs.rewards import Expected, reward_for
from msnkit.dibs.search import search
from msnkit.dibs.task import Task
from msnkit.proofs.base import Proof
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.linearisation import Linearisation
from msnkit.proofs.simultaneous import Simultaneous
from msnkit.results import reasons
from msnkit.run.printing import print_best
from msnkit.run.records import Best
from msnkit.scenario import Layout


class Greedy(Proof):
    name = "greedy"

    def obstacle(self) -> str | None:
        if len(self.question.kinds) > 1 and not self.question.one_sided:
            return "places sources or receivers among deployed partners, not both at once"
        return None

    def is_worthwhile(self) -> bool:
        return len(self.question.kinds) > 1

    def _work(self) -> str | None:
        run, scorer, kinds = self.run, self.question.scorer, self.question.kinds
        if len(kinds) == 1:
            return Simultaneous(run).tighten()
        claim_ceiling(run)
        placed, base = np.empty((0, 2)), scorer.deployed_hazard
        with run.clock.enforced():
            while len(placed) < len(kinds) and not (len(placed) and run.stop()):
                new = kinds[len(placed) : len(placed) + 1]
                with run.clock.share(1 / (len(kinds) - len(placed) + 1)):
                    position = self._next(new, base, Layout(placed, kinds[: len(placed)]))
                if position is None:
                    break
                base = base + scorer.hazard_alone(Layout(position, new), len(placed))
                placed = np.vstack([placed, position])
                run.best.assured = max(run.best.assured, float(scorer.values(base)))
        if len(placed):
            with run.clock.excused():
                self._complete(placed, base)
        return None

    def _next(self, new: Ints, base: Floats, placed: Layout) -> Floats | None:
        """Return the best position for one more sensor given the hazard `base`, if there is room, and claim B12."""
        run, scorer = self.run, self.question.scorer
        reward = reward_for(scorer, base)
        linear = isinstance(reward, Expected)
        if isinstance(reward, Expected):
            reward = reward.gain()
        task = Task(run, new, scorer.scenario.deployed, reward, places=scorer.places(len(placed)), placed=placed)
        best = Best()
        most_gain, reason = search(task, run.rules.gap, best)
        # Sensors already placed keep this one from positions that the best layout may use.
        if linear and self.question.one_kind and not (len(placed) and self.question.spacing.binds):
            bound = float(scorer.values(base)) * (1 + SAFETY) + len(self.question.kinds) * most_gain
            self.claim(bound, lambda: self._witness(base))
        # A search that was cut short, or to which every position looked alike, may do worse than a plain guess.
        if reason != reasons.GAP or best.value <= task.reward.total(np.zeros_like(base)):
            for guessed in task.spaced(guess(run, new, base)[None]):
                if task.value(guessed) >= best.value:
                    return np.asarray(guessed)
        return best.positions

    def _witness(self, base: Floats) -> dict[str, Any]:
        """The certificate is at least as tight, if it grants each target what the sensors placed so far win of it."""
        scorer = self.question.scorer
        added = np.minimum(base, PLENTY) - np.minimum(scorer.deployed_hazard, PLENTY)
        return Linearisation(scorer, added).witness("certificate", grants=probability_of(added))

    def _complete(self, placed: Floats, base: Floats) -> None:
        """Guess at the sensors that there was no effort left for, and offer the layout."""
        run, kinds = self.run, self.question.kinds
        self.finished = len(placed) == len(kinds)
        if self.finished:
            kept = run.best.offer(placed, float(self.question.scorer.values(base)))
        else:
            kept = run.offer(np.vstack([placed, guess(run, kinds[len(placed) :], base)]))
        if kept:
            print_best(run)  # So that a method which goes on from here never prints a worse layout than this one would.
