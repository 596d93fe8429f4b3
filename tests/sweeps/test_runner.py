import csv
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import pytest

import msnkit

FIELD = {"targets": "t.csv", "receivers": "r.csv"}
FLAGS = "--targets t.csv --receivers r.csv"

#: A third party's model that ends its own process at one width, as often as there are files named fuse-*.
FRAGILE = """
import glob, os

@attrs.frozen
class Fragile(msnkit.SensorModel):
    width: float = 1.0

    def probability(self, rho):
        for fuse in glob.glob("fuse-*")[:1] if self.width == 1.5 else []:
            os.remove(fuse)
            os._exit(1)
        return np.exp2(-((rho / self.width) ** 2))

@msnkit.hookimpl
def msnkit_sensor_models():
    return {"fragile": Fragile}
"""
WIDTHS = f"sweep {FLAGS} --rho0 1 --model fragile --vary model.width=1,1.25,1.5,2 --gap 0.01"


@pytest.fixture(autouse=True)
def _files(write):
    case = oracle.REFERENCE[0]
    for name, points in (("t.csv", case["targets"]), ("r.csv", case["receivers"])):
        write(name, "x,y\n" + "".join(f"{x},{y}\n" for x, y in points))


def table(name):
    return [row | {"seconds": ""} for row in csv.DictReader(Path(name).read_text().splitlines())]


def sweep(**options):
    with ThreadPoolExecutor(1) as executor:
        return msnkit.sweep(**FIELD, out="s.csv", executor=executor, workers=1, **options)


def test_a_table_and_a_plot_with_one_failed_case(cli):
    cli(
        f"sweep {FLAGS} --vary rho0=1,-1 --vary model=fermi:b=0.25,exponential --gap 1e-7 --out s.csv --plot s.png",
        status=1,
    )
    rows, known = table("s.csv"), oracle.REFERENCE[0]["one_source"]
    assert [float(row["value"]) for row in rows[:2]] == pytest.approx([known["fermi"], known["exponential"]], abs=1e-7)
    assert [row["status"] for row in rows] == ["optimal", "optimal", "failed", "failed"]
    assert "greater than 0" in rows[2]["error"]
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_resuming_neither_repeats_nor_loses_work():
    seen = []

    def interrupt(row):
        seen.append(row["rho0"])
        if len(seen) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(vary={"rho0": [1, 2, 3, 4]}, callback=interrupt)
    assert [row["rho0"] for row in table("s.csv")] == seen
    rows = sweep(vary={"rho0": [1, 2, 3, 4]}, callback=interrupt)
    assert sorted(seen) == [row["rho0"] for row in rows] == ["1", "2", "3", "4"]
    sweep(vary={"rho0": [5, 1]}, callback=interrupt)
    assert ([row["rho0"] for row in table("s.csv")], len(seen)) == (["5", "1", "2", "3", "4"], 5)


class Instant(Executor):
    """Finishes each case as it is sent, so that several are done before the first is recorded."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(("presses", "announced"), [(1, ["1", "2", "3", "4"]), (2, ["1", "2"])])
def test_cases_that_finish_as_a_sweep_is_interrupted_are_kept_and_announced(presses, announced):
    seen = []

    def interrupt(row):
        seen.append(row["rho0"])
        if len(seen) <= presses:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        msnkit.sweep(
            **FIELD, vary={"rho0": [1, 2, 3, 4, 5]}, out="s.csv", executor=Instant(), workers=2, callback=interrupt
        )
    assert [row["rho0"] for row in table("s.csv")] == ["1", "2", "3", "4"]
    assert seen == announced


def test_ctrl_c_before_any_row_is_recorded_still_plots_what_had_finished(cli, monkeypatch):
    def pressed(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("msnkit.sweeps.runner.local_processes", lambda _: Instant())
    monkeypatch.setattr("msnkit.sweeps.runner.wait", pressed)
    done = cli(f"sweep {FLAGS} --vary rho0=1,2,3 --workers 2 --out s.csv --plot s.png", status=130)
    assert [row["rho0"] for row in table("s.csv")] == ["1", "2"]
    assert "rho0=1: done\nrho0=2: done\n" in done.err
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_instances_and_arrays_are_swept_by_their_values():
    models = [msnkit.DiBS(model=f"fermi:b={b}").model for b in (0.25, 0.5)]
    rows = sweep(rho0=1, gap=1e-7, vary={"model": models, "add_sources": np.arange(1, 2)})
    assert [(row["model"], row["added"]) for row in rows] == [("fermi:b=0.25", 1), ("fermi:b=0.5", 1)]
    assert rows[0]["value"] == pytest.approx(oracle.REFERENCE[0]["one_source"]["fermi"], abs=1e-7) != rows[1]["value"]


def test_a_result_that_the_executor_loses_is_computed_again():
    class Lossy(ThreadPoolExecutor):
        losses = 1

        def submit(self, function, *arguments):
            self.losses -= 1
            return super().submit(function, *arguments) if self.losses < 0 else super().submit(int, "lost")

    with Lossy(1) as executor:
        rows = msnkit.sweep(**FIELD, vary={"rho0": [1, 2]}, out="s.csv", executor=executor)
    assert [row["status"] for row in rows] == ["optimal", "optimal"]


def test_a_table_from_other_inputs_is_left_alone(write):
    sweep(vary={"rho0": [1]})
    before = Path("s.csv").read_bytes()
    with pytest.raises(msnkit.InputError, match="not this sweep's table"):
        sweep(vary={"rho0": [1]}, objective="min")
    write("r.csv", "x,y\n5,5\n")
    with pytest.raises(msnkit.InputError, match="not this sweep's table"):
        sweep(vary={"rho0": [1]})
    assert Path("s.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary rh0=1,2 --out s.csv", "Did you mean 'rho0'"),
        ("--vary model.c=1 --out s.csv", "Unknown parameter"),
        ("--vary method.c=1 --out s.csv", "Unknown parameter"),
        ("--vary add-sources=one --out s.csv", "whole number"),
        ("--vary seed=1..99999999 --out s.csv", "1 to 10,000 cases"),
        ("--vary rho0=1 --out t.csv", "never writes over"),
    ],
)
def test_bad_sweeps(cli, flags, message):
    assert message in cli(f"sweep {FLAGS} {flags}", status=2).err


@pytest.mark.slow
def test_a_case_that_kills_its_process_fails_alone(site, write):
    site.install("fragile", FRAGILE)
    for number in range(2):
        write(f"fuse-{number}", "")
    site.msnkit(f"{WIDTHS} --out s.csv", status=1)
    assert [row["status"] for row in table("s.csv")] == ["optimal", "optimal", "failed", "optimal"]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(site, write):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    site.install("fragile", FRAGILE)
    site.msnkit(f"{WIDTHS} --out local.csv")
    write("fuse-0", "")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster, distributed.Client(cluster) as client:
        options = "--host 127.0.0.1 --no-nanny --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *options.split()]
        workers = [subprocess.Popen(command, env=site.env, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            site.msnkit(f"{WIDTHS} --out dask.csv --scheduler {cluster.scheduler_address}")
            assert {worker.poll() for worker in workers} == {None, 1}
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert table("dask.csv") == table("local.csv")
