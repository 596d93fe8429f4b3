"""Lower-bound methods: Table 2, and a local search."""

import attrs
import numpy as np

import msnkit
from msnkit import Floats, SearchView
from msnkit_plugins._checks import positive


def _centers(sectors: Floats) -> Floats:
    return (sectors[:, :2] + sectors[:, 2:]) / 2


def _corners(sectors: Floats) -> Floats:
    return sectors[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)


@attrs.frozen
class Center(msnkit.LowerBoundMethod):
    """The sector's center."""

    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        return _centers(sectors)


@attrs.frozen
class Corners(msnkit.LowerBoundMethod):
    """The sector's four corners."""

    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        return _corners(sectors)


@attrs.frozen
class CornersAndCenter(msnkit.LowerBoundMethod):
    """The sector's corners and its center."""

    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        return np.vstack([_centers(sectors), _corners(sectors)])


@attrs.frozen
class Targets(msnkit.LowerBoundMethod):
    """The targets inside the sector, once it holds no more than `most`."""

    most: int = attrs.field(default=8, validator=positive)

    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        x, y = view.targets.T
        x_min, y_min, x_max, y_max = sectors.T[:, :, None]
        inside = (x >= x_min) & (x <= x_max) & (y >= y_min) & (y <= y_max)
        found: Floats = view.targets[inside[inside.sum(axis=1) <= self.most].any(axis=0)]
        return found


@attrs.frozen
class LocalSearch(msnkit.LowerBoundMethod):
    """A compass search from the center of the best sector, halving its stride `steps` times."""

    steps: int = attrs.field(default=6, validator=positive)

    def candidates(self, sectors: Floats, view: SearchView) -> Floats:
        compass = np.array([(dx, dy) for dx in (0, -1, 1) for dy in (0, -1, 1)])
        low, high = sectors[0, :2], sectors[0, 2:]
        point, stride = (low + high) / 2, (high - low) / 4
        for _ in range(self.steps):
            trials = np.clip(point + compass * stride, low, high)
            point, stride = trials[np.argmax(view.score(trials))], stride / 2
        return point.reshape(1, 2)


@msnkit.hookimpl
def msnkit_lower_bound_methods() -> dict[str, type[msnkit.LowerBoundMethod]]:
    return {
        "center": Center,
        "corners": Corners,
        "corners+center": CornersAndCenter,
        "targets": Targets,
        "local": LocalSearch,
    }
