"""The depths at which new sensors can be moored."""

import math

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.frame import Frame
from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.grids.grid import Grid


@attrs.frozen
class Depths:
    """In metres. Both ends are included."""

    least: float
    most: float

    def __str__(self) -> str:
        limits = [f"`min_depth` {self.least:g} m"] if self.least else []
        if math.isfinite(self.most):
            limits.append(f"`max_depth` {self.most:g} m")
        return " and ".join(limits) or "`min_depth` 0 m"

    def area(self, grid: Grid, frame: Frame, allowed: BaseGeometry | None, notes: list[str]) -> BaseGeometry:
        """Return the sea cells of such a depth, as far as they are in `allowed`."""
        cells = grid.between(self.least, self.most)
        if not cells.any():
            raise InputError(
                f"No cell of {grid.path} meets {self}: its sea is from {np.nanmin(grid.depth):g} to "
                f"{np.nanmax(grid.depth):g} m deep. Widen the limits."
            )
        notes.append(f"{grid.path.name}: with {self}, new sensors may go in {cells.sum():,} of its sea cells.")
        area = grid.area(cells, frame)
        if allowed is None:
            return area
        parts = shapely.get_parts(area.intersection(allowed))
        if not shapely.area(parts).any():
            raise InputError(f"No part of `allowed` meets {self} in {grid.path}. Widen the limits, or the area.")
        return shapely.union_all(parts[shapely.area(parts) > 0])


def depths_between(least: str | float | None, most: str | float | None) -> Depths | None:
    if least is None and most is None:
        return None
    depths = Depths(metres_of("`min_depth`", least, 0.0), metres_of("`max_depth`", most, math.inf))
    if depths.least > depths.most:
        raise InputError(f"`min_depth` is {least}, which is deeper than `max_depth`, {most}. Swap them.")
    return depths


def metres_of(name: str, written: str | float | None, default: float) -> float:
    if written is None:
        return default
    number, unit = units.split(name, written)
    if not 0 <= number < math.inf:
        raise InputError(f"{name} counts down from the surface, so it must be 0 or more, such as 20m, not {written}.")
    return number * units.METRES[unit or "m"]
