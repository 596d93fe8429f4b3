"""What a layout achieves over the area that its targets stand for."""

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.ground import Ground
from msnkit.basics.notes import Note, warning
from msnkit.basics.prose import Section, counted
from msnkit.basics.rounding import least_probability
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.survey import Cells
from msnkit.scenario import Layout, Scenario

#: The targets stand poorly for the area if their values differ by more than this share.
_ASTRAY = 0.05
#: A cell is linked to so many of the nearest, itself among them: enough to bridge cells of different sizes.
_NEIGHBOURS = 9


@attrs.frozen(kw_only=True)
class Tally:
    """How much there is of the lines or of the points, and how much of that reaches the level."""

    size: float
    protected: float


@attrs.frozen(kw_only=True)
class AreaFigures:
    """Sizes are in km² and km, or in the plane's unit if that is unknown. Land, and a weight of 0, count for none."""

    size: float
    #: The objective over the area itself.
    value: float
    #: The size that reaches the level, and that of the largest patch that does not.
    protected: float
    largest_unprotected: float
    #: The number of points at which it was measured.
    points: int
    #: Whether the area is itself the question, so that the result's value and bound are its own.
    is_question: bool = False
    #: Whether every target stands for it, so that their own ids say nothing.
    is_all: bool = False
    #: The lines and the single points that are watched with the polygons, if there is no `spacing`.
    lines: Tally | None = None
    spots: Tally | None = None

    def to_dict(self) -> dict[str, object]:
        return attrs.asdict(self, filter=lambda _, value: value is not None)

    def tally(self, scenario: Scenario) -> str:
        """Return the outcome in words, such as "248 of 1,012 km²"."""
        area, length = units_of(scenario)
        parts = [f"{size_text(self.protected)} of {size_text(self.size)} {area}"] * (self.size > 0)
        if self.lines:
            parts.append(f"{size_text(self.lines.protected)} of {size_text(self.lines.size)} {length} of line")
        if self.spots:
            parts.append(f"{self.spots.protected:,.0f} of {counted(round(self.spots.size), 'point')}")
        return ", ".join(parts[:-1]) + " and " * (len(parts) > 1) + parts[-1]

    def shortfall(self, scenario: Scenario) -> list[str]:
        """Return what is not protected in words, such as "764 of 1,012 km² unprotected"; and then any largest patch."""
        lines, spots = (
            one and attrs.evolve(one, protected=one.size - one.protected) for one in (self.lines, self.spots)
        )
        rest = attrs.evolve(self, protected=max(self.size - self.protected, 0.0), lines=lines, spots=spots)
        patch = f"The largest unprotected patch is {size_text(self.largest_unprotected)} {units_of(scenario)[0]}."
        return [f"{rest.tally(scenario)} unprotected", *[patch] * (self.largest_unprotected > 0)]

    def section(self, scenario: Scenario, level: float) -> Section:
        area, length = units_of(scenario)
        said = f"\nThe layout protects {self.tally(scenario)}, at a probability of {level:.12g} or more."
        said = " ".join([said, *self.shortfall(scenario)[1:]])
        if not scenario.is_continuous:
            measured = f"measured at {self.points:,} points that are not the targets"
            return Section(f"{said}\nOver the area itself the value is {self.value:.3g}, {measured}.")
        said += f"\nThe value was measured at {self.points:,} points that no search saw, and is good to about 1%."
        units = {f"1 {area} of a polygon": self.size, f"1 {length} of a line": self.lines, "one point": self.spots}
        first, *others = (unit.replace("units", "unit") for unit, some in units.items() if some)
        return Section(f"{said} At equal weights, {first} counts as {', or '.join(others)}." if others else said)

    def warnings(self, scorer: AreaScorer, value: float) -> list[Note]:
        """Return a warning if the targets' `value` is not the area's."""
        scenario = scorer.scenario
        if scenario.is_continuous or not scenario.is_area:
            return []
        if scorer.grows_with_size:
            value *= self.size / int((scenario.weights > 0).sum())
        if abs(value - self.value) <= _ASTRAY * max(value, self.value):
            return []
        said = f"the {len(scenario.targets):,} targets put the area's value at {value:.3g}, but it is {self.value:.3g}."
        return [warning(f"{said} They stand poorly for it: give a finer `spacing` or none, or a finer grid.")]


def figures_of(scorer: AreaScorer, added: Layout, level: float) -> AreaFigures:
    ground, measured, reached = scorer.ground, scorer.measured(added), least_probability(level)
    spots, lines, cells = (measured.cells[ground.dimensions[measured.cells.shape] == n] for n in range(3))
    # Where polygons overlap, each counts towards the value, as their targets do; but the water counts once.
    polygons = ground.only(ground.dimensions == 2)
    size, sizes = size_of(ground), counted_once(cells, polygons)
    protected = size * float(sizes[cells.probability >= reached].sum() / sizes.sum()) if size else 0.0
    return AreaFigures(
        size=size,
        value=measured.value,
        protected=protected,
        largest_unprotected=(size - protected) * _largest_share(cells, sizes * (cells.probability < reached), polygons),
        points=len(measured.cells),
        is_question=scorer.scenario.is_continuous,
        is_all=scorer.scenario.is_area,
        lines=_tally(lines, reached),
        spots=_tally(spots, reached),
    )


def size_of(ground: Ground) -> float:
    """Return the size of the water that the polygons cover."""
    return float(shapely.union_all(ground.shapes[ground.dimensions == 2]).area) * ground.unit**2


def _tally(cells: Cells, reached: float) -> Tally | None:
    protected = cells.size[cells.probability >= reached]
    return Tally(size=float(cells.size.sum()), protected=float(protected.sum())) if len(cells) else None


def counted_once(cells: Cells, polygons: Ground) -> Floats:
    """Return the cells' sizes, each divided among the polygons that hold it."""
    if len(polygons.shapes) <= 1:
        return cells.size
    held = shapely.STRtree(np.asarray(shapely.points(cells.points))).query(polygons.shapes, "intersects")[1]
    return np.asarray(cells.size / np.maximum(np.bincount(held, minlength=len(cells.size)), 1))


def _largest_share(cells: Cells, missed: Floats, polygons: Ground) -> float:
    """Return the share of the cells' `missed` sizes in the largest patch: of neighbours, in one piece of water."""
    from scipy.spatial import KDTree

    if not missed.any():
        return 0.0
    near = KDTree(cells.points).query(cells.points, k=min(_NEIGHBOURS, len(cells)))[1].reshape(len(cells), -1)
    links = np.column_stack([np.arange(len(cells)).repeat(near.shape[1]), near.ravel()])
    waters, water = shapely.get_parts(shapely.union_all(polygons.shapes)), np.zeros(len(cells), dtype=np.intp)
    if len(waters) > 1:
        holder, held = shapely.STRtree(np.asarray(shapely.points(cells.points))).query(waters, "intersects")
        water[held] = holder
    links = links[(missed[links] > 0).all(axis=1) & (water[links[:, 0]] == water[links[:, 1]])]
    return float(np.bincount(_linked(links, len(cells)), missed).max() / missed.sum())


def patches_of(points: Floats, apart: float) -> Ints:
    """Return the number of each point's patch, whose points are linked by steps no longer than `apart`."""
    from scipy.spatial import KDTree

    return _linked(KDTree(points).query_pairs(apart, output_type="ndarray"), len(points))


def _linked(links: Ints, count: int) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)


def names_of(scenario: Scenario) -> list[str]:
    """Return the name of each shape of the ground. The samples of a polygon or a line are numbered after it."""
    assert scenario.ground is not None
    rows = zip(scenario.ground.rows.tolist(), scenario.ground.dimensions.tolist(), strict=True)
    return [scenario.target_ids[row].rsplit("-", bool(dimension))[0] for row, dimension in rows]


def size_text(size: float) -> str:
    return f"{size:,.0f}" if size >= 100 else f"{size:.3g}"


def units_of(scenario: Scenario) -> tuple[str, str]:
    return ("km²", "km") if scenario.frame.metres else ("square units", "units")
