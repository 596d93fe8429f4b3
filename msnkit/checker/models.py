"""The built-in sensor models and objectives, from their definitions in docs/reference.md."""

import copy
import math
import re
from typing import Any

import numpy as np

from .field import Field, unpacked
from .question import LARGEST, Floats, Question, Refuted, Unchecked, number, numbers

#: Stands for an infinite hazard, and for one that is NaN, so that differences and products with 0 stay numbers.
CERTAIN = 1e30
#: In metres: two depths are the same to within this, as one may be written in feet.
_SAME_DEPTH = 0.011
_erfc: Any = np.frompyfunc(math.erfc, 1, 1)


def _parsed(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name and the parameters of "name:key=value,key=value"."""
    name, _, rest = spec.removeprefix("msnkit/").partition(":")
    items = [item.partition("=")[::2] for item in re.split(r",(?=\s*\w+\s*=)", rest)]
    if len(dict(items)) < len(items) or any(key != key.strip() for key, _ in items):
        raise ValueError("a spec has a parameter twice, or spaces round one")
    return name, dict(items)


def hazard_of(probability: Floats) -> Floats:
    return np.asarray(np.fmin(-np.log1p(-np.clip(probability, 0, 1)), CERTAIN))


class Table:
    """A function that is linear between its rows (x, y), and level before the first."""

    def __init__(self, rows: Any, beyond: float | None = None) -> None:
        (self.x, self.y), self._beyond = numbers("a table", rows, (-1, 2), -LARGEST).T.copy(), beyond
        numbers("a table's steps", np.diff(self.x, prepend=0), (-1,))
        #: Row k holds, for each node, the least y and the least -y among it and the next 2**k - 1.
        self._least = np.tile([self.y, -self.y], (len(self.y).bit_length(), 1, 1))
        for k in range(len(self._least) - 1):
            self._least[k + 1] = np.minimum(self._least[k], np.roll(self._least[k], -(2**k), axis=1))

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(np.interp(x, self.x, self.y, right=self._beyond))

    def extreme(self, start: Floats, end: Floats, most: Any = False) -> Floats:
        """Return the least from start to end; or the greatest, where `most`. It lies at an end or at a node."""
        sign, first, last = np.where(most, -1, 1), np.searchsorted(self.x, start), np.searchsorted(self.x, end, "right")
        k, side = np.log2(np.maximum(last - first, 1)).astype(np.intp), np.asarray(most, dtype=np.intp)
        nodes = np.minimum(self._least[k, side, first % len(self.x)], self._least[k, side, last - 2**k])
        ends = np.minimum(sign * self(start), sign * self(end))
        return np.asarray(sign * np.where(last > first, np.minimum(ends, nodes), ends))


class Model:
    """A pair's hazard is `curve(rho)`, which never rises, with rho = root(one leg) * root(the other) / unit(rho0).

    A field, a gain and reverberation make it `angled`, and `Legs` then finds rho. `formula` gives the values, if a
    third party's model is of another form. That is `bounded` only if it is the sonar equation in a field, with no gain.
    """

    def __init__(self, question: Question, plugin: Any) -> None:
        (self.name, given), tables = _parsed(question.settings["model"]), question.witness.get("tables", {})
        self._drift, self._metres, self.formula = question.drift, question.metres, None
        #: How far from a point the ground that it stands for may lie. A leg counts at its best within that.
        self.blur = 0.0
        if plugin:
            self._plugin, self.name, given = plugin.in_unit(self._metres, question.centre is not None), "plugin", {}
            self.formula = None if hasattr(plugin, "hazard") else self._plugin
        elif self.name not in ("fermi", "definite", "exponential", "curve", "sonar"):
            raise Unchecked(f"Nothing can be scored, as the sensor model {self.name!r} is not installed here.")
        lengths = {key: number(key, given[key]) for key in given.keys() & {"rho0", "depth", "absorption", "fom"}}
        self._given = lengths | {key: number(key, given[key], 1e-300) for key in given.keys() & {"b", "sigma"}}
        #: Whether the hazard is convex in a leg's square (B3); and whether it is only ever 0 or certain.
        self.convex, self.step = self.name in ("fermi", "exponential"), getattr(plugin, "step", self.name == "definite")
        self.loss = Table(tables["loss"], beyond=math.inf) if "loss" in given and self.name == "sonar" else None
        self.gain = Table(tables["aspect"]) if "aspect" in given and self.name == "sonar" else None
        if self.name == "curve":
            self._table = Table(tables["curve"], beyond=0.0)
            numbers("a curve's falls", -np.diff(self._table.y, prepend=1, append=0), (-1,))
        #: The factor by which the greatest gain lengthens a range (B29).
        self.cap = 10 ** (self.gain.y.max() / 40) if self.gain else 1.0
        #: 10**(-excess / 10) over reverberation, for a monostatic pair one unit away; or 0 if there is none.
        self.echoes, self._typical = 0.0, self.loss
        if "reverberation" in given and self.name == "sonar":
            excess = number("reverberation", given["reverberation"], -LARGEST)
            self.echoes = np.power(10, -excess / 10) * number("metres", self._metres or 1) / 1000
        self.field = self._read_field(question, given)
        self.angled = bool(self.field or self.gain or self.echoes)
        self.bounded = not self.formula or bool(self.field and self.formula.is_sonar_equation)

    def _read_field(self, question: Question, given: dict[str, str]) -> Field | None:
        """`loss` becomes its least at each range, which serves wherever bearings are not known (B29)."""
        if self.formula and self.formula.field_held:
            field = Field(question, self.formula.field_held)
        elif "field" in given and self.name == "sonar":
            field = Field(question, held := unpacked(question.witness["field"]))
            self._typical = Table(np.column_stack([field.ranges, held["typical"]]), beyond=math.inf)
        else:
            return None
        for depth in [*question.depths, given.get("sensor_depth")]:
            if depth is not None and (field.depth is None or abs(number("a depth", depth) - field.depth) > _SAME_DEPTH):
                raise Refuted(f"The result states a depth of {depth}, but its field is for sensors at {field.depth} m.")
        self.loss = Table(np.column_stack([field.ranges, field.loss.min(axis=(0, 1))]), beyond=math.inf)
        return field

    def curve(self, rho: Floats) -> Floats:
        if self.name == "fermi":
            steep = (1 - rho) * (math.log(10) / self._given["b"])
            return np.asarray(np.fmax(steep, np.log1p(np.exp(np.fmin(steep, 700)))))  # Past 700 the two are equal.
        if self.name == "definite":
            return np.where(rho > 1, 0.0, CERTAIN)
        if self.name == "exponential":
            return hazard_of(np.exp2(-rho))
        if self.name == "curve":
            return hazard_of(self._table(rho * self._given["rho0"]))
        if self.name == "sonar":  # The signal excess is -40 log10 rho (B6).
            return hazard_of(_erfc(np.log10(rho) * (40 / math.sqrt(2) / self._given["sigma"])).astype(np.float64) / 2)
        if self.formula:
            return hazard_of(self.formula.probability(-40 * np.log10(np.fmax(rho, 0))))
        return np.asarray(np.fmin(self._plugin.hazard(rho), CERTAIN))

    def root(self, near: Floats, far: Floats) -> Floats:
        """Return the least root of a leg's equivalent length, for a sensor that is planned from `near` to `far` away.

        A leg counts at its worst within the drift. So its loss is at least the greatest over the distances that all
        those discs share; or if they share none, the least over the gap between them (B8).
        """
        if self.blur:
            near, far = np.maximum(near - self.blur, 0), far + self.blur
        if self.name != "sonar" and not self.field:
            return np.sqrt(near + self._drift)
        start, end = np.maximum(far - self._drift, 0), near + self._drift
        if self.loss:
            return 10 ** (self.loss.extreme(np.minimum(start, end), np.maximum(start, end), start <= end) / 40)
        return 10 ** (self._spreading(end) / 40)

    def unit(self, rho0: Floats) -> Floats:
        if self.name == "sonar":
            merit = self._given.get("fom") or 2 * (self._typical or self._spreading)(rho0)
        elif self.field and self.bounded:
            merit = self._plugin.figure_of_merit(rho0)
        else:
            return rho0
        return np.asarray(10 ** (merit / 40) * np.ones_like(rho0))

    def _spreading(self, distance: Floats) -> Floats:
        slant = np.hypot(distance, self._given.get("depth", 0)) * number("metres", self._metres or 1)
        return np.asarray(20 * np.log10(slant) + self._given.get("absorption", 0) * slant / 1000)


class Objective:
    """A sum of `shares` times the probabilities, or of those that reach `threshold`; a worst case; or a plugin's."""

    shares: Any

    def __init__(self, question: Question, plugin: Any) -> None:
        (name, given), weights = _parsed(question.settings["objective"]), question.weights
        self.name, self._weights, self._plugin = "plugin" if plugin else name, weights, plugin
        if plugin:
            self.threshold, self.worst_case = plugin.threshold, plugin.worst_case
            self.shares = plugin.coefficients(weights) if plugin.weighted_sum or self.threshold else None
        elif name in ("total", "mean", "covered", "min"):
            self.threshold = number("p", given["p"], 1e-300, 1) if name == "covered" else None
            self.worst_case, divisor = name == "min", {"mean": len(weights), "covered": weights.sum()}.get(name, 1)
            self.shares = None if self.worst_case else weights / divisor
        else:
            raise Unchecked(f"Nothing can be scored, as the objective {name!r} is not installed here.")

    def over(self, weights: Floats) -> "Objective":
        """Return the worst case of other targets with these weights; or a sum with these as its shares."""
        other = copy.copy(self)
        other._weights, other.shares = weights, None if self.worst_case else weights
        return other

    def __call__(self, probability: Floats) -> Floats:
        """Reduce probabilities (..., targets) to (...)."""
        if self._plugin:
            return np.asarray(self._plugin.value(probability, self._weights))
        if self.worst_case:
            return np.asarray((probability * self._weights)[..., self._weights > 0].min(axis=-1))
        return np.asarray((probability >= self.threshold if self.threshold else probability) @ self.shares)
