"""The times of a track's fixes: which columns hold them, and the order, repeats and jumps that they show."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.coordinates.projection import earth
from msnkit.files.features import Features
from msnkit.files.tables import columns, times
from msnkit.files.tables.rows import SAMPLE_ROWS, Table
from msnkit.files.tables.times import DAY, ORDERS, Times

#: Headings with no spaces: those that are plainly a fix's time, and those that mention one.
_PLAIN = r"(base|gps|fix|utc)?(date|time|datetime|timestamp|ts|t|epoch|utc|when)(utc|gmt)?"
_LOOSE = re.compile(
    r"\b((date|unix|msg)?time|t(ime)?stamp|date|epoch|utc|gmt"
    r"|zeit(stempel)?|uhrzeit|datum|tid(spunkt)?|dato|fecha|hora|heure)\b"
)
_STAMP = re.compile(r"^\s*\d+[-/.]\w+[-/.]\d+[T ]\d\d?:\d\d")
_OTHER_TIMES = {"start", "end", "begin", "first", "last", "departure", "arrival", "eta", "zone", "step", "since"}
#: The headings of a date's parts, and of a time of day's.
_DATE_PARTS, _CLOCK_PARTS = ("year|yr|yyyy", "month|mon?", "day|dd"), ("hours?|hr|hh", "min(ute)?s?", "sec(ond)?s?")
#: Headings with no spaces: those of a column of offsets from UTC, and those that are one only if its cells look so.
_OFFSET = r"(local)?(((utc|gmt|tz|(time)?zone)(offset|diff)|offset(from|to)?(utc|gmt))([hms]\w*)?|tz|timezone)"
_MAYBE_OFFSET, _OFFSET_CELL = r"(time)?offset|zone", re.compile(r"[-+]\d\d:?\d\d$|(UTC|GMT)[-+]")
#: Midnight, in the digits of hours, minutes and seconds.
_MIDNIGHT_DIGITS = 240_000
#: In metres a second, which is 97 knots: faster than anything that a sonar watches.
_FASTEST = 50.0
#: Where lengths have no unit, a jump is so many times the file's usual speed, and so many times a direct way.
_UNUSUAL, _DETOUR = 20, 3


def time_columns(table: Table) -> list[int]:
    """Return the columns that together give each row's time: none, one or more, and then any of offsets from UTC."""
    top = table.only(np.arange(len(table.rows)) < SAMPLE_ROWS)
    chosen = table.source.file.columns.get("time")
    if chosen is None:
        found = _likely_columns(table, top)
    elif chosen.lower() == "none":
        found = []
    else:
        names = [chosen] if chosen in map(str.strip, table.header or []) else chosen.split("+")
        found = [columns.index_of(table, name) for name in names]
    for index in _unused_offsets(top, found):
        if np.isfinite(times.offsets(top.column(index), top.heading(index))).any():
            return [*found, index]
    return found


def _offset_columns(table: Table) -> list[int]:
    maybe = columns.headed(table, _MAYBE_OFFSET)
    return columns.headed(table, _OFFSET) + [i for i in maybe if any(map(_OFFSET_CELL.match, table.column(i)))]


def _unused_offsets(table: Table, indices: list[int]) -> list[int]:
    """Return the columns of offsets from UTC, if the times in some other columns are local."""
    said = {word for index in indices for word in columns.words(table.heading(index))}
    found = _offset_columns(table) + columns.headed(table, "offset") * ("local" in said)
    if not indices or not found or indices[-1] in found or said & {"utc", "gmt", "zulu"}:
        return []
    return found if read_times(table, indices)[0].is_local else []


def _likely_columns(table: Table, top: Table) -> list[int]:
    """Return the columns that give the time, going by the headings and by `top`, which has the first rows."""
    plain = columns.headed(top, _PLAIN)
    read = {index: read_times(top, [index])[0] for index in _candidates(top, plain)}
    legible = {index: way for index, way in read.items() if np.isfinite(way.seconds).any()}
    dates = [index for index, way in legible.items() if way.has_dates]
    clocks = [index for index, way in legible.items() if not way.has_dates]
    whole = [index for index in dates if legible[index].has_clocks and (legible[index].seconds % DAY > 0).any()]
    has_plain_pair = len({*dates[:1], *clocks[:1]} & set(plain)) == 2
    if whole and (whole[0] in plain or not has_plain_pair):
        return whole[:1]
    date = dates[:1] or columns.headed(top, *_DATE_PARTS)
    clock = (clocks[:1] or columns.headed(top, *_CLOCK_PARTS)) + columns.headed(top, "ampm")
    is_complete = (dates or len(date) == 3) and (clocks or columns.headed(top, _CLOCK_PARTS[0]))
    if is_complete and np.isfinite(read_times(top, date + clock)[0].seconds).any():
        return date + clock
    # Plain numbers under a heading such as "travel time" say nothing of when.
    of_day = columns.headed(top, r"timeofday\w*")
    usable = dates + [index for index in clocks if index in plain or (index in of_day and legible[index].has_unit)]
    return (usable or [index for index in plain if not table.missing(index).all()])[:1]


def _candidates(top: Table, plain: list[int]) -> list[int]:
    """Return the columns that may hold a fix's time, best first. `plain` are those that are plainly headed so."""
    spelled = [columns.main_words(name) for name in top.header or []]
    loose = [index for index, words in enumerate(spelled) if _LOOSE.search(" ".join(words))]
    # Failing those, a column serves if most of its times differ, which those of a departure would not.
    shown = [i for i in range(len(spelled)) if 2 * len(set(filter(_STAMP.search, top.column(i)))) > len(top.rows)]
    found = [i for i in dict.fromkeys([*plain, *top.dated, *loose] or shown) if _OTHER_TIMES.isdisjoint(spelled[i])]
    found = [index for index in found if index not in _offset_columns(top)]
    return sorted(found, key=lambda index: "local" in top.name(index).lower())  # Local clocks jump.


def read_times(table: Table, indices: Sequence[int]) -> list[Times]:
    """Return each way to read the times in some columns."""
    *before, last = indices
    if before and last in columns.headed(table, _OFFSET, _MAYBE_OFFSET):
        ahead = times.offsets(table.column(last), table.heading(last))
        if np.isfinite(ahead).any():
            return [attrs.evolve(way, seconds=way.seconds - ahead) for way in read_times(table, before)]
    cells = [table.column(index) for index in indices]
    return times.ways_to_read(cells, table.heading(indices[0]), table.source.reading.date_order, table.heading(last))


@attrs.frozen(eq=False)
class Log:
    """A table of fixes that have times."""

    table: Table
    indices: list[int]
    ways: list[Times]

    @classmethod
    def of(cls, table: Table) -> "Log | None":
        """Return None if no column holds times."""
        indices = time_columns(table)
        log = cls(table, indices, read_times(table, indices)) if indices else None
        if log is None or np.isfinite(log.ways[0].seconds).any() or "time" in table.source.file.columns:
            return log
        table.source.warn(
            f"{log.name} holds no times that can be read, such as 2025-03-01 10:05:00, so the rows count in the "
            f"order of the file. Its first is {log.shown(0)}."
        )
        return None

    @property
    def name(self) -> str:
        return "+".join(map(self.table.name, self.indices))

    def shown(self, row: int) -> str:
        cells = self.table.rows[row]
        return repr(" ".join(cells[index].strip() for index in self.indices if index < len(cells)))

    def timed(self, usable: Bools) -> Bools:
        """Return which of the usable rows have a time. Refuse one that has none, unless such rows are skipped."""
        usable = self.table.skipping(usable, np.isnan(self.ways[0].seconds), "no usable time")
        if (lacking := usable & np.isnan(self.ways[0].seconds)).any():
            row = int(lacking.argmax())
            raise InputError(
                f"{self.table.place(row)}: {self.shown(row)} in {self.name} is no time, or is not written as the "
                f"others are ({counted(int(lacking.sum()), 'such row')}). Write it as 2025-03-01T10:05:00Z, leave such "
                "rows out with `skip_invalid=True`, or go by the order of the rows with "
                f"{self.table.source.reading.argument('columns', 'time=none')}."
            )
        return usable

    def in_order(self, fixes: Features, rows: Ints) -> Features:
        """Return the fixes by track and then by time, with each repeat once. `rows` are their places in the table."""
        assert fixes.tracks is not None
        source, tracks = self.table.source, fixes.tracks
        way = self._settled(tracks, rows)
        seconds = self._past_midnight(way, tracks, way.seconds[rows])
        keys = np.column_stack([tracks, seconds, fixes.coordinates + 0.0])  # Adding 0 makes -0 the same as 0.
        firsts = np.sort(np.unique(keys, axis=0, return_index=True)[1])
        # If one date with no time of day has several places, the dates give only the order, and show no repeats.
        is_coarse = not way.has_clocks and len(np.unique(keys[:, :2], axis=0)) < len(firsts)
        if is_coarse:
            firsts = np.arange(len(fixes))
        order = firsts[_order(tracks[firsts], seconds[firsts])]
        if len(firsts) < len(fixes):
            source.note(f"left out {counted(len(fixes) - len(firsts), 'repeat')} of a fix, at the same time and place.")
        if (_steps(tracks[order], order) < 0).any():
            source.note("its fixes were not in order of time, so they were sorted.")
        if way.form:
            source.note(f"{self.name} was read {way.form}.")
        if way.is_mixed:
            source.warn(f"only some times in {self.name} state an offset, so the others were taken as UTC.")
        for index in _unused_offsets(self.table, self.indices):
            if not self.table.missing(index).all():
                source.warn(
                    f"{self.table.name(index)} was not used, so {self.name} is wrong wherever the clocks change. Write "
                    "its offsets like +01:00, or put the unit of its numbers in its heading, as in utc_offset (min)."
                )
        ordered = attrs.evolve(fixes, times=seconds).at(order)
        if is_coarse or not way.has_unit:
            return attrs.evolve(ordered, times=None)
        self._warn_of_jumps(ordered, rows[order])
        return ordered

    def _past_midnight(self, way: Times, tracks: Ints, seconds: Floats) -> Floats:
        """Return the times, counted on past midnight if they are times of day, or numbers whose order shows so."""
        is_of_day = not way.has_dates and not way.form
        day = DAY if way.has_unit or seconds.max() <= DAY else _MIDNIGHT_DIGITS
        by_track, counted_on = np.argsort(tracks, kind="stable"), seconds.copy()
        counted_on[by_track] = np.unwrap(seconds[by_track], period=day)
        if not is_of_day:
            steps, shorter = _steps(tracks, seconds), _steps(tracks, counted_on)
            if seconds.min() < 0 or seconds.max() > day or (steps >= 0).all() or (np.abs(steps) <= day / 2).all():
                return seconds
            # The legs of a large file were chosen by the numbers as they stand.
            if shorter.min() < 0 < shorter.max() or self.table.ages is not None:
                self.table.source.warn(
                    f"{self.name} was taken to count from one start, but it may start again at midnight. If it does, "
                    "write it like 23:59:50, or head it time of day (s)."
                )
                return seconds
        self.table.source.note(
            f"{self.name} has no dates, so each fix is taken to be within 12 hours of the row before."
        )
        return counted_on

    def _settled(self, tracks: Ints, rows: Ints) -> Times:
        """Return the first way to read the dates. Refuse them if another way would give other pings."""

        def outcome(seconds: Floats) -> np.ndarray:
            order = _order(tracks, seconds[rows])
            steps = _steps(tracks[order], seconds[rows][order])
            return np.append(order, steps) if self.table.source.reading.max_gap else order

        way, *others = self.ways
        for other in others:
            if not np.array_equal(outcome(way.seconds), outcome(other.seconds), equal_nan=True):
                row = int(np.argmax(np.abs(way.seconds - other.seconds) > 0))
                choices = [f'`date_order="{key}"`' for key in ORDERS if ORDERS[key] in (way.form, other.form)]
                raise InputError(
                    f"{self.table.place(row)}: {self.shown(row)} could be {way.form} or {other.form}. The results "
                    f"differ, and no date in the file shows which is meant. Say which with {' or '.join(choices)}."
                )
        return way

    def _warn_of_jumps(self, fixes: Features, rows: Ints) -> None:
        assert fixes.times is not None
        assert fixes.tracks is not None
        points, unit = fixes.coordinates, fixes.unit
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        if fixes.geographic:
            lengths, unit = earth().inv(*points[:-1].T, *points[1:].T)[2], "m"
        lengths *= np.diff(fixes.tracks) == 0
        # Times to the minute may be a minute farther apart than they seem.
        rounding = next((step for step in (DAY, 3600, 60) if not (fixes.times % step).any()), 1)
        speeds = lengths / (np.abs(np.diff(fixes.times)) + rounding)
        jumps = speeds * units.METRES[unit or "m"] > _FASTEST
        if unit is None and lengths.any():
            direct = np.append(np.linalg.norm(points[2:] - points[:-2], axis=1), np.inf)
            jumps = (speeds > _UNUSUAL * np.median(speeds[lengths > 0])) & (jumps | (lengths > _DETOUR * direct))
        if jumps.any():
            step = int(jumps.argmax())
            length = f"{lengths[step]:,.0f}" if lengths[step] >= 100 else f"{lengths[step]:.3g}"
            self.table.source.warn(
                f"{counted(int(jumps.sum()), 'step')} between fixes would take an impossible speed. In "
                f"{self.table.noun} {self.table.lines[rows[step + 1]]}, the fix of track {fixes.name(step)} at "
                f"{self.shown(rows[step + 1])} is {length}{f' {unit}' if unit else ''} from the last, "
                f"{times.in_words(fixes.times[step + 1] - fixes.times[step])} later. Such fixes count as they stand: "
                "remove any that are wrong, and check that no two vessels share a track."
            )


def _steps(tracks: Ints, values: Floats | Ints) -> np.ndarray:
    """Return the change in a value from each row to the next row of its track."""
    by_track = np.argsort(tracks, kind="stable")
    return np.asarray(np.diff(values[by_track])[np.diff(tracks[by_track]) == 0])


def _order(tracks: Ints, seconds: Floats) -> Ints:
    """Return the rows by track and time. Fixes of one time keep the file's order, reversed if its newest is first."""
    steps = _steps(tracks, seconds)
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    return np.lexsort((direction * np.arange(len(tracks)), seconds, tracks))
