"""A delimited file of tracks or targets that may be too large to hold, such as a day of AIS.

It is read as a stream, without the rows that `within` or `where` would surely drop. The others take the ordinary path,
and so do a few that show it what the whole file would: its top, and the first row of each track and of each date.
"""

import itertools
import os
import re
import sys
from collections.abc import Callable, Collection, Iterator
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.errors import InputError
from msnkit.files import limits, progress
from msnkit.files.formats import delimited, packed
from msnkit.files.formats.blocks import Block, Parser
from msnkit.files.formats.nearness import Nearness
from msnkit.files.grids import tabular
from msnkit.files.points import fixes, headings
from msnkit.files.points.tracks import Tracks, naming_column
from msnkit.files.source import Source
from msnkit.files.tables import columns, where
from msnkit.files.tables.rows import HEADER_DEPTH, SAMPLE_ROWS, Table, table_from
from msnkit.files.text import decoded

#: In bytes, unpacked. The ordinary path reads a smaller file in a few seconds.
_LARGE = 1 << 24
#: The lines that show the header, and what the columns hold.
_TOP = HEADER_DEPTH + 2 * SAMPLE_ROWS
#: So many characters of a date show whether its day or its month is first.
_DATE_START = 5
#: What joins the cells of several columns. It is in no real text.
_BETWEEN = "\x1f"


def read(source: Source, suffixes: Collection[str], starts: Collection[str]) -> Table | None:
    """Return the rows that may be wanted; or None for a small file, or one of another kind.

    `suffixes` are those of the other formats, and `starts` are patterns for how their text starts.
    """
    is_sifted = source.reading.role == "targets" and (source.reading.within or source.file.where)
    if not (is_sifted or source.reading.role == "tracks") or source.file.data is not None:
        return None
    if source.suffix in suffixes or not os.path.isfile(source.local):
        return None
    with packed.opened(attrs.evolve(source, notes=[]), suffixes) as (inner, stream, _):
        start = b"" if inner.suffix in suffixes else stream.read(_LARGE + 1)
    if len(start) <= _LARGE or b"\0" in start:
        return None
    text = decoded(b"".join(start.splitlines(keepends=True)[:-1][:_TOP]), inner.path)
    if any(re.match(pattern, text.lstrip()) for pattern in starts):
        return None
    top, delimiter = delimited.top_of(inner, text)
    if not (top.header and top.rows) or delimiter.startswith(" ") or tabular.is_meant(top):
        return None
    try:
        inner.library("pyarrow.csv", extra="parquet")
    except InputError:
        if _fits(source, suffixes):
            return None
        raise
    inner.check_no_layer("a text file")
    sieve = _Sieve(top, Parser(top, delimiter))
    with progress.watcher.get()(inner.path) as tell:

        def blocks(wanted: Collection[int], done: float, share: float) -> Iterator[Block]:
            with packed.opened(attrs.evolve(source, notes=[]), suffixes) as (_, stream, read_so_far):
                for block in sieve.parser.blocks(stream, wanted):
                    tell(done + share * read_so_far())
                    yield block

        return sieve.table(blocks)


def _fits(source: Source, suffixes: Collection[str]) -> bool:
    """Return whether the whole file is within the limits."""
    size = rows = 0
    with packed.opened(attrs.evolve(source, notes=[]), suffixes) as (_, stream, _):
        while size <= limits.MOST_BYTES and (chunk := stream.read(_LARGE)):
            size, rows = size + len(chunk), rows + chunk.count(b"\n")
    return size <= limits.MOST_BYTES and rows <= limits.MOST_POINTS + HEADER_DEPTH


class _Sieve:
    def __init__(self, top: Table, parser: Parser) -> None:
        self.top, self.parser = top, parser
        self.rules, self.mobile, self.nearness = where.rules_of(top), where.mobile_column(top), Nearness.of(top)
        self.time: list[int] = []
        #: The column of tracks, if there is one; and with it those of what the rows of a track share.
        self.track: list[int] = []
        self.shared = columns.named(top.header, "role")
        taken = self.nearness.indices if self.nearness else ()
        if top.source.reading.role == "tracks":
            self.time = fixes.time_columns(top)
            index = naming_column(top, taken, is_timed=bool(self.time))
            self.track = [] if index is None else [index]
            trial = attrs.evolve(top, source=attrs.evolve(top.source, notes=[]))
            weights = columns.named(top.header, "weight")  # Even if the top has none.
            own = [columns.column_for(trial, role, taken) for role in ("weight", "rho0")]
            self.shared += [*self.track, *weights, *(index for index in own if index is not None)]
        self.has_legs = bool(self.nearness and self.time and top.source.reading.joins_fixes)
        if self.has_legs and not (way := fixes.read_times(top, self.time)[0]).has_dates and not way.form:
            self.has_legs, self.nearness = False, None  # Times of day count from the row before, so all must stay.
        self.below_units = attrs.evolve(top)
        for position in columns.positions_named(top.header or [])[:1]:
            headings.take_units(self.below_units, position)
        self.seen: dict[object, Any] = {}
        #: How many rows have each verdict.
        self.counts = np.zeros(where.NO_VESSEL + 1, np.intp)

    def table(self, blocks: Callable[[Collection[int], float, float], Iterator[Block]]) -> Table:
        """Return the rows that may be wanted. `blocks` takes the columns, and the shares of the work before and now."""
        wanted = {*self.time, *self.shared, *(rule.index for rule in self.rules), self.top.width}
        wanted |= {*(self.nearness.indices if self.nearness else ()), *([] if self.mobile is None else [self.mobile])}
        if not self.has_legs:
            return self._gathered((block, self._sift(block)[0]) for block in blocks(wanted, 0, 1))
        lines, segments = self._ends_of_legs(blocks(wanted, 0, 0.7))

        def chosen(block: Block) -> Bools:
            return np.asarray(lines[np.searchsorted(lines[:-1], block.lines)] == block.lines)

        table = self._gathered((block, chosen(block)) for block in blocks((), 0.7, 0.3))
        table.segments = segments[np.searchsorted(lines, table.lines)]
        return table

    def _sift(self, block: Block) -> tuple[Bools, Bools, Floats]:
        """Return which rows must stay, whatever their legs; which are fixes that meet `where`; and all positions."""
        import pyarrow.compute as pc

        # A row of units, or with too many cells or none, is for the ordinary path to refuse or to pass over.
        odd = np.diff(block.starts) <= self.top.width + 1
        odd |= (block.lines == self.top.lines[0]) & bool(self.below_units.units)
        if self.top.width in block.cells:
            odd |= pc.binary_length(block.cells[self.top.width]).to_numpy() > 0
        verdicts = np.where(odd, where.HOLDS, self._verdicts(block))
        self.counts += np.bincount(verdicts[~odd], minlength=len(self.counts))
        met = (verdicts <= where.FAULTY) & ~odd
        keep = odd | (block.lines <= self.top.lines[-1])
        for unsure in (where.DOUBTFUL, where.FAULTY):
            keep[np.flatnonzero(verdicts == unsure)[:SAMPLE_ROWS]] = True
        if self.nearness is None:
            points, placed = np.empty(0), met
            keep |= met
        else:
            points, is_lost = self.nearness.points(block)
            placed = met & ~is_lost
            keep |= placed & self.nearness.may_hold(points, points)
            keep[np.flatnonzero(met & is_lost)[:1]] = True
            if self.shared:
                keep[self._firsts("shared", _joined(block, self.shared), placed)] = True
        dated = [(rule.index, ~odd) for rule in self.rules if rule.moments(self.top)]
        for number, (index, rows) in enumerate(dated + [(index, placed) for index in self.time[:1]]):
            keep[self._firsts(number, pc.utf8_slice_codeunits(block.cells[index], 0, _DATE_START), rows)] = True
        return keep, placed, points

    def _verdicts(self, block: Block) -> Ints:
        found = np.full(len(block.lines), where.HOLDS)
        for rule in self.rules:
            cells, codes = _distinct(block.cells[rule.index])
            lines = np.empty(len(cells), np.intp)
            lines[codes[::-1]] = block.lines[::-1]
            found = np.maximum(found, rule.verdicts(attrs.evolve(self.top, lines=lines.tolist()), cells)[codes])
        if self.mobile is not None:
            cells, codes = _distinct(block.cells[self.mobile])
            found[where.are_no_vessels(cells)[codes]] = where.NO_VESSEL
        return found

    def _firsts(self, name: object, cells: Any, among: Bools) -> Ints:
        """Return the rows `among` some whose cell is the first of its value in the file."""
        import pyarrow as pa
        import pyarrow.compute as pc

        cells, seen = cells.filter(among), self.seen.get(name, cells[:0].unique())
        new = cells.filter(pc.invert(pc.is_in(cells, seen))).unique()
        if not len(new):
            return np.empty(0, np.intp)
        self.seen[name] = pa.concat_arrays([seen, new])
        return np.asarray(np.flatnonzero(among)[pc.index_in(new, cells).to_numpy()])

    def _ends_of_legs(self, blocks: Iterator[Block]) -> tuple[Ints, Ints]:
        """Return the numbers of the rows to keep, in order, and the segment of each."""
        import pyarrow as pa

        assert self.nearness is not None
        kept, parts, names, stamps = [], [], [], []
        for block in blocks:
            keep, placed, points = self._sift(block)
            kept.append(block.lines[keep])
            parts.append((block.lines[placed].astype(np.uint32), keep[placed], points[placed].astype(np.float32)))
            stamps.append(_joined(block, self.time).filter(placed).dictionary_encode())
            names += [block.cells[index].filter(placed).dictionary_encode() for index in self.track]
        lines, keep, points = map(np.concatenate, zip(*parts, strict=True))
        del parts
        cells, time_of = _distinct(pa.chunked_array(stamps).combine_chunks())
        del stamps
        seconds = fixes.read_times(self._of_cells(self.time, cells), self.time)[0].seconds
        track_of = np.zeros(len(lines), np.intp)
        if self.track:
            cells, codes = _distinct(pa.chunked_array(names).combine_chunks())
            tracks = Tracks.by_cell(self._of_cells(self.track, cells), np.zeros(len(cells), bool), self.track[0])
            track_of = tracks.numbers[codes]
        segments = self.nearness.segments(track_of, seconds, time_of, points, keep)
        chosen = np.flatnonzero(segments >= 0)
        lines, first = np.unique(np.concatenate([lines[chosen], *kept]), return_index=True)
        return lines, np.append(segments[chosen], 0)[np.minimum(first, len(chosen))]

    def _of_cells(self, indices: list[int], joined: list[str]) -> Table:
        """Return a table in which only some columns are filled."""
        rows = [[""] * (max(indices) + 1) for _ in joined]
        for row, cells in zip(rows, joined, strict=True):
            for index, cell in zip(indices, cells.split(_BETWEEN), strict=False):
                row[index] = cell
        return attrs.evolve(self.top, rows=rows)

    def _gathered(self, chosen: Iterator[tuple[Block, Bools]]) -> Table:
        source, delimiter = self.top.source, self.parser.delimiter
        texts, lines, size = [], [], 0
        for block, keep in chosen:
            texts.append(block.text_of(np.flatnonzero(keep)))
            lines += block.lines[keep].tolist()
            size += len(texts[-1])
            if len(lines) > limits.MOST_POINTS or size > limits.MOST_BYTES:
                raise InputError(
                    f"More of {source.path} is wanted than the limit of {limits.MOST_POINTS:,} rows or "
                    f"{limits.MOST_BYTES >> 30} GiB. Keep less with `within` or {source.reading.argument('where')}."
                )
        source.notes[:] = dict.fromkeys(source.notes)
        split = (delimited.split(source.path, decoded(text, source.path), delimiter, strict=False) for text in texts)
        rows = ([*map(sys.intern, row)] for _, row in itertools.chain.from_iterable(split))  # Most cells repeat.
        table = table_from(source, itertools.chain([(0, self.top.header or [])], zip(lines, rows, strict=True)))
        table.semicolons, table.verdicts = self.top.semicolons, self.counts
        delimited.check_widths(table, delimiter)
        if self.nearness is not None:
            source.note(
                f"of its {self.counts.sum():,} rows, those outside `within` were passed over as it was read. "
                f"Only {len(table.rows):,} were checked, and the counts of fixes or targets are of those."
            )
        return table


def _joined(block: Block, indices: list[int]) -> Any:
    import pyarrow.compute as pc

    cells = [block.cells[index] for index in dict.fromkeys(indices)]
    return pc.binary_join_element_wise(*cells, _BETWEEN) if len(cells) > 1 else cells[0]


def _distinct(cells: Any) -> tuple[list[str], Ints]:
    """Return the distinct cells of a column, and the place of each row's among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
