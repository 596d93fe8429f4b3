"""The built-in sensor models and objectives, from their definitions in docs/reference.md."""

import math
from typing import Any

import numpy as np

from .fields import LARGEST, Floats, Unchecked, number, numbers, parsed

#: Stands for an infinite hazard, so that differences and products with 0 stay numbers.
CERTAIN = 1e30
_erfc = np.frompyfunc(math.erfc, 1, 1)


class Table:
    """A function that is linear between its rows (x, y), and level before the first."""

    def __init__(self, tables: dict[str, Any], name: str, beyond: float | None = None) -> None:
        self.x, self.y = numbers(f"the {name} table", tables[name], (-1, 2), -LARGEST).T.copy()
        numbers(f"the steps of the {name} table", np.diff(self.x, prepend=0), (len(self.x) or 1,))
        self._beyond = beyond
        #: Row k holds, for each node, the least y and the least -y of it and the next 2**k - 1.
        self._least = np.empty((len(self.y).bit_length(), 2, len(self.y)))
        self._least[0] = self.y, -self.y
        for k in range(1, len(self._least)):
            self._least[k] = np.minimum(self._least[k - 1], np.roll(self._least[k - 1], -(2 ** (k - 1)), axis=1))

    def __call__(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.y, right=self._beyond)

    def extreme(self, start: Floats, end: Floats, most: Any = False) -> Floats:
        """Return the least from start to end; or the greatest, where `most`. It lies at an end or at a node."""
        sign, first, last = np.where(most, -1, 1), np.searchsorted(self.x, start), np.searchsorted(self.x, end, "right")
        k, side = np.log2(np.maximum(last - first, 1)).astype(np.intp), np.asarray(most, dtype=np.intp)
        nodes = np.minimum(self._least[k, side, first % len(self.x)], self._least[k, side, last - 2**k])
        least = np.minimum(sign * self(start), sign * self(end))
        return np.asarray(sign * np.where(last > first, np.minimum(least, nodes), least))


class Model:
    """A pair's hazard is `curve(rho)`, where rho = root(one leg) * root(the other) / unit(range of the day).

    The curve never rises. `formula` stands in for all that if a third party's model is of another form.
    """

    #: Whether the hazard is convex in a leg's square (B3); and whether it is only ever 0 or certain.
    convex = step = False
    #: Nothing is heard beyond this distance; or 0, if nearer is never worse.
    reach = 0.0
    gain: Table | None = None
    formula: Any = None

    def __init__(self, spec: str, witness: dict[str, Any], drift: float, plugin: Any) -> None:
        (self.name, given), tables, self.drift = parsed(spec), witness.get("tables", {}), drift
        self._given = {
            key: number(key, given[key])
            for key in given.keys() & {"b", "rho0", "sigma", "fom", "absorption", "depth"}
            if not plugin
        }
        self.step, self.convex = self.name == "definite", self.name in ("fermi", "exponential")
        if plugin:
            plugin = plugin.in_unit(witness.get("metres"), witness.get("centre") is not None)
            self.name, self._plugin = "plugin", plugin
            self.formula = None if hasattr(plugin, "hazard") else plugin
            self.step = getattr(plugin, "step", False)
        elif self.name == "curve":
            self._table = Table(tables, "curve", beyond=0.0)
            numbers("the falls of the curve", -np.diff(self._table.y, prepend=1, append=0), (-1,))
        elif self.name == "sonar":
            self._metres = number("metres", witness.get("metres") or 1)
            self._loss = Table(tables, "loss", beyond=math.inf) if "loss" in given else None
            self.reach = self._loss.x[-1] + drift if self._loss else 0.0
            self.gain = Table(tables, "aspect") if "aspect" in given else None
        elif not (self.step or self.convex):
            raise Unchecked(f"The sensor model {self.name!r} is not installed here, so nothing can be scored.")

    def curve(self, rho: Floats) -> Floats:
        if self.name == "fermi":
            steep = (1 - rho) * (math.log(10) / self._given["b"])
            return np.maximum(steep, np.log1p(np.exp(np.minimum(steep, 700))))  # Past 700 the two are equal.
        if self.name == "definite":
            return np.where(rho <= 1, CERTAIN, 0.0)
        if self.name == "exponential":
            return hazard_of(np.exp2(-rho))
        if self.name == "curve":
            return hazard_of(self._table(rho * self._given["rho0"]))
        if self.name == "sonar":  # The signal excess is -40 log10 rho (B6).
            return hazard_of(_erfc(np.log10(rho) * (40 / math.sqrt(2) / self._given["sigma"])).astype(np.float64) / 2)
        return np.minimum(np.asarray(self._plugin.hazard(rho)), CERTAIN)

    def root(self, near: Floats, far: Floats) -> Floats:
        """Return the least root of a leg's equivalent length, for a sensor planned from `near` to `far` away.

        A leg counts at its worst within the drift. So the loss is at least the greatest over the distances that all
        those discs share; and if they share none, the least over the gap between them (B8).
        """
        if self.name != "sonar":
            return np.sqrt(near + self.drift)
        if not self._loss:
            return np.asarray(10 ** (self._loss_at(near + self.drift) / 40))
        start, end = np.maximum(far - self.drift, 0), near + self.drift
        return np.asarray(10 ** (self._loss.extreme(np.minimum(start, end), np.maximum(start, end), start <= end) / 40))

    def unit(self, rho0: Floats) -> Floats:
        if self.name != "sonar":
            return rho0
        merit = np.full_like(rho0, self._given["fom"]) if "fom" in self._given else 2 * self._loss_at(rho0)
        return np.asarray(10 ** (merit / 40))

    def _loss_at(self, distance: Floats) -> Floats:
        if self._loss:
            return self._loss(distance)
        slant = np.hypot(distance, self._given.get("depth", 0)) * self._metres
        return 20 * np.log10(slant) + self._given.get("absorption", 0) * slant / 1000


def hazard_of(probability: Floats) -> Floats:
    return np.minimum(-np.log1p(-np.clip(probability, 0, 1)), CERTAIN)


class Objective:
    """A sum of `shares` times the probabilities, or of those that reach `threshold`; a worst case; or a plugin's own."""

    def __init__(self, spec: str, weights: Floats, plugin: Any) -> None:
        (name, given), self._weights, self._plugin = parsed(spec), weights, plugin
        if plugin:
            self.threshold, self.worst_case = plugin.threshold, plugin.worst_case
            self.shares = plugin.coefficients(weights) if plugin.weighted_sum or self.threshold else None
        elif name in ("total", "mean", "covered", "min"):
            self.threshold = number("p", given["p"], 1e-300, 1) if name == "covered" else None
            self.worst_case = name == "min"
            self.shares = {"total": weights, "mean": weights / len(weights), "covered": weights / weights.sum()}.get(
                name
            )
        else:
            raise Unchecked(f"The objective {name!r} is not installed here, so nothing can be scored.")

    def __call__(self, probability: Floats) -> Floats:
        """Reduce probabilities (..., targets) to (...)."""
        if self._plugin:
            return np.asarray(self._plugin.value(probability, self._weights))
        if self.shares is None:
            return np.asarray((probability * self._weights)[..., self._weights > 0].min(axis=-1))
        return np.asarray((probability >= self.threshold if self.threshold else probability) @ self.shares)
