"""Flags, made from the table of settings."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from msnkit.cli.wording import as_flags
from msnkit.errors import InputError
from msnkit.files.settings.settings_file import read_settings
from msnkit.files.settings.table import SETTINGS, Setting, Settings, Takes
from msnkit.files.settings.values import normalised, overridden

F = TypeVar("F", bound=Callable[..., Any])

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the summary.")
_config_flag = click.option("--config", metavar="FILE", help="Settings in TOML, or a result's JSON. Flags override it.")


def _option(setting: Setting, text: str) -> Callable[[Any], Any]:
    flag = setting.name.replace("_", "-")
    if setting.takes is Takes.SWITCH:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    return click.option(
        f"--{flag}",
        type={Takes.WHOLE_NUMBER: int, Takes.NUMBER: float}.get(setting.takes, str),
        metavar=setting.takes.value,
        multiple=setting.repeated or setting.takes is Takes.FILE,
        help=text + (" May be repeated." if setting.repeated else ""),
        hidden=setting.of_file is not None,
    )


def flags(*wanted: str, **helps: str) -> Callable[[F], F]:
    """Add --config, and the flags of some groups of settings, or of single settings with their files' options.

    `helps` replace the help of some settings, by name.
    """

    def decorate(command: F) -> F:
        command = _config_flag(command)
        for setting in reversed(SETTINGS.values()):
            if setting.group in wanted or (setting.of_file or setting.name) in wanted:
                command = _option(setting, as_flags(helps.get(setting.name, setting.help)))(command)
        return command

    return decorate


def gather(given: dict[str, Any], defaults: Settings | None = None) -> tuple[Settings, list[Path]]:
    """Return a command's settings, from its flags and its settings file, and a list with that file if there is one."""
    config = given.pop("config")
    chosen = {key: value for key, value in given.items() if value is not None and value != ()}
    for key, value in chosen.items():
        if SETTINGS[key].takes is Takes.FILE and not SETTINGS[key].repeated:
            if len(value) > 1:  # Otherwise all but the last would silently go unread.
                raise InputError(f"--{key.replace('_', '-')} takes one file. Put all the rows in one.")
            chosen[key] = value[0]
    base, paths = defaults or {}, []
    if config is not None:
        paths.append(Path(config))
        base = overridden(base, read_settings(Path(config)))
    return overridden({key: value for key, value in base.items() if key in given}, normalised(chosen)), paths
