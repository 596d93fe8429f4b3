"""The most that a reader accepts. docs/files.md lists them."""

import zipfile
from pathlib import Path

from msnkit.errors import InputError, cause
from msnkit.files.paths import note_opened

#: A file is held in memory whole, several times over while it is parsed.
MOST_BYTES = 1 << 30
#: As rows of text, this many already take gigabytes.
MOST_POINTS = 5_000_000
#: Cells that a table may have beyond one for each byte of its file. Only repeats and blanks take less than a byte.
SPARE_CELLS = 20_000_000
#: Deeper than any real geometry, and well within Python's stack.
MOST_NESTING = 32
#: Formats that are zip archives.
_PACKED = (".xlsx", ".xlsm", ".xlsb", ".ods", ".kmz", ".zip")


def check_exists(path: Path) -> int:
    """Refuse a file that is missing or empty. Returns its size."""
    try:
        is_folder, is_file, size = path.is_dir(), path.is_file(), path.stat().st_size
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {cause(error)}.") from error
    if is_folder:
        raise InputError(f"{path} is a folder. Name a file in it.")
    if is_file and not size:
        raise InputError(f"{path} is empty.")
    note_opened(path)
    return size


def check_file(path: Path) -> int:
    """Refuse a file that is missing, empty or too large, even once unpacked, before reading it. Returns that size."""
    size = check_exists(path)
    try:
        if path.suffix.lower() in _PACKED and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = max(size, sum(member.file_size for member in archive.infolist()))
    except (OSError, zipfile.BadZipFile, ValueError) as error:
        raise InputError(f"Cannot read {path}: {cause(error)}.") from error
    check_size(path, size)
    return size


def check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{path} holds more than the limit of {MOST_BYTES >> 30} GiB. Export the part you need.")


def check_cells(path: Path, cells: float, size: int) -> None:
    """Refuse a table that would expand out of all proportion to the `size` of its file in bytes, once unpacked."""
    if cells > size + SPARE_CELLS:
        raise InputError(
            f"{path} expands to more than the limit of {SPARE_CELLS:,} repeated or blank cells. "
            "Export the rows and columns you need."
        )


def too_deep(path: Path) -> InputError:
    return InputError(f"{path} is nested deeper than the limit of {MOST_NESTING} levels.")


def check_count(path: Path, count: float, what: str = "points") -> None:
    if count > MOST_POINTS:
        raise InputError(f"{path} has more than the limit of {MOST_POINTS:,} {what}. Export the part you need.")
