"""The data elements of a MAT-file of version 5 to 7, for what SciPy has no means of its own."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

HEADER_BYTES = 128
MATRIX, COMPRESSED, UTF8, UTF16, UTF32 = 14, 15, 16, 17, 18  # types of elements
CELL, STRUCT, OBJECT, CHAR = 1, 2, 3, 4  # classes of arrays


class Element(NamedTuple):
    """A type, and data. `order` is the file's byte order, as `struct` writes it."""

    type: int
    data: bytes
    order: str

    def packed(self) -> bytes:
        """As a file has it."""
        if 0 < len(self.data) <= 4:  # Readers expect this short form of a struct's name length.
            return struct.pack(f"{self.order}I4s", len(self.data) << 16 | self.type, self.data)
        padding = b"" if self.type == COMPRESSED else bytes(-len(self.data) % 8)
        return struct.pack(f"{self.order}II", self.type, len(self.data)) + self.data + padding

    def members(self) -> Iterator["Element"]:
        """The elements within it. A matrix has its flags, its size and its name first."""
        return _elements(self.data, self.order, 0)

    def numbers(self, code: str) -> tuple[int, ...]:
        """Its data as integers of four bytes: "i" or "I"."""
        return struct.unpack(f"{self.order}{len(self.data) // 4}{code}", self.data)

    def inflated(self, most_bytes: int) -> "Element | None":
        """What it holds if it is compressed, and otherwise itself. None if that is too large."""
        if self.type != COMPRESSED:
            return self
        data = zlib.decompressobj().decompress(self.data, most_bytes + 1)
        return next(_elements(data, self.order, 0)) if len(data) <= most_bytes else None


def variables(data: bytes) -> Iterator[Element]:
    """A file's variables, which may each be compressed."""
    return _elements(
        data, "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">", HEADER_BYTES
    )


def _elements(data: bytes, order: str, at: int) -> Iterator[Element]:
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, padded = at + 8, size + (0 if kind == COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes share the tag.
            kind, size, start, padded = kind & 0xFFFF, kind >> 16, at + 4, 4
        if size > min(padded, len(data) - start):
            raise ValueError("An element is cut short.")
        yield Element(kind, data[start : start + size], order)
        at = start + padded
