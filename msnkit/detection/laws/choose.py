"""The law for a sensor model: the quickest that its declarations allow, once they have been probed."""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.loss_field import NO_SOUND, LossField
from msnkit.basics.meter import Meter
from msnkit.basics.rounding import exceeds
from msnkit.detection.laws import samples
from msnkit.detection.laws.formula import LENGTHS, LOSSES, Formula, Shown, bounds_by_hand, probabilities
from msnkit.detection.laws.law import Law, hazard_of
from msnkit.detection.laws.loss import ByLoss
from msnkit.detection.laws.radial import ByRange
from msnkit.detection.looks import Looks
from msnkit.detection.pairs import AnyAngles, Leg, Pair
from msnkit.errors import InputError
from msnkit.geometry.space import ENDLESS
from msnkit.intervals.interval import Interval, highest
from msnkit.strategies import guards, promises, registry
from msnkit.strategies.interfaces import LossModel, PairModel, SensorModel
from msnkit.strategies.promises import BrokenPromise

#: Signal excesses at which a LossModel's curve is probed, in dB: as fine as the ranges for a SensorModel's.
_EXCESSES = np.concatenate([np.geomspace(2000, 60.5, 64), np.linspace(60, -60, 2401), -np.geomspace(60.5, 2000, 64)])
#: A declared fall with range is probed at these distances along one leg, for each of a few along the other, in ranges.
_ALONG, _ACROSS = np.append(0.0, np.geomspace(1e-3, 1e3, 400)), np.array([0.05, 0.7, 4.0])
#: In dB above a field's least loss: one leg's loss is probed at the first, for each of the second on the other leg.
_LOSSES, _OTHER_LOSSES = np.append(np.arange(0, NO_SOUND, 0.5), np.inf), np.arange(0.0, 80, 5)
#: In dB. A cap any higher would bound nothing.
_MOST_GAIN = 100.0


def in_unit(model: PairModel, frame: Frame) -> PairModel:
    if isinstance(model, SensorModel):
        return model
    with guards.calling(model, passing=InputError):
        field, converted = declared_field(model), model.in_unit(frame.metres, frame.geographic)
        if declared_field(converted) is not field:
            raise BrokenPromise("has another loss_field after in_unit(). A field is in metres in any plane, so keep it")
        return converted


def declared_field(model: PairModel) -> LossField | None:
    """Return the model's field, provided that it is one, and is not made anew each time: its tables are costly."""
    if not isinstance(model, LossModel):
        return None
    field = model.loss_field
    if not isinstance(field, LossField | None):
        hint = "is @property missing?" if callable(field) else "msnkit.read_field reads one from a file"
        raise BrokenPromise(f"has a {type(field).__name__} as its loss_field, not a LossField or None ({hint})")
    if model.loss_field is not field:
        raise BrokenPromise("gives another loss_field each time. Build it once, and keep it")
    return field


def law_for(model: PairModel, scale: float, meter: Meter, metres: float = 1.0) -> Law:
    """`model` is in the plane's unit already, which is so many `metres`."""
    if isinstance(model, SensorModel):
        return ByRange(model, meter)
    if isinstance(model, LossModel):
        check_merit(model, np.array([scale]))
    with guards.calling(model):
        read = probe(model, scale)
        formula = Formula(model, read, meter)
        formula.uses_range = _uses_range(model, scale, read)
        if not isinstance(model, LossModel) or (gain := _most_gain(model)) is None:
            return formula
        probe_curve(model)
        by_loss = ByLoss(model, formula, scale, meter, gain, metres)
        if _is_legs_alone(model, scale):
            return by_loss
    formula.capped = by_loss
    return formula


def check_merit(model: LossModel, ranges: Floats) -> None:
    with guards.calling(model):
        merit = np.broadcast_to(model.figure_of_merit(ranges), ranges.shape)
    if not np.isfinite(merit).all():
        raise InputError(
            f"{registry.blame(model)} has no finite loss at a range of the day of {ranges[~np.isfinite(merit)][0]:g}. "
            "Check that `rho0` lies within its table, and is in the same unit."
        )


def _sample_pair(model: PairModel, scale: float) -> Pair:
    sources, receivers, looks = samples.probe_sectors(model, scale)
    legs = (Leg.between(sectors[:, :2], looks.points) for sectors in (sources, receivers))
    return Pair(next(legs), next(legs), np.full((len(sources), 1), scale), looks)


def probe(model: PairModel, scale: float) -> set[str]:
    """Try the formula on arrays and on intervals, and return the names of the members that it reads."""
    pair = _sample_pair(model, scale)
    shown = Shown(pair)
    probabilities(model, pair, shown)
    if (field := declared_field(model)) is not None:
        if shown.read.isdisjoint(LOSSES):
            raise BrokenPromise(
                "declares a loss_field, but its detection() reads neither source_loss nor receiver_loss"
            )
        _probe_losses(model, pair, float(field.loss.min()))
    sources, receivers, looks = samples.probe_sectors(model, scale)
    samples.bound_and_values(model, sources, receivers, samples.scattered(4, 4), scale, looks)
    if model.falls_with_range:
        if field is not None:
            raise BrokenPromise("declares falls_with_range, but has a loss_field, in which nearer need not be better")
        if isinstance(model, LossModel) and model.excess_over_reverberation(Shown(pair)) is not None:
            raise BrokenPromise("declares falls_with_range, which a model with reverberation may not")
        if others := sorted(shown.read - set(LENGTHS)):
            raise BrokenPromise(f"declares falls_with_range, but uses {' and '.join(others)}")
        _probe_fall(model, scale)
    return shown.read


def _uses_range(model: PairModel, scale: float, read: set[str]) -> bool:
    """A LossModel is always handed the range of the day, but a figure of merit of its own may pass it over."""
    if isinstance(model, LossModel) and type(model).detection is LossModel.detection:
        shown = Shown(_sample_pair(model, scale))
        model.gain(shown)
        model.excess_over_reverberation(shown)
        if np.ndim(model.figure_of_merit(np.array([scale]))) == 0:
            read = shown.read
    return not read.isdisjoint({"rho", "rho0"})


def _probe_fall(model: PairModel, scale: float) -> None:
    looks = Looks(points=np.zeros((1, 2)))
    along, across = (Leg.between(np.outer(ranges * scale, (1, 0)), looks.points) for ranges in (_ALONG, _ACROSS))
    for sends in (True, False):
        p = probabilities(model, Pair.of(along[None], across[:, None], np.full(1, scale), looks, sends=sends))
        for row in p[..., 0]:
            promises.never_rises(_ALONG * scale, row, "d_ts" if sends else "d_tr")


def _probe_losses(model: PairModel, sample: Pair, least: float) -> None:
    """Check what B28 rests on: that no probability rises with a leg's loss, while all else about the pair stays."""
    count, losses = len(_OTHER_LOSSES), least + _LOSSES
    rows = np.broadcast_to(np.arange(count), (len(losses), count))
    pair = Pair(sample.source[rows], sample.receiver[rows], sample.rho0[:count], sample.looks)
    for name, other in (LOSSES, LOSSES[::-1]):
        setattr(pair, name, np.broadcast_to(losses[:, None, None], pair.shape))
        setattr(pair, other, np.broadcast_to(least + _OTHER_LOSSES[:, None], pair.shape))
        p = probabilities(model, pair)
        for more, row, look in np.argwhere(exceeds(p, np.minimum.accumulate(p)))[:1]:
            less = p[:more, row, look].argmin()
            raise BrokenPromise(
                f"rises with a leg's loss: probability {p[less, row, look]:.6g} at {name} = {losses[less]:.6g} dB, "
                f"but {p[more, row, look]:.6g} at {losses[more]:.6g} dB"
            )


def _most_gain(model: LossModel) -> float | None:
    """Return at least the gain of any pair (B29). None if it has no limit, or this is not the sonar equation."""
    if type(model).detection is not LossModel.detection or bounds_by_hand(model):
        return None
    lengths = Interval(np.zeros(1), np.full(1, 2 * ENDLESS))
    shown = Shown(AnyAngles(lengths, lengths, np.ones(1)))
    try:
        gain = model.gain(shown)
    except AttributeError:  # It turns on a field's losses.
        return None
    most, doubtful = float(np.max(highest(gain))), getattr(gain, "doubtful", None)
    return most if abs(most) < _MOST_GAIN and not np.any(doubtful) and shown.read.isdisjoint({"rho", "rho0"}) else None


def _is_legs_alone(model: LossModel, scale: float) -> bool:
    shown = Shown(_sample_pair(model, scale))
    gain, reverberates = model.gain(shown), model.excess_over_reverberation(shown) is not None
    return isinstance(gain, int | float) and gain == 0 and not reverberates and model.loss_field is None


def probe_curve(model: LossModel) -> None:
    p = promises.as_array(model.probability(_EXCESSES.copy()), _EXCESSES.shape, "probability")
    promises.never_rises(-_EXCESSES, p, "a signal deficit")
    if model.convex_hazard:
        promises.is_convex(-_EXCESSES, hazard_of(p), "a signal deficit")
