"""The depth at which a model has its sensors, against that of the water."""

import numpy as np
import shapely

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.scenario import Scenario


def too_shallow(scenario: Scenario, points: Floats) -> Bools:
    """Return whether each of `points` (n, 2) is in water that is known to be shallower than the sensors' depth."""
    terrain, water = scenario.terrain, scenario.deep_water
    if terrain is None or water is None:
        return np.zeros(len(points), dtype=bool)
    shapely.prepare(water)
    is_wet = shapely.intersects_xy(terrain.extent, points) & ~shapely.contains_xy(terrain.land, points)
    return np.asarray(is_wet & ~shapely.dwithin(water, shapely.points(points), scenario.frame.tolerance))


def depth_notes(scenario: Scenario) -> list[str]:
    if scenario.deep_water is None:
        return []
    shallower = f"water shallower than the sensors' depth, {scenario.sensor_depth:g} m"
    notes = [f"By `terrain`, no new sensor goes in {shallower}."]
    if len(rows := np.flatnonzero(too_shallow(scenario, scenario.deployed.positions))):
        which = f"{len(rows):,} of the deployed sensors, such as {scenario.deployed_ids[rows[0]]}, are"
        if len(rows) == 1:
            which = f"the deployed sensor {scenario.deployed_ids[rows[0]]} is"
        notes.append(warning(f"{which} in {shallower}. The field's losses do not hold there."))
    return notes


def check_deep_enough(scenario: Scenario) -> None:
    """Refuse a scenario whose depth leaves no place for a new sensor."""
    if scenario.deep_water is None:
        return
    if scenario.deep_water.is_empty:
        nowhere = "No water of `terrain`"
    elif not scenario.allowed:
        nowhere = "No water that `allowed`, `min_depth` and `max_depth` leave"
    elif scenario.sites is not None and too_shallow(scenario, scenario.sites).all():
        nowhere = "None of the `sites`"
    else:
        return
    raise InputError(f"{nowhere} is as deep as the sensors' depth, {scenario.sensor_depth:g} m. Choose a lesser depth.")
