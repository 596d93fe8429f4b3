"""Free layouts over an area or dense targets: many starts, hops from the best of them, and a polish."""

import math
from functools import cached_property

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.placing.field.kernel import is_exact
from msnkit.placing.field.landscape import SMALL_GAIN, Landscape
from msnkit.placing.field.starts import Starts
from msnkit.placing.layout_search import CROWD, LayoutSearch, is_dense
from msnkit.run.clock import Overdue
from msnkit.run.run import Run

#: Annealing does as well on fewer targets than this, or than three times as many under a step model.
_MANY_TARGETS = 300
#: Where the objective is not a plain sum, this search beats annealing in a thinner crowd.
_THIN_CROWD = 5
#: With fewer sensors, other heuristics do as well where those are of one side, or the kernel is not exact.
_MANY_SENSORS = 20
#: Its share of the effort where other heuristics or proofs follow.
_BESIDE_OTHERS = 0.35
#: The shares of what is left: for starts, and then for hops.
_STARTS, _HOPS = 0.25, 0.85
#: There are at most so many starts for each sensor, and hops end after so many for each that gain nothing.
_PATIENCE = 8
#: The layouts that hop in each round. A poor start is seldom mended, but a good one shows only after some hops.
_ROUNDS = (4, 2, 1)
#: The best networks serve about so many squared units for each √(sources · receivers). Starts vary that by a share.
_SERVED, _VARIETY = 3.7, 0.25
#: A worst case has deep basins, so at first its hops may lose about this share of a sensor's worth.
_TEMPERATURE = 0.2
#: Before the end, a layout is worth measuring only if it gains this share.
_NEWS = 0.02


class FieldSearch(LayoutSearch):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        #: The best layouts so far, each after its smooth value; and the value of the last that was offered.
        self._pool: list[tuple[float, Floats]] = []
        self._offered = -math.inf
        self._served, self._last_effort = _SERVED, 0.0

    def obstacle(self) -> str | None:
        scenario = self.question.scenario
        if scenario.sites is not None or scenario.tracks is not None:
            return "cannot honour sites or tracks"
        if not (self._pairs and self.question.scorer.perfect):
            return "needs a source, a receiver and something to watch"
        return None

    def is_worthwhile(self) -> bool:
        """Whether it is likely to pay. Where other heuristics follow, a second turn must be longer than the first."""
        question, many = self.question, len(self.question.kinds) >= _MANY_SENSORS
        if question.scenario.is_continuous:
            pays = many or not question.one_sided
        else:
            pays = not question.one_sided and (many or is_exact(question)) and self._is_dense
        return self._suffices or (pays and self.run.clock.left > self._last_effort)

    @cached_property
    def _is_dense(self) -> bool:
        fewest = _MANY_TARGETS * (3 if self.question.detector.law.step else 1)
        return is_dense(self.question, fewest, CROWD if self.question.scorer.linear else _THIN_CROWD)

    @property
    def _suffices(self) -> bool:
        """Whether no other heuristic is likely to add anything."""
        question, scenario = self.question, self.question.scenario
        free = scenario.separation < scenario.scale / 2 and not scenario.standoff and not question.one_sided
        return scenario.is_continuous and free and is_exact(question) and question.scorer.declared

    @cached_property
    def _pairs(self) -> int:
        sources, receivers = self.question.detector.sides(
            np.append(self.question.scenario.deployed.kinds, self.question.kinds)
        )
        return len(sources) * len(receivers)

    @cached_property
    def _landscape(self) -> Landscape:
        return Landscape(self.run)

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self.run, self._landscape.cells, self._landscape.unit)

    def improve(self) -> None:
        run, clock = self.run, self.run.clock
        self._last_effort = clock.left
        with clock.share(1.0 if self._suffices else _BESIDE_OTHERS):
            try:
                self._search()
                while clock.timed and self._suffices and clock.used < _HOPS and not run.step():
                    self._pool.clear()
                    self._search()
            except Overdue:
                self._offer_leader(0.0)
                raise

    def _search(self) -> None:
        run, clock = self.run, self.run.clock
        if not self._pool:
            with clock.share(0.5):
                self._start(run.best.positions if self._offered == -math.inf else None)
        with clock.share(_STARTS):
            for _ in range(_PATIENCE * len(self.question.kinds)):
                if run.step():
                    break
                self._start(None)
        with clock.share(_HOPS):
            for done, count in enumerate(_ROUNDS):
                del self._pool[count:]
                with clock.share(1 / (len(_ROUNDS) - done)):
                    for left in range(len(self._pool), 0, -1):
                        with clock.share(1 / left):
                            self._hop(left - 1)
                self._rank()
        if not is_exact(self.question):  # A polish in open water may do harm.
            self._offer_leader(0.0)
        value, positions = self._pool[0]
        with clock.enforced():
            for polished in self._landscape.polishings(positions):
                positions = polished
        self._offered = max(self._offered, value)
        self._offer(positions)

    def _start(self, positions: Floats | None) -> None:
        """Add a layout to the pool. Starts come to cover about as much ground as the best did."""
        question, served = self.question, self._served
        if positions is None:
            served *= math.exp(self.run.rules.random.normal(0, _VARIETY if len(self._pool) > 1 else 0))
            area = math.inf if question.scorer.objective.worst_case else served * math.sqrt(self._pairs)
            positions = self._starts.draw(area)
        positions = self._landscape.settled(positions)
        self._pool.append((self._landscape.value(positions), positions))
        self._rank()
        if self._pool[0][1] is positions:
            self._served = served

    def _hop(self, place: int) -> None:
        """Improve a layout of the pool by hops, until too many in a row gain little."""
        run, landscape, failures = self.run, self._landscape, 0
        value, positions = self._pool[place]
        temperature = _TEMPERATURE * landscape.worth if self.question.scorer.objective.worst_case else 0.0
        while failures < _PATIENCE * len(positions) and not run.step():
            allowance = run.rules.random.exponential(temperature * (1 - run.clock.used))
            moved, gain = landscape.hop(positions, allowance)
            failures += 1
            if gain > -allowance:
                value, positions = value + gain, moved
            record = self._pool[place][0] + SMALL_GAIN * landscape.worth
            # Gains are measured only nearby, so their sum drifts.
            if value > record and (value := landscape.value(positions)) > record:
                self._pool[place], failures = (value, positions), 0

    def _rank(self) -> None:
        self._pool.sort(key=lambda entry: -entry[0])
        self._offer_leader(_NEWS * self._landscape.worth * len(self.question.kinds))

    def _offer_leader(self, margin: float) -> None:
        value, positions = max(self._pool, key=lambda entry: entry[0], default=(-math.inf, None))
        if positions is not None and value > self._offered + margin:
            self._offered = value
            self._offer(positions)

    def _offer(self, positions: Floats) -> None:
        with self.run.clock.excused():
            self.run.offer(positions)
