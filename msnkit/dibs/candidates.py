"""How a search looks for a better layout (section 5.2.3)."""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import SAFETY
from msnkit.dibs.task import FEW, Task
from msnkit.geometry.plane import centers, holds
from msnkit.run.records import Best, check_below
from msnkit.strategies import guards, promises
from msnkit.strategies.interfaces import SearchView

#: The best bounds belong to the least explored boxes, so up to this many further down the batch are tried too.
_SAMPLED = 16


def improve(
    task: Task, best: Best, tolerance: float, boxes: Floats, bounds: Floats, hints: Floats, sensor: int
) -> None:
    """Estimate layouts in the first few of `boxes`, and offer `best` the most promising at its true value.

    `hints` (n, sensors, 2) are promising positions in the boxes. The lower-bound methods move only one `sensor`.
    """
    points, positions = _settled(task, _candidates(task, boxes, hints, sensor))
    if not len(points):
        return
    chosen, estimate = task.most_promising(points, tolerance)
    if estimate <= best.value * (1 + 2 * SAFETY):
        return
    value = task.value(positions[chosen])
    if best.offer(positions[chosen], value):
        task.calibrate(positions[chosen], value)
    holding = holds(boxes, task.space.plane.inward(positions[chosen]))  # Far from the origin, rounding has moved it.
    check_below(value, float(bounds[holding].min(initial=np.inf)))


def _candidates(task: Task, boxes: Floats, hints: Floats, sensor: int) -> Floats:
    """Return layouts to try, (n, sensors, 2)."""
    rules, space = task.run.rules, task.space

    def layouts(points: Floats) -> Floats:
        whole = np.tile(hints[0], (len(points), 1, 1))
        whole[:, sensor] = points
        return whole

    def score(points: Floats) -> Floats:
        trial = layouts(np.asarray(points, dtype=np.float64).reshape(-1, 2))
        if not len(trial):
            return np.empty(0)
        return np.where(space.legal(space.plane.turned_back(trial[:, sensor])), task.estimate(trial), 0.0)

    view = SearchView(targets=space.plane.distinct_targets, score=score)
    sectors = boxes[: FEW if boxes.shape[1] == 1 else 1, sensor]
    found = [hints[:0]]
    for method in rules.lower_bounds:
        with guards.calling(method):
            found.append(layouts(promises.candidate_points(method.candidates(sectors.copy(), view))))
    if rules.tuned:
        stride = max(FEW, len(hints) // _SAMPLED)
        found += [hints[:FEW], hints[FEW::stride]]
    if space.region is not None:  # A box of one site each is split no further, so this is its only chance.
        found.append(hints[(boxes[..., :2] == boxes[..., 2:]).all(axis=(1, 2))])
    points = np.concatenate(found)
    return points if len(points) else centers(boxes[:1])


def _settled(task: Task, points: Floats) -> tuple[Floats, Floats]:
    """Return the legal layouts nearest `points`, in the plane's own coordinates and in the scenario's."""
    space, plane, flat = task.space, task.space.plane, points.reshape(-1, 2)
    if space.region is None:
        flat = plane.hull.project(flat)
        return flat.reshape(points.shape), plane.outward(flat).reshape(points.shape)
    settled, legal = space.settle(plane.outward(flat))
    positions = task.spaced(settled.reshape(points.shape)[legal.reshape(points.shape[:2]).all(axis=1)])
    return plane.inward(positions), positions
