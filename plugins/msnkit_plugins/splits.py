"""Split rules. The paper gives none."""

import attrs
import numpy as np

import msnkit
from msnkit import Floats, Ints


def _grid(sectors: Floats, cells: Ints) -> tuple[Floats, Ints]:
    """Return the pieces (m, 4) of sectors cut into `cells` (n, 2) equal columns and rows, and each piece's parent.

    An edge of no length stays whole.
    """
    cells = np.where(sectors[:, 2:] > sectors[:, :2], cells, 1)
    counts = cells[:, 0] * cells[:, 1]
    parent = np.repeat(np.arange(len(sectors)), counts)
    cells = cells[parent]
    place = np.empty_like(cells)
    order = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    place[:, 0], place[:, 1] = np.divmod(order, cells[:, 1])
    low, high = sectors[parent, :2], sectors[parent, 2:]
    step = (high - low) / cells
    # Neighbours compute a shared edge by the same expression, so no sliver opens between them.
    upper = np.where(place + 1 == cells, high, np.minimum(low + (place + 1) * step, high))
    return np.hstack([np.minimum(low + place * step, high), upper]), parent


@attrs.frozen
class Quarters(msnkit.SplitRule):
    """Halve both edges."""

    def split(self, sectors: Floats) -> tuple[Floats, Ints]:
        return _grid(sectors, np.full((len(sectors), 2), 2))


@attrs.frozen
class Halves(msnkit.SplitRule):
    """Halve the longest edge."""

    def split(self, sectors: Floats) -> tuple[Floats, Ints]:
        edges = sectors[:, 2:] - sectors[:, :2]
        wide = edges[:, :1] >= edges[:, 1:]
        return _grid(sectors, np.where(wide, (2, 1), (1, 2)))


@attrs.frozen
class NearSquare(msnkit.SplitRule):
    """Quarter a sector that is near square, and cut a long one into up to `most` near-square cells."""

    most: int = attrs.field(default=4, validator=[attrs.validators.ge(2), attrs.validators.le(64)])

    def split(self, sectors: Floats) -> tuple[Floats, Ints]:
        edges = sectors[:, 2:] - sectors[:, :2]
        shortest = np.maximum(edges.min(axis=1), edges.max(axis=1) / self.most)
        cells = np.rint(edges / np.maximum(shortest, np.finfo(float).tiny)[:, None]).astype(np.intp)
        cells = np.maximum(cells, 1)
        cells[cells.max(axis=1) == 1] = 2
        return _grid(sectors, cells)


@msnkit.hookimpl
def msnkit_split_rules() -> dict[str, type[msnkit.SplitRule]]:
    return {"quarters": Quarters, "halves": Halves, "square": NearSquare}
