"""What is the cheapest mix of new sensors that reaches a required value, and what must any such mix cost?

The fewest sources are the cheapest mix when a source costs 1 and no receiver may be bought. Mixes are ruled out by B24.
"""

import contextlib
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from msnkit.basics.rounding import least_meeting
from msnkit.errors import InputError
from msnkit.placing.place import NoRoom, check_serves, extended, packed, place, prove
from msnkit.proofs.areas import bound_at_once, ceiling_for
from msnkit.proofs.ceiling import least_distances, most_hazard
from msnkit.questions.answer import result_fields, witnesses_of
from msnkit.questions.mixes import Counts, Prices, kinds_of, mix_of, name_of, within
from msnkit.questions.proposals import Start
from msnkit.questions.shortfall import out_of_reach
from msnkit.questions.solver import default_effort
from msnkit.results import reasons
from msnkit.results.records import CheapestResult, RequirementResult
from msnkit.run.question import Question
from msnkit.run.run import Run
from msnkit.scenario import Layout
from msnkit.strategies.interfaces import Method

#: The share of the effort left that one mix gets. A network's bound seldom settles it, so it uses all that it is given.
_ONE_NETWORK = 0.06
#: Where the new sensors pair only with deployed ones, a bound usually ends the attempt early, so it may have more.
_ONE_SIDED = 0.25
#: Over an area, fewer mixes are tried and each gets more: its value goes by the number of pairs, so a mix with less
#: than this share of the incumbent's is hopeless.
_ONE_AREA, _FEWEST_PAIRS = 0.15, 0.85
#: The shares of the effort left for all the cheaper mixes, and then for proofs. The rest improves the layout.
_CHEAPER_MIXES, _PROOFS = 0.5, 0.75


def cheapest_mix(base: Run, method: Method, start: Start | None, asked: dict[str, Any]) -> RequirementResult:
    """Return the cheapest mix found to reach the required value; or the fewest sources, if no costs were `asked`."""
    prices, required = Prices.of(base.question, asked), asked["require"]
    search = _Search(base, method, prices, required)
    if start is not None:
        if prices.sources_only and mix_of(start.layout)[1]:
            raise InputError("With `require`, `start` may hold only sources.")
        start.seed(search.run_for(mix_of(start.layout)))
    mix, reason = search.solve()
    fields = result_fields(search.run_for(mix), method, reason, asked)
    fields["witnessed"] += witnesses_of(*map(search.run_for, sorted(search.short_mixes() - {mix})))
    if fields["stop_reason"] == reasons.GAP and fields["value"] < least_meeting(required):
        fields["stop_reason"] = reason  # This one mix closed its gap, but a limit ended the search.
    if prices.sources_only:
        return RequirementResult(**fields, required=required, necessary=int(search.necessary_cost()))
    return CheapestResult(
        **fields,
        required=required,
        necessary=int(not len(base.question.scenario.sources)),
        cost=float(prices.cost(mix)),
        necessary_cost=float(search.necessary_cost()),
    )


class _Search:
    """A search over mixes, with a run for each. The incumbent is the cheapest mix known to reach the value.

    It doubles the money until there is an incumbent, bisects on the money, and tries the other cheaper mixes.
    Then it proves what it can of the least cost, and spends the rest of the effort on the incumbent's layout.
    """

    def __init__(self, base: Run, method: Method, prices: Prices, required: float) -> None:
        self._base, self._clock, self._method, self._prices = base, base.clock, method, prices
        self._required, self._goal = required, least_meeting(required)
        self._is_area = base.question.scenario.is_continuous
        self._runs: dict[Counts, Run] = {}
        #: Why the method stopped, for each mix that it has been run on.
        self._attempted: dict[Counts, str] = {}
        #: The mixes for which a quick packing found no room.
        self._crowded: set[Counts] = set()

    def run_for(self, mix: Counts) -> Run:
        if mix not in self._runs:
            self._runs[mix] = self._base.about(kinds_of(mix), self._goal)
            bound_at_once(self._runs[mix])
        return self._runs[mix]

    @property
    def _incumbent(self) -> Counts | None:
        reached = [mix for mix, run in self._runs.items() if run.best.value >= self._goal]
        return min(reached, key=lambda mix: (self._prices.cost(mix), -self._runs[mix].best.value), default=None)

    @property
    def _highest_scoring(self) -> Counts:
        return max(self._runs, key=lambda mix: (self._runs[mix].best.value, self._prices.pairs(mix) > 0))

    @property
    def _is_free(self) -> bool:
        """Whether a layout may be made from another, which would not be a pattern."""
        return "pattern" not in self._method.needs

    @property
    def _stopped(self) -> bool:
        """Whether to try no more mixes. One is always tried, so that there is a layout to return."""
        return bool(self._attempted and self._base.stop())

    def solve(self) -> tuple[Counts, str]:
        """Return the incumbent, or else the mix that came nearest; and why the search ended."""
        place(self.run_for((0, 0)), self._method)
        if self._incumbent == (0, 0):
            return (0, 0), reasons.FINISHED
        self._check_ceiling()
        too_little = self._double(self._rule_out_at_once() if self._is_area else Fraction(0))
        self._bisect(too_little)
        # Where room is short, a mix that doubling passed over may reach the value when the larger ones do not.
        if self._incumbent is not None or self._crowded:
            with self._clock.share(_CHEAPER_MIXES):
                self._try_all(too_little)
        if self._incumbent is None:
            return self._nearest()
        with self._clock.share(_PROOFS):
            self._rule_out(self._prices.cost(self._incumbent), prove)
        run = self._runs[self._incumbent]
        if not self._base.stop():
            run.goal.required = None
            with self._clock.limited(default_effort(run.question)):
                place(run, self._method)
        return self._incumbent, self._base.stop() or reasons.FINISHED

    # Finding layouts.

    def _double(self, too_little: Fraction) -> Fraction:
        """Double the money until there is an incumbent, and return the last amount that was too little."""
        prices = self._prices
        while self._incumbent is None and too_little < prices.cost(prices.most) and not self._stopped:
            money = 2 * too_little or prices.cheapest
            self._try_likeliest(money)
            if self._incumbent is None:
                too_little = money
        return too_little

    def _bisect(self, too_little: Fraction) -> None:
        """Bisect between an amount that was too little and the incumbent's cost, down to the price of one sensor."""
        prices = self._prices
        while (incumbent := self._incumbent) is not None and not self._base.stop():
            if prices.cost(incumbent) - too_little <= prices.cheapest:
                return
            money = (too_little + prices.cost(incumbent)) / 2
            self._try_likeliest(money)
            if self._incumbent == incumbent:
                too_little = money

    def _try_likeliest(self, money: Fraction) -> None:
        """Of the open mixes that the money buys, attempt the untried one that has room and the most pairs."""
        for mix in self._open_mixes(money):
            if mix in self._attempted or mix in self._crowded or self._too_large(mix):
                continue
            if packed(self._base.question.about(kinds_of(mix))) is not None:
                with contextlib.suppress(NoRoom):
                    return self._attempt(mix)
            self._crowded.add(mix)
            if self._stopped:
                return

    def _too_large(self, mix: Counts) -> bool:
        """Return whether the quick packing found no room even for a smaller mix."""
        return any(within(crowded, mix) for crowded in self._crowded - {mix})

    def _try_all(self, money: Fraction) -> None:
        """Attempt each open mix that the money buys and that is cheaper than the incumbent, the likeliest first."""
        tried: set[Counts] = set()
        while not self._stopped:
            if self._incumbent is not None:
                money = self._prices.just_below(self._incumbent)
            untried = [mix for mix in self._open_mixes(money) if mix not in tried and not self._too_large(mix)]
            if self._is_area and self._incumbent is not None:
                fewest = _FEWEST_PAIRS * self._prices.pairs(self._incumbent)
                untried = [mix for mix in untried if self._prices.pairs(mix) >= fewest]
            if not untried:
                return
            tried.add(untried[0])
            try:
                self._attempt(untried[0], 1 / (len(untried) + 1))
            except NoRoom:
                if not self._attempted and self._incumbent is None:
                    raise

    def _attempt(self, mix: Counts, least_share: float = 0.0) -> None:
        """Run the method on a mix.

        It starts from the incumbent or the highest scoring layout, with sensors dropped or added greedily. So an
        attempt with little effort is not mistaken for a mix that is too small.
        """
        run, lead = self.run_for(mix), self._runs[self._incumbent or self._highest_scoring]
        check_serves(run, self._method)
        if self._is_free and len(lead.question.kinds) and lead.best.positions is not None:
            run.offer(extended(run, _cut_down(lead.question.layout(lead.best.positions), mix)))
        reason = run.stop()
        if reason is None or run.best.positions is None:
            with self._clock.share(max(least_share, _share_for(run.question))), self._clock.doing(name_of(mix)):
                reason = place(run, self._method)
        self._attempted[mix] = reason or reasons.FINISHED
        if self._is_free and run.best.value >= self._goal:
            self._drop_spare_sensors(run)

    def _drop_spare_sensors(self, run: Run) -> None:
        """If a layout's first sensors reach the value without the rest, give them to the run of their own mix."""
        assert run.best.positions is not None
        scorer, layout = run.question.scorer, run.question.layout(run.best.positions)
        deployed, hazard = scorer.scenario.deployed, scorer.deployed_hazard
        for count in range(1, len(layout)):
            first = layout[:count]
            hazard = hazard + scorer.hazard(deployed + first, len(deployed) + count - 1)
            if scorer.values(hazard) >= self._goal:
                self.run_for(mix_of(first)).offer(first.positions)
                return

    # Proving a least cost. A proof may be withdrawn, so the bounds are read afresh each time.

    def _fewest_receivers(self, source_counts: Iterable[int]) -> dict[int, int]:
        """Return, for each number of new sources, the fewest new receivers that are not ruled out."""
        short = self.short_mixes()
        # A mix that falls short rules out all within it, unless its sensors may crowd each other.
        roomy = [mix for mix in short if not self._base.question.may_crowd(sum(mix))]
        fewest = {}
        for sources in source_counts:
            receivers = max((mix[1] + 1 for mix in roomy if mix[0] >= sources), default=0)
            while receivers <= self._prices.most[1] and (
                (sources, receivers) in short or not self._prices.pairs((sources, receivers))
            ):
                receivers += 1
            fewest[sources] = receivers
        return fewest

    def short_mixes(self) -> set[Counts]:
        """Return the mixes whose bounds fall short. Each must first stand up to what the mixes within it score."""
        for mix, run in self._runs.items():
            if run.bound.value < self._goal and not self._base.question.may_crowd(sum(mix)):
                run.audit(max(other.best.value for smaller, other in self._runs.items() if within(smaller, mix)))
        return {mix for mix, run in self._runs.items() if run.bound.value < self._goal}

    def _open_mixes(self, money: Fraction) -> list[Counts]:
        """Return the open mixes: those worth trying for the money that are not ruled out, the likeliest first."""
        mixes, short = self._prices.worth_trying(money), self.short_mixes()
        fewest = self._fewest_receivers({sources for sources, _ in mixes})
        return [mix for mix in mixes if mix[1] >= fewest[mix[0]] and mix not in short]

    def necessary_cost(self) -> Fraction:
        """Return the cost of the cheapest mix that is not ruled out."""
        most = self._prices.most
        mixes = [mix for mix in self._fewest_receivers(range(most[0] + 1)).items() if within(mix, most)]
        return min(map(self._prices.cost, [*mixes, self._incumbent or (most[0] + 1, most[1])]))

    def _rule_out_at_once(self) -> Fraction:
        """Raise the necessary cost by an area's first bounds alone, and return an amount that is too little."""
        prices = self._prices
        money = prices.cheapest
        while money < prices.cost(prices.most) and all(
            self.run_for(mix).bound.value < self._goal for mix in prices.worth_trying(money)[:1]
        ):
            money *= 2
        self._rule_out(money, bound_at_once)
        return max(min(self.necessary_cost(), prices.cost(prices.most)) - prices.cheapest, Fraction(0))

    def _rule_out(self, unproved: Fraction, proving: Callable[[Run], None]) -> None:
        """Raise the necessary cost by bisection, since a proof that fails for a dearer mix may serve for a cheaper."""
        while (necessary := self.necessary_cost()) < unproved and not self._base.stop():
            mixes = self._open_mixes((necessary + unproved) / 2)
            if not mixes:
                return
            for mix in mixes:
                with self._clock.share(1 / (len(mixes) + 1)), self._clock.doing(name_of(mix)):
                    proving(self.run_for(mix))
                if self._runs[mix].bound.value >= self._goal:
                    unproved = self._prices.cost(mix)
                    break

    # When the value is not reached.

    def _check_ceiling(self) -> None:
        """Refuse a value that the most sensors could not reach, even if each stood at its best for every target."""
        question, kinds = self._base.question, kinds_of(self._prices.most)
        if (most := ceiling_for(self._base, kinds)) < self._goal:
            added = most_hazard(self._base, least_distances(question), np.array(kinds))
            hazard, bought = question.scorer.deployed_hazard + added, self._bought(self._prices.most)
            raise out_of_reach(question.scorer, hazard, most, self._required, bought, "can reach")

    def _nearest(self) -> tuple[Counts, str]:
        """Return the highest scoring mix and the limit that ended the search. Without a limit, raise an error."""
        mix, reason = self._highest_scoring, self._base.stop()
        largest = max(self._attempted, key=self._prices.cost, default=(0, 0))
        if reason is None and self._attempted.get(largest) == reasons.TIME_LIMIT:
            reason = reasons.TIME_LIMIT
        if reason is not None and self._prices.pairs(mix):
            return mix, reason
        question, best = self._runs[mix].question, self._runs[mix].best
        assert best.positions is not None
        hazard, bought = question.scorer.hazard_with(question.layout(best.positions)), self._bought(largest)
        raise out_of_reach(question.scorer, hazard, best.value, self._required, bought, "was found to reach")

    def _bought(self, most: Counts) -> str:
        return f"sources up to {most[0]}" if self._prices.sources_only else "sensors"


def _share_for(question: Question) -> float:
    """Return the share of the effort left that one mix gets."""
    if question.one_sided:
        return _ONE_SIDED
    return _ONE_AREA if question.scenario.is_continuous else _ONE_NETWORK


def _cut_down(layout: Layout, mix: Counts) -> Layout:
    """Return as many of a layout's first sources and first receivers as a mix holds."""
    rows = np.concatenate([np.flatnonzero(layout.kinds == kind)[:count] for kind, count in enumerate(mix)])
    return Layout(layout.positions[rows], layout.kinds[rows])
