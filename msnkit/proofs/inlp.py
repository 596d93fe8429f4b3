"""MSN-INLP: a whole network under a step model, solved globally by SCIP (B23)."""

import functools
from functools import cached_property
from pathlib import Path

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints, distances
from msnkit.detection.properties import Property
from msnkit.geometry.hull import Hull
from msnkit.proofs.base import Proof
from msnkit.proofs.covering import trusted_bound
from msnkit.proofs.exact import Detections, why_not_counted
from msnkit.proofs.highs import TOLERANCE
from msnkit.proofs.inlp_model import Formulation, Instance, Report, load_scip, optimise
from msnkit.proofs.model_file import write_model
from msnkit.scenario import RECEIVER, SOURCE

#: Past this SCIP does not finish its first node in any time that a planner would wait.
_MOST_BINARIES = 50_000


class Inlp(Proof):
    name = "inlp"
    #: How many of SCIP's nodes have been counted as work.
    _nodes = 0

    @cached_property
    def _detections(self) -> Detections:
        return Detections(self.question.scorer, self.question.scorer.deployed_hazard > 0)

    @cached_property
    def _binaries(self) -> int:
        kinds: list[int] = self.question.kinds.tolist()
        return int((self._detections.weights > 0).sum()) * (kinds.count(SOURCE) + 1) * (kinds.count(RECEIVER) + 1)

    @cached_property
    def _unit_weight(self) -> float:
        return float(self._detections.weights.max()) or 1.0

    def obstacle(self) -> str | None:
        if reason := why_not_counted(self.question):
            return reason
        if spoilers := self.question.detector.spoilers(Property.LIKE_PAIRS):
            return f"cannot honour {' or '.join(spoilers)}"
        if self._binaries > _MOST_BINARIES:
            return f"takes at most {_MOST_BINARIES:,} binaries"
        load_scip()
        return None

    @cached_property
    def instance(self) -> Instance:
        scenario, plane = self.question.scenario, self.question.space.plane
        left, unit = np.flatnonzero(self._detections.weights > 0), scenario.scale
        partners = (scenario.receivers, scenario.sources)
        nearest = [distances(scenario.targets[left], others).min(axis=1, initial=np.inf) for others in partners]
        return Instance(
            targets=plane.targets[left] / unit,
            weights=self._detections.weights[left] / self._unit_weight,
            kinds=self.question.kinds.tolist(),
            hull=Hull(plane.targets / unit),
            nearest=np.array(nearest) / unit,
        )

    def write(self, path: Path) -> None:
        write_model(Formulation(self.instance).model, path, self.question.scenario.inputs)

    def _work(self) -> None:
        from msnkit.proofs.worker import run_outside

        run, start = self.run, self.run.best.positions
        if start is not None:
            start = self.question.space.plane.inward(self.question.space.repair(start)) / self.question.scenario.scale
        self._nodes = 0
        if last := run_outside(functools.partial(optimise, self.instance, start), run.step, self._take):
            self._take(last)

    def _take(self, report: Report) -> None:
        run, weights = self.run, self.instance.weights
        if report.bound >= -TOLERANCE:  # Until it has one, SCIP gives a vast number of either sign.
            self.claim(self._detections.bound(trusted_bound(report.bound, weights) * self._unit_weight))
        if report.positions is not None:
            for points in (self._with_most_margin(report.positions, report.links), report.positions):
                positions = self.question.space.plane.turned_back(points * self.question.scenario.scale)
                run.offer(self.question.space.repair(positions))
        variables = self._binaries + len(weights) * len(self.question.kinds)
        run.clock.count(cost.CALL / 3 * variables * (report.nodes - self._nodes))
        self._nodes = report.nodes

    def _with_most_margin(self, positions: Floats, links: Ints) -> Floats:
        """Return SCIP's layout, moved to lower the largest product of legs, as its tolerance lets a pair just miss."""
        from scipy.optimize import minimize

        def margins(z: Floats) -> Floats:
            spare: Floats = z[-1] - np.append(self.instance.products(z[:-1].reshape(-1, 2), links) ** 2, 0.0)
            return spare

        start = np.append(positions, 1 + 1000 * TOLERANCE)
        deeper = minimize(lambda z: z[-1], start, method="SLSQP", constraints={"type": "ineq", "fun": margins})
        points: Floats = np.nan_to_num(deeper.x[:-1]).reshape(-1, 2)
        return points
