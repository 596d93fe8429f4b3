"""What a result stores beyond points and settings, so that it can be scored again and its files be recognised."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from msnkit.basics.arrays import frozen
from msnkit.results.exchange import tracks_of
from msnkit.scenario import Scenario
from msnkit.strategies import specs

#: The JSON's key for each argument of `Scenario` that has a number for every target or receiver.
_NUMBERS = {"target_headings": "headings", "target_ranges": "target_ranges", "receiver_ranges": "receiver_ranges"}
#: As a share of a limit's size: far more than another version of PROJ moves it.
_SAME_LIMIT = 1e-5


def described(scenario: Scenario) -> dict[str, Any]:
    """Return the JSON's headings, ranges and pings. Pings are in the user's coordinates, and ranges in the plane."""
    own = {key: getattr(scenario, name) for key, name in _NUMBERS.items()}
    found: dict[str, Any] = {key: numbers.tolist() for key, numbers in own.items() if isinstance(numbers, np.ndarray)}
    if (tracks := tracks_of(scenario)) is not None:
        found["target_pings"] = [pings.tolist() for pings in tracks]
    if scenario.ranges is not None:
        found["type_ranges"] = [[*pair, rho0] for pair, rho0 in scenario.ranges.items()]
    return found


def arguments_in(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same from a JSON document, as arguments of `Scenario`. Tracks stay in the user's coordinates."""
    found: dict[str, Any] = {name: frozen(document[key]) for key, name in _NUMBERS.items() if key in document}
    if "target_pings" in document:
        found["tracks"] = [frozen(track).reshape(len(track), 2) for track in document["target_pings"]]
        if len(found["tracks"]) != len(document["targets"]):
            raise ValueError("target_pings does not list a track for each target")
    if "type_ranges" in document:
        found["ranges"] = {(str(first), str(second)): float(rho0) for first, second, rho0 in document["type_ranges"]}
    return found


def table_digests(*strategies: object) -> dict[str, list[str]]:
    """Return the key of the JSON by which to recognise the files of some strategies later, if they have any."""
    digests = [digest_of(file) for strategy in strategies for file in specs.files_of(strategy)]
    return {"table_digests": list(filter(None, digests))} if digests else {}


def digest_of(path: str | os.PathLike[str]) -> str | None:
    """Return a file's SHA-256, or None if it is no plain file that can be read."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


def changed_limits(scenario: Scenario, before: dict[str, list[float]]) -> list[str]:
    """Return the names of the limits that a scenario has gained, lost or moved."""
    now = fingerprints(scenario)

    def same(name: str) -> bool:
        # The tolerance comes from the limit as it is now, so that a stored result cannot widen it.
        size = now[name][0]
        if name == "sites" and scenario.sites is not None:
            size = float(np.abs(scenario.sites).max())
        counted = name != "sites" or now[name][0] == before[name][0]
        return counted and np.allclose(now[name], before[name], rtol=0, atol=_SAME_LIMIT * size)

    return [name for name in before | now if name not in now or name not in before or not same(name)]
