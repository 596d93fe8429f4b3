"""The bound with the same multipliers everywhere (B26), and the most that one sensor earns under it (B27)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .envelopes import line_above, power_law
from .models import Model
from .question import LARGEST, Floats, Ints, Question, number
from .search import ROUNDING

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
    roles = int(question.sends[kinds].sum()), int(question.hears[kinds].sum())
    need = 1.0 if model.step else p and -np.log1p(-np.nextafter(p - ROUNDING * min(p, 1 - p), 0))
    coefficient, remainder = power_law(model, power, need or _MOST_HAZARD, _FAINT * min(need or 1, 1))
    faint = remainder * roles[0] * roles[1] * question.pings.max()
    if need is not None and not faint < need:
        return worth
    grant, slope, contact = line_above(number("the grant", proof["grant"], 0, 1))
    log_factor = (np.log(coefficient) - (np.log(need - faint) if need else 0)) / 2

    def term_of(way: int) -> Term:
        def term(distance: Floats) -> Any:
            leg = model.root(distance * (1 - ROUNDING), distance + LARGEST) ** 2 / unit  # The least from there on.
            x = np.exp(np.fmin(log_factor + power * (way * tilt - np.log(leg)), 600))  # By then a term is at its most.
            if need:
                return np.where(x <= 1, x / 2, 1 - 1 / (2 * x))
            return np.where(x <= contact, slope / 2 * x, 1 - grant - slope / 2 / x * (1 + np.log(2 * x / slope)))

        return term

    granted = 0.0 if need else worth * (grant + faint + np.exp(-_MOST_HAZARD))
    return float(granted + roles[0] * most(term_of(1)) + roles[1] * most(term_of(-1))) * (1 + ROUNDING)


def most_on_disc(areas: Floats, densities: Floats, term: Term) -> float:
    """No polygons crowd closer than a disc with the densest innermost. They come in that order, and are apart."""
    inside, worth = np.append(0, areas.cumsum()), np.append(0, (areas * densities).cumsum())
    return float(
        term(_RINGS[:-1] * np.sqrt(inside[-1] / np.pi)) @ np.diff(np.interp(_RINGS**2 * inside[-1], inside, worth))
    )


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
