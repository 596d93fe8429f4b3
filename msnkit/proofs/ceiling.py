"""What each target could get if every new sensor served it alone (B11)."""

from collections.abc import Sequence

import numpy as np

from msnkit.basics.arrays import BLOCK, Floats, Ints, chunks
from msnkit.basics.rounding import SAFETY
from msnkit.detection.pairs import Pair
from msnkit.dibs.added import spans_of
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.stages import stages_for
from msnkit.geometry.region import STANDOFF_MARGIN
from msnkit.geometry.space import ENDLESS
from msnkit.run.question import Question
from msnkit.run.run import Run


def least_distances(question: Question) -> Floats:
    """Return, for each look, a distance that no new sensor may come within. It is rounded down, which errs high."""
    space, points = question.space, question.detector.looks.points
    least = np.full(len(points), space.standoff)
    if space.region is not None:
        least = np.maximum(least, space.region.least_distances(points) - space.slack)
    return np.asarray(least * (1 - STANDOFF_MARGIN))


def most_hazard(run: Run, distance: Floats, kinds: Ints) -> Floats:
    """Return the most hazard that new sensors of some kinds add at each look, if none is closer than `distance`."""
    question, detector = run.question, run.question.detector
    q = np.square([distance, np.full_like(distance, 2 * ENDLESS)])[:, None]
    root, total = question.space.root[None], np.zeros(len(distance))
    anywhere, deployed, numbers = spans_of(question.space, root, q), question.scenario.deployed, {}
    for kind in set(kinds.tolist()):
        places = len(deployed) + np.flatnonzero(kinds == kind)
        present = detector.present(places)
        numbers[kind] = len(places) if present is None else present.sum(axis=0)
        if added := stages_for(run, kind, deployed):
            ends = [added.exact.upper(q[..., part], part, root)[0, 0] for part in chunks(len(distance), BLOCK)]
            total += numbers[kind] * np.concatenate(ends)
    each = np.array(list(numbers), dtype=np.intp)
    pairs = detector.mutual_pairs(each)
    for source, receiver, rho0 in zip(each[pairs.sources], each[pairs.receivers], pairs.rho0, strict=True):
        most = detector.most_hazard(Pair(anywhere, anywhere, rho0, detector.looks))[0]
        total += numbers[source] * numbers[receiver] * most
    return total


def ceiling(run: Run, kinds: Sequence[int] | None = None) -> float:
    """Return a bound for any objective, usually a loose one. By default it is for the run's own new sensors."""
    scorer = run.question.scorer
    hazard = most_hazard(run, least_distances(run.question), run.question.kinds if kinds is None else np.array(kinds))
    bound = float(reward_for(scorer, scorer.deployed_hazard).upper(hazard)) * (1 + SAFETY)
    # No safety margin is needed on top of certain detection everywhere.
    return min(bound, scorer.perfect)


def claim_ceiling(run: Run) -> None:
    """Make the ceiling one of the run's bounds, unless it is already."""
    if "ceiling" not in run.bound.by_proof:
        run.bound.lower("ceiling", ceiling(run))
