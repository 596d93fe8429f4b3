"""The most that one sensor can earn, anywhere, from a term that never rises with distance (B27)."""

import abc
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, distances
from msnkit.basics.ground import Ground
from msnkit.basics.meter import Meter
from msnkit.proofs.multipliers import FINE_PRECISION

#: No ring, pixel or cell is finer than this share of the range of the day. With finer ones, a bound could come nearer
#: to an area's value than that value is measured.
FINEST = 0.01
#: Rings that choose multipliers, and those that prove a bound. Each counts at its inner edge, which errs high.
_ROUGH_RINGS, _FINE_RINGS = 120, 20_000
#: In choosing multipliers, the worth within a radius is estimated as the most round any of this many targets.
_CENTERS = 8
#: As a share of all the worth, this is far more than the rounding error of a convolution.
_FFT_ERROR = 1e-10

#: Returns a sensor's term at some distances.
Term = Callable[[Floats], Floats]


class Crowd(abc.ABC):
    """How the targets' worth is spread over the plane, which limits what one sensor can earn."""

    #: The worth that B26 bounds; and further worth, as of lines, that counts as detected outright.
    worth: float
    granted = 0.0
    #: The inner radii of some rings round a sensor, and about the most worth in each.
    rings: tuple[Floats, Floats]

    @abc.abstractmethod
    def most(self, term: Term) -> float:
        """Return at least the sum of worth times the term, wherever the sensor stands."""

    def stated(self) -> dict[str, Any]:
        """Return what a witness says of it."""
        return {}


class Polygons(Crowd):
    """No shape crowds closer than a disc, with the densest polygons innermost."""

    def __init__(self, ground: Ground, shares: Floats, scale: float) -> None:
        """`shares` is what each shape is worth. Some of them must be polygons."""
        flat = ground.dimensions == 2
        areas = ground.sizes[flat] / ground.unit**2
        densities = shares[flat] / areas
        order = np.argsort(-densities)
        self._areas, self._worths = (np.append(0.0, each[order].cumsum()) for each in (areas, shares[flat]))
        overlap = max(areas.sum() - shapely.union_all(ground.shapes[flat]).area, 0.0) if len(areas) > 1 else 0.0
        self.worth, self.granted = float(shares[flat].sum()), float(shares[~flat].sum() + overlap * densities.max())
        self.rings, self._fine = self._rings(scale, _ROUGH_RINGS), self._rings(scale, _FINE_RINGS)

    def _rings(self, scale: float, count: int) -> tuple[Floats, Floats]:
        outermost = math.sqrt(self._areas[-1] / math.pi)
        radii = np.append(0.0, np.geomspace(FINEST * min(scale, outermost), outermost, count))
        return radii[:-1], np.diff(np.interp(math.pi * radii**2, self._areas, self._worths))

    def most(self, term: Term) -> float:
        return float(term(self._fine[0]) @ self._fine[1])


class Pixels(Crowd):
    """Points are gathered in square pixels, and the term is taken at the least distance between two pixels."""

    def __init__(self, points: Floats, shares: Floats, side: float, meter: Meter) -> None:
        self._side, self._meter, self.worth = side, meter, float(shares.sum())
        places = ((points - points.min(axis=0)) // side).astype(np.intp)
        self._image = np.zeros(places.max(axis=0) + 1)
        np.add.at(self._image, tuple(places.T), shares)
        radii = np.append(0.0, np.geomspace(side, side * math.hypot(*self._image.shape), _ROUGH_RINGS))
        centers = points[np.searchsorted(shares.cumsum(), (np.arange(_CENTERS) + 0.5) * self.worth / _CENTERS)]
        within = [np.histogram(apart, radii, weights=shares)[0].cumsum() for apart in distances(centers, points)]
        self.rings = radii[:-1], np.diff(np.max(within, axis=0), prepend=0.0)

    def most(self, term: Term) -> float:
        from scipy import fft

        # A sensor outside the image is no nearer to any point than the nearest position inside it.
        radii, terms = self.rings[0], term(self.rings[0])
        # From where that adds next to nothing, the term is left out of the convolution and granted everywhere.
        far = radii[terms * self.worth <= FINE_PRECISION * (terms @ self.rings[1])].min(initial=radii[-1])
        reach = np.minimum(math.ceil(far / self._side) + 1, self._image.shape)
        shape = [fft.next_fast_len(int(size), real=True) for size in self._image.shape + 2 * reach]
        self._meter.count(6 * cost.FUNCTION * math.prod(shape))
        rows, columns = (np.maximum(np.abs(np.arange(-steps, steps + 1)) - 1, 0) * self._side for steps in reach)
        # Past the kernel's edge, in a direction in which the image goes on, the term is at most this.
        beyond = term(self._side * reach[reach < self._image.shape]).max(initial=0.0)
        kernel = np.maximum(term(np.hypot(rows[:, None], columns)) - beyond, 0.0)
        earned = fft.irfft2(fft.rfft2(self._image, shape) * fft.rfft2(kernel, shape), shape)
        return float(earned.max() + (beyond + _FFT_ERROR) * self.worth)

    def stated(self) -> dict[str, Any]:
        return {"pixel": self._side}
