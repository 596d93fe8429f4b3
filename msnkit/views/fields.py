"""The numbers behind a map's colours."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from contourpy import contour_generator

from msnkit.basics.arrays import Floats, chunks
from msnkit.basics.meter import WORK_PER_SECOND, Meter
from msnkit.basics.rounding import least_probability
from msnkit.detection.scorer import Scorer
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.placing.thinning import FINE, thinned
from msnkit.results.records import Evaluation, Result
from msnkit.run.run import Run
from msnkit.scenario import NO_SENSORS
from msnkit.views import canvas

#: With more target-partner pairs than this, a surface is drawn from tables.
_EXACT_PAIRS = 20_000
#: A surface gets as many pixels as take so many seconds, within these limits.
_SECONDS, _FEWEST_PIXELS, _MOST_PIXELS = 2.0, 900, 50_000
#: The pixels that are computed to learn their cost; and the most hazards at once,
#: though never for fewer pixels than that.
_SAMPLE, _MOST_HELD = 64, 1 << 22
#: A pixel of coverage is far cheaper, so it takes more to learn its cost, and a picture may have more.
_COVERAGE_SAMPLE, _SMOOTH_PIXELS = 256, 120_000
#: A close-up has a quarter of the main panel's area.
_CLOSE_UP_SHARE = 4


@attrs.frozen(eq=False)
class Field:
    """Values at the centres of the pixels that fill a window, from its lowest row up."""

    window: Floats
    values: Floats

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], window: Floats, pixels: int) -> "Field":
        points, shape = canvas.lattice(window, pixels)
        return cls(window, function(points).reshape(shape))

    def outline(self, level: float) -> list[Floats]:
        """The lines at which the values cross a level."""
        rows, columns = self.values.shape
        x, y = (
            np.linspace(self.window[axis], self.window[axis + 2], 2 * n + 1)[1::2]
            for axis, n in enumerate((columns, rows))
        )
        return contour(x, y, self.values, math.nextafter(least_probability(level), 0))


def contour(x: Floats, y: Floats, values: Floats, level: float) -> list[Floats]:
    return [np.asarray(line) for line in contour_generator(x, y, values, line_type="Separate").lines(level)]


def over(function: "Surface | Coverage", windows: list[Floats]) -> list[Field]:
    """A field for the main window, and coarser ones for its close-ups, which are drawn smaller."""
    shares = [1] + [_CLOSE_UP_SHARE] * (len(windows) - 1)
    counts = [max(function.pixels // share, _FEWEST_PIXELS) for share in shares]
    return [Field.of(function, window, count) for window, count in zip(windows, counts, strict=True)]


class Surface:
    """The objective as a function of where the one new sensor stands."""

    def __init__(self, result: Result, window: Floats) -> None:
        scenario = attrs.evolve(result.scenario, standoff=0.0, separation=0.0, sites=None, site_ids=None)
        if scenario.terrain is not None:  # Every pixel needs its own lines of sight to every target.
            scenario = thinned(Run.idle(scenario, result.model, result.objective).question, FINE).scenario
        tuned = len(scenario.points) * len(scenario.deployed) > _EXACT_PAIRS
        run = Run.idle(scenario, result.model, result.objective, tuned=tuned).about(result.added.kinds)
        scorer, space = run.question.scorer, run.question.space
        space.root = window - np.tile(space.plane.origin, 2)  # Tables reach as far as this.
        self._task = Task(run, result.added.kinds, scenario.deployed, reward_for(scorer, scorer.deployed_hazard))
        before = run.clock.work
        self(np.linspace(window[:2], window[2:], _SAMPLE))
        each = (run.clock.work - before) / _SAMPLE / WORK_PER_SECOND
        #: How many pixels can be computed in good time.
        self.pixels = int(np.clip(_SECONDS / each, _FEWEST_PIXELS, _MOST_PIXELS))

    def __call__(self, points: Floats) -> Floats:
        inward = self._task.space.plane.inward(points)[:, None]
        size = max(_MOST_HELD // len(self._task.scorer.detector.looks), _SAMPLE)
        return np.concatenate([self._task.estimate(inward[rows]) for rows in chunks(len(points), size)])


class Coverage:
    """The layout's probability of detecting a target, as a function of where that is."""

    def __init__(self, result: Evaluation, window: Floats) -> None:
        self._result, self._meter = result, Meter()
        self(np.linspace(window[:2], window[2:], _COVERAGE_SAMPLE))
        each = self._meter.work / _COVERAGE_SAMPLE / WORK_PER_SECOND
        #: How many pixels can be computed in good time.
        self.pixels = int(np.clip(_SECONDS / each, _FEWEST_PIXELS, _SMOOTH_PIXELS))

    def __call__(self, points: Floats) -> Floats:
        result = self._result
        added = result.added if isinstance(result, Result) else NO_SENSORS
        scorer = Scorer(result.scenario.watching(points), result.model, result.objective, self._meter)
        scorer = scorer.with_room_for(len(added))
        return scorer.probabilities(scorer.hazard_with(added))
