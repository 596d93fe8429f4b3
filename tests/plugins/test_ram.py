"""The parabolic equation against closed forms, and against a field that separate code computed."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from msnkit_plugins.ram import Ram

import msnkit

pytest.importorskip("pyram", reason="the propagation extra is not installed")
pytestmark = pytest.mark.slow
#: In dB a kilometre, by Thorp.
ABSORPTION = {50: 0.0033, 100: 0.0042, 200: 0.0077, 1000: 0.069}


def error(frequency, water, reach, target, sensor, bottom, pressure):
    """The mean difference in dB from a pressure, given as a function of range, whose intensity is averaged."""
    ranges = np.linspace(0, reach, 81)[1:]
    radial = msnkit.Radial(
        frequency=frequency,
        target_depth=target,
        sensor_depths=np.array([sensor]),
        ranges=ranges,
        seabed=np.array([(0, water), (1.05 * reach, water)]),
        profile=np.array([(0, 1500.0), (water, 1500.0)]),
        bottom=bottom,
    )
    intensity = np.abs(pressure(np.outer(ranges, np.linspace(0.95, 1.05, 301)))) ** 2
    exact = ABSORPTION[frequency] * ranges / 1000 - 10 * np.log10(intensity.mean(axis=1))
    return np.abs(Ram().loss(radial)[0] - exact).mean()


@pytest.mark.parametrize(
    ("frequency", "water", "reach", "target", "sensor"),
    [(1000, 200, 5000, 40, 60), (50, 1000, 5000, 25, 200), (200, 4000, 20_000, 100, 300)],
)
def test_lloyds_mirror(frequency, water, reach, target, sensor):
    def pressure(r):
        direct, image = np.hypot(r, sensor - target), np.hypot(r, sensor + target)
        k = 2j * np.pi * frequency / 1500
        return np.exp(k * direct) / direct - np.exp(k * image) / image

    assert error(frequency, water, reach, target, sensor, (1500, 1, 0), pressure) < 0.3


def test_a_waveguide_with_a_rigid_floor():
    from scipy.special import hankel1

    vertical = (np.arange(13) + 0.5) * np.pi / 200
    horizontal = np.sqrt((2 * np.pi * 50 / 1500) ** 2 - vertical**2)

    def pressure(r):
        modes = np.sin(vertical * 25) * np.sin(vertical * 120) * hankel1(0, horizontal * r[..., None])
        return 2 * np.pi / 200 * modes.sum(axis=-1)

    assert error(50, 200, 5000, 25, 120, (1e5, 1e3, 0), pressure) < 1


def test_the_hebrides(data, write):
    netCDF4 = pytest.importorskip("netCDF4")
    with ThreadPoolExecutor(1) as thread:
        msnkit.propagate(
            targets=write("one.csv", "lat,lon\n56.7901,-7.5009"),
            terrain=data / "bathymetry/hebrides.nc",
            profile=data / "loss/hebrides-profile.csv",
            frequency=1000,
            target_depth=40,
            sensor_depths=[15, 60, 120],
            max_range="20km",
            bearings=4,
            out="field.nc",
            executor=thread,
        )
    with netCDF4.Dataset("field.nc") as ours, netCDF4.Dataset(data / "loss/hebrides-field.nc") as theirs:
        for name, variable in theirs.variables.items():
            assert (ours[name].dimensions, ours[name].dtype) == (variable.dimensions, variable.dtype)
            assert str(vars(ours[name])) == str(vars(variable))
        assert vars(theirs).keys() <= vars(ours).keys()
        found, wanted = ours["loss"][0].filled(np.nan), theirs["loss"][0, :, ::6].filled(np.nan)
    assert np.nanmedian(np.abs(found - wanted)[wanted < 90]) < 0.5
    assert np.mean(np.isnan(found) != np.isnan(wanted)) < 0.01
