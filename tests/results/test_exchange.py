"""A result as DataFrames and as features."""

import sys

import oracle
import pytest
from samples import HOSTILE, write_fields

import msnkit

gpd = pytest.importorskip("geopandas", reason="the test extra is not installed")


@pytest.fixture
def result(write):
    write_fields(write)
    return msnkit.solve(msnkit.load_scenario(targets="gt.csv", receivers="gr.csv", rho0="1km"))


def test_targets(result):
    table, true = result.to_frame("targets"), oracle.probabilities(result.scenario, result.added_sources)
    assert list(table) == ["id", "lon", "lat", "weight", "probability", "protected"]
    assert (list(table.id), list(table.lat)) == (HOSTILE, [56.5, 56.52, 56.54])
    assert list(table.probability) == pytest.approx(true)
    assert list(table.protected) == list(true >= 0.5)
    assert 0 < table.protected.sum() < 3


def test_sensors_read_back_and_score_the_same(result):
    table = result.to_frame("sensors")
    assert list(table) == ["id", "role", "status", "lon", "lat"]
    for layout in (table, result, gpd.GeoDataFrame.from_features(result, crs=4326)):
        again = msnkit.load_scenario(targets=result.to_frame(), sources=layout, receivers=layout, rho0="1km")
        assert msnkit.evaluate(again).value == pytest.approx(result.value, rel=1e-12)
    assert msnkit.solve(result.scenario, start=table).start_value == result.value


def test_planar_tracks_are_not_cut_at_180():
    scenario = msnkit.Scenario(tracks=[[(0, 0), (500, 0)]], sources=[(1, 1)], receivers=[(2, 2)], rho0=9)
    table = gpd.GeoDataFrame.from_features(msnkit.evaluate(scenario))
    assert list(table.geometry.to_wkt()) == ["POINT (1 1)", "POINT (2 2)", "LINESTRING (0 0, 500 0)"]


def test_refusals(result, monkeypatch):
    with pytest.raises(msnkit.InputError, match="Did you mean 'sensors'"):
        result.to_frame("sensor")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(msnkit.InputError, match="needs the 'frames' extra"):
        result.to_frame()
