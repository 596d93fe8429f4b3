"""Propagation by pyram, which is Collins's parabolic equation RAM. Here are only its grid and what it leaves out."""

import contextlib
import functools
import importlib
import importlib.util
import math
import threading
from typing import Any

import attrs
import numpy as np

import msnkit
from msnkit import Floats
from msnkit_plugins._checks import positive

#: In m/s. It only sizes the grid.
_SPEED = 1500.0
#: Intensity is averaged over this share of the range either way, as a band of frequencies would smooth it.
_WINDOW = 0.05
#: The fewest steps down the water, which low frequencies need to place the seabed.
_LEAST_DEPTHS = 600
#: About 2 GB of matrices.
_MOST_DEPTHS = 2_000_000
#: In wavelengths: the layer that pyram puts under the seabed, so that nothing comes back from the grid's floor.
_LAYER = 20
#: In dB a wavelength. Under a sediment that absorbs less, that layer is too abrupt, and reflects grazing sound.
#: A gentle one, so many Fresnel radii thick, then goes above it.
_CLEAR, _FRESNEL_RADII = 0.1, 3
#: Measured on one x86 core: seconds for one term at one point of the grid, and for Python's part in a step.
_POINT_SECONDS, _STEP_SECONDS = 1.4e-8, 1.2e-5
#: A grid of so many depths no longer fits the processor's cache, and takes twice as long a point.
_CACHED_DEPTHS = 60_000
_importing = threading.Lock()


@functools.cache
def _model() -> Any:
    """Return pyram's class, made to record the pressure at a few depths, since its whole grid could fill memory."""
    import numba

    # pyram compiles for two seconds at every import, unless Numba is told to keep the code, and has a folder for it.
    with _importing, contextlib.suppress(RuntimeError):
        plain = numba.jit
        numba.jit = functools.partial(plain, cache=True, nogil=True)  # type: ignore[assignment]
        try:
            importlib.import_module("pyram.PyRAM")
        finally:
            numba.jit = plain
    from pyram.PyRAM import PyRAM

    class Recording(PyRAM):  # type: ignore[misc]
        def updat(self) -> None:
            self.heard.append(self.u[self.nodes] * self.f3[self.nodes])
            super().updat()

    return Recording


def _thorp(frequency: float) -> float:
    """Return the absorption of sea water in dB a metre, by Thorp's formula."""
    squared = (frequency / 1000) ** 2
    return (0.11 * squared / (1 + squared) + 44 * squared / (4100 + squared) + 2.75e-4 * squared + 0.003) / 1000


@attrs.frozen
class Ram(msnkit.Propagation):
    """The parabolic equation RAM, by pyram, with Thorp's absorption. Its steps are in wavelengths."""

    #: pyram's own step of 8 is tens of dB out in deep water, and so are 4 terms at this one.
    range_step: float = attrs.field(default=3.0, validator=positive)
    depth_step: float = attrs.field(default=0.07, validator=[positive, attrs.validators.le(0.25)])
    terms: int = attrs.field(default=8, validator=[attrs.validators.ge(2), attrs.validators.le(10)])

    def __attrs_post_init__(self) -> None:
        if importlib.util.find_spec("pyram") is None:
            raise msnkit.InputError("ram needs the 'propagation' extra: pip install \"msnkit[propagation]\".")
        if self.range_step > self.terms / 2:
            raise msnkit.InputError(f"Ram: with {self.terms} terms, a range_step over {self.terms / 2:g} is too long.")

    def _grid(self, radial: msnkit.Radial) -> tuple[float, float, float, float]:
        """Return the steps in range and in depth, the range to reach, and the thickness of the gentle layer."""
        wavelength, deepest = _SPEED / radial.frequency, radial.seabed[:, 1].max()
        dr = min(self.range_step * wavelength, _WINDOW * radial.ranges[0])
        dz = min(self.depth_step * wavelength, max(deepest / _LEAST_DEPTHS, self.depth_step * wavelength / 10))
        reach = min(radial.ranges[-1] * (1 + _WINDOW), radial.seabed[-1, 0])
        return dr, dz, reach, _FRESNEL_RADII * math.sqrt(wavelength * reach) * (radial.bottom[2] < _CLEAR)

    def seconds(self, radial: msnkit.Radial) -> float:
        dr, dz, reach, gentle = self._grid(radial)
        depths = (radial.seabed[:, 1].max() + gentle + _LAYER * _SPEED / radial.frequency) / dz
        if depths > _MOST_DEPTHS:
            raise msnkit.InputError(f"ram would need {depths:,.0f} steps in depth. Give a lower `frequency`.")
        point = _POINT_SECONDS * min(1 + depths / _CACHED_DEPTHS, 2)
        return float(reach / dr * (depths * self.terms * point + _STEP_SECONDS))

    def loss(self, radial: msnkit.Radial) -> Floats:
        dr, dz, reach, gentle = self._grid(radial)
        deepest, end = radial.seabed[:, 1].max(), reach + 3 * dr
        # The profile's last depth sizes pyram's grid, and its seabed must go on past the last step.
        depths = np.append(radial.profile[radial.profile[:, 0] < deepest, 0], deepest)
        speeds = np.interp(depths, *radial.profile.T)
        seabed = np.vstack([radial.seabed, (radial.seabed[-1, 0] + end, radial.seabed[-1, 1])])
        share = np.linspace(0, 1, 20 if gentle else 1)
        speed, density, attenuation = (np.full((len(share), 1), figure) for figure in radial.bottom)
        water = (depths, np.zeros(1), speeds[:, None])
        sediment = (gentle * share, np.zeros(1), speed, density, attenuation + share[:, None] ** 4)
        grid = {"dr": dr, "dz": dz, "np": self.terms, "rmax": end, "lyrw": _LAYER, "zmplt": 0}
        grid["c0"] = np.interp(radial.target_depth, depths, speeds)
        model = _model()(radial.frequency, radial.target_depth, 0.0, *water, *sediment, seabed, **grid)
        above, part = np.divmod(np.minimum(radial.sensor_depths, deepest) / dz, 1)
        model.nodes, model.heard = np.array([above, above + 1], dtype=np.intp), []
        model.run()
        heard, along = np.array(model.heard), dr * np.arange(1, len(model.heard) + 1)
        # pyram's pressure leaves out the cylindrical spreading.
        intensity = np.abs(heard[:, 0] * (1 - part) + heard[:, 1] * part) ** 2 / along[:, None]
        means = [intensity[np.abs(along - middle) <= _WINDOW * middle].mean(axis=0) for middle in radial.ranges]
        return np.asarray(_thorp(radial.frequency) * radial.ranges - 10 * np.log10(np.transpose(means)))


@msnkit.hookimpl
def msnkit_propagations() -> dict[str, type[msnkit.Propagation]]:
    return {"ram": Ram}
