"""Run the method that the user named, or say why it cannot serve."""

import math
from pathlib import Path

from msnkit.dibs.effort import FINISHED
from msnkit.dibs.job import Job
from msnkit.errors import InputError, unknown
from msnkit.geometry import discs
from msnkit.methods.best import Best
from msnkit.methods.searches import iterative, simultaneous

METHODS = ("auto", "iterative", "simultaneous", "exact", "nlp", "inlp")
#: The most sensors that one run places.
MOST_SENSORS = 500


def _obstacle(method: str, best: Best) -> str | None:
    """Why a method cannot serve."""
    scenario, scorer = best.job.scenario, best.job.scorer
    if method in ("exact", "nlp", "inlp"):
        if scenario.obstructed:
            return "cannot honour direct blast or land"
        if scenario.restricted:
            return "cannot honour keep-out zones, allowed areas or a stand-off"
    if method in ("exact", "inlp"):
        if not scorer.model.step:
            return "needs a step model, such as --model definite"
        if not scorer.declared:
            return "needs an objective that declares a weighted sum, a threshold or a worst case"
    if method in ("exact", "iterative") and not best.one_sided and len(best.kinds) + (method == "exact") > 1:
        return "places sources or receivers among deployed partners, not both at once"
    if method == "exact" and len(set(best.kinds)) > 1:
        return "places buoys of one type only"
    if method == "inlp" and scenario.ranges is not None:
        return "cannot honour buoy types"
    return None


def check_method(method: str) -> None:
    if method not in METHODS:
        raise unknown("method", str(method), METHODS)


def place(
    job: Job, kinds: list[int], method: str, *, start: Best | None = None, model_file: Path | None = None
) -> tuple[Best, str]:
    """The best layout found, and why the method stopped. The bound is the effort's."""
    best = Best(job, kinds)
    job.effort.begin(math.inf)
    if not kinds:
        best.offer(best.layout.positions)
        job.effort.record(bound=best.value)
        return best, FINISHED
    if start is not None:
        best.offer(start.layout.positions, start.value)
    if obstacle := _obstacle(method, best):
        raise InputError(f"The method {method!r} {obstacle}. Use --method auto.")
    return best, _run(best, method, model_file)


def _run(best: Best, method: str, model_file: Path | None) -> str:
    # The heavier methods are imported only when used, which keeps a small run quick to start.
    effort = best.job.effort
    if method in ("auto", "exact") and not _obstacle("exact", best):
        from msnkit.methods.exact import Arrangement, exact

        arrangement = Arrangement(best)
        # For one sensor among many discs, DiBS proves as much in far less time.
        affordable = 3e8 if len(best.kinds) == 1 else 5e8 * effort.left
        if arrangement.cost <= (affordable if method == "auto" else discs.MOST_COST):
            return exact(best, arrangement)
        if method == "exact":
            raise InputError("The method 'exact' cannot list the crossings of so many discs. Use --method auto.")
    if method == "iterative":
        return iterative(best)
    if method == "simultaneous" or (method == "auto" and len(best.kinds) == 1):
        return simultaneous(best)
    if method == "inlp":
        from msnkit.methods.inlp import inlp

        return inlp(best, model_file)
    if method == "nlp":
        from msnkit.methods.cluster_bound import cluster_bound
        from msnkit.methods.local import multistart

        with effort.phase(0.15):
            effort.record(bound=cluster_bound(best.job, best.kinds))
        return multistart(best)
    from msnkit.methods.auto import auto

    return auto(best)
