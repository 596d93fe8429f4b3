"""GeoJSON."""

import pytest
import shapely
from samples import POSITIONS, is_clean

import msnkit


def collection(*features):
    listed = [{"type": "Feature", "geometry": shapely.geometry.mapping(g), "properties": p} for g, p in features]
    return {"type": "FeatureCollection", "features": listed}


def test_geojson(write):
    names = [{"name": "007", "weight": 1.5}, {"name": "SØR", "weight": 2}]
    assert is_clean(
        msnkit.read_points(write("t.json", collection(*zip(shapely.points(POSITIONS), names, strict=True))))
    )
    assert (
        msnkit.read_points(write("m.json", collection((shapely.MultiPoint(POSITIONS), None)))).coordinates.tolist()
        == POSITIONS
    )


def test_a_feature_of_several_parts_counts_once(write):
    twin = {"type": "MultiLineString", "coordinates": [[[10, 50], [10.01, 50.01]], [[10.02, 50], [10.03, 50.01]]]}
    features = [{"type": "Feature", "geometry": geometry} for geometry in (twin, None)]
    with pytest.raises(msnkit.InputError, match="1 of 2 features"):
        msnkit.read_points(write("t.json", {"type": "FeatureCollection", "features": features}))


@pytest.mark.parametrize("kind", ["LineString", "MultiPoint"])
def test_a_coordinate_too_large_for_a_float(write, kind):
    with pytest.raises(msnkit.InputError, match=r"t\.json, feature 1: its geometry cannot be read"):
        msnkit.read_points(write("t.json", {"type": kind, "coordinates": [[10**400, 0], [1, 1]]}))
