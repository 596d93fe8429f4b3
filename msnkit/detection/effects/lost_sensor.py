"""Backup coverage: each target counts without the one sensor that it would miss most.

Each sensor that might be that one makes a look from which it is absent, wherever it stands. So the one rule is both
the value and the bound.
"""

import attrs
import numpy as np

from msnkit.basics.arrays import CHUNK, Bools, Ints, chunks, distances
from msnkit.detection.effect import Detecting, Effect
from msnkit.detection.laws.radial import Radial
from msnkit.detection.looks import Grouping, Looks, Worst, multiplied
from msnkit.detection.properties import NOTHING, Property
from msnkit.scenario import SOURCE, Scenario


class LostSensor(Effect):
    label = "the loss of a sensor"
    spoils = NOTHING
    depth = 1
    per_sensor = True

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.lose > 0

    def looks(self, detector: Detecting) -> tuple[Looks, Grouping]:
        deployed = len(self.scenario.deployed)
        # There is always one case, even with no sensor as yet.
        new = deployed + np.arange(max(detector.added, not deployed))
        lost = np.hstack([self._most_missed(detector), np.tile(new, (len(detector.looks), 1))])
        looks, grouping = multiplied(detector.looks, detector.grouping, lost.shape[1], Worst(lost.shape[1]))
        return attrs.evolve(looks, lost=lost.ravel()), grouping

    def is_present(self, places: Ints, looks: Looks) -> Bools:
        return np.asarray(looks.lost != places[:, None])

    def _most_missed(self, detector: Detecting) -> Ints:
        """The deployed sensors that each look might miss most, as (looks, n).

        Where each leg counts on its own, the strongest source and receiver are so with any partner.
        """
        scenario, law, looks = self.scenario, detector.law, detector.looks
        deployed = scenario.deployed
        plain = scenario.ranges is None and detector.grouping.starts is None and len(deployed)
        if not (plain and isinstance(law, Radial) and detector.keeps(Property.DISTANCE_ALONE)):
            return np.tile(np.arange(len(deployed)), (len(looks), 1))
        sources, receivers = detector.sides(deployed.kinds)
        rho0 = np.full((len(deployed), 1), scenario.scale)
        rho0[receivers] = detector.ranges(np.append(deployed.kinds, SOURCE), np.array([len(deployed)]), receivers).T
        paths, found = detector.open_paths(deployed.positions), []
        for part in chunks(len(looks), CHUNK // len(deployed)):
            some = looks[part]
            unit = law.unit(some.ranges(rho0))
            weakness = np.sqrt(law.leg(distances(deployed.positions, some.points))) / unit
            if paths is not None:
                weakness[~paths[:, part]] = np.inf
            found.append([side[weakness[side].argmin(axis=0)] for side in (sources, receivers) if len(side)])
        return np.hstack(found).T
