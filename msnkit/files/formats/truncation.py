"""Files that are shorter than their own headers say.

netCDF4 reads what is lost of NetCDF 3 as zeros, which are sea. GDAL passes over a TIFF's lost tags, such as its
marker of no data. Both do notice lost blocks of HDF5 and of TIFF.
"""

import math
from typing import BinaryIO, Literal

from msnkit.errors import InputError
from msnkit.files.source import Source

#: The bytes in one value, by the number of its type.
_NETCDF_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))
_TIFF_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8), start=1))
#: NetCDF allows a variable no more.
_MOST_DIMENSIONS = 1024


class _Header:
    def __init__(self, source: Source, file: BinaryIO, order: Literal["big", "little"]) -> None:
        self.path, self.file, self.order, self.size = source.path, file, order, source.local.stat().st_size

    def need(self, end: int) -> int:
        if end > self.size:
            raise InputError(f"{self.path} is cut short: it needs at least {end:,} bytes. Download it again.")
        return end

    def number(self, width: int) -> int:
        self.need(self.file.tell() + width)
        return int.from_bytes(self.file.read(width), self.order)

    def skip(self, count: int) -> None:
        """Pass over some bytes, and their padding to a multiple of four."""
        self.file.seek(self.need(self.file.tell() + count + -count % 4))


def check_netcdf3(source: Source) -> None:
    with source.local.open("rb") as file:
        header = _Header(source, file, "big")
        version = header.number(4) % 256
        width = 8 if version == 5 else 4

        def items() -> range:
            header.skip(4)
            return range(header.number(width))

        def skip_attributes() -> None:
            for _ in items():
                header.skip(header.number(width))
                header.skip(_NETCDF_SIZES.get(header.number(4), 0) * header.number(width))

        records, lengths, in_records = header.number(width), {}, []
        for dimension in items():
            header.skip(header.number(width))
            lengths[dimension] = header.number(width)
        skip_attributes()
        for _ in items():
            header.skip(header.number(width))
            shape = [lengths.get(header.number(width), 1) for _ in range(header.number(width))]
            skip_attributes()
            size = _NETCDF_SIZES.get(header.number(4), 0) * math.prod(filter(None, shape[:_MOST_DIMENSIONS]))
            header.skip(width)
            start = header.number(4 if version == 1 else 8)
            if 0 in shape:  # That is the length of the dimension of records.
                in_records.append((start, size))
            else:
                header.need(start + size)
        if in_records and records:
            start, size = max(in_records)
            stride = sum(each + -each % 4 for _, each in in_records) if len(in_records) > 1 else size
            header.need(start + (records - 1) * stride + size)


def check_tiff(source: Source) -> None:
    with source.local.open("rb") as file:
        header = _Header(source, file, "big" if file.read(2) == b"MM" else "little")
        # The bytes of a place in the file, and of a count of tags.
        width, count_width = (4, 2) if header.number(2) == 42 else (8, 8)  # The other kind is BigTIFF.
        header.file.seek(width)
        unread = header.size  # Directories may go round in a loop.
        while (directory := header.number(width)) and unread > 0:
            header.file.seek(header.need(directory))
            tags = header.number(count_width)
            unread -= 12 * (1 + tags)
            for _ in range(tags):
                header.number(2)
                size, start = _TIFF_SIZES.get(header.number(2), 0) * header.number(width), header.number(width)
                if size > width:
                    header.need(start + size)
