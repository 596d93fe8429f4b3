"""The one search loop (section 5.2.2), for one sensor or for several at once."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.rounding import AIM, FINEST_GAP
from msnkit.dibs.candidates import improve
from msnkit.dibs.frontier import Frontier
from msnkit.dibs.task import Task
from msnkit.results import reasons
from msnkit.run.pace import Pace
from msnkit.run.records import Best, check_below
from msnkit.strategies import guards, promises

#: A batch is this share of the waiting boxes, which keeps the order close to best-first.
_BATCH_SHARE = 1 / 4
#: It has at least so many boxes, to hide the interpreter's overhead: more where each is cheap, with few looks.
_LEAST_BATCH, _LEAST_CHEAP_BATCH, _FEW_LOOKS = 16, 64, 1000
#: And at most so many boxes, and so many boxes times looks, so that a step stays short; but always a few.
_MOST_BATCH, _MOST_ELEMENTS, _FEWEST = 1024, 1 << 21, 4
#: Sectors are split twice over if that makes no more than four times this many hazards, as a step costs as much.
_SPLIT_AGAIN = 3000
#: A step tries no positions if the last one did, and left a gap that has since fallen to this share of itself.
_FAST = 0.9
#: But it does once that is down to so many times the gap asked for.
_FEW_GAPS = 1.5
#: Where sectors are cheap, the first step takes so many batches, which saves the second.
_FIRST_BATCHES = 2
#: The most sectors remembered for a plot, which could not show more.
_MOST_DRAWN = 20_000
#: Without a time limit, a search for several sensors ends once doubling its work
#: closes less than this share of its gap.
_USEFUL = 0.1
#: Work for one step's bookkeeping, and for each sector of each child that it makes.
_STEP_WORK, _CHILD_WORK = 400_000, 500


class Outcome(NamedTuple):
    """What a search proved, and why it ended."""

    bound: float
    reason: str


def search(task: Task, gap: float, best: Best, claim: Callable[[float], None] | None = None) -> Outcome:
    """Improve `best`, which may hold a layout to start from, until it is within `gap` or the run must stop.

    A task that is the run's whole question gives `claim`, which hears of the bound after each step.
    Raises `Crossing` if a layout beats a bound.
    """
    run, slots = task.run, len(task.kinds)
    slack = 1 / (1 - max(gap, FINEST_GAP) * AIM)
    if best.positions is not None:
        task.calibrate(best.positions, best.value)
    # A row is a bound, then a box, then the box's promising positions.
    frontier = Frontier(1 + 6 * slots)
    boxes = _first_boxes(task)
    inherited = np.full(len(boxes), math.inf)
    drawn = 0 if slots == 1 and claim else _MOST_DRAWN
    if not drawn and len(boxes) > 1:
        run.bound.searched.append(task.root[:, 0])
    turns = itertools.cycle(range(slots))
    #: Where each step is cheap, their number is what counts. The paper's algorithm takes no such short cuts.
    quick, untried = run.rules.tuned and slots == 1 and task.second_order, math.inf
    pace = Pace(run.clock, _USEFUL)
    while True:
        value = max(best.value, 0.0)
        cutoff = value * slack  # A box bounded by this holds no layout that is better by more than the gap.
        if len(boxes):
            bounds, hints = task.bound(boxes, cutoff, cutoff - value)
            run.clock.sectors += len(boxes)
            if drawn < _MOST_DRAWN:
                run.bound.searched.append(boxes[:, 0])
                drawn += len(boxes)
            rows = np.hstack([np.minimum(bounds, inherited)[:, None], _flat(boxes), _flat(hints)])
            frontier.push(frontier.above(rows, cutoff))
        rows = frontier.pop(_batch_size(task, len(frontier)), cutoff)
        bounds, boxes = rows[:, 0], rows[:, 1 : 1 + 4 * slots].reshape(-1, slots, 4)
        proved = max(frontier.floor, float(bounds.max(initial=0.0)))
        if len(rows) and not (quick and _falling_fast(proved - value, untried, cutoff - value)):
            hints = rows[:, 1 + 4 * slots :].reshape(-1, slots, 2)
            improve(task, best, cutoff - value, boxes, bounds, hints, next(turns))
            untried = proved - max(best.value, 0.0)
        else:
            untried = math.inf
        value = max(best.value, 0.0)
        cutoff = value * slack
        check_below(value, proved)
        if claim:
            claim(proved)

        edges = _edges(boxes)
        reason = run.step(float(edges[0].max()) if len(rows) else math.inf)
        if reason is None and proved <= cutoff:
            reason = reasons.GAP if proved - value <= gap * proved else reasons.PRECISION
        elif reason is None and not len(rows):
            reason = reasons.MEMORY_LIMIT if frontier.overflow >= proved else reasons.SECTOR_SIZE
        elif reason is None and slots > 1 and not run.clock.timed and pace.stalled(proved - value):
            reason = reasons.NO_PROGRESS
        if reason is not None:
            break
        # A box that is good enough, or too small to split, leaves only its bound behind.
        live = (bounds > cutoff) & (edges.max(axis=1) > task.smallest_edge)
        frontier.drop(bounds[~live])
        boxes, inherited = _split(task, boxes[live], bounds[live], edges[live])
        if quick and not len(frontier):
            boxes, inherited = _split_again_if_few(task, boxes, inherited)
    if best.positions is None:
        for anywhere in task.spaced(np.tile(task.space.anchor, (1, slots, 1))):
            best.offer(anywhere, task.value(anywhere))
    return Outcome(proved, reason)


def _falling_fast(gap: float, before: float, wanted: float) -> bool:
    """While it is, the best positions are still to come. `before` is infinite if the last step tried none."""
    return _FEW_GAPS * wanted < gap < _FAST * before < math.inf


def _split_again_if_few(task: Task, boxes: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    if len(boxes) * len(task.scorer.detector.looks) <= _SPLIT_AGAIN:
        edges = _edges(boxes)
        if (edges > task.smallest_edge).all():
            return _split(task, boxes, bounds, edges)
    return boxes, bounds


def _first_boxes(task: Task) -> Floats:
    """The root, already split where that is sure to be needed.

    One sensor's first few sectors are never dropped, so bounding them would only add steps. In a region far
    larger than the field, the same goes for every sector that holds the whole field.
    """
    boxes, space = task.root, task.space
    if not task.run.rules.tuned or len(task.kinds) > 1:
        return boxes
    cheap = task.second_order and len(task.scorer.detector.looks) <= _FEW_LOOKS
    enough, done = _batch_size(task, 0) * (_FIRST_BATCHES if cheap else 1), boxes[:0]
    field = np.concatenate(space.plane.inward(space.useful_box.reshape(2, 2))) if space.region else space.root
    while len(boxes):
        edges = _edges(boxes)
        near = ((boxes[:, 0, :2] <= field[2:]) & (boxes[:, 0, 2:] >= field[:2])).all(axis=1)
        divide = near & (edges[:, 0] > task.smallest_edge) & (2 * near.sum() <= enough)
        done = np.concatenate([done, boxes[~divide]])
        boxes = _split(task, boxes[divide], np.zeros(divide.sum()), edges[divide])[0]
        if len(done) > _MOST_BATCH:
            break
    return np.concatenate([done, boxes])


def _edges(boxes: Floats) -> Floats:
    """The longer edge of each sector."""
    return np.asarray((boxes[..., 2:] - boxes[..., :2]).max(axis=2))


def _flat(array: Floats) -> Floats:
    return array.reshape(len(array), -1)


def _batch_size(task: Task, waiting: int) -> int:
    if not task.run.rules.tuned:
        return 1
    looks = len(task.scorer.detector.looks)
    least = _LEAST_BATCH if looks > _FEW_LOOKS else _LEAST_CHEAP_BATCH
    most = min(_MOST_BATCH, max(_FEWEST, _MOST_ELEMENTS // looks))
    return min(most, max(least, int(waiting * _BATCH_SHARE)))


def _split(task: Task, boxes: Floats, bounds: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Divide one sector of each box. Returns the children that matter, and their parents' bounds."""
    if not len(boxes):
        return boxes, bounds
    rule, slot = task.run.rules.split, task.slots_to_split(boxes, bounds, edges)
    with guards.calling(rule):
        sectors, parents = promises.children_of(rule, boxes[np.arange(len(boxes)), slot])
    children, sectors = boxes[parents], task.space.tightened(sectors)
    children[np.arange(len(children)), slot[parents]] = sectors
    keep = task.worth_bounding(children, sectors)
    task.run.clock.count(_STEP_WORK + _CHILD_WORK * len(children) * children.shape[1])
    return children[keep], bounds[parents[keep]]
