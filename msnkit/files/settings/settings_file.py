"""Settings from a TOML file, or from a result."""

import tomllib
from pathlib import Path
from typing import Any

from msnkit.errors import InputError
from msnkit.files import limits
from msnkit.files.formats.result_json import check_format, unwrapped
from msnkit.files.paths import expanded
from msnkit.files.settings.table import Settings
from msnkit.files.settings.values import normalised, with_paths
from msnkit.files.text import parse_json, read_text, too_deep


def read_settings(path: Path) -> Settings:
    """A TOML file, or the `settings` of a result. Relative paths start at the file."""
    text = read_text(path)
    parse = _from_json if text.lstrip().startswith("{") else _from_toml
    return settings_in(path, parse(path, text))


def settings_in(path: Path, given: Any) -> Settings:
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
        raise too_deep(path) from None
