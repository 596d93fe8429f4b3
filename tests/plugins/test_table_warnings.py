"""A warning from reading a model's table goes where other warnings go, once."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from msnkit_plugins.sonar import Sonar

import msnkit

MODEL = "sonar:absorption=1,aspect=strength.csv"
FIELD = msnkit.Scenario(targets=[(0, 0)], sources=[(900, 0)], receivers=[(0, 900)], rho0=1000, headings=4)


@pytest.fixture(autouse=True)
def files(write):
    write("strength.csv", "angle,TS\n0,-25\n90,-15\n180,-22\n")
    write("depths.csv", "range,2,5\n10,20,21\n5000,74,75\n")
    for name, row in {"t.csv": "0,0", "s.csv": "900,0", "r.csv": "0,900"}.items():
        write(name, f"x,y\n{row}\n")


def test_it_is_in_the_notes_of_each_result_of_that_model_alone():
    built = pickle.loads(pickle.dumps(Sonar(absorption=1, aspect="strength.csv")))
    first = msnkit.evaluate(FIELD, model=built)
    for result in (first, msnkit.evaluate(first.scenario, model=built), msnkit.solve(FIELD, model=MODEL, gap=0.9)):
        assert str(result).count("absolute") == str(result.to_dict()["notes"]).count("absolute") == 1
    assert "absolute" not in str(msnkit.evaluate(first.scenario))
    assert "heading or its position" in str(msnkit.evaluate(FIELD, model="sonar:loss=depths.csv,column=2"))


def test_answers_without_notes_issue_it():
    with pytest.warns(msnkit.InputWarning, match="absolute"):
        msnkit.score(FIELD, [(5, 5)], model=MODEL)
    settings = {"targets": "t.csv", "receivers": "r.csv", "rho0": 1000, "headings": 4, "model": MODEL}
    with pytest.warns(msnkit.InputWarning, match="absolute"), ThreadPoolExecutor(1) as threads:
        msnkit.sweep(**settings, vary={"gap": [0.9]}, out="table.csv", executor=threads)


@pytest.mark.slow
def test_the_command_and_the_report_give_it_once(cli):
    files = "--targets t.csv --sources s.csv --receivers r.csv --rho0 1000 --headings 4"
    run = cli(f"evaluate {files} --model {MODEL} --out o.json --out first.html")
    assert (run.out + run.err).count("absolute target") == 1
    cli("report o.json")
    assert [Path(page).read_text().count("absolute target") for page in ("first.html", "o.html")] == [1, 1]
