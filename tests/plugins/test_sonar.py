"""The sonar equation, against the same sums done by hand."""

import math
from statistics import NormalDist

import numpy as np
import oracle
import pyproj
import pytest
from samples import slow

import msnkit

phi = NormalDist().cdf
LOSS = "range_m,tl_db\n100,40\n1000,60\n2000,58\n4000,80\n"
ASPECT = "angle_deg,gain_db\n0,-10\n90,8\n180,-4\n"


def one_pair(source, receiver, model, **more):
    scenario = msnkit.Scenario(targets=[(0, 0)], sources=[source], receivers=[receiver], **more)
    return msnkit.evaluate(scenario, model=model)


@pytest.mark.parametrize(
    ("d_ts", "d_tr", "loss"), [(550, 1500, 50 + 59), (0, 3000, 40 + 69), (4000, 100, 80 + 40), (4001, 0, math.inf)]
)
def test_a_table_is_linear_between_rows_level_before_and_silent_beyond(write, d_ts, d_tr, loss):
    model = f"sonar:loss={write('loss.csv', LOSS)},sigma=5"
    assert one_pair((d_ts, 0), (0, d_tr), model, rho0=1000).value == pytest.approx(phi((120 - loss) / 5))
    assert one_pair((d_ts, 0), (0, d_tr), f"{model},fom=111").value == pytest.approx(phi((111 - loss) / 5))


def test_spreading_absorption_and_depth():
    def loss(d):
        return 20 * math.log10(math.hypot(d, 60)) + 2 * math.hypot(d, 60) / 1000

    value = one_pair((0, 0), (9000, 0), "sonar:absorption=2,depth=60", rho0=1500).value
    assert value == pytest.approx(phi((2 * loss(1500) - loss(0) - loss(9000)) / 6))


def test_the_aspect_is_that_of_the_mean_cosine(write):
    model = f"sonar:loss={write('loss.csv', LOSS)},aspect={write('aspect.csv', ASPECT)}"
    # Heading east, with the source ahead and the receiver abeam: the mean cosine is that of 60 degrees.
    value = one_pair((1000, 0), (0, 1000), model, rho0=1000, headings=[90]).value
    assert value == pytest.approx(phi((-10 + 18 * 60 / 90) / 6))
    assert one_pair((1000, 0), (1000, 0), model, rho0=1000, headings=4).value == pytest.approx(phi(-10 / 6))
    with pytest.raises(msnkit.InputError, match="headings"):
        one_pair((1000, 0), (0, 1000), model, rho0=1000)


def test_on_the_earth_a_heading_is_from_true_north_and_the_table_keeps_its_unit(write, cli):
    """The two targets are so far apart that the plane's north is degrees away from theirs."""
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(10, 70, 30, 1000)
    write("t.csv", "lon,lat,course\n10,70,30\n0,70,0\n")
    write("s.csv", f"lon,lat\n{east},{north}\n")
    write("km.csv", "range (km),loss\n0.1,40\n1,60\n4,80\n")
    line = "evaluate --targets t.csv --targets-columns heading=course --sources s.csv --receivers s.csv --json --model"
    found = cli(line, f"sonar:loss=km.csv,fom=130,aspect={write('aspect.csv', ASPECT)}").json
    assert found["targets"][0]["probability"] == pytest.approx(0.5, abs=2e-3)
    write("bare.csv", "range,loss\n0.1,40\n1,60\n4,80\n")
    assert "unit" in cli(line, "sonar:loss=bare.csv,fom=130", status=2).err


def test_a_range_beyond_the_table_is_refused(write):
    with pytest.raises(msnkit.InputError, match="within its table"):
        one_pair((1, 0), (1, 0), f"sonar:loss={write('loss.csv', LOSS)}", rho0=5000)


def test_what_the_model_passes_over_is_warned_of():
    assert not one_pair((9, 0), (9, 0), "sonar", rho0=9, target_ranges=[5]).scenario.notes
    assert "own ranges" in one_pair((9, 0), (9, 0), "sonar:fom=40", rho0=9, target_ranges=[5]).scenario.notes[0]
    assert "headings" in one_pair((9, 0), (9, 0), "fermi", rho0=9, headings=4).scenario.notes[0]


@pytest.mark.parametrize("sensors", [{}, {"add_sources": 2}, *slow({"add_sources": 1, "add_receivers": 1})])
def test_no_layout_beats_the_bound_where_the_loss_falls_again(write, sensors):
    def loss(d):
        return np.interp(d, [100, 1000, 2000, 4000], [40, 60, 58, 80], right=np.inf)

    class ByHand:
        def detection(self, pair):
            return np.vectorize(phi)((115 - loss(pair.d_ts) - loss(pair.d_tr)) / 6)

    scenario = msnkit.Scenario(**oracle.uniform(5, 2, side=5000) | {"rho0": None}, standoff=900)
    result = msnkit.solve(scenario, model=f"sonar:loss={write('loss.csv', LOSS)},fom=115", gap=0.02, **sensors)
    points = oracle.grid(scenario, 14, 2500)
    points = points[oracle.legal(scenario, points)]
    layouts = points[np.random.default_rng(0).integers(len(points), size=(4000, sum(sensors.values()) or 1))]
    split = len(result.added_sources)
    rivals = oracle.score(result.scenario, layouts[:, :split], layouts[:, split:], ByHand())
    oracle.verify(result, ByHand(), rivals=rivals)
    assert result.status == "optimal"


def test_ekofisk_in_the_north_sea(data, cli):
    files = f"--targets {data}/ekofisk-platforms.csv --receivers {data}/ekofisk-receivers.csv"
    found = cli(f"solve {files} --rho0 3km --json --model sonar:loss={data}/loss/north-sea.csv,column=tl_db_35m").json
    assert (found["status"], found["value"]) == ("optimal", pytest.approx(0.41884, rel=1e-3))
    assert [found["added_sources"][0][axis] for axis in ("lon", "lat")] == pytest.approx([3.2121, 56.5467], abs=2e-3)


def test_the_source_goes_to_the_convergence_zone(data):
    scenario = msnkit.Scenario(targets=[(0, 0), (400, 100), (100, 500)], receivers=[(2000, 0)], standoff=6000)
    result = msnkit.solve(scenario, model=f"sonar:loss={data}/loss/deep-water.csv,column=tl_db_150m,fom=142", gap=0.01)
    assert result.status == "optimal"
    assert 0.5376 * 0.99 <= result.value <= 0.5377 <= result.upper_bound + 1e-4
    assert 55_000 < np.hypot(*result.added_sources[0]) < 65_000
