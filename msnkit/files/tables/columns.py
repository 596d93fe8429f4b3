"""Find the columns that hold positions, ids and weights, by their usual names."""

import collections
import re
import unicodedata
from collections.abc import Mapping, Sequence

import attrs

from msnkit.errors import InputError, unknown
from msnkit.files.coordinates import units
from msnkit.files.features import POSITION_KEYS
from msnkit.files.tables.rows import LISTED, Table

#: A heading of more words than this is a sentence that happens to mention an axis.
_MOST_WORDS = 5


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
PARTS = _lookup(
    {
        "degrees": "d deg degree degrees",
        "minutes": "m min mins minute minutes",
        "seconds": "s sec secs second seconds",
        "hemisphere": "h hem hemi hemisphere dir direction code ref",
    }
)
FILLER = {"dd", "ddm", "dms", "decimal", "dec", "wgs", "wgs84", "84", "coord", "coordinate", "in"}
_ID_NAMES = ("id", "name", "label", "station", "target", "site", "title")
#: The headings of a column that groups pings, with no spaces. GDAL gives a GPX file's points the last two.
_TRACK_NAMES = re.compile(r"tracks?(id|name|number|num|no|nr)?|trackfid|routefid")
#: The headings of a column that holds a whole position. Under any other, its cells give it away.
_ONE_COLUMN = re.compile(r"(?i)wkt|mgrs|usng|geometry|(the_|wkt_)?geom")
#: In a log of ships or aircraft, a track in degrees is the course over the ground.
_COURSE = re.compile(r"(?i)\u00b0|deg|true")


def words(name: str) -> list[str]:
    """Return a header cell's words, whatever its case, accents and punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    whole = plain.strip().lower()
    if whole in _AXES or whole in (*_ID_NAMES, "weight"):
        return [whole]
    plain = re.sub(r"(?i)\b(n)/(s)\b|\b(e)/(w)\b", r"\1\2\3\4", plain)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", plain).lower()
    return re.findall(r"[^\W_]+", re.sub(r"\b(lat|lon|long)(deg|min|sec|dd|d|m|s|h)\b", r"\1 \2", spaced))


def main_words(name: str) -> list[str]:
    """Return a heading's words up to any bracket."""
    return words(re.sub(r"[(\[].*", "", name))


def headed(table: Table, *patterns: str) -> list[int]:
    """Return the columns whose main words, run together, match each pattern in turn."""
    names = ["".join(main_words(name)) for name in table.header or []]
    return [index for pattern in patterns for index, name in enumerate(names) if re.fullmatch(pattern, name)]


@attrs.define
class Position:
    """Two coordinates. Each is one column, or several that spell an angle when joined."""

    first: list[int]
    second: list[int]
    #: Whether they are longitude and latitude, in that order.
    geographic: bool
    qualifier: str = ""

    @property
    def leading(self) -> tuple[int, int]:
        """The first column of each coordinate."""
        return self.first[0], self.second[0]

    def label(self, table: Table) -> str:
        return " and ".join("+".join(map(table.name, parts)) for parts in (self.first, self.second))


def part_named(name: str) -> str | None:
    """Return which part of an angle a heading names, if any. What stands in brackets counts only on its own."""
    for part, mark in (("seconds", "\"|''|\u2033"), ("minutes", "'|\u2032")):
        if re.search(rf"({mark})[)\]]?$", name.strip()) and "\u00b0" not in name:
            return part
    outside = main_words(name)
    inside = words(name)[len(outside) :]
    said = [*outside, *inside] if len(inside) == 1 else outside
    for word in said:
        if word in PARTS:
            return PARTS[word]
    return None


def positions_named(header: Sequence[str]) -> list[Position]:
    """Return every pair of columns whose names make it a position."""
    groups: dict[tuple[str, str], dict[str, list[int]]] = collections.defaultdict(lambda: collections.defaultdict(list))
    spelled = list(map(main_words, header))
    for index, tokens in enumerate(spelled):
        if tokens in (["e"], ["n"], ["utm", "e"], ["utm", "n"]):
            groups["utm", "x" if tokens[-1] == "e" else "y"]["degrees"].append(index)
        axes = [t for t in tokens if _AXES.get(t) in ("lat", "lon")] or [t for t in tokens if t in _AXES]
        if not axes or len(tokens) > _MOST_WORDS or {_AXES[t] for t in axes} in ({"lat", "lon"}, {"x", "y"}):
            continue
        if "min" in tokens and ["max" if t == "min" else t for t in tokens] in spelled:
            continue  # A minimum, not minutes.
        axis, part = _AXES[axes[0]], "degrees"
        rest = [t for t in tokens if t not in axes and t not in FILLER]
        if axis in ("lat", "lon"):
            if axes[-1] in ("ns", "ew"):
                part = "hemisphere"
            part = part_named(header[index]) or part
            rest = [t for t in rest if t not in (*PARTS, "n", "e", "w", "north", "east", "west", "south")]
        else:
            rest = [t for t in rest if units.unit_name(t) is None and PARTS.get(t) != "degrees"]
        groups[" ".join(rest), axis][part].append(index)

    def spellings(qualifier: str, axis: str) -> list[list[int]]:
        parts = dict(groups.get((qualifier, axis), {}))
        if "degrees" not in parts and "minutes" not in parts:  # Then the S of Lat_S is south.
            parts["degrees"] = parts.pop("seconds", [])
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
    single = {chosen[key].casefold() for key in ("wkt", "mgrs") if key in chosen and not chosen[key].isdigit()}
    if any(cell.strip().casefold() in single or _ONE_COLUMN.fullmatch(cell.strip()) for cell in row):
        return True
    if sum(bool(cell.strip()) for cell in row) < 2:
        return False
    names = [name for key, names in chosen.items() if key in POSITION_KEYS for name in names.split("+")]
    if names and not any(name.isdigit() for name in names):
        cells = {cell.strip().casefold() for cell in row}
        return any(name.casefold() in cells for name in names) or bool(positions_named(row))
    found = positions_named(row)
    # A row of data can hold the letters N and E.
    numeric = r"-?\d+([.,]\d+)?" if all(position.qualifier == "utm" for position in found) else r"-?\d+[.,]\d+"
    return bool(found) and not any(re.fullmatch(numeric, cell.strip()) for cell in row)


def index_of(table: Table, name: str) -> int:
    """Return the column that the user named, or numbered from 1."""
    names = [cell.strip() for cell in table.header or []]
    for same in (str, str.casefold):
        found = [i for i, cell in enumerate(names) if same(cell) == same(name.strip())]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{table.path} has {len(found)} columns named {name!r}. Give its number, from 1.")
    if name.strip().isdigit() and 1 <= int(name) <= table.width:
        return int(name) - 1
    choices = filter(None, names) if names else map(str, range(1, table.width + 1))
    raise unknown(f"column of {table.path}:", name, choices)


def _for_choosing(table: Table, index: int) -> str:
    """Return a column's name, or its number if another has that name."""
    names = [table.name(other) for other in range(table.width)]
    return names[index] if names.count(names[index]) == 1 else str(index + 1)


def position_of(table: Table) -> Position | None:
    """Return the two coordinates that the user named, or else the one pair that is plainly meant, if there is any."""
    chosen, reading = table.source.file.columns, table.source.reading
    if given := [key for key in POSITION_KEYS if key in chosen]:
        if given not in (["x", "y"], ["lon", "lat"]):
            raise InputError(f"For {table.path}, name both x and y, or both lon and lat, not {' and '.join(given)}.")
        first, second = ([index_of(table, name) for name in chosen[key].split("+")] for key in given)
        return Position(first, second, given[0] == "lon")
    candidates = positions_named(table.header or [])
    if len(candidates) > 1:
        filled = [c for c in candidates if not any(table.missing(index).all() for index in c.leading)]
        candidates = filled or candidates[:1]
        candidates = [c for c in candidates if c.geographic == reading.geographic] or candidates
        candidates = [c for c in candidates if not c.qualifier] or candidates
    if len(candidates) > 1:
        axes = ("lon", "lat") if candidates[0].geographic else ("x", "y")
        example = ",".join(
            f"{axis}={'+'.join(_for_choosing(table, index) for index in parts)}"
            for axis, parts in zip(axes, (candidates[0].first, candidates[0].second), strict=True)
        )
        raise InputError(
            f"{table.path} has several columns that could be the position: "
            f"{'; '.join(c.label(table) for c in candidates[:LISTED])}. "
            f"Choose one, as in {reading.argument('columns', example)}."
        )
    return next(iter(candidates), None)


def named(header: Sequence[str] | None, role: str, taken: Sequence[int] = ()) -> list[int]:
    """Return the columns whose names suit a role ("id", "weight", "track", "datum" and so on), best first."""
    names = header or []
    spelled = {i: main_words(name) for i, name in enumerate(names) if i not in taken}
    if role == "id":
        exact = [i for want in _ID_NAMES for i, w in spelled.items() if w == [want]]
        return exact + [i for want in ("name", "id") for i, w in spelled.items() if w[-1:] == [want]]
    if role == "track":
        return [i for i, w in spelled.items() if _TRACK_NAMES.fullmatch("".join(w)) and not _COURSE.search(names[i])]
    if role == "datum":
        return [i for i, w in spelled.items() if w[-1:] in (["datum"], ["crs"], ["epsg"])]
    options = [[role], [f"{role}s"], ["target" if role == "weight" else "buoy", role], ["sensor", role]]
    return [i for i, w in spelled.items() if w in options]


def column_for(table: Table, role: str, taken: Sequence[int]) -> int | None:
    """Return the column that the user named for a role, or else the one with a usual name and any cell filled."""
    source = table.source
    if (chosen := source.file.columns.get(role)) is not None:
        return None if chosen.lower() == "none" else index_of(table, chosen)
    suited = named(table.header, role, taken)
    if role == "weight" and source.reading.role == "tracks":
        suited += [i for i, name in enumerate(table.header or []) if words(name) == ["track", "weight"]]
    filled = [i for i in suited if any(map(str.strip, table.column(i)))]
    if role == "weight" and suited and not filled:
        source.warn(f"{table.name(suited[0])} is empty, so every weight is 1.")
    if len(filled) > 1 and role != "id":
        listed = ", ".join(f"{table.name(i)} (number {i + 1})" for i in filled)
        raise InputError(
            f"{table.path} has several columns that could be the {role}: {listed}. "
            f"Choose with {source.reading.argument('columns', f'{role}=NUMBER')}."
        )
    return next(iter(filled), None)
