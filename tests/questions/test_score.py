"""Scoring proposed layouts."""

import numpy as np
import oracle
import pytest
import shapely
from samples import write_fields

import msnkit

BATCH = np.random.default_rng(1).uniform(0, 4, (3, 5, 3, 2))


@pytest.mark.parametrize("effects", [{}, {"lose": 1, "drift": 0.1}, {"direct_blast": 0.2, "range_factors": (1, 2)}])
def test_a_batch_scores_as_the_oracle_does(effects):
    scenario = msnkit.Scenario(**oracle.uniform(9, 2, side=4), **effects)
    found = msnkit.score(scenario, BATCH, roles=["source", "receiver", "source"], objective="total")
    assert found == pytest.approx(oracle.score(scenario, BATCH[..., ::2, :], BATCH[..., 1:2, :], objective="total"))
    assert msnkit.score(scenario, BATCH[0, 0]) == pytest.approx(oracle.score(scenario, BATCH[0, 0]))
    assert msnkit.score(scenario, BATCH[0, :0]).shape == (0,)


def test_a_layout_that_breaks_a_limit():
    scenario = msnkit.Scenario(**oracle.uniform(9, 2, side=4), keep_out=shapely.box(0, 0, 2, 2), standoff=0.3)
    layouts = BATCH.reshape(-1, 1, 2)
    legal, true = oracle.legal(scenario, layouts[:, 0]), oracle.score(scenario, layouts)
    assert 0 < legal.sum() < len(legal)
    assert msnkit.score(scenario, layouts) == pytest.approx(np.where(legal, true, -np.inf))
    assert msnkit.score(scenario, layouts, limits=False) == pytest.approx(true)


def test_layouts_are_in_the_users_coordinates(write):
    write_fields(write)
    scenario = msnkit.load_scenario(targets="gt.csv", receivers="gr.csv", rho0="1km")
    result = msnkit.solve(scenario)
    position = result.sensors[0].position
    msnkit.save(result, "layout.csv")
    assert msnkit.score(scenario, [position]) == result.value
    assert msnkit.score(scenario, [result, "layout.csv", shapely.Point(position)]).tolist() == [result.value] * 3
    with pytest.raises(msnkit.InputError, match=r"at \[0\], which must be a longitude"):
        msnkit.score(scenario, result.added_sources)
    with pytest.raises(msnkit.InputError, match="`roles` differs"):
        msnkit.score(scenario, "layout.csv", roles="receiver")


def test_points_are_one_layout_and_multipoints_a_batch():
    scenario = msnkit.Scenario(**oracle.uniform(9, 2, side=4))
    true, groups = oracle.score(scenario, BATCH[0]), shapely.multipoints(BATCH[0])
    assert msnkit.score(scenario, list(shapely.points(BATCH[0, 0]))) == pytest.approx(true[0])
    assert msnkit.score(scenario, groups[0]) == pytest.approx(true[0])
    for batch in (groups, list(groups), pytest.importorskip("geopandas").GeoSeries(groups, crs=32631)):
        assert msnkit.score(scenario, batch) == pytest.approx(true)


def test_buoy_types():
    scenario = msnkit.Scenario(targets=[(0, 0)], ranges={("A", "B"): 2.0})
    assert msnkit.score(scenario, [(4, 0), (0, 1)], roles=["B", "A"], model="exponential") == pytest.approx(0.5)
    with pytest.raises(msnkit.InputError, match="each buoy's type"):
        msnkit.score(scenario, [(4, 0), (0, 1)])


@pytest.mark.parametrize(
    ("layouts", "roles", "message"),
    [
        ([(1, 2, 3)], None, "shape"),
        ([], None, "shape"),
        ([[(1, 2)], [(1, 2), (3, 4)]], None, "array of numbers"),
        ([[(1, 2)], [(np.nan, 2)]], None, r"at \[1, 0\]"),
        ([(1, 2)], ["source", "source"], "2 entries for 1"),
        ([(1, 2)], 3, "must list a role"),
        ([(1, 2)], "pinger", "source or receiver"),
        ([(1, 2)], "receiver", "no sources"),
    ],
)
def test_refusals(layouts, roles, message):
    with pytest.raises(msnkit.InputError, match=message):
        msnkit.score(msnkit.Scenario(**oracle.uniform(3, 2)), layouts, roles=roles)


def test_a_result_is_scored_by_its_own_model_and_objective():
    scenario = msnkit.Scenario(**oracle.uniform(9, 2, side=4))
    own, usual = msnkit.solve(scenario, model="exponential", objective="min"), msnkit.solve(scenario)
    assert msnkit.score(scenario, own) == own.value
    with pytest.raises(msnkit.InputError, match="Give the `model`"):
        msnkit.score(scenario, [own, usual])
    compared = msnkit.score(scenario, [own, usual], model="fermi", objective="mean")
    assert compared == pytest.approx([oracle.score(scenario, one.added_sources) for one in (own, usual)])


def test_degrees_in_the_wrong_order_or_the_wrong_place(write):
    write_fields(write)
    scenario = msnkit.load_scenario(targets="gt.csv", receivers="gr.csv", rho0="1km")
    result = msnkit.solve(scenario)
    position = result.sensors[0].position
    with pytest.raises(msnkit.InputError, match="longitude first"):
        msnkit.score(scenario, [position[::-1]])
    with pytest.raises(msnkit.InputError, match="`start` seems to be in degrees"):
        msnkit.solve(scenario, start=[position])
    assert msnkit.solve(scenario, start=result.added_sources).start_value == pytest.approx(result.value)


def test_so_is_a_stored_one(write):
    write_fields(write)
    scenario = msnkit.load_scenario(targets="gt.csv", receivers="gr.csv", rho0="2km")
    result = msnkit.solve(scenario, model="exponential", objective="min")
    for name in ("r.json", "r.geojson", "r.csv"):
        msnkit.save(result, name)
    true = oracle.score(scenario, result.added_sources, model="exponential", objective="min")
    assert msnkit.score(scenario, ["r.json", "r.geojson", result]) == pytest.approx([true] * 3)
    assert msnkit.score(scenario, result.to_dict()) == pytest.approx(true)
    by_default = pytest.approx(oracle.score(scenario, result.added_sources))
    assert msnkit.score(scenario, "r.csv") == msnkit.score(scenario, result.sensors) == by_default
    assert msnkit.score(scenario, "r.json", model="fermi", objective="mean") == by_default


def test_a_batch_of_shapely_points():
    scenario = msnkit.Scenario(**oracle.uniform(9, 2, side=4))
    assert msnkit.score(scenario, shapely.points(BATCH[0])) == pytest.approx(oracle.score(scenario, BATCH[0]))
