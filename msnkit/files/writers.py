"""A result as JSON, CSV, GeoJSON or GPX."""

import csv
import html
import io
import json
import re
from typing import Any

import numpy as np

from msnkit.results.exchange import properties_of
from msnkit.results.records import Evaluation
from msnkit.results.summary import at_depth


def as_json(document: dict[str, Any]) -> str:
    """Return strict JSON, with one line for each item of a long list."""
    encode = json.JSONEncoder(allow_nan=False).encode
    lines = []
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            text = "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        elif key == "witness":  # It has up to a million numbers, which nobody reads one by one.
            parts = (
                f"{encode(name)}: {json.dumps(part, allow_nan=False, separators=(',', ':'))}"
                for name, part in value.items()
            )
            text = "{\n    " + ",\n    ".join(parts) + "\n  }"
        elif isinstance(value, dict):
            text = json.dumps(value, allow_nan=False, indent=2).replace("\n", "\n  ")
        else:
            text = encode(value)
        lines.append(f"  {encode(key)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def spreadsheet_text(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula. The readers take the apostrophe off again."""
    if text.lstrip()[:1] in ("=", "+", "-", "@", "'"):
        return f"'{text}"
    return text


def as_csv(result: Evaluation) -> str:
    """Return CSV with a row for each sensor. A byte-order mark tells Excel that the names are UTF-8."""
    out = io.StringIO()
    writer = csv.writer(out)
    # Stating the datum keeps a --crs meant for other files from shifting these positions when they are read back.
    datum = {"datum": "WGS84"} if result.scenario.frame.geographic else {}
    writer.writerow([*properties_of(result.sensors[0]), *result.scenario.frame.axes, *datum])
    for sensor in result.sensors:
        cells = [spreadsheet_text(str(cell)) for cell in properties_of(sensor).values()]
        writer.writerow([*cells, *map(repr, sensor.position), *datum.values()])
    if out.getvalue().isascii():
        return out.getvalue()
    return f"\ufeff{out.getvalue()}"


def as_geojson(result: Evaluation) -> str:
    """Return RFC 7946: sensors, then targets as points or tracks as lines, and the rest of the result as `msnkit`."""
    rest = {
        key: value
        for key, value in result.to_dict().items()
        if not re.match("targets|target_pings|added_|deployed_|witness", key)
    }
    return as_json({"type": "FeatureCollection", "msnkit": rest, "features": result.__geo_interface__["features"]})


def xml_text(text: str) -> str:
    """Return text escaped, and with a space for each character that XML cannot hold."""
    return html.escape(re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text))


def as_gpx(result: Evaluation) -> str:
    """Return GPX with a waypoint for each new sensor; or, with none, for each deployed one, described as that."""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="msnkit" xmlns="http://www.topografix.com/GPX/1/1">',
    ]
    for sensor in [sensor for sensor in result.sensors if sensor.added] or result.sensors:
        # GPX takes neither exponents nor a longitude of exactly 180.
        lon, lat = (np.format_float_positional(-180.0 if v == 180 else v, trim="0") for v in sensor.position)
        tags = {"ele": "", "name": xml_text(sensor.id), "cmt": "", "desc": ""}
        if sensor.depth is not None:
            tags["ele"] = np.format_float_positional(0.0 - sensor.depth, trim="0")
            # Chart plotters show no elevation. Some show the comment, and others the description.
            tags["cmt"] = tags["desc"] = at_depth(sensor.depth, "Set")
        if not sensor.added:
            tags["desc"] = "deployed"
        tags["type"] = xml_text(sensor.type or sensor.role)
        inner = "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items() if text or tag == "name")
        lines.append(f'  <wpt lat="{lat}" lon="{lon}">{inner}</wpt>')
    return "\n".join([*lines, "</gpx>\n"])
