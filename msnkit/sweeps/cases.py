"""The cases of a sweep, and the digests that identify them."""

import functools
import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from msnkit.basics.foreign import is_pandas
from msnkit.errors import InputError, cause, unknown
from msnkit.files import limits
from msnkit.files.features import InputFile
from msnkit.files.formats.memory import as_text, is_data
from msnkit.files.paths import expanded
from msnkit.files.settings.table import SETTINGS, Settings, Takes, in_group
from msnkit.files.settings.values import STRATEGIES, input_paths, normalised, overridden, with_paths
from msnkit.strategies import registry, specs

#: The table is rewritten after each case, which gets slow beyond this.
MOST_CASES = 10_000
#: Hexadecimal digits of a digest of settings: at the most cases, a clash has a chance of 1 in 20,000.
_LENGTH = 10
#: Files that are read along with one of each suffix.
_COMPANIONS = {".shp": (".dbf", ".prj"), ".asc": (".prj",)}
#: The strategies whose parameters are swept when no other is chosen.
_DEFAULT_STRATEGIES = {
    "model": "fermi",
    "objective": "mean",
    "split": "square",
    "lower_bound": ["center", "targets"],
    "stop": [],
    "method": "auto",
}


@attrs.frozen
class Case:
    #: The swept values, as the table shows them.
    labels: dict[str, str]
    settings: Settings
    #: A digest of the settings that are not swept, a hyphen, and a digest of them all.
    key: str


class Digests:
    """Digests of settings. An input counts by its contents, which are read once, so an edited one never passes."""

    def __init__(self) -> None:
        self._of_file = functools.cache(_digest_of_file)
        #: By id. The data is held too, so that no other can get that id.
        self._data: dict[int, tuple[Any, str]] = {}

    def of(self, settings: Settings, labels: object) -> str:
        for path in input_paths(settings):
            limits.check_exists(path)
        text = json.dumps([labels, with_paths(settings, self._of_file)], sort_keys=True, default=self._described)
        return hashlib.sha256(text.encode()).hexdigest()[:_LENGTH]

    def _described(self, file: InputFile) -> list[Any]:
        content = str(file.path) if file.data is None else self._of_data(file.data)
        return [file.columns, file.crs, file.layer, content, *file.where]

    def _of_data(self, data: Any) -> str:
        if id(data) not in self._data:
            self._data[id(data)] = data, hashlib.sha256(as_text(data).encode()).hexdigest()
        return self._data[id(data)][1]


def _digest_of_file(name: str) -> str:
    path = str(expanded(name))
    stem, suffix = os.path.splitext(path)
    companions = [stem + other for other in _COMPANIONS.get(suffix.lower(), ())]
    digest = hashlib.sha256()
    for file in (path, *filter(os.path.isfile, companions)):
        try:
            with open(file, "rb") as opened:
                digest.update(hashlib.file_digest(opened, "sha256").digest())
        except OSError as error:
            raise InputError(f"Cannot read {file}: {cause(error)}.") from error
    return digest.hexdigest()


def _by_label(name: str, labelled: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the values by their labels. It stops at the limit, since a range can be too long to list."""
    found = {}
    for label, value in labelled:
        found[label] = value
        if len(found) > MOST_CASES:
            raise InputError(f"A sweep takes 1 to {MOST_CASES:,} cases, and {name} alone has more values. Give fewer.")
    return found


def _label(setting: str, value: Any, digests: Digests) -> str:
    """Return a value as the table shows it. Data is shown by name and digest, since its text may leave out rows."""
    parts = list(value) if isinstance(value, list | tuple) and not is_data(value) else [value]
    if SETTINGS[setting].takes not in (Takes.FILE, Takes.BOX) or not any(map(is_data, parts)):
        return specs.without_tables(str(value))
    names = [str((part if isinstance(part, InputFile) else InputFile(part)).path) for part in parts]
    return f"{' + '.join(names)} ({digests.of(normalised({setting: value}), None)})"


def _applied(base: Settings, values: Mapping[str, Any]) -> Settings:
    """Return the settings of one case. Whole settings are applied first, and then parts such as model.b or add.A."""
    whole = {name: _typed(name, value) for name, value in values.items() if "." not in name}
    settings = overridden(base, normalised(whole))
    for name, value in values.items():
        setting, dot, part = name.partition(".")
        if dot and setting == "add":
            others = [item for text in settings.get("add", []) for item in text.split(",")]
            settings["add"] = [item for item in others if item.partition("=")[0] != part] + [f"{part}={value}"]
        elif dot:
            settings[setting] = _with_parameter(settings, setting, part, value)
    return settings


def _typed(name: str, value: Any) -> Any:
    takes = SETTINGS[name].takes
    if not isinstance(value, str):
        return value
    try:
        if takes is Takes.SWITCH:
            return {"true": True, "false": False}[value.lower()]
        return {Takes.WHOLE_NUMBER: int, Takes.NUMBER: float}.get(takes, str)(value)
    except (KeyError, ValueError):
        return value  # `normalised` says what is wrong with it.


def _with_parameter(settings: Settings, setting: str, parameter: str, value: Any) -> Any:
    if setting not in STRATEGIES:
        raise InputError(f"Cannot sweep {setting}.{parameter}: only a strategy has parameters.")
    chosen = settings.get(setting, _DEFAULT_STRATEGIES[setting])
    listed = chosen if isinstance(chosen, list) else [chosen]
    parsed = [specs.parse(spec) for spec in listed]
    fields = [specs.fields(registry.installed().find(STRATEGIES[setting], name).cls) for name, _ in parsed]
    if not any(parameter in known for known in fields):
        raise unknown(f"parameter of the {setting} {chosen}:", parameter, {key for known in fields for key in known})
    for (_, given), known in zip(parsed, fields, strict=True):
        if parameter in known:
            given[parameter] = value
    changed = [specs.compose(name, given) for name, given in parsed]
    return changed if isinstance(chosen, list) else changed[0]


def _as_text(setting: str, value: Any) -> Any:
    spec = normalised({setting: value})[setting]
    if isinstance(spec, list) and len(spec) == 1:
        return spec[0]
    return spec


def _swept_values(vary: Mapping[str, Iterable[Any]], digests: Digests) -> dict[str, dict[str, Any]]:
    """Return the values by setting and then by label, with strategies and lists of numbers as text."""
    named = {}
    for name, values in vary.items():
        setting, dot, part = name.partition(".")
        setting = setting.replace("-", "_")
        swept = {name: one for name, one in SETTINGS.items() if one.group in ("scenario", "score", "solve")}
        if setting not in swept:
            choices = [name for name, one in swept.items() if one.of_file is None]
            raise unknown("setting to sweep", setting, choices)
        if is_pandas(values, "DataFrame"):
            raise InputError(f"The values of {name} must be a list. Put the table in one.")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"The values of {name} must be a list, not {values!r}.")
        listed: Iterable[Any] = values
        if not dot and SETTINGS[setting].takes in (Takes.SPEC, Takes.NUMBERS):
            listed = (_as_text(setting, value) for value in values)
        named[setting + dot + part] = _by_label(name, ((_label(setting, value, digests), value) for value in listed))
    return named


def plan(base: Settings, vary: Mapping[str, Iterable[Any]]) -> list[Case]:
    """Return every combination of the swept values, with the last varying fastest."""
    if outputs := list(in_group(base, "output")):
        raise InputError(f"A sweep writes only its table, so it does not take `{outputs[0]}`.")
    digests = Digests()
    named = _swept_values(vary, digests)
    count = math.prod(map(len, named.values())) if named else 0
    if not 0 < count <= MOST_CASES:
        advice = "Give fewer values." if count else 'Give them as in `vary={"rho0": ["2km", "3km"]}`.'
        raise InputError(f"A sweep takes 1 to {MOST_CASES:,} cases, not {count:,}. {advice}")
    shared = digests.of({key: value for key, value in base.items() if key not in named}, sorted(named))
    cases = []
    for combination in itertools.product(*named.values()):
        labels = dict(zip(named, combination, strict=True))
        settings = _applied(base, {name: named[name][label] for name, label in labels.items()})
        cases.append(Case(labels, settings, f"c{shared}-{digests.of(settings, labels)}"))
    return cases
