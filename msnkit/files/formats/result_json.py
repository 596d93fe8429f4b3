"""The sensors in a result's JSON."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.points.attributes import no_new_sensors
from msnkit.results.records import FORMAT


def check_format(path: Path, document: dict[str, Any]) -> None:
    if document["format"] != FORMAT:
        raise InputError(
            f"{path} is a result in format {document['format']!r}; this msnkit reads {FORMAT}. Upgrade msnkit."
        )


def sensors_in(path: Path, result: dict[str, Any], role: str) -> tuple[list[dict[str, Any]], str]:
    """Return the sensors that suit a role, as GeoJSON features, and their coordinate system."""
    check_format(path, result)
    sensors = with_roles(result, "added") if role == "start" else _whole_layout(path, result, role)
    if role == "start" and not sensors:
        raise no_new_sensors(path)
    if any("lon" in sensor for sensor in sensors):
        axes, system = ("lon", "lat"), systems.WGS84
    else:
        axes, system = ("x", "y"), systems.PLANAR
    features = [
        {"geometry": {"type": "Point", "coordinates": [sensor[axis] for axis in axes]}, "properties": sensor}
        for sensor in sensors
    ]
    return features, system


def with_roles(result: Mapping[str, Any], status: str) -> list[dict[str, Any]]:
    """Return the "added" or "deployed" sensors, each once, with its role. A buoy that does both is listed twice."""
    sources, receivers = result.get(f"{status}_sources", []), result.get(f"{status}_receivers", [])
    both = [sensor for sensor in sources if "type" in sensor and sensor in receivers]
    sensors = [{**sensor, "role": "both" if sensor in both else "source"} for sensor in sources]
    return sensors + [{**sensor, "role": "receiver"} for sensor in receivers if sensor not in both]


def _whole_layout(path: Path, result: dict[str, Any], role: str) -> list[dict[str, Any]]:
    """Return the sensors that were added and those that were deployed already."""
    if role in ("targets", "tracks") or "added_sources" not in result:
        raise InputError(f"{path} is a result. Only one from solve can be read, and only for its sensors.")
    sides = [role] if role in ("sources", "receivers") else ["sources", "receivers"]
    sensors: list[dict[str, Any]] = []
    for side in sides:
        listed = [*result[f"added_{side}"], *result.get(f"deployed_{side}", [])]
        # A buoy that transmits and receives is in both lists.
        sensors += [sensor for sensor in listed if "type" not in sensor or sensor not in sensors]
    return sensors


def unwrapped(document: Mapping[str, Any]) -> dict[str, Any]:
    """Return the result that GeoJSON keeps as a member. Any other document is its own."""
    member = document.get("msnkit")
    return dict(member if isinstance(member, Mapping) else document)
