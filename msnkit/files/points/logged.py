"""Two habits of ships' loggers: degrees and minutes run together, and AIS's marker for no position."""

import re

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.points.unnamed import SHARE_ON_EARTH
from msnkit.files.tables.cells import LONE_NUMBER, angle, hemisphere_axis, spaced
from msnkit.files.tables.columns import Position
from msnkit.files.tables.rows import SAMPLE_ROWS, Table

#: Each form in words, by how it is written in a heading. Its letters are as many as a latitude's digits.
_FORMS = {"ddmm": "degrees and minutes", "ddmmss": "degrees, minutes and seconds"}
#: A longitude of 181 is a real one if another lies within this many degrees of it.
_BESIDE_181 = 10


def set_apart(table: Table, position: Position, lons: list[str], lats: list[str]) -> None:
    """Rewrite longitudes and latitudes such as 5630.5 as 56 30.5, if their headings or their digits show that form."""
    stated = set(re.findall(r"dd(?:mmss|mm)", " ".join(map(table.heading, position.leading)).lower()))
    form = min(stated) if len(stated) == 1 else _form_shown(table, position, lons, lats)
    if form is None:
        return
    # Unless a heading says so, a row with a shorter latitude may be in plain degrees.
    rows = [row for row, lat in enumerate(lats) if _digits(lat) and (form in stated or len(_digits(lat)) == len(form))]
    for row in rows:
        lons[row], lats[row] = spaced(lons[row], form), spaced(lats[row], form)
    if rows:
        table.source.note(f"{position.label(table)} were read as {_FORMS[form]} run together ({form}).")


def _form_shown(table: Table, position: Position, lons: list[str], lats: list[str]) -> str | None:
    """Return the form in which most rows are plainly written. Refuse rows that fit a form but may be something else."""
    step = len(lats) // SAMPLE_ROWS + 1
    lone = [(lon, lat) for lon, lat in zip(lons[::step], lats[::step], strict=True) if _digits(lon) and _digits(lat)]
    pairs = [pair for pair in lone if not _is_read_alone(*pair)]
    if 2 * len(pairs) <= len(lone):
        return None
    for form, meaning in _FORMS.items():
        degrees = [(angle(spaced(lon, form), "lon"), angle(spaced(lat, form), "lat")) for lon, lat in pairs]
        if systems.on_earth(np.array(degrees)).mean() < SHARE_ON_EARTH:  # Other numbers fit 6 times in 10.
            continue
        # A spreadsheet drops leading zeros, and then only a hemisphere tells these from scaled or projected numbers.
        widths = {(len(_digits(lat)), hemisphere_axis(lat) or len(_digits(lon)) - 1) for lon, lat in pairs}
        if widths <= {(len(form), len(form)), (len(form), "lat")}:
            return form
        raise InputError(
            f"{table.path}: {position.label(table)} hold {pairs[0][0]!r} and {pairs[0][1]!r}, which are not plain "
            f'degrees. If they are {meaning} run together, as in NMEA, head the columns "lon ({form})" and '
            f'"lat ({form})". If they are in a map projection, head them x and y, and give `crs`.'
        )
    return None


def _is_read_alone(lon: str, lat: str) -> bool:
    """Return whether a position is in plain degrees, or has both its letters and its leading zeros."""
    east, north = _digits(lon), _digits(lat)
    if hemisphere_axis(lon) and hemisphere_axis(lat) and len(north) in (4, 6):
        return len(east) == len(north) + 1 or (east[0] == "0" and len(east) > 1)
    return max(float(east), float(north)) <= 360 and (len(north), len(east)) not in ((4, 5), (6, 7))


def _digits(cell: str) -> str:
    """Return the whole digits of a lone number, or nothing for any other cell."""
    lone = LONE_NUMBER.fullmatch(cell)
    return lone[2] if lone else ""


def available(table: Table, written: Floats, coordinates: Floats) -> Floats:
    """Return `coordinates` (n, 2), given the degrees that were `written`, without the rows that AIS marks as unknown.

    Such rows are taken out of a table of tracks. In another they are refused, or become NaN if they may be skipped.
    """
    lon, lat = written.T
    others = lon[(lon != 181) & np.isfinite(lon)]
    is_real = not len(others) or (np.abs(others % 360 - 181) < _BESIDE_181).any() or (others > 181).any()
    marked = (lat == 91) | ((lon == 181) & (not is_real))
    meaning = 'latitude 91 or longitude 181, which AIS writes for "not available"'
    reading = table.source.reading
    if not marked.any():
        return coordinates
    if marked.all():
        raise InputError(f"{table.path} has no position: every {table.noun} has {meaning}.")
    if reading.role == "tracks":
        table.source.note(f"left out {counted(int(marked.sum()), table.noun)} with {meaning}.")
        table.keep(~marked)
        return np.asarray(coordinates[~marked])
    if not reading.skip_invalid:
        advice = "Correct it." if reading.role == "start" else "Leave such rows out with `skip_invalid=True`."
        raise InputError(f"{table.place(int(marked.argmax()))} has {meaning}. {advice}")
    return np.where(marked[:, None], np.nan, coordinates)
