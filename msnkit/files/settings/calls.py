"""Turn settings into the library's calls."""

import functools
import os
from typing import Any, TypeVar

import attrs

from msnkit.errors import InputError
from msnkit.files.coordinates import units
from msnkit.files.features import as_input_file, options_of, with_options
from msnkit.files.layouts import LayoutFile
from msnkit.files.loading import NO_TARGETS, load_scenario
from msnkit.files.settings.table import SETTINGS, Settings, in_group
from msnkit.files.settings.values import STRATEGIES, with_paths
from msnkit.results.records import Evaluation
from msnkit.scenario import Scenario
from msnkit.strategies import registry

E = TypeVar("E", bound=Evaluation)


def scenario_from(settings: Settings) -> Scenario:
    arguments = in_group(settings, "scenario")
    if "targets" not in arguments and "tracks" not in arguments:
        raise InputError(f"{NO_TARGETS}; or try `msnkit demo`.")
    return load_scenario(**arguments)


def arguments_from(settings: Settings, scenario: Scenario, *groups: str) -> dict[str, Any]:
    """Return the keyword arguments of `solve` or `evaluate`, with lengths inside specs converted."""
    readers = {"length": functools.partial(units.spec_length, geographic=scenario.frame.geographic)}
    arguments = in_group(settings, *groups)
    for name, family in STRATEGIES.items():
        chosen = arguments.get(name)
        if isinstance(chosen, list):
            arguments[name] = [registry.resolve(family, spec, readers) for spec in chosen]
        elif chosen is not None:
            arguments[name] = registry.resolve(family, chosen, readers)
    if "add" in arguments:
        arguments["add"] = counts_in(arguments["add"], scenario)
    # `solve` takes the starting layout and its options as one argument.
    options = {name: arguments.pop(f"start_{name}") for name in options_of("start") if f"start_{name}" in arguments}
    if "start" in arguments:
        file = with_options(as_input_file(arguments["start"], "start"), "start", options)
        crs, order = settings.get("crs"), settings.get("date_order")
        arguments["start"] = LayoutFile(**attrs.asdict(file, recurse=False), shared_crs=crs, date_order=order)
    elif options:
        raise InputError(f"`start_{next(iter(options))}` needs `start`.")
    return arguments


def counts_in(texts: list[str], scenario: Scenario) -> dict[str, int]:
    """Return the count of each buoy type in the setting `add`."""
    counts: dict[str, int] = {}
    items = [item for text in texts for item in text.split(",")]
    for item in items:
        name, _, count = (part.strip() for part in item.rpartition("="))
        if not name or not count.isdecimal():
            raise InputError(f'Cannot read {item!r} in `add`. Give a type and a count, such as `add={{"A": 2}}`.')
        counts[name] = counts.get(name, 0) + int(count)
    spelled = {_as_spelled(name, scenario): count for name, count in counts.items()}
    return spelled if len(spelled) == len(counts) else counts


def _as_spelled(name: str, scenario: Scenario) -> str:
    """Return a buoy type in the scenario's own letter case, where that leaves no doubt."""
    alike = [kind for kind in scenario.kind_names if kind.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


def with_inputs(result: E, settings: Settings) -> E:
    """Return the result, with the files it came from among its settings."""
    start = {key: value for key, value in settings.items() if "start" in (key, SETTINGS[key].of_file)}
    inputs = with_paths(in_group(settings, "scenario") | start, lambda path: os.path.abspath(os.path.expanduser(path)))
    return attrs.evolve(result, settings={**result.settings, **inputs})
