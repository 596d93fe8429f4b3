"""Patterns worth trying: first ones from the shape of what is watched, and then ones near the best so far."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.placing.patterns.laying import ruled_in
from msnkit.placing.patterns.pattern import BARRIER, HEXAGONAL, SQUARE, Pattern, Places, Rule, rules_for
from msnkit.run.question import Question
from msnkit.scenario import Scenario

#: In ranges of the day: the spacing at which neighbours' patches just join, and one too small to be worth flying.
_COMPACT, _TIGHTEST = 1.35, 0.05
#: A pull of 1 would outweigh any distance from the block. This lets ground of a third of the best worth do so.
_PULL = 3.0
#: To fit between limits, the spacing shrinks by this factor so many times: to a thousandth of a range.
_SHRINK, _SHRINKS = 0.8, 32
#: A step moves the spacing, bearing or place by up to about this share. As often, a turn or a pull starts afresh.
_REACH = 0.3
#: A rule's period, as a share of the nodes to each ruled sensor: the least that leaves the rim partners, and the
#: likeliest where the others huddle round.
_DENSEST, _HUDDLED = Fraction(3, 5), Fraction(4, 5)


def _flyable(spacing: float) -> float:
    return float(f"{spacing:.3g}")


class Guesses:
    def __init__(self, question: Question, on: Scenario, seed: int) -> None:
        """The targets of `on` stand for the question's."""
        self._question, self._count, self._scenario = question, len(question.kinds), question.scenario
        worth = on.weights if on.starts is None else on.weights.repeat(np.diff(on.starts))
        #: Some places, and what it is worth to stand near each.
        self.watched: Places = np.asarray(on.points[worth > 0] @ (1, 1j))
        self.worth: Floats = worth[worth > 0] ** (not question.scorer.objective.worst_case)
        self._cumulative = self.worth.cumsum()
        # Its own, so that a run's other draws do not depend on how far this search got.
        self.random = np.random.default_rng(seed)
        self._kinds = (SQUARE, HEXAGONAL, BARRIER) if self._count > 2 else (BARRIER,)
        self._ratio = Fraction(self._count, int(ruled_in(question).sum()) or self._count)
        nodes, rule = np.arange(self._count) - (self._count - 1) // 2, Rule(self._ratio)
        marks = rule.marks(nodes - np.arange(self._count)[:, None], np.zeros_like(nodes))
        #: The phase at which a barrier's two ends are most alike.
        self._even = (int(np.abs(marks @ (nodes - nodes.mean())).argmin()), 0)
        #: Patterns to begin with, the likeliest first.
        self.first = list(self._first())

    def _first(self) -> Iterator[Pattern]:
        scenario, compact = self._scenario, _COMPACT * self._scenario.scale
        whole: BaseGeometry = shapely.LineString(np.tile([self.watched.real, self.watched.imag], 2).T).convex_hull
        if scenario.ground is not None and scenario.is_continuous:
            whole = shapely.GeometryCollection(list(scenario.ground.shapes))
            yield from self._bent(scenario.ground.shapes[scenario.ground.dimensions == 1])
        others = [scenario.allowed, shapely.MultiPoint(scenario.deployed.positions)]
        spacings = (math.inf, compact) if self._question.scorer.objective.worst_case else (compact, math.inf)
        for shape, most, pull, kind in itertools.product(
            [whole, *filter(None, others)], spacings, (0, _PULL), self._kinds
        ):
            pattern = attrs.evolve(self._over(shape, kind, most), pull=pull)
            if most == compact and kind != BARRIER and not pull:
                rule = rules_for(kind, math.ceil(_HUDDLED * self._ratio))[0]
                yield attrs.evolve(pattern, rule=rule, huddled=True)
            yield pattern
            if most == math.inf:  # Out to the very edge, which a worst case needs.
                across = max(self._count if kind == BARRIER else pattern.rows, 2)
                yield attrs.evolve(pattern, spacing=_flyable(pattern.spacing * across / (across - 1)))
        for kind in self._kinds * 3:
            yield attrs.evolve(self._over(whole, kind, compact), centre=self._somewhere(), pull=_PULL)

    def _bent(self, lines: np.ndarray) -> Iterator[Pattern]:
        """Yield barriers that follow the longest line, if it is not straight."""
        scale, parts = self._scenario.scale, shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
        path = max(parts, key=shapely.length, default=None)
        if path is not None and len(path.simplify(_TIGHTEST * scale).coords) > 2:
            barrier, middle = self._over(path, BARRIER, scale), path.interpolate(0.5, normalized=True)
            # Chords are shorter than their arcs, so the spacing that just fills it is not known.
            for spacing in (_COMPACT * scale, *(path.length / self._count * np.linspace(1.1, 0.8, 16))):
                yield attrs.evolve(barrier, spacing=_flyable(spacing), centre=complex(middle.x, middle.y), path=path)

    def squeezed(self) -> Iterator[Pattern]:
        """Yield ever closer patterns where the limits leave room, for when none of the first fits."""
        scenario, anchor = self._scenario, complex(*self._question.space.anchor)
        zones = [] if scenario.allowed is None else sorted(shapely.get_parts(scenario.allowed), key=shapely.area)[-1:]
        widest = max(_COMPACT * scenario.scale, 1.5 * scenario.separation)
        spacings = [1.01 * scenario.separation or widest, *(widest * _SHRINK ** np.arange(_SHRINKS))]
        for spacing, kind in itertools.product(spacings, self._kinds):
            yield self._over(shapely.Point(anchor.real, anchor.imag), kind, spacing)
            for zone in zones:
                yield attrs.evolve(self._over(zone, kind, spacing), spacing=_flyable(spacing))

    def _over(self, shape: BaseGeometry, kind: str, most: float) -> Pattern:
        """Return a pattern along a shape's longer side that fills it, unless that takes more than `most` spacing."""
        corners = shapely.get_coordinates(shapely.oriented_envelope(shape.convex_hull)) @ (1, 1j)
        short, long = sorted(np.diff(np.append(corners, [corners[-1]] * 2))[:2], key=abs)
        spacing = abs(long) / self._count
        if kind != BARRIER:
            spacing = max(math.sqrt((shape.area or abs(long * short)) / self._count), 2 * spacing)
        if not spacing:  # The shape is a point.
            spacing = most if most < math.inf else self._scenario.scale
        spacing = min(spacing, most)
        rows, rule, phase = 1, Rule(self._ratio), self._even
        if kind != BARRIER:
            rows = max(2, round(min(math.sqrt(self._count), abs(short) / spacing or math.inf)))
            rule, phase = rules_for(kind, math.floor(self._ratio))[0], (0, 1)
        return Pattern(
            kind=kind,
            spacing=_flyable(spacing),
            bearing=round(90 - float(np.angle(long, deg=True)), 2) % 180,
            centre=complex(corners[:4].mean()),
            rows=rows,
            lead=(math.ceil(self._count / rows) - 1) / 2 % 1,
            rule=rule,
            phase=phase,
        )

    def _somewhere(self) -> complex:
        return complex(self.watched[np.searchsorted(self._cumulative, self.random.random() * self._cumulative[-1])])

    def near(self, old: Pattern) -> Pattern:
        """Return a pattern with one thing changed."""
        random = self.random
        step = _REACH * random.normal() * random.random() ** 2
        changes: dict[str, Any]
        match random.integers(9):
            case 0 | 1:
                least = min(old.spacing, _TIGHTEST * self._scenario.scale)
                changes = {"spacing": _flyable(max(old.spacing * math.exp(step), least))}
            case 2 | 3:
                changes = {"centre": old.centre + 3 * step * old.ahead * 1j ** int(random.integers(2))}
            case 4:
                turn = 180 * step if random.random() > _REACH else 30 * int(random.integers(1, 6))
                changes = {"bearing": round(old.bearing + turn, 1) % 180}
            case 5:
                changes = {"pull": random.choice([0, _PULL * math.exp(random.normal())])}
                if random.random() < _REACH:
                    changes["centre"] = self._somewhere()
            case 6:
                rows = 1 if old.kind == BARRIER else max(2, old.rows + int(random.integers(-1, 2)))
                oval, huddled = random.random(2) < 0.5
                changes = {"rows": rows, "lead": random.integers(4) / 4, "oval": oval, "huddled": huddled}
            case 7:
                changes = {"phase": self._rule(old)["phase"]}
            case _:
                changes = self._rule(old)
        return attrs.evolve(old, **changes)

    def _rule(self, old: Pattern) -> dict[str, Any]:
        """Return a random rule and phase. One that marks more nodes than needed leaves the rim to the other role."""
        node, row = self.random.integers(self._count, size=2).tolist()
        if old.kind == BARRIER:
            return {"phase": (node, 0)}
        kind, most = self._kinds[self.random.integers(2)], math.ceil(self._ratio)
        rules = rules_for(kind, int(self.random.integers(math.ceil(_DENSEST * self._ratio), most + 1)))
        return {"phase": (node, row), "kind": kind, "rule": rules[int(len(rules) * self.random.random() ** 2)]}
