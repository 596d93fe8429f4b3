"""An area on a map: bands of probability inside its outline, the protected part, and lines that are watched with it."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from msnkit.basics.arrays import Floats
from msnkit.views import canvas, palette, target_marks
from msnkit.views.sheet import Sheet
from msnkit.views.subject import Subject

#: Each layer's style. All lie below land but the lines.
_LAYERS: dict[str, dict[str, Any]] = {
    "Protected area": {"facecolor": "none", "edgecolor": palette.PROTECTED, "linewidth": 1.6, "zorder": 2.1},
    "Area watched": {"color": palette.INK, "linewidth": 0.9, "zorder": 2.15},
    "Line watched": {"color": palette.INK, "linewidth": 1.6, "zorder": 5},
    "Unprotected line": {"color": palette.MISSED, "linewidth": 1.6, "linestyle": (0, (3, 2)), "zorder": 5},
    "Protected line": {"color": palette.PROTECTED, "linewidth": 4, "zorder": 5.1},
}


def draw_area(axes: Axes, subject: Subject, window: Floats) -> None:
    for _, _, shape, colour in subject.bands:
        canvas.fill(axes, shape, window, color=colour, linewidth=0.3, zorder=1)  # The rim hides the seams.
    for name, shape in subject.watched.items():
        style = _LAYERS[name]
        if not shape.area:
            lines = [*map(shapely.get_coordinates, shapely.get_parts(shape))]
            axes.add_collection(LineCollection(lines, label=name, **style))
        elif canvas.fill(axes, shape, window, **style):
            canvas.add_key(axes, name, "s", ms=10, mfc=palette.band_colour(1, 1), mec=palette.PROTECTED, mew=1.6)
    if subject.listed.any():
        target_marks.draw_targets(axes, subject, window)


def draw_scale(sheet: Sheet, subject: Subject, level: float) -> None:
    lows, highs, _, colours = zip(*subject.bands, strict=True)
    scale = ScalarMappable(Normalize(0, len(lows)), ListedColormap(colours))
    bar = sheet.bar(scale, f"Probability of detection, protected from {level:g}", "Probability")
    bar.set_ticks(np.arange(len(lows) + 1).tolist(), labels=[f"{edge:g}" for edge in (*lows, highs[-1])])
