"""What a Scenario makes of Shapely geometry and of tables."""

import attrs
import pytest
import shapely

import msnkit

FIELD = [(500_000, 6_260_000), (510_000, 6_270_000)]
IN_DEGREES = shapely.box(3.1, 56.4, 3.2, 56.5)


@pytest.mark.parametrize("make", [shapely.points, shapely.MultiPoint, lambda rows: list(map(shapely.Point, rows))])
def test_points(make):
    scenario = msnkit.Scenario(targets=make([(0, 0), (3, 1)]), receivers=shapely.Point(1, 2, 9), rho0=1)
    assert (scenario.targets.tolist(), scenario.receivers.tolist()) == ([[0, 0], [3, 1]], [[1, 2]])


@pytest.mark.parametrize("make", [shapely.MultiLineString, lambda lines: list(map(shapely.LineString, lines))])
def test_lines_are_tracks(make):
    lines = [[[0, 0], [1, 0]], [[3, 3], [4, 4], [5, 5]]]
    assert [track.tolist() for track in msnkit.Scenario(tracks=make(lines), rho0=1).tracks] == lines


@pytest.mark.parametrize(("odd", "word"), [(None, "missing"), (shapely.Point(), "empty"), (IN_DEGREES, "a Polygon")])
def test_what_is_no_point_is_refused(odd, word):
    with pytest.raises(msnkit.InputError, match=rf"targets\[1\] is {word}"):
        msnkit.Scenario(targets=[shapely.Point(0, 0), odd], rho0=1)


@pytest.mark.parametrize("names", [("longitude", "latitude"), ("Lat", "Lon"), ("lng_deg", "lat_deg"), ("shipLon", "y")])
def test_columns_named_as_degrees(names):
    table = pytest.importorskip("pandas").DataFrame([(3.2, 56.5), (3.3, 56.4)], columns=names)
    with pytest.warns(msnkit.InputWarning, match=f"`targets` has the columns {names[0]}.*load_scenario") as caught:
        scenario = msnkit.Scenario(targets=table, receivers=[(3.2, 56.4)], rho0=2000)
    assert [warning.filename for warning in caught] == [__file__]
    assert msnkit.solve(scenario).to_dict()["notes"][0].startswith("Warning: `targets` has")  # And no second warning.
    assert not msnkit.Scenario(targets=table.set_axis(["along", "lateral"], axis=1), rho0=1).notes


def test_geodataframes_in_degrees_or_in_two_planes():
    points = pytest.importorskip("geopandas").GeoSeries(shapely.points(FIELD), crs=32631)
    assert msnkit.Scenario(targets=points.to_frame("geometry"), rho0=2000).targets.tolist() == list(map(list, FIELD))
    with pytest.warns(msnkit.InputWarning, match="`targets` is in WGS 84"):
        msnkit.Scenario(targets=points.to_crs(4326), rho0=2000)
    with pytest.warns(msnkit.InputWarning, match="`receivers` in ED50"):
        msnkit.Scenario(targets=points, receivers=points.to_crs(23031), rho0=2000)


@pytest.mark.parametrize("name", ["keep_out", "allowed", "terrain", "receivers"])
def test_geometry_far_from_the_plane(name):
    with pytest.warns(msnkit.InputWarning, match=f"`{name}` lies nowhere near"):
        msnkit.Scenario(targets=FIELD, rho0=2000, **{name: IN_DEGREES.centroid if name == "receivers" else IN_DEGREES})


@pytest.mark.parametrize("zone", [IN_DEGREES, shapely.MultiPoint(FIELD).envelope])
def test_a_zone_added_to_a_projected_scenario(write, zone):
    scenario = msnkit.load_scenario(targets=write("t.csv", "lat,lon\n56.5,3.2\n56.4,3.1\n"), rho0="2km")
    with pytest.warns(msnkit.InputWarning, match="`keep_out` lies nowhere near"):
        attrs.evolve(scenario, keep_out=zone)
    assert attrs.evolve(scenario, keep_out=shapely.Point(0, 0).buffer(500)).notes == scenario.notes


@pytest.mark.parametrize("make", [list, shapely.points])
def test_a_field_in_degrees_under_any_name(make):
    with pytest.warns(msnkit.InputWarning, match="seems to be in degrees"):
        msnkit.Scenario(targets=make([(3.2, 56.5), (3.3, 56.4)]), rho0=2000)
    assert not msnkit.Scenario(targets=make([(0, 0), (3, 4)]), rho0=2000).notes


def test_swapped_columns_unused_weights_and_a_stretched_map():
    geopandas, pandas = pytest.importorskip("geopandas"), pytest.importorskip("pandas")
    with pytest.warns(msnkit.InputWarning, match="takes the first for x"):
        msnkit.Scenario(targets=pandas.DataFrame(FIELD, columns=["northing", "easting"]), rho0=2000)
    table = geopandas.GeoDataFrame({"weight": [1, 2]}, geometry=shapely.points(FIELD), crs=32631)
    with pytest.warns(msnkit.InputWarning, match="column weight"):
        msnkit.Scenario(targets=table, rho0=2000)
    with pytest.warns(msnkit.InputWarning, match="1.81 times"):  # 1 / cos(56.5 degrees)
        msnkit.Scenario(targets=table.geometry.to_crs(3857), rho0=2000)


def test_a_table_that_is_not_x_and_y():
    table = pytest.importorskip("pandas").DataFrame({"id": [1, 2], "x": [0.0, 3.0], "y": [0.0, 1.0]})
    with pytest.raises(msnkit.InputError, match=r"columns id, x, y.*load_scenario"):
        msnkit.Scenario(targets=table, rho0=1)
    with pytest.warns(msnkit.InputWarning, match="takes the first for x"):
        msnkit.Scenario(targets=table[["id", "x"]], rho0=1)
