"""Areas and lines. Usage: areas.py FILE [PART...], where FILE lists areas, each with a reference layout.

The parts are `references`, `single`, `scale` and `lines`; by default, all of them.
"""

import json
import math
import resource
import sys
import time
from pathlib import Path

import attrs
import numpy as np
import shapely
from common import Targets, heading, instance, row

import msnkit

#: The longest line that so many sources and receivers cover at a definite range of 1, as in proofs.py.
LINES = {(1, 1): 2.828427, (1, 2): 4.828427, (1, 4): 6.292529, (2, 2): 6.828427, (2, 3): 8.828427, (2, 6): 11.217332}


def finely(case, sources, receivers):
    """The Fermi model on cells of 0.04 over a rectangle, with none of msnkit. A worst case includes the outline."""
    ends = shapely.from_wkt(case["area"]).bounds[2:]
    xs, ys = (
        np.arange(0, end + 0.02, 0.04) if case["objective"] == "min" else np.arange(0.02, end, 0.04) for end in ends
    )
    rows = []
    for y in ys:
        sending, hearing = (
            np.sqrt(np.hypot(xs - sensors[:, :1], y - sensors[:, 1:]) / case["rho0"])
            for sensors in map(np.array, (sources, receivers))
        )
        misses = 1 / (1 + np.exp((1 - sending[:, None] * hearing) * (math.log(10) / 0.25)))
        rows.append(1 - misses.prod(axis=(0, 1)))
    p = np.array(rows)
    return float({"mean": p.mean(), "min": p.min(), "covered:p=0.9": (p >= 0.9).mean()}[case["objective"]])


def solve(case, times=1, **options):
    """With so many times the area and the sensors."""
    area = shapely.transform(shapely.from_wkt(case["area"]), lambda points: points * math.sqrt(times))
    counts = {f"add_{role}": times * len(case[role]) for role in ("sources", "receivers")}
    scenario = msnkit.load_scenario(targets=area, rho0=case["rho0"])
    return msnkit.solve(scenario, objective=case["objective"], **counts, **options)


def references():
    heading("After 20 s", "area", "sensors", "objective", "reference", "auto", "ratio", "as msnkit measures it", "gap")
    ratios = []
    for case in cases.values():
        result = solve(case, time_limit=20)
        theirs = finely(case, case["sources"], case["receivers"])
        ours = finely(case, result.added_sources, result.added_receivers)
        ratios.append(ours / theirs)
        sensors = f"{len(case['sources'])} + {len(case['receivers'])}"
        row(case["name"], sensors, case["objective"], theirs, ours, f"{ratios[-1]:.4f}", result.value, result.gap)
    targets.at_least("auto over the reference, worst area", min(ratios), 0.99)
    targets.at_least("references beaten", sum(ratio > 1 for ratio in ratios), 2)


def single():
    heading("One source among 12 receivers in a square of 10, with no time limit", "instance", "gap", "seconds")
    for seed in range(3):
        receivers = shapely.MultiPoint(instance(12, 1, seed).receivers)
        result = msnkit.solve(msnkit.load_scenario(targets=shapely.box(0, 0, 10, 10), receivers=receivers, rho0=1.5))
        row(seed, result.gap, result.seconds)


@attrs.frozen
class FieldAlone(msnkit.Method):
    """Without the search for a pattern, whose fixed share of the effort hides how the time grows."""

    leads_proofs = True

    def place(self, problem):
        problem.lay_out("field")


def seconds_to(level, case, times, method):
    """The processor's seconds until the value first reaches a level, and until the result is ready."""
    reached, start = [], time.process_time()

    def watch(progress):
        if progress.value >= level and not reached:
            reached.append(time.process_time() - start)
            raise KeyboardInterrupt

    solve(case, times, callback=watch, method=method)
    return min(reached, default=math.inf), time.process_time() - start


def scale():
    heading("To 95% of the reference", "area", "method", "seconds", "at ten times", "ratio", "with its result")
    seconds_to(0, cases["strip"], 1, FieldAlone())  # Imports are not to count against the smaller.
    for name in ("strip", "square", "square-mean"):  # A run places at most 500 sensors.
        for label, method in (("auto", "auto"), ("field alone", FieldAlone())):
            (small, _), (large, whole) = (
                seconds_to(0.95 * cases[name]["value"], cases[name], n, method) for n in (1, 10)
            )
            row(name, label, small, large, large / small, whole)
            targets.at_most(f"ten times {name}, {label}: times as long", large / small, 15)
    targets.at_most("peak GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9, 2)


def lines():
    heading("The longest line that can be covered, with no time limit", "sensors", "share covered", "seconds")
    for (sources, receivers), length in LINES.items():
        line = msnkit.load_scenario(targets=shapely.LineString([(0, 0), (length, 0)]), rho0=1.0)
        result = msnkit.solve(line, add_sources=sources, add_receivers=receivers, model="definite")
        along = np.linspace(0, length, 1_000_001)
        sending, hearing = (
            np.hypot(along - sensors[:, :1], sensors[:, 1:]).min(axis=0)
            for sensors in (result.added_sources, result.added_receivers)
        )
        row(f"{sources} + {receivers}", f"{(share := np.mean(sending * hearing <= 1)):.5f}", result.seconds)
        targets.at_least(f"line for {sources} + {receivers}", share, 0.999)


cases, targets = {case["name"]: case for case in json.loads(Path(sys.argv[1]).read_text())}, Targets()
for part in (references, single, scale, lines):
    if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
        part()
targets.finish()
