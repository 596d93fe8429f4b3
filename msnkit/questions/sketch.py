"""Layouts that are made by hand, one move after another: what each scores, and why a sensor may not stand somewhere."""

from collections.abc import Sequence

import attrs
import numpy as np
import shapely

from msnkit.basics.arrays import Floats, distances
from msnkit.basics.rounding import exceeds
from msnkit.detection.area_scorer import EVEN_ODDS, AreaScorer
from msnkit.geometry.region import limits_of
from msnkit.questions.answer import scoring_settings
from msnkit.questions.choices import chosen, scorer_for, too_shallow
from msnkit.questions.request import counts_of
from msnkit.results.area import figures_of
from msnkit.results.records import Result
from msnkit.run.printing import scored
from msnkit.run.question import Question
from msnkit.run.run import DEFAULT_GAP
from msnkit.scenario import RECEIVER, SOURCE, Layout, Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import Objective, PairModel, gap_between

#: The `stop_reason` of a layout that no run ended with.
BY_HAND = "edited by hand"
#: As a share of the range of the day: a separation that only keeps two sensors off the very same site.
_SAME_SITE = 1e-9
#: The settings of a run that leaves the counts to the solver.
OPEN_COUNTS = ("budget", "require", "source_cost", "receiver_cost")


class Sketchpad:
    """A scenario, a model and an objective, checked once, so that each further layout costs only its scoring.

    >>> pad = Sketchpad(Scenario(targets=[(0, 0)], receivers=[(0, 2)], rho0=1, standoff=1), model="exponential")
    >>> result = pad.result([SOURCE], np.array([[0.5, 0.0]]))
    >>> round(result.value, 3), result.upper_bound, pad.faults(result.added)
    (0.5, 1.0, ['is within the stand-off distance of T1'])
    """

    def __init__(
        self, scenario: Scenario, *, model: PairModel | str = "msnkit/fermi", objective: Objective | str = "msnkit/mean"
    ) -> None:
        scorer = scorer_for(scenario, chosen(registry.MODEL, model, scenario), chosen(registry.OBJECTIVE, objective))
        self._question = Question.of(scorer)
        self._settings = scoring_settings(scorer)
        self.scenario, self.perfect = scorer.scenario, scorer.perfect

    def result(self, kinds: Sequence[int], coordinates: Floats) -> Result:
        """Return what new sensors at the user's coordinates (n, 2) score, legal or not, with the trivial bound."""
        question = self._question.about(kinds)
        scorer, printed = question.scorer, scored(question, coordinates)
        added, area = question.layout(self.scenario.frame.to_plane(coordinates)), None
        if isinstance(scorer, AreaScorer):
            area = figures_of(scorer, added, scorer.objective.threshold or EVEN_ODDS)
        bound = max(self.perfect, printed.value)
        return Result(
            scenario=self.scenario,
            model=scorer.model,
            objective=scorer.objective,
            value=printed.value,
            probabilities=scorer.probabilities(printed.hazard),
            settings=self._settings | {"gap": DEFAULT_GAP} | counts_of(self.scenario, list(kinds)),
            stored_area=area,
            added=added,
            printed=coordinates,
            upper_bound=bound,
            status="optimal" if gap_between(printed.value, bound) <= DEFAULT_GAP else "feasible",
            stop_reason=BY_HAND,
            sectors=0,
            seconds=0.0,
            searched=np.empty((0, 4, 2)),
        )

    def snapped(self, point: Floats) -> Floats:
        """Return the nearest legal site to a point of the plane, or the point itself if there is no list of sites."""
        sites = self._question.space.sites
        return point if sites is None else np.asarray(sites[distances(point, sites).argmin()])

    def faults(self, layout: Layout) -> list[str]:
        """Return why each new sensor may not stand where it does, in words to follow its name; or "" if it may."""
        question, faults = self._question, []
        legal = question.space.legal(layout.positions)
        for row, kind in enumerate(layout.kinds.tolist()):
            if not legal[row]:
                faults.append(self._why_not(layout.positions[row]))
            elif question.spacing.clear(layout.positions[[row]], kind, layout.without(row))[0]:
                faults.append("")
            elif self.scenario.separation:
                faults.append("is nearer to another sensor of its role than the separation allows")
            else:
                faults.append("shares its site with another sensor of its role")
        return faults

    def _why_not(self, point: Floats) -> str:
        scenario, spot = self.scenario, shapely.Point(point)
        if too_shallow(scenario, point[None])[0]:
            return f"is in water shallower than the sensors' depth, {scenario.sensor_depth:g} m"
        if scenario.terrain is not None and scenario.terrain.land.intersects(spot):
            return "is on land"
        if scenario.terrain is not None and scenario.terrain.extent and scenario.terrain.extent.disjoint(spot):
            return "is off the terrain's grid"
        for limit in limits_of(scenario):
            if limit.outside is not None and limit.outside.intersects(spot):
                return f"is within {limit.label}"
            if limit.inside is not None and limit.inside.disjoint(spot):
                return f"is outside {limit.label}"
        nearest = int(distances(point, scenario.points).argmin())
        apart = scenario.frame.true_distance(point[None], scenario.points[[nearest]])[0]
        if scenario.standoff and apart <= scenario.standoff + scenario.drift:
            row = nearest if scenario.starts is None else int(np.searchsorted(scenario.starts, nearest, "right")) - 1
            name = "the area" if scenario.is_area else scenario.target_ids[row]
            return f"{'is' if apart <= scenario.standoff else 'could drift'} within the stand-off distance of {name}"
        if scenario.sites is not None and not (scenario.sites == point).all(axis=1).any():
            return "is not on one of the sites"
        if np.hypot(*point) > scenario.frame.reach or not self._question.limits:
            return "is too far from the targets"
        if scenario.drift:
            return "could drift onto land, or over the edge of a zone"
        return "is on the very edge of a limit"


def under_bound_of(proof: Result, result: Result) -> Result | None:
    """Return a result with the bound and the witness of another for the same question and sensors.

    It is None if the result beats that bound, as one over an area can by the error in measuring it.
    """
    if exceeds(result.value, proof.upper_bound):
        return None
    bound = max(proof.upper_bound, result.value)
    settings = {key: value for key, value in proof.settings.items() if key not in OPEN_COUNTS}
    return attrs.evolve(
        result,
        settings=settings | counts_of(result.scenario, result.added.kinds.tolist()),
        upper_bound=bound,
        status="optimal" if gap_between(result.value, bound) <= (settings["gap"] or DEFAULT_GAP) else "feasible",
        sectors=proof.sectors,
        seconds=proof.seconds,
        witnessed=proof.witnessed,
    )


def with_deployed(scenario: Scenario, layout: Layout) -> Scenario:
    """Return the scenario with a layout among its deployed sensors, so that a run places others round them."""
    changes: dict[str, object] = {"source_ids": None, "receiver_ids": None, "sensor_ids": None}
    if scenario.ranges is None:
        receivers = layout.positions[layout.kinds == RECEIVER]
        changes["sources"] = np.vstack([scenario.sources, layout.positions[layout.kinds == SOURCE]])
        changes["receivers"] = np.vstack([scenario.receivers, receivers])
        if scenario.receiver_ranges is not None:
            changes["receiver_ranges"] = np.append(scenario.receiver_ranges, [scenario.scale] * len(receivers))
    else:
        changes["sensors"] = np.vstack([scenario.sensors, layout.positions])
        changes["sensor_types"] = (*scenario.sensor_types, *(scenario.kind_names[kind] for kind in layout.kinds))
    if scenario.sites is not None and not scenario.separation:  # Without one, a deployed sensor takes no site.
        changes["separation"] = _SAME_SITE * scenario.scale
    return attrs.evolve(scenario, **changes)  # type: ignore[arg-type]


def closes_open_sites(scenario: Scenario) -> bool:
    """Return whether `with_deployed` closes a site that is in truth open, so that its bounds may be too low."""
    if scenario.sites is None or scenario.separation:
        return False
    least = 2 * _SAME_SITE * scenario.scale
    return any(distances(position, scenario.sites).min() < least for position in scenario.deployed.positions)
