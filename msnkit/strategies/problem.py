"""What a `Method` may know and do. docs/interfaces.md has an example."""

import abc
import math
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike

from msnkit.basics.arrays import Bools, Floats


class Trial(abc.ABC):
    """A layout whose sensors can be moved one at a time, cheaply. Its figures are estimates, and never reported.

    A target's *hazard* is -log(1 - its probability of detection).
    """

    #: Where the sensors stand now, (sensors, 2).
    positions: Floats

    @abc.abstractmethod
    def hazard(self) -> Floats:
        """Return each target's hazard, as (targets,)."""

    @abc.abstractmethod
    def hazards_with(self, sensor: int, points: Floats) -> Floats:
        """Return each target's hazard with one sensor at each of `points` (n, 2), as (n, targets)."""

    @abc.abstractmethod
    def clear(self, sensor: int, points: Floats) -> Bools:
        """Return whether one sensor at each of `points` (n, 2) would keep its distance from others of its role."""

    @abc.abstractmethod
    def move(self, sensor: int, point: Floats) -> None:
        """Put one sensor at `point` (2,)."""

    @abc.abstractmethod
    def guide(self, hazards: Floats, sharpness: float) -> Floats:
        """Return a surrogate objective for hazards (..., targets), as (...). It slopes where the true one is flat.

        As `sharpness` goes from 0 to 1 it nears the objective, or its logarithm where that is `worst_case`.
        """

    @abc.abstractmethod
    def log_rewards(self, hazards: Floats) -> Floats:
        """Return the logarithm of weight times probability, as (..., targets that have weight)."""


class Problem(abc.ABC):
    """Where should these sensors go? A *layout* is an array (sensors, 2) in the scenario's plane.

    Most methods need only `box`, `roles`, `random`, `done` and `score`.
    """

    #: Where sensors may usefully go, as (x_min, y_min, x_max, y_max).
    box: Floats
    #: For each new sensor: "source", "receiver", or the name of its type.
    roles: tuple[str, ...]

    @property
    @abc.abstractmethod
    def random(self) -> "np.random.Generator":
        """A generator seeded by the run. A method that draws from nothing else is repeatable."""

    @property
    @abc.abstractmethod
    def done(self) -> bool:
        """Whether to stop: the time or the work is used up, the gap is reached, or the user pressed Ctrl-C."""

    @abc.abstractmethod
    def score(self, layouts: ArrayLike) -> Floats:
        """Return the objective of layouts (..., sensors, 2), as (...), and keep the best. An illegal one gets -inf."""

    @property
    @abc.abstractmethod
    def best(self) -> Floats | None:
        """The best layout so far, which at first is the user's start or None."""

    @property
    @abc.abstractmethod
    def value(self) -> float:
        """What `best` scores; -inf without one."""

    # The shape of the problem.

    #: The points to watch that have any weight, (n, 2).
    targets: Floats
    #: The longest range of the day.
    rho0: float
    #: The gap that counts as optimal.
    gap: float
    #: Whether the new sensors pair only with deployed ones, so that their hazards simply add.
    one_sided: bool
    #: Whether nothing but the sensor model makes detection jump as a sensor moves.
    smooth: bool
    #: Whether the loss depends on place, so that optima are many and narrow, and slopes lead only to the nearest.
    rugged: bool = False
    #: Whether the sensor model is a step.
    step: bool
    #: "sum" for a weighted sum of probabilities, "threshold", "worst_case", or "other".
    objective_form: str
    #: The only legal positions, (n, 2); or None if the scenario lists no sites.
    sites: Floats | None

    @property
    @abc.abstractmethod
    def hull(self) -> tuple[Floats, Floats] | None:
        """Normals and offsets such that a best layout has `normals @ position <= offsets`, all of it legal; or None."""

    @abc.abstractmethod
    def legal(self, points: Floats) -> Bools:
        """Return whether a new sensor may stand at each of `points` (n, 2)."""

    @abc.abstractmethod
    def repair(self, points: Floats) -> Floats:
        """Return a legal place for each of `points` (n, 2): near it if possible, and in the `hull` if there is one."""

    @abc.abstractmethod
    def settle(self, layout: Floats) -> Floats:
        """Return a layout repaired, and with sensors of one role as far apart as they must be, if room is found."""

    # Quicker ways to look about than `score`.

    @abc.abstractmethod
    def trial(self, layout: Floats, *, softness: float = 0.0, rough: bool = False, sketch: bool = False) -> Trial:
        """Return a `Trial` that starts from a layout.

        `softness` blurs a step model over that share of its range. `rough` trades a little accuracy for speed.
        Near land, a rough trial may let a few of some dense targets stand in for the rest, and has hazards for those
        alone. If it is also a `sketch`, they are far fewer.
        """

    @abc.abstractmethod
    def best_move(self, layout: Floats, sensor: int, gap: float) -> tuple[Floats, float]:
        """Return one sensor's best position with the others fixed, to within `gap`; and the relative gain."""

    def lay_out(self, search: str) -> None:
        """Have the core search for a layout, by "pattern" or by "field", until it is finished or `done`.

        `suits` says whether a search applies. "field" leaves effort to other heuristics wherever they can add anything,
        and then stops suiting.
        """
        return  # It is not abstract, since a subclass that was written for an earlier release has none.

    # Sharing out the effort.

    #: Whether the run has a time limit, and so may as well use all of it.
    timed: bool

    @abc.abstractmethod
    def share(self, part: float, most_seconds: float = math.inf) -> AbstractContextManager[None]:
        """Return a block within which `done` turns true once that part of the effort now left is used."""

    @property
    @abc.abstractmethod
    def used(self) -> float:
        """How much of the current share is used, from 0 to 1."""

    @property
    @abc.abstractmethod
    def work(self) -> float:
        """The scoring and bounding done so far, in seconds' worth. It is counted and not timed, so it repeats."""

    # For a method that declares `leads_proofs`.

    @abc.abstractmethod
    def suits(self, proof: str) -> bool:
        """Return whether a proof, or one in a stage, applies here and is likely to repay its effort."""

    @abc.abstractmethod
    def prove(self, proof: str) -> None:
        """Have the core work on a proof or a stage until it is finished or `done`. Layouts that it meets are kept."""
