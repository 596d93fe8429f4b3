"""Settings from a TOML file, or from a result."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

from msnkit.basics.notes import Note
from msnkit.errors import InputError, InputWarning
from msnkit.files import limits
from msnkit.files.formats.result_json import check_format, unwrapped
from msnkit.files.paths import expanded
from msnkit.files.settings.table import Settings, in_group
from msnkit.files.settings.values import normalised, with_paths
from msnkit.files.text import parse_json, read_text

RESULT_SUFFIXES = (".json", ".geojson")


def read_settings(path: Path) -> Settings:
    """Return the settings in a TOML file, or in a result. Relative paths start at the file.

    Results are passed around, so only TOML, under a name that no result has, may say which files to write.
    """
    text = read_text(path)
    is_json = text.lstrip().startswith("{")
    parse = _from_json if is_json else _from_toml
    settings = settings_in(path, parse(path, text))
    if is_json or path.suffix.lower() in RESULT_SUFFIXES:
        for name in in_group(settings, "output"):
            del settings[name]
            message = f"{path.name} sets {name}, which was not obeyed. Only a flag or a TOML file names an output."
            warnings.warn(Note(message), InputWarning, stacklevel=2)
    return settings


def read_to_resume(path: Path) -> Settings:
    """Return what `read_settings` does, but with a solve's result as its own `start`."""
    settings = read_settings(path)
    if path.suffix.lower() not in RESULT_SUFFIXES or "gap" not in settings:  # An evaluation has no gap.
        return settings
    return {name: value for name, value in settings.items() if not name.startswith("start")} | {"start": str(path)}


def settings_in(path: Path, given: Any) -> Settings:
    """Return the settings of a parsed file, checked, and with paths that hold from the working folder."""
    if not isinstance(given, dict):
        raise InputError(f"{path} holds no settings.")
    given = {key: value for key, value in given.items() if key != "versions"}
    return with_paths(normalised(given, f" in {path}"), lambda name: str(path.parent / expanded(name)))


def _from_json(path: Path, text: str) -> Any:
    document = unwrapped(parse_json(path, text))
    if "format" in document:
        check_format(path, document)
    return document.get("settings", document)


def _from_toml(path: Path, text: str) -> Any:
    limits.check_count(path, text.count("\n"), "rows")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single ones."
        ) from error
    except RecursionError:
        raise limits.too_deep(path) from None
