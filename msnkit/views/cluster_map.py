"""Range-of-the-day circles and the clusters' common regions (Fig. 7)."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msnkit.basics import prose
from msnkit.results.clusters import Clusters
from msnkit.results.summary import cluster_name
from msnkit.views import canvas
from msnkit.views.labels import Labels
from msnkit.views.sheet import GivenSheet, OwnSheet
from msnkit.views.subject import FEW_TARGETS, Subject
from msnkit.views.target_marks import draw_targets, name_others

_CHOSEN: dict[str, Any] = {"color": "#e6550d", "label": "Cluster in the smallest set"}
_OTHER: dict[str, Any] = {"color": "#6baed6", "label": "Other cluster"}
#: With more clusters than this, only the minimum set's regions are drawn.
_MOST_REGIONS = 1500
#: More names than this hide the regions.
_MOST_NAMED = 30


def draw_clusters(found: Clusters, given: Axes | None = None) -> Figure:
    scenario, size = found.scenario, 2 * found.scenario.scale
    window = canvas.window_around(np.vstack([scenario.targets - size / 2.5, scenario.targets + size / 2.5]), size)
    sheet = OwnSheet(window) if given is None else GivenSheet(given)
    [axes], subject = sheet.panels, Subject(scenario)
    canvas.set_up(axes, scenario.frame, window)
    width = 0.6 if len(scenario.targets) < 200 else 0.2
    canvas.circles(axes, scenario.targets, scenario.scale, facecolor="none", edgecolor="0.45", linewidth=width)
    draw_targets(axes, subject, window)
    canvas.add_key(axes, "Range of the day", "o", markerfacecolor="none", color="0.45", markersize=11)
    labels = Labels(axes, scenario.targets[:FEW_TARGETS])
    for index in range(len(found.clusters)) if len(found.clusters) <= _MOST_REGIONS else found.minimum_set:
        region, style = found.region(index), _CHOSEN if index in found.minimum_set else _OTHER
        middle = shapely.get_coordinates(region.centroid)[0]
        if not canvas.fill(axes, region, window, alpha=0.6, linewidth=0.5, **style):
            axes.plot(*middle, "x", **style)
        if len(found.clusters) <= _MOST_NAMED:
            labels.add(cluster_name(index), middle, weight="bold", fontsize=9)
    name_others(labels, subject, scenario.targets, np.ones(len(scenario.targets), dtype=bool))
    labels.place()
    title = f"detecting every target takes at least {found.min_sensors} sensors"
    sheet.caption(f"{prose.counted(len(found.clusters), 'cluster')}: {title}")
    return sheet.figure
