"""One station's loss over bearing and range."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator

from msnkit.basics.arrays import Floats
from msnkit.views import palette

_PANELS_IN_A_ROW = 3
#: In dB. A deep shadow would otherwise take up the colours.
_WIDEST_SCALE = 50
#: In degrees. A wedge is drawn in slices no wider than this, so that its edges are arcs.
_SLICE = 3


def draw_loss(loss: Floats, depths: Floats, ranges: Floats, title: str) -> Figure:
    """Return a polar panel for each depth. `loss` is (depths, bearings, ranges), with bearings evenly from north."""
    rows, columns = math.ceil(len(depths) / _PANELS_IN_A_ROW), min(len(depths), _PANELS_IN_A_ROW)
    figure = Figure(figsize=(4.2 * columns + 2, 4.3 * rows + 1), layout="constrained")
    heard = loss[np.isfinite(loss)]
    low, high = np.percentile(heard, (2, 98)) if heard.size else (0, _WIDEST_SCALE)
    high = min(high, low + _WIDEST_SCALE)
    count = loss.shape[1]
    slices = math.ceil(360 / count / _SLICE)
    angles = np.linspace(0, 2 * np.pi, count * slices + 1) - np.pi / count
    edges = np.concatenate([[0], (ranges[1:] + ranges[:-1]) / 2, ranges[-1:]])
    for number, depth in enumerate(depths):
        axes = figure.add_subplot(rows, columns, number + 1, projection="polar", facecolor=palette.LAND)
        axes.set(theta_offset=np.pi / 2, theta_direction=-1, title=f"Sensor at {depth:g} m", ylim=(0, ranges[-1]))
        wedges = np.minimum(loss[number], high + _WIDEST_SCALE).repeat(slices, axis=0).T
        mesh = axes.pcolormesh(angles, edges, wedges, rasterized=True, cmap="viridis_r", vmin=low, vmax=high)
        axes.set_xticks(np.radians(np.arange(0, 360, 45)), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
        axes.yaxis.set(major_locator=MaxNLocator(4, prune="lower"), major_formatter=EngFormatter("m"))
        axes.tick_params(axis="y", labelsize=8)
        for label in axes.get_yticklabels():
            label.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1})
        axes.grid(alpha=0.4)
    figure.colorbar(mesh, ax=figure.axes, label="Loss (dB)", extend="both", shrink=0.8)
    land = Patch(color=palette.LAND, label="Behind land, or below the seabed")
    figure.legend(handles=[land], loc="outside lower center", frameon=False)
    figure.suptitle(f"{title}\n", parse_math=False, wrap=True)
    return figure
