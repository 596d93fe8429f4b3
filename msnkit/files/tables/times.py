"""Times, as people and loggers write them, as seconds since 1970. A time that states no offset is taken as UTC."""

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, unknown
from msnkit.files.tables.cells import decimal_mark, numbers
from msnkit.files.tables.columns import words

Duration: TypeAlias = str | float | datetime.timedelta

DAY = 86_400.0
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: Seconds in each unit. A lone m could be metres.
UNITS = {
    word: seconds
    for seconds, names in (
        (0.001, "ms millis milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (DAY, "d day days"),
    )
    for word in names.split()
}

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"(?i)\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\bat\b")
_CLOCK = re.compile(
    r"(?ix) T? (?<![\d:]) (?P<hour>\d\d?) (?P<mark>[:h]|\.(?=\d\d(\.\d\d(\.\d+)?)?(\s[ap]m)?$)) (?P<minute>\d\d)"
    r"( (?P=mark) (?P<second>\d\d([.,]\d+)?) )? (?!\d) (\s* (?P<half>[ap]) \.?\s?m\b\.?)?"
    r"\s* (?P<zone> Z | (UTC|GMT)? \s* (?P<hours>[+-]\d\d?) :? (?P<minutes>\d\d)? (\s*(UTC|GMT|[(\[].*))? "
    r"| [A-Z]{3,4} (?=(\s\d{4})?$) )?"
)
_OF_DAY = re.compile(r"\bof (the )?day\b|\bmidnight\b")
#: Hours ahead of UTC, for the zones whose names change with the season and mean one thing.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_EPOCH = datetime.datetime(1970, 1, 1)
#: The day from which spreadsheets count, and their numbers for the years 1970 to 2100.
_SPREADSHEET_1970, _SPREADSHEET_2100 = 25_569, 73_051
#: Unix time from 1980 to 2286. A smaller number is a count from some other start, or digits such as 250321140500.
_UNIX = (3.15e8, 1e10)
#: No clock is more than so many seconds from UTC.
_MOST_OFFSET = 14 * 3600
#: A year of two digits is in this century up to here, as in POSIX.
_LAST_SHORT_YEAR = 68


class _Stamp(NamedTuple):
    """A cell's date, as the midnight that starts it, and its time of day. Each is in seconds, or NaN if it has none."""

    date: float = math.nan
    clock: float = math.nan
    #: Seconds ahead of UTC; or the name of a zone, which says nothing certain; or None.
    zone: float | str | None = None


@attrs.frozen(eq=False)
class Times:
    """One way to read a column."""

    #: NaN for a cell that is no time.
    seconds: Floats
    #: How it was read, for a note. Blank if there is no other way.
    form: str = ""
    has_dates: bool = True
    has_clocks: bool = True
    #: False for plain numbers, which give only an order.
    has_unit: bool = True
    #: Whether some times state an offset from UTC and others do not.
    is_mixed: bool = False
    #: Whether they were read off a clock, and none says how far that is from UTC.
    is_local: bool = False


def order_named(name: str | None) -> str | None:
    """Return the setting `date_order` as a key of `ORDERS`."""
    if name is not None and str(name).lower() not in ORDERS:
        raise unknown("`date_order`", str(name), ORDERS)
    return name and name.lower()


def duration(name: str, given: Duration) -> float:
    """Return a setting in seconds.

    >>> duration("max_gap", "1.5h"), duration("max_gap", 30), duration("max_gap", "1h 30min")
    (5400.0, 30.0, 5400.0)
    """
    text = str(given.total_seconds() if isinstance(given, datetime.timedelta) else given).strip().lower()
    part = rf"(\d+(?:\.\d*)?|\.\d+) ?({'|'.join(UNITS)})(?![a-z]) ?"
    text += "s" * bool(re.fullmatch(r"[\d.]+", text))
    seconds = sum(float(number) * UNITS[unit] for number, unit in re.findall(part, text))
    if re.sub(part, "", text) or not 0 < seconds < math.inf:
        raise InputError(f"`{name}` is a time above 0, such as 30s, 5min or 1h, not {given!r}.")
    return seconds


def in_words(seconds: float) -> str:
    """Return a duration, roughly.

    >>> in_words(300), in_words(10), in_words(3600), in_words(5400)
    ('5 minutes', '10 s', '1 hour', '90 minutes')
    """
    for noun, size in (("day", DAY), ("hour", 3600), ("minute", 60)):
        if seconds == size or seconds >= 2 * size:
            return f"{round(seconds / size, 1):,g} {noun}{'s' * int(seconds != size)}"
    return f"{seconds:.3g} s"


def offsets(cells: Sequence[str], heading: str) -> Floats:
    """Return the seconds by which each cell is ahead of UTC, or NaN. A bare number is hours, or in the heading's unit.

    >>> offsets(["+01:00", "-0330", "5.5", "UTC+2", "CET", "120"], "offset").tolist()
    [3600.0, -12600.0, 19800.0, 7200.0, 3600.0, nan]
    """
    unit = UNITS[_unit_in(heading) or "h"]
    ahead = {}
    for cell in set(cells):
        text = cell.strip(" '").replace(",", ".").replace("\u2212", "-")
        is_number = re.fullmatch(r"[-+]?\d+(\.\d+)?", text) and not (unit == 3600 and re.fullmatch(r"[-+]\d{4}", text))
        zone = float(text) * unit if is_number else _stamp("00:00 " + re.sub(r"^(?=\d)", "+", text), "dmy").zone
        if isinstance(zone, float) and abs(zone) <= _MOST_OFFSET:
            ahead[cell] = zone
    return np.array([ahead.get(cell, math.nan) for cell in cells])


def ways_to_read(
    columns: Sequence[Sequence[str]], heading: str = "", order: str | None = None, last_heading: str = ""
) -> list[Times]:
    """Return the ways of reading that make sense of the most rows. The one that spans the least time is first.

    `columns` are one of times; or of dates and of times of day; or of the parts of either, from the year down.
    `heading` is that of the first, and `last_heading` that of the times of day.

    >>> [(way.form, way.seconds.tolist()) for way in ways_to_read([["01/02/1970 00:01"]])]
    [('day first', [2678460.0]), ('month first', [86460.0])]
    """
    if len(columns) > 2:
        rows = [[cell.strip() for cell in row] for row in zip(*columns, strict=True)]
        split = 1
        if all(len(row[0]) <= len("2025") for row in rows):
            split, order = 3, "ymd"
        columns = [[f"{'-'.join(row[:split])} {_joined_clock(row[split:])}" for row in rows]]
    if heading.strip() == "# Timestamp":  # The Danish Maritime Authority's AIS files.
        order = order or "dmy"
    ways = _ways(columns[0], heading, order)
    if len(columns) == 2:
        clock = _clocks(columns[1], last_heading)
        ways = [
            attrs.evolve(
                clock, seconds=way.seconds // DAY * DAY + clock.seconds, form=way.form, has_dates=way.has_dates
            )
            for way in ways
            if way.has_unit
        ] or [Times(np.full(len(clock.seconds), np.nan))]
    return ways


def _joined_clock(parts: Sequence[str]) -> str:
    clock = ":".join(part.zfill(2) for part in parts if not part.isalpha())
    return " ".join([clock if ":" in clock else f"{clock}:00", *filter(str.isalpha, parts)])


def _ways(cells: Sequence[str], heading: str, order: str | None) -> list[Times]:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}  # A log repeats each second many times.
    rows = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
    texts = [" ".join(cell.split()).removeprefix("'") for cell in places]
    if "date" in words(heading):  # NMEA's dates are six digits.
        texts = [re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", text) for text in texts]
    ways = [_of_stamps([_stamp(text, order or "dmy") for text in texts])]
    if doubtful := [found for text in texts if (found := re.match(r"\d\d?([./ -])\d\d?\1(\d+)", text))]:
        # Whoever writes dots puts the day first, and only a short year can be taken for a day.
        others = ["mdy", "ymd"] if len(doubtful[0][2]) <= 2 else ["mdy"]
        is_settled = order or all(found[1] == "." for found in doubtful)
        ways = [attrs.evolve(ways[0], form=ORDERS[order or "dmy"])]
        for other in [] if is_settled else others:
            ways.append(_of_stamps([_stamp(text, other) for text in texts], ORDERS[other]))
    if np.isnan(ways[0].seconds).any():
        ways.append(_of_numbers(texts, heading))
    read = [np.isfinite(way.seconds[rows]).sum() for way in ways]
    best = [way for way, count in zip(ways, read, strict=True) if count == max(read)]
    if max(read):
        best.sort(key=lambda way: np.nanmax(way.seconds) - np.nanmin(way.seconds))
    return [attrs.evolve(way, seconds=way.seconds[rows]) for way in best]


def _of_stamps(stamps: Sequence[_Stamp], form: str = "") -> Times:
    dates, clocks = np.array([stamp[:2] for stamp in stamps]).reshape(-1, 2).T
    has_dates, has_clocks = bool(np.isfinite(dates).any()), bool(np.isfinite(clocks).any())
    # A spreadsheet writes midnight as the date alone.
    seconds = dates + np.nan_to_num(clocks) if has_dates else clocks
    zones = [stamp.zone for stamp in stamps]
    name = next((zone for zone in zones if zone is not None), None)
    for row, zone in enumerate(zones):
        if isinstance(zone, float):
            seconds[row] -= zone
        elif zone is not None and zone != name:  # One name throughout shifts all times alike.
            seconds[row] = np.nan
    stated = {zone is None for zone, clock in zip(zones, clocks, strict=True) if clock >= 0}
    return Times(seconds, form, has_dates, has_clocks, is_mixed=len(stated) > 1, is_local=stated == {True})


def _stamp(text: str, order: str) -> _Stamp:
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", text):
        text = f"{text[:8]}T{text[8:]}"
    with contextlib.suppress(ValueError):
        if re.match(r"(19[1-9]|20\d)\d(-\d\d-|\d\d)\d\d[T _]\d\d(?![.-])", text):
            time = datetime.datetime.fromisoformat(text)
            days, clock = divmod(time.replace(tzinfo=None) - _EPOCH, datetime.timedelta(days=1))
            offset = time.utcoffset()
            return _Stamp(days * DAY, clock.total_seconds(), None if offset is None else offset.total_seconds())
    with contextlib.suppress(ValueError):
        found = _CLOCK.search(text)
        if found is None or (found["mark"] == "." and not text[: found.start()].endswith(" ")):
            return _Stamp(_date(text, order))
        rest = f"{text[: found.start()]} {text[found.end() :]}".strip(" ,_")
        return _Stamp(_date(rest, order) if rest else math.nan, _clock(found), _zone(found))
    return _Stamp()


@functools.lru_cache  # A log has few dates, each on many rows.
def _date(text: str, order: str) -> float:
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    fields = re.findall(r"\d+|[^\W\d]+", _WEEKDAY.sub("", text).lower())
    if len(fields) == 3 and not all(map(str.isdigit, fields)):
        order = "dmy" if fields[0].isdigit() else "mdy"
    if fields and fields[0].isdigit() and len(fields[0]) == 4:
        order = "ymd"
    written = dict(zip(order, fields, strict=True))
    named = [
        number for number, name in enumerate(_MONTHS, 1) if len(written["m"]) > 2 and name.startswith(written["m"])
    ]
    year = int(written["y"])
    if len(written["y"]) == 2:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    if year in (1899, 1900):  # The date that a spreadsheet gives to a time of day.
        return math.nan
    month, day = named[0] if named else int(written["m"]), int(written["d"])
    if not 1000 < year < 3000 or max(month, day) > 31:
        raise ValueError(text)
    return (datetime.datetime(year, month, day) - _EPOCH).total_seconds()


def _clock(found: re.Match[str]) -> float:
    hour, minute, second = int(found["hour"]), int(found["minute"]), float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61 or (hour == 24 and minute + second):
        raise ValueError(found[0])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    return hour * 3600 + minute * 60 + second


def _zone(found: re.Match[str]) -> float | str | None:
    if found["hours"]:
        return math.copysign(abs(int(found["hours"])) * 3600 + int(found["minutes"] or 0) * 60, float(found["hours"]))
    if found["zone"] and found["zone"].upper() in _ZONES:
        return 3600.0 * _ZONES[found["zone"].upper()]
    return found["zone"]


def _unit_in(heading: str) -> str | None:
    """Return the unit of time that a heading names. In "time of day", the day is none."""
    return next((word for word in _OF_DAY.sub("", " ".join(words(heading))).split() if word in UNITS), None)


def _of_numbers(texts: Sequence[str], heading: str) -> Times:
    values, said = numbers(texts, decimal_mark(texts) or "."), words(heading)
    known = values[np.isfinite(values)]
    if not len(known):
        return Times(values)
    for parts, unit in enumerate(("seconds", "milliseconds", "microseconds", "nanoseconds")):
        seconds = values / 1000**parts
        if _UNIX[0] < np.nanmedian(seconds) < _UNIX[1]:
            return Times(np.where((seconds > _UNIX[0]) & (seconds < _UNIX[1]), seconds, np.nan), f"as Unix {unit}")
    unit_named = _unit_in(heading)
    if _OF_DAY.search(" ".join(said)) and (unit_named or known.max() <= 1):
        return Times(values * UNITS[unit_named or "day"], has_dates=False, is_local=True)
    if unit_named:
        return Times(values * UNITS[unit_named], f"in {unit_named}")
    # The seconds of a day are numbers of the same size, but no logger gives them to four decimals.
    is_serial = "date" in said or "datetime" in said or (known != known.round(3)).any()
    if is_serial and known.min() >= _SPREADSHEET_1970 and known.max() < _SPREADSHEET_2100:
        seconds = (values - _SPREADSHEET_1970) * DAY
        has_clocks = bool((known % 1).any())
        return Times(seconds.round(), "as a spreadsheet's days", has_clocks=has_clocks, is_local=has_clocks)
    return Times(values, "as plain numbers", has_dates=False, has_unit=False)


def _clocks(cells: Sequence[str], heading: str) -> Times:
    """Return times of day, which beside a date may also be a fraction of a day, or digits such as 100500 or 1005."""
    [way, *_] = _ways(cells, "", "dmy")
    if way.has_unit and not way.form:
        return attrs.evolve(way, has_clocks=True)
    values = numbers(cells, decimal_mark(cells) or ".")
    most = np.nanmax(values, initial=0)
    if (unit := _unit_in(heading)) and most * UNITS[unit] <= DAY:
        return Times(values * UNITS[unit], is_local=True)
    if most < 1:
        return Times((values * DAY).round(), is_local=True)
    digits = values * 100 if most <= 2400 and max(map(len, cells)) <= 4 else values
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    is_clock = (digits >= 0) & (hours < 24) & (minutes < 60) & (seconds < 61) & (max(map(len, cells)) > 2)
    return Times(np.where(is_clock, hours * 3600 + minutes * 60 + seconds, np.nan), is_local=True)
