"""Which rows of a table meet the conditions of `where`."""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Sequence

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.conditions import SIGNS, Condition, parsed
from msnkit.files.tables import columns, times
from msnkit.files.tables.cells import Ambiguous, as_text, decimal_mark, is_missing, numbers
from msnkit.files.tables.rows import LISTED, Table
from msnkit.files.tables.times import DAY, Times

#: What a condition says of a row. Of several conditions the highest counts, so a row that one drops is no fault.
HOLDS, DOUBTFUL, FAULTY, BLANK, FAILS, NO_VESSEL = range(6)
#: The column of the Danish AIS files that tells vessels from what else transmits, and its values for the latter.
_MOBILE, _NO_VESSELS = "typeofmobile", ("base station", "aton")
#: What AIS sends for "not available", which is neither more nor less than any value.
_AIS_MARKERS = {"sog": 102.3, "cog": 360, "heading": 511}
#: A cell that is a number or a time, which has no place in the order of the alphabet.
_FIGURES = re.compile(r"[-+]?\d[-+\d\s.,:/tz]*")
#: From here on, neighbouring whole numbers may share a float.
_INEXACT = 2.0**53


def _folded(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", as_text(cell)).casefold().split())


@attrs.frozen(eq=False)
class Rule:
    """A condition on a column of one table."""

    condition: Condition
    index: int

    def verdicts(self, table: Table, cells: Sequence[str]) -> Ints:
        """Return what the condition says of some cells of its column, whose rows' numbers are `table.lines`."""
        _, sign, value, _ = self.condition
        blank = np.array([is_missing(cell) and (_folded(cell) != _folded(value) or not value) for cell in cells], bool)
        if sign not in ("=", "!=") and columns.headed(table, "mmsi"):
            blank |= numbers(list(cells), ".") == _AIS_MARKERS.get(_folded(table.name(self.index)), np.nan)
        ways = self._differences(table, cells)
        holds = np.array([SIGNS[sign](way, 0) for way in ways])
        found = np.select(
            [np.isnan(ways[0]), (holds != holds[0]).any(axis=0), holds[0]], [FAULTY, DOUBTFUL, HOLDS], FAILS
        )
        if value:
            return np.where(blank, HOLDS if sign == "!=" else BLANK, found)
        return np.where(blank == (sign == "="), HOLDS, FAILS)

    @functools.cached_property
    def number(self) -> float:
        """The value as a number, or NaN. In quotes, it is matched as text."""
        _, sign, value, is_quoted = self.condition
        if is_quoted and sign in ("=", "!="):
            return np.nan
        try:
            return float(numbers([value], decimal_mark([value]))[0])
        except Ambiguous:
            raise InputError(
                f"In {self.condition}, the comma could mark decimals or thousands. Leave it out."
            ) from None

    def moments(self, table: Table) -> list[Times]:
        """Return each way to read the value as a time."""
        ways = times.ways_to_read([[self.condition.value]], order=table.source.reading.date_order)
        is_time = np.isfinite(ways[0].seconds[0]) and not re.fullmatch(r"[-+]?\d*[.,]?\d*", self.condition.value)
        return ways if is_time and np.isnan(self.number) else []

    def _differences(self, table: Table, cells: Sequence[str]) -> list[Floats]:
        """Return numbers with the sign of each cell less the value, for each way to read both. NaN for another kind."""
        value = _folded(self.condition.value)
        if moments := self.moments(table):
            ways = times.ways_to_read([cells], table.heading(self.index), table.source.reading.date_order)
            pairs = [(way, moment) for way in ways for moment in moments]
            return [_later(*pair) for pair in [pair for pair in pairs if pair[0].form == pair[1].form] or pairs]
        if np.isnan(self.number):
            texts = list(map(_folded, cells))
            found = np.array([(text > value) - (text < value) for text in texts], float)
            if self.condition.sign not in ("=", "!="):
                found[[bool(_FIGURES.fullmatch(text)) for text in texts]] = np.nan
            return [found]
        found = table.numbers_in([list(map(as_text, cells))])[0] - self.number
        for row in np.flatnonzero((found == 0) & (abs(self.number) >= _INEXACT)).tolist():
            with contextlib.suppress(ValueError):
                found[row] = int(as_text(cells[row])) - int(value)
        return [found]


def _later(way: Times, moment: Times) -> Floats:
    """Return by how much each time is after a moment. A date alone is a whole day, and a time of day is on any day."""
    if not way.has_unit or (moment.has_dates and not way.has_dates):
        return np.full(len(way.seconds), np.nan)
    if not moment.has_dates:
        return np.asarray(way.seconds % DAY - moment.seconds % DAY)
    return np.asarray((way.seconds if moment.has_clocks else way.seconds // DAY * DAY) - moment.seconds)


def rules_of(table: Table) -> list[Rule]:
    conditions = map(parsed, table.source.file.where)
    return [Rule(condition, columns.index_of(table, condition.column)) for condition in conditions]


def mobile_column(table: Table) -> int | None:
    """Return the column that tells which rows of tracks are no vessels, unless a condition speaks of it."""
    found = set(columns.headed(table, _MOBILE)) - {rule.index for rule in rules_of(table)}
    return min(found) if found and table.source.reading.role == "tracks" else None


def are_no_vessels(cells: Sequence[str]) -> Bools:
    return np.array([cell.strip().lower() in _NO_VESSELS for cell in cells], bool)


def keep_wanted_rows(table: Table) -> None:
    """Keep the rows that are wanted, and say how many they are."""
    source, rules, mobile = table.source, rules_of(table), mobile_column(table)
    if not table.rows:
        return
    each = np.full((len(rules) + 1, len(table.rows)), HOLDS)
    for verdicts, rule in zip(each, rules, strict=False):
        cells = table.column(rule.index)
        # Each distinct cell is judged once, under the number of its first row.
        line_of = dict(zip(cells[::-1], table.lines[::-1], strict=True))
        found = rule.verdicts(attrs.evolve(table, lines=list(line_of.values())), list(line_of))
        verdicts[:] = list(map(dict(zip(line_of, found.tolist(), strict=True)).get, cells))
    if mobile is not None:
        each[-1] = NO_VESSEL * are_no_vessels(table.column(mobile))
    overall = each.max(axis=0)
    for verdicts, rule in zip(each, rules, strict=False):
        _check(table, rule, np.where(overall > FAULTY, HOLDS, verdicts))
    counts = np.bincount(overall, minlength=NO_VESSEL + 1) if table.verdicts is None else table.verdicts
    if counts[NO_VESSEL]:
        source.note(f"left out {counted(int(counts[NO_VESSEL]), 'row')} of base stations and aids to navigation.")
    if rules:
        argument, kept = source.reading.argument("where"), counts[:BLANK].sum()
        if not (overall == HOLDS).any():
            rule = rules[int(each[:-1].min(axis=1).argmax())]
            values = [*dict.fromkeys(map(str.strip, table.column(rule.index)))]
            raise InputError(
                f"{argument} keeps no {table.noun} of {table.path}: none has "
                f"{' and '.join(str(one.condition) for one in rules)}. Its {table.name(rule.index)} holds "
                f"{', '.join(map(repr, values[:LISTED]))}{' and more' * (len(values) > LISTED)}."
            )
        blanks = f", and left out {counts[BLANK]:,} only for a blank cell" * bool(counts[BLANK])
        total = counted(int(counts[:NO_VESSEL].sum()), table.noun)
        source.note(f"{argument} kept {'at most ' * bool(counts[DOUBTFUL])}{kept:,} of {total}{blanks}.")
    table.keep(overall == HOLDS)


def _check(table: Table, rule: Rule, verdicts: Ints) -> None:
    """Refuse a cell of another kind than the value, and one whose date could be read to meet the condition or not."""
    condition = rule.condition
    if rule.moments(table):
        problem = f"is no time that can be compared as in {condition}. Correct it."
    elif np.isnan(rule.number):
        problem = f"is a number or a time, but the value in {condition} is not. Write it as 12.5 or 2025-03-01 10:05."
    else:
        problem = f"is no number, as {condition} needs. Correct it; or to match text, put the value in quotes."
    table.check(verdicts == FAULTY, rule.index, "cell", problem)
    doubt = (
        f"meets {condition} or not, as the day or the month comes first. "
        'Say which with `date_order="dmy"` or `date_order="mdy"`.'
    )
    table.check(verdicts == DOUBTFUL, rule.index, "date", doubt)
