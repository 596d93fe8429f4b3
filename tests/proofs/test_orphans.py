"""However msnkit is killed, the processes that it started end too."""

import contextlib
import os
import signal
import sys
import time

import psutil
import pytest

PRELUDE = """
import numpy as np
import msnkit
targets = np.random.default_rng(0).uniform(0, 40, (2000, 2))
class Scip(msnkit.Method):
    leads_proofs = True
    def place(self, problem):
        problem.prove("inlp")
"""
#: Each keeps a child busy for minutes. SCIP's first node is long, and it calls no Python until that is done.
SCRIPTS = {
    "scip": """
scenario = msnkit.Scenario(targets=targets[:150] / 4, rho0=1)
msnkit.solve(scenario, add_sources=3, add_receivers=8, model="definite", method=Scip(), time_limit=600)
""",
    "highs": "msnkit.clusters(msnkit.Scenario(targets=targets, rho0=1), time_limit=600)",
    "sweep": """
np.savetxt("t.csv", targets[:200] / 4, delimiter=",", header="x,y", comments="")
settings = dict(targets="t.csv", crs="planar", rho0=1, add_sources=3, time_limit=600)
msnkit.sweep(vary={"add_receivers": [8]}, out="s.csv", workers=1, **settings)
""",
}
#: A child that has used so many seconds of CPU is past its imports, and inside the solver.
BUSY = 2.5


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_no_child_outlives_a_killed_msnkit(site, script, name):
    if script == "scip":
        pytest.importorskip("pyscipopt", reason="the scip extra is not installed")
    parent, children = psutil.Popen([sys.executable, "-c", PRELUDE + SCRIPTS[script]], env=site.env), []

    def solving():
        assert parent.poll() is None
        children[:] = parent.children(recursive=True)
        return any(child.cpu_times().user > BUSY for child in children)

    try:
        assert wait_for(solving, 120)
        parent.send_signal(getattr(signal, name))
        parent.wait()
        assert wait_for(lambda: not any(map(running, children)), 5)
    finally:
        for process in (parent, *children):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


@pytest.mark.parametrize("executable", ["", None])
def test_a_sweep_says_when_the_interpreter_is_unknown(site, write, executable):
    write("t.csv", "x,y\n0,0\n")
    script = f"""
import sys
sys.executable = {executable!r}
import msnkit
try:
    msnkit.sweep(vary={{"add_receivers": [1]}}, out="s.csv", targets="t.csv", crs="planar", rho0=1, add_sources=1)
except msnkit.InputError as error:
    print(error)
"""
    assert "`sys.executable` is empty" in site.run("-c", script).stdout
