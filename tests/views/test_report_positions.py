"""How far the report rounds positions."""

from pathlib import Path

import pyproj
import pytest
import shapely

import msnkit
from msnkit.views.report.wording import in_minutes


def test_minutes_never_score_above_the_bound(write):
    write("t.csv", "lon,lat\n3.2,56.5\n")
    write("r.csv", "lon,lat\n3.2,56.51\n")
    for metres in range(900, 908):  # About half of these round into the stand-off.
        scenario = msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0="2km", standoff=f"{metres}m")
        result = msnkit.solve(scenario, model="exponential", gap=1e-5)
        assert 0.999 * result.value <= in_minutes(result).value <= result.upper_bound


@pytest.mark.parametrize("latitude", [56.5, -33.9123, 78.2])
def test_minutes_keep_to_a_stand_off_and_a_zone(write, latitude):
    platforms = [(3.2, latitude), (3.23, latitude + 0.011), (3.17, latitude + 0.023)]
    zone = shapely.box(3.2001, latitude - 1, 3.2299, latitude + 1)
    scenario = msnkit.load_scenario(
        targets=shapely.MultiPoint(platforms),
        receivers=shapely.Point(3.21, latitude + 0.01),
        keep_out=zone,
        crs="EPSG:4326",
        rho0="1km",
        standoff="500m",
    )
    minutes = in_minutes(msnkit.solve(scenario, add_sources=3, gap=0.05))
    assert minutes.legal
    for position in minutes.coordinates:
        assert min(pyproj.Geod(ellps="WGS84").inv(*position, *platform)[2] for platform in platforms) >= 500
        assert not zone.contains(shapely.Point(position))


def test_minutes_that_miss_their_site_say_so(write):
    points = {"targets": (3.2, 56.5), "receivers": (3.21, 56.5), "sites": (3.2012345, 56.5012345)}
    files = {name: shapely.Point(point) for name, point in points.items()}
    msnkit.save(msnkit.solve(msnkit.load_scenario(**files, crs="EPSG:4326", rho0="1km")), "page.html")
    assert "off their sites" in Path("page.html").read_text("utf-8")
