"""One search's task: where should some sensors go, with all the others fixed?"""

from collections.abc import Callable, Sequence
from functools import cached_property

import attrs
import numpy as np

from msnkit.basics.arrays import CHUNK, Bools, Floats, Ints, chunks
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import probability_of
from msnkit.detection.laws.radial import Radial
from msnkit.detection.properties import Property
from msnkit.detection.scene import Scene
from msnkit.dibs.added import Direct
from msnkit.dibs.bounds import Bounder
from msnkit.dibs.chords import halves
from msnkit.dibs.precisions import precisions
from msnkit.dibs.rewards import Concave, Reward, Whole
from msnkit.geometry.plane import centers, diagonal, may_be_in_order
from msnkit.run.run import Run
from msnkit.scenario import NO_SENSORS, Layout

#: A quick bound's error, measured at the best layout, is taken to be up to this much larger at others.
_ERROR_SPREAD = 1.5
#: Once that error is this share of the gap, bounds and estimates near the cutoff are computed again exactly.
_ERROR_OF_GAP = 0.6
#: Once it is this share of the value, as in a model's distant tail, it says little about other layouts.
_MISLEADING_ERROR = 0.1
#: No more boxes than this are worth an exact bound only if they are this share of those alive; else they are split.
_FEW_BOXES, _WORTH_A_CALL = 12, 0.3
#: Any one target bounds a minimum, so this many of the worst-looking are enough.
_WORST_FEW = 16
#: In choosing a sector to split, a whole root's width counts as this share off the bound, so that none is left huge.
_WORTH_OF_SIZE = 0.02


class Task:
    """Boxes and trial points are in the plane's own coordinates; layouts are in the scenario's."""

    def __init__(
        self,
        run: Run,
        kinds: Sequence[int] | Ints,
        fixed: Layout,
        reward: Reward,
        *,
        caps: Sequence[Callable[[Floats], Floats]] = (),
        thorough: bool = True,
        places: Ints | None = None,
        placed: Layout = NO_SENSORS,
    ) -> None:
        """`caps` are other valid bounds on boxes. Unless `thorough`, costly parts of a bound are skipped.

        `places` are as for `Scene`. `placed` are other new sensors, from which these keep their spacing.
        """
        self.run, self.fixed, self.reward, self._caps, self._thorough = run, fixed, reward, caps, thorough
        self.kinds = np.array(kinds, dtype=np.intp)
        self._places = np.arange(len(fixed) + len(self.kinds)) if places is None else places
        self._spacing, self._placed = run.question.spacing, placed
        self.scorer, self.space = run.question.scorer, run.question.space
        self.smallest_edge = self.space.smallest_edge(discrete=self.scorer.discrete)
        detector = self.scorer.detector
        by_kind = {kind: precisions(run, kind, fixed, places) for kind in set(self.kinds.tolist())}
        added = [by_kind[kind] for kind in self.kinds.tolist()]
        convex = detector.keeps(Property.CONVEXITY) and isinstance(reward, Concave)
        self._quick = Bounder(
            detector=detector,
            space=self.space,
            added=[one.quick if one else None for one in added],
            mutual=detector.mutual_pairs(self.kinds),
            reward=reward,
            second_order=run.rules.tuned and convex and any(added),
            two_ended=detector.law.two_ended or not detector.keeps(Property.DISTANCE_ALONE),
        )
        self._exact = attrs.evolve(self._quick, added=[one.exact if one else None for one in added])
        self._at_points = [attrs.evolve(bounder, second_order=False) for bounder in (self._quick, self._exact)]
        #: Sectors smaller than this are beyond the quick bound. None if that is the exact one.
        self._resolution = max(
            (one.quick.resolution for one in added if one and one.quick is not one.exact), default=None
        )
        self._twins = self._interchangeable()
        #: How far the quick bound overestimates the value of the best layout so far.
        self._error = 0.0
        #: Whether that is so far that only exact figures will do.
        self.quick_misleads = False
        #: Whether the search has closed in so far that the quick bound drops nothing any more.
        self._past_quick = False

    def _interchangeable(self) -> list[Ints]:
        """Groups of sensors that may change places."""
        twins = [np.flatnonzero(self.kinds == kind) for kind in set(self.kinds.tolist())]
        lone_pair = len(self.kinds) == len(twins) == 2 and not len(self.fixed)
        if lone_pair and self.scorer.detector.keeps(Property.SYMMETRY | Property.LIKE_PAIRS):
            return [np.arange(2)]
        return [group for group in twins if len(group) > 1]

    @property
    def second_order(self) -> bool:
        return self._quick.second_order

    @property
    def root(self) -> Floats:
        return np.tile(self.space.root, (1, len(self.kinds), 1))

    def value(self, positions: Floats) -> float:
        """The true reward of one layout."""
        return float(self.reward.total(self._scene.hazards(positions[None])[0]))

    @cached_property
    def _scene(self) -> Scene:
        question = self.run.question
        whole = self.fixed is question.scenario.deployed and np.array_equal(self.kinds, question.kinds)
        if whole and not question.detector.per_sensor:
            return question.scene
        return Scene(question.detector, self.fixed, self.kinds, self._places)

    def worth_bounding(self, boxes: Floats, split: Floats) -> Bools:
        """False for boxes whose new sector `split` is out of bounds, or that only reorder other boxes."""
        keep = self.space.may_meet(split)
        if self._spacing.binds:
            keep[keep] = self._spacing.may_allow(boxes[keep], self.kinds, self._placed)
        for twins in self._twins:
            keep &= may_be_in_order(boxes[:, twins])
        return keep

    def spaced(self, layouts: Floats) -> Floats:
        """Those of the layouts that keep the spacing, and the first one that does not, spread out."""
        allowed = self._spacing.allows(layouts, self.kinds, self._placed)
        for layout in layouts[~allowed][:1]:
            if (spread := self._spacing.spread(Layout(layout, self.kinds), self._placed)) is not None:
                return np.concatenate([layouts[allowed], spread[None]])
        return layouts[allowed]

    def bound(self, boxes: Floats, cutoff: float, room: float) -> tuple[Floats, Floats]:
        """Bounds and promising positions. `room` is how far `cutoff` lies above the best value."""
        if not self._caps:
            return self._bound(boxes, cutoff, room)
        bounds, hints = np.min([cap(boxes) for cap in self._caps], axis=0), centers(boxes)
        alive = np.flatnonzero(bounds > cutoff)
        if len(alive):
            found, hints[alive] = self._bound(boxes[alive], cutoff, room)
            bounds[alive] = np.minimum(bounds[alive], found)
        return bounds, hints

    def _bound(self, boxes: Floats, cutoff: float, room: float) -> tuple[Floats, Floats]:
        paths = self._possible_paths(boxes)
        if self._past_quick:
            return self._exact(boxes, paths)
        bounds, hints = self._quick(boxes, paths)
        if self._resolution is None:
            return bounds, hints
        # Bound again, exactly, where only the quick bound's own error may be keeping a box alive.
        tiny = (boxes[..., 2:] - boxes[..., :2]).max(axis=(1, 2)) < self._resolution
        close = ((bounds - _ERROR_SPREAD * self._error <= cutoff) & self.needs_precision(room)) | self.quick_misleads
        plain = paths is None and not (
            len(self._quick.mutual) or self._quick.two_ended or self.scorer.detector.grouping.folds
        )
        if plain and self.scorer.objective.worst_case and isinstance(self.reward, Whole):
            again = np.flatnonzero((tiny | close) & (bounds > cutoff))
            bounds[again] = np.minimum(bounds[again], self._worst_targets(boxes[again], self.reward))
            close[:] = False
        again = np.flatnonzero((tiny | close) & (bounds > cutoff))
        alive = np.count_nonzero(bounds > cutoff)
        self._past_quick = len(again) == len(boxes) > _FEW_BOXES and self.second_order and len(self.kinds) == 1
        if len(again) and (len(again) >= _WORTH_A_CALL * alive or len(again) > _FEW_BOXES or tiny[again].any()):
            found, hints[again] = self._exact(boxes[again], None if paths is None else paths[again])
            bounds[again] = np.minimum(bounds[again], found)
        return bounds, hints

    def _possible_paths(self, boxes: Floats) -> Bools | None:
        detector = self.scorer.detector
        if not detector.effects:
            return None
        sectors, endless = self.space.extent(boxes.reshape(-1, 4))
        found = None if endless.all() else detector.possible_paths(sectors[~endless], quick=not self._thorough)
        present = detector.present(self._places[len(self.fixed) :])
        if found is None and present is None:
            return None
        paths = np.ones((*boxes.shape[:2], len(detector.looks)), dtype=bool)
        if found is not None:
            paths[~endless.reshape(boxes.shape[:2])] = found
        return paths if present is None else paths & present

    def _worst_targets(self, boxes: Floats, reward: Whole) -> Floats:
        """The paper's bound on a worst case, computed exactly at the targets that look worst by the tables."""
        weights = self.scorer.scenario.weights
        few = min(_WORST_FEW, int(np.count_nonzero(weights)))
        bounds = np.empty(len(boxes))
        for rows in chunks(len(boxes), 2 * CHUNK // len(weights)):
            middle, half = centers(boxes[rows]), halves(self.space, boxes[rows])
            rough = self._quick.most_hazard(boxes[rows]) + reward.base
            rough = np.where(weights > 0, probability_of(rough) * weights, np.inf)
            worst = np.argpartition(rough, few - 1, axis=1)[:, :few]
            hazard = reward.base[worst]
            for slot, added in enumerate(self._exact.added):
                if isinstance(added, Direct):
                    apart = np.abs(middle[:, slot, None] - self.space.plane.targets[worst]) - half[:, slot, None]
                    q = np.square(np.maximum(apart, 0)).sum(axis=2).ravel()
                    hazard += added.at(q, worst.ravel()).reshape(worst.shape)
            bounds[rows] = (probability_of(hazard) * weights[worst]).min(axis=1) * (1 + 2 * SAFETY)
        return bounds

    def slots_to_split(self, boxes: Floats, bounds: Floats, edges: Floats) -> Ints:
        """Which sensor's sector to divide in each box, given each sector's longest edge.

        A first-order bound often hangs on one sensor while another may roam, and dividing the other
        would only multiply boxes. So ask which sector's collapse to a point lowers the bound most.
        """
        count = boxes.shape[1]
        if count == 1 or self._quick.second_order or not self.run.rules.tuned:
            return np.asarray(edges.argmax(axis=1))
        collapsed = np.repeat(boxes[:, None], count, axis=1)
        collapsed[:, np.arange(count), np.arange(count)] = np.tile(centers(boxes), 2)
        lowered = self._quick(collapsed.reshape(-1, count, 4))[0].reshape(-1, count)
        gain = 1 - lowered / np.maximum(lowered.max(axis=1), bounds)[:, None]
        gain += _WORTH_OF_SIZE * edges / diagonal(self.space.root)
        return np.asarray(np.where(edges > self.smallest_edge, gain, -1).argmax(axis=1))

    def needs_precision(self, room: float) -> bool:
        """Whether the quick bound's error is too large a share of the gap to ignore."""
        return self._error > _ERROR_OF_GAP * room

    def estimate(self, points: Floats, *, precise: bool = False) -> Floats:
        """At least the reward of each of the layouts `points` (n, sensors, 2), and close to it."""
        if isinstance(self.scorer.detector.law, Radial):
            return self._bound_at(points, precise=precise)
        # A formula's bound need not be tight at a point, as on a target, where a bearing may be any.
        return self.reward.total(self._scene.hazards(self.space.plane.turned_back(points)))

    def _bound_at(self, points: Floats, *, precise: bool) -> Floats:
        detector, paths = self.scorer.detector, None
        if detector.effects:
            paths = detector.open_paths(self.space.plane.turned_back(points), self._places[len(self.fixed) :])
        return self._at_points[precise](np.concatenate([points, points], axis=-1), paths)[0]

    def calibrate(self, positions: Floats, value: float, quick: float | None = None) -> None:
        """Measure the quick bound's error at the best layout so far. `quick` is its estimate, if that is known."""
        if self._resolution is None:
            return
        point, exact = self.space.plane.inward(positions)[None], value
        if not isinstance(self.scorer.detector.law, Radial):
            quick, exact = None, float(self._bound_at(point, precise=True)[0])
        if quick is None:
            quick = float(self._bound_at(point, precise=False)[0])
        self._error = quick - exact
        self.quick_misleads = self._error > _MISLEADING_ERROR * value
