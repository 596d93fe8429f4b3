"""Where a map's panels, colour bars, title and legend go: on a figure of its own, or on the caller's axes."""

import base64
import io
import math
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from msnkit.basics.arrays import Floats
from msnkit.geometry.plane import grown
from msnkit.views.labels import without_glyph_warnings

#: In inches: the main panel at its largest, the least width of a page, and a close-up's side at its largest.
_WIDTH, _HEIGHT, _LEAST_PAGE, _CLOSE_UP = 8.6, 7.2, 8.0, 3.5
#: In inches: room left of the main panel, right of the last, between two, above them all, and for each row below.
_LEFT, _RIGHT, _BETWEEN, _ABOVE, _TICKS, _BARS, _LEGEND = 0.8, 0.3, 0.38, 1.0, 0.5, 0.6, 0.62
#: Under a main panel that is wider than this for its height, close-ups stand in a row.
_WIDE = 1.3
#: In inches: what is taken from the caller's axes for the bars, and below and above for the legend and the title.
_GIVEN_BARS, _GIVEN_CAPTION = 0.7, (0.5, 0.15)
#: Sharp on a screen, and small enough to keep in a notebook.
_SCREEN_DPI = 100
#: In bytes. A larger one shows very many targets, which JPEG packs far better.
_LARGEST_PNG = 700_000


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return _image(self, "png", _SCREEN_DPI)


def _image(figure: Figure, kind: str, dpi: float) -> bytes:
    out = io.BytesIO()
    with without_glyph_warnings():
        figure.savefig(out, format=kind, dpi=dpi)
    return out.getvalue()


def as_data_url(figure: Figure, dpi: float = _SCREEN_DPI) -> str:
    kind, image = "png", _image(figure, "png", dpi)
    if len(image) > _LARGEST_PNG:
        kind, image = "jpeg", _image(figure, "jpeg", dpi)
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


class OwnSheet:
    """A figure with a panel of the window's shape, square close-ups beside or below it, and a row of colour bars."""

    def __init__(self, window: Floats, close_ups: int = 0, bars: int = 0) -> None:
        aspect = float((window[2] - window[0]) / (window[3] - window[1]))
        height = min(_HEIGHT, _WIDTH / aspect)
        boxes = np.array([(0, 0, aspect * height, height), *_close_ups(aspect * height, height, close_ups)])
        low = np.minimum(boxes[:, :2].min(axis=0), (0, -_TICKS))
        used = (boxes[:, :2] + boxes[:, 2:]).max(axis=0) - low
        below = _LEGEND + _BARS * bool(bars) + 0.3 * bool(low[1] < -_TICKS)
        self._page = np.array([max(_LEFT + used[0] + _RIGHT, _LEAST_PAGE), below + used[1] + _ABOVE])
        boxes[:, :2] += ((self._page[0] - used[0] + _LEFT - _RIGHT) / 2, below) - low
        self.figure: Figure = Picture(figsize=(self._page[0], self._page[1]))
        self.panels = [self._axes(box) for box in boxes]
        self._bars = [self._page[0] / 2 - 1.9 * bars + 0.3 + 3.8 * place for place in range(bars)]

    def _axes(self, box: Any) -> Axes:
        return self.figure.add_axes(tuple(box / np.tile(self._page, 2)))

    def bar(self, scale: ScalarMappable, label: str, brief: str) -> Colorbar:
        axes = self._axes(np.array([self._bars.pop(0), _LEGEND + 0.42, 3.2, 0.13]))
        return _styled(self.figure.colorbar(scale, cax=axes, orientation="horizontal"), label)

    def caption(self, title: str) -> None:
        keys = _keys(self.panels)
        columns = max(int(self._page[0] // 1.9), math.ceil(len(keys) / 3))
        style: Any = {"ncols": columns, "fontsize": 8.5, "frameon": False, "columnspacing": 1.2}
        self.figure.legend(handles=keys, loc="lower center", **style)
        self.figure.suptitle(title, y=1 - 0.12 / self._page[1], fontsize=11, parse_math=False)


def _close_ups(width: float, height: float, count: int) -> list[tuple[float, float, float, float]]:
    """Return each close-up's (x, y, width, height) in inches, from the main panel's lower left corner."""
    if count and width > _WIDE * height:
        side = min(_CLOSE_UP, (width + _BETWEEN / 2) / count - _BETWEEN / 2)
        return [(place * (side + _BETWEEN / 2), -_TICKS - 0.25 - side, side, side) for place in range(count)]
    side = min(_CLOSE_UP, (height - 1.5 * _BETWEEN) / 2)
    places = [divmod(place, 1 if count <= 2 else 2) for place in range(count)]
    return [
        (width + _BETWEEN + column * (side + _BETWEEN / 2), (height - side) * (1 - row), side, side)
        for row, column in places
    ]


class GivenSheet:
    """The caller's axes, which hold the main panel alone."""

    def __init__(self, axes: Axes, *, bars: bool = False) -> None:
        self.panels = [axes]
        self.figure: Figure = axes.figure.figure  # The first may be a subfigure.
        self._bars = 0
        if self.figure.get_layout_engine() is None:  # Then nothing else makes room for what stands round the axes.
            box, dpi = axes.get_position(original=True), self.figure.dpi
            right = min(_GIVEN_BARS * bars * dpi / axes.figure.bbox.width, box.width / 4)
            below, above = (min(room * dpi / axes.figure.bbox.height, box.height / 4) for room in _GIVEN_CAPTION)
            axes.set_position((box.x0, box.y0 + below, box.width - right, box.height - below - above))

    def filled_by(self, window: Floats) -> Floats:
        """Return the window widened to the axes' shape, which leaves a narrow field room for its labels."""
        size = window[2:] - window[:2]
        shape = np.multiply(self.panels[0].get_position(original=True).size, self.panels[0].figure.bbox.size)
        return grown(window, (shape * (size / shape).max() - size) / 2)

    def bar(self, scale: ScalarMappable, label: str, brief: str) -> Colorbar:
        """Add a colour bar beside the panel, where it moves with that and takes nothing from its neighbours."""
        axes = self.panels[0].inset_axes((1.03, 0.53 * (1 - self._bars), 0.025, 0.47))
        self._bars += 1
        return _styled(self.figure.colorbar(scale, cax=axes), brief, size=7)

    def caption(self, title: str) -> None:
        [axes] = self.panels
        below = offset_copy(axes.transAxes, self.figure, y=-16, units="points")
        columns = max(int(axes.bbox.width / self.figure.dpi / 1.15), 2)
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        axes.legend(handles=_keys(self.panels), ncols=columns, fontsize=7, frameon=False, **place)
        axes.set_title(title, fontsize=8.5, parse_math=False)


Sheet: TypeAlias = OwnSheet | GivenSheet


def _keys(panels: list[Axes]) -> list[Artist]:
    """Return one artist for each label on the panels."""
    return list({key.get_label(): key for axes in panels for key in axes.get_legend_handles_labels()[0]}.values())


def _styled(bar: Colorbar, label: str, size: float = 8.5) -> Colorbar:
    bar.set_label(label, fontsize=size)
    bar.ax.tick_params(labelsize=size - 1)
    return bar
