"""What a table says beside its positions: which rows are wanted, and their ids, weights and the like."""

import functools
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import attrs
import numpy as np
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.features import Features, own_columns
from msnkit.files.points import own
from msnkit.files.points.fixes import Log
from msnkit.files.points.tracks import ids_in, tracks_in
from msnkit.files.tables import columns
from msnkit.files.tables.cells import as_text
from msnkit.files.tables.rows import Table

#: A message quotes this many unusable rows, and numbers this many: enough to show a pattern, and still one line.
_ROWS_QUOTED = 5
_ROWS_NUMBERED = 30

#: How a feature with no geometry, or an empty one, is shown.
NO_GEOMETRY = "no geometry"
SENSOR_ROLES = {"source", "receiver", "both"}
#: The last three are those of the surface in an area's GeoJSON.
_ALL_ROLES = SENSOR_ROLES | {"target", "area", "band", "protected"}
#: In a file for one side, words that suggest a sensor of the other.
_OTHER_SIDE = {
    "sources": {"receivers", "rx", "hydrophone", "hydrophones"},
    "receivers": {"sources", "tx", "transmitter", "transmitters"},
}
#: For each role of a column: its usual headings, the files that take it, and what naming it does.
_USES = {
    "elevation": (
        r"elev(ation)?|z|altitude|height|topo(graphy)?|bathy(metry)?",
        ("targets",),
        "if the rows are a grid",
    ),
    "depth": (r"(water |bottom )?depth", ("targets",), "if the rows are a grid"),
    "weight": (r"priority|importance", ("targets", "tracks"), "for weights"),
    "heading": (r"heading|course", ("targets",), "for headings"),
    "rho0": (r"rho 0|(detection )?range", ("targets", "tracks", "receivers"), "for own ranges"),
}


@attrs.frozen
class _Wanted:
    """What is taken from a file, for one argument."""

    noun: str
    #: The cells of a role column that mark its rows. With none, every row is taken.
    roles: set[str]
    attributes: tuple[str, ...] = ("id",)


_WANTED = {
    "targets": _Wanted("target", {"target"}, ("id", "weight")),
    "tracks": _Wanted("track", {"target"}, ("weight",)),
    "sites": _Wanted("site", SENSOR_ROLES),
    "sources": _Wanted("source", {"source", "both"}),
    "receivers": _Wanted("receiver", {"receiver", "both"}),
    "sensors": _Wanted("sensor", SENSOR_ROLES, ("id", "type")),
    "start": _Wanted("new sensor", SENSOR_ROLES, ("id", "type")),
    "points": _Wanted("feature", set(), ("id", "weight", "type")),
}


def _wanted(table: Table) -> _Wanted:
    return _WANTED.get(table.source.reading.role, _Wanted("feature", set()))


def no_new_sensors(path: Path) -> InputError:
    return InputError(f"{path} lists no new sensors. A layout is of those to be placed, not deployed ones or targets.")


def keep_wanted_roles(table: Table) -> None:
    """In a file that lists several roles, as msnkit's own output does, keep only the rows that are wanted."""
    source, argument, wanted = table.source, table.source.reading.role, _wanted(table)
    if not wanted.roles or not table.rows:
        return
    roles = _roles(table)
    keep = np.full(len(table.rows), True)
    if roles is not None:
        keep = np.isin(roles, list(wanted.roles))
    else:
        cells = {cell for index in columns.named(table.header, "role") for cell in _lowered(table, index)}
        if doubtful := cells & _OTHER_SIDE.get(argument, set()):
            source.warn(
                f"every row was taken for `{argument}`, even those with the role {min(doubtful)!r}. "
                "To tell them apart, write source or receiver."
            )
    if argument == "start":
        for index in columns.named(table.header, "status"):
            keep &= [status != "deployed" for status in _lowered(table, index)]
        if not keep.any():
            raise no_new_sensors(table.path)
    if not keep.any():
        raise InputError(f"{table.path} lists no {wanted.noun}s: its roles are {', '.join(sorted(set(roles or ())))}.")
    if not keep.all():
        source.note(f"took the {keep.sum():,} of {len(keep):,} rows that are {wanted.noun}s.")
        table.keep(keep)


def _lowered(table: Table, index: int) -> list[str]:
    return [cell.strip().lower() for cell in table.column(index)]


def _roles(table: Table) -> tuple[str, ...] | None:
    """Return each row's role, or None. A column of that name that holds something else is passed over."""
    for index in columns.named(table.header, "role"):
        roles = _lowered(table, index)
        if not (set(roles) & SENSOR_ROLES or set(roles) == {"target"}):
            continue
        for line, role in zip(table.lines, roles, strict=True):
            if role not in _ALL_ROLES:
                raise InputError(
                    f"{table.path}, row {line} has the role {role!r}, where others have source, "
                    "receiver, both or target. Give it one of those, or rename the column."
                )
        return tuple(roles)
    return None


@attrs.frozen(kw_only=True, eq=False)
class Located:
    """Where the rows of a table are."""

    #: (n, 2), and NaN where unusable.
    coordinates: Floats
    geographic: bool
    #: Where they came from, such as "lon and lat".
    origin: str
    #: Quotes a row's position as it was written.
    shown: Callable[[int], str]
    #: The lines and polygons, by row.
    shapes: Mapping[int, BaseGeometry] = attrs.Factory(dict)
    #: The columns that hold the position.
    columns: tuple[int, ...] = ()
    #: The unit of plain x and y.
    unit: str | None = None


def features_of(table: Table, located: Located) -> Features:
    """Return the rows that have a usable position, with what their other columns say."""
    source, argument = table.source, table.source.reading.role
    usable = _with_position(table, located)
    features = Features(
        path=table.path,
        geographic=located.geographic,
        coordinates=located.coordinates,
        shapes=located.shapes,
        segments=table.segments,
        ages=table.ages,
        unit=located.unit,
        skipped=int((~usable).sum()),
    )
    tracks, log, found = None, None, dict[str, int]()
    if argument == "tracks":
        log = None if located.shapes else Log.of(table)
        tracks, found = tracks_in(table, features, usable, located.columns, log)
        usable, features = tracks.usable, attrs.evolve(features, ids=tracks.ids, tracks=tracks.numbers)
    for role in (*_wanted(table).attributes, *own_columns(source.file)):
        if role != "time" and (index := columns.column_for(table, role, located.columns)) is not None:
            found[role] = index
    if "heading" in found:
        usable = own.with_headings(table, found["heading"], usable)
    if tracks is None:
        features = _labelled(table, features, found)

    def numbers(role: str, noun: str, read: Callable[[Table, int, Bools], Floats]) -> Floats | None:
        if role not in found:
            return None
        return tracks.shared(found[role], noun, read) if tracks else read(table, found[role], usable)

    read_ranges = functools.partial(own.ranges, geographic=located.geographic, plain_unit=located.unit)
    features = attrs.evolve(
        features.select(usable),
        weights=numbers("weight", "weight", own.weights),
        headings=numbers("heading", "heading", own.headings),
        ranges=numbers("rho0", "range", read_ranges),
    )
    _describe(table, located, features, found, log)
    if log is not None:
        features = log.in_order(features, np.flatnonzero(usable))
    _note_unused(table, located, found)
    return attrs.evolve(features, notes=tuple(source.notes))


def _labelled(table: Table, features: Features, found: Mapping[str, int]) -> Features:
    """Return the features with their ids and types; and those of a starting layout with their roles too."""
    is_start = table.source.reading.role == "start"
    if "id" in found or is_start:
        features = attrs.evolve(features, ids=ids_in(table, found.get("id")))
    if "type" in found:
        features = attrs.evolve(features, types=tuple(map(as_text, table.column(found["type"]))))
    if is_start:
        features = attrs.evolve(features, roles=_roles(table))
        if features.roles is None and columns.named(table.header, "role"):
            table.source.warn("its roles are not source, receiver or both, so they were not used.")
    return features


def _with_position(table: Table, located: Located) -> Bools:
    """Return the rows that have a usable position. Refuse the others, unless they are skipped and some are left."""
    reading, wanted = table.source.reading, _wanted(table)
    unusable = np.asarray(np.isnan(located.coordinates).any(axis=1))
    if not len(unusable):
        consequence = f", so there are no {wanted.noun}s" if wanted.roles else ""
        raise InputError(f"{table.path} has no {'rows of data' if table.noun == 'row' else 'features'}{consequence}.")
    if not unusable.any() or (reading.skip_invalid and not unusable.all()):
        return ~unusable
    # The parts of one feature are rows of the table that share a line.
    faulty, noun = np.flatnonzero(unusable), table.noun
    rows = faulty[np.unique(np.array(table.lines)[faulty], return_index=True)[1]]
    listed = ", ".join(f"{noun} {table.lines[i]} ({located.shown(i)})" for i in rows[:_ROWS_QUOTED])
    if len(rows) > _ROWS_QUOTED:
        listed += f", and {noun}s " + ", ".join(str(table.lines[i]) for i in rows[_ROWS_QUOTED:_ROWS_NUMBERED])
    if len(rows) > _ROWS_NUMBERED:
        listed += " ..."
    blank = all(located.shown(i) == NO_GEOMETRY for i in rows[:_ROWS_NUMBERED])
    if unusable.all() and blank:
        advice = "Give geometry that is not empty."
    elif unusable.all() and located.columns and reading.wants_points:
        advice = f"Check that those are the right columns ({reading.argument('columns')}) and system (`crs`)."
    elif unusable.all():
        advice = "Check that it is the right system (`crs`)."
    elif reading.role == "start":  # Without them it would be another layout.
        advice = "Correct them."
    else:
        advice = "Correct them, or leave them out with `skip_invalid=True`."
    if located.geographic and not blank:
        advice = f"A latitude lies between -90 and 90, and a longitude between -180 and 360. {advice}"
    raise InputError(
        f"{table.path}: {len(rows):,} of {len(set(table.lines)):,} {noun}s have no usable position in "
        f"{located.origin}: {listed}. {advice}"
    )


def _describe(table: Table, located: Located, features: Features, found: Mapping[str, int], log: Log | None) -> None:
    """Add the notes on what was read, and from which columns."""
    source, noun = table.source, _wanted(table).noun
    are_pings = features.tracks is not None and not features.shapes
    held = counted(features.track_count or len(features), noun)
    if are_pings:
        held += f", {counted(len(features), 'ping' if log is None else 'fix')}"
    used = "".join(f", {role} from {table.name(index)}" for role, index in found.items())
    if log is not None:
        used += f", time from {log.name}"
    if source.reading.wants_points:
        source.note(f"{held}, position from {located.origin}{used}.")
    if features.skipped:
        lines = np.unique(np.array(table.lines)[np.isnan(located.coordinates).any(axis=1)])
        source.note(f"skipped {counted(len(lines), table.noun)} with no usable position.")
    if features.tracks is None and features.weights is not None and (idle := int((features.weights == 0).sum())):
        source.note(f"{counted(idle, noun)} {'has' if idle == 1 else 'have'} weight 0.")
    if are_pings and "track" in found and 1 < features.track_count == len(features):
        source.warn(
            f"no two pings share a track in {table.name(found['track'])}, so nothing moves. "
            'If another column groups them, name it with `tracks_columns="track=NAME"`.'
        )


def _note_unused(table: Table, located: Located, found: Mapping[str, int]) -> None:
    """Add a note on each column that looks meant for msnkit, but is not among those `found` for a role."""
    source, used = table.source, [*located.columns, *found.values()]
    for index, heading in enumerate(table.header or []):
        for role, (pattern, arguments, purpose) in _USES.items():
            if source.reading.role not in arguments or index in used or role in found or role in source.file.columns:
                continue
            is_alike = re.fullmatch(rf"({pattern})( \w{{1,6}})?", " ".join(columns.words(heading)))
            if is_alike and not table.missing(index).all():
                advice = source.reading.argument("columns", f"{role}={heading.strip()}")
                source.note(f"the column {heading.strip()} was not used; {purpose}, give {advice}.")
