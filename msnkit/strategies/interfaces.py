"""The solver's six interfaces. docs/interfaces.md says why each promise matters.

A strategy is a frozen attrs class whose fields are its parameters. Its methods take and return NumPy
arrays, leave their inputs alone, keep no state, and may be called from several threads at once.
"""

import abc
import math
from collections.abc import Callable
from typing import Any, Protocol, Self

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.loss_field import LossField
from msnkit.strategies.problem import Problem

#: The dB in a factor of e in power.
_DECIBEL = 10 / math.log(10)


class Pair(Protocol):
    """Sources and receivers at some targets. Each member is a read-only array or an interval, and they broadcast.

    Lengths are in the plane's unit. Angles are in radians, from 0 to pi.
    """

    #: From the target to the source, from the target to the receiver, and between those two.
    d_ts: Any
    d_tr: Any
    d_sr: Any
    #: The pair's range of the day, which is never an interval; and sqrt(d_ts * d_tr) / rho0.
    rho0: Any
    rho: Any
    #: At the target, between the two sensors.
    bistatic_angle: Any
    #: Of each sensor, off the target's bow.
    source_aspect: Any
    receiver_aspect: Any
    #: For a `LossModel` that has a `loss_field`: the loss over each leg, in dB. No probability may rise with either.
    source_loss: Any
    receiver_loss: Any


class PairModel(abc.ABC):
    """The chance that one source and one receiver detect a target, as any formula in their distances and angles."""

    @property
    def falls_with_range(self) -> bool:
        """Declares that it uses the legs' lengths alone and never rises with either, so the hull holds the optimum."""
        return False

    @property
    def natural_range(self) -> float | None:
        """The range of the day that its parameters imply, if they do. A scenario then needs none."""
        return None

    @abc.abstractmethod
    def detection(self, pair: Pair) -> Any:
        """Return the probability. It is called with arrays for values, and with intervals for bounds."""

    def upper_bound(self, pair: Pair) -> Any:
        """Override it to bound `detection` by hand, from the `low` and `high` of each of the pair's members."""
        return self.detection(pair)

    def in_unit(self, metres: float | None, geographic: bool) -> Self:
        """Return the model for a plane whose unit is so many metres, or unknown. Override it if lengths are built in.

        The plane of `geographic` input is in metres, though the user never chose that.
        """
        return self


class LossModel(PairModel):
    """The sonar equation.

    Without a gain or reverberation each leg counts on its own, which makes it nearly as quick as a `SensorModel`.
    """

    @property
    def convex_hazard(self) -> bool:
        """Declares that -log(1 - probability) is convex in the signal excess, which makes tables tighter."""
        return False

    @property
    def loss_field(self) -> LossField | None:
        """Declares that the loss depends on place, and gives it. It must be the same object every time."""
        return None

    @abc.abstractmethod
    def transmission_loss(self, distance: Any) -> Any:
        """Return the loss in dB over one leg, for arrays and for intervals. It may rise, fall or be infinite.

        With a `loss_field`, this is only a typical loss, which ties the figure of merit to the range of the day.
        """

    @abc.abstractmethod
    def probability(self, excess: Any) -> Any:
        """Return the probability for a signal excess in dB. It lies in [0, 1] and never falls."""

    def figure_of_merit(self, rho0: Floats) -> Any:
        """Return the loss over both legs at which the excess is 0."""
        return 2 * self.transmission_loss(rho0)

    def gain(self, pair: Pair) -> Any:
        """Return any further dB that depend on the pair's geometry, such as the target's strength by aspect."""
        return 0.0

    def excess_over_reverberation(self, pair: Pair) -> Any:
        """Return the signal excess in dB if reverberation were the only limit, before any gain; or None."""
        return None

    def detection(self, pair: Pair) -> Any:
        merit = self.figure_of_merit(pair.rho0)
        if self.loss_field is None:
            excess = merit - self.transmission_loss(pair.d_tr) - self.transmission_loss(pair.d_ts)
        else:
            excess = merit - pair.receiver_loss - pair.source_loss
        if (other := self.excess_over_reverberation(pair)) is not None:  # The two limits add as powers.
            excess = -_DECIBEL * np.logaddexp(excess / -_DECIBEL, other / -_DECIBEL)
        gain = self.gain(pair)
        return self.probability(excess if isinstance(gain, float) and not gain else excess + gain)


class SensorModel(PairModel):
    """The paper's kind of model: a chance of detection that falls with rho, and depends on nothing else."""

    @property
    def falls_with_range(self) -> bool:
        return True

    def detection(self, pair: Pair) -> Any:
        return self.probability(pair.rho)

    @property
    def convex_hazard(self) -> bool:
        """Declares that `hazard` is convex in rho, which unlocks the second-order bound."""
        return False

    @property
    def step(self) -> bool:
        """Declares that the probability is 1 up to rho = 1 and 0 beyond, which unlocks exact methods."""
        return False

    @abc.abstractmethod
    def probability(self, rho: Floats) -> Floats:
        """Return the probability at equivalent monostatic ranges, in units of rho0. It is in [0, 1] and never rises."""

    def hazard(self, rho: Floats) -> Floats:
        """Return -log(1 - probability). Override it only to be faster or more precise."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.asarray(self.probability(rho), dtype=np.float64))


class Objective(abc.ABC):
    """What a layout is worth, given each target's probability of detection. Larger is better."""

    @property
    def weighted_sum(self) -> bool:
        """Declares that the value is the sum of `coefficients` times the probabilities."""
        return False

    @property
    def threshold(self) -> float | None:
        """Declares that the value is the sum of `coefficients` over targets at or above this probability."""
        return None

    @property
    def worst_case(self) -> bool:
        """Declares that the value is the least weight times probability, among weights above 0."""
        return False

    @abc.abstractmethod
    def value(self, probability: Floats, weights: Floats) -> Floats:
        """Reduce probabilities (..., targets) to (...): never negative, and never falling as one rises."""

    def coefficients(self, weights: Floats) -> Floats:
        """Return each target's share of a weighted sum or a threshold. By default it is in proportion to its weight."""
        return weights * (float(self.value(np.ones_like(weights), weights)) / float(weights.sum()))


class SplitRule(abc.ABC):
    """How a sector is divided. A sector is a row (x_min, y_min, x_max, y_max), and may have no width."""

    @abc.abstractmethod
    def split(self, sectors: Floats) -> tuple[Floats, Ints]:
        """Divide sectors (n, 4) into children (m, 4), and give each child's row in `sectors` (m,).

        The children tile their parent exactly, and repeated splitting shrinks the longest edge.
        """


@attrs.frozen(kw_only=True, eq=False)
class SearchView:
    """What a lower-bound method may know, in the same coordinates as its sectors."""

    #: The distinct target positions, (n, 2).
    targets: Floats
    #: The approximate objective with the new sensor at each of some positions: (n, 2) to (n,).
    score: Callable[[Floats], Floats]


class LowerBoundMethod(abc.ABC):
    """Which positions to try in the most promising sectors."""

    @abc.abstractmethod
    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        """Return any number of positions (m, 2), each in one of `sectors` (n, 4), which come best first."""


def gap_between(value: float, bound: float) -> float:
    return 1.0 if bound == np.inf else (bound - value) / bound if bound > 0 else 0.0


@attrs.frozen(kw_only=True)
class Progress:
    """Where a run stands after one step."""

    #: The best objective value so far.
    value: float
    #: No layout scores more than this.
    upper_bound: float
    #: Sectors bounded so far.
    sectors: int
    seconds: float
    #: Of the sector with the highest bound, in the scenario's unit. Infinite between searches.
    longest_edge: float
    #: What is being worked on: any mix or count of sensors, and then any proof. Empty while layouts are sought.
    stage: str = ""
    #: The share of the time limit or the work budget that is used, from 0 to 1.
    effort: float = 0.0

    @property
    def gap(self) -> float:
        """(upper_bound - value) / upper_bound, and 0 when both are 0."""
        return gap_between(self.value, self.upper_bound)


class Termination(abc.ABC):
    """When to stop. With several, the first to fire ends the run."""

    @property
    def reason(self) -> str:
        """The result's `stop_reason` when this fires."""
        return type(self).__name__

    @property
    def target_gap(self) -> float | None:
        """Declares that it fires once the gap is this small, so that sectors within it need no splitting."""
        return None

    @property
    def deadline(self) -> float | None:
        """Declares that it fires after this many seconds, so that methods can share out the time."""
        return None

    @abc.abstractmethod
    def should_stop(self, progress: Progress) -> bool:
        """Return whether to stop now. Once true, it stays true as the run advances."""


class Method(abc.ABC):
    """A way to find layouts. The core scores them, keeps the best legal one, and proves the bound."""

    @property
    def needs(self) -> tuple[str, ...]:
        """Declares what it cannot serve without: "hull", or the name of a proof. Other questions are refused."""
        return ()

    @property
    def leads_proofs(self) -> bool:
        """Declares that it calls `problem.prove` when it sees fit, so the core keeps no effort back for the bound."""
        return False

    @abc.abstractmethod
    def place(self, problem: Problem) -> None:
        """Pass layouts to `problem.score`, until `problem.done` or until there is nothing more to try."""
