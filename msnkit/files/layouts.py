"""A planner's own layout of the new sensors."""

from pathlib import Path

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, frozen
from msnkit.basics.frame import Frame
from msnkit.errors import InputError
from msnkit.files.coordinates import plausibility
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.files.features import File, InputFile, Reading, as_input_file
from msnkit.files.reading import read_features
from msnkit.files.tables.times import order_named


@attrs.frozen
class LayoutFile(InputFile):
    """A layout's file, with the `crs` and `date_order` that the scenario's files were read with."""

    #: Unlike `crs`, it applies only if the file states no system of its own.
    shared_crs: str | None = attrs.field(default=None, kw_only=True)
    date_order: str | None = attrs.field(default=None, converter=order_named, kw_only=True)


@attrs.frozen(kw_only=True, eq=False)
class GivenLayout:
    """New sensors as a file lists them. Nothing has been checked against what is to be placed, or where."""

    path: Path
    #: False for a table or a result that was given in place of one.
    is_file: bool = False
    #: (n, 2), in the user's coordinates: WGS 84 longitude and latitude, or plain x and y.
    coordinates: Floats = attrs.field(converter=frozen)
    #: "source", "receiver" or "both"; None if the file has no role column.
    roles: tuple[str, ...] | None
    #: Buoy types; None if the file has no type column.
    types: tuple[str, ...] | None
    #: For messages: each sensor's id, or its place in the file, such as "row 3".
    names: tuple[str, ...]
    #: What was assumed or left out, for the user to see.
    notes: tuple[str, ...]


def read_layout(file: File, frame: Frame, argument: str = "start") -> GivenLayout:
    """Return the points of a file in any format. From msnkit's own outputs, only the added sensors are taken."""
    near = np.array([frame.centre]) if isinstance(frame, LocalPlane) else None
    reading = Reading(role="start", geographic=frame.geographic, near=near)
    if isinstance(file, LayoutFile):
        reading = attrs.evolve(reading, crs=file.shared_crs, date_order=file.date_order)
    file = as_input_file(file, argument)
    features = read_features(file, reading)
    if features.shapes:
        raise InputError(f"`{argument}` takes points, but {features.path} holds lines or polygons.")
    advice = None
    if frame.geographic and not isinstance(file, LayoutFile):  # In Python, no `crs` reaches a layout.
        advice = 'State its system, as in msnkit.InputFile(layout, crs="EPSG:32631").'
    plausibility.check_alike(features.path, features.geographic, frame.geographic, advice)
    return GivenLayout(
        path=features.path,
        is_file=file.data is None,
        coordinates=features.coordinates,
        roles=features.roles,
        types=features.types,
        names=features.ids or (),
        notes=features.notes,
    )
