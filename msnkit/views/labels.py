"""Names on a map, kept apart from each other and off the marks."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import matplotlib
import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.textpath import text_to_path

from msnkit.basics.arrays import Bools, Floats
from msnkit.views import canvas, palette

_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
#: A longer name hides the map.
_LONGEST = 24
#: More names of one kind than this hide the map.
MOST_NAMES = 40
#: In points: how far from its mark a label may stand, and the radius of a mark. Past the first, a line leads to it.
_REACHES, _MARK = (8.0, 18.0, 30.0, 45.0, 64.0, 88.0), 5.0
#: In points: a label goes so much farther to uncover one mark.
_DETOUR = 35.0
#: Costs of a place, where covering one mark costs 1. Covering an unprotected target costs more than any detour. Next is
#: a leader through another mark. Standing beside another mark with no leader costs more than the step out to one.
_VITAL, _CROSSED, _BESIDE = 10.0, 1.0, 0.5
#: In points: a label this close to a mark may be taken for that one's.
_RIVAL = 10.0
#: An optional label is tried only at so many of the nearest distances.
_NEAR = 2
#: Right, left, and then the other ways round, as map makers prefer.
_DIRECTIONS = np.radians([0, 180, 35, -35, 145, -145, 90, -90, 62, -62, 118, -118])
#: In points: the corner that the scale bar takes.
_SCALE_BAR = 24.0


@contextlib.contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Hide the warning for a letter that no font has. It is drawn as a box, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def shortened(name: str) -> str:
    """Return a name without its middle if it is long, since names that are alike tend to differ at the end."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 9]}\u2026{name[-8:]}"


@attrs.frozen(eq=False)
class _Label:
    text: Annotation
    #: In points.
    size: Floats
    optional: bool
    reaches: tuple[float, ...]


class Labels(Artist):
    """A panel's labels. The first get the best places. All are placed again when drawn, as the axes may be resized."""

    def __init__(self, axes: Axes, marks: Floats, vital: Floats) -> None:
        """Labels avoid covering the `marks` (n, 2), and above all the `vital` ones."""
        super().__init__()
        self._costs = np.append(np.ones(len(marks)), np.full(len(vital), _VITAL))
        self.panel, self._marks, self._labels = axes, np.vstack([marks, vital]), list[_Label]()
        self._leaders = Line2D([], [], color="0.25", linewidth=0.5, zorder=5.9)
        self.set(zorder=0, in_layout=False)
        axes.add_artist(self._leaders)
        axes.add_artist(self)

    def add(self, name: str, point: Floats, colour: str = palette.INK, *, optional: bool = False, **font: Any) -> None:
        style: Any = {"fontsize": 8, "ha": "center", "va": "center", "path_effects": _HALO, "zorder": 12, **font}
        style["family"] = _families_for(name)
        text = self.panel.annotate(
            name, (point[0], point[1]), (0, 0), textcoords="offset points", color=colour, parse_math=False, **style
        )
        text.set_in_layout(False)
        with without_glyph_warnings():
            width = text_to_path.get_text_width_height_descent(name, text.get_fontproperties(), False)[0]
        # Hinting widens text by a few percent on a screen.
        size = np.array([1.05 * width + 3, 1.15 * style["fontsize"] + 1])
        self._labels.append(_Label(text, size, optional, _REACHES[:_NEAR] if optional else _REACHES))

    def tag(self, letter: str, point: Floats) -> None:
        """Add a boxed letter that stays by its point, whatever it hides."""
        box = {"boxstyle": "square,pad=0.15", "fc": "white", "lw": 0.6}
        self.add(letter, point, weight="bold", fontsize=10, bbox=box)
        self._labels[-1] = attrs.evolve(self._labels[-1], reaches=(0.0, _MARK, *_REACHES[:1]))

    def draw(self, renderer: Any) -> None:
        self.place()

    def place(self) -> None:
        scale = canvas.points_per_unit(self.panel)
        low, high = np.sort([self.panel.get_xlim(), self.panel.get_ylim()]).T
        page, marks = (high - low) * scale, (self._marks - low) * scale
        taken, leaders = np.array([[0, 0, page[0] / 4 + _SCALE_BAR / 2, _SCALE_BAR]]), [np.empty((0, 2))]
        directions = np.column_stack([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
        for label in self._labels:
            anchor, half = (np.array(label.text.xy) - low) * scale, label.size / 2
            reaches = np.array(label.reaches)
            ends = (reaches[:, None, None] * directions).reshape(-1, 2)
            offsets = ends + np.tile(np.clip(2 * directions, -1, 1), (len(reaches), 1)) * half
            boxes = np.hstack([anchor + offsets - half, anchor + offsets + half])
            free = ((boxes[:, :2] >= 0) & (boxes[:, 2:] <= page)).all(axis=1) & ~_overlaps(boxes, taken).any(axis=1)
            hidden = _overlaps(boxes, np.hstack([marks - _MARK, marks + _MARK])) @ self._costs
            if label.optional:
                free &= hidden == 0
            label.text.set_visible(bool(free.any()))
            if free.any():
                reach = np.hypot(*ends.T)
                led = reach > _REACHES[1] - 1
                ambiguity = led.any() * _ambiguity(marks - anchor, boxes - np.tile(anchor, 2), ends, led)
                best = int(np.where(free, hidden + ambiguity + reach / _DETOUR, np.inf).argmin())
                label.text.xyann = tuple(offsets[best])
                taken = np.vstack([taken, boxes[best]])
                if led[best]:
                    leaders.append(low + np.array([anchor, anchor + ends[best], (np.nan, np.nan)]) / scale)
        self._leaders.set_data(*np.vstack(leaders).T)


def _ambiguity(marks: Floats, boxes: Floats, ends: Floats, led: Bools) -> Floats:
    """Return each candidate place's cost for seeming to label another mark. The origin is the label's own mark."""
    others = marks[np.hypot(*marks.T) > _MARK]
    beside = _overlaps(boxes, np.hstack([others - _RIVAL, others + _RIVAL])).any(axis=1)
    along = np.clip(ends @ others.T / np.maximum((ends**2).sum(axis=1, keepdims=True), 1), 0, 1)
    crossed = (np.linalg.norm(along[..., None] * ends[:, None] - others, axis=2) < _MARK).any(axis=1)
    return np.where(led, crossed * _CROSSED, beside * _BESIDE)


def _overlaps(boxes: Floats, others: Floats) -> np.ndarray:
    """Return whether each of `boxes` (n, 4) overlaps each of `others` (m, 4), as (n, m)."""
    return np.asarray(((boxes[:, None, :2] < others[:, 2:]) & (boxes[:, None, 2:] > others[:, :2])).all(axis=2))


def _families_for(name: str) -> list[str]:
    """Return the usual font families, and then installed ones for the letters that those lack, such as Chinese."""
    usual = font_manager.findfont(font_manager.FontProperties())
    others = (_family_with(letter) for letter in name if not letter.isascii() and not _has(usual, letter))
    return [*matplotlib.rcParams["font.family"], *dict.fromkeys(filter(None, others))]


@functools.cache
def _family_with(letter: str) -> str | None:
    # "Last Resort" has a box for every letter.
    plain = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and "Resort" not in font.name]
    plain.sort(key=lambda font: ("Sans" not in font.name, font.name))
    return next((font.name for font in plain if _has(font.fname, letter)), None)


def _has(file: str, letter: str) -> bool:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts may be older than the machine's.
        return False
    return bool(font.get_char_index(ord(letter)))
