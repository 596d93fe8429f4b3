"""Sensor models: Eqs. (2), (4) and (5), and a measured curve."""

import math
from pathlib import Path

import attrs
import numpy as np

import msnkit
from msnkit import Floats
from msnkit_plugins._checks import positive


@attrs.frozen
class DefiniteRange(msnkit.SensorModel):
    """Certain detection up to the range of the day, and none beyond (Eq. 2)."""

    step = True

    def probability(self, rho: Floats) -> Floats:
        return np.where(rho <= 1, 1.0, 0.0)

    def hazard(self, rho: Floats) -> Floats:
        return np.where(rho <= 1, np.inf, 0.0)


@attrs.frozen
class Fermi(msnkit.SensorModel):
    """A smooth step about the range of the day, wider for larger b (Eq. 4)."""

    b: float = attrs.field(default=0.25, validator=positive)

    convex_hazard = True

    def probability(self, rho: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return 1 / (1 + np.exp((rho - 1) * (math.log(10) / self.b)))

    def hazard(self, rho: Floats) -> Floats:
        rate = math.log(10) / self.b
        x = np.asarray(1.0 - rho)
        x *= rate
        if rate > 700:  # exp would overflow near rho = 0.
            return np.logaddexp(0.0, x)
        np.exp(x, out=x)
        np.log1p(x, out=x)
        return x


@attrs.frozen
class Exponential(msnkit.SensorModel):
    """The probability halves with every range of the day (Eq. 5)."""

    convex_hazard = True

    def probability(self, rho: Floats) -> Floats:
        return np.exp2(-rho)


@attrs.frozen
class Curve(msnkit.SensorModel):
    """A measured curve of probability against range, from a CSV file.

    It is linear between the points, level before the first and 0 beyond the last. Ranges are
    divided by `rho0`, the range of the day in the file's unit; leave it at 1 for a file that is
    already in ranges of the day.
    """

    file: str = attrs.field(converter=lambda path: str(Path(path).absolute()), metadata={"msnkit": "path"})
    rho0: float = attrs.field(default=1.0, validator=positive)
    _points: tuple[Floats, Floats] = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        from msnkit.files.curves import read_curve

        ranges, probabilities = read_curve(Path(self.file))
        object.__setattr__(self, "_points", (ranges / self.rho0, probabilities))

    def probability(self, rho: Floats) -> Floats:
        return np.clip(np.interp(rho, *self._points, right=0.0), 0.0, 1.0)


@msnkit.hookimpl
def msnkit_sensor_models() -> dict[str, type[msnkit.SensorModel]]:
    return {"definite": DefiniteRange, "fermi": Fermi, "exponential": Exponential, "curve": Curve}
