"""What a file lists more than once, as a log of deployments does."""

import collections
from collections.abc import Hashable, Sequence

import numpy as np

from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.files.features import Features


def merged(sensors: Features) -> Features:
    """Return the sensors with rows that agree in id, position, type and range as one. Other repeats get a warning."""
    name = sensors.path.name
    if sensors.ids is not None:
        ranges = [None] * len(sensors) if sensors.ranges is None else list(map(repr, sensors.ranges.tolist()))
        groups = _groups(list(zip(sensors.ids, _places(sensors), ranges, strict=True)))
        if len(groups) < len(sensors):
            note = (
                f"{name}: rows that repeat an id and a position are one sensor, "
                f"so its {len(sensors):,} rows are {counted(len(groups), 'sensor')}."
            )
            sensors = sensors.at(np.array([rows[0] for rows in groups])).noting(note)
    places = _places(sensors)
    moved = [rows for rows in _groups(sensors.ids or ()) if len({places[row] for row in rows}) > 1]
    if moved:
        sensors = sensors.noting(
            warning(
                f"{name} repeats {counted(len(moved), 'id')} at several positions, such as "
                f"{sensors.name(moved[0][0])} at {len(moved[0]):,}. Each position counts as a sensor. If this is a log "
                "of redeployments, keep only the rows that are in the water together."
            )
        )
    shared = [rows for rows in _groups(places) if len(rows) > 1]
    if shared:
        first, second = map(sensors.name, shared[0][:2])
        sensors = sensors.noting(
            warning(
                f"{name} repeats {counted(len(shared), 'position')} for several sensors, such as {first} and "
                f"{second}. Each counts, which raises the probability of detection. If they are one, keep one row."
            )
        )
    return sensors


def shared_ids(targets: Features) -> list[str]:
    """Return a note, if the ids of a result would not tell some targets apart."""
    shared = [(name, count) for name, count in collections.Counter(targets.ids).items() if count > 1]
    if not shared:
        return []
    return [
        f"{targets.path.name} repeats {counted(len(shared), 'id')}, such as {shared[0][0]!r} for {shared[0][1]:,} "
        "targets. Each counts on its own, and results list them in the order of the input."
    ]


def _places(sensors: Features) -> list[Hashable]:
    """Return each sensor's position and type, since buoys of two types may well share a position."""
    types = sensors.types or [""] * len(sensors)
    return [(*point, kind) for point, kind in zip(sensors.coordinates.tolist(), types, strict=True)]


def _groups(keys: Sequence[Hashable]) -> list[list[int]]:
    """Return the rows of each key, in the file's order."""
    rows = collections.defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return list(rows.values())
