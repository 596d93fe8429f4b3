"""The conditions of `where`, as they are written. They are parsed, never evaluated."""

import operator
import re
from collections.abc import Iterable
from typing import NamedTuple

from msnkit.errors import InputError

SIGNS = {"<=": operator.le, ">=": operator.ge, "!=": operator.ne, "=": operator.eq, "<": operator.lt, ">": operator.gt}
_PART = r"""(?:"([^"]*)"|'([^']*)'|([^<>=]*?))"""
_CONDITION = re.compile(rf"{_PART}(<=|>=|!=|==?|<|>){_PART}")


class Condition(NamedTuple):
    column: str
    sign: str
    value: str
    is_quoted: bool = False

    def __str__(self) -> str:
        return repr(f"{self.column} {self.sign} {self.value}".strip())


def parsed(text: str) -> Condition:
    """Return the parts of a condition.

    >>> parsed("Ship type = 'Tanker'")
    Condition(column='Ship type', sign='=', value='Tanker', is_quoted=True)
    """
    # Only the space round the sign goes, so that a sign inside quotes keeps its own.
    tight = re.sub(r"""^("[^"]*"|'[^']*'|[^<>=!]*)\s*([<>=!]+)\s*""", lambda m: m[1].strip() + m[2], text.strip())
    found = _CONDITION.fullmatch(tight)
    if found is not None:
        column, value = ("".join(filter(None, parts)).strip() for parts in (found.group(1, 2, 3), found.group(5, 6, 7)))
        if column and (value or found[4] in ("=", "==", "!=")):
            return Condition(column, found[4].replace("==", "="), value, found[7] is None)
    raise InputError(
        f"Cannot read the condition {text!r}. Write a column, one of {' '.join(SIGNS)}, and a value, as in "
        "'depth >= 20'. Give each condition on its own, and put quotes round a name or a value that holds such a sign."
    )


def listed(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Return one condition or several, checked."""
    if given is None:
        return ()
    texts = tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    for text in texts:
        parsed(text)
    return texts
