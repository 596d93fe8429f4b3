"""The background of a search for one sensor: the objective wherever it might stand, and the sectors (Fig. 12)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from msnkit.basics.arrays import Floats
from msnkit.geometry.hull import Hull
from msnkit.geometry.plane import grown
from msnkit.results.records import Result
from msnkit.views.fields import Field

#: The worst target's probability is drawn on a log scale once it spans this ratio, and over no more than that one.
_LOG_SPAN = 1e3
_WIDEST_SPAN = 1e12
#: Below this, the foot of the log scale would underflow.
_LEAST_TOP = 1e-290
#: A flat surface still gets a colour scale, from this share of its value.
_FLAT_FOOT = 0.998


def round_the_sensor(result: Result, window: Floats) -> Floats:
    scenario = result.scenario
    half = max(scenario.scale / 3, 2.5 * scenario.standoff, 1.5 * scenario.drift)
    return grown(np.tile(result.added.positions[0], 2), min(half, (window[2:] - window[:2]).min() / 8))


def scale_of(result: Result, field: Field) -> Normalize:
    low, top = float(field.values.min()), max(float(field.values.max()), result.value)
    if result.objective.worst_case and low < top / _LOG_SPAN and top > _LEAST_TOP:
        return LogNorm(max(low, top / _WIDEST_SPAN), top, clip=True)
    return Normalize(min(low, _FLAT_FOOT * top), top or 1.0)


def draw_search(axes: Axes, result: Result) -> dict[str, Any]:
    scenario, legend = result.scenario, dict[str, Any]()
    if len(result.searched):
        sectors: Any = {"facecolor": "none", "edgecolor": "0.35", "linewidth": 0.3}
        axes.add_collection(PolyCollection(list(result.searched), alpha=0.7, zorder=2.1, **sectors))
        legend["Sectors searched"] = Patch(**sectors)
    if not (scenario.restricted or scenario.separation or scenario.obstructed) and result.model.falls_with_range:
        origin = scenario.points[0]
        ring = Hull(scenario.points - origin).vertices + origin
        legend["Convex hull"] = axes.plot(*np.vstack([ring, ring[:1]]).T, "-.", color="0.35", linewidth=0.8)[0]
    return legend
