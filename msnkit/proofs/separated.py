"""A bound for a whole network that separates its sources from its receivers.

With C the most of z**p * h(root of z), a pair with legs a and b has a hazard of at most C * (a * b)**-p. So a target's
hazard is at most C * U * V, where U sums a**-p over the sources and V sums b**-p over the receivers. Its reward lies
under a line c + slope * root(C * U * V), and that root under (r * U + V / r) * root(C) / 2 for any r. What is left
is a sum over single sensors, none of whose terms need exceed 1 - c. Each target has its own c and r.
"""

import math
from functools import cached_property

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import SAFETY, TINY
from msnkit.detection.laws.law import CERTAIN, probability_of
from msnkit.detection.laws.radial import Radial
from msnkit.dibs.peaks import Landscapes
from msnkit.dibs.rewards import Concave, Counted
from msnkit.proofs.ceiling import claim_ceiling
from msnkit.proofs.network import NetworkProof
from msnkit.proofs.relaxations import Capped
from msnkit.proofs.tuning import Descent

#: The powers that may be tried. The steeper a model's fall, the higher the best one.
_POWERS = (1.0, 1.5, 2.2, 3.0, 4.0, 5.5, 8.0, 12.0, 20.0, 40.0)
#: The products of legs at which C is measured. Between two of them, h is at most its value at the first.
_PRODUCTS = np.append(0.0, np.geomspace(1e-3, 1e3, 30_000))
#: A hazard is capped at this, which costs e**-20 of probability; and all pairs together are let off this much of it.
_CAP, _LET_OFF = 20.0, 1e-5
#: The hazards at which a line touches 1 - exp(-w**2): from where it passes through the origin, to where it is flat.
_TOUCHING = np.linspace(1.25644, 16.0, 600)
#: A pool has at most so many hazards at first, and so many positions; but always a few.
_POOL_ENTRIES, _MOST_POOL, _LEAST_POOL = 400_000, 200, 20
#: With more targets than this, neighbours share their parameters, in a grid of so many groups a side.
_MOST_GROUPS, _GROUPS_A_SIDE = 400, 5
#: With more looks than this, one search takes too long.
_MOST_LOOKS = 250_000
#: Every target's 1 - c at first.
_FIRST_ROOM = 0.9
#: The most that a shift can be. Past it, a power's factor could overflow.
_WIDEST_SHIFT = 5.0
#: Steps of the tuner: to compare powers with one set of parameters for all, and in each round with their own.
_TRIAL_STEPS, _ROUND_STEPS = 30, 60
#: The tuner's first step in those, and the factor on it from each round to the next.
_TRIAL_STRIDE, _STRIDE, _SLOWING = 0.05, 0.03, 0.9
#: As shares of the bound: how softly it is tuned, and how closely each search proves it.
_SOFTNESS, _PRECISION = 0.002, 0.002
#: It ends after so many rounds in a row that gain less than this share of the open gap.
_PATIENCE, _WORTH_A_ROUND = 5, 0.003
#: Work for one step of the tuner, for each hazard in the pool, and for each power of a leg.
_STEP_WORK, _ENTRY_WORK, _POWER_WORK = 150_000, 3, 12


def power_law(law: Radial, power: float, cap: float, let_off: float) -> tuple[float, float]:
    """C and a remainder, such that min(h(root of z), cap) <= C * z**-power + remainder for every z."""
    hazard = np.minimum(law.curve(np.sqrt(_PRODUCTS) * (1 - SAFETY)), cap)
    remainder = max(let_off, float(hazard[-1]))
    return float((_PRODUCTS[1:] ** power * (hazard[:-1] - remainder)).max(initial=TINY)), remainder


def line_above(intercepts: Floats) -> tuple[Floats, Floats, Floats]:
    """Lines c + slope * w above 1 - exp(-w**2), with c near `intercepts`: c, the slope, and the w where they touch."""
    y = np.interp(intercepts, probability_of(_TOUCHING) - 2 * _TOUCHING * np.exp(-_TOUCHING), _TOUCHING)
    return probability_of(y) - 2 * y * np.exp(-y), 2 * np.sqrt(y) * np.exp(-y), np.sqrt(y)


@attrs.frozen(eq=False)
class _Terms:
    """For each target.

    A sensor's term is min(room, direct * its hazard with the deployed + sending * U + hearing * V).
    """

    room: Floats
    direct: Floats
    sending: Floats
    hearing: Floats
    #: How fast the last three grow with the room.
    direct_rate: Floats
    rate: Floats


class _Sides(Landscapes):
    """One problem for each kind of new sensor, at one power."""

    def __init__(self, proof: "Separated", power: float) -> None:
        self._proof, self.power, self.convex = proof, power, proof.convex
        question, (self._flat, objective) = proof.question, proof.flat_objective
        self.kinds, self.counts = np.unique(question.kinds, return_counts=True)
        pairs = question.detector.mutual_pairs(question.kinds)
        self._squared_units = np.square(np.max([proof.units(rho0) for rho0 in np.unique(pairs.rho0)], axis=0))
        self.weights, self.won = objective.weights, objective.constant
        self._needed = objective.needed if isinstance(objective, Counted) else None
        if question.detector.all_or_nothing and question.scorer.coefficients is not None:
            self.weights, self.won, self._needed = question.scorer.coefficients, 0.0, 1 - self._flat.base
        cap = _CAP if self._needed is None else max(float(self._needed.max()), TINY)
        self._most, remainder = power_law(proof.law, power, cap, _LET_OFF / len(pairs))
        spare = self._flat(np.full(len(self._squared_units), remainder * len(pairs)))
        if self._needed is None:
            self.won += float(self.weights @ (spare + math.exp(-_CAP)))
        else:
            met = self._needed - spare <= TINY**0.5
            self.won += float(self.weights[met].sum())
            self.weights, self._needed = np.where(met, 0.0, self.weights), np.where(met, 1.0, self._needed - spare)
        self.terms: _Terms

    def terms_for(self, room: Floats, shift: Floats) -> _Terms:
        """`shift` is the logarithm of the factor by which a source's reach is favoured over a receiver's."""
        if self._needed is None:
            intercept, slope, touching = line_above(1 - room)
            room, direct_rate = 1 - intercept, np.ones_like(room)
        else:
            touching, direct_rate = np.sqrt(self._needed), 1 / self._needed
            slope = room / touching
        half, ratio = slope * math.sqrt(self._most) / 2, np.exp(self.power * shift)
        rate = 1 / np.maximum(slope * touching, TINY)
        return _Terms(room, room * direct_rate, half * ratio, half / ratio, direct_rate, rate)

    def log_powers(self, q: Floats, chord: bool) -> Floats:
        """The logarithm of each look's leg to the power -p. It is infinite for a sensor on the look."""
        squares = self._proof.law.squares(q, chord) / self._squared_units
        self._proof.run.clock.count(_POWER_WORK * squares.size)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(squares) * (-self.power / 2))

    def factors(self, kind: int, terms: _Terms) -> tuple[Floats, Floats]:
        """For a kind: what multiplies its power, and how that grows with the shift."""
        scenario = self._proof.question.scenario
        sending, hearing = scenario.transmits[kind] * terms.sending, scenario.receives[kind] * terms.hearing
        return sending + hearing, self.power * (sending - hearing)

    def hazards(self, problems: Ints, sectors: Floats, q: Floats, chord: bool) -> Floats:
        total, spread = np.empty((1 + chord, *q.shape[1:])), self._flat.spread
        for problem in np.unique(problems).tolist():
            rows, kind = problems == problem, int(self.kinds[problem])
            direct = self._proof.with_deployed(kind, sectors[rows], q[:, rows], chord)
            # Only the whole term may be capped: however small its factor, a short enough leg makes up for it.
            logs = self.log_powers(q[:, rows], chord) + spread(np.log(self.factors(kind, self.terms)[0] + TINY))
            powers = np.exp(np.minimum(logs, math.log(CERTAIN)))
            total[:, rows] = powers if direct is None else powers + direct * spread(self.terms.direct)
        return total

    def reward(self, problems: Ints) -> Concave:
        room = np.maximum(self.terms.room, TINY**0.5)
        return self._flat.reward(Capped(self.weights * room, room))

    def constant(self, terms: _Terms) -> float:
        return self.won + float(self.weights @ (1 - terms.room))


class Separated(NetworkProof):
    name = "separated"
    tried = 12
    _finished = False
    #: The pool, the power and the parameters; and the tuner's next stride.
    _state: tuple[Floats, _Sides, Floats, float] | None = None

    def obstacle(self) -> str | None:
        blends = any(fold.blends for fold in self.question.detector.grouping.folds)
        if blends and self.question.scorer.look_coefficients is None:
            return super().obstacle() or "takes an average over cases only under a plain sum"
        return super().obstacle()

    def pays(self) -> bool:
        return not self._finished and len(self.question.detector.looks) <= _MOST_LOOKS

    @cached_property
    def _groups(self) -> Ints:
        """Each target's group."""
        flat, looks = self.flat_objective[0], self.question.detector.looks.points
        if len(flat.base) <= _MOST_GROUPS:
            return np.arange(len(flat.base))
        points = np.zeros((len(flat.base), 2))
        points[flat.spread(np.arange(len(flat.base)))] = looks - looks.min(axis=0)
        cells = (points / np.maximum(points.max(axis=0), TINY) * (_GROUPS_A_SIDE - 0.5)).astype(np.intp)
        return np.unique(cells @ (1, _GROUPS_A_SIDE), return_inverse=True)[1]

    def _first_state(self) -> tuple[Floats, _Sides, Floats, float]:
        size = np.clip(_POOL_ENTRIES // len(self.question.detector.looks), _LEAST_POOL, _MOST_POOL)
        pool, roles = (
            self.first_pool(int(size)),
            [len(side) for side in self.question.detector.sides(self.question.kinds)],
        )
        # Sensors of the scarcer role must each reach farther.
        start = np.array([[_FIRST_ROOM], [math.log(roles[1] / roles[0]) / 4]])
        sides, parameters = self._best_power(pool, start, np.zeros_like(self._groups))
        return pool, sides, parameters.repeat(self._groups.max() + 1, axis=1), _STRIDE

    def _work(self) -> None:
        run, least, idle = self.run, math.inf, 0
        claim_ceiling(run)
        pool, sides, parameters, stride = self._state = self._state or self._first_state()
        while idle < _PATIENCE and not run.step():
            sides.terms = sides.terms_for(*parameters[:, self._groups])
            constant, problems = sides.constant(sides.terms), np.arange(len(sides.kinds))
            everywhere = self.peaks.hazards_at(sides, problems.repeat(len(pool)), np.tile(pool, (len(problems), 1)))
            known = sides.reward(problems).total(everywhere).reshape(len(problems), -1).max(axis=1)
            slack = _PRECISION * (constant + sides.counts @ known) / sides.counts
            most, _, found = self.peaks.search(sides, known, 0 * known, slack)
            bound = (constant + float(sides.counts @ most)) * (1 + SAFETY)
            self.claim(bound)
            idle = idle + 1 if bound > least - _WORTH_A_ROUND * (bound - self.run.to_beat) else 0
            least, pool = min(least, bound), np.vstack([pool, found])
            parameters = self._tuned(sides, pool, parameters, self._groups, stride, _ROUND_STEPS)[0]
            stride *= _SLOWING
            self._state = pool, sides, parameters, stride
        self._finished = idle >= _PATIENCE

    def _best_power(self, pool: Floats, start: Floats, groups: Ints) -> tuple[_Sides, Floats]:
        """From the middle of the list, for as long as the bound on the pool falls."""
        tried: dict[int, tuple[float, _Sides, Floats]] = {}
        best = len(_POWERS) - 1 if self.law.step else len(_POWERS) // 2 - 1
        while untried := [at for at in (best, best + 1, best - 1) if 0 <= at < len(_POWERS) and at not in tried]:
            sides = _Sides(self, _POWERS[untried[0]])
            parameters, hope = self._tuned(sides, pool, start, groups, _TRIAL_STRIDE, _TRIAL_STEPS)
            tried[untried[0]] = hope, sides, parameters
            best = min(tried, key=lambda at: tried[at][0])
        return tried[best][1:]

    def _tuned(
        self, sides: _Sides, pool: Floats, start: Floats, groups: Ints, stride: float, steps: int
    ) -> tuple[Floats, float]:
        """Each group's room and shift; and the bound that they give if the pool holds the best positions."""
        flat, weights = self.flat_objective[0], sides.weights
        q = self.peaks.reach_at(pool)
        powers = flat(np.exp(np.minimum(sides.log_powers(q, False)[0], 345.0)))
        directs = [self.with_deployed(kind, np.tile(pool, 2), q, False) for kind in sides.kinds.tolist()]
        parts = [(None if direct is None else flat(direct[0]), powers) for direct in directs]
        descent, least, chosen = Descent(start, stride, steps), math.inf, start
        for parameters in descent:
            terms = sides.terms_for(*parameters[:, groups])
            bound, by_room, by_shift = sides.constant(terms), -np.ones(len(weights)), np.zeros(len(weights))
            for kind, count, (direct, powers) in zip(sides.kinds.tolist(), sides.counts.tolist(), parts, strict=True):
                factor, turning = sides.factors(kind, terms)
                total = powers * factor if direct is None else powers * factor + direct * terms.direct
                rewards, under = np.minimum(total, terms.room) @ weights, total < terms.room
                bound += count * rewards.max()
                odds = np.exp((rewards - rewards.max()) * (count / (_SOFTNESS * min(least, weights.sum()) + TINY)))
                odds *= count / odds.sum()
                used = odds @ (powers * under)
                by_room += count - odds @ under + used * factor * terms.rate
                by_room += 0 if direct is None else odds @ (direct * under) * terms.direct_rate
                by_shift += used * turning
                self.run.clock.count(_STEP_WORK + _ENTRY_WORK * total.size)
            if bound < least:
                least, chosen = bound, parameters.copy()
            descent.step(np.array([np.bincount(groups, slope * weights) for slope in (by_room, by_shift)]))
            np.clip(parameters, [[0.0], [-_WIDEST_SHIFT]], [[1.0], [_WIDEST_SHIFT]], out=parameters)
        return chosen, least
