"""An area on a map and in a report, fresh or from a stored result. One monostatic pair protects a disc."""

import base64
import gzip
import json
import math
import re
from pathlib import Path

import pytest
import shapely

import msnkit

pytestmark = pytest.mark.slow

LINE = "evaluate --targets area.geojson --sources s.csv --receivers r.csv --model definite --objective covered"
SHAPES = {
    "Bay": shapely.box(1, 57, 1.3, 57.2) - shapely.box(1.02, 57.02, 1.05, 57.05),
    "Pipe": shapely.LineString([(1, 56.98), (1.3, 56.97)]),
    "Rig": shapely.Point(1.35, 57.1),
}


@pytest.fixture
def area(write):
    def area(*names):
        features = [{"geometry": SHAPES[name].__geo_interface__, "properties": {"name": name}} for name in names]
        write("area.geojson", {"type": "FeatureCollection", "features": features})
        write("s.csv", "id,lon,lat\nS,1.15,57.1\n")
        write("r.csv", "id,lon,lat\nNear,1.15,57.1\nFar,1.15,59\n")

    return area


def page(name):
    """Return a page's text above the map, and its data."""
    text = Path(name).read_text("utf-8")
    packed = re.search(r'<script id="data"[^>]*>([^<]*)', text)[1]
    data = gzip.decompress(base64.b64decode(packed)).decode()
    assert not re.search(r"(Bay|Pipe)-\d", text.replace(packed, data))
    return re.search(r'(?s)<div class="cards">.*<section id="chart"', text)[0], json.loads(data)


def forget_the_files():
    for name in ("area.geojson", "s.csv", "r.csv"):
        Path(name).unlink()


@pytest.mark.parametrize("spacing", [None, "2km"])
def test_a_map_has_a_surface_and_no_samples(area, spacing):
    area("Bay")
    scenario = msnkit.load_scenario(targets="area.geojson", receivers="r.csv", rho0="3km", spacing=spacing)
    assert not any("Bay" in text.get_text() for text in msnkit.plot(scenario).axes[0].texts)
    figure = msnkit.plot(msnkit.solve(scenario, model="definite", objective="covered", gap=0.9))
    assert "km² protected" in figure.get_suptitle()
    keys = {text.get_text() for text in figure.legends[0].texts}
    assert keys == {"Area watched", "Protected area", "New source", "Deployed receiver"}
    assert not figure.axes[0].images


def test_losses_are_the_areas(cli, area):
    area(*SHAPES)
    value = cli(f"{LINE} --rho0 3km --json --out r.html").json["value"]
    _, data = page("r.html")
    source, near, far = data["losses"]
    assert [float(loss["value"]) for loss in (source, near, far)] == pytest.approx([0, 0, value], abs=1e-3)
    assert float(near["ground"].removesuffix(" km²")) == pytest.approx(9 * math.pi, rel=0.01)
    assert (bool(near["shape"]), far["ground"], far["shape"]) == (True, "", [])
    assert (data["tables"]["targets"][0]["text"], data["tables"]["shapes"][0]["text"]) == (["Rig"], ["Pipe", "Bay"])


@pytest.mark.parametrize("more", ["--rho0 3km", "--rho0 0.04 --crs planar"])
def test_a_stored_area_says_the_same_with_and_without_its_files(cli, area, more):
    area(*SHAPES)
    if "planar" in more:
        Path("s.csv").write_text("id,x (km),y (km)\nS,1.15,57.1\n")
        Path("r.csv").write_text("id,x (km),y (km)\nNear,1.15,57.1\nFar,1.15,59\n")
    cli(f"{LINE} {more} --out r.json --out first.html")
    assert cli("report r.json --out whole.html").err == "Wrote whole.html\n"
    forget_the_files()
    assert "has the positions" in cli("report r.json --out alone.html").err
    (cards, first), whole, (alone_cards, alone) = map(page, ("first.html", "whole.html", "alone.html"))
    assert whole == (cards, first)
    assert (alone_cards, alone["tables"], alone["area"]) == (cards, first["tables"], first["area"])
    assert alone["map"]["watched"].keys() == first["map"]["watched"].keys()


@pytest.mark.parametrize("change", ["gone", "holed"])
def test_without_its_outline_an_area_is_sketched(cli, area, write, change):
    area("Bay")
    cli(f"{LINE} --rho0 3km --spacing 2km --out r.json --out first.html")
    write("area.geojson", (SHAPES["Bay"] - shapely.box(1.149, 57.01, 1.151, 57.19)).__geo_interface__)
    if change == "gone":
        forget_the_files()
    assert "sketched round the targets" in cli("report r.json").err
    assert page("r.html")[0] == page("first.html")[0]
    assert "Protected area" in page("r.html")[1]["map"]["watched"]


def test_shapes_that_are_not_the_results_own_are_refused_or_not_scored(cli, area, write):
    area("Bay")
    stored = cli(f"{LINE} --rho0 3km --json").json
    forget_the_files()
    ring = [[1, 57], [1.1, 57], [1, 57.1], [1, 57]]

    def report(*ground, status=0, **changes):
        write("r.json", stored | {"witness": stored["witness"] | {"ground": list(ground)}} | changes)
        return cli("report r.json", status=status).err

    for faulty in (
        {"row": 10**6, "polygons": [[ring]]},
        {"row": 0, "polygons": [[ring[:2]]]},
        {"row": 0, "lines": [[[1, 57]]]},
        {"row": 0, "points": [[1, 95]]},
        {"row": 0, "points": [["1", 57]]},
        None,
    ):
        assert "not laid out" in report(faulty, status=2)
    assert "not laid out" in report(status=2, area=stored["area"] | {"protected": "<b>"})
    for empty in ([], [[[[1, 57]] * 4]]):
        assert "is empty" in report({"row": 0, "polygons": empty}, status=2)
    assert "stored figures alone" in report({"row": 0, "polygons": [[ring]]})
    cards, data = page("r.html")
    assert f"{stored['area']['protected']:.3g} of" in cards
    assert data["losses"] is None
