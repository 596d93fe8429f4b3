"""Upper bounds on every layout. Of the witness they take only multipliers, and any multipliers give a true bound.

Each proof takes the count of each kind, a level to get down to, and its part of the witness.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .fields import LARGEST, Floats, Ints, number, numbers
from .hazards import Hazards, in_parts
from .models import CERTAIN, Model, Objective
from .question import Question
from .search import ROUNDING

#: Once a claim is out of reach, a weaker bound is proved to within the first share; and a branch's to the second.
_SLACK, _BRANCH_SLACK = 0.02, 0.1
#: The hazards at which a tangent may touch, and the products of legs at which a power law is measured (B18).
_TOUCHING, _PRODUCTS = np.append(0, np.geomspace(1e-4, 40, 4000)), np.append(0, np.geomspace(1e-3, 1e3, 60_000))
#: A tangent of 1 - exp(-w**2) at these values of w**2 passes above the origin, and so lies above the whole curve.
_PAST_THE_BEND = np.linspace(1.25644, 16, 600)
#: Under a sum, B18 counts a pair's hazard up to the first. It grants every target the second.
_MOST_HAZARD, _GRANTED_HAZARD = 20.0, 1e-5
#: The sums of weights are listed if there are no more than this (B22); and so many branches are searched together.
_MOST_SUMS, _BRANCHES = 1 << 16, 256


def _intercept(hazard: Floats, power: int = 1) -> Floats:
    """Return where the tangent of 1 - exp(-w**power) meets w = 0, if it touches where w**power is `hazard`."""
    return -np.expm1(-hazard) - power * hazard * np.exp(-hazard)


def _term(hazard: Floats, rate: Floats, knee: Floats, curved: bool) -> tuple[Floats, Floats]:
    """Return a reward that rises at `rate` up to a knee, and then as a probability does or not at all; and its slopes."""
    within = np.minimum(hazard, knee)
    beyond = np.expm1(within - hazard) if curved else 0.0
    return (rate * (within - beyond)).sum(axis=(-2, -1)), rate * (beyond + 1 if curved else hazard < knee)


class _Rows:
    """The objective as a sum over rows (..., cases, targets), in each of which the sensors' hazards add (B7).

    Under a plain sum each range factor is a case. Otherwise there is one, which mixes them: the hazard of a mean
    probability is at most sum(mix * hazard) + sum(mix * log(factors * mix)), for any shares `mix` that add up to 1.
    """

    def __init__(
        self, question: Question, objective: Objective, step: bool, base: Floats, proof: Any, level: float
    ) -> None:
        self._question, weights, factors = question, question.weights, len(question.factors)
        #: The hazard at which a row counts, or None under a sum. For a worst case it is that of the level (B15).
        reach = np.minimum(level / np.maximum(weights, level), 1) if objective.worst_case else objective.threshold
        self.need = (
            (1.0 if step and factors == 1 else None)
            if reach is None
            else -np.log1p(-np.nextafter(reach - ROUNDING * np.minimum(reach, 1 - reach), 0))
        )
        self.mix, self.base = None, question.by_target(base)
        if factors > 1 and (self.need is not None or "mix" in proof):
            mix = numbers("the mix", proof.get("mix", np.ones(self.base.T.shape)), self.base.T.shape).T + 1e-300
            self.mix = mix / mix.sum(axis=0)
            self.base = (
                self.of(base)
                + (self.mix * np.log(factors * self.mix)).sum(axis=0).clip(0)
                + ROUNDING * np.ptp(self.mix, axis=0)
            )
        self.weights = np.ones_like(self.base) * (
            weights > 0 if objective.shares is None else objective.shares / len(self.base)
        )

    def of(self, hazard: Floats) -> Floats:
        summed = self._question.by_target(hazard)
        return summed if self.mix is None else (summed * self.mix).sum(axis=-2, keepdims=True)

    def to_points(self, slopes: Floats) -> Floats:
        return (slopes if self.mix is None else slopes * self.mix).repeat(self._question.pings, axis=-1)

    def read(self, given: Any, least: float = 0.0, most: float = 1.0) -> Floats:
        """Return one multiplier for each row, which the witness lists by target and then by case."""
        return numbers("the multipliers", given, (self.base.size,), least, most).reshape(self.base.T.shape).T

    def relaxed(self, base: Floats, grants: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a constant, a rate and a knee, such that a value is at most the constant plus each sensor's `_term`."""
        if self.need is None:  # B13, with the tangent whose intercept is the grant.
            knee = np.interp(grants, _intercept(_TOUCHING), _TOUCHING) + 0 * base
            rate = self.weights * np.exp(-base - knee)
            return (-self.weights * np.expm1(-base - knee) - rate * knee).sum(axis=(-2, -1)), rate, knee
        met = self.need - base <= 1e-300  # B14, where the multiplier is 1 less the grant.
        knee, grants = np.where(met, 1.0, self.need - base), np.where(met, 1.0, grants)
        return (self.weights * grants).sum(axis=(-2, -1)), self.weights * (1 - grants) / knee, knee


class Bounds:
    def __init__(self, question: Question, model: Model, objective: Objective, going: Callable[[], bool]) -> None:
        self._question, self._model, self._objective, self._going = question, model, objective, going
        self._hazards = Hazards(question, model, going)
        self.cells = self._hazards.cells
        #: The best layout that the latest `search` met.
        self.layout = np.empty((0, 2))

    def prove(self, counts: Ints, level: float, proofs: list[Any]) -> float:
        """Return the least bound that some proofs give. They are tried until one is down to the level."""
        sums, bound = self._sums(), self._ceiling(counts)
        if len(sums):  # No value lies between two sums of weights (B22).
            level = max(level, sums[sums > level].min(initial=LARGEST) * (1 - 1e-8))
        for proof in (proof for proof in proofs if bound > level and self._going()):
            method = {
                "search": self._search,
                "certificate": self._certificate,
                "branching": self._branching,
                "separated": self._separated,
            }
            bound = min(bound, method[proof["by"]](counts, level, proof))
        bound *= 1 + ROUNDING
        return float(min(bound, sums[sums <= bound * (1 + 1e-9) + sums[0]].max()) if len(sums) else bound)

    def _sums(self) -> Floats:
        """Return every value that the objective can take, each rounded up; or none, if they are too many."""
        shares, sums = self._objective.shares, np.zeros(1)
        if shares is None or not (self._objective.threshold or (self._model.step and len(self._question.factors) == 1)):
            return sums[:0]
        for share, count in zip(*np.unique(shares / shares.sum(), return_counts=True), strict=True):
            if len(sums) > _MOST_SUMS or len(sums) * count > 64 * _MOST_SUMS or not self._going():
                return sums[:0]
            sums = np.unique(np.add.outer(sums, share * np.arange(count + 1)))
            sums = sums[np.diff(sums, append=np.inf) > sums * 1e-15]
        return np.asarray(sums * shares.sum() * (1 + ROUNDING))

    def _value(self, hazard: Floats) -> Floats:
        probability = -np.expm1(-self._question.by_target(hazard) * (1 + ROUNDING)).mean(axis=-2)
        return self._objective(np.nextafter(probability, 2 * probability).clip(max=1))

    def _ceiling(self, counts: Ints) -> float:
        """B11: every sensor is as near to every point as it may be."""
        question, hazards, water = self._question, self._hazards, self.cells.water
        near = self.cells.distances(self.cells.boxes[0])[0]
        out = ~shapely.intersects_xy(water, question.points)
        near[out] = np.maximum(near[out], shapely.distance(water, shapely.points(question.points[out])) * (1 - 1e-6))
        roots, total = self._model.root(near, near + LARGEST), hazards.base
        for kind in np.flatnonzero(counts):
            total = total + counts[kind] * hazards.with_deployed(kind, roots)
            for other in np.flatnonzero(counts * question.ranges[kind]):
                total = total + counts[kind] * counts[other] * self._model.curve(
                    roots**2 / hazards.unit(question.ranges[kind, other])
                )
        return float(self._value(total))

    def _rows(self, proof: Any, level: float) -> _Rows:
        if self._objective.shares is None and not (self._objective.worst_case and proof["by"] == "certificate"):
            raise ValueError(f"a proof by {proof['by']} cannot serve this objective")
        return _Rows(self._question, self._objective, self._model.step, self._hazards.base, proof, level)

    def _kinds(self, counts: Ints, wanted: int) -> Ints:
        """Return the kinds, the scarcest first, provided that there are so many and none pairs with its own."""
        kinds = np.flatnonzero(counts)
        if len(kinds) != wanted or self._question.ranges[kinds, kinds].any():
            raise ValueError("a proof is for other kinds of sensor")
        return kinds[np.argsort(counts[kinds], kind="stable")]

    def _search(self, counts: Ints, level: float, proof: Any) -> float:
        """B2 and B3, over all the sensors' positions at once."""
        question, hazards, kinds = self._question, self._hazards, np.arange(len(counts)).repeat(counts)
        ranges, plain_sum = (
            question.ranges[np.ix_(kinds, kinds)],
            self._objective.shares is not None and not self._objective.threshold,
        )

        def adds(_: Ints, boxes: Floats, roots: Floats) -> tuple[Floats, Any]:
            each = [hazards.with_deployed(kind, roots[:, :, at], boxes[:, at]) for at, kind in enumerate(kinds)]
            pairs = (roots[0, :, s] * roots[0, :, r] / hazards.unit(ranges[s, r]) for s, r in np.argwhere(ranges))
            return np.stack(each, axis=2), sum(map(self._model.curve, pairs), hazards.base)

        def reward(_: Ints, hazard: Floats) -> tuple[Floats, Any]:
            if not plain_sum:
                return self._value(hazard), None
            value, slope = _term(
                question.by_target(hazard), self._objective.shares / len(question.factors), np.zeros(1), True
            )
            return value, slope.repeat(question.pings, axis=-1)

        bound, self.layout = self.cells.search(hazards.bound(adds, reward, plain_sum), kinds, level, _SLACK)
        return float(bound[0])

    def _certificate(self, counts: Ints, level: float, proof: Any) -> float:
        """B13 or B14 for sensors of one kind; or for a worst case B15, at this level and then at higher ones."""
        (kind,), nobody = self._kinds(counts, 1), np.empty((1, 0, 4))
        if self._objective.worst_case:
            for tried in np.geomspace(level, self._ceiling(counts), 12).tolist():
                most = (rows := self._rows(proof, tried)).weights.sum() * (1 - 1e-9)
                if (
                    self._plentiful(kind, counts[kind], kind, nobody, rows, rows.read(proof["grants"]), most, 1)[0]
                    <= most
                ):
                    return float(tried)
            return np.inf
        rows = self._rows(proof, level)
        grants, sites = rows.read(proof["grants"]), self.cells.sites
        if sites is None or len(sites) * self._hazards.base.size > 1e8:
            return float(self._plentiful(kind, counts[kind], kind, nobody, rows, grants, level, _SLACK)[0])
        roots = self._model.root(*self.cells.distances(np.tile(sites, 2)))[:, None]
        return self._on_sites(
            rows, rows.base, grants, rows.of(self._hazards.with_deployed(kind, roots)), counts[kind], level
        )

    def _on_sites(self, rows: _Rows, base: Floats, grants: Floats, free: Floats, left: int, level: float) -> float:
        """B21, with `left` sensors still to go on the sites that add the hazards `free`."""
        constant, rate, knee = rows.relaxed(base, grants * (left > 1))
        if not 0 < left <= len(free):
            return float(constant) * (left == 0)
        rewards, highest = np.fmin(_term(free, rate, knee, rows.need is None)[0], np.inf), 0.0
        free = free[np.argsort(-rewards)]
        for rank, bound in enumerate(constant + np.convolve(np.sort(rewards)[::-1], np.ones(left), "valid")):
            if bound <= max(level, highest * (1 + _SLACK) * (highest > level)) or not self._going():
                return max(highest, float(bound))
            carried = _intercept(np.maximum(knee - free[rank], 0)) if rows.need is None else grants
            highest = max(highest, self._on_sites(rows, base + free[rank], carried, free[rank + 1 :], left - 1, level))
        return highest

    def _plentiful(
        self, kind: int, count: int, scarce: int, boxes: Floats, rows: _Rows, grants: Floats, level: float, slack: float
    ) -> Floats:
        """Bound `count` sensors by B13 or B14, beside scarce ones in each of `boxes` (problems, sensors, 4) (B20)."""
        hazards, ranges = self._hazards, self._question.ranges[[scarce, kind], [kind, scarce]]
        partners = self._model.root(*self.cells.distances(boxes))[:, :, None]
        constant, rate, knee = rows.relaxed(
            rows.base + rows.of(hazards.with_deployed(scarce, partners).sum(axis=1)), grants
        )

        def adds(owners: Ints, own: Floats, roots: Floats) -> tuple[Floats, Any]:
            total = hazards.with_deployed(kind, roots[:, :, 0], own[:, 0])
            for partner, rho0 in itertools.product(partners[owners].swapaxes(0, 1), ranges[ranges > 0]):
                total += self._model.curve(roots[:, :, 0] * (partner / hazards.unit(rho0)))
            return total[:, :, None], 0.0

        def reward(owners: Ints, hazard: Floats) -> tuple[Floats, Any]:
            value, slope = _term(rows.of(hazard), count * rate[owners], knee[owners], rows.need is None)
            return constant[owners] + value, rows.to_points(slope)

        return self.cells.search(hazards.bound(adds, reward), np.array([kind]), level, slack, len(boxes))[0]

    def _branching(self, counts: Ints, level: float, proof: Any) -> float:
        """B20. The tree is the checker's own, so it leaves nothing out. A node borrows the nearest leaf's multipliers."""
        (scarce, kind), rows, leaves = self._kinds(counts, 2), self._rows(proof, level), proof["leaves"]
        grants = np.array([rows.read(leaf["grants"]) for leaf in leaves])
        discs = numbers(
            "the leaves' discs", [leaf["discs"] for leaf in leaves], (len(leaves) or 1, counts[scarce], 3), -LARGEST
        )
        discs = np.vstack([discs, discs[:, ::-1]]).T  # The scarce sensors can change places.

        def bound(_: Ints, boxes: Floats) -> Floats:
            x, y = ((boxes[..., :2] + boxes[..., 2:]) / 2).T[..., None]
            apart = ((x - discs[0, :, None]) ** 2 + (y - discs[1, :, None]) ** 2) / discs[2, :, None] ** 2
            nearest = grants[apart.max(axis=0).argmin(axis=1) % len(leaves)]
            return self._plentiful(kind, counts[kind], scarce, boxes, rows, nearest, level, _BRANCH_SLACK)

        return float(
            self.cells.search(in_parts(bound, _BRANCHES, self._going), np.full(counts[scarce], scarce), level, _SLACK)[
                0
            ][0]
        )

    def _separated(self, counts: Ints, level: float, proof: Any) -> float:
        """B18 and B19."""
        question, hazards, rows = self._question, self._hazards, self._rows(proof, level)
        power, grants, tilts = (
            number("the power", proof["power"], 0.1, 45),
            rows.read(proof["grants"]),
            rows.read(proof["tilts"], -6, 6),
        )
        paired = np.outer(counts, counts) * (question.ranges > 0)
        if rows.mix is not None or not paired.any():
            raise ValueError("the separated bound cannot serve this question")
        curve = np.minimum(
            self._model.curve(np.sqrt(_PRODUCTS) * (1 - ROUNDING)), _MOST_HAZARD if rows.need is None else rows.need
        )
        remainder = max(_GRANTED_HAZARD / paired.sum(), curve[-1])
        coefficient = (_PRODUCTS[1:] ** power * (curve[:-1] - remainder)).max(initial=1e-200)
        won, left, need = rows.relaxed(rows.base + remainder * paired.sum() * question.pings, 0 * grants)
        if rows.need is None:
            touching = np.interp(grants, _intercept(_PAST_THE_BEND, 2), _PAST_THE_BEND)
            grants, slope, need = _intercept(touching, 2), 2 * np.sqrt(touching) * np.exp(-touching), need + 1
            won = won + np.exp(-_MOST_HAZARD) * rows.weights.sum()
        else:  # The line reaches 1 where the target has what it needs.
            left, slope = left * need, (1 - grants) / np.sqrt(need)
        unit = np.max([hazards.unit(rho0) for rho0 in question.ranges[paired > 0]], axis=0)
        roles = np.outer(question.sends, np.exp(power * tilts)) + np.outer(question.hears, np.exp(-power * tilts))
        factors, direct = (
            roles.reshape(-1, *tilts.shape) * slope * np.sqrt(coefficient) / 2,
            rows.to_points((1 - grants) / need),
        )

        def most_of(kind: int, slack: float) -> float:
            def adds(_: Ints, boxes: Floats, roots: Floats) -> tuple[Floats, Any]:
                logs = np.log(rows.to_points(factors[kind])) - power * np.log(roots[:, :, 0] ** 2 / unit)
                own = np.fmin(np.exp(logs), CERTAIN)  # Only the product may be capped, never the leg's power.
                return (own + direct * hazards.with_deployed(kind, roots[:, :, 0], boxes[:, 0]))[:, :, None], 0.0

            def reward(_: Ints, hazard: Floats) -> tuple[Floats, Any]:
                value, slopes = _term(rows.of(hazard), left, 1 - grants, False)
                return value, rows.to_points(slopes)

            return float(
                self.cells.search(hazards.bound(adds, reward), np.array([kind]), ROUNDING * level, slack)[0][0]
            )

        constant, bound = won + (left * grants).sum(), np.inf
        for slack in _SLACK / 4.0 ** np.arange(1, 6):
            terms = sum(counts[kind] * most_of(kind, slack) for kind in np.flatnonzero(counts))
            bound = min(bound, constant + terms)
            if bound <= level or constant + terms / (1 + slack) > level:
                break
        return float(bound)
