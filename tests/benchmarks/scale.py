"""One source among 100 receivers and up to a million targets, and the cost of starting the command."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import attrs
import numpy as np
import peers
from common import Targets, heading, instance, row, timed

import msnkit


@attrs.frozen
class Undeclared(msnkit.SensorModel):
    """A plugin that gives nothing but its probability."""

    def probability(self, rho):
        return np.exp2(-(rho**2))


def measure(size, options, threads=""):
    """In a process of its own, so that its peak memory is its own."""
    os.environ["MSNKIT_THREADS"] = threads
    scenario = instance(100, size, seed=0)
    result, seconds = timed(lambda: msnkit.solve(scenario, gap=0.01, **options), repeats=3 if size < 10**6 else 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return seconds, peak, result.gap, result.sectors


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        scenario, command = instance(10, 20, seed=0), [sys.executable, "-m", "msnkit", "solve", "--rho0", "1"]
        for name in ("targets", "receivers"):
            np.savetxt(Path(folder, name), getattr(scenario, name), delimiter=",", header="x,y", comments="")
            command += [f"--{name}", str(Path(folder, name))]
        return [
            timed(lambda: subprocess.run(line, check=True, capture_output=True), repeats=15)[1]  # noqa: B023
            for line in (command, [sys.executable, "-c", "import numpy"])
        ]


if __name__ == "__main__":
    targets = Targets()
    cases = {
        "10,000 targets": (10**4, {}),
        "100,000 targets": (10**5, {}),
        "100,000, MSNKIT_THREADS=1": (10**5, {}, "1"),
        "1,000,000 targets": (10**6, {}),
        "10,000, max-min": (10**4, {"objective": "min"}),
        "10,000, definite range": (10**4, {"model": "definite"}),
        "10,000, a plugin that declares nothing": (10**4, {"model": Undeclared()}),
    }
    found = {}
    for name, case in cases.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            found[name] = pool.apply(measure, case)
    plain = peers.Plain(instance(100, 10**4, seed=0))
    evaluation = timed(lambda: plain((5.0, 5.0)), repeats=21)[1]
    heading("100 receivers, gap 0.01", "case", "seconds", "peak GiB", "proved gap", "sectors", "plain evaluations")
    for name, (seconds, peak, gap, sectors) in found.items():
        row(
            name,
            f"{seconds:.2f}",
            f"{peak:.2f}",
            f"{gap:.4f}",
            sectors,
            round(seconds / evaluation * 1e4 / cases[name][0]),
        )
    targets.at_most("widest gap", max(gap for _, _, gap, _ in found.values()), 0.01)
    targets.at_most("10,000 targets, in plain evaluations", found["10,000 targets"][0] / evaluation, 100)
    targets.at_most("100,000 over 10,000, time", found["100,000 targets"][0] / found["10,000 targets"][0], 12)
    targets.at_most("100,000 targets, GiB", found["100,000 targets"][1], 1)
    targets.at_most("1,000,000 targets, GiB", found["1,000,000 targets"][1], 4)
    whole, bare = start_up()
    targets.at_most(f"a small solve ({whole:.2f} s) over import numpy ({bare:.2f} s)", whole / bare, 5)
    targets.finish()
