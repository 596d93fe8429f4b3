"""Simple functions that lie above a probability or a hazard."""

from typing import Any

import numpy as np

from .models import Model
from .question import Floats
from .search import ROUNDING

#: The products of legs at which a power law is measured (B18).
_PRODUCTS = np.append(0, np.geomspace(1e-3, 1e3, 60_000))
#: A tangent of 1 - exp(-w**2) at these values of w**2 passes above the origin, and so lies above the whole curve.
_PAST_THE_BEND = np.linspace(1.25643120862618, 16, 600)
#: Under a sum, B18 counts a pair's hazard up to this.
MOST_HAZARD = 20.0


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
