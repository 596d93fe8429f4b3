"""A column of UTM zones, which gives each row's easting and northing their system."""

import re

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.tables import columns
from msnkit.files.tables.cells import is_missing
from msnkit.files.tables.rows import Table

_ZONE = re.compile(r"(?:UTM)?[\s_]*(?:ZONE)?\s*(-?)0?([1-9]|[1-5]\d|60)(?:\.0)?[\s-]*(NORTH|SOUTH|[C-HJ-NP-X])?")
_NAMES = r"(utm|grid)?zon[ea](number|num|no|nr)?|utm|zon[ea]utm"
_LETTER_NAMES = re.compile(r"(utm|zone|utmzone|lat|latitude)?(hemisphere|hemi|hem|band|letter|ns)")
#: In metres: the eastings of a zone, with room for points that were kept in it from the next.
_EASTINGS = (0, 1_000_000)
_USUAL_EASTINGS = (100_000, 900_000)
#: In metres: the northings of the band S, from 32 to 40 degrees north. Only there could S mean either.
_BAND_S = (3_540_000, 4_440_000)


def may_have_zones(table: Table) -> bool:
    return "zone" in table.source.file.columns or bool(columns.headed(table, _NAMES))


def zone_column(table: Table, points: Floats) -> int | None:
    """Return the column of zones. One named just "zone" may hold anything, so it counts only beside eastings."""
    chosen, reading = table.source.file.columns.get("zone"), table.source.reading
    if chosen is not None:
        return None if chosen.lower() == "none" else columns.index_of(table, chosen)
    eastings = points[np.isfinite(points[:, 0]), 0]
    fits = len(eastings) > 0 and _USUAL_EASTINGS[0] < np.median(eastings) < _USUAL_EASTINGS[1]
    for index in columns.headed(table, _NAMES):
        name = table.name(index)
        cells = {cell.strip().upper() for cell in table.column(index) if not is_missing(cell)}
        zones = [zone for zone in map(_ZONE.fullmatch, cells) if zone]
        says_utm = "utm" in name.lower()
        if not (says_utm and cells) and not (fits and zones):
            continue
        is_sure = says_utm or (len(zones) == len(cells) and all(zone[3] for zone in zones))
        is_plain = reading.geographic is False or reading.crs == systems.PLANAR
        if not is_plain and (is_sure or reading.crs is None or systems.is_degrees(reading.crs)):
            return index
        if len(zones) > 1 and is_sure:
            raise InputError(
                f"{table.path} has points in several UTM zones, so its x and y are not in one plane. Give lengths "
                f"a unit; or if {name} is something else, give {reading.argument('columns', 'zone=none')}."
            )
        if len(zones) > 1:
            advice = reading.argument("columns", f"zone={name}")
            table.source.note(f"{name} was not used. If it holds UTM zones, give {advice}.")
    return None


def systems_by_row(table: Table, index: int, points: Floats, datums: list[str]) -> list[str]:
    """Return each row's system, or an empty name for a row with no zone. `points` (n, 2) are in metres."""
    header = ["".join(columns.words(name)) for name in table.header or []]
    beside = next((i for i, name in enumerate(header) if _LETTER_NAMES.fullmatch(name)), None)
    cells = [cell.strip().upper() for cell in table.column(index)]
    if beside is not None:
        more = [cell.strip().upper() for cell in table.column(beside)]
        if "hem" in header[beside] or header[beside].endswith("ns"):
            more = [{"N": "NORTH", "S": "SOUTH"}.get(cell, cell) for cell in more]
        cells = [f"{a} {b}".strip() if a[-1:].isdigit() else a for a, b in zip(cells, more, strict=True)]
    zones = {cell: _ZONE.fullmatch(cell) for cell in set(cells)}
    letters = {zone[3] for zone in zones.values() if zone}
    has_bands = bool(letters - {None, "N", "S", "NORTH", "SOUTH"}) or (beside is not None and "band" in header[beside])
    with_s = {cell for cell, zone in zones.items() if zone and zone[3] == "S"}
    northings = points[[cell in with_s for cell in cells], 1]
    could_be_band = not ((northings < _BAND_S[0]) | (northings > _BAND_S[1])).any()
    usual_zone = systems.utm_zone_of(table.source.reading.crs)
    found = []
    for line, cell, datum, (easting, _) in zip(table.lines, cells, datums, points.tolist(), strict=True):
        zone = zones[cell]
        where = f"{table.path}, row {line}: {cell!r} in {table.name(index)}"
        if zone is None and not is_missing(cell):
            raise InputError(f"{where} is no UTM zone. Write it like 32N, 32U or 32 south.")
        if zone is None or not _EASTINGS[0] < easting < _EASTINGS[1]:
            found.append("")
            continue
        letter = zone[3] or ("SOUTH" if zone[1] or usual_zone.endswith("S") else "NORTH")
        if letter == "S" and could_be_band and not has_bands and not usual_zone:
            raise InputError(
                f"{where} could be the southern hemisphere, or the band S, which is in the northern. "
                f"Write {zone[2]} south or {zone[2]} north."
            )
        if letter == "S":
            south = not could_be_band or (not has_bands and usual_zone.endswith("S"))
        else:
            south = letter == "SOUTH" or letter < "N"
        found.append(systems.utm(int(zone[2]), south, datum))
    if not usual_zone and any(zone and not (zone[1] or zone[3]) for zone in zones.values()):
        table.source.warn(
            f"{table.name(index)} names no hemisphere, so the northern was taken. "
            "For the other, write zones like 32 south."
        )
    return found
