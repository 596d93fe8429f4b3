"""The library's messages name Python arguments, in backticks. Here they become flags."""

import ast
import re
import shlex

from msnkit.files.settings.table import SETTINGS, Setting, Takes

_ARGUMENT = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`\n]+))?`")
#: The arguments that have a flag: the settings, and those of `sweep`, `propagate`, `verify` and `clusters`.
_FLAGS = SETTINGS | {
    "vary": Setting("vary", Takes.NAME, "", repeated=True),
    "workers": Setting("workers", Takes.WHOLE_NUMBER, ""),
    "station": Setting("station", Takes.NAME, ""),
    "tolerance": Setting("tolerance", Takes.NUMBER, ""),
    "count": Setting("count", Takes.WHOLE_NUMBER, ""),
}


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
    values = _values(written)
    if not setting.repeated:
        values = [",".join(values)]
    return " ".join(f"--{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}" for value in values)


def _values(written: str) -> list[str]:
    """Return the items of a value that is written in Python, each as it is typed in a shell."""
    try:
        value = ast.parse(written, mode="eval").body
    except (SyntaxError, ValueError):
        return [written.strip('"')]
    if isinstance(value, ast.Dict):
        return [f"{_text(key)}={_text(item)}" for key, item in zip(value.keys, value.values, strict=True) if key]
    if isinstance(value, ast.List | ast.Tuple):
        return [_text(item) for item in value.elts]
    return [_text(value)]


def _text(value: ast.expr) -> str:
    """Return a literal, or a placeholder such as N, as it is typed in a shell."""
    if isinstance(value, ast.Constant):
        return str(value.value)
    if isinstance(value, ast.List | ast.Tuple):
        return ",".join(map(_text, value.elts))
    return ast.unparse(value)
