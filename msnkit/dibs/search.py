"""Divide Best Sector (section 5.2.2): best-first branch and bound, for one sensor or for several at once."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import MOST_HELD, Floats
from msnkit.basics.rounding import cutoff_for
from msnkit.dibs.candidates import improve
from msnkit.dibs.frontier import Frontier
from msnkit.dibs.task import Task
from msnkit.geometry.plane import holds, longest_edges, overlaps
from msnkit.results import reasons
from msnkit.run.pace import Pace
from msnkit.run.records import Best, check_below
from msnkit.strategies import guards, promises

#: A batch is this share of the waiting boxes, which keeps the order close to best-first.
_BATCH_SHARE = 1 / 4
#: It has enough boxes to hide the interpreter's overhead, and few enough that a step stays short.
_LEAST_BATCH, _MOST_BATCH = 32, 1024
#: The most sectors remembered for a plot, which could not show more.
_MOST_DRAWN = 20_000


class Outcome(NamedTuple):
    """What a search proved, and why it ended."""

    bound: float
    reason: str


def search(task: Task, gap: float, best: Best, claim: Callable[[float], None] | None = None) -> Outcome:
    """Improve `best`, which may hold a layout to start from, until it is within `gap` or the run must stop.

    The bound is the highest of any box that has not been split, whether it is waiting or was pruned. A task that is
    the run's whole question gives `claim`, which hears of it after each step. Raises `Crossing` if a layout beats it.
    """
    run, sensors = task.run, len(task.kinds)
    if best.positions is not None:
        task.calibrate(best.positions, best.value)
    # A row is a bound, then a box, then a promising position in each of its sectors.
    frontier = Frontier(1 + 6 * sensors)
    boxes = _first_boxes(task)
    inherited = np.full(len(boxes), math.inf)
    left_to_draw = _MOST_DRAWN if sensors == 1 and claim else 0
    if left_to_draw and len(boxes) > 1:
        run.bound.searched.append(task.root[:, 0])
    pace = Pace(run.clock)
    # Such a search finds better layouts at each step, so while its gap is wide it tries them only at every other one.
    closes_fast = sensors == 1 and task.second_order and task.space.region is None
    for step in itertools.count():
        cutoff = cutoff_for(best.value, gap)
        tolerance = cutoff - max(best.value, 0.0)
        if len(boxes):
            bounds, hints = task.bound(boxes, cutoff, tolerance)
            run.clock.sectors += len(boxes)
            if left_to_draw > 0:
                run.bound.searched.append(boxes[:, 0])
                left_to_draw -= len(boxes)
            bounds = np.fmin(bounds, inherited)  # NaN is no bound, so the parent's stands.
            if claim and best.positions is not None:
                holding = holds(boxes, task.space.plane.inward(best.positions))
                check_below(best.value, float(bounds[holding].min(initial=np.inf)))
            rows = np.column_stack([bounds, _flat(boxes), _flat(hints)])
            frontier.push(frontier.above(rows, cutoff))

        rows = frontier.pop(_batch_size(task, len(frontier)), cutoff)
        bounds, boxes = rows[:, 0], rows[:, 1 : 1 + 4 * sensors].reshape(-1, sensors, 4)
        proved = max(frontier.dropped, float(bounds.max(initial=0.0)))
        if len(rows) and not (closes_fast and step % 2 and proved > cutoff + tolerance):
            hints = rows[:, 1 + 4 * sensors :].reshape(-1, sensors, 2)
            improve(task, best, tolerance, boxes, bounds, hints, step % sensors)
        value, cutoff = max(best.value, 0.0), cutoff_for(best.value, gap)
        check_below(value, proved)
        if claim:
            claim(proved)

        edges = longest_edges(boxes)
        reason = run.step(float(edges[0].max()) if len(rows) else math.inf)
        if reason is None and proved <= cutoff:
            reason = reasons.GAP if proved - value <= gap * proved else reasons.PRECISION
        elif reason is None and not len(rows):
            reason = reasons.MEMORY_LIMIT if frontier.overflow >= proved else reasons.SECTOR_SIZE
        elif reason is None and sensors > 1 and not run.clock.timed and pace.stalled(proved - value):
            reason = reasons.NO_PROGRESS
        if reason is not None:
            break
        # A box that is good enough, or too small to split, leaves only its bound behind.
        live = (bounds > cutoff) & (edges.max(axis=1) > task.smallest_edge)
        frontier.drop(bounds[~live])
        boxes, inherited = _split(task, boxes[live], bounds[live])
    if best.positions is None:
        for anywhere in task.spaced(np.tile(task.space.anchor, (1, sensors, 1))):
            best.offer(anywhere, task.value(anywhere))
    assert reason is not None
    return Outcome(proved, reason)


def _first_boxes(task: Task) -> Floats:
    """Return the root, already split where that is sure to be needed.

    One sensor's first few sectors are never pruned, so bounding them would only add steps. In a region far
    larger than the field, the same goes for every sector that holds the whole field.
    """
    boxes, space = task.root, task.space
    if not task.run.rules.tuned or len(task.kinds) > 1:
        return boxes
    field = np.concatenate(space.plane.inward(space.useful_box.reshape(2, 2))) if space.region else space.root
    done = boxes[:0]
    while len(boxes) and len(done) <= _MOST_BATCH:
        near = overlaps(boxes[:, 0], field)
        divide = near & (longest_edges(boxes[:, 0]) > task.smallest_edge) & (2 * near.sum() <= _batch_size(task, 0))
        done = np.concatenate([done, boxes[~divide]])
        boxes = _split(task, boxes[divide], np.zeros(divide.sum()))[0]
    return np.concatenate([done, boxes])


def _flat(array: Floats) -> Floats:
    return array.reshape(len(array), -1)


def _batch_size(task: Task, waiting: int) -> int:
    if not task.run.rules.tuned:
        return 1
    # Each box makes about four children, each with a hazard at every look.
    affordable = math.ceil(MOST_HELD / len(task.scorer.detector.looks))
    return min(_MOST_BATCH, affordable, max(_LEAST_BATCH, int(waiting * _BATCH_SHARE)))


def _split(task: Task, boxes: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """Divide one sector of each box. Returns the children that matter, and their parents' bounds."""
    if not len(boxes):
        return boxes, bounds
    rule, sensor = task.run.rules.split, task.sensor_to_split(boxes, bounds)
    with guards.calling(rule):
        sectors, parents = promises.children_of(rule, boxes[np.arange(len(boxes)), sensor])
    children, sectors = boxes[parents], task.space.tightened(sectors)
    children[np.arange(len(children)), sensor[parents]] = sectors
    keep = task.worth_bounding(children, sectors)
    task.run.clock.count(cost.STEP + cost.ITEM * len(children) * children.shape[1])
    return children[keep], bounds[parents[keep]]
