"""The form, made from the table of settings and the registry: its controls, and what a change to one means."""

import inspect
import math
import re
from collections.abc import Iterator
from typing import Any

from msnkit.errors import InputError
from msnkit.files.settings.table import SETTINGS, Setting, Takes
from msnkit.files.settings.values import STRATEGIES, normalised
from msnkit.questions.sketch import OPEN_COUNTS
from msnkit.strategies import registry, specs
from msnkit.workbench import edits
from msnkit.workbench.bench import Bench
from msnkit.workbench.plan import COUNTS, FILE_ROLES, Plan

Control = dict[str, Any]

#: Where a setting's own name would not do.
_LABELS = {
    **{"rho0": "Range of the day", "model": "Sensor model", "standoff": "Stand-off", "lose": "Sensors lost"},
    **{"add_sources": "New sources", "add_receivers": "New receivers", "require": "Value to reach"},
    **{"receivers": "Deployed receivers", "sources": "Deployed sources", "sensors": "Deployed buoys with types"},
    **{"keep_out": "Keep-out zones", "allowed": "Allowed area", "start": "Starting layout", "add": "New buoys"},
    **{"ranges": "Ranges of buoy types", "crs": "Coordinate system", "time_limit": "Time limit in seconds"},
    **{"terrain": "Land or depths", "sites": "Allowed sites", "within": "Watch only within"},
}
_ROLES = {
    **{"targets": "Targets or an area to watch", "tracks": "Tracks to watch"},
    **{"targets+terrain": "A grid: watch its sea", "sources+receivers": "Deployed sources and receivers"},
}
#: The settings that are always in sight. The rest are folded away under their group's name.
_SECTIONS = {"rho0": "sea", "model": "sea", "drift": "drift", "objective": "goal"}
_SECTIONS |= dict.fromkeys(("standoff", "separation", "min_depth", "max_depth"), "limits")
#: Plain words for the built-in objectives. Any other strategy goes by its name.
_STRATEGIES = {
    **{"mean": "mean: on average", "total": "total: in sum"},
    **{"min": "min: worst target", "covered": "covered: how many"},
}
#: In place of help that is written for those who know the method.
_HELP = {
    "rho0": "A source and a receiver together detect half the time at this range. Near one, the other can be far off.",
    "drift": "How far a sensor may stray from its place.",
    "fermi": "Detection fades smoothly about that range.",
    "mean": "The value is the average chance of detecting a target, times any weight.",
}
_DEFAULTS = {"model": "fermi", "objective": "mean", "method": "auto", "split": "square"}
#: Each goal's words, and the settings that it starts with.
_GOALS: dict[str, tuple[str, dict[str, float]]] = {
    "counts": ("A set number", {}),
    "budget": ("Within a budget", {"budget": 10, "source_cost": 3, "receiver_cost": 1}),
    "require": ("Cheapest for a value", {"require": 0.5, "source_cost": 3, "receiver_cost": 1}),
}
_NUMBERS = {Takes.WHOLE_NUMBER: int, Takes.NUMBER: float}


def label_of(name: str) -> str:
    if owner := SETTINGS[name].of_file:
        name = name.removeprefix(f"{owner}_")
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def in_labels(text: str) -> str:
    """Return a message of the library's with each setting called as the form calls it."""

    def label(named: re.Match[str]) -> str:
        written = {"True": "Yes", "False": "No", "N": ""}.get(named[2], named[2])
        value = f" set to {written}" if written else ""
        return f"\u201c{label_of(named[1])}\u201d{value}" if named[1] in SETTINGS else named[0]

    return re.sub(r"`(\w+)(?:=([^`]*))?`", label, text).replace("Ctrl-C", "Stop")


def controls(bench: Bench) -> list[Control]:
    plan, found = bench.plan, list[Control]()
    for setting in SETTINGS.values():
        if setting.of_file:
            owners = [label for label in plan.files if setting.of_file in plan.roles_of(label)]
            found += [_plain(setting, plan, f"options:{label}") for label in owners[:1]]
        elif setting.takes is Takes.SPEC and not setting.repeated:
            found += _of_strategy(setting, plan)
        elif setting.takes is not Takes.FILE and setting.name not in COUNTS + OPEN_COUNTS:
            found.append(_plain(setting, plan, _SECTIONS.get(setting.name, setting.group)))
    return [*found, *_of_goal(bench), *(_of_file(label, plan) for label in plan.files)]


def _control(name: str, label: str, section: str, value: Any, about: str = "", **more: Any) -> Control:
    text = "" if value is None else str(value).removesuffix(".0")
    if isinstance(value, list):
        text = "; ".join(value)
    return {"id": name, "label": label, "section": section, "value": text, "help": in_labels(about), **more}


def _plain(setting: Setting, plan: Plan, section: str) -> Control:
    about = _HELP.get(setting.name, setting.help) + " Put ; between several." * setting.repeated
    control = _control(setting.name, label_of(setting.name), section, plan.settings.get(setting.name), about)
    if setting.takes is Takes.SWITCH:
        control["options"] = [("", "Default"), ("True", "Yes"), ("False", "No")]
    if setting.takes is Takes.LENGTH and plan.geographic:
        control["example"] = "such as 3km" if setting.name == "rho0" else "such as 200m"
    return control


def _of_strategy(setting: Setting, plan: Plan) -> Iterator[Control]:
    installed, family = registry.installed(), STRATEGIES[setting.name]
    names = sorted(installed.name_of(entry) for entry in installed.entries if entry.family is family)
    name, given = _spec(plan, setting.name)
    chosen = next(iter(installed.named(family, name)), None)
    manual = inspect.cleandoc(vars(chosen.cls).get("__doc__") or "") if chosen else setting.help
    meanings = dict(re.findall(r"(?m)^    (\w+): (.*(?:\n {8}.*)*)", manual))
    name, section = installed.name_of(chosen) if chosen else name, _SECTIONS.get(setting.name, setting.group)
    options = [(one, _STRATEGIES.get(one, one)) for one in dict.fromkeys([*names, name])]
    about = _HELP.get(name) or re.sub(r" \(Eq.*\)", "", manual.partition("\n")[0])
    yield _control(setting.name, label_of(setting.name), section, name, about, options=options)
    for key, field in specs.fields(chosen.cls).items() if chosen else ():
        is_rare = setting.name == "model" and not (field.required or field.mark == "path")
        place, meaning = "parameters" if is_rare else section, " ".join(meanings.get(key, "").split())
        control = _control(f"{setting.name}.{key}", key, place, given.get(key), meaning[:1].upper() + meaning[1:])
        control["example"] = "" if field.required or field.default is None else str(field.default)
        if field.mark == "path":
            files = dict.fromkeys([*plan.files, *filter(None, [given.get(key)])])
            control["options"] = [("", "No file"), *((label, specs.without_tables(label)) for label in files)]
        yield control


def _spec(plan: Plan, name: str) -> tuple[str, dict[str, str]]:
    return specs.parse(plan.settings.get(name, f"msnkit/{_DEFAULTS.get(name)}"))


def _of_goal(bench: Bench) -> Iterator[Control]:
    plan, scenario = bench.plan, bench.sheet.scenario
    if scenario.ranges is None:
        options = [(goal, words) for goal, (words, _) in _GOALS.items()]
        yield _control("goal", "How many", "goal", plan.goal, options=options)
    if plan.goal != "counts":
        yield from (_plain(SETTINGS[name], plan, "counts") for name in (plan.goal, "source_cost", "receiver_cost"))
        return
    for kind in scenario.kind_names:
        label = label_of(f"add_{kind}s") if scenario.ranges is None else f"New {kind} buoys"
        yield _control(f"count.{kind}", label, "counts", plan.wanted(scenario)[kind], number=True)


def _of_file(label: str, plan: Plan) -> Control:
    roles, is_table = "+".join(plan.roles_of(label)), any(label in _spec(plan, name)[1].values() for name in _DEFAULTS)
    options = {"": "A model's table" if is_table else "Choose what this is\u2026"}
    options |= {role: _ROLES.get(role) or label_of(role) for role in [*FILE_ROLES[:-1], *_ROLES, "start"]}
    options |= {roles: options.get(roles, roles), "settings": "Settings, or an earlier result"}
    return _control(f"file.{label}", f"What {label} is", f"role:{label}", roles, options=list(options.items()))


def change(bench: Bench, name: str, text: str) -> None:
    """Apply what was typed or chosen in a control."""
    plan, scenario, text = bench.plan, bench.sheet.scenario, text.strip()
    name, _, part = name.partition(".")
    if name == "file":
        plan = _with_role(bench, part, text)
    elif name == "goal":
        plan = plan.with_settings(**dict.fromkeys(COUNTS + OPEN_COUNTS) | _GOALS[text][1])
    elif name == "count":
        counts = plan.wanted(scenario)
        counts[part] = int(_number("The count", int, text or "0"))
        plan = plan.wanting(counts, scenario)
    else:
        if part:
            strategy, given = _spec(plan, name)
            text = specs.compose(strategy, {key: value for key, value in (given | {part: text}).items() if value})
        given = normalised({name: _value(SETTINGS[name], text)}) if text and name in SETTINGS else {}
        bench.shelf.check(given)
        plan = plan.with_settings(**{SETTINGS[name].name: given.get(name)})
    bench.change(plan)


def _with_role(bench: Bench, label: str, text: str) -> Plan:
    bench.shelf.path(label)
    if text == "settings":
        return edits.with_settings_from(bench, label)
    roles = [role for role in text.split("+") if role in FILE_ROLES]
    plan = bench.plan.with_roles(label, roles)
    return plan.with_sensors() if {"targets", "tracks"} & {*roles} else plan


def _value(setting: Setting, text: str) -> Any:
    if setting.takes in _NUMBERS:
        return _number(label_of(setting.name), _NUMBERS[setting.takes], text)
    if setting.takes is Takes.SWITCH:
        return text == "True"
    return [item.strip() for item in text.split(";") if item.strip()] if setting.repeated else text


def _number(label: str, kind: type, text: str) -> float:
    try:
        if 0 <= (number := kind(text)) < math.inf:
            return number  # type: ignore[no-any-return]
    except ValueError:
        pass
    raise InputError(f"{label} must be a {'whole ' * (kind is int)}number, 0 or more, not {text!r}.")
