"""The one place where bytes become text."""

import codecs
import json
from pathlib import Path
from typing import Any, TextIO

from msnkit.errors import InputError
from msnkit.files import limits, precount

#: So much of a file shows the zeros of UTF-16, and the start of its format after any blank lines.
SAMPLE = 4096
#: Zeros fill at least one byte in this many on one side, even among other scripts, and hardly any on the other.
_MANY_ZEROS = 4
_FEW_ZEROS = 40
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(local: Path, notes: list[str] | None = None, path: Path | None = None) -> str:
    """Return the file's text, with every line ending as a newline. Messages call it `path`, if that is given."""
    path = path or local
    limits.check_file(local)
    try:
        with local.open("rb") as file:
            data = file.read(-1 if local.is_file() else limits.MOST_BYTES + 1)  # A pipe has no size to check first.
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    limits.check_size(path, len(data))
    return decoded(data, path, notes)


def decoded(data: bytes, path: Path, notes: list[str] | None = None) -> str:
    """Return the bytes of the file `path` as text, in the encoding that they show."""
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive. End its name with .zip, or if it is a workbook, with .xlsx.")
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path} is compressed with gzip. Unpack it; or for a file of positions, add .gz to its name.")
    encoding = _encoding(data[:SAMPLE])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is damaged: it is not valid {encoding} at byte {error.start}.") from error
        # Numbers read the same in every Windows code page, so only a name can come out wrong.
        text = data.decode("cp1252", errors="replace")
        if notes is not None:
            notes.append(f"{path.name} is not UTF-8, so names were read as Windows-1252.")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV, .xlsx or GeoJSON.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def stream_text(path: Path) -> TextIO:
    """Open a file of numbers, in which a character that cannot be decoded spoils only its own cell."""
    try:
        with path.open("rb") as file:
            start = file.read(SAMPLE)
        return path.open(encoding=_encoding(start), errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # UTF-16 without its mark has a zero in about every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // _MANY_ZEROS and min(even, odd) <= len(start) // _FEW_ZEROS:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def parse_json(path: Path, text: str) -> Any:
    precount.check_json(path, text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not valid JSON: {error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}."
        ) from error
    except RecursionError:
        raise limits.too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
