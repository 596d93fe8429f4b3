"""Several sources among 60 receivers, the exact method, and clusters."""

import statistics

from common import Targets, heading, instance, row, timed

import msnkit

targets = Targets()
heading("60 receivers, 120 targets", "sources", "instances", "asked", "median s", "worst s", "median gap", "worst gap")
for count, gap, limit in ((2, 1e-3, 5), (3, 0.01, 10), (5, 1e-3, 10), (10, 1e-3, 10)):
    seeds = range(24 if count <= 3 else 7)
    results = [msnkit.solve(instance(60, 120, seed), add_sources=count, gap=gap, time_limit=limit) for seed in seeds]
    times, gaps = [result.seconds for result in results], [result.gap for result in results]
    row(
        count,
        len(seeds),
        f"{gap:.1%} in {limit} s",
        *(f"{f(times):.1f}" for f in (statistics.median, max)),
        *(f"{f(gaps):.2%}" for f in (statistics.median, max)),
    )
    if count <= 3:
        targets.at_most(f"{count} sources, worst gap", max(gaps), gap)
    else:
        targets.at_most(f"{count} sources, median gap", statistics.median(gaps), 0.02)

heading("Definite range, 3 instances", "case", "seconds", "result")
for seed in range(3):
    result = msnkit.solve(instance(60, 500, seed), add_sources=10, model="definite", objective="total")
    row("500 targets, 10 sources", f"{result.seconds:.1f}", f"{result.value:g} detected, bound {result.upper_bound:g}")
    targets.at_most(f"exact, instance {seed}: seconds", result.seconds if result.gap == 0 else float("inf"), 15)
for seed in range(3):
    found, seconds = timed(lambda: msnkit.clusters(instance(0, 2000, seed, side=40)))  # noqa: B023
    row(
        "clusters of 2,000 targets",
        f"{seconds:.1f}",
        f"{len(found.clusters)} clusters, set of {len(found.minimum_set)}, bound {found.min_clusters}",
    )
    targets.at_most(f"clusters, instance {seed}: seconds", seconds, 15)
targets.finish()
