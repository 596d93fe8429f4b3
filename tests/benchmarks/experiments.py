"""The paper's experiments (Figs. 13, 14 and 16, and section 5.2.4). Usage: experiments.py [FOLDER for the plots]."""

import sys
from pathlib import Path

import numpy as np
from common import heading, instance, row, timed
from matplotlib.figure import Figure

import msnkit

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "docs" / "images"
#: The paper's example has 10 targets and 3 receivers, but it does not say where.
SMALL = [instance(3, 10, seed) for seed in range(21)]


def paper(termination, lower_bound="center", rotate=False, split="quarters"):
    return msnkit.DiBS(split=split, lower_bound=lower_bound, termination=termination, tuned=False, rotate=rotate)


def save(figure, name):
    figure.savefig(folder / name, dpi=100)


def sectors_against_precision():
    edges = (1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
    methods = {"Center": "center", "Corners": "corners", "Corners + Center": "corners+center"}
    methods["Center + Targets"] = ["center", "targets"]
    heading(
        "Fig. 13: median sectors, 21 instances of 3 receivers and 10 targets", "stop at", *(f"edge {e}" for e in edges)
    )
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    runs = [("edge only", "center", [])] + [(f"or 5% gap, {n}", m, ["gap:gap=0.05"]) for n, m in methods.items()]
    for (name, method, more), marker in zip(runs, "os^vx", strict=True):
        solvers = [paper([f"edge:length={edge}", *more], method) for edge in edges]
        counts = [int(np.median([solver.solve(scenario).sectors for scenario in SMALL])) for solver in solvers]
        row(name, *counts)
        axes.loglog(edges, counts, marker=marker, label=name, fillstyle="none")
    axes.invert_xaxis()
    axes.set(xlabel="Longest edge asked for", ylabel="Sectors (median)", title="Sectors against precision (Fig. 13)")
    axes.legend()
    save(figure, "precision.png")


def bounds_closing():
    scenario, steps = SMALL[1], []
    paper("edge:length=0.002").solve(scenario, callback=steps.append)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    iterations = np.arange(1, len(steps) + 1)
    left.semilogx(iterations, [step.upper_bound for step in steps], label="Upper bound")
    left.semilogx(iterations, [step.value for step in steps], label="Best value")
    left.set(xlabel="Iteration", ylabel="Mean probability")
    left.legend()
    right.loglog([step.longest_edge / steps[0].longest_edge for step in steps], [step.gap for step in steps], ".")
    right.set(xlabel="Longest edge, as a share of the first", ylabel="Gap")
    figure.suptitle("The bounds closing (Fig. 14)")
    save(figure, "closing.png")


def rotation():
    heading("Section 5.2.4: rotated over unrotated, 100 instances, 5% gap", "targets", "first sector's area", "sectors")
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    strip = np.array([[1, 1], [-0.15, 0.15]])
    cases = {"in a square, quartered": (np.eye(2), "quarters"), "in a slanted strip, quartered": (strip, "quarters")}
    for name, (shape, split) in (cases | {"in a slanted strip, near-square cells": (strip, "square")}).items():
        ratios = []
        for seed in range(100):
            plain = instance(3, 10, seed)
            scenario = msnkit.Scenario(targets=plain.targets @ shape, receivers=plain.receivers @ shape, rho0=1)
            results = [paper("gap:gap=0.05", rotate=rotate, split=split).solve(scenario) for rotate in (True, False)]
            areas = [abs(np.linalg.det(np.diff(result.searched[0, :3], axis=0))) for result in results]
            ratios.append((areas[0] / areas[1], results[0].sectors / results[1].sectors))
        row(name, *(f"{median:.2f}" for median in np.median(ratios, axis=0)))
        axes.plot(*np.transpose(ratios), ".", label=f"Targets {name}")
    axes.axhline(1, color="0.5", linewidth=0.8)
    axes.set(xlabel="First sector's area, rotated over unrotated", ylabel="Sectors, rotated over unrotated")
    axes.set_title("The effect of rotation (5.2.4)")
    axes.legend()
    save(figure, "rotation.png")


def times():
    receivers, targets = range(10, 61, 10), range(20, 121, 20)
    solvers = {"The paper's algorithm": paper("gap:gap=0.05"), "Tuned": msnkit.DiBS(termination="gap:gap=0.05")}
    figure = Figure(figsize=(11, 6), layout="constrained")
    heading("Fig. 16: ms for a 5% gap, 100 instances", "search", "receivers, targets", "best", "mean", "worst")
    for panels, (name, solver) in zip(figure.subplots(2, 3, sharex=True), solvers.items(), strict=True):
        found = 1000 * np.array(
            [
                [[timed(lambda s=instance(r, t, seed): solver.solve(s))[1] for seed in range(100)] for t in targets]  # noqa: B008, B023
                for r in receivers
            ]
        )
        for axes, (title, summary) in zip(
            panels, {"best": np.min, "mean": np.mean, "worst": np.max}.items(), strict=True
        ):
            for count, line in zip(receivers, summary(found, axis=2), strict=True):
                axes.plot(targets, line, "o-", markersize=3, label=f"{count} receivers")
            axes.set(title=f"{name}, {title}", ylabel="ms", ylim=0)
        for i in (0, 2, 5):
            row(name, f"{receivers[i]}, {targets[i]}", *(f"{f(found[i, i]):.0f}" for f in (np.min, np.mean, np.max)))
        if solver.tuned:
            for axes in panels:
                axes.set_xlabel("Targets")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle("Time for a 5% gap, over 100 instances a size (Fig. 16)")
    save(figure, "times.png")


for experiment in (sectors_against_precision, bounds_closing, rotation, times):
    experiment()
