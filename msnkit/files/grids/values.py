"""What a grid's values mean: which are no data, and whether the rest are elevations or depths."""

import re
from pathlib import Path

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files.coordinates import units

#: The usual markers of no data, which many files use without saying so.
_MARKERS = (-32768, -32767, 32767, 65535, -99999, 99999, -999999, 999999)
#: No depth in any unit is as large as this, and the markers of floating-point grids are far larger.
_HUGE = 1e9
#: In metres. 9999 is a marker too, unless other cells show that the grid holds a trench.
_NINES, _TRENCH = 9999, 9000
#: Packed integers may be that large, short of the ends of 32 bits.
_HUGE_PACKED = 2**31 - 1
#: Unpacked values keep so many decimals, so that 3 times 0.1 less 0.3 is sea level.
_DECIMALS = 9
_DEPTH = re.compile(r"(?i)depth|deptho|tiefe|profondeur|profundidad|diepte|dybde")
_HEIGHT = re.compile(r"(?i)elev|height|altitude|topo")
#: A name that could be either.
_EITHER = re.compile(r"(?i)bathy|(?<![a-z])z(?![a-z])")
#: CF's names of other things that are in metres, such as the height of waves.
_NO_BOTTOM = re.compile(r"\bsea_surface_|\bocean_mixed_layer|\bsea_ice_|_velocity\b")


@attrs.frozen
class Meaning:
    """What a file says of its values."""

    #: Whether they grow downwards, if a name suggests it. Many a column named depth holds negative numbers.
    down: bool | None = None
    #: Whether the file states that outright.
    certain: bool = False
    #: The length of their unit, if it states one.
    metres: float | None = None

    def along(self, down: bool, metres: float) -> "Meaning":
        """Return the same, with the vertical axis of a coordinate system for whatever is not stated."""
        if self.certain or (self.down and not down):
            return attrs.evolve(self, metres=self.metres or metres)
        return Meaning(down, True, self.metres or metres)


def names_the_bottom(name: str) -> bool:
    return any(pattern.search(name) for pattern in (_DEPTH, _HEIGHT, _EITHER))


def meaning_of(path: Path, name: str, unit: str | None, positive: str = "") -> Meaning:
    """Return what values mean, from their name, their unit, and the attribute `positive` of the CF conventions."""
    metres = _metres(path, name, unit)
    if positive.lower() in ("up", "down"):
        return Meaning(positive.lower() == "down", True, metres)
    if _DEPTH.search(name):
        return Meaning(True, False, metres)
    return Meaning(False if _HEIGHT.search(name) else None, False, metres)


def _metres(path: Path, name: str, unit: str | None) -> float | None:
    if _NO_BOTTOM.search(name):
        raise InputError(f"{path} holds {name}, which is no elevation or depth. Use a grid of the bottom.")
    said = re.findall(r"[a-z%]+", (unit or "").lower())
    if not said or {"none", "unknown", "unitless", "unspecified"} & set(said):
        return None
    if metres := units.metres_in(unit or ""):
        return metres
    raise InputError(
        f"{path}: {name or 'the grid'} is in {unit!r}, so it is no elevation or depth that msnkit can read. "
        "Use a grid in metres, feet or fathoms."
    )


def unpacked(stored: Floats, scale: float, offset: float, has_marker: bool) -> Floats:
    """Return packed values in their unit. Those that declare a marker of no data may use every other number."""
    if (scale, offset) == (1, 0):
        return stored
    if not has_marker:
        stored = without_markers(stored, _HUGE_PACKED)
    return np.round(stored * scale + offset, _DECIMALS)


def without_markers(values: Floats, huge: float = _HUGE) -> Floats:
    """Return the values with NaN for the markers of no data that the file did not declare."""
    size = np.abs(values)
    marked = np.isin(values, _MARKERS) | (size >= huge)
    if not ((size > _TRENCH) & (size != _NINES) & ~marked).any():
        marked |= size == _NINES
    return np.where(marked, np.nan, values)


def holds_depths(path: Path, values: Floats, meaning: Meaning, notes: list[str]) -> bool:
    """Return whether a grid holds depths and not elevations, judging by `values`, a sample of all of it."""
    below, level, above = (int(found.sum()) for found in (values < 0, values == 0, values > 0))
    if not above:
        return False
    if meaning.down and (meaning.certain or not below):
        notes.append(f"{path.name} says that it holds depths, so its cells above 0 are the sea.")
        return True
    if meaning.down:
        down = above >= below
        notes.append(
            warning(
                f"{path.name} speaks of depths, and has values of both signs. Most are "
                f"{'above' if down else 'below'} 0, so those were taken for the sea. If they are land, "
                f"give `depths={not down}`."
            )
        )
        return down
    if not below and not level:
        text = f"{path.name} has no cell at or below 0, so it was read as depths. "
        text += "If it is all land, give `depths=False`."
        notes.append(text if meaning.down is None else warning(text))
        return True
    if not below:
        notes.append(
            warning(
                f"{path.name} has no cell below 0, so only its {level:,} cells at 0 were taken for the sea. "
                "If it holds depths, with land at 0, give `depths=True`."
            )
        )
    return False
