"""The frequency, depths and bottom of a field, as users write them."""

import re
from collections.abc import Iterable

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, unknown
from msnkit.files.coordinates import units
from msnkit.files.settings.values import numbers_in

#: Speed in m/s, density in g/cm³ and attenuation in dB a wavelength, from table 1.3 of Jensen, Kuperman, Porter and
#: Schmidt, Computational Ocean Acoustics. Its rocks are left out, since they carry shear waves.
SEDIMENTS = {
    "clay": (1500.0, 1.5, 0.2),
    "silt": (1575.0, 1.7, 1.0),
    "sand": (1650.0, 1.9, 0.8),
    "gravel": (1800.0, 2.0, 0.6),
    "moraine": (1950.0, 2.1, 0.4),
}


def within(name: str, number: float, least: float, most: float, unit: str) -> float:
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,} {unit}, not {number:g} {unit}.")
    return number


def hertz(frequency: str | float) -> float:
    match = re.fullmatch(r"(?i)\s*(-?\d*\.?\d+(?:e\d)?)\s*(k?)(?:hz)?\s*", str(frequency))
    if match is None:
        raise InputError(f"Cannot read `frequency` {frequency!r}. Write it like 800, 800Hz or 3.5kHz.")
    return within("`frequency`", float(match[1]) * (1000 if match[2] else 1), 10, 100_000, "Hz")


def depths(name: str, given: str | float | Iterable[str | float]) -> Floats:
    """Return distinct depths in metres, in ascending order."""
    items = re.split(r"[,;]", given) if isinstance(given, str) else np.ravel(np.array(given, dtype=object))
    written = [units.split(name, item) for item in items]
    stated = {unit for _, unit in written}
    if not written or ("" in stated and stated - {"", "m"}):
        raise InputError(f"Give each depth in {name} its unit, as in 50ft,200ft.")
    return np.unique([within(name, size * units.METRES[unit or "m"], 0.1, 11_000, "m") for size, unit in written])


def sediment(bottom: str | Iterable[float]) -> tuple[float, float, float]:
    if isinstance(bottom, str) and not re.search(r"\d", bottom):
        if bottom.lower() not in SEDIMENTS:
            raise InputError(f"{unknown('`bottom`', bottom, SEDIMENTS)} Or give its figures, as in 1650,1.9,0.8.")
        return SEDIMENTS[bottom.lower()]
    figures = numbers_in("`bottom`", bottom)
    if len(figures) != 3:
        raise InputError("`bottom` takes a name; or speed, density and attenuation, as in 1650,1.9,0.8.")
    return (
        within("The speed in `bottom`", figures[0], 1000, 7000, "m/s"),
        within("The density in `bottom`", figures[1], 1, 10, "g/cm³"),
        within("The attenuation in `bottom`", figures[2], 0, 20, "dB a wavelength"),
    )
