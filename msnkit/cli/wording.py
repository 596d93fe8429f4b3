"""The library's messages name Python arguments, in backticks. Here they become flags."""

import ast
import re
import shlex

from msnkit.files.settings.table import SETTINGS, Setting, Takes

_ARGUMENT = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`\n]+))?`")
#: The arguments of `sweep`, `propagate`, `verify` and `clusters` that have a flag, but are no settings.
_OTHERS = ("vary", "workers", "station", "tolerance", "count")
_FLAGS = SETTINGS | {name: Setting(name, Takes.NAME, "", repeated=name == "vary") for name in _OTHERS}


def as_flags(text: str) -> str:
    """Return the text with each argument that has a flag spelled as that flag. Anything else in backticks stays.

    >>> as_flags('Raise `time_limit`, or give `add={"A": 1}` or `rotate=False` to `solve`.')
    'Raise --time-limit, or give --add A=1 or --no-rotate to `solve`.'
    """
    return _ARGUMENT.sub(_as_flag, text)


def _as_flag(argument: re.Match[str]) -> str:
    name, written = argument.groups()
    if name not in _FLAGS:
        return argument[0]
    setting, flag = _FLAGS[name], name.replace("_", "-")
    if setting.takes is Takes.SWITCH and written == "False":
        return f"--no-{flag}"
    if setting.takes is Takes.SWITCH or written is None:
        return f"--{flag}"
    try:
        values = _items(ast.parse(written, mode="eval").body)
    except (SyntaxError, ValueError):
        values = [written.strip('"')]
    if not setting.repeated:
        values = [",".join(values)]
    return " ".join(f"--{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}" for value in values)


def _items(value: ast.expr) -> list[str]:
    """Return the items of a Python literal, or of a placeholder such as N, each as it is typed in a shell."""
    if isinstance(value, ast.Dict):
        return [f"{_text(key)}={_text(item)}" for key, item in zip(value.keys, value.values, strict=True) if key]
    if isinstance(value, ast.List | ast.Tuple):
        return [_text(item) for item in value.elts]
    if isinstance(value, ast.Constant):
        return [str(value.value)]
    return [ast.unparse(value)]


def _text(value: ast.expr) -> str:
    return ",".join(_items(value))
