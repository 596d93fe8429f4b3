import importlib.util
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely

import msnkit
from msnkit.files import limits

needs_gis = pytest.mark.skipif(not importlib.util.find_spec("pyogrio"), reason="the gis extra is not installed")

CLEAN = "id,lat,lon,weight\n007,56.5,-3.25,1.5\nSØR,56.25,-3.125,2\n"
POSITIONS = [[-3.25, 56.5], [-3.125, 56.25]]


def is_clean(points):
    found = (points.geographic, points.coordinates.tolist(), points.ids, points.weights.tolist())
    return found == (True, POSITIONS, ("007", "SØR"), [1.5, 2])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    assert is_clean(msnkit.read_points(write("t.csv", CLEAN, encoding)))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.upper(),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        "Platforms, 2026\n\n" + CLEAN,
        "# exported\n" + CLEAN + "# end\n",
        CLEAN.replace("weight\n", "weight\n,deg,deg,\n"),
        CLEAN.replace("lat,lon", "Latitude (deg N),Longitude (deg E)"),
        CLEAN.replace("lat,lon", "Latitude (N),Longitude (W)").replace("-", ""),
        CLEAN.replace("007", '="007"').replace("56.5", '"56,5"').replace("-3.25", "\u22123.25"),
        "id,old_lat,old_lon,new_lat,new_lon,weight\n007,,,56.5,-3.25,1.5\nSØR,,,56.25,-3.125,2\n",
        "id,lat,lon,weight\n007,56°30'N,3°15'W,1.5\nSØR,N 56 15 00,W 003 07.5,2\n",
        "id;lat;lon;weight\n007;5630.0N;-3:15:00;1,5\nSØR;56d15m0s;3°07'30\"W;2\n",
        "id,Lat,Min,N/S,Long,Min,E/W,weight\n007,56,30,N,3,15,W,1.5\nSØR,56,15,N,3,7.5,W,2\n",
        "id,Latitude,,Longitude,,weight\n,deg,min,deg,min,\n007,56,30,-3,15,1.5\nSØR,56,15,-3,7.5,2\n",
        "id,Latitude,,,,Longitude,,,,weight\n007,56,30,0,N,3,15,0,W,1.5\nSØR,56,15,0,N,3,7,30,W,2\n",
        "id,Lat (°),Lat ('),Lon (°),Lon ('),weight\n007,56,30,-3,15,1.5\nSØR,56,15,-3,7.5,2\n",
        "id,lat_deg_N,lat_min,lon_deg_W,lon_min,weight\n007,56,30,3,15,1.5\nSØR,56,15,3,7.5,2\n",
        "id,lat,h1,lon,h2,weight\n007,56.5,North,3.25,West,1.5\nSØR,56.25,North,3.125,West,2\n",
        "id,lat,lon,sector,weight\n007,56.5,-3.25,E,1.5\nSØR,56.25,-3.125,W,2\n",
        "id,lat,lon,lat_min,lat_max,weight\n007,56.5,-3.25,50,58,1.5\nSØR,56.25,-3.125,50,58,2\n",
        CLEAN.replace("lat,lon", "North Latitude,West Longitude").replace("-", ""),
        CLEAN.replace("-", "").replace("weight\n", "weight\n,°N,°W,\n"),
        CLEAN.replace("weight\n", "weight\n-,-,-,-\n"),
        CLEAN + "# old,56.6,3.5,1\n",
        "id,lat,NS,lon,EW,weight\n007,56.5,N,3.25,W,1.5\nSØR,56.25,N,3.125,W,2\n",
        "id,LatDeg,LatMin,LatHem,LonDeg,LonMin,LonHem,weight\n007,56,30,N,3,15,W,1.5\nSØR,56,15,N,3,7.5,W,2\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(write, text):
    assert is_clean(msnkit.read_points(write("t.csv", text)))


@pytest.mark.parametrize(
    "text",
    [
        "1500.5,2\n3,4\n",
        "id,x,y\na,1500.5,2\nb,3,4\nTotal,1503.5,6\n",
        "id,x,y\nTotal A,1500.5,2\nTotal B,3,4\n",
        "Survey\n1500.5 2\n3 4\n",
        "a,1500.5,2\nb,3,4\n",
        "01;1500,5;2\n02;3;4\n",
        'x,y\n"1,500.5",2\n3,4\n',
        "Easting;Northing\n1.500,5;2\n3;4\n",
        "y [m]\tx [m]\n2\t1 500,5\n4\t3\n",
    ],
)
def test_planar_files(write, text):
    points = msnkit.read_points(write("t.txt", text))
    assert (points.geographic, points.coordinates.tolist()) == (False, [[1500.5, 2], [3, 4]])


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("lat,lon\n-0 30,-0°15'\n", [-0.25, -0.5]),
        ("lat_deg,lat_min,lon_deg,lon_min\n1,0,0,-15\n", [-0.25, 1]),
        ("Lat_S,Lon (E or W)\n33.5,70\n", [70, -33.5]),
        ("lat,lon\n33d30m0S,151d15m0E\n", [151.25, -33.5]),
        ("id;x;y\nA;512.345;6.261.000\n", [512345, 6261000]),
        ("E,N\n1,2\n", [1, 2]),
    ],
)
def test_signs_and_separators_that_are_easy_to_lose(write, text, position):
    assert msnkit.read_points(write("t.csv", text)).coordinates.tolist() == [position]


def test_a_headings_unit_is_converted_to_the_projections(write):
    km, m = write("km.csv", "E (km),N (km)\n512,6262\n"), write("m.csv", "x,y\n512000,6262000\n")
    assert spans(msnkit.load_scenario(targets=km, receivers=m, rho0="1km", crs="EPSG:32631")) == 0


def test_a_zone_in_degrees_is_not_ignored_beside_projected_targets(write):
    zone = write("z.wkt", shapely.box(3.1, 56.4, 3.4, 56.6).wkt)
    with pytest.raises(msnkit.InputError, match="seems to be in degrees"):
        msnkit.load_scenario(targets=write("m.csv", "x,y\n512000,6262000\n"), keep_out=zone, rho0=2000)


def test_a_missing_role_is_not_both(write):
    write("s.csv", "role,x,y\nsource,1,2\nreceiver,3,4\n,5,6\n")
    with pytest.raises(msnkit.InputError, match="row 4 has the role ''"):
        msnkit.load_scenario(targets=write("t.csv", "x,y\n0,0\n"), sources="s.csv", rho0=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows of data"),
        ("x,y\n1,2\nnan,3\n4,\n", r"2 of 3 rows .* row 3 \('nan', '3'\), row 4 .*--skip-invalid"),
        ("lat,lon\n1,2\n95,3\n", "row 3 .*latitude lies between"),
        ("lat,lon\n1,2\n56 61,3\n", "row 3"),
        ("lat,lon\n1,2\n3E,56N\n", "row 3"),
        ("lat,lon\n1,2\n-56 S,3\n", "row 3"),
        ("lat,lon\n1,2\n3,3.2-\n", "row 3"),
        ("lat,lon\n1,2\n5630.75N,312.45E\n", "row 3"),
        ("lat (rad),lon (rad)\n1,0.1\n", "radians"),
        ("lat,lon,datum\n1,2,ED50\n1,2,mine\n", "row 3: 'mine'"),
        ("a,TBD,TBD\nb,1,2\nc,3,4\n", "row 1"),
        ("x,y,weight\n1,2,-1\n", "row 2: the weight '-1'"),
        ("x,y,weight\n1,2,1\n3,4,\n", "row 3: the weight '' is missing"),
        ("x,y\n1,5,2,5\n", "row 2 has 4 cells"),
        ('x,y\n"1,234",5\n', "decimal comma or a thousands separator"),
        ('id,x,y\n"a,1,2\nb,3,4\nc,5,6\n', "row 2 .*never closed"),
        ("a,b\n1,2\n", r"no columns named .*it has: a, b"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", "a_lon and a_lat; b_lon and b_lat"),
        ("x,y,x\n1,2,3\n", "several columns"),
        ("1.5,2,3\n4,5,6\n", "no header, and columns 1, 2, 3"),
        ("x (m),y (km)\n1,2\n", "different units"),
        ("\x89PNG\x00\x01\x02 and on and on and on", "not a text file"),
        ('{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ('{"type": "FeatureCollection", "features": [3]}', "not laid out"),
        ('{"type": "Point", "coordinates": [500000, 6200000]}', "--crs"),
        ('{"a":' * 100_000, "nested deeper"),
        ('{"type":"GeometryCollection","geometries":[' * 40 + "]}" * 40, "nested deeper"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n-1 -1 -1\n", "has 3 values"),
        ("ncols 99999\nnrows 99999\nxllcorner 0\nyllcorner 0\ncellsize 1\n-1\n", "limit of 5,000,000"),
    ],
    ids=lambda value: value[:30].encode("unicode_escape").decode(),
)
def test_a_bad_file_gets_a_message_that_names_it(write, text, message):
    with pytest.raises(msnkit.InputError, match=f"t.csv.*{message}"):
        msnkit.read_points(write("t.csv", text))


def test_skipped_rows_are_counted(write):
    points = msnkit.read_points(write("t.csv", CLEAN + "lost,NULL,NULL,\n"), skip_invalid=True)
    assert is_clean(points)
    assert points.skipped == 1


def test_size_limits(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 10)
    with pytest.raises(msnkit.InputError, match="more than the limit"):
        msnkit.read_points(write("t.csv", CLEAN))


def test_workbooks(write):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Platforms")
    for row in (["Field"], [], ["ID", "Lat", "Lon", "Weight"], [7, 56.5, -3.25, 1.5], ["SØR", "56°15'N", -3.125, 2]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save("t.xlsx")
    assert is_clean(msnkit.read_points("t.xlsx"))
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(msnkit.InputError, match="several sheets"):
        msnkit.read_points("t.xlsx")
    assert is_clean(msnkit.read_points("t.xlsx", layer="Platforms"))
    with pytest.raises(msnkit.InputError, match="as an Excel workbook"):
        msnkit.read_points(write("bad.xlsx", CLEAN))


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


@needs_gis
@pytest.mark.parametrize(("name", "crs"), [("t.shp", "EPSG:32630"), ("t.gpkg", "EPSG:27700"), ("t.kml", "EPSG:4326")])
def test_gis_files(write, name, crs):
    import pyogrio

    moved = np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*np.transpose(POSITIONS)))
    fields = [np.array(["007", "SØR"], dtype=object)]
    driver = "KML" if name.endswith("kml") else None
    pyogrio.raw.write(
        name, shapely.to_wkb(shapely.points(moved)), fields, ["Name"], geometry_type="Point", crs=crs, driver=driver
    )
    points = msnkit.read_points(name)
    assert points.coordinates == pytest.approx(np.array(POSITIONS), abs=1e-7)
    assert points.ids == ("007", "SØR")


def test_gis_files_without_the_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(msnkit.InputError, match=r"msnkit\[gis\]"):
        msnkit.read_points(write("t.gpx", "<gpx/>"))


def spans(scenario):
    return np.linalg.norm(scenario.targets[0] - np.vstack([scenario.targets[1:], scenario.receivers]), axis=1)


@pytest.mark.parametrize(
    "points",
    [[(3, 56), (3.1, 56.1)], [(179.95, -17), (-179.97, -17.02)], [(10, 89.95), (-170, 89.96)], [(359.9, 0), (0.1, 0)]],
)
def test_the_plane_keeps_distances_anywhere(write, points):
    scenario = msnkit.load_scenario(
        targets=write("t.csv", "lon,lat\n" + "".join(f"{x},{y}\n" for x, y in points)), rho0="1nmi"
    )
    assert spans(scenario) == pytest.approx([pyproj.Geod(ellps="WGS84").inv(*points[0], *points[1])[2]], rel=1e-6)
    assert scenario.rho0 == 1852


def test_files_in_different_systems_are_converted(write):
    x, y = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform(3.2, 56.5)
    write("t.csv", f"easting,northing\n{x},{y}\n")
    write("r.csv", "lon,lat\n3.2,56.5\n")
    assert spans(msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0="1km", crs="EPSG:32631")) < 1e-3
    with pytest.raises(msnkit.InputError, match="Name the system of the x and y with --crs"):
        msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0="1km")
    write("ed.csv", "lon,lat,datum\n3.2,56.5,ED50\n")
    assert 100 < spans(msnkit.load_scenario(targets="ed.csv", receivers="r.csv", rho0="1km")) < 140


def test_with_no_header_another_file_settles_the_order(write):
    write("t.csv", "A,56.5,3.2\n")
    with pytest.raises(msnkit.InputError, match="which column is the latitude"):
        msnkit.load_scenario(targets="t.csv", rho0="1km")
    assert (
        spans(msnkit.load_scenario(targets="t.csv", receivers=write("r.csv", "lon,lat\n3.2,56.5\n"), rho0="1km")) == 0
    )


@pytest.mark.parametrize(
    ("receivers", "options", "message"),
    [
        ("56.4,3.1", {"rho0": 3}, "rho0 needs a unit"),
        ("56.4,3.1", {"rho0": "3 furlongs"}, "Unknown unit"),
        ("56.4,3.1", {"rho0": "-3km"}, "greater than 0"),
        ("56.4,3.1", {"standoff": 500}, "standoff needs a unit"),
        ("3.1,56.4", {}, "look swapped"),
        ("56.4,-33.1", {}, "far from all the targets"),
        ("56.4,3.1", {"within": "0,0,1,1"}, "leaves no targets"),
        ("56.4,3.1", {"crs": "EPSG:0"}, "Unknown coordinate system"),
    ],
)
def test_files_that_do_not_fit(write, receivers, options, message):
    files = {"targets": write("t.csv", "lat,lon\n56.5,3.2\n"), "receivers": write("r.csv", f"lat,lon\n{receivers}\n")}
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.load_scenario(**files, **{"rho0": "3km"} | options)


def test_too_wide_and_within(write):
    write("t.csv", "id,lon,lat\na,179.9,0\nb,-179.9,0\nc,140,0\n")
    with pytest.raises(msnkit.InputError, match=r"distort distances by up to 2\.1%.*--within"):
        msnkit.load_scenario(targets="t.csv", rho0="3km")
    assert msnkit.load_scenario(targets="t.csv", rho0="3km", within="179,-1,-179,1").target_ids == ("a", "b")
    area = write("a.json", collection((shapely.box(139, -1, 141, 1), {})))
    assert msnkit.load_scenario(targets="t.csv", rho0="3km", within=area).target_ids == ("c",)


def test_degrees_under_x_and_y_get_a_warning(write):
    notes = msnkit.load_scenario(targets=write("t.csv", "x,y\n3.2,56.5\n3.3,56.4\n"), rho0=3000).notes
    assert any("look like degrees" in note for note in notes)


def test_areas_and_barriers(write):
    write("t.wkt", "POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))\nLINESTRING(10 0, 12 0, 12 1)\n")
    found = {
        tuple(point)
        for point in msnkit.load_scenario(targets="t.wkt", rho0=1, spacing=1, crs="planar").targets.tolist()
    }
    ring = {(x + 0.5, y + 0.5) for x in range(4) for y in range(4) if {x, y} - {1, 2}}
    assert found == ring | {(10, 0), (11, 0), (12, 0), (12, 1)}
    with pytest.raises(msnkit.InputError, match="Give --spacing"):
        msnkit.load_scenario(targets="t.wkt", rho0=1, crs="planar")
    with pytest.raises(msnkit.InputError, match=r"about 1,200,\d+,\d+ points"):
        msnkit.load_scenario(targets="t.wkt", rho0=1, spacing=1e-4, crs="planar")


@pytest.mark.parametrize(
    "zone",
    [
        shapely.MultiPolygon([shapely.box(179.9, -1, 180, 1), shapely.box(-180, -1, -179.9, 1)]),
        shapely.Polygon([(179.9, -1), (-179.9, -1), (-179.9, 1), (179.9, 1)]),
    ],
)
def test_a_zone_across_the_antimeridian(write, zone):
    files = {"targets": write("t.csv", "lon,lat\n180,0\n"), "receivers": write("r.csv", "lon,lat\n179.99,0\n")}
    result = msnkit.solve(msnkit.load_scenario(**files, keep_out=write("z.json", collection((zone, {}))), rho0="3km"))
    assert 179.899 < abs(result.sensors[0].position[0]) <= 179.9
    assert result.status == "optimal"


def test_a_continent_is_not_escaped_at_the_edge_of_what_was_read(write):
    files = {"targets": write("t.csv", "lon,lat\n20,20\n"), "receivers": write("r.csv", "lon,lat\n20,20.01\n")}
    scenario = msnkit.load_scenario(**files, keep_out=write("z.wkt", shapely.box(0, 0, 40, 40).wkt), rho0="3km")
    with pytest.raises(msnkit.InputError, match="allowed region is empty"):
        msnkit.solve(scenario)


@pytest.mark.parametrize(
    ("name", "flags", "count"),
    [
        ("ekofisk-platforms.csv", "", 30),
        ("facility_fixed.csv", "--skip-invalid", 624),
        ("sample_receivers.csv", "", 898),
        pytest.param("Hollandse_kust.gpx", "", 270, marks=needs_gis),
        ("ne_10m_ports.json", "--within=-5,50,9,58", None),
    ],
)
def test_public_files_are_solved_as_they_stand(cli, data, name, flags, count):
    found = cli(
        f"solve --rho0 3km --standoff 200m --gap 0.05 --json {flags}",
        "--targets",
        data / name,
        "--receivers",
        data / name,
    )
    assert found.json["status"] == "optimal"
    assert len(found.json["targets"]) == count or count is None


def test_split_angles_in_another_datum_match_the_clean_file(data):
    facilities = msnkit.read_points(data / "facility_fixed.csv", skip_invalid=True)
    clean = msnkit.read_points(data / "ekofisk-platforms.csv")
    rows = [facilities.ids.index(name) for name in clean.ids]
    assert facilities.skipped == 23
    assert facilities.coordinates[rows] == pytest.approx(clean.coordinates, abs=1e-4)


def test_ekofisk_with_a_standoff_and_the_worlds_land(cli, data):
    files = ["--targets", data / "ekofisk-platforms.csv", "--receivers", data / "ekofisk-receivers.csv"]
    land = ["--keep-out", data / "ne_110m_land.json"]
    found = cli("solve --rho0 3km --standoff 500m --add-sources 2 --json --out out.csv", *files, *land).json
    geod = pyproj.Geod(ellps="WGS84")
    assert (
        min(
            geod.inv(s["lon"], s["lat"], t["lon"], t["lat"])[2]
            for s in found["added_sources"]
            for t in found["targets"]
        )
        >= 500
    )
    assert cli("evaluate --rho0 3km --sources out.csv --json", *files).json["value"] == pytest.approx(
        found["value"], rel=1e-13
    )
    assert Path("out.csv").read_text().startswith("id,role,status,lon,lat")
