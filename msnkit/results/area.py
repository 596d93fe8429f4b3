"""What a layout achieves over the area that its targets stand for."""

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import Note, warning
from msnkit.basics.prose import Section
from msnkit.basics.rounding import least_probability
from msnkit.detection.scorer import Scorer
from msnkit.detection.survey import Cells, Survey
from msnkit.scenario import Layout, Scenario
from msnkit.strategies import guards
from msnkit.strategies.interfaces import Objective

#: The targets stand poorly for the area if their values differ by more than this share.
_ASTRAY = 0.05
#: With so many equal parts of an area, a thousandth of it is still measured to 1%.
_PARTS = 200_000


@attrs.frozen(kw_only=True)
class AreaFigures:
    """Sizes are in km², or in the plane's unit squared if that is unknown. Land, and a weight of 0, count for none."""

    size: float
    #: The objective over the area itself.
    value: float
    #: The size that reaches the level, and that of the largest patch that does not.
    protected: float
    largest_unprotected: float
    #: The number of points at which it was measured.
    points: int

    def tally(self, scenario: Scenario) -> str:
        """Return the outcome in words, such as "248 of 1,012 km²"."""
        return f"{_figure(self.protected)} of {_figure(self.size)}{_unit(scenario)}"

    def section(self, scenario: Scenario, level: float) -> Section:
        patch = f" The largest unprotected patch is {_figure(self.largest_unprotected)}{_unit(scenario)}."
        return Section(
            f"\nThe layout protects {self.tally(scenario)}, at a probability of {level:.12g} or more."
            f"{patch * (self.largest_unprotected > 0)}\nOver the area itself the value is {self.value:.3g}, "
            f"measured at {self.points:,} points that are not the targets."
        )

    def warnings(self, scenario: Scenario, objective: Objective, value: float) -> list[Note]:
        """Return a warning if the targets' `value` is not the area's."""
        if _grows_with_size(objective):
            value *= self.size / int((scenario.weights > 0).sum())
        if not scenario.is_area or abs(value - self.value) <= _ASTRAY * max(value, self.value):
            return []
        said = f"the {len(scenario.targets):,} targets put the area's value at {value:.3g}, but it is {self.value:.3g}."
        return [warning(f"{said} They stand poorly for it: give a finer `spacing`, or a finer grid.")]


def figures_of(scorer: Scorer, added: Layout, level: float) -> AreaFigures | None:
    """Return None unless some targets that have weight were made from polygons or a grid."""
    scenario, objective = scorer.scenario, scorer.objective
    if scenario.area is None:
        return None
    polygons = np.array(scenario.area.polygons())
    if scenario.terrain is not None:
        polygons = shapely.difference(polygons, scenario.terrain.land)
    kept = (shapely.area(polygons) > 0) & (scenario.weights[scenario.area.rows] > 0)
    if not kept.any():
        return None
    polygons, rows, unit = polygons[kept], scenario.area.rows[kept], ((scenario.frame.metres or 1e3) / 1e3) ** 2
    survey, weights = Survey(scorer, added, list(polygons), rows), scenario.weights[rows]
    cells = survey.refined(level)
    # Where polygons overlap, each counts towards the value, as their targets do; but the water counts once.
    sizes, reached = _once(cells, polygons) * unit, least_probability(level)
    size = float(shapely.union_all(polygons).area) * unit
    protected = size * float(sizes[cells.probability >= reached].sum() / sizes.sum())
    lattice = survey.lattice
    missed = lattice[lattice.probability < reached]
    return AreaFigures(
        size=size,
        value=survey.least(cells, weights) if objective.worst_case else _value(scorer, cells, weights, unit),
        protected=protected,
        largest_unprotected=(size - protected) * _largest_share(missed.points, _once(missed, polygons), survey.side),
        points=len(sizes),
    )


def _once(cells: Cells, polygons: np.ndarray) -> Floats:
    """Return the cells' sizes, each divided among the polygons that hold it."""
    if len(polygons) == 1:
        return cells.size
    held = shapely.STRtree(np.asarray(shapely.points(cells.points))).query(polygons, "intersects")[1]
    return np.asarray(cells.size / np.maximum(np.bincount(held, minlength=len(cells.size)), 1))


def _grows_with_size(objective: Objective) -> bool:
    """Whether it is a total, and so over an area an integral."""
    one, two = (float(guards.value(objective, np.ones(count), np.ones(count))) for count in (1, 2))
    return bool(np.isclose(two, 2 * one))


def _value(scorer: Scorer, cells: Cells, weights: Floats, unit: float) -> float:
    """A sum takes the cells' sizes in its weights. Any other objective is given equal parts of the area."""
    size = float(cells.size.sum())
    if scorer.coefficients is None:
        cells = cells[np.lexsort((cells.probability, weights[cells.polygon]))]
        cells = cells[np.searchsorted(cells.size.cumsum(), (np.arange(_PARTS) + 0.5) * size / _PARTS)]
        cells = attrs.evolve(cells, size=np.ones(_PARTS))
    value = guards.value(scorer.objective, cells.probability, weights[cells.polygon] * cells.size / cells.size.mean())
    return float(value) * (size * unit / len(cells.size) if _grows_with_size(scorer.objective) else 1.0)


def _largest_share(points: Floats, sizes: Floats, side: float) -> float:
    """Return the share of some cells of a lattice that lies in their largest patch of neighbours."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    if not len(points):
        return 0.0
    links = KDTree(points).query_pairs(1.01 * side, output_type="ndarray")
    patches = connected_components(coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(points),) * 2))[1]
    return float(np.bincount(patches, sizes).max() / sizes.sum())


def _figure(size: float) -> str:
    return f"{size:,.0f}" if size >= 100 else f"{size:.3g}"


def _unit(scenario: Scenario) -> str:
    return " km²" if scenario.frame.metres else " square units"
