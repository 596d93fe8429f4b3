"""The command and the function, mostly with a model that only reports the sea that it was given."""

import json
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np
import pyproj
import pytest
import shapely

import msnkit
from msnkit import testing
from msnkit.views.loss_chart import draw_loss

netCDF4 = pytest.importorskip("netCDF4", reason="the propagation extra is not installed")
CALLS = []


@attrs.frozen
class Sounding(msnkit.Propagation):
    """Its loss is the depth of the seabed."""

    stops_after: int = attrs.field(default=10**9, init=False)
    each: float = 0.5

    def loss(self, radial):
        CALLS.append(radial)
        if len(CALLS) > self.stops_after:
            raise KeyboardInterrupt
        return np.tile(np.interp(radial.ranges, *radial.seabed.T), (len(radial.sensor_depths), 1))

    def seconds(self, radial):
        return self.each


class Faulty(msnkit.Propagation):
    def __init__(self, fault):
        self.fault = fault

    def loss(self, radial):
        good = np.tile(20 * np.log10(radial.ranges), (len(radial.sensor_depths), 1))
        if self.fault == "changes":
            radial.seabed[:, 1] += 1
        faults = {"shape": good.T, "NaN": good * np.nan, "sign": -good, "two-way": 2 * good, "raises": "x"}
        return faults.get(self.fault, good + np.random.default_rng().random() * (self.fault == "random"))


def grid(depths, corner=(0, 0), cell=1000):
    rows, columns = np.shape(depths)
    head = f"ncols {columns}\nnrows {rows}\nxllcorner {corner[0]}\nyllcorner {corner[1]}\ncellsize {cell}\n"
    return head + "\n".join(" ".join(map(str, row)) for row in -np.asarray(depths))


@pytest.fixture
def run(write):
    """A sea 10 km square that is 100 + x / 100 + y / 500 deep, but for land in its western column."""
    x, y = np.meshgrid(np.arange(500, 10_000, 1000), np.arange(9500, 0, -1000))
    write("sea.asc", grid(np.where(x < 1000, -5, 100 + x / 100 + y / 500)))
    write("cast.csv", "depth,sound speed\n0,1500\n300,1490\n")
    write("t.csv", "id,x,y\nA,5000,5000\nB,3000,4000\n")
    usual = {"targets": "t.csv", "terrain": "sea.asc", "profile": "cast.csv", "frequency": 200, "target_depth": 40}
    usual |= {"sensor_depths": "20,150", "max_range": 4000, "bearings": 4, "out": "f.nc", "propagation": Sounding()}

    def run(**changes):
        CALLS.clear()
        with ThreadPoolExecutor(1) as thread:
            return msnkit.propagate(**{**usual, "executor": thread, "workers": 1, **changes})

    return run


def test_plain_radials_are_bilinear_and_stop_at_land_and_the_seabed(run):
    field = run()
    r = field.ranges
    assert (r[0], r[-1], field.bearings.tolist()) == (50, 4000, [0, 90, 180, 270])
    north, east, south, west = field.loss[0, 0]
    assert np.allclose([north, east, south], [160 + r / 500, 160 + r / 100, 160 - r / 500], atol=0.051)
    assert np.allclose(west[r <= 3500], 160 - r[r <= 3500] / 100, atol=0.051)
    assert np.array_equal(np.isnan(field.loss[1, 0, 3]), r > 2000)
    assert np.array_equal(np.isnan(field.loss[0, 1, 3]), r > 1000)
    with netCDF4.Dataset("f.nc") as file:
        assert file["loss"].dimensions == ("station", "sensor_depth", "bearing", "range")
        assert (file["x"][:].tolist(), file["y"].units, file.frequency_hz) == ([5000, 3000], "m", 200)
        assert np.array_equal(file["loss"][:].filled(np.nan), field.loss, equal_nan=True)
    assert sorted(path.name for path in Path().iterdir()) == ["cast.csv", "f.nc", "sea.asc", "t.csv"]


def test_the_sea_behind_an_island_is_not_reached_and_the_edge_is_held(run, write):
    write("sea.asc", grid([[80, -1, 80, 80, 60]]))
    field = run(targets=shapely.Point(3500, 500), sensor_depths=20)
    assert np.isnan(field.loss[0, 0, 3, field.ranges > 1500]).all()
    assert field.loss[0, 0, 1, -1] == 60
    assert any("3 of the 4 radials run off sea.asc" in note for note in field.notes)


def test_a_plane_in_kilometres_is_written_in_metres(run, write):
    write("sea.asc", grid([[100, 200]] * 2, (500, 500), 10))
    field = run(targets=write("km.csv", "x (km),y (km)\n510,510"), max_range=4)
    assert field.stations.tolist() == [[510_000, 510_000]]
    assert field.loss[0, 0, 1, -1] == 190


@pytest.mark.parametrize("lon", [10, 179.9])
def test_radials_follow_geodesics(run, write, lon):
    x, y = np.meshgrid(np.arange(-3.75, 4, 0.5), np.arange(1.75, -2, -0.5))
    write("sea.asc", grid(3000 + 100 * x + 1000 * y, (lon - 4, 68), 0.5))
    field = run(targets=write("t.csv", f"lat,lon\n70,{lon}"), max_range="100km", bearings=8)
    for bearing, loss in zip(field.bearings, field.loss[0, 0], strict=True):
        east, north, _ = pyproj.Geod(ellps="WGS84").fwd(lon, 70, bearing, 100_000)
        assert loss[-1] == pytest.approx(3000 + 100 * ((east - lon + 180) % 360 - 180) + 1000 * (north - 70), abs=0.06)


def test_a_projected_grid(run, write):
    write("sea.asc", grid([[100, 200]] * 2, (490_000, 6_000_000), 10_000))
    field = run(targets=write("t.csv", "x,y\n500000,6010000"), crs="EPSG:32631", max_range="4km")
    assert field.stations[0, 0] == pytest.approx(3)
    assert field.loss[0, 0, :, -1] == pytest.approx([150, 190, 150, 110], abs=0.1)


@pytest.mark.parametrize(
    ("given", "count"),
    [
        ({"targets": shapely.box(2000, 2000, 6000, 4000)}, 8),
        ({"targets": shapely.box(0, 2000, 4000, 3000)}, 3),
        ({"targets": shapely.LineString([(500, 5000), (4500, 5000)])}, 4),
        ({"targets": "sea.asc", "within": "4000,4000,6000,7000"}, 6),
        ({"targets": "sea.asc", "spacing": 3000}, 12),
        ({"targets": None, "tracks": shapely.LineString([(2000, 5000), (8000, 5000)]), "spacing": 2000}, 4),
        ({"targets": None, "tracks": "log.csv"}, 7),
        ({"targets": "odd.csv", "targets_columns": "x=b,y=a"}, 1),
    ],
)
def test_stations(run, write, given, count):
    write("log.csv", "track,x,y\n" + "".join(f"a,{x},5000\n" for x in range(2000, 7000, 100)))
    write("odd.csv", "a,b\n500,5000")
    field = run(**given, bearings=1, sensor_depths=20)
    assert len(field.ids) == count
    assert not any("Warning" in note and "run off" not in note for note in field.notes)


@pytest.mark.parametrize(
    ("x", "depth", "fault"),
    [(500, 40, "on land"), (-10, 40, "off the grid"), (2000, 140, "in water no deeper than 140")],
)
def test_a_station_that_is_not_afloat(run, write, x, depth, fault):
    write("t.csv", f"id,x,y\nA,5000,5000\nBad,{x},5000\n")
    with pytest.raises(msnkit.InputError, match=f"1 station {fault}.*'Bad'.*skip_invalid"):
        run(target_depth=depth)
    field = run(target_depth=depth, skip_invalid=True)
    assert field.ids == ["A"]
    assert any(fault in note for note in field.notes)


def test_a_files_name_does_not_excuse_a_station_on_land(run, write):
    with pytest.raises(msnkit.InputError, match="1 station on land"):
        run(targets=write("became.csv", "id,x,y\nA,5000,5000\nBad,500,5000\n"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"frequency": 3.5}, "`frequency` must be from 10"),
        ({"frequency": "high"}, "3.5kHz"),
        ({"target_depth": -40}, "`target_depth` must be from"),
        ({"target_depth": "40,50"}, "one `target_depth`"),
        ({"target_depth": 900}, "None is left"),
        ({"sensor_depths": "50,200ft"}, "each depth"),
        ({"sensor_depths": [800, 900]}, "Give shallower"),
        ({"bottom": "snad"}, "Did you mean 'sand'"),
        ({"bottom": "1650,1900,0.8"}, "density"),
        ({"bottom": "1650,1.9"}, "speed, density and attenuation"),
        ({"max_range": "4km"}, "`max_range` must be a plain number"),
        ({"max_range": 20}, "`max_range` must be from 100"),
        ({"bearings": 0}, "`bearings`"),
        ({"bearings": 10**9}, "fewer `bearings`"),
        ({"workers": 0}, "`workers`"),
        ({"propagation": Sounding(each=1e7)}, "would take about 926 days"),
        ({"terrain": None}, "`terrain`"),
        ({"terrain": shapely.box(0, 0, 900, 900)}, "elevation grid"),
        ({"out": "f.csv"}, r"\.nc"),
        ({"profile": "cast.nc", "out": "cast.nc"}, "is an input"),
        ({"plot": "f.png", "station": "C"}, "from 1 to 2"),
        ({"station": "A"}, "needs `plot`"),
        ({"rho0": 3}, "no argument 'rho0'"),
    ],
)
def test_refusals(run, write, given, message):
    write("cast.nc", Path("cast.csv").read_text())
    with pytest.raises(msnkit.InputError, match=message):
        run(**given)
    assert not CALLS
    assert not list(Path().glob("f.*"))


def test_the_model_gets_si_units_and_the_time_comes_first(run):
    said = []
    run(
        frequency="1.5kHz",
        sensor_depths="100ft,50ft",
        bottom="Silt",
        announce=lambda note: said.append((note, [*CALLS])),
    )
    assert (CALLS[0].frequency, CALLS[0].bottom) == (1500, (1575, 1.7, 1))
    assert CALLS[0].sensor_depths == pytest.approx([15.24, 30.48])
    assert said[-1] == ("2 stations with 4 bearings: 8 radials to compute on 1 worker, in about 6 s.", [])


def interrupt(run):
    model = Sounding()
    object.__setattr__(model, "stops_after", 3)
    with pytest.raises(KeyboardInterrupt):
        run(propagation=model)
    [kept] = Path().glob("f.nc*")
    return kept


@pytest.mark.parametrize("torn", [0, 5])
def test_it_resumes(run, torn):
    whole = run(out="whole.nc")
    kept = interrupt(run)
    kept.write_bytes(kept.read_bytes()[: -torn or None])
    assert np.array_equal(run().loss, whole.loss, equal_nan=True)
    assert len(CALLS) == 5 + bool(torn)
    assert not kept.exists()


@pytest.mark.parametrize(
    "change",
    [
        {"frequency": 201},
        {"target_depth": 41},
        {"sensor_depths": "21,150"},
        {"bottom": "silt"},
        {"max_range": 4001},
        {"propagation": Sounding(each=1)},
        ("cast.csv", "1490", "1491"),
        ("sea.asc", "-166.0", "-167.0"),
        ("t.csv", "3000", "3001"),
    ],
)
def test_other_inputs_start_afresh(run, change):
    interrupt(run)
    if isinstance(change, tuple):
        Path(change[0]).write_text(Path(change[0]).read_text().replace(*change[1:]))
    run(**change if isinstance(change, dict) else {})
    assert len(CALLS) == 8
    assert not list(Path().glob("*.partial"))


@pytest.mark.parametrize(
    ("fault", "message"), [("shape", "shape"), ("NaN", "nan dB"), ("sign", "loss -"), ("raises", "raised ValueError")]
)
def test_a_faulty_model_is_blamed(run, fault, message):
    with pytest.raises(msnkit.PluginError, match=f"The propagation model Faulty .*{message}"):
        run(propagation=Faulty(fault))
    assert not Path("f.nc").exists()


@pytest.mark.parametrize("fault", ["shape", "NaN", "sign", "two-way", "changes", "random"])
def test_the_kit_catches(fault):
    testing.check_strategy(Faulty("none"))
    with pytest.raises(testing.CheckFailed, match="Faulty"):
        testing.check_strategy(Faulty(fault))


def test_the_picture_has_north_up_and_turns_clockwise():
    loss = np.full((2, 4, 3), 60.0)
    loss[:, 1] = np.nan
    first, second, _ = draw_loss(loss, np.array([10, 20]), np.array([1e3, 2e3, 3e3]), "").axes
    assert (first.get_theta_offset(), first.get_theta_direction()) == (np.pi / 2, -1)
    angles = np.degrees(second.collections[0].get_coordinates()[0, :-1, 0]) + 0.1
    assert np.array_equal(second.collections[0].get_array().mask[0], (angles > 45) & (angles < 135))


@pytest.mark.slow
def test_another_station_is_drawn_without_computing(run):
    run()
    run(plot="b.pdf", station="B")
    assert not CALLS
    run(plot="b.pdf", station=2, frequency=300)
    assert len(CALLS) == 8


LINE = "propagate --targets t.csv --terrain sea.asc --profile cast.csv --target-depth 40 --sensor-depths 20 --out f.nc"


def test_the_command_names_flags_and_solve_has_no_new_one(run, cli):
    assert "--frequency must be" in cli(LINE, "--max-range", 900, "--frequency", 1, status=2).err
    assert "--max-range must be a plain" in cli(LINE, "--max-range", "9km", "--frequency", 99, status=2).err
    assert "--frequency" in cli(LINE, "--max-range", 900, status=2).err
    assert "--propagation" not in cli("solve --help").out
    assert re.search(r"Propagation models \(--propagation\)\n  ram ", cli("plugins").out)


@pytest.mark.slow
def test_start_up_loads_none_of_its_libraries():
    script = "import sys, msnkit.cli; msnkit.cli.run(['plugins']); assert not {'numba', 'gsw'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.slow
def test_the_example_in_the_help(cli, write):
    pytest.importorskip("pyram", reason="the propagation extra is not installed")
    write("platforms.csv", "lat,lon\n57.4,1.4")
    write("cast.csv", "depth,temperature,salinity\n0,12,35\n70,7,35")
    with netCDF4.Dataset("seabed.nc", "w") as file:
        for name, values in {"lat": [57, 58], "lon": [1, 2]}.items():
            file.createDimension(name, 2)
            file.createVariable(name, "f8", (name,))[:] = values
        file.createVariable("elevation", "f8", ("lat", "lon"))[:] = -70
    example = re.search(r"(?s)  msnkit (propagate .*?field.nc)", cli("propagate --help").out)[1]
    assert "Wrote field.nc" in cli(example.replace("\\", ""), "--bearings", 1).out


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_with_a_third_partys_model(run, site):
    site.install(
        "slowly",
        """
        import os, time
        class Slow(msnkit.Propagation):
            def loss(self, radial):
                assert os.environ["NUMBA_NUM_THREADS"] == "1"
                while any(name.endswith(".partial") for name in os.listdir()) and not os.path.exists("go"):
                    time.sleep(0.05)
                time.sleep(0.1)
                return 20 * np.log10(radial.ranges)[None]
        @msnkit.hookimpl
        def msnkit_propagations():
            return {"slow": Slow}
        """,
    )
    line = f"{LINE} --max-range 900 --frequency 99 --bearings 4 --workers 1 --propagation slow"
    command = [sys.executable, "-m", "msnkit", *line.split()]
    with subprocess.Popen(command, env=site.env, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not list(Path().glob("*.partial")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "run the same command to resume" in process.communicate()[1]
    assert process.returncode == 130
    Path("go").touch()
    assert "Resuming, with" in site.msnkit(line).stderr
    listed = json.loads(site.msnkit("plugins --json").stdout)["strategies"]
    assert ("propagation model", "slow") in [(one["kind"], one["name"]) for one in listed]


@pytest.mark.slow
def test_on_a_dask_cluster(run):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **where) as cluster:
        field = run(executor=None, workers=None, scheduler=cluster.scheduler_address)
    assert "on 2 workers" in field.notes[-1]
    assert np.array_equal(field.loss, run().loss, equal_nan=True)


@pytest.mark.slow
def test_one_settings_file_serves_propagate_and_solve(cli, write):
    write("sea/sea.asc", "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2000\n-80 -60")
    write("sea/cast.csv", "depth,sound speed\n0,1500\n80,1495")
    write("sea/t.csv", "x,y\n2000,1000")
    settings = """
        targets = "t.csv"
        terrain = "sea.asc"
        profile = "cast.csv"
        frequency = 200
        target_depth = "30m"
        sensor_depths = [20, "50m"]
        max_range = 1000
        bottom = [1650, 1.9, 0.8]
        bearings = 2
        add_receivers = 1
        add_sources = 1
        model = "sonar:field=../field.nc,sensor_depth=50,fom=100"
    """
    assert "needs --profile, --frequency" in cli("propagate --out field.nc", status=2).err
    cli("propagate --out field.nc --workers 1 --config", write("sea/all.toml", settings))
    assert msnkit.read_field("field.nc", 20).loss.shape == (1, 2, 80)
    assert cli("solve --config sea/all.toml --json").json["sensor_depth"] == 50
