"""A layout whose sensors can be moved one at a time, cheaply. It serves heuristics, never a reported value."""

from collections.abc import Iterator

import attrs
import numpy as np

from msnkit.basics.arrays import ALL, CHUNK, Bools, Floats, Ints, chunks
from msnkit.detection.detector import only
from msnkit.detection.laws.law import PLENTY, probability_of
from msnkit.detection.pairs import Leg, Pair
from msnkit.detection.properties import Property
from msnkit.dibs.lookup import Table
from msnkit.dibs.precisions import precisions
from msnkit.placing.guide import Guide
from msnkit.placing.tallies import tally_for
from msnkit.placing.thinning import COARSE, FINE, thinned
from msnkit.run.run import Run
from msnkit.strategies.interfaces import SensorModel
from msnkit.strategies.problem import Trial

#: Work for one batch of points, and for each distance from one of them to a look.
_CALL_WORK, _DISTANCE_WORK = 50_000, 6


@attrs.frozen
class _SoftStep(SensorModel):
    """A step with a slope to follow."""

    width: float

    def probability(self, rho: Floats) -> Floats:
        return probability_of(self.hazard(rho))

    def hazard(self, rho: Floats) -> Floats:
        return np.log1p(np.exp(np.minimum((1 - rho) / self.width, PLENTY)))


@attrs.frozen(eq=False)
class _Side:
    """Some of one new sensor's partners, by their rows among the legs."""

    rows: Ints
    rho0: Floats  # (partners, 1)
    #: Whether the sensor is their source.
    sends: bool
    #: Which of them is the sensor itself, (partners, 1). None if none is.
    itself: Bools | None


class MovableLayout(Trial):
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
        self._guide, self._kinds = Guide(scorer), question.kinds.tolist()
        self._points = np.asfortranarray(detector.looks.points)
        self._base = np.minimum(scorer.deployed_hazard, PLENTY)
        everyone = deployed + question.layout(positions)
        # Where tables stand in for the deployed sensors, those need no legs.
        skipped = len(deployed) if self._tables else 0
        self._first = len(deployed) - skipped
        self._question, self._deployed = question, len(deployed)
        self._legs = self._legs_from(everyone.positions[skipped:], np.arange(skipped, len(everyone)))
        self.positions = self._legs.position[self._first :, 0]
        self._sides = [self._sides_of(len(deployed) + i, everyone.kinds, skipped) for i in range(len(positions))]
        # A table's term comes first, as if with one more deployed partner.
        tabled = np.full(1 if self._tables else 0, -1)
        partners = [np.concatenate([tabled, *(side.rows - self._first for side in sides)]) for sides in self._sides]
        self._tally = tally_for(partners, self._terms, len(self._points), detector.meter)

    def _sides_of(self, sensor: int, kinds: Ints, skipped: int) -> list[_Side]:
        pairs = self._detector.pairs_of(sensor, kinds)
        pairs = pairs[pairs.others(sensor) >= skipped]
        sending = (pairs.sources == sensor) | self._detector.keeps(Property.SYMMETRY)
        sides = []
        for sends in (True, False):
            some = pairs[sending == sends]
            itself = some.others(sensor)[:, None] == sensor
            if len(some):
                rows = some.others(sensor) - skipped
                sides.append(_Side(rows, some.rho0[:, None], sends, itself if itself.any() else None))
        return sides

    def _legs_from(self, points: Floats, places: Ints) -> Leg:
        """`places` in the layout are one for each point, or one for all."""
        self._detector.meter.count(_CALL_WORK + _DISTANCE_WORK * len(points) * len(self._points))
        return Leg.between(points, self._points, self._detector.open_paths(points, places))

    def _hazards(self, sensor: int, legs: Leg) -> Iterator[Floats]:
        """With a sensor at each of some points: its terms, a few at a time, as (points, partners, looks)."""
        if self._tables:
            hazard = self._tables[self._kinds[sensor]].upper(np.square(legs.distance)[None], ALL, legs.position)[0]
            yield only(legs.open, np.minimum(hazard, PLENTY))[:, None]
        own = legs[:, None]
        for side in self._sides[sensor]:
            partners = self._legs[side.rows]
            if side.itself is not None:
                partners = _with_itself(partners, own, side.itself)
            hazard = self._detector.hazard(Pair.of(own, partners, side.rho0, self._detector.looks, sends=side.sends))
            yield np.minimum(hazard, PLENTY, out=hazard)

    def _terms(self, sensor: int) -> Floats:
        row = self._first + sensor
        terms = [some[0] for some in self._hazards(sensor, self._legs[row : row + 1])]
        return terms[0] if len(terms) == 1 else np.concatenate([np.empty((0, len(self._points))), *terms])

    def hazard(self) -> Floats:
        return self._detector.grouping.fold(self._base + self._tally.total())

    def hazards_with(self, sensor: int, points: Floats) -> Floats:
        legs = self._legs_from(points, np.array([self._deployed + sensor]))
        total = np.empty_like(legs.distance)
        total[:] = self._base + self._tally.without(sensor)
        width = max((len(side.rows) for side in self._sides[sensor]), default=1)
        for rows in chunks(len(points), CHUNK // (width * len(self._points))):
            for terms in self._hazards(sensor, legs[rows]):
                total[rows] += terms.sum(axis=1)
        return self._detector.grouping.fold(total)

    def clear(self, sensor: int, points: Floats) -> Bools:
        question = self._question
        if not question.spacing.binds:
            return np.ones(len(points), dtype=bool)
        return question.spacing.clear(points, self._kinds[sensor], question.layout(self.positions).without(sensor))

    def move(self, sensor: int, point: Floats) -> None:
        new = self._legs_from(np.array([point]), np.array([self._deployed + sensor]))
        legs, row = self._legs, self._first + sensor

        def replace_leg() -> None:
            legs.position[row], legs.distance[row] = new.position[0], new.distance[0]
            if legs.open is not None and new.open is not None:
                legs.open[row] = new.open[0]

        self._tally.moving(sensor, replace_leg)

    def guide(self, hazards: Floats, sharpness: float) -> Floats:
        return self._guide(hazards, sharpness)

    def log_rewards(self, hazards: Floats) -> Floats:
        return self._guide.log_rewards(hazards)


def _tables(run: Run) -> dict[int, Table]:
    """For each kind of new sensor; or for none, unless every kind has one."""
    tables = {}
    for kind in set(run.question.kinds.tolist()):
        added = precisions(run, kind, run.question.scenario.deployed)
        if added is None or added.table is None:
            return {}
        tables[kind] = added.table
    return tables


def _with_itself(partners: Leg, own: Leg, itself: Bools) -> Leg:
    """A sensor that hears its own ping is its own partner, wherever it is tried."""
    position, distance = (
        np.where(itself[..., None], own.position, partners.position),
        np.where(itself, own.distance, partners.distance),
    )
    return Leg(position, distance, None if partners.open is None else partners.open | itself)
