"""Other coordinate systems to WGS 84, and back."""

import contextlib
import functools
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import warning
from msnkit.errors import InputError
from msnkit.files.coordinates.projection import earth

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"
#: For a GIS file whose coordinates are plain x and y, whatever it says.
PLANAR = "planar"
#: An outline is rounded to this many decimals of a degree, so that 90.0000001 still counts as the pole.
EDGE_DECIMALS = 6
#: Units that differ by less than this share are one unit: the US survey foot is 2e-6 longer than the foot.
_SAME_UNIT = 1e-4
#: Characters of a system's name that a message quotes, since WKT runs to pages.
_QUOTED = 40
#: In degrees, about a metre: two conversions of a point that differ by less are the same.
_SAME_SHIFT = 1e-5
#: In metres. Modern datums, which lie within a metre or two of WGS 84, all have this equatorial radius.
_MODERN_RADIUS = 6_378_137
_DATUMS = {"wgs84": WGS84, "wgs1984": WGS84, "ed50": "EPSG:4230", "etrs89": "EPSG:4258", "euref89": "EPSG:4258"}
_DATUMS |= {"nad83": "EPSG:4269", "nad27": "EPSG:4267", "osgb36": "EPSG:4277", "gda94": "EPSG:4283"}
#: Where a system names a file for PROJ to open: in a PROJ string, in WKT 1, and as a parameter in WKT 2.
_FILE_KEY = re.compile(
    r"""(?i)\b(?:init|\w*grids|file|model)(?:\s*=|"\s*:)|PROJ4_GRIDS"\s*,|PARAMETER(?:FILE)?\s*[\[(]\s*"(?:[^"]|"")*"\s*,(?=\s*")"""
)
#: One or more of PROJ's own grids, which need no folder; or a code such as epsg:4326.
_BARE_NAMES = re.compile(r"""\s*"?[\w@.:-]+(,[\w@.:-]+)*(\s*$|\s+[^,\s]|"\s*($|[\]),}+]))""")


class Unconvertible(InputError):
    """PROJ knows a system, but no way between it and WGS 84."""


def recognise(name: str) -> str | None:
    """Return the system that a cell in a datum column names, if it is unmistakable."""
    plain = re.sub(r"[\s_:-]", "", name).lower()
    code = re.fullmatch(r"(?:epsg)?(\d{4,5})", plain)
    return f"EPSG:{code[1]}" if code else _DATUMS.get(plain)


@functools.cache
def parse(name: str) -> "pyproj.CRS":
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(recognise(name) or name)
    except (pyproj.exceptions.CRSError, UnicodeError, RecursionError) as error:
        raise InputError(f"Unknown coordinate system {name!r}. Give an EPSG code, such as EPSG:32631.") from error
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"The system {name[:_QUOTED]} is neither longitude and latitude nor a map projection.")
    return system


def check_names_no_file(path: Path, stated: str) -> None:
    """Refuse a system, stated in the file `path`, that would have PROJ open a file or an address of its choosing."""

    def check(text: str) -> None:
        if not all(_BARE_NAMES.match(text, key.end()) for key in _FILE_KEY.finditer(text)):
            raise InputError(
                f"The coordinate system in {path} names another file, which msnkit does not open for an input. "
                "Export it in a system that has an EPSG code."
            )

    if stated.lstrip().startswith("{"):
        with contextlib.suppress(ValueError, RecursionError):
            stated = json.dumps(json.loads(stated))  # Undoes escapes.
    check(stated)
    if not re.search(r"[\[({]", stated):  # A name or a code has no parameters, and a wrong one is slow to look up.
        return
    try:
        system = parse(stated)
    except InputError:  # Whoever uses it says so.
        return
    check(system.to_wkt())


def is_degrees(name: str) -> bool:
    return name == WGS84 or (name != PLANAR and bool(parse(name).is_geographic))


def shortened(name: str) -> str:
    return WGS84 if parse(name).equals(WGS84, ignore_axis_order=True) else name


def horizontal(name: str) -> str:
    """Return a system without its vertical axis, if it has one."""
    if vertical_axis(name) is None:
        return name
    flat = parse(name).to_2d()
    code = flat.to_epsg(min_confidence=100)
    return f"EPSG:{code}" if code else shortened(flat.to_wkt())


def vertical_axis(name: str) -> tuple[bool, float] | None:
    """Return whether a system's third axis points down, and the length of its unit; or None if it has only two."""
    with contextlib.suppress(InputError):  # A file's own system may have been set aside for being unknown.
        if name not in (WGS84, PLANAR) and len(axes := parse(name).axis_info) > 2:
            return axes[2].direction == "down", axes[2].unit_conversion_factor
    return None


def lacks_datum(name: str) -> bool:
    """Return whether a system is plain longitude and latitude, with only an ellipsoid or a datum that is not known."""
    system = parse(name)
    is_plain = system.is_geographic and not system.is_derived and not getattr(system.prime_meridian, "longitude", 0)
    return is_plain and name != WGS84 and _exact_transformer(name, WGS84) is None


def is_modern(name: str) -> bool:
    """Return whether a system needs no shift to WGS 84. Models put its longitudes and latitudes on a sphere."""
    system = parse(name)
    shape = system.ellipsoid
    return (
        not shape or shape.semi_major_metre == _MODERN_RADIUS or (system.is_geographic and not shape.inverse_flattening)
    )


def units_in(name: str, metres: float) -> float:
    """Return a length in a projection's own units. If it is all but one unit, as a foot is, return 1."""
    ratio = metres / float(parse(name).axis_info[0].unit_conversion_factor)
    return 1.0 if abs(ratio - 1) < _SAME_UNIT else ratio


def title(name: str) -> str:
    if name == WGS84:
        return "WGS 84"
    return re.sub("^undefined$", "a system of its own", parse(name).name)


def ground_length(name: str, point: Floats) -> float:
    """Return the metres on the ground that one unit of a projection covers at a point."""
    ends = convert(np.array([point, point + np.array([0, 1])]), name)
    length = float(earth().line_length(*ends.T))
    return length if length > 0 else 1 / units_in(name, 1.0)


@functools.cache
def utm(zone: int, south: bool, datum: str) -> str:
    """Return a UTM zone, on the datum of the system `datum`."""
    from pyproj.crs import ProjectedCRS, coordinate_operation

    base = parse(datum).geodetic_crs
    if base is None or base.equals(WGS84, ignore_axis_order=True):
        return f"EPSG:{32700 + zone if south else 32600 + zone}"
    side = "S" if south else "N"
    conversion = coordinate_operation.UTMConversion(str(zone), side)
    return str(ProjectedCRS(conversion, name=f"{base.name} / UTM zone {zone}{side}", geodetic_crs=base).to_wkt())


def utm_zone_of(name: str | None) -> str:
    """Return a system's UTM zone, such as "32N", or an empty name for any other system."""
    if name is None or name == PLANAR:
        return ""
    return parse(name).utm_zone or ""


@functools.cache
def _exact_transformer(source: str, target: str) -> "pyproj.Transformer | None":
    """Return a transformer that never leaves out the shift between two datums, or None if PROJ knows no shift.

    Left to itself, PROJ gives a point outside a shift's area a "ballpark" shift of zero, and so tears a field apart.
    """
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse(source), parse(target), always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return None


@functools.cache
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse(source), parse(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        name = target if source == WGS84 else source
        raise Unconvertible(
            f"Cannot convert between WGS 84 and the system {' '.join(name.split())[:_QUOTED]} ({title(name)}). "
            'Name one that can be, such as a single UTM zone: `crs="EPSG:32631"`.'
        ) from error


def check_convertible(name: str) -> None:
    """Refuse a system that PROJ knows but cannot convert, such as all UTM zones as one, or that of a planet."""
    _transformer(name, WGS84)


def convert(points: Floats, source: str, target: str = WGS84) -> Floats:
    """Return points (n, 2) in another system, with NaN for one that it cannot hold."""
    if source == target or not len(points):
        return points
    transformer = _exact_transformer(source, target) or _transformer(source, target)
    moved = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
    return np.where(np.isfinite(moved), moved, np.nan)


def datum_warnings(path: Path, points: Floats, source: str) -> list[str]:
    """Return a warning, if the shift from a file's datum to WGS 84 is not known at all its points."""
    if source == WGS84 or not len(points):
        return []
    system = parse(source)
    datum = (system.geodetic_crs or system).name
    if _exact_transformer(source, WGS84) is None:
        is_doubtful = not is_modern(source)
        doubt = (
            f"{path.name}: no shift is known from its datum, {datum}, to WGS 84, so none was made. "
            "Its positions may be hundreds of metres off. Convert it to WGS 84 to be sure."
        )
    else:
        unshifted = np.column_stack(_transformer(source, WGS84).transform(points[:, 0], points[:, 1]))
        is_doubtful = bool((np.abs(unshifted - convert(points, source)) > _SAME_SHIFT).any())
        doubt = (
            f"{path.name} reaches outside the area where the shift from {datum} to WGS 84 is known. "
            "The datum's usual shift was used there too. Check that it is the right datum."
        )
    return [warning(doubt)] if is_doubtful else []


def on_earth(points: Floats) -> np.ndarray:
    """Return whether each row can be a longitude, from -180 or from 0, and a latitude."""
    return np.asarray((points[:, 0] >= -360) & (points[:, 0] <= 360) & (np.abs(points[:, 1]) <= 90))
