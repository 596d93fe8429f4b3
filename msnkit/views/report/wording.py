"""How a page rounds and writes numbers and positions. Rounded sensors must still score what the page says."""

import math
import re

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import least_probability
from msnkit.detection.area_scorer import scorer_of
from msnkit.detection.scorer import Scorer
from msnkit.results.exchange import own_targets
from msnkit.results.records import Result
from msnkit.results.summary import brief_probability
from msnkit.run.question import Question
from msnkit.run.run import DEFAULT_GAP
from msnkit.scenario import Layout, Scenario

#: The decimals of a probability, and so the least that is worth listing.
_DECIMALS = 3
LEAST = 10.0**-_DECIMALS
#: The significant digits of a value or a bound, in a table or on the workbench.
DIGITS = 4
#: A thousandth of a minute is two metres or less.
_MINUTE_DECIMALS = 3
#: Positions that were given are shown to this share of the range of the day, or in degrees to about 10 cm.
FINEST, DEGREE_DECIMALS = 1e-5, 6
#: Past this many decimals of a minute, a double has no more to give.
_MOST_DECIMALS = 12
#: The steps to the round positions about the nearest. Two each way reach out of all but a sharp corner.
_NEIGHBOURS = np.mgrid[-2:3, -2:3].reshape(2, -1).T


def probabilities(values: Floats, level: float) -> list[str]:
    return [brief_probability(value, level, _DECIMALS) for value in values.tolist()]


def figure(value: float, digits: int = DIGITS) -> str:
    """Return a number to so many digits, or whole with commas if it is large.

    >>> figure(0.123456), figure(76543.21), figure(1.5e-9)
    ('0.1235', '76,543', '1.5e-09')
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.{digits}g}"


def degrees_and_minutes(degrees: Floats, letters: str, decimals: int = _MINUTE_DECIMALS) -> list[str]:
    """Return angles as a chart writes them. `letters` are for positive and negative values.

    >>> degrees_and_minutes(np.array([3.2125, -0.9999999, -1e-9]), "EW")
    ['003\u00b012.750\u2032E', '001\u00b000.000\u2032W', '000\u00b000.000\u2032E']
    """
    counts = np.rint(degrees * 60 * 10**decimals).astype(np.int64)
    whole, parts = np.divmod(np.abs(counts), 60 * 10**decimals)
    width = 3 if letters == "EW" else 2
    return [
        f"{one:0{width}d}\u00b0{part / 10**decimals:0{decimals + 3}.{decimals}f}\u2032{letters[negative]}"
        for one, part, negative in zip(whole.tolist(), parts.tolist(), (counts < 0).tolist(), strict=True)
    ]


def rounded(text: str) -> str:
    """Return the text with no long run of decimals.

    >>> rounded("rho0=1851.9999999999998m,b=0.25")
    'rho0=1852m,b=0.25'
    """
    return re.sub(r"(?<![\w.])\d+\.\d{7,}(e[-+]?\d+)?", lambda number: f"{float(number[0]):.6g}", text)


@attrs.frozen(eq=False)
class InMinutes:
    """The new sensors as their degrees and minutes give them."""

    coordinates: Floats
    decimals: int
    value: float
    #: Whether they keep to every limit. A site is seldom at a round number of minutes.
    legal: bool


def decimals(scenario: Scenario) -> int:
    if scenario.frame.geographic:
        return DEGREE_DECIMALS
    return math.ceil(-math.log10(FINEST * (scenario.scale or float(np.abs(scenario.targets).max()) or 1.0)))


def _scorer_for(result: Result) -> Scorer:
    return scorer_of(result.scenario, result.model, result.objective).with_room_for(len(result.added))


def _scored(scorer: Scorer, result: Result, coordinates: Floats) -> tuple[float, bool]:
    """Return the value with the new sensors there, and whether they protect the same targets."""
    added = Layout(result.scenario.frame.to_plane(coordinates), result.added.kinds)
    hazard = scorer.hazard_with(added)
    alike = (scorer.probabilities(hazard) >= least_probability(result.level)) == result.protected
    return scorer.value_of(added, hazard), bool(alike[own_targets(result.scenario)].all())


def short_enough(result: Result) -> Floats:
    """Return the new sensors' coordinates (n, 2), rounded only so far that the page's figures still hold for them."""
    scorer = _scorer_for(result)
    for more in (2, 4, 6):
        short = result.printed.round(decimals(result.scenario) + more)
        if (short == result.printed).all():
            break
        value, protects_alike = _scored(scorer, result, short)
        if protects_alike and figure(value, 6) == figure(result.value, 6):
            return short
    return result.printed


def in_minutes(result: Result) -> InMinutes | None:
    """Round the new sensors to the fewest decimals of a minute that do no harm. Return None if that cannot be done."""
    if not (result.scenario.frame.geographic and len(result.added)):
        return None
    scorer = _scorer_for(result)
    question = Question.of(scorer, result.added.kinds)
    for count in range(_MINUTE_DECIMALS, _MOST_DECIMALS + 1):
        rounded = _rounded_within_limits(question, result.printed, 60 * 10**count)
        value, protects_alike = _scored(scorer, result, rounded)
        # A sensor that is rounded past a limit could score more than any that keeps to it.
        if protects_alike and abs(value - result.value) <= DEFAULT_GAP * result.value and value <= result.upper_bound:
            legal = question.legal(result.scenario.frame.to_plane(rounded)[None])
            return InMinutes(rounded, count, value, bool(legal[0]))
    return None


def _rounded_within_limits(question: Question, degrees: Floats, steps: int) -> Floats:
    """Round each position to the nearest legal multiple of 1 / `steps`, or the nearest if none close by is legal."""
    exact, frame = degrees[:, None] * steps, question.scenario.frame
    near = np.rint(exact) + _NEIGHBOURS
    near = np.take_along_axis(near, np.linalg.norm(near - exact, axis=2).argsort(axis=1)[..., None], axis=1) / steps
    flat = near.reshape(-1, 2)
    legal = frame.holds(flat)
    legal[legal] = question.space.legal(frame.to_plane(flat[legal]))
    return np.asarray(near[np.arange(len(near)), legal.reshape(near.shape[:2]).argmax(axis=1)])
