"""How much a bound says, in words. Only a bound below a perfect score is called proved."""

import attrs

from msnkit.basics.prose import counted, percent, rounded_up
from msnkit.results import reasons
from msnkit.results.parts import Moment
from msnkit.strategies.interfaces import gap_between

HOW_TO_CHECK = "To check this with separate code, save it as JSON and run `msnkit verify FILE.json`."
#: From this gap on, the bound says too little to call the layout near the best.
_WIDE_GAP = 0.1
#: A bound is printed to this many digits.
_DIGITS = 6
#: A value rose if it gained the first share, and may go on if it gained the second. A gap moved if it lost the third.
_NOTICEABLE, _WORTH_SEEKING, _WORTH_WAITING = 1e-5, 1e-3, 0.05
_FOR_WANT_OF_EFFORT = (
    reasons.TIME_LIMIT,
    reasons.WORK_BUDGET,
    reasons.INTERRUPT,
    reasons.NO_PROGRESS,
    reasons.FINISHED,
)


@attrs.frozen(kw_only=True)
class Verdict:
    value: float
    bound: float
    #: The objective with every target detected for certain, which is a bound without any search.
    perfect: float
    optimal: bool
    stop_reason: str
    sectors: int
    seconds: float
    history: tuple[Moment, ...] = ()

    @property
    def _gap(self) -> float:
        return gap_between(self.value, self.bound)

    @property
    def _printed_bound(self) -> str:
        return rounded_up(self.bound, _DIGITS)

    @property
    def _bound_is_useful(self) -> bool:
        return float(self._printed_bound) < self.perfect

    @property
    def _near(self) -> bool:
        return self.optimal or self._gap < _WIDE_GAP

    def headline(self) -> str:
        """Return the verdict in a few words, for a map."""
        if self._gap == 0:
            return "Proved optimal" if self.value < self.perfect else "A perfect score"
        if not self._bound_is_useful:
            return f"Within {percent(self._gap)} of a perfect score" if self._near else "Unproved: no useful bound"
        opening = "Proved gap" if self._near else "Unproved: the gap is"
        return f"{opening} {percent(self._gap)} (upper bound {self._printed_bound})"

    def sentences(self) -> str:
        work = f"{counted(self.sectors, 'sector')}, {self.seconds:.2f} s"
        if self.optimal or self._gap == 0:
            return f"{self._claim()} ({work})."
        stopped = f"Stopped by: {self.stop_reason} ({work})."
        if self.stop_reason in _FOR_WANT_OF_EFFORT:
            stopped += f" {self._outlook()}"
        return f"The requested gap was not reached. {self._claim()}.\n{stopped}"

    def _outlook(self) -> str:
        """Say what more time would buy, going by what the second half of the run did."""
        earlier = [moment for moment in self.history[:-1] if moment.spent <= self.history[-1].spent / 2]
        if not earlier or not earlier[-1].value:
            return "A longer run may find a better layout or a lower bound."
        gain = self.value / earlier[-1].value - 1
        before = gap_between(earlier[-1].value, min(earlier[-1].upper_bound, self.perfect))
        layout = f"rose by {percent(gain)}" if gain > _NOTICEABLE else "did not rise"
        if self._gap > before * (1 - _WORTH_WAITING) or percent(self._gap) == percent(before):
            prospect = "find a better layout" if gain > _WORTH_SEEKING else "buy little"
            return f"In its second half the value {layout} and the gap hardly moved, so a longer run may {prospect}."
        return (
            f"In its second half the value {layout} and the gap fell from {percent(before)}. At that pace, a "
            f"`time_limit` of twice this run's time would bring it to about {percent(self._gap**2 / before)}."
        )

    def _claim(self) -> str:
        gap = percent(self._gap)
        if self.bound == 0:
            return "Proved: every layout scores 0, so these positions are arbitrary"
        if self._gap == 0:
            return "Proved: no layout scores more" if self.value < self.perfect else "That is a perfect score"
        if self._bound_is_useful and self._near:
            return f"Proved: no layout scores more than {self._printed_bound}, so this is within {gap} of the best"
        if self._bound_is_useful:
            known = f"no layout scores more than {self._printed_bound}, a gap of {gap}"
            return f"This layout is unproved: all that is known is that {known}"
        if self._near:
            return f"This is within {gap} of a perfect score, which is {self.perfect:.{_DIGITS}g}"
        return f"This layout is unproved: no bound was found below a perfect score, which is {self.perfect:.{_DIGITS}g}"
