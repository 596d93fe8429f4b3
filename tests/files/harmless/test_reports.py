"""A stored result may name any file. Its page shows nothing from one that the result does not bear out."""

import base64
import gzip
import os
import re
import shutil
from pathlib import Path

import pytest
import shapely
from samples import PLANAR, write_fields

CURVE = "range,probability\n0,1\n1,0.5\n3,0\n"
ALONE = "stored figures alone"


@pytest.fixture
def result(cli, write):
    write_fields(write)
    Path("sent").mkdir()
    return cli(f"solve {PLANAR} --gap 0.1 --json").json


def report(cli, write, result, *flags, **settings):
    """What is printed, and the page with its data unpacked. The result is in another folder than the inputs."""
    write("sent/r.json", result | {"settings": result["settings"] | settings})
    done = cli("report sent/r.json", *flags)
    page = Path("sent/r.html").read_text("utf-8")
    packed = re.search(r'<script id="data"[^>]*>([^<]*)', page)[1]
    return done, page + gzip.decompress(base64.b64decode(packed)).decode()


def opened(done):
    return [Path(line.removeprefix("Opened ")).name for line in done.out.splitlines()]


def test_it_says_which_files_it_opened(cli, write, result):
    write("sea.asc", "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 0.01\n-1 -2\n-3 -4\n")
    write("sea.prj", "EPSG:4326")
    write("gr.csv", "lon,lat\n10.01,50.01\n")
    write("curve.csv", CURVE)
    flags = "--targets sea.asc --sources gr.csv --receivers gr.csv --rho0 1km --model curve:file=curve.csv"
    done, _ = report(cli, write, cli(f"evaluate {flags} --json").json)
    assert (sorted(opened(done)), done.err) == (["curve.csv", "gr.csv", "sea.asc", "sea.prj"], "Wrote sent/r.html\n")


@pytest.mark.parametrize("setting", ["targets", "keep_out", "model"])
def test_an_error_that_quotes_a_file_stays_off_the_page(cli, write, result, setting):
    secret = os.path.abspath(write("sent/secret.csv", "range,hunter2\nx,y\n1,hunter2\n2,3\n"))
    if setting == "keep_out":
        write(secret, {"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": "hunter2"}}})
    done, page = report(cli, write, result, **{setting: f"curve:file={secret}" if setting == "model" else secret})
    assert "hunter2" in done.err
    assert "hunter2" not in page
    assert "could not be used" in page
    assert "secret.csv" in opened(done)


@pytest.mark.filterwarnings("ignore::msnkit.InputWarning")
@pytest.mark.parametrize("forged", [None, {}, {"keep_out": [1, 0, 0]}], ids=["no record", "none listed", "a guess"])
def test_a_zone_that_the_result_does_not_bear_out(cli, write, result, forged):
    # With a vast range, every probability is 1, and a tolerance that went by the range would let any zone match.
    result = cli("solve --targets t.csv --receivers r.csv --rho0 1e7 --model definite --json").json
    zone = os.path.abspath(write("secret.geojson", shapely.box(20, 20, 21, 22).__geo_interface__))
    del result["limits"]
    done, page = report(cli, write, result | ({} if forged is None else {"limits": forged}), keep_out=[zone])
    assert '"areas":{}' in page
    assert "--keep-out" in done.err


def test_sensors_that_the_result_does_not_list(cli, write, result):
    write("secret.csv", "id,x,y\nhunter2,50,50\n")
    result = cli("evaluate --targets t.csv --sources secret.csv --receivers secret.csv --rho0 1 --json").json
    result = {key: value for key, value in result.items() if not key.startswith(("deployed", "sens", "notes"))}
    done, page = report(cli, write, result)
    assert "hunter2" not in page
    assert opened(done) == []


@pytest.mark.parametrize(
    ("role", "columns", "table", "changed", "what"),
    [
        ("targets", "id=none", "x,y,weight\n0,0,1\n90,0,{}\n", 7.25, "weights"),
        ("targets", "rho0=reach", "x,y,reach\n0,0,1\n90,0,{}\n", 1.25, "target ranges"),
        ("tracks", "id=none", "track,x,y\na,0,0\na,0,1\na,90,{}\n", 7.25, "tracks"),
    ],
)
def test_columns_that_change_no_score(cli, write, result, role, columns, table, changed, what):
    write("own.csv", table.format(1))
    flags = f"--{role} own.csv --{role}-columns {columns} --sources r.csv --receivers r.csv --rho0 1"
    result = cli(f"evaluate {flags} --model definite --objective total --json").json
    write("own.csv", table.format(changed))
    assert f"do not give the {what}" in report(cli, write, result)[0].err


@pytest.mark.slow
def test_a_models_table_must_be_the_one_that_was_used(cli, write, result):
    """Beyond every curve all probabilities are 0, so they say nothing of it. The map of coverage would show it."""
    write("far.csv", "x,y\n900,900\n")
    write("curve.csv", CURVE)
    flags = "--targets far.csv --sources r.csv --receivers r.csv --rho0 1 --model curve:file=curve.csv"
    result = cli(f"evaluate {flags} --json").json
    assert ALONE not in report(cli, write, result)[1]
    write("curve.csv", CURVE.replace("3,0", "2,0"))
    assert ALONE in report(cli, write, result)[1]
    del result["table_digests"]
    done, page = report(cli, write, result)
    assert ALONE in page
    assert opened(done) == []
    assert ALONE not in report(cli, write, result, "--model", "curve:file=curve.csv")[1]
    shutil.move("curve.csv", "sent")
    assert ALONE not in report(cli, write, result)[1]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_result_cannot_have_the_report_wait_on_a_pipe(cli, write, result):
    os.mkfifo("pipe.csv")
    assert "not a plain file" in report(cli, write, result, targets=os.path.abspath("pipe.csv"))[0].err


def test_a_stored_system_names_no_file(cli, write, result):
    done, _ = report(cli, write, result, crs=f"+init={os.path.abspath(write('mine', ''))}:a")
    assert "names another file" in done.err
