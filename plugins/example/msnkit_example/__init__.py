"""A sensor model from the sonar equation, and an objective between the mean and the minimum."""

import math

import attrs
import numpy as np

import msnkit
from msnkit import Floats

_POSITIVE = attrs.validators.and_(attrs.validators.gt(0.0), attrs.validators.lt(math.inf))


@attrs.frozen
class SonarEquation(msnkit.SensorModel):
    """Detection when the signal excess, with normal fluctuation of `sigma` dB, is above 0.

    Each leg loses `spreading` * log10(distance) dB: 20 for spherical spreading, 10 for cylindrical. The two
    legs together lose 2 * spreading * log10(rho), and the mean excess is 0 at the range of the day.
    """

    spreading: float = attrs.field(default=20.0, validator=_POSITIVE)
    sigma: float = attrs.field(default=8.0, validator=_POSITIVE)

    def probability(self, rho: Floats) -> Floats:
        # Every installed plugin is imported on every run, so a slow import waits until it is needed.
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            excess = -2 * self.spreading * np.log10(rho)
        return np.asarray(ndtr(excess / self.sigma))


@attrs.frozen
class Tail(msnkit.Objective):
    """The mean of weight times probability over the worst `share` of the targets."""

    share: float = attrs.field(default=0.2, validator=[attrs.validators.gt(0), attrs.validators.le(1)])

    def value(self, probability: Floats, weights: Floats) -> Floats:
        rewards = (probability * weights)[..., weights > 0]
        count = math.ceil(self.share * rewards.shape[-1])
        return np.asarray(np.partition(rewards, count - 1, axis=-1)[..., :count].mean(axis=-1))


@msnkit.hookimpl
def msnkit_sensor_models() -> dict[str, type[msnkit.SensorModel]]:
    return {"sonar-equation": SonarEquation}


@msnkit.hookimpl
def msnkit_objectives() -> dict[str, type[msnkit.Objective]]:
    return {"tail": Tail}
