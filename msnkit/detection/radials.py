"""A field's losses as tables, which give a value at a point, and the extremes over a rectangle (B28).

A *radial* is one station's loss against range, on one of the field's bearings. Here bearings and ranges are counted in
nodes, so that 2.5 is half way from the third to the fourth.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msnkit.basics.arrays import Floats, Ints, runs
from msnkit.intervals.extremes import Minima


class Radials:
    def __init__(self, loss: Floats, bearings: Floats, ranges: Floats) -> None:
        """`loss` is (stations, bearings, ranges), with bearings in degrees and ranges in metres."""
        self._turn, self._width = len(bearings), len(ranges)
        self._bearings, self._ranges = np.radians(np.append(bearings, bearings[0] + 360)), ranges
        self._loss: NDArray[Any] = np.asarray(loss, dtype=np.float32).ravel()

    def across(self, bearing: Floats) -> Floats:
        """Return bearings, given in radians, as fractional numbers of radials. They do not wrap at a full turn."""
        turns = np.floor((bearing - self._bearings[0]) / math.tau)
        return np.asarray(_in_nodes(bearing - turns * math.tau, self._bearings) + turns * self._turn)

    def along(self, metres: Floats) -> Floats:
        return _in_nodes(metres, self._ranges)

    def at(self, station: Ints, across: Floats, along: Floats) -> Floats:
        """Return the loss, which is bilinear between the nodes."""
        left = np.floor(across)
        column, share = self._column(along)
        first, second = (self._on(self._row(station, left + step), column, share) for step in (0, 1))
        return np.asarray(first + (across - left) * (second - first))

    def extreme(self, station: Ints, across: tuple[Floats, Floats], along: tuple[Floats, Floats], sign: int) -> Floats:
        """Return at most the least loss over rectangles, for a `sign` of 1; or at least the greatest, for -1.

        Each radial's extreme is exact, and between two radials it is interpolated.
        """
        arrays = np.broadcast_arrays(station, *across, *along)
        station, start, end, near, far = (array.ravel() for array in arrays)
        left, right = np.floor(start), np.floor(end)
        first, second = (self._along(station, left + step, near, far, sign) for step in (0, 1))
        found = first + (start - left) * (second - first)
        wide = np.flatnonzero(right > left)
        if len(wide):
            counts = (right - left)[wide].astype(np.intp)
            owner, place = runs(counts)
            owner, starts = wide[owner], counts.cumsum() - counts
            further = self._along(station[owner], left[owner] + place + 2, near[owner], far[owner], sign)
            # Each rectangle's last radial in `further` lies beyond it, so a shift by one gives those inside.
            inside = np.roll(further, 1)
            inside[starts] = second[wide]
            found[wide] = np.minimum(found[wide], np.minimum.reduceat(inside, starts))
            first[wide], second[wide] = inside[starts + counts - 1], further[starts + counts - 1]
        np.minimum(found, first + (end - right) * (second - first), out=found)
        return np.asarray(sign * found.reshape(arrays[0].shape))

    def _row(self, station: Ints, radial: Floats) -> Ints:
        """Return where radials start in a flat table."""
        return (station * self._turn + radial.astype(np.intp) % self._turn) * self._width

    def _column(self, along: Floats) -> tuple[Ints, Floats]:
        column = np.minimum(along.astype(np.intp), self._width - 2)
        return column, along - column

    def _on(self, row: Ints, column: Ints, share: Floats) -> Floats:
        place = row + column
        return np.asarray(self._loss.take(place) * (1 - share) + self._loss.take(place + 1) * share)

    def _along(self, station: Ints, radial: Floats, near: Floats, far: Floats, sign: int) -> Floats:
        """Return the least of `sign` times the loss on each radial, which lies at an end or at a node between them."""
        row, (before, near_share), (last, far_share) = self._row(station, radial), self._column(near), self._column(far)
        found = np.minimum(sign * self._on(row, before, near_share), sign * self._on(row, last, far_share))
        some = np.flatnonzero(last > before)
        table = self._least if sign > 0 else self._most
        nodes = table.between((row + before + 1)[some], (row + last)[some])
        found[some] = np.minimum(found[some], nodes)
        return np.asarray(found)

    @cached_property
    def _least(self) -> Minima:
        return Minima(self._loss, self._width)

    @cached_property
    def _most(self) -> Minima:
        return Minima(-self._loss, self._width)


def _in_nodes(values: Floats, nodes: Floats) -> Floats:
    return np.asarray(np.interp(values, nodes, np.arange(len(nodes), dtype=np.float64)))
