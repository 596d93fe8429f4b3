"""A measured curve of detection probability against range."""

import re

import attrs
import numpy as np

from msnkit import CurveTable, Floats, InputError, Quantity

_PERCENT = "percent percentage pct perc pc"
_DETECTED = "detected detections detects hits heard received receptions observed successes decoded rx k"
_SENT = "sent transmitted transmissions emitted expected possible trials attempts tx"
_MISSED = "missed misses lost failures undetected"
#: Words that any heading of a count may have. Alone, they mean the number sent.
_COUNT = "n no nr num number of count total ping pings signals"
_RANGE = Quantity(
    "range",
    ("range rho distance r", "ranges distances dist rng"),
    example="curve:file=FILE,range_column=NAME,column=NAME",
)
_PROBABILITY = Quantity(
    "probability",
    (
        f"probability prob p pd pdet dp efficiency proportion fraction {_PERCENT}",
        "detection detected rate success de",
        _DETECTED,
    ),
    unlike=f"std sd stdev stddev dev se sem err error ci min max lower upper not {_SENT} {_MISSED}",
    example="curve:file=FILE,column=NAME",
)


def read_curve(
    file: str, *, range_column: str | None, column: str | None, percent: bool | None, fit: bool
) -> tuple[Floats, Floats, bool]:
    """Return ascending ranges; their probabilities, which never rise; and whether the table names a unit of length."""
    table = CurveTable(file, attrs.evolve(_RANGE, column=range_column), attrs.evolve(_PROBABILITY, column=column))
    path = table.path
    if len(table.lines) < 2:
        raise InputError(f"{path} must have one column named range and one named probability, and two rows or more.")
    ranges, metres = table.x.lengths(any_unit=True)
    p = table.y.plain("%")
    marked = np.array([suffix == "%" for suffix in table.y.suffixes])
    headed_percent = percent is None and ("%" in table.y.heading or not table.y.words.isdisjoint(_PERCENT.split()))
    if headed_percent and 0 < np.nanmax(p, initial=0) <= 1 and not marked.any():
        raise InputError(
            f"{path}: {table.y.name} is in percent, but no value is above 1. "
            "Add percent=false to the spec if they are fractions, or percent=true if not."
        )
    in_percent = marked | bool(percent or headed_percent)
    sent = None if in_percent.any() else _number_sent(table)
    p = np.where(in_percent, p / 100, p) if sent is None else p / sent
    valid = (ranges >= 0) & (p >= 0) & (p <= 1)
    if not valid.all():
        i = int(valid.argmin())
        cells = table.x.cells[i], table.y.cells[i]
        advice = " For percentages, add percent=true to the spec. For counts, head two columns detected and sent."
        raise InputError(
            f"{path}, row {table.lines[i]}: range {cells[0]!r} and probability {cells[1]!r} must be numbers, "
            "the range 0 or more and the probability from 0 to 1." + (advice if p[i] > 1 and not in_percent[i] else "")
        )
    order = np.lexsort((-p, ranges))
    ranges, p, lines = ranges[order], p[order], np.array(table.lines)[order]
    if fit or sent is not None:
        successes, trials = (p, np.ones(len(p))) if sent is None else (table.y.numbers[order], sent[order])
        ranges, first = np.unique(ranges, return_index=True)
        weights = np.add.reduceat(trials, first)
        p, lines = np.add.reduceat(successes, first) / weights, lines[first]
    if fit:
        from scipy.optimize import isotonic_regression

        p = isotonic_regression(p, weights=weights, increasing=False).x
    rises = np.diff(p) > 0
    if rises.any():
        i = int(rises.argmax())
        raise InputError(
            f"{path}, row {lines[i + 1]}: the probability rises from {p[i]:g} to {p[i + 1]:g} "
            f"at range {ranges[i + 1]:g}. Bounds need a curve that never rises. To fit the nearest one, add fit=true "
            "to the spec, as in curve:file=FILE,fit=true."
        )
    bracketed = re.search(r"[(\[](?!.*(rho|\u03c1|day))\w", table.x.heading)
    return ranges, p, bool(bracketed or metres or "miles" in table.x.words)


def _number_sent(table: CurveTable) -> Floats | None:
    """Return how many pings each row had, if its column y counts detections and another column tells."""
    detected = table.y.plain()
    if not _counts(table.y.words, f"{_DETECTED} detection success") or (detected % 1 > 0).any():
        return None
    sent = table.beside("number sent", lambda said: _counts(said, _SENT))
    missed = None if sent else table.beside("number missed", lambda said: _counts(said, f"{_MISSED} not"))
    other = sent or missed or table.beside("number sent", lambda said: bool(said) and said <= set(_COUNT.split()))
    if other is None:
        return None
    for column in (table.y, other):
        column.check(~(column.plain() >= 0), "is no count. Correct it, or remove the row.")
    total = other.plain() + detected if missed else other.plain()
    other.check(total == 0, "leaves no pings to go by. Remove the row.")
    other.check(total < detected, f"is less than the count in {table.y.name}. Correct one of them.")
    return total


def _counts(said: set[str], kind: str) -> bool:
    """Return whether a heading's words name a count of this kind and nothing else, as "tx depth" does not."""
    return not said.isdisjoint(kind.split()) and said <= set(f"{kind} {_COUNT} {_DETECTED}".split())
