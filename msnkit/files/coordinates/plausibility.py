"""Catch files that do not belong together, or do not fit on one plane."""

from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.basics.frame import MOST_DISTORTION, Frame
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.coordinates.projection import LocalPlane, distortion
from msnkit.files.features import Features
from msnkit.geometry.plane import box_around, diagonal

#: A stretch above this is as large as the default gap, so it is worth a warning.
_NOTABLE_DISTORTION = 1e-3
#: Sensors may lie where the plane stretches more than at any target, since far ones add little.
_SENSOR_DISTORTION = 2 * MOST_DISTORTION
#: A sensor is astray beyond both this many ranges of the day and this many widths of the targets: it hears nothing.
_FAR_RANGES = 100
_FAR_WIDTHS = 3
#: A swap is suspected when no sensor is within this many ranges, and swapping brings them this many times nearer.
_SWAP_RANGES = 20
_SWAP_GAIN = 10
#: In metres. It stands in for a range of the day that is not given: so long that no sensor in earshot is called astray.
GENEROUS_RANGE = 10_000.0
#: A zone this many times its own and the targets' widths away cannot have been meant for them.
_ZONE_WIDTHS = 10
#: Plain x and y look like degrees when they span less than this, as a field at sea does,
#: and lie this many spans from the origin, as a made-up example does not.
_DEGREES_SPAN = 2
_DEGREES_OFFSET = 20


def check_alike(path: Path, geographic: bool, targets_geographic: bool | None, advice: str | None = None) -> None:
    """Refuse longitude and latitude beside plain x and y."""
    if geographic != targets_geographic:
        names = {False: "plain x and y", True: "longitude and latitude"}
        advice = advice or 'Name the system of the x and y with `crs`, such as `crs="EPSG:32631"`.'
        raise InputError(f"{path} has {names[geographic]}, but the targets have {names[not geographic]}. {advice}")


def check_width(targets: Features, outline: Floats, frame: LocalPlane, notes: list[str]) -> float:
    """Return the targets' greatest distance from the centre, provided that one plane can hold them."""
    radii = np.hypot(*frame.to_plane(outline).T)
    radius = float(radii.max())
    if distortion(radius) > MOST_DISTORTION:
        typical = np.median(outline, axis=0)
        outlier = outline[np.abs(outline - typical).sum(axis=1).argmax()]
        size = f"by up to {distortion(radius):.1%}" if distortion(radius) < 1 else "by more than 100%"
        raise InputError(
            f"{targets.path} is too wide for one plane: it reaches {radius / 1000:,.0f} km from its centre, which "
            f"would distort distances {size} (the limit is {MOST_DISTORTION:.1%}). Select a part with "
            '`within="west,south,east,north"`, or check its farthest point, '
            f"at longitude {outlier[0]:g}, latitude {outlier[1]:g}."
        )
    if distortion(radius) > _NOTABLE_DISTORTION:
        notes.append(
            warning(
                f"the targets reach {radius / 1000:,.0f} km from their centre, where the plane stretches "
                f"distances by up to {distortion(radius):.2%}. Select a part with `within` for more accuracy."
            )
        )
    return radius


def _outside(points: Floats, box: Floats) -> Floats:
    apart: Floats = np.hypot(*np.maximum(np.maximum(box[:2] - points, points - box[2:]), 0).T)
    return apart


def too_far(sensors: Features, frame: Frame) -> np.ndarray:
    """Return which sensors the plane cannot hold."""
    if not frame.geographic:
        return np.zeros(len(sensors), dtype=bool)
    return np.array([distortion(r) > _SENSOR_DISTORTION for r in np.hypot(*frame.to_plane(sensors.coordinates).T)])


def check_sensors(
    sensors: Features, targets: Floats, frame: Frame, scale: float | None, notes: list[str], noun: str
) -> None:
    """Warn of, or refuse, sensors that are far from the targets or have their axes swapped.

    `targets` (n, 2) are in the plane, `scale` is the range of the day, if any, and `noun` is "sensor" or "site".
    """
    if scale is None:
        if frame.metres is None:  # Nothing says what is far.
            return
        scale = GENEROUS_RANGE / frame.metres
    box = box_around(targets)
    apart = _outside(frame.to_plane(sensors.coordinates), box)
    off_the_plane = too_far(sensors, frame)
    far = off_the_plane | (apart > max(_FAR_RANGES * scale, _FAR_WIDTHS * diagonal(box)))
    swapped = sensors.coordinates[:, ::-1]
    can_swap = not frame.geographic or systems.on_earth(swapped).all()
    is_swap = False
    if can_swap and apart.min() > max(_SWAP_RANGES * scale, diagonal(box)):
        is_swap = np.median(_outside(frame.to_plane(swapped), box)) * _SWAP_GAIN < apart.min()
    if not far.any() and not is_swap:
        return
    is_all = far.all() or is_swap
    worst = int(apart.argmin() if is_all else apart.argmax())
    axes, distance = "x and y", f"{apart[worst]:.4g}"
    if frame.geographic:
        axes, distance = "Latitude and longitude", f"{apart[worst] / 1000:,.0f} km"
    if is_swap:
        example = "`sites_columns`" if noun == "site" else "`receivers_columns`"
        message = (
            f"{axes} look swapped in {sensors.path} or in the targets: its nearest {noun} is {distance} from them, "
            f"but close by the other way round. Correct the header, or name the columns (as in {example})."
        )
    else:
        which = f"every {noun}, even" if is_all else f"{far.sum():,} of {len(far):,} {noun}s, such as"
        message = (
            f"{sensors.path} has {which} {sensors.name(worst)} at {distance}, far from all the targets. "
            "Check the file, its signs and its coordinate system, or select a part with `within`."
        )
    # In a plane of the user's own there is no telling what is absurd, so that only warns.
    if frame.geographic and (is_all or off_the_plane.any()):
        raise InputError(message)
    notes.append(warning(message))


def check_zone(features: Features, zone: BaseGeometry, targets: Floats | None, notes: list[str]) -> None:
    """Warn of a zone far from the targets. `zone` is in the plane, and `targets` in the user's coordinates."""
    astray = zone.is_empty
    if not features.geographic and targets is not None and not astray:
        box = box_around(targets)
        astray = zone.distance(shapely.box(*box)) > _ZONE_WIDTHS * (diagonal(box) + diagonal(np.array(zone.bounds)))
        if astray and systems.on_earth(features.coordinates).all() and not systems.on_earth(targets).any():
            raise InputError(
                f"{features.path} seems to be in degrees, and the targets in a map projection. "
                'Name that with `crs`, such as `crs="EPSG:32631"`, and give lengths a unit.'
            )
    if astray:
        notes.append(warning(f"no polygon of {features.path.name} is near the targets. Are its coordinates swapped?"))


def check_planar(files: list[Features], scale: float | None, notes: list[str]) -> None:
    units = {features.unit: features.path for features in files if features.unit}
    if len(units) > 1:
        listed = ", ".join(f"{path} in {unit}" for unit, path in units.items())
        raise InputError(f"The files are in different units: {listed}. Convert them to one.")
    if scale is None:  # Only beside a range is a field too small to be meant.
        return
    points = files[0].coordinates
    size = diagonal(box_around(points))
    is_small = 0 < size < min(_DEGREES_SPAN, scale)
    if systems.on_earth(points).all() and is_small and np.abs(points).max() > _DEGREES_OFFSET * size:
        notes.append(
            warning(
                f"{files[0].path.name} has plain x and y, but they look like degrees. If they are, "
                'add `crs="EPSG:4326"` and give the range a unit.'
            )
        )
