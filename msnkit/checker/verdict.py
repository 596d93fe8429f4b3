"""Hold each claim of a result against the checker's own figures."""

import dataclasses
import itertools
import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from .bounds import Bounds
from .fields import LARGEST, Floats, Ints, Refuted, Unchecked, number, numbers
from .models import Model, Objective
from .question import MOST_SENSORS, Question
from .values import fault_in, probabilities

#: A tie is within the first share, and two figures agree to the second.
_TIE, _SAME = 1e-9, 1e-6
#: A figure that is no greater than this counts as 0.
_NOTHING = 1e-280
#: Without multipliers, all the positions of up to so many sensors are searched at once.
_FEW = 3
_CONDITIONS = ("standoff", "drift", "direct_blast", "separation", "lose", "range_factors", "headings")
_ASKED = ("require", "budget", "source_cost", "receiver_cost")


@dataclasses.dataclass
class Verification:
    """What the checker found. `value` and `upper_bound` are its own, or None where it has none."""

    verdict: Literal["confirmed", "partly", "refuted"] = "confirmed"
    value: float | None = None
    upper_bound: float | None = None
    reasons: list[str] = dataclasses.field(default_factory=list)
    #: The question that was checked, in a few lines.
    question: list[str] = dataclasses.field(default_factory=list)


def check(
    document: dict[str, Any], tolerance: float, seconds: float, tell: Callable[[str], None], **plugins: Any
) -> Verification:
    """Check a result. `tell` hears of progress, and `plugins` may be a third party's `model` and `objective`.

    A document that is not laid out as a result raises whatever error it causes.
    """
    checker = _Checker(document, tolerance, time.monotonic() + seconds, tell)
    try:
        with np.errstate(all="ignore"):
            checker.run(**plugins)
    except Unchecked as doubt:
        checker.doubt(str(doubt))
    except Refuted as fault:
        checker.found.verdict, checker.found.reasons = "refuted", [str(fault)]
    return checker.found


class _Checker:
    def __init__(
        self, document: dict[str, Any], tolerance: float, deadline: float, tell: Callable[[str], None]
    ) -> None:
        self._document, self._tolerance, self._deadline, self._tell = document, tolerance, deadline, tell
        self.found, self._doing = Verification(), "the value"

    def doubt(self, reason: str) -> None:
        self.found.verdict = "partly"
        self.found.reasons.append(reason)

    def _going(self) -> bool:
        self._tell(self._doing)
        return time.monotonic() < self._deadline

    def run(self, model: Any = None, objective: Any = None) -> None:
        self._question = question = Question(self._document)
        self._counts = np.bincount(question.added_kinds, minlength=len(question.names))
        self.found.question = _described(question)
        self._model = Model(question.settings["model"], question.witness, question.drift, model)
        self._objective = Objective(question.settings["objective"], question.weights, objective)
        self._check_value()
        if not {"upper_bound", "gap", "status", "require", "mixes", "added_sources"}.isdisjoint(self._document):
            if fault := fault_in(question, question.added, question.added_kinds, _TIE):
                raise Refuted(f"The layout is illegal: {fault}.")
            if question.lacking:
                self.doubt(
                    f"The result does not hold its `{'`, `'.join(question.lacking)}`, so the layout may be illegal."
                )
            self._check_bound()

    def _probabilities(self, added: Floats, kinds: Ints, lean: float) -> Floats:
        return probabilities(self._question, self._model, added, kinds, lean, self._going)

    def _check_value(self) -> None:
        """Each probability must lie between its values with all ties lost and all won. The value follows from them."""
        question, targets = self._question, self._document["targets"]
        tie = 1e-5 if question.witness.get("centre_is_guessed") else _TIE
        ends = [self._probabilities(question.added, question.added_kinds, lean) for lean in (-tie, tie)]
        stated = numbers("a probability", [target["probability"] for target in targets], (-1,), -LARGEST)
        own = np.clip(stated, np.minimum(*ends), np.maximum(*ends))
        right = np.isclose(stated, own, _SAME, _NOTHING)
        self.found.value = value = float(self._objective(np.where(right, stated, own)))
        if not math.isclose(
            claimed := number("the value", self._document["value"], -LARGEST), value, rel_tol=_SAME, abs_tol=_NOTHING
        ):
            raise Refuted(f"The value is wrong: the layout scores {value:.9g}, not {claimed:.9g}.")
        for row in np.flatnonzero(~right):
            raise Refuted(
                f"The probability of the target {targets[row].get('id')} is {own[row]:.9g}, not {stated[row]:.9g}."
            )

    def _check_bound(self) -> None:
        document, settings = self._document, self._question.settings
        value, claim = document["value"], number("the bound", document["upper_bound"], -LARGEST)
        if value > claim * (1 + _TIE):
            raise Refuted(f"The result's own layout scores {value:.9g}, which beats its bound of {claim:.9g}.")
        gap = 1 - value / claim if claim else 0.0
        if abs(gap - number("the gap", document["gap"], -LARGEST)) > _TIE or (
            document["status"] == "optimal" and gap > (number("the gap", settings["gap"]) or 1e-3) + _TIE
        ):
            raise Refuted(f"The gap or the status is wrong: the value is {gap:.6g} short of the bound.")
        self._bounds = (
            None if self._model.formula else Bounds(self._question, self._model, self._objective, self._going)
        )
        mixes = {(*self._counts.tolist(),): claim}
        if "budget" in settings or "mixes" in document:
            budget, listed = (
                _money(settings["budget"]),
                {(mix["sources"], mix["receivers"]): mix["upper_bound"] for mix in document["mixes"]},
            )
            if self._counts @ self._prices() > budget:
                raise Refuted("The layout costs more than the budget.")
            mixes = {
                mix: min(claim, listed.get(mix, claim)) for mix in [*self._fullest(lambda cost: cost <= budget)]
            } | {mix: min(claim, bound) for mix, bound in listed.items()}
        elif "require" in settings or "require" in document:
            self._check_requirement()
        elif self._counts.tolist() != [
            settings["add"].get(name, 0) if "add" in settings else settings[f"add_{name}s"]
            for name in self._question.names
        ]:
            raise Refuted("The layout does not have the sensors that the settings ask for.")
        self.found.upper_bound = max(
            self._confirm(mix, most, most * (1 + 0.99 * self._tolerance + _TIE) + _NOTHING)
            for mix, most in mixes.items()
        )

    def _prices(self) -> list[Fraction]:
        """Where only sources are counted, one costs 1, and a receiver more than any sum."""
        return [
            _money(self._question.settings.get(f"{name}_cost", cost))
            for name, cost in (("source", 1), ("receiver", LARGEST))
        ]

    def _fullest(self, affordable: Callable[[Fraction], bool]) -> list[tuple[int, ...]]:
        """Return the affordable mixes that leave no room for one more sensor, which never lowers a bound (B24)."""
        (source, receiver), sites = self._prices(), self._bounds and self._bounds.cells.sites
        most, mixes = MOST_SENSORS if sites is None else min(len(sites), MOST_SENSORS), [(0, -1)]
        for sources in range(most, -1, -1):
            receivers = mixes[-1][1]
            while receivers < most and affordable(sources * source + (receivers + 1) * receiver):
                receivers += 1
            mixes += [(sources, receivers)] * bool(receivers > mixes[-1][1])
        return [*mixes[1:]]

    def _check_requirement(self) -> None:
        stated, required, (sources, receivers) = (
            self._document["require"],
            number("require", self._question.settings["require"]),
            self._counts.tolist(),
        )
        cost, met = self._counts @ self._prices(), self._document["value"] >= required * (1 - 1e-13)
        actual = {"value": required, "sources": sources, "receivers": receivers, "cost": float(cost), "met": met}
        priced = "source_cost" in self._question.settings
        necessary = _money(stated["necessary_cost" if priced else "necessary"])
        if any(stated.get(key, actual[key]) != actual[key] for key in actual) or (met and necessary > cost):
            raise Refuted("What the result says of its requirement does not agree with its own layout.")
        if priced and stated["necessary"] > (not self._question.sends[self._question.deployed_kinds].any()):
            self.doubt(f"Nothing shows that {stated['necessary']} sources are necessary.")
        for mix in self._fullest(lambda cost: cost < necessary):
            self._confirm(mix, required * (1 - _SAME), required * (1 - _TIE))

    def _confirm(self, mix: tuple[int, ...], most: float, level: float) -> float:
        """Return a bound for some counts of sensors, which are claimed to score `most`. It should be down to `level`."""
        question, counts = self._question, numbers("a count", mix, self._counts.shape, 0, MOST_SENSORS).astype(np.intp)
        self._doing = f"the bound for {_listed(question, counts)}"
        bound = float(
            self._objective(
                np.ones(len(question.weights))
                if counts.any()
                else self._probabilities(question.added[:0], counts[:0], _TIE)
            )
        )
        # A mix's proofs serve any that is within it (B24). The fewer sensors that it has, the sooner it is tried.
        offers = [
            (
                numbers(
                    "a count", [one["counts"].get(name, 0) for name in question.names], (-1,), 0, MOST_SENSORS
                ).astype(np.intp),
                one["proofs"],
            )
            for one in question.witness.get("mixes", [])
        ]
        offers = sorted(
            (
                offer
                for offer in offers
                if (offer[0] >= counts).all()
                and (offer[0].sum() == counts.sum() or any(proof["bound"] <= level for proof in offer[1]))
            ),
            key=lambda offer: offer[0].sum(),
        )
        searched = any(proof["by"] == "search" for _, proofs in offers for proof in proofs)
        for larger, proofs in [
            (counts, []),
            *offers,
            (counts, [{"by": "search", "bound": 0}] * (0 < counts.sum() <= _FEW and not searched)),
        ]:
            if self._bounds and bound > level:
                bound = min(
                    bound, self._bounds.prove(larger, level, sorted(proofs, key=lambda proof: proof["bound"] > level))
                )
                self._try(self._bounds.layout, counts, most)
        if not bound <= level * (1 + _TIE / 2):
            self.doubt(
                f"For {_listed(question, counts)} the checker proved {bound:.6g}, where {most:.6g} is claimed. {self._why()}"
            )
        return bound

    def _try(self, layout: Floats, counts: Ints, most: float) -> None:
        """Refute a claim by a layout that the search met, if that is legal and scores more."""
        question, kinds = self._question, np.arange(len(counts)).repeat(counts)
        if (
            len(layout) == len(kinds) > 0
            and self._going()
            and not question.lacking
            and not fault_in(question, layout, kinds, -_TIE)
        ):
            value = float(self._objective(self._probabilities(layout, kinds, -_TIE)))
            if value > most * (1 + _SAME) + _NOTHING:
                where = ", ".join(map(str, question.plane.back(layout)[0].tolist()))
                raise Refuted(
                    f"A layout beats the claim of {most:.9g}: {_listed(question, counts)} at {where} scores {value:.9g}."
                )

    def _why(self) -> str:
        question = self._question
        if not self._going():
            return "The time ran out: give a longer `time_limit`, or a wider `tolerance`."
        left_out = {
            "direct blast": question.blast,
            "land's shadows": "terrain" in question.zones,
            "the separation": question.separation,
        }
        left_out |= {
            "a lost sensor": question.lose,
            "aspect": self._model.gain,
            "this third party's formula": self._model.formula,
        }
        if any(left_out.values()):
            return f"Its bounds leave out {' and '.join(itertools.compress(left_out, left_out.values()))}."
        return (
            "The witness has no proof of it that can be checked."
            if "mixes" in question.witness
            else "The result has no witness."
        )


def _money(amount: Any) -> Fraction:
    """Return the decimal that was written, so that 0.3 buys three at 0.1."""
    return Fraction(repr(number("a cost", amount)))


def _listed(question: Question, counts: Ints) -> str:
    return (
        " and ".join(f"{n} {name}{'s' * int(n > 1)}" for name, n in zip(question.names, counts, strict=True) if n)
        or "no sensors"
    )


def _described(question: Question) -> list[str]:
    settings, size = question.settings, len(question.names)
    conditions = [f"{name} {settings[name]}" for name in ("rho0", *_CONDITIONS, *_ASKED) if name in settings]
    conditions += [f"{name} of area {zone.area:.4g}" for name, zone in question.zones.items()]
    conditions += [] if question.sites is None else [f"{len(question.sites)} sites"]
    return [
        f"Targets: {len(question.weights)}, at {len(question.points)} points, with a total weight of {question.weights.sum():.6g}",
        f"Model: {settings['model']:.200}, for the objective {settings['objective']:.200}",
        f"Deployed: {_listed(question, np.bincount(question.deployed_kinds, minlength=size))}",
        f"Placed: {_listed(question, np.bincount(question.added_kinds, minlength=size))}",
        f"Given: {', '.join(conditions) or 'ranges by type'}",
    ]
