"""All that the page shows, as JSON."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from msnkit.basics.prose import counted, percent, rounded_up
from msnkit.errors import InputError
from msnkit.questions.choices import no_range
from msnkit.questions.request import counts_of, new_kinds
from msnkit.results import summary
from msnkit.results.records import RequirementResult, Result
from msnkit.scenario import Layout
from msnkit.strategies.interfaces import gap_between
from msnkit.views.report.wording import DIGITS, figure
from msnkit.views.subject import Subject
from msnkit.workbench import form
from msnkit.workbench.bench import Bench
from msnkit.workbench.shelf import COMPANION, labels_in
from msnkit.workbench.solving import cost_of

#: A smaller gap is rounded up to this, which the digits of a value can just show.
_LEAST_GAP = 10.0**-DIGITS


def worded(bench: Bench, message: str) -> str:
    return form.in_labels(bench.shelf.without_folders(message))


def described(bench: Bench) -> dict[str, Any]:
    plan, sheet, result = bench.plan, bench.sheet, bench.shown
    error, notes = bench.scene.error or bench.error, sheet.scenario.notes if bench.scene.scenario else ()
    messages = [("warning" if note.is_warning else "note", worded(bench, note)) for note in notes]
    if error:
        messages.insert(0, ("error", worded(bench, error)))
    owners = {one: next((label for label in plan.files if _names(bench, label, one[1])), None) for one in messages}
    files = [_file(bench, label, [one for one in messages if owners[one] == label]) for label in plan.files]
    # Before there is anything to detect with, a map of unprotected targets would only alarm.
    shown = result if result and (plan.sensors or result.value) else None
    wants_range = error == str(no_range())
    return {
        "sheet": sheet.number,
        "revision": bench.revision,
        "blank": bench.scene.is_blank,
        "welcome": sheet.is_blank and not (plan.files or bench.has_gone_to),
        "stale": not (bench.scene.is_blank or bench.scene.scenario),
        "marks": sheet.marks(shown),
        "key": sheet.key(shown),
        "controls": form.controls(bench),
        "files": files,
        "notes": [one for one in messages if one[0] != "error" and owners[one] is None],
        "error": "" if wants_range else worded(bench, error),
        "blamed": ["rho0"] if wants_range else re.findall(r"(?<=`)\w+|\w+(?==)", error),
        "next": "Give the range of the day, such as 3km." if wants_range else _next_step(bench, files),
        "kinds": sheet.scenario.kind_names if result else [],
        "sensors": _sensors(bench, result) if result else [],
        "score": _score(bench, shown) if shown else None,
        "progress": progress(bench),
        "kept": _comparison(bench),
        "can": {"undo": bool(bench.past), "redo": bool(bench.future), "solve": bench.result is not None},
        "obstacle": worded(bench, obstacle(bench)),
    }


def _names(bench: Bench, label: str, text: str) -> bool:
    return any(re.search(rf"(?<![\w-]){re.escape(name)}", text) for name in (label, bench.shelf.path(label).name))


def _file(bench: Bench, label: str, messages: list[tuple[str, str]]) -> dict[str, Any]:
    is_companion, drawn = bool(COMPANION.fullmatch(Path(label).suffix)), bench.shelf.drawings.get(label)
    return {
        "label": label,
        "title": f"Drawn on the map: {counted(len(drawn), 'shape')}" if drawn else label,
        "notes": [(kind, text.replace(f"{label}: ", "", 1)) for kind, text in messages],
        "unused": not (is_companion or label in labels_in(bench.plan.settings)),
        "drawn": bool(drawn),
        "companion": is_companion and not bench.plan.roles_of(label),
    }


def _next_step(bench: Bench, files: list[dict[str, Any]]) -> str:
    if bench.scene.is_blank:
        unused = any(file["unused"] for file in files)
        return "Say what each file is. One must be what to watch." if unused else "Add a file, or draw what to watch."
    if bench.shown and not bench.plan.sensors:
        return "Choose what to place, and press Solve. Or add sensors on the map by hand."
    return ""


def obstacle(bench: Bench) -> str:
    """Return why the layout on the screen cannot be downloaded, or "" if it can."""
    if (result := bench.shown) is None:
        return "There is no plan to download yet."
    if any(bench.faults):
        return "Move each sensor that is not allowed before you download the plan."
    counts = counts_of(result.scenario, result.added.kinds.tolist())
    try:
        new_kinds(result.scenario, add_sources=counts.pop("add_sources", 0), **counts)
    except InputError:
        return "A plan needs a source and a receiver that work together."
    return ""


def _sensors(bench: Bench, result: Result) -> list[dict[str, Any]]:
    return [
        {"id": one.id, "at": bench.sheet.written(one.position), "locked": placed.locked, "fault": fault}
        for one, placed, fault in zip(result.sensors, bench.plan.sensors, bench.faults, strict=False)
    ]


def _tally(bench: Bench, result: Result) -> str:
    if bench.is_dragging and result is bench.result and result.scenario.is_area and not result.scenario.is_continuous:
        return "Measuring\u2026"  # A grid's area takes a survey of its own.
    return Subject(result.scenario, result).tally


def _meter(bench: Bench, value: float, bound: float | None) -> dict[str, Any]:
    """Return a value and any bound as text, and as shares of a perfect score."""
    perfect = bench.scene.pad.perfect if bench.scene.pad else 1.0
    meter = {"value": figure(value), "share": value / perfect, "bound": None}
    if bound is None:
        return meter
    gap = gap_between(min(value, bound), bound)
    shown = percent(gap and max(gap, _LEAST_GAP))
    return meter | {"bound": rounded_up(bound, DIGITS), "boundShare": bound / perfect, "gap": shown}


def _score(bench: Bench, result: Result) -> dict[str, Any]:
    plan, wide, narrow = bench.plan, bench.best_proof(with_locks=False), bench.best_proof(with_locks=True)
    proof, lines = wide or narrow, list[str]()
    meter = _meter(bench, result.value, proof.result.upper_bound if proof else None)
    sensors = summary.listed(result.sensors[: len(plan.sensors)]) or "no new sensors"
    if wide and meter["boundShare"] < 1:
        lines.append(f"Proved: no layout of {sensors} scores more than {meter['bound']}.")
    elif wide:
        lines.append("The bound is a perfect score: none lower was proved.")
    if narrow and not (wide and wide.result.upper_bound <= narrow.result.upper_bound):
        locked = ", ".join(one.id for one, placed in zip(result.sensors, plan.sensors, strict=False) if placed.locked)
        bound = rounded_up(narrow.result.upper_bound, DIGITS)
        lines.append(f"With {locked} locked in place, no layout of the others scores more than {bound}.")
    if any(bench.faults):
        lines.append("No bound applies while a sensor stands where it may not.")
    elif plan.sensors and not proof:
        lines.append("No bound yet for these settings and sensors. Solve to get one.")
    if wide and wide.sensors == plan.sensors and isinstance(wide.result, RequirementResult):
        lines.append(worded(bench, wide.result.answer().sentence))
    if plan.goal == "budget" and plan.sensors:
        cost = float(cost_of(plan.counts, plan.settings))
        lines.append(f"It costs {cost:g}, and the budget is {plan.settings['budget']:g}.")
    return meter | {"tally": _tally(bench, result), "lines": lines, "narrow": bool(narrow and not wide)}


def progress(bench: Bench) -> dict[str, Any] | None:
    """Return how a solve is going, or None if there is none. It needs no lock."""
    if (solving := bench.solving) is None:
        return None
    now, layout = solving.so_far()
    drawn = _outlines(bench, layout) | {"revision": bench.revision}
    if now is None:
        return drawn | {"share": 0, "lines": ["Starting\u2026"]}
    lines = ["Stopping\u2026" if solving.brake.pulled else f"{now.seconds:.0f} s so far. Stop keeps the best layout."]
    if solving.plan.goal != "counts":
        lines.append(f"These figures are for the mix now being tried: {now.stage.partition(', ')[0]}.")
    return drawn | _meter(bench, now.value, now.upper_bound) | {"lines": lines, "narrow": bool(solving.plan.locks)}


def _outlines(bench: Bench, layout: Layout) -> dict[str, Any]:
    sends, hears = bench.sheet.scenario.transmits, bench.sheet.scenario.receives
    roles = np.where(sends, np.where(hears, "both", "source"), "receiver")[layout.kinds]
    return {"sensors": bench.sheet.data.in_steps(layout.positions), "roles": roles.tolist()}


def _comparison(bench: Bench) -> dict[str, Any] | None:
    kept, now = bench.kept_result, bench.result
    if bench.kept is None or bench.solving:
        return None
    if kept is None or now is None or bench.scene.pad is None:
        return {"rows": [], "sensors": [], "roles": [], "verdict": "The kept plan does not fit these inputs."}

    def column(result: Result) -> list[str]:
        sensors = summary.listed(result.sensors[: len(result.added)]) or "none"
        return [figure(result.value), _tally(bench, result).removesuffix(" protected"), sensors]

    change = now.value - kept.value
    verdict = f"This plan scores {figure(abs(change), 3)} {'more' if change > 0 else 'less'} than the kept one."
    if not change:
        verdict = "The two score the same."
    if not bench.scene.is_of(bench.kept.settings, bench.shelf):
        verdict += " Both are scored under the settings now on the screen."
    if any(bench.scene.pad.faults(kept.added)):
        verdict += " The kept plan breaks a limit."
    rows = list(zip(["Value", "Protected", "Sensors"], column(now), column(kept), strict=True))
    return _outlines(bench, kept.added) | {"rows": rows, "verdict": verdict}
