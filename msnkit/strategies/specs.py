"""The text form of a strategy: "name" or "name:key=value,key=value"."""

import ast
import dataclasses
import enum
import functools
import hashlib
import inspect
import os
import re
import sys
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np

from msnkit.errors import InputError, MsnkitError, PluginError, unknown

#: Readers for parameters that a field's metadata marks, as in `metadata={"msnkit": "length"}`.
#: The command line supplies "length" (units) and "path" (relative to a settings file).
Readers: TypeAlias = Mapping[str, Callable[[str], Any]]

#: How a table starts that stands in a spec in place of its file's name.
EMBEDDED = "data:text/csv,"

_NEXT_KEY = r",(?=\s*\w+\s*=)"
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse(spec: str) -> tuple[str, dict[str, str]]:
    """Return a spec's name and parameters. A comma belongs to a value unless `key=` follows it."""
    name, _, rest = spec.partition(":")
    parameters: dict[str, str] = {}
    for item in re.split(_NEXT_KEY, rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not key:
            raise InputError(f"Cannot read {item!r} in {spec!r}. Write it as name:key=value,key=value.")
        if key in parameters:
            raise InputError(f"The parameter {key!r} appears twice in {spec!r}.")
        parameters[key] = value
    return name.strip(), parameters


def name_in(spec: str) -> str:
    """Return a spec's name, whatever its parameters look like."""
    return spec.partition(":")[0].strip()


def compose(name: str, parameters: Mapping[str, Any]) -> str:
    """Return the spec with this name and these parameters. It is the inverse of `parse`."""
    items = ",".join(f"{key}={_text(value)}" for key, value in parameters.items())
    return f"{name}:{items}" if items else name


def without_tables(spec: str) -> str:
    """Return the spec with a short digest in place of each table that it holds.

    >>> without_tables("curve:file=data:text/csv,row%2Cr%2Cp,fit=True")
    'curve:file=table bcb69862,fit=True'
    """
    return re.sub(rf"{EMBEDDED}[^,]*", lambda url: f"table {hashlib.sha256(url[0].encode()).hexdigest()[:8]}", spec)


def brief(spec: str) -> str:
    """Return a spec for people to read: files without their folders, and numbers to a few digits.

    It never fails, since the parameters of a class that no plugin offers may print as anything.

    >>> brief("mine:file=/data/a.csv,b=0.30000000000000004,near=Leg(x=1, y=2),far=Leg(x=1, y=2)")
    'mine:file=a.csv,b=0.3,near=Leg(x=1, y=2),far=Leg(x=1, y=2)'
    """

    def shorter(value: re.Match[str]) -> str:
        if re.fullmatch(r"-?\d+\.\d+(e[-+]?\d+)?", value[0]):
            return f"{float(value[0]):.6g}"
        return os.path.basename(value[0]) if os.path.isabs(value[0]) else value[0]

    return re.sub(rf"(?<==).*?(?={_NEXT_KEY}|$)", shorter, without_tables(spec))


def _text(value: Any) -> str:
    if isinstance(value, enum.Enum):
        return value.name
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


@attrs.frozen
class Parameter:
    required: bool
    default: Any
    annotation: Any
    #: "length", "path", or "" for neither.
    mark: str

    def names_file(self, text: str) -> bool:
        return self.mark == "path" and not text.startswith(EMBEDDED)


@functools.cache
def fields(cls: type) -> dict[str, Parameter]:
    """Return a strategy class's parameters: those of its constructor, be it an attrs class, a dataclass or neither."""
    declared: Any = ()
    if attrs.has(cls):
        declared = attrs.fields(cls)
    elif dataclasses.is_dataclass(cls):
        declared = dataclasses.fields(cls)
    by_name = {getattr(field, "alias", field.name): field for field in declared}
    found = {}
    for name, one in inspect.signature(cls).parameters.items():
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
            field = by_name.get(name)
            annotation = (field and field.type) or (None if one.annotation is one.empty else one.annotation)
            mark = field.metadata.get("msnkit", "") if field else ""
            found[name] = Parameter(one.default is one.empty, one.default, annotation, mark)
    return found


def values(strategy: object) -> dict[str, Any]:
    """Return a strategy's parameter values, less those that are None by default and still are."""
    found = {}
    for name, field in fields(type(strategy)).items():  # type: ignore[arg-type]
        value = getattr(strategy, name, getattr(strategy, f"_{name}", "(not kept)"))
        if value is not None or field.default is not None:
            found[name] = value
    return found


def files_of(strategy: object) -> list[str]:
    """Return the files that a strategy's parameters name."""
    known = fields(type(strategy))  # type: ignore[arg-type]
    texts = {key: str(value) for key, value in values(strategy).items() if value is not None}
    return [text for key, text in texts.items() if known[key].names_file(text)]


def build(cls: type, label: str, parameters: Mapping[str, str], readers: Readers) -> Any:
    """Return an instance of `cls`, with each parameter converted to its field's type."""
    known = fields(cls)
    arguments = {}
    for key, text in parameters.items():
        if key not in known:
            raise unknown(f"parameter of the {label}:", key, known)
        reader = readers.get(known[key].mark)
        try:
            arguments[key] = reader(text) if reader else _convert(text, _type_of(cls, known[key]))
        except ValueError as error:
            raise InputError(f"Cannot use {key}={text} for the {label}: {error}") from error
    for key, field in known.items():
        if field.required and key not in arguments:
            raise InputError(f"The {label} needs the parameter {key!r}. Add it as NAME:{key}=VALUE.")
    try:
        return cls(**arguments)
    except MsnkitError:
        raise
    except (ValueError, TypeError, OSError) as error:
        message = error.args[0] if error.args and isinstance(error.args[0], str) else error
        raise InputError(f"Cannot set up the {label}: {message}") from error
    except (Exception, SystemExit) as error:
        raise PluginError(f"The {label} failed while being set up: {error!r}") from error


def survives(strategy: object) -> bool:
    """Return whether a strategy's parameters come back the same from its spec."""
    before = values(strategy)
    try:
        after = values(build(type(strategy), "strategy", parse(compose("", before))[1], {}))
    except MsnkitError:
        return False
    return before.keys() == after.keys() and all(np.array_equal(before[key], after[key]) for key in before)


def _type_of(cls: type, field: Parameter) -> Any:
    if not isinstance(field.annotation, str):
        return field.annotation or type(field.default)
    try:
        holder = types.SimpleNamespace(__annotations__={"field": field.annotation})
        return typing.get_type_hints(holder, vars(sys.modules[cls.__module__]))["field"]
    except (NameError, KeyError, TypeError):
        return type(field.default)


def _convert(text: str, annotation: Any) -> Any:
    if isinstance(annotation, types.UnionType) or typing.get_origin(annotation) is typing.Union:
        options = typing.get_args(annotation)
        if type(None) in options and text.lower() == "none":
            return None
        annotation = float if float in options else next(o for o in options if o is not type(None))
    if annotation is bool:
        if text.lower() not in _TRUTH:
            raise ValueError("it must be true or false.")
        return _TRUTH[text.lower()]
    if annotation in (int, float):
        try:
            value = float(text)
        except ValueError:
            raise ValueError("it must be a number.") from None
        if value != value or (annotation is int and not value.is_integer()):
            raise ValueError(f"it must be a {'whole ' if annotation is int else ''}number.")
        return annotation(value)
    if isinstance(annotation, enum.EnumType):
        members = {str(key): member for name, member in annotation.__members__.items() for key in (member.value, name)}  # type: ignore[var-annotated]
        if text not in members:
            raise ValueError(f"it must be one of {', '.join(annotation.__members__)}.")
        return members[text]
    if annotation is np.ndarray or typing.get_origin(annotation) is np.ndarray:
        return np.array(_literal(text), dtype=np.float64)
    if annotation is Path or (isinstance(annotation, type) and issubclass(annotation, str)):
        return annotation(text)
    return _literal(text)


def _literal(text: str) -> Any:
    """Return the Python literal that the text is, or else the text."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
