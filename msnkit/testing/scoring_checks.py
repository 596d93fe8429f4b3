"""The checks of sensor models and objectives, ending with the theorems that rest on them."""

import functools

import numpy as np
from hypothesis import strategies as st

from msnkit.basics.arrays import Floats
from msnkit.detection.laws.law import probability_of
from msnkit.detection.scorer import Scorer
from msnkit.dibs.rewards import reward_for
from msnkit.dibs.task import Task
from msnkit.geometry.hull import Hull
from msnkit.geometry.plane import corners
from msnkit.run.run import Run
from msnkit.scenario import SOURCE, Layout, Scenario
from msnkit.strategies import guards, promises, registry
from msnkit.strategies.interfaces import Objective, PairModel, SensorModel
from msnkit.strategies.promises import BrokenPromise
from msnkit.testing import generators
from msnkit.testing.checks import Check, check, same, untouched

CHECKS: list[Check] = []
of_model = functools.partial(check, CHECKS, SensorModel)
of_objective = functools.partial(check, CHECKS, Objective)

#: Far finer than the probe before a search, so that it finds a narrower flaw.
_FINE = np.unique(np.concatenate([guards.PROBE_RANGES, np.arange(1 << 17) / (1 << 14)]))
_SOURCE = np.array([SOURCE])


def _with_grid(rho: Floats) -> Floats:
    """Return the ranges, or the whole fine grid in place of the simplest input, which Hypothesis tries first."""
    return _FINE if not rho.any() else rho


@of_model(rho=generators.ranges())
def probabilities_in_range(model: SensorModel, rho: Floats) -> None:
    promises.probabilities(model, _with_grid(rho))


@of_model()
def never_rises_with_range(model: SensorModel) -> None:
    promises.never_rises(_FINE, promises.probabilities(model, _FINE))


@of_model(rho=generators.ranges())
def same_in_a_batch(model: SensorModel, rho: Floats) -> None:
    for method in (model.probability, model.hazard):
        alone = np.concatenate([method(np.array([value])) for value in rho])
        stacked = np.stack([rho, rho[::-1]])[None]
        if not (same(method(rho.copy()), alone) and same(method(stacked), [[alone, alone[::-1]]])):
            raise BrokenPromise(f"gives another {method.__name__} in a batch than alone")


@of_model(rho=generators.ranges())
def leaves_ranges_untouched(model: SensorModel, rho: Floats) -> None:
    untouched(model.probability, rho)
    untouched(model.hazard, rho)


@of_model()
def model_declarations_hold(model: SensorModel) -> None:
    for rho in (guards.PROBE_RANGES, _FINE):
        promises.model_declarations(model, rho, promises.probabilities(model, rho))


@of_model(scenario=generators.scenarios(), positions=generators.point_sets(max_size=3).map(lambda points: 2 * points))
def hull_holds_the_optimum(model: SensorModel, scenario: Scenario, positions: Floats) -> None:
    """Check Theorem 1: moving a source into the targets' hull lowers no probability."""
    scorer = Scorer(scenario, model, registry.resolve(registry.OBJECTIVE, "msnkit/mean"))
    for outside, inside in zip(positions, Hull(scenario.targets).project(positions), strict=True):
        before, after = (probability_of(scorer.hazard_with(Layout(p[None], _SOURCE))) for p in (outside, inside))
        # A move by a rounding error may go either way across a step.
        if np.hypot(*(outside - inside)) > 1e-6 and (after < before * (1 - 1e-9) - 1e-300).any():
            raise BrokenPromise(f"detects less from {inside.tolist()} in the hull than from {outside.tolist()} outside")


def no_point_beats_its_bound(model: PairModel, objective: Objective, scenario: Scenario, sectors: Floats) -> None:
    """Compare each sector's bound with its corners, center, nearest points to targets and quadratic's peak."""
    run = Run.idle(scenario, model, objective)
    scorer, space = run.question.scorer, run.question.space
    task = Task(run, [SOURCE], scenario.deployed, reward_for(scorer, scorer.deployed_hazard))
    # The search stays within the box round the targets.
    inward = np.clip(sectors - np.tile(space.plane.origin, 2), np.tile(space.root[:2], 2), np.tile(space.root[2:], 2))
    for sector, bound, hint in zip(inward, *task.bound(inward[:, None], 0.0, np.inf), strict=True):
        nearest = np.clip(space.plane.targets[:8], sector[:2], sector[2:])
        for point in space.plane.outward(np.vstack([corners(sector), corners(sector).mean(axis=0), nearest, hint])):
            if (value := scorer.score(Layout(point[None], _SOURCE))) > bound + 1e-300:
                raise BrokenPromise(f"scores {value!r} from {point.tolist()}, above that sector's bound of {bound}")


@of_model(scenario=generators.scenarios(crowded=True), sectors=generators.sectors())
def bounds_hold_for_model(model: SensorModel, scenario: Scenario, sectors: Floats) -> None:
    no_point_beats_its_bound(model, registry.resolve(registry.OBJECTIVE, "msnkit/mean"), scenario, sectors)


@st.composite
def _targets(draw: st.DrawFn) -> dict[str, list[float]]:
    rows = draw(
        st.lists(st.tuples(generators.FRACTIONS, generators.FRACTIONS, generators.WEIGHTS), min_size=1, max_size=6)
    )
    weights = [weight for _, _, weight in rows]
    return {
        "probabilities": [min(row[:2]) for row in rows],
        "raised": [max(row[:2]) for row in rows],
        "weights": weights if any(weights) else [1.0] * len(rows),
    }


def _staircase(targets: dict[str, list[float]]) -> tuple[Floats, Floats]:
    """Return rows of probabilities that rise one target at a time, and the weights."""
    count = len(targets["weights"])
    raised = np.tri(count + 1, count, -1, dtype=bool)
    return np.where(raised, targets["raised"], targets["probabilities"]), np.array(targets["weights"])


@of_objective(targets=_targets())
def never_falls_as_probabilities_rise(objective: Objective, targets: dict[str, list[float]]) -> None:
    values = promises.objective_values(objective, *_staircase(targets))
    promises.never_falls(values[:-1], values[1:])


@of_objective(targets=_targets())
def same_value_in_a_batch(objective: Objective, targets: dict[str, list[float]]) -> None:
    p, weights = _staircase(targets)
    alone = [promises.objective_values(objective, row, weights) for row in p]
    if not all(same(promises.objective_values(objective, batch, weights).ravel(), alone) for batch in (p, p[None])):
        raise BrokenPromise("gives another value in a batch than alone")


@of_objective(targets=_targets())
def leaves_probabilities_untouched(objective: Objective, targets: dict[str, list[float]]) -> None:
    untouched(objective.value, *_staircase(targets))


@of_objective(targets=_targets())
def objective_declarations_hold(objective: Objective, targets: dict[str, list[float]]) -> None:
    p, weights = _staircase(targets)
    promises.objective_declarations(objective, p, weights, promises.objective_values(objective, p, weights))


@of_objective(scenario=generators.scenarios(crowded=True), sectors=generators.sectors())
def bounds_hold_for_objective(objective: Objective, scenario: Scenario, sectors: Floats) -> None:
    no_point_beats_its_bound(registry.resolve(registry.MODEL, "msnkit/fermi"), objective, scenario, sectors)
