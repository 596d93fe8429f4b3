"""A bound for a whole network, from one search for each kind of sensor (B19).

`decoupling.py` has the inequality, in which a sensor's term covers its pairs with deployed sensors too.
Here its power is chosen, and then rounds alternate between two steps:

1. *Prove*: search for each kind's best position. The bound is the constant plus each search's upper bound times the
   number of that kind. Only this step bears on whether the bound is true.
2. *Fit*: add the positions found to a pool, and move the multipliers to lower the *estimate*, which is what the bound
   would be if the pool held the best positions.
"""

import math
from functools import cached_property, partial

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import SAFETY, TINY
from msnkit.detection.laws.law import CERTAIN
from msnkit.dibs.batch_search import Subproblems
from msnkit.dibs.rewards import Concave
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.decoupling import LARGEST_LOG, POWERS, Decoupling, Terms
from msnkit.proofs.multipliers import FINE_PRECISION, Adam, soft_shares
from msnkit.proofs.network import NetworkProof
from msnkit.proofs.relaxations import Capped

#: With more looks than this, one search takes too long.
_MOST_LOOKS = 250_000
#: A wider tilt would overflow at the highest power.
_WIDEST_TILT = 5.0
#: The length of Adam's first step; and the factor on it from each round to the next, as the fit settles.
_STRIDE, _SLOWING = 0.03, 0.9
#: It ends after so many rounds in a row that gain no more than the searches' own precision.
_PATIENCE = 5


@attrs.frozen(eq=False)
class _Fit:
    decoupling: Decoupling
    #: A row of caps and a row of tilts, (2, targets); or (2, 1) if all the targets share them.
    multipliers: Floats
    estimate: float
    #: The stride for the next fit.
    stride: float


@attrs.frozen(eq=False)
class _Sensors(Subproblems):
    """One problem for each kind of new sensor: where is its weighted sum of terms greatest?"""

    proof: "Separated"
    decoupling: Decoupling
    terms: Terms
    convex: bool

    def hazards(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Floats:
        """Return the sensor's terms of B19 before their caps, (1 + chord, sectors, looks), in place of hazards."""
        proof, to_looks = self.proof, self.proof.linear.to_looks
        total = np.empty((1 + chord, *q.shape[1:]))
        for problem in np.unique(problems).tolist():
            rows, kind = problems == problem, int(proof.kinds[problem])
            log_factor = np.log(sum(proof.factors(kind, self.terms)) + TINY)
            log_term = to_looks(log_factor) + proof.log_powers(self.decoupling.power, sectors[rows], q[:, rows], chord)
            # Only the product may be capped: however small the factor, a short enough leg makes up for it.
            total[:, rows] = np.exp(np.minimum(log_term, math.log(CERTAIN)))
            if (direct := proof.with_deployed(kind, sectors[rows], q[:, rows], chord)) is not None:
                total[:, rows] += direct * to_looks(self.terms.direct)
        return total

    def reward(self, problems: Ints) -> Concave:
        cap = np.maximum(self.terms.cap, TINY**0.5)  # `Capped` divides by it. A higher cap only raises the bound.
        return self.proof.linear.reward(Capped(self.decoupling.weights * cap, cap))


class Separated(NetworkProof):
    name = "separated"
    positions_per_level = 12
    #: The latest fit, which outlasts a turn.
    _fit: _Fit | None = None

    def obstacle(self) -> str | None:
        blends = any(fold.blends for fold in self.question.detector.grouping.folds)
        if blends and self.question.scorer.look_coefficients is None:
            return super().obstacle() or "takes an average over cases only under a plain sum"
        return super().obstacle()

    def is_worthwhile(self) -> bool:
        return len(self.question.detector.looks) <= _MOST_LOOKS

    @cached_property
    def kinds(self) -> Ints:
        """The different kinds of new sensor."""
        return np.unique(self.question.kinds)

    @cached_property
    def _counts(self) -> Ints:
        return np.bincount(self.question.kinds)[self.kinds]

    @cached_property
    def _pool(self) -> Floats:
        """The positions to fit against, in the plane's own coordinates. Each search adds to them."""
        return self.question.space.plane.inward(self.first_pool())

    def _work(self) -> None:
        claim_ceiling(self.run)
        self._fit = self._fit or self._first_fit()
        least, idle_rounds = math.inf, 0
        while idle_rounds < _PATIENCE and not self.run.step():
            decoupling, multipliers = self._fit.decoupling, self._fit.multipliers
            bound, grants = self.prove(decoupling, multipliers), 1 - decoupling.terms(*multipliers).cap
            stated = {"power": decoupling.power, "grants": grants, "tilts": multipliers[1]}
            self.claim(bound, partial(self.linear.witness, "separated", **stated))
            idle_rounds = idle_rounds + 1 if bound > least * (1 - FINE_PRECISION / 2) else 0
            least = min(least, bound)
            self._fit = self._fitted(self._fit)
        self.finished = idle_rounds >= _PATIENCE

    def decoupling(self, power: float) -> Decoupling:
        """Return the inequality for this question at one power."""
        pairs, looks = self.question.detector.mutual_pairs(self.question.kinds), self.question.detector.looks
        counted_looks = self.linear.to_targets(np.ones(len(looks)))
        return Decoupling(self.law, self.linear.relaxation(), len(pairs), counted_looks, power)

    def prove(self, decoupling: Decoupling, multipliers: Floats) -> float:
        """Return the bound for multipliers (2, targets), and add good positions met on the way to the pool."""
        sensors = _Sensors(self, decoupling, decoupling.terms(*multipliers), self.convex)
        problems = np.arange(len(self.kinds))
        pool = np.tile(self._pool, (len(problems), 1))
        on_pool = self.searcher.hazards_at(sensors, problems.repeat(len(self._pool)), pool)
        known = sensors.reward(problems).total(on_pool).reshape(len(problems), -1).max(axis=1)
        slack = FINE_PRECISION * (sensors.terms.constant + self._counts @ known) / self._counts
        most, _, found = self.searcher.search(sensors, known, np.zeros_like(known), slack)
        self._pool = np.vstack([self._pool, found])
        return (sensors.terms.constant + float(self._counts @ most)) * (1 + SAFETY)

    def factors(self, kind: int, terms: Terms) -> tuple[Floats, Floats]:
        """Return the factors (targets,) on a kind's leg as a source and as a receiver. A role that it lacks has 0."""
        scenario = self.question.scenario
        return scenario.transmits[kind] * terms.source, scenario.receives[kind] * terms.receiver

    def log_powers(self, power: float, sectors: Floats, q: Floats, chord: bool) -> Floats:
        """Return the logarithm of leg**-power at the squared distances q. It is infinite for a sensor on a look."""
        squares = self.squares(sectors, q, chord) / self._squared_units
        self.run.clock.count(cost.FUNCTION * squares.size)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(squares) * (-power / 2))

    @cached_property
    def _squared_units(self) -> Floats:
        """Legs are measured in the longest range of any new pair, which errs towards a higher hazard."""
        ranges = np.unique(self.question.detector.mutual_pairs(self.question.kinds).rho0)
        return np.asarray(np.square(np.max([self.units(rho0) for rho0 in ranges], axis=0)))

    def _first_fit(self) -> _Fit:
        """Choose the power, by walking along the list while the estimate falls. All targets share one cap and tilt."""
        sources, receivers = map(len, self.question.detector.sides(self.question.kinds))
        # Start with caps of 1, and a tilt that lets the scarcer role reach farther.
        start = np.array([[1.0], [math.log(receivers / sources) / 4]])
        fits: dict[int, _Fit] = {}
        best = len(POWERS) - 1 if self.law.step else len(POWERS) // 2 - 1
        while untried := [at for at in (best, best + 1, best - 1) if 0 <= at < len(POWERS) and at not in fits]:
            fits[untried[0]] = self._fitted(_Fit(self.decoupling(POWERS[untried[0]]), start, math.inf, _STRIDE))
            best = min(fits, key=lambda at: fits[at].estimate)
        return attrs.evolve(fits[best], multipliers=fits[best].multipliers.repeat(len(self.linear.base), axis=1))

    def _fitted(self, start: _Fit) -> _Fit:
        """Return the multipliers with the lowest estimate that Adam meets on its way from `start`."""
        decoupling, weights, to_targets = start.decoupling, start.decoupling.weights, self.linear.to_targets
        pool, q = np.tile(self._pool, 2), self.searcher.reach_at(self._pool)
        # Both are (pool, targets).
        powers = to_targets(np.exp(np.minimum(self.log_powers(decoupling.power, pool, q, False)[0], LARGEST_LOG)))
        directs = [self.with_deployed(kind, pool, q, False) for kind in self.kinds.tolist()]
        directs = [None if direct is None else to_targets(direct[0]) for direct in directs]
        adam, best = Adam(start.multipliers, start.stride), attrs.evolve(start, estimate=math.inf)
        for multipliers in adam:
            terms = decoupling.terms(*np.broadcast_to(multipliers, (2, len(weights))))
            softness = FINE_PRECISION * min(best.estimate, weights.sum())
            # The estimate, and its derivatives in each target's cap and tilt, for a weight of 1.
            estimate, by_cap, by_tilt = terms.constant, -np.ones(len(weights)), np.zeros(len(weights))
            for kind, count, direct in zip(self.kinds.tolist(), self._counts.tolist(), directs, strict=True):
                source, receiver = self.factors(kind, terms)
                uncapped = powers * (source + receiver)
                if direct is not None:
                    uncapped += direct * terms.direct
                rewards, below_cap = np.minimum(uncapped, terms.cap) @ weights, uncapped < terms.cap
                estimate += count * rewards.max()
                shares = soft_shares(rewards, count, softness)
                used = shares @ (powers * below_cap)
                by_cap += count - shares @ below_cap + used * (source + receiver) * terms.log_factor_slope
                if direct is not None:
                    by_cap += shares @ (direct * below_cap) * terms.direct_slope
                by_tilt += used * decoupling.power * (source - receiver)
                self.run.clock.count(cost.ROUTINE + cost.ARITHMETIC * uncapped.size)
            if estimate < best.estimate:
                best = _Fit(decoupling, multipliers.copy(), estimate, start.stride * _SLOWING)
            gradient = np.array([by_cap, by_tilt]) * weights
            adam.step(gradient if multipliers.shape == gradient.shape else gradient.sum(axis=1, keepdims=True))
            np.clip(multipliers, [[0.0], [-_WIDEST_TILT]], [[1.0], [_WIDEST_TILT]], out=multipliers)
        return best
