"""The files of points, read together and put on one plane."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import Area
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files import areas, repeats, tracks
from msnkit.files.coordinates import plausibility, units
from msnkit.files.coordinates.projection import LocalPlane, middle_of
from msnkit.files.features import (
    Features,
    InputFile,
    Reading,
    UnknownOrder,
)
from msnkit.files.reading import read_features

#: For geographic input, zones are read, and sensors placed, this far beyond the targets: the larger of a distance
#: in metres and a number of ranges of the day, past which a sensor adds nothing.
_MARGIN = 500_000.0
_MARGIN_RANGES = 30
#: In metres. Farther from its centre, the plane stretches distances by more than a tenth.
_MOST_REACH = 5e6


def read_together(files: Mapping[str, list[InputFile]], reading: Reading) -> dict[str, Features]:
    """Return the files of points, by argument.

    Those with no header are read last, when the others can show which column is the latitude.
    """
    roles = [role for role in ("targets", "tracks", "sources", "receivers", "sensors", "sites") if role in files]
    watched = roles[0]
    found: dict[str, Features] = {}

    def read_one(role: str) -> Features:
        near = next((features.coordinates for features in found.values() if features.geographic), None)
        geographic = found[watched].geographic if watched in found else reading.geographic
        own = attrs.evolve(
            reading, role=role, near=near, geographic=geographic, gridded=reading.gridded and role == watched
        )
        return read_features(files[role][0], own)

    postponed = []
    for role in roles:
        try:
            found[role] = read_one(role)
        except UnknownOrder:
            postponed.append(role)
    for role in postponed:
        found[role] = read_one(role)
    for role, features in found.items():
        plausibility.check_alike(features.path, features.geographic, found[watched].geographic)
        if features.shapes and role != watched:
            raise InputError(f"`{role}` takes points, but {features.path} holds lines or polygons.")
        if role not in (watched, "sites"):
            found[role] = repeats.merged(features)
    return {role: found[role] for role in roles}


def selected(targets: Features, area: BaseGeometry) -> Features:
    """Return what lies in an area, and refuse an area that leaves nothing."""
    some = areas.clipped(targets, area)
    if not len(some):
        noun, known = ("targets", targets.coordinates) if targets.tracks is None else ("tracks", _outline(targets))
        low, high = known.min(axis=0), known.max(axis=0)
        raise InputError(
            f"`within` leaves no {noun}. Those of {targets.path} lie in {low[0]:g},{low[1]:g},{high[0]:g},{high[1]:g}"
            + (" (west,south,east,north)." if targets.geographic else ".")
        )
    return some.noting(f"{some.path.name}: `within` kept {len(some):,} of {len(targets):,}.")


def _outline(features: Features) -> Floats:
    return np.vstack([features.coordinates, shapely.get_coordinates(list(features.shapes.values()))])


def _noun(role: str) -> str:
    return "site" if role == "sites" else "sensor"


def within_reach(sensors: Features, role: str, frame: Frame, area: BaseGeometry) -> Features:
    """Return the sensors that the plane can hold. One outside the selected area still hears into it, so it stays."""
    far = plausibility.too_far(sensors, frame) & ~areas.inside(sensors, area)
    if far.all() or not far.any():
        return sensors
    note = f"{sensors.path.name}: left out {far.sum():,} {_noun(role)}s that are thousands of kilometres away."
    return sensors.select(~far).noting(note)


def frame_for(targets: Features, deployed: Mapping[str, Features], scale: float | None, notes: list[str]) -> Frame:
    """Return the plane. It depends on the targets alone, so that a layout scores the same when it is read back."""
    if not targets.geographic:
        plain = Frame()
        # All files share one unit, so any file's headings may state it.
        stated = [features.unit for features in (targets, *deployed.values()) if features.unit]
        if stated:
            plain.metres = units.METRES[stated[0]]
        return plain
    outline = _outline(targets)
    frame = LocalPlane(middle_of(outline))
    radius = plausibility.check_width(targets, outline, frame, notes)
    frame.reach = min(radius + max(_MARGIN, _MARGIN_RANGES * (scale or 0.0)), _MOST_REACH)
    return frame


def point_arguments(
    targets: Features,
    area: Area | None,
    deployed: Mapping[str, Features],
    frame: Frame,
    scale: float | None,
    notes: list[str],
) -> dict[str, Any]:
    """Return the arguments of `Scenario` for targets or tracks, sensors and sites, if they belong together."""
    in_plane = frame.to_plane(targets.coordinates) if area is None else area.targets
    arguments: dict[str, Any] = {"area": area}
    if targets.tracks is None:
        each, arguments["targets"] = targets, in_plane
    else:
        each, rows = tracks.by_track(targets)
        arguments["tracks"] = [in_plane[pings] for pings in rows]
    arguments |= {"target_ids": each.ids, "weights": each.weights}
    notes += repeats.shared_ids(each)
    for role, sensors in deployed.items():
        plausibility.check_sensors(sensors, in_plane, frame, scale, notes, _noun(role))
        arguments[role] = frame.to_plane(sensors.coordinates)
        arguments[f"{role.removesuffix('s')}_ids"] = sensors.ids
    if "sites" in deployed:
        _warn_of_repeats(deployed["sites"], notes)
    everything = [targets, *deployed.values()]
    if isinstance(frame, LocalPlane):
        frame.remember(np.vstack([features.coordinates for features in everything]))
    else:
        plausibility.check_planar(everything, scale, notes)
    return arguments


def _warn_of_repeats(sites: Features, notes: list[str]) -> None:
    _, first, same = np.unique(sites.coordinates, axis=0, return_index=True, return_inverse=True)
    earlier = first[same.ravel()]
    again = np.flatnonzero(earlier != np.arange(len(sites)))
    if len(again):
        size = f"{sites.path.name} lists {len(sites):,} sites at only {len(first):,} positions"
        example = f"{sites.name(again[0])} is at the same place as {sites.name(earlier[again[0]])}"
        notes.append(warning(f"{size}: {example}."))


def own_ranges(targets: Features, deployed: Mapping[str, Features], rho0: float | None) -> dict[str, Any]:
    """Return the arguments of `Scenario` for the own ranges of targets and receivers. A blank one is `rho0`."""
    if targets.tracks is not None and targets.ranges is not None:
        targets = tracks.by_track(targets)[0]
    arguments = {}
    for name, features in (("target_ranges", targets), ("receiver_ranges", deployed.get("receivers"))):
        if features is None or features.ranges is None:
            continue
        if rho0 is None:
            raise InputError(
                f"The own ranges in {features.path} count by their ratio to `rho0`, so give that too, and no `ranges`."
            )
        arguments[name] = np.where(np.isnan(features.ranges), rho0, features.ranges)
    return arguments
