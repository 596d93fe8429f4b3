"""The values of --vary."""

import itertools
import re
from collections.abc import Iterable, Sequence

from msnkit.errors import InputError
from msnkit.files.settings.table import SETTINGS, Takes
from msnkit.sweeps.cases import MOST_CASES

#: In the ends of a run of numbers: room for a 256-bit seed, and far below what Python refuses to convert.
_MOST_DIGITS = 100


def parse_vary(items: Sequence[str]) -> dict[str, Iterable[str]]:
    """Return each name's values, from text such as "rho0=1km,2km". They are lazy, as "seed=1..N" may be vast."""
    vary: dict[str, Iterable[str]] = {}
    for item in items:
        name, _, text = item.partition("=")
        name = name.strip()
        setting = SETTINGS.get(name.replace("-", "_"))
        comma = r",(?!\s*\w+\s*=)"  # One that is followed by key= lies inside a spec.
        if setting is not None and setting.takes is Takes.CONDITION:
            comma = r",(?=[^,]*[<>=])"
        values = [value.strip() for value in re.split(comma, text)]
        if not all(values):
            raise InputError(f"Cannot read --vary {item}. Write it as NAME=VALUE,VALUE, such as rho0=2km,3km.")
        if setting is not None and setting.takes is Takes.NUMBERS:
            # Commas part the cases, so a plus joins the numbers of one.
            values = [re.sub(r"(?<![eE])\+", ",", value) for value in values]
        vary[name] = itertools.chain(vary.get(name, ()), *(_spelled_out(name, value) for value in values))
    return vary


def _spelled_out(name: str, value: str) -> Iterable[str]:
    span = re.fullmatch(r"(\d+)\.\.(\d+)", value)
    if span is None:
        return [value]
    if max(map(len, span.groups())) > _MOST_DIGITS:
        raise InputError(
            f"A sweep takes 1 to {MOST_CASES:,} cases, and --vary {name} has a number of over {_MOST_DIGITS} digits. "
            "Give smaller ones."
        )
    first, last = int(span[1]), int(span[2])
    if first > last:
        raise InputError(
            f"A sweep takes 1 to {MOST_CASES:,} cases, and --vary {name}={value} runs backwards, so it gives none. "
            "Put the smaller number first."
        )
    return map(str, range(first, last + 1))
