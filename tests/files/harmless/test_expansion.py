"""Small files that would crash a parser or fill the memory. Each is read in a process that has little of it."""

import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import shapely
from bathymetry import library
from hypothesis import given
from hypothesis import strategies as st

import msnkit
from msnkit.files import limits, precount

pytestmark = pytest.mark.usefixtures("write")

POINT = shapely.Point(1, 2)
COLLECTION_OF_ONE = struct.pack("<BII", 1, 7, 1)
DEEP = 100_000
READ_EACH = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
import msnkit
for name in sys.argv[1:]:
    try:
        msnkit.read_points(name)
        print("read")
    except msnkit.InputError as error:
        print(error)
"""


def refusals(*names):
    pytest.importorskip("resource")
    done = subprocess.run([sys.executable, "-c", READ_EACH, *names], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr[-2000:]
    said = done.stdout.splitlines()
    assert len(said) == len(names)
    return said


def nested_wkb(depth, header=COLLECTION_OF_ONE):
    return header * depth + POINT.wkb


def nested_wkt(depth):
    return "GEOMETRYCOLLECTION (" * depth + POINT.wkt + ")" * depth


def nested_json(depth, kind="GeometryCollection"):
    start = '{"type": "GeometryCollection", "geometries": [' + f'{{"type": "{kind}", "geometries": [' * (depth - 1)
    return start + json.dumps(POINT.__geo_interface__) + "]}" * depth


def parquet(name, columns, **options):
    arrow = library("pyarrow")
    library("pyarrow.parquet").write_table(arrow.table(columns), name, compression="zstd", **options)
    assert Path(name).stat().st_size < 200_000
    return name


@pytest.mark.slow
def test_deep_geometry(write):
    headers = [
        struct.pack(">BII", 0, 7, 1),
        struct.pack("<BII", 1, 4, 1),
        struct.pack("<BIII", 1, 7 | 1 << 29, 4326, 1),
    ]
    names = [
        parquet("deep.parquet", {"geometry": [nested_wkb(DEEP)]}),
        *(write(f"{n}.csv", f"wkt\n{nested_wkb(DEEP, header).hex()}\n") for n, header in enumerate(headers)),
        write("deep.csv", f'wkt\n"{nested_wkt(DEEP)}"\n'),
        write("deep.wkt", f"POLYGON ((0 0, 1 0, 0 1, 0 0)){')' * DEEP}\n{nested_wkt(DEEP)}"),
        write("deep.geojson", nested_json(DEEP)),
        write("lower.geojson", nested_json(400, "geometrycollection")),
    ]
    assert all("nested deeper than the limit" in said for said in refusals(*names))


@pytest.mark.slow
def test_deep_geometry_through_gdal(write):
    import sqlite3

    pyogrio = library("pyogrio")
    pyogrio.raw.write(
        "t.gpkg", np.array([POINT.wkb]), [], [], geometry_type="Unknown", crs="EPSG:4326", SPATIAL_INDEX="NO"
    )
    with sqlite3.connect("t.gpkg") as database:
        database.execute("UPDATE t SET geom = ?", [b"GP\0\1" + struct.pack("<i", 4326) + nested_wkb(DEEP)])
    database.close()
    point = "<Point><coordinates>1,2</coordinates></Point>"
    write("t.kml", f"<kml><Placemark>{'<MultiGeometry>' * DEEP}{point}{'</MultiGeometry>' * DEEP}</Placemark></kml>")
    write("folders.kml", f"<kml>{'<Folder>' * DEEP}<Placemark>{point}</Placemark>{'</Folder>' * DEEP}</kml>")
    assert "read" not in refusals("t.gpkg", "t.kml", "folders.kml")


def test_the_deepest_that_is_allowed_is_read(write):
    depth = limits.MOST_NESTING
    for text in (f"wkt\n{nested_wkb(depth).hex()}\n", f'wkt\n"{nested_wkt(depth)}"\n', nested_json(depth)):
        assert msnkit.read_points(write("t.txt", text)).coordinates.tolist() == [[1, 2]]


SIMPLE = ["POINT (1 2)", "POINT Z (1 2 3)", "POINT EMPTY", "LINESTRING Z (0 0 0, 1 1 1)", "POLYGON EMPTY"]
SIMPLE += ["MULTIPOLYGON (((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2, 1 1)))", "MULTIPOINT ZM (1 2 3 4)", "POINT M (1 2 3)"]
SHAPES = st.recursive(
    st.sampled_from(SIMPLE).map(shapely.from_wkt),
    lambda parts: st.lists(parts, max_size=3).map(shapely.GeometryCollection),
)


@given(shape=SHAPES, order=st.sampled_from([0, 1]), flavor=st.sampled_from(["iso", "extended"]))
def test_the_walk_through_wkb_ends_where_the_geometry_does(shape, order, flavor):
    wkb = shapely.to_wkb(shapely.set_srid(shape, 4326), byte_order=order, flavor=flavor, include_srid=flavor != "iso")
    assert precount.is_sound_wkb(Path("t"), wkb)
    assert not precount.is_sound_wkb(Path("t"), wkb[:-1])


def ods(name, rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<table:table table:name="a">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return name


def repeated(rows, columns, text="1"):
    cell = f'office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>"
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {cell}</table:table-row>'
    )


def xlsx(name, rows, shared=""):
    openpyxl.Workbook().save("empty.xlsx")
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    with zipfile.ZipFile("empty.xlsx") as empty, zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        parts = {member: empty.read(member) for member in empty.namelist()}
        parts["xl/worksheets/sheet1.xml"] = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
        kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
        listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", listed.encode())
        parts["xl/sharedStrings.xml"] = f"<sst {space}><si><t>{shared}</t></si></sst>"
        for member, content in parts.items():
            archive.writestr(member, content)
    return name


@pytest.mark.slow
def test_workbooks_that_expand():
    corners = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1000000"><c r="CA1000000"><v>1</v></c></row>'
    names = [
        ods("many.ods", repeated(1_000_000, 99)),
        ods("many.xls", repeated(1_000_000, 99)),
        ods("long.ods", repeated(10_000, 100, "a" * 5000)),
        ods("spaces.ods", repeated(99_999, 2, '<text:s text:c="99999"/>')),
        xlsx("corners.xlsb", corners),
        xlsx("wide.xlsx", "".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(1, 50_000))),
        xlsx("shared.xlsx", '<row><c t="s"><v>0</v></c></row>' * 5000, shared="a" * 1_000_000),
    ]
    assert [said for said in refusals(*names) if "more than the limit" not in said] == []


def test_the_blank_rest_of_a_sheet_does_not_count():
    ods("t.ods", repeated(2, 2) + repeated(1_048_574, 16_384, text=""))
    assert msnkit.read_points("t.ods").coordinates.tolist() == [[1, 1], [1, 1]]


@pytest.mark.slow
def test_parquet_that_expands():
    arrow = library("pyarrow")
    long = arrow.DictionaryArray.from_arrays(np.zeros(4000, np.int32), ["a" * 1_000_000])
    fixed = arrow.DictionaryArray.from_arrays(
        np.zeros(1200, np.int32), arrow.array([b"a" * 10**6], arrow.binary(10**6))
    )
    pieces = arrow.chunked_array([arrow.array(["a" * 100_000] * 100)] * 120)
    blank = arrow.nulls(4_000_000, arrow.int8())
    names = [
        parquet("dictionary.parquet", {"x": long}, store_schema=False, dictionary_pagesize_limit=1 << 24),
        parquet("fixed.parquet", {"x": fixed}, store_schema=False, dictionary_pagesize_limit=1 << 24),
        parquet("changes.parquet", {"x": pieces}, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
        parquet("blank.parquet", {str(n): blank for n in range(10)}),
    ]
    assert [said for said in refusals(*names) if "more than the limit" not in said] == []


@pytest.mark.slow
def test_gis_files_that_expand():
    import sqlite3

    pyogrio = library("pyogrio")
    line = np.array([shapely.LineString(np.ones((50_000, 2))).wkb])
    pyogrio.raw.write("t.shp", line, [], [], geometry_type="LineString", crs="EPSG:4326")
    index = Path("t.shx").read_bytes()
    Path("t.shx").write_bytes(index[:24] + struct.pack(">i", 50 + 4 * 9000) + index[28:100] + index[100:] * 9000)
    Path("t.dbf").unlink()
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT fid, geom FROM t, n"
    views = {
        "endless.gpkg": endless,
        "idle.gpkg": f"{endless} WHERE i < 0",
        "long.gpkg": "SELECT geom, zeroblob(9e8) FROM t",
    }
    for name, query in views.items():
        pyogrio.raw.write(name, np.array([POINT.wkb]), [], [], geometry_type="Point", crs="EPSG:4326", layer="t")
        with sqlite3.connect(name) as database:
            database.executescript(f"CREATE VIEW v AS {query}; UPDATE gpkg_geometry_columns SET table_name = 'v'")
        database.close()
    shapefile, *others = refusals("t.shp", *views)
    assert "more than the limit" in shapefile
    assert all("far outgrows the file" in said for said in others)
