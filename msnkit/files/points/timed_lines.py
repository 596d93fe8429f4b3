"""Lines with a time for each vertex, as GPX, KML and the GeoJSON made from them have, as a row for each fix."""

import collections
import json
import re
from collections.abc import Iterable, Mapping
from xml.etree import ElementTree

import numpy as np
import shapely

from msnkit.files.tables.rows import Table

#: The heading of a column whose cell lists the times of a line's vertices, as JSON does.
TIMES = "coordTimes"
_HEADINGS = re.compile(r"(?i)coordTimes|coordinateProperties|times?|timestamps")
_LISTED = re.compile(r"\d{4}-\d\d-\d\d[T ][^\"',\]]+|(?<![\d.])\d{10}(?:\d{3})?(?![\d.])")


def of_gpx(count: int, points: np.ndarray, fields: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the geometry and times of `count` tracks, from the layer of their points. A lone fix stays a point."""
    parts, times = collections.defaultdict(list), collections.defaultdict[int, list[str]](list)
    tracks = fields["track_fid"]
    breaks = np.flatnonzero((np.diff(tracks) != 0) | (np.diff(fields["track_seg_id"]) != 0)) + 1
    for rows in np.split(np.arange(len(points)), breaks) if len(points) else ():
        corners = shapely.get_coordinates(points[rows])
        parts[tracks[rows[0]]].append(shapely.LineString(corners) if len(corners) > 1 else points[rows[0]])
        times[tracks[rows[0]]] += fields["time"][rows].tolist()
    shapes = np.empty(count, dtype=object)
    shapes[:] = [shapely.GeometryCollection(parts[track]) for track in range(count)]
    return shapes, np.array([json.dumps(times[track]) for track in range(count)], dtype=object)


def of_kml(documents: Iterable[bytes], shapes: np.ndarray) -> np.ndarray:
    """Return the times of some shapes. GDAL leaves out those of a gx:Track, which is found again by its coordinates."""
    by_course = collections.defaultdict[bytes, list[list[str]]](list)
    for document in documents:
        for track in ElementTree.fromstring(document).iterfind(".//{*}Track") if b"Track" in document else ():
            corners = [(corner.text or "").replace(",", " ").split()[:2] for corner in track.iterfind("{*}coord")]
            whens = [(when.text or "").strip() for when in track.iterfind("{*}when")]
            if len(whens) == len(corners):
                course = np.array([corner for corner in corners if corner], dtype=np.float64)
                kept = [when for when, corner in zip(whens, corners, strict=True) if corner]
                by_course[course.tobytes()].append(kept)
    cells = []
    for shape in shapes:
        found = [by_course[shapely.get_coordinates(part).tobytes()] for part in shapely.get_parts(shape)]
        cells.append(json.dumps([times.pop(0) for times in found if times]))
    return np.array(cells, dtype=object)


def as_fixes(table: Table) -> None:
    """If every vertex of some tracks has a time, give it a row, with a segment for each part of a feature."""
    assert table.shapes is not None
    source, features, counts = table.source, table.shapes, shapely.get_num_coordinates(table.shapes)
    is_wanted = source.reading.role == "tracks" and source.file.columns.get("time", "").lower() != "none"
    if not is_wanted or not counts.all() or not (counts > 1).any():
        return
    for index, name in enumerate(table.header or []):
        if not (_HEADINGS.fullmatch(name.strip()) or name == source.file.columns.get("time")):
            continue
        stamps = [_LISTED.findall(cell) for cell in table.column(index)]
        if counts.tolist() == [*map(len, stamps)] and (shapely.get_dimensions(features) < 2).all():
            break
        if any(len(listed) > 1 for listed in stamps):
            source.note("only some of its lines' points have times, so none was used.")
    else:
        return
    sizes = shapely.get_num_coordinates(shapely.get_parts(features))
    table.take(np.repeat(np.arange(len(features)), counts))
    table.shapes = np.asarray(shapely.points(shapely.get_coordinates(features)))
    table.segments = np.repeat(np.arange(len(sizes)), sizes)
    every = (stamp for listed in stamps for stamp in listed)
    table.rows = [[*row[:index], stamp, *row[index + 1 :]] for row, stamp in zip(table.rows, every, strict=True)]
    assert table.header is not None
    if "time" not in source.file.columns:
        table.header = [f"feature {name}" if name.lower() == "time" else name for name in table.header]
        table.header[index] = "time"
    table.dated = [index]
