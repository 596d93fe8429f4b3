"""KML, read by another parser and by msnkit itself."""

from pathlib import Path
from xml.etree import ElementTree

import attrs
import pytest

import msnkit

NAME = '<b>A & "B"</b>]]>'
SPACE = {"": "http://www.opengis.net/kml/2.2"}
FILES = {
    "targets": 'id,lon,lat\n"<b>A & ""B""</b>]]>",3,56\nfar,3.5,56',
    "tracks": "track,lon,lat\na,3,56\na,3.01,56.01\nb,3.5,56\nb,3.5,56.1",
    "area": "POLYGON ((3 56, 3.1 56, 3.1 56.05, 3 56.05, 3 56), (3.06 56.02, 3.08 56.02, 3.08 56.03, 3.06 56.02))",
}


def folders(path):
    found = ElementTree.parse(path).iterfind(".//Folder", SPACE)
    return {folder.findtext("name", None, SPACE): folder.findall("Placemark", SPACE) for folder in found}


@pytest.mark.parametrize(
    ("watched", "shape"),
    [("targets", "Point"), ("tracks", "LineString"), pytest.param("area", "innerBoundaryIs", marks=pytest.mark.slow)],
)
def test_it_holds_the_plan_and_reads_back(cli, write, watched, shape):
    write("r.csv", "lon,lat\n3.01,56")
    question = f"solve --{watched.replace('area', 'targets')} {write('w.txt', FILES[watched])} --receivers r.csv"
    question += " --rho0 2km --gap 0.5 --json"
    result = cli(f"{question} --out plan.kml").json
    found, [source] = folders("plan.kml"), result["added_sources"]
    assert found["New sensors"][0].findtext(".//coordinates", None, SPACE) == f"{source['lon']},{source['lat']}"
    assert found["Protected"]
    assert found["Area watched" if watched == "area" else "Unprotected"][0].find(f".//{shape}", SPACE) is not None
    assert "href" not in Path("plan.kml").read_text()
    if watched == "targets":
        assert NAME in [name.text for name in ElementTree.parse("plan.kml").iterfind(".//name", SPACE)]
    pytest.importorskip("pyogrio")
    assert cli(f"{question} --start plan.kml").json["start"]["value"] == result["value"]


def test_a_depth_is_stated_and_plain_coordinates_are_refused(write):
    files = {name: write(f"{name}.csv", "lon,lat\n3,56") for name in ("targets", "sources", "receivers")}
    result = msnkit.evaluate(msnkit.load_scenario(**files, rho0="1km"))
    msnkit.save(attrs.evolve(result, scenario=attrs.evolve(result.scenario, sensor_depth=60)), "plan.kml")
    description = folders("plan.kml")["Deployed sensors"][0].findtext("description", None, SPACE)
    assert description == "Deployed source at a depth of 60 m"
    with pytest.raises(msnkit.InputError, match="only longitude and latitude"):
        msnkit.save(
            msnkit.evaluate(msnkit.Scenario(targets=[(0, 0)], sources=[(1, 0)], receivers=[(0, 1)], rho0=1)), "a.kml"
        )
