"""Find strategies through pluggy, and turn "name:key=value" specs into instances and back."""

import contextlib
import functools
import importlib.metadata
import inspect
import os
import re
import sys
import traceback
import warnings
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import attrs
import pluggy

from msnkit.errors import InputError, PluginError, PluginWarning, unknown
from msnkit.strategies import specs
from msnkit.strategies.interfaces import LowerBoundMethod, Method, Objective, PairModel, SplitRule, Termination
from msnkit.strategies.propagation import Propagation

hookimpl = pluggy.HookimplMarker("msnkit")
_hookspec = pluggy.HookspecMarker("msnkit")

#: A comma-separated list of the only packages, besides msnkit, whose plugins load. Empty for none.
ONLY_VARIABLE = "MSNKIT_PLUGINS"

S = TypeVar("S")


@attrs.frozen
class Family(Generic[S]):
    """One of the seven interfaces."""

    label: str
    interface: type
    hook: str
    #: The setting, and the flag, that chooses one.
    setting: str
    capabilities: tuple[str, ...] = ()

    @property
    def interface_name(self) -> str:
        return "SensorModel or PairModel" if self.interface is PairModel else self.interface.__name__


MODEL = Family[PairModel](
    "sensor model", PairModel, "msnkit_sensor_models", "model", ("convex_hazard", "step", "falls_with_range")
)
OBJECTIVE = Family[Objective](
    "objective", Objective, "msnkit_objectives", "objective", ("weighted_sum", "threshold", "worst_case")
)
SPLIT = Family[SplitRule]("split rule", SplitRule, "msnkit_split_rules", "split")
LOWER_BOUND = Family[LowerBoundMethod](
    "lower-bound method", LowerBoundMethod, "msnkit_lower_bound_methods", "lower_bound"
)
TERMINATION = Family[Termination]("termination", Termination, "msnkit_terminations", "stop", ("target_gap", "deadline"))
METHOD = Family[Method]("method", Method, "msnkit_methods", "method", ("needs", "leads_proofs"))
PROPAGATION = Family[Propagation]("propagation model", Propagation, "msnkit_propagations", "propagation")
FAMILIES: tuple[Family[Any], ...] = (MODEL, OBJECTIVE, SPLIT, LOWER_BOUND, TERMINATION, METHOD, PROPAGATION)
#: Their hooks as pluggy wants them. Each takes no argument, and returns {name: class}.
_HOOKS = type("Hooks", (), {family.hook: _hookspec(lambda self: None) for family in FAMILIES})


@attrs.frozen
class Entry:
    """A strategy class under the name that a package gave it."""

    family: Family[Any]
    name: str
    cls: type
    package: str
    version: str

    @property
    def qualified_name(self) -> str:
        """The name that tells it from another package's strategy of the same name."""
        return f"{self.package}/{self.name}"


@attrs.define
class Registry:
    """The strategies on offer, and what went wrong while collecting them."""

    entries: list[Entry] = attrs.Factory(list)
    problems: list[str] = attrs.Factory(list)

    def add(self, plugin: object, package: str, version: str) -> None:
        """Take every strategy that a plugin's hooks hand over, or none if any is at fault."""
        # A manager of its own keeps one plugin's fault from reaching the others.
        manager = pluggy.PluginManager("msnkit")
        manager.add_hookspecs(_HOOKS)
        manager.register(plugin, name=package)
        try:
            manager.check_pending()
        except pluggy.PluginValidationError as error:
            raise PluginError(f"{error}; the hooks are {', '.join(k.hook for k in FAMILIES)}") from error
        found = []
        for family in FAMILIES:
            for offer in getattr(manager.hook, family.hook)():
                if not isinstance(offer, Mapping):
                    raise PluginError(f"{family.hook} must return {{name: class}}, not {offer!r}")
                for name, cls in offer.items():
                    _check_offer(family, name, cls)
                    found.append(Entry(family, name, cls, package, version))
        if not found:
            raise PluginError("it offers no strategy; it must be a module with a hook marked @msnkit.hookimpl")
        for entry in found:
            rivals = self.named(entry.family, entry.name)
            if all(rival.cls is not entry.cls for rival in rivals):
                self.entries.append(entry)
                if rivals:
                    self.problems.append(_clash([*rivals, entry]))

    def named(self, family: Family[Any], name: str) -> list[Entry]:
        return [e for e in self.entries if e.family is family and name in (e.name, e.qualified_name)]

    def find(self, family: Family[Any], name: str) -> Entry:
        found = self.named(family, name)
        if family is METHOD:  # Programs named the built-in methods before any plugin could claim those names.
            found = [entry for entry in found if entry.package == "msnkit"] or found
        if len(found) > 1:
            raise InputError(_clash(found))
        if not found:
            error = unknown(family.label, name, {e.name for e in self.entries if e.family is family})
            raise InputError(f"{error}{' Not every plugin loaded.' if self.problems else ''}")
        return found[0]

    def entry_of(self, strategy: object) -> Entry | None:
        found = [entry for entry in self.entries if entry.cls is type(strategy)]
        return min(found, key=lambda entry: entry.package != "msnkit", default=None)

    def name_of(self, entry: Entry) -> str:
        """Return the shortest name that means this entry."""
        return entry.name if len(self.named(entry.family, entry.name)) == 1 else entry.qualified_name


def _check_offer(family: Family[Any], name: object, cls: object) -> None:
    if not isinstance(name, str) or not name or any(mark in name for mark in ":,=/ "):
        raise PluginError(f"{family.hook} offers the name {name!r}; a name is text without : , = / or spaces")
    if not (isinstance(cls, type) and issubclass(cls, family.interface)):
        raise PluginError(f"{family.hook} offers {cls!r}, which is no subclass of {family.interface_name}")
    if inspect.isabstract(cls):
        missing = ", ".join(sorted(cls.__abstractmethods__))  # type: ignore[attr-defined]
        raise PluginError(f"{family.hook} offers {cls.__name__}, which does not define {missing}")


def _clash(entries: list[Entry]) -> str:
    return (
        f"The {entries[0].family.label} name {entries[0].name!r} is claimed by "
        f"{' and '.join(e.package for e in entries)}. Uninstall one, or say which you mean: "
        f"{' or '.join(e.qualified_name for e in entries)}."
    )


def _canonical(package: str) -> str:
    return re.sub(r"[-_.]+", "-", package.strip()).lower()


@functools.cache
def installed() -> Registry:
    """Load every entry point in the group `msnkit`, once, with a warning for each that is at fault."""
    registry = Registry()
    only = os.environ.get(ONLY_VARIABLE)
    for point in importlib.metadata.entry_points(group="msnkit"):
        about = point.dist.metadata if point.dist else {"Name": point.module, "Version": "unknown"}
        package, version = about["Name"], about["Version"]
        if only is not None and _canonical(package) not in ["msnkit", *map(_canonical, only.split(","))]:
            continue
        try:
            with contextlib.redirect_stdout(sys.stderr):  # Standard output may be promised to JSON.
                registry.add(point.load(), package, version)
        except (Exception, SystemExit) as error:
            if os.environ.get("MSNKIT_TRACEBACK"):
                traceback.print_exc()
            cause = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
            registry.problems.append(f"Plugin {point.name!r} from {package} failed to load: {cause}")
    for problem in registry.problems:
        warnings.warn(problem, PluginWarning, stacklevel=2)
    return registry


def resolve(family: Family[S], choice: S | str, readers: specs.Readers | None = None) -> S:
    """Return the strategy that a spec names, or the instance itself."""
    if isinstance(choice, str):
        name, parameters = specs.parse(choice)
        cls = installed().find(family, name).cls
        strategy: S = specs.build(cls, f"{family.label} {name!r}", parameters, readers or {})
        return strategy
    if not isinstance(choice, family.interface):
        raise InputError(
            f"{family.setting} must be a spec such as 'name:key=value' or an instance of "
            f"{family.interface_name}, not {choice!r}."
        )
    return choice


def spec_of(strategy: object) -> str:
    """Return the spec that builds this strategy again. A class that no plugin offers goes by its import path."""
    entry = installed().entry_of(strategy)
    cls = type(strategy)
    name = installed().name_of(entry) if entry else f"{cls.__module__}.{cls.__qualname__}"
    return specs.compose(name, specs.values(strategy))


def is_built_in(strategy: object) -> bool:
    entry = installed().entry_of(strategy)
    return entry is not None and entry.package == "msnkit"


def faithful_spec(strategy: object) -> str:
    """Return a strategy's spec, and refuse one that cannot stand in for the instance."""
    if installed().entry_of(strategy) is None or not specs.survives(strategy):
        raise InputError(f"{blame(strategy)} is not offered by an installed plugin, or its spec does not rebuild it.")
    return spec_of(strategy)


def blame(strategy: object) -> str:
    """Return a strategy's family, name and package, to start an error message with."""
    family = next(k for k in FAMILIES if isinstance(strategy, k.interface))
    entry = installed().entry_of(strategy)
    if entry is None:
        return f"The {family.label} {type(strategy).__name__}"
    return f"The {family.label} {entry.name!r} from {entry.package}"


@functools.cache
def own_version() -> str:
    return importlib.metadata.version("msnkit")
