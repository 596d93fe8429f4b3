"""What an area loses without each sensor."""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.rounding import least_probability
from msnkit.detection.area_scorer import AreaScorer
from msnkit.detection.breakdown import hazards_without_each
from msnkit.detection.scorer import Scorer
from msnkit.results.area import counted_once, size_text, units_of
from msnkit.results.surface import Surface
from msnkit.scenario import Layout

#: With more sensors than this, the water that each one alone protects is measured but too slow to draw.
_MOST_DRAWN = 60


def values_without_each(scorer: AreaScorer, added: Layout) -> list[float]:
    """Return the area's value without each sensor, deployed ones first."""
    like = scorer.like(added)
    hazards = hazards_without_each(like.scorer, scorer.scenario.deployed + added)
    return [like.factor * float(like.scorer.values(hazard)) for hazard in hazards]


def ground_without_each(scorer: AreaScorer, added: Layout, surface: Surface) -> Iterator[tuple[str, BaseGeometry]]:
    """Yield what would no longer be protected without each sensor, deployed ones first: in words, and as polygons."""
    scenario, ground, cells = scorer.scenario, surface.ground, surface.cells
    layout, least, dimensions = (
        scenario.deployed + added,
        least_probability(surface.level),
        ground.dimensions[cells.shape],
    )
    at_cells = Scorer(scenario.watching(cells.points, ground.rows[cells.shape]), scorer.model, scorer.objective)
    sizes = np.where(dimensions == 2, counted_once(cells, ground.only(ground.dimensions == 2)), cells.size)
    area, length = units_of(scenario)
    for hazard in hazards_without_each(at_cells, layout):
        after = at_cells.probabilities(hazard)
        _, of_lines, of_polygons = np.bincount(dimensions, sizes * ((cells.probability >= least) & (after < least)), 3)
        lost = [
            f"{size_text(size)} {unit}" for size, unit in ((of_polygons, area), (of_lines, f"{length} of line")) if size
        ]
        is_drawn = of_polygons and len(layout) <= _MOST_DRAWN
        yield " and ".join(lost), surface.lost(after) if is_drawn else shapely.Polygon()
