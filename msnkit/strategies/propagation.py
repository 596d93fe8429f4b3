"""The interface of a propagation model. docs/interfaces.md says why each promise matters."""

import abc

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats


@attrs.frozen(kw_only=True, eq=False)
class Radial:
    """The sea along one bearing from a station, as far as it is water. Lengths are in metres, and depths count down."""

    #: In hertz.
    frequency: float
    #: The sound starts here, at range 0. By reciprocity, the loss is the same either way.
    target_depth: float
    #: Where the loss is wanted: (depths,) and (ranges,), both ascending and above 0.
    sensor_depths: Floats
    ranges: Floats
    #: Rows of range and depth, from range 0 to the last of `ranges` or beyond. The seabed is straight between them.
    seabed: Floats
    #: Rows of depth and sound speed in m/s, from the surface to the deepest seabed or beyond.
    profile: Floats
    #: The sediment's sound speed in m/s, density in g/cm³, and attenuation in dB a wavelength.
    bottom: tuple[float, float, float]

    @property
    def in_water(self) -> Bools:
        """Whether each sensor depth is above the seabed at each range, (depths, ranges)."""
        return np.less_equal.outer(self.sensor_depths, np.interp(self.ranges, *self.seabed.T))


class Propagation(abc.ABC):
    """A model of how sound travels along one radial."""

    @abc.abstractmethod
    def loss(self, radial: Radial) -> Floats:
        """Return the one-way loss in dB re 1 m, (depths, ranges), with absorption and without fine interference.

        What it gives below the seabed is ignored.
        """

    def seconds(self, radial: Radial) -> float | None:
        """Return about how long `loss` would take on one core, or None if that is not known."""
        return None
