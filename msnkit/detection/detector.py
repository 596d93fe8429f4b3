"""A sensor model and a scenario's effects, put together."""

import copy
from collections.abc import Iterable

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.meter import Meter
from msnkit.basics.notes import warning
from msnkit.detection.effect import Effect
from msnkit.detection.effects import effects_of
from msnkit.detection.laws.choose import check_merit, in_unit, law_for
from msnkit.detection.laws.law import CERTAIN, Law
from msnkit.detection.laws.radial import ByRange, Radial
from msnkit.detection.laws.widened import widened
from msnkit.detection.looks import Grouping, Looks
from msnkit.detection.pairs import Pair
from msnkit.detection.places import Places, field_of, note_on_stations
from msnkit.detection.properties import Property
from msnkit.errors import InputError
from msnkit.scenario import Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import LossModel, PairModel, SensorModel

#: The place of a sensor that stands for any new one. It takes part in every look, which can only raise a bound.
ANY_PLACE = -1


@attrs.frozen(eq=False)
class Pairing:
    """Some pairs, by their sensors' places in a layout."""

    sources: Ints
    receivers: Ints
    rho0: Floats

    def __len__(self) -> int:
        return len(self.rho0)

    def __getitem__(self, which: Bools | Ints | slice) -> "Pairing":
        return Pairing(self.sources[which], self.receivers[which], self.rho0[which])

    def others(self, sensor: int) -> Ints:
        """Return the partners of one sensor, which every pair must hold."""
        return np.where(self.sources == sensor, self.receivers, self.sources)


class Detector:
    """Which sensors pair, and what hazard a pair gives: exactly at points, and at most over sectors."""

    def __init__(self, scenario: Scenario, model: PairModel, meter: Meter) -> None:
        self.scenario, self.meter, model = scenario, meter, in_unit(model, scenario.frame)
        #: The losses, if they depend on place.
        self.field = field_of(model)
        self._radius, law = 0.0, law_for(model, scenario.scale, meter, scenario.frame.metres or 1.0)
        self.by_legs = law.by_legs
        effects = effects_of(scenario, meter)
        self.effects = [effect for effect in effects if effect.matters_to(law)]
        self._unused = [effect.label for effect in effects if effect not in self.effects]
        self._set_law(law)
        self._set_looks(0)
        if self.law.uses_aspect and self.looks.heading is None:
            raise InputError(
                f"{registry.blame(model)} depends on the targets' headings. Name their column, as in "
                '`targets_columns="heading=NAME"`; or, if they are unknown, take the worst of some with `headings=8`.'
            )
        if isinstance(self.law.model, LossModel):
            check_merit(self.law.model, self._extreme_ranges())

    def notes(self) -> list[str]:
        """Return what the user should know of how the model and the effects were applied."""
        notes: list[str] = [warning(f"this sensor model makes no use of {label}.") for label in self._unused]
        if self.field:
            notes.append(note_on_stations(self.field, self.scenario))
        return notes + [note for effect in self.effects for note in effect.notes(self)]

    def _extreme_ranges(self) -> Floats:
        """Return the least and the greatest range of the day of any pair at any look."""
        every_kind = np.arange(len(self.scenario.kind_names))
        ranges = self.pairs(np.append(self.scenario.deployed.kinds, every_kind)).rho0
        return np.array([self.looks.ranges(ranges.min()).min(), self.looks.ranges(ranges.max()).max()])

    def _set_law(self, law: Law) -> None:
        cap = law.capped
        for effect in self.effects:
            law, cap = effect.law(law), cap and effect.law(cap)
        self.law: Law = law
        self._cap = cap

    @property
    def radial(self) -> Radial | None:
        """The law, if it is radial; or else a radial one that is nowhere below it, if there is one (B29)."""
        law = self._cap or self.law
        return law if isinstance(law, Radial) else None

    def _set_looks(self, added: int) -> None:
        #: Where looks depend on the new sensors, they serve layouts of up to so many.
        self.added = added
        points, frame = self.scenario.points, self.scenario.frame
        places = None if self.field is None else Places.of(self.field, points, frame, self.meter, self._radius)
        self.looks: Looks = Looks(points=points, places=places)
        self.grouping: Grouping = Grouping(targets=len(self.scenario.targets), starts=self.scenario.starts)
        for effect in self.effects:
            self.looks, self.grouping = effect.looks(self)

    def under(self, model: SensorModel) -> "Detector":
        """Return the same sea with another model."""
        other = copy.copy(self)
        other._set_law(ByRange(model, self.meter))
        return other

    def widen(self, radius: float) -> None:
        """Before any use, have each target stand for the best of a disc round it (B25)."""
        self.law, self._cap = widened(self.law, radius), self._cap and widened(self._cap, radius)
        self._radius = radius
        self._set_looks(self.added)

    @property
    def per_sensor(self) -> bool:
        """Whether it matters which new sensor is which, beyond its kind."""
        return any(effect.per_sensor for effect in self.effects)

    def with_room_for(self, added: int) -> "Detector":
        """Return a detector whose looks serve so many new sensors. Unless one may be lost, that is this one."""
        if not self.per_sensor or added == self.added:
            return self
        other = copy.copy(self)
        other._set_looks(added)
        return other

    @property
    def all_or_nothing(self) -> bool:
        """Whether every target's probability is 0 or 1."""
        return self.law.step and not any(fold.blends for fold in self.grouping.folds)

    def spoilers(self, wanted: Property) -> list[str]:
        """Return the names of whatever takes any of some properties away."""
        parts: list[Law | Effect] = [self.law, *self.effects]
        return [part.label for part in parts if part.spoils & wanted]

    def keeps(self, wanted: Property) -> bool:
        return not self.spoilers(wanted)

    def ranges(self, kinds: Ints, sources: Ints, receivers: Ints) -> Floats:
        """Return the range of the day of (sources, receivers), which index `kinds`; 0 where they do not pair."""
        rho0 = np.full((len(sources), len(receivers)), self.scenario.scale)
        for effect in self.effects:
            rho0 = effect.ranges(rho0, kinds, sources[:, None], receivers)
        return rho0

    def sides(self, kinds: Ints) -> tuple[Ints, Ints]:
        """Return the places in a layout of the sensors that transmit, and of those that receive."""
        return np.flatnonzero(self.scenario.transmits[kinds]), np.flatnonzero(self.scenario.receives[kinds])

    def pairs(self, kinds: Ints, first: int = 0) -> Pairing:
        """Return every pair among the sensors of a layout from index `first` on."""
        sources, receivers = (places[places >= first] for places in self.sides(kinds))
        rho0 = self.ranges(kinds, sources, receivers)
        row, column = np.nonzero(rho0)
        return Pairing(sources[row], receivers[column], rho0[row, column])

    def mutual_pairs(self, kinds: Ints) -> Pairing:
        """Return every pair among some new sensors, by their places among those."""
        deployed = self.scenario.deployed
        pairs = self.pairs(np.append(deployed.kinds, kinds), len(deployed))
        return Pairing(pairs.sources - len(deployed), pairs.receivers - len(deployed), pairs.rho0)

    def pairs_of(self, sensor: int, kinds: Ints) -> Pairing:
        """Return the pairs that hold one sensor. Those in which it transmits come first."""
        sources, receivers = self.sides(kinds)
        # Each of these is the sensor itself, or empty if it has not that role.
        sending, hearing = sources[sources == sensor], receivers[receivers == sensor]
        others = sources[sources != sensor]
        rho0 = np.append(self.ranges(kinds, sending, receivers), self.ranges(kinds, others, hearing))
        pairing = Pairing(
            np.append(sending.repeat(len(receivers)), others.repeat(len(hearing))),
            np.append(receivers.repeat(len(sending)), hearing.repeat(len(others))),
            rho0,
        )
        return pairing[rho0 > 0]

    def open_paths(self, positions: Floats, places: Ints | None = None) -> Bools | None:
        """Whether each path (..., sensors, looks) from `positions` (..., sensors, 2) is open. None if all must be.

        Given their `places` in the layout, a sensor has no path to a look from which it is absent.
        """
        flat = positions.reshape(-1, 2)
        paths = self._at_looks(all_of(effect.is_open(flat) for effect in self.effects))
        shape = (*positions.shape[:-1], len(self.looks))
        paths = None if paths is None else paths.reshape(shape)
        present = None if places is None else self.present(places)
        return paths if present is None else present & (np.ones(shape, dtype=bool) if paths is None else paths)

    def present(self, places: Ints) -> Bools | None:
        """Whether the sensors at these places in the layout take part in each look. None if all do."""
        return all_of(effect.is_present(places, self.looks) for effect in self.effects)

    def possible_paths(self, sectors: Floats, *, quick: bool = False) -> Bools | None:
        """Whether a path (n, looks) may be open from anywhere in `sectors` (n, 4). If `quick`, more may be."""
        asked = [effect for effect in self.effects if not (quick and effect.costly)]
        return self._at_looks(all_of(effect.may_be_open(sectors) for effect in asked))

    def _at_looks(self, paths: Bools | None) -> Bools | None:
        return None if paths is None else self.grouping.at_points(paths)

    def hazard(self, pair: Pair) -> Floats:
        """Return each pair's hazard at each look, with both sensors at points."""
        heard = all_of([pair.source.open, pair.receiver.open, *(effect.hears(pair) for effect in self.effects)])
        return only(heard, self.law.hazard(pair))

    def may_hear(self, pair: Pair) -> Bools | None:
        """Return False where a pair is blind wherever in their sectors its sensors stand."""
        return all_of([pair.source.open, pair.receiver.open, *(effect.may_hear(pair) for effect in self.effects)])

    def most_hazard(self, pair: Pair) -> Floats:
        """Return at least `hazard`, and finite, wherever in their sectors the sensors stand."""
        return only(self.may_hear(pair), np.minimum(self.law.most_hazard(pair), CERTAIN))


def all_of(conditions: Iterable[Bools | None]) -> Bools | None:
    """Return where all the conditions hold. None stands for true everywhere."""
    both = None
    for condition in conditions:
        if condition is not None:
            both = condition if both is None else both & condition
    return both


def only(heard: Bools | None, hazard: Floats) -> Floats:
    """Return the hazard where it is heard, and 0 elsewhere."""
    return hazard if heard is None else np.where(heard, hazard, 0.0)
