"""Lines with a time for each vertex, as GPX, KML and the GeoJSON made from them have, as a row for each fix."""

import re

import numpy as np
import shapely

from msnkit.files.tables.rows import Table

#: The heading of a column whose cell lists the times of a line's vertices, as JSON does.
TIMES = "coordTimes"
_HEADINGS = re.compile(r"(?i)coordTimes|coordinateProperties|times?|timestamps")
_LISTED = re.compile(r"\d{4}-\d\d-\d\d[T ][^\"',\]]+|(?<![\d.])\d{10}(?:\d{3})?(?![\d.])")


def as_fixes(table: Table) -> None:
    """If every vertex has a time, give it a row, with a segment for each part of a feature."""
    assert table.shapes is not None
    source, features, counts = table.source, table.shapes, shapely.get_num_coordinates(table.shapes)
    if source.file.columns.get("time", "").lower() == "none" or not counts.all() or not (counts > 1).any():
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
