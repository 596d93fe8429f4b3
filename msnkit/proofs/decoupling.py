"""The inequality that separates a network's sources from its receivers (B18 and B19).

For a power p, a pair with legs a and b has a hazard of at most C * (a * b)**-p. So a target's hazard from new pairs
is at most w**2 = C * U * V, where U sums a**-p over the sources and V sums b**-p over the receivers. The target's
reward lies under a line in w, and w is at most sqrt(C) * (r * U + V / r) / 2 for any r > 0. That is a sum with one
term for each sensor, so each sensor's best position can be sought on its own.

Each target has two multipliers. Any cap from 0 to 1, and any tilt, give a valid bound:

- its *cap*, which picks the line. The share 1 - cap of its weight is granted outright, and no sensor's
  term need be more than the rest.
- its *tilt*, log(r) / p, which lengthens the sources' reach and shortens the receivers'.
"""

import math

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import SAFETY, TINY
from msnkit.detection.laws.law import probability_of
from msnkit.detection.laws.radial import Radial
from msnkit.proofs.relaxations import Quotas, Tangents

#: The powers that may be tried. The steeper a model's fall, the higher the best one.
POWERS = (1.0, 1.5, 2.3, 2.7, 3.1, 3.5, 4.0, 4.5, 5.2, 6.5, 8.0, 12.0, 24.0, 40.0)
#: The logarithm of a leg's power is kept within this, so that it stays finite when a factor multiplies it.
LARGEST_LOG = 300.0
#: The products of legs at which C is measured. Between two of them, a hazard is at most its value at the first.
_PRODUCTS = np.append(0.0, np.geomspace(1e-3, 1e3, 30_000))
#: Under a sum, a pair's hazard counts up to this. The probability of e**-20 that this leaves out is granted outright.
_MOST_HAZARD = 20.0
#: Each target is granted this much hazard, so that C need not cover a model's faint tail.
_GRANTED_HAZARD = 1e-5
#: The values of w**2 at which a line may touch 1 - exp(-w**2): from just past where it would pass through the origin,
#: below which it would cut the curve, to where it is flat.
_TOUCHING = np.linspace(1.25644, 16.0, 600)


def power_law(law: Radial, power: float, most: float, least_remainder: float) -> tuple[float, float]:
    """Return C and a remainder, such that min(h(sqrt(z)), most) <= C * z**-power + remainder for every z (B18)."""
    hazard = np.minimum(law.curve(np.sqrt(_PRODUCTS) * (1 - SAFETY)), most)
    remainder = max(least_remainder, float(hazard[-1]))
    return float((_PRODUCTS[1:] ** power * (hazard[:-1] - remainder)).max(initial=TINY)), remainder


def line_above(intercepts: Floats) -> tuple[Floats, Floats, Floats]:
    """Return lines above 1 - exp(-w**2) with about these intercepts: the intercept, the slope, and the w of contact."""
    y = np.interp(intercepts, probability_of(_TOUCHING) - 2 * _TOUCHING * np.exp(-_TOUCHING), _TOUCHING)
    return probability_of(y) - 2 * y * np.exp(-y), 2 * np.sqrt(y) * np.exp(-y), np.sqrt(y)


@attrs.frozen(kw_only=True, eq=False)
class Terms:
    """The inequality for one choice of multipliers. Each array is (targets,).

    The objective is at most `constant`, plus for each sensor the weighted sum over targets of

        min(cap, direct * (the sensor's hazard with the deployed ones) + factor * (its leg)**-p),

    where the factor is `source` if it transmits, plus `receiver` if it receives.
    """

    constant: float
    cap: Floats
    direct: Floats
    source: Floats
    receiver: Floats
    #: For fitting only: the derivatives in the cap of `direct`, and of the logarithm of either factor.
    direct_slope: Floats
    log_factor_slope: Floats


class Decoupling:
    """The inequality for one question and one power."""

    def __init__(self, law: Radial, objective: Tangents | Quotas, pairs: int, looks: Floats, power: float) -> None:
        """`pairs` is the number of pairs among the new sensors, and `looks` (targets,) how many count for each."""
        is_sum = isinstance(objective, Tangents)
        most = _MOST_HAZARD if isinstance(objective, Tangents) else float(objective.needed.max())
        self._coefficient, remainder = power_law(law, power, most, _GRANTED_HAZARD / pairs)
        self._objective = objective.after(remainder * pairs * looks)
        self.power, self.weights = power, self._objective.weights
        self._granted = float(self._objective.won + is_sum * math.exp(-_MOST_HAZARD) * objective.weights.sum())

    def terms(self, cap: Floats, tilt: Floats) -> Terms:
        """Return the inequality for these multipliers. Under a sum, a cap is moved to one that has a line."""
        if isinstance(self._objective, Quotas):
            # The line from 1 - cap at w = 0 to 1 at the hazard that the target needs.
            contact, direct_slope = np.sqrt(self._objective.needed), 1 / self._objective.needed
            slope = cap / contact
        else:
            intercept, slope, contact = line_above(1 - cap)
            cap, direct_slope = 1 - intercept, np.ones_like(cap)
        factor, ratio = slope * math.sqrt(self._coefficient) / 2, np.exp(self.power * tilt)
        return Terms(
            constant=self._granted + float(self.weights @ (1 - cap)),
            cap=cap,
            direct=cap * direct_slope,  # Deployed partners can win only the share that is not granted (B19).
            source=factor * ratio,
            receiver=factor / ratio,
            direct_slope=direct_slope,
            log_factor_slope=1 / np.maximum(slope * contact, TINY),
        )
