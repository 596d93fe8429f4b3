"""Mixes of sources and receivers, and what they cost."""

from fractions import Fraction
from typing import Any, TypeAlias

import attrs

from msnkit.basics.prose import counted
from msnkit.questions.request import MOST_SENSORS, new_kinds
from msnkit.run.question import Question
from msnkit.scenario import RECEIVER, SOURCE, Layout

#: A mix: the numbers of new sources and of new receivers.
Counts: TypeAlias = tuple[int, int]


def kinds_of(mix: Counts) -> list[int]:
    return [SOURCE] * mix[0] + [RECEIVER] * mix[1]


def mix_of(layout: Layout) -> Counts:
    kinds = layout.kinds.tolist()
    return kinds.count(SOURCE), kinds.count(RECEIVER)


def name_of(mix: Counts) -> str:
    sources = counted(mix[0], "source")
    return f"{sources} and {counted(mix[1], 'receiver')}" if mix[1] else sources


def within(mix: Counts, other: Counts) -> bool:
    """Return whether a mix has no more sources and no more receivers than another."""
    return mix[0] <= other[0] and mix[1] <= other[1]


def amount(money: float) -> Fraction:
    """Return a sum of money as the decimal that was written, so that 0.3 buys three at 0.1."""
    return Fraction(repr(money))


@attrs.frozen
class Prices:
    """What a source and a receiver cost, and which mixes a sum of money buys."""

    question: Question
    source: Fraction
    receiver: Fraction
    #: Whether no receiver may be bought.
    sources_only: bool = False

    @classmethod
    def of(cls, question: Question, asked: dict[str, Any]) -> "Prices":
        """Return the prices that were asked; or, without any, those at which a mix costs its number of sources."""
        if "source_cost" in asked:
            return cls(question, amount(asked["source_cost"]), amount(asked["receiver_cost"]))
        new_kinds(question.scenario, add_sources=1)  # This refuses a scenario with no receivers.
        return cls(question, Fraction(1), Fraction(1), sources_only=True)

    @property
    def most(self) -> Counts:
        """The most sources, and the most receivers, that one run can place."""
        sites = self.question.space.sites
        most = MOST_SENSORS if sites is None else min(MOST_SENSORS, len(sites))
        return most, 0 if self.sources_only else most

    @property
    def cheapest(self) -> Fraction:
        return min(self.source, self.receiver)

    def cost(self, mix: Counts) -> Fraction:
        return mix[0] * self.source + mix[1] * self.receiver

    def just_below(self, mix: Counts) -> Fraction:
        """Return a sum that buys every cheaper mix, but not this one."""
        return self.cost(mix) - Fraction(1, 2 * self.source.denominator * self.receiver.denominator)

    def pairs(self, mix: Counts) -> int:
        """Return the number of source-receiver pairs, with the deployed sensors counted in."""
        scenario = self.question.scenario
        return (mix[0] + len(scenario.sources)) * (mix[1] + len(scenario.receivers))

    def may_crowd(self, money: Fraction) -> bool:
        """Return whether the money buys so many sensors that one more could lower the best score."""
        return self.question.may_crowd(min(money // self.cheapest, MOST_SENSORS))

    def worth_trying(self, money: Fraction) -> list[Counts]:
        """Return the mixes that can detect something and leave too little money, or room, for one more sensor.

        Where sensors may crowd each other, a smaller mix can be the best, so all are listed.
        Those with the most pairs, which are the likeliest to be best, come first.
        """
        most_sources, most_receivers = self.most
        mixes, crowding = list[Counts](), self.may_crowd(money)
        for sources in range(min(money // self.source, most_sources), -1, -1):
            receivers = min((money - sources * self.source) // self.receiver, most_receivers, MOST_SENSORS - sources)
            if crowding:
                mixes += [(sources, fewer) for fewer in range(receivers + 1)]
            elif not mixes or mixes[-1][1] < receivers:
                mixes.append((sources, receivers))
        useful = [mix for mix in mixes if self.pairs(mix) and sum(mix)]
        return sorted(useful, key=lambda mix: (-self.pairs(mix), mix))
