"""A layout that the user proposes, as a file, a table, geometry or an earlier result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msnkit.basics import foreign
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.features import InputFile
from msnkit.files.formats.memory import is_data
from msnkit.files.layouts import GivenLayout, read_layout
from msnkit.geometry.plane import box_around, diagonal, grown
from msnkit.results.parts import Sensor
from msnkit.results.records import Result
from msnkit.scenario import RECEIVER, SOURCE, Scenario

#: A layout is meant for the targets if it is within so many ranges of the day of them, or their own width.
_NEAR = 20
#: As a share of the range of the day: far more than a change of coordinate system moves a site, and millimetres at sea.
_ON_A_SITE = 1e-6


def listed(proposal: Any, frame: Frame, argument: str) -> GivenLayout | None:
    """Return the sensors that a proposal lists, or None if it is bare numbers. Messages call it `argument`."""
    if isinstance(proposal, GivenLayout):
        return proposal
    if isinstance(proposal, Result):
        if proposal.scenario.frame.geographic != frame.geographic:
            raise InputError(f"`{argument}` is a result in another kind of coordinates than this scenario's.")
        return _of_sensors(proposal.sensors, Path(f"the result for `{argument}`"))
    if isinstance(proposal, list | tuple) and proposal and all(isinstance(one, Sensor) for one in proposal):
        return _of_sensors(proposal, Path(f"the sensors for `{argument}`"))
    if isinstance(proposal, str | os.PathLike) or is_data(proposal):
        system = foreign.system_of(proposal)
        if system is not None and system.is_projected and not frame.geographic:  # As `Scenario` takes it.
            proposal = InputFile(proposal, crs=systems.PLANAR)
        return read_layout(proposal, frame, argument)
    return None


def _of_sensors(sensors: Sequence[Sensor], path: Path) -> GivenLayout:
    new = [sensor for sensor in sensors if sensor.added]
    return GivenLayout(
        path=path,
        coordinates=np.reshape([sensor.position for sensor in new], (-1, 2)),
        roles=tuple(sensor.role for sensor in new),
        types=tuple(sensor.type for sensor in new if sensor.type is not None) or None,
        names=tuple(sensor.id for sensor in new),
        notes=(),
    )


def stated_kinds(given: GivenLayout, scenario: Scenario) -> list[int] | None:
    """Return each sensor's kind, or None if the layout does not say."""
    if scenario.ranges is not None:
        return None if given.types is None else [scenario.kind(name) for name in given.types]
    if given.roles is None:
        return None
    if "both" in given.roles:
        name = given.names[given.roles.index("both")]
        raise InputError(f"{given.path}: {name} has the role both. List it twice, as a source and as a receiver.")
    return [SOURCE if role == "source" else RECEIVER for role in given.roles]


def on_sites(coordinates: Floats, scenario: Scenario) -> Floats:
    """Return the user's coordinates (n, 2), with those that miss a site only by rounding put exactly on it."""
    if scenario.sites is None:
        return coordinates
    from scipy.spatial import KDTree

    apart, nearest = KDTree(scenario.sites).query(scenario.frame.to_plane(coordinates))
    close, moved = apart <= _ON_A_SITE * scenario.scale, coordinates.copy()
    moved[close] = scenario.frame.to_user(scenario.sites[nearest[close]])
    return moved


def are_degrees_of_the_field(numbers: Floats, scenario: Scenario) -> bool:
    """Return whether rows (n, 2), taken for longitude and latitude, are all near the targets."""
    if not (scenario.frame.geographic and len(numbers) and scenario.frame.holds(numbers).all()):
        return False
    box = box_around(scenario.points)
    box, points = grown(box, max(diagonal(box), _NEAR * scenario.scale)), scenario.frame.to_plane(numbers)
    return bool(((box[:2] <= points) & (points <= box[2:])).all())
