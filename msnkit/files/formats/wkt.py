"""Points, lines and polygons as well-known text, one after another."""

import re

import numpy as np
import shapely

from msnkit.errors import InputError
from msnkit.files import precount
from msnkit.files.features import Features
from msnkit.files.formats.geometries import features_from
from msnkit.files.formats.source import Source
from msnkit.files.tables.rows import Table

_BETWEEN_SHAPES = re.compile(r"(?<=\))\s*\n(?=\s*[A-Za-z])")


def read(source: Source) -> Features:
    precount.check_wkt(source.path, source.text)
    pieces = [piece for piece in _BETWEEN_SHAPES.split(source.text) if piece.strip()]
    for piece in pieces:
        precount.check_wkt_nesting(source.path, piece)
    try:
        shapes = dict(enumerate(shapely.from_wkt(pieces)))
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{source.path} is not valid WKT: {error}") from error
    table = Table(source.path, [], [[] for _ in pieces], list(range(1, len(pieces) + 1)))
    return features_from(source, table, np.full((len(pieces), 2), np.nan), shapes, stated=None)
