"""Land, as a scenario holds it."""

from collections.abc import Callable

import attrs
import numpy as np
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats


@attrs.frozen(kw_only=True, eq=False)
class Terrain:
    """Land that keeps sensors off it and blocks every path across its inside.

    Paths are straight on a *chart*. For polygons that is the plane itself. For an elevation grid it is
    the grid's own rows and columns, where a path through a cell's corner stays exactly on that corner.
    """

    #: Polygons in the plane.
    land: BaseGeometry
    #: The same polygons on the chart.
    charted: BaseGeometry = attrs.field(default=attrs.Factory(lambda self: self.land, takes_self=True))
    #: Plane points (n, 2) to chart points.
    to_chart: Callable[[Floats], Floats] = np.asarray
    #: The part of the plane that the terrain describes, and so where sensors may go. None is all of it.
    extent: BaseGeometry | None = None
    #: How deep into land a path may cut and still count as touching it, on the chart. 0 is rounding alone.
    graze: float = 0.0
    #: The coordinate system of its grid, if it has one.
    system: str | None = None
    #: Gives the water that is at least so many metres deep, as polygons in the plane. Only a grid knows that.
    water: Callable[[float], BaseGeometry] | None = None
