"""The times along a GPX or KML track, which GDAL leaves out of its line. Each track's become one cell."""

import collections
import json
from collections.abc import Iterable, Mapping
from xml.etree import ElementTree

import numpy as np
import shapely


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


class KmlTimes:
    """The times of each gx:Track in some documents, which are found again by its coordinates."""

    def __init__(self, documents: Iterable[bytes]) -> None:
        self._by_course = collections.defaultdict[bytes, list[list[str]]](list)
        for document in documents:
            for track in ElementTree.fromstring(document).iterfind(".//{*}Track") if b"Track" in document else ():
                corners = [(corner.text or "").replace(",", " ").split()[:2] for corner in track.iterfind("{*}coord")]
                whens = [(when.text or "").strip() for when in track.iterfind("{*}when")]
                if len(whens) == len(corners):
                    course = np.array([corner for corner in corners if corner], dtype=np.float64)
                    kept = [when for when, corner in zip(whens, corners, strict=True) if corner]
                    self._by_course[course.tobytes()].append(kept)

    def along(self, shapes: np.ndarray) -> np.ndarray:
        cells = []
        for shape in shapes:
            found = [self._by_course[shapely.get_coordinates(part).tobytes()] for part in shapely.get_parts(shape)]
            cells.append(json.dumps([times.pop(0) for times in found if times]))
        return np.array(cells, dtype=object)
