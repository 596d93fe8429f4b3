"""Run the checks: from a plain function, or as pytest tests."""

from collections.abc import Iterable
from typing import Any

from msnkit.errors import InputError, unknown
from msnkit.strategies import promises, registry, specs
from msnkit.strategies.interfaces import SensorModel
from msnkit.testing import method_checks, pair_checks, propagation_checks, scoring_checks, search_checks
from msnkit.testing.checks import Check, check

_GENERAL: list[Check] = []


@check(_GENERAL, object)
def declarations_are_values(strategy: object) -> None:
    promises.declarations_are_values(strategy)


@check(_GENERAL, object)
def rebuilds_from_its_spec(strategy: object) -> None:
    if not specs.survives(strategy):
        raise promises.BrokenPromise(f"is not rebuilt by {registry.spec_of(strategy)}, so results could not be rerun")


def _instance(strategy: object) -> object:
    if not isinstance(strategy, str):
        return strategy
    name, installed = specs.parse(strategy)[0], registry.installed()
    families = [family for family in registry.FAMILIES if installed.named(family, name)]
    if not families:
        raise unknown("strategy", name, {entry.name for entry in installed.entries})
    if len(families) > 1:
        raise InputError(f"{name!r} names a {' and a '.join(family.label for family in families)}. Pass an instance.")
    return registry.resolve(families[0], strategy)


def checks_for(strategy: object) -> list[Check]:
    """Return the checks that apply to a strategy, which is given as an instance or a spec.

    >>> [one.name for one in checks_for("center")]
    ['declarations_are_values', 'rebuilds_from_its_spec', 'candidates_are_legal', 'leaves_the_view_untouched']
    """
    instance = _instance(strategy)
    every = [*scoring_checks.CHECKS, *search_checks.CHECKS, *method_checks.CHECKS, *propagation_checks.CHECKS]
    if not isinstance(instance, SensorModel):  # That has checks of its own, and its formula never meets an interval.
        every += pair_checks.CHECKS
    found = [one for one in every if isinstance(instance, one.interface)]
    if not found:
        raise InputError(f"{strategy!r} is not an instance of any of the seven interfaces.")
    return [*_GENERAL, *found]


def check_strategy(strategy: object) -> None:
    """Run every check on a strategy, and raise CheckFailed at the first that it fails.

    >>> import msnkit
    >>> class Never(msnkit.Termination):
    ...     def should_stop(self, progress):
    ...         return False
    >>> check_strategy(Never())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    msnkit.testing.checks.CheckFailed: The termination Never never fires, not even at ...
    """
    instance = _instance(strategy)
    for one in checks_for(instance):
        one(instance)


def parametrize_with_checks(strategies: Iterable[object]) -> Any:
    """Return a decorator that makes a pytest test of every check of some strategies.

    >>> @parametrize_with_checks(["fermi:b=0.1", "covered:p=0.9"])
    ... def test_conforms(strategy, check):
    ...     check(strategy)
    """
    import pytest

    cases = [
        pytest.param(instance, one, id=f"{registry.spec_of(instance)}-{one.name}")
        for instance in map(_instance, strategies)
        for one in checks_for(instance)
    ]
    return pytest.mark.parametrize(("strategy", "check"), cases)
