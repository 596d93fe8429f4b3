"""Hold each claim of a result against the checker's own figures."""

import dataclasses
import math
import re
import time
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, Literal

import numpy as np

from .areas import AreaBounds
from .bounds import Bounds
from .ground import Ground
from .models import Model, Objective
from .quadrature import ERROR, Quadrature
from .question import LARGEST, MOST_SENSORS, TIE, Floats, Ints, Question, Refuted, Unchecked, number, numbers
from .values import fault_in, probabilities

#: Two figures agree if they are within the first share of each other. The second counts as 0.
_SAME, _NOTHING = 1e-6, 1e-280
#: Without a witness to say so, all the positions of up to so many sensors are searched at once.
_FEW = 3
#: An area's figures hold to this share. One that is not well within it is measured again, so many times as finely.
_MEASURED, _FINER = 0.01, 4.0
#: A protected size may also be out by this share of the range of the day, or of its square: too little to measure.
_SPECK = 0.0025
_GIVEN = (
    "rho0 standoff drift direct_blast separation lose range_factors headings require budget source_cost receiver_cost"
)


@dataclasses.dataclass
class Verification:
    """What the checker found. `value` and `upper_bound` are its own, or None where it has none."""

    verdict: Literal["confirmed", "partly", "refuted"] = "confirmed"
    value: float | None = None
    upper_bound: float | None = None
    reasons: list[str] = dataclasses.field(default_factory=list)
    #: The question that was checked, in a few lines.
    question: list[str] = dataclasses.field(default_factory=list)


class Checker:
    """`tell` hears of progress. A document that is not laid out as a result raises whatever error it causes."""

    def __init__(self, document: dict[str, Any], tolerance: float, seconds: float, tell: Callable[[str], None]) -> None:
        self._document, self._tolerance, self._tell = document, tolerance, tell
        self._found, self._doing, self.deadline = Verification(), "the value", time.monotonic() + seconds

    def check(self, model: Any = None, objective: Any = None) -> Verification:
        """`model` and `objective` are a third party's, if the result names any."""
        found = self._found
        try:
            with np.errstate(all="ignore"):
                self._question = question = Question(self._document)
                found.question = _described(question, self._document)
                self._counts = _counted(question, question.added_kinds)
                self._model, self._objective = Model(question, model), Objective(question, objective)
                self._ground = Ground(question, self._objective) if len(question.shapes) else None
                self._check_layout()
                if self._document.keys() & {"upper_bound", "gap", "status", "require", "mixes"} or len(question.added):
                    self._check_plan()
        except Unchecked as doubt:
            found.reasons.append(str(doubt))
        except Refuted as fault:
            return dataclasses.replace(found, verdict="refuted", reasons=[str(fault)])
        return dataclasses.replace(found, verdict="partly" if found.reasons else "confirmed")

    def _going(self) -> bool:
        self._tell(self._doing)
        return time.monotonic() < self.deadline

    def _probabilities(self, added: Floats, kinds: Ints, lean: float) -> Floats:
        return probabilities(self._question, self._model, added, kinds, lean, self._going)

    def _check_layout(self) -> None:
        """Each probability must lie between its values with every tie lost and won. The value follows from them."""
        question, targets = self._question, self._document["targets"]
        stated, ends = numbers("probabilities", [target["probability"] for target in targets], (-1,), -LARGEST), []
        for lean in (TIE, 0, -TIE):
            ends.append(self._probabilities(question.added, question.added_kinds, lean))
            own = np.clip(stated, np.min(ends, axis=0) * (1 - TIE), np.max(ends, axis=0) * (1 + TIE))
            if (own == stated).all():
                break
        claim = number("the value", self._document["value"], -LARGEST)
        self._found.value = value = None if self._ground else float(self._objective(own.clip(max=1)))
        wrong = np.flatnonzero(~np.isclose(stated, own, rtol=_SAME, atol=_NOTHING))
        if len(wrong) and "centre_is_guessed" in question.witness and np.allclose(stated, own, atol=1e-3):
            raise Unchecked("The probabilities agree only to 0.001, as the result does not say where its plane lies.")
        if value is not None and not math.isclose(claim, value, rel_tol=_SAME, abs_tol=_NOTHING):
            raise Refuted(f"The value is wrong: the layout scores {value:.9g}, not {claim:.9g}.")
        if len(wrong):
            row = wrong[0]
            raise Refuted(f"The target {targets[row]['id']} has the probability {own[row]:.9g}, not {stated[row]:.9g}.")
        if fault := fault_in(question, question.added, question.added_kinds, TIE):
            raise Refuted(f"The layout is illegal: {fault}.")
        if self._ground:
            self._check_area(self._ground, claim)

    def _measured(self, added: Floats, kinds: Ints, fineness: float) -> Floats:
        """Return how much of an area's points, lines and polygons is protected, and then its value."""
        assert self._ground
        score = partial(probabilities, model=self._model, added=added, kinds=kinds, lean=TIE, going=self._going)
        sensors = np.vstack([self._question.deployed, added])
        found = Quadrature(self._question, self._ground, sensors, score, self._going).measure(self._objective, fineness)
        return np.asarray(found * np.append(self._ground.units, 1))

    def _check_area(self, ground: Ground, claim: float) -> None:
        question, area, names = self._question, self._document["area"], ["points", "lines", "polygons"]
        tallies = [area.get(key, {"size": 0, "protected": 0}) for key in ("spots", "lines")] + [area]
        for name, size, tally in zip(names, ground.totals * ground.units, tallies, strict=True):
            if not math.isclose(size, number("a size", tally["size"]), rel_tol=_SAME):
                raise Refuted(f"The ground's {name} have a size of {size:.9g}, not {tally['size']:.9g}.")
        if self._objective.name == "plugin":
            raise Unchecked("Over an area, the value and the bound of a third party's objective are not checked.")
        stated = numbers("the area's figures", [*(tally["protected"] for tally in tallies), claim], (4,))
        specks = np.append(_SPECK * question.scale ** np.arange(3) * ground.units, _NOTHING)
        own = self._measured(question.added, question.added_kinds, 1.0)
        if not np.allclose(stated, own, _MEASURED - 2 * ERROR, specks):
            own = self._measured(question.added, question.added_kinds, _FINER)
        self._found.value, close = float(own[3]), np.isclose(stated, own, _MEASURED, specks)
        if not close[3] and self._objective.worst_case and claim < own[3]:
            self._found.reasons.append(f"It found no place under {own[3]:.4g}, where {claim:.4g} is claimed.")
        elif not close[3]:
            raise Refuted(f"The value is wrong by more than 1%: over the area it is {own[3]:.4g}, not {claim:.4g}.")
        for row in np.flatnonzero(~close[:3]):
            raise Refuted(f"Of the {names[row]}, a size of {own[row]:.4g} is protected, not {stated[row]:.4g}.")
        if not math.isclose(claim, number("the area's value", area["value"]), rel_tol=_SAME):
            raise Refuted("The result's value is not that which it gives for its area.")

    def _value_of(self, added: Floats, kinds: Ints, lean: float) -> float:
        """Return a layout's value, erring high or low as `lean` does."""
        if self._ground:
            return float(self._measured(added, kinds, _FINER)[3] * (1 + np.sign(lean) * 3 * ERROR / _FINER))
        return float(self._objective(self._probabilities(added, kinds, lean)))

    def _check_plan(self) -> None:
        """Check the gap, the counts of sensors, and the bound for every mix of them that the result speaks of."""
        question, document, settings = self._question, self._document, self._question.settings
        if question.lacking:
            self._found.reasons.append(f"The layout may be illegal, as the result lacks its {question.lacking[0]}.")
        value, claim = document["value"], number("the bound", document["upper_bound"], -LARGEST)
        if value > claim * (1 + TIE):
            raise Refuted(f"The result's own layout scores {value:.9g}, which beats its bound of {claim:.9g}.")
        gap, allowed = 1 - value / claim if claim else 0.0, number("the gap", settings["gap"]) or 1e-3
        if not abs(gap - document["gap"]) <= TIE or (document["status"] == "optimal" and gap > allowed + TIE):
            raise Refuted(f"The gap or the status is wrong: the value is short of the bound by a share {gap:.6g}.")
        self._bounds: Bounds | AreaBounds | None = None
        if self._ground and self._model.bounded:
            self._bounds = AreaBounds(question, self._model, self._objective, self._ground, self._going)
        elif self._model.bounded:
            self._bounds = Bounds(question, self._model, self._objective, self._going)
        sites = self._bounds.cells.sites if self._bounds else None
        #: The most of one kind that there is room for.
        self._room = MOST_SENSORS if sites is None else min(len(sites), MOST_SENSORS)
        claims, asked = {tuple(self._counts): claim}, settings.get("add", {})
        if "require" in settings or "require" in document:
            self._check_requirement()
        elif "budget" in settings or "mixes" in document:
            if self._cost(*self._counts) > (budget := _money(settings["budget"])):
                raise Refuted("The layout costs more than the budget.")
            claims = dict.fromkeys(self._fullest(lambda cost: cost <= budget), claim)
            claims |= {(mix["sources"], mix["receivers"]): min(claim, mix["upper_bound"]) for mix in document["mixes"]}
        elif [*self._counts] != [asked.get(name, settings.get(f"add_{name}s", 0)) for name in question.names]:
            raise Refuted("The layout does not have the sensors that the settings ask for.")
        slack = 1 + 0.99 * self._tolerance + TIE
        self._found.upper_bound = max(self._confirm(mix, most, most * slack + _NOTHING) for mix, most in claims.items())

    def _cost(self, sources: int, receivers: int) -> Fraction:
        """Where only sources are counted, one costs 1, and a receiver more than any sum."""
        price = self._question.settings.get
        return int(sources) * _money(price("source_cost", 1)) + int(receivers) * _money(price("receiver_cost", LARGEST))

    def _fullest(self, affordable: Callable[[Fraction], bool]) -> list[tuple[int, int]]:
        """Return the affordable mixes that leave no room for one more sensor, which never lowers a bound (B24)."""
        mixes, receivers = {}, -1
        for sources in range(self._room, -1, -1):
            while receivers < self._room and affordable(self._cost(sources, receivers + 1)):
                mixes[sources] = receivers = receivers + 1
        return [*mixes.items()]

    def _check_requirement(self) -> None:
        question, stated, cost = self._question, self._document["require"], self._cost(*self._counts)
        required, priced = number("require", question.settings["require"]), "source_cost" in question.settings
        actual = {"value": required, "sources": self._counts[0], "receivers": self._counts[1], "cost": float(cost)}
        actual["met"] = self._document["value"] >= required * (1 - 1e-13)
        if "budget" in question.settings or "mixes" in self._document or (self._counts[1] and not priced):
            raise ValueError("a requirement goes with no budget, and buys receivers only at a price")
        necessary = _money(stated["necessary_cost" if priced else "necessary"])
        if any(stated.get(key, actual[key]) != actual[key] for key in actual) or (actual["met"] and necessary > cost):
            raise Refuted("What the result says of its requirement does not agree with its own layout.")
        if priced and stated["necessary"] > (0 if question.sends[question.deployed_kinds].any() else 1):
            self._found.reasons.append(f"Nothing shows that {stated['necessary']} sources are necessary.")
        for mix in self._fullest(lambda cost: cost < necessary):
            self._confirm(mix, required, required * (1 - TIE))  # It is a count, so the tolerance has no part in it.

    def _confirm(self, mix: Any, claim: float, level: float) -> float:
        """Return a bound for some counts of sensors. If it is not down to the level, say why."""
        question, counts = self._question, self._read_counts(mix)
        self._doing = f"the bound for {_listed(question, counts)}"
        perfect = self._ground.perfect if self._ground else float(self._objective(np.ones(len(question.weights))))
        everyone = counts + _counted(question, question.deployed_kinds)
        # Once a lone source or receiver is lost, no pair is left, and so new sensors add nothing (B7).
        may_add = counts.any() and not (question.lose and min(everyone @ question.sends, everyone @ question.hears) < 2)
        bound = perfect if may_add else self._value_of(question.added[:0], counts[:0], TIE)
        for larger, proof in self._proofs_for(counts, level):
            if self._bounds and bound > level and self._going():
                bound = min(bound, self._bounds.prove(larger, level, proof))
                if bound > level or not self._ground:  # An area is slow to measure.
                    self._try(self._bounds.layout, counts, claim)
        if not bound <= level * (1 + TIE / 2):
            claimed = f"For {_listed(question, counts)} it proved {bound:.6g}, where {claim:.6g} is claimed"
            self._found.reasons.append(f"{claimed}. {self._why()}")
        return bound

    def _read_counts(self, mix: Any) -> Ints:
        return numbers("counts", mix, self._counts.shape, 0, self._room).astype(np.intp)

    def _proofs_for(self, counts: Ints, level: float) -> list[tuple[Ints, Any]]:
        """Return the proofs to try, the likeliest first, each with its counts. A larger mix's serves too (B24)."""
        proofs: list[tuple[Ints, Any]] = []
        for proof in sorted(self._question.witness.get("proofs", []), key=lambda proof: proof["bound"] > level):
            larger = self._read_counts([proof["counts"].get(name, 0) for name in self._question.names])
            holds_it = (larger >= counts).all() and "type_ranges" not in self._document  # A type may find no site.
            if (larger == counts).all() or (holds_it and proof["bound"] <= level):
                proofs.append((larger, proof))
        proofs.insert(len(proofs) if self._ground else 0, (counts, {"by": "ceiling"}))  # On an area it is slow.
        if 0 < counts.sum() <= _FEW and all(proof["by"] != "search" for _, proof in proofs):
            proofs.append((counts, {"by": "search"}))
        return proofs

    def _try(self, layout: Floats, counts: Ints, claim: float) -> None:
        """Refute a claim by a layout that a search met, if that is legal and scores more."""
        question, kinds = self._question, np.arange(len(counts)).repeat(counts)
        if len(layout) != len(kinds) or question.lacking or not self._going():
            return
        if fault_in(question, layout, kinds, -TIE):
            return
        margin = _MEASURED if self._ground else _SAME
        if (value := self._value_of(layout, kinds, -TIE)) > claim * (1 + margin) + _NOTHING:
            where = f"{_listed(question, counts)} at {question.printed(layout)[0].tolist()}"
            raise Refuted(f"A layout beats the claim of {claim:.9g}: with {where}, the value is {value:.9g}.")

    def _why(self) -> str:
        question, model = self._question, self._model
        left_out = {
            "direct blast": question.blast,
            "land": "terrain" in question.zones,
            "separation": question.separation,
            "a lost sensor": question.lose,
            "such a model": not (model.bounded or model.field),
            "a third party's own gain or formula in a field": model.field and not model.bounded,
            "a third party's reverberation": model.formula and model.bounded and not model.formula.is_quiet,
        }
        why = []
        if names := [name for name, used in left_out.items() if used]:
            why.append(f"Its bounds take no account of {' or '.join(names)}.")
        if not self._going():
            why.append("The time ran out; a longer `time_limit` or a wider `tolerance` may help.")
        return " ".join(why) or "The result has no witness to that which can be checked."


def _money(amount: Any) -> Fraction:
    """Return the decimal that was written, so that 0.3 buys three at 0.1."""
    return Fraction(repr(number("a cost", amount)))


def _counted(question: Question, kinds: Ints) -> Ints:
    return np.bincount(kinds, minlength=len(question.names))


def _listed(question: Question, counts: Ints) -> str:
    named = zip(counts.tolist(), question.names, strict=True)
    return " and ".join(f"{count} {name}{'s' * (count > 1)}" for count, name in named if count) or "no sensors"


def _described(question: Question, document: dict[str, Any]) -> list[str]:
    """Return all that the question has, so that a reader sees any way in which it is not their own."""
    settings, weights = question.settings, question.weights
    given = [f"{name} {settings[name]}" for name in _GIVEN.split() if name in settings]
    own = {key: document[key] for key in ("target_ranges", "receiver_ranges", "target_headings") if document.get(key)}
    if "type_ranges" in document:
        own["type_ranges"] = question.ranges[question.ranges > 0]
    given += [f"{key} from {min(values):g} to {max(values):g}" for key, values in own.items()]
    unit = "" if question.centre is None else " m²"
    given += [
        f"{name.replace('terrain', 'land')} with an area of {zone.area:.4g}{unit}"
        for name, zone in question.zones.items()
    ]
    if question.sites is not None:
        given.append(f"{len(question.sites)} sites")
    if "grid" in question.witness:
        given.append(f"land on a grid in {question.witness['grid']}")
    if "field" in question.witness:
        field = question.witness["field"]
        given.append(f"a field of {len(field['stations'])} stations with the digest {field['sha256']:.16}")
    if question.metres not in (None, 1):
        given.append(f"a unit of {question.metres} m")
    watched = f"Targets: {len(weights)}, at {len(question.points)} points, with a total weight of {weights.sum():.6g}"
    if len(question.shapes):
        weights, count = weights[question.rows], len(question.shapes)
        watched = f"Area: {count} shape{'s' * (count > 1)}, the heaviest of weight {weights.max():g}"
        watched += ". Its value is checked to 1%, and its bound holds for all of it"
    lines = [
        watched,
        f"Model: {settings['model']}, for the objective {settings['objective']}",
        f"Deployed: {_listed(question, _counted(question, question.deployed_kinds))}",
        f"Placed: {_listed(question, _counted(question, question.added_kinds))}",
        f"Given: {', '.join(given)}",
    ]
    return [" ".join(re.sub(r"data:text/csv,[^, ]*", "a table", line).split()) for line in lines]
