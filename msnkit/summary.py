"""A result in a few sentences and small tables, as text or as HTML."""

from __future__ import annotations

import abc
import decimal
import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

if TYPE_CHECKING:
    from msnkit.result import BudgetResult, Evaluation, RequirementResult, Result

#: From this gap on, the bound says too little to call the layout near the best.
_WIDE_GAP = 0.1
_WORST_SHOWN = 5


@attrs.frozen
class Section:
    sentence: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()


class Summarised(abc.ABC):
    """Prints as its summary, and shows it as tables in a notebook."""

    @abc.abstractmethod
    def sections(self) -> list[Section]: ...

    def __str__(self) -> str:
        return as_text(self.sections())

    def _repr_html_(self) -> str:
        return as_html(self.sections())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded_up(value: float, digits: int) -> str:
    """So that a printed bound is still a bound."""
    context = decimal.Context(prec=digits, rounding=decimal.ROUND_CEILING)
    return f"{float(context.create_decimal(repr(value))):.{max(digits, 6)}g}"


def percent(gap: float) -> str:
    return f"{rounded_up(100 * gap, 2)}%"


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        table = [[_printable(cell) for cell in row] for row in (section.header, *section.rows) if row]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        blocks.append("\n".join([section.sentence, *lines]) + ("\n" if lines else ""))
    return "\n".join(blocks).replace("\n\n\n", "\n\n").strip()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def as_html(sections: Sequence[Section]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for section in sections:
        if section.sentence:
            parts.append(f"<p>{html.escape(section.sentence.strip())}</p>")
        if section.rows:
            body = "\n".join(row(cells, "td") for cells in section.rows)
            parts.append(f"<table><thead>{row(section.header, 'th')}</thead><tbody>{body}</tbody></table>")
    return "\n".join(parts)


def axis_names(result: Evaluation) -> tuple[str, str]:
    return ("longitude", "latitude") if result.scenario.frame.geographic else ("x", "y")


def placement(result: Result) -> Section:
    scenario, new = result.scenario, [s for s in result.sensors if s.added]
    if not new:
        return Section("No sensor needs to be added.")
    rows = []
    for sensor, position in zip(new, result.added.positions, strict=True):
        apart = np.hypot(*(scenario.targets - position).T)
        nearest = int(apart.argmin())
        unit = " m" if scenario.frame.geographic else ""
        distance = f"{apart[nearest]:,.0f}" if apart[nearest] >= 100 else f"{apart[nearest]:.3g}"
        where = f"{distance}{unit} from" if apart[nearest] else "on"
        role: str = "source and receiver" if sensor.role == "both" else sensor.role
        role += "" if sensor.type is None else f", type {sensor.type}"
        rows.append([sensor.id, role, *map(repr, sensor.position), f"{where} {scenario.target_ids[nearest]}"])
    if scenario.ranges is None:
        numbers = {"source": len(result.added_sources), "receiver": len(result.added_receivers)}
    else:
        numbers = {"buoy": len(new)}
    what = " and ".join(counted(n, noun) for noun, n in numbers.items() if n)
    return Section(f"Place {what}:", ["id", "role", *axis_names(result), "nearest target"], rows)


def score(result: Evaluation) -> Section:
    settings = result.settings
    return Section(
        f"Value: {result.value:.6g} (objective {settings['objective']}, model {settings['model']}, "
        f"{counted(len(result.probabilities), 'target')})."
    )


def proof(result: Result) -> Section:
    limit = f"no layout scores more than {rounded_up(result.upper_bound, 6)}"
    work = f"{counted(result.sectors, 'sector')}, {result.seconds:.2f} s"
    if result.upper_bound == 0:
        return Section(f"Proved: every layout scores 0, so these positions are arbitrary ({work}).")
    if result.gap == 0:
        return Section(f"Proved: no layout scores more ({work}).")
    if result.status == "optimal":
        return Section(f"Proved: {limit}, so this is within {percent(result.gap)} of the best ({work}).")
    stopped = f"Stopped by: {result.stop_reason} ({work})."
    if result.gap < _WIDE_GAP:
        return Section(
            f"The requested gap was not reached. Proved: {limit}, so this is within "
            f"{percent(result.gap)} of the best.\n{stopped}"
        )
    return Section(
        "This layout is the best found and may well be good, but it is unproved: all that is known is that\n"
        f"{limit}, a gap of {percent(result.gap)}. {stopped}"
    )


def worst_targets(result: Evaluation) -> Section:
    scenario = result.scenario
    watched = np.flatnonzero(scenario.weights > 0)
    worst = watched[np.argsort(result.probabilities[watched], kind="stable")[:_WORST_SHOWN]]
    positions = scenario.frame.to_user(scenario.targets[worst])
    rows = [
        [scenario.target_ids[t], f"{x:.10g}", f"{y:.10g}", f"{result.probabilities[t]:.3g}"]
        for t, (x, y) in zip(worst, positions, strict=True)
    ]
    likely = int((result.probabilities[watched] >= 0.5).sum())
    return Section(
        f"\n{likely:,} of {counted(len(watched), 'target')} have a detection probability of 0.5 or more. "
        "Worst covered:",
        ["id", *axis_names(result), "probability"],
        rows,
    )


def requirement(result: RequirementResult) -> Section:
    found = len(result.added)
    if result.value < result.required:
        sentence = f"The run stopped before reaching {result.required:g}."
    elif result.necessary == found:
        return Section(f"Reaching {result.required:g} takes {counted(found, 'source')}; fewer provably cannot.\n")
    else:
        sentence = f"{counted(found, 'source')} reach {result.required:g}; fewer might."
    return Section(f"{sentence} Provably necessary: at least {result.necessary}.\n")


def mixes(result: BudgetResult) -> Section:
    rows = [
        [str(m.sources), str(m.receivers), f"{m.cost:g}", f"{m.value:.6g}", rounded_up(m.upper_bound, 6)]
        for m in result.mixes
    ]
    return Section("\nWhat each mix scored:", ["sources", "receivers", "cost", "value", "upper bound"], rows)
