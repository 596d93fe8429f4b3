"""Numbers and positions as a briefing gives them."""

import re

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.results.summary import brief_probability

#: The decimals of a probability, and so the least that is worth listing.
_DECIMALS = 3
LEAST = 10.0**-_DECIMALS
#: A thousandth of a minute is two metres or less.
MINUTE_DECIMALS = 3


def probabilities(values: Floats, level: float) -> list[str]:
    return [brief_probability(value, level, _DECIMALS) for value in values.tolist()]


def figure(value: float, digits: int = 4) -> str:
    """Return a number to so many digits, or whole with commas if it is large.

    >>> figure(0.123456), figure(76543.21), figure(1.5e-9)
    ('0.1235', '76,543', '1.5e-09')
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.{digits}g}"


def degrees_and_minutes(degrees: Floats, letters: str, decimals: int = MINUTE_DECIMALS) -> list[str]:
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
