"""Find the columns that hold positions, ids and weights, by their usual names."""

import collections
import re
import unicodedata
from collections.abc import Mapping, Sequence

import attrs

from msnkit.errors import InputError, unknown
from msnkit.files import numbers, units
from msnkit.files.tables import Table

#: The keys of a file's column overrides.
KEYS = ("x", "y", "lon", "lat", "id", "weight", "type")


def _lookup(meanings: Mapping[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


_AXES = _lookup(
    {
        "lat": "lat latitude latitud latitudine breite breitengrad breddegrad ns",
        "lon": "lon long lng longitude longitud longitudine lange langengrad laenge lengdegrad ew",
        "x": "x easting eastings east xcoord",
        "y": "y northing northings north ycoord",
    }
)
_PARTS = _lookup(
    {
        "degrees": "d deg degree degrees",
        "minutes": "min mins minute minutes",
        "seconds": "s sec secs second seconds",
        "hemisphere": "h hem hemi hemisphere dir direction code ref",
    }
)
_FILLER = {"dd", "ddm", "dms", "decimal", "dec", "wgs", "wgs84", "84", "coord", "coordinate", "in"}
_ID_NAMES = ("id", "name", "label", "station", "target", "site", "title")
_DEGREES = re.compile(r"(?i)\u00b0|\bdeg|\bdd\b|\bdms\b")


def words(name: str) -> list[str]:
    """A header cell's words, whatever its case, accents and punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    whole = plain.strip().lower()
    if whole in _AXES or whole in (*_ID_NAMES, "weight"):
        return [whole]
    plain = re.sub(r"(?i)\b(n)/(s)\b|\b(e)/(w)\b", lambda m: "".join(filter(None, m.groups())), plain)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", plain).lower()
    return re.findall(r"[^\W_]+", re.sub(r"\b(lat|lon|long)(deg|min|sec|dd|d|m|s|h)\b", r"\1 \2", spaced))


@attrs.define
class Position:
    """Two coordinates. Each is one column, or several that spell an angle when joined."""

    first: list[int]
    second: list[int]
    #: Whether they are longitude and latitude, in that order. None if nothing says what they are.
    geographic: bool | None
    qualifier: str = ""

    def label(self, table: Table) -> str:
        return " and ".join("+".join(map(table.name, parts)) for parts in (self.first, self.second))


def positions_named(header: Sequence[str]) -> list[Position]:
    """Every pair of columns whose names make it a position."""
    groups: dict[tuple[str, str], dict[str, list[int]]] = collections.defaultdict(lambda: collections.defaultdict(list))
    for index, name in enumerate(header):
        # What stands in brackets is a unit or a remark, as in "Latitude (deg N)".
        tokens = words(re.sub(r"[(\[].*", "", name))
        inside = [_PARTS.get(word) for word in words(name)[len(tokens) :]]
        axes = [t for t in tokens if _AXES.get(t) in ("lat", "lon")] or [t for t in tokens if t in _AXES]
        if not axes or len(tokens) > 5 or {_AXES[t] for t in axes} in ({"lat", "lon"}, {"x", "y"}):
            continue
        axis = _AXES[axes[0]]
        rest = [t for t in tokens if t not in axes and t not in _FILLER]
        part = "degrees"
        if axis in ("lat", "lon"):
            named = ["minutes" if t == "m" else _PARTS[t] for t in rest if t in _PARTS or t == "m"]
            named = named or [p for p in inside if p and len(inside) == 1]
            part = named[0] if named else "hemisphere" if axes[-1] in ("ns", "ew") else part
            rest = [
                t for t in rest if t not in _PARTS and t not in ("m", "n", "e", "w", "north", "east", "west", "south")
            ]
        else:
            rest = [t for t in rest if units.unit_name(t) is None and _PARTS.get(t) != "degrees"]
        groups[" ".join(rest), axis][part].append(index)

    def spellings(qualifier: str, axis: str) -> list[list[int]]:
        parts = groups.get((qualifier, axis), {})
        tail = [parts[p][0] for p in ("minutes", "seconds", "hemisphere") if p in parts]
        return [[index, *tail] for index in parts.get("degrees", [])]

    return [
        Position(first, second, geographic, qualifier)
        for qualifier in dict.fromkeys(qualifier for qualifier, _ in groups)
        for axes, geographic in ((("lon", "lat"), True), (("x", "y"), False))
        for first in spellings(qualifier, axes[0])
        for second in spellings(qualifier, axes[1])
    ]


def is_header(row: Sequence[str], chosen: Mapping[str, str]) -> bool:
    if sum(bool(cell.strip()) for cell in row) < 2:
        return False
    names = [name for key, names in chosen.items() if key in KEYS[:4] for name in names.split("+")]
    if names and not any(name.isdigit() for name in names):
        cells = {cell.strip().casefold() for cell in row}
        return any(name.casefold() in cells for name in names) or bool(positions_named(row))
    return bool(positions_named(row)) and not any(re.fullmatch(r"-?\d+[.,]\d+", cell.strip()) for cell in row)


def index_of(table: Table, name: str) -> int:
    """The column that the user named, or numbered from 1."""
    names = [cell.strip() for cell in table.header or []]
    for same in (str, str.casefold):
        found = [i for i, cell in enumerate(names) if same(cell) == same(name.strip())]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{table.path} has {len(found)} columns named {name!r}. Give its number, from 1.")
    if name.strip().isdigit() and 1 <= int(name) <= table.width:
        return int(name) - 1
    raise unknown(
        f"column of {table.path}:",
        name,
        filter(None, names) if names else map(str, range(1, table.width + 1)),
    )


def chosen_position(table: Table, chosen: Mapping[str, str]) -> Position | None:
    given = [key for key in KEYS[:4] if key in chosen]
    if not given:
        return None
    if given not in (["x", "y"], ["lon", "lat"]):
        raise InputError(f"For {table.path}, name both x and y, or both lon and lat, not {' and '.join(given)}.")
    first, second = ([index_of(table, name) for name in chosen[key].split("+")] for key in given)
    return _with_neighbours(table, Position(first, second, given[0] == "lon"))


def best_position(table: Table, geographic: bool | None, flag: str) -> Position:
    """The one pair that is plainly meant. `geographic` is what the other settings lead one to expect."""
    candidates = positions_named(table.header or [])
    if len(candidates) > 1:
        filled = [
            min(sum(not numbers.is_missing(cell) for cell in table.column(parts[0])) for parts in (c.first, c.second))
            for c in candidates
        ]
        candidates = [c for c, count in zip(candidates, filled, strict=True) if count] or candidates[:1]
        candidates = [c for c in candidates if c.geographic == geographic] or candidates
        candidates = [c for c in candidates if not c.qualifier] or candidates
    if len(candidates) > 1:
        axes = ("lon", "lat") if candidates[0].geographic else ("x", "y")
        example = ",".join(
            f"{axis}={'+'.join(map(table.name, parts))}"
            for axis, parts in zip(axes, (candidates[0].first, candidates[0].second), strict=True)
        )
        raise InputError(
            f"{table.path} has several columns that could be the position: "
            f"{'; '.join(c.label(table) for c in candidates[:6])}. Choose with {flag}, as in {flag} {example}."
        )
    return _with_neighbours(table, candidates[0])


def _with_neighbours(table: Table, position: Position) -> Position:
    """Take in the columns beside an angle that are plainly its minutes, seconds or hemisphere."""

    def is_letters(index: int, letters: str) -> bool:
        cells = {cell.strip().upper() for cell in table.column(index)[:200]} if 0 <= index < table.width else set()
        return bool(cells & set(letters)) and cells - set(letters) <= {"", "NULL"}

    for parts, letters in ((position.first, "EW"), (position.second, "NS")) if position.geographic else ():
        for part in ("minutes", "seconds"):
            following = max(parts) + 1
            if following < table.width and [_PARTS.get(w) for w in words(table.name(following))] == [part]:
                parts.append(following)
        if not any(is_letters(index, letters) for index in parts):
            parts.extend([i for i in (max(parts) + 1, min(parts) - 1) if is_letters(i, letters)][:1])
    return position


def unit_of(table: Table, position: Position) -> str | None:
    """ "degrees" or a unit of length, from the header or from a row of units, which is then removed."""
    indices = position.first[0], position.second[0]
    cells = [table.rows[0][i].strip() if i < len(table.rows[0]) else "" for i in indices] if table.rows else []

    def is_unit(cell: str) -> bool:
        bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
        known = any(units.unit_name(w) or w in _FILLER or w in ("unit", "units", "grad") for w in words(cell))
        return not re.search(r"\d", re.sub(r"(?i)wgs ?84", "", cell)) and bool(
            bracketed or known or _DEGREES.search(cell)
        )

    said = [table.name(index) for index in indices]
    if table.header and cells and all(map(is_unit, cells)):
        said += cells
        table.keep(i > 0 for i in range(len(table.rows)))
    if any(_DEGREES.search(text.replace("_", " ")) for text in said):
        return "degrees"
    found = sorted({unit for text in said for word in words(text) if (unit := units.unit_name(word))})
    if len(found) > 1 and not position.geographic:
        raise InputError(f"{table.path} has x and y in different units ({' and '.join(found)}). Convert one.")
    return found[0] if found else None


def named(names: Sequence[str], role: str, taken: Sequence[int] = ()) -> list[int]:
    """The columns whose names suit a role ("id", "weight", "type", "role" or "datum"), likeliest first."""
    spelled = {i: words(re.sub(r"[(\[].*", "", name)) for i, name in enumerate(names) if i not in taken}
    if role == "id":
        exact = [i for want in _ID_NAMES for i, w in spelled.items() if w == [want]]
        return exact + [i for want in ("name", "id") for i, w in spelled.items() if w[-1:] == [want]]
    if role == "datum":
        return [i for i, w in spelled.items() if w[-1:] in (["datum"], ["crs"], ["epsg"])]
    options = [[role], [f"{role}s"], ["target" if role == "weight" else "buoy", role], ["sensor", role]]
    return [i for i, w in spelled.items() if w in options]
