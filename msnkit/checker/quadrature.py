"""What a layout scores over some ground. This is a measurement, and no proof.

The ground is cut into pieces of exact size, and each counts at one random point. The probabilities at its corners say
how far that may be out, and the pieces that may be farthest out are cut again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .ground import Ground, sizes_of, tree_of
from .models import Objective
from .question import CHUNK, NEGLIGIBLE, Floats, Going, Ints, Question, Unchecked

#: At a fineness of 1, each figure's standard error is at most about this share of it.
ERROR = 0.002
#: In ranges of the day: the width of a first piece, too small to hide a patch that no sensor stands in; and how far
#: from a sensor they are kept so small.
_FIRST, _REACH = 0.5, 2.0
#: Farther out, a first piece is at most this share of its distance; and there are at least so many of them.
_GROWTH, _FEWEST = 0.25, 500
#: A neighbour counts as wider from this ratio, which lies between two rounds of cuts.
_WIDER = 1.7
#: A worst case is sought in every piece down to this width, in ranges of the day; and beyond, in so many of the lowest.
_VALLEY, _LOWEST = 0.02, 20


class Quadrature:
    """`score` gives the probabilities for a question's targets. A higher `fineness` starts finer and errs less."""

    def __init__(
        self, question: Question, ground: Ground, sensors: Floats, score: Callable[[Question], Floats], going: Going
    ) -> None:
        self._question, self._ground, self._score, self._going = question, ground, score, going
        self._sensors, self._random = tree_of(sensors), np.random.default_rng(0)
        self._ranges = question.scale * question.factors.max(axis=0)[ground.rows]

    def measure(self, objective: Objective, fineness: float) -> Floats:
        """Return the protected size of the points, of the lines and of the polygons, and then the value."""
        columns = self._sampled(*self._first(fineness**0.5), objective)
        while True:
            pieces, parts, figures, errors, low, high = columns
            widths, totals = _widths(pieces) / self._ranges[parts], figures.sum(axis=0)
            errors[widths < NEGLIGIBLE] = 0
            unsure = np.linalg.norm(errors / totals.clip(1e-150), axis=0) > ERROR / fineness
            again = (unsure & (errors > errors.max(axis=0) / 4)).any(axis=1)
            # A sliver may run on between the corners of a wider neighbour, so that is cut too.
            neighbour, cut = shapely.STRtree(pieces[again]).query(pieces)
            again[neighbour[widths[neighbour] > _WIDER * widths[again][cut].clip(NEGLIGIBLE)]] = True
            if objective.worst_case:  # A piece may fall as far below its lowest point as its highest is above it.
                totals[3], falls = abs(low.min()), low * (low / high) < low.min() * (1 - ERROR / fineness)
                again |= falls & (widths > _VALLEY / fineness)
                lowest = np.argsort(low)[:_LOWEST]
                again[lowest] |= (falls & (widths > NEGLIGIBLE))[lowest]
            if not again.any():
                return np.asarray(totals)
            fresh = self._sampled(*self._halved(*self._halved(pieces[again], parts[again])), objective)
            columns = [np.concatenate([old[~again], new]) for old, new in zip(columns, fresh, strict=True)]

    def _first(self, fineness: float) -> tuple[Any, Ints]:
        """Return pieces and their parts. A line starts as its segments, since a cut would merge any that overlap."""
        ground, lines = self._ground, np.flatnonzero(self._ground.dimensions == 1)
        ends, line = shapely.get_coordinates(ground.parts[lines], return_index=True)
        within = np.diff(line) == 0
        segments = shapely.linestrings(np.stack([ends[:-1], ends[1:]], axis=1)[within])
        others, found = np.flatnonzero(ground.dimensions != 1), []
        pieces, parts = np.append(ground.parts[others], segments), np.append(others, lines[line[1:][within]])
        while len(pieces):
            ranges, dimensions, widths = self._ranges[parts], ground.dimensions[parts], _widths(pieces)
            coarse = widths * fineness > np.maximum(_FIRST * ranges, _GROWTH * (self._apart(pieces) - _REACH * ranges))
            large = sizes_of(pieces, dimensions) * _FEWEST > ground.totals[dimensions]
            coarse |= large & (widths > NEGLIGIBLE * ranges)
            found.append((pieces[~coarse], parts[~coarse]))
            pieces, parts = self._halved(pieces[coarse], parts[coarse])
        pieces, parts = map(np.concatenate, zip(*found, strict=True))
        return pieces, parts

    def _apart(self, pieces: Any) -> Floats:
        """Return each piece's distance from the nearest sensor."""
        (piece, _), distances = self._sensors.query_nearest(pieces, return_distance=True, all_matches=False)
        apart = np.full(len(pieces), np.inf)
        apart[piece] = distances
        return apart

    def _halved(self, pieces: Any, parts: Ints) -> tuple[Any, Ints]:
        """Cut each piece across the longer side of its box."""
        if not self._going():
            raise Unchecked("The time ran out while measuring the area. Give a longer `time_limit`.")
        low, high = np.hsplit(shapely.bounds(pieces), 2)
        spare, cut = (high - low).max(axis=1, keepdims=True), np.eye(2, dtype=bool)[(high - low).argmax(axis=1)]
        middle, low, high = (low + high) / 2, low - spare, high + spare
        boxes = shapely.box(*np.block([[low, np.where(cut, middle, high)], [np.where(cut, middle, low), high]]).T)
        halves, half = shapely.get_parts(shapely.intersection(np.tile(pieces, 2), boxes), return_index=True)
        parts = np.tile(parts, 2)[half]
        real = sizes_of(halves, self._ground.dimensions[parts]) > 0
        return halves[real], parts[real]

    def _sampled(self, pieces: Any, parts: Ints, objective: Objective) -> list[Any]:
        """Return pieces, parts, shares (n, 4) of the figures, their errors, and the least and most weight times P."""
        ground, boxes, dimensions = self._ground, shapely.bounds(pieces), self._ground.dimensions[parts]
        sizes, edges = sizes_of(pieces, dimensions), boxes[:, 2:] - boxes[:, :2]
        # Five points: one at random, or the centroid of a piece that does not fill its box; and the four corners.
        shift = (self._random.random(edges.shape) - 0.5) * edges
        filled = (dimensions == 2) & (sizes > edges.prod(axis=1) * (1 - 1e-9))
        inner = shapely.get_coordinates(shapely.centroid(pieces)) + shift * filled[:, None]
        points = np.hstack([inner[:, None], boxes[:, [[0, 1], [2, 1], [0, 3], [2, 3]]]])
        ways = shapely.shortest_line(pieces[~filled].repeat(5), shapely.points(points[~filled].reshape(-1, 2)))
        points[~filled] = shapely.get_coordinates(ways)[::2].reshape(-1, 5, 2)
        probability = self._scored(points.reshape(-1, 2), ground.rows[parts].repeat(5)).reshape(-1, 5)

        reached = 1.0 * (probability >= (objective.threshold or 0.5))
        rewards = np.dstack([reached, reached, reached, reached if objective.threshold else probability])
        density = ground.density[parts] * (not objective.worst_case)
        worth = np.column_stack([np.eye(3)[dimensions] * ground.once[parts, None], density])
        # A patch of any size may lie round a sensor, so the points of a piece beside one say nothing of its spread.
        widths, weighted = _widths(pieces), probability * ground.weights[parts, None]
        beside = (self._apart(pieces) < widths)[:, None]
        spread, worth = np.where(beside, 1.0, np.ptp(rewards, axis=1)), worth * sizes[:, None]
        return [pieces, parts, worth * rewards[:, 0], worth * spread / 2, weighted.min(axis=1), weighted.max(axis=1)]

    def _scored(self, points: Floats, rows: Ints) -> Floats:
        distinct, place = np.unique(np.column_stack([points, rows]), axis=0, return_inverse=True)
        chunks = np.array_split(distinct, min(len(distinct) * len(self._sensors) // CHUNK + 1, len(distinct)))
        found = [self._score(self._question.about(some[:, :2], some[:, 2].astype(np.intp))) for some in chunks]
        return np.asarray(np.concatenate(found)[place.ravel()])


def _widths(pieces: Any) -> Floats:
    west, south, east, north = shapely.bounds(pieces).T
    return np.asarray(np.hypot(east - west, north - south))
