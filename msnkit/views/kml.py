"""A result as KML, for Google Earth. No style names a picture, so nothing is fetched."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from msnkit.files.writers import xml_text
from msnkit.results import summary
from msnkit.results.records import Evaluation
from msnkit.views import palette

#: The folders in order. Each has its colour, and the opacity of its polygons from 0 to 255.
_FOLDERS = {
    "New sensors": (palette.NEW, 0),
    "Deployed sensors": (palette.DEPLOYED, 0),
    "Unprotected": (palette.MISSED, 0),
    "Protected": (palette.PROTECTED, 110),
    "Area watched": (palette.DEPLOYED, 0),
}


def as_kml(result: Evaluation) -> str:
    """Return KML 2.2. Each placemark has the properties that it has in GeoJSON, so the file can be read back."""
    folders: dict[str, list[str]] = {name: [] for name in _FOLDERS}
    for feature in result.__geo_interface__["features"]:
        if folder := _folder_of(feature["properties"], result.scenario.is_continuous):
            folders[folder].append(_placemark(feature, folder))
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2">']
    lines += ["<Document><name>Sonar plan</name>", *map(_style, _FOLDERS)]
    for name, placemarks in folders.items():
        if placemarks:
            lines += [f"<Folder><name>{name}</name>", *placemarks, "</Folder>"]
    return "\n".join([*lines, "</Document></kml>\n"])


def _folder_of(properties: dict[str, Any], is_continuous: bool) -> str | None:
    if "status" in properties:
        return "New sensors" if properties["status"] == "added" else "Deployed sensors"
    if "protected" in properties:
        return "Protected" if properties["protected"] else "Unprotected"
    if properties["role"] == "protected":
        return "Protected"
    # Polygons that are the targets already outline the area, and its bands would hide the sea.
    return "Area watched" if properties["role"] == ("target" if is_continuous else "area") else None


def _style(folder: str) -> str:
    colour, opacity = _FOLDERS[folder]
    reversed_colour = colour[5:] + colour[3:5] + colour[1:3]  # KML has blue first.
    solid, scale = f"<color>ff{reversed_colour}</color>", 1.2 if folder == "New sensors" else 0.8
    return (
        f'<Style id="{folder.replace(" ", "-")}"><IconStyle>{solid}<scale>{scale}</scale></IconStyle>'
        f"<LabelStyle><scale>{scale}</scale></LabelStyle><LineStyle>{solid}<width>3</width></LineStyle>"
        f"<PolyStyle><color>{opacity:02x}{reversed_colour}</color></PolyStyle></Style>"
    )


def _placemark(feature: dict[str, Any], folder: str) -> str:
    properties = dict(feature["properties"])
    name, description = properties.pop("id"), ""
    # A viewer shows a description as HTML, so it holds nothing that came from a file.
    if "status" in properties:
        role = properties["role"].replace("both", "source and receiver")
        description = f"{folder.split()[0]} {role}{summary.at_depth(properties.get('depth_m'))}"
    elif "probability" in properties:
        description = f"{folder}: detected with probability {properties['probability']:.3f}"
    data = "".join(
        f'<Data name="{key}"><value>{xml_text(str(cell))}</value></Data>' for key, cell in properties.items()
    )
    return (
        f"<Placemark><name>{xml_text(name)}</name><description>{description or folder}</description>"
        f"<styleUrl>#{folder.replace(' ', '-')}</styleUrl><ExtendedData>{data}</ExtendedData>"
        f"{_geometry(feature['geometry']['type'], feature['geometry']['coordinates'])}</Placemark>"
    )


def _geometry(kind: str, coordinates: Any) -> str:
    if kind.startswith("Multi"):
        parts = (_geometry(kind.removeprefix("Multi"), part) for part in coordinates)
        return f"<MultiGeometry>{''.join(parts)}</MultiGeometry>"
    if kind == "Point":
        return f"<Point>{_coordinates([coordinates])}</Point>"
    inner = _coordinates(coordinates) if kind == "LineString" else "".join(_rings(coordinates))
    return f"<{kind}><tessellate>1</tessellate>{inner}</{kind}>"


def _rings(rings: Any) -> Iterator[str]:
    for place, ring in enumerate(rings):
        side = "innerBoundaryIs" if place else "outerBoundaryIs"
        yield f"<{side}><LinearRing>{_coordinates(ring)}</LinearRing></{side}>"


def _coordinates(positions: Any) -> str:
    pairs = (",".join(np.format_float_positional(value, trim="0") for value in position) for position in positions)
    return f"<coordinates>{' '.join(pairs)}</coordinates>"
