"""Simple functions above a probability or a hazard (B18), and the bound that uses one of them everywhere (B26, B27)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .models import Model
from .question import LARGEST, ROUNDING, Floats, Ints, Question, number

#: The products of legs at which a power law is measured (B18).
_PRODUCTS = np.append(0, np.geomspace(1e-3, 1e3, 60_000))
#: A tangent of 1 - exp(-w**2) at these values of w**2 passes above the origin, and so lies above the whole curve.
_PAST_THE_BEND = np.linspace(1.25643120862618, 16, 600)
#: Gives a sensor's term at some distances. It never rises, and is at most 1.
Term = Callable[[Floats], Floats]
#: B18 grants each pair this share of the hazard needed: next to nothing, even over a vast sea.
_FAINT = 1e-15
#: Under a sum a pair's hazard counts up to this. The probability that it leaves out is as faint.
_MOST_HAZARD = 36.0
#: So many rings span these shares of a disc's radius. Each counts at its inner edge, and errs by under 2 in 10,000.
_RINGS = np.append(0, np.geomspace(1e-8, 1, 200_000))
#: More pixels than this take too much memory; and the second share of all worth covers a convolution's rounding.
_MOST_PIXELS, _FFT_ERROR = 2e7, 1e-10


def hazard_needed(probability: Any) -> Any:
    """Return the hazard that gives a probability, rounded down."""
    return -np.log1p(-np.nextafter(probability - ROUNDING * np.minimum(probability, 1 - probability), 0))


def intercept(hazard: Floats, power: int = 1) -> Floats:
    """Return where the tangent of 1 - exp(-w**power) meets w = 0, if it touches where w**power is `hazard`."""
    return -np.expm1(-hazard) - power * hazard * np.exp(-hazard)


def line_above(grants: Any) -> tuple[Any, Any, Any]:
    """Return tangents above 1 - exp(-w**2) with about these intercepts: the intercept, slope and w of contact."""
    touching = np.interp(grants, intercept(_PAST_THE_BEND, 2), _PAST_THE_BEND)
    return intercept(touching, 2), 2 * np.sqrt(touching) * np.exp(-touching), np.sqrt(touching)


def power_law(model: Model, power: float, most: float, least_remainder: float) -> tuple[float, float]:
    """Return C and a remainder. A hazard, up to `most`, is at most the remainder plus C * (product of legs)**-power."""
    curve = np.minimum(model.curve(np.sqrt(_PRODUCTS) * (1 - ROUNDING)), most)
    remainder = max(least_remainder, curve[-1])
    return (_PRODUCTS[1:] ** power * (curve[:-1] - remainder)).max(initial=1e-200), remainder


def uniform(
    question: Question, model: Model, counts: Ints, p: Any, proof: Any, worth: float, most: Callable[[Term], float]
) -> float:
    """Return the most of some `worth` that reaches the probability `p`; or, with none, that is expected.

    `most` bounds the sum of worth times a term, wherever its sensor stands. Deployed sensors count as if free.
    """
    kinds = np.append(question.deployed_kinds, np.arange(len(counts)).repeat(counts))
    ranges = question.ranges[np.ix_(kinds, kinds)] * np.append(question.own, np.ones(counts.sum()))
    if not ranges.any():
        return 0.0
    unit = model.unit(np.outer(np.unique(ranges[ranges > 0]), np.unique(question.factors))).max() * model.cap
    power, tilt = number("the power", proof["power"], 0.1, 100), number("the tilt", proof["tilt"], -10, 10)
    sources, receivers = int(question.sends[kinds].sum()), int(question.hears[kinds].sum())
    need = p and hazard_needed(p)
    if model.step:  # Any hazard at all is a detection.
        need = 1.0
    coefficient, remainder = power_law(model, power, need or _MOST_HAZARD, _FAINT * min(need or 1, 1))
    faint = remainder * sources * receivers * question.pings.max()
    if need is not None and not faint < need:
        return worth
    grant, slope, contact = line_above(number("the grant", proof["grant"], 0, 1))
    log_factor, granted = np.log(coefficient) / 2, worth * (grant + faint + np.exp(-_MOST_HAZARD))
    if need:
        log_factor, granted = log_factor - np.log(need - faint) / 2, 0.0

    def term(tilt: float, distance: Floats) -> Any:
        leg = model.root(distance * (1 - ROUNDING), distance + LARGEST) ** 2 / unit  # The least from there on.
        x = np.exp(np.fmin(log_factor + power * (tilt - np.log(leg)), 600))  # By then a term is at its most.
        if need:
            return np.where(x <= 1, x / 2, 1 - 1 / (2 * x))
        return np.where(x <= contact, slope / 2 * x, 1 - grant - slope / 2 / x * (1 + np.log(2 * x / slope)))

    earned = sources * most(partial(term, tilt)) + receivers * most(partial(term, -tilt))
    return float(granted + earned) * (1 + ROUNDING)


def most_on_disc(areas: Floats, densities: Floats, term: Term) -> float:
    """No polygons crowd closer than a disc with the densest innermost. They come in that order, and are apart."""
    inside, worth = np.append(0, areas.cumsum()), np.append(0, (areas * densities).cumsum())
    in_rings = np.diff(np.interp(_RINGS**2 * inside[-1], inside, worth))
    return float(term(_RINGS[:-1] * np.sqrt(inside[-1] / np.pi)) @ in_rings)


def most_on_pixels(points: Floats, shares: Floats, side: float, term: Term) -> float:
    """A sensor outside the pixels does no better than on their rim, and a term counts at the gap between two pixels."""
    while (np.ptp(points, axis=0) / side + 1).prod() > _MOST_PIXELS:
        side *= 2
    places = ((points - points.min(axis=0)) // side).astype(np.intp)
    image = np.zeros(places.max(axis=0) + 1)
    np.add.at(image, tuple(places.T), shares)
    # The convolution is circular, so it has twice the room, in a length that is quick to transform.
    shape = [-(-2 * size // (step := 1 << max(size.bit_length() - 4, 0))) * step for size in image.shape]
    gaps = [np.maximum(np.arange(size // 2 + 1) - 1, 0) * side for size in shape]
    mirrored = [np.minimum(np.arange(size), size - np.arange(size)) for size in shape]
    spectrum = np.fft.rfft2(term(np.hypot(gaps[0][:, None], gaps[1]))[np.ix_(*mirrored)]).real.copy()
    earned = np.fft.irfft2(np.fft.rfft2(image, shape, (0, 1)) * spectrum, shape, (0, 1))
    return float(earned.max() + _FFT_ERROR * shares.sum())
