"""A report from a stored result."""

import base64
import gzip
import json
import re
import shutil
from pathlib import Path

import oracle
import pytest
import shapely
from matplotlib.figure import Figure
from samples import GEOGRAPHIC, PLANAR, slow, write_fields

import msnkit

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.fixture(autouse=True)
def _files(write):
    write_fields(write)
    write("land.geojson", shapely.box(3.215, 56.5, 3.22, 56.53).__geo_interface__)


@pytest.fixture
def no_pictures(monkeypatch):
    """Most of a page's cost is its printed map, its charts and its pixels, which the tests of its figures pass over."""
    monkeypatch.setattr("msnkit.views.report.page.draw_map", lambda *_, **__: Figure((1, 1)))
    monkeypatch.setattr("msnkit.views.report.charts.progress", lambda _: "")
    monkeypatch.setattr("msnkit.views.fields._SMOOTH_PIXELS", 2000)


def data_in(page):
    packed = re.search(r'<script id="data"[^>]*>([^<]*)', Path(page).read_text("utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


@pytest.mark.parametrize(
    "line",
    [
        *slow(f"solve {GEOGRAPHIC} --terrain land.geojson --drift 50m --gap 0.05"),
        *slow(f"solve {PLANAR} --require 0.2 --gap 0.1"),
        *slow(f"solve {GEOGRAPHIC} --budget 3 --source-cost 2 --receiver-cost 1 --gap 0.2"),
        "evaluate --tracks land.geojson --spacing 1km --sources gt.csv --receivers gr.csv --rho0 2km --lose 1",
    ],
)
def test_it_is_the_page_that_the_run_wrote(cli, write, monkeypatch, line):
    if "tracks" in line:
        write("land.geojson", shapely.LineString([(3.2, 56.5), (3.25, 56.52)]).__geo_interface__)
    cli(f"{line} --out r.json --out first.html")
    monkeypatch.setattr("msnkit.run.run.Run.step", None)  # Any search would fail.
    assert cli("report r.json").err == "Wrote r.html\n"
    assert data_in("r.html") == data_in("first.html")
    first, again = (
        re.search(r'(?s)<h1>.*<section id="chart"', Path(name).read_text("utf-8"))[0]
        for name in ("first.html", "r.html")
    )
    assert again == first
    assert ('id="progress"' in Path("r.html").read_text("utf-8")) == line.startswith("solve")


@pytest.mark.parametrize("name", ["buoys", *slow("result", "evaluation", "require", "budget")])
def test_results_of_the_first_release_with_and_without_their_inputs(cli, name):
    assert cli(f"report {STORED / name}.json --out whole.html").err == "Wrote whole.html\n"
    shutil.copy(STORED / f"{name}.json", "alone.json")
    assert "Warning" in cli("report alone.json").err
    whole, alone = data_in("whole.html"), data_in("alone.html")
    assert whole["pairs"]
    assert alone["tables"]["targets"] == whole["tables"]["targets"]
    # The others need a sensor that the JSON does not list, a curve, or land and a table of ranges.
    assert alone["pairs"] == (whole["pairs"] if name in ("result", "budget") else None)
    if name != "evaluation":
        assert alone["tables"]["sensors"][:3] == whole["tables"]["sensors"][:3]


@pytest.mark.usefixtures("no_pictures")
def test_inputs_that_were_sent_along_or_are_named_again(cli):
    cli(f"solve {GEOGRAPHIC} --terrain land.geojson --gap 0.05 --out r.json --out first.html")
    Path("sent").mkdir()
    for name in ("r.json", "gt.csv", "gr.csv"):
        shutil.move(name, "sent")
    shutil.move("land.geojson", "coast.geojson")
    assert "land.geojson" in cli("report sent/r.json").err
    assert cli("report sent/r.json --terrain coast.geojson --out again.html").err == "Wrote again.html\n"
    assert data_in("again.html") == data_in("first.html")


@pytest.mark.parametrize("name", ["gt.csv", "gr.csv"])
@pytest.mark.usefixtures("no_pictures")
def test_an_input_that_has_changed_is_not_believed(cli, write, name):
    cli(f"solve {GEOGRAPHIC} --out r.json --out first.html")
    write(name, Path(name).read_text("utf-8").replace("56.5", "56.4"))
    assert "do not give the" in cli("report r.json").err
    assert all(data_in("r.html")[key] == data_in("first.html")[key] for key in ("tables", "pairs", "losses"))


@pytest.mark.usefixtures("no_pictures")
def test_sensors_that_have_swapped_ids_keep_the_stored_ones(cli, write):
    write("gr.csv", "id,lon,lat\nNear,3.21,56.51\nFar,3.4,56.6\n")
    cli(f"solve {GEOGRAPHIC} --out r.json --out first.html")
    write("gr.csv", "id,lon,lat\nFar,3.21,56.51\nNear,3.4,56.6\n")
    assert "do not give the deployed sensors" in cli("report r.json").err
    assert data_in("r.html")["tables"] == data_in("first.html")["tables"]


@pytest.mark.parametrize("flags", ["--lose 1", "--model definite", "--targets gone.csv", "--receivers gt.csv"])
def test_a_flag_that_makes_it_another_question_is_refused(cli, flags):
    cli(f"solve {GEOGRAPHIC} --out r.json")
    cli(f"report r.json {flags}", status=2)
    assert not Path("r.html").exists()


@pytest.mark.parametrize("fingerprinted", [True, False])
@pytest.mark.usefixtures("no_pictures")
def test_a_zone_that_has_changed_is_not_drawn_under_the_old_proof(cli, write, fingerprinted):
    found = cli(f"solve {GEOGRAPHIC} --keep-out land.geojson --json").json
    write("r.json", {key: found[key] for key in found if fingerprinted or key != "limits"})
    assert cli("report r.json").err == "Wrote r.html\n"
    assert list(data_in("r.html")["map"]["areas"]) == ["Keep out"]
    zone = shapely.box(3.215, 56.5, 3.22, 56.531) if fingerprinted else shapely.box(3, 56, 4, 57)
    write("land.geojson", zone.__geo_interface__)
    assert "leaves out --keep-out" in cli("report r.json").err
    assert not data_in("r.html")["map"]["areas"]


@pytest.mark.slow
@pytest.mark.usefixtures("no_pictures")
def test_a_result_of_the_release_has_the_limits_of_all_of_a_wide_grid(cli, write):
    grid = "ncols 10\nnrows 1\nxllcorner -50\nyllcorner 50\ncellsize 10\n5" + " -9" * 9
    write("wide.asc", grid), write("two.csv", "lat,lon\n56.5,3.2\n56.52,3.25\n")
    found = cli("solve --targets two.csv --receivers gr.csv --rho0 2km --terrain wide.asc --crs 4326 --json").json
    del found["witness"]
    write("r.json", found | {"limits": {"terrain": [859250.649, -2847137.827, 867436.401]}})  # As 790736d gives them.
    assert cli("report r.json").err == "Wrote r.html\n"
    assert "verdict: confirmed" in cli("verify r.json").out
    assert cli("report r.json --terrain", write("moved.asc", grid)).err == "Wrote r.html\n"
    for other in (
        grid.replace("5 -9", "-9 5"),
        "ncols 4\nnrows 2\nxllcorner 0\nyllcorner -90\ncellsize 90\n" + "-9 " * 8,
    ):
        write("wide.asc", other)
        assert "stored figures alone" in cli("report r.json").err


@pytest.mark.parametrize("run", [msnkit.solve, msnkit.evaluate])
@pytest.mark.usefixtures("no_pictures")
def test_a_result_that_was_saved_from_python(cli, run):
    result = run(msnkit.Scenario(**oracle.uniform(5, 2, side=3), sources=[(1, 1)], weights=[1, 2, 0, 4, 5], drift=0.1))
    msnkit.save(result, "r.json")
    msnkit.save(result, "first.html")
    assert cli("report r.json").err == "Wrote r.html\n"
    assert data_in("r.html") == data_in("first.html")


PAIR = {"sources": [(1, 1)], "receivers": [(0, 2), (2, 0)], "rho0": 1}
POINTS = [(0, 0), (2, 1), (1, 3)]
TYPED = {"sensors": [(1, 1), (0, 2)], "sensor_types": ["A", "B"], "ranges": {("A", "A"): 1, ("A", "B"): 1.5}}


@pytest.mark.parametrize(
    "sea",
    [
        PAIR | {"tracks": [POINTS, [(3, 3)], [(0, 1), (3, 0)]]},
        PAIR | {"targets": POINTS, "target_ranges": [1, 2, 0.5], "receiver_ranges": [0.7, 1.2]},
        PAIR | {"targets": POINTS, "headings": [10, 100, 250]},
        TYPED | {"targets": POINTS},
    ],
    ids=["tracks", "own ranges", "headings", "types"],
)
@pytest.mark.usefixtures("no_pictures")
def test_a_result_holds_what_it_takes_to_score_it_again(cli, write, sea):
    aspect = write("aspect.csv", "angle,gain\n0,-6\n90,4\n180,-3\n")
    result = msnkit.evaluate(msnkit.Scenario(**sea), model=f"sonar:aspect={aspect}" if "headings" in sea else "fermi")
    msnkit.save(result, "r.json")
    msnkit.save(result, "first.html")
    assert cli("report r.json").err == "Wrote r.html\n"
    assert data_in("r.html") == data_in("first.html")


@pytest.mark.usefixtures("no_pictures")
def test_tracks_and_types_that_were_sent_without_their_files(cli, write):
    write("way.geojson", shapely.LineString([(3.2, 56.5), (3.22, 56.53), (3.25, 56.52)]).__geo_interface__)
    write("ranges.csv", "source_type,receiver_type,rho0\nA,A,1km\nA,B,1.5km\n")
    cli("solve --tracks way.geojson --spacing 500m --ranges ranges.csv --add A=1 --gap 0.2 --out r.json --out a.html")
    for name in ("way.geojson", "ranges.csv"):
        Path(name).unlink()
    assert "has the positions that r.json lists" in cli("report r.json").err
    assert all(data_in("r.html")[key] == data_in("a.html")[key] for key in ("tables", "pairs", "losses"))
    assert data_in("r.html")["pairs"]


def test_an_objective_that_is_not_installed(cli):
    class Doubled(msnkit.Objective):
        threshold = 0.9

        def value(self, probability, weights):
            return 2 * ((probability >= 0.9) * weights).sum(axis=-1)

    result = msnkit.solve(msnkit.Scenario(**oracle.uniform(9, 3, side=5)), objective=Doubled())
    protected = oracle.probabilities(result.scenario, result.added_sources) >= 0.9
    assert 0 < protected.sum() < 9
    msnkit.save(result, "r.json")
    assert "stored figures alone" in cli("report r.json").err
    page = Path("r.html").read_text("utf-8")
    assert f"{protected.sum()} of 9 targets protected" in page
    assert "Proved: no layout scores more" in page


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: [d], "not the JSON of a result"),
        (lambda d: d | {"format": 2}, "format 2"),
        (lambda d: {key: d[key] for key in d if key != "status"}, "lacks 'status'"),
        (lambda d: d | {"value": "high"}, "'high' is no number"),
        (lambda d: d | {"upper_bound": d["value"] / 2}, "is no number that may stand there"),
        (lambda d: d | {"targets": []}, "not laid out as a result"),
        (lambda d: d | {"target_pings": [[[0, 0, 0]]]}, "not laid out as a result"),
        (lambda d: d | {"target_pings": []}, "a track for each target"),
        (lambda d: d | {"type_ranges": [["A", 1]]}, "not laid out as a result"),
        (lambda d: d | {"level": 2}, "2 is no number"),
        (lambda d: d | {"history": [1]}, "not laid out as a result"),
    ],
)
def test_what_is_no_result_is_refused(cli, write, change, message):
    write("r.json", change(cli(f"solve {PLANAR} --json").json))
    assert message in cli("report r.json", status=2).err
    assert not Path("r.html").exists()


def test_the_page_is_never_written_over_an_input(cli):
    cli(f"solve {PLANAR} --out r.json")
    Path("r.html").symlink_to("t.csv")
    before = Path("t.csv").read_bytes()
    cli("report r.json", status=2)
    assert "End its name with one of: .html" in cli("report r.json --out r.json", status=2).err
    assert Path("t.csv").read_bytes() == before
