"""MSN-INLP (Eqs. 15-23) as SCIP takes it. Coordinates are the plane's own, divided by the range of the day.

Eq. (19) is squared, which is the same for a binary h and leaves a product of two distances.
A new sensor needs only its target's nearest deployed partner.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, distances
from msnkit.errors import missing_extra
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


@attrs.frozen(kw_only=True, eq=False)
class Instance:
    """All that the model is built from, as plain arrays."""

    #: Those that are still to be won, and their weights, of which the largest is 1.
    targets: Floats
    weights: Floats
    kinds: list[int]
    #: The hull: its box, its sides as normals @ position <= offsets, and its corners.
    box: Floats
    normals: Floats
    offsets: Floats
    vertices: Floats
    #: For a new sensor of each kind, each target's distance to its nearest deployed partner, (2, targets).
    nearest: Floats

    def side(self, kind: int) -> list[int]:
        return [sensor for sensor, other in enumerate(self.kinds) if other == kind]

    @property
    def mirrored(self) -> bool:
        """Whether all the sources may change places with all the receivers."""
        return len(self.side(SOURCE)) == len(self.side(RECEIVER)) and not np.isfinite(self.nearest).any()


@attrs.frozen
class Link:
    """A pair that may detect a target: a new sensor with a new partner, or else with the nearest deployed one."""

    target: int
    sensor: int
    partner: int | None


@attrs.frozen(eq=False)
class Report:
    """Where SCIP stands."""

    bound: float
    nodes: int
    #: A better layout than in the last report, if there is one, and one pair for each target that it detects.
    positions: Floats | None
    links: list[Link]


class Formulation:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._scip = instance, load_scip()
        self.model = self._scip.Model("MSN-INLP")
        self.model.hideOutput()
        self._xy = [self._add_sensor(sensor) for sensor in range(len(instance.kinds))]
        self._order_sensors()
        self._d: dict[tuple[int, int], Any] = {}
        self._h: dict[Link, Any] = {}
        farthest = distances(instance.targets, instance.vertices).max(axis=1)
        self._k = [self._add_target(t, *limits) for t, limits in enumerate(zip(farthest, big_m(farthest), strict=True))]
        total = self._scip.quicksum(weight * k for weight, k in zip(instance.weights, self._k, strict=True))
        self.model.setObjective(total, "maximize")

    def _add_sensor(self, sensor: int) -> list[Any]:
        low, high = self._instance.box.reshape(2, 2)
        x, y = (self.model.addVar(f"{axis}_{sensor}", lb=low[a], ub=high[a]) for a, axis in enumerate("xy"))
        for normal, offset in zip(self._instance.normals, self._instance.offsets, strict=True):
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
            heard[Link(t, s, r)] = h = model.addVar(f"h_{t}_{s}_{r}", vtype="B")
            model.addCons(d[t, s] * d[t, r] <= 1 + ((1 + slack) ** 2 - 1) * (1 - h))
        for sensor, kind in enumerate(instance.kinds):
            if math.isfinite(apart := instance.nearest[kind, t]):
                heard[Link(t, sensor, None)] = h = model.addVar(f"h_{t}_{sensor}_deployed", vtype="B")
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
        for link, product in zip(self._h, products(instance, points, list(self._h)), strict=True):
            if product <= 1:
                solution[self._h[link]] = solution[self._k[link.target]] = 1
        self.model.addSol(solution)

    def report(self, with_layout: bool) -> Report:
        model, positions, links = self.model, None, {}
        if with_layout:
            best = model.getBestSol()
            positions = np.array([[best[x], best[y]] for x, y in self._xy])
            links = {link.target: link for link, h in self._h.items() if min(best[h], best[self._k[link.target]]) > 0.5}
        return Report(model.getDualbound(), model.getNTotalNodes(), positions, list(links.values()))


def products(instance: Instance, points: Floats, links: list[Link]) -> Floats:
    """The product of each link's two distances. It detects its target if that is at most 1."""
    d = distances(instance.targets, points)
    found = np.empty(len(links))
    for i, link in enumerate(links):
        deployed = instance.nearest[instance.kinds[link.sensor], link.target]
        found[i] = d[link.target, link.sensor] * (deployed if link.partner is None else d[link.target, link.partner])
    return found


def optimise(instance: Instance, start: Floats | None, tell: Callable[[Report], None]) -> Report:
    """Solve to the end, with a report after each node."""
    formulation = Formulation(instance)
    model, reported = formulation.model, -math.inf
    if start is not None:
        formulation.start_from(start)

    def report() -> Report:
        nonlocal reported
        better = bool(model.getNSols()) and model.getPrimalbound() > reported
        if better:
            reported = model.getPrimalbound()
        return formulation.report(with_layout=better)

    model.setParam("misc/catchctrlc", False)
    model.attachEventHandlerCallback(lambda *_: tell(report()), [load_scip().SCIP_EVENTTYPE.NODESOLVED])
    model.optimizeNogil()  # With the GIL held, the worker could not see that msnkit has been killed.
    return report()
