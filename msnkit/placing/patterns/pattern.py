"""A regular pattern, and the nodes that it offers. A position here is complex: x + iy."""

import cmath
import functools
import math
from fractions import Fraction

import attrs
import numpy as np
import shapely
from numpy.typing import NDArray

from msnkit.basics.arrays import Bools, Floats, Ints

Places = NDArray[np.complex128]

SQUARE, HEXAGONAL, BARRIER = "square", "hexagonal", "barrier line"
#: From a node to its like in the next row, in spacings. Rows run along the real axis, and follow on to the right.
NEXT_ROW = {SQUARE: -1j, HEXAGONAL: cmath.rect(1, -math.pi / 3), BARRIER: -1j}


@attrs.frozen
class Rule:
    """It marks one node in `every`, in one row in `rows`. The marks move on by `shift` nodes in each such row."""

    every: Fraction
    rows: int = 1
    shift: int = 0

    def marks(self, node: Ints, row: Ints) -> Bools:
        period, marked = self.every.as_integer_ratio()
        return np.asarray((row % self.rows == 0) & ((node - row // self.rows * self.shift) * marked % period < marked))

    def least_distance(self, kind: str) -> float:
        """Return that between two marks, in spacings, by Gauss's reduction."""
        short, long = complex(self.every), self.shift + self.rows * NEXT_ROW[kind]
        while abs(long := long - round((long / short).real) * short) < abs(short):
            short, long = long, short
        return abs(short)


@functools.cache
def rules_for(kind: str, period: int) -> list[Rule]:
    """Return every rule that marks one node of a lattice in `period`, those that spread the marks best first."""
    divisors = [every for every in range(1, period + 1) if period % every == 0]
    rules = [Rule(Fraction(every), period // every, shift) for every in divisors for shift in range(every)]
    return sorted(rules, key=lambda rule: -round(rule.least_distance(kind), 9))


@attrs.frozen(kw_only=True)
class Pattern:
    kind: str
    spacing: float
    #: Of the rows, in degrees clockwise from +y.
    bearing: float
    #: The middle of the block of nodes that it prefers, and that block's rows. An oval block has no corners.
    centre: complex
    rows: int = 1
    oval: bool = False
    #: How far the centre lies ahead of node 0, in spacings.
    lead: float = 0.0
    #: How much it prefers nodes with much to watch round them to those of the block.
    pull: float = 0.0
    #: Where the rarer role stands, and the node and row from which that rule counts.
    rule: Rule
    phase: tuple[int, int] = (0, 0)
    #: Whether the others take the nodes nearest to those, whatever else it prefers.
    huddled: bool = False
    #: A line that a barrier follows, in place of its bearing.
    path: shapely.LineString | None = None

    @property
    def ahead(self) -> complex:
        """From a node to the next in its row."""
        return cmath.rect(self.spacing, math.radians(90 - self.bearing))

    def nodes(self, count: int, watched: Places, worth: Floats) -> tuple[Ints, Ints, Places]:
        """Return nodes for `count` sensors and to spare, the preferred first: number in the row, row, and place."""
        if self.path is not None:
            node, places = _along(self.path, self.centre, self.spacing, 2 * count)
            order = np.argsort(np.abs(node - self.lead), kind="stable")
            return node[order], np.zeros_like(node), places[order]
        step, columns, middle = NEXT_ROW[self.kind], count / self.rows, (self.rows - 1) / 2
        ahead, origin = self.ahead, self.lead + middle * step
        # The block and its surroundings, which make up for what limits take from it.
        row = np.arange(-self.rows, 2 * self.rows)[:, None] if self.kind != BARRIER else np.zeros((1, 1))
        block = np.arange(-math.ceil(columns) - 1, columns + 2) - np.round((row - middle) * step.real) + 1j * row
        keys, pulls = block.ravel(), np.zeros(block.size)
        if self.pull:
            near, shares = _shared_out((watched - self.centre) / ahead + origin, worth, step)
            kept = (near.imag == 0) | (self.kind != BARRIER)
            keys, pulls = np.append(keys, near[kept]), np.append(pulls, shares[kept])
        keys, which = np.unique(keys, return_inverse=True)
        pulls = np.bincount(which, pulls)
        offsets = keys.real + keys.imag * step - origin
        along, across = np.abs(offsets.real) / columns, np.abs(keys.imag - middle) / self.rows
        oval = np.hypot(along, across)
        out = oval if self.oval else np.maximum(along, across)
        order = np.lexsort((oval, out / (1 + out) - self.pull * pulls / (pulls.max() or 1.0)))
        return keys.real[order].astype(np.intp), keys.imag[order].astype(np.intp), self.centre + ahead * offsets[order]


def _shared_out(offsets: Places, worth: Floats, step: complex) -> tuple[Places, Floats]:
    """Return the four nodes round each offset, as number + i row, and the share of its worth that each is given."""
    row = offsets.imag / step.imag
    exact = offsets.real - row * step.real + 1j * row
    near = np.floor(exact.real) + 1j * np.floor(row) + np.array([[0], [1], [1j], [1 + 1j]])
    return near.ravel(), (worth * (1 - np.abs((near - exact).real)) * (1 - np.abs((near - exact).imag))).ravel()


def _along(path: shapely.LineString, centre: complex, spacing: float, most: int) -> tuple[Ints, Places]:
    """Return the numbers and places of nodes on a line, up to `most` each way from its nearest point to `centre`."""
    corners = shapely.get_coordinates(path) @ (1, 1j)
    distance = path.project(shapely.Point(centre.real, centre.imag))
    passed = np.searchsorted(np.abs(np.diff(corners)).cumsum(), distance) + 1
    start = complex(*path.interpolate(distance).coords[0][:2])
    back, on = (_paced(start, way.tolist(), spacing, most) for way in (corners[:passed][::-1], corners[passed:]))
    return np.arange(1 - len(back), len(on)), np.array(back[:0:-1] + on)


def _paced(start: complex, corners: list[complex], spacing: float, most: int) -> list[complex]:
    """Return places on the way from `start` past some corners, each `spacing` from the last as the crow flies."""
    places, here = [start], start
    for corner in corners:
        while abs(corner - places[-1]) >= spacing and len(places) <= most:
            ahead = cmath.rect(1, cmath.phase(corner - here))
            last = (places[-1] - here) / ahead
            here += ahead * (last.real + math.sqrt(max(spacing**2 - last.imag**2, 0.0)))
            places.append(here)
        here = corner
    return places
