"""The checks of methods. A method cannot spoil a result, so these are about its being of use."""

import functools
from typing import Any

import attrs
import numpy as np
import shapely
from hypothesis import strategies as st

from msnkit.errors import InputError
from msnkit.placing.place import check_serves
from msnkit.placing.problem import NotTheMethods, RunProblem
from msnkit.proofs.catalogue import Proofs
from msnkit.run.clock import Clock
from msnkit.run.run import Run
from msnkit.scenario import RECEIVER, SOURCE, Scenario
from msnkit.strategies import registry
from msnkit.strategies.interfaces import Method
from msnkit.strategies.promises import BrokenPromise
from msnkit.testing import generators
from msnkit.testing.checks import Check, check

CHECKS: list[Check] = []
#: Seconds' worth of work: after the first a method is told that it is done, and by the second it must have stopped.
_BUDGET, _PATIENCE = 0.02, 1.5


@st.composite
def _scenarios(draw: st.DrawFn) -> Scenario:
    scenario = draw(generators.scenarios())
    limits: list[dict[str, Any]] = [{}, {}, {"standoff": 0.2}, {"keep_out": shapely.box(-1, -1, 1, 1)}]
    return attrs.evolve(scenario, **draw(st.sampled_from(limits)))


of_method = functools.partial(
    check,
    CHECKS,
    Method,
    slow=True,
    scenario=_scenarios(),
    roles=st.sampled_from([["source"], ["source", "source"], ["source", "receiver", "receiver"]]),
    model=st.sampled_from(["fermi", "definite"]),
)


def _placed(method: Method, scenario: Scenario, roles: list[str], model: str) -> Run | None:
    """Return a run after the method alone has worked on it, or None if it refuses the question."""
    strategies = (
        registry.resolve(registry.MODEL, f"msnkit/{model}"),
        registry.resolve(registry.OBJECTIVE, "msnkit/mean"),
    )
    run = Run.idle(scenario, *strategies, clock=Clock(budget=_PATIENCE))
    run = run.about(SOURCE if role == "source" else RECEIVER for role in roles)
    try:
        check_serves(run, method)
        with run.clock.enforced(), run.clock.share(1.0, _BUDGET):
            method.place(RunProblem(run, Proofs(run)))
            return run
    except InputError:
        return None
    except NotTheMethods as carrier:
        raise carrier.error from None
    raise BrokenPromise("goes on long after problem.done is true")


@of_method()
def stops_with_a_legal_layout(method: Method, scenario: Scenario, roles: list[str], model: str) -> None:
    run = _placed(method, scenario, roles, model)
    if run is not None and run.best.positions is None:
        raise BrokenPromise("passes no legal layout to problem.score")


@of_method()
def repeats_with_its_seed(method: Method, scenario: Scenario, roles: list[str], model: str) -> None:
    first, second = (_placed(method, scenario, roles, model) for _ in range(2))
    if first and second and not np.array_equal(first.best.positions, second.best.positions):  # type: ignore[arg-type]
        raise BrokenPromise("gives another layout from the same seed; draw only from problem.random, and keep no state")
