"""Limits between sensors of one role: the separation, and one to a site. All in the scenario's coordinates."""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks, distances
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import TINY
from msnkit.geometry.region import GOLDEN_ANGLE, OVERSHOOT, STANDOFF_MARGIN, STRETCH
from msnkit.geometry.sites import Sites
from msnkit.geometry.space import Space
from msnkit.scenario import NO_SENSORS, Layout, Scenario

#: Room for a sensor is looked for among ever more points of a spiral round it. There are so many to a separation.
_SPIRALS, _TO_A_SEPARATION = (64, 1024, 16_384), 6


def spacing_of(scenario: Scenario, space: Space, meter: Meter) -> "Spacing":
    return _Apart(scenario, space, meter) if scenario.separation or scenario.sites is not None else Spacing()


class Spacing:
    """No limit. In every method, `placed` is other new sensors, and the deployed ones go without saying."""

    #: Whether there is any limit.
    binds = False

    def clear(self, points: Floats, kind: int, placed: Layout) -> Bools:
        """Whether a sensor may stand at each of `points` (n, 2)."""
        return np.ones(len(points), dtype=bool)

    def allows(self, layouts: Floats, kinds: Ints, placed: Layout = NO_SENSORS) -> Bools:
        """Whether each of the layouts (n, sensors, 2) keeps the limits."""
        return np.ones(len(layouts), dtype=bool)

    def may_allow(self, boxes: Floats, kinds: Ints, placed: Layout) -> Bools:
        """Return False for boxes (n, sensors, 4), in the plane's own coordinates, with no layout that it allows."""
        return np.ones(len(boxes), dtype=bool)

    def spread(self, layout: Layout, placed: Layout = NO_SENSORS) -> Floats | None:
        """Return legal positions, each moved the least from those before it, or None."""
        return layout.positions


class _Apart(Spacing):
    binds = True

    def __init__(self, scenario: Scenario, space: Space, meter: Meter) -> None:
        self._frame, self._space, self._meter = scenario.frame, space, meter
        self._least = scenario.separation or TINY
        self._deployed = scenario.deployed if scenario.separation else NO_SENSORS
        #: For two kinds, whether they share a role.
        self._alike = np.outer(scenario.transmits, scenario.transmits) | np.outer(scenario.receives, scenario.receives)

    def _rivals(self, kind: int, placed: Layout) -> Floats:
        others = self._deployed + placed
        rivals: Floats = others.positions[self._alike[kind, others.kinds]]
        return rivals

    def _apart(self, first: Floats, second: Floats) -> Bools:
        """Whether positions, which broadcast, are far enough apart over the ground."""
        first, second = np.broadcast_arrays(first, second)
        apart = np.hypot(first[..., 0] - second[..., 0], first[..., 1] - second[..., 1])
        self._meter.count(cost.CALL + cost.ARITHMETIC * apart.size)
        doubtful = (apart >= self._least) & (apart < self._least * STRETCH)
        if doubtful.any():
            apart[doubtful] = self._frame.true_distance(first[doubtful], second[doubtful])
        return np.asarray(apart >= self._least)

    def clear(self, points: Floats, kind: int, placed: Layout) -> Bools:
        rivals, clear = self._rivals(kind, placed), np.ones(len(points), dtype=bool)
        for rows in chunks(len(points) if len(rivals) else 0, CHUNK // max(len(rivals), 1)):
            clear[rows] = self._apart(points[rows, None], rivals).all(axis=1)
        return clear

    def allows(self, layouts: Floats, kinds: Ints, placed: Layout = NO_SENSORS) -> Bools:
        allowed = np.ones(len(layouts), dtype=bool)
        for slot, kind in enumerate(kinds.tolist()):
            earlier = layouts[:, np.flatnonzero(self._alike[kind, kinds[:slot]])]
            allowed &= self.clear(layouts[:, slot], kind, placed)
            allowed &= self._apart(layouts[:, slot, None], earlier).all(axis=1)
        return allowed

    def may_allow(self, boxes: Floats, kinds: Ints, placed: Layout) -> Bools:
        sectors = self._space.extent(boxes.reshape(-1, 4))[0].reshape(boxes.shape)
        least, region = self._least * (1 - STANDOFF_MARGIN), self._space.region  # It errs towards keeping a box.
        if isinstance(region, Sites):  # Without any allowance for rounding, so that one site is a point.
            sectors = np.nan_to_num(region.tightened(sectors.reshape(-1, 4)), posinf=0, neginf=0).reshape(boxes.shape)
        possible = np.ones(len(boxes), dtype=bool)
        for slot, kind in enumerate(kinds.tolist()):
            own = sectors[:, slot, None]
            for others in (
                np.tile(self._rivals(kind, placed), 2),
                sectors[:, :slot][:, self._alike[kind, kinds[:slot]]],
            ):
                across = np.maximum(own[..., 2:] - others[..., :2], others[..., 2:] - own[..., :2])
                possible &= (np.hypot(across[..., 0], across[..., 1]) >= least).all(axis=1)
                self._meter.count(cost.CALL + cost.ARITHMETIC * across.size)
        return possible

    def spread(self, layout: Layout, placed: Layout = NO_SENSORS) -> Floats | None:
        positions = layout.positions.copy()
        for slot, kind in enumerate(layout.kinds.tolist()):
            before = placed + Layout(positions[:slot], layout.kinds[:slot])
            if not self.clear(positions[[slot]], kind, before)[0]:
                found = self._nearest_room(positions[slot], kind, before)
                if found is None:
                    return None
                positions[slot] = found
        return positions

    def _nearest_room(self, point: Floats, kind: int, placed: Layout) -> Floats | None:
        region = self._space.region
        for count in _SPIRALS:
            options = region.points if isinstance(region, Sites) else self._round(point, kind, placed, count)
            options = options[self.clear(options, kind, placed)]
            options = options[self._space.legal(options)]
            if len(options):
                nearest: Floats = options[distances(point, options).argmin()]
                return nearest
        return None

    def _round(self, point: Floats, kind: int, placed: Layout, count: int) -> Floats:
        """Return positions to try: just outside each rival's circle, and along a spiral within the legal region."""
        rivals = self._rivals(kind, placed)
        rivals = rivals[(rivals != point).any(axis=1) & (distances(point, rivals) < 2 * self._least)]
        apart = self._frame.true_distance(np.broadcast_to(point, rivals.shape), rivals)
        pushed = rivals + (point - rivals) * (self._least * (1 + OVERSHOOT) / np.maximum(apart, TINY))[:, None]
        turns = np.arange(1, count + 1)
        spiral = np.sqrt(turns) * np.exp(1j * GOLDEN_ANGLE * turns) * (self._least / _TO_A_SEPARATION)
        return self._space.repair(np.vstack([pushed, point + np.column_stack([spiral.real, spiral.imag])]))
