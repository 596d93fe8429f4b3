"""Tracks from tables, point features and lines."""

import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
from samples import needs_gis, with_probabilities

import msnkit

GEOD = pyproj.Geod(ellps="WGS84")
#: Two tracks whose rows interleave. The first runs west, so that sorting would show.
TABLE = "track,x,y\nb,5,0\n007,0,1\nb,4,0\n007,0,2\nb,3,0\n"
PINGS = [[[5, 0], [4, 0], [3, 0]], [[0, 1], [0, 2]]]


def load(file, rho0=1, **more):
    return msnkit.load_scenario(tracks=file, rho0=rho0, **more)


def listed(scenario):
    return [scenario.frame.to_user(track).tolist() for track in scenario.tracks]


def collection(*features):
    items = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
        for kind, coordinates, properties in features
    ]
    return {"type": "FeatureCollection", "features": items}


@pytest.mark.parametrize("heading", ["track", "track_id", "Track ID", "TRACKID", "trackName", "Track No.", "Track #"])
def test_a_column_groups_the_pings_in_file_order(write, heading):
    scenario = load(write("t.csv", TABLE.replace("track", heading)))
    assert (listed(scenario), scenario.target_ids) == (PINGS, ("b", "007"))
    assert scenario.notes == (f"t.csv: 2 tracks, 5 pings, position from x and y, track from {heading}.",)


def test_the_column_can_be_named(write):
    assert listed(load(write("t.csv", TABLE.replace("track", "mmsi")), tracks_columns="track=mmsi")) == PINGS
    assert listed(load(write("t.csv", TABLE.partition("\n")[2]), tracks_columns="track=1")) == PINGS


def test_spaces_that_look_alike_do_not_split_a_track(write):
    assert load(write("t.csv", "track,x,y\nrun 1,0,0\nrun\u00a01,1,0\nrun  1 ,2,0\n")).target_ids == ("run 1",)


def test_point_features_are_grouped_too(write):
    points = [("Point", [3.2 + n / 100, 56.5], {"track": n % 2, "name": f"fix {n}"}) for n in range(4)]
    scenario = load(write("t.json", collection(*points)), "1km")
    assert scenario.target_ids == ("0", "1")
    assert listed(scenario) == [[points[0][1], points[2][1]], [points[1][1], points[3][1]]]


@pytest.mark.parametrize("cells", [("2", "3", "2.0", "3"), ("2", "", "", "3"), ("", "3", "2", "n/a")])
def test_a_track_has_one_weight_and_one_range(write, cells):
    rows = "".join(f"{track},{x},0,{cell},{cell}\n" for x, (track, cell) in enumerate(zip("abab", cells, strict=True)))
    scenario = load(write("t.csv", f"track,x,y,weight,reach\n{rows}"), tracks_columns="rho0=reach")
    assert scenario.weights.tolist() == scenario.target_ranges.tolist() == [2, 3]


def test_values_outlive_the_rows_that_gave_them(write):
    write("t.csv", "track,x,y,weight,reach\na,?,0,2,4\na,1,0,,\nb,9,9,3,\nb,2,0,,\nc,9,9,5,6\n,?,?,x,x\n")
    scenario = load("t.csv", skip_invalid=True, within="0,-1,3,1", tracks_columns="rho0=reach")
    assert (listed(scenario), scenario.target_ids) == ([[[1, 0]], [[2, 0]]], ("a", "b"))
    assert (scenario.weights.tolist(), scenario.target_ranges.tolist()) == ([2, 3], [4, 1])
    assert "t.csv: `within` kept 2 tracks, 2 pings." in scenario.notes


LINE = ("LineString", [[3.2, 56.5], [3.3, 56.5]], {})
SQUARE = ("Polygon", [[[3, 56], [4, 56], [4, 57], [3, 56]]], {})
SAMPLED = {"rho0": "1km", "spacing": "1km"}


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        ("x,y\n0,0\n", {}, 'no column that says which track.*`tracks_columns="track=NAME"`'),
        ("Track (deg),x,y\n90,0,0\n", {}, "no column that says which track"),
        ("track,track_id,x,y\n90,a,0,0\n", {}, "several columns that could be the track"),
        ("track,x,y\na,0,0\n,1,0\n", {}, "t.txt, row 3: the track '' in track is missing"),
        (
            "track,x,y,weight\na,0,0,1\nb,0,0,5\na,1,0,2\n",
            {},
            "t.txt: track 'a' has the weight '1' in row 2, but '2' in row 4",
        ),
        ("track,x,y,weight\na,0,0,1\nb,0,0,\n", {}, "row 3: the weight of track 'b' is missing"),
        ("track,x,y,weight\na,0,0,1\na,0,0,high\n", {}, "row 3: the weight 'high' must be a number"),
        ("track,x,y,r\na,0,0,1\na,1,0,2\n", {"tracks_columns": "rho0=r"}, "range '1' in row 2, but '2' in row 3"),
        ("track,x,y,h\na,0,0,1\n", {"tracks_columns": "heading=h"}, "heading comes from its pings"),
        (TABLE, {"targets": "t.txt"}, "`targets` or `tracks`, not both"),
        (TABLE, {"receivers": "t.txt", "receivers_columns": "track=track"}, "only for `tracks`"),
        (TABLE, {"within": "7,7,8,8"}, "leaves no tracks.*0,0,5,2"),
        ("track,lon,lat\na,0,0\na,20,0\na,60,0\n", {"rho0": "1km"}, "too wide for one plane"),
        (collection(LINE), {"rho0": "1km"}, "holds lines. Give `spacing`"),
        (collection(LINE), SAMPLED | {"spacing": "9km", "within": "3.24,56,3.26,57"}, "no ping inside `within`"),
        (collection(LINE, SQUARE), SAMPLED, "feature 2 is a polygon"),
        (collection(LINE, ("Point", [3, 56], {})), SAMPLED, "feature 2 is a point"),
        ({"format": 1, "added_sources": []}, {}, "is a result"),
    ],
)
def test_refusals(write, content, more, message):
    with pytest.raises(msnkit.InputError, match=message):
        load(write("t.txt", content), **more)


def test_neither_file_names_both():
    with pytest.raises(msnkit.InputError, match=r"`targets`.*`tracks`"):
        msnkit.load_scenario(rho0=1)


def test_warnings(write):
    land = write("land.wkt", "POLYGON ((4.5 -1, 6 -1, 6 1, 4.5 1, 4.5 -1))")
    notes = "\n".join(load(write("t.csv", TABLE), terrain=land, spacing=1).notes)
    assert "1 of the pings are on land" in notes
    assert "`spacing` adds none" in notes
    assert "nothing moves" in load(write("t.csv", "track,x,y\n91,0,0\n92,1,0\n")).notes[-1]


def test_lines_are_sampled_in_the_order_of_travel(write):
    write("t.wkt", "LINESTRING (4 0, 2 0, 2 2)\nMULTILINESTRING ((9 9, 9 8), (0 0, 1 0))")
    scenario = load("t.wkt", spacing=1, crs="planar")
    assert listed(scenario) == [[[4, 0], [3, 0], [2, 0], [2, 1], [2, 2]], [[9, 9], [9, 8], [0, 0], [1, 0]]]
    assert scenario.target_ids == ("T1", "T2")
    assert "t.wkt: its lines became 2 tracks, 9 pings." in scenario.notes


def test_within_keeps_the_order_of_a_line_that_doubles_back(write):
    write("t.wkt", "LINESTRING (9 9, 9 8)\nLINESTRING (3 0, 0 0, 4 0)")
    scenario = load("t.wkt", spacing=1, crs="planar", within="0.5,-1,2.5,1")
    assert (listed(scenario), scenario.target_ids) == ([[[2, 0], [1, 0], [1, 0], [2, 0]]], ("T2",))


def test_each_feature_is_a_track_sampled_as_targets_are(write):
    parts = [[[3.3, 56.6], [3.3, 56.55]], [[3.2, 56.55], [3.2, 56.6]]]
    ferry = {"name": "ferry", "weight": 2}
    write("t.json", collection((*LINE[:2], ferry), ("MultiLineString", parts, ferry | {"weight": 3})))
    scenario = load("t.json", **SAMPLED)
    assert (scenario.target_ids, scenario.weights.tolist()) == (("ferry", "ferry"), [2, 3])
    assert np.array_equal(scenario.points, msnkit.load_scenario(targets="t.json", **SAMPLED).targets)
    lon, lat = np.transpose(listed(scenario)[0])
    assert GEOD.line_lengths(lon, lat) == pytest.approx([GEOD.inv(3.2, 56.5, 3.3, 56.5)[2] / 7] * 7, rel=1e-5)


def test_a_named_column_joins_lines(write):
    legs = [("LineString", [[x, 0], [x + 1, 0]], {"track": "a"}) for x in (0, 5)]
    write("t.json", collection(*legs))
    assert load("t.json", spacing=1, crs="planar").target_ids == ("a", "a")
    joined = load("t.json", spacing=1, crs="planar", tracks_columns="track=track")
    assert listed(joined) == [[[0, 0], [1, 0], [5, 0], [6, 0]]]


@needs_gis
@pytest.mark.parametrize(
    ("body", "point", "layer"),
    [
        ("<rte><name>in</name>{}</rte>", "rtept", "route_points"),
        ("<trk><name>in</name><trkseg>{}</trkseg></trk>", "trkpt", "track_points"),
    ],
)
def test_gpx_gives_its_lines_and_not_its_waypoints(write, body, point, layer):
    line = body.format(f'<{point} lat="56.6" lon="3.2"/><{point} lat="56.5" lon="3.2"/>')
    write("t.gpx", f'<gpx version="1.1" creator="x"><wpt lat="56" lon="3"/>{line}</gpx>')
    scenario = load("t.gpx", **SAMPLED)
    assert scenario.target_ids == ("in",)
    assert np.transpose(listed(scenario)[0])[1] == pytest.approx(np.linspace(56.6, 56.5, 13), abs=1e-5)
    assert listed(load("t.gpx", "1km", tracks_layer=layer)) == [[[3.2, 56.6], [3.2, 56.5]]]


def test_geojson_and_the_report_give_tracks(write):
    write("t.csv", "track,lon,lat\na,179.97,0\na,179.98,0\nb,179.99,0.01\nc,179.99,0\nc,-179.99,0.02\n")
    write("r.csv", "lon,lat\n179.985,0.005\n")
    result = with_probabilities(load("t.csv", "1km", sources="r.csv", receivers="r.csv"), [0.2, 0.9, 0.5])
    msnkit.save(result, "o.geojson")
    msnkit.save(result, "o.html")
    features = json.loads(Path("o.geojson").read_text())["features"][2:]
    assert [feature["geometry"] for feature in features[:2]] == [
        {"type": "LineString", "coordinates": [[179.97, 0], [179.98, 0]]},
        {"type": "LineString", "coordinates": [[179.99, 0.01]] * 2},
    ]
    cut = [[[179.99, 0], [180, 0.01]], [[-180, 0.01], [-179.99, 0.02]]]
    assert np.allclose(features[2]["geometry"]["coordinates"], cut)
    assert {f["properties"]["id"]: f["properties"]["probability"] for f in features} == {"a": 0.2, "b": 0.9, "c": 0.5}
    again = load("o.geojson", **SAMPLED)
    assert (again.target_ids, len(again.tracks[1])) == (("a", "b", "c"), 1)
    assert re.search(r"(?s)<h2>Tracks</h2>.*>Track</th>.*>Pings</th>", Path("o.html").read_text("utf-8"))


def test_an_accent_that_is_stored_in_two_ways_splits_no_track(write):
    scenario = msnkit.load_scenario(tracks=write("t.csv", "track,x,y\nRen\u00e9,0,0\nRene\u0301,1,0\n"), rho0=1)
    assert (scenario.target_ids, len(scenario.points)) == (("Ren\u00e9",), 2)
