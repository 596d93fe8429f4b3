"""Copies of GIS files that GDAL can only read as the format that they claim to be.

GDAL chooses its driver from a file's name and first bytes, pyogrio cannot restrict that choice, and some drivers open
other files, fetch addresses or run commands. So GDAL never sees an input. It sees a copy, alone in a temporary folder,
whose name and first bytes are msnkit's own and whose content has been shown to be of that format.
"""

import contextlib
import re
import shutil
import sqlite3
import zipfile
from xml.parsers import expat

import numpy as np

from msnkit.errors import InputError, unknown
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.source import Source
from msnkit.files.text import decoded

#: Put before a document, so that no driver sees any of it while choosing. The most that one looks at is 16 kB.
_PADDING = b" " * (1 << 16)
#: Characters of an XML entity. It then lengthens a document no more than zipping it would shorten it.
_LONGEST_ENTITY = 200
#: What the outermost element may be. Some programs leave out that of KML.
_ROOTS = {"gpx": ("gpx",), "kml": ("kml", "Document", "Folder", "Placemark")}
_SHAPEFILE_START = b"\x00\x00'\n"
#: Bytes before the first record of a Shapefile's index.
_INDEX_HEADER = 100
#: The tables of a GeoPackage that say which others are layers, and in which coordinate system.
_CATALOGUE = ("gpkg_spatial_ref_sys", "gpkg_contents", "gpkg_geometry_columns")
#: Steps of SQLite, and bytes, that copying a layer may take for each byte of the file. A table takes about one of each,
#: and a view that joins tables a few more. The least allowance is about a second's work.
_PER_BYTE = 50
_LEAST_ALLOWANCE = 10_000_000


def _not_that_format(source: Source) -> InputError:
    return InputError(f"{source.path} is not a {source.suffix[1:].upper()} file, whatever its name.")


def of_xml(source: Source) -> Source:
    """Return a copy of a GPX or KML file."""
    copy = source.staged()
    copy.local.write_bytes(_padded_xml(source, source.local.read_bytes(), root=source.suffix[1:]))
    return copy


def of_kmz(source: Source) -> Source:
    """Return a copy of a KMZ archive that holds only its KML documents."""
    if not zipfile.is_zipfile(source.local):
        raise _not_that_format(source)
    copy = source.staged()
    with zipfile.ZipFile(source.local) as original, zipfile.ZipFile(copy.local, "w") as plain:
        plain.writestr("padding", _PADDING)
        for name in dict.fromkeys(original.namelist()):
            if name.lower().endswith(".kml") and "/._" not in f"/{name}":  # macOS adds those, which are no KML.
                plain.writestr(name, _padded_xml(source, original.read(name), root="kml"))
                limits.check_size(source.path, copy.local.stat().st_size)
    return copy


def _padded_xml(source: Source, xml: bytes, root: str) -> bytes:
    """Return a document in UTF-8 behind the padding, provided that it is truly "gpx" or "kml", as `root` says."""
    text = None
    declared = re.match(rb"""[^>]*encoding=["'](?!utf)([\w-]+)""", xml, re.IGNORECASE)
    if declared:
        with contextlib.suppress(LookupError, UnicodeError):
            text = xml.decode(declared[1].decode())
    text = text or decoded(xml, source.path, source.notes)
    body = re.sub(r"^\s*(<\?xml\s.*?\?>)?", "", text, count=1, flags=re.DOTALL).encode(errors="replace")
    if _root_of(source, body) not in _ROOTS[root]:
        raise _not_that_format(source)
    return f'<?xml version="1.0" encoding="UTF-8"?><!-- <{root} -->'.encode() + _PADDING + body


def _root_of(source: Source, xml: bytes) -> str | None:
    """Return the name of the outermost element, or None for what is not XML. Entities must be short and plain."""
    elements: list[str] = []

    def check_entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or "&" in value or len(value) > _LONGEST_ENTITY:
            raise InputError(f"{source.path} defines the XML entity {name!r}, which is not plain text. Remove it.")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = check_entity
    parser.StartElementHandler = lambda name, _: elements.append(name)
    try:
        for start in range(0, len(xml), len(_PADDING)):  # The rest is left to GDAL, which is quicker.
            end = start + len(_PADDING)
            parser.Parse(xml[start:end], end >= len(xml))
            if elements:
                return elements[0].rpartition(":")[2]
    except expat.ExpatError as error:
        if elements:
            raise InputError(f"Cannot read {source.path} as XML: {error}.") from error
    return None


def of_shapefile(source: Source) -> Source:
    """Return a copy of a Shapefile with its index, attributes, coordinate system and code page."""
    if not source.starts_with(_SHAPEFILE_START):  # Its zero bytes end the text in which other drivers look for a mark.
        raise _not_that_format(source)
    copy = source.staged()
    shutil.copyfile(source.local, copy.local)
    for suffix in (".shx", ".dbf", ".prj", ".cpg"):
        if (part := source.sidecar(suffix)) is None:
            continue
        limits.check_size(source.path, part.stat().st_size)
        shutil.copyfile(part, copy.local.with_suffix(suffix))
        if suffix == ".prj":
            systems.check_names_no_file(source.path, part.read_text("latin-1"))
        if suffix == ".shx":  # Each record is a place and a length, in units of two bytes. Many may share one shape.
            lengths = np.fromfile(part, dtype=">u4", offset=_INDEX_HEADER)[1::2]
            limits.check_size(source.path, 2 * int(lengths.sum(dtype=np.uint64)))
    return copy


def of_geopackage(source: Source) -> Source:
    """Return a new GeoPackage that has the wanted layers as plain tables.

    GDAL's own SQLite has functions and virtual tables that open files. Python's has none, so it does the reading.
    """
    if not source.starts_with(b"SQLite format 3\0"):
        raise _not_that_format(source)
    copy = source.staged()
    # SQLite writes beside a database that has a log of recent changes, so it is not given the original either.
    original = copy.local.with_name("original")
    shutil.copyfile(source.local, original)
    if log := source.sidecar(".gpkg-wal"):
        shutil.copyfile(log, f"{original}-wal")
    allowance = _LEAST_ALLOWANCE + _PER_BYTE * sum(file.stat().st_size for file in original.parent.iterdir())
    with contextlib.closing(sqlite3.connect(copy.local, isolation_level=None)) as database:
        database.execute("ATTACH ? AS original", [str(original)])
        database.executescript(f"""
            PRAGMA main.application_id = {int.from_bytes(b"GPKG")}; PRAGMA main.user_version = 10200;
            PRAGMA main.page_size = 4096; PRAGMA main.max_page_count = {min(allowance, 2 * limits.MOST_BYTES) // 4096};
        """)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, min(allowance, limits.MOST_BYTES))
        database.set_progress_handler(lambda: True, min(allowance, 2**31 - 1))
        for table in _CATALOGUE:
            _copy_table(source, database, table)
        _copy_layers(source, database)
    return copy


def _copy_layers(source: Source, database: sqlite3.Connection) -> None:
    listed = "SELECT table_name FROM main.gpkg_geometry_columns"
    present = {name.lower() for (name,) in database.execute("SELECT name FROM original.sqlite_master")}
    layers = [str(name) for (name,) in database.execute(listed) if str(name).lower() in present]
    if source.file.layer is not None:
        if source.file.layer not in layers:
            raise unknown(f"layer of {source.path}:", source.file.layer, layers)
        layers = [source.file.layer]
    for layer in layers:
        _copy_table(source, database, layer)
    database.execute(
        "DELETE FROM main.gpkg_contents WHERE lower(table_name) NOT IN (SELECT lower(name) FROM main.sqlite_master)"
    )
    used = "SELECT * FROM main.gpkg_spatial_ref_sys WHERE srs_id IN (SELECT srs_id FROM main.gpkg_geometry_columns)"
    for system in database.execute(used):
        for cell in system:
            systems.check_names_no_file(source.path, cell.decode("latin-1") if isinstance(cell, bytes) else str(cell))


def _copy_table(source: Source, database: sqlite3.Connection, name: str) -> None:
    """Copy the rows of a table or a view, under the same columns."""

    def quoted(word: str) -> str:
        return '"' + word.replace('"', '""') + '"'

    try:
        columns = database.execute("SELECT name, type, pk FROM pragma_table_xinfo(?, 'original')", [name]).fetchall()
        if not columns:
            raise _not_that_format(source)
        declared = [f"{quoted(column)} {quoted(kind)}" for column, kind, _ in columns]
        if keys := [quoted(column) for column, _, is_key in columns if is_key]:
            declared.append(f"PRIMARY KEY ({', '.join(keys)})")
        database.execute(f"CREATE TABLE main.{quoted(name)} ({', '.join(declared)})")
        database.execute(f"INSERT INTO main.{quoted(name)} SELECT * FROM original.{quoted(name)}")
    except (sqlite3.OperationalError, sqlite3.DataError) as error:
        raise InputError(
            f"Cannot read {name} in {source.path} ({error}). If it is a view that needs more than plain SQLite or "
            f"far outgrows the file, or a virtual table, export it as a layer of its own."
        ) from error
