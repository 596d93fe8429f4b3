"""Other ways to solve the same problems, sharing no code with msnkit. Fermi model, b = 0.25, mean objective.

Each returns (value, upper bound), with None for a bound that it cannot give.
"""

import heapq
import math
import time

import numpy as np
from scipy import optimize

RATE = math.log(10) / 0.25


def apart(points, others):
    return np.hypot(points[..., :1] - others[:, 0], points[..., 1:] - others[:, 1])


class Plain:
    """Eqs. (4) and (6) in plain NumPy, with the target-receiver distances computed once."""

    def __init__(self, scenario):
        self.targets = scenario.targets
        self.d_tr = apart(scenario.targets, scenario.receivers)
        self.box = np.column_stack([self.targets.min(axis=0), self.targets.max(axis=0)])

    def at_distances(self, d_ts):
        p = 1 / (1 + np.exp((np.sqrt(d_ts[..., None] * self.d_tr) - 1) * RATE))
        return (1 - np.prod(1 - p, axis=-1)).mean(axis=-1)

    def __call__(self, points):
        return self.at_distances(apart(np.asarray(points), self.targets))


def paper(scenario, gap):
    """DiBS as printed: one sector at a time, quartered, with the Center method."""
    plain = Plain(scenario)

    def entry(low, high):
        nearest = np.clip(plain.targets, low, high)
        return -float(plain.at_distances(np.hypot(*(nearest - plain.targets).T))), low, high

    heap, best = [entry(*map(tuple, plain.box.T))], 0.0
    while True:
        bound, (x0, y0), (x1, y1) = heapq.heappop(heap)
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
        best = max(best, float(plain((x, y))))
        if best >= -bound * (1 - gap):
            return best, -bound
        for a, b in ((x0, x), (x, x1)):
            for c, d in ((y0, y), (y, y1)):
                heapq.heappush(heap, entry((a, c), (b, d)))


def evolution(scenario):
    plain = Plain(scenario)
    found = optimize.differential_evolution(
        lambda z: -plain(z.T), plain.box, vectorized=True, updating="deferred", rng=0
    )
    return -float(found.fun), None


def direct(scenario):
    plain = Plain(scenario)
    return -float(optimize.direct(lambda z: -plain(z), optimize.Bounds(*plain.box.T)).fun), None


def network_evolution(targets, sources, receivers, seconds):
    """Differential evolution on every sensor's position, restarted whenever it converges, until time is up."""
    box = np.tile(np.column_stack([targets.min(axis=0), targets.max(axis=0)]), (sources + receivers, 1))
    end = time.perf_counter() + seconds

    def loss(z):
        root = np.sqrt(apart(z.T.reshape(-1, sources + receivers, 2), targets))
        missed = 1.0
        for s in range(sources):
            missed = missed * np.prod(1 - 1 / (1 + np.exp((root[:, s, None] * root[:, sources:] - 1) * RATE)), axis=1)
        return (missed - 1).mean(axis=-1)

    best, seed = 0.0, 0
    while time.perf_counter() < end:
        found = optimize.differential_evolution(
            loss,
            box,
            vectorized=True,
            updating="deferred",
            rng=seed,
            maxiter=10**6,
            tol=1e-4,
            polish=False,
            callback=lambda intermediate_result: time.perf_counter() > end,
        )
        best, seed = max(best, -float(found.fun)), seed + 1
    return best, None


def scip(scenario, gap, seconds):
    """One variable a target for the root of its distance, and one for its hazard, all with tight bounds."""
    import pyscipopt as s

    plain, model = Plain(scenario), s.Model()
    model.hideOutput()
    x, y = (model.addVar(lb=low, ub=high) for low, high in plain.box)
    terms = []
    for (tx, ty), d_tr in zip(plain.targets, plain.d_tr, strict=True):
        farthest = math.hypot(*np.abs(plain.box - [[tx], [ty]]).max(axis=1))
        d, root, p = model.addVar(ub=farthest), model.addVar(ub=math.sqrt(farthest)), model.addVar(ub=1)
        most = float(np.logaddexp(0, RATE) * len(d_tr))
        hazard = model.addVar(ub=most)
        model.addCons((x - tx) ** 2 + (y - ty) ** 2 <= d * d)
        model.addCons(d <= root * root)
        model.addCons(hazard <= s.quicksum(s.log(1 + s.exp(RATE - RATE * v * root)) for v in np.sqrt(d_tr).tolist()))
        model.addCons(p <= 1 - s.exp(-hazard))
        terms.append(p)
    model.setObjective(s.quicksum(terms), "maximize")
    model.setParams({"limits/time": seconds, "limits/gap": gap})
    model.optimize()
    value = float(plain((model.getVal(x), model.getVal(y)))) if model.getNSols() else 0.0
    return value, min(1.0, model.getDualbound() / len(terms))


def maingo(scenario, gap, seconds):
    """The reduced space of two variables, which is what MAiNGO is built for."""
    import maingopy as m

    plain = Plain(scenario)

    class Model(m.MAiNGOmodel):
        def get_variables(self):
            return [m.OptimizationVariable(m.Bounds(*limits), m.VT_CONTINUOUS) for limits in plain.box.tolist()]

        def evaluate(self, z):
            total = 0
            for (tx, ty), factors in zip(plain.targets.tolist(), np.sqrt(plain.d_tr).tolist(), strict=True):
                root = m.sqrt(m.sqrt(m.sqr(z[0] - tx) + m.sqr(z[1] - ty) + 1e-16))
                hazard = sum(m.log(1 + m.exp(RATE - RATE * v * root)) for v in factors)
                total = total + m.exp(-hazard) - 1
            result = m.EvaluationContainer()
            result.objective = total / len(plain.targets)
            return result

    model = Model()
    solver = m.MAiNGO(model)
    settings = {"epsilonR": gap, "epsilonA": 1e-9, "maxTime": seconds, "loggingDestination": m.LOGGING_NONE}
    for name, value in (settings | {"writeResultFile": False, "writeCsv": False}).items():
        solver.set_option(name, value)
    solver.solve()
    return float(plain(solver.get_solution_point())), min(1.0, -solver.get_final_LBD())
