"""What a search for a layout is."""

import abc

from msnkit.run.run import Run


class LayoutSearch(abc.ABC):
    """One of the core's own ways to improve a run's layout. It proves nothing, and keeps its state between turns."""

    def __init__(self, run: Run) -> None:
        self.run, self.question = run, run.question

    def obstacle(self) -> str | None:
        """Return why it cannot serve this question, in words to follow a method's name; or None if it can."""
        return None

    def is_worthwhile(self) -> bool:
        """Whether it is likely to repay the effort that is left."""
        return True

    def suits(self) -> bool:
        return self.is_worthwhile() and self.obstacle() is None  # In this order, as an obstacle may take work to find.

    @abc.abstractmethod
    def improve(self) -> None:
        """Offer the run layouts, until there is no more to do or it says to stop."""
