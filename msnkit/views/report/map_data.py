"""What the page's map draws, in whole millionths of the window's longer side, from its lower left corner."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import image
from matplotlib.colors import to_hex
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.geometry.plane import centers, diagonal, grown, longest_edges
from msnkit.views import canvas, marks, palette
from msnkit.views.fields import Field, contour
from msnkit.views.subject import FEW_TARGETS, Subject

_STEPS = 1_000_000
#: The most vertices of one layer, at some four bytes each. Past that its lines are simplified.
_MOST_VERTICES = 150_000


class MapData:
    def __init__(self, subject: Subject) -> None:
        self.subject, self._window = subject, subject.window
        self._step = float(longest_edges(self._window)) / _STEPS
        #: A screen may be twice as wide or as tall as the window, and show what lies beside it.
        self.surroundings = canvas.box_at(centers(self._window), _STEPS * self._step)

    def in_steps(self, points: Floats) -> list[int]:
        """Return points in whole steps, as a flat list x, y, x, y and so on."""
        steps = np.rint((np.reshape(points, (-1, 2)) - self._window[:2]) / self._step)
        return [int(number) for number in steps.ravel().tolist()]

    def _lines(self, lines: Any) -> list[list[int]]:
        lines, tolerance = np.asarray(lines, dtype=object), self._step
        least = 5 * len(lines)  # No tolerance takes a ring below that.
        while shapely.get_num_coordinates(lines).sum() > max(_MOST_VERTICES, least):
            tolerance *= 4
            lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        return [self.in_steps(shapely.get_coordinates(line)) for line in lines if not line.is_empty]

    def outlines(self, shape: BaseGeometry) -> list[list[int]]:
        """Return some lines, or the rings of some polygons."""
        parts = shapely.get_parts(shape)
        return self._lines(shapely.get_rings(parts) if shape.area else parts)

    def in_plane(self, flat: Sequence[float]) -> Floats:
        """Return points (n, 2) for a flat list of steps. It is the inverse of `in_steps`."""
        return np.asarray(np.reshape(flat, (-1, 2)) * self._step + self._window[:2])

    def backdrop(self) -> dict[str, Any]:
        """Return what lies under the marks."""
        subject, scenario = self.subject, self.subject.scenario
        reach = grown(self._window, 2 * diagonal(self._window))
        return {
            "steps": _STEPS,
            "step": self._step,
            "geographic": scenario.frame.geographic,
            "window": self.in_steps(self._window),
            "closeUps": [self.in_steps(window) for window in subject.close_ups],
            "few": FEW_TARGETS,
            "spacing": subject.spacing / self._step,
            "sites": [] if scenario.sites is None else self.in_steps(scenario.sites),
            "stations": [] if subject.stations is None else self.in_steps(subject.stations),
            "drift": scenario.drift / self._step,
            "areas": {
                name: self._lines(rings)
                for name, shape in subject.areas.items()
                if len(rings := canvas.rings_in(shape, reach))
            },
            "bands": [(colour, self.outlines(shape)) for *_, shape, colour in subject.bands],
            "watched": {name: self.outlines(shape) for name, shape in subject.watched.items()},
            "shapeNames": [(name, self.in_steps(point)) for name, point in subject.shape_names],
        }

    def marks(self) -> dict[str, Any]:
        """Return the targets, worst first, and the sensors."""
        subject, scenario, order = self.subject, self.subject.scenario, self.subject.worst_first
        colours, which = np.unique(subject.colours[order], axis=0, return_inverse=True)
        tracks = scenario.tracks and [shapely.linestrings(np.vstack([t, t[-1:]])) for t in scenario.tracks]
        return {
            "targets": self.in_steps(subject.anchors[order]),
            "missed": int(subject.missed.sum()),
            "colours": [to_hex(colour) for colour in colours],
            "colour": which.ravel().tolist(),
            "tracks": tracks and self._lines([tracks[row] for row in order]),
            "sensors": self.in_steps(subject.positions),
            "roles": [sensor.role for sensor in subject.sensors],
            "added": len(subject.new),
            "names": list(marks.names_of(subject)),
            "stacks": [stack.tolist() for stack in subject.stacks],
        }

    def surface(self, coverage: list[Field], level: float) -> dict[str, Any]:
        return {
            "coverage": [{"window": self.in_steps(field.window), "url": _picture(field)} for field in coverage],
            "threshold": self._lines(_outline(coverage, level)) if self.subject.has_threshold else [],
        }

    def graticule(self, window: Floats) -> dict[str, Any]:
        frame = self.subject.scenario.frame
        lines = [
            (degrees.name(level), self.in_steps(line))
            for degrees in (canvas.degrees_over(frame, window) if frame.geographic else ())
            for level in degrees.levels.tolist()
            for line in contour(degrees.x, degrees.y, degrees.values, level)
        ]
        return {"graticule": lines}


def _picture(field: Field) -> str:
    out = io.BytesIO()
    image.imsave(out, field.values, vmin=0, vmax=1, cmap=palette.COVERAGE, format="png", origin="lower")
    return f"data:image/png;base64,{base64.b64encode(out.getvalue()).decode()}"


def _outline(coverage: list[Field], level: float) -> list[Any]:
    """Return the contours at a level. Each field is finer than those before it, so its line replaces theirs."""
    lines = []
    for place, field in enumerate(coverage):
        above = shapely.union_all([shapely.box(*later.window) for later in coverage[place + 1 :]])
        line = shapely.MultiLineString([part for part in field.outline(level) if len(part) > 1])
        lines += list(shapely.get_parts(line if above.is_empty else line - above))
    return lines
