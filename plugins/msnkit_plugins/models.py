"""Sensor models: Eqs. (2), (4) and (5), and a measured curve."""

import math

import attrs
import numpy as np

import msnkit
from msnkit import Floats, TableFile
from msnkit_plugins._checks import positive
from msnkit_plugins.detection_curve import read_curve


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
            return np.asarray(1 / (1 + np.exp((rho - 1) * (math.log(10) / self.b))))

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
    """A measured curve of probability against range, from a table.

    It is linear between the points, level before the first and 0 beyond the last. Ranges are divided
    by `rho0`, the range of the day in the file's unit. That is 1 by default, for a file in ranges of the
    day; if the file names a unit of length, it is the range at which the curve falls to 0.5.

    `range_column` and `column` choose the ranges and the probabilities, by name or by number from 1.
    `percent` says whether those are percentages, and `fit` takes the nearest curve that never rises.
    """

    file: TableFile = attrs.field(converter=TableFile, metadata={"msnkit": "path"})
    rho0: float | None = attrs.field(default=None, validator=attrs.validators.optional(positive))
    range_column: str | None = attrs.field(default=None, converter=attrs.converters.optional(str))
    column: str | None = attrs.field(default=None, converter=attrs.converters.optional(str))
    percent: bool | None = None
    fit: bool | None = None
    _points: tuple[Floats, Floats] = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        ranges, p, unit = read_curve(
            self.file,
            range_column=self.range_column,
            column=self.column,
            percent=self.percent,
            fit=bool(self.fit),
        )
        if self.rho0 is None:
            half = float(np.interp(-0.5, -p, ranges)) if p[0] > 0.5 else 0.0
            # Unmarked metres or kilometres, taken for ranges of the day, would overstate every range.
            if (unit and not half) or (not unit and not 0.5 <= (half or 1) <= 2):
                raise msnkit.InputError(
                    f"Cannot tell the range of the day from {self.file.path}"
                    f"{f', whose curve falls to 0.5 at range {half:g}' if half else ''}. Give it in the file's "
                    f"unit, as in curve:file=...,rho0={half or ranges[-1] / 2:g}, or rho0=1 if that is its unit."
                )
            object.__setattr__(self, "rho0", half if unit else 1.0)
        object.__setattr__(self, "_points", (ranges / (self.rho0 or 1), p))

    def probability(self, rho: Floats) -> Floats:
        return np.clip(np.interp(rho, *self._points, right=0.0), 0.0, 1.0)

    def tables(self) -> dict[str, tuple[Floats, Floats]]:
        """Return its table for a result's witness, in the file's unit."""
        return {"curve": (self._points[0] * (self.rho0 or 1), self._points[1])}


@msnkit.hookimpl
def msnkit_sensor_models() -> dict[str, type[msnkit.SensorModel]]:
    return {"definite": DefiniteRange, "fermi": Fermi, "exponential": Exponential, "curve": Curve}
