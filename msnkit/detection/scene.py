"""The hazard that new sensors add among fixed ones (Eqs. 1 and 6). Every reported value comes from here."""

import attrs
import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks
from msnkit.basics.threads import spread
from msnkit.detection.detector import Detector, only
from msnkit.detection.pairs import Leg, Pair
from msnkit.scenario import Layout

#: With fewer looks in a piece than this, NumPy's inner loops are too short to be quick.
_LEAST_LOOKS = 128


@attrs.frozen(eq=False)
class _Side:
    """Some of the new sensors, or some of the fixed ones."""

    new: bool
    rows: Ints


@attrs.frozen(eq=False)
class _Block:
    """Some sources, each with each of some receivers."""

    sources: _Side
    receivers: _Side
    rho0: Floats  # (sources, receivers, 1)
    #: False for those that do not pair. None if all do.
    paired: Bools | None


class Scene:
    """Some fixed sensors, and the kinds of the new ones that join them."""

    def __init__(self, detector: Detector, fixed: Layout, kinds: Ints, places: Ints | None = None) -> None:
        """`places` is the index in the whole layout of each fixed sensor and then each new one, if not 0, 1, 2..."""
        places = np.arange(len(fixed) + len(kinds)) if places is None else places
        assert not detector.per_sensor or (places < len(detector.scenario.deployed) + detector.added).all()
        self._detector, self._fixed, self._places = detector, fixed.positions, places[len(fixed) :]
        self._blocks = _blocks(detector, np.append(fixed.kinds, kinds), len(fixed))
        self._paths = detector.open_paths(fixed.positions, places[: len(fixed)]) if self._blocks else None
        self._pairs = sum(block.rho0.size for block in self._blocks)
        self._widest = max([len(fixed), *(block.rho0.size for block in self._blocks)])

    def hazards(self, layouts: Floats) -> Floats:
        """Return what each of `layouts` (n, sensors, 2) adds at each look, as (n, looks)."""
        detector, count = self._detector, len(self._detector.looks)
        hazard = np.zeros((len(layouts), count))
        if not self._blocks:
            return hazard
        paths = detector.open_paths(layouts, self._places)

        def piece(place: tuple[slice, slice]) -> None:
            some, part = place
            looks = detector.looks[part]
            new = Leg.between(layouts[some], looks.points, None if paths is None else paths[some, :, part])
            fixed = Leg.between(self._fixed, looks.points, None if self._paths is None else self._paths[:, part])
            legs = {True: new, False: fixed[None]}
            for block in self._blocks:
                sources = legs[block.sources.new][:, block.sources.rows, None]
                receivers = legs[block.receivers.new][:, None, block.receivers.rows]
                found = detector.hazard(Pair(sources, receivers, block.rho0, looks))
                hazard[place] += only(block.paired, found).sum(axis=(1, 2))
            detector.meter.count(2 * (new.distance.size + fixed.distance.size) + self._pairs * hazard[place].size)

        width = min(count, max(1, 2 * CHUNK // self._widest))
        height = 2 * CHUNK // (self._widest * width)
        places = [(some, part) for some in chunks(len(layouts), height) for part in chunks(count, width)]
        detector.meter.count(cost.CALL)
        spread(piece, places, self._pairs * hazard.size // 2)
        return hazard


def _blocks(detector: Detector, kinds: Ints, first: int) -> list[_Block]:
    """Return the pairs with a member from index `first` on, in blocks that fit the cache."""
    sources, receivers = detector.sides(kinds)
    blocks = []
    for new_sources, new_receivers in ((True, False), (False, True), (True, True)):
        sending, hearing = sources[(sources >= first) == new_sources], receivers[(receivers >= first) == new_receivers]
        if not len(hearing):
            continue
        for some in chunks(len(sending), 2 * CHUNK // (_LEAST_LOOKS * len(hearing))):
            rho0 = detector.ranges(kinds, sending[some], hearing)[..., None]
            block = _Block(
                _Side(new_sources, sending[some] - first * new_sources),
                _Side(new_receivers, hearing - first * new_receivers),
                np.where(rho0 > 0, rho0, 1.0),
                None if rho0.all() else rho0 > 0,
            )
            blocks.append(block)
    return blocks
