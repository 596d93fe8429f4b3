"""What a proof is."""

import abc
from typing import ClassVar

from msnkit.run.records import check_below
from msnkit.run.run import Run


class Proof(abc.ABC):
    """One way to lower a run's bound. It offers the run any layout that it meets on the way."""

    #: As methods ask for it, and as a warning names it.
    name: ClassVar[str]

    def __init__(self, run: Run) -> None:
        self.run, self.question = run, run.question

    def obstacle(self) -> str | None:
        """Why it cannot serve this question, to follow a method's name. None if it can."""
        return None

    def pays(self) -> bool:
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

    def claim(self, bound: float) -> None:
        """Record a bound on every legal layout. It must be the proof's own, never raised to the incumbent's value."""
        self.run.bound.lower(self.name, bound)
        check_below(self.run.best.value, bound)
