"""Native solvers can be stopped, and leave the program that called them alone."""

import functools
import os
import signal
import sys
import time

import oracle
import pytest

import msnkit
from msnkit.proofs import highs
from msnkit.proofs.worker import run_outside


def test_a_job_runs_in_another_process_which_is_used_again():
    assert os.getpid() != run_outside(os.getpid, bool) == run_outside(os.getpid, bool)


def test_a_job_that_is_stopped_is_ended():
    worker = run_outside(os.getpid, bool)
    assert run_outside(functools.partial(time.sleep, 600), lambda: True) is None
    if os.name == "posix":
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


@pytest.mark.parametrize("job", [functools.partial(os._exit, 3), functools.partial(int, "x")])
def test_a_failure_costs_only_the_answer(job):
    with pytest.warns(UserWarning, match="outside solver failed"):
        assert run_outside(job, bool) is None


@pytest.mark.parametrize("executable", ["", None])
def test_an_unknown_interpreter_is_named_and_the_bound_still_holds(monkeypatch, executable):
    monkeypatch.setattr(highs, "_SMALL", 0)
    monkeypatch.setattr(sys, "executable", executable)
    case = oracle.REFERENCE[2]
    scenario = msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])
    with pytest.warns(UserWarning, match="`sys.executable` is empty"):
        result = msnkit.solve(scenario, add_sources=5, model="definite", objective="total", method="exact")
    assert result.value <= case["definite_targets_detected"]["5"] <= result.upper_bound


@pytest.mark.parametrize("limit", [None, 1e30])
def test_highs_gives_the_same_answer_outside(monkeypatch, limit):
    monkeypatch.setattr(highs, "_SMALL", 0)
    case = oracle.REFERENCE[2]
    scenario = msnkit.Scenario(targets=case["targets"], receivers=case["receivers"], rho0=case["rho0"])
    result = msnkit.solve(
        scenario, add_sources=5, model="definite", objective="total", method="exact", time_limit=limit
    )
    assert result.value == result.upper_bound == case["definite_targets_detected"]["5"]


PRELUDE = """
import os, signal, threading, time
import numpy as np
import msnkit
from msnkit.proofs import worker
signal.signal(signal.SIGINT, signal.default_int_handler)
targets = np.random.default_rng(0).uniform(0, 40, (2000, 2))
outside, run_outside = threading.Event(), worker.run_outside
def announced(*arguments):
    outside.set()
    return run_outside(*arguments)
worker.run_outside = announced
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_a_script_exits_cleanly_after_ctrl_c_during_highs(site):
    script = """
def press():
    outside.wait()
    time.sleep(1)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=press).start()
print(msnkit.clusters(msnkit.Scenario(targets=targets, rho0=1), time_limit=600).interrupted)
"""
    done = site.run("-c", PRELUDE + script)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="sends a signal")
def test_inlp_in_a_thread_leaves_the_host_running_and_its_ctrl_c_alone(site):
    pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    script = """
finish, results = threading.Event(), []
class Told(msnkit.Termination):
    def should_stop(self, progress):
        return finish.is_set()
class Scip(msnkit.Method):
    leads_proofs = True
    def place(self, problem):
        problem.prove("inlp")
def solve():
    scenario = msnkit.Scenario(targets=targets[:60] / 4, rho0=1)
    options = dict(add_sources=2, add_receivers=4, model="definite", time_limit=1e30)
    results.append(msnkit.solve(scenario, method=Scip(), stop=Told(), **options))
thread = threading.Thread(target=solve)
thread.start()
outside.wait()
try:
    time.sleep(2)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(600)
except KeyboardInterrupt:
    print("host interrupted while solving:", thread.is_alive())
finish.set()
thread.join()
print(results[0].stop_reason)
"""
    assert site.run("-c", PRELUDE + script).stdout == "host interrupted while solving: True\nTold\n"


def test_inlp_takes_any_time_limit():
    pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    scenario = msnkit.Scenario(**oracle.uniform(6, 0, side=6))
    result = msnkit.solve(scenario, add_sources=1, add_receivers=1, model="definite", method="inlp", time_limit=1e30)
    assert result.status == "optimal"
