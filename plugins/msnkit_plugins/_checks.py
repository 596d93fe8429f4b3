"""Validators shared by the built-in strategies."""

import math
from typing import Any

import attrs

import msnkit


def positive(instance: object, field: "attrs.Attribute[Any]", value: float) -> None:
    if not 0 < value < math.inf:
        raise msnkit.InputError(
            f"{type(instance).__name__}: {field.name} must be finite and greater than 0, not {value}."
        )


def not_negative(instance: object, field: "attrs.Attribute[Any]", value: float) -> None:
    if not 0 <= value < math.inf:
        raise msnkit.InputError(f"{type(instance).__name__}: {field.name} must be finite and 0 or more, not {value}.")


def finite(instance: object, field: "attrs.Attribute[Any]", value: float) -> None:
    if not math.isfinite(value):
        raise msnkit.InputError(f"{type(instance).__name__}: {field.name} must be finite, not {value}.")
