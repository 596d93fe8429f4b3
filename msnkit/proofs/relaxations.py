"""Inequalities that split the reward of k sensors into a constant and one term for each sensor (B13 and B14).

Each has a multiplier for every target, from 0 to 1, and every choice of multipliers gives a valid bound:

    optimum <= constant + k * (the best reward of one sensor)

A relaxation may hold a batch of problems, with one row of weights and of multipliers for each.
"""

import abc
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats, Ints
from msnkit.basics.rounding import SAFETY
from msnkit.detection.laws.law import probability_of
from msnkit.dibs.rewards import Concave

#: Tangents by the hazard and the probability at which they touch, and by their intercepts.
_HAZARDS = np.geomspace(1e-4, 27, 2000)
_TOUCHING = probability_of(_HAZARDS)
_INTERCEPTS = _TOUCHING - _HAZARDS * np.exp(-_HAZARDS)
#: A need below this counts as met, which errs high, so that dividing by it cannot overflow.
_NEGLIGIBLE = 1e-150

#: Given multipliers, it returns each position's reward, and a function from the positions' shares of the k sensors to
#: the gradient of the bound.
PoolModel = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]


def _dot(values: Floats, weights: Floats) -> Any:
    """Return the weighted sum along the last axis, for one row of weights or one for each row."""
    return values @ weights if weights.ndim == 1 else np.einsum("...t,...t->...", values, weights)


def _each(pool: Floats, weights: Floats) -> Floats:
    """Return the weighted sum for each position of a pool (..., positions, targets)."""
    return (pool @ weights[..., None].astype(pool.dtype))[..., 0]


def _mixed(shares: Floats, pool: Floats) -> Floats:
    """Return, for each target, the sum over a pool's positions in their shares."""
    return (shares[..., None, :].astype(pool.dtype) @ pool)[..., 0, :]


class Relaxation(abc.ABC):
    #: What the deployed sensors have won already, and what each target is still worth.
    won: Any
    weights: Floats

    @abc.abstractmethod
    def start(self, hazard: Floats) -> Floats:
        """Return multipliers to start a fit from, given the hazard that a good layout adds."""

    @abc.abstractmethod
    def for_one(self, multipliers: Floats) -> Floats:
        """Return multipliers of the same shape that make the inequality tightest for a single sensor."""

    @abc.abstractmethod
    def grants(self, multipliers: Floats) -> Floats:
        """Return the share of each weight that goes into the constant. A witness states multipliers in this form."""

    def constant(self, multipliers: Floats) -> Any:
        """Return the inequality's constant, for each problem of a batch."""
        return self.won + _dot(self.grants(multipliers), self.weights)

    @abc.abstractmethod
    def reward(self, multipliers: Floats) -> Concave:
        """Return one sensor's term, as a function of the hazard that it adds at each target."""

    @abc.abstractmethod
    def on_pool(self, pool: Floats) -> PoolModel:
        """Return the same terms in a form for fitting, given the hazards (..., positions, targets) of a pool."""

    @abc.abstractmethod
    def after(self, hazard: Floats) -> "Relaxation":
        """Return the relaxation once `hazard` is known to be added. Several rows of that make a batch."""

    def carried(self, multipliers: Floats, hazard: Floats) -> Floats:
        """Return the multipliers that correspond to these in `after(hazard)`."""
        return multipliers

    def to_convex(self, multipliers: Floats) -> Floats:
        """Return the multipliers in coordinates from 0 to 1 in which the bound is convex, for fitting."""
        return multipliers

    def from_convex(self, convex: Floats) -> tuple[Floats, Any]:
        """Return the inverse of `to_convex`, and its derivative."""
        return convex, 1.0

    @abc.abstractmethod
    def rows(self, problems: Ints) -> "Relaxation":
        """Return some problems of a batch."""


class _Share(Concave):
    """g(a): the tangent of 1 - exp(-a) at y up to y, and the curve beyond, both less the tangent's intercept."""

    def __init__(self, weights: Floats, miss: Floats) -> None:
        self._scaled, self._y = weights * miss, -np.log(miss)

    def partial(self, hazard: Floats, part: slice) -> Floats:
        within = np.minimum(hazard, self._y[..., part])
        return np.asarray(_dot(within - np.expm1(within - hazard), self._scaled[..., part]))

    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        scaled, within = self._scaled[..., part], np.minimum(hazard, self._y[..., part])
        beyond = np.expm1(within - hazard)
        return _dot(within - beyond, scaled), (beyond + 1) * scaled


def _miss(multipliers: Floats) -> Floats:
    """A tangent stops short of a probability of 1, so that its hazard is finite. Any tangent is valid."""
    return np.maximum(1 - multipliers, SAFETY)


@attrs.frozen(eq=False)
class Tangents(Relaxation):
    """For a sum of probabilities: phi(sum of a) <= c + sum of g(a), for a tangent of phi with the intercept c (B13).

    A multiplier is the probability at which the tangent touches.
    """

    won: Any
    weights: Floats

    def start(self, hazard: Floats) -> Floats:
        return np.clip(probability_of(hazard), 0.01, 0.99)  # At either end a multiplier has no slope to leave by.

    def for_one(self, multipliers: Floats) -> Floats:
        return np.zeros_like(multipliers)

    def grants(self, multipliers: Floats) -> Floats:
        miss = _miss(multipliers)
        return np.asarray(np.maximum(1 - miss + miss * np.log(miss), 0.0))

    def reward(self, multipliers: Floats) -> Concave:
        return _Share(self.weights, _miss(multipliers))

    def on_pool(self, pool: Floats) -> PoolModel:
        weights, missed = self.weights, np.exp(-pool)

        def model(multipliers: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
            miss = _miss(multipliers)
            y = -np.log(miss)
            within, least = np.minimum(pool, y[..., None, :].astype(pool.dtype)), miss[..., None, :].astype(pool.dtype)
            rewards = _each(within, weights * miss) - _each(np.minimum(missed, least), weights)
            return rewards + _dot(miss, weights)[..., None], lambda shares: weights * (y - _mixed(shares, within))

        return model

    def after(self, hazard: Floats) -> Relaxation:
        return Tangents(self.won + _dot(probability_of(hazard), self.weights), self.weights * np.exp(-hazard))

    def carried(self, multipliers: Floats, hazard: Floats) -> Floats:
        return probability_of(np.maximum(-np.log(_miss(multipliers)) - hazard, 0.0))

    def to_convex(self, multipliers: Floats) -> Floats:
        """Return the tangents' intercepts."""
        return np.interp(multipliers, _TOUCHING, _INTERCEPTS)

    def from_convex(self, convex: Floats) -> tuple[Floats, Any]:
        return np.interp(convex, _INTERCEPTS, _TOUCHING), 1 / np.interp(convex, _INTERCEPTS, _HAZARDS)

    def rows(self, problems: Ints) -> Relaxation:
        return Tangents(self.won[problems], self.weights[problems])


class Capped(Concave):
    """The share of a needed hazard that one sensor supplies, up to all of it."""

    def __init__(self, weights: Floats, needed: Floats) -> None:
        self._rates, self._needed = weights / needed, needed

    def partial(self, hazard: Floats, part: slice) -> Floats:
        return np.asarray(_dot(np.minimum(hazard, self._needed[..., part]), self._rates[..., part]))

    def tangent(self, hazard: Floats, part: slice) -> tuple[Floats, Floats]:
        return self.partial(hazard, part), (hazard < self._needed[..., part]) * self._rates[..., part]


@attrs.frozen(eq=False)
class Quotas(Relaxation):
    """For the weight of the targets that get the hazard they need: the sensors' shares must add up to 1 (B14)."""

    won: Any
    weights: Floats
    needed: Floats

    @classmethod
    def of(cls, weights: Floats, needed: Floats, won: Any = 0.0) -> "Quotas":
        met = needed <= _NEGLIGIBLE
        return cls(won + (weights * met).sum(axis=-1), np.where(met, 0.0, weights), np.where(met, 1.0, needed))

    def start(self, hazard: Floats) -> Floats:
        return np.full_like(hazard, 0.5)

    def for_one(self, multipliers: Floats) -> Floats:
        return np.ones_like(multipliers)

    def grants(self, multipliers: Floats) -> Floats:
        return 1 - multipliers

    def reward(self, multipliers: Floats) -> Concave:
        return Capped(multipliers * self.weights, self.needed)

    def on_pool(self, pool: Floats) -> PoolModel:
        needed, weights = self.needed[..., None, :], self.weights[..., None, :]
        supplied = (np.minimum(pool, needed) / needed * weights).astype(pool.dtype)
        return lambda multipliers: (
            _each(supplied, multipliers),
            lambda shares: _mixed(shares, supplied) - self.weights,
        )

    def after(self, hazard: Floats) -> Relaxation:
        return Quotas.of(self.weights, self.needed - hazard * (1 + SAFETY), self.won)  # The margin errs towards met.

    def rows(self, problems: Ints) -> Relaxation:
        return Quotas(self.won[problems], self.weights[problems], self.needed[problems])
