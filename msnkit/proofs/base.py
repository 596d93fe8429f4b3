"""What a proof is."""

import abc
from typing import ClassVar

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.run.records import Witness, check_below
from msnkit.run.run import Run

#: Work that is of no use until it is finished is begun only if it is likely to take this share of the effort or less.
AFFORDABLE_SHARE = 0.5
#: A first pool has about so many hazards, so that fitting to it stays quick; and from so few to so many positions.
_POOL_ENTRIES, _LEAST_POOL, _MOST_POOL = 300_000, 10, 160


def by_search() -> dict[str, str]:
    """The witness to a bound that takes no multipliers: the checker searches all the positions for itself."""
    return {"by": "search"}


class Proof(abc.ABC):
    """One way to lower a run's bound. It offers the run any layout that it meets on the way."""

    #: As methods ask for it, and as a warning names it.
    name: ClassVar[str]

    def __init__(self, run: Run) -> None:
        self.run, self.question = run, run.question
        #: Set once more effort would be of no use.
        self.finished = False

    def obstacle(self) -> str | None:
        """Return why it cannot serve this question, in words to follow a method's name; or None if it can."""
        return None

    def is_worthwhile(self) -> bool:
        """Whether it is likely to repay the effort that is left, given that it can serve."""
        return True

    def tighten(self) -> str | None:
        """Work until there is no more to do or the run says to stop. Returns any reason of its own for ending.

        It is withdrawn, and works no more, once a layout beats one of its bounds.
        """
        if self.name not in self.run.bound.withdrawn:
            with self.run.relying_on(self.name):
                return self._work()
        return None

    @abc.abstractmethod
    def _work(self) -> str | None:
        """Do the work of `tighten`, and `claim` each bound."""

    def claim(self, bound: float, witness: Witness | None = None) -> None:
        """Record a bound on every legal layout. It must be the proof's own, never raised to the incumbent's value."""
        self.run.bound.lower(self.name, bound, witness)
        check_below(self.run.best.value, bound)

    def first_pool(self) -> Floats:
        """Return legal positions (n, 2) on or near a sample of the targets, to fit multipliers against."""
        size = np.clip(_POOL_ENTRIES // len(self.question.detector.looks), _LEAST_POOL, _MOST_POOL)
        sample = self.run.rules.random.permutation(self.question.watched)[:size]
        return self.question.space.repair(np.unique(sample, axis=0))
