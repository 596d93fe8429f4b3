"""What the user does on the map, and with files."""

import csv
import re
from importlib import resources
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.coordinates.systems import WGS84
from msnkit.files.reading import read_points
from msnkit.files.settings.settings_file import read_to_resume
from msnkit.files.settings.table import in_group
from msnkit.files.settings.values import with_paths
from msnkit.questions.request import MOST_SENSORS
from msnkit.questions.sketch import Sketchpad
from msnkit.results.exchange import feature
from msnkit.workbench.bench import Bench
from msnkit.workbench.plan import Placed, Plan
from msnkit.workbench.sheet import Sheet
from msnkit.workbench.shelf import labels_in

#: For each thing that can be drawn: its setting, and how its name starts.
_DRAWN = {"target": ("targets", "T"), "area": ("targets", "Area "), "keep_out": ("keep_out", "Zone ")}


def demo(bench: Bench) -> None:
    bench.open(read_to_resume(Path(str(resources.files("msnkit") / "demo" / "demo.toml"))))


def start_afresh(bench: Bench) -> None:
    bench.change(Plan())
    bench.forget()
    bench.has_gone_to = False


def add(bench: Bench, kind: str, at: list[float]) -> None:
    scenario, plan = _pad(bench).scenario, bench.plan
    scenario.kind(kind)
    if len(plan.sensors) >= MOST_SENSORS:
        raise InputError(f"A plan has at most {MOST_SENSORS} new sensors.")
    plan = plan.with_sensors(*plan.sensors, Placed(kind, _position(bench, at)))
    bench.change(plan.wanting(plan.wanted(scenario) | plan.counts, scenario))


def move(bench: Bench, row: int, at: list[float], dragging: bool = False) -> None:
    bench.change(bench.plan.with_sensor(row, position=_position(bench, at)), dragging=dragging)


def put(bench: Bench, row: int, text: str) -> None:
    bench.change(bench.plan.with_sensor(row, position=_typed(bench, text, bench.sheet.frame.geographic)))


def lock(bench: Bench, row: int, locked: bool) -> None:
    bench.change(bench.plan.with_sensor(row, locked=bool(locked)))


def remove(bench: Bench, row: int) -> None:
    plan, scenario, sensors = bench.plan, _pad(bench).scenario, list(bench.plan.sensors)
    kind, wanted = sensors.pop(row).kind, plan.wanted(scenario)
    if wanted[kind] == plan.counts[kind]:
        wanted[kind] -= 1
    bench.change(plan.with_sensors(*sensors).wanting(wanted, scenario))


def clear(bench: Bench) -> None:
    bench.change(bench.plan.with_sensors())


def _pad(bench: Bench) -> Sketchpad:
    if bench.scene.pad is None:
        raise InputError(bench.scene.error or "There is nothing to watch yet.")
    return bench.scene.pad


def _position(bench: Bench, at: list[float]) -> tuple[float, float]:
    pad, sheet = _pad(bench), bench.sheet
    point = pad.snapped(sheet.points(at).reshape(2))[None]
    x, y = (sheet.rounded(point) if pad.scenario.sites is None else sheet.frame.to_user(point))[0].tolist()
    return x, y


def _typed(bench: Bench, text: str, geographic: bool) -> tuple[float, float]:
    """Return a position that is written in any way that a file may have it."""
    cells = re.split(r"\s*[,;]\s*|(?<=[NSns])\s+", text.strip())
    cells = cells if len(cells) > 1 else text.split()
    path = bench.shelf.folder / ".position.csv"  # No label starts with a dot.
    with path.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([["lat", "lon"] if geographic else ["x", "y"], cells])
    try:
        [(x, y)] = read_points(path, crs=WGS84 if geographic else None).coordinates.tolist()
        if len(cells) == 2:
            return x, y
    except ValueError:
        pass
    example = "a latitude and a longitude, such as 56.5, 3.2 or 56 30.0 N, 3 12.0 E" if geographic else "x, y"
    raise InputError(f"Cannot read {text!r} as a position. Give {example}.")


def go_to(bench: Bench, text: str, plain: bool = False) -> None:
    sheet = bench.sheet
    if sheet.is_blank:
        bench.sheet, bench.has_gone_to = Sheet.blank(_typed(bench, text, not plain), not plain), True
    else:
        sheet.centre_on(np.array([_typed(bench, text, sheet.frame.geographic)]))


def draw(bench: Bench, what: str, at: list[float]) -> None:
    """Add a shape to a drawing, which is an input file like any other."""
    (role, stem), plan, sheet = _DRAWN[what], bench.plan, bench.sheet
    shape = _shape(what, sheet.rounded(sheet.points(at)))
    old = next((label for label in plan.files if label in bench.shelf.drawings and role in plan.roles_of(label)), "")
    features = bench.shelf.drawings.get(old, [])
    if role == "targets" and not old and not bench.scene.is_blank:
        features = _own_targets(bench)
    properties: dict[str, Any] = {"id": f"{stem}{len(features) + 1}"} | ({"weight": 1.0} if role == "targets" else {})
    features = [*features, feature(shapely.geometry.mapping(shape), properties)]
    label = bench.shelf.add_drawing(f"drawn-{role.replace('_', '-')}.geojson", features, sheet.frame.geographic)
    files = (*(other for other in plan.files if other != old), label)
    bench.change(attrs.evolve(plan, files=files).with_roles(old, []).with_roles(label, [role]))


def _shape(what: str, coordinates: Floats) -> shapely.Point | shapely.Polygon:
    if what == "target":
        return shapely.Point(coordinates[0])
    if len(coordinates) < 3 or not shapely.Polygon(coordinates).is_valid:
        raise InputError("A shape needs three corners or more, and its edges must not cross. Draw it again.")
    return shapely.Polygon(coordinates)


def _own_targets(bench: Bench) -> list[dict[str, Any]]:
    """Return a file's targets as features for a drawing to add to, if that loses nothing."""
    scenario = bench.scene.scenario
    has_more = scenario and (scenario.area or scenario.tracks or scenario.target_ranges is not None)
    if scenario is None or has_more or isinstance(scenario.headings, np.ndarray):
        raise InputError("What is watched comes from a file. Remove that file to draw your own.")
    points = shapely.points(scenario.frame.to_user(scenario.targets))
    rows = zip(np.asarray(points), scenario.target_ids, scenario.weights.tolist(), strict=True)
    return [feature(point.__geo_interface__, {"id": name, "weight": weight}) for point, name, weight in rows]


def uploaded(bench: Bench, label: str) -> None:
    """Show a new file. It takes the place of one that came under the same name."""
    plan, names = bench.plan, bench.shelf.names
    old = next((other for other in plan.files if names[other] == names[label]), None)
    settings = with_paths(plan.settings, lambda other: label if other == old else other)
    bench.change(attrs.evolve(plan, settings=settings, files=(*(one for one in plan.files if one != old), label)))


def discard(bench: Bench, label: str) -> None:
    plan = bench.plan.with_roles(label, [])
    tables = {name: None for name, value in plan.settings.items() if label in labels_in({name: value})}
    files = tuple(other for other in plan.files if other != label)
    bench.change(attrs.evolve(plan.with_settings(**tables), files=files))


def with_settings_from(bench: Bench, label: str) -> Plan:
    """Return the plan that an uploaded settings file or result describes. Its paths only pick among the uploads."""
    plan, shelf = bench.plan, bench.shelf
    by_name = {name: other for other in plan.files for name in (other, shelf.names[other])}
    settings = in_group(read_to_resume(shelf.path(label)), "scenario", "score", "solve")
    if missing := sorted({PureWindowsPath(path).name for path in labels_in(settings)} - by_name.keys()):
        raise InputError(f"{label} also needs {', '.join(missing)}. Add those files, and then choose this again.")
    settings = with_paths(settings, lambda path: by_name[PureWindowsPath(path).name])
    shelf.check(settings)
    return Plan(settings, tuple(other for other in plan.files if other != label))
