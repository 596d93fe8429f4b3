"""A sea whose loss depends on place, and the bounds for networks under a gain. It needs the public data."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely

import msnkit

LOSS = Path(os.environ.get("MSNKIT_TEST_DATA", Path(__file__).parents[3] / "shared" / "data")) / "loss"
SECONDS = float(os.environ.get("SECONDS_EACH", 30))


def references(seeds=(0,)):
    stated = json.loads((LOSS / "hebrides-references.json").read_text())
    print(
        "| New sensors | Reverberation | Reference | As scored here | Found | Bound | Gap | Time |\n" + "|---" * 8 + "|"
    )
    for case in stated["cases"]:
        model = f"sonar:field={LOSS / 'hebrides-field.nc'},sensor_depth={stated['depth']}m,fom={stated['fom']}"
        model += f",reverberation={case['reverberation']}" * (case["reverberation"] is not None)
        shared = {"targets": LOSS / "hebrides-stations.csv", "crs": "EPSG:4326"}
        sensors = {role: shapely.MultiPoint(case[role]) for role in ("sources", "receivers")}
        scored = msnkit.evaluate(msnkit.load_scenario(**shared, **sensors), model=model).value
        deployed = None if case["add_receivers"] else sensors["receivers"]
        scenario = msnkit.load_scenario(**shared, receivers=deployed, standoff=f"{stated['standoff_m']}m")
        counts = {key: case[key] for key in ("add_sources", "add_receivers")}
        for seed in seeds:
            result = msnkit.solve(scenario, model=model, time_limit=SECONDS, seed=seed, **counts)
            print(
                f"| {case['add_sources']} + {case['add_receivers']} | {case['reverberation']} | {case['value']} "
                f"| {scored:.5f} | {result.value:.5f} | {result.upper_bound:.5f} | {result.gap:.1%} "
                f"| {result.seconds:.1f} s |",
                flush=True,
            )


def gains():
    """One source and six receivers, for 40 targets in a square 12 km wide."""
    random = np.random.default_rng(0)
    targets, headings = random.uniform(0, 12_000, (40, 2)), random.uniform(0, 360, 40)
    with tempfile.TemporaryDirectory() as folder:
        (aspect := Path(folder, "aspect.csv")).write_text("angle,gain\n0,-10\n90,6\n180,2\n")
        print("| Model | Value | Bound | Gap |\n|---|---|---|---|")
        for name, more, heading in (
            ("No gain", "", None),
            ("Aspect, known headings", f",aspect={aspect}", headings),
            ("Aspect, the worst of 8 headings", f",aspect={aspect}", 8),
            ("Reverberation, 12 dB", ",reverberation=12", None),
            ("Reverberation, 3 dB", ",reverberation=3", None),
        ):
            scenario = msnkit.Scenario(targets=targets, rho0=2500, headings=heading, standoff=100)
            model = f"sonar:absorption=1{more}"
            result = msnkit.solve(scenario, model=model, add_sources=1, add_receivers=6, time_limit=SECONDS)
            print(f"| {name} | {result.value:.4f} | {result.upper_bound:.4f} | {result.gap:.1%} |", flush=True)


if __name__ == "__main__":
    for part in (references, gains):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
