"""An input is read only as the format that it claims, and leads to no other file and no address."""

import contextlib
import http.server
import json
import os
import shutil
import sqlite3
import stat
import threading
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from bathymetry import BED, asc, cells, is_sea, library, load, nc, said, tif
from samples import POSITIONS, needs_gis

import msnkit

pytestmark = pytest.mark.usefixtures("write")

GPX = '<gpx version="1.1" creator="x">{}<wpt lat="56.5" lon="-3.25"><name>{}</name></wpt></gpx>'
PLACEMARK = "<Placemark><name>{}</name><Point><coordinates>-3.25,56.5</coordinates></Point></Placemark>"
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}' + PLACEMARK + "</Document></kml>"
XML = {"gpx": GPX, "kml": KML, "kmz": KML}


@pytest.fixture
def server():
    """A server of the test's own, at `url`. The test fails if anything was asked of it."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle(self):
            asked.append(self.rfile.readline())

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        listening.url = f"http://127.0.0.1:{listening.server_port}"
        yield listening
        listening.shutdown()
    assert asked == []


@pytest.fixture
def secret(write):
    return os.path.abspath(write("private/secret.csv", 'WKT,name\n"POINT (1 2)",hunter2\n'))


def saved(suffix, text):
    if suffix == "kmz":
        with zipfile.ZipFile("t.kmz", "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        Path(f"t.{suffix}").write_text(text)
    return f"t.{suffix}"


def virtual_layer(source):
    layer = f'<OGRVRTLayer name="secret"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def pipeline(secret):
    command = f"gdal vector pipeline ! read {secret} ! write --of stream streamed_dataset"
    marks = "<gpx <kml PK SQLite format 3 \0\0'\n"
    return json.dumps({"type": "gdal_streamed_alg", "command_line": command, "marks": marks})


@needs_gis
@pytest.mark.parametrize("suffix", ["gpx", "kml", "kmz", "shp", "gpkg"])
@pytest.mark.parametrize("zipped", [False, True])
def test_another_format_under_the_name(write, secret, server, suffix, zipped):
    service = f"<OGRWFSDataSource><URL>{server.url}</URL><!-- <gpx <kml --></OGRWFSDataSource>"
    for text in (pipeline(secret), f"<!-- <gpx <kml {' ' * 99} -->{virtual_layer(secret)}", service):
        name = write(f"t.{suffix}", text)
        if zipped:
            with zipfile.ZipFile("t.zip", "w") as archive:
                archive.write(name)
        with pytest.raises(msnkit.InputError, match=f"not a {suffix.upper()} file"):
            msnkit.read_points("t.zip" if zipped else name)


@needs_gis
@pytest.mark.parametrize("suffix", XML)
def test_a_true_document_that_holds_another_format(secret, suffix):
    for inside in (virtual_layer(secret), pipeline(secret)):
        comment = f"<!-- {inside.replace('--', '')} -->"
        assert msnkit.read_points(saved(suffix, comment + XML[suffix].format(comment, "Ash"))).ids == ("Ash",)


@needs_gis
def test_an_archive_behind_another_format(secret):
    Path("t.kmz").write_bytes(pipeline(secret).encode() + Path(saved("kmz", KML.format("", "Ash"))).read_bytes())
    assert msnkit.read_points("t.kmz").ids == ("Ash",)


@needs_gis
@pytest.mark.parametrize("suffix", XML)
def test_xml_entities(secret, server, suffix):
    def with_entities(declared):
        return saved(suffix, f"<!DOCTYPE x [{declared}]>" + XML[suffix].format("", "&a;"))

    laughs = "".join(f'<!ENTITY {"a" * n} "{f"&{chr(97) * (n + 1)};" * 10}">' for n in range(1, 10))
    for declared in (f'<!ENTITY a SYSTEM "{secret}">', f'<!ENTITY % a SYSTEM "{server.url}"> %a;', laughs):
        with pytest.raises(msnkit.InputError, match="XML entity 'a'"):
            msnkit.read_points(with_entities(declared))
    if suffix == "gpx":
        assert msnkit.read_points(with_entities('<!ENTITY a "Ash">')).ids == ("Ash",)
    named = saved(suffix, f'<!DOCTYPE x SYSTEM "{server.url}/x.dtd">' + XML[suffix].format("", "Ash"))
    assert msnkit.read_points(named).ids == ("Ash",)


@needs_gis
@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_links_in_kml_are_not_followed(write, server, suffix):
    other = os.path.abspath(write("other.kml", KML.format("", "hunter2")))
    links = "".join(
        f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink><styleUrl>{href}#a</styleUrl>"
        for href in (other, "other.kml", "../other.kml", server.url, f"/vsicurl/{server.url}/a.kml")
    )
    name = saved(suffix, KML.format(links, "Ash"))
    if suffix == "kmz":  # There, a document with links stands only for those that it links to in the archive.
        with pytest.raises(msnkit.InputError, match="has no features"):
            msnkit.read_points(name)
    else:
        assert msnkit.read_points(name).ids == ("Ash",)


@needs_gis
def test_a_kmz_of_several_documents():
    link = "<NetworkLink><name>far</name><Link><href>layers/far.kml</href></Link></NetworkLink>"
    with zipfile.ZipFile("t.kmz", "w") as archive:
        archive.writestr("doc.kml", f"<kml><Document>{link}</Document></kml>")
        archive.writestr("layers/far.kml", f"<Document>{PLACEMARK.format('Elm')}</Document>")
        archive.writestr("__MACOSX/._doc.kml", b"\0\5\26\7")
        archive.writestr("files/chart.png", "")
    assert msnkit.read_points("t.kmz").ids == ("Elm",)


@needs_gis
def test_xml_that_is_cut_short():
    with pytest.raises(msnkit.InputError, match=r"t\.gpx as XML: .* line 1"):
        msnkit.read_points(saved("gpx", GPX.format("", "Ash")[:-9]))


def layer(name, **more):
    import pyogrio

    shapes, names = shapely.to_wkb(shapely.points(POSITIONS)), [np.array(["Ash", "Elm"], dtype=object)]
    pyogrio.raw.write(name, shapes, names, ["name"], geometry_type="Point", crs="EPSG:4326", **more)
    return name


def changed(name, script):
    with contextlib.closing(sqlite3.connect(name)) as database:
        database.executescript(script)
    return name


def with_view(query, before=""):
    return changed(
        layer("t.gpkg", layer="points"),
        f"""{before}; CREATE VIEW chosen AS {query};
        INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('chosen', 'features', 4326);
        INSERT INTO gpkg_geometry_columns VALUES ('chosen', 'geom', 'POINT', 4326, 0, 0)""",
    )


@needs_gis
def test_a_plain_view_is_a_layer():
    points = msnkit.read_points(with_view("SELECT * FROM points WHERE name = 'Elm'"), layer="chosen")
    assert (points.ids, points.coordinates.tolist()) == (("Elm",), POSITIONS[1:])


@needs_gis
@pytest.mark.parametrize("module", ["VirtualOGR('{}')", "VirtualText('{}', 'UTF-8', 1, POINT, DOUBLEQUOTE, ',')"])
def test_a_virtual_table(secret, module):
    sql = f"CREATE VIRTUAL TABLE outside USING {module.format(secret)}".replace("'", "''")
    name = with_view("SELECT fid, geom, outside.name FROM points, outside")
    changed(
        name,
        f"PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'outside', 'outside', 0, '{sql}')",
    )
    with pytest.raises(msnkit.InputError, match=r"chosen in t\.gpkg \(no such module"):
        msnkit.read_points(name, layer="chosen")
    assert msnkit.read_points(name, layer="points").ids == ("Ash", "Elm")


@needs_gis
def test_a_view_that_calls_on_gdal(secret):
    with pytest.raises(msnkit.InputError, match="no such function"):
        msnkit.read_points(with_view(f"SELECT fid, geom, BlobFromFile('{secret}') name FROM points"), layer="chosen")


@needs_gis
def test_a_geopackage_that_is_still_open_is_read_whole_and_left_alone():
    with contextlib.closing(sqlite3.connect(layer("t.gpkg", SPATIAL_INDEX="NO"))) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE t SET name = 'Oak' WHERE name = 'Elm'")
        before = {path: path.read_bytes() for path in Path().glob("t.gpkg*") if not path.name.endswith("shm")}
        assert msnkit.read_points("t.gpkg").ids == ("Ash", "Oak")
        assert {path: path.read_bytes() for path in before} == before


@needs_gis
def test_a_layer_keeps_the_name_of_its_file():
    assert msnkit.read_points(layer("my places.shp"), layer="my places").ids == ("Ash", "Elm")
    with pytest.raises(msnkit.InputError, match="Choose from: my places"):
        msnkit.read_points("my places.shp", layer="other")
    os.remove("my places.shx")
    with pytest.raises(msnkit.InputError, match=r"my places\.shx"):
        msnkit.read_points("my places.shp")


def test_names_that_libraries_take_for_addresses(server):
    prefixes = ["", "/vsicurl/", "/vsizip//vsicurl/", "GPKG:", "NETCDF:", "GTIFF_DIR:1:/vsicurl/", "[mode=dap4]"]
    for prefix in prefixes:
        for suffix in (".gpx", ".gpkg", ".tif", ".nc", ".nc#mode=bytes", ".parquet", ".zip"):
            with pytest.raises(msnkit.InputError, match=r"There is no file|extra"):
                msnkit.read_points(f"{prefix}{server.url}/a{suffix}")


@pytest.mark.skipif(os.name != "posix", reason="other systems forbid such names")
@pytest.mark.parametrize(("writer", "suffix"), [(tif, ".tif"), (nc, ".nc")])
def test_a_grid_that_truly_has_such_a_name(server, writer, suffix):
    for name in (f"{server.url}/b{suffix}", f"a.zip!<VRTDataset>#mode=nczarr,file{suffix}"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(writer(f"b{suffix}"), name)
        assert is_sea(load(targets=name))


def test_an_archive_writes_no_link_and_nothing_outside_its_folder(secret, tmp_path):
    link = zipfile.ZipInfo("t.csv")
    link.create_system, link.external_attr = 3, (stat.S_IFLNK | 0o777) << 16
    with zipfile.ZipFile("link.zip", "w") as archive:
        archive.writestr(link, secret)
    with pytest.raises(msnkit.InputError, match=r"no rows of data|no columns named"):
        msnkit.read_points("link.zip")
    with zipfile.ZipFile("up.zip", "w") as archive:
        archive.writestr(f"{tmp_path}/new.csv", "x,y\n1,2\n")
    assert len(msnkit.read_points("up.zip")) == 1
    assert not Path("new.csv").exists()


def virtual_grid(source):
    band = f"<SimpleSource><SourceFilename>{source}</SourceFilename><SourceBand>1</SourceBand></SimpleSource>"
    return (
        '<VRTDataset rasterXSize="4" rasterYSize="3"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1">{band}</VRTRasterBand></VRTDataset>'
    )


def test_a_geotiff_or_its_mask_is_no_other_format(write, server):
    tif("b.tif")
    for name in ("b.tif.msk", "c.tif"):
        write(name, virtual_grid(f"/vsicurl/{server.url}/a.tif"))
        with pytest.raises(msnkit.InputError, match=f"{name} as a GeoTIFF"):
            load(targets=name.removesuffix(".msk"))


@pytest.mark.parametrize("name", ["b.tif.ovr", "b.aux", "b.tif.aux"])
def test_overviews_are_not_opened(write, server, name):
    tif("b.tif")
    write(name, virtual_grid(f"/vsicurl/{server.url}/a.tif"))
    scenario = load(targets="b.tif")
    assert is_sea(scenario)
    assert (f"Warning: {name} was not read" in said(scenario)) == name.endswith("aux")


@pytest.mark.parametrize("where", ["inside", "beside"])
def test_overviews_in_a_named_file(write, server, where):
    address = f"/vsicurl/{server.url}/a.tif"
    tif("b.tif")
    if where == "inside":
        with library("rasterio").open("b.tif", "r+") as image:
            image.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
    else:
        item = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{address}</MDI></Metadata>'
        write("b.tif.aux.xml", f"<PAMDataset>{item}</PAMDataset>")
    with pytest.raises(msnkit.InputError, match="names another file"):
        load(targets="b.tif")


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_true_sidecars_are_read(write):
    rasterio = library("rasterio")
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open("b.tiff", "w", driver="GTiff", width=2, height=1, count=1, dtype="int16") as image,
    ):
        image.write(np.array([[[-5, -6]]]))
        image.write_mask(np.array([[True, False]]))
    write("b.TFW", "500\n0\n0\n-500\n500000\n0\n")
    write("b.tiff.aux.xml", f"<PAMDataset><SRS>{pyproj.CRS(32632).to_wkt('WKT1_GDAL')}</SRS></PAMDataset>")
    assert cells(load(targets="b.tiff")) == {"r1c1": pytest.approx((9, 0), abs=1e-8)}


def naming(path):
    """Coordinate systems that name a file, in each way that they can."""
    shifted = pyproj.CRS("+proj=longlat +ellps=intl +nadgrids=FILE +type=crs")
    forms = [shifted.to_wkt(), shifted.to_wkt("WKT1_GDAL"), shifted.to_json(), shifted.to_proj4()]
    forms += ["+init=FILE:a", '{"\\u0069nit": "FILE:a"}', '+proj=longlat +nadgrids = "@null, FILE"']
    forms += [
        f'PROJCS["a",{pyproj.CRS(4326).to_wkt("WKT1_GDAL")},PROJECTION["custom_proj4"],EXTENSION["PROJ4","+init=FILE:a"]]'
    ]
    return [form.replace("FILE", path) for form in forms]


def stating(kind, system):
    """A file of some kind that states a coordinate system."""
    if kind == "geojson":
        point = {"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": system}}}
        Path("t.geojson").write_text(json.dumps(point))
    elif kind in ("asc", "shp"):
        (asc if kind == "asc" else layer)(f"t.{kind}")
        Path("t.prj").write_text(system)
    elif kind == "gpkg":
        Path("t.gpkg").unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(layer("t.gpkg"))) as database, database:
            database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ?, organization = 'NONE'", [system])
    elif kind == "tif":
        tif("t.tif")
        Path("t.tif.aux.xml").write_text(f"<PAMDataset><SRS>{system}</SRS></PAMDataset>")
    elif kind == "nc":
        with library("netCDF4").Dataset(nc("t.nc"), "a") as dataset:
            dataset.crs_wkt = system
    else:
        arrow, parquet = library("pyarrow"), library("pyarrow.parquet")
        about = {"geo": json.dumps({"columns": {"geometry": {"crs": system}}})}
        parquet.write_table(arrow.table({"geometry": [shapely.Point(1, 2).wkb]}, metadata=about), "t.parquet")
    return f"t.{kind}"


@pytest.mark.filterwarnings("ignore:You will likely lose")
@pytest.mark.parametrize(
    "kind", ["geojson", "asc", "tif", "nc", "parquet", *(pytest.param(k, marks=needs_gis) for k in ("shp", "gpkg"))]
)
def test_a_coordinate_system_names_no_file(secret, server, kind):
    for system in [*naming(Path(secret).as_posix()), *naming(server.url)[:2]]:
        with pytest.raises(msnkit.InputError, match="names another file"):
            msnkit.read_points(stating(kind, system))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "system",
    [
        "+init=epsg:4326",
        "+proj=merc +a=6378137 +b=6378137 +units=m +nadgrids=@null +wktext +no_defs",
        *(pyproj.CRS(3857).to_wkt(version) for version in ("WKT1_GDAL", "WKT1_ESRI", "WKT2_2019")),
        pyproj.CRS(3857).to_json(),
    ],
    ids=range(6),
)
def test_usual_systems_are_not_taken_for_that(system):
    expected = (1, 2) if "4326" in system[:20] else np.degrees([1 / 6378137, 2 / 6378137])
    assert msnkit.read_points(stating("geojson", system)).coordinates[0] == pytest.approx(expected)


@pytest.mark.parametrize("way", ["link", "link behind a link", "storage", "virtual", "loop"])
def test_netcdf_takes_nothing_from_other_files(way):
    h5py, other = library("h5py"), os.path.abspath("private.h5")
    with h5py.File(other, "w") as file:
        file["z"] = np.array(BED, dtype=float)
    with h5py.File(nc("b.nc"), "a") as file:
        if way.startswith("link"):
            file["z2"] = h5py.ExternalLink(other, "z")
            if way != "link":
                file["a"] = h5py.SoftLink("/z2")
        elif way == "storage":
            file.create_dataset("z2", (3, 4), "i1", external=[(other, 0, 12)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((3, 4), float)
            layout[:] = h5py.VirtualSource(other, "z", (3, 4))
            file.create_virtual_dataset("z2", layout)
        else:
            group = file.create_group("a")
            group["z2"] = group
    with pytest.raises(msnkit.InputError, match=r"z2 .* which msnkit does not follow"):
        load(targets="b.nc")
