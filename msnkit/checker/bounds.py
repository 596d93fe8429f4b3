"""Upper bounds on every layout. Of the witness they take only multipliers, and any multipliers give a true bound."""

import copy
from functools import partial
from typing import Any

import numpy as np
import shapely

from .hazards import Hazards
from .models import CERTAIN, Model, Objective
from .question import CHUNK, LARGEST, ROUNDING, TIE, Floats, Going, Ints, Question, number, numbers
from .search import middles
from .uniform import hazard_needed, intercept, line_above, most_on_pixels, power_law, uniform

#: Once a claim is out of reach, a weaker bound is proved to within the first share; and a branch's to the second.
_SLACK, _BRANCH_SLACK = 0.02, 0.1
#: The hazards at which a tangent may touch.
_TOUCHING = np.append(0, np.geomspace(1e-4, 40, 4000))
#: B18 grants every target the first hazard. Under a sum, it counts a pair's hazard up to the second.
_GRANTED_HAZARD, _MOST_HAZARD = 1e-5, 20.0
#: The sums of weights are listed if there are no more than this (B22); and so many branches are searched together.
_MOST_SUMS, _BRANCHES = 1 << 16, 256


def _term(hazard: Floats, rate: Floats, knee: Any, curved: bool) -> tuple[Floats, Floats]:
    """Return a reward that rises at `rate` to a knee, and then as a probability does or not at all; and its slopes."""
    within = np.minimum(hazard, knee)
    if not curved:
        return (rate * within).sum(axis=(-2, -1)), rate * (hazard < knee)
    beyond = np.expm1(within - hazard)
    return (rate * (within - beyond)).sum(axis=(-2, -1)), rate * (beyond + 1)


class _Rows:
    """The objective as a sum over rows (..., cases, targets), in each of which the sensors' hazards add (B7).

    Under a plain sum each range factor is a case. Otherwise one case mixes them: the hazard of a mean probability is
    at most sum(mix * hazard) + sum(mix * log(factors * mix)), for any shares `mix` that add up to 1.
    """

    def __init__(self, question: Question, objective: Objective, base: Floats, need: Any, proof: Any) -> None:
        """`need` is the hazard at which a row counts, or None under a sum."""
        self._question, self.need, self.mix, self.base = question, need, None, question.by_target(base)
        if len(base) > 1 and (need is not None or "mix" in proof):
            mix = numbers("a mix", proof.get("mix", np.ones(self.base.T.shape)), self.base.T.shape).T + 1e-200
            self.mix = mix / mix.sum(axis=0)
            constant = (self.mix * np.log(len(base) * self.mix)).sum(axis=0).clip(0)
            self.base = self.of(base) + constant + ROUNDING * np.ptp(self.mix, axis=0)
        shares = question.weights > 0 if objective.worst_case else objective.shares / len(self.base)
        self.weights = np.ones_like(self.base) * shares

    def of(self, hazard: Floats) -> Floats:
        summed = self._question.by_target(hazard)
        return summed if self.mix is None else (summed * self.mix).sum(axis=-2, keepdims=True)

    def to_points(self, slopes: Floats) -> Floats:
        return (slopes if self.mix is None else slopes * self.mix).repeat(self._question.pings, axis=-1)

    def read(self, given: Any, least: float = 0.0, most: float = 1.0) -> Floats:
        """Return one multiplier for each row. The witness lists them by target, and then by case."""
        return numbers("multipliers", given, (self.base.size,), least, most).reshape(self.base.T.shape).T

    def relaxed(self, base: Floats, grants: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a constant, a rate and a knee. A value is at most the constant plus each sensor's `_term`."""
        if self.need is None:  # B13, with the tangent whose intercept is the grant.
            knee = np.interp(grants, intercept(_TOUCHING), _TOUCHING) + 0 * base
            rate = self.weights * np.exp(-base - knee)
            return (-self.weights * np.expm1(-base - knee) - rate * knee).sum(axis=(-2, -1)), rate, knee
        met = self.need - base <= 1e-300  # B14, whose multiplier is 1 less the grant.
        knee, grants = np.where(met, 1.0, self.need - base), np.where(met, 1.0, grants)
        return (self.weights * grants).sum(axis=(-2, -1)), self.weights * (1 - grants) / knee, knee


class Bounds:
    """Each proof takes the count of each kind, a level to get down to, and its own part of the witness."""

    def __init__(self, question: Question, model: Model, objective: Objective, going: Going) -> None:
        self._question, self._model, self._objective, self._going = question, model, objective, going
        self._hazards, self._all_or_nothing = Hazards(question, model, going), model.step and len(question.factors) == 1
        self.cells, self._sums = self._hazards.cells, self._possible_values()
        #: The best layout that the latest search of all the positions met.
        self.layout = np.empty((0, 2))

    def prove(self, counts: Ints, level: float, proof: Any) -> float:
        """Return a proof's bound. It works until that is down to the level, or is seen never to be."""
        if len(sums := self._sums):  # B22: no value lies between two sums of weights.
            level = max(level, sums[sums > level].min(initial=LARGEST) * (1 - 1e-8))
        bounds = self
        if self._hazards.headings > 1 and proof["by"] in ("certificate", "branching", "separated"):
            bounds = Bounds(self._question.facing(proof.get("headings")), self._model, self._objective, self._going)
        # The witness names the method below that checks it.
        bound = getattr(bounds, f"_by_{proof['by']}")(counts, level, proof) * (1 + ROUNDING)
        if len(sums) and bound > 0:
            bound = min(bound, sums[sums <= bound * (1 + TIE)].max(initial=0))
        return float(bound)

    def _possible_values(self) -> Floats:
        """Return every value that the objective can take, each rounded up; or none, if they are too many."""
        if self._objective.shares is None or not (self._objective.threshold or self._all_or_nothing):
            return np.empty(0)
        sums = np.zeros(1)
        for share, count in zip(*np.unique(self._objective.shares, return_counts=True), strict=True):
            if len(sums) > _MOST_SUMS or len(sums) * count > 64 * _MOST_SUMS or not self._going():
                return np.empty(0)
            sums = np.unique(np.add.outer(sums, share * np.arange(count + 1)))
            sums = sums[np.diff(sums, append=np.inf) > sums * 1e-15]  # Of near twins, the greater stays.
        return sums * (1 + ROUNDING)

    def _value(self, hazard: Floats) -> Floats:
        summed = self._question.by_target(hazard)
        if self._hazards.headings > 1:
            summed = np.min(np.split(summed, self._hazards.headings, axis=-2), axis=0)
        probability = -np.expm1(-summed * (1 + ROUNDING)).mean(axis=-2)
        return self._objective(np.nextafter(probability, 2 * probability).clip(max=1))

    def _rows(self, proof: Any, level: float = 0.0) -> _Rows:
        """For a worst case, a row counts once its target scores the `level` (B15)."""
        objective, need = self._objective, None
        if objective.worst_case:
            if not level:
                raise ValueError(f"a proof by {proof['by']} cannot serve a worst case")
            need = hazard_needed(level / np.maximum(self._question.weights, level))
        elif objective.threshold is not None:
            need = hazard_needed(objective.threshold)
        elif self._all_or_nothing:
            need = 1.0
        return _Rows(self._question, objective, self._hazards.base, need, proof)

    def _kinds(self, counts: Ints, wanted: int) -> Ints:
        """Return the kinds, the scarcest first, provided that there are so many and none pairs with its own."""
        if len(kinds := np.flatnonzero(counts)) != wanted or self._question.ranges[kinds, kinds].any():
            raise ValueError("a proof is for other kinds of sensor")
        return kinds[np.argsort(counts[kinds], kind="stable")]

    def _by_ceiling(self, counts: Ints, level: float, proof: Any) -> float:
        """B11: every sensor is as near to every point as it may be."""
        question, hazards, water = self._question, self._hazards, self.cells.water
        near, out = self.cells.distances(self.cells.boxes[0])[0], ~shapely.intersects_xy(water, question.points)
        near[out] = np.maximum(near[out], shapely.distance(water, shapely.points(question.points[out])) * (1 - 1e-6))
        legs, pairs = hazards.anywhere(near), np.outer(counts, counts) * (question.ranges > 0)
        total = hazards.base + sum(counts[kind] * hazards.with_deployed(kind, legs) for kind in np.flatnonzero(counts))
        for rho0, count in zip(question.ranges[pairs > 0], pairs[pairs > 0], strict=True):
            total += count * hazards.pair(legs, legs, rho0)
        return float(self._value(total))

    def _by_search(self, counts: Ints, level: float, proof: Any) -> float:
        """B2 and B3, over all the sensors' positions at once."""
        question, hazards, kinds = self._question, self._hazards, np.arange(len(counts)).repeat(counts)
        ranges, shares = question.ranges[np.ix_(kinds, kinds)], self._objective.shares
        concave = shares is not None and not self._objective.threshold and hazards.headings == 1

        def adds(_: Ints, boxes: Floats, legs: Floats) -> tuple[Floats, Any]:
            each = [hazards.with_deployed(kind, legs[:, :, at], boxes[:, at]) for at, kind in enumerate(kinds)]
            pairs = (hazards.pair(legs[0, :, s], legs[0, :, r], ranges[s, r]) for s, r in np.argwhere(ranges))
            return np.stack(each, axis=2), sum(pairs, hazards.base)

        def reward(_: Ints, hazard: Floats) -> tuple[Floats, Any]:
            if not concave:
                return self._value(hazard), None
            value, slopes = _term(question.by_target(hazard), shares / len(question.factors), 0.0, curved=True)
            return value, slopes.repeat(question.pings, axis=-1)

        probe = len(kinds) > 1 and (bool(ranges.any()) or not (concave and self._model.convex))
        bound, self.layout = self.cells.search(hazards.bound(adds, reward, concave), kinds, level, _SLACK, probe=probe)
        return float(bound[0])

    def _by_certificate(self, counts: Ints, level: float, proof: Any) -> float:
        """B13 or B14, for sensors of one kind; or for a worst case B15, at this level and then at higher ones."""
        (kind,), nobody, sites = self._kinds(counts, 1), np.empty((1, 0, 4)), self.cells.sites
        grants = (rows := self._rows(proof, level)).read(proof["grants"])
        if self._objective.worst_case:
            most = rows.weights.sum() * (1 - 1e-9)
            for tried in np.geomspace(level, max(level, self._by_ceiling(counts, level, proof)), 12).tolist():
                terms = (rows := self._rows(proof, tried)).relaxed(rows.base[None], grants)
                if self._most(kind, counts[kind], rows, terms, most, 1.0, kind, nobody)[0] <= most:
                    return float(tried)
            return np.inf
        if sites is None or len(sites) * self._hazards.base.size > 1e8:
            terms = rows.relaxed(rows.base[None], grants)
            return float(self._most(kind, counts[kind], rows, terms, level, _SLACK, kind, nobody)[0])
        chunks = np.array_split(np.tile(sites, 2), len(sites) * self._hazards.base.size // CHUNK + 1)
        free = np.vstack([rows.of(self._hazards.with_deployed(kind, self._hazards.legs(some))) for some in chunks])
        return self._on_sites(rows, rows.base, grants, free, counts[kind], level)

    def _on_sites(self, rows: _Rows, base: Floats, grants: Floats, free: Floats, left: int, level: float) -> float:
        """B21, with `left` sensors still to go on the sites that add the hazards `free`."""
        constant, rate, knee = rows.relaxed(base, grants * (left > 1))
        if not left:
            return float(constant)
        if left > len(free):
            return 0.0
        rewards, highest = np.fmin(_term(free, rate, knee, rows.need is None)[0], np.inf), 0.0
        free = free[np.argsort(-rewards)]
        for rank, bound in enumerate(constant + np.convolve(np.sort(rewards)[::-1], np.ones(left), "valid")):
            if bound <= (highest * (1 + _SLACK) if highest > level else level) or not self._going():
                return max(highest, float(bound))
            carried = intercept(np.maximum(knee - free[rank], 0)) if rows.need is None else grants
            highest = max(highest, self._on_sites(rows, base + free[rank], carried, free[rank + 1 :], left - 1, level))
        return highest

    def _most(
        self, kind: int, count: int, rows: _Rows, terms: Any, level: float, slack: float, scarce: int, boxes: Floats
    ) -> Floats:
        """Return, for each problem, a relaxation's constant plus `count` times the most that one sensor earns.

        That sensor also pairs with `scarce` ones in `boxes` (problems, sensors, 4), which may be none.
        """
        hazards, ranges, (constant, rate, knee) = self._hazards, self._question.ranges, terms
        partners, kinds = hazards.legs(boxes).swapaxes(0, 1), np.full(boxes.shape[1], scarce)

        def adds(owners: Ints, own: Floats, legs: Floats) -> tuple[Floats, Any]:
            total = hazards.paired(legs[:, :, 0], partners[:, owners], ranges[kind, kinds], ranges[kinds, kind])
            return (total + hazards.with_deployed(kind, legs[:, :, 0], own[:, 0]))[:, :, None], 0.0

        def reward(owners: Ints, hazard: Floats) -> tuple[Floats, Any]:
            value, slopes = _term(rows.of(hazard), count * rate[owners], knee[owners], rows.need is None)
            return constant[owners] + value, rows.to_points(slopes)

        return self.cells.search(hazards.bound(adds, reward), np.array([kind]), level, slack, len(boxes))[0]

    def _by_branching(self, counts: Ints, level: float, proof: Any) -> float:
        """B20. The tree is the checker's own, and so leaves nothing out. The witness only suggests where to cut."""
        (scarce, kind), leaves, question = self._kinds(counts, 2), proof["leaves"], copy.copy(self._question)
        if proof["angle"] is not None:  # The witness's boxes lie on turned axes.
            if question.zones or question.standoff or question.sites is not None or self._model.angled:
                raise ValueError("a plane with limits or bearings may not be turned")
            cos, sin = np.cos(angle := number("the angle", proof["angle"], -7, 7)), np.sin(angle)
            origin, turn = question.points[0], np.array([[cos, -sin], [sin, cos]])
            question.points, question.deployed = (question.points - origin) @ turn, (question.deployed - origin) @ turn
        turned = Bounds(question, self._model, self._objective, self._going)
        turned.cells.guides, rows = numbers("the cells", proof["cells"], (-1, 4), -LARGEST), turned._rows(proof)
        grants = np.array([rows.read(leaf["grants"]) for leaf in leaves])
        held = turned.cells.guides[np.reshape([leaf["cells"] for leaf in leaves], (len(leaves), counts[scarce]))]
        held = np.vstack([held, held[:, ::-1]])  # The scarce sensors can change places.

        def bound(_: Ints, boxes: Floats) -> Floats:
            """Each node borrows the multipliers of the leaf that holds its middle, or else is nearest to it."""
            at = middles(boxes).T[..., None]
            leaf = np.maximum(held.T[:2, :, None] - at, at - held.T[2:, :, None]).max(axis=(0, 1)).argmin(axis=1)
            wider = np.dstack([np.minimum(boxes, held[leaf])[..., :2], np.maximum(boxes, held[leaf])[..., 2:]])
            # The multipliers were fitted to the hazard over the leaf's boxes, so it is taken over those too.
            known = turned._hazards.with_deployed(scarce, turned._hazards.legs(wider)).sum(axis=1)
            terms = rows.relaxed(rows.base + rows.of(known), grants[leaf % len(leaves)])
            return turned._most(kind, counts[kind], rows, terms, level, _BRANCH_SLACK, scarce, boxes)

        bounds = self._hazards.in_parts(bound, min(_BRANCHES, 1 + 10**7 // held.size))
        return float(turned.cells.search(bounds, np.full(counts[scarce], scarce), level, _SLACK)[0][0])

    def _by_uniform(self, counts: Ints, level: float, proof: Any) -> float:
        """B26 and B27. A term is concave, so each ping of a track may earn on its own."""
        question, objective, side = self._question, self._objective, number("a pixel", proof["pixel"], 1 / LARGEST)
        shares = numbers("the shares of a sum", objective.shares, (-1,)).repeat(question.pings)
        most = partial(most_on_pixels, question.points[shares > 0], shares[shares > 0], side)
        return uniform(question, self._model, counts, objective.threshold, proof, objective.shares.sum(), most)

    def _by_separated(self, counts: Ints, level: float, proof: Any) -> float:
        """B18 and B19. Pairs of new sensors count by the cap (B29)."""
        question, hazards, rows = self._question, self._hazards, self._rows(proof)
        power, pairs = number("the power", proof["power"], 0.1, 45), np.outer(counts, counts) * (question.ranges > 0)
        grants, ratios = rows.read(proof["grants"]), np.exp(power * rows.read(proof["tilts"], -6, 6))
        if not pairs.any():
            raise ValueError("the separated bound cannot serve this question")
        coefficient, remainder = power_law(self._model, power, rows.need or _MOST_HAZARD, _GRANTED_HAZARD / pairs.sum())
        won, rate, need = rows.relaxed(rows.base + remainder * pairs.sum() * question.pings, 0 * grants)
        if rows.need is None:  # The line is a tangent, and `rate` is the weight that is left to win.
            (grants, slope, _), need = line_above(grants), np.ones(1)
            won = won + np.exp(-_MOST_HAZARD) * rows.weights.sum()
        else:  # The line reaches 1 where the target has what it needs.
            slope = (1 - grants) / np.sqrt(need)
        left, worth = rate * need, ((1 - grants) / need).repeat(question.pings, axis=-1)
        unit = np.max([hazards.unit(rho0) for rho0 in question.ranges[pairs > 0]], axis=0) * self._model.cap
        if rows.mix is not None:  # No mix of the range factors beats the greatest.
            unit = unit.max(axis=0)

        def most_of(kind: Any, slack: float) -> float:
            factor = (question.sends[kind] * ratios + question.hears[kind] / ratios) * slope * np.sqrt(coefficient) / 2

            def adds(_: Ints, boxes: Floats, legs: Floats) -> tuple[Floats, Any]:
                logs = np.log(factor.repeat(question.pings, axis=-1)) - power * np.log(legs[:, :, 0, :1] ** 2 / unit)
                own = np.fmin(np.exp(logs), CERTAIN)  # Only the product may be capped, never the leg's power.
                direct = worth * hazards.with_deployed(kind, legs[:, :, 0], boxes[:, 0])
                return (own + direct)[:, :, None], 0.0

            def reward(_: Ints, hazard: Floats) -> tuple[Floats, Any]:
                value, slopes = _term(rows.of(hazard), left, 1 - grants, curved=False)
                return value, rows.to_points(slopes)

            return float(self.cells.search(hazards.bound(adds, reward), np.array([kind]), level * 1e-9, slack)[0][0])

        constant, bound = won + (left * grants).sum(), np.inf
        # Where angles count, a bound closes slowly, so the solver may well have stopped at a rough one.
        for slack in _SLACK / 4.0 ** np.arange(-2 if self._model.angled else 1, 6):
            terms = sum(counts[kind] * most_of(kind, slack) for kind in np.flatnonzero(counts))
            bound = min(bound, constant + terms)
            if bound <= level or constant + terms / (1 + slack) > level:
                break
        return float(bound)
