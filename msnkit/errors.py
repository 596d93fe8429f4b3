"""What msnkit raises and warns with."""

import difflib
from collections.abc import Iterable


class MsnkitError(Exception):
    """Base of every error that msnkit raises on purpose."""


class InputError(MsnkitError, ValueError):
    """A file, value or setting cannot be used. The message says which, and what to do."""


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
