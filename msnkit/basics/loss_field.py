"""Transmission loss that depends on place."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, frozen
from msnkit.errors import InputError

#: In dB, for a node that is not finite: past any figure of merit, yet finite, so that it can be interpolated.
NO_SOUND = 200.0
_TURN = 360.0


def _decibels(loss: Any) -> Floats:
    """Round to 32 bits, which is a hundred-thousandth of a dB, so that tables take half the room and stay exact."""
    with np.errstate(over="ignore"):
        single = np.ma.filled(np.ma.asarray(loss, dtype=np.float32), np.nan)
    return frozen(np.where(np.isfinite(single), single, NO_SOUND))


@attrs.frozen(kw_only=True, eq=False, slots=False, repr=False)
class LossField:
    """One-way loss from some stations, over bearing and range.

    A target takes its nearest station's losses, at its own true bearing and range to the sensor. They are bilinear
    between the nodes, level before the first range, and infinite beyond the last.

    >>> field = LossField(stations=[(0, 0)], bearings=[0, 180], ranges=[100, 900], loss=[[[40, 60], [50, 90]]])
    >>> field.typical(np.array([100.0, 500.0, 901.0]))
    array([45., 60., inf])

    Args:
        stations: (stations, 2), as longitude and latitude if it is `geographic`, and otherwise x and y in metres.
        bearings: from a station towards the sensor, in degrees clockwise from north or +y. They rise from 0 up to 360.
        ranges: in metres, rising.
        loss: in dB, (stations, bearings, ranges). A node that is not finite counts as 200 dB.
        sensor_depth: in metres, if the losses are for sensors at one depth.
    """

    stations: Floats = attrs.field(converter=frozen)
    bearings: Floats = attrs.field(converter=frozen)
    ranges: Floats = attrs.field(converter=frozen)
    loss: Floats = attrs.field(converter=_decibels)
    geographic: bool = False
    sensor_depth: float | None = None

    def __attrs_post_init__(self) -> None:
        stations, shape = self.stations, (len(self.stations), self.bearings.size, self.ranges.size)
        if stations.shape[1:] != (2,) or not stations.size or not np.isfinite(stations).all():
            raise InputError("A field's stations must be rows of two finite numbers, and there must be one at least.")
        if self.geographic and (np.abs(stations) > (_TURN, 90)).any():
            raise InputError("A geographic field's stations must be longitude and latitude, in that order.")
        for name, nodes, end, fewest in (("bearings", self.bearings, _TURN, 1), ("ranges", self.ranges, np.inf, 2)):
            if nodes.ndim != 1 or len(nodes) < fewest or not (np.diff([*nodes, end]) > 0).all() or nodes[0] < 0:
                raise InputError(
                    f"A field's {name} must be {fewest} or more, which rise from 0 and stay below {end:g}."
                )
        if self.loss.shape != shape:
            raise InputError(f"A field's loss must be (stations, bearings, ranges), {shape}, not {self.loss.shape}.")
        if self.sensor_depth is not None and not 0 <= self.sensor_depth < np.inf:
            raise InputError(f"A field's sensor_depth must be 0 or more metres, not {self.sensor_depth}.")

    def __repr__(self) -> str:
        return "LossField({} stations, {} bearings, {} ranges)".format(*self.loss.shape)

    def typical(self, metres: Any) -> Any:
        """Return the median loss at some ranges, which may be intervals, over the radials that sound reaches."""
        return np.interp(metres, self.ranges, self._medians, right=np.inf)

    @cached_property
    def _medians(self) -> Floats:
        heard = np.ma.masked_greater_equal(self.loss.reshape(-1, len(self.ranges)), NO_SOUND)
        return np.asarray(np.ma.median(heard, axis=0).filled(NO_SOUND))  # type: ignore[no-untyped-call]
