"""DataFrames and geometry in place of files."""

import io
from pathlib import Path

import numpy as np
import oracle
import pytest
import shapely
from samples import CLEAN, is_clean

import msnkit
from msnkit.files.features import Reading
from msnkit.files.formats import memory
from msnkit.files.source import Source

pd = pytest.importorskip("pandas", reason="the frames extra is not installed")
gpd = pytest.importorskip("geopandas", reason="the test extra is not installed")

DEMO = Path(msnkit.__file__).with_name("demo")
UTM = "EPSG:32631"
LANE = shapely.box(1.53, 57.35, 1.58, 57.5)


def clean():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})


def spatial(table, lon="longitude", lat="latitude"):
    return gpd.GeoDataFrame(
        table.drop(columns=[lon, lat]), geometry=gpd.points_from_xy(table[lon], table[lat]), crs=4326
    )


def field(**more):
    return msnkit.load_scenario(
        **{"targets": DEMO / "platforms.csv", "receivers": DEMO / "receivers.csv", "rho0": "2km"} | more
    )


def assert_one_answer(targets, receivers):
    tables = [pd.read_csv(path) for path in (targets, receivers)]
    ways = [(targets, receivers), tables, [spatial(table).to_crs(UTM) for table in tables]]
    first, same, projected = (msnkit.solve(msnkit.load_scenario(targets=t, receivers=r, rho0="2km")) for t, r in ways)
    assert (same.value, same.sensors) == (first.value, first.sensors)
    assert projected.value == pytest.approx(first.value, rel=1e-8)
    assert projected.sensors[0].position == pytest.approx(first.sensors[0].position, abs=1e-8)
    assert first.scenario.target_ids == same.scenario.target_ids == projected.scenario.target_ids
    assert same.scenario.inputs == ()
    oracle.verify(projected)


def test_files_dataframes_and_projected_geodataframes_give_one_answer():
    assert_one_answer(DEMO / "platforms.csv", DEMO / "receivers.csv")


def test_so_they_do_for_ekofisk(data):
    assert_one_answer(data / "ekofisk-platforms.csv", data / "ekofisk-receivers.csv")


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t,
        lambda t: t.convert_dtypes(),
        lambda t: t.astype(str),
        lambda t: t.astype({"id": "category", "lat": "float32"}),
        lambda t: t.set_index("id"),
        lambda t: t.set_index("id").rename_axis(None),
        lambda t: t.set_index("id").rename_axis("platform"),
        lambda t: t.set_index(["lat", "lon"]),
        lambda t: t.set_axis([5, 5]),
        lambda t: t.assign(lat=["56°30'N", "56 15 N"], seen=pd.to_datetime(["2020-01-01", None]), tags=[[1], {}]),
        lambda t: t.rename(columns={"lat": " Latitude (deg)", "lon": "LONG"}),
        lambda t: spatial(t, "lon", "lat"),
        lambda t: spatial(t, "lon", "lat").rename_geometry("where").assign(lat=0.0, lon=0.0),
        lambda t: spatial(t, "lon", "lat").assign(ring=lambda g: g.geometry.envelope),
        lambda t: spatial(t, "lon", "lat").to_wkt(),
        lambda t: spatial(t, "lon", "lat").to_wkb(),
        lambda t: pd.DataFrame(spatial(t, "lon", "lat")),
        lambda t: spatial(t, "lon", "lat").__geo_interface__,
    ],
)
def test_every_form_of_a_table_reads_as_its_file_does(change):
    assert is_clean(msnkit.read_points(change(clean())))


def test_columns_and_systems_are_named_as_for_a_file():
    projected = spatial(clean(), "lon", "lat").to_crs(32630)
    table = pd.DataFrame({"a": projected.geometry.x, "b": projected.geometry.y})
    for found in (
        msnkit.read_points(table, columns="x=a,y=b", crs=projected.crs),
        msnkit.read_points(msnkit.InputFile(table, columns="x=1,y=2", crs="EPSG:32630")),
        msnkit.read_points(pd.DataFrame(table.to_numpy()), crs=32630),
        msnkit.read_points(projected.geometry),
        msnkit.read_points(list(projected.geometry), crs="EPSG:32630"),
        msnkit.read_points(shapely.set_srid(shapely.MultiPoint(list(projected.geometry)), 32630)),
    ):
        assert found.coordinates == pytest.approx(clean()[["lon", "lat"]].to_numpy(), abs=1e-9)


def test_a_geodataframes_own_system_beats_the_shared_one():
    targets = spatial(pd.read_csv(DEMO / "platforms.csv")).to_crs(3857)
    assert field(targets=targets, crs=UTM).targets == pytest.approx(field().targets, abs=1e-4)


def test_small_numbers_keep_their_exponent():
    found = msnkit.read_points(pd.DataFrame({"lon": [1e-5, -2.5e-7], "lat": [3e-6, 1.0]}))
    assert found.coordinates.tolist() == [[1e-5, 3e-6], [-2.5e-7, 1.0]]


@pytest.mark.parametrize("name", ["keep_out", "allowed", "terrain", "within"])
def test_polygons_in_every_form(write, name):
    series = gpd.GeoSeries([LANE], crs=4326)
    projected = series.segmentize(1e-3).to_crs(UTM)
    forms = [series, projected.to_frame("geometry"), msnkit.InputFile(projected[0], crs=UTM), LANE.__geo_interface__]
    expected = field(**{name: write("lane.geojson", LANE.__geo_interface__)})
    for form in [*forms, [LANE], *([[LANE, series, "lane.geojson"]] if name in ("keep_out", "allowed") else [])]:
        found = field(**{name: form}, crs="EPSG:4326")
        if name == "within":
            assert found.target_ids == expected.target_ids != field().target_ids
        else:
            one, other = (getattr(getattr(s, name), "land", getattr(s, name)) for s in (found, expected))
            assert one.hausdorff_distance(other) < 0.05


def test_geometry_with_no_system_is_never_read_silently():
    with pytest.warns(msnkit.InputWarning, match="states no system") as caught:
        assert any("states no system" in note for note in field(keep_out=LANE).notes)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(msnkit.InputError, match="Polygon for `keep_out` is not in degrees"):
        field(keep_out=shapely.box(4e5, 6e6, 5e5, 7e6))
    planar = msnkit.load_scenario(targets=shapely.points([(0, 0), (3, 1)]), receivers=shapely.Point(1, 1), rho0=1)
    assert (planar.frame.geographic, planar.targets.tolist()) == (False, [[0, 0], [3, 1]])


def test_tracks_buoy_ranges_and_a_grid():
    pings = pd.DataFrame({"track": list("AAB"), "x": [0, 1, 5], "y": [0, 0, 5]})
    buoys = pd.DataFrame({"x": [0.5], "y": [1], "type": ["hear"]})
    ranges = pd.DataFrame({"source_type": ["ping"], "receiver_type": ["hear"], "rho0": [2.5]})
    x, y = np.meshgrid(np.arange(-2, 8), np.arange(-2, 8))
    grid = pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "elevation": np.where((x == 3) & (y == 3), 5, -50).ravel()})
    scenario = msnkit.load_scenario(tracks=pings, sensors=buoys, ranges=ranges, terrain=grid, crs="planar")
    assert [track.tolist() for track in scenario.tracks] == [[[0, 0], [1, 0]], [[5, 5]]]
    assert (scenario.target_ids, scenario.ranges) == (("A", "B"), {("ping", "hear"): 2.5})
    assert scenario.terrain.land.equals(shapely.box(2.5, 2.5, 3.5, 3.5))
    assert len(msnkit.load_scenario(targets=grid, terrain=grid, rho0=1, crs="planar").targets) == 99


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: t.assign(lat=[56.5, None]).set_axis([10, 20]), "DataFrame for `targets`: 1 of 2 rows .* row 20 "),
        (lambda t: t.assign(weight=[1, -3]), "row 1: the weight '-3'"),
        (lambda t: t.rename(columns={"lat": "a"}), "no columns named x and y.*id, a, lon"),
        (lambda t: t[:0], "no rows of data"),
        (lambda t: spatial(t, "lon", "lat")[:0], "has no features"),
        (lambda t: gpd.GeoSeries([shapely.Point(1, 2), None], crs=4326), "feature 1 .no geometry"),
        (lambda t: t[["lon", "lat"]].to_numpy(), "ndarray for `targets`.*go to msnkit.Scenario"),
        (lambda t: 5, "Cannot read the int for `targets`"),
        (lambda t: t.to_dict(), "neither GeoJSON"),
        (lambda t: msnkit.InputFile(t, layer="a"), "no sheet or layer"),
    ],
)
def test_bad_data_is_named(make, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.load_scenario(targets=make(clean()), rho0="1km")


def test_the_data_is_left_as_it_was():
    table = spatial(clean(), "lon", "lat").to_crs(32630)
    before = table.copy()
    msnkit.load_scenario(targets=table, rho0="1km")
    pd.testing.assert_frame_equal(table, before)


def test_a_doubt_about_a_file_or_data_heads_the_summary(write):
    swapped = shapely.transform(LANE, lambda points: points[:, ::-1])
    with pytest.warns(msnkit.InputWarning, match="coordinates swapped"):
        of_data = field(keep_out=swapped, keep_out_crs=4326)
    for scenario in (of_data, field(keep_out=write("lane.geojson", swapped.__geo_interface__))):
        for result in (msnkit.solve(scenario, gap=0.1), msnkit.clusters(scenario)):
            assert "coordinates swapped" in str(result).splitlines()[0]
            assert result._repr_html_().count("coordinates swapped") == 1


def test_a_number_for_a_column_with_a_number_for_a_label():
    table = pd.DataFrame([[7, 57.41, 1.42], [8, 57.45, 1.56]])
    for columns in ({"id": 0, "lat": 1, "lon": 2}, {"lat": 2, "lon": 3}):
        assert msnkit.read_points(table, columns=columns).coordinates.tolist() == [[1.42, 57.41], [1.56, 57.45]]
    with pytest.raises(msnkit.InputError, match="labels its columns from 0"):
        msnkit.read_points(table, columns={"lat": 1, "lon": 2})


def test_the_advice_for_two_columns_of_one_name_works():
    table = pd.DataFrame([[57.41, 1.42, 58.0]], columns=["lat", "lon", "lat"])
    with pytest.raises(msnkit.InputError, match="lon=lon,lat=1"):
        msnkit.read_points(table)
    assert msnkit.read_points(table, columns="lon=lon,lat=1").coordinates.tolist() == [[1.42, 57.41]]


def test_a_layout_in_a_system_of_its_own(write, cli):
    scenario, point = field(), gpd.GeoSeries.from_xy([1.45], [57.42], crs=4326).to_crs(UTM)[0]
    table, true = pd.DataFrame({"x": [point.x], "y": [point.y]}), msnkit.score(scenario, [(1.45, 57.42)])
    for given in (table, point, write("xy.csv", table.to_csv(index=False))):
        layout = msnkit.InputFile(given, crs=UTM)
        assert msnkit.score(scenario, layout) == pytest.approx(true)
        assert msnkit.solve(scenario, start=layout, gap=0.1).start_value == pytest.approx(true)
    assert cli(f"demo --start xy.csv --start-crs {UTM} --json").json["start"]["value"] == pytest.approx(true)
    with pytest.raises(msnkit.InputError, match=r"InputFile\(layout, crs="):
        msnkit.score(scenario, table)


def test_clusters_as_a_table_and_as_features():
    found = msnkit.clusters(msnkit.Scenario(targets=[(0, 0), (1, 0), (9, 9)], target_ids=list("abc"), rho0=1))
    assert list(found.to_frame()) == ["cluster", "in_minimum_set", "id", "x", "y"]
    rows = [["G1", True, "a", 0, 0], ["G1", True, "b", 1, 0], ["G2", True, "c", 9, 9]]
    assert found.to_frame().to_numpy().tolist() == rows
    assert gpd.GeoDataFrame.from_features(found).geometry.to_wkt().tolist() == [
        shapely.MultiPoint(points).wkt for points in ([(0, 0), (1, 0)], [(9, 9)])
    ]


def test_each_column_of_geometry_keeps_its_own_system():
    """ED50 lies some 100 m from WGS 84, and its numbers look the same."""
    old = spatial(clean(), "lon", "lat").to_crs(4230)
    merged = clean()[["id"]].merge(old, on="id")
    assert not isinstance(merged, gpd.GeoDataFrame)
    two = spatial(clean(), "lon", "lat").assign(survey=old.geometry)
    true = clean()[["lon", "lat"]].to_numpy()
    assert np.abs(shapely.get_coordinates(old.geometry) - true).max() > 5e-4
    for data in (merged, pd.Series(merged["geometry"].array), msnkit.InputFile(two, columns="wkt=survey")):
        assert msnkit.read_points(data).coordinates == pytest.approx(true, abs=1e-7)


def test_a_plain_table_of_geometry_with_no_system_gets_a_warning():
    with pytest.warns(msnkit.InputWarning, match="states no system"):
        field(keep_out=pd.DataFrame({"name": ["lane"], "shape": [LANE]}))


def test_empty_geometry_is_called_that():
    with pytest.raises(msnkit.InputError, match=r"\(no geometry\). Give geometry that is not empty"):
        field(keep_out=gpd.GeoSeries([shapely.Polygon()], crs=4326))


def test_roles_in_other_words_are_not_passed_over_in_silence():
    table = pd.DataFrame({"lon": [1.44, 1.57], "lat": [57.42, 57.44], "role": ["Tx", "Rx"]})
    with pytest.warns(msnkit.InputWarning, match="roles are not source, receiver or both"):
        msnkit.score(field(), table)
    for argument, word in (("sources", "rx"), ("receivers", "tx")):
        with pytest.warns(msnkit.InputWarning, match=f"even those with the role '{word}'"):
            field(**{argument: table})
    assert len(field(sources=table[:1]).sources) == 1


def test_a_layout_is_on_its_sites_in_any_system():
    table = pd.read_csv(DEMO / "platforms.csv")
    scenario, layout = field(sites=spatial(table).to_crs(UTM)), table[["longitude", "latitude"]][:2]
    true = oracle.score(scenario, scenario.sites[:2])
    assert msnkit.score(scenario, layout.to_numpy()) == pytest.approx(true)
    assert msnkit.solve(scenario, start=layout).start_value == pytest.approx(true)
    assert msnkit.score(scenario, layout.to_numpy() + 1e-5) == -np.inf


def table_of(frame):
    return memory.read(Source(msnkit.InputFile(frame), Reading(role="tracks"), bool))


TIMES = ["2024-03-01T10:00:00.000000001+01:00", "2024-03-01T10:05:00.250000+01:00"]


def test_times_keep_their_offsets_and_fractions():
    times = pd.to_datetime([*TIMES, None])
    mixed = [times[0], times[1].tz_convert("UTC"), None]
    table = table_of(pd.DataFrame({"text": [*TIMES, None], "a": times, "b": mixed, "c": times.date}))
    assert table.dated == [1, 2, 3]
    assert table.column(1) == [*TIMES, ""]
    assert table.rows[1][2:] == ["2024-03-01T09:05:00.250000+00:00", "2024-03-01"]


@pytest.mark.parametrize(
    ("names", "header"),
    [
        ([None], ["time"]),
        (["t"], ["t"]),
        (["mmsi", None], ["mmsi", "time", "index id"]),
        (["id", "t"], ["id", "t"]),
        ([None, None], ["time", "index id"]),
    ],
)
def test_an_index_of_times_is_a_column_and_no_id(names, header):
    frame = pd.DataFrame({"x": [1, 2], "y": [3, 4]})
    frame = frame.set_index([np.array([7, 7]), pd.to_datetime(TIMES)][-len(names) :]).rename_axis(names)
    table = table_of(frame)
    assert table.header == ["x", "y", *header]
    assert [table.column(index) for index in table.dated] == [TIMES]
    assert "index id" not in header or table.column(table.width - 1) == ["7", "7"]


def test_an_index_of_times_is_kept_beside_a_column_of_its_name():
    table = table_of(pd.DataFrame({"time": ["early", "late"]}, index=pd.to_datetime(TIMES)))
    assert [table.column(index) for index in table.dated] == [TIMES]
