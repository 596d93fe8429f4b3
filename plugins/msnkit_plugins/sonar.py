"""The bistatic sonar equation."""

import copy
import math
from typing import Any, Self

import attrs
import numpy as np
from attrs.converters import optional

import msnkit
from msnkit import Floats, TableFile
from msnkit_plugins._checks import finite, not_negative, positive
from msnkit_plugins.sonar_tables import LossTable, read_aspect, read_loss

#: The range at which a figure of merit is used up is looked for at so many distances, up to so many metres.
_STEPS, _FARTHEST = 4000, 1e7
#: Between its two sensors a target is 200 dB down, and not infinitely, so that no interval meets 0 / 0.
_LEAST_COSINE = 1e-10


@attrs.frozen
class Sonar(msnkit.LossModel):
    """The sonar equation, with its loss from a field, from a table, or from spreading, absorption and depth.

    P = Phi((fom - TL(d_ts) - TL(d_tr) + gain(aspect)) / sigma).

    Args:
        loss, column: a table of one-way loss in dB against range, and which of its columns. The loss is linear
            between rows, level before the first, and infinite beyond the last.
        sigma: the fluctuation of the signal excess, in dB.
        fom: the figure of merit, in dB. By default it is twice the loss at the range of the day.
        aspect, aspect_column: a table of the target's gain in dB against the angle off its bow, and which of its
            columns. The gain is relative to the strength that `fom` or the range of the day assumes.
        absorption, depth: in place of a table, dB a kilometre, and how far the targets are above or below the
            sensors. Spreading is spherical, over the slant range.
        field, sensor_depth: in place of a table, a NetCDF file of losses that depend on place, and which of its depths.
        reverberation: the excess in dB over the seabed's echoes, for a source and a receiver together at 1 km.
    """

    loss: TableFile | None = attrs.field(default=None, converter=optional(TableFile), metadata={"msnkit": "path"})
    column: str | None = attrs.field(default=None, converter=optional(str))
    sigma: float = attrs.field(default=6.0, validator=positive)
    fom: float | None = attrs.field(default=None, validator=attrs.validators.optional(positive))
    aspect: TableFile | None = attrs.field(default=None, converter=optional(TableFile), metadata={"msnkit": "path"})
    absorption: float | None = attrs.field(default=None, validator=attrs.validators.optional(not_negative))
    depth: float | None = attrs.field(
        default=None, validator=attrs.validators.optional(not_negative), metadata={"msnkit": "length"}
    )
    aspect_column: str | None = attrs.field(default=None, converter=optional(str))
    field: TableFile | None = attrs.field(default=None, converter=optional(TableFile), metadata={"msnkit": "path"})
    sensor_depth: str | None = attrs.field(default=None, converter=optional(str))
    reverberation: float | None = attrs.field(default=None, validator=attrs.validators.optional(finite))
    _sea: msnkit.LossField | None = attrs.field(default=None, init=False, eq=False, repr=False)
    _table: LossTable | None = attrs.field(default=None, init=False, eq=False, repr=False)
    #: Angles in radians, and gains.
    _gains: tuple[Floats, Floats] | None = attrs.field(default=None, init=False, eq=False, repr=False)
    #: The plane's unit. Where that is unknown, spreading and absorption take it for metres.
    _metres: float = attrs.field(default=1.0, init=False, eq=False, repr=False)

    convex_hazard = True

    def __attrs_post_init__(self) -> None:
        if self.loss is None and self.column is not None:
            raise msnkit.InputError("sonar: column names a column of a table of losses. Give that too, as loss=FILE.")
        if self.aspect is None and self.aspect_column is not None:
            raise msnkit.InputError("sonar: aspect_column names a column of a table. Give that too, as aspect=FILE.")
        if self.loss is not None and (self.absorption, self.depth) != (None, None):
            raise msnkit.InputError(
                "sonar: a table of losses already holds absorption and depth. Give one or the other."
            )
        if self.field is None and self.sensor_depth is not None:
            raise msnkit.InputError("sonar: sensor_depth chooses among a field's depths. Give that too, as field=FILE.")
        if self.field is not None and (self.loss, self.absorption, self.depth) != (None, None, None):
            raise msnkit.InputError(
                "sonar: a field holds the whole loss, so give no loss, absorption or depth. Its depth is sensor_depth."
            )
        if self.field is not None:
            object.__setattr__(self, "_sea", msnkit.read_field(self.field, self.sensor_depth))
        if self.loss is not None:
            object.__setattr__(self, "_table", read_loss(self.loss, self.column))
        if self.aspect is not None:
            object.__setattr__(self, "_gains", read_aspect(self.aspect, self.aspect_column))

    def in_unit(self, metres: float | None, geographic: bool) -> Self:
        table = self._table
        if geographic and self.loss and table and table.metres is None:
            raise msnkit.InputError(
                f"{self.loss.path} does not say what unit its ranges are in. Put it in their heading, as in range_m."
            )
        if metres is None:
            return self
        other = copy.copy(self)
        object.__setattr__(other, "_metres", metres)
        if table and table.metres is not None:
            object.__setattr__(other, "_table", LossTable(table.ranges * (table.metres / metres), table.loss, metres))
        return other

    def tables(self) -> dict[str, tuple[Floats, Floats]]:
        """Return its tables for a result's witness."""
        found = {"loss": self._table and (self._table.ranges, self._table.loss), "aspect": self._gains}
        return {name: table for name, table in found.items() if table}

    @property
    def loss_field(self) -> msnkit.LossField | None:
        return self._sea

    @property
    def falls_with_range(self) -> bool:
        uses_angles = (self._gains, self._sea, self.reverberation) != (None, None, None)
        return not uses_angles and (self._table is None or bool((np.diff(self._table.loss) >= 0).all()))

    @property
    def natural_range(self) -> float | None:
        """Where a source and a receiver together first use up the figure of merit, or come nearest to it."""
        if self.fom is None:
            return None
        farthest = _FARTHEST / self._metres if self._table is None else self._table.ranges[-1]
        if self._sea is not None:
            farthest = self._sea.ranges[-1] / self._metres
        ranges = np.geomspace(farthest / _FARTHEST, farthest, _STEPS)
        short = 2 * self.transmission_loss(ranges) - self.fom
        crossings = np.flatnonzero((short[:-1] < 0) & (short[1:] >= 0))
        if len(crossings):
            return float(f"{ranges[crossings[0]]:.3g}")
        return float(f"{ranges[::-1][np.abs(short[::-1]).argmin()]:.3g}")

    def transmission_loss(self, distance: Any) -> Any:
        if self._sea is not None:
            return self._sea.typical(distance * self._metres)
        if self._table is not None:
            return np.interp(distance, self._table.ranges, self._table.loss, right=math.inf)
        slant = np.hypot(distance, self.depth or 0.0) * self._metres
        return 20 * np.log10(slant) + (self.absorption or 0.0) / 1000 * slant

    def figure_of_merit(self, rho0: Floats) -> Any:
        return 2 * self.transmission_loss(rho0) if self.fom is None else self.fom

    def gain(self, pair: msnkit.Pair) -> Any:
        if self._gains is None:
            return 0.0
        # As in the field's grid solvers, the cosine of the aspect is the mean of the two legs' cosines.
        return np.interp(np.arccos(np.cos(pair.source_aspect) / 2 + np.cos(pair.receiver_aspect) / 2), *self._gains)

    def excess_over_reverberation(self, pair: msnkit.Pair) -> Any:
        if self.reverberation is None:
            return None
        # The patch of seabed that echoes with the target grows with the receiver's range, and with the bistatic angle.
        patch = (
            pair.d_tr * (self._metres / 1000) / np.square(np.maximum(np.cos(pair.bistatic_angle / 2), _LEAST_COSINE))
        )
        return self.reverberation - 10 * np.log10(patch)

    def probability(self, excess: Any) -> Any:
        # Every plugin is imported on every run, so a slow import waits until it is needed.
        from scipy.special import ndtr

        return ndtr(excess / self.sigma)


@msnkit.hookimpl
def msnkit_sensor_models() -> dict[str, type[msnkit.PairModel]]:
    return {"sonar": Sonar}
