"""A `PairModel`: its formula gives values on arrays, and bounds on intervals (B5)."""

from typing import Any

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import Floats
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import Law, hazard_of
from msnkit.detection.pairs import Pair
from msnkit.detection.properties import Property
from msnkit.errors import InputError
from msnkit.intervals.interval import Interval, highest, lowest
from msnkit.intervals.rules import Unboundable
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import PairModel
from msnkit.strategies.promises import BrokenPromise

LENGTHS = ("d_ts", "d_tr", "rho", "rho0")
ASPECTS = ("source_aspect", "receiver_aspect")
LOSSES = ("source_loss", "receiver_loss")
MEMBERS = (*LENGTHS, "d_sr", "bistatic_angle", *ASPECTS, *LOSSES)


class Shown:
    """What a formula sees of a pair: the public members, which it cannot change. It notes which were read."""

    def __init__(self, pair: Any, *, as_intervals: bool = False) -> None:
        self._pair, self._as_intervals = pair, as_intervals
        self.read: set[str] = set()

    def __getattr__(self, name: str) -> Any:
        if name not in MEMBERS:
            raise AttributeError(f"a pair has no {name!r}; it has {', '.join(MEMBERS)}")
        if name in LOSSES and getattr(self._pair, "looks", None) is not None and self._pair.looks.places is None:
            raise AttributeError(f"a pair has a {name} only for a LossModel that declares a loss_field")
        self.read.add(name)
        value = getattr(self._pair, name)
        if isinstance(value, Interval) or (self._as_intervals and name != "rho0"):
            return Interval(_read_only(lowest(value)), _read_only(highest(value)))
        return _read_only(value)


def _read_only(values: Floats) -> Floats:
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


def _shaped(values: Any, pair: Any, method: str) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    try:
        return np.broadcast_to(array, pair.shape)
    except ValueError:
        raise BrokenPromise(f"returns shape {array.shape} from {method}() where {pair.shape} is needed") from None


def probabilities(model: PairModel, pair: Pair, shown: Shown | None = None) -> Floats:
    """Return the model's probabilities at points, provided they lie in [0, 1]."""
    p = _shaped(model.detection(shown or Shown(pair)), pair, "detection")
    if not p.size or (p.min() >= 0 and p.max() <= 1):
        return p
    faulty = ~((p >= -SAFETY) & (p <= 1 + SAFETY))  # Nearer than that, it has only been rounded.
    if faulty.any():
        d_ts, d_tr = (np.broadcast_to(leg, p.shape)[faulty][0] for leg in (pair.d_ts, pair.d_tr))
        raise BrokenPromise(f"gives probability {p[faulty][0]} at d_ts = {d_ts:.6g}, d_tr = {d_tr:.6g}, outside [0, 1]")
    return np.clip(p, 0.0, 1.0)


def bounds_by_hand(model: PairModel) -> bool:
    return type(model).upper_bound is not PairModel.upper_bound


def most_probabilities(model: PairModel, pair: Pair) -> Floats:
    """Return at least `probabilities` anywhere in the pair's sectors. NaN is no bound, so it becomes 1."""
    top = highest(model.upper_bound(Shown(pair, as_intervals=bounds_by_hand(model))))
    return np.maximum(np.fmin(_shaped(top, pair, "upper_bound"), 1.0), 0.0)


class Formula(Law):
    def __init__(self, model: PairModel, read: set[str], meter: Meter) -> None:
        """`read` names the members of a pair that the formula uses."""
        self.model, self._meter = model, meter
        self.uses_aspect = not read.isdisjoint(ASPECTS)
        self.uses_angles, self.by_legs = not read <= set(LENGTHS), read <= {"rho0", *LOSSES}
        self.spoils = Property.CONVEXITY | Property.DISTANCE_ALONE | Property.SYMMETRY | Property.LIKE_PAIRS
        if not model.falls_with_range:
            self.spoils |= Property.NEARER_IS_BETTER

    def _counted(self, probability: Floats, *, on_intervals: bool) -> Floats:
        """Return the hazard of probabilities that the formula gave, and count their work. Angles about double it."""
        call, each = (cost.STEP, cost.INDEXING) if on_intervals else (cost.ROUTINE, cost.FUNCTION)
        self._meter.count((1 + self.uses_angles) * (call + each * probability.size))
        return hazard_of(probability)

    def hazard(self, pair: Pair) -> Floats:
        with guards.calling(self.model):
            found = probabilities(self.model, pair)
        return self._counted(found, on_intervals=False)

    def most_hazard(self, pair: Pair) -> Floats:
        with guards.calling(self.model):
            found = most_probabilities(self.model, pair)
        return self._counted(found, on_intervals=True)

    def hazard_ends(self, pair: Any) -> tuple[Floats, Floats]:
        """Return the least and the most hazard over intervals: 0 and infinity where the formula may be NaN."""
        with guards.calling(self.model, passing=InputError):
            try:
                found = self.model.detection(Shown(pair))
            except Unboundable as error:
                raise InputError(
                    f"{registry.blame(self.model)} has only an upper bound of its own, and `drift` needs a lower one. "
                    "Leave that out, or use a model whose formula runs on intervals."
                ) from error
            least, most = (_shaped(end(found), pair, "detection") for end in (lowest, highest))
            doubtful = getattr(found, "doubtful", None)
        if doubtful is not None:
            least, most = np.where(doubtful, 0.0, least), np.where(doubtful, 1.0, most)
        least, most = np.minimum(np.fmax(least, 0.0), 1.0), np.maximum(np.fmin(most, 1.0), 0.0)
        return self._counted(least, on_intervals=True), hazard_of(most)
