"""A measured curve of detection probability against range."""

import re

import attrs
import numpy as np

from msnkit import CurveTable, Floats, InputError, Quantity

_PERCENT = "percent percentage pct perc pc"
_RANGE = Quantity(
    "range",
    ("range rho distance r", "ranges distances dist rng"),
    example="curve:file=FILE,range_column=NAME,column=NAME",
)
_PROBABILITY = Quantity(
    "probability",
    (f"probability prob p pd pdet dp efficiency proportion fraction {_PERCENT}", "detection detected rate success de"),
    unlike="std sd stdev stddev dev se sem err error ci min max lower upper",  # They say how far the values scatter.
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
    p = np.where(in_percent, p / 100, p)
    valid = (ranges >= 0) & (p >= 0) & (p <= 1)
    if not valid.all():
        i = int(valid.argmin())
        cells = table.x.cells[i], table.y.cells[i]
        raise InputError(
            f"{path}, row {table.lines[i]}: range {cells[0]!r} and probability {cells[1]!r} must be numbers, "
            "the range 0 or more and the probability from 0 to 1."
            + (" For percentages, add percent=true to the spec." if p[i] > 1 and not in_percent[i] else "")
        )
    order = np.lexsort((-p, ranges))
    ranges, p, lines = ranges[order], p[order], np.array(table.lines)[order]
    if fit:
        ranges, p = _never_rising(ranges, p)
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


def _never_rising(ranges: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Return the nearest such curve by least squares, with one point for each range."""
    from scipy.optimize import isotonic_regression

    distinct, group, counts = np.unique(ranges, return_inverse=True, return_counts=True)
    means = np.bincount(group, weights=p) / counts
    return distinct, isotonic_regression(means, weights=counts, increasing=False).x
