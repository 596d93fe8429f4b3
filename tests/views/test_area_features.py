"""An area's features, against the discs of a monostatic pair and areas on the ellipsoid."""

import json
import math
from pathlib import Path

import attrs
import numpy as np
import oracle
import pyproj
import pytest
import shapely

import msnkit

GEOD = pyproj.Geod(ellps="WGS84")


def collection(*named):
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": {"name": name, "weight": weight}}
        for name, shape, weight in named
    ]
    return {"type": "FeatureCollection", "features": features}


def evaluated(targets, at, model="definite", objective="covered", rho0=1.0, crs="planar", **more):
    pair = dict.fromkeys(("sources", "receivers"), shapely.Point(at))
    scenario = msnkit.load_scenario(targets=targets, rho0=rho0, crs=crs, **pair, **more)
    return msnkit.evaluate(scenario, model=model, objective=objective)


def by_role(document, role):
    found = [one for one in document["features"] if one["properties"]["role"] == role]
    return [(shapely.geometry.shape(one["geometry"]), one["properties"]) for one in found]


@pytest.mark.parametrize("side", [6, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("model", "level", "radius"), [("definite", 0.95, 1), ("definite", 1, 1), ("exponential", 0.6, -math.log2(0.6))]
)
@pytest.mark.slow
def test_the_protected_part_is_the_disc(side, model, level, radius):
    result = evaluated(shapely.box(0, 0, side, side), (3, 2), model, f"covered:p={level}")
    [(shape, said)] = by_role(result.__geo_interface__, "protected")
    assert (shape.area, said["size"]) == pytest.approx([result.area.protected] * 2, rel=0.005)
    assert (shape ^ shapely.Point(3, 2).buffer(radius, 64)).area < 0.025 * shape.area


def test_bands_part_the_area_where_the_oracle_does():
    area = shapely.box(0, 0, 6, 4) - shapely.box(1, 1, 2.5, 2.5)
    result = evaluated(area, (3, 2), "fermi", "mean", terrain=shapely.box(3.5, 1.8, 3.8, 2.2))
    bands = by_role(result.__geo_interface__, "band")
    assert sum(shape.area for shape, _ in bands) == pytest.approx(area.area - 0.12, rel=1e-3)
    points = np.random.default_rng(0).uniform((0, 0), (6, 4), (3000, 2))
    true = oracle.probabilities(attrs.evolve(result.scenario, targets=points, weights=None, target_ids=None))
    for shape, said in bands:
        inside = true[shapely.contains_xy(shape, points)]
        assert np.mean((inside > said["least_probability"] - 0.02) & (inside < said["most_probability"] + 0.02)) > 0.95


def test_polygons_lines_and_points_are_the_targets_and_no_sample_is():
    named = [("West-1", shapely.box(0, 0, 3, 4), 1), ("East", shapely.box(3, 0, 6, 4), 3)]
    named += [("Pipe", shapely.LineString([(0, 2.6), (6, 2.6)]), 2), ("Rig", shapely.Point(3, 2.5), 5)]
    document = evaluated(collection(*named, ("Off", shapely.box(7, 0, 9, 1), 0)), (3, 2)).__geo_interface__
    targets = {said["id"]: said for _, said in by_role(document, "target")}
    assert {name: said["weight"] for name, said in targets.items()} == {name: weight for name, _, weight in named}
    assert targets["Rig"]["protected"]
    sizes = [targets[name]["protected_size"] for name in ("West-1", "East", "Pipe")]
    assert sizes == pytest.approx([math.pi / 2, math.pi / 2, 1.6], rel=0.01)
    (disc, _), (chord, _) = by_role(document, "protected")
    assert (disc.geom_type, disc.area) == ("Polygon", pytest.approx(math.pi, rel=0.01))
    assert chord.bounds == pytest.approx((2.2, 2.6, 3.8, 2.6), abs=0.01)


def test_with_a_spacing_the_targets_stay():
    document = evaluated(shapely.box(0, 0, 6, 4), (3, 2), spacing=1).__geo_interface__
    assert [shape.geom_type for shape, _ in by_role(document, "target")] == ["Point"] * 24
    assert [said["size"] for _, said in by_role(document, "area")] == [24]


@pytest.mark.parametrize(
    ("area", "at", "parts"),
    [
        (shapely.box(1, 57, 1.3, 57.2) - shapely.box(1.02, 57.02, 1.05, 57.05), (1.15, 57.1), 1),
        (shapely.box(179.8, -20.1, 180.2, -19.9), (179.99, -20), 2),
        pytest.param(shapely.box(-180, 89.9, 180, 90), (40, 89.99), 1, marks=pytest.mark.slow),
        pytest.param(shapely.box(-180, -90, 180, -89.9), (180, -89.95), 2, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_geojson_is_valid_wound_and_cut(write, area, at, parts):
    result = evaluated(area, at, rho0="3km", crs="EPSG:4326")
    msnkit.save(result, "r.geojson")
    document = json.loads(Path("r.geojson").read_text())
    for role in ("target", "area", "band", "protected"):
        for shape, said in by_role(document, role):
            assert shape.is_valid
            assert shapely.box(-180, -90, 180, 90).covers(shape)
            # It is signed, so a ring that is wound the wrong way would show.
            size = GEOD.geometry_area_perimeter(shape.segmentize(0.01))[0] / 1e6
            assert (said["size"], said["unit"]) == (pytest.approx(size, rel=1e-3), "km²")
    [(disc, said)] = by_role(document, "protected")
    assert (shapely.get_num_geometries(disc), said["size"]) == (parts, pytest.approx(9 * math.pi, rel=0.01))


def test_a_line_is_cut_at_the_antimeridian():
    result = evaluated(shapely.LineString([(179.9, 0), (180.1, 0)]), (180, 0), rho0="3km", crs="EPSG:4326")
    [(chord, _)] = by_role(result.__geo_interface__, "protected")
    assert [GEOD.geometry_length(part) for part in chord.geoms] == pytest.approx([3000, 3000], rel=0.01)


@pytest.mark.parametrize("spacing", [None, 1])
def test_the_features_read_back_as_the_same_question(spacing):
    result = evaluated(shapely.box(0, 0, 6, 4), (3, 2), "fermi", "mean", spacing=spacing)
    again = msnkit.load_scenario(targets=result, sources=result, receivers=result, rho0=1, crs="planar")
    assert msnkit.evaluate(again).value == pytest.approx(result.value, rel=1e-6)
