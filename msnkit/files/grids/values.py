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
_FATHOM = 1.8288
_DEPTH = re.compile(r"(?i)depth|deptho|tiefe|profondeur|profundidad|diepte|dybde")
_HEIGHT = re.compile(r"(?i)elev|height|altitude|topo")
#: A name that could be either.
_EITHER = re.compile(r"(?i)bathy|(?<![a-z])z(?![a-z])")


@attrs.frozen
class Meaning:
    """What a file says of its values."""

    #: Whether they grow downwards, if a name suggests it. Many a column named depth holds negative numbers.
    down: bool | None = None
    #: Whether the file states that outright.
    certain: bool = False
    #: The length of their unit.
    metres: float = 1.0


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


def _metres(path: Path, name: str, unit: str | None) -> float:
    said = re.findall(r"[a-z]+", (unit or "").lower())
    if not said or {"none", "unknown", "unitless"} & set(said):
        return 1.0
    if {"fathom", "fathoms", "fm"} & set(said):
        return _FATHOM
    if known := units.unit_in(said):
        return units.METRES[known]
    raise InputError(
        f"{path}: {name or 'the grid'} is in {unit!r}, so it is no elevation or depth that msnkit can read. "
        "Use a grid in metres, feet or fathoms."
    )


def without_markers(values: Floats) -> Floats:
    """Return the values with NaN for the markers of no data that the file did not declare."""
    size = np.abs(values)
    marked = np.isin(values, _MARKERS) | (size >= _HUGE)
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
