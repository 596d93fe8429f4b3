"""What a run has found: the incumbent, and the bounds."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import exceeds

#: Returns what the checker needs to prove a bound again, as docs/verifying.md lists it. It is called only at the end.
Witness = Callable[[], dict[str, Any]]


@attrs.frozen(eq=False)
class Printed:
    """A layout in the user's coordinates, with each look's hazard and the value at exactly those."""

    coordinates: Floats
    hazard: Floats
    value: float


@attrs.define(eq=False)
class Best:
    """The incumbent: the best of the legal layouts offered so far."""

    positions: Floats | None = None
    value: float = -math.inf
    #: A value that a layout still in the making is sure to reach.
    assured: float = 0.0
    #: An earlier layout as it is printed. The run never prints a worse one.
    printed: Printed | None = None

    def offer(self, positions: Floats, value: float) -> bool:
        if value <= self.value:
            return False
        self.positions, self.value = positions, value
        return True


class Crossing(Exception):
    """A layout scores more than a bound that should hold for it."""

    def __init__(self, value: float, bound: float) -> None:
        self.value, self.bound = value, bound


def check_below(value: float, bound: float) -> None:
    """Raise `Crossing` if a layout's value is above a bound by more than rounding."""
    if exceeds(value, bound):
        raise Crossing(value, bound)


@attrs.define(eq=False)
class Bound:
    """The upper bounds proved so far. Each proof's is kept apart, so that a false one can be withdrawn."""

    #: Rounds bounds down to values that the objective can take.
    rounded: Callable[[Any], Any] = lambda bounds: bounds
    #: The least bound of each proof. None of them is ever raised to meet a layout's value.
    by_proof: dict[str, float] = attrs.Factory(dict)
    #: The witness to each of those, if it has one.
    witnesses: dict[str, Witness | None] = attrs.Factory(dict)
    #: For each proof that was withdrawn, what to tell the user. The runs for all counts of sensors share it.
    withdrawn: dict[str, str] = attrs.Factory(dict)
    #: Batches of the sectors that a search for one sensor bounded, for its plot.
    searched: list[Floats] = attrs.Factory(list)

    @property
    def standing(self) -> dict[str, float]:
        """The bounds of the proofs that are not withdrawn, in the order in which they were begun."""
        return {proof: bound for proof, bound in self.by_proof.items() if proof not in self.withdrawn}

    @property
    def value(self) -> float:
        """The least of them. It rises if a proof is withdrawn."""
        return min(self.standing.values(), default=math.inf)

    def lower(self, proof: str, proved: float, witness: Witness | None = None) -> None:
        if (bound := float(self.rounded(proved))) <= self.by_proof.setdefault(proof, math.inf):
            self.by_proof[proof], self.witnesses[proof] = bound, witness


@attrs.define(eq=False)
class Goal:
    """Values that let a run stop before its own gap is closed."""

    #: A value that only needs to be reached, or shown to be out of reach.
    required: float | None = None
    #: What another run has reached. This one need only show that it cannot beat that by more than the gap.
    rival: float = 0.0
