"""The checks of a `PairModel`: that its values are probabilities, and that its bounds hold and tighten."""

import contextlib
import functools
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.loss_field import LossField
from msnkit.basics.meter import Meter
from msnkit.detection.laws import samples
from msnkit.detection.laws.choose import check_merit, declared_field, in_unit, law_for
from msnkit.detection.laws.formula import most_probabilities, probabilities
from msnkit.detection.looks import Looks
from msnkit.detection.pairs import Leg, Pair
from msnkit.errors import InputError
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.geometry.plane import grown
from msnkit.scenario import Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import LossModel, PairModel
from msnkit.strategies.promises import BrokenPromise
from msnkit.testing import generators
from msnkit.testing.checks import Check, check, same
from msnkit.testing.scoring_checks import no_point_beats_its_bound

CHECKS: list[Check] = []
#: Ranges of the day: a formula with lengths built in shows its shape in only one unit.
_SCALES = st.sampled_from([1.0, 1000.0])
of_model = functools.partial(check, CHECKS, PairModel, rho0=_SCALES)
_HEADINGS = st.sampled_from([0.0, 90.0]) | st.floats(0, 360)
#: Where in its sectors a pair is tried: at every corner of both, and at scattered places inside.
_SHARES = np.vstack([np.array(np.unravel_index(np.arange(16), (2, 2, 2, 2))).T, samples.scattered(24, 4)])
#: Round a point, a sector this small, in ranges of the day, must have a bound within the second of the value.
_TINY_EDGE, _TIGHT = 1e-9, 1e-4
#: For each of the scales, how many ranges of the day a field reaches: legs then lie well inside it, and past its end.
_RANGES_IN_A_FIELD = {1.0: 20, 1000.0: 4}


def _range_for(model: PairModel, rho0: float) -> float | None:
    """Return the range of the day to try a model at, or None if its table does not reach so far."""
    if (field := declared_field(model)) is not None:
        rho0 = float(field.ranges[-1]) / _RANGES_IN_A_FIELD[rho0]
    try:
        if isinstance(model, LossModel):
            check_merit(model, np.array([rho0]))
    except InputError:
        return None
    return model.natural_range or rho0


def _looks(model: PairModel, targets: Floats, heading: float) -> Looks:
    return samples.trial_looks(model, targets, np.radians(heading) + np.arange(len(targets), dtype=np.float64))


def _pair(sources: Floats, receivers: Floats, rho0: float, looks: Looks) -> Pair:
    """Return every pair of a source and a receiver, as (sources, receivers, targets)."""
    legs = Leg.between(sources[:, None], looks.points), Leg.between(receivers[None], looks.points)
    return Pair(*legs, np.full((1, 1, 1), rho0), looks)


_PLACES: dict[str, Any] = {name: generators.point_sets(max_size=3) for name in ("targets", "sources", "receivers")}


@check(CHECKS, LossModel)
def keeps_one_field(model: LossModel) -> None:
    if declared_field(model) is not None:
        in_kilometres = Frame()
        in_kilometres.metres = 1000.0
        for frame in (Frame(), in_kilometres, LocalPlane((0.0, 0.0))):
            with contextlib.suppress(InputError):  # A model may refuse a kind of plane.
                in_unit(model, frame)


@of_model(heading=_HEADINGS, **_PLACES)
def probabilities_in_range(
    model: PairModel, rho0: float, heading: float, targets: Floats, sources: Floats, receivers: Floats
) -> None:
    if scale := _range_for(model, rho0):
        probabilities(model, _pair(sources * scale, receivers * scale, scale, _looks(model, targets * scale, heading)))


@of_model(heading=_HEADINGS, **_PLACES)
def same_in_a_batch(
    model: PairModel, rho0: float, heading: float, targets: Floats, sources: Floats, receivers: Floats
) -> None:
    if scale := _range_for(model, rho0):
        looks = _looks(model, targets * scale, heading)
        together = probabilities(model, _pair(sources * scale, receivers * scale, scale, looks))
        alone = probabilities(model, _pair(sources[-1:] * scale, receivers[-1:] * scale, scale, looks[-1:]))
        if not same(together[-1:, -1:, -1:], alone):
            raise BrokenPromise("gives another probability in a batch than alone")


@of_model(
    heading=_HEADINGS, targets=generators.point_sets(), sources=generators.sectors(), receivers=generators.sectors()
)
def bounds_hold(
    model: PairModel, rho0: float, heading: float, targets: Floats, sources: Floats, receivers: Floats
) -> None:
    if scale := _range_for(model, rho0):
        matched = np.resize(receivers, sources.shape)
        samples.bound_and_values(
            model, sources * scale, matched * scale, _SHARES, scale, _looks(model, targets * scale, heading)
        )


@of_model()
def bounds_tighten(model: PairModel, rho0: float) -> None:
    """Check this at positions in no special relation, where even a formula with jumps is continuous."""
    if scale := _range_for(model, rho0):
        *sectors, looks = samples.probe_sectors(model, scale)
        points, ranges = [sector[:, :2] for sector in sectors], np.full((1, 1), scale)
        legs = [Leg.between(some, looks.points) for some in points]
        spans = [samples.span_over(grown(np.tile(some, 2), _TINY_EDGE * scale), looks.points) for some in points]
        value = probabilities(model, Pair(legs[0], legs[1], ranges, looks))
        excess = most_probabilities(model, Pair(spans[0], spans[1], ranges, looks)) - value
        if excess.max() > _TIGHT:
            pair, look = np.unravel_index(excess.argmax(), excess.shape)
            raise BrokenPromise(
                f"has a bound {excess.max():.3g} above its value however small the sectors, for a target at "
                f"{looks.points[look].tolist()}, a source at {points[0][pair].tolist()} and a receiver at "
                f"{points[1][pair].tolist()}; so no search with it could close"
            )


@of_model()
def model_declarations_hold(model: PairModel, rho0: float) -> None:
    if scale := _range_for(model, rho0):
        law_for(model, scale, Meter())


@of_model(scenario=generators.scenarios(crowded=True), sectors=generators.sectors(), heading=_HEADINGS)
def bounds_hold_for_model(model: PairModel, rho0: float, scenario: Scenario, sectors: Floats, heading: float) -> None:
    if scale := _range_for(model, rho0):
        frame, middle = _among_stations(declared_field(model))
        places = {name: middle + getattr(scenario, name) * scale for name in ("targets", "sources", "receivers")}
        headings = np.full(len(scenario.targets), heading)
        moved = attrs.evolve(scenario, **places, rho0=scale, headings=headings, frame=frame)
        mean = registry.resolve(registry.OBJECTIVE, "msnkit/mean")
        no_point_beats_its_bound(model, mean, moved, np.tile(middle, 2) + sectors * scale)


def _among_stations(field: LossField | None) -> tuple[Frame, Floats]:
    """Return a plane of the field's kind, and where its first station lies in it."""
    if field is None:
        return Frame(), np.zeros(2)
    if field.geographic:
        return LocalPlane(tuple(field.stations[0])), np.zeros(2)
    return Frame(), field.stations[0]
