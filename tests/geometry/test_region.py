import itertools

import attrs
import oracle
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from waters import islands, rivals

import msnkit
from msnkit import testing

fewer = settings(max_examples=max(8, settings().max_examples // 3))


@pytest.mark.slow
@pytest.mark.parametrize(("model", "objective"), [*zip(oracle.MODELS, itertools.repeat("mean")), ("fermi", "min")])
@given(
    scenario=testing.scenarios(crowded=True),
    zone=islands(),
    standoff=st.sampled_from([0, 0.3, 1.1]),
    form=st.sampled_from(["keep out", "keep out of the whole hull", "allowed"]),
)
def test_no_legal_position_beats_the_bound(model, objective, scenario, zone, standoff, form):
    """B1, where the hull may be forbidden."""
    if form == "keep out of the whole hull":
        zone = zone.union(shapely.MultiPoint(scenario.targets).convex_hull.buffer(0.5, quad_segs=2))
    limits = {"allowed": zone} if form == "allowed" else {"keep_out": zone, "standoff": standoff}
    scenario, options = attrs.evolve(scenario, **limits), {"model": model, "objective": objective}
    result = msnkit.solve(scenario, stop="sectors", **options)
    oracle.verify(result, **options, rivals=rivals(scenario, 1, 3, 35, **options))
    assert result.status == "optimal" or model == "definite"


@pytest.mark.parametrize("method", ["auto", "iterative", "simultaneous"])
@fewer
@given(scenario=testing.scenarios(max_targets=5), zone=islands(), blast=st.sampled_from([0, 0.2]))
def test_limits_hold_for_several_sources(method, scenario, zone, blast):
    scenario = attrs.evolve(scenario, keep_out=zone, standoff=0.4, direct_blast=blast)
    result = msnkit.solve(scenario, add_sources=2, method=method, time_limit=0.3)
    oracle.verify(result, rivals=rivals(scenario, 2, 1, 12))


@pytest.mark.parametrize("obstacle", ["keep_out", "terrain"])
def test_limits_hold_for_a_whole_network(obstacle):
    scenario = msnkit.Scenario(**oracle.uniform(15, 0, side=5), **{obstacle: shapely.box(1, 1, 3, 4)}, standoff=0.2)
    steps = itertools.count()

    def after_a_while(_):
        if next(steps) == 300:
            raise KeyboardInterrupt

    result = msnkit.solve(scenario, add_sources=2, add_receivers=3, callback=after_a_while)
    oracle.verify(result)
    assert result.value > 0.3


def test_the_optimum_leaves_a_forbidden_hull():
    scenario = msnkit.Scenario(targets=[(0, 0)], receivers=[(1, 0)], rho0=1, keep_out=shapely.box(-5, -5, 5, 1))
    result = msnkit.solve(scenario, gap=1e-5)
    assert result.value == pytest.approx(0.5, rel=1e-5)
    assert result.added_sources[0] == pytest.approx([0, 1], abs=0.01)


@pytest.mark.parametrize(
    "limits",
    [
        {"allowed": shapely.box(0, 0, 1, 1), "keep_out": shapely.box(-1, -1, 2, 2)},
        {"allowed": shapely.box(0, 0, 1, 1), "standoff": 0.8},
        {"allowed": shapely.Polygon()},
    ],
)
def test_an_empty_region_is_an_error(limits):
    scenario = msnkit.Scenario(targets=[(0, 0), (1, 0), (0, 1), (1, 1)], receivers=[(2, 2)], rho0=1, **limits)
    with pytest.raises(msnkit.InputError, match="allowed region is empty"):
        msnkit.solve(scenario)


@pytest.mark.parametrize("method", ["exact", "nlp", "inlp"])
@pytest.mark.parametrize("limits", [{"standoff": 0.1}, {"direct_blast": 0.1}, {"terrain": shapely.box(5, 5, 6, 6)}])
def test_a_method_that_cannot_honour_a_limit_refuses_by_name(method, limits):
    with pytest.raises(msnkit.InputError, match=f"'{method}' cannot honour"):
        msnkit.solve(msnkit.Scenario(**oracle.uniform(5, 2), **limits), model="definite", method=method)


def test_standoff_is_geodesic_far_from_the_planes_centre(cli, write):
    write("t.csv", "lat,lon,weight\n60,0,1\n66,9,5\n66.002,9.004,5\n")
    write("r.csv", "lat,lon\n66.05,9.1\n")
    found = cli("solve --targets t.csv --receivers r.csv --rho0 2km --standoff 500m --gap 1e-4 --json").json
    source = found["added_sources"][0]
    apart = [
        pyproj.Geod(ellps="WGS84").inv(source["lon"], source["lat"], t["lon"], t["lat"])[2] for t in found["targets"]
    ]
    assert 500 <= min(apart) < 501
    assert found["status"] == "optimal"
