"""A sensor's legs, and the rho of a pair: exactly at points, and at least over boxes."""

from typing import Any

import numpy as np

from .models import Model
from .question import Floats, Question

#: A target between its two sensors is 200 dB down on reverberation, and no more.
_LEAST_COSINE = 1e-10
#: In metres: less than the Earth's radius of curvature anywhere.
_RADIUS = 6.3e6


def angle(turn: Floats) -> Floats:
    """Return the size of a turn, from 0 to pi."""
    return np.asarray(np.abs(turn - 2 * np.pi * np.rint(turn / (2 * np.pi))))


def _swing(radius: float, distance: Floats) -> Floats:
    """Return the most by which a leg's bearing turns if one of its ends moves within a radius."""
    return np.where(distance > radius, np.arcsin(radius / distance), np.pi * (radius > 0))


class Legs:
    """Legs are (..., rows, points). The first row is their root. A model that is `angled` has four more.

    Those are the least length with the drift; the middle bearing; the *spare*, by which every disc of drift reaches
    past that bearing on both sides, or if it is negative falls short at most; and the least swing from drift (B8).
    """

    def __init__(self, question: Question, model: Model) -> None:
        self._question, self._model = question, model
        self._field = model.field and model.field.about(question, model.blur)
        #: The most by which north turns within the blur round each point: twice as much as on a flat polar map.
        self._twist: Any = 0.0
        if question.centre is not None and model.blur:
            latitudes = question.printed(question.points)[0][:, 1]
            self._twist = _swing(2 * model.blur, _RADIUS * np.radians(90 - np.abs(latitudes)))

    def __call__(self, boxes: Floats, near: Floats, far: Floats, margin: Any) -> Floats:
        """Return the legs from boxes (..., 4), given their distances (..., points) and a `margin` for bearings."""
        model, drift, points = self._model, self._question.drift, self._question.points
        if not model.angled:
            return model.root(near, far)[..., None, :]
        west, south, east, north = (boxes[..., side, None] - points[:, side % 2] + 0.0 for side in range(4))
        x, y = (west + east) / 2, (south + north) / 2
        corners = [np.arctan2(y * a - x * b, x * a + y * b) for a in (west, east) for b in (south, north)]
        first, last = np.min(corners, axis=0), np.max(corners, axis=0)
        bearing, reach = np.arctan2(x, y), (last - first) / 2  # A sensor on a point bears along +y.
        inside = (west <= 0) & (east >= 0) & (south <= 0) & (north >= 0)
        bearing += np.where(inside, 0, first + reach)
        reach = np.where(inside, np.pi * ((west < east) | (south < north)), reach)
        reach = np.minimum(reach + margin + self._twist + _swing(model.blur, near), np.pi)
        shortest, longest = np.maximum(near - model.blur, 0), far + model.blur
        turn = _swing(drift, longest)
        spare, length = np.where(turn < np.pi, turn - reach, np.pi), shortest + drift
        if self._field:
            root = 10 ** (self._field.least(bearing, spare, np.maximum(longest - drift, 0), length) / 40)
        else:
            root = model.root(near, far)
        return np.stack([root, length, bearing, spare, turn], axis=-2)

    def rho(self, source: Floats, receiver: Floats, unit: Floats) -> Floats:
        """Return the rho (..., headings, range factors, points) at which `curve` has a pair's hazard."""
        model = self._model
        if not (model.aspect or model.echoes):
            return source[..., None, :1, :] * (receiver[..., None, :1, :] / unit)
        one, other = (np.moveaxis(legs, -2, 0)[..., None, None, :] for legs in (source, receiver))
        rho = one[0] * (other[0] / unit)
        if model.echoes:  # rho**4 is 10**(-excess / 10), so the two limits add in it.
            apart = np.maximum(angle(one[2] - other[2]) + one[3] + other[3], one[4] + other[4])
            cosine = np.maximum(np.cos(np.minimum(apart, np.pi) / 2), _LEAST_COSINE)
            rho = np.sqrt(np.sqrt(np.square(rho * rho) + model.echoes * other[1] / cosine**2))
        if model.aspect:  # The aspect's cosine is the mean of the two legs'.
            ends = zip(self._cosines(one), self._cosines(other), strict=True)
            start, end = (np.arccos((own + others) / 2) for own, others in ends)
            rho = rho * 10 ** (model.aspect.worst(model.aspect.span(start, end)) / 40)
        return np.asarray(rho)

    def _cosines(self, leg: Floats) -> tuple[Floats, Floats]:
        """Return the cosines of the aspects from which and up to which every disc of drift reaches."""
        aspect, spare, turn = angle(leg[2] - self._question.headings), leg[3], leg[4]
        return np.cos(np.clip(aspect - spare, 0, np.pi - turn)), np.cos(np.clip(aspect + spare, turn, np.pi))
