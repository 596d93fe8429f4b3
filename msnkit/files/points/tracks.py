"""Which rows of a table make one track, and the weight and own range that they share."""

import unicodedata
from collections.abc import Callable, Mapping

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.errors import InputError
from msnkit.files.features import own_columns
from msnkit.files.tables import columns
from msnkit.files.tables.cells import as_text
from msnkit.files.tables.rows import Table


def naming_column(
    table: Table, shapes: Mapping[int, BaseGeometry], usable: Bools, taken: tuple[int, ...]
) -> dict[str, int]:
    """Return the column "track", whose cells group the rows; or, if each feature is a track, any column "id".

    `shapes` has the rows that are no points, and `taken` the columns of the position.
    """
    for row, shape in shapes.items():
        if isinstance(shape, shapely.Polygon):
            raise InputError(
                f"`tracks` takes lines or pings, but in {table.place(row)} is a polygon. "
                "Draw the way through it as a line, or watch the area with `targets`."
            )
    file, name_it = table.source.file, table.source.reading.argument("columns", "track=NAME")
    # A point among the parts of a line goes with that line.
    loose = usable & ~np.isin(table.lines, [table.lines[row] for row in shapes])
    if not loose.any() and "track" not in own_columns(file):
        index = columns.column_for(table, "id", taken)
        if index is None and "id" not in file.columns:
            index = next(iter(columns.named(table.header, "track")), None)
        return {} if index is None else {"id": index}
    index = columns.column_for(table, "track", taken)
    if index is not None:
        return {"track": index}
    if shapes:
        raise InputError(
            f"{table.path} holds lines, but {table.noun} {table.lines[loose.argmax()]} is a point, and no column says "
            "which track it belongs to. Remove it, choose the layer of the lines, "
            f"or name such a column with {name_it}."
        )
    raise InputError(
        f"{table.path} has no column that says which track each ping belongs to. Add one headed track, or name it "
        f"with {name_it}. For points that stand still, use `targets`."
    )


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

    @classmethod
    def by_feature(cls, table: Table, usable: Bools, ids: tuple[str, ...] | None) -> "Tracks":
        """Return a track for each feature, with all its parts."""
        numbers = np.unique(table.lines, return_inverse=True)[1]
        return cls(table, usable, numbers, ids or tuple(f"T{number + 1}" for number in numbers.tolist()))

    def shared(self, index: int, noun: str, read: Callable[[Table, int, Bools], Floats]) -> Floats:
        """Return for each usable row the one value that its track has in a column, or NaN if it has none."""
        table = self.table
        given = ~table.missing(index)
        # A track's only value may stand on a row that is skipped for its position.
        wanting = self._in_track_of(self.usable) & ~self._in_track_of(given & self.usable)
        given &= self.usable | wanting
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

    def _in_track_of(self, rows: Bools) -> Bools:
        return np.isin(self.numbers, self.numbers[rows])
