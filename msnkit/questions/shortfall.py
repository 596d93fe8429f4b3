"""Why a required value cannot be reached."""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import least_meeting
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError

#: The most targets that are named as the cause.
_MOST_NAMED = 8


def out_of_reach(scorer: Scorer, hazard: Floats, most: float, required: float, what: str, verb: str) -> InputError:
    """Return an error that names the targets to blame. `what` can give at most `hazard` (looks,) and a value `most`."""
    scenario, goal = scorer.scenario, least_meeting(required)
    p, weights = scorer.probabilities(hazard), scenario.weights
    if scorer.objective.worst_case:
        causes = np.flatnonzero((weights > 0) & (weights * p < goal))
    elif scorer.perfect < goal:
        return InputError(
            f"No number of {what} can reach {required:g}: the objective is only {scorer.perfect:g} with every "
            "target detected for certain. Lower `require`."
        )
    else:
        causes = np.flatnonzero((weights > 0) & (p < (scorer.objective.threshold or 1.0)))
    causes = causes[np.argsort(p[causes], kind="stable")]
    named = ", ".join(
        f"{scenario.target_ids[t]} (probability {_shown(p[t])}, weight {weights[t]:g})" for t in causes[:_MOST_NAMED]
    )
    more = f" and {len(causes) - _MOST_NAMED:,} more" if len(causes) > _MOST_NAMED else ""
    cure = "Add receivers" if scenario.is_area else f"These targets fall short: {named}{more}. Add receivers near them"
    return InputError(
        f"No number of {what} {verb} {required:g}; the most is {_shown(most)}. "
        f"{cure}, relax the limits on where sensors may go, or lower `require`."
    )


def _shown(value: float) -> str:
    """Return a value in four digits, but never as 1 when it is short of 1."""
    return f"{value:.4g}" if value == 1 or f"{value:.4g}" != "1" else f"1 - {1 - value:.2g}"
