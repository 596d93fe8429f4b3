"""The checks of propagation models, on radials that are short enough to take a moment."""

import copy
import functools

import attrs
import numpy as np
from hypothesis import strategies as st

from msnkit.strategies import promises
from msnkit.strategies.promises import BrokenPromise
from msnkit.strategies.propagation import Propagation, Radial
from msnkit.testing.checks import Check, check

CHECKS: list[Check] = []
of_propagation = functools.partial(check, CHECKS, Propagation, slow=True)
#: In dB: more than a waveguide gains over spherical spreading in a kilometre, or the surface's image takes away.
_LEEWAY = 20


def _radial(near: float, far: float) -> Radial:
    """Return a kilometre of sand that slopes from one depth to another. The deeper sensor may be under it."""
    return Radial(
        frequency=200.0,
        target_depth=25.0,
        sensor_depths=np.array([20.0, 70.0]),
        ranges=np.array([250.0, 500.0, 750.0, 1000.0]),
        seabed=np.array([(0, near), (1000, far)], dtype=np.float64),
        profile=np.array([(0.0, 1505.0), (200.0, 1495.0)]),
        bottom=(1650.0, 1.9, 0.8),
    )


@of_propagation(near=st.sampled_from([40, 200]), far=st.sampled_from([40, 200]))
def loss_is_near_spherical_spreading(model: Propagation, near: float, far: float) -> None:
    radial = _radial(near, far)
    promises.seconds(model, radial)
    loss = promises.losses(model, radial)[0]
    if not abs(np.median(loss - 20 * np.log10(radial.ranges))) < _LEEWAY:
        raise BrokenPromise(f"gives {loss.round(1).tolist()} at {radial.ranges.tolist()} m, which is no one-way dB")


@of_propagation()
def repeats_and_leaves_the_radial_untouched(model: Propagation) -> None:
    radial = _radial(100, 50)
    given = copy.deepcopy(radial)
    first = model.loss(given)
    if not all(map(np.array_equal, attrs.astuple(given), attrs.astuple(radial))):
        raise BrokenPromise("changes an array that it was given")
    if not np.allclose(first, model.loss(radial), rtol=0, atol=0.01, equal_nan=True):
        raise BrokenPromise("gives another loss for the same radial, so a field would depend on how it was run")
