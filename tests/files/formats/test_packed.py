"""Files that are compressed."""

import gzip
import zipfile
from pathlib import Path

import pytest

from msnkit import InputError, read_points
from msnkit.files import limits

FIXES = "track,time,x,y\n" + "".join(f"a,2025-03-01 10:{5 * n:02}:00,{1500 * n - 1000},1200\n" for n in range(3))
GRID = "ncols 2\nnrows 1\nxllcorner 500000\nyllcorner 6000000\ncellsize 100\n-1 -2\n"


def gzipped(name, text):
    Path(name).write_bytes(gzip.compress(text.encode()))
    return name


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "lon,lat\n1.5,57\n"),
        ("a", "lon;lat\n1,5;57\n"),
        ("a.GEOJSON", '{"type": "Point", "coordinates": [1.5, 57]}'),
        ("a.wkt", "POINT (1.5 57)"),
        ("a.gpx", '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="57" lon="1.5"/></gpx>'),
    ],
)
def test_the_inner_suffix_tells_the_format(write, name, text):
    if name.endswith(".gpx"):
        pytest.importorskip("pyogrio")
    assert read_points(gzipped(f"{name}.GZ", text)).coordinates.tolist() == [[1.5, 57]]


def test_a_sidecar_lies_beside_the_packed_file(write):
    write("g.prj", pytest.importorskip("pyproj").CRS("EPSG:32631").to_wkt("WKT1_ESRI"))
    found = read_points(gzipped("g.asc.gz", GRID))
    assert found.geographic
    assert found.coordinates.tolist() == read_points(write("g.asc", GRID)).coordinates.tolist()


def test_fixes_in_gzip_and_in_zip(cli, write):
    write("s.csv", "x,y\n0,0\n"), write("r.csv", "x,y\n1000,0\n")
    with zipfile.ZipFile("fixes.zip", "w") as archive:
        archive.writestr("day/fixes.csv", FIXES)
    for name in (gzipped("fixes.csv.gz", FIXES), "fixes.zip"):
        found = cli(f"evaluate --tracks {name} --sources s.csv --receivers r.csv --rho0 1000 --json").json
        assert found["value"] == pytest.approx(0.0597868, rel=1e-5)


def test_refusals(write, monkeypatch):
    whole = gzip.compress(FIXES.encode())
    for name, content, message in (
        ("cut.csv.gz", whole[:-9], "Cannot unpack cut.csv.gz"),
        ("plain.csv.gz", FIXES.encode(), "Cannot unpack plain.csv.gz"),
        ("empty.csv.gz", gzip.compress(b""), "empty.csv.gz is empty"),
        ("hidden.csv", whole, "compressed with gzip"),
    ):
        Path(name).write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_points(name)
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match=r"big\.csv\.gz holds more than the limit"):
        read_points(gzipped("big.csv.gz", "x,y\n" + "0,0\n" * 10_000))
