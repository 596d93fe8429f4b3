"""The plan on the screen as a file."""

import json
import zipfile
from importlib import resources
from pathlib import Path

import attrs

from msnkit.errors import InputError
from msnkit.files import writers
from msnkit.files.settings.table import SETTINGS, Settings, in_group
from msnkit.files.settings.values import with_paths
from msnkit.questions.sketch import OPEN_COUNTS, under_bound_of
from msnkit.results.reasons import INTERRUPT
from msnkit.results.records import Evaluation
from msnkit.views import saving
from msnkit.workbench import status
from msnkit.workbench.bench import Bench
from msnkit.workbench.plan import COUNTS, Plan
from msnkit.workbench.shelf import labels_in

NAMES = ("plan.html", "plan.json", "plan.csv", "plan.gpx", "plan.kml", "plan.geojson", "plan.zip")


def write(bench: Bench, path: Path) -> None:
    if obstacle := status.obstacle(bench):
        raise InputError(obstacle)
    if path.suffix == ".zip":
        _write_bundle(bench, path)
    else:
        saving.save(_on_screen(bench), path)


def _on_screen(bench: Bench) -> Evaluation:
    """Return the layout with the best bound that holds without locks, of which a result knows nothing."""
    result, shelf = bench.result, bench.shelf
    assert result is not None
    if proof := bench.best_proof(with_locks=False):
        result = proof.result if proof.sensors == bench.plan.sensors else under_bound_of(proof.result, result) or result

    def lasting(path: str) -> str:
        """An upload's folder goes at exit, so it is named as if it lay beside the result."""
        return Path(path).name if Path(path).parent == shelf.folder else path

    inputs = shelf.resolved(in_group(bench.plan.settings, "scenario"))
    named = with_paths(inputs | {name: result.settings[name] for name in ("model", "objective")}, lasting)
    return attrs.evolve(result, settings={**result.settings, **named}, reword=shelf.without_folders)


def _write_bundle(bench: Bench, path: Path) -> None:
    """Write the settings, their inputs, and the layout."""
    assert bench.result is not None
    plan, start = _way_to(bench)
    settings = with_paths(plan.settings, lambda label: f"inputs/{label}")
    texts = {"README.txt": (resources.files(__package__) / "bundle.txt").read_text("utf-8")}
    texts["layout.csv"] = writers.as_csv(bench.result)
    if start:
        texts["start.csv"], settings["start"] = writers.as_csv(bench.scene.scored(plan.sensors)), "start.csv"
    texts["settings.toml"] = _as_toml(settings)
    # The layout lists the deployed sensors too, so it stands in for their file; but it has no column of own ranges.
    roles = ["sensors"] if bench.result.scenario.ranges else [f"{kind}s" for kind in bench.plan.counts]
    if not ("receivers" in roles and bench.result.scenario.receiver_ranges is not None):
        scoring = {name: value for name, value in settings.items() if SETTINGS[name].of_file not in roles}
        texts["evaluate.toml"] = _as_toml(in_group(scoring, "scenario", "score") | dict.fromkeys(roles, "layout.csv"))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as bundle:
        for name, text in texts.items():
            bundle.writestr(name, text)
        files = {
            name: file
            for label in labels_in(plan.settings)
            for name, file in bench.shelf.with_companions(label).items()
        }
        for name, file in files.items():
            bundle.write(file, f"inputs/{name}")


def _way_to(bench: Bench) -> tuple[Plan, bool]:
    """Return the plan whose solve leads to the layout on the screen, and whether that starts from its sensors."""
    plan, scenario = bench.plan.with_settings(start=None), bench.sheet.scenario
    for proof in bench.proofs:
        repeats = proof.result.stop_reason != INTERRUPT and "time_limit" not in proof.asked.settings
        if repeats and proof.sensors == plan.sensors and not proof.asked.locks and proof.holds_for(plan, bench.scene):
            return proof.asked.wanting(plan.counts, scenario).with_settings(start=None), proof.started
    return plan.with_settings(**dict.fromkeys(COUNTS + OPEN_COUNTS)).wanting(plan.counts, scenario), bool(plan.sensors)


def _as_toml(settings: Settings) -> str:
    """Numbers, text and lists are spelled in TOML as they are in JSON, which leaves only DEL to be escaped."""
    lines = [f"{name} = {json.dumps(settings[name], ensure_ascii=False)}\n" for name in SETTINGS if name in settings]
    return "".join(lines).replace("\x7f", "\\u007f")
