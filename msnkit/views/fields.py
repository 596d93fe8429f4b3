"""The numbers behind a map's colours."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from contourpy import contour_generator

from msnkit.basics.arrays import MOST_HELD, Floats, chunks
from msnkit.basics.meter import WORK_PER_SECOND, Meter
from msnkit.basics.rounding import least_probability
from msnkit.detection.places import field_of
from msnkit.detection.scorer import Scorer
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.placing.thinning import FINE, thinned
from msnkit.results.records import Evaluation, Result
from msnkit.run.run import Run
from msnkit.scenario import NO_SENSORS

#: With more target-partner pairs than this, a surface is drawn from tables.
_EXACT_PAIRS = 20_000
#: A surface gets as many pixels as take so many seconds, within these limits.
_SECONDS, _FEWEST_PIXELS, _MOST_PIXELS = 2.0, 900, 50_000
#: A pixel of coverage is far cheaper, so a picture of that may have more.
_SMOOTH_PIXELS = 120_000
#: The pixels that are computed to learn their cost.
_SAMPLE = 256
#: A close-up has a quarter of the main panel's area.
_CLOSE_UP_SHARE = 4
#: A field's losses cannot be tabled by range. So many targets give the value to about 0.003, in a second or two.
_IN_A_FIELD = attrs.evolve(FINE, fewest=1500)


@attrs.frozen(eq=False)
class Field:
    """Values at the centres of the pixels that fill a window, from its lowest row up."""

    window: Floats
    values: Floats

    def outline(self, level: float) -> list[Floats]:
        """Return the contours (n, 2) at which the values cross a level."""
        x, y = _pixel_centres(self.window, *self.values.shape)
        return contour(x, y, self.values, math.nextafter(least_probability(level), 0))


def contour(x: Floats, y: Floats, values: Floats, level: float) -> list[Floats]:
    return [np.asarray(line) for line in contour_generator(x, y, values, line_type="Separate").lines(level)]


def _pixel_centres(window: Floats, rows: int, columns: int) -> tuple[Floats, Floats]:
    left, bottom, right, top = window
    return np.linspace(left, right, 2 * columns + 1)[1::2], np.linspace(bottom, top, 2 * rows + 1)[1::2]


def objective(result: Result, windows: list[Floats]) -> list[Field]:
    """Return, for each window, the objective as a function of where the one new sensor stands."""
    scenario = attrs.evolve(result.scenario, standoff=0.0, separation=0.0, sites=None, site_ids=None)
    grain = _IN_A_FIELD if field_of(result.model) else FINE
    if scenario.terrain is not None or grain is _IN_A_FIELD:  # Every pixel needs its own path to every target.
        scenario = thinned(Run.idle(scenario, result.model, result.objective).question, grain).scenario
    tuned = len(scenario.points) * len(scenario.deployed) > _EXACT_PAIRS
    run = Run.idle(scenario, result.model, result.objective, tuned=tuned).about(result.added.kinds)
    scorer, space = run.question.scorer, run.question.space
    space.root = windows[0] - np.tile(space.plane.origin, 2)  # Tables reach as far as this.
    task = Task(run, result.added.kinds, scenario.deployed, reward_for(scorer, scorer.deployed_hazard))
    batch = MOST_HELD // len(scorer.detector.looks)

    def values(points: Floats) -> Floats:
        layouts = space.plane.inward(points)[:, None]
        return np.concatenate([task.estimate(layouts[rows]) for rows in chunks(len(points), batch)])

    return _fields(values, run.clock, windows, _MOST_PIXELS, _SECONDS)


def coverage(result: Evaluation, windows: list[Floats], seconds: float = _SECONDS) -> list[Field]:
    """Return, for each window, the layout's probability of detecting a target as a function of where that is."""
    meter, added = Meter(), result.added if isinstance(result, Result) else NO_SENSORS

    def probabilities(points: Floats) -> Floats:
        scorer = Scorer(result.scenario.watching(points), result.model, result.objective, meter)
        scorer = scorer.with_room_for(len(added))
        return scorer.probabilities(scorer.hazard_with(added))

    return _fields(probabilities, meter, windows, _SMOOTH_PIXELS, seconds)


def _fields(
    function: Callable[[Floats], Floats], meter: Meter, windows: list[Floats], most: int, seconds: float
) -> list[Field]:
    """Evaluate a function of points (n, 2) on as many square pixels as `meter` finds it can afford, up to `most`."""
    before = meter.work
    function(np.linspace(windows[0][:2], windows[0][2:], _SAMPLE))
    affordable = int(min(seconds * WORK_PER_SECOND * _SAMPLE / max(meter.work - before, 1), most))
    fields = []
    for place, window in enumerate(windows):
        pixels = max(affordable // (_CLOSE_UP_SHARE if place else 1), _FEWEST_PIXELS)
        size = window[2:] - window[:2]
        columns, rows = np.maximum(np.round(size * math.sqrt(pixels / size.prod())), 2).astype(int)
        points = np.stack(np.meshgrid(*_pixel_centres(window, rows, columns)), axis=-1).reshape(-1, 2)
        fields.append(Field(window, function(points).reshape(rows, columns)))
    return fields
