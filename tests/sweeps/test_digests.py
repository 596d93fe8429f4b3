"""Sweeps of data in place of files, which must resume by content as files do."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import shapely

import msnkit
from msnkit.files.formats.memory import as_text

pd = pytest.importorskip("pandas", reason="the frames extra is not installed")
gpd = pytest.importorskip("geopandas", reason="the test extra is not installed")

DEMO = Path(msnkit.__file__).with_name("demo")
FILES = {"targets": DEMO / "platforms.csv", "receivers": DEMO / "receivers.csv"}
LANE = shapely.box(1.53, 57.35, 1.58, 57.5)


@pytest.fixture
def tables():
    return {name: pd.read_csv(path) for name, path in FILES.items()}


def swept(out="s.csv", vary=None, **settings):
    with ThreadPoolExecutor(1) as executor:
        return msnkit.sweep(vary=vary or {"rho0": ["1km", "2km"]}, out=out, executor=executor, **settings)


def answers(rows):
    assert {row["status"] for row in rows} == {"optimal"}, rows
    return [(row["value"], row["positions"]) for row in rows]


def test_data_gives_what_its_files_give(write, tables):
    write("lane.wkt", LANE.wkt)
    write("start.csv", "lon,lat\n1.45,57.42\n")
    box = (1.3, 57.3, 1.56, 57.6)
    start = gpd.GeoSeries.from_xy([1.45], [57.42], crs=4326).to_crs(32631)
    of_files = swept("files.csv", **FILES, keep_out="lane.wkt", within=box, start="start.csv", crs=4326)
    of_data = swept(**tables, keep_out=[LANE], within=shapely.box(*box), start=start, crs=4326)
    assert answers(of_data) == answers(of_files) != answers(swept("open.csv", **FILES))


def test_equal_data_resumes_and_edited_data_is_refused(write, tables):
    first, again = swept(**tables), []
    assert swept(**{name: table.copy() for name, table in tables.items()}, callback=again.append) == first
    assert not again
    tables["targets"].loc[3, "latitude"] += 1e-9
    with pytest.raises(msnkit.InputError, match="not this sweep's table"):
        swept(**tables)


def test_swept_tables_that_print_alike_are_two_cases(write):
    near = pd.DataFrame({"x": np.linspace(0, 1, 100), "y": 0.0})
    far = near.assign(y=np.where(near.index == 50, 3000.0, 0.0))
    assert str(near) == str(far)
    receivers = pd.DataFrame({"x": [0.5], "y": [0.5]})
    named = msnkit.InputFile("far", data=far)
    rows = swept(vary={"targets": [near, far, near.copy(), named]}, receivers=receivers, rho0=5, model="definite")
    assert [row["value"] for row in rows] == pytest.approx([1, 0.99, 0.99])
    assert [row["targets"].split(" (")[0] for row in rows] == ["the DataFrame", "the DataFrame", "far"]
    with pytest.raises(msnkit.InputError, match="Put the table in one"):
        swept(vary={"targets": near}, receivers=receivers, rho0=5)


def test_a_file_with_options_is_still_a_file(write):
    write("t.csv", "a,b\n0,0\n1,0\n")
    write("r.csv", "x,y\n0,1\n")
    settings = {"receivers": "r.csv", "vary": {"rho0": [1]}}
    answers(swept(targets=msnkit.InputFile("t.csv", columns="x=a,y=b"), **settings))
    with pytest.raises(msnkit.InputError, match="not this sweep's table"):
        swept(targets=msnkit.InputFile("t.csv", columns="x=b,y=a"), **settings)
    with pytest.raises(msnkit.InputError, match="is an input"):
        swept("t.csv", targets=msnkit.InputFile("t.csv", columns="x=a,y=b"), **settings)


def test_whatever_is_read_tells_data_apart():
    table, points = pd.DataFrame({"x": [0.0, 1.0], "y": 2.0}), shapely.points([(0, 2), (1, 2)])
    long = np.zeros((2000, 2))
    each = [
        table,
        table.rename(columns={"x": "y", "y": "x"}),
        table.set_axis(["a", "b"]),
        points,
        shapely.set_srid(points, 32631),
        gpd.GeoSeries(points, crs=4326),
        gpd.GeoSeries(points, crs=32631),
        {"type": "MultiPoint", "coordinates": long},
        {"type": "MultiPoint", "coordinates": long + (np.arange(2000) == 1000)[:, None]},
    ]
    assert len(set(map(as_text, each))) == len(each)


def test_another_process_sees_the_same_data_alike():
    made = "geopandas.GeoDataFrame({'id': ['a']}, geometry=geopandas.points_from_xy([0.1], [2]), crs=4326)"
    code = f"import geopandas; from msnkit.files.formats.memory import as_text; print(as_text({made}))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == as_text(eval(made, {"geopandas": gpd}))
