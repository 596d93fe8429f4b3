"""The geometry of the bounds over a sector: its squared distances q, chords in q, and the peak of their sum (B3)."""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import TINY
from msnkit.detection.detector import Detector
from msnkit.geometry.plane import centers
from msnkit.geometry.region import STANDOFF_MARGIN
from msnkit.geometry.space import ENDLESS, Space


def half_edges(space: Space, sectors: Floats) -> Floats:
    """Return half the width and height of sectors (..., 4), enlarged to cover rounding."""
    return (sectors[..., 2:] - sectors[..., :2]) / 2 + space.slack


def squared_reach(detector: Detector, space: Space, sectors: Floats, part: slice, both: bool) -> tuple[Floats, ...]:
    """Return q, and the distances along x and along y from each sector's center to each look, (sectors, part).

    q is (1, sectors, part), the least squared distance from a legal position. With `both`, the greatest follows it.
    """
    x, y = space.plane.columns[:, part]
    middle, half = centers(sectors), half_edges(space, sectors)
    dx, dy = np.abs(middle[:, :1] - x), np.abs(middle[:, 1:] - y)
    q, other = np.empty((2, 1 + both, *dx.shape))
    for out, offset, reach in ((q, dx, half[:, :1]), (other, dy, half[:, 1:])):
        np.subtract(offset, reach, out=out[0])
        np.maximum(out[0], 0.0, out=out[0])
        if both:
            np.add(offset, reach, out=out[1])
        out *= out
    q += other
    if space.standoff:  # No legal position is nearer. The margin errs short, and so towards a higher bound.
        np.maximum(q, space.standoff**2 * (1 - STANDOFF_MARGIN), out=q)
    if both and detector.law.needs_farthest:
        q[1, space.endless(sectors)] = (2 * ENDLESS) ** 2
    detector.meter.count(cost.ARITHMETIC * q.size)
    return q, dx, dy


def chord(space: Space, ends: Floats, q: Floats, dx: Floats, dy: Floats) -> tuple[Floats, Floats]:
    """Return the line through a hazard's `ends` at `q`: its value at the center, and its slope. Spoils dx and dy."""
    slope = np.minimum(ends[1] - ends[0], 0)  # Rounding may tilt it upward, and level is higher than the true hazard.
    slope /= np.maximum(q[1] - q[0], TINY)
    # Rounding has moved each target its own way, so each is taken to be that much nearer.
    for offset in (dx, dy):
        offset -= space.slack
        offset *= offset
    # In place, dx becomes the center's q, and then the chord there.
    dx += dy
    dx -= q[0]
    dx *= slope
    dx += ends[0]
    return dx, slope


def peak(space: Space, moments: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """Return how far the quadratics rise above their values at the centers of boxes (n,), and where (n, sensors, 2).

    `moments` (n, sensors, 3) are the sums over the looks of slope, slope * x and slope * y.
    """
    middle, half, pull = centers(boxes), half_edges(space, boxes), -moments[..., :1]
    toward = -moments[..., 1:] - pull * middle
    step = np.divide(np.minimum(np.maximum(toward, -pull * half), pull * half), pull, out=0 * half, where=pull > 0)
    # The last term covers cancellation in `toward`, and the targets' rounding across the sector's own width.
    rise = step * (2 * toward - pull * step) + 4 * np.abs(pull) * half * space.slack
    return rise.sum(axis=(1, 2)), np.minimum(np.maximum(middle + step, boxes[..., :2]), boxes[..., 2:])
