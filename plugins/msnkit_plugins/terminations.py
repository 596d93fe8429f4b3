"""Terminations: section 5.2.3, and limits on time and work."""

import attrs

import msnkit
from msnkit import Progress
from msnkit_plugins._checks import positive


@attrs.frozen
class Gap(msnkit.Termination):
    """Stop when (bound - value) / bound is at most `gap`."""

    gap: float = attrs.field(default=1e-3)

    reason = "gap"

    @gap.validator
    def _check(self, _: object, value: float) -> None:
        if not 0 <= value < 1:
            raise msnkit.InputError(f"gap must be at least 0 and below 1 (0.01 means 1%), not {value}.")

    @property
    def target_gap(self) -> float:
        return self.gap

    def should_stop(self, progress: Progress) -> bool:
        return progress.gap <= self.gap


@attrs.frozen
class LongestEdge(msnkit.Termination):
    """Stop when the best sector's longest edge is at most `length`."""

    length: float = attrs.field(default=1e-3, validator=positive, metadata={"msnkit": "length"})

    reason = "sector size"

    def should_stop(self, progress: Progress) -> bool:
        return progress.longest_edge <= self.length


@attrs.frozen
class TimeLimit(msnkit.Termination):
    """Stop after `seconds`."""

    seconds: float = attrs.field(default=60.0, validator=positive)

    reason = "time limit"

    @property
    def deadline(self) -> float:
        return self.seconds

    def should_stop(self, progress: Progress) -> bool:
        return progress.seconds >= self.seconds


@attrs.frozen
class SectorBudget(msnkit.Termination):
    """Stop at the end of the step in which `limit` sectors have been bounded."""

    limit: int = attrs.field(default=100_000, validator=positive)

    reason = "sector budget"

    def should_stop(self, progress: Progress) -> bool:
        return progress.sectors >= self.limit


@msnkit.hookimpl
def msnkit_terminations() -> dict[str, type[msnkit.Termination]]:
    return {"gap": Gap, "edge": LongestEdge, "time": TimeLimit, "sectors": SectorBudget}
