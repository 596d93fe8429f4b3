"""Layouts without a search, for when there is no effort to spare."""

import numpy as np

from msnkit.basics import cost
from msnkit.basics.arrays import CHUNK, MOST_HELD, Floats, Ints, chunks, squared_distances
from msnkit.detection.laws.law import probability_of
from msnkit.dibs.stages import stages_for
from msnkit.run.question import Question
from msnkit.run.run import Run

#: The fewest positions in a sample.
_FEWEST = 16
#: A sample stops growing after this much work, where each entry is costly.
_MOST_WORK = 1e8
#: Multiples of it spread evenly over [0, 1).
_GOLDEN = (5**0.5 - 1) / 2


def scattered(question: Question, count: int) -> Floats:
    """Return positions on or near targets from all through the list, each legal on its own."""
    rows = (np.arange(1, count + 1) * _GOLDEN % 1 * len(question.watched)).astype(np.intp)
    return question.space.repair(question.watched[rows])


def guess(run: Run, kinds: Ints, hazard: Floats) -> Floats:
    """Return positions that each add the most with the deployed sensors, given each look's `hazard` so far."""
    need = run.question.detector.grouping.spread(run.question.scenario.weights) * np.exp(-hazard)
    positions = scattered(run.question, len(kinds))
    for i, kind in enumerate(kinds.tolist()):
        points, probabilities = _sample(run, kind)
        gains = probabilities @ need
        if gains.any():
            best = gains.argmax()
            positions[i], need = points[best], need * (1 - probabilities[best])
        run.clock.count(probabilities.size)
    return positions


def _sample(run: Run, kind: int) -> tuple[Floats, Floats]:
    """Return legal positions (n, 2), and roughly the probability of detection from each, (n, looks)."""
    question, space = run.question, run.question.space
    samples: dict[int, tuple[Floats, Floats]] = question.memo.setdefault(_sample, {})
    if kind in samples:
        return samples[kind]
    count, added = len(question.detector.looks), stages_for(run, kind, question.scenario.deployed)
    size = min(len(question.watched), max(_FEWEST, MOST_HELD // count)) if added else 1
    points = space.repair(question.watched) if size == len(question.watched) else scattered(question, size)
    points = points[np.argsort(np.arange(size) * _GOLDEN % 1)]  # So that any first part of them is spread out.
    inward, found, until = space.plane.inward(points), np.zeros((size, count)), run.clock.work + _MOST_WORK
    for rows in chunks(size if added else 0, max(_FEWEST, 8 * CHUNK // count)):
        for part in chunks(count, 2 * CHUNK // len(inward[rows])):
            assert added is not None
            q = squared_distances(inward[rows], space.plane.targets[part])[None]
            found[rows, part] = probability_of(added.quick.upper(q, part, np.tile(inward[rows], 2))[0])
            run.clock.count(cost.ARITHMETIC * q.size)
        if run.clock.work > until:
            points, found = points[: rows.stop], found[: rows.stop]
            break
    paths = question.detector.open_paths(points)
    samples[kind] = points, found if paths is None else found * paths
    return samples[kind]
