"""The conformance kit: checks that a strategy keeps its promises, and Hypothesis strategies for more."""

from msnkit.testing.checks import Check, CheckFailed
from msnkit.testing.generators import point_sets, ranges, scenarios, sectors
from msnkit.testing.running import check_strategy, checks_for, parametrize_with_checks

__all__ = [
    "Check",
    "CheckFailed",
    "check_strategy",
    "checks_for",
    "parametrize_with_checks",
    "point_sets",
    "ranges",
    "scenarios",
    "sectors",
]
