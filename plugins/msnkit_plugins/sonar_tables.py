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
#: In dB. Spreading alone passes this within ten metres.
_LEAST_LOSS = 10.0
#: In dB: what ripples or coarse sampling may make of no difference at all.
_SLACK = 1.0
#: In dB. A pattern about its own mean, or from its bow, is seldom stronger than this on average.
_MOST_MEAN_GAIN = 10.0

_TWO_WAY = re.compile(
    r"(?i)(two|2|both)[\W_]*w(ay|\b)|round[\W_]*trip|and[\W_]*back|twice|double|\btw_?[tp]l"
    r"|^2[\W_x]*(tl|pl|loss)|(tl|pl|loss)[ _]*[*x\u00d7] ?2(?!\d)|tl\w* ?\+ ?tl"
)
_LINEAR = {"linear", "ratio", "factor", "pressure", "pa", "upa", "intensity", "amplitude", "section", "nepers"}
_LEVELS = {"level", "levels", "received", "rl", "spl", "sel", "snr", "excess"}
_RANGE = Quantity("range", ("range ranges distance distances dist rng", "r"))
_LOSS = Quantity("loss", ("tl loss losses pl tloss", "db attenuation"), example="sonar:loss=FILE,column=NAME")
_ANGLE = Quantity("angle", ("angle angles aspect bearing azimuth theta \u03b8 phi", "deg degrees rad radians"))
_GAIN = Quantity("gain", ("gain ts strength", "db"), example="sonar:aspect=FILE,aspect_column=NAME")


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
    loss = np.where(infinite, _ENDLESS_LOSS, _decibels(table))
    table.y.check(np.isnan(loss), "is no number of dB. Give one, write inf where no sound arrives, or remove the row.")
    ranges, loss = table.ascending(ranges, loss)
    if fault := _why_no_loss(table, ranges[loss < _ENDLESS_LOSS], loss[loss < _ENDLESS_LOSS]):
        raise InputError(f"{table.path}: {table.y.name!r} {fault}")
    return LossTable(ranges, loss, metres)


def _decibels(table: CurveTable) -> Floats:
    if table.y.words & _LINEAR and not re.search(r"(?i)db|decibel|\bre\b", table.y.heading):
        raise InputError(f"{table.path}: {table.y.heading!r} is not in dB, by its heading. Convert it, and head it dB.")
    return table.y.plain("dB")


def _why_no_loss(table: CurveTable, ranges: Floats, loss: Floats) -> str | None:
    """Return what shows that these finite values are no one-way loss in dB, and what to do about it."""
    if _TWO_WAY.search(table.y.heading):
        return "is a two-way loss, by its heading. Each leg needs the loss one way: halve the values, and head them TL."
    if (loss < _LEAST_LOSS).all():
        if (loss < -_LEAST_LOSS).any():
            return "is negative, like levels or a loss with its sign turned. A loss is positive: change the signs."
        return f"has no finite value of {_LEAST_LOSS:g} dB or more. For a pressure p, 1 at 1 m, give -20 log10 |p|."
    if table.y.words & _LEVELS and table.y.words.isdisjoint(_LOSS.words[0].split()):
        return "is a level, by its heading. Give the source level less the received level, and head it TL."
    if _falls_overall(ranges[ranges > 0], loss[ranges > 0]):
        return "falls with range overall, and a loss rises. Give the source level less the received level, in dB."
    return None


def _falls_overall(ranges: Floats, values: Floats) -> bool:
    """Return whether the farther half of the ranges has the lower median, on both a linear and a logarithmic scale.

    A convergence zone can mislead the first, and a quiet zone close to the source the second.
    """
    if len(ranges) < 2:
        return False
    scales = [spaced(ranges[0], ranges[-1], 2 * len(ranges)) for spaced in (np.linspace, np.geomspace)]
    near, far = np.median(np.interp(scales, ranges, values).reshape(2, 2, -1), axis=2).T
    return bool((far < near - _SLACK).all())


def _drop_blank_end(table: CurveTable) -> None:
    """Remove the rows beyond the greatest range that has a loss, since a column may stop short of the others."""
    blank = np.array([not cell.strip() for cell in table.y.cells], dtype=bool)
    if blank.any():
        ranges, _ = table.x.lengths()
        end = np.max(ranges[~blank & ~np.isnan(ranges)], initial=-np.inf)
        is_footnote = np.isnan(ranges) & (np.cumsum(~blank) == (~blank).sum())
        table.keep(~(blank & ((ranges > end) | is_footnote)))


def read_aspect(file: str | os.PathLike[str], column: str | None = None) -> tuple[Floats, Floats]:
    """Return ascending angles off the bow, in radians from 0 to pi, and the gain in dB at each."""
    table = CurveTable(file, _ANGLE, attrs.evolve(_GAIN, column=column))
    path, (angles, stated), gains = table.path, table.x.degrees(), _decibels(table)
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
    is_strong = table.y.words & {"ts", "strength"} and gains.mean() > _MOST_MEAN_GAIN
    if (gains.min() > _SLACK or gains.max() < -_SLACK or is_strong) and "relative" not in table.y.words:
        table.warn(
            f"{table.y.name} runs from {gains.min():g} to {gains.max():g} dB, like absolute target "
            "strengths. They are added as gains, though the range of the day or fom may hold the target's strength "
            "already. Subtract the strength that it assumes; or, if it assumes none, head the column relative gain."
        )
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
