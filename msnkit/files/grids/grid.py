"""Cells that were loaded: as targets, as land, and as an area between two depths."""

import functools
from pathlib import Path

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Bools, Floats, Ints
from msnkit.basics.frame import Frame
from msnkit.basics.terrain import Terrain
from msnkit.files.coordinates import systems
from msnkit.files.coordinates.projection import STRAIGHT_EDGE, LocalPlane
from msnkit.files.features import Features

#: In cells. A sight line that only touches a corner of land, to within rounding, is not blocked.
_GRAZE = 1e-6
#: In metres. An edge of a map projection's cell is all but straight in the plane over such a length.
_STRAIGHT = 10_000
#: As a share: a depth kept in 32 bits, or converted from feet, may miss a limit that it equals by this much.
_ROUNDING = 1e-6


@attrs.frozen(kw_only=True, eq=False)
class Grid:
    path: Path
    #: In metres, (rows, columns) from the north-west; NaN for land, and where there is no data.
    depth: Floats
    #: The south-west corner, and a cell's width and height, in `system`.
    corner: Floats
    cell: Floats
    system: str
    #: Each row's and column's number in the file's whole grid, from 1.
    row_numbers: Ints
    column_numbers: Ints
    #: Whether the file may hold more than a plane can. One of its cells may too.
    is_wide: bool = False
    notes: tuple[str, ...] = ()

    @property
    def geographic(self) -> bool:
        return self.system != systems.PLANAR

    @property
    def wet(self) -> Bools:
        return ~np.isnan(self.depth)

    def between(self, least: float, most: float = np.inf) -> Bools:
        """Return whether each cell is from `least` to `most` metres deep."""
        return (self.depth >= least * (1 - _ROUNDING)) & (self.depth <= most * (1 + _ROUNDING))

    def to_user(self, cells: Floats) -> Floats:
        """Return the user's coordinates of points (n, 2) in columns east and rows north of the corner."""
        points = self.corner + cells * self.cell
        if self.geographic:
            return systems.convert(points, self.system)
        return points

    def to_cells(self, points: Floats) -> Floats:
        """Return the inverse of `to_user`. A longitude is taken on the turn that is nearest the grid's middle."""
        if self.geographic:
            points = systems.convert(points, systems.WGS84, self.system)
        offset = points - self.corner
        if systems.is_degrees(self.system):
            offset[:, 0] -= 360 * np.round((offset[:, 0] - self.depth.shape[1] * self.cell[0] / 2) / 360)
        return offset / self.cell

    def sea(self) -> Features:
        """Return the centre of each sea cell."""
        row, column = np.nonzero(self.wet)
        numbers = zip(self.row_numbers[row].tolist(), self.column_numbers[column].tolist(), strict=True)
        return Features(
            path=self.path,
            geographic=self.geographic,
            coordinates=self.to_user(np.column_stack([column + 0.5, len(self.depth) - row - 0.5])),
            ids=tuple(f"r{r}c{c}" for r, c in numbers),
            sea=functools.partial(self.area, self.wet),
            notes=self.notes,
        )

    def terrain(self, frame: Frame) -> Terrain:
        rows, columns = self.depth.shape
        land = self._in_reach(_outline(~self.wet), frame)
        return Terrain(
            land=self._in_plane(land, frame),
            charted=land,
            to_chart=functools.partial(self._to_chart, frame),
            extent=self._in_plane(self._in_reach(shapely.box(0, 0, columns, rows), frame), frame),
            graze=_GRAZE,
            system=self.system,
            water=functools.partial(self._water, frame, {}),
        )

    def _to_chart(self, frame: Frame, points: Floats) -> Floats:
        if isinstance(frame, LocalPlane):
            points = frame.unproject(points)
        return self.to_cells(points)

    def _water(self, frame: Frame, traced: dict[float, BaseGeometry], least: float) -> BaseGeometry:
        if least not in traced:  # A cached function would do, but could not be sent to a worker.
            traced[least] = self.area(self.between(least), frame)
        return traced[least]

    def area(self, cells: Bools, frame: Frame) -> BaseGeometry:
        """Return some of the cells as polygons in the plane."""
        return self._in_plane(self._in_reach(_outline(cells), frame), frame)

    def _in_reach(self, shape: BaseGeometry, frame: Frame) -> BaseGeometry:
        """Return the part of some cells' outline that is near enough to matter."""
        if not (self.is_wide and isinstance(frame, LocalPlane) and systems.is_degrees(self.system)):
            return shape
        corners = np.reshape(frame.box_in_reach(), (2, 2)) - self.corner
        boxes = [shapely.box(*((corners + np.array([turn, 0])) / self.cell).ravel()) for turn in (-360, 0, 360)]
        parts = shapely.get_parts(shape.intersection(shapely.union_all(boxes)))
        return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))

    def _in_plane(self, shape: BaseGeometry, frame: Frame) -> BaseGeometry:
        if self.geographic:
            longest = STRAIGHT_EDGE if systems.is_degrees(self.system) else systems.units_in(self.system, _STRAIGHT)
            shape = shapely.segmentize(shape, 1 / np.ceil(self.cell.max() / longest))
        moved = shapely.transform(shape, lambda cells: frame.to_plane(self.to_user(cells)))
        return moved if moved.is_valid else shapely.make_valid(moved, method="structure", keep_collapsed=False)


def _outline(cells: Bools) -> BaseGeometry:
    """Return the polygons that some cells make, in columns east and rows north of the corner."""
    # Runs along each row make far fewer polygons than cells would.
    edges = np.diff(np.pad(cells[::-1], ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (row, start), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    if not len(row):
        return shapely.Polygon()
    return shapely.union_all(shapely.box(start, row, end, row + 1)).simplify(0)
