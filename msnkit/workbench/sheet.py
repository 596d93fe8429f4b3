"""The map's sheet: the plane that the page draws on, what lies under the marks, and the part that is in view."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.validation import LARGEST
from msnkit.errors import InputError
from msnkit.files.coordinates.projection import LocalPlane
from msnkit.geometry.plane import box_around, centers, diagonal, grown
from msnkit.results.records import Result
from msnkit.scenario import Scenario
from msnkit.views import canvas, palette
from msnkit.views.report import wording
from msnkit.views.report.map_data import MapData
from msnkit.views.subject import Subject

#: Half the side of an empty sheet, in metres or in the plane's unit.
_BLANK_METRES, _BLANK_UNITS = 15_000.0, 10.0
#: In metres: farther from its centre, the plane is no map.
_WIDEST = 5e6
_numbers = itertools.count(1)


@attrs.frozen(eq=False)
class View:
    #: (1, 2) in the user's coordinates, which outlast a change of plane.
    centre: Floats
    #: Half its width and its height in the plane.
    half: Floats

    def box_in(self, frame: Frame) -> Floats:
        return canvas.box_at(frame.to_plane(self.centre)[0], self.half)


class Sheet:
    """The page counts positions in steps of its window, so each request says which sheet it means by `number`."""

    def __init__(self, scenario: Scenario, view: View | None, *, is_blank: bool = False) -> None:
        self.number, self.scenario, self.frame, self.is_blank = next(_numbers), scenario, scenario.frame, is_blank
        self._farthest = _WIDEST if self.frame.geographic else LARGEST
        self._whole = Subject(scenario).window
        if view and (is_blank or not scenario.scale):  # Without a range, a lone target gives the map no size.
            self._whole = self._whole_with(view)
        self.view = view or self._view_of(self._whole)
        self.data = MapData(Subject(scenario, fixed_window=self._whole_with(self.view)))

    @classmethod
    def blank(cls, centre: tuple[float, float], geographic: bool) -> "Sheet":
        frame, half = (LocalPlane(centre), _BLANK_METRES) if geographic else (Frame(), _BLANK_UNITS)
        view = View(np.array([centre]), np.full(2, half))
        return cls(Scenario(targets=frame.to_plane(view.centre), frame=frame), view, is_blank=True)

    def _whole_with(self, view: View) -> Floats:
        return box_around(np.append(self._whole, view.box_in(self.frame)).reshape(-1, 2))

    def _view_of(self, box: Floats) -> View:
        return View(self.frame.to_user(centers(box)[None]), (box[2:] - box[:2]) / 2)

    def shows(self, scenario: Scenario) -> bool:
        """Return whether another scenario watches the same as this sheet's."""
        same_plane = self.frame.centre == scenario.frame.centre
        return same_plane and np.array_equal(self.scenario.targets, scenario.targets)

    def centre_on(self, position: Floats) -> None:
        self.points(self.data.in_steps(self.frame.to_plane(position)))  # This refuses one that is off the map.
        self.number, self.view = next(_numbers), View(position, self.view.half)

    def points(self, steps: Sequence[float]) -> Floats:
        """Return the points (n, 2) of the plane that the page means."""
        points = self.data.in_plane(steps)
        if not (np.abs(points) <= self._farthest).all():
            raise InputError("That is off the map.")
        return points

    def rounded(self, points: Floats) -> Floats:
        """Return points of the plane in the user's coordinates, with no more decimals than a hand can mean."""
        size = min(self.view.half.max(), self.scenario.scale or np.inf)
        return self.frame.to_user(points).round(int(-np.log10(wording.FINEST * size / self.frame.unit)))

    def written(self, position: tuple[float, float]) -> str:
        """Return a position as it is read and typed, with the latitude first."""
        if self.frame.geographic:
            position = round(position[1], wording.DEGREE_DECIMALS), round(position[0], wording.DEGREE_DECIMALS)
        return ", ".join(f"{value:.10g}" for value in position)

    def look_at(self, steps: list[float]) -> tuple[Floats, Floats | None]:
        """Remember what is in view. Return that box, and the part of it that is worth a surface, if any."""
        box = self.data.in_plane(steps).reshape(4).clip(-self._farthest, self._farthest)
        if not (box[:2] < box[2:]).all():
            raise InputError("That is off the map.")
        self.view, near = self._view_of(box), grown(self._whole, diagonal(self._whole))
        part = np.append(np.maximum(box[:2], near[:2]), np.minimum(box[2:], near[2:]))
        return box, part if (part[:2] < part[2:]).all() else None

    def described(self) -> dict[str, Any]:
        window, view = self.data.in_steps(self._whole), self.data.in_steps(self.view.box_in(self.frame))
        return self.data.backdrop() | {"number": self.number, "window": window, "view": view}

    def marks(self, result: Result | None) -> dict[str, Any]:
        """Return the targets and the sensors, as the report's map takes them."""
        subject = attrs.evolve(self.data.subject, result=result)
        marks, order = MapData(subject).marks(), subject.worst_first
        columns = [{"text": [self.scenario.target_ids[row] for row in order.tolist()]}]
        if result is not None:
            columns.append({"text": wording.probabilities(result.probabilities[order], result.level)})
        if self.is_blank:
            marks |= {"targets": [], "colour": []}
        return {"map": marks, "tables": {"targets": columns}}

    def key(self, result: Result | None) -> list[tuple[str, str, list[str]]]:
        """Return the class, the words and any colours of each entry in the map's key."""
        subject, entries = self.data.subject, list[tuple[str, str, list[str]]]()
        has_points = subject.listed.any() and not self.is_blank
        if has_points and result is None:
            entries.append(("target", "Target", []))
        if result is not None:
            if has_points:
                entries += [("hit", f"Protected: {result.level:g} or more", []), ("miss", "Unprotected", [])]
            entries.append(("scale", "Chance of detection, 0 to 1", palette.coverage_colours()))
            if subject.has_threshold:
                entries.append(("threshold", f"Chance of {result.level:g}", []))
        marks = {"Drift": self.scenario.drift, "Site": self.scenario.sites is not None}
        names = [*subject.watched, *subject.areas, *(name for name in marks if marks[name])]
        return entries + [(name.lower().replace(" ", "-"), name, []) for name in names]
