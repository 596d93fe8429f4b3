"""Points, lines and polygons as well-known text, one after another."""

import re

import shapely

from msnkit.errors import InputError
from msnkit.files import precount
from msnkit.files.coordinates import systems
from msnkit.files.source import Source
from msnkit.files.tables.rows import Table

START = r"(?i)((multi)?(polygon|linestring)\s*z?\s*\(|(multi)?point\s*z?\s*\([^\n]*\)\s*(\n|$))"
_BETWEEN_SHAPES = re.compile(r"(?<=\))\s*\n(?=\s*[A-Za-z])")


def read(source: Source) -> Table:
    precount.check_wkt(source.path, source.text)
    pieces = [piece for piece in _BETWEEN_SHAPES.split(source.text) if piece.strip()]
    for piece in pieces:
        precount.check_wkt_nesting(source.path, piece)
    try:
        shapes = shapely.from_wkt(pieces)
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{source.path} is not valid WKT: {error}") from error
    # WKT states no system, so lengths without a unit mean plain x and y, as for a table with no header.
    is_plain = source.reading.geographic is False and not source.reading.crs
    system = systems.PLANAR if is_plain else None
    return Table(source, [], [[] for _ in pieces], shapes=shapes, noun="feature", system=system)
