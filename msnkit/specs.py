"""The text form of a strategy: "name" or "name:key=value,key=value"."""

import re
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from msnkit.errors import InputError, MsnkitError, PluginError, unknown

#: Readers for parameters that a field's metadata marks, as in `metadata={"msnkit": "length"}`.
#: The command line supplies "length" (units) and "path" (relative to a settings file).
Readers: TypeAlias = Mapping[str, Callable[[str], Any]]

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse(spec: str) -> tuple[str, dict[str, str]]:
    """A spec's name and parameters. A comma belongs to a value unless `key=` follows it."""
    name, _, rest = spec.partition(":")
    parameters: dict[str, str] = {}
    for item in re.split(r",(?=\s*\w+\s*=)", rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise InputError(f"Cannot read {item!r} in {spec!r}. Write it as name:key=value,key=value.")
        if key in parameters:
            raise InputError(f"The parameter {key!r} appears twice in {spec!r}.")
        parameters[key] = value
    return name.strip(), parameters


def compose(name: str, parameters: Mapping[str, Any]) -> str:
    """The inverse of `parse`."""
    items = ",".join(f"{key}={value}" for key, value in parameters.items())
    return f"{name}:{items}" if items else name


def fields(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    """A strategy class's parameters."""
    return {str(f.alias): f for f in attrs.fields(cls) if f.init} if attrs.has(cls) else {}


def values(strategy: object) -> dict[str, Any]:
    """A strategy's parameter values."""
    return {key: getattr(strategy, field.name) for key, field in fields(type(strategy)).items()}


def build(cls: type, label: str, parameters: Mapping[str, str], readers: Readers) -> Any:
    """An instance of `cls`, with each parameter converted to its field's type."""
    known = fields(cls)
    arguments = {}
    for key, text in parameters.items():
        if key not in known:
            raise unknown(f"parameter of the {label}:", key, known)
        reader = readers.get(known[key].metadata.get("msnkit", ""))
        try:
            arguments[key] = reader(text) if reader else _convert(text, _type_of(cls, known[key]))
        except ValueError as error:
            raise InputError(f"Cannot use {key}={text} for the {label}: {error}") from error
    for key, field in known.items():
        if field.default is attrs.NOTHING and key not in arguments:
            raise InputError(f"The {label} needs the parameter {key!r}. Add it as NAME:{key}=VALUE.")
    try:
        return cls(**arguments)
    except MsnkitError:
        raise
    except (ValueError, TypeError, OSError) as error:
        message = error.args[0] if error.args and isinstance(error.args[0], str) else error
        raise InputError(f"Cannot set up the {label}: {message}") from error
    except Exception as error:
        raise PluginError(f"The {label} failed while being set up: {error!r}") from error


def _type_of(cls: type, field: "attrs.Attribute[Any]") -> Any:
    if not isinstance(field.type, str):
        return field.type or type(field.default)
    try:
        return typing.get_type_hints(cls)[field.name]
    except (NameError, KeyError):
        return type(field.default)


def _convert(text: str, kind: Any) -> Any:
    if isinstance(kind, types.UnionType) or typing.get_origin(kind) is typing.Union:
        options = typing.get_args(kind)
        if type(None) in options and text.lower() == "none":
            return None
        kind = float if float in options else next(o for o in options if o is not type(None))
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ValueError("it must be true or false.")
        return _TRUTH[text.lower()]
    if kind in (int, float):
        try:
            value = float(text)
        except ValueError:
            raise ValueError("it must be a number.") from None
        if value != value or (kind is int and not value.is_integer()):
            raise ValueError(f"it must be a {'whole ' if kind is int else ''}number.")
        return kind(value)
    if kind in (str, Path):
        return kind(text)
    return _literal(text)


def _literal(text: str) -> Any:
    """For a field of any other type: a Python literal if the text is one, else the text."""
    import ast

    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
