"""The tables that a strategy takes, from a file or a DataFrame."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from msnkit_plugins.models import Curve
from msnkit_plugins.sonar import Sonar
from scipy.special import ndtr

import msnkit

pd = pytest.importorskip("pandas", reason="the frames extra is not installed")

FIELD = msnkit.Scenario(targets=[(0, 0), (0, 5)], sources=[(4, 0)], receivers=[(0, 1)], rho0=2, headings=[0, 70])
TO_SOURCE, TO_RECEIVER = np.array([4, 41**0.5]), np.array([1, 4])
CURVE = pd.DataFrame({"range": [0, 1, 3], "probability": [1, 0.5, 0]})
LOSS = pd.DataFrame({"range": [0.0, 10.0], "tl, depth=5 %": [40.0, 90.0], "note": ['a "b",\nc=d', None]})
ASPECT = pd.DataFrame({"angle": [0, 90, 180], "gain": [-6.0, 3.0, -2.0]})


@pytest.mark.parametrize(
    "table",
    [CURVE, CURVE.set_index("range"), CURVE.convert_dtypes(), CURVE[::-1], pd.DataFrame(CURVE.to_numpy())],
    ids=["plain", "ranges as the index", "nullable", "reversed", "no headings"],
)
def test_a_curve(table):
    expected = np.interp(np.sqrt(TO_SOURCE * TO_RECEIVER) / 2, [0, 1, 3], [1, 0.5, 0])
    assert msnkit.evaluate(FIELD, model=Curve(file=table)).probabilities == pytest.approx(expected)


def test_losses():
    expected = ndtr((100 - (40 + 5 * TO_SOURCE) - (40 + 5 * TO_RECEIVER)) / 6)
    assert msnkit.evaluate(FIELD, model=Sonar(loss=LOSS)).probabilities == pytest.approx(expected)


def test_tables_score_as_their_files_do_and_so_does_the_stored_spec(write):
    files = {name: write(f"{name}.csv", one.to_csv(index=False)) for name, one in (("loss", LOSS), ("aspect", ASPECT))}
    result = msnkit.evaluate(FIELD, model=Sonar(loss=LOSS, aspect=ASPECT))
    for model in (Sonar(**files), json.loads(json.dumps(result.to_dict()))["settings"]["model"]):
        assert msnkit.evaluate(FIELD, model=model).probabilities.tolist() == result.probabilities.tolist()
    assert "text/csv" not in str(result) + repr(result.model)


def test_a_stored_result_needs_no_file_of_its_table(cli):
    scenario = msnkit.Scenario(targets=FIELD.targets, receivers=FIELD.receivers, rho0=2)
    msnkit.save(msnkit.solve(scenario, model=Curve(file=CURVE), gap=0.05), "r.json")
    assert cli("report r.json").err == "Wrote r.html\n"
    assert "text/csv" not in Path("r.html").read_text()


def test_a_sweep_tells_tables_apart_and_resumes(write):
    long = pd.DataFrame({"range": np.linspace(0, 2, 5000), "probability": np.linspace(1, 0, 5000)})
    field = {"targets": write("t.csv", "x,y\n0,0\n3,0\n"), "receivers": write("r.csv", "x,y\n0,1\n"), "rho0": 1}
    new = []
    with ThreadPoolExecutor(1) as pool:
        for tables in ([long], [long, CURVE]):
            vary = {"model": [Curve(file=table) for table in tables]}
            rows = msnkit.sweep(**field, vary=vary, gap=0.05, out="s.csv", executor=pool, callback=new.append)
    assert [row["status"] for row in rows] == [row["status"] for row in new] == ["optimal", "optimal"]
    assert max(len(row["model"]) for row in csv.DictReader(Path("s.csv").read_text().splitlines())) < 80


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CURVE.assign(probability=[1, 0.5, 0.7]).set_axis([10, 20, 30]), "DataFrame, row 30: the probability rises"),
        (CURVE.assign(probability=[1, None, 0]), "DataFrame, row 1: range '1' and probability ''"),
        (CURVE.set_axis(["a", "b"], axis=1), "needs exactly one column for the range"),
        (CURVE[:0], "no rows"),
        (CURVE.to_numpy(), "Give a file's name or a DataFrame"),
        ("data:text/csv,row%0Ax", "damaged"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(msnkit.InputError, match=message):
        Curve(file=table)


@pytest.mark.slow
def test_a_plugin_takes_a_table_from_a_spec_and_a_settings_file(site, write):
    site.install(
        "mine",
        """
        @attrs.frozen
        class Mine(msnkit.SensorModel):
            file: msnkit.TableFile = attrs.field(converter=msnkit.TableFile, metadata={"msnkit": "path"})
            def probability(self, rho):
                table = msnkit.CurveTable(self.file, msnkit.Quantity("reach"), msnkit.Quantity("heard"))
                return np.interp(rho, *table.ascending(table.x.plain(), table.y.plain()))

        @msnkit.hookimpl
        def msnkit_sensor_models(): return {"mine": Mine}
        """,
    )
    write("plan/1", "A trial\nheard;reach\n0;4\n1;0\n")
    write("plan/t.csv", "x,y\n0,0\n")
    write("plan/s.csv", "x,y\n0,1\n")
    settings = 'targets = "t.csv"\nsources = "s.csv"\nreceivers = "s.csv"\nrho0 = 1\nmodel = "mine:file=1"'
    found = json.loads(site.msnkit(f"evaluate --json --config {write('plan/p.toml', settings)}").stdout)
    assert found["value"] == pytest.approx(0.75)


def test_a_percentage_is_no_range():
    with pytest.raises(msnkit.InputError, match="row 1: '%' is no known unit"):
        Curve(file=CURVE.assign(range=["0", "1%", "3"]))
