"""Sensor models as a third party would write them."""

import functools

import attrs
import numpy as np
import scipy.special

import msnkit


@attrs.frozen
class Absorbing(msnkit.PairModel):
    absorption: float = 1.0

    def detection(self, pair):
        def loss(d):
            return 20 * np.log10(d + 0.05) + self.absorption * (d - 1)

        excess = -loss(pair.d_ts / pair.rho0) - loss(pair.d_tr / pair.rho0)
        return scipy.special.ndtr(excess / 6)


@attrs.frozen
class Rippled(msnkit.LossModel):
    """Its loss falls as well as rises."""

    def transmission_loss(self, distance):
        return 20 * np.log10(distance + 0.1) + 3 * np.sin(2 * distance)

    def probability(self, excess):
        return scipy.special.expit(excess / 3)


@attrs.frozen
class Beam(msnkit.PairModel):
    """It uses every angle, and treats the two legs differently."""

    def detection(self, pair):
        gain = 4 * np.sin(pair.source_aspect) ** 2 + 2 * np.cos(pair.receiver_aspect) - 3 * pair.bistatic_angle / np.pi
        loss = 30 * np.log10(pair.d_ts / pair.rho0 + 0.2) + 15 * np.log10(pair.d_tr / pair.rho0 + 0.2)
        return 0.95 * scipy.special.expit((gain - loss - 1 / (1 + pair.d_sr)) / 2)


@attrs.frozen
class Echoing(Rippled):
    """Its gain turns on an angle and on a length, and it reverberates."""

    def transmission_loss(self, distance):
        return 20 * np.log10(distance + 0.1)

    def gain(self, pair):
        return 5 * np.cos(pair.bistatic_angle) + 2 / (1 + pair.d_tr)

    def excess_over_reverberation(self, pair):
        return 8 - 10 * np.log10(pair.d_tr / pair.rho0 + 0.01) - 3 * pair.bistatic_angle


@attrs.frozen
class Broadside(Echoing):
    def gain(self, pair):
        return 8 * np.sin(pair.source_aspect) * np.sin(pair.receiver_aspect) - 3


@attrs.frozen(slots=False)
class Shoaled(msnkit.LossModel):
    """A random field round (offset, offset), with uneven nodes, holes, and a few narrow ducts."""

    rho0: float = 1.0
    offset: float = 0.0
    seed: int = 0
    reverberates: bool = False

    @functools.cached_property
    def loss_field(self):
        random = np.random.default_rng(self.seed)
        bearings = np.sort(random.choice(360, random.choice([1, 2, 7, 24]), replace=False))
        ranges = np.cumsum(random.uniform(0.01, 0.5, random.choice([9, 30])))
        noise = random.normal(0, 4, (4, len(bearings), len(ranges)))
        loss = 60 + 20 * np.log10(ranges) + noise + random.choice([0, np.nan, -25], noise.shape, p=[0.9, 0.07, 0.03])
        stations = random.uniform(-3, 3, (4, 2)) * self.rho0 + self.offset
        return msnkit.LossField(stations=stations, bearings=bearings, ranges=ranges * self.rho0, loss=loss)

    def transmission_loss(self, distance):
        return 60 + 20 * np.log10(distance / self.rho0)

    def excess_over_reverberation(self, pair):
        return Echoing.excess_over_reverberation(self, pair) if self.reverberates else None

    def probability(self, excess):
        return scipy.special.expit(excess / 3)


def of(function, **declared):
    return type("Formula", (msnkit.PairModel,), {"detection": lambda _, pair: function(pair), **declared})()
