"""How far the reading of a large file has got, for whoever wants to show it."""

import contextlib
import contextvars
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

#: Given a file, it opens a context that lasts as long as the reading, with a function that is told the share done.
Watcher: TypeAlias = Callable[[Path], contextlib.AbstractContextManager[Callable[[float], object]]]

watcher: contextvars.ContextVar[Watcher] = contextvars.ContextVar(
    "watcher", default=lambda _: contextlib.nullcontext(float)
)
