"""Cells as numbers and as angles. A cell that is neither becomes NaN, and its reader names it."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats

#: Cells that are searched for a decimal mark. A column that shows none in so many holds whole numbers.
MARK_SAMPLE = 1000

_MISSING = {"", "null", "none", "na", "n/a", "nan", "-", "#n/a", "?"}
_SAME = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""})
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019]\d{3})+([.,]\d+)?")
#: Thousands set off by the key, with the other mark for decimals.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
#: One number, with its whole digits apart from the sign, the fraction and any hemisphere.
LONE_NUMBER = re.compile(r"(?i)\s*((?:[NSEW]\s*)?[-+]?)(\d+)((?:[.,]\d*)?(?:\s*[NSEW])?)\s*")
_PART = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_PART}(?:\s*[\u00b0\u00ba\u02da*D:\- ]\s*"
    rf"(?:{_PART}(?:\s*['\u2032\u2019\u00b4`M:\- ]\s*(?:{_PART}\s*(?:[\"\u2033\u201d]|['\u2032\u2019]{{2}})?)?)?)?)?"
    r"\s*([NSEW])?"
)


class Ambiguous(ValueError):
    """A cell reads as two different numbers. The argument is its index."""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def _quick(cells: Sequence[str]) -> Floats | None:
    """Return the cells as numbers if NumPy reads them all, which is far quicker than one at a time."""
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        return None
    if "_" in "".join(cells):
        return None
    return np.where(np.isfinite(values), values, np.nan)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark, if some cell leaves no doubt of it."""
    for cell in map(_tidy, cells):
        for mark, other in ((",", "."), (".", ",")):
            if mark in cell and not _GROUPED[mark].fullmatch(cell):
                if not math.isnan(_number(cell, mark)):
                    return mark
            elif cell.count(mark) > 1 or (mark in cell and other in cell):
                return other
    return None


def _tidy(cell: str) -> str:
    cell = cell.translate(_SAME).strip().removeprefix("'")
    if _SPACED.fullmatch(cell):
        return re.sub(r"[ '\u2019]", "", cell)
    return cell


def _number(cell: str, mark: str) -> float:
    group = "," if mark == "." else "."
    if _GROUPED[group].fullmatch(cell):
        cell = cell.replace(group, "")
    cell = cell.replace(",", ".")
    if _PLAIN.fullmatch(cell) and math.isfinite(float(cell)):
        return float(cell)
    return math.nan


def numbers(cells: Sequence[str], mark: str | None) -> Floats:
    """Return cells as numbers (n,). `mark` is the file's decimal mark, if known; without it, 1,234 is refused."""
    if mark != "," and (values := _quick(cells)) is not None:
        return values
    tidy = [_tidy(cell) for cell in cells]
    if mark is None:
        for index, cell in enumerate(tidy):
            if _GROUPED[","].fullmatch(cell):
                raise Ambiguous(index)
    # A column that shows its own mark keeps it.
    mark = decimal_mark(tidy[:MARK_SAMPLE]) or mark or "."
    return np.array([_number(cell, mark) for cell in tidy], dtype=np.float64)


def hemisphere_axis(cell: str) -> str | None:
    """Return "lat" or "lon" if the cell is an angle with a hemisphere letter, and otherwise None."""
    match = _ANGLE.fullmatch(_angle_text(cell))
    letter = match and (match[1] or match[6])
    if not letter:
        return None
    return "lat" if letter in "NS" else "lon"


def _angle_text(cell: str) -> str:
    text = cell.translate(_SAME).strip().removeprefix("'").replace(",", ".").replace("\u00b4\u00b4", '"')
    # In 56d30m10s the s is seconds, not south; and in 56D30M10S it could be either, unless a hemisphere follows.
    text = re.sub(r"(\dm\s*[\d.]+)s|(\dM\s*[\d.]+)S(?=\s*[NSEW])", r"\1\2", text)
    if re.search(r"\dM\s*[\d.]+S$", text) or re.search(r"-\s*[NSEW]?$", text):
        return "?"
    text = re.sub(r"^(\d+)\.(\d\d)\.(?=\d\d)", r"\1 \2 ", text.upper())  # 56.30.45N
    text = re.sub(r"NORTH|SOUTH|EAST|WEST", lambda word: word[0][0], text)
    # A sign on the minutes is a spreadsheet's way to write minus zero degrees.
    return re.sub(r"^0+ -(?=\d)", "-0 ", re.sub(r"DEG(REES)?", "D", text))


def angle(cell: str, axis: str) -> float:
    """Return an angle in degrees, from decimal degrees, degrees and minutes, or degrees, minutes and seconds."""
    match = _ANGLE.fullmatch(_angle_text(cell))
    if match is None:
        return _number(_tidy(cell), ".")
    before, sign, *texts, after = match.groups()
    letter = before or after
    texts = [text for text in texts if text]
    hemispheres, width = {"lat": ("NS", 2), "lon": ("EW", 3)}[axis]
    if (before and after) or (letter and (sign == "-" or letter not in hemispheres)):
        return math.nan
    form = {width + 2: "ddmm", width + 4: "ddmmss"}.get(len(texts[0].partition(".")[0]))
    if letter and form and len(texts) == 1:
        texts = spaced(texts[0], form).split()
    parts = [float(text) for text in texts]
    if letter and parts[0] > 180:
        return math.nan
    if any(not part.is_integer() for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return math.nan
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if sign == "-" or letter in ("S", "W"):
        return -degrees
    return degrees


def spaced(cell: str, form: str) -> str:
    """Return a lone number with its parts set apart. `form` is "ddmm", as in 5630.5N, or "ddmmss", as in 0031245E."""
    lone, after = LONE_NUMBER.fullmatch(cell), len(form) - 2
    if lone is None:
        return cell
    digits = lone[2].zfill(len(form))
    return lone[1] + " ".join([digits[:-after], *re.findall("..", digits[-after:])]) + lone[3]


def angles(cells: Sequence[str], axis: str) -> Floats:
    values = _quick(cells)
    if values is None:
        return np.array([angle(cell, axis) for cell in cells], dtype=np.float64)
    return values


def as_text(cell: str) -> str:
    """Undo the ways in which a spreadsheet is told that a cell is text."""
    return re.sub(r"""^'(?=[-+=@'])|^="(.*)"$""", r"\1", cell.strip())


def as_cell(value: Any) -> str:
    """Return a value of any type as a cell, which is blank for None and NaN."""
    if value is None or value != value:
        return ""
    return str(value)


def as_field(value: Any) -> str:
    """Return a typed column's value as a cell. One missing value turns whole numbers into floats, which is undone."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return as_cell(value)
