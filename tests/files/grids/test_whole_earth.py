"""A grid of the whole Earth as terrain for a small field."""

import numpy as np
import pytest
import shapely
from bathymetry import asc, centres, library, load, nc, said, tif

import msnkit

pytestmark = pytest.mark.usefixtures("write")


def field(write, **places):
    return {
        role: write(f"{role}.csv", "lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in points))
        for role, points in places.items()
    }


def world(writer, cell, west, is_land):
    shape = round(180 / cell), round(360 / cell)
    lon, lat = centres(np.broadcast_to(0, shape), west, -90, cell)
    bed = np.where(is_land((lon + 180) % 360 - 180, lat[:, None]), np.int16(500), np.int16(-100))
    return writer(f"b.{writer.__name__}", bed, west, -90, cell)


@pytest.mark.parametrize("writer", [nc, tif, asc])
@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("cell", [90, 30, 1, pytest.param(1 / 12, marks=pytest.mark.slow)])
def test_land_far_away_changes_nothing(write, writer, west, cell):
    targets = [(3.2, 56.5), (3.26, 56.53), (3.3, 56.47)]
    files = field(write, targets=targets, sources=[(3.25, 56.49)], receivers=[(3.24, 56.51)])
    scenario = load(**files, terrain=world(writer, cell, west, lambda lon, lat: (lon > 90) & (lat > -99)), rho0="3km")
    assert msnkit.evaluate(scenario).value == pytest.approx(0.253531, abs=1e-6)
    assert "Warning" not in said(scenario)


@pytest.mark.parametrize("writer", [nc, tif, asc])
@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("meridian", [0, 180])
@pytest.mark.parametrize("cell", [30, 1])
def test_a_field_across_the_edge(write, writer, west, meridian, cell):
    """Land lies north-east of a corner. It hides the second target, and not the first."""

    def at(east, north):
        return round((meridian + east + 180) % 360 - 180, 6), 30 + north

    terrain = world(writer, cell, west, lambda lon, lat: ((lon - meridian) % 360 < 30) & (lat > 30))
    sensors = {"sources": [at(0.01, -0.002)], "receivers": [at(0.012, -0.002)]}
    files = field(write, targets=[at(-0.01, -0.005), at(-0.002, 0.01)], **sensors)
    open_water = msnkit.evaluate(load(**files, rho0="3km")).probabilities
    result = msnkit.evaluate(load(**files, terrain=terrain, rho0="3km"))
    assert result.probabilities.tolist() == [open_water[0], 0]
    assert open_water.min() > 0.5


def test_longitudes_that_wrap_in_the_middle(write):
    with library("netCDF4").Dataset(world(nc, 1, 0, lambda lon, lat: (lon < 0) & (lat > 0)), "a") as dataset:
        dataset["lon"][:] = (dataset["lon"][:] + 180) % 360 - 180
    scenario = load(**field(write, targets=[(-0.01, 5), (0.01, 5)]), terrain="b.nc")
    assert shapely.contains_xy(scenario.terrain.land, scenario.targets).tolist() == [True, False]


@pytest.mark.parametrize("latitude", [60, 89.9])
def test_cells_centred_on_the_poles_and_on_both_edges(write, latitude):
    nc("b.nc", np.full((19, 37), -5), -185, -95, 10)
    scenario = load(**field(write, targets=[(179.99, latitude), (-179.99, latitude)]), terrain="b.nc")
    assert "Warning" not in said(scenario)


def test_a_map_projection_of_the_whole_earth(write):
    bed = np.tile(np.where(np.arange(40) < 20, 5, -5), (40, 1))
    tif("b.tif", bed, -20_037_508, -20_037_508, 1_001_875.4, crs="EPSG:3857")
    scenario = load(**field(write, targets=[(-0.01, 56), (0.01, 56)]), terrain="b.tif")
    assert shapely.contains_xy(scenario.terrain.land, scenario.targets).tolist() == [True, False]


@pytest.mark.slow
def test_the_checker_finds_the_same_value(write):
    terrain = world(nc, 30, 0, lambda lon, lat: (lon > 0) & (lat > 30))
    files = field(write, targets=[(-0.01, 29.995), (-0.002, 30.01)], receivers=[(0.012, 29.998)])
    result = msnkit.solve(load(**files, terrain=terrain, max_depth="200m", rho0="2km"), add_sources=1)
    msnkit.save(result, "result.json")
    assert msnkit.verify("result.json").value == pytest.approx(result.value)


@pytest.mark.parametrize("west", [-180, 0])
def test_a_part_as_targets(west):
    name = world(nc, 1, west, lambda lon, lat: (lon > 0) & (lat > 50))
    scenario = load(targets=name, terrain=name, within="-1,49,1,51")
    assert scenario.frame.to_user(scenario.targets).tolist() == [[-0.5, 50.5], [-0.5, 49.5], [0.5, 49.5]]
