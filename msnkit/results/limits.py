"""A few numbers for each limit on where sensors may stand, by which to tell later that it is still the same."""

import numpy as np
import shapely

from msnkit.scenario import Scenario

#: As a share of a limit's size: far more than another version of PROJ moves it.
_SAME = 1e-5


def fingerprints(scenario: Scenario) -> dict[str, list[float]]:
    """Return [size, x, y] for each limit: the root of a zone's area or the number of sites, and their middle."""
    zones = {"keep_out": scenario.keep_out, "allowed": scenario.allowed}
    zones["terrain"] = None if scenario.terrain is None else scenario.terrain.land
    found = {
        name: [zone.area**0.5, *(shapely.get_coordinates(zone.centroid).ravel().tolist() or (0.0, 0.0))]
        for name, zone in zones.items()
        if zone is not None
    }
    if scenario.sites is not None:
        found["sites"] = [len(scenario.sites), *scenario.sites.mean(axis=0).tolist()]
    return found


def changed(scenario: Scenario, before: dict[str, list[float]]) -> list[str]:
    """Return the names of the limits that a scenario has gained, lost or moved."""
    now = fingerprints(scenario)

    def same(name: str) -> bool:
        # The tolerance comes from the limit as it is now, so that a stored result cannot widen it.
        size = now[name][0]
        if name == "sites" and scenario.sites is not None:
            size = float(np.abs(scenario.sites).max())
        counted = name != "sites" or now[name][0] == before[name][0]
        return counted and np.allclose(now[name], before[name], rtol=0, atol=_SAME * size)

    return [name for name in before | now if name not in now or name not in before or not same(name)]
