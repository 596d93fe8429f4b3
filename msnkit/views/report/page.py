"""Put the page together."""

import base64
import functools
import gzip
import hashlib
import html
import json
import re
from typing import Any

import attrs
import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.colors import to_hex

from msnkit.basics.notes import as_notes
from msnkit.questions.reopen import Reopened
from msnkit.questions.sketch import BY_HAND
from msnkit.results import summary
from msnkit.results.records import BudgetResult, Evaluation, RequirementResult, Result, verdict_on
from msnkit.results.verdict import HOW_TO_CHECK
from msnkit.strategies import specs
from msnkit.views import fields, palette
from msnkit.views.maps import draw_map
from msnkit.views.marks import kind_of
from msnkit.views.report import assets, charts, tables, wording
from msnkit.views.report.findings import Findings
from msnkit.views.report.map_data import MapData
from msnkit.views.sheet import as_data_url
from msnkit.views.subject import Subject

#: The rows of a table that show at first, and that each press of its button adds.
_ROWS = 200
#: Of the map that is printed, and shown where scripts do not run.
_PRINT_DPI = 130
_SCRIPTS = ("marks.js", "map.js", "tables.js", "panel.js", "main.js")


def as_report(result: Evaluation, stored: Reopened | None = None) -> str:
    """Return the page. If the result was reopened from a file, `stored` says how much of it could be restored."""
    fragility = stored.sensitivity if stored else result.sensitivity
    can_score = stored is None or stored.can_score
    subject, scenario = Subject(result.scenario, result, can_score), result.scenario
    chart = MapData(subject)
    coverage, surroundings = [], []
    if can_score and not subject.bands:
        *coverage, around = fields.coverage(result, [subject.window, *subject.close_ups, chart.surroundings])
        surroundings = [around]
    findings = Findings(chart, result).described() if can_score else dict.fromkeys(("pairs", "losses", "wholeValue"))
    minutes = wording.in_minutes(result) if can_score and isinstance(result, Result) else None
    sensors = tables.of_sensors(subject, findings["losses"], minutes)
    columns = {"targets": tables.of_targets(subject, result), "sensors": sensors}
    if isinstance(result, BudgetResult):
        columns["mixes"] = tables.of_mixes(result.mixes)
    if can_score and subject.surface and np.count_nonzero(subject.surface.ground.dimensions) > 1:
        columns["shapes"] = tables.of_shapes(scenario, subject.surface)
    background = chart.surface([*surroundings, *coverage], result.level) | chart.graticule(chart.surroundings)
    data = {
        "noun": summary.noun_for(scenario),
        "level": f"{result.level:g}",
        "least": f"{wording.LEAST:g}",
        "rows": _ROWS,
        "map": chart.backdrop() | chart.marks() | background,
        "tables": {name: [attrs.asdict(one, recurse=False) for one in listed] for name, listed in columns.items()},
        **findings,
        "area": result.area.shortfall(scenario) if result.area and scenario.is_area else None,
        "plansForLoss": bool(scenario.lose),
    }
    script = "\n".join([assets.of_leaflet("leaflet.js"), '(() => {"use strict";', *map(assets.own, _SCRIPTS), "})();"])
    own_warnings = [*(() if stored else result.area_warnings), *(fragility.warnings if fragility else ())]
    notes = as_notes(map(result.reword, [*scenario.notes, *own_warnings]))
    return _template().render(
        **_headlines(subject, result),
        result=result,
        scenario=scenario,
        subject=subject,
        data=data,
        packed=_packed(data),
        fragility=fragility and fragility.cases(scenario, result.value),
        warnings=[note.message for note in notes if note.is_warning],
        patterns=[note for note in notes if note.is_of_pattern],
        notes=[note for note in notes if not (note.is_warning or note.is_of_pattern)],
        settings={name: _as_text(value) for name, value in result.settings.items()},
        kinds={kind_of(sensor): sensor for sensor in subject.sensors},
        scale=[to_hex(colour) for colour in palette.scale(result.level).cmap(range(0, palette.STEPS, 2))],
        background=palette.coverage_colours(),
        picture=as_data_url(draw_map(subject, coverage=coverage), _PRINT_DPI),
        progress=Markup(charts.progress(result)) if isinstance(result, Result) and result.history else None,
        estimated=stored and stored.times_are_estimates,
        in_minutes=minutes,
        mixes=Markup(charts.mixes(result)) if isinstance(result, BudgetResult) else None,
        style=Markup(assets.shared_style() + assets.own("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _headlines(subject: Subject, result: Evaluation) -> dict[str, Any]:
    new, depth = subject.sensors[: len(subject.new)], summary.at_depth(result.sensor_depth)
    title = f"The layout of {summary.listed(subject.sensors) or 'the deployed sensors'}{depth}"
    headline = claim = outlook = lead = ""
    if isinstance(result, Result):
        title = f"Place {summary.listed(new)}{depth}" if new else "No sensor needs to be added"
        verdict = verdict_on(result)
        headline = verdict.headline()
        claim, _, outlook = verdict.sentences().partition("\n")
        if result.stop_reason == BY_HAND:  # No search ended with it, so none fell short.
            claim = claim.replace("The requested gap was not reached.", "Sensors were moved or locked by hand.")
            outlook = ""
    if isinstance(result, RequirementResult):
        lead = result.answer().sentence
    if isinstance(result, BudgetResult):
        lead = f"This is the best layout found for a budget of {wording.figure(result.settings['budget'], 6)}."
    return {
        "title": title,
        "lead": lead,
        "verdict": headline,
        "claim": claim,
        "how_to_check": HOW_TO_CHECK,
        "outlook": outlook.replace("`time_limit`", "time limit"),
        "objective": specs.brief(result.settings["objective"]),
        "model": specs.brief(result.settings["model"]),
    }


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"figure": wording.figure, "rounded": wording.rounded, "code": _with_code}
    return environment.from_string(assets.own("page.html"))


def _packed(data: dict[str, Any]) -> str:
    """Return the data compressed to a fifth of its JSON, with no character that could end the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _with_code(text: str) -> Markup:
    return Markup(re.sub("`([^`]*)`", r"<code>\1</code>", html.escape(text)))


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {item}" for key, item in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else specs.without_tables(str(value))
