"""What the checker needs beyond the rest of a result's JSON. docs/verifying.md has the format."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import Area
from msnkit.basics.arrays import Ints
from msnkit.basics.frame import Frame
from msnkit.basics.ground import as_array
from msnkit.basics.loss_field import LossField
from msnkit.detection.laws.choose import in_unit
from msnkit.detection.places import field_of, stations_in
from msnkit.results.particulars import digest_of
from msnkit.scenario import Scenario
from msnkit.strategies import registry, specs
from msnkit.strategies.interfaces import PairModel

#: It rises only if an earlier checker would misread a witness. The second is for a field or reverberation alone.
VERSION = 2
#: The tables, zones, sites, land and ground are held up to so many rows and vertices in all, which is about 4 MB.
MOST_ROWS = 100_000
#: So many of a field's losses count as a row. A thousand stations of 24 by 80 then fit, in 10 MB.
_NODES_A_ROW = 20
#: The stations of an area are found from a lattice of so many points a side.
_LATTICE = 100
#: Multipliers keep so many digits, which costs a bound about a ten-thousandth.
_DIGITS = 4

#: A part of a witness that may be large: how many rows it counts for, and a function that lists it.
_Part: TypeAlias = tuple[int, Callable[[], Any]]


def of(scenario: Scenario, model: PairModel, proofs: Sequence[dict[str, Any]] | None, whole: bool) -> dict[str, Any]:
    """Return the witness to a result with these proofs; or, without any, to an evaluation, which needs no limits."""
    frame, terrain, in_plane = scenario.frame, scenario.terrain, in_unit(model, scenario.frame)
    field, is_own = field_of(in_plane), registry.is_built_in(model)
    version = VERSION if field or (is_own and getattr(model, "reverberation", None) is not None) else 1
    found: dict[str, Any] = {"version": version, "centre": frame.centre and list(frame.centre), "metres": frame.metres}
    if terrain and terrain.system:
        found["grid"] = _named(terrain.system) if frame.geographic else terrain.system

    # A third party's model reads its own tables and field, since the checker calls it.
    parts = {"tables": _tables(in_plane) if is_own else None}
    if terrain:
        parts["terrain"] = _zone(terrain.land, frame)
    if field and is_own:
        parts["field"] = _field(field, scenario)
    if scenario.area is not None and scenario.is_continuous:
        parts["ground"] = _ground(scenario.area, frame)
    if proofs is not None:
        if terrain:
            parts["extent"] = _zone(terrain.extent, frame)
        parts |= {"allowed": _zone(scenario.allowed, frame), "keep_out": _zone(scenario.keep_out, frame)}
        if (sites := scenario.sites) is not None:
            parts["sites"] = len(sites), lambda: frame.to_user(sites).tolist()

    present = {name: part for name, part in parts.items() if part}
    room, left_out = MOST_ROWS, []
    for name, (rows, listing) in sorted(present.items(), key=lambda item: item[1][0]):
        room -= rows
        if whole or room >= 0:
            found[name] = listing()
        else:
            left_out.append(name)
    if left_out:
        found |= {"left_out": left_out, "digests": digests(scenario, model)}
    if proofs is not None:
        found["proofs"] = [_proof(proof, frame) for proof in proofs]
    return found


def digests(scenario: Scenario, model: PairModel) -> list[str]:
    return sorted(filter(None, map(digest_of, [*map(str, scenario.inputs), *specs.files_of(model)])))


def _tables(model: Any) -> _Part | None:
    if not hasattr(model, "tables"):
        return None
    tables = {name: np.column_stack(table) for name, table in model.tables().items()}
    if not tables:
        return None
    return sum(map(len, tables.values())), lambda: {name: table.tolist() for name, table in tables.items()}


def _zone(shape: BaseGeometry | None, frame: Frame) -> _Part | None:
    if shape is None:
        return None
    return int(shapely.get_num_coordinates(shape)), lambda: _polygons(shapely.transform(shape, frame.to_user))


def _ground(area: Area, frame: Frame) -> _Part:
    shapes = as_array([*area.shapes()])
    size, rows = int(shapely.get_num_coordinates(shapes).sum()), area.rows.tolist()
    return size, lambda: list(map(_drawn, rows, shapely.transform(shapes, frame.to_user)))


def _field(field: LossField, scenario: Scenario) -> _Part:
    stations = _stations_for(field, scenario)
    return len(stations) * int(field.loss[0].size) // _NODES_A_ROW, lambda: _packed(field, stations)


def _stations_for(field: LossField, scenario: Scenario) -> Ints:
    """Return, in their order, the stations that may be the nearest to some target, ping or point of an area."""
    from scipy.spatial import KDTree

    tree, points, width = KDTree(stations_in(field, scenario.frame)), scenario.points, 0.0
    if scenario.is_continuous and scenario.area is not None:
        shapes = np.array(scenario.area.shapes(), dtype=object)
        low, high = shapely.total_bounds(shapes).reshape(2, 2)
        lattice = np.dstack(np.meshgrid(*np.linspace(low, high, _LATTICE + 1).T)).reshape(-1, 2)
        width = float(np.linalg.norm(high - low)) / _LATTICE  # Of the disc that each point stands for.
        near = shapely.STRtree(np.asarray(shapely.points(lattice))).query(shapes, "dwithin", 0.51 * width)[1]
        points = np.vstack([points, lattice[np.unique(near)]])
    # The margin is far more than rounding, so that the checker settles ties for itself.
    return np.unique(np.concatenate(tree.query_ball_point(points, (tree.query(points)[0] + width) * (1 + 1e-6) + 1e-6)))


def _packed(field: LossField, rows: Ints) -> dict[str, Any]:
    """Return some of a field's stations. The typical loss is that of them all."""
    loss = field.loss[rows].astype("<f4").tobytes()
    plain = {"stations": field.stations[rows], "bearings": field.bearings, "ranges": field.ranges}
    plain |= {"typical": field.typical(field.ranges)}
    rest = b"".join(np.array(part, "<f8").tobytes() for part in (*plain.values(), field.sensor_depth or 0))
    return {key: part.tolist() for key, part in plain.items()} | {
        "sensor_depth": field.sensor_depth,
        "loss": base64.b64encode(loss).decode(),
        "sha256": hashlib.sha256(loss + rest).hexdigest(),
    }


def _named(system: str) -> str:
    """Return a coordinate system as an EPSG code or, failing that, in PROJ's brief form."""
    import pyproj

    parsed = pyproj.CRS(system)
    code = 4326 if parsed.is_geographic else parsed.to_epsg()
    return f"EPSG:{code}" if code else str(pyproj.Proj(parsed).srs)


def _polygons(shape: BaseGeometry) -> list[Any]:
    return [
        [shapely.get_coordinates(ring).tolist() for ring in rings]
        for rings in map(shapely.get_rings, shapely.get_parts(shapely.get_parts(shape)))
        if len(rings)
    ]


def _drawn(row: int, shape: BaseGeometry) -> dict[str, Any]:
    if shape.area:
        return {"row": row, "polygons": _polygons(shape)}
    if shape.length:
        return {"row": row, "lines": [shapely.get_coordinates(line).tolist() for line in shapely.get_parts(shape)]}
    return {"row": row, "points": shapely.get_coordinates(shape).tolist()}


def _proof(proof: dict[str, Any], frame: Frame) -> dict[str, Any]:
    """Return a proof for the JSON. The points `at` which it was worked are positions, and so keep all their digits."""
    return {key: frame.to_user(value).tolist() if key == "at" else _plain(value) for key, value in proof.items()}


def _plain(stated: Any) -> Any:
    """Return the same with each array of multipliers as a list of short numbers."""
    if isinstance(stated, dict):
        return {key: _plain(value) for key, value in stated.items()}
    if isinstance(stated, np.ndarray) and stated.ndim == 1:
        return [float(f"{number:.{_DIGITS}g}") for number in stated.tolist()]
    return [_plain(item) for item in stated] if isinstance(stated, list | tuple | np.ndarray) else stated
