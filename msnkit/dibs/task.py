"""What one search is asked: where should some sensors go, with all the others fixed?

A task scores layouts, and bounds boxes in two stages. The *quick* stage may take hazards from tables, and the *exact*
stage sums over every partner. Both give valid upper bounds, so the choice between them affects only speed: a box goes
on to the exact stage if the quick stage's own error may be all that keeps it from being pruned.
The bounds are B2 and B3, or B5 and B6 for a model that may rise with range.
"""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from msnkit.basics.arrays import ALL, CHUNK, Bools, Floats, Ints, chunks
from msnkit.basics.rounding import SAFETY
from msnkit.detection.detector import only
from msnkit.detection.laws.law import probability_of
from msnkit.detection.laws.radial import Radial
from msnkit.detection.properties import Property
from msnkit.detection.scene import Scene
from msnkit.dibs.added import PartnerSum
from msnkit.dibs.bounds import Bounder
from msnkit.dibs.chords import half_edges
from msnkit.dibs.formula_sums import FormulaSum
from msnkit.dibs.rewards import Concave, Reward, Whole
from msnkit.dibs.stages import stages_for
from msnkit.dibs.worst_cases import WorstCases
from msnkit.geometry.plane import centers, diagonal, longest_edges, may_be_in_order
from msnkit.run.run import Run
from msnkit.scenario import NO_SENSORS, Layout

#: The quick stage's error is measured at the incumbent, and taken to be up to this many times as large elsewhere.
_ERROR_SPREAD = 1.5
#: Once that error is this share of the value, as in a model's distant tail, it says little about other layouts.
_MISLEADING_ERROR = 0.1
#: Of boxes, layouts or targets that an estimate has ranked, the one that matters is nearly always among so many.
FEW = 4
#: In choosing a sector to split, each one's gain is raised by this times its edge over the root's, so none stays huge.
_WORTH_OF_SIZE = 0.02


class Task:
    """Boxes (n, sensors, 4) and `points` are centred and rotated by `Plane.inward`; `positions` are not."""

    def __init__(
        self,
        run: Run,
        kinds: Sequence[int] | Ints,
        fixed: Layout,
        reward: Reward,
        *,
        places: Ints | None = None,
        placed: Layout = NO_SENSORS,
        thorough: bool = True,
    ) -> None:
        """Maximise `reward` of the hazard that sensors of these `kinds` add, with each other and with `fixed`.

        Args:
            places: the index in the whole layout of each fixed sensor and then each moving one, if not 0, 1, 2...
            placed: other new sensors, from which the moving ones must keep the separation.
            thorough: False to leave costly effects out of the bounds, which then hold but may not close.
        """
        self.run, self.fixed, self.reward = run, fixed, reward
        self.kinds = np.array(kinds, dtype=np.intp)
        self.scorer, self.space = run.question.scorer, run.question.space
        self.smallest_edge = self.space.smallest_edge(discrete=self.scorer.discrete)
        self._places = np.arange(len(fixed) + len(self.kinds)) if places is None else places
        self._spacing, self._placed, self._thorough = run.question.spacing, placed, thorough
        self._interchangeable = self._find_interchangeable()

        detector = self.scorer.detector
        by_kind = {kind: stages_for(run, kind, fixed, places) for kind in set(self.kinds.tolist())}
        stages = [by_kind[kind] for kind in self.kinds.tolist()]
        convex = detector.keeps(Property.CONVEXITY) and isinstance(reward, Concave)
        #: Whether the bounds use B3 too. The paper's plain algorithm does not, and it needs a fixed partner.
        self.second_order = run.rules.tuned and convex and any(stages)
        self._worst_cases = None
        alone = stages[0].exact if len(stages) == 1 and stages[0] and run.rules.tuned else None
        if isinstance(alone, FormulaSum) and detector.grouping.takes_worst and reward.base is not None:
            threshold = self.scorer.objective.threshold
            self._worst_cases = WorstCases(alone.partners, self.space, reward.base, run.rules.gap, threshold)
        self._quick = Bounder(
            detector=detector,
            space=self.space,
            added=[one.quick if one else None for one in stages],
            mutual=detector.mutual_pairs(self.kinds),
            reward=reward,
            second_order=self.second_order,
            needs_farthest=detector.law.needs_farthest or not detector.keeps(Property.DISTANCE_ALONE),
            worst_cases=self._worst_cases,
        )
        self._exact = attrs.evolve(self._quick, added=[one.exact if one else None for one in stages])
        tabled = [one.quick for one in stages if one and one.quick is not one.exact]
        #: The sector size below which the quick stage tightens no further. None if the two stages are the same.
        self._resolution = max((quick.resolution for quick in tabled), default=None)
        #: By how much the quick stage overestimates the incumbent's value.
        self._error = 0.0
        #: Whether that is so much that only the exact stage will do.
        self._quick_misleads = False
        #: Whether the search has closed in so far that the quick stage prunes nothing any more.
        self._past_quick = False

    def _find_interchangeable(self) -> list[Ints]:
        """Return the groups of sensors that can change places without changing the value (B1)."""
        alike = [np.flatnonzero(self.kinds == kind) for kind in set(self.kinds.tolist())]
        lone_pair = len(self.kinds) == len(alike) == 2 and not len(self.fixed)
        if lone_pair and self.scorer.detector.keeps(Property.SYMMETRY | Property.LIKE_PAIRS):
            return [np.arange(2)]
        return [group for group in alike if len(group) > 1]

    @property
    def root(self) -> Floats:
        """The box (1, sensors, 4) that the search starts from."""
        return np.tile(self.space.root, (1, len(self.kinds), 1))

    def value(self, positions: Floats) -> float:
        """Return the true reward of one layout (sensors, 2)."""
        return float(self.reward.total(self._scene.hazards(positions[None])[0]))

    @cached_property
    def _scene(self) -> Scene:
        return Scene(self.scorer.detector, self.fixed, self.kinds, self._places)

    def spaced(self, layouts: Floats) -> Floats:
        """Return those of the layouts that keep the separation, and the first that does not, moved until it does."""
        allowed = self._spacing.allows(layouts, self.kinds, self._placed)
        for layout in layouts[~allowed][:1]:
            if (spread := self._spacing.spread(Layout(layout, self.kinds), self._placed)) is not None:
                return np.concatenate([layouts[allowed], spread[None]])
        return layouts[allowed]

    def worth_bounding(self, boxes: Floats, new_sectors: Floats) -> Bools:
        """Return False for boxes that hold no legal layout, or only reorder others. `new_sectors` were just split."""
        keep = self.space.may_meet(new_sectors)
        if self._spacing.binds:
            keep[keep] = self._spacing.may_allow(boxes[keep], self.kinds, self._placed)
        for group in self._interchangeable:
            keep &= may_be_in_order(boxes[:, group])
        return keep

    def sensor_to_split(self, boxes: Floats, bounds: Floats) -> Ints:
        """Return, for each box, the sensor whose sector should be divided. Usually that is the largest sector.

        A first-order bound often hangs on one sensor while another may roam, and dividing the other would only
        multiply boxes. So there it is the sector whose collapse to a point lowers the bound most.
        """
        count, edges = boxes.shape[1], longest_edges(boxes)
        if count == 1 or self.second_order or not self.run.rules.tuned:
            return np.asarray(edges.argmax(axis=1))
        collapsed = np.repeat(boxes[:, None], count, axis=1)
        collapsed[:, np.arange(count), np.arange(count)] = np.tile(centers(boxes), 2)
        lowered = self._quick(collapsed.reshape(-1, count, 4))[0].reshape(-1, count)
        gain = 1 - lowered / np.maximum(lowered.max(axis=1), bounds)[:, None]
        gain += _WORTH_OF_SIZE * edges / diagonal(self.space.root)
        return np.asarray(np.where(edges > self.smallest_edge, gain, -1).argmax(axis=1))

    def bound(self, boxes: Floats, cutoff: float, tolerance: float) -> tuple[Floats, Floats]:
        """Return an upper bound on each box (n,), and promising positions in it (n, sensors, 2).

        The search prunes at `cutoff`, which lies `tolerance` above the incumbent. They only choose the stage.
        """
        paths = self._possible_paths(boxes)
        if self._past_quick:
            return self._exact(boxes, paths)
        bounds, hints = self._quick(boxes, paths)
        if self._resolution is None:
            return bounds, hints
        error = _ERROR_SPREAD * self._error
        too_small = longest_edges(boxes).max(axis=1) < self._resolution
        within_error = ((bounds - error <= cutoff) & (error > tolerance)) | self._quick_misleads
        again = np.flatnonzero((too_small | within_error) & (bounds > cutoff))
        if len(again) and paths is None and self._is_plain_minimum:  # This does the exact stage's job for less.
            bounds[again] = np.minimum(bounds[again], self._bound_by_worst_targets(boxes[again]))
            again = np.flatnonzero(too_small & (bounds > cutoff))
        self._past_quick = len(again) == len(boxes) and self.second_order and len(self.kinds) == 1
        if len(again):
            exact, hints[again] = self._exact(boxes[again], None if paths is None else paths[again])
            bounds[again] = np.minimum(bounds[again], exact)
        return bounds, hints

    def _possible_paths(self, boxes: Floats) -> Bools | None:
        """Return False (n, sensors, looks) where a whole sector is cut off from a look, or None if none can be."""
        detector = self.scorer.detector
        if not detector.effects:
            return None
        # An endless sector stands for all the water beyond it, so nothing is taken to cut it off.
        sectors, endless = self.space.extent(boxes.reshape(-1, 4))
        found = None if endless.all() else detector.possible_paths(sectors[~endless], quick=not self._thorough)
        present = detector.present(self._places[len(self.fixed) :])
        if found is None and present is None:
            return None
        paths = np.ones((*boxes.shape[:2], len(detector.looks)), dtype=bool)
        if found is not None:
            paths[~endless.reshape(boxes.shape[:2])] = found
        return paths if present is None else paths & present

    @property
    def _is_plain_minimum(self) -> bool:
        """Whether the objective is max-min, with one look a target, no pairs of new sensors, and nearer better."""
        plain = not (len(self._quick.mutual) or self._quick.needs_farthest or self.scorer.detector.grouping.folds)
        return plain and self.scorer.objective.worst_case and isinstance(self.reward, Whole)

    def _bound_by_worst_targets(self, boxes: Floats) -> Floats:
        """Return B2 for each box, computed exactly at only the few targets that the quick stage finds worst."""
        assert isinstance(self.reward, Whole)
        weights, base = self.scorer.scenario.weights, self.reward.base
        few = min(FEW, int(np.count_nonzero(weights)))
        bounds = np.empty(len(boxes))
        for rows in chunks(len(boxes), 2 * CHUNK // len(weights)):
            middle, half = centers(boxes[rows]), half_edges(self.space, boxes[rows])
            rough = probability_of(self._quick.most_hazard(boxes[rows]) + base) * weights
            worst = np.argpartition(np.where(weights > 0, rough, np.inf), few - 1, axis=1)[:, :few]
            hazard = base[worst]
            for sensor, added in enumerate(self._exact.added):
                if added is not None:
                    assert isinstance(added, PartnerSum)
                    apart = np.abs(middle[:, sensor, None] - self.space.plane.targets[worst]) - half[:, sensor, None]
                    q = np.square(np.maximum(apart, 0)).sum(axis=2).ravel()
                    hazard += added.at(q, worst.ravel()).reshape(worst.shape)
            bounds[rows] = (probability_of(hazard) * weights[worst]).min(axis=1) * (1 + 2 * SAFETY)
        return bounds

    def most_promising(self, points: Floats, tolerance: float) -> tuple[int, float]:
        """Return which of the layouts `points` (n, sensors, 2) looks best, and an overestimate of its reward."""
        rows = np.arange(len(points))
        if self._worst_cases:  # Every case of every target is costly, so a rough ranking comes first.
            paths = self._paths_at(points)
            rough = only(None if paths is None else paths[:, 0], self._worst_cases.roughly(points[:, 0], ALL))
            rows = np.argsort(-self.reward.total(rough))[:FEW]
        estimates = self.estimate(points[rows])
        if self._error > tolerance and isinstance(self.scorer.detector.law, Radial):  # The table cannot rank them.
            rows = rows[np.argsort(-estimates)[:FEW]]
            estimates = self._bound_at(points[rows], self._exact)
        return int(rows[estimates.argmax()]), float(estimates.max())

    def estimate(self, points: Floats) -> Floats:
        """Return a cheap overestimate of the reward of each of the layouts `points` (n, sensors, 2)."""
        if isinstance(self.scorer.detector.law, Radial):
            return self._bound_at(points, self._exact if self._quick_misleads else self._quick)
        # A formula's bound need not be tight at a point, as on a target, where a bearing may be any.
        return self.reward.total(self._scene.hazards(self.space.plane.turned_back(points)))

    def _bound_at(self, points: Floats, stage: Bounder) -> Floats:
        """Return a stage's bound on boxes that are single points."""
        boxes = np.concatenate([points, points], axis=-1)
        return attrs.evolve(stage, second_order=False)(boxes, self._paths_at(points))[0]

    def _paths_at(self, points: Floats) -> Bools | None:
        if not self.scorer.detector.effects:
            return None
        return self.scorer.detector.open_paths(self.space.plane.turned_back(points), self._places[len(self.fixed) :])

    def calibrate(self, positions: Floats, value: float) -> None:
        """Measure the quick stage's error at a new incumbent, whose true reward is `value`."""
        if self._resolution is None:
            return
        point, exact = self.space.plane.inward(positions)[None], value
        if not isinstance(self.scorer.detector.law, Radial):
            exact = float(self._bound_at(point, self._exact)[0])
        self._error = float(self._bound_at(point, self._quick)[0]) - exact
        self._quick_misleads = self._error > _MISLEADING_ERROR * value
