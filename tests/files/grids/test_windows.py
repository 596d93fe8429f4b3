"""A part of a large grid, and some of its cells."""

import numpy as np
import pyproj
import pytest
import shapely
from bathymetry import WRITERS, asc, cells, is_sea, load, nc, said

import msnkit
from msnkit.files import limits, source

pytestmark = pytest.mark.usefixtures("write")
BED = np.random.default_rng(0).integers(-90, 10, (60, 80))
STREAMED = [name for name in WRITERS if name != "b.csv"]


@pytest.fixture
def tight(monkeypatch):
    monkeypatch.setattr(limits, "MOST_POINTS", 2000)
    monkeypatch.setattr(source, "_LARGE", 0)


def sea(rows, columns):
    return {
        f"r{row + 1}c{column + 1}": (10.005 + column / 100, 50.595 - row / 100)
        for row in rows
        for column in columns
        if BED[row, column] <= 0
    }


@pytest.mark.parametrize("name", STREAMED)
def test_a_window_of_a_grid_too_large_to_load(tight, name):
    WRITERS[name](name, BED)
    with pytest.raises(msnkit.InputError, match=r"4,800 cells.*`within=.*`spacing`"):
        load(targets=name)
    scenario = load(targets=name, terrain=name, within="10.3,50.2,10.4,50.3")
    assert is_sea(scenario, sea(range(30, 40), range(30, 40)))
    row, column = np.mgrid[25:45, 25:45].reshape(2, -1)
    around = scenario.frame.to_plane(np.column_stack([10.005 + column / 100, 50.595 - row / 100]))
    assert shapely.contains_xy(scenario.terrain.extent, around).all()
    assert (shapely.contains_xy(scenario.terrain.land, around) == (BED[row, column] > 0)).all()
    with pytest.raises(msnkit.InputError, match=r"lies off the grid .* covers 10,50,10\.8,50\.6"):
        load(targets=name, within="20,50,21,51")


@pytest.mark.parametrize("name", STREAMED)
def test_spacing_thins_the_cells(tight, name):
    # At 50.3 N, 2.2 km is three columns or two rows.
    assert is_sea(load(targets=WRITERS[name](name, BED), spacing="2.2km"), sea(range(0, 60, 2), range(0, 80, 3)))


def test_spacing_leaves_the_land_whole():
    asc("b.asc", BED)
    thin, full = (load(targets="b.asc", terrain="b.asc", spacing=spacing) for spacing in ("5km", "1m"))
    assert len(full.targets) == (BED <= 0).sum() > 20 * len(thin.targets)
    assert thin.terrain.charted.equals(full.terrain.charted)


def test_spacing_is_over_the_ground():
    asc("b.asc", np.full((20, 20), -5), 1_000_000, 8_400_000, 1000)  # At 60 N, where this map doubles lengths.
    found = list(cells(load(targets="b.asc", crs="EPSG:3857", spacing="2km")).values())
    assert pyproj.Geod(ellps="WGS84").inv(*found[0], *found[1])[2] == pytest.approx(2000, rel=0.02)


def test_an_inland_window_is_not_taken_for_depths(tight):
    asc("b.asc", np.where(np.arange(80) < 40, 50, BED))
    with pytest.raises(msnkit.InputError, match=r"no sea cell .* in the part that was read"):
        load(targets="b.asc", within="10.1,50.2,10.2,50.3")


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(("box", "longitudes"), [("178,0,-178,2", [179, -179]), ("-2,0,2,2", [-1, 1])])
def test_a_window_across_the_edge_of_the_world(tight, west, box, longitudes):
    east = (west + 1 + 2 * np.arange(180) + 180) % 360 - 180
    nc("b.nc", np.tile(np.where(np.isin(east, longitudes), -5, 5), (90, 1)), west, -90, 2)
    scenario = load(targets="b.nc", terrain="b.nc", within=box)
    assert list(cells(scenario).values()) == [pytest.approx((lon, 1)) for lon in longitudes]
    assert "on land" not in said(scenario)
