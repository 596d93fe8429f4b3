"""The sensors' depth: in every output, as a limit on where they go, and in sweeps."""

import csv
import json
import pickle
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import attrs
import numpy as np
import pytest
import shapely
from bathymetry import asc, library
from matplotlib.figure import Figure
from scipy.special import expit, ndtr

import msnkit
from msnkit.views import fields
from msnkit.views.sweep_chart import draw_sweep

#: Columns 0.01 degrees wide from 10 E, 50 N: land, and then water of 20, 60 and 100 m. The targets are at 20 m.
BED = np.tile([5, -20, -20, -60, -100, -100], (4, 1))
EDGES = {15: 10.01, 60: 10.03, 90: 10.04}
STATIONS = [(10.015, 50.012), (10.015, 50.028), (10.035, 50.02)]
RANGES = np.array([100.0, 1000.0, 8000.0])
FILES = "--targets t.csv --receivers r.csv --terrain bed.asc"


def model(depth=60):
    return f"sonar:field=field.nc,sensor_depth={depth}m,fom=125"


def write_field(extra=0.0):
    axes = {"sensor_depth": [15, 60, 90, 150], "bearing": [0, 90, 180, 270], "range": RANGES}
    with library("netCDF4").Dataset("field.nc", "w") as data:
        data.createDimension("station", len(STATIONS))
        for name, values in zip(("lon", "lat"), np.transpose(STATIONS), strict=True):
            data.createVariable(name, "f8", "station")[:] = values
        for name, values in axes.items():
            data.createDimension(name, len(values))
            data.createVariable(name, "f8", name)[:] = values
            data[name].units = "degrees" if name == "bearing" else "m"
        station, layer, _, ranges = np.meshgrid(range(len(STATIONS)), range(4), range(4), RANGES, indexing="ij")
        data.createVariable("loss", "f4", ("station", *axes))[:] = 20 * np.log10(ranges) + station + layer + extra
        data["loss"].units = "dB"


@pytest.fixture(autouse=True)
def sea(write):
    asc("bed.asc", BED)
    write("t.csv", "lon,lat\n10.015,50.012\n10.015,50.028\n")
    write("r.csv", "id,lon,lat\nNear,10.025,50.02\nFar,10.045,50.02\n")
    write_field()


def load(**changes):
    return msnkit.load_scenario(**{"targets": "t.csv", "receivers": "r.csv", "terrain": "bed.asc"} | changes)


def solve(scenario=None, depth=60, **more):
    return msnkit.solve(scenario or load(), model=model(depth), **{"gap": 0.02} | more)


def westmost(result):
    return min(sensor.position[0] for sensor in result.sensors if sensor.added)


@attrs.frozen
class Foreign(msnkit.LossModel):
    sea = msnkit.LossField(
        stations=STATIONS[:1],
        bearings=[0],
        ranges=RANGES,
        loss=[[[40, 60, 78]]],
        geographic=True,
        sensor_depth=np.float32(90),
    )

    @property
    def loss_field(self):
        return self.sea

    def transmission_loss(self, distance):
        return self.sea.typical(distance)

    def probability(self, excess):
        return expit(excess / 4)


def test_the_depth_is_in_the_summary_the_json_and_the_tables():
    result = solve()
    assert result.sensor_depth == 60
    assert {sensor.depth for sensor in result.sensors} == {60}
    assert "Place 1 source at a depth of 60 m:" in str(result)
    document = result.to_dict()
    assert (document["sensor_depth"], document["added_sources"][0]["depth_m"]) == (60, 60)
    depths = [feature["properties"].get("depth_m") for feature in result.__geo_interface__["features"]]
    assert depths == [60, 60, 60, None, None]
    library("pandas")
    assert result.to_frame("sensors")["depth_m"].tolist() == [60] * 3


def test_without_a_field_nothing_speaks_of_depth():
    result = msnkit.solve(load(rho0="1km"), gap=0.05)
    for suffix in ("json", "csv", "geojson", "gpx"):
        msnkit.save(result, f"o.{suffix}")
        assert "depth" not in Path(f"o.{suffix}").read_text()
    assert "depth" not in str(result)
    assert (result.sensor_depth, result.scenario.allowed) == (None, None)


@pytest.mark.parametrize("suffix", ["json", "csv", "geojson", "gpx"])
def test_files_give_the_depth_and_read_back(suffix):
    result, file = solve(), f"o.{suffix}"
    msnkit.save(result, file)
    if suffix == "csv":
        assert {row["depth_m"] for row in csv.DictReader(Path(file).read_text().splitlines())} == {"60.0"}
    if suffix == "gpx":
        library("pyogrio")
        [point] = ElementTree.parse(file).getroot()
        said = [(child.tag.partition("}")[2], child.text) for child in point]
        words = "Set at a depth of 60 m"
        assert said == [("ele", "-60.0"), ("name", "S1"), ("cmt", words), ("desc", words), ("type", "source")]
    assert solve(start=file).start_value == pytest.approx(result.value)
    again = msnkit.evaluate(load(sources=file, receivers="r.csv" if suffix == "gpx" else file), model=model())
    assert again.value == pytest.approx(result.value)
    assert "with every sensor at a depth of 60 m" in str(again)


def test_deployed_sensors_stay_deployed_in_gpx():
    library("pyogrio")
    msnkit.save(msnkit.evaluate(load(sources="t.csv"), model=model()), "o.gpx")
    assert Path("o.gpx").read_text().count("depth of 60 m") == 4
    with pytest.raises(msnkit.InputError, match="no new sensors"):
        solve(start="o.gpx")


@pytest.mark.parametrize("depth", [60, 90])
def test_a_source_stops_at_the_edge_of_deep_water(depth):
    result = solve(depth=depth, gap=1e-3)
    assert EDGES[depth] <= westmost(result) < EDGES[depth] + 1e-3
    assert result.upper_bound < solve(load(terrain=None), depth).value
    [polygon] = result.to_dict()["witness"]["allowed"]
    assert shapely.Polygon(polygon[0]).bounds == pytest.approx((EDGES[depth], 50, 10.06, 50.04))
    assert "allowed" in result.to_dict()["limits"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "asked"),
    [
        ({}, {"add_sources": 2, "add_receivers": 1}),
        ({}, {"budget": 3, "source_cost": 2, "receiver_cost": 1}),
        ({}, {"require": 0.5}),
        ({"sites": "sites.csv"}, {}),
        ({"targets": "area.wkt", "crs": "EPSG:4326"}, {"add_sources": 2}),
        ({"targets": "area.wkt", "crs": "EPSG:4326"}, {"add_sources": 2, "method": "pattern"}),
        ({"targets": None, "tracks": "track.csv"}, {}),
        ({"drift": "200m"}, {}),
    ],
)
def test_every_question_keeps_to_deep_water(write, scenario, asked):
    write("sites.csv", "lon,lat\n10.016,50.02\n10.035,50.02\n")
    write("track.csv", "track,lon,lat\nA,10.015,50.01\nA,10.015,50.03\n")
    write("area.wkt", shapely.box(10.012, 50.01, 10.02, 50.03).wkt)
    result = solve(load(**scenario), time_limit=2, **asked)
    assert westmost(result) >= EDGES[60] + 0.0027 * ("drift" in scenario)


def test_a_third_partys_model_and_the_search_alone():
    result = msnkit.DiBS(model=Foreign(), termination="gap:gap=0.02").solve(load(rho0="2km"))
    assert json.dumps(result.sensor_depth) == "90.0"
    assert westmost(result) >= EDGES[90]


def test_a_scenario_serves_again_at_another_depth_and_in_another_process():
    deep = pickle.loads(pickle.dumps(solve(depth=90).scenario))
    shallow = solve(deep, 15)
    assert westmost(shallow) < EDGES[60]
    assert not any("90 m" in note for note in shallow.scenario.notes)
    assert msnkit.solve(deep, gap=0.05).sensor_depth is None


def test_it_combines_with_other_limits(write):
    assert westmost(solve(load(min_depth=80))) >= EDGES[90]
    north = write("north.wkt", shapely.box(10, 50.03, 11, 51).wkt)
    [source, *_] = solve(load(allowed=north, crs="EPSG:4326", max_depth=70)).sensors
    assert shapely.box(10.03, 50.03, 10.04, 50.04).intersects(shapely.Point(source.position))


@pytest.mark.parametrize(
    ("changes", "depth", "message"),
    [({}, 150, "No water of `terrain`"), ({"max_depth": 30}, 60, "`max_depth`"), ({"sites": "t.csv"}, 60, "`sites`")],
)
def test_no_water_is_deep_enough(changes, depth, message):
    with pytest.raises(msnkit.InputError, match=f"{message}.* as deep as the sensors' depth, {depth} m"):
        solve(load(**changes), depth)


def test_a_given_layout_in_shallow_water():
    with pytest.raises(msnkit.InputError, match="shallower than the sensors' depth, 60 m"):
        solve(start="t.csv")
    values = msnkit.score(load(), [[(10.029, 50.02)], [(10.031, 50.02)]], model=model())
    assert np.isfinite(values).tolist() == [False, True]


@pytest.mark.parametrize(("depth", "which"), [(15, []), (60, ["S1 and 2 others"]), (150, ["S1 and 3 others"])])
def test_deployed_sensors_in_shallow_water_get_a_warning(depth, which):
    notes = msnkit.evaluate(load(sources="t.csv"), model=model(depth)).scenario.notes
    assert [re.search("for (.*), deployed", note)[1] for note in notes if note.is_warning] == which


@pytest.mark.slow
def test_an_evaluation_needs_no_deep_water():
    msnkit.save(msnkit.evaluate(load(sources="t.csv"), model=model(150)), "o.html")
    assert "</i> Too shallow" in Path("o.html").read_text()


def test_a_shorter_range_is_no_case_for_a_figure_of_merit():
    assert "20% shorter" not in str(solve())
    assert "20% shorter" in str(msnkit.solve(load(rho0="2km"), model=model().removesuffix(",fom=125"), gap=0.02))


@pytest.mark.slow
def test_stored_results(cli):
    first = cli(f"solve {FILES} --model {model()} --gap 0.02 --out o.json --json").json
    assert cli("solve --config o.json --json").json["added_sources"] == first["added_sources"]
    assert cli("verify o.json --json").json["verdict"] == "confirmed"

    def warnings(command):
        said, page = cli(f"report {command} --out o.html").err, Path("o.html").read_text()
        assert "<h1>Place 1 source at a depth of 60 m</h1>" in page
        assert "Depth (m)" in page
        assert ("</i> Too shallow" in page) == ("Warning" not in said)
        return said

    assert "Warning" not in warnings("o.json")
    asc("bed.asc", np.where(BED == -60, -50, BED))
    assert "leaves out --allowed" in warnings("o.json")
    asc("bed.asc", BED)
    Path("sent").mkdir()
    shutil.move("field.nc", "sent")
    shutil.copy("o.json", "sent")
    assert "Warning" not in warnings("sent/o.json")
    assert "stored figures alone" in warnings("o.json")
    assert "field.nc" in cli("solve --config o.json", status=2).err
    assert "Warning" not in warnings(f"o.json --model {model().replace('field.nc', 'sent/field.nc')}")
    write_field(extra=3)
    assert "stored figures alone" in warnings("o.json")


def sweep(vary, **settings):
    files = {"targets": "t.csv", "receivers": "r.csv", "terrain": "bed.asc", "gap": 0.02}
    done = []
    with ThreadPoolExecutor(1) as threads:
        rows = msnkit.sweep(**files, **settings, vary=vary, out="s.csv", executor=threads, callback=done.append)
    return rows, len(done)


@pytest.mark.slow
@pytest.mark.parametrize("depths", [[90, 15, 60], ["90m", "15m", "60m"]])
def test_a_sweep_of_depths(depths):
    spec = "sonar:field=field.nc,fom=125"
    assert sweep({"model.sensor_depth": depths[:1]}, model=spec)[1] == 1
    rows, done = sweep({"model.sensor_depth": depths}, model=spec)
    assert (done, [row["sensor_depth"] for row in rows]) == (2, [90, 15, 60])
    assert [row["value"] for row in rows] == pytest.approx([solve(depth=depth).value for depth in (90, 15, 60)])
    assert draw_sweep(rows).axes[0].lines[0].get_xdata().tolist() == [15, 60, 90]
    write_field(extra=1)
    with pytest.raises(msnkit.InputError, match="input files differ"):
        sweep({"model.sensor_depth": depths}, model=spec)


@pytest.mark.slow
def test_a_table_gains_its_column_of_depths_with_the_first_field():
    [row], _ = sweep({"model": ["fermi"]}, rho0="2km")
    assert "sensor_depth" not in row
    rows, done = sweep({"model": ["fermi", model()]}, rho0="2km")
    assert (done, [row["sensor_depth"] for row in rows]) == (1, [None, 60])


@pytest.mark.slow
def test_a_sweep_in_other_processes(cli):
    run = cli(f"sweep {FILES} --model {model()} --gap 0.02 --vary model.sensor_depth=60,90 --workers 2 --out s.csv")
    assert "failed" not in run.out
    for row in csv.DictReader(Path("s.csv").read_text().splitlines()):
        assert json.loads(row["positions"])["S1"][0] >= EDGES[float(row["sensor_depth"])]


def test_coverage_comes_from_the_nearest_station():
    scenario = load(sources="r.csv", terrain=None)
    [field] = fields.coverage(msnkit.evaluate(scenario, model=model()), [np.array([-500.0, -1500, 3500, 1500])])
    points = np.stack(np.meshgrid(*fields._pixel_centres(field.window, *field.values.shape)), axis=-1)[..., None, :]
    station = np.linalg.norm(points - scenario.frame.to_plane(np.array(STATIONS)), axis=-1).argmin(axis=-1)
    legs = np.linalg.norm(points - scenario.receivers, axis=-1)
    loss = np.interp(legs, RANGES, 20 * np.log10(RANGES)) + station[..., None] + 1
    missed = ndtr((loss[..., None] + loss[..., None, :] - 125) / 6).prod(axis=(-1, -2))
    assert np.abs(1 - missed - field.values).max() < 1e-5


@pytest.mark.slow
def test_the_map_has_the_depth_the_shallows_and_stations_apart_from_targets():
    result = solve(add_sources=2, time_limit=1)
    axes = Figure(figsize=(12, 4)).subplots()
    msnkit.plot(result, ax=axes)
    keys = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    assert "sensors at a depth of 60 m" in axes.get_title()
    assert result.scenario.frame.to_user(keys["Station"].get_xydata()) == pytest.approx(np.array(STATIONS[2:]))
    shallows = result.scenario.frame.to_user(keys["Too shallow"].get_path().vertices)[:, 0]
    assert (shallows.min(), shallows.max()) == pytest.approx((10.01, 10.03), abs=1e-5)
