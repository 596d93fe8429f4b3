"""Columns of numbers whose unit is in the heading, in a row of units, or in the cells."""

import re
from collections.abc import Mapping

import attrs
import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.tables.columns import words
from msnkit.files.tables.rows import Table

_NUMBER = r"['\s]*[-+\u2212\u2013]?[.,]?\d(?:[\d.,'\u2019\s]|[eE][-+]?\d)*"
_WITH_UNIT = re.compile(rf"({_NUMBER})((?:[^\W\d_]|[\u00b0\u02da])(?:[^\W\d_]|[\s.])*)?")
_BRACKETED = re.compile(r"[(\[]+([^)\]]*)")
_NAUTICAL_MILES = re.compile(r"(?i)(?<![a-z])(nautical|naut|n)[._ ]*(miles?|mi|m)(?![a-z])\.?")
_MILES = {"mi", "mile", "miles"}
#: Words that are plainly a unit even outside brackets, so that they are refused and not passed over.
_OTHER_LENGTHS = {*_MILES, "cm", "mm", "kft", "fathom", "fathoms", "cable", "cables", "furlongs", "inches"}
_OTHER_ANGLES = {"mil", "mils", "mrad", "gon", "gons", "gradians"}
_DEGREES = {"deg", "degs", "degree", "degrees", "t", "true"}
_RADIANS = {"rad", "rads", "radian", "radians"}
_IN_DEGREES = {"degrees": 1.0, "radians": float(np.degrees(1.0))}


def is_quantity(cell: str) -> bool:
    """Return whether a cell is a number, with or without a unit."""
    return _WITH_UNIT.fullmatch(cell.strip()) is not None


def starts_with_number(cell: str) -> bool:
    return re.match(_NUMBER, cell) is not None


@attrs.frozen(eq=False)
class Column:
    """A column of a table, read as numbers. Each array has an entry for each of the table's rows."""

    _table: Table
    _index: int
    #: What messages call a cell, such as "range".
    _noun: str
    #: The number in each cell, whatever its unit; NaN where there is none.
    numbers: Floats
    #: The unit that each cell writes beside its number; empty where it has none.
    suffixes: list[str]

    @property
    def name(self) -> str:
        return self._table.name(self._index)

    @property
    def heading(self) -> str:
        """Its heading, with any row of units in brackets."""
        return self._table.heading(self._index)

    @property
    def words(self) -> set[str]:
        """The words of its heading, in lower case."""
        return set(words(self.heading))

    @property
    def cells(self) -> list[str]:
        return self._table.column(self._index)

    @property
    def _at_heading(self) -> str:
        return f"{self._table.path}, heading {self.heading!r}"

    def check(self, faulty: Bools, problem: str) -> None:
        """Raise an `InputError` that quotes the first faulty cell, if there is one. `problem` ends the sentence."""
        self._table.check(faulty, self._index, self._noun, problem)

    def cell_units(self) -> list[str | None]:
        """Return the unit of length that each cell states."""
        known: dict[str, str | None] = {"": None}
        for row, suffix in enumerate(self.suffixes):
            if suffix not in known:
                known[suffix] = _length_unit(self._table.place(row), suffix)
        return [known[suffix] for suffix in self.suffixes]

    def heading_unit(self) -> str | None:
        """Return the unit of length that the heading states, if it states one."""
        plain = _NAUTICAL_MILES.sub(" nmi ", self.heading)
        if plain.isupper():  # Then an M is no sign of nautical miles.
            plain = plain.lower()
        bracketed = [text.strip() for text in _BRACKETED.findall(plain) if words(text)]
        # In range_at_35m the unit belongs to the number.
        outside = words(re.sub(r"(?<![a-zA-Z\d])\d+ ?[a-zA-Z]+", " ", _BRACKETED.sub(" ", plain)))
        said = [*bracketed, *outside]
        stated = [text for text in said if units.unit_name(text) or _OTHER_LENGTHS & set(words(text))]
        found = sorted({_length_unit(self._at_heading, text) for text in stated or bracketed})
        if len(found) > 1:
            raise InputError(f"{self._at_heading} names several units ({' and '.join(found)}). Keep one.")
        return next(iter(found), None)

    def in_unit(self, wanted: str, usual: str | None = None) -> Floats:
        """Return the lengths in the unit `wanted`. A cell with no unit is in `usual`, or else in `wanted` already."""
        factors = [units.METRES[unit or usual or wanted] / units.METRES[wanted] for unit in self.cell_units()]
        return self.numbers * np.array(factors, dtype=np.float64)

    def lengths(self, *, any_unit: bool = False) -> tuple[Floats, float | None]:
        """Return the lengths in one unit, and that unit in metres, or None if the column states none.

        The unit is the heading's, or else that of the first cell with one. One that is unknown or ambiguous is
        refused, unless `any_unit` says that only the ratios of the lengths matter.
        """
        grouped = np.array([bool(re.fullmatch(r"[1-9]\d?\.\d{3}", cell.strip())) for cell in self.cells], dtype=bool)
        if grouped.sum() == "".join(self.cells).count(".") and (self.numbers[~grouped] >= 100).any():
            advice = "could have a point between thousands. Remove it; or, if it is a decimal point, append a 0."
            self.check(grouped & (self.numbers < 100), advice)
        in_cells = self.cell_units()
        unit = units.unit_in(words(self.heading)) if any_unit else self.heading_unit()
        if unit is None and len(set(in_cells) - {None}) > 1 and not any_unit:
            bare = np.array([stated is None for stated in in_cells]) & (self.numbers > 0)
            self.check(bare, "has no unit, where others have several. Give it one.")
        unit = unit or next(filter(None, in_cells), None)
        if unit is None:
            return self.numbers, None
        return self.in_unit(unit), units.METRES[unit]

    def degrees(self) -> tuple[Floats, set[str]]:
        """Return the angles in degrees, NaN for another unit; and which of "degrees" and "radians" were stated."""
        said = _angle_words(self.heading)
        if other := said & _OTHER_ANGLES:
            raise InputError(f"{self._at_heading}: angles in {min(other)} are not read. Convert to degrees.")
        unit_of = {suffix: _angle_unit(_angle_words(suffix)) for suffix in set(self.suffixes)}
        unit_of[""] = _angle_unit(said & _RADIANS or said & _DEGREES)
        factors = {suffix: _IN_DEGREES.get(unit, np.nan) for suffix, unit in unit_of.items()}
        factors[""] = _IN_DEGREES[unit_of[""] or "degrees"]
        return self.numbers * np.array([factors[suffix] for suffix in self.suffixes]), set(unit_of.values()) - {""}

    def plain(self, unit: str = "") -> Floats:
        """Return the numbers, with NaN where a cell has any other unit than `unit`, such as "dB" or "%"."""
        fits = [suffix.lower() in ("", unit.lower()) for suffix in self.suffixes]
        return np.where(fits, self.numbers, np.nan)


def quantities(table: Table, nouns: Mapping[int, str]) -> list[Column]:
    """Return some columns, read with one decimal mark. `nouns` says what a cell of each is called, by its index."""
    split = [list(map(_number_and_unit, table.column(index))) for index in nouns]
    numbers = table.numbers_in([[number for number, _ in cells] for cells in split])
    return [
        Column(table, index, nouns[index], values, [suffix for _, suffix in cells])
        for index, values, cells in zip(nouns, numbers, split, strict=True)
    ]


def _number_and_unit(cell: str) -> tuple[str, str]:
    if "%" in cell:
        return cell.replace("%", ""), "%"
    match = _WITH_UNIT.fullmatch(cell.strip())
    if match and match[2]:
        return match[1].strip(), match[2].strip()
    return cell, ""


def _length_unit(where: str, written: str) -> str:
    """Return the unit that is written after a number or in brackets. `where` starts a message."""
    plain = _NAUTICAL_MILES.sub("nmi", written).strip(" .").removeprefix("in ")
    if plain == "M":
        raise InputError(f"{where}: M could be metres or nautical miles. Write m or nmi.")
    if _MILES & set(words(plain)):
        raise InputError(f"{where}: {written!r} could be nautical or statute miles. Write nmi, or convert to km.")
    unit = units.unit_name(plain)
    if unit is None:
        raise InputError(f"{where}: {written!r} is no known unit of length. Use one of {', '.join(units.METRES)}.")
    return unit


def _angle_words(text: str) -> set[str]:
    return set(words(re.sub(r"[\u00b0\u00ba\u02da]", " deg ", text)))


def _angle_unit(said: set[str]) -> str:
    """Return "degrees" or "radians" if all the words mean that, and otherwise nothing."""
    if said and said <= _DEGREES:
        return "degrees"
    return "radians" if said and said <= _RADIANS else ""
