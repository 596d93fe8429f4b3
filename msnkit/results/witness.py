"""What the checker needs beyond the rest of a result's JSON. docs/verifying.md has the format."""

import base64
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.area import Area
from msnkit.basics.arrays import Ints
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


class _Stations(NamedTuple):
    field: LossField
    rows: Ints


def of(scenario: Scenario, model: PairModel, proofs: Sequence[dict[str, Any]] | None, whole: bool) -> dict[str, Any]:
    """Return the witness to a result with these proofs; or, without any, to an evaluation, which needs no limits."""
    frame, terrain = scenario.frame, scenario.terrain
    field, is_own = field_of(in_unit(model, frame)), registry.is_built_in(model)
    version = VERSION if field or (is_own and getattr(model, "reverberation", None) is not None) else 1
    found: dict[str, Any] = {"version": version, "centre": frame.centre and list(frame.centre), "metres": frame.metres}
    parts: dict[str, Any] = {"tables": _tables(model, scenario) or None, "terrain": terrain and terrain.land}
    if field and is_own:
        parts["field"] = _Stations(field, _stations_for(field, scenario))
    if scenario.is_continuous:
        parts["ground"] = scenario.area
    if terrain and terrain.system:
        found["grid"] = _named(terrain.system) if frame.geographic else terrain.system
    if proofs is not None:
        parts |= {"extent": terrain and terrain.extent, "allowed": scenario.allowed, "keep_out": scenario.keep_out}
        parts |= {"sites": scenario.sites}
    rows = {name: _rows(part) for name, part in parts.items() if part is not None}
    room, left_out = np.inf if whole else MOST_ROWS, []
    for name in sorted(rows, key=rows.__getitem__):
        room -= rows[name]
        if room < 0:
            left_out.append(name)
        else:
            found[name] = _listed(parts[name], scenario)
    if left_out:
        found |= {"left_out": left_out, "digests": digests(scenario, model)}
    return found if proofs is None else found | {"proofs": [_proof(proof, scenario) for proof in proofs]}


def digests(scenario: Scenario, model: PairModel) -> list[str]:
    return sorted(filter(None, map(digest_of, [*map(str, scenario.inputs), *specs.files_of(model)])))


def _tables(model: PairModel, scenario: Scenario) -> dict[str, Any]:
    """A third party's model reads its own tables, since the checker calls it."""
    if not (hasattr(model, "tables") and registry.is_built_in(model)):
        return {}
    in_plane: Any = in_unit(model, scenario.frame)
    return {name: np.column_stack(table) for name, table in in_plane.tables().items()}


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


def _rows(part: Any) -> int:
    if isinstance(part, _Stations):
        return len(part.rows) * int(part.field.loss[0].size) // _NODES_A_ROW
    if isinstance(part, Area):
        return int(shapely.get_num_coordinates(part.shapes()).sum())
    if isinstance(part, BaseGeometry):
        return int(shapely.get_num_coordinates(part))
    return sum(map(len, part.values())) if isinstance(part, dict) else len(part)


def _listed(part: Any, scenario: Scenario) -> Any:
    """Return tables as rows, and sites and shapes in the user's coordinates."""
    if isinstance(part, _Stations):
        return _packed(*part)
    if isinstance(part, dict):
        return {name: table.tolist() for name, table in part.items()}
    if isinstance(part, Area):
        shapes = shapely.transform(np.array(part.shapes(), dtype=object), scenario.frame.to_user)
        return [{"row": row, **_drawn(shape)} for row, shape in zip(part.rows.tolist(), shapes, strict=True)]
    if not isinstance(part, BaseGeometry):
        return scenario.frame.to_user(part).tolist()
    return _polygons(shapely.transform(part, scenario.frame.to_user))


def _polygons(shape: BaseGeometry) -> list[Any]:
    return [
        [shapely.get_coordinates(ring).tolist() for ring in rings]
        for rings in map(shapely.get_rings, shapely.get_parts(shapely.get_parts(shape)))
        if len(rings)
    ]


def _drawn(shape: BaseGeometry) -> dict[str, Any]:
    if shape.area:
        return {"polygons": _polygons(shape)}
    if shape.length:
        return {"lines": [shapely.get_coordinates(line).tolist() for line in shapely.get_parts(shape)]}
    return {"points": shapely.get_coordinates(shape).tolist()}


def _proof(proof: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """The points at which it was worked are positions, and so keep all their digits."""
    return {key: _listed(value, scenario) if key == "at" else _plain(value) for key, value in proof.items()}


def _plain(stated: Any) -> Any:
    """Return the same with each array of multipliers as a list of short numbers."""
    if isinstance(stated, dict):
        return {key: _plain(value) for key, value in stated.items()}
    if isinstance(stated, np.ndarray) and stated.ndim == 1:
        return [float(f"{number:.{_DIGITS}g}") for number in stated.tolist()]
    return [_plain(item) for item in stated] if isinstance(stated, list | tuple | np.ndarray) else stated
