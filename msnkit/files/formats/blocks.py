"""Delimited text as blocks of whole rows, of which pyarrow parses some columns."""

import contextlib
import re
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Ints
from msnkit.errors import InputError
from msnkit.files.formats import delimited
from msnkit.files.tables.rows import Table, is_blank
from msnkit.files.text import decoded

#: Bytes that are parsed at a time: enough rows to hide Python's share of the work.
_BLOCK = 1 << 24
#: In bytes: room for a shape with the most vertices.
_LONGEST_ROW = 1 << 28


@attrs.frozen(eq=False)
class Block:
    #: In UTF-8.
    data: bytes
    #: Each row's number in the file; and where each starts in `data`, followed by where the last ends.
    lines: Ints
    starts: Ints
    #: Some columns by index, as pyarrow's strings. One past the header's last has whatever a row holds beyond that.
    cells: dict[int, Any]

    def text_of(self, rows: Ints) -> bytes:
        spans = zip(self.starts[rows].tolist(), self.starts[rows + 1].tolist(), strict=True)
        return b"".join(self.data[start:end] for start, end in spans)


@attrs.define
class Parser:
    #: The first rows.
    top: Table
    delimiter: str
    #: Whether to keep, for a second pass, the `starts` of each block that has a row on each line; by its first line.
    remembers: bool = False
    known: dict[int, np.ndarray] = attrs.Factory(dict)

    def blocks(self, stream: Any, wanted: Collection[int]) -> Iterator[Block]:
        """Yield the rows below the header."""
        line, skipped = 1, self.top.lines[0] - 1
        rest = unclosed = b""  # The start of a line, and whole lines in which a quotation mark is open.
        for piece in _pieces(stream):
            data = rest + piece
            if rest and not piece:  # The last line has no end of its own.
                data += b"\n"
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
            data, rest = data[:end], data[end:]
            if skipped or not data.isascii():
                data = self._tidy(data)
            if skipped:
                *above, data = data.split(b"\n", skipped)
                line, skipped = line + len(above), skipped - len(above)
            if data:
                data = unclosed + data
                block = self._quickly(data, line, wanted) or self._slowly(self._tidy(data), line, wanted)
                line, unclosed = int(block.lines[-1]), block.data[block.starts[-1] :]
                yield attrs.evolve(block, lines=block.lines[:-1])
            if len(unclosed) > _LONGEST_ROW or (unclosed and not piece):
                raise InputError(f"{self.top.path}, row {line} cannot be read: a quotation mark is never closed.")
            if len(rest) > _LONGEST_ROW:
                raise InputError(f"{self.top.path}, row {line} is longer than the limit of {_LONGEST_ROW >> 20} MiB.")

    def _tidy(self, data: bytes) -> bytes:
        return decoded(data, self.top.path, self.top.source.notes).encode()

    def _quickly(self, data: bytes, line: int, wanted: Collection[int]) -> Block | None:
        """Return the block; or None unless each line is a row of the usual width, as `delimited` would split it."""
        import pyarrow as pa
        import pyarrow.csv

        starts = self.known[line] if line in self.known else _line_starts(data)
        block = Block(data, np.arange(len(starts)) + line, starts, {})
        if line in self.known and not wanted:
            return block
        width, has_quotes = self.top.width + (len(self.top.rows[-1]) > self.top.width), b'"' in data
        # pyarrow takes a quotation mark after a space for text, and a doubled carriage return for two rows.
        if has_quotes and (b"\r\r" in data or _opens_after_space(data, self.delimiter)):
            return None
        names = [str(index) for index in wanted if index < width] or ["0"]
        with contextlib.suppress(ValueError):  # pyarrow refuses rows of another width.
            table = pyarrow.csv.read_csv(
                # A quotation mark that is still open swallows the added row.
                pa.py_buffer(data + (self.delimiter * (width - 1) + "\n").encode() if has_quotes else data),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(width)))),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string()), include_columns=names
                ),
            )
            if len(table) == len(starts) - 1 + has_quotes and starts[-1] == len(data):
                if self.remembers:
                    self.known[line] = starts.astype(np.int32)
                block.cells.update({int(name): table[name][: len(starts) - 1].combine_chunks() for name in names})
                return block
        return None

    def _slowly(self, data: bytes, line: int, wanted: Collection[int]) -> Block:
        """Return the block without any last row whose quotation mark is still open."""
        import pyarrow as pa

        # The last row is then an added line, or the one that swallows it.
        *rows, (end, _) = delimited.split(self.top.path, data.decode() + "\n", self.delimiter, strict=True, first=line)
        lines, width = [*(number for number, _ in rows), end], self.top.width
        cells = {index: [row[index] if index < len(row) else "" for _, row in rows] for index in wanted}
        cells[width] = ["?" if is_blank(row) else "".join(row[width:]).strip() for _, row in rows]
        columns = {index: pa.array(column, pa.string()) for index, column in cells.items()}
        return Block(data, np.array(lines), _line_starts(data)[np.array(lines) - line], columns)


def _line_starts(data: bytes) -> Ints:
    return np.append(0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1)


def _opens_after_space(data: bytes, delimiter: str) -> bool:
    before = (data[max(found.start() - 80, 0) : found.start()].rstrip(b" ") for found in re.finditer(b' "', data))
    return any(text[-1:] in f"{delimiter}\n".encode() for text in before)


def _pieces(stream: Any) -> Iterator[bytes]:
    """Yield some lines at a time, and at last nothing. Meanwhile a thread unpacks the next."""

    def read() -> bytes:
        return bytes(stream.read(_BLOCK) + stream.readline(_BLOCK))

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(read)
        while piece := coming.result():
            coming = pool.submit(read)
            yield piece
    yield b""
