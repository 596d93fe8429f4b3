"""What the CF conventions say of a NetCDF variable: its values, its axis and its coordinate system."""

import contextlib
import re
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import systems, units
from msnkit.files.grids import values
from msnkit.files.source import Source
from msnkit.files.tables.columns import words

DEGREES = {"x": r"(?i)deg(rees?)?[ _]?e(ast)?", "y": r"(?i)deg(rees?)?[ _]?n(orth)?"}
_AXIS_WORDS = {"x": {"x", "lon", "longitude", "east", "easting"}, "y": {"y", "lat", "latitude", "north", "northing"}}
#: The parameters of a grid mapping that describe its datum.
_OF_DATUM = re.compile("datum|geographic_crs|towgs84|ellips|semi_|flatten|radius|prime")
#: In metres. No false origin is as far as this, so one that would be was given in metres, whatever the axes' unit.
_FARTHEST_ORIGIN = 1e8
#: Each attribute that limits the values, which of its numbers does, and on which side the invalid ones lie.
_VALID = (("valid_min", 0, -1), ("valid_range", 0, -1), ("valid_max", -1, 1), ("valid_range", -1, 1))


def text(holder: Any, attribute: str) -> str:
    return str(getattr(holder, attribute, "")).strip()


def axis_of(variable: Any) -> str | None:
    """Return "x", "y", "z" or "t", by the surest thing that a variable says of itself."""
    unit, stated = text(variable, "units"), text(variable, "axis").lower()
    if " since " in unit.lower():
        return "t"
    if found := [axis for axis, pattern in DEGREES.items() if re.fullmatch(pattern, unit)]:
        return found[0]
    if stated in ("x", "y", "z", "t"):
        return stated
    for name in (text(variable, "standard_name"), variable.name, text(variable, "long_name")):
        if len(found := [axis for axis, names in _AXIS_WORDS.items() if names & set(words(name))]) == 1:
            return found[0]
    return "z" if text(variable, "positive") else None


def floats(variable: Any, at: Any = ..., *, guess_markers: bool = True) -> Floats:
    """Return values unpacked, with NaN for no data. netCDF4 would ignore a marker whose type is not the variable's.

    With `guess_markers`, packed values that declare no marker may use those that are usual in elevation grids.
    """
    from netCDF4 import default_fillvals

    variable.set_auto_maskandscale(False)
    stored = np.asarray(variable[at])
    turn = 256.0**stored.itemsize if text(variable, "_Unsigned").lower() == "true" else 0.0

    def as_stored(numbers: Any) -> Floats:
        with contextlib.suppress(ValueError):
            found = np.asarray(numbers, dtype=stored.dtype if stored.dtype.kind == "f" else float).astype(float)
            return np.where(found < 0, found + turn, found)
        return np.array(np.nan)

    def stated(*keys: str) -> list[float]:
        return [number for key in keys for number in as_stored(np.ravel(getattr(variable, key, []))).ravel()]

    found, markers = as_stored(stored), stated("_FillValue", "missing_value")
    is_declared = bool(markers) or not guess_markers
    if not hasattr(variable, "_FillValue") and stored.itemsize > 1 and not turn:
        markers.append(float(as_stored(default_fillvals[stored.dtype.str[1:]])))
    found[np.isin(found, markers)] = np.nan
    # As text, the 32 bits of 0.1 are 0.1.
    scale, offset = float(text(variable, "scale_factor") or 1), float(text(variable, "add_offset") or 0)
    result = values.unpacked(found, scale, offset, is_declared)
    for key, end, side in _VALID:
        if limit := stated(key):
            # A range of floats for packed integers is in the unpacked unit.
            is_unpacked = np.asarray(getattr(variable, key)).dtype.kind == "f" != stored.dtype.kind
            result[side * (result if is_unpacked else found) > side * limit[end]] = np.nan
    return result


def stated_system(source: Source, dataset: Any, variable: Any, across: Any) -> str | None:
    """Return the system in the grid mapping, or in an attribute that GDAL, GMT or a survey office wrote."""
    name = text(variable, "grid_mapping") or "crs"
    # The long form is "osgb: x y wgs84: lat lon".
    listed = re.search(rf"(\S+):[^:]*(?<![^\s:]){re.escape(across.name)}(?!\S)", name)
    mapping = dataset.variables.get(listed[1] if listed else name)
    for holder in (mapping, variable, dataset):
        for key in ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "crs", "proj4"):
            if stated := text(holder, key):
                systems.check_names_no_file(source.path, stated)
                with contextlib.suppress(InputError):
                    return systems.shortened(stated)
    if mapping is None:
        return None
    said = {key: mapping.getncattr(key) for key in mapping.ncattrs() if key not in ("crs_wkt", "spatial_ref")}
    if said.get("grid_mapping_name") in (None, "latitude_longitude") and not any(map(_OF_DATUM.search, said)):
        return None
    for key in said:
        if key.endswith("_name"):
            systems.check_names_no_file(source.path, str(said[key]))
    return _from_parameters(source, said, units.metres_in(text(across, "units")) or 1.0)


def _from_parameters(source: Source, said: dict[str, Any], metres: float) -> str | None:
    """Return the system of a grid mapping whose axes are in units of `metres`, or None if it makes none."""
    from pyproj import crs, exceptions

    with contextlib.suppress(exceptions.CRSError, InputError, KeyError, TypeError, ValueError):
        origin = {key: float(said.get(key, 0)) * metres for key in ("false_easting", "false_northing")}
        if max(map(abs, origin.values())) < _FARTHEST_ORIGIN:
            said |= origin
        shift = re.findall(r"[-+.\de]+", str(said.pop("towgs84", "")))
        said.pop("geopotential_datum_name", None)
        # pyproj lets an ellipsoid hide the name of the system, and knows no datum as CF spells it, with underscores.
        names = [str(said.get(key, "unknown")) for key in ("horizontal_datum_name", "geographic_crs_name")]
        name = next((name for name in names if name not in ("unknown", "undefined")), "unknown")
        is_esri = name.startswith(("GCS_", "D_"))
        said["horizontal_datum_name"] = re.sub("^GCS_", "D_", name) if is_esri else name.replace("_", " ")
        if code := systems.recognise(name):
            said = {key: said[key] for key in said if not _OF_DATUM.search(key)}
            said["geographic_crs_name"] = code
        system = crs.CRS.from_cf({"grid_mapping_name": "latitude_longitude"} | said)
        is_default = system.datum == systems.parse(systems.WGS84).datum and not shift
        if is_default and not re.search("84|^unknown", name):
            source.warn(f"its datum, {said['horizontal_datum_name']}, is not known, so it was taken for WGS 84.")
        if shift:
            to_wgs84 = crs.coordinate_operation.ToWGS84Transformation(system.geodetic_crs, *map(float, shift))
            system = crs.BoundCRS(system, systems.WGS84, to_wgs84)
        return systems.shortened(system.to_wkt())
    if source.reading.crs is None and source.reading.geographic is not False:
        source.warn("its grid mapping could not be read. Name its coordinate system with `crs`.")
    return None
