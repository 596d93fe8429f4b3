"""The best layout in the user's coordinates, with no more decimals than it needs."""

import math

import numpy as np

from msnkit.basics.arrays import Floats, distances
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.basics.rounding import SAFETY
from msnkit.run.question import Question
from msnkit.run.records import Printed
from msnkit.run.run import DEFAULT_GAP, Run

#: The coarsest rounding tried, as a share of the range of the day.
_COARSEST = 1e-4
#: What rounding may cost, as a share of the gap: next to nothing, or a little where it cannot be had for less.
_FREE_LOSS, _FORCED_LOSS = 1e-6, 1e-2
#: An area's value moves by about this share with the points at which it is measured, so such a loss is no true one.
_MEASURING = 1e-3
#: When one scoring takes more seconds than this there is time for one try, two decimals finer than the coarsest.
_SLOW = 0.03
#: Against a limit the nearest round point may be illegal, so its neighbours are tried too.
_NEIGHBOURS = [(a, b) for a in (0, -1, 1) for b in (0, -1, 1)]


def scored(question: Question, coordinates: Floats) -> Printed:
    positions = question.scenario.frame.to_plane(coordinates)
    hazard = question.hazards(positions[None])[0]
    return Printed(coordinates, hazard, question.scorer.value_of(question.layout(positions), hazard))


def print_best(run: Run) -> Printed:
    """Round the best layout, and from now on print none that is worse."""
    best = run.best
    assert best.positions is not None
    if best.printed is None or best.value > best.printed.value:
        printed = _shortened(run, best.positions)
        if best.printed is None or printed.value > best.printed.value:
            best.printed = printed
    best.positions = run.question.scenario.frame.to_plane(best.printed.coordinates)
    best.value = best.assured = best.printed.value
    return best.printed


def _shortened(run: Run, positions: Floats) -> Printed:
    question, frame, space = run.question, run.question.scenario.frame, run.question.space
    full = frame.to_user(positions).copy()
    stray = ~space.legal(frame.to_plane(full))
    if stray.any():  # Projecting back and forth crossed a limit.
        full[stray] = frame.to_user(space.repair(frame.to_plane(full[stray])))

    if space.sites is not None:
        return scored(question, full)

    slow = question.scenario.is_continuous or question.scorer.scoring_work(question.kinds) > _SLOW * WORK_PER_SECOND
    least = _least_printed(run, forced=slow or space.region is not None)
    coarsest = math.ceil(-math.log10(_COARSEST * question.scenario.scale / frame.unit))
    finest = coarsest + round(math.log10(_COARSEST / SAFETY)) + 1  # One decimal past what a bound can tell apart.
    for decimals in [coarsest + 2] if slow else range(coarsest, finest + 1):
        short = _rounded(question, positions, full, decimals)
        if short is not None and (printed := scored(question, short)).value >= least:
            return printed
    return scored(question, full)


def _least_printed(run: Run, *, forced: bool) -> float:
    """Return the least that the best layout may score once rounded. A gap wider than usual allows no more loss."""
    value, gap = run.best.value, run.rules.gap
    least = value * (1 - (_FORCED_LOSS if forced else _FREE_LOSS) * min(gap, DEFAULT_GAP))
    if run.question.scenario.is_continuous:
        least = value * (1 - _MEASURING)
    # Rounding must not undo a gap or a goal that was reached.
    for reached in (run.bound.value * (1 - gap * (1 - _FREE_LOSS)), run.goal.required or 0.0):
        if least < reached <= value:
            least = reached
    return least


def _rounded(question: Question, positions: Floats, full: Floats, decimals: int) -> Floats | None:
    """Return each sensor at the nearest legal point with so many decimals; one on a target stays on it."""
    frame, space, step = question.scenario.frame, question.space, 10.0**-decimals
    offsets = _NEIGHBOURS[:1] if space.region is None else _NEIGHBOURS
    short = full.copy()
    for i in np.flatnonzero(~space.plane.on_target(positions)).tolist():
        x, y = full[i].tolist()
        options = np.array([(round(x + a * step, decimals), round(y + b * step, decimals)) for a, b in offsets])
        options = options[frame.holds(options)]
        options = options[space.legal(frame.to_plane(options))]
        if question.spacing.binds:
            others = question.layout(frame.to_plane(short)).without(i)
            options = options[question.spacing.clear(frame.to_plane(options), int(question.kinds[i]), others)]
        if not len(options):
            return None
        short[i] = options[distances(full[i], options).argmin()] + 0.0  # Adding 0 turns -0.0 into 0.0.
    return short
