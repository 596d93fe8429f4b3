"""A delimited file of tracks or targets that may be too large to hold, such as a day of AIS.

It is read as a stream, without the rows that `within` or `where` would surely drop. The others take the ordinary path,
and so do a few that show it what the whole file would: its top, and the first row of each track and of each date.
"""

import functools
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
from msnkit.files.formats import archive, delimited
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
#: What is held of every fix until its legs are known. Its track and its time are places among the distinct ones.
_FIX = np.dtype([("line", "u4"), ("track", "u4"), ("time", "u4"), ("at", "f4", 2), ("keep", "?")], align=True)
#: The tracks are sorted in so many lots, to save memory.
_LOTS = 16
#: Distinct cells whose verdicts are held: more than the seconds of a day, and still quick to look up.
_REMEMBERED = 200_000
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
    opened = functools.partial(archive.opened, attrs.evolve(source, notes=[]), suffixes)
    with opened() as (inner, stream, _):
        if inner.suffix in suffixes:
            return None
        start = stream.read(_LARGE + 1)
    if len(start) <= _LARGE or b"\0" in start:
        return None
    text = decoded(b"".join(start.splitlines(keepends=True)[:-1][:_TOP]), inner.path)
    if any(re.match(pattern, text.lstrip()) for pattern in starts):
        return None
    top, delimiter = delimited.parsed(inner, text)
    if not (top.header and top.rows) or delimiter.startswith(" ") or tabular.is_meant(top):
        return None
    try:
        inner.library("pyarrow.csv", extra="parquet")
    except InputError:
        with opened() as (_, stream, _):
            if _fits(stream):
                return None
        raise
    inner.check_no_layer("a text file")
    sieve = _Sieve(top, delimiter)
    with progress.watcher.get()(inner.path) as tell:

        def blocks(wanted: Collection[int], done: float, share: float) -> Iterator[Block]:
            with opened() as (_, stream, read_so_far):
                for block in sieve.parser.blocks(stream, wanted):
                    tell(done + share * read_so_far())
                    yield block

        return sieve.table(blocks)


def _fits(stream: Any) -> bool:
    """Return whether the whole file is within the limits."""
    size = rows = 0
    while size <= limits.MOST_BYTES and (chunk := stream.read(_LARGE)):
        size, rows = size + len(chunk), rows + chunk.count(b"\n")
    return size <= limits.MOST_BYTES and rows <= limits.MOST_POINTS + HEADER_DEPTH


class _Sieve:
    def __init__(self, top: Table, delimiter: str) -> None:
        self.top, self.parser = top, Parser(top, delimiter)
        self.rules, self.mobile, self.nearness = where.rules_of(top), where.mobile_column(top), Nearness.of(top)
        #: The columns of the position, the time and the track, where they matter; and those that a track's rows share.
        self.position = list(self.nearness.indices) if self.nearness else []
        self.time: list[int] = []
        self.track: list[int] = []
        self.shared = columns.named(top.header, "role")
        if top.source.reading.role == "tracks":
            self._find_tracks()
        self.has_legs = bool(self.nearness and self.time and top.source.reading.max_gap)
        if self.has_legs:
            times = fixes.read_times(top, self.time)[0]
            if not (times.has_dates or times.form):  # Times of day count from the row before, so all must stay.
                self.has_legs, self.nearness = False, None
        self.below_units = attrs.evolve(top)
        for position in columns.positions_named(top.header or [])[:1]:
            headings.take_units(self.below_units, position)
        #: The distinct cells so far, under the name or the rule that they were numbered for.
        self.seen: dict[object, Any] = {}
        #: What each rule says of the values seen under it.
        self.judged: dict[where.Rule, Ints] = {}
        #: How many rows have each verdict.
        self.counts = np.zeros(where.NO_VESSEL + 1, np.intp)

    def _find_tracks(self) -> None:
        top, chosen = self.top, self.top.source.file.columns
        self.time = fixes.time_columns(top)
        if (index := naming_column(top, self.position, is_timed=bool(self.time))) is not None:
            self.track = [index]
        elif "track" not in chosen:
            # An id may repeat only below the top. If it never does, each row is the first of a track, and stays.
            self.track = columns.named(top.header, "id", self.position)[:1]
        if "weight" not in chosen:
            self.shared += columns.named(top.header, "weight")
        trial = attrs.evolve(top, source=attrs.evolve(top.source, notes=[]))
        own = [columns.column_for(trial, role, self.position) for role in ("weight", "rho0")]
        self.shared += [*self.track, *(index for index in own if index is not None)]

    def table(self, blocks: Callable[[Collection[int], float, float], Iterator[Block]]) -> Table:
        """Return the rows that may be wanted. `blocks` takes the columns, and the shares of the work before and now."""
        wanted = {*self.position, *self.time, *self.shared, *(rule.index for rule in self.rules), self.top.width}
        if self.mobile is not None:
            wanted.add(self.mobile)
        if not self.has_legs:
            return self._gathered((block, self._sift(block)[0]) for block in blocks(wanted, 0, 1))
        self.parser.remembers = True
        lines, segments, ages = self._ends_of_legs(blocks(wanted, 0, 0.7))

        def chosen(block: Block) -> Bools:
            return np.asarray(lines[np.searchsorted(lines[:-1], block.lines)] == block.lines)

        table = self._gathered((block, chosen(block)) for block in blocks((), 0.7, 0.3))
        track = naming_column(table, self.position, is_timed=True)
        if track not in (None, *self.track) or fixes.time_columns(table) != self.time:
            advice = table.source.reading.argument("columns", "track=NAME,time=NAME")
            raise InputError(f"The top of {table.path} does not show its tracks and times. Name them with {advice}.")
        rows = np.searchsorted(lines, table.lines)
        table.segments, table.ages = segments[rows], ages[rows]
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
        dated = [(rule.index, ~odd) for rule in self.rules if rule.moments(self.top)]
        dated += [(index, placed) for index in self.time[:1]]
        telling = [(pc.utf8_slice_codeunits(block.cells[index], 0, _DATE_START), rows) for index, rows in dated]
        if self.shared:
            telling.append((_joined(block, self.shared), placed))
        for number, (cells, rows) in enumerate(telling):
            keep[np.flatnonzero(rows)[self._numbered(number, pc.filter(cells, rows))[1]]] = True
        return keep, placed, points

    def _verdicts(self, block: Block) -> Ints:
        found = np.full(len(block.lines), where.HOLDS)
        for rule in self.rules:
            if len(self.judged.get(rule, ())) > _REMEMBERED:
                del self.judged[rule], self.seen[rule]
            places, new = self._numbered(rule, block.cells[rule.index])
            # The top comes along, to show the decimal mark and the order of dates.
            cells = self.top.column(rule.index) + block.cells[rule.index].take(new).to_pylist()
            table = attrs.evolve(self.top, lines=self.top.lines + block.lines[new].tolist())
            verdicts = rule.verdicts(table, cells)[len(self.top.rows) :]
            self.judged[rule] = np.append(self.judged.get(rule, verdicts[:0]), verdicts)
            found = np.maximum(found, self.judged[rule][places])
        if self.mobile is not None:
            kinds = block.cells[self.mobile].dictionary_encode()
            found[where.are_no_vessels(kinds.dictionary.to_pylist())[kinds.indices.to_numpy()]] = where.NO_VESSEL
        return found

    def _numbered(self, name: object, cells: Any) -> tuple[Ints, Ints]:
        """Return each cell's place among the values seen under a name; and the rows where a value is first seen."""
        import pyarrow as pa
        import pyarrow.compute as pc

        encoded, seen = cells.dictionary_encode(), self.seen.get(name, cells[:0].unique())
        places = np.array(pc.index_in(encoded.dictionary, seen).fill_null(-1))
        is_new, codes = places < 0, encoded.indices.to_numpy()
        places[is_new] = len(seen) + np.arange(is_new.sum())
        self.seen[name] = pa.concat_arrays([seen, encoded.dictionary.filter(pa.array(is_new))])
        rows = np.flatnonzero(is_new[codes])
        return places[codes], rows[np.unique(codes[rows], return_index=True)[1]]

    def _ends_of_legs(self, blocks: Iterator[Block]) -> tuple[Ints, Ints, Floats]:
        """Return the numbers of the rows to keep, in order, and the segment and age of each."""
        kept, ends, parts = [], [], []
        for block in blocks:
            keep, placed, points = self._sift(block)
            kept.append(block.lines[keep])
            part = np.zeros(len(keep), _FIX)
            part["line"], part["keep"], part["at"] = block.lines, keep, points
            part["time"] = self._numbered("time", _joined(block, self.time))[0]
            if self.track:
                part["track"] = self._numbered("track", _joined(block, self.track))[0]
            parts.append(part.compress(placed))
        seconds = fixes.read_times(self._of_cells(self.time, "time"), self.time)[0].seconds
        ranks, tracks = np.unique(seconds, return_inverse=True)[1], np.zeros(1, np.intp)
        if self.track:
            names = self._of_cells(self.track, "track")
            tracks = Tracks.by_cell(names, np.zeros(len(names.rows), bool), self.track[0]).numbers
        for lot in range(_LOTS):
            is_in = tracks % _LOTS == lot
            some = np.concatenate([part.compress(is_in[part["track"]]) for part in parts])
            is_timed = np.isfinite(seconds[some["time"]])
            kept.append(some["line"][~is_timed])
            if len(some := some.compress(is_timed)):
                some = some.take(np.argsort(tracks[some["track"]] * len(ranks) + ranks[some["time"]]))
                ends.append(self._ends_among(some, tracks[some["track"]], seconds[some["time"]]))
        ends += [(lines, np.zeros(len(lines), np.intp), np.zeros(len(lines))) for lines in kept]
        lines, segments, ages = map(np.concatenate, zip(*ends, strict=True))
        numbers, first = np.unique(lines, return_index=True)
        return numbers, segments[first], ages[first]

    def _ends_among(self, some: np.ndarray, tracks: Ints, seconds: Floats) -> tuple[np.ndarray, Ints, Floats]:
        """Return the same for the fixes of some tracks, which come by track and time."""
        assert self.nearness is not None
        segments = self.nearness.segments(tracks, seconds, some["at"], some["keep"])
        is_first = np.append(True, (np.diff(tracks) != 0) | (np.diff(seconds) > self.top.source.reading.max_gap))
        ages = seconds - seconds[is_first][np.cumsum(is_first) - 1]
        return some["line"][segments >= 0], segments[segments >= 0], ages[segments >= 0]

    def _of_cells(self, indices: list[int], name: str) -> Table:
        """Return a table in which only some columns are filled, with the values seen under a name."""
        joined = self.seen.pop(name).to_pylist()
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
