"""Realistic sensor models against the paper's. The argument is a table of losses in metres, with a column tl_db_35m."""

import statistics
import sys
import tempfile
from pathlib import Path

import attrs
from common import Targets, heading, instance, row, timed

import msnkit

sys.path.insert(0, str(Path(__file__).parents[1]))
from formulas import Absorbing

RHO0 = 3000.0
SONAR = f"sonar:loss={sys.argv[1]},column=tl_db_35m"


def field(receivers, count, seed, **more):
    return attrs.evolve(instance(receivers, count, seed, side=10 * RHO0, **more), rho0=RHO0)


def solved(scenario, repeats, **settings):
    result, seconds = timed(lambda: msnkit.solve(scenario, **settings), repeats)
    assert result.status == "optimal"
    return seconds, result.sectors


targets, each = Targets(), {}
with tempfile.TemporaryDirectory() as folder:
    aspect = Path(folder, "aspect.csv")
    aspect.write_text("angle_deg,gain_db\n0,-10\n30,-4\n60,2\n90,10\n120,2\n150,-4\n180,-8\n")
    cases = [
        ("sonar with a table", 120, 0.01, SONAR, None, 10),
        ("Absorbing", 120, 0.01, Absorbing(), None, 50),
        ("sonar with aspect, known headings", 120, 0.05, f"{SONAR},aspect={aspect}", range(0, 360, 3), 300),
        ("sonar with aspect, 8 headings", 120, 0.05, f"{SONAR},aspect={aspect}", 8, 150),
        ("sonar with a table", 10_000, 0.01, SONAR, None, None),
    ]
    heading("One source, 60 receivers", "model", "targets", "gap", "median s", "sectors", "times Fermi's")
    for name, count, gap, model, headings, limit in cases:
        seconds, sectors, ratios = [], [], []
        for seed in range(5 if limit else 2):
            plain, _ = solved(field(60, count, seed), 5, gap=gap)
            taken, bounded = solved(
                field(60, count, seed, headings=headings), 1 if headings or not limit else 3, gap=gap, model=model
            )
            seconds, sectors, ratios = [*seconds, taken], [*sectors, bounded], [*ratios, taken / plain]
        row(name, count, gap, *map(statistics.median, (seconds, sectors, ratios)))
        each[name, count] = statistics.median(seconds) / count
        if limit:
            targets.at_most(f"{name}, {count} targets: times Fermi's", statistics.median(ratios), limit)

growth = each["sonar with a table", 10_000] / each["sonar with a table", 120]
targets.at_most("sonar's time for each target, at 10,000 over that at 120", growth, 1.5)
gaps = [
    msnkit.solve(field(60, 120, seed), add_sources=5, model=SONAR, gap=0.03, time_limit=20).gap for seed in range(5)
]
heading("Five sources under sonar, 3% asked for in 20 s", "gaps")
row(", ".join(f"{gap:.2%}" for gap in gaps))
targets.at_most("5 sources, median gap", statistics.median(gaps), 0.03)
targets.finish()
