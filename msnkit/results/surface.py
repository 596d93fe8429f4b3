"""Where a layout reaches a probability, as shapes in the plane. They are traced through the cells of its survey."""

from functools import cached_property

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.ground import Ground, as_array, parts_of
from msnkit.basics.rounding import least_probability
from msnkit.detection.survey import Cells

#: The probabilities at which bands meet, besides the level. A map's reader can tell about so many shades apart.
_STEPS = (0.1, 0.25, 0.5, 0.75, 0.9)
#: A step nearer to the level than this would only double its line.
_LEAST_BAND = 0.045
#: An outline has at most about so many points in a mesh, which is slow to make from many in a row.
_ON_OUTLINE = 2000
#: A line is cut into at most so many pieces, which measures a thousandth of it to 1%.
_PIECES = 200_000
#: Log odds count only so far from a level's, so that a jump such as a shadow's edge is crossed halfway.
_JUMP = 4.0
#: The log odds of a level of 1: above those of any other double.
_SUREST = 37.0
#: A contour keeps this share of an edge from its ends, so that no two contours touch.
_CLEARANCE = 1e-3
#: A contour is simplified by this share of the finest cell, which drops most of its vertices and none of its size.
_SIMPLER = 0.05
#: Projecting leaves hairlines between neighbouring polygons. Gaps of this share of their width are closed.
_SEAM = 1e-5


@attrs.frozen(eq=False)
class _Mesh:
    """Triangles over a polygon's cells, its outline, and four last points that lie well outside."""

    points: Floats
    triangles: Ints
    #: The cell whose probability each point has, but for those four.
    cell: Ints
    polygon: BaseGeometry
    finest: float

    @classmethod
    def over(cls, polygon: BaseGeometry, cells: Cells, rows: Ints, unit: float) -> "_Mesh":
        from scipy.spatial import Delaunay, KDTree

        sides = np.sqrt(cells.size[rows]) / unit
        step = max(float(np.median(sides)), polygon.length / _ON_OUTLINE)
        rim = shapely.get_coordinates(shapely.segmentize(polygon, step))
        frame = shapely.get_coordinates(polygon.envelope.buffer(polygon.envelope.length).envelope)[:4]
        points = np.vstack([cells.points[rows], rim, frame])
        cell = np.append(rows, rows[KDTree(cells.points[rows]).query(rim)[1]])
        return cls(points, Delaunay(points - rim[0]).simplices, cell, polygon, float(sides.min()))

    def reaching(self, probability: Floats, level: float, area: float) -> BaseGeometry:
        """Return the polygon's part that reaches a level, given the area of the cells that do."""
        from scipy.special import logit

        # Log odds change evenly with range, where probabilities level off.
        excess = np.clip(logit(probability[self.cell]) - min(logit(level), _SUREST), -_JUMP, _JUMP)
        excess = np.append(excess, [-_JUMP] * 4)
        above = (excess >= 0)[self.triangles]
        crossed = above.any(axis=1) & ~above.all(axis=1)
        corners, above = self.triangles[crossed], above[crossed]
        edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2)[above != np.roll(above, 1, axis=1)]
        first, second = np.sort(edges).T  # So that two triangles find the very same point on the edge between them.
        share = np.clip(excess[first] / (excess[first] - excess[second]), _CLEARANCE, 1 - _CLEARANCE)
        ends = self.points[first] + share[:, None] * (self.points[second] - self.points[first])
        rings = shapely.line_merge(shapely.MultiLineString(list(ends.reshape(-1, 2, 2))))
        region = shapely.make_valid(shapely.build_area(rings).simplify(_SIMPLER * self.finest))
        # Chords cut the corners of a small patch, so the contour moves by under half a cell to hold that area.
        shift = (area - (region & self.polygon).area) / ((rings & self.polygon).length or np.inf)
        region = region.buffer(float(np.clip(shift, -self.finest / 2, self.finest / 2)), join_style="mitre")
        return parts_of(region & self.polygon, 2)


@attrs.frozen(eq=False, slots=False)
class Surface:
    ground: Ground
    cells: Cells
    #: The probability from which a place counts as protected.
    level: float

    @cached_property
    def _rows(self) -> list[Ints]:
        """Each shape's cells."""
        rows = np.flatnonzero(self.cells.size)
        rows = rows[np.argsort(self.cells.shape[rows], kind="stable")]
        return np.split(rows, np.bincount(self.cells.shape[rows], minlength=len(self.ground.shapes)).cumsum()[:-1])

    @cached_property
    def _meshes(self) -> dict[int, _Mesh]:
        ground = self.ground
        polygons = np.flatnonzero(ground.dimensions == 2).tolist()
        return {n: _Mesh.over(ground.shapes[n], self.cells, self._rows[n], ground.unit) for n in polygons}

    def reaching(self, level: float, probability: Floats | None = None) -> np.ndarray:
        """Return the part of each shape that reaches a level, with the cells' own probabilities or with others."""
        probability, least = self.cells.probability if probability is None else probability, least_probability(level)
        found = []
        for index, (shape, rows) in enumerate(zip(self.ground.shapes, self._rows, strict=True)):
            reached = probability[rows] >= least
            if reached.all() or not reached.any():
                found.append(shape if reached.any() else shapely.GeometryCollection())
            elif shape.area:
                area = self.cells.size[rows[reached]].sum() / self.ground.unit**2
                found.append(self._meshes[index].reaching(probability, least, area))
            else:
                found.append(_stretches(shape, self.cells.points[rows], reached))
        return as_array(found)

    @cached_property
    def protected(self) -> np.ndarray:
        return self.reaching(self.level)

    def lost(self, probability: Floats) -> BaseGeometry:
        """Return the protected water that other probabilities leave unprotected, without hairlines along its rim."""
        hairline = min(mesh.finest for mesh in self._meshes.values()) / 4
        gone = joined(self.protected, 2) - joined(self.reaching(self.level, probability), 2)
        return gone.buffer(-hairline).buffer(hairline, join_style="mitre").simplify(hairline / 2)

    @property
    def sizes(self) -> Floats:
        """How much of each shape is protected, in the units of the ground's sizes."""
        cells = self.cells[self.cells.probability >= least_probability(self.level)]
        return np.bincount(cells.shape, cells.size, len(self.ground.shapes)).astype(float)

    @cached_property
    def bands(self) -> list[tuple[float, float, BaseGeometry]]:
        """The polygons' water from one probability up to another, lowest first. One band starts at the level."""
        steps = sorted([self.level, *(step for step in _STEPS if abs(step - self.level) > _LEAST_BAND)])
        above = [joined(self.ground.shapes, 2), *(joined(self.reaching(step), 2) for step in steps), shapely.Polygon()]
        return [
            (low, high, parts_of(outer - inner, 2))
            for low, high, outer, inner in zip([0.0, *steps], [*steps, 1.0], above, above[1:], strict=False)
        ]


def joined(shapes: np.ndarray, dimension: int) -> BaseGeometry:
    """Return the polygons among some shapes as one, or the lines."""
    some = shapes[shapely.get_dimensions(shapes) == dimension]
    whole = parts_of(shapely.union_all(some), dimension)
    if len(some) <= 1 or not (seam := _SEAM * whole.area**0.5):
        return whole
    return whole.buffer(seam, join_style="mitre").buffer(-seam, join_style="mitre")


def _stretches(line: BaseGeometry, points: Floats, reached: np.ndarray) -> BaseGeometry:
    """Return the parts of a line to which the nearest of some points is one that is `reached`."""
    from scipy.spatial import KDTree

    if not line.length:
        return shapely.MultiPoint(points[reached])
    step = line.length / min(10 * len(points), _PIECES)
    corners, part = shapely.get_coordinates(shapely.get_parts(line.segmentize(step)), return_index=True)
    kept = reached[KDTree(points).query((corners[1:] + corners[:-1]) / 2)[1]] & (part[1:] == part[:-1])
    runs = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    return shapely.MultiLineString([corners[first : last + 1] for first, last in runs]).simplify(_SIMPLER * step)
