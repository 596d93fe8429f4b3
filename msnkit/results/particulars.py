"""What a scenario has beyond points and settings, so that its stored result can be scored again without its files."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from msnkit.basics.arrays import frozen
from msnkit.results.exchange import tracks_of
from msnkit.scenario import Scenario
from msnkit.strategies import specs

#: The JSON's key for each argument of `Scenario` that has a number for every target or receiver.
_NUMBERS = {"target_headings": "headings", "target_ranges": "target_ranges", "receiver_ranges": "receiver_ranges"}


def described(scenario: Scenario) -> dict[str, Any]:
    """Return them as keys of the JSON. Positions are in the user's coordinates, and lengths in the plane's unit."""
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
