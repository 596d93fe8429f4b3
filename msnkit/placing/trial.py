"""A layout whose sensors can be moved one at a time, cheaply. It serves heuristics, never a reported value."""

from collections.abc import Iterator

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import ALL, CHUNK, Bools, Floats, Ints, chunks
from msnkit.detection.detector import only
from msnkit.detection.laws.law import PLENTY, probability_of
from msnkit.detection.pairs import Leg, Pair
from msnkit.detection.properties import Property
from msnkit.dibs.lookup import Table
from msnkit.dibs.stages import stages_for
from msnkit.placing.surrogate import log_rewards, surrogate
from msnkit.placing.thinning import COARSE, FINE, thinned
from msnkit.placing.totals import total_for
from msnkit.run.run import Run
from msnkit.strategies.interfaces import SensorModel
from msnkit.strategies.problem import Trial


@attrs.frozen
class _SoftStep(SensorModel):
    """A step model, blurred so that it has a slope to follow."""

    width: float

    def probability(self, rho: Floats) -> Floats:
        return probability_of(self.hazard(rho))

    def hazard(self, rho: Floats) -> Floats:
        return np.log1p(np.exp(np.minimum((1 - rho) / self.width, PLENTY)))


@attrs.frozen(eq=False)
class _Partners:
    """The partners that one new sensor sends to, or those that it listens to, by their rows among the legs."""

    rows: Ints
    rho0: Floats  # (partners, 1)
    #: Whether the sensor is their source.
    sends: bool
    #: Which of them is the sensor itself, (partners, 1). None if none is.
    itself: Bools | None


class MovableLayout(Trial):
    """It keeps every sensor's legs and the total hazard, so that a move works out only one sensor's pairs."""

    def __init__(self, run: Run, positions: Floats, *, softness: float, rough: bool, sketch: bool = False) -> None:
        question, deployed = run.question, run.question.scenario.deployed
        self._tables = _tables(run) if rough else {}
        scorer = question.scorer
        # Tables hold every target. Without a costly effect, steps are quick enough as they are.
        if rough and not self._tables and any(effect.costly for effect in question.detector.effects):
            scorer = thinned(question, COARSE if sketch else FINE)
        self._detector = detector = scorer.detector
        if detector.law.step and softness:
            self._detector = detector.under(_SoftStep(softness))
        self._scorer, self._kinds = scorer, question.kinds.tolist()
        self._points = np.asfortranarray(detector.looks.points)
        self._deployed_hazard = np.minimum(scorer.deployed_hazard, PLENTY)
        everyone = deployed + question.layout(positions)
        # Where tables stand in for the deployed sensors, those need no legs.
        skipped = len(deployed) if self._tables else 0
        self._first = len(deployed) - skipped
        self._question, self._deployed = question, len(deployed)
        self._legs = self._legs_from(everyone.positions[skipped:], np.arange(skipped, len(everyone)))
        self.positions = self._legs.position[self._first :, 0]
        self._partners = [self._partners_of(len(deployed) + i, everyone.kinds, skipped) for i in range(len(positions))]
        # A table's hazard comes first, as if with one more deployed partner.
        tabled = np.full(1 if self._tables else 0, -1)
        numbers = [np.concatenate([tabled, *(group.rows - self._first for group in own)]) for own in self._partners]
        self._total = total_for(numbers, self._pair_hazards, len(self._points), detector.meter)

    def _partners_of(self, sensor: int, kinds: Ints, skipped: int) -> list[_Partners]:
        pairs = self._detector.pairs_of(sensor, kinds)
        pairs = pairs[pairs.others(sensor) >= skipped]
        sending = (pairs.sources == sensor) | self._detector.keeps(Property.SYMMETRY)
        groups = []
        for sends in (True, False):
            some = pairs[sending == sends]
            itself = some.others(sensor)[:, None] == sensor
            if len(some):
                rows = some.others(sensor) - skipped
                groups.append(_Partners(rows, some.rho0[:, None], sends, itself if itself.any() else None))
        return groups

    def _legs_from(self, points: Floats, places: Ints) -> Leg:
        """Return the legs from points (n, 2) to every look, for sensors at `places` (n or 1) in the layout."""
        self._detector.meter.count(cost.CALL + cost.ARITHMETIC * len(points) * len(self._points))
        return Leg.between(points, self._points, self._detector.open_paths(points, places))

    def _hazards(self, sensor: int, legs: Leg) -> Iterator[Floats]:
        """Yield a sensor's hazard with each partner, were it at the start of each leg, as (points, partners, looks)."""
        if self._tables:
            hazard = self._tables[self._kinds[sensor]].upper(np.square(legs.distance)[None], ALL, legs.position)[0]
            yield only(legs.open, np.minimum(hazard, PLENTY))[:, None]
        own = legs[:, None]
        for group in self._partners[sensor]:
            partners = self._legs[group.rows]
            if group.itself is not None:
                partners = _with_itself(partners, own, group.itself)
            hazard = self._detector.hazard(Pair.of(own, partners, group.rho0, self._detector.looks, sends=group.sends))
            yield np.minimum(hazard, PLENTY, out=hazard)

    def _pair_hazards(self, sensor: int) -> Floats:
        """Return a sensor's hazard with each partner, where it stands now, as (partners, looks)."""
        row = self._first + sensor
        hazards = [some[0] for some in self._hazards(sensor, self._legs[row : row + 1])]
        return hazards[0] if len(hazards) == 1 else np.concatenate([np.empty((0, len(self._points))), *hazards])

    def hazard(self) -> Floats:
        return self._detector.grouping.fold(self._deployed_hazard + self._total.total())

    def hazards_with(self, sensor: int, points: Floats) -> Floats:
        legs = self._legs_from(points, np.array([self._deployed + sensor]))
        total = np.empty_like(legs.distance)
        total[:] = self._deployed_hazard + self._total.without(sensor)
        width = max((len(group.rows) for group in self._partners[sensor]), default=1)
        for rows in chunks(len(points), CHUNK // (width * len(self._points))):
            for hazards in self._hazards(sensor, legs[rows]):
                total[rows] += hazards.sum(axis=1)
        return self._detector.grouping.fold(total)

    def clear(self, sensor: int, points: Floats) -> Bools:
        question = self._question
        if not question.spacing.binds:
            return np.ones(len(points), dtype=bool)
        return question.spacing.clear(points, self._kinds[sensor], question.layout(self.positions).without(sensor))

    def move(self, sensor: int, point: Floats) -> None:
        new = self._legs_from(np.array([point]), np.array([self._deployed + sensor]))
        legs, row = self._legs, self._first + sensor
        self._total.take_out(sensor)
        legs.position[row], legs.distance[row] = new.position[0], new.distance[0]
        if legs.open is not None and new.open is not None:
            legs.open[row] = new.open[0]
        self._total.put_back(sensor)

    def guide(self, hazards: Floats, sharpness: float) -> Floats:
        return surrogate(self._scorer, hazards, sharpness)

    def log_rewards(self, hazards: Floats) -> Floats:
        return log_rewards(self._scorer, hazards)


def _tables(run: Run) -> dict[int, Table]:
    """Return each kind's table of its hazard with the deployed sensors; or none, unless every kind has one."""
    tables = {}
    for kind in set(run.question.kinds.tolist()):
        added = stages_for(run, kind, run.question.scenario.deployed)
        if added is None or added.table is None:
            return {}
        tables[kind] = added.table
    return tables


def _with_itself(partners: Leg, own: Leg, itself: Bools) -> Leg:
    """Return the partners' legs, with a sensor that hears its own ping moved to each point that it is tried at."""
    position = np.where(itself[..., None], own.position, partners.position)
    distance = np.where(itself, own.distance, partners.distance)
    return Leg(position, distance, None if partners.open is None else partners.open | itself)
