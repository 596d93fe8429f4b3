"""How a search looks for a better layout (section 5.2.3)."""

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import SAFETY
from msnkit.dibs.task import Task
from msnkit.geometry.plane import centers, holds
from msnkit.run.records import Best, check_below
from msnkit.strategies import guards, promises
from msnkit.strategies.interfaces import SearchView

#: How many of a batch's best boxes are searched for a layout.
_BOXES_TRIED = 4
#: The best bounds belong to the least explored boxes, so up to this many further down the batch are tried too.
_SAMPLED = 16


def improve(task: Task, best: Best, room: float, boxes: Floats, bounds: Floats, hints: Floats, slot: int) -> None:
    """Try positions in the best of `boxes`, and score the most promising for real.

    With several sensors, the lower-bound methods move only the one in `slot`.
    """
    points, positions = _settled(task, _candidates(task, boxes, hints, slot))
    if not len(points):
        return
    estimates = task.estimate(points, precise=task.quick_misleads)
    order = np.argsort(-estimates, kind="stable")[:_BOXES_TRIED]
    order = order[estimates[order] > best.value * (1 + 2 * SAFETY)]
    if not len(order):
        return
    chosen = order[0]
    if len(order) > 1 and task.needs_precision(room) and not task.quick_misleads:
        precise = task.estimate(points[order], precise=True)
        if precise.max() <= best.value:
            return
        chosen = order[precise.argmax()]
    value = task.value(positions[chosen])
    if best.offer(positions[chosen], value):
        task.calibrate(positions[chosen], value, None if task.quick_misleads else float(estimates[chosen]))
    check_below(value, float(bounds[holds(boxes, points[chosen])].min(initial=np.inf)))


def _candidates(task: Task, boxes: Floats, hints: Floats, slot: int) -> Floats:
    """Layouts (n, sensors, 2)."""
    rules, space = task.run.rules, task.space

    def layouts(points: Floats) -> Floats:
        whole = np.tile(hints[0], (len(points), 1, 1))
        whole[:, slot] = points
        return whole

    def score(points: Floats) -> Floats:
        trial = layouts(np.asarray(points, dtype=np.float64).reshape(-1, 2))
        if not len(trial):
            return np.empty(0)
        return np.where(space.legal(space.plane.turned_back(trial[:, slot])), task.estimate(trial), 0.0)

    view = SearchView(targets=space.plane.distinct_targets, score=score)
    sectors = boxes[: _BOXES_TRIED if boxes.shape[1] == 1 else 1, slot]
    found = [hints[:0]]
    for method in rules.lower_bounds:
        with guards.calling(method):
            found.append(layouts(promises.candidate_points(method.candidates(sectors.copy(), view))))
    if rules.tuned:
        stride = max(_BOXES_TRIED, len(hints) // _SAMPLED)
        found += [hints[:_BOXES_TRIED], hints[_BOXES_TRIED::stride]]
    if space.region is not None:  # A box of one site each is split no further, so this is its only chance.
        found.append(hints[(boxes[..., :2] == boxes[..., 2:]).all(axis=(1, 2))])
    points = np.concatenate(found)
    return points if len(points) else centers(boxes[:1])


def _settled(task: Task, points: Floats) -> tuple[Floats, Floats]:
    """The legal layouts nearest `points`, in the plane's own coordinates and in the scenario's."""
    space, plane, flat = task.space, task.space.plane, points.reshape(-1, 2)
    if space.region is None:
        flat = plane.hull.project(flat)
        return flat.reshape(points.shape), plane.outward(flat).reshape(points.shape)
    settled, legal = space.settle(plane.outward(flat))
    positions = task.spaced(settled.reshape(points.shape)[legal.reshape(points.shape[:2]).all(axis=1)])
    return plane.inward(positions), positions
