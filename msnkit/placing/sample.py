"""A run about some points of an area, which any method can work on."""

import math

import attrs
import numpy as np
import shapely

from msnkit.basics import cost
from msnkit.basics.ground import Samples
from msnkit.basics.meter import WORK_PER_SECOND
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.survey import MANY_PAIRS
from msnkit.geometry.plane import Plane
from msnkit.geometry.space import Space
from msnkit.run.question import Question
from msnkit.run.run import Run

#: The spacing of the points, in ranges of the day. On a coarser lattice, a layout is fitted to the points themselves.
_SIDE = 0.15
#: There are from so few to so many of them, beyond which a method takes too few steps.
_FEWEST, _MOST = 1500, 12_000
#: The ground that one sensor can serve, in squared ranges of the day. The best networks cover about a third of it.
SERVED = 12.0
#: The sample's best layout is measured on the area after so many seconds, and again whenever they have doubled.
_FIRST_REPORT = 0.5
#: When the time is up, an area is still to be scored at about so many points: for the last layout, its printed
#: positions, and its fragility.
_LAST_POINTS = 200_000


def sample_of(run: Run) -> Run:
    """Return the run on a sample of an area, which carries on from any earlier turn and reports to the area's run."""
    if sample_of not in run.memo:
        scorer, rules, space = run.question.scorer, run.rules, run.question.space
        assert isinstance(scorer, AreaScorer)
        points = scorer.stand_in(_samples(run.question, scorer)).scorer
        # The area's own limits, since a stand-off is from all of it.
        space = Space(points.scenario, Plane(points.detector.looks.points, rotate=False), space.region, space.margin)
        question = Question(points, space, run.question.kinds).about(run.question.kinds)
        began, due = run.clock.spent, _FIRST_REPORT

        def report(_: object) -> None:
            nonlocal due
            if run.clock.spent - began > due:
                take_over(run, run.memo[sample_of])
                due = 2 * (run.clock.spent - began)
            run.step()

        run.memo[sample_of] = Run(question, attrs.evolve(rules, callback=report), run.clock)
    sample: Run = run.memo[sample_of]
    return sample


def _samples(question: Question, scorer: AreaScorer) -> Samples:
    ground, scale = scorer.ground, question.scenario.scale
    side = float(np.clip(_SIDE * scale, ground.side_for(_MOST), ground.side_for(_FEWEST)))
    if scorer.objective.worst_case:
        return ground.sampled(side) + ground.outline(side)
    if side <= 2 * _SIDE * scale or scorer.shares is None:
        return ground.sampled(side)
    # The area is too large to sample finely. Too few sensors for it crowd together, so a part of it will do: that
    # round the deployed ones, and round the spot that is worth most.
    density = scorer.shares / ground.sizes
    richest = ground.shapes[np.lexsort((ground.sizes, density))[-1]]
    spot = shapely.get_coordinates(richest.point_on_surface())
    spots = shapely.MultiPoint(np.vstack([question.space.repair(spot), question.scenario.deployed.positions]))
    near = spots.buffer(scale * math.sqrt(SERVED * len(question.kinds) / math.pi), quad_segs=4)
    side = max(_SIDE * scale, math.sqrt(near.area / _MOST))
    return found if len(found := ground.sampled(side, near=near)) else ground.landmarks


def take_over(run: Run, other: Run) -> None:
    """Offer a run the best layout of another that asks the same about other points."""
    positions = other.best.positions
    if positions is not None and not np.array_equal(positions, run.best.positions):  # type: ignore[arg-type]
        with run.clock.excused():
            run.offer(positions)


def time_to_finish(run: Run) -> float:
    """Return about the effort that an area's result takes once the search is over."""
    question = run.question
    work_of_one = question.scorer.pair_work(question.kinds) / len(question.scenario.targets)
    return _LAST_POINTS * min(work_of_one, cost.ARITHMETIC * MANY_PAIRS) / WORK_PER_SECOND
