"""A sea whose loss depends on place, and the bounds for networks under a gain. It needs the public data."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import shapely
from common import Targets, heading, row

import msnkit

LOSS = Path(os.environ.get("MSNKIT_TEST_DATA", Path(__file__).parents[3] / "shared" / "data")) / "loss"
SECONDS = 30


def references(goals):
    stated = json.loads((LOSS / "hebrides-references.json").read_text())
    heading("The Hebrides", "new sensors", "reverberation", "reference", "as scored", "found", "bound", "gap", "s")
    for case in stated["cases"]:
        model = f"sonar:field={LOSS / 'hebrides-field.nc'},sensor_depth={stated['depth']}m,fom={stated['fom']}"
        model += f",reverberation={case['reverberation']}" * (case["reverberation"] is not None)
        shared = {"targets": LOSS / "hebrides-stations.csv", "crs": "EPSG:4326"}
        sensors = {role: shapely.MultiPoint(case[role]) for role in ("sources", "receivers")}
        scored = msnkit.evaluate(msnkit.load_scenario(**shared, **sensors), model=model).value
        deployed = None if case["add_receivers"] else sensors["receivers"]
        scenario = msnkit.load_scenario(**shared, receivers=deployed, standoff=f"{stated['standoff_m']}m")
        counts = {key: case[key] for key in ("add_sources", "add_receivers")}
        result, known = msnkit.solve(scenario, model=model, time_limit=SECONDS, **counts), case["value"]
        name = f"{case['add_sources']} + {case['add_receivers']}"
        row(name, case["reverberation"], known, scored, result.value, result.upper_bound, result.gap, result.seconds)
        name += f", reverberation {case['reverberation']}"
        goals.at_most(f"{name}: error in the reference's score", abs(scored - known), 0.002)
        goals.at_least(f"{name}: value over the reference's", result.value / known, 0.995)
        goals.at_least(f"{name}: bound over the reference's value", result.upper_bound / scored, 1)


def gains(goals):
    """One source and six receivers, for 40 targets in a square 12 km wide."""
    random = np.random.default_rng(0)
    targets, headings = random.uniform(0, 12_000, (40, 2)), random.uniform(0, 360, 40)
    with tempfile.TemporaryDirectory() as folder:
        (aspect := Path(folder, "aspect.csv")).write_text("angle,gain\n0,-10\n90,6\n180,2\n")
        heading("1 + 6 under a gain", "model", "value", "bound", "gap")
        for name, more, course in (
            ("No gain", "", None),
            ("Aspect, known headings", f",aspect={aspect}", headings),
            ("Aspect, the worst of 8 headings", f",aspect={aspect}", 8),
            ("Reverberation, 12 dB", ",reverberation=12", None),
            ("Reverberation, 3 dB", ",reverberation=3", None),
        ):
            scenario = msnkit.Scenario(targets=targets, rho0=2500, headings=course, standoff=100)
            model = f"sonar:absorption=1{more}"
            result = msnkit.solve(scenario, model=model, add_sources=1, add_receivers=6, time_limit=SECONDS)
            row(name, result.value, result.upper_bound, result.gap)
            goals.at_most(f"{name}: gap", result.gap, 0.25)


if __name__ == "__main__":
    goals = Targets()
    references(goals)
    gains(goals)
    goals.finish()
