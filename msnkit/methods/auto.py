"""The default method for several sensors: find a good layout, then spend what is left on its proof."""

import math

from msnkit.dibs.effort import FINISHED
from msnkit.methods.anneal import Annealer
from msnkit.methods.best import Best
from msnkit.methods.certificate import Certificate
from msnkit.methods.cluster_bound import cluster_bound
from msnkit.methods.local import climb
from msnkit.methods.searches import iterative, relocate, simultaneous
from msnkit.scenario import Layout

#: With more sensors than this, a search over all their positions rarely tightens the bound.
_SEARCHABLE = 4
#: Rounds in a row that find nothing better before the heuristics give up.
_PATIENCE = 6
#: The most sensors that are moved all together, which costs the cube of their number.
_CLIMBABLE = 60


def auto(best: Best) -> str:
    return _one_side(best) if best.one_sided else _network(best)


def _one_side(best: Best) -> str:
    """Sources among deployed receivers, or the reverse."""
    job, effort = best.job, best.job.effort
    small = len(best.kinds) <= _SEARCHABLE
    reason = iterative(best)
    if reason != FINISHED:
        return reason
    with effort.phase(0.3):
        if job.scorer.expected:
            _refine(best, best.layout)
        else:  # Greedy is a poor start when sensors only pay off together.
            explore(best, patience=2)
    certificate = Certificate(best) if Certificate.applies(best) and not effort.stop() else None
    if certificate is not None:
        with effort.phase(0.2 if small else 0.4):
            certificate.tighten()
    with effort.phase(0.1 if small else 0.6):
        explore(best, patience=2 if small else _PATIENCE)
    if certificate is not None and not effort.stop():
        with effort.phase(0.1 if small else 0.7):
            certificate.tighten()
    if effort.stop():
        return effort.stop() or FINISHED
    with effort.phase(1.0, math.inf if small or effort.deadline else 1.0):
        return simultaneous(best, certificate.cap if certificate else None)


def _network(best: Best) -> str:
    """New sensors that pair with each other."""
    job, effort = best.job, best.job.effort
    with effort.phase(0.05 if job.scenario.obstructed else 0.15):
        effort.record(bound=cluster_bound(job, best.kinds))
    small = len(best.kinds) <= (3 if job.scenario.terrain is None else 2)
    with effort.phase(0.5 if small else 1.0):
        explore(best, patience=3 if small else _PATIENCE if effort.deadline is None else math.inf)
    if effort.stop() or not small:
        return effort.stop() or FINISHED
    return simultaneous(best)


def explore(best: Best, patience: float) -> None:
    """Anneal, from scratch and from the best layout by turns, and refine each outcome."""
    job, effort = best.job, best.job.effort
    if best.value >= 0 and effort.stop():
        return
    annealer = Annealer(job)
    if best.value < 0:
        best.offer(annealer.scatter(best.layout.kinds).positions)
    steps = len(best.kinds) * (400 if job.scenario.obstructed else 60 if best.one_sided else 150)
    rounds = failures = 0
    while failures < patience and not effort.stop():
        fresh = rounds % 3 != 1
        start = annealer.scatter(best.layout.kinds) if fresh else best.layout
        before, work = best.value, effort.work
        # The first round leaves room for a second.
        with effort.phase(0.6 if rounds == 0 else 1.0):
            with effort.phase(0.9):
                found = annealer.run(start, steps * (1 + rounds % 4 * (rounds > 3)), 1.5 if fresh else 0.4)
            _refine(best, Layout(found, start.kinds))
        if not job.scenario.obstructed and len(start) <= _CLIMBABLE:
            _restart(best, annealer, Layout(found, start.kinds), (effort.work - work) * min(1.5, 6 / len(start)))
        rounds += 1
        failures = 0 if best.value > before * (1 + 1e-4) else failures + 1


def _restart(best: Best, annealer: Annealer, layout: Layout, work: float) -> None:
    """Perturb and climb, again and again. Annealing favours broad optima, and this finds the narrow ones."""
    job, effort = best.job, best.job.effort
    until, value = effort.work + work, job.score(layout)
    while effort.work < until and not effort.step():
        other = Layout(climb(job, Layout(annealer.kick(layout), layout.kinds), polish=True), layout.kinds)
        if (score := job.score(other)) > value * 0.99:
            layout, value = other, score
            if score > best.value * (1 + 1e-7):
                _refine(best, layout)


def _refine(best: Best, layout: Layout) -> None:
    """Move each sensor to its global best, then all together to their local best."""
    job = best.job
    value = job.score(layout)
    best.offer(layout.positions, value)
    if job.effort.stop():
        return
    if job.scenario.obstructed and not best.one_sided:
        return  # Without shadows its bounds stay loose, and with them it is slower than annealing.
    if value < best.value * 0.97 and job.scorer.expected and not job.scorer.discrete:
        return
    with job.effort.phase(0.6):
        layout = Layout(relocate(job, layout, min(max(job.effort.gap / 2, 1e-5), 1e-3)), layout.kinds)
    best.offer(layout.positions)
    if not job.scenario.obstructed and len(layout) <= _CLIMBABLE:
        best.offer(climb(job, layout, polish=True))
