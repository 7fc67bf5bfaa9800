"""Thrift's compact protocol, in which a Parquet file's footer is written. Only as much of it as
finding the footer's numbers needs (github.com/apache/thrift, doc/specs/thrift-compact-protocol.md).
"""

from collections.abc import Iterator
from typing import NamedTuple

# The types of values.
STOP, TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(13)
LONG_LIST = 15  # in the place of a list's size: the true one follows
MORE, SEVEN_BITS = 0x80, 0x7F  # of each byte of a varint


class Field(NamedTuple):
    path: tuple[int, ...]  # its number, after those of the structs and lists that hold it
    start: int  # of its value
    end: int


def fields(content: bytes) -> list[Field]:
    """Return the fields of the struct in `content`, however deep, each after those inside it."""
    return list(_Reader(content).struct(()))


def read_integer(content: bytes) -> int:
    zigzag = _Reader(content).varint()
    return zigzag >> 1 ^ -(zigzag & 1)


def integer(value: int) -> bytes:
    """Return the compact encoding of an integer that is not negative."""
    return _varint(2 * value)


def list_header(structs: int) -> bytes:
    if structs < LONG_LIST:
        return bytes([structs << 4 | STRUCT])
    return bytes([LONG_LIST << 4 | STRUCT]) + _varint(structs)


def _varint(value: int) -> bytes:
    written = bytearray()
    while value > SEVEN_BITS:
        written.append(value & SEVEN_BITS | MORE)
        value >>= 7
    written.append(value)
    return bytes(written)


class _Reader:
    def __init__(self, content: bytes) -> None:
        self.content, self.position = content, 0

    def byte(self) -> int:
        self.position += 1
        return self.content[self.position - 1]

    def varint(self) -> int:
        value = shift = 0
        while True:
            byte = self.byte()
            value |= (byte & SEVEN_BITS) << shift
            shift += 7
            if not byte & MORE:
                return value

    def struct(self, path: tuple[int, ...]) -> Iterator[Field]:
        number = 0
        while (header := self.byte()) != STOP:
            step, kind = divmod(header, 16)
            number = number + step if step else self.varint() >> 1
            start = self.position
            if kind not in (TRUE, FALSE):  # a field's type is all that is written of those
                yield from self.value(kind, (*path, number))
            yield Field((*path, number), start, self.position)

    def value(self, kind: int, path: tuple[int, ...]) -> Iterator[Field]:
        if kind in (TRUE, FALSE, BYTE):
            self.position += 1
        elif kind in (I16, I32, I64):
            self.varint()
        elif kind == DOUBLE:
            self.position += 8
        elif kind == BINARY:
            size = self.varint()
            self.position += size
        elif kind in (LIST, SET):
            size, inner = divmod(self.byte(), 16)
            for _ in range(self.varint() if size == LONG_LIST else size):
                yield from self.value(inner, path)
        elif kind == STRUCT:
            yield from self.struct(path)
        else:
            raise ValueError(f"A Parquet footer has a value of Thrift's type {kind}.")
