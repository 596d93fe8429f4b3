"""Where a new sensor may go, when that is a list of points. It stands in for a `Region`."""

import numpy as np
import shapely

from msnkit.basics import cost
from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.meter import Meter
from msnkit.errors import InputError
from msnkit.geometry.plane import box_around, centers, distinct
from msnkit.geometry.region import Region
from msnkit.scenario import Scenario


class Sites:
    open_ended = False

    def __init__(self, scenario: Scenario, region: Region | None, meter: Meter) -> None:
        """Keep those of the scenario's sites that `region` permits."""
        from scipy.spatial import KDTree

        assert scenario.sites is not None
        self._meter, self.points = meter, np.unique(scenario.sites, axis=0)
        self.labels, self.standoff = ["the sites"], 0.0
        if region is not None:
            self.points = self.points[region.permits(self.points)]
            self.labels, self.standoff = [*region.labels, "the sites"], region.standoff
            if not len(self.points):
                raise InputError(
                    f"No new sensor may stand on any of the `sites`, given {' and '.join(region.labels)}. "
                    "Relax a limit, or add sites."
                )
        self._nearest, self._within = KDTree(self.points), shapely.STRtree(np.asarray(shapely.points(self.points)))
        self.box = box_around(self.points)
        self.anchor = self.repair(centers(box_around(scenario.points))[None])[0]

    def legal(self, points: Floats) -> Bools:
        return np.asarray((self.repair(points) == points).all(axis=1))

    permits = legal

    def repair(self, points: Floats) -> Floats:
        """Return the nearest site to each."""
        self._meter.count(cost.CALL + cost.ITEM * len(points))
        nearest: Floats = self.points[self._nearest.query(points)[1]]
        return nearest

    def least_distances(self, points: Floats) -> Floats:
        return np.asarray(self._nearest.query(points)[0])

    def may_meet(self, sectors: Floats) -> Bools:
        return np.asarray(np.isfinite(self.tightened(sectors)[:, 0]))

    def tightened(self, sectors: Floats) -> Floats:
        """Return the box round each sector's sites, which is not finite where it has none."""
        some, index = distinct(sectors)
        sector, site = self._within.query(shapely.box(*some.T))
        self._meter.count(cost.CALL + cost.ITEM * (len(sectors) + len(site)))
        low, high = np.full((len(some), 2), np.inf), np.full((len(some), 2), -np.inf)
        np.minimum.at(low, sector, self.points[site])
        np.maximum.at(high, sector, self.points[site])
        tight: Floats = np.hstack([low, high])[index]
        return tight
