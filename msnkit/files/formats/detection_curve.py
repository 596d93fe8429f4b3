"""A measured curve of detection probability against range."""

import re

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import File
from msnkit.files.formats.profiles import Names, Profile, read_profile
from msnkit.files.tables import quantities
from msnkit.files.tables.columns import index_of, words

_PERCENT = {"percent", "percentage", "pct", "perc", "pc"}
_NAMES = Names(
    key="range",
    key_words=({"range", "rho", "distance", "r"}, {"ranges", "distances", "dist", "rng"}),
    value="probability",
    value_words=(
        {"probability", "prob", "p", "pd", "pdet", "dp", "efficiency", "proportion", "fraction", *_PERCENT},
        {"detection", "detected", "rate", "success", "de"},
    ),
    otherwise=", or name them, as in curve:file=FILE,range_column=NAME,column=NAME",
)
#: Words for a column that says how far the probabilities scatter.
_SCATTER = {"std", "sd", "stdev", "stddev", "dev", "se", "sem", "err", "error", "ci", "min", "max", "lower", "upper"}


def read_curve(
    file: File,
    *,
    range_column: str | None = None,
    column: str | None = None,
    percent: bool | None = None,
    fit: bool = False,
) -> tuple[Floats, Floats, bool]:
    """Ascending ranges, their probabilities, which never rise, and whether the file names a unit."""
    profile = read_profile(file, _NAMES, range_column)
    table, indices = profile.table, (profile.key, _probability_column(profile, column))
    path = table.path
    if len(table.rows) < 2:
        raise InputError(f"{path} must have one column named range and one named probability, and two rows or more.")
    heading = f"{table.name(indices[1])} {profile.units[indices[1]]}"
    headed_percent = percent is None and ("%" in heading or bool(_PERCENT & set(words(heading))))
    as_written = [table.column(index) for index in indices]
    in_percent = np.array([percent or headed_percent or "%" in cell for cell in as_written[1]])
    table.rows = [[cell.replace("%", "") for cell in row] for row in table.rows]
    lengths, chances = quantities.quantities(table, *indices)
    in_cells = quantities.cell_units(table, lengths)
    unit = units.unit_in(words(profile.key_heading)) or next(filter(None, in_cells), None)
    ranges = lengths.values if unit is None else quantities.converted(lengths.values, in_cells, unit)
    p = np.where([bool(suffix) for suffix in chances.suffixes], np.nan, chances.values)
    if headed_percent and 0 < np.nanmax(p, initial=0) <= 1 and not any("%" in cell for cell in as_written[1]):
        raise InputError(
            f"{path}: {table.name(indices[1])} is in percent, but no value is above 1. "
            "Add percent=false to the spec if they are fractions, or percent=true if not."
        )
    p = np.where(in_percent, p / 100, p)
    valid = (ranges >= 0) & (p >= 0) & (p <= 1)
    if not valid.all():
        i = int(valid.argmin())
        cells = [written[i] for written in as_written]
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
    # Only a ratio of ranges is needed, so any unit will do, known or not.
    bracketed = re.search(r"[(\[](?!.*(rho|\u03c1|day))\w", profile.key_heading)
    return ranges, p, bool(bracketed or unit or "miles" in words(profile.key_heading))


def _probability_column(profile: Profile, column: str | None) -> int:
    table = profile.table
    if column is not None:
        index = index_of(table, column)
        if index == profile.key:
            raise InputError(f"{table.path}: the column {column!r} holds the ranges. Choose one of probabilities.")
        return index
    likely = [i for i in profile.candidates if not _SCATTER & set(words(table.name(i)))] or profile.candidates
    if len(likely) > 1:
        raise InputError(
            f"{table.path} has several columns that could be the probability: {profile.listed(likely)}. "
            "Choose one by name or by number from 1, as in curve:file=FILE,column=NAME."
        )
    return likely[0]


def _never_rising(ranges: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The nearest such curve by least squares, with one point for each range."""
    from scipy.optimize import isotonic_regression

    distinct, group, counts = np.unique(ranges, return_inverse=True, return_counts=True)
    means = np.bincount(group, weights=p) / counts
    return distinct, isotonic_regression(means, weights=counts, increasing=False).x
