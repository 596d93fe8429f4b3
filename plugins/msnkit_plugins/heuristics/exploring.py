"""A multi-start search for layouts: each round anneals, relocates the sensors one by one, and climbs."""

from msnkit import Floats, Problem
from msnkit_plugins.heuristics.annealing import HOT, STEPS, Annealer
from msnkit_plugins.heuristics.climbing import MOST_FOR_SLSQP, climb, win_near_misses
from msnkit_plugins.heuristics.regrouping import can_regroup, regroup

#: Steps of annealing for each sensor where detection jumps, as no climb follows to finish the job.
_STEPS_WITH_JUMPS = 400
#: A first temperature at which the incumbent keeps its shape.
_WARM = 0.012
#: Rounds take turns to start from regrouping, from the incumbent, and from a random layout.
_STARTS = ("regrouping", "incumbent", "random")
#: Where regrouping is quick, a round repeats it for so many seconds' worth of work.
_REGROUPING_WORK = 0.8
#: So many quick starts usually include a good shape.
_SKETCHES = 10
#: Up to so many sensors, iterated climbs get as much work as their round. With more they are slow, and get less.
_FEW_SENSORS = 6
#: Annealing may use this share of the effort left. Its layout is nearly finished, so the rest is enough to refine it.
_ANNEALING = 0.9
#: Any other stage that could use all the effort left gets this share, so that the next stage has some.
_ONE_STAGE = 0.6
#: A relative gain that is too small to matter at the default gap. A move or a round that gains less has failed.
_SMALL_GAIN = 2e-4


def explore(problem: Problem, patience: float) -> None:
    """Run rounds until the effort is used, or until `patience` rounds in a row do not improve the incumbent."""
    if problem.best is not None and problem.done:
        return
    annealer = Annealer(problem)
    if problem.best is None:
        problem.score(annealer.random_layout())
    rounds = failures = 0
    if not (problem.smooth or problem.one_sided) and _sketch(problem, annealer):
        rounds = _STARTS.index("incumbent")
    if problem.rugged:  # Only about one start in three reaches the best optimum.
        patience *= 3
    while failures < patience and not problem.done:
        before, work = problem.value, problem.work
        with problem.share(1.0 if rounds else _ONE_STAGE):  # One round alone may end in a poor basin.
            layout = _round(problem, annealer, _STARTS[rounds % len(_STARTS)])
        if _can_climb(problem):
            part = min(1.0, _FEW_SENSORS / len(layout))
            _iterated_climbs(problem, annealer, layout, part * (problem.work - work))
        rounds += 1
        failures = 0 if problem.value > before * (1 + _SMALL_GAIN) else failures + 1


def _sketch(problem: Problem, annealer: Annealer) -> bool:
    """Make many quick starts on a few of some dense targets, and return whether the targets were dense enough.

    Among coasts a network cannot leave its bay one sensor at a time, so the start decides much.
    """
    layout = annealer.random_layout()
    few, usual = (len(problem.trial(layout, rough=True, sketch=sketch).hazard()) for sketch in (True, False))
    if few >= usual:
        return False
    with problem.share(_ONE_STAGE):
        for left in range(_SKETCHES, 0, -1):
            if problem.done:
                break
            with problem.share(1 / left):
                layout = annealer.cool(annealer.random_layout(), STEPS * len(layout), HOT, sketch=True)
            problem.score(layout)
    return True


def _round(problem: Problem, annealer: Annealer, start: str) -> Floats:
    """Run one round, and return its layout."""
    steps = len(problem.roles) * (STEPS if problem.smooth else _STEPS_WITH_JUMPS)
    if start == "regrouping" and can_regroup(problem):
        return _best_regrouping(problem, annealer)
    with problem.share(_ANNEALING):
        if start == "incumbent" and problem.best is not None and not (problem.rugged and can_regroup(problem)):
            layout = annealer.cool(problem.best, steps, _WARM)
        else:
            layout = annealer.cool(annealer.random_layout(), steps, HOT)
    refine(problem, layout)
    return layout


def _best_regrouping(problem: Problem, annealer: Annealer) -> Floats:
    """Return the best of several regroupings, since near-equal optima differ only after a local search."""
    until, found = problem.work + _REGROUPING_WORK, list[Floats]()
    while not found or (problem.work < until and not problem.done):
        with problem.share(_ONE_STAGE):
            layout = regroup(problem, annealer.random_layout())
        found.append(_local_search(problem, layout))
    return found[int(problem.score(found).argmax())]


def _iterated_climbs(problem: Problem, annealer: Annealer, layout: Floats, work: float) -> None:
    """Perturb and climb until `work` is done. Annealing favours broad optima, and this finds the narrow ones."""
    until, value = problem.work + work, problem.score(layout)
    while problem.work < until and not problem.done:
        other = _climb(problem, annealer.perturb(layout))
        if (other_value := problem.score(other)) >= value:
            layout, value = other, other_value


def refine(problem: Problem, layout: Floats) -> None:
    """Score a layout, and improve it by local search where that is likely to repay the effort."""
    problem.score(layout)
    # Where detection jumps, a move among new partners is searched with loose bounds, and annealing does better.
    if not problem.done and (problem.smooth or problem.one_sided):
        _local_search(problem, layout)


def _local_search(problem: Problem, layout: Floats) -> Floats:
    """Return a layout after moving each sensor to its global best, and then all together to a local best."""
    problem.score(layout)
    with problem.share(_ONE_STAGE):
        layout = _relocate(problem, layout)
    problem.score(layout)
    return _climb(problem, layout) if _can_climb(problem) else layout


def _can_climb(problem: Problem) -> bool:
    return problem.smooth and not problem.rugged and problem.sites is None and len(problem.roles) <= MOST_FOR_SLSQP


def _climb(problem: Problem, layout: Floats) -> Floats:
    layout = climb(problem, layout, polish=True)
    problem.score(layout)
    if problem.step:
        win_near_misses(problem, layout)
    return layout


def _relocate(problem: Problem, layout: Floats) -> Floats:
    """Return a layout after moving one sensor at a time to its global best, until none gains."""
    layout, settled, sensor = layout.copy(), 0, 0
    while settled < len(layout) and not problem.done:
        with problem.share(1 / (len(layout) - settled + 1)):
            layout[sensor], gain = problem.best_move(layout, sensor, 2 * _SMALL_GAIN)
        settled = 1 if gain > _SMALL_GAIN else settled + 1
        sensor = (sensor + 1) % len(layout)
    return layout
