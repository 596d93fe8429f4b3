"""Transmission loss against range, as a propagation code gives it."""

import re

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, frozen
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import File
from msnkit.files.formats.profiles import Names, Profile, ascending, read_profile
from msnkit.files.tables import quantities
from msnkit.files.tables.columns import index_of

#: In dB, for an infinite loss: past any figure of merit, yet finite, so that it can be interpolated.
SHADOW_LOSS = 999.0
_INFINITE = re.compile(r"(?i)\+?(inf|infinity|\u221e|1\.#inf0*)(\s*db)?")
_NAMES = Names(
    key="range",
    key_words=({"range", "ranges", "distance", "distances", "dist", "rng"}, {"r"}),
    value="loss",
    value_words=({"tl", "loss", "losses", "pl", "tloss"}, {"db", "attenuation"}),
)


@attrs.frozen(eq=False)
class LossTable:
    #: (n,), ascending and distinct, in the file's unit.
    ranges: Floats = attrs.field(converter=frozen)
    #: (n,), one way, in dB.
    loss: Floats = attrs.field(converter=frozen)
    #: The length of the ranges' unit; None if the file states none.
    metres: float | None


def read_loss(file: File, column: str | None) -> LossTable:
    """`column` holds the loss: a name in any case, or a number from 1. With one candidate it may be None."""
    profile = read_profile(file, _NAMES)
    table, index = profile.table, _loss_column(profile, column)
    _drop_blank_end(profile, index)
    written_ranges, written_loss = quantities.quantities(table, profile.key, index)
    profile.check(np.isnan(written_ranges.values), profile.key, "range", "is no number. Correct it, or remove the row.")
    profile.check(written_ranges.values < 0, profile.key, "range", "is negative. Give distances from the source.")
    ranges, metres = _in_one_unit(profile, written_ranges)

    shadow = np.array([bool(_INFINITE.fullmatch(cell.strip())) for cell in table.column(index)], dtype=bool)
    loss = np.where(shadow, SHADOW_LOSS, quantities.decibels(written_loss))
    profile.check(
        np.isnan(loss), index, "loss", "is no number of dB. Give one, write inf for a shadow, or remove the row."
    )
    rows = ascending(table, ranges, loss, (profile.key, index), _NAMES)
    if not shadow.all() and (loss[~shadow] <= 0).all():
        profile.check(
            ~shadow,
            index,
            "loss",
            "is not above 0, nor is any other, so they look like levels. A loss is positive: change their signs.",
        )
    return LossTable(ranges[rows], loss[rows], metres)


def _loss_column(profile: Profile, column: str | None) -> int:
    table = profile.table
    if column is None:
        if len(profile.candidates) > 1:
            raise InputError(
                f"{table.path} has several columns that could be the loss: {profile.listed(profile.candidates)}. "
                "Choose one by name or by number from 1, as in sonar:loss=FILE,column=NAME."
            )
        return profile.candidates[0]
    index = index_of(table, column)
    if index == profile.key:
        raise InputError(
            f"{table.path}: the column {column!r} holds the ranges. "
            f"Choose one of losses: {profile.listed(profile.candidates)}."
        )
    return index


def _drop_blank_end(profile: Profile, index: int) -> None:
    """A column may stop short of the others. Its end is at the greatest range, wherever that row stands."""
    table = profile.table
    blank = np.array([not cell.strip() for cell in table.column(index)], dtype=bool)
    if not blank.any():
        return
    written, _ = quantities.quantities(table, profile.key, index)
    ranges, _ = _in_one_unit(profile, written)
    end = np.max(ranges[~blank & ~np.isnan(ranges)], initial=-np.inf)
    is_footnote = np.isnan(ranges) & (np.cumsum(~blank) == (~blank).sum())
    table.keep(~(blank & ((ranges > end) | is_footnote)))


def _in_one_unit(profile: Profile, written: quantities.Quantities) -> tuple[Floats, float | None]:
    """The ranges in the heading's unit, or else in that of the first cell with one; and its length in metres."""
    in_cells = quantities.cell_units(profile.table, written)
    unit = quantities.heading_unit(profile.table, profile.key_heading)
    if unit is None and any(in_cells):
        if len(set(in_cells) - {None}) > 1:
            bare = np.array([stated is None for stated in in_cells]) & (written.values > 0)
            profile.check(bare, profile.key, "range", "has no unit, where others have several. Give it one.")
        unit = next(filter(None, in_cells))
    if unit is None:
        return written.values, None
    return quantities.converted(written.values, in_cells, unit), units.METRES[unit]
