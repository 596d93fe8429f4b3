"""Lengths as users write them."""

import math
import re
import unicodedata

from msnkit.errors import InputError, unknown

METRES = {"m": 1.0, "km": 1000.0, "nmi": 1852.0, "yd": 0.9144, "kyd": 914.4, "ft": 0.3048}
_SPELLINGS = {
    spelling: name
    for name, spellings in {
        "m": "meter meters metre metres",
        "km": "kilometer kilometers kilometre kilometres",
        "nmi": "nm nautical",
        "yd": "yds yard yards",
        "kyd": "kyds kiloyards",
        "ft": "foot feet",
    }.items()
    for spelling in spellings.split()
}
#: Units that files state, and that nobody gives a range in.
_IN_FILES = {r"cm|centimet(er|re)s?": 0.01, r"mm|millimet(er|re)s?": 0.001, r"dm|decimet(er|re)s?": 0.1}
_IN_FILES |= {r"fm|fath|fathoms?": 1.8288, r"ftus|usft": 1200 / 3937}
#: What makes another quantity of a length: m/s, metres per second, m s-1, m2, kg m^-3.
_COMPOUND = re.compile(r"/|(\b|_)per(\b|_)|[a-z](\^|\*\*)?[-\u2212]?[1-4]\b")
_LENGTH = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|inf)\s*([A-Za-z]*)\s*")


def unit_name(text: str) -> str | None:
    """Return the unit of length that a word means, if it means one."""
    name = _SPELLINGS.get(text.lower(), text.lower())
    return name if name in METRES else None


def unit_in(words: list[str]) -> str | None:
    """Return the first unit of length among a heading's words."""
    return next(filter(None, map(unit_name, words)), None)


def metres_in(stated: str) -> float | None:
    """Return the length of a unit as a file states it, or None if it is no length.

    >>> [metres_in(unit) for unit in ("metres below MSL", "fathoms", "100 km", "m s-1")]
    [1.0, 1.8288, 100000.0, None]
    """
    plain = unicodedata.normalize("NFKC", stated).lower()
    plain = re.sub(r"us[ _-]?(survey[ _])?f(oo|ee)?t|foot_us", "usft", plain)
    multiple = re.match(r"\s*(\d*\.?\d+(e[-+]?\d+)?)[ *]?(?=[a-z])", plain)
    if _COMPOUND.search(plain := plain[multiple.end() if multiple else 0 :]):
        return None
    for word in re.findall("[a-z]+", plain):
        known = [metres for pattern, metres in _IN_FILES.items() if re.fullmatch(pattern, word)]
        if metres := METRES.get(unit_name(word) or "") or sum(known):
            return metres * float(multiple[1] if multiple else 1)
    return None


def split(name: str, length: str | float) -> tuple[float, str]:
    if isinstance(length, int | float) and not isinstance(length, bool):
        return float(length), ""
    match = _LENGTH.fullmatch(str(length))
    if match is None:
        raise InputError(f"Cannot read {name} {length!r} as a length. Write it like 2.5, 3km, 500m or 1.5nmi.")
    if match[2] == "M":
        raise InputError(f"In {name} {length}, M could be metres or nautical miles. Write m or nmi.")
    if match[2] and unit_name(match[2]) is None:
        raise unknown(f"unit in {name}:", match[2], METRES)
    return float(match[1]), unit_name(match[2]) or ""


def has_unit(name: str, length: str | float) -> bool:
    return bool(split(name, length)[1])


def to_plane(name: str, length: str | float, geographic: bool) -> float:
    """Return a length in the plane's unit: metres for geographic input, and the files' own unit otherwise."""
    number, unit = split(name, length)
    if geographic and not unit and number > 0 and math.isfinite(number):
        raise InputError(
            f"The positions are geographic, in degrees or a map projection, so {name} needs a unit: "
            f"write {number:g}m, {number:g}km, {number:g}nmi or {number:g}kyd."
        )
    if unit and not geographic:
        raise InputError(
            f"The positions are plain x and y, so {name} must be a plain number in the same unit, not {length}. "
            "If they are degrees or a map projection, name it with `crs` (EPSG:4326 for longitude and latitude)."
        )
    return number * METRES[unit] if unit else number


def spec_length(text: str, geographic: bool | None) -> float:
    """Return a length inside a spec, in the plane's unit. `geographic` is None where there is no scenario to say.

    A bare number is in the plane's unit already, which is how a result's settings record it.

    >>> spec_length("2km", True), spec_length("35", True), spec_length("2km", None)
    (2000.0, 35.0, 2000.0)
    """
    in_metres = geographic is not False and has_unit("the length", text)
    return to_plane("the length", text, in_metres)
