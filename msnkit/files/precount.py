"""Refuse JSON and WKT that are past the limit, before a parser spends minutes and gigabytes on them.

No count here is above the reader's own: brackets in strings, properties and foreign members are passed over.
"""

import itertools
import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msnkit.basics.arrays import Bools, Ints
from msnkit.files import limits

#: Characters scanned at a time: few enough for the arrays to stay in the cache.
_PIECE = 1 << 18
#: Members of a document that list its rows: GeoJSON's, and a result's.
_LISTS = ("features", "targets", "added_sources", "added_receivers", "deployed_sources", "deployed_receivers")
#: Each key that matters is replaced by one control character, which JSON itself cannot hold.
_CODES = {key: code for code, key in enumerate((*_LISTS, "geometry", "geometries", "coordinates"), start=14)}
#: Levels of brackets. The document's own is 1.
_MEMBER, _ROW, _ROW_MEMBER = 2, 3, 4
#: A geometry collection takes two levels, and a feature's multi-polygon eight. The reader refuses anything deeper.
_DEEPEST = 2 * limits.MOST_NESTING + 8
_WKB_POINT, _WKB_LINE, _WKB_POLYGON, _WKB_COLLECTIONS = 1, 2, 3, range(4, 8)
_WKT_VERTEX = re.compile(r"[(,]\s*[-+.\d]")


def check_wkt(path: Path, text: str) -> None:
    if text.count(",") + text.count("(") > limits.MOST_POINTS:
        vertices = itertools.islice(_WKT_VERTEX.finditer(text), limits.MOST_POINTS + 1)
        limits.check_count(path, sum(1 for _ in vertices), "vertices")


def check_wkt_nesting(path: Path, wkt: str) -> None:
    """Refuse one geometry's WKT if it nests too deep. GEOS reads collections by recursion, and crashes on too many."""
    if wkt.count("(") > _DEEPEST:
        text = np.frombuffer(wkt.encode(errors="replace"), dtype=np.uint8)
        if np.cumsum((text == ord("(")).astype(np.int32) - (text == ord(")"))).max() > _DEEPEST:
            raise limits.too_deep(path)


def is_sound_wkb(path: Path, wkb: bytes) -> bool:
    """Return whether WKB holds only whole points, lines, polygons and collections. Refuse it if it nests too deep."""
    at, parts_left = 0, [1]  # For each collection that is open.
    try:
        while parts_left:
            order = {0: ">I", 1: "<I"}[wkb[at]]
            (code,) = struct.unpack_from(order, wkb, at + 1)
            # ISO adds 1000 to the type for z and 2000 for m. PostGIS has bits for those, and one for a system's code.
            iso, kind = divmod(code & 0xFFFF, 1000)
            has_z, has_m = iso in (1, 3) or bool(code >> 31), iso in (2, 3) or bool(code >> 30 & 1)
            vertex_size = 8 * (2 + has_z + has_m)
            at += 5 + 4 * (code >> 29 & 1)
            parts_left[-1] -= 1
            if kind == _WKB_POINT:
                at += vertex_size
            elif kind == _WKB_LINE:
                at += 4 + vertex_size * struct.unpack_from(order, wkb, at)[0]
            elif kind == _WKB_POLYGON:
                (rings,), at = struct.unpack_from(order, wkb, at), at + 4
                for _ in range(rings):
                    at += 4 + vertex_size * struct.unpack_from(order, wkb, at)[0]
            elif kind in _WKB_COLLECTIONS:
                parts_left += struct.unpack_from(order, wkb, at)
                at += 4
            else:
                return False
            if len(parts_left) > limits.MOST_NESTING + 2:  # The whole geometry, and a multi-part at the bottom.
                raise limits.too_deep(path)
            while parts_left and not parts_left[-1]:
                parts_left.pop()
    except (struct.error, LookupError):
        return False
    return at <= len(wkb)


def check_json(path: Path, text: str) -> None:
    if max(text.count("["), text.count("{")) <= limits.MOST_POINTS:
        return
    counts = _Counts()
    for piece in _pieces(text):
        counts.add(piece)
        limits.check_count(path, int(counts.rows.max()), "rows")
        limits.check_count(path, counts.vertices, "vertices")


def _pieces(text: str) -> Iterator[bytes]:
    """Yield the text without spaces or escapes, and with keys as codes. It is cut at commas, which split no token."""
    start = 0
    while start < len(text):
        end = text.find(",", start + _PIECE) + 1 or len(text)
        piece = text[start:end].encode(errors="replace").replace(b"\\\\", b"_").replace(b'\\"', b"_")
        for key, code in _CODES.items():
            piece = piece.replace(f'"{key}"'.encode(), bytes([code]))
        # The padding lets every bracket look two characters back and one ahead.
        yield b"  " + piece.translate(None, b" \t\n\r") + b" "
        start = end


def _latest(marked: Bools, values: Ints, before: int) -> Ints:
    """Return for each place the value at the last marked place so far, or `before` if there is none."""
    return np.append(before, values[marked])[np.cumsum(marked)]


class _Counts:
    """Counts over the pieces of one document, and what is open where the last piece ended."""

    def __init__(self) -> None:
        #: By the code of the list that they are in.
        self.rows = np.zeros(max(_CODES.values()) + 1, dtype=np.intp)
        self.vertices = 0
        self._in_string = False
        self._depth = 0
        self._member = 0
        self._foreign_levels: set[int] = set()

    def add(self, piece: bytes) -> None:
        text = np.frombuffer(piece, dtype=np.uint8)
        at = self._brackets(text)
        if not len(at):
            return
        is_object, is_array = text[at] == ord("{"), text[at] == ord("[")
        opens = is_object | is_array
        depth = self._depth + np.cumsum(2 * opens - 1)
        level = depth + ~opens
        named = opens & (text[at - 1] == ord(":"))
        key = np.where(named, text[at - 2], 0).astype(np.intp)
        member = _latest(opens & (level == _MEMBER), key, self._member)
        self._depth, self._member = int(depth[-1]), int(member[-1])

        known = (key >= _CODES["geometry"]) & (key <= _CODES["coordinates"])
        # Of a feature's own members, only one is read as a geometry.
        known &= (member != _CODES["features"]) | (level != _ROW_MEMBER) | (key == _CODES["geometry"])
        listed = (member >= _CODES[_LISTS[0]]) & (member <= _CODES[_LISTS[-1]])
        known |= listed & (level == _MEMBER)
        counted = ~self._within(named & ~known, level) & (level >= _MEMBER)

        self.rows += np.bincount(member[counted & listed & is_object & (level == _ROW)], minlength=len(self.rows))
        following = text[at + 1]
        numeric = (following == ord("-")) | ((following >= ord("0")) & (following <= ord("9")))
        self.vertices += int((counted & is_array & numeric).sum())

    def _brackets(self, text: np.ndarray) -> Ints:
        """Return the places of the brackets that are outside strings."""
        quotes = text == ord('"')
        in_string = np.logical_xor.accumulate(quotes) ^ self._in_string
        self._in_string = bool(in_string[-1])
        brackets = (text == ord("[")) | (text == ord("]")) | (text == ord("{")) | (text == ord("}"))
        return np.flatnonzero(brackets & ~in_string)

    def _within(self, foreign: Bools, level: Ints) -> Bools:
        """Return which brackets open a foreign member, or lie inside one."""
        within: Bools = level > _DEEPEST
        were_open, self._foreign_levels = self._foreign_levels, set()
        for one in were_open | set(np.unique(level[foreign & ~within]).tolist()):
            inside = _latest(level == one, foreign.astype(np.intp), one in were_open) > 0
            within |= inside
            if inside[-1]:
                self._foreign_levels.add(one)
        return within
