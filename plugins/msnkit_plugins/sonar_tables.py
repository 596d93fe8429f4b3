"""The tables of the sonar equation: transmission loss against range, and target strength against aspect."""

import os
import re

import attrs
import numpy as np

from msnkit import CurveTable, Floats, InputError, Quantity

#: In dB, for an infinite loss: past any figure of merit, yet finite, so that it can be interpolated.
_ENDLESS_LOSS = 999.0
_INFINITE = re.compile(r"(?i)\+?(inf|infinity|\u221e|1\.#inf0*)(\s*db)?")
_BEAM, _STERN, _TURN = 90.0, 180.0, 360.0
#: In degrees. Radians are often written to two decimals, as in 3.14, so two such angles may differ by 0.01 rad.
_RADIAN_ROUNDING = 0.6
#: In degrees: what is left of an exact angle after it is mirrored.
_DEGREE_ROUNDING = 1e-6
#: In dB. Port and starboard agree if they differ by no more than rounding to one decimal does.
_AGREEMENT = 0.1 + 1e-9

_RANGE = Quantity("range", ("range ranges distance distances dist rng", "r"))
_LOSS = Quantity("loss", ("tl loss losses pl tloss", "db attenuation"), example="sonar:loss=FILE,column=NAME")
_ANGLE = Quantity("angle", ("angle angles aspect bearing azimuth theta \u03b8 phi", "deg degrees rad radians"))
_GAIN = Quantity("gain", ("gain ts strength", "db"))


@attrs.frozen(eq=False)
class LossTable:
    #: (n,), ascending and distinct.
    ranges: Floats
    #: (n,), one way, in dB.
    loss: Floats
    #: The length of the ranges' unit; None if the file states none.
    metres: float | None


def read_loss(file: str | os.PathLike[str], column: str | None) -> LossTable:
    """Return the losses in `column`, which is a name or a number from 1, and may be None if only one could be meant."""
    table = CurveTable(file, _RANGE, attrs.evolve(_LOSS, column=column))
    _drop_blank_end(table)
    table.x.check(np.isnan(table.x.numbers), "is no number. Correct it, or remove the row.")
    table.x.check(table.x.numbers < 0, "is negative. Give distances from the source.")
    ranges, metres = table.x.lengths()
    infinite = np.array([bool(_INFINITE.fullmatch(cell.strip())) for cell in table.y.cells], dtype=bool)
    loss = np.where(infinite, _ENDLESS_LOSS, table.y.plain("dB"))
    table.y.check(np.isnan(loss), "is no number of dB. Give one, write inf where no sound arrives, or remove the row.")
    if (loss[~infinite] <= 0).all():
        table.y.check(
            ~infinite,
            "is not above 0, nor is any other, so they look like levels. A loss is positive: change their signs.",
        )
    return LossTable(*table.ascending(ranges, loss), metres)


def _drop_blank_end(table: CurveTable) -> None:
    """Remove the rows beyond the greatest range that has a loss, since a column may stop short of the others."""
    blank = np.array([not cell.strip() for cell in table.y.cells], dtype=bool)
    if blank.any():
        ranges, _ = table.x.lengths()
        end = np.max(ranges[~blank & ~np.isnan(ranges)], initial=-np.inf)
        is_footnote = np.isnan(ranges) & (np.cumsum(~blank) == (~blank).sum())
        table.keep(~(blank & ((ranges > end) | is_footnote)))


def read_aspect(file: str | os.PathLike[str]) -> tuple[Floats, Floats]:
    """Return ascending angles off the bow, in radians from 0 to pi, and the gain in dB at each."""
    table = CurveTable(file, _ANGLE, _GAIN)
    path, (angles, stated), gains = table.path, table.x.degrees(), table.y.plain("dB")
    rounding = _RADIAN_ROUNDING if "radians" in stated else _DEGREE_ROUNDING
    table.x.check(np.isnan(angles), "is no number of degrees. Correct it, or remove the row.")
    table.x.check(np.abs(angles) > _TURN + rounding, "is more than a whole turn. Check it and its unit.")
    table.y.check(np.isnan(gains), "is no number of dB. Correct it, or remove the row.")
    angles, gains = table.ascending(angles, gains)
    if not stated and np.degrees(np.abs(angles).max()) <= _TURN + _RADIAN_ROUNDING:
        raise InputError(
            f"{path}: no angle is beyond {np.abs(angles).max():g}, so they are probably radians. "
            "Say so in the heading, as in angle (rad), or give degrees."
        )
    angles, gains = _folded(table, angles, gains, rounding)
    if angles[-1] <= _BEAM + rounding:
        raise InputError(
            f"{path} stops at {angles[-1]:.4g} degrees off the bow. Add the rows up to 180, the stern; "
            "if bow and stern are alike, mirror those that it has."
        )
    if angles[0] >= _BEAM - rounding:
        raise InputError(f"{path} starts at {angles[0]:.4g} degrees off the bow. Add the rows from 0, the bow.")
    return np.radians(angles), gains


def _folded(table: CurveTable, angles: Floats, gains: Floats, rounding: float) -> tuple[Floats, Floats]:
    """Return ascending degrees off the bow to either side, and their gains. The two sides must agree."""
    off_bow = np.abs((angles + _STERN) % _TURN - _STERN)
    starboard = (angles >= 0) & (angles <= _STERN)
    off_bow[starboard] = angles[starboard]
    for end, distance in ((0.0, off_bow), (_STERN, _STERN - off_bow)):
        if distance.min() <= rounding / 2:
            off_bow[distance == distance.min()] = end
    kept = np.flatnonzero(starboard).tolist()
    for row in np.flatnonzero(~starboard).tolist():
        apart = np.abs(off_bow[kept] - off_bow[row])
        if kept and apart.min() <= rounding:
            other = gains[kept[int(apart.argmin())]]
        else:
            kept.append(row)
            if not starboard.any():
                continue
            other = np.interp(off_bow[row], off_bow[starboard], gains[starboard], left=gains[row], right=gains[row])
        if abs(gains[row] - other) > _AGREEMENT:
            table.x.check(
                np.arange(len(angles)) == row,
                f"has the gain {gains[row]:g}, but {off_bow[row]:.4g} degrees off the bow on the other side has "
                f"{other:g}. Port and starboard must agree: give one side, or their mean, from 0 to 180.",
            )
    kept.sort(key=lambda row: off_bow[row])
    return off_bow[kept], gains[kept]
