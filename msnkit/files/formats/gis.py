"""GPX, KML, Shapefile and GeoPackage, through pyogrio."""

import contextlib
import re
import sqlite3
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import attrs
import numpy as np
import shapely

from msnkit.basics.prose import counted
from msnkit.errors import InputError, unknown
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import InputFile
from msnkit.files.formats import gis_copies
from msnkit.files.paths import TEMPORARY
from msnkit.files.points import timed_lines
from msnkit.files.points.attributes import SENSOR_ROLES
from msnkit.files.source import Source
from msnkit.files.tables.cells import as_field
from msnkit.files.tables.rows import Table

#: For each suffix, what makes the copy that GDAL reads.
_COPIES = {
    ".gpx": gis_copies.of_xml,
    ".kml": gis_copies.of_xml,
    ".kmz": gis_copies.of_kmz,
    ".shp": gis_copies.of_shapefile,
    ".gpkg": gis_copies.of_geopackage,
}
SUFFIXES = tuple(_COPIES)
_KML = (".kml", ".kmz")
#: What the libraries raise for a damaged file.
_FAULTS = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    ElementTree.ParseError,
    sqlite3.Error,
    zipfile.BadZipFile,
    zlib.error,
    shapely.errors.ShapelyError,
)
#: Without this, GDAL gives the frame of a KML file's picture as a polygon.
_OVERLAYS = "LIBKML_READ_GROUND_OVERLAY"


@attrs.frozen(eq=False)
class _Layer:
    name: str
    system: str | None
    shapes: np.ndarray
    fields: dict[str, np.ndarray]

    def row(self, index: int, header: list[str]) -> list[str]:
        return [as_field(self.fields[key][index]) if key in self.fields else "" for key in header]


def read(source: Source) -> Table:
    layers = _chosen_layers(source, _read_layers(source))
    header = list(dict.fromkeys(field for layer in layers for field in layer.fields))
    rows = [layer.row(index, header) for layer in layers for index in range(len(layer.shapes))]
    shapes = np.concatenate([np.empty(0, dtype=object), *(layer.shapes for layer in layers)])
    stated = layers[0].system if layers else systems.WGS84
    table = Table(source, header, rows, shapes=shapes, system=stated, noun="feature")
    table.header = _usual_names(table, header)
    if source.suffix == ".gpx" and source.reading.role == "tracks" and (empty := shapely.is_empty(shapes)).any():
        source.note(f"left out {counted(int(empty.sum()), 'track')} with no points.")
        table.keep(~empty)
    return table


def _usual_names(table: Table, header: list[str]) -> list[str]:
    """Return the header, with a format's fixed fields named for what they hold."""
    suffix, role = table.source.suffix, table.source.reading.role
    renamed = {}
    if suffix in _KML:  # There the name is for people, and the id for the XML.
        renamed["id"] = "feature id"
    if suffix == ".gpx" and role == "start":  # As `writers.as_gpx` fills them.
        renamed["desc"] = "status"
    if suffix == ".gpx" and role in ("start", "sources", "receivers") and "type" in header:
        types = {cell.strip().lower() for cell in table.column(header.index("type"))}
        if types & SENSOR_ROLES:
            renamed["type"] = "role"
    return [renamed.get(name, name) for name in header]


def _read_layers(source: Source) -> list[_Layer]:
    """Return the layers that hold any feature."""
    path = source.path
    pyogrio = source.library("pyogrio", extra="gis")
    limits.check_file(source.local)
    try:
        plain = _COPIES[source.suffix](source)
        local = plain.local
        with warnings.catch_warnings(action="ignore"), _without_overlays(pyogrio):
            spatial = [name for name, geometry_type in pyogrio.list_layers(local) if geometry_type]
            # A layer with no name of its own is called after the file, which for GDAL is the copy.
            in_copy = {name.replace(local.stem, path.stem): name for name in spatial}
            layers = [_read_layer(plain, name, in_copy[name]) for name in _layer_names(source.file, list(in_copy))]
            layers = [layer for layer in layers if len(layer.shapes)]
            if source.reading.role == "tracks":
                _add_times(plain, layers)
        if source.suffix in _KML and (pictures := _overlays(plain)):
            source.note(f"left out {counted(pictures, 'picture')} (GroundOverlay). To use one, draw its outline.")
    except InputError:
        raise
    except _FAULTS as error:
        said = re.sub(rf"[^\s'\"]*{TEMPORARY}[\w/\\-]+", lambda _: path.stem, str(error))  # GDAL speaks of the copy.
        raise InputError(f"Cannot read {path}: {said}") from error
    return layers


def _read_layer(plain: Source, name: str, in_copy: str, **options: Any) -> _Layer:
    pyogrio, local = plain.library("pyogrio", extra="gis"), plain.local
    # Counted first: given a limit instead, pyogrio sets aside room for that many rows of a GPX file.
    info = pyogrio.read_info(local, layer=in_copy, force_feature_count=True)
    size = sum(part.stat().st_size for part in local.parent.iterdir())
    limits.check_count(plain.path, info["features"], "rows")
    limits.check_cells(plain.path, info["features"] * len(options.get("columns", info["fields"])), size)
    about, keys, geometry, values = pyogrio.raw.read(
        local, layer=in_copy, force_2d=True, return_fids=True, datetime_as_string=True, **options
    )
    fields = dict(zip(map(str, about["fields"]), values, strict=True))
    if plain.suffix == ".gpkg" and (key := info["fid_column"]):
        fields = {key: keys, **fields}
    return _Layer(name, _defined(about["crs"]), shapely.from_wkb(geometry, on_invalid="fix"), fields)


def _add_times(plain: Source, layers: list[_Layer]) -> None:
    """Give the layers of tracks a field with the times of their vertices."""
    if plain.suffix in _KML and layers:
        times = iter(timed_lines.of_kml(_documents(plain), np.concatenate([layer.shapes for layer in layers])))
        for layer in layers:
            layer.fields[timed_lines.TIMES] = np.fromiter(times, object, len(layer.shapes))
    for layer in layers:
        if (plain.suffix, layer.name) == (".gpx", "tracks"):
            fixes = _read_layer(plain, "", "track_points", columns=["track_fid", "track_seg_id", "time"])
            found = timed_lines.of_gpx(len(layer.shapes), fixes.shapes, fixes.fields)
            layer.shapes[:], layer.fields[timed_lines.TIMES] = found


def _defined(system: str | None) -> str | None:
    """Return a layer's system, or None for the placeholders that a GeoPackage has for no system."""
    if system is None or re.match(r'(?i)\w+\["undefined|LOCAL_CS|ENGCRS', system):
        return None
    return system


@contextlib.contextmanager
def _without_overlays(pyogrio: Any) -> Iterator[None]:
    before = pyogrio.get_gdal_config_option(_OVERLAYS)
    pyogrio.set_gdal_config_options({_OVERLAYS: False})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_OVERLAYS: before})


def _documents(kml: Source) -> list[bytes]:
    if kml.suffix == ".kml":
        return [kml.local.read_bytes()]
    with zipfile.ZipFile(kml.local) as archive:
        return [archive.read(name) for name in archive.namelist() if name.lower().endswith(".kml")]


def _overlays(kml: Source) -> int:
    return sum(len(re.findall(rb"<(?:\w+:)?GroundOverlay\b", document)) for document in _documents(kml))


def _layer_names(file: InputFile, names: list[str]) -> list[str]:
    if file.layer is None:
        return [name for name in names if name not in ("route_points", "track_points")]
    if file.layer not in names:
        raise unknown(f"layer of {file.path}:", file.layer, names)
    return [file.layer]


def _chosen_layers(source: Source, layers: list[_Layer]) -> list[_Layer]:
    """Return the layers to use: all of a KML file's folders, and otherwise the one that is plainly meant."""
    if len(layers) < 2 or source.suffix in _KML:
        return layers

    def holding(dimension: int) -> list[_Layer]:
        return [layer for layer in layers if (shapely.get_dimensions(layer.shapes) == dimension).any()]

    suited = holding(0 if source.reading.wants_points else 2)
    if source.reading.role == "tracks":
        suited = holding(1) or suited
    if len(suited) != 1:
        names = ", ".join(layer.name for layer in suited or layers)
        raise InputError(f"{source.path} has several layers that could be meant: {names}. {source.layer_advice}")
    others = [layer.name for layer in layers if layer is not suited[0]]
    advice = source.other_layer.replace("NAME", others[0])
    source.note(f"read its {suited[0].name}; not used: {', '.join(others)}. {advice}")
    return suited
