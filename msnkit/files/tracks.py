"""From the rows of a file of tracks to each track's pings, in the order of travel."""

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Ints, runs
from msnkit.basics.frame import Frame
from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files import areas, limits
from msnkit.files.coordinates.projection import earth
from msnkit.files.features import Features
from msnkit.files.tables.times import Duration, duration, in_words

#: In seconds. Satellites hear a ship about hourly; after a longer silence, a straight line is a poor guess at its way.
_MAX_GAP = 7200.0
#: In seconds: the rounding of a Unix time, within which a ping falls on a fix.
_SLACK = 1e-6
#: The kind of the warning that `spacing` does nothing to a track.
LISTED = "listed pings"


@attrs.frozen
class Pinging:
    """Where the pings of a track fall between its timed fixes: by time, by distance, or nowhere."""

    interval: float | None
    #: 0 unless pings are made between fixes.
    max_gap: float
    is_gap_given: bool

    @classmethod
    def of(cls, role: str, ping_interval: Duration | None, max_gap: Duration | None, spacing: object) -> "Pinging":
        if role != "tracks" and (ping_interval, max_gap) != (None, None):
            raise InputError("`ping_interval` and `max_gap` are for `tracks`. Targets stand still.")
        if ping_interval is not None and spacing is not None:
            raise InputError("Give `ping_interval`, the time between pings, or `spacing`, the distance; not both.")
        interval = None if ping_interval is None else duration("ping_interval", ping_interval)
        limit = _MAX_GAP if max_gap is None else duration("max_gap", max_gap)
        return cls(interval, 0.0 if interval is None and spacing is None else limit + _SLACK, max_gap is not None)

    def applied(self, fixes: Features) -> Features:
        """Return tracks with a row for each ping; or, for `spacing`, with a line for each stretch between gaps."""
        name = fixes.path.name
        if fixes.times is None and self.interval is not None:
            raise InputError(
                f"`ping_interval` needs the time of each fix, and none was found in {fixes.path}. Name their column "
                'with `tracks_columns="time=NAME"`; for plain numbers, put their unit in its heading, as in time (s). '
                "A line without times takes `spacing`."
            )
        if self.is_gap_given and (fixes.times is None or not self.max_gap):
            needs = "the time of each fix" if fixes.times is None else "`ping_interval` or `spacing`"
            fixes = fixes.noting(warning(f"{name}: `max_gap` does nothing, since it needs {needs}."))
        if fixes.times is None or fixes.tracks is None:
            return fixes
        steps, joined = np.diff(fixes.times), np.diff(fixes.tracks) == 0
        if fixes.segments is not None:
            joined &= np.diff(fixes.segments) == 0
        if not self.max_gap:
            apart = f", typically {in_words(float(np.median(steps[joined])))} apart" if joined.any() else ""
            return fixes.noting(
                f"{name}: each row counts as a ping{apart}, so the value depends on how often the logger recorded. "
                "Give the sonar's own rate with `ping_interval`."
            )
        if gaps := int((joined & (steps > self.max_gap)).sum()):
            fixes = fixes.noting(
                f"{name}: no ping is made in {counted(gaps, 'gap')} of more than {in_words(round(self.max_gap, 3))} "
                "between fixes. `max_gap` sets that limit."
            )
        joined &= steps <= self.max_gap
        if self.interval is None:
            return _as_lines(fixes, joined)
        pings = _at_interval(fixes, joined, self.interval)
        return pings.noting(f"{name}: a ping every {in_words(self.interval)} makes {_size(pings)}.")


def _as_lines(fixes: Features, joined: Bools) -> Features:
    """Return a row for each stretch of fixes. `joined` says of each fix but the last whether the next continues it."""
    breaks = np.flatnonzero(~joined) + 1
    stretches = enumerate(np.split(fixes.coordinates, breaks))
    lines = {row: shapely.LineString(points) for row, points in stretches if (points != points[0]).any()}
    return attrs.evolve(fixes.at(np.append(0, breaks)), shapes=lines, times=None)


def _at_interval(fixes: Features, joined: Bools, interval: float) -> Features:
    """Return pings `interval` apart from the start of each stretch, on the shortest way from one fix to the next."""
    assert fixes.times is not None
    rows, is_first, is_last = np.arange(len(fixes)), np.append(True, ~joined), np.append(~joined, True)
    starts = fixes.times if fixes.ages is None else fixes.times - fixes.ages
    elapsed = fixes.times - starts[np.maximum.accumulate(rows * is_first)]
    # A fix has the pings from its own time up to, but not at, the next fix's. The last has only one that falls on it.
    following = rows + ~is_last
    firsts = np.ceil((elapsed - _SLACK) / interval)
    counts = np.where(is_last, np.floor((elapsed + _SLACK) / interval) + 1, firsts[following]) - firsts
    if counts.sum() > limits.MOST_POINTS:
        raise InputError(
            f"A ping every {in_words(interval)} would turn {fixes.path} into {counts.sum():,.0f} pings, and the limit "
            f"is {limits.MOST_POINTS:,}. Give a longer `ping_interval`, or keep fewer rows with `tracks_where`."
        )
    owner, place = runs(counts.astype(np.intp))
    since = (firsts[owner] + place) * interval - elapsed[owner]
    moved = np.flatnonzero(since > _SLACK)
    before, after = owner[moved], following[owner[moved]]
    shares = since[moved] / (elapsed[after] - elapsed[before])
    start, end, pings = fixes.coordinates[before], fixes.coordinates[after], fixes.at(owner)
    if fixes.geographic:
        azimuths, _, lengths = earth().inv(*start.T, *end.T)
        between = np.column_stack(earth().fwd(start[:, 0], start[:, 1], azimuths, lengths * shares)[:2])
        pings.coordinates[moved] = np.where(lengths[:, None] > 0, between.round(areas.DECIMALS), start)
    else:
        pings.coordinates[moved] = start + shares[:, None] * (end - start)
    return attrs.evolve(pings, times=None)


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
    elif spacing is not None and tracks.track_count < len(tracks):
        tracks = tracks.noting(warning(f"{name} lists its pings, so `spacing` adds none between them.", LISTED))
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
