"""The multipliers of a branching proof's nodes, kept for its witness."""

import numpy as np

from msnkit.basics.arrays import Floats, Ints

#: A witness holds at most about so many numbers of leaves, which come to under a megabyte.
_MOST_NUMBERS = 110_000
#: What a leaf's box and its keys take in the JSON, in numbers of the multipliers' length.
_EACH_BOX = 20


class Leaves:
    def __init__(self) -> None:
        self._batches: list[tuple[Floats, Floats, Ints, Floats]] = []

    def add(self, before: Floats, after: Floats, cells: Ints, grants: Floats) -> None:
        """Record the nodes whose own multipliers lowered the bound that they had inherited."""
        gained = after < before
        self._batches.append((before[gained], after[gained], cells[gained], grants[gained].astype(np.float32)))

    def at(self, level: float) -> tuple[Ints, Floats]:
        """Return the cells and the grants of the nodes at which the bound first fell to a level.

        Where those are too many, it is the least level at which they are not. The checker splits them further itself.
        """
        before, after, cells, grants = map(np.concatenate, zip(*self._batches, strict=True))
        levels = np.append(level, np.sort(before[before > level]))
        counts = np.searchsorted(np.sort(after), levels, "right") - np.searchsorted(np.sort(before), levels, "right")
        most = max(1, _MOST_NUMBERS // (grants.shape[1] + _EACH_BOX))
        level = levels[np.argmax(counts <= most)]
        leaves = (after <= level) & (level < before)
        return cells[leaves], grants[leaves]
