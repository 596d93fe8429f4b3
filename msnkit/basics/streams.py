"""Standard output and error that cannot stop a run, for processes that are msnkit's own."""

import io
import os
import select
import sys
from typing import Any, TextIO


class _Forgiving(io.RawIOBase):
    """Passes bytes on until that fails. It then keeps the error, and drops the rest."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream  # Kept, since collecting it would close the file beneath.
        self._raw: Any = getattr(stream.buffer, "raw", stream.buffer)
        self.name = stream.name
        self.failure: OSError | None = None

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, data: Any) -> int:
        while self.failure is None:
            try:
                written: int | None = self._raw.write(data)
                if written is not None:
                    return written
                select.select([], [self], [])  # A non-blocking pipe, full for now.
            except OSError as error:
                self.failure = error
        return len(data)


def forgive_failures() -> None:
    """From now on, printing never raises: not on a closed pipe, a full disk or a character that cannot be shown."""
    # A closed descriptor's number would go to the next file opened, and what is printed would land in that file.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdout = _forgiving(sys.stdout, 1)
    sys.stderr = _forgiving(sys.stderr, 2)


def _forgiving(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:
        return open(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    buffer = io.BufferedWriter(_Forgiving(stream))
    return io.TextIOWrapper(buffer, stream.encoding, errors="backslashreplace", line_buffering=True)


def lost_output() -> OSError | None:
    """Return why standard output is incomplete, unless it is only that its reader left."""
    sys.stdout.flush()
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if isinstance(raw, _Forgiving) and not isinstance(raw.failure, ConnectionError):
        return raw.failure
    return None
