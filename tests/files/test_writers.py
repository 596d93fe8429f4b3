"""What is written can be read back, and is safe to open."""

import csv
import json
import os
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from samples import GEOGRAPHIC, HOSTILE, PLANAR, write_fields

import msnkit


@pytest.fixture(autouse=True)
def _files(write):
    write_fields(write)


@pytest.mark.parametrize(
    ("field", "suffix"),
    [(PLANAR, "json"), (PLANAR, "csv"), (GEOGRAPHIC, "json"), (GEOGRAPHIC, "csv"), (GEOGRAPHIC, "geojson")],
)
def test_outputs_read_back_as_deployed_sensors(cli, field, suffix):
    found = cli(f"solve {field} --add-sources 1 --add-receivers 1 --time-limit 0.2 --out o.{suffix} --json").json
    _, targets, *_, rho0 = field.split()
    again = cli(f"evaluate --targets {targets} --rho0 {rho0} --sources o.{suffix} --receivers o.{suffix} --json").json
    assert again["value"] == pytest.approx(found["value"], rel=1e-13)
    deployed = {"deployed_sources", "deployed_receivers"}
    assert set(again) == {"format", "value", "targets", "sensitivity", "settings", "notes", "witness", *deployed}


def test_gpx_reads_back_with_its_roles(cli, write):
    pytest.importorskip("pyogrio")
    write("far.csv", "lon,lat\n3,56\n3.2,56.1\n")
    field = "--targets far.csv --rho0 2km --standoff 1km --json"
    found = cli(f"solve {field} --add-sources 1 --add-receivers 2 --time-limit 0.2 --out o.gpx").json
    assert cli(f"evaluate {field} --sources o.gpx --receivers o.gpx").json["value"] == pytest.approx(found["value"])


def test_users_text_stays_text(cli):
    cli(f"solve {GEOGRAPHIC} --out o.csv --out o.html --out o.gpx --out o.geojson")
    rows = list(csv.reader(Path("o.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[0] for row in rows[2:]] == ["'=1+1", *HOSTILE[1:]]
    assert list(msnkit.read_points("o.csv").ids[1:]) == HOSTILE
    page = Path("o.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>alert" not in page
    assert not re.search("https?:", re.sub("(?s)<(script|style)>.*?</(script|style)>", "", page))
    assert "default-src 'none'" in page
    waypoint = ET.parse("o.gpx").getroot()[0]
    geometry = json.loads(Path("o.geojson").read_text())["features"][0]["geometry"]
    assert geometry["coordinates"] == [float(waypoint.get("lon")), float(waypoint.get("lat"))]


def test_own_output_is_not_shifted_again_by_crs(cli):
    found = cli(f"solve {GEOGRAPHIC} --crs EPSG:4230 --out o.csv --json").json
    again = cli(f"evaluate {GEOGRAPHIC} --crs EPSG:4230 --sources o.csv --json").json
    assert again["value"] == pytest.approx(found["value"], rel=1e-13)


def test_a_failed_write_leaves_the_old_file(cli, write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    result = msnkit.solve(msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0=1))
    with pytest.raises(msnkit.InputError, match="never writes over"):
        msnkit.save(result, "t.csv")
    write("o.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(msnkit.InputError, match="No space"):
        msnkit.save(result, "o.json")
    assert [path.read_text() for path in Path().glob("*.json")] == ["old"]
