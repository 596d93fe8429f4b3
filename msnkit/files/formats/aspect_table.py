"""A target's strength against the angle off its bow."""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.features import File
from msnkit.files.formats.profiles import Names, Profile, ascending, read_profile
from msnkit.files.tables import quantities

_BEAM, _STERN, _TURN = 90.0, 180.0, 360.0
#: In degrees. Radians are often written to two decimals, as in 3.14, so two such angles may differ by 0.01 rad.
_RADIAN_ROUNDING = 0.6
#: In degrees: what is left of an exact angle after it is mirrored.
_DEGREE_ROUNDING = 1e-6
#: In dB. Port and starboard agree if they differ by no more than rounding to one decimal does.
_AGREEMENT = 0.1 + 1e-9
_NAMES = Names(
    key="angle",
    key_words=(
        {"angle", "angles", "aspect", "bearing", "azimuth", "theta", "\u03b8", "phi"},
        {"deg", "degrees", "rad", "radians"},
    ),
    value="gain",
    value_words=({"gain", "ts", "strength"}, {"db"}),
)


def read_aspect(file: File) -> tuple[Floats, Floats]:
    """Ascending angles off the bow, in radians from 0 to pi, and the gain in dB at each."""
    profile = read_profile(file, _NAMES)
    table, path = profile.table, profile.table.path
    if len(profile.candidates) > 1:
        raise InputError(
            f"{path} has several columns that could be the gain: {profile.listed(profile.candidates)}. Keep one."
        )
    [index] = profile.candidates
    written_angles, written_gains = quantities.quantities(table, profile.key, index)
    angles, stated = quantities.degrees(table, written_angles, profile.key_heading)
    gains = quantities.decibels(written_gains)
    rounding = _DEGREE_ROUNDING
    if "radians" in stated:
        rounding = _RADIAN_ROUNDING
    profile.check(np.isnan(angles), profile.key, "angle", "is no number of degrees. Correct it, or remove the row.")
    profile.check(
        np.abs(angles) > _TURN + rounding, profile.key, "angle", "is more than a whole turn. Check it and its unit."
    )
    profile.check(np.isnan(gains), index, "gain", "is no number of dB. Correct it, or remove the row.")
    rows = ascending(table, angles, gains, (profile.key, index), _NAMES)
    if not stated and np.degrees(np.abs(angles).max()) <= _TURN + _RADIAN_ROUNDING:
        raise InputError(
            f"{path}: no angle is beyond {np.abs(angles).max():g}, so they are probably radians. "
            "Say so in the heading, as in angle (rad), or give degrees."
        )
    table.rows = [table.rows[row] for row in rows]
    table.lines = [table.lines[row] for row in rows]
    angles, gains = _folded(profile, angles[rows], gains[rows], rounding)
    if angles[-1] <= _BEAM + rounding:
        raise InputError(
            f"{path} stops at {angles[-1]:.4g} degrees off the bow. Add the rows up to 180, the stern; "
            "if bow and stern are alike, mirror those that it has."
        )
    if angles[0] >= _BEAM - rounding:
        raise InputError(f"{path} starts at {angles[0]:.4g} degrees off the bow. Add the rows from 0, the bow.")
    return np.radians(angles), gains


def _folded(profile: Profile, angles: Floats, gains: Floats, rounding: float) -> tuple[Floats, Floats]:
    """Ascending degrees off the bow, to either side. Where both sides are given, they must agree."""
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
            profile.check(
                np.arange(len(angles)) == row,
                profile.key,
                "angle",
                f"has the gain {gains[row]:g}, but {off_bow[row]:.4g} degrees off the bow on the other side has "
                f"{other:g}. Port and starboard must agree: give one side, or their mean, from 0 to 180.",
            )
    kept.sort(key=lambda row: off_bow[row])
    return off_bow[kept], gains[kept]
