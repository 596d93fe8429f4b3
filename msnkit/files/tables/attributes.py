"""What a table says beside its positions, such as roles, ids and weights."""

from pathlib import Path

import attrs
import numpy as np

from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.features import Features, InputFile, Reading, own_columns
from msnkit.files.tables import columns, own
from msnkit.files.tables.located import (
    Located,
    as_text,
    column_for,
    ids_from,
    no_usable_position,
    own_column,
    weights_from,
)
from msnkit.files.tables.rows import Table
from msnkit.files.tables.tracks import tracks_in
from msnkit.files.tables.unused import unused_columns

SENSOR_ROLES = {"source", "receiver", "both"}
_ALL_ROLES = SENSOR_ROLES | {"target"}
#: In a file for one side, words that suggest a sensor of the other.
_OTHER_SIDE = {
    "sources": {"receivers", "rx", "hydrophone", "hydrophones"},
    "receivers": {"sources", "tx", "transmitter", "transmitters"},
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
    "tracks": _Wanted("track", {"target"}),
    "sites": _Wanted("site", SENSOR_ROLES),
    "sources": _Wanted("source", {"source", "both"}),
    "receivers": _Wanted("receiver", {"receiver", "both"}),
    "sensors": _Wanted("sensor", SENSOR_ROLES, ("id", "type")),
    "start": _Wanted("new sensor", SENSOR_ROLES, ("id", "type")),
    "points": _Wanted("feature", set(), ("id", "weight", "type")),
}
_ZONE = _Wanted("feature", set())


def no_new_sensors(path: Path) -> InputError:
    return InputError(f"{path} lists no new sensors. A layout is of those to be placed, not deployed ones or targets.")


def rows_in_role(table: Table, reading: Reading, notes: list[str]) -> list[bool]:
    """In a file that lists several roles, as msnkit's own output does, the rows that are wanted."""
    wanted = _WANTED.get(reading.role, _ZONE)
    keep = [True] * len(table.rows)
    if not wanted.roles or not table.rows:
        return keep
    roles = _roles(table)
    if roles is not None:
        keep = [role in wanted.roles for role in roles]
    else:
        notes += _doubts_of_roles(table, reading.role)
    if reading.role == "start":
        for index in columns.named(table.header or [], "status"):
            keep = [kept and status != "deployed" for kept, status in zip(keep, _lowered(table, index), strict=True)]
        if not any(keep):
            raise no_new_sensors(table.path)
    if not any(keep):
        raise InputError(f"{table.path} lists no {wanted.noun}s: its roles are {', '.join(sorted(set(roles or ())))}.")
    if not all(keep):
        notes.append(f"{table.path.name}: took the {sum(keep):,} of {len(keep):,} rows that are {wanted.noun}s.")
    return keep


def _doubts_of_roles(table: Table, argument: str) -> list[str]:
    cells = {cell for index in columns.named(table.header or [], "role") for cell in _lowered(table, index)}
    return [
        f"Warning: {table.path.name}: every row was taken for `{argument}`, even those with the role {word!r}. "
        "To tell them apart, write source or receiver."
        for word in sorted(cells & _OTHER_SIDE.get(argument, set()))[:1]
    ]


def _lowered(table: Table, index: int) -> list[str]:
    return [cell.strip().lower() for cell in table.column(index)]


def _roles(table: Table) -> tuple[str, ...] | None:
    """Each row's role. A column of that name that holds something else is passed over."""
    for index in columns.named(table.header or [], "role"):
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


def features_of(table: Table, located: Located, file: InputFile, reading: Reading, notes: list[str]) -> Features:
    """Join the rows' positions with their other columns."""
    path, wanted = table.path, _WANTED.get(reading.role, _ZONE)
    unusable = np.asarray(np.isnan(located.coordinates).any(axis=1))
    if not len(unusable):
        consequence = f", so there are no {wanted.noun}s" if wanted.roles else ""
        raise InputError(
            f"{path} has no {'rows of data' if located.noun == 'row' else f'{located.noun}s'}{consequence}."
        )
    if unusable.all() or (unusable.any() and not reading.skip_invalid):
        raise no_usable_position(table, located, unusable, reading)
    if reading.role == "tracks":
        has_weights = ["weight"] if columns.named(table.header or [], "weight") else []
        named = [columns.index_of(table, name) for name in file.columns.values() if name in (table.header or [])]
        features = tracks_in(table, located, unusable, file, reading, notes)
        unused = unused_columns(table, file, reading, [*located.columns, *named], has_weights)
        return attrs.evolve(features, notes=(*features.notes, *unused))
    found = {}
    for attribute in wanted.attributes:
        index = column_for(attribute, table, located, file, reading, notes)
        if index is not None:
            found[attribute] = index
    for attribute, name in own_columns(file).items():
        found[attribute] = columns.index_of(table, name)

    ids = types = weights = roles = None
    if "id" in found:
        ids = ids_from(table, located, table.column(found["id"]))
    if "type" in found:
        types = tuple(map(as_text, table.column(found["type"])))
    if "weight" in found:
        weights = weights_from(table, found["weight"], located, unusable, reading)
    if reading.role == "start":
        ids = ids or ids_from(table, located, [""] * len(table.rows))
        roles = _roles(table)
        if roles is None and columns.named(table.header or [], "role"):
            notes.append(f"Warning: {path.name}: its roles are not source, receiver or both, so they were not used.")

    skipped = int(unusable.sum())
    used = "".join(f", {attribute} from {table.name(index)}" for attribute, index in found.items())
    if reading.wants_points:
        count = counted(len(unusable) - skipped, wanted.noun)
        notes.append(f"{path.name}: {count}, position from {located.origin}{used}.")
    if skipped:
        lines = set(np.array(table.lines)[unusable].tolist())
        notes.append(f"{path.name}: skipped {counted(len(lines), located.noun)} with no usable position.")
    if weights is not None and (idle := int(((weights == 0) & ~unusable).sum())):
        notes.append(f"{path.name}: {counted(idle, wanted.noun)} {'has' if idle == 1 else 'have'} weight 0.")
    notes += unused_columns(table, file, reading, [*located.columns, *found.values()], found)
    features = Features(
        path=path,
        geographic=located.geographic,
        coordinates=located.coordinates,
        shapes=located.shapes,
        ids=ids,
        weights=weights,
        types=types,
        roles=roles,
        unit=located.unit,
        skipped=skipped,
        notes=tuple(notes),
    )
    if skipped:
        features = features.select(~unusable)
    if "heading" in found:
        features = attrs.evolve(features, headings=own.headings(own_column(table, found["heading"], located, unusable)))
    if "rho0" in found:
        column = own_column(table, found["rho0"], located, unusable)
        ranges = own.ranges(column, located.geographic, located.unit, reading, notes)
        features = attrs.evolve(features, ranges=ranges, notes=tuple(notes))
    return features
