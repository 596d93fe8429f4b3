"""Which rows of a table make one track, and the weight and own range that they share."""

import unicodedata
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.features import Features, own_columns
from msnkit.files.points.fixes import Log
from msnkit.files.tables import columns
from msnkit.files.tables.cells import as_text, numbers
from msnkit.files.tables.rows import Table

#: The headings, with no spaces, of a column that tells one vessel from another, best first.
_VESSELS = (
    r"mmsi\w*|ssvid|userid",
    r"(vessel|ship|boat|platform|glider|drifter|vehicle|device|traj|trajectory|trip|voyage|individual|animal)"
    r"(id|no|number|code|(local)?identifier)?",
    r"(vessel|ship|boat|platform)name|imo(number|no)?|callsign|wmo(id|number)?|ptt|tag(id|localidentifier)",
)
#: A column whose value changes at more than this share of a vessel's steps holds its course, and names no track.
_CHANGING = 1 / 3


def ids_in(table: Table, index: int | None) -> tuple[str, ...]:
    """Return each row's cell in a column; or its place in the file, if that is blank or there is no column."""
    cells = [""] * len(table.rows) if index is None else table.column(index)
    return tuple(as_text(cell) or f"{table.noun} {line}" for cell, line in zip(cells, table.lines, strict=True))


def tracks_in(
    table: Table, features: Features, usable: Bools, taken: tuple[int, ...], log: Log | None
) -> "tuple[Tracks, dict[str, int]]":
    """Return the tracks; and the column "track", whose cells group the rows, or any column "id" that names features.

    `features` has a position for each row, which was read from the columns `taken`.
    """
    if log is not None:
        usable = log.timed(usable)
    for row, shape in features.shapes.items():
        if isinstance(shape, shapely.Polygon):
            raise InputError(
                f"`tracks` takes lines or pings, but in {table.place(row)} is a polygon. "
                "Draw the way through it as a line, or watch the area with `targets`."
            )
    file, name_it = table.source.file, table.source.reading.argument("columns", "track=NAME")
    # A point among the parts of a line goes with that line.
    loose = usable & ~np.isin(table.lines, [table.lines[row] for row in features.shapes])
    were_lines = table.shapes is not None and table.segments is not None
    if (were_lines or not loose.any()) and "track" not in own_columns(file):
        index = columns.column_for(table, "id", taken)
        if index is None and "id" not in file.columns:
            index = next(iter(columns.named(table.header, "track")), None)
        owners = np.unique(table.lines, return_inverse=True)[1]
        if index is None:
            return Tracks(table, usable, owners, tuple(f"T{number + 1}" for number in owners.tolist())), {}
        return Tracks(table, usable, owners, ids_in(table, index)), {"id": index}
    index = naming_column(table, taken, is_timed=log is not None)
    if index is not None:
        if log is not None:
            usable = table.skipping(usable, table.missing(index), f"a blank {table.name(index)}")
        return Tracks.by_cell(table, _identified(table, usable, index), index), {"track": index}
    if log is not None and _is_one_vessel(log.ways[0].seconds[usable], features.coordinates[usable]):
        table.source.note(f"all its fixes count as one track. If a column tells several apart, name it with {name_it}.")
        return Tracks(table, usable, np.zeros(len(usable), np.intp), ("T1",) * len(usable)), {}
    if features.shapes:
        raise InputError(
            f"{table.path} holds lines, but {table.noun} {table.lines[loose.argmax()]} is a point, and no column says "
            "which track it belongs to. Remove it, choose the layer of the lines, "
            f"or name such a column with {name_it}."
        )
    raise InputError(
        f"{table.path} has no column that says which track each ping belongs to. Add one headed track, or name it "
        f"with {name_it}. One vessel's log needs none, if each fix has a time of its own such as 2025-03-01 10:05:00. "
        "For points that stand still, use `targets`."
    )


def _is_one_vessel(seconds: Floats, coordinates: Floats) -> bool:
    """Return whether no time has two positions."""
    return len(np.unique(np.column_stack([seconds, coordinates]), axis=0)) == len(np.unique(seconds))


def _identified(table: Table, usable: Bools, index: int) -> Bools:
    """Return the usable rows, less those with an MMSI of 0, which is sent by any vessel that has none of its own."""
    if index not in columns.headed(table, _VESSELS[0]):
        return usable
    nameless: Bools = usable & (numbers(table.column(index), ".") == 0)
    meaning = f'{table.name(index)} 0, which AIS writes for "no identity"'
    if not (usable & ~nameless).any():
        table.source.warn(f"every {table.noun} has {meaning}. They count as one track, but may be of several vessels.")
        return usable
    if nameless.any():
        table.source.note(f"left out {counted(int(nameless.sum()), table.noun)} with {meaning}.")
    return usable & ~nameless


def naming_column(table: Table, taken: Sequence[int], *, is_timed: bool) -> int | None:
    """Return the column whose cells group the rows into tracks. In a log with times, a vessel's id will do."""
    index, chosen = columns.column_for(table, "track", taken), table.source.file.columns
    if "track" in chosen or (index is not None and not is_timed):
        return index
    vessel = next((i for i in columns.headed(table, *_VESSELS) if not table.missing(i).all()), None)
    if vessel is None and is_timed:
        # An id that never repeats numbers the fixes.
        ids = [columns.column_for(table, "id", taken)] if "id" in chosen else columns.named(table.header, "id", taken)
        vessel = next((i for i in ids if i is not None and _groups_rows(table, i)), None)
    return vessel if index is None or _is_course(table, index, vessel) else index


def _groups_rows(table: Table, index: int) -> bool:
    return len(set(table.column(index))) < len(table.rows) and not table.missing(index).any()


def _is_course(table: Table, index: int, vessel: int | None) -> bool:
    """Return whether a column headed track holds degrees, as it does in the logs of ships and aircraft."""
    degrees = numbers(table.column(index), ".")[~table.missing(index)]
    if columns.words(table.name(index)) != ["track"] or not ((degrees >= 0) & (degrees <= 360)).all():
        return False
    if vessel is None:
        return bool((degrees % 1).any() and len(set(degrees)) > len(degrees) / 2)
    owners = np.unique(table.column(vessel), return_inverse=True)[1][~table.missing(index)]
    order = np.argsort(owners, kind="stable")
    changes = np.diff(degrees[order])[np.diff(owners[order]) == 0] != 0
    return bool((degrees % 1).any() or changes.sum() > _CHANGING * len(changes))


@attrs.frozen(eq=False)
class Tracks:
    """The rows of a table, by track."""

    table: Table
    #: The rows that have a position.
    usable: Bools
    #: Each row's track, numbered in the order of first appearance, and that track's id.
    numbers: Ints
    ids: tuple[str, ...]

    @classmethod
    def by_cell(cls, table: Table, usable: Bools, index: int) -> "Tracks":
        """Return the tracks that a column names."""
        table.check(table.missing(index) & usable, index, "track", f"is missing. Name the track on every {table.noun}.")
        # A doubled or non-breaking space cannot be seen, so it must not split a track.
        ids = tuple(" ".join(as_text(cell).split()) for cell in table.column(index))
        keys = [unicodedata.normalize("NFC", name) for name in ids]  # Nor must the two ways to store an accent.
        number_of = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        return cls(table, usable, np.array([number_of[key] for key in keys], dtype=np.intp), ids)

    def shared(self, index: int, noun: str, read: Callable[[Table, int, Bools], Floats]) -> Floats:
        """Return for each usable row the one value that its track has in a column, or NaN if it has none."""
        table = self.table
        given = ~table.missing(index)
        # A track's only value may stand on a row that is skipped for its position.
        lacks_value = np.isin(self.numbers, np.setdiff1d(self.numbers[self.usable], self.numbers[given & self.usable]))
        given &= self.usable | lacks_value
        rows, values = np.flatnonzero(given), read(table, index, given)
        tracks, first, track_of = np.unique(self.numbers[rows], return_index=True, return_inverse=True)
        differing = np.flatnonzero(values != values[first][track_of])
        if len(differing):
            one, other = rows[first[track_of[differing[0]]]], rows[differing[0]]
            cells, lines = table.column(index), table.lines
            raise InputError(
                f"{table.path}: track {self.ids[one]!r} has the {noun} {cells[one]!r} in {table.noun} {lines[one]}, "
                f"but {cells[other]!r} in {table.noun} {lines[other]}. A track has one {noun}: make them agree in "
                f"{table.name(index)}, or give it on only one of its {table.noun}s."
            )
        by_track = np.full(self.numbers.max() + 1, np.nan)
        by_track[tracks] = values[first]
        lacking = np.isnan(by_track[self.numbers]) & self.usable
        if noun == "weight" and lacking.any():
            row = int(lacking.argmax())
            raise InputError(
                f"{table.place(row)}: the weight of track {self.ids[row]!r} is missing. Give it on one of its "
                f"{table.noun}s, or give every track the same weight with "
                f"{table.source.reading.argument('columns', 'weight=none')}."
            )
        return by_track[self.numbers[self.usable]]
