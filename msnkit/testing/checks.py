"""A named check, and how Hypothesis drives one."""

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import hypothesis
import numpy as np
from hypothesis import strategies as st

from msnkit.errors import PluginError
from msnkit.intervals.rules import Unboundable
from msnkit.scenario import Scenario
from msnkit.strategies.promises import BrokenPromise, unboundable
from msnkit.strategies.registry import blame

Test: TypeAlias = Callable[..., None]
#: Enough to meet each kind of question once or twice, in a few seconds.
_SLOW_EXAMPLES = 10


class CheckFailed(AssertionError):
    """A strategy broke a promise. The message ends with a small counterexample."""


@attrs.frozen(eq=False)
class Check:
    """One promise of one interface. Call it with a strategy."""

    name: str
    interface: type
    _test: Test = attrs.field(repr=False)
    _inputs: dict[str, st.SearchStrategy[Any]] = attrs.field(repr=False)
    #: Whether each example is a whole run. Then there are few, and a counterexample is not shrunk.
    _slow: bool = attrs.field(default=False, repr=False)

    def __call__(self, strategy: object, *, examples: int = 60) -> None:
        """Raise CheckFailed unless the promise holds on `examples` inputs, which are the same on every run."""
        failing: dict[str, Any] = {}

        @hypothesis.settings(
            max_examples=min(examples, _SLOW_EXAMPLES) if self._slow else examples,
            derandomize=True,
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            phases=[hypothesis.Phase.generate] + ([] if self._slow else [hypothesis.Phase.shrink]),
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(st.fixed_dictionaries(self._inputs))
        def run(inputs: dict[str, Any]) -> None:
            try:
                with np.errstate(all="ignore"):
                    self._test(strategy, **inputs)
            except (Exception, SystemExit) as error:
                failing.update(inputs=inputs, error=error)
                raise AssertionError from error

        try:
            run()
        except Exception:
            if not failing:
                raise
            error = failing["error"]
            if isinstance(error, PluginError):  # A guard caught it, and added the advice to run these checks.
                error = error.__cause__ or error
            if isinstance(error, Unboundable):
                error = unboundable(error)
            what = error if isinstance(error, BrokenPromise) else f"raised {type(error).__name__}: {error}"
            shown = "".join(f"\n  {name} = {_show(value)}" for name, value in failing["inputs"].items())
            raise CheckFailed(f"{blame(strategy)} {what}." + (f"\nCounterexample:{shown}" if shown else "")) from error


def _show(value: Any) -> str:
    if isinstance(value, Scenario):
        names = ["targets", "receivers", "sources", "weights", "rho0"]
        names += [name for name in ("standoff", "keep_out") if getattr(value, name)]
        parts = (f"{name}={_show(getattr(value, name))}" for name in names)
        return f"Scenario({', '.join(parts)})"
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)


def check(
    into: list[Check], interface: type, slow: bool = False, **inputs: st.SearchStrategy[Any]
) -> Callable[[Test], Test]:
    """Register a test under its own name, to be run on generated `inputs`."""

    def register(test: Test) -> Test:
        into.append(Check(test.__name__, interface, test, inputs, slow))
        return test

    return register


def untouched(call: Callable[..., object], *arrays: np.ndarray) -> None:
    copies = [array.copy() for array in arrays]
    call(*copies)
    if not all(map(np.array_equal, copies, arrays)):
        raise BrokenPromise("changes an array that it was given")


def same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=1e-11, atol=1e-300))
