"""What a search for a layout is."""

import abc

import numpy as np

from msnkit.run.question import Question
from msnkit.run.run import Run

#: So many neighbours show how dense it is round a point. Targets are dense if most have so many within a range.
CROWD = 8
#: A stage of a search has this share of the effort that is left, so that the next stage has some.
ONE_STAGE = 0.7


def is_dense(question: Question, fewest: int, crowd: int = CROWD) -> bool:
    """Whether there are at least `fewest` targets, and most are in a crowd. About a hundred of them are looked at."""
    targets = question.watched
    if len(targets) < fewest:
        return False
    from scipy.spatial import KDTree

    reach = KDTree(targets).query(targets[:: len(targets) // 100], [crowd])[0]
    return bool(np.median(reach) < question.scenario.scale)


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
