"""The values of settings: checking them, finding the paths in them, and laying some over others."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from msnkit.errors import InputError, unknown
from msnkit.files.areas import box_numbers
from msnkit.files.features import InputFile, as_input_file
from msnkit.files.formats.memory import is_data
from msnkit.files.paths import expanded
from msnkit.files.settings.table import SETTINGS, Setting, Settings, Takes
from msnkit.strategies import registry, specs

#: Ways to say the same thing. Giving one as a flag sets aside the others in a settings file, with their options.
_ALTERNATIVES = (
    ({"add_sources", "add_receivers", "add"}, {"require"}, {"budget", "source_cost", "receiver_cost"}),
    ({"rho0"}, {"ranges"}),
    ({"targets"}, {"tracks"}),
)
#: The family of strategies that each setting chooses from.
STRATEGIES = {family.setting: family for family in registry.FAMILIES}
#: The types that a value may have, and how a message describes them. Any other setting is text.
_TYPES: dict[Takes, tuple[tuple[type, ...], str]] = {
    Takes.WHOLE_NUMBER: ((int,), "a whole number"),
    Takes.NUMBER: ((int, float), "a number"),
    Takes.LENGTH: ((int, float, str), 'a number, or text such as "3km"'),
    Takes.DEPTH: ((int, float, str), 'a number of metres, or text such as "60ft"'),
    Takes.DURATION: ((int, float, str), 'a number of seconds, or text such as "5min"'),
    Takes.QUANTITIES: ((int, float, str), "a number, a list or text"),
    Takes.SWITCH: ((bool,), "true or false"),
}


def normalised(given: Mapping[str, Any], where: str = "") -> Settings:
    """Return settings checked, with lists for repeated ones, text for specs, and an `InputFile` for data.

    `where` names their file.
    """
    settings: Settings = {}
    for key, value in given.items():
        name = key.replace("-", "_")
        if name not in SETTINGS:
            closest = str(unknown(f"setting{where}:", name, SETTINGS)).partition(" Choose from")[0]
            raise InputError(f"{closest} The keys are the options of `msnkit solve`.")
        setting = SETTINGS[name]
        if setting.repeated:
            settings[name] = [_checked(setting, item, where) for item in _items(setting, value)]
        else:
            settings[name] = _checked(setting, value, where)
    return settings


def _items(setting: Setting, value: Any) -> Iterable[Any]:
    if setting.takes is Takes.COUNTS and isinstance(value, Mapping):
        return [f"{name}={count}" for name, count in value.items()]
    if isinstance(value, list | tuple):
        return value
    return [value]


def _checked(setting: Setting, value: Any, where: str) -> Any:
    if setting.takes in (Takes.FILE, Takes.BOX) and not where and is_data(value):
        return as_input_file(value, setting.name)
    plain = _plain(setting, value, where)
    types, description = _TYPES.get(setting.takes, ((str,), "text in quotes"))
    if not isinstance(plain, types) or (isinstance(plain, bool) and setting.takes is not Takes.SWITCH):
        raise InputError(f"The setting {setting.name}{where} must be {description}, not {plain!r}.")
    return plain


def _plain(setting: Setting, value: Any, where: str) -> Any:
    """Return a table, a list or an object as the text or number that stands for it."""
    if isinstance(value, Mapping) and setting.takes is Takes.SPEC:
        if "name" not in value:
            raise InputError(f'The table [{setting.name}]{where} needs a line name = "..." to say which strategy.')
        return specs.compose(str(value["name"]), {key: item for key, item in value.items() if key != "name"})
    if isinstance(value, Mapping) and setting.takes is Takes.COLUMNS:
        return specs.compose("", value).removeprefix(":")
    if isinstance(value, list | tuple) and setting.takes in (Takes.BOX, Takes.QUANTITIES):
        return ",".join(map(str, value))
    if setting.takes is Takes.NUMBERS:
        return ",".join(repr(number).removesuffix(".0") for number in numbers_in(setting.name, value, where))
    if isinstance(value, os.PathLike) or (setting.takes is Takes.CRS and type(value) is int):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if setting.takes is Takes.SPEC and isinstance(value, STRATEGIES[setting.name].interface):
        return registry.faithful_spec(value)
    return value


def numbers_in(name: str, value: Any, where: str = "") -> list[float]:
    """Return the numbers in text with commas, in a list, or in one number.

    >>> numbers_in("range_factors", "0.7, 1"), numbers_in("range_factors", (0.7, 1)), numbers_in("range_factors", 2)
    ([0.7, 1.0], [0.7, 1.0], [2.0])
    """
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        items = value.split(",")
    elif isinstance(value, Iterable) and not isinstance(value, Mapping):
        items = list(value)
    else:
        items = [value]
    numbers = []
    for item in items:
        try:
            numbers.append(float(str(item)))  # As text, so that True is no number.
        except ValueError:
            raise InputError(
                f"Cannot read {item!r} in the setting {name}{where} as a number. "
                "Give numbers with a decimal point, and commas between them, such as 0.7,1,1.3."
            ) from None
    return numbers


def with_paths(settings: Settings, change: Callable[[str], str]) -> Settings:
    """Return the same settings with `change` applied to every path in them, even inside a spec."""

    def changed(setting: Setting, value: Any) -> Any:
        if isinstance(value, InputFile):
            return attrs.evolve(value, path=change(str(value.path))) if value.data is None else value
        if setting.takes is Takes.FILE or (setting.takes is Takes.BOX and box_numbers(value) is None):
            return change(value)
        if setting.takes is not Takes.SPEC:
            return value
        entries = registry.installed().named(STRATEGIES[setting.name], specs.name_in(value))
        if not entries:  # It is reported if it is ever used; a flag may yet override it.
            return value
        name, parameters = specs.parse(value)
        fields = [field for entry in entries for field in specs.fields(entry.cls).items()]
        paths = {key for key, field in fields if key in parameters and field.names_file(parameters[key])}
        return specs.compose(name, {key: change(text) if key in paths else text for key, text in parameters.items()})

    result: Settings = {}
    for key, value in settings.items():
        setting = SETTINGS[key]
        if setting.repeated:
            result[key] = [changed(setting, item) for item in value]
        else:
            result[key] = changed(setting, value)
    return result


def input_paths(settings: Settings) -> Iterator[Path]:
    found: list[str] = []

    def note(path: str) -> str:
        found.append(path)
        return path

    with_paths({key: value for key, value in settings.items() if SETTINGS[key].group != "output"}, note)
    return (expanded(path) for path in found)


def overridden(base: Settings, flags: Settings) -> Settings:
    """Return `base` with `flags` laid over it, and without the settings that a flag stands in place of."""
    dropped: set[str] = set()
    for ways in _ALTERNATIVES:
        if any(keys & flags.keys() for keys in ways):
            dropped.update(*(keys for keys in ways if not keys & flags.keys()))
    dropped |= {key for key in base if SETTINGS[key].of_file in dropped}
    stops = {specs.parse(spec)[0] for spec in flags.get("stop", [])}
    dropped |= {key for key, name in (("gap", "gap"), ("time_limit", "time")) if name in stops}
    return {key: value for key, value in base.items() if key not in dropped} | flags
