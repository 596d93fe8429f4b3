"""The paper's instance generator, timing, and tables of results."""

import platform
import statistics
import time

import numpy as np

import msnkit
from msnkit.basics.threads import cores


def instance(receivers, targets, seed, side=10.0, **more):
    """Uniform in a square, with rho0 = 1 (section 5.2.6)."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, side, (targets + receivers, 2))
    return msnkit.Scenario(targets=points[:targets], receivers=points[targets:], rho0=1.0, **more)


def timed(function, repeats=1):
    """The function's result, and its median time in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(f'{c:.4g}' if isinstance(c, float) else str(c) for c in cells)} |", flush=True)


class Targets:
    """Collects the stated targets, and ends the script with status 1 if one is missed."""

    def __init__(self):
        print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}, NumPy {np.__version__}")
        self._rows = []

    def at_most(self, what, measured, limit):
        self._rows.append((what, float(measured), f"at most {limit:g}", measured <= limit))

    def at_least(self, what, measured, limit):
        self._rows.append((what, float(measured), f"at least {limit:g}", measured >= limit))

    def finish(self):
        heading("Targets", "what", "measured", "target", "met")
        for *cells, met in self._rows:
            row(*cells, "yes" if met else "NO")
        raise SystemExit(not all(met for *_, met in self._rows))
