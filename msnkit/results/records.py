"""What a run returns. Arrays are in the scenario's plane; `to_dict` gives the user's coordinates."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from msnkit.basics import prose
from msnkit.basics.arrays import Bools, Floats, frozen
from msnkit.basics.notes import Note
from msnkit.basics.rounding import least_meeting, least_probability
from msnkit.detection.area_scorer import EVEN_ODDS, AreaScorer, StandIn
from msnkit.detection.scorer import Scorer
from msnkit.errors import unknown
from msnkit.results import particulars, summary, witness
from msnkit.results.area import AreaFigures, figures_of
from msnkit.results.exchange import area_features, data_frame, features_of, properties_of, without_none
from msnkit.results.parts import Mix, Moment, Sensor, deployed_in, described, milestones, new_ids
from msnkit.results.reasons import INTERRUPT
from msnkit.results.sensitivity import Sensitivity, sensitivity_of
from msnkit.results.surface import Surface
from msnkit.results.verdict import HOW_TO_CHECK, Verdict
from msnkit.scenario import NO_SENSORS, Layout, Scenario
from msnkit.strategies import guards, registry
from msnkit.strategies.interfaces import Objective, PairModel, gap_between

if TYPE_CHECKING:
    import pandas

#: The version of the JSON that `to_dict` gives.
FORMAT = 1


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Evaluation(summary.Summarised):
    """What a layout scores."""

    scenario: Scenario
    model: PairModel
    objective: Objective
    value: float
    #: Each target's probability of detection, in input order.
    probabilities: Floats = attrs.field(converter=frozen)
    #: Versions, strategies and parameters: enough to run it again.
    settings: Mapping[str, Any]
    #: Applied to the notes as they are written to JSON or a report. The command line has them name its flags.
    reword: Callable[[str], str] = str
    #: The `area` of a result that was read from a file.
    _stored_area: AreaFigures | None = None

    @cached_property
    def sensors(self) -> tuple[Sensor, ...]:
        """Every sensor of the layout, new ones first."""
        return deployed_in(self.scenario)

    @property
    def sensor_depth(self) -> float | None:
        """The depth in metres at which every sensor must be set, if the model's field is for one."""
        return self.scenario.sensor_depth

    @property
    def level(self) -> float:
        """The probability from which a target counts as protected: the objective's threshold, or else even odds."""
        return self.objective.threshold or EVEN_ODDS

    @property
    def protected(self) -> Bools:
        """Whether each target's probability reaches `level`."""
        return np.asarray(self.probabilities >= least_probability(self.level))

    @property
    def layout(self) -> Layout:
        """Every sensor in the plane, in the order of `sensors`."""
        return self._new + self.scenario.deployed

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """How fragile the layout is. It takes a few more scorings, so it is worked out only when first asked for."""
        if self.scenario.is_continuous:
            stand_in = self._area_scorer.like(self._new)
        else:
            stand_in = StandIn(Scorer(self.scenario, self.model, self.objective), 1.0)
        return sensitivity_of(stand_in, self._new, self.value)

    @cached_property
    def area(self) -> AreaFigures | None:
        """What the layout achieves over the polygons or the grid that the targets were made from, if they were."""
        if self._stored_area or self.scenario.ground is None:
            return self._stored_area
        return figures_of(self._area_scorer, self._new, self.level)

    @cached_property
    def _surface(self) -> Surface:
        return Surface(self._area_scorer.ground, self._area_scorer.measured(self._new).cells, self.level)

    @property
    def _new(self) -> Layout:
        return NO_SENSORS

    @cached_property
    def _area_scorer(self) -> AreaScorer:
        return AreaScorer(self.scenario, self.model, self.objective)

    @property
    def area_warnings(self) -> list[Note]:
        return self.area.warnings(self._area_scorer, self.value) if self.area else []

    def _listed(self, role: str, added: bool) -> list[dict[str, Any]]:
        axes = self.scenario.frame.axes
        return [
            without_none({"id": s.id, **dict(zip(axes, s.position, strict=True)), "type": s.type, "depth_m": s.depth})
            for s in self.sensors
            if s.added == added and s.role in (role, "both")
        ]

    def _headline(self) -> dict[str, Any]:
        return without_none({"format": FORMAT, "value": self.value, "sensor_depth": self.sensor_depth})

    def _claims(self) -> dict[str, Any]:
        """Return the JSON as far as its sensitivity, which takes more scorings."""
        scenario = self.scenario
        first, second = scenario.frame.axes
        xs, ys = scenario.frame.to_user(scenario.targets).T.tolist()
        rows = zip(scenario.target_ids, xs, ys, self.probabilities.tolist(), strict=True)
        targets = [{"id": name, first: x, second: y, "probability": p} for name, x, y, p in rows]
        if (scenario.weights != 1).any():
            for target, weight in zip(targets, scenario.weights.tolist(), strict=True):
                target["weight"] = weight
        claims = {
            **self._headline(),
            "deployed_sources": self._listed("source", added=False),
            "deployed_receivers": self._listed("receiver", added=False),
            "targets": targets,
            **particulars.described(scenario),
            **particulars.table_digests(self.model, self.objective),
        }
        if not registry.is_built_in(self.objective):  # It may not be installed where a report of the result is made.
            claims |= {"level": self.level, "perfect_value": _perfect(self)}
        if self.area:
            claims["area"] = self.area.to_dict()
        return claims

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `--json` prints."""
        notes = (*self.scenario.notes, *self.area_warnings, *self.sensitivity.warnings)
        return self._claims() | {
            "sensitivity": self.sensitivity.to_dict(),
            "settings": dict(self.settings),
            "notes": [self.reword(str(note)) for note in notes],
            "witness": self.witness(),
        }

    def witness(self, *, whole: bool = False) -> dict[str, Any]:
        """Return what the checker needs beyond the rest of the JSON. Unless `whole`, very large parts are left out."""
        return witness.of(self.scenario, self.model, None, whole)

    def _target_columns(self) -> dict[str, np.ndarray]:
        return {"weight": self.scenario.weights, "probability": self.probabilities, "protected": self.protected}

    def to_frame(self, rows: Literal["targets", "sensors"] = "targets") -> "pandas.DataFrame":
        """Return a row for each target or each sensor, in the user's coordinates. A track is at its middle ping."""
        scenario, axes = self.scenario, self.scenario.frame.axes
        if rows == "sensors":
            return data_frame([properties_of(s) | dict(zip(axes, s.position, strict=True)) for s in self.sensors])
        if rows != "targets":
            raise unknown("table", str(rows), ("targets", "sensors"))
        positions = dict(zip(axes, scenario.frame.to_user(scenario.targets).T, strict=True))
        return data_frame({"id": scenario.target_ids, **positions, **self._target_columns()})

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The sensors, the targets and any area, in the user's coordinates, as for `GeoDataFrame.from_features`."""
        features = features_of(self.scenario, self.sensors, self._target_columns())
        if surface := surface_of(self):
            features += area_features(self.scenario, surface)
        return {"type": "FeatureCollection", "features": features}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} value={self.value:.6g}>"

    def sections(self) -> list[prose.Section]:
        """Return the summary, which ends with what is left unprotected."""
        ending = [self.area.section(self.scenario, self.level)] if self.area else []
        if not (ending and self.scenario.is_area):
            ending.append(summary.worst_targets(self.scenario, self.probabilities, self.level))
        return [
            summary.score(self.value, self.settings["objective"], self.settings["model"], self.scenario),
            self.sensitivity.section(self.scenario, self.value),
            *map(prose.Section, (*self.area_warnings, *self.sensitivity.warnings)),
            *ending,
        ]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Result(Evaluation):
    """A layout, what it scores, and how much better any other could be."""

    #: The new sensors, at exactly the positions that `printed` projects to.
    added: Layout
    #: Their positions in the user's coordinates.
    printed: Floats = attrs.field(converter=frozen)
    #: No layout of the same sensors scores more.
    upper_bound: float
    #: "optimal" within the requested gap, or "feasible" with a valid but wider one.
    status: Literal["optimal", "feasible"]
    stop_reason: str
    #: Sectors bounded.
    sectors: int
    seconds: float
    #: The corners (n, 4, 2) of the sectors that a search for one sensor bounded, for its plot.
    searched: Floats
    #: What the layout given as `start` scores; None without one.
    start_value: float | None = None
    #: How the value and the bound moved. The last moment is the result's own.
    history: tuple[Moment, ...] = ()
    #: The multipliers of the proofs on which its claims rest.
    witnessed: tuple[dict[str, Any], ...] = ()

    @property
    def gap(self) -> float:
        """(upper_bound - value) / upper_bound, and 0 when both are 0."""
        return gap_between(self.value, self.upper_bound)

    @property
    def added_sources(self) -> Floats:
        """The new sources' positions (n, 2). A buoy that transmits and receives is in `added_receivers` too."""
        return frozen(self.added.positions[self.scenario.transmits[self.added.kinds]])

    @property
    def added_receivers(self) -> Floats:
        return frozen(self.added.positions[self.scenario.receives[self.added.kinds]])

    @property
    def _new(self) -> Layout:
        return self.added

    @cached_property
    def sensors(self) -> tuple[Sensor, ...]:
        scenario, ids = self.scenario, new_ids(self.scenario, self.added.kinds)
        return described(scenario, self.added, self.printed, ids, added=True) + deployed_in(scenario)

    def _headline(self) -> dict[str, Any]:
        return {
            **super()._headline(),
            "upper_bound": self.upper_bound,
            "gap": self.gap,
            "status": self.status,
            "stop_reason": self.stop_reason,
            "sectors": self.sectors,
            "seconds": self.seconds,
            **({} if self.start_value is None else {"start": {"value": self.start_value}}),
            "added_sources": self._listed("source", added=True),
            "added_receivers": self._listed("receiver", added=True),
            "limits": particulars.fingerprints(self.scenario),
            "history": [moment.to_dict() for moment in milestones(self.history)],
        }

    def witness(self, *, whole: bool = False) -> dict[str, Any]:
        return witness.of(self.scenario, self.model, self.witnessed, whole)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.status}: value={self.value:.6g}, gap={self.gap:.2g}>"

    def sections(self) -> list[prose.Section]:
        score, *rest = super().sections()
        placement = summary.placement(self.scenario, self.sensors[: len(self.added)], self.added.positions)
        remarks = [prose.Section(note) for note in self.scenario.notes if note.is_of_pattern]
        if self.start_value is not None:
            remarks.append(summary.start(self.start_value, self.value))
        verdict = prose.Section(f"{verdict_on(self).sentences()}\n{HOW_TO_CHECK}")
        return [placement, score, *remarks, verdict, *rest]


def _perfect(result: Evaluation) -> float:
    """Return the value with every target detected for certain."""
    if result.scenario.is_continuous:
        return result._area_scorer.perfect
    weights = result.scenario.weights
    return float(guards.value(result.objective, np.ones(len(weights)), weights))


def to_check(result: Evaluation) -> dict[str, Any]:
    """Return as much of the JSON as the checker reads, with the whole witness."""
    return result._claims() | {"settings": dict(result.settings), "witness": result.witness(whole=True)}


def surface_of(result: Evaluation) -> Surface | None:
    """Return the probability of detection all over the area, if that is all that is watched."""
    return result._surface if result.scenario.is_area and result.scenario.ground else None


def verdict_on(result: Result) -> Verdict:
    return Verdict(
        value=result.value,
        bound=result.upper_bound,
        perfect=_perfect(result),
        optimal=result.status == "optimal",
        stop_reason=result.stop_reason,
        sectors=result.sectors,
        seconds=result.seconds,
        history=result.history,
    )


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class RequirementResult(Result):
    """The fewest sources found that reach a required value."""

    required: float
    #: No smaller number of sources can reach it.
    necessary: int

    @property
    def met(self) -> bool:
        """False if a limit ended the run before it reached the value."""
        return self.value >= least_meeting(self.required)

    def _headline(self) -> dict[str, Any]:
        found = {"value": self.required, "sources": len(self.added), "necessary": self.necessary}
        return {**super()._headline(), "require": {**found, "met": self.met}}

    def answer(self) -> prose.Section:
        sources = prose.counted(len(self.added), "source")
        if self.met and self.necessary == len(self.added):
            fewer = "; fewer provably cannot" if self.necessary else ""
            return prose.Section(f"Reaching {self.required:g} takes {sources}{fewer}.\n")
        sentence = f"{sources} reach {self.required:g}; fewer might." if self.met else self._why_unmet()
        if self.necessary > 1:
            sentence += f" Provably necessary: at least {self.necessary}."
        return prose.Section(f"{sentence}\n")

    def _why_unmet(self) -> str:
        cause = "Ctrl-C" if self.stop_reason == INTERRUPT else f"a limit ({self.stop_reason})"
        return f"The run stopped before reaching {self.required:g}, because of {cause}; a longer one may reach it."

    def sections(self) -> list[prose.Section]:
        return [self.answer(), *super().sections()]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class CheapestResult(RequirementResult):
    """The cheapest mix of sources and receivers found that reaches a required value."""

    cost: float
    #: No mix that costs less can reach it.
    necessary_cost: float

    def _headline(self) -> dict[str, Any]:
        headline = super()._headline()
        headline["require"] |= {"sources": len(self.added_sources), "receivers": len(self.added_receivers)}
        headline["require"] |= {"cost": self.cost, "necessary_cost": self.necessary_cost}
        return headline

    def answer(self) -> prose.Section:
        if self.met and self.necessary_cost == self.cost:
            less = "; less provably cannot" if self.cost else ""
            return prose.Section(f"Reaching {self.required:g} costs {self.cost:g}{less}.\n")
        sentence = f"A mix that costs {self.cost:g} reaches {self.required:g}; a cheaper one might."
        if not self.met:
            sentence = self._why_unmet()
        return prose.Section(f"{sentence} Provably necessary: a cost of at least {self.necessary_cost:g}.\n")


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class BudgetResult(Result):
    """The best layout found over every mix that a budget buys. Its bound holds for them all."""

    mixes: tuple[Mix, ...]

    def _headline(self) -> dict[str, Any]:
        return {**super()._headline(), "mixes": [attrs.asdict(mix) for mix in self.mixes]}

    def sections(self) -> list[prose.Section]:
        *first, worst = super().sections()
        return [*first, summary.mixes(self.mixes), worst]
