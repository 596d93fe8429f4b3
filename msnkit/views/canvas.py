"""What every map has: a window on the plane, axes in the user's coordinates, a scale, and shapes."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import shapely
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.lib.stride_tricks import sliding_window_view
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.frame import Frame
from msnkit.geometry.plane import box_around, centers, grown

#: More shapes than this make a vector file slow to open.
MOST_SHAPES = 5000
#: Shares of a window's longer side: its margin, which leaves room for labels, and the least for its shorter side.
_MARGIN = 0.1
_LEAST_SIDE = 0.35
#: Points along each side from which meridians and parallels are traced. It is odd, so that one is the middle.
_SAMPLES = 81
#: A window that spans more degrees of longitude than this is near a pole, where meridians fan out.
_POLAR_SPAN = 120
#: Longitudes that differ by so much round one sample have wrapped, or are too near the pole to interpolate.
_JUMP = 45
#: About so many meridians or parallels cross the longer side.
_LINES = 7


def box_at(centre: Floats, half: float | Floats) -> Floats:
    """Return the box that reaches `half` from a point, each way or as (across, up)."""
    return np.concatenate([centre - half, centre + half])


def window_around(points: Floats, least: float) -> Floats:
    """Return a box round some points that has a margin, is at least `least` across, and not too narrow to read."""
    box = box_around(points)
    size = np.maximum(box[2:] - box[:2], least)
    size = np.maximum(size + _MARGIN * size.max(), _LEAST_SIDE * size.max())
    return box_at(centers(box), size / 2)


def in_view(points: Floats, window: Floats) -> Bools:
    return np.asarray(((points >= window[:2]) & (points <= window[2:])).all(axis=1))


def rings_in(shape: BaseGeometry, box: Floats) -> np.ndarray:
    """Return the outlines of the part of some polygons that is in a box. Holes run the other way."""
    parts = shapely.get_parts(shape.intersection(shapely.box(*box)))
    return np.asarray(shapely.get_rings(shapely.orient_polygons(parts[shapely.area(parts) > 0])))


def points_per_unit(axes: Axes) -> float:
    """Return the length on the page, in printer's points, of one unit of the plane."""
    axes.apply_aspect()
    return float(axes.bbox.width * 72 / axes.figure.dpi / np.ptp(axes.get_xlim()))


def fill(axes: Axes, shape: BaseGeometry, window: Floats, **style: Any) -> bool:
    """Draw the part of some polygons that is in view, and say whether there was any."""
    rings = rings_in(shape, grown(window, 0.05 * (window[2] - window[0])))
    if len(rings):
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_patch(PathPatch(path, **style))
    return bool(len(rings))


def circles(axes: Axes, centres: Floats, radius: float, **style: Any) -> None:
    across, place = 2 * radius, axes.transData
    axes.add_collection(
        EllipseCollection(across, across, 0, units="xy", offsets=centres, offset_transform=place, **style)
    )


def add_key(axes: Axes, label: str, marker: str, linestyle: Any = "", **style: Any) -> None:
    """Add an entry to the legend, for marks that vary too much in size or colour to stand for themselves there."""
    axes.add_line(Line2D([], [], label=label, marker=marker, linestyle=linestyle, **style))


def set_up(axes: Axes, frame: Frame, window: Floats, *, ticks: bool = True) -> None:
    """Show a window on the axes, with ticks in the user's coordinates and a scale bar."""
    if not ticks:
        axes.set(xticks=[], yticks=[])
    elif frame.geographic:
        _graticule(axes, frame, window)
    else:
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5 if np.abs(window).max() < 1e4 else 3))
    axes.set(xlim=window[::2], ylim=window[1::2], aspect="equal")
    axes.tick_params(labelsize=8)
    quarter = (window[2] - window[0]) / 4
    power = 10 ** math.floor(math.log10(quarter))
    length = max(step * power for step in (1, 2, 5) if step * power <= quarter * (1 + 1e-9))
    if not frame.geographic:
        label = f"{length:g}"
    elif length >= 1000:
        label = f"{length / 1000:g} km"
    else:
        label = f"{length:g} m"
    style = {"pad": 0.3, "size_vertical": (window[3] - window[1]) / 200, "fontproperties": FontProperties(size=8)}
    bar = AnchoredSizeBar(axes.transData, length, label, "lower left", **style)
    bar.patch.set(alpha=0.85, linewidth=0)
    axes.add_artist(bar).set_zorder(2.4)  # Above land, and under every mark.


@attrs.frozen(eq=False)
class Degrees:
    """Longitude or latitude over a window, and the round values at which to draw its lines."""

    #: The plane's coordinates of the columns and the rows of `values`.
    x: Floats
    y: Floats
    values: Floats
    levels: Floats
    #: For positive and negative values.
    letters: str
    polar: bool

    def name(self, degrees: float) -> str:
        degrees = round((degrees + 180) % 360 - 180, 8)
        return f"{abs(degrees):.10g}\u00b0{'' if abs(degrees) in (0, 180) else self.letters[int(degrees < 0)]}"


def degrees_over(frame: Frame, window: Floats) -> Iterator[Degrees]:
    """Yield the meridians and then the parallels. They stay true across the antimeridian and round a pole."""
    x, y = np.linspace(window[:2], window[2:], _SAMPLES).T
    lon, lat = frame.to_user(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).T.reshape(2, _SAMPLES, _SAMPLES)
    middle = lon[_SAMPLES // 2, _SAMPLES // 2]
    lon = (lon - middle + 180) % 360 - 180 + middle
    polar = bool(np.ptp(lon) > _POLAR_SPAN)
    for values, letters, length in ((lon, "EW", np.ptp(x)), (lat, "NS", np.ptp(y))):
        count = max(round(_LINES * length / max(np.ptp(x), np.ptp(y))), 2)
        levels = np.asarray(ticker.MaxNLocator(count, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()))
        if polar and letters == "EW":
            levels = np.arange(-360.0, 361, 30)
            around = sliding_window_view(np.pad(values, 1, mode="edge"), (3, 3))
            values = np.where(np.ptp(around, axis=(2, 3)) < _JUMP, values, np.nan)
        yield Degrees(x, y, values, levels, letters, polar)


def _graticule(axes: Axes, frame: Frame, window: Floats) -> None:
    lon, lat = degrees_over(frame, window)
    for one, axis, along, edge in ((lon, axes.xaxis, lon.x, lon.values[0]), (lat, axes.yaxis, lat.y, lat.values[:, 0])):
        style: Any = {"colors": "0.5", "linewidths": 0.4, "linestyles": "dotted", "zorder": 2}
        lines = axes.contour(one.x, one.y, one.values, one.levels, **style)
        if one.polar or not (np.diff(edge) > 0).all():
            axes.clabel(lines, fmt=one.name, fontsize=7, colors="black")
            axis.set_ticks([])
        else:
            levels = one.levels[(one.levels >= edge[0]) & (one.levels <= edge[-1])]
            axis.set_ticks(np.interp(levels, edge, along), [one.name(float(level)) for level in levels])
