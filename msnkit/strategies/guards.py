"""Keep a faulty strategy from yielding a certificate, and name it when it fails."""

import contextlib
from collections.abc import Iterator

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import PluginError
from msnkit.intervals.rules import Unboundable
from msnkit.strategies import promises
from msnkit.strategies.interfaces import Objective, PairModel, SensorModel, SplitRule
from msnkit.strategies.promises import BrokenPromise
from msnkit.strategies.propagation import Propagation
from msnkit.strategies.registry import blame, installed, is_built_in, spec_of

#: Distinct ascending ranges: fine where detection happens, and sparse out to the extremes.
PROBE_RANGES = np.concatenate(
    [
        [0.0],
        np.geomspace(1e-9, 1e-3, 64),
        np.arange(1, 513) / 512,
        [1 + 1e-12],
        np.arange(513, 3072) / 512,
        np.geomspace(6, 1e5, 640),
    ]
)
_PROBE_SECTORS = np.array([[-0.3, 0.1, 0.7, 1.2], [0.1, -7.0, 0.4, 3.3], [0.0, 0.5, 3.0, 0.5]])


def advice(strategy: object) -> str:
    how = f"`msnkit plugins check {spec_of(strategy)}`" if installed().entry_of(strategy) else "msnkit.testing"
    result = "field" if isinstance(strategy, Propagation) else "bound"
    return f"No {result} can be trusted with it; {how} gives details."


@contextlib.contextmanager
def calling(strategy: object, passing: type[Exception] = PluginError) -> Iterator[None]:
    """Turn whatever goes wrong in a strategy into an error that names it and keeps the cause.

    An error of the type `passing` already says all there is to say.
    """
    try:
        # Overflow in a tail is ordinary; what matters is the result, which is checked.
        with np.errstate(all="ignore"):
            yield
    except (PluginError, passing):
        raise
    except Unboundable as error:
        raise PluginError(f"{blame(strategy)} {promises.unboundable(error)}.") from error
    except BrokenPromise as error:
        raise PluginError(f"{blame(strategy)} {error}. {advice(strategy)}") from error
    except (Exception, SystemExit) as error:
        raise PluginError(f"{blame(strategy)} raised {type(error).__name__}: {error}") from error


def hazard(model: SensorModel, rho: Floats) -> Floats:
    """The model's hazard, which may be infinite but is never negative or NaN."""
    with calling(model):
        h = promises.as_array(model.hazard(rho), rho.shape, "hazard")
        if h.size and not h.min() >= 0:
            where = rho[~(h >= 0)][0]
            raise BrokenPromise(f"gives a probability that is NaN or outside [0, 1] at rho = {where:.6g}")
    return h


def value(objective: Objective, probability: Floats, weights: Floats) -> Floats:
    with calling(objective):
        return promises.objective_values(objective, probability, weights)


def probe_declarations(strategy: object) -> None:
    with calling(strategy):
        promises.declarations_are_values(strategy)


def probe_model(model: SensorModel) -> None:
    with calling(model):
        p = promises.probabilities(model, PROBE_RANGES)
        promises.never_rises(PROBE_RANGES, p)
        promises.model_declarations(model, PROBE_RANGES, p)


def probe_objective(objective: Objective, weights: Floats) -> None:
    # Multiples of the golden ratio scatter evenly over [0, 1).
    scatter = np.arange(1, len(weights) + 1) * 0.6180339887498949 % 1
    p = np.stack([0 * scatter, scatter**4, scatter, scatter**0.05, 0 * scatter + 1])
    with calling(objective):
        values = promises.objective_values(objective, p, weights)
        promises.never_falls(values[:-1], values[1:])
        promises.objective_declarations(objective, p, weights, values)
        if objective.weighted_sum or objective.worst_case or objective.threshold is not None:
            return
        # With no formula to hold it to, raise single targets too: a rise elsewhere can mask a fall.
        count = int(np.clip((1 << 19) // len(weights), 2, 128))
        single = np.linspace(0, len(weights) - 1, min(count, len(weights))).astype(np.intp)
        for row, value in zip(p[:3], values, strict=False):
            raised = np.tile(row, (len(single), 1))
            raised[np.arange(len(single)), single] = (1 + row[single]) / 2
            promises.never_falls(np.full(len(single), value), promises.objective_values(objective, raised, weights))


def probe_split(rule: SplitRule) -> None:
    with calling(rule):
        children, parents = promises.children_of(rule, _PROBE_SECTORS)
        for i, sector in enumerate(_PROBE_SECTORS):
            promises.tiles(sector, children[parents == i])
        if len(children) == len(_PROBE_SECTORS):
            raise BrokenPromise("does not divide its sectors")


def blame_for_crossing(model: PairModel, objective: Objective, value: float, bound: float) -> None:
    """Raise PluginError if a third party's model or objective may be why a layout beat a bound.

    Every proof rests on their promises, so none would be left to go on with.
    """
    if suspects := [one for one in (model, objective) if not is_built_in(one)]:
        raise PluginError(
            f"A layout scores {value:.9g}, above its upper bound of {bound:.9g}. "
            f"{', or: '.join(map(blame, suspects))} is not monotone, or declares something untrue. "
            f"{advice(suspects[0])}"
        )
