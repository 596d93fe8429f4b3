"""The built-in sensor models and objectives, from their definitions in docs/reference.md."""

import copy
import math
import re
from typing import Any

import numpy as np

from .field import Field, Losses, unpacked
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


def _columns(rows: Any) -> tuple[Floats, Floats]:
    """Return the x and the y of a table, provided that x is never negative and never falls."""
    x, y = numbers("a table", rows, (-1, 2), -LARGEST).T.copy()
    numbers("a table's steps", np.diff(x, prepend=0), (-1,))
    return x, y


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
            if not hasattr(plugin, "hazard"):
                self.formula = self._plugin
        elif self.name not in ("fermi", "definite", "exponential", "curve", "sonar"):
            raise Unchecked(f"Nothing can be scored, as the sensor model {self.name!r} is not installed here.")
        lengths = {key: number(key, given[key]) for key in given.keys() & {"rho0", "depth", "absorption", "fom"}}
        self._given = lengths | {key: number(key, given[key], 1e-300) for key in given.keys() & {"b", "sigma"}}
        #: Whether the hazard is convex in a leg's square (B3); and whether it is only ever 0 or certain.
        self.convex, self.step = self.name in ("fermi", "exponential"), getattr(plugin, "step", self.name == "definite")
        if self.name == "curve":
            self._curve = _columns(tables["curve"])
            numbers("a curve's falls", -np.diff(self._curve[1], prepend=1, append=0), (-1,))
        #: The loss by range, which is infinite beyond its table; and the loss by aspect, which is minus the gain.
        self.loss: Losses | None = None
        self.aspect: Losses | None = None
        #: The ranges and losses that set the figure of merit, if a table does.
        self._typical: tuple[Floats, Floats] | None = None
        #: The factor by which the greatest gain lengthens a range (B29).
        self.cap = 1.0
        #: 10**(-excess / 10) over reverberation, for a monostatic pair one unit away; or 0 if there is none.
        self.echoes = 0.0
        self.field: Field | None = None
        if self.name == "sonar":
            self._read_sonar(question, given, tables)
        elif self.formula and self.formula.field_held:
            self._read_field(question, self.formula.field_held, None)
        self.angled = bool(self.field or self.aspect or self.echoes)
        self.bounded = not self.formula or bool(self.field and self.formula.is_sonar_equation)

    def _read_sonar(self, question: Question, given: dict[str, str], tables: Any) -> None:
        if "loss" in given:
            self._typical = _columns(tables["loss"])
            self.loss = Losses(*self._typical)
        if "aspect" in given:
            angles, gains = _columns(tables["aspect"])
            self.aspect, self.cap = Losses(angles, -gains), 10 ** (gains.max() / 40)
        if "reverberation" in given:
            excess = number("reverberation", given["reverberation"], -LARGEST)
            self.echoes = np.power(10, -excess / 10) * number("metres", self._metres or 1) / 1000
        if "field" in given:
            held = unpacked(question.witness["field"])
            ranges = self._read_field(question, held, given.get("sensor_depth")).ranges
            self._typical = _columns(np.column_stack([ranges, held["typical"]]))

    def _read_field(self, question: Question, held: dict[str, Any], sensor_depth: str | None) -> Field:
        """`loss` becomes the field's least at each range, which serves wherever bearings are not known (B29)."""
        self.field = field = Field(question, held)
        for depth in [*question.depths, sensor_depth]:
            if depth is not None and (field.depth is None or abs(number("a depth", depth) - field.depth) > _SAME_DEPTH):
                raise Refuted(f"The result states a depth of {depth}, but its field is for sensors at {field.depth} m.")
        least = np.column_stack([field.ranges, field.losses.y.min(axis=(0, 1))])
        self.loss = Losses(*_columns(least))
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
            return hazard_of(np.interp(rho * self._given["rho0"], *self._curve, right=0.0))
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
            return np.where(end > self.loss.x[-1], np.inf, 10 ** (self.loss.worst(self.loss.span(start, end)) / 40))
        return 10 ** (self._spreading(end) / 40)

    def unit(self, rho0: Floats) -> Floats:
        """Return the product of two legs' roots at which rho is 1."""
        if self.formula and self.bounded:
            merit = self.formula.figure_of_merit(rho0)
        elif self.name != "sonar":
            return rho0
        elif self._given.get("fom"):
            merit = self._given["fom"]
        elif self._typical:
            merit = 2 * np.interp(rho0, *self._typical, right=np.inf)
        else:
            merit = 2 * self._spreading(rho0)
        return np.asarray(10 ** (merit / 40) * np.ones_like(rho0))

    def _spreading(self, distance: Floats) -> Floats:
        slant = np.hypot(distance, self._given.get("depth", 0)) * number("metres", self._metres or 1)
        return np.asarray(20 * np.log10(slant) + self._given.get("absorption", 0) * slant / 1000)


class Objective:
    """A sum of `shares` times the probabilities, or of those that reach `threshold`; a worst case; or a plugin's."""

    def __init__(self, question: Question, plugin: Any) -> None:
        self.name, given = _parsed(question.settings["objective"])
        self._weights, self._plugin = question.weights, plugin
        self.shares: Any = None
        self.threshold, self.worst_case = None, self.name == "min"
        if plugin:
            self.name, self.threshold, self.worst_case = "plugin", plugin.threshold, plugin.worst_case
            if plugin.weighted_sum or self.threshold:
                self.shares = plugin.coefficients(question.weights)
        elif self.name == "total":
            self.shares = question.weights
        elif self.name == "mean":
            self.shares = question.weights / len(question.weights)
        elif self.name == "covered":
            self.shares, self.threshold = question.weights / question.weights.sum(), number("p", given["p"], 1e-300, 1)
        elif self.name != "min":
            raise Unchecked(f"Nothing can be scored, as the objective {self.name!r} is not installed here.")

    def over(self, weights: Floats) -> "Objective":
        """Return the worst case of other targets with these weights; or a sum with these as its shares."""
        other = copy.copy(self)
        other._weights = weights
        if not self.worst_case:
            other.shares = weights
        return other

    def __call__(self, probability: Floats) -> Floats:
        """Reduce probabilities (..., targets) to (...)."""
        if self._plugin:
            return np.asarray(self._plugin.value(probability, self._weights))
        if self.worst_case:
            return np.asarray((probability * self._weights)[..., self._weights > 0].min(axis=-1))
        return np.asarray((probability >= self.threshold if self.threshold else probability) @ self.shares)
