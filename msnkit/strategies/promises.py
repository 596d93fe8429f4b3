"""What each kind of strategy promises, as tests on given inputs.

The guards run them on a few fixed inputs before a search; the conformance kit runs them on
generated ones. Each raises `BrokenPromise` with the offending numbers.
"""

from numbers import Real
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.strategies.interfaces import LossModel, Method, Objective, PairModel, SensorModel, SplitRule, Termination
from msnkit.strategies.propagation import Propagation, Radial

#: Relative rounding error that is forgiven.
_NOISE = 1e-12
#: In dB. Echoes may outweigh the spreading within a few metres of a source, but never by this much.
_LEAST_LOSS = -20


class BrokenPromise(AssertionError):
    """The message completes a sentence that starts with the strategy's name."""


def as_array(result: Any, shape: tuple[int, ...], method: str) -> Floats:
    """Return a method's result as floats, provided it has the right shape."""
    array = np.asarray(result, dtype=np.float64)
    if array.shape != shape:
        raise BrokenPromise(f"returns shape {array.shape} from {method}() where {shape} is needed")
    return array


_DECLARED: dict[type, dict[str, tuple[Any, ...]]] = {
    SensorModel: {"convex_hazard": (bool, np.bool_), "step": (bool, np.bool_)},
    LossModel: {"convex_hazard": (bool, np.bool_)},
    PairModel: {"falls_with_range": (bool, np.bool_), "natural_range": (Real, type(None))},
    Objective: {"weighted_sum": (bool, np.bool_), "worst_case": (bool, np.bool_), "threshold": (Real, type(None))},
    Termination: {"reason": (str,), "target_gap": (Real, type(None)), "deadline": (Real, type(None))},
    Method: {"needs": (tuple,), "leads_proofs": (bool, np.bool_)},
}


def declarations_are_values(strategy: object) -> None:
    """Check each declaration's type, since a method where a property belongs would count as true."""
    interfaces = [one for one in _DECLARED if isinstance(strategy, one)]
    if isinstance(strategy, SensorModel):  # It is asked nothing else, so it may use the other names for parameters.
        interfaces = [SensorModel]
    for name, types in (item for interface in interfaces for item in _DECLARED[interface].items()):
        value = getattr(strategy, name)
        valid = isinstance(value, types) and value != ""
        if valid and value is not None and name in ("threshold", "target_gap"):
            valid = 0 < value <= 1 if name == "threshold" else 0 <= value < 1
        if not valid:
            raise BrokenPromise(f"declares {name} = {value!r}, which is no valid value of it (is @property missing?)")


def probabilities(model: SensorModel, rho: Floats) -> Floats:
    """Return the model's probabilities, provided they lie in [0, 1]."""
    p = as_array(model.probability(rho.copy()), rho.shape, "probability")
    for i in np.flatnonzero(~((p >= 0) & (p <= 1)))[:1]:
        raise BrokenPromise(f"gives probability {p.flat[i]} at rho = {rho.flat[i]:.6g}, outside [0, 1]")
    return p


def never_rises(rho: Floats, p: Floats, name: str = "rho") -> None:
    """Check that probabilities `p` do not rise along ascending ranges."""
    rise = np.where(p > np.minimum.accumulate(p) * (1 + _NOISE) + 1e-300, p - np.minimum.accumulate(p), 0)
    if rise.any():
        far = int(np.argmax(rise))
        near = int(np.argmin(p[:far]))
        raise BrokenPromise(
            f"rises with range: probability {p[near]:.6g} at {name} = {rho[near]:.6g}, "
            f"but {p[far]:.6g} at {name} = {rho[far]:.6g}"
        )


def is_convex(rho: Floats, h: Floats, name: str = "rho") -> None:
    """Check that hazards `h`, which do not rise, are convex along distinct ascending ranges."""
    finite = np.isfinite(h)
    rho, h = rho[finite], h[finite]
    # A probability near 1 fixes its hazard only loosely.
    noise = _NOISE * h + 1e-15 * np.expm1(np.minimum(h, 40)) + 1e-300
    for stride in (1, 32):
        x, y, slack = rho[::stride], h[::stride], noise[::stride]
        chord = y[2:] + (y[:-2] - y[2:]) * ((x[2:] - x[1:-1]) / (x[2:] - x[:-2]))
        for i in np.flatnonzero(y[1:-1] > chord + slack[:-2])[:1]:
            raise BrokenPromise(
                f"declares convex_hazard, but its hazard at {name} = {x[i + 1]:.6g} lies above "
                f"the chord from {x[i]:.6g} to {x[i + 2]:.6g}"
            )


def model_declarations(model: SensorModel, rho: Floats, p: Floats) -> None:
    """Check a model's hazard and declarations against its probabilities `p` at distinct ascending ranges."""
    h = as_array(model.hazard(rho.copy()), rho.shape, "hazard")
    for i in np.flatnonzero(~(np.abs(-np.expm1(-h) - p) <= 1e-9 * p + 1e-15))[:1]:
        raise BrokenPromise(f"has hazard {h[i]:.6g} at rho = {rho[i]:.6g}, which is not -log(1 - {p[i]:.6g})")
    if model.convex_hazard:
        is_convex(rho, h)
    if model.step:
        for i in np.flatnonzero(p != (rho <= 1))[:1]:
            raise BrokenPromise(f"declares step, but gives probability {p[i]:.6g} at rho = {float(rho[i])!r}")


def objective_values(objective: Objective, p: Floats, weights: Floats) -> Floats:
    """Return the objective's values, provided they are finite and not negative."""
    values = as_array(objective.value(p.copy(), weights.copy()), p.shape[:-1], "value")
    for value in values[~(np.isfinite(values) & (values >= 0))][:1]:
        raise BrokenPromise(f"gives the value {value}, where a finite value of 0 or more is needed")
    return values


def never_falls(lower: Floats, higher: Floats) -> None:
    """Check an objective's values before and after some probabilities rose."""
    for i in np.flatnonzero(higher < lower * (1 - _NOISE))[:1]:
        raise BrokenPromise(f"falls from {lower[i]:.6g} to {higher[i]:.6g} when probabilities rise")


def objective_declarations(objective: Objective, p: Floats, weights: Floats, values: Floats) -> None:
    declared = {}
    if objective.weighted_sum or objective.threshold is not None:
        shares = as_array(objective.coefficients(weights.copy()), weights.shape, "coefficients")
        if not (shares >= 0).all():
            raise BrokenPromise("has a coefficient that is negative or not a number")
        if objective.weighted_sum:
            declared["weighted_sum"] = p @ shares
        if objective.threshold is not None:
            declared["threshold"] = (p >= objective.threshold) @ shares
    if objective.worst_case:
        declared["worst_case"] = (p * weights)[:, weights > 0].min(axis=1)
    for name, expected in declared.items():
        for i in np.flatnonzero(np.abs(values - expected) > 1e-10 * expected + 1e-300)[:1]:
            raise BrokenPromise(f"declares {name}, which implies {expected[i]:.6g}, but gives {values[i]:.6g}")


def children_of(rule: SplitRule, sectors: Floats) -> tuple[Floats, Ints]:
    """Return the rule's children and their parents, provided they lie inside them and have their area."""
    result, index = rule.split(sectors.copy())
    parents = np.asarray(index, dtype=np.intp)
    children = as_array(result, (len(parents), 4), "split")
    if not len(parents) or parents.min() < 0 or parents.max() >= len(sectors):
        raise BrokenPromise("must give each child the row number of its parent")
    # By columns, which is several times quicker for so short a row.
    outer, inner = sectors.T.take(parents, axis=1), children.T.copy()
    edges = inner[2:] - inner[:2]
    if not ((inner[:2] >= outer[:2]) & (inner[2:] <= outer[2:]) & (edges >= 0)).all():
        raise BrokenPromise("gives a child that is not a sector inside its parent")
    whole = outer[2:] - outer[:2]
    share = np.divide(edges, whole, out=np.ones_like(edges), where=whole > 0)
    covered = np.bincount(parents, share[0] * share[1], len(sectors))
    for i in np.flatnonzero(covered < 1 - 1e-9)[:1]:
        raise BrokenPromise(f"covers only {covered[i]:.2%} of the sector {sectors[i].tolist()}")
    return children, parents


def tiles(sector: Floats, children: Floats) -> None:
    """Check that the children cover every cell of the grid that their edges draw, and no cell with area twice."""
    inside = []
    flat = False
    for axis in (0, 1):
        cuts = np.sort(np.concatenate([sector[axis::2], children[:, axis::2].ravel()]))
        wide = cuts[1:] > cuts[:-1]
        flat |= not wide.any()
        low, high = (cuts[:-1][wide], cuts[1:][wide]) if wide.any() else (cuts[:1], cuts[:1])
        inside.append((children[:, axis, None] <= low) & (children[:, axis + 2, None] >= high))
    cover = inside[0].T.astype(np.intp) @ inside[1]
    if cover.min() < 1:
        raise BrokenPromise(f"leaves part of the sector {sector.tolist()} uncovered")
    if cover.max() > 1 and not flat:
        raise BrokenPromise(f"gives overlapping children for the sector {sector.tolist()}")


def candidate_points(result: Any) -> Floats:
    """Return a lower-bound method's candidates, provided they are finite positions."""
    points = np.asarray(result, dtype=np.float64)
    if not points.size:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise BrokenPromise("must return finite positions with shape (n, 2)")
    return points


def losses(model: Propagation, radial: Radial) -> Floats:
    """Return the model's losses, with NaN below the seabed, provided that those in the water are losses."""
    wet = radial.in_water
    loss = as_array(model.loss(radial), wet.shape, "loss")
    for row, column in np.argwhere(wet & ~(loss >= _LEAST_LOSS))[:1]:
        place = f"{radial.ranges[column]:g} m away and {radial.sensor_depths[row]:g} m down"
        raise BrokenPromise(f"gives the loss {loss[row, column]:.4g} dB in the water, {place}")
    return np.where(wet, loss, np.nan)


def seconds(model: Propagation, radial: Radial) -> float | None:
    estimate = model.seconds(radial)
    if estimate is not None and not 0 <= estimate < np.inf:
        raise BrokenPromise(f"expects to take {estimate} seconds")
    return estimate


def unboundable(error: Exception) -> BrokenPromise:
    return BrokenPromise(
        f"uses {error}, which msnkit cannot bound. Write the formula without it, or define upper_bound"
    )
