"""From the rows of a file of tracks to each track's pings, in the order of travel."""

import numpy as np
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Ints
from msnkit.basics.frame import Frame
from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files import areas
from msnkit.files.features import Features


def pings_of(tracks: Features, frame: Frame, spacing: float | None, area: BaseGeometry | None) -> Features:
    """Return the tracks with a row for each ping that lies in `area`. Lines are sampled `spacing` apart."""
    name = tracks.path.name
    if area is not None:
        # A line that enters the area is sampled whole, since a cut would lose the order of its parts.
        tracks = tracks.select(areas.cuts(tracks, area)[1])
    if tracks.shapes:
        if spacing is None:
            raise InputError(f"{tracks.path} holds lines. Give `spacing`, the distance between a track's pings.")
        tracks = areas.as_points(tracks, frame, spacing)[0]
        if area is None:
            return tracks.noting(f"{name}: its lines became {_size(tracks)}.")
    elif spacing is not None:
        tracks = tracks.noting(warning(f"{name} lists its pings, so `spacing` adds none between them."))
    if area is None:
        return tracks
    kept = tracks.select(areas.inside(tracks, area))
    if not len(kept):
        raise InputError(f"The lines of {tracks.path} have no ping inside `within`. Give a smaller `spacing`.")
    return kept.noting(f"{name}: `within` kept {_size(kept)}.")


def _size(pings: Features) -> str:
    return f"{counted(pings.track_count, 'track')}, {counted(len(pings), 'ping')}"


def by_track(pings: Features) -> tuple[Features, list[Ints]]:
    """Return features with a row for each track, which has what its pings share; and the rows of each one's pings."""
    assert pings.tracks is not None
    order = np.argsort(pings.tracks, kind="stable")
    starts = np.unique(pings.tracks[order], return_index=True)[1]
    return pings.at(order[starts]), np.split(order, starts[1:])
