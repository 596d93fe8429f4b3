"""Land: new sensors stay off it, and no sound crosses it (B10)."""

import collections

import numpy as np

from msnkit.basics.arrays import MOST_HELD, Bools, Floats
from msnkit.basics.meter import Meter
from msnkit.detection.effect import Effect
from msnkit.detection.properties import Property
from msnkit.geometry.region import Limit
from msnkit.geometry.sight import Sight
from msnkit.scenario import Scenario

#: Heuristics come back to the targets' own positions and to about this many others.
_OTHER_POSITIONS = 1024


class Land(Effect):
    label = "land"
    spoils = Property.NEARER_IS_BETTER | Property.SMOOTHNESS
    costly = True
    blinds_unless = ("terrain", None)

    def __init__(self, scenario: Scenario, meter: Meter) -> None:
        super().__init__(scenario, meter)
        terrain = scenario.terrain
        assert terrain is not None
        self.limit = Limit("the land", inside=terrain.extent, outside=terrain.land)
        self._sight = Sight(terrain, scenario.points, scenario.scale, meter)
        self._count = len(scenario.points)
        #: The lines of sight of recent positions, least recently used first.
        self._seen = collections.OrderedDict[bytes, bytes]()
        #: A line of sight takes one bit, where an element of an array takes 64.
        self._most_seen = min(2 * self._count + _OTHER_POSITIONS, 64 * MOST_HELD // self._count)

    @staticmethod
    def is_on(scenario: Scenario) -> bool:
        return scenario.terrain is not None

    def is_open(self, positions: Floats) -> Bools:
        if len(positions) > self._most_seen:
            return self._sight.clear(positions)
        keys = [position.tobytes() for position in positions]
        new = [row for row, key in enumerate(keys) if key not in self._seen]
        if new:
            packed = np.packbits(self._sight.clear(positions[new]), axis=1)
            self._seen.update((keys[row], bits.tobytes()) for row, bits in zip(new, packed, strict=True))
        for key in keys:
            self._seen.move_to_end(key)
        while len(self._seen) > self._most_seen:
            self._seen.popitem(last=False)
        rows = np.frombuffer(b"".join(self._seen[key] for key in keys), dtype=np.uint8)
        rows = rows.reshape(len(keys), (self._count + 7) // 8)
        return np.unpackbits(rows, axis=1, count=self._count).view(np.bool_)

    def may_be_open(self, sectors: Floats) -> Bools:
        return ~self._sight.hidden(sectors)
