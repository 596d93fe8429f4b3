"""Parquet and GeoParquet."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from samples import POSITIONS, is_clean

import msnkit

pyarrow = pytest.importorskip("pyarrow", reason="the parquet extra is not installed")
parquet = pytest.importorskip("pyarrow.parquet")


def test_columns(write):
    lon, lat = np.transpose(POSITIONS)
    table = pyarrow.table({"id": ["007", "SØR"], "lat": lat, "lon": lon, "weight": [1.5, 2], "tags": [[1], []]})
    parquet.write_table(table, "t.parquet")
    assert is_clean(msnkit.read_points("t.parquet"))


def test_geometries_in_their_stated_system(write):
    moved = np.column_stack(
        pyproj.Transformer.from_crs(4326, 32630, always_xy=True).transform(*np.transpose(POSITIONS))
    )
    geo = {"primary_column": "shape", "columns": {"shape": {"crs": pyproj.CRS(32630).to_json_dict()}}}
    table = pyarrow.table({"id": [101, None], "shape": list(shapely.to_wkb(shapely.points(moved)))})
    parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "t.parquet")
    points = msnkit.read_points("t.parquet")
    assert points.coordinates == pytest.approx(np.array(POSITIONS), abs=1e-8)
    assert points.ids == ("101", "row 2")


def test_a_second_column_of_geometries_has_a_system_of_its_own(write):
    moved = np.column_stack(pyproj.Transformer.from_crs(4326, 4230, always_xy=True).transform(*np.transpose(POSITIONS)))
    geo = {"primary_column": "new", "columns": {"new": {}, "old": {"crs": pyproj.CRS(4230).to_json_dict()}}}
    cells = {name: list(shapely.to_wkb(shapely.points(xy))) for name, xy in (("new", POSITIONS), ("old", moved))}
    parquet.write_table(pyarrow.table(cells).replace_schema_metadata({"geo": json.dumps(geo)}), "t.parquet")
    for name in cells:
        found = msnkit.read_points("t.parquet", columns={"wkt": name})
        assert found.coordinates == pytest.approx(np.array(POSITIONS), abs=1e-7)
