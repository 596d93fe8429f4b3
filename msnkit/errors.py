"""What msnkit raises and warns with."""

import difflib
import re
from collections.abc import Iterable

#: What a terminal obeys instead of showing: the C0 and C1 controls but for tab and newline, the separators of lines
#: and paragraphs, and the marks that reorder text. Surrogates stand for bytes of a file's name, which may be C1 too.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""Return the text with each control character spelled out. Whatever is shown to the user passes through here.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return _CONTROLS.sub(lambda control: ascii(control[0]).strip("'"), text)


class MsnkitError(Exception):
    """Base of every error that msnkit raises on purpose."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(MsnkitError, ValueError):
    """A file, value or setting cannot be used. The message says which, and what to do."""

    def __str__(self) -> str:
        # A name from a file must not start a line of its own, where it could pass for msnkit's words.
        return super().__str__().replace("\n", " ")


class InputWarning(UserWarning):
    """Input was used as it was given, but is probably not what was meant."""


class PluginError(MsnkitError):
    """A strategy failed, or broke a promise that the certificate rests on."""


class PluginWarning(UserWarning):
    """An installed plugin could not be used. The others still work."""


def cause(error: Exception) -> str:
    """What the system or a library said, on one line and without a full stop."""
    said = getattr(error, "strerror", None) or str(error) or "no reason was given"
    return " ".join(said.split()).rstrip(".")


def unknown(what: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the closest ones."""
    known = sorted(choices)
    close = difflib.get_close_matches(name.lower(), known, n=3, cutoff=0.6)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    listing = f" Choose from: {', '.join(known)}." if known else " There are none."
    return InputError(f"Unknown {what} {name!r}.{hint}{listing}")


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. Install it with: pip install \"msnkit[{extra}]\" "
        f'(in a clone of msnkit: pip install ".[{extra}]").'
    )
