"""Parquet and GeoParquet."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from samples import POSITIONS, is_clean

import msnkit
from msnkit.files import limits
from msnkit.files.reading import read_table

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


ED50 = pyproj.CRS(4230)
FROM_ED50 = np.column_stack(pyproj.Transformer.from_crs(ED50, 4326, always_xy=True).transform(*np.transpose(POSITIONS)))
WKB = list(shapely.to_wkb(shapely.points(POSITIONS)))
HAS_GEOMETRY_TYPES = int(pyarrow.__version__.split(".")[0]) >= 21


def saved(cells, primary="geometry", **about):
    geo = {"version": "1.1.0", "primary_column": primary, "columns": about}
    parquet.write_table(pyarrow.table(cells, metadata={"geo": json.dumps(geo)}), "t.parquet")
    return "t.parquet"


def typed(stated, cells=WKB, metadata=None):
    """Write a column of Parquet's own type, and nothing else that says what it is."""
    if not HAS_GEOMETRY_TYPES:
        pytest.skip("pyarrow writes Parquet's types for geometry from version 21")

    class Wkb(pyarrow.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps(stated).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, _):
            return cls(storage, "geoarrow.wkb")

    column = pyarrow.ExtensionArray.from_storage(Wkb(pyarrow.binary(), "geoarrow.wkb"), pyarrow.array(cells))
    table = pyarrow.table({"shape": column})
    with parquet.ParquetWriter("t.parquet", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(metadata or {})
    return "t.parquet"


@pytest.mark.parametrize(("name", "value"), [("ed50_logical", 0.251247), ("geoarrow", 0.253531), ("primary", 0.253531)])
def test_values_from_geodesics(write, name, value):
    path = Path(__file__).with_name("parquet") / f"{name}.parquet"
    if name == "ed50_logical" and not HAS_GEOMETRY_TYPES:
        with pytest.raises(msnkit.InputError, match="pyarrow 21 or later"):
            msnkit.read_points(path)
        return
    sensors = {"sources": write("s.csv", "lat,lon\n56.49,3.25"), "receivers": write("r.csv", "lat,lon\n56.51,3.24")}
    scenario = msnkit.load_scenario(targets=path, rho0="3km", **sensors)
    assert msnkit.evaluate(scenario).value == pytest.approx(value, abs=2e-6)


@pytest.mark.parametrize("edges", [{}, {"edges": "spherical"}], ids=["geometry", "geography"])
@pytest.mark.parametrize(
    "crs",
    ["EPSG:4230", "srid:4230", "SRID:4230", "projjson:key", ED50.to_json_dict(), ED50.to_wkt(), "OGC:CRS84"],
    ids=lambda crs: str(crs)[:12],
)
def test_parquets_own_types(write, crs, edges):
    points = msnkit.read_points(typed({"crs": crs} | edges, metadata={"key": ED50.to_json()}))
    assert points.coordinates == pytest.approx(np.array(POSITIONS) if crs == "OGC:CRS84" else FROM_ED50, abs=1e-9)
    assert not any(note.is_warning for note in points.notes)


def test_a_system_under_a_key_that_is_missing(write):
    with pytest.raises(msnkit.InputError, match=r"t\.parquet .* the key 'lost'.*`crs`"):
        msnkit.read_points(typed({"crs": "projjson:lost"}))
    assert msnkit.read_points("t.parquet", crs="EPSG:4230").coordinates == pytest.approx(FROM_ED50, abs=1e-9)


@pytest.mark.parametrize(
    "make", [lambda: saved({"geometry": WKB}, geometry={"crs": None}), lambda: typed({"crs": "srid:0"})]
)
def test_a_system_that_is_stated_to_be_unknown(write, make):
    assert "its system is unknown" in msnkit.read_points(make()).notes[-1]
    assert not msnkit.load_scenario(targets="t.parquet", rho0=1).frame.geographic
    told = msnkit.load_scenario(targets="t.parquet", rho0="1km", crs="EPSG:4230")
    assert "in ED50" in told.notes[0]
    assert not any(note.is_warning for note in told.notes)


def test_edges_on_the_globe_get_a_warning(write):
    line = shapely.LineString(POSITIONS).wkb
    assert (
        "follow the globe" in msnkit.read_points(saved({"geometry": [line]}, geometry={"edges": "spherical"})).notes[0]
    )


RING, HOLE, FAR = "(0 0, 9 0, 0 9, 0 0)", "(1 1, 2 1, 1 2, 1 1)", "(20 20, 29 20, 20 29, 20 20)"
SHAPES = ["POINT (1e-7 2)", "LINESTRING (1 2, 3 4.5)", f"POLYGON ({RING}, {HOLE})", "MULTIPOINT (1 2, 3 4)"]
SHAPES += ["MULTILINESTRING ((1 2, 3 4), (5 6, 7 8))", f"MULTIPOLYGON (({RING}, {HOLE}), ({FAR}))"]


@pytest.mark.parametrize("text", SHAPES, ids=lambda text: text.split()[0])
@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("z", [False, True])
def test_native_encodings_read_as_wkb_does(write, text, interleaved, z):
    geopandas = pytest.importorskip("geopandas")
    shape = shapely.force_3d(shapely.from_wkt(text), -5) if z else shapely.from_wkt(text)
    frame = geopandas.GeoDataFrame({"id": ["A", "B"]}, geometry=[shape, shapely.reverse(shape)], crs=4326)
    table = pyarrow.table(frame.to_arrow(geometry_encoding="geoarrow", interleaved=interleaved))
    cells = dict(zip(table.column_names, table.columns, strict=True))
    found = msnkit.read_points(saved(cells, geometry={"encoding": shape.geom_type.lower()}))
    expected = msnkit.read_points(frame)
    assert (found.ids, found.shapes) == (expected.ids, expected.shapes)
    assert found.coordinates.tolist() == expected.coordinates.tolist()


def test_a_geodataframe_with_a_box_a_gap_and_a_second_geometry(write):
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoDataFrame({"planned": geopandas.GeoSeries([shapely.Point(1, 2)] * 3, crs=4326)})
    frame = frame.assign(at=geopandas.GeoSeries([*shapely.points(POSITIONS), None], crs=ED50)).set_geometry("at")
    for encoding in ("WKB", "geoarrow"):
        frame.to_parquet("t.parquet", geometry_encoding=encoding, write_covering_bbox=True)
        assert msnkit.read_points("t.parquet", skip_invalid=True).coordinates == pytest.approx(FROM_ED50, abs=1e-9)
        assert msnkit.read_points("t.parquet", columns="wkt=planned").coordinates.tolist() == [[1, 2]] * 3
        with pytest.raises(msnkit.InputError, match="row 3"):
            msnkit.read_points("t.parquet")


def test_the_tags_of_geoarrow_state_a_system_too(write):
    tags = {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": json.dumps({"crs": "EPSG:4230"})}
    parquet.write_table(
        pyarrow.table([WKB], pyarrow.schema([pyarrow.field("g", "binary", metadata=tags)])), "t.parquet"
    )
    assert msnkit.read_points("t.parquet").coordinates == pytest.approx(FROM_ED50, abs=1e-9)


def test_native_vertices_are_counted_before_they_are_read(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_POINTS", 10)
    monkeypatch.setattr(parquet.ParquetFile, "read", None)
    for vertex in ({"x": 1.0, "y": 2.0}, [1.0, 2.0]):
        with pytest.raises(msnkit.InputError, match="limit of 10 vertices"):
            msnkit.read_points(saved({"geometry": [[vertex] * 11]}, geometry={"encoding": "linestring"}))


@pytest.mark.parametrize(
    ("kind", "stored", "texts"),
    [
        (pyarrow.timestamp("ns"), 1_700_000_000_123_456_789, ["2023-11-14T22:13:20.123456789"]),
        (pyarrow.timestamp("ms", "UTC"), 1_700_000_000_500, ["2023-11-14T22:13:20.500Z"]),
        (pyarrow.timestamp("us", "Europe/Oslo"), 1_700_000_000_000_001, ["2023-11-14T23:13:20.000001+01:00"]),
        # Older versions of pyarrow know no zone by its offset.
        (pyarrow.timestamp("ms", "-03:30"), 0, ["1969-12-31T20:30:00.000-03:30", "1970-01-01T00:00:00.000Z"]),
        (pyarrow.timestamp("ms", "Nowhere/Known"), 0, ["1970-01-01T00:00:00.000Z"]),
        (pyarrow.date32(), 366, ["1971-01-02"]),
        (pyarrow.date64(), 86_400_000, ["1970-01-02"]),
        (pyarrow.time32("ms"), 3_723_250, ["01:02:03.250"]),
    ],
    ids=str,
)
def test_times(write, kind, stored, texts):
    parquet.write_table(
        pyarrow.table({"tags": [[1], []], "x": [1, 2], "at": pyarrow.array([stored, None], kind)}), "t.pq"
    )
    table = read_table(msnkit.InputFile("t.pq"), bool, [])
    assert table.dated == [1]
    assert table.column(1) in [[text, ""] for text in texts]
