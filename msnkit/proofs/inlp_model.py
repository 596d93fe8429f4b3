"""MSN-INLP (Eqs. 15-23) as SCIP takes it. Coordinates are the plane's own, divided by the range of the day.

Eq. (19) is squared, which is the same for a binary h and leaves a product of two distances.
A new sensor needs only its target's nearest deployed partner.

A *link* is a pair that may detect a target, written as (target, new sensor, partner). The partners are numbered as the
new sensors, followed by the target's nearest deployed partner for each kind.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from msnkit.basics.arrays import Floats, Ints, distances
from msnkit.errors import missing_extra
from msnkit.geometry.hull import Hull
from msnkit.geometry.plane import box_around
from msnkit.scenario import RECEIVER, SOURCE


def load_scip() -> Any:
    try:
        import pyscipopt
    except ImportError as error:
        raise missing_extra("The method 'inlp'", "scip") from error
    return pyscipopt


def big_m(farthest: Floats) -> Floats:
    """M_t, with lengths in ranges of the day. Eq. (19) compares lengths, so Eq. (23)'s square is wrong."""
    return np.maximum(farthest - 1, 0.0)


class Instance(NamedTuple):
    """All that the model is built from, as plain arrays."""

    #: Those that are still to be won, and their weights, of which the largest is 1.
    targets: Floats
    weights: Floats
    kinds: list[int]
    #: That of all the targets, won or not.
    hull: Hull
    #: For a new sensor of each kind, each target's distance to its nearest deployed partner, (2, targets).
    nearest: Floats

    def side(self, kind: int) -> list[int]:
        return [sensor for sensor, other in enumerate(self.kinds) if other == kind]

    @property
    def mirrored(self) -> bool:
        """Whether all the sources may change places with all the receivers."""
        return len(self.side(SOURCE)) == len(self.side(RECEIVER)) and not np.isfinite(self.nearest).any()

    def products(self, points: Floats, links: Ints) -> Floats:
        """Return the product of each link's two legs. It detects its target if that is at most 1."""
        legs = np.hstack([distances(self.targets, points), self.nearest.T])
        target, sensor, partner = links.T
        products: Floats = legs[target, sensor] * legs[target, partner]
        return products


class Report(NamedTuple):
    """Where SCIP stands."""

    bound: float
    nodes: int
    #: A better layout than in the last report, if there is one, and one link for each target that it detects.
    positions: Floats | None
    links: Ints


class Formulation:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._scip = instance, load_scip()
        self.model = self._scip.Model("MSN-INLP")
        self.model.hideOutput()
        #: The value of the last layout that was reported.
        self._reported = -math.inf
        self._xy = [self._add_sensor(sensor) for sensor in range(len(instance.kinds))]
        self._order_sensors()
        self._d: dict[tuple[int, int], Any] = {}
        self._h: dict[tuple[int, int, int], Any] = {}
        farthest = distances(instance.targets, instance.hull.vertices).max(axis=1)
        self._k = [self._add_target(t, *limits) for t, limits in enumerate(zip(farthest, big_m(farthest), strict=True))]
        total = self._scip.quicksum(weight * k for weight, k in zip(instance.weights, self._k, strict=True))
        self.model.setObjective(total, "maximize")

    def _add_sensor(self, sensor: int) -> list[Any]:
        hull = self._instance.hull
        low, high = box_around(hull.vertices).reshape(2, 2)
        x, y = (self.model.addVar(f"{axis}_{sensor}", lb=low[a], ub=high[a]) for a, axis in enumerate("xy"))
        for normal, offset in zip(hull.normals, hull.offsets, strict=True):
            self.model.addCons(normal[0] * x + normal[1] * y <= offset)  # Eqs. (16)-(18), by the hull's sides.
        return [x, y]

    def _order_sensors(self) -> None:
        """Sensors that can change places are taken in order of x."""
        sources, receivers = self._instance.side(SOURCE), self._instance.side(RECEIVER)
        ordered = [*itertools.pairwise(sources), *itertools.pairwise(receivers)]
        if self._instance.mirrored:
            ordered.append((sources[0], receivers[0]))
        for first, second in ordered:
            self.model.addCons(self._xy[first][0] <= self._xy[second][0])

    def _add_target(self, t: int, farthest: float, slack: float) -> Any:
        instance, model, d = self._instance, self.model, self._d
        tx, ty = instance.targets[t]
        for sensor, (x, y) in enumerate(self._xy):
            d[t, sensor] = model.addVar(f"d_{t}_{sensor}", ub=farthest)
            model.addCons((x - tx) ** 2 + (y - ty) ** 2 <= d[t, sensor] * d[t, sensor])
        heard = {}
        for s, r in itertools.product(instance.side(SOURCE), instance.side(RECEIVER)):
            heard[t, s, r] = h = model.addVar(f"h_{t}_{s}_{r}", vtype="B")
            model.addCons(d[t, s] * d[t, r] <= 1 + ((1 + slack) ** 2 - 1) * (1 - h))
        for sensor, kind in enumerate(instance.kinds):
            if math.isfinite(apart := instance.nearest[kind, t]):
                heard[t, sensor, len(instance.kinds) + kind] = h = model.addVar(f"h_{t}_{sensor}_deployed", vtype="B")
                model.addCons(d[t, sensor] * apart <= 1 + max(farthest * apart - 1, 0) * (1 - h))
        self._h |= heard
        k = model.addVar(f"k_{t}", vtype="B")
        model.addCons(k <= self._scip.quicksum(heard.values()))  # Eq. (20)
        return k

    def start_from(self, points: Floats) -> None:
        instance, points = self._instance, points.copy()
        sources, receivers = instance.side(SOURCE), instance.side(RECEIVER)
        for side in (sources, receivers):
            points[side] = points[side][np.argsort(points[side, 0])]
        if instance.mirrored and points[sources[0], 0] > points[receivers[0], 0]:
            points[sources + receivers] = points[receivers + sources]
        solution, d = self.model.createSol(), distances(instance.targets, points)
        for variables, point in zip(self._xy, points, strict=True):
            solution[variables[0]], solution[variables[1]] = point
        for key, variable in self._d.items():
            solution[variable] = d[key]
        for link, product in zip(self._h, instance.products(points, _as_rows(self._h)), strict=True):
            if product <= 1:
                solution[self._h[link]] = solution[self._k[link[0]]] = 1
        self.model.addSol(solution)

    def report(self) -> Report:
        model, positions, links = self.model, None, {}
        if model.getNSols() and model.getPrimalbound() > self._reported:
            self._reported, best = model.getPrimalbound(), model.getBestSol()
            positions = np.array([[best[x], best[y]] for x, y in self._xy])
            links = {link[0]: link for link, h in self._h.items() if min(best[h], best[self._k[link[0]]]) > 0.5}
        return Report(model.getDualbound(), model.getNTotalNodes(), positions, _as_rows(links.values()))


def _as_rows(links: Iterable[tuple[int, int, int]]) -> Ints:
    return np.array(list(links), dtype=np.intp).reshape(-1, 3)


def optimise(instance: Instance, start: Floats | None, tell: Callable[[Report], None]) -> Report:
    """Solve to the end, with a report after each node."""
    formulation = Formulation(instance)
    if start is not None:
        formulation.start_from(start)
    model = formulation.model
    model.setParam("misc/catchctrlc", False)
    model.attachEventHandlerCallback(lambda *_: tell(formulation.report()), [load_scip().SCIP_EVENTTYPE.NODESOLVED])
    model.optimizeNogil()  # With the GIL held, the worker could not see that msnkit has been killed.
    return formulation.report()
