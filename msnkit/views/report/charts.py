"""The report's charts, as SVG to stand in the page."""

import io
import re

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msnkit.results.parts import milestones
from msnkit.results.records import BudgetResult, Result, verdict_on
from msnkit.views import palette

#: In inches. At a phone's width, its text is still about its nominal size.
_SIZE = (4.4, 2.9)
#: More bars would be too thin to name. The table has every mix.
_MOST_MIXES = 10
_BOUND = "#b35900"


def _axes() -> Axes:
    axes = Figure(figsize=_SIZE, layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    return axes


def _as_svg(axes: Axes, name: str) -> str:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
    out = io.StringIO()
    # The salt keeps the ids of two charts apart, and the same from one run to the next.
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": name}):
        axes.figure.figure.savefig(out, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = out.getvalue()
    return re.sub(r'(?s)<style.*?</style>| xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])


def progress(result: Result) -> str:
    """Return a chart of the value and the bound against time. Until there is a bound, a perfect score serves."""
    moments, axes = milestones(result.history), _axes()
    seconds, values, bounds = np.array([(one.seconds, one.value, one.upper_bound) for one in moments]).T
    bounds = np.maximum(np.minimum(bounds, verdict_on(result).perfect), values)
    axes.fill_between(seconds, values, bounds, step="post", color="0.92", linewidth=0)
    for line, label, colour, style in (
        (values, "Value", palette.PROTECTED, "-"),
        (bounds, "Upper bound", _BOUND, "--"),
    ):
        axes.step(seconds, line, style, where="post", color=colour, label=label, marker="o", markevery=[-1], ms=4)
    axes.set(xlabel="Seconds", xlim=(0, None), ylim=(0, None))
    return _as_svg(axes, "progress")


def mixes(result: BudgetResult) -> str:
    best = sorted((mix for mix in result.mixes if mix.tried), key=lambda mix: -mix.value)[:_MOST_MIXES]
    best.sort(key=lambda mix: (mix.sources, mix.receivers))
    axes, rows = _axes(), np.arange(len(best))
    values = np.array([mix.value for mix in best])
    axes.barh(rows, values, 0.6, color=palette.PROTECTED, label="Value")
    axes.plot([mix.upper_bound for mix in best], rows, "|", color=_BOUND, ms=14, mew=2.5, label="Upper bound")
    axes.set_yticks(rows, [f"{mix.sources} + {mix.receivers}" for mix in best])
    axes.set(ylabel="Sources + receivers", ylim=(max(len(best), 3) - 0.5, -0.5), xlim=(0, None))
    return _as_svg(axes, "mixes")
