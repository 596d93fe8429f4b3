"""Coastal waters. Usage: coast.py FOLDER, which holds N.asc, N-buoys.csv, ranges.csv and published.csv.

The instances are Owein Thuillier's (GitHub: owein-thuillier/hMSN-deployment-dataset); see docs/coast.md.
"""

import collections
import csv
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from common import Targets, heading, instance, row

import msnkit

#: Our own target: the percentage points by which `solve` is to beat each published layout, as msnkit scores it.
LEAST_GAINS = (1.2, 4.1, 1.4, 5.5, 0.9, 1.6, 1.0, 6.4)
SCORING = {"model": "fermi:b=0.1", "objective": "covered:p=0.95"}

folder, targets = Path(sys.argv[1]), Targets()


def load(grid, **more):
    return msnkit.load_scenario(targets=grid, terrain=grid, ranges=folder / "ranges.csv", direct_blast="0.75km", **more)


heading("Percent covered", "instance", "sea cells", "buoys", "published", "as we score it", "solve, 30 s")
published = list(csv.DictReader((folder / "published.csv").read_text().splitlines()))
errors = []
for line, least_gain in zip(published, LEAST_GAINS, strict=True):
    grid, stated = folder / f"{line['instance']}.asc", float(line["published_percent"])
    theirs = load(grid, sensors=folder / f"{line['instance']}-buoys.csv")
    scored = 100 * msnkit.evaluate(theirs, **SCORING).value
    ours = 100 * msnkit.solve(load(grid), add=collections.Counter(theirs.sensor_types), time_limit=30, **SCORING).value
    row(
        line["instance"],
        len(theirs.targets),
        len(theirs.sensors),
        *(f"{v:.2f}" for v in (stated, scored, ours)),
    )
    errors.append(abs(scored - stated))
    targets.at_least(f"instance {line['instance']}: points over the published layout", ours - scored, least_gain)
targets.at_most("our score against the published one, largest difference", max(errors), 1)

with tempfile.TemporaryDirectory() as scratch:
    x, y = np.meshgrid(np.arange(90.0), np.arange(90.0))
    height = np.sin(x / 9) * np.cos(y / 7) + 0.5 * np.sin((x + 2 * y) / 11) + (x - 45) / 60
    header = "ncols 90\nnrows 90\nxllcorner 5\nyllcorner 40\ncellsize 0.004166666667"
    np.savetxt(Path(scratch, "large.asc"), height - np.sort(height.ravel())[5999], header=header, comments="")
    large = load(Path(scratch, "large.asc"))
buoys = {"A": 3, "B": 2, "C": 2, "E": 3, "F": 2, "G": 3}
heading(f"{len(large.targets)} sea cells, 15 buoys", "time limit", "percent covered, by seed", "mean")
# One seed says little, as the outcome varies by a point or more.
for seconds, seeds in ((30, 4), (120, 1)):
    found = [100 * msnkit.solve(large, add=buoys, time_limit=seconds, seed=s, **SCORING).value for s in range(seeds)]
    row(seconds, ", ".join(f"{value:.2f}" for value in found), f"{np.mean(found):.2f}")
targets.at_most("peak GiB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, 2)

heading("One source, 60 receivers, 120 targets, r_b = 0.1, four islands", "instance", "seconds", "sectors", "gap")
for seed in range(5):
    islands = shapely.buffer(shapely.points(np.random.default_rng(seed + 99).uniform(1, 9, (4, 2))), 0.7, quad_segs=3)
    result = msnkit.solve(instance(60, 120, seed, direct_blast=0.1, terrain=shapely.union_all(islands)), gap=0.01)
    row(seed, f"{result.seconds:.2f}", result.sectors, f"{result.gap:.4f}")
    targets.at_most(f"one source with blast and land, instance {seed}: gap", result.gap, 0.01)
targets.finish()
