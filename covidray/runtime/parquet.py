"""One Parquet file from row groups that workers have encoded, joined without decoding them.

A file is its row groups' bytes, and then a footer that says where each of their columns begins
(github.com/apache/parquet-format, parquet.thrift). So joining only moves those offsets, for which
pyarrow has no function.
"""

from itertools import pairwise
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from covidray.numerics.arrays import Array, Arrays
from covidray.runtime import thrift

MAGIC = b"PAR1"
LENGTH_BYTES = 4  # of the footer's length, which comes before the closing MAGIC
# Fields of the footer, by their numbers in parquet.thrift.
NUM_ROWS, ROW_GROUPS = (3,), (4,)
OFFSETS = {
    (4, 5),  # RowGroup.file_offset
    (4, 1, 2),  # ColumnChunk.file_offset, which is 0 where it is not used
    (4, 1, 3, 9),  # ColumnMetaData.data_page_offset
    (4, 1, 3, 11),  # ColumnMetaData.dictionary_page_offset
}
NUMBER = np.dtype("<i8")


def piece(columns: Arrays) -> Array:
    """Return the bytes of a file with one row group, after an index of the numbers in its footer.

    The index is its count of rows, and then each row: where a value starts and ends, and the value.
    The count of the file's rows comes first, then the list of row groups, and then each offset.
    """
    import pyarrow.parquet

    table, sink = pyarrow.table(columns), pyarrow.BufferOutputStream()
    # Counts change little from row to row, so their differences take half the room.
    counts = [name for name, values in columns.items() if values.dtype == np.int32]
    pyarrow.parquet.write_table(
        table,
        sink,
        row_group_size=len(table),
        compression="zstd",
        use_dictionary=[name for name in columns if name not in counts],
        column_encoding=dict.fromkeys(counts, "DELTA_BINARY_PACKED"),
        write_statistics=["replicate"],
    )
    file = sink.getvalue().to_pybytes()
    footer = _split(memoryview(file)).footer
    found = thrift.fields(footer)
    (rows,), (groups,) = ([f for f in found if f.path == path] for path in (NUM_ROWS, ROW_GROUPS))
    index = [(rows.start, rows.end, len(table)), (groups.start, groups.end, 1)]
    for path, start, end in found:
        if path in OFFSETS and (offset := thrift.read_integer(footer[start:end])):
            index.append((start, end, offset))
    head = np.array([len(index), *np.ravel(index)], NUMBER).tobytes()
    return np.frombuffer(head + file, np.uint8)


class _File(NamedTuple):
    body: memoryview
    footer: bytes


def _split(file: memoryview) -> _File:
    end = len(file) - len(MAGIC) - LENGTH_BYTES
    start = end - int.from_bytes(file[end : end + LENGTH_BYTES], "little")
    return _File(file[len(MAGIC) : start], bytes(file[start:end]))


class Joiner:
    """Writes pieces that have the same columns. The file is whole once this is closed."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._rows = self._body_bytes = 0
        self._groups: list[bytes] = []
        self._around: tuple[bytes, ...] = ()  # the footer, less its rows and its row groups

    def __enter__(self) -> Self:
        self._stream.write(MAGIC)
        return self

    def write(self, piece: memoryview) -> None:
        count = int(np.frombuffer(piece, NUMBER, 1)[0])
        index = np.frombuffer(piece, NUMBER, 3 * count, NUMBER.itemsize).reshape(count, 3)
        body, footer = _split(piece[NUMBER.itemsize + index.nbytes :])
        (rows_start, rows_end, rows), (start, end, _), *offsets = index.tolist()
        self._around = footer[:rows_start], footer[rows_end:start], footer[end:]
        parts: list[bytes] = []
        edges = [(0, start + len(thrift.list_header(1)), 0), *offsets]
        for (_, after_last, _), (before, _, offset) in pairwise(edges):
            parts += footer[after_last:before], thrift.integer(offset + self._body_bytes)
        self._groups.append(b"".join(parts) + footer[edges[-1][1] : end])
        self._stream.write(body)
        self._rows += rows
        self._body_bytes += len(body)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            opening, between, closing = self._around
            groups = thrift.list_header(len(self._groups)) + b"".join(self._groups)
            footer = opening + thrift.integer(self._rows) + between + groups + closing
            self._stream.write(footer + len(footer).to_bytes(LENGTH_BYTES, "little") + MAGIC)
