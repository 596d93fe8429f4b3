"""Objectives: Table 1, and coverage at a threshold."""

import attrs
import numpy as np

import msnkit
from msnkit import Floats


@attrs.frozen
class Total(msnkit.Objective):
    """Total expected reward: the sum of weight times probability."""

    weighted_sum = True

    def value(self, probability: Floats, weights: Floats) -> Floats:
        return probability @ weights


@attrs.frozen
class Mean(msnkit.Objective):
    """Mean expected reward: the total divided by the number of targets."""

    weighted_sum = True

    def value(self, probability: Floats, weights: Floats) -> Floats:
        return probability @ weights / len(weights)


@attrs.frozen
class Minimum(msnkit.Objective):
    """The least weight times probability. Targets of weight 0 are left out."""

    worst_case = True

    def value(self, probability: Floats, weights: Floats) -> Floats:
        least: Floats = np.min(probability * weights, axis=-1, where=weights > 0, initial=np.inf)
        return least


@attrs.frozen
class Covered(msnkit.Objective):
    """The weighted share of targets detected with probability p or more."""

    p: float = attrs.field(default=0.95)

    @p.validator
    def _check(self, _: object, value: float) -> None:
        if not 0 < value <= 1:
            raise msnkit.InputError(f"covered: p must be above 0 and at most 1, such as 0.95, not {value}.")

    @property
    def threshold(self) -> float:
        return self.p

    def value(self, probability: Floats, weights: Floats) -> Floats:
        # The same summation above and below makes full coverage exactly 1.
        share: Floats = np.where(probability >= self.p, weights, 0.0).sum(axis=-1) / weights.sum()
        return share


@msnkit.hookimpl
def msnkit_objectives() -> dict[str, type[msnkit.Objective]]:
    return {"total": Total, "mean": Mean, "min": Minimum, "covered": Covered}
