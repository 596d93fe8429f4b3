"""A finished result is never lost, and a name that cannot be used gets one line."""

import csv
import ctypes
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from samples import slow

import msnkit
from msnkit.basics.atomic import replacing
from msnkit.files import writers
from msnkit.proofs.model_file import MODEL_FORMATS
from msnkit.sweeps import ledger
from msnkit.views import saving, sweep_chart

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, signals and resource limits")

FIELD = "--targets t.csv --receivers r.csv --rho0 1"
SOLVE = f"solve {FIELD}"
INLP = f"{SOLVE} --model definite --method inlp"
SWEEP = f"sweep {FIELD} --vary seed=1,2 --workers 1"
COMMANDS = {
    "solve": f"{SOLVE} --out out.json",
    "evaluate": f"evaluate {FIELD} --sources r.csv --out out.json",
    "clusters": "clusters --targets t.csv --rho0 1 --out out.json",
    "demo": "demo --save field --out out.json",
    "sweep": f"{SWEEP} --out out.csv",
    "plugins": "plugins",
    "help": "--help",
}
#: Each takes a process, and all share their handling of the streams.
EACH_COMMAND = ["solve", "help", *slow("evaluate", "clusters", "demo", "sweep", "plugins")]


@pytest.fixture(autouse=True)
def field(write):
    write("t.csv", "x,y\n0,0\n2,0\n1,2\n")
    write("r.csv", "x,y\n1,0.5\n")


def scenario():
    return msnkit.load_scenario(targets="t.csv", receivers="r.csv", rho0=1)


def table():
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def check_saved(command):
    if command == "sweep":
        assert [row["status"] for row in table()] == ["optimal"] * 2
    elif "--out" in COMMANDS[command]:
        assert json.loads(Path("out.json").read_text())["format"] == 1


def shell(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    # -B, since a limit on the size of files would cut the bytecode that other tests then load.
    return subprocess.run(["sh", "-c", f'exec "$0" -B -m msnkit {line}', sys.executable], text=True, **options)


def files_up_to(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("command", EACH_COMMAND)
def test_a_closed_pipe_is_a_quiet_end(command, closed_pipe):
    done = shell(COMMANDS[command], stdout=closed_pipe)
    assert done.returncode == 0
    assert all(line.startswith(("Wrote", "Copied", "seed=", "Warning")) for line in done.stderr.splitlines())
    check_saved(command)


@pytest.mark.parametrize("command", EACH_COMMAND)
def test_a_full_standard_output_is_one_line(command):
    done = shell(f"{COMMANDS[command]} >/dev/full")
    said = [line for line in done.stderr.splitlines() if not line.startswith(("Wrote", "Copied", "seed=", "Warning"))]
    assert (done.returncode, said) == (1, ["Error: Cannot write to standard output: No space left on device."])
    check_saved(command)


@pytest.mark.parametrize("command", ["demo", *slow("sweep")])
@pytest.mark.parametrize("redirection", ["2>/dev/full", *slow("2>&-", ">&-"), "<&- >&- 2>&-"])
def test_other_dead_streams_cost_nothing(command, redirection):
    done = shell(f"{COMMANDS[command]} --json {redirection}")
    assert done.returncode == 0, done.stderr
    assert redirection[0] != "2" or json.loads(done.stdout)["format"] == 1
    check_saved(command)


def test_bad_input_keeps_its_status_with_nowhere_to_say_so():
    assert shell("solve 2>/dev/full").returncode == 2


NOISY = """
    import os, signal

    @attrs.frozen
    class Noisy(msnkit.Termination):
        press: int = 0
        reason = "noise"
        pressed = []

        def should_stop(self, progress):
            print("chatter", flush=True)
            if self.press and not self.pressed:
                self.pressed.append(os.kill(os.getpid(), signal.SIGINT))
            return False

    @msnkit.hookimpl
    def msnkit_terminations():
        return {"noisy": Noisy}
"""


def test_ctrl_c_that_also_ends_the_reader(site, closed_pipe):
    site.install("noisy", NOISY)
    done = shell(f"{SOLVE} --stop noisy:press=1 --out out.json 2>&1", stdout=closed_pipe, env=site.env)
    assert done.returncode == 130
    assert json.loads(Path("out.json").read_text())["stop_reason"] == "interrupt"


@pytest.mark.slow
def test_a_sweep_and_its_workers_outlive_their_reader(site, closed_pipe):
    site.install("noisy", NOISY)
    done = shell(f"{COMMANDS['sweep']} --stop noisy --plot p.png 2>&1", stdout=closed_pipe, env=site.env)
    assert done.returncode == 0
    check_saved("sweep")
    assert Path("p.png").exists()


def press_before(monkeypatch, owner, name, times=1):
    original, presses = getattr(owner, name), [signal.SIGINT] * times

    def pressed(*arguments):
        while presses:
            signal.raise_signal(presses.pop())
        return original(*arguments)

    monkeypatch.setattr(owner, name, pressed)


def test_a_first_ctrl_c_while_writing_loses_nothing(cli, monkeypatch):
    press_before(monkeypatch, writers, "as_csv")
    assert cli(f"{SOLVE} --out a.csv --out a.json --json", status=130).json["status"] == "optimal"
    assert {"a.csv", "a.json"} <= set(os.listdir())
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_in_a_plot_finds_the_documents_written(cli, monkeypatch):
    press_before(monkeypatch, saving, "plot", times=2)
    monkeypatch.setattr("msnkit.views.report.page.as_report", saving.plot)
    cli(f"{SOLVE} --plot a.png --out a.html --out a.json", status=130)
    assert sorted(os.listdir()) == ["a.json", "r.csv", "t.csv"]


@pytest.mark.parametrize(("owner", "name", "rows"), [(ledger, "replacing", 1), (sweep_chart, "draw_sweep", 2)])
def test_ctrl_c_in_a_sweep_keeps_its_rows_and_plot(cli, monkeypatch, owner, name, rows):
    press_before(monkeypatch, owner, name)
    cli(f"{COMMANDS['sweep']} --plot p.png", status=130)
    assert len(table()) == rows
    assert Path("p.png").exists()


def broken(*_):
    raise ZeroDivisionError("no\nink")


def test_each_output_is_tried_and_each_failure_reported(cli, monkeypatch):
    monkeypatch.setattr(writers, "as_csv", broken)
    monkeypatch.setattr(saving, "plot", broken)
    done = cli(f"{SOLVE} --out a.csv --out a.json --plot a.png --json", status=1)
    assert done.json == json.loads(Path("a.json").read_text())
    assert done.err.splitlines() == [
        "Wrote a.json",
        "Error: Cannot write a.csv: ZeroDivisionError: no ink.",
        "Error: Cannot write a.png: ZeroDivisionError: no ink.",
    ]


def test_a_sweep_whose_plot_fails_still_prints(cli, monkeypatch):
    monkeypatch.setattr(sweep_chart, "draw_sweep", broken)
    done = cli(f"{COMMANDS['sweep']} --plot p.png --json", status=1)
    assert len(done.json["cases"]) == 2
    assert "Cannot write p.png" in done.err


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_files_and_costs_no_other_output(write):
    pytest.importorskip("pyscipopt")
    write("m.lp", "old")
    write("a.json", "old")
    done = shell(f"{INLP} --write-model m.lp --out a.json --out a.csv --json", preexec_fn=files_up_to(300))
    assert (done.returncode, done.stderr.count("Error: Cannot write")) == (2, 2)
    assert json.loads(done.stdout)["added_sources"]
    assert Path("m.lp").read_text() == Path("a.json").read_text() == "old"
    assert sorted(os.listdir()) == ["a.csv", "a.json", "m.lp", "r.csv", "t.csv"]


def test_the_example_is_copied_whole_or_not_at_all():
    assert shell("demo --save field", preexec_fn=files_up_to(250)).returncode == 2
    assert not os.listdir("field")


@pytest.mark.parametrize("suffix", MODEL_FORMATS)
@pytest.mark.slow
def test_a_model_cut_short_is_never_kept(cli, suffix):
    pytest.importorskip("pyscipopt")
    cli(f"{INLP} --write-model whole{suffix}")
    for size in (0, Path(f"whole{suffix}").stat().st_size - 1):
        done = shell(f"{INLP} --write-model cut{suffix}", preexec_fn=files_up_to(size))
        assert (done.returncode, done.stderr.count("only a part of the model")) == (2, 1)
        assert sorted(os.listdir()) == ["r.csv", "t.csv", f"whole{suffix}"]


WRITERS = [
    (f"{SOLVE} --out", ".json"),
    (f"{SOLVE} --plot", ".png"),
    (f"{INLP} --write-model", ".lp"),
    (f"{SWEEP} --out", ".csv"),
    (f"{SWEEP} --out out.csv --plot", ".png"),
]


@pytest.mark.parametrize(("command", "suffix"), WRITERS)
def test_a_read_only_file_is_refused(cli, write, command, suffix):
    path = Path(write(f"kept{suffix}", "old"))
    path.chmod(0o444)
    assert "read-only" in cli(command, path, status=2).err
    assert path.read_text() == "old"


def test_a_file_made_read_only_meanwhile_is_refused(write):
    path = Path(write("kept.json", "old"))
    with pytest.raises(msnkit.InputError, match="read-only"), replacing(path):
        path.chmod(0o444)
    assert path.read_text() == "old"


def save(name):
    msnkit.save(msnkit.solve(scenario()), f"{name}.json")


def write_model(name):
    pytest.importorskip("pyscipopt")
    msnkit.solve(scenario(), model="definite", method="inlp", write_model=f"{name}.lp")


def sweep(name):
    with ThreadPoolExecutor(1) as pool:
        msnkit.sweep(targets="t.csv", receivers="r.csv", vary={"rho0": [1]}, out=f"{name}.csv", executor=pool)


@pytest.mark.parametrize(("writer", "suffix"), [(save, ".json"), (write_model, ".lp"), (sweep, ".csv")])
def test_python_refuses_the_same(write, writer, suffix):
    Path(write(f"kept{suffix}", "old")).chmod(0o444)
    os.symlink("t.csv", f"input{suffix}")
    for name, said in (("kept", "read-only"), ("input", "is an input"), ("a\0b", "null"), ("n" * 300, "too long")):
        with pytest.raises(msnkit.InputError, match=said):
            writer(name)


@pytest.mark.parametrize("question", [msnkit.solve, msnkit.evaluate])
@pytest.mark.parametrize(
    ("model", "table"),
    [("curve:file=m.csv", "range,p\n0,1\n2,0\n"), ("sonar:loss=m.csv", "range,tl\n0,10\n90,60\n")],
)
def test_python_never_writes_over_a_models_table(write, question, model, table):
    path = Path(write("m.csv", table))
    result = question(msnkit.Scenario(targets=[(0, 0)], sources=[(2, 0)], receivers=[(0, 1)], rho0=1), model=model)
    with pytest.raises(msnkit.InputError, match="is an input"):
        msnkit.save(result, path)
    assert path.read_text() == table


def test_a_model_with_an_array_for_a_parameter_is_saved():
    class Tabled(msnkit.SensorModel):
        def __init__(self, chances):
            self.chances = chances

        def probability(self, rho):
            return np.interp(rho, [0, 2], self.chances)

    field = msnkit.Scenario(targets=[(0, 0)], sources=[(1, 0)], receivers=[(0, 1)], rho0=1)
    msnkit.save(msnkit.evaluate(field, model=Tabled(np.array([1.0, 0.0]))), "tabled.json")
    assert json.loads(Path("tabled.json").read_text())["value"] == pytest.approx(0.5)


def test_two_formats_cannot_share_a_file(cli):
    os.symlink("a.csv", "link.png")
    os.symlink("a.csv", "link.lp")
    for command in (f"{SOLVE} --plot link.png", f"{INLP} --write-model link.lp", f"{SWEEP} --plot link.png"):
        assert "the same file" in cli(f"{command} --out a.csv", status=2).err
    cli(f"{SOLVE} --out a.csv --out ./a.csv")


def test_the_copied_example_is_not_written_over(capfd):
    assert msnkit.cli.run(["demo", "--save", "field", "--out", "field/platforms.csv"]) == 2
    assert "is an input" in capfd.readouterr().err


READERS = [
    ("solve --config", ".toml"),
    ("solve --rho0 1 --targets", ".csv"),
    ("solve --rho0 1 --targets", ".xlsx"),
    ("solve --rho0 1 --targets", ".gpx"),
    ("solve --targets t.csv --ranges", ".csv"),
    (f"{SOLVE} --out t.json --within", ".wkt"),
    (f"{SWEEP} --out out.csv --terrain", ".asc"),
]


@pytest.mark.parametrize(("command", "suffix"), [*WRITERS, *READERS, ("demo --save", "")])
@pytest.mark.parametrize("name", ["n" * 300, "loop", "loop/a", "t.csv/a", "a\0b", "~a\0b/a"], ids=lambda n: repr(n[:8]))
def test_an_impossible_name_is_one_line(cli, write, command, suffix, name):
    write("t.json", "old")
    for loop in {"loop", f"loop{suffix}"}:
        os.symlink(loop, loop)
    cli(command, name + suffix, status=2)


def test_the_home_of_no_user(cli, write):
    cli("solve --rho0 1 --targets ~no-such-user/t.csv", status=2)
    cli(f"{SOLVE} --model curve:file=~no-such-user/c.csv", status=2)
    cli("solve --config", write("c.toml", 'rho0 = 1\ntargets = "~no-such-user/t.csv"'), status=2)


def obey_modes():
    """Have a child process of root give up its leave to ignore a file's mode."""
    capbset_drop, dac_override, dac_read_search = 24, 1, 2
    for capability in (dac_override, dac_read_search):
        ctypes.CDLL(None).prctl(capbset_drop, capability, 0, 0, 0)


def test_what_the_user_may_not_open_is_one_line(write):
    Path(write("secret.csv", "x,y\n0,0\n")).chmod(0)
    if subprocess.run(["cat", "secret.csv"], preexec_fn=obey_modes, capture_output=True).returncode == 0:
        pytest.skip("this user can read any file")
    lines = [f"{command} shut/a{suffix}" for command, suffix in [*WRITERS, *READERS, ("demo --save", "")]]
    lines += [f"{SWEEP} --out out.csv --sources secret.csv"]
    script = f"from msnkit import cli; assert all(cli.run(line.split()) == 2 for line in {lines})"
    Path("shut").mkdir(0)
    done = subprocess.run([sys.executable, "-c", script], preexec_fn=obey_modes, capture_output=True, text=True)
    Path("shut").rmdir()
    assert (done.returncode, done.stderr.count("\n")) == (0, len(lines)), done.stderr
