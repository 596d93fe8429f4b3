"""Polygons and lines, as targets and as zones."""

import pytest
import shapely

import msnkit


def test_areas_and_barriers(write):
    write("t.wkt", "POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))\nLINESTRING(10 0, 12 0, 12 1)\n")
    found = {
        tuple(point)
        for point in msnkit.load_scenario(targets="t.wkt", rho0=1, spacing=1, crs="planar").targets.tolist()
    }
    ring = {(x + 0.5, y + 0.5) for x in range(4) for y in range(4) if {x, y} - {1, 2}}
    assert found == ring | {(10, 0), (11, 0), (12, 0), (12, 1)}
    assert msnkit.load_scenario(targets="t.wkt", rho0=1, crs="planar").ground.sizes.tolist() == [12, 3]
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
    result = msnkit.solve(
        msnkit.load_scenario(**files, keep_out=write("z.json", shapely.geometry.mapping(zone)), rho0="3km")
    )
    assert 179.899 < abs(result.sensors[0].position[0]) <= 179.9
    assert result.status == "optimal"


def test_a_continent_is_not_escaped_at_the_edge_of_what_was_read(write):
    files = {"targets": write("t.csv", "lon,lat\n20,20\n"), "receivers": write("r.csv", "lon,lat\n20,20.01\n")}
    scenario = msnkit.load_scenario(**files, keep_out=write("z.wkt", shapely.box(0, 0, 40, 40).wkt), rho0="3km")
    with pytest.raises(msnkit.InputError, match="allowed region is empty"):
        msnkit.solve(scenario)


def test_wkt_is_plain_x_and_y_unless_lengths_have_a_unit(write):
    write("strip.wkt", "POLYGON ((2 0, 2 1, 0 1, 0 0, 2 0))")
    plain = msnkit.load_scenario(targets="strip.wkt", rho0=1.5, spacing=1)
    assert (plain.frame.geographic, plain.targets.tolist()) == (False, [[0.5, 0.5], [1.5, 0.5]])
    assert msnkit.load_scenario(targets="strip.wkt", rho0="15km", spacing="50km").frame.geographic
