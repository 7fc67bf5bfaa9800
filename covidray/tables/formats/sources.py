"""One file of any format as named columns in chunks. Rows are indexed by their line."""

import itertools
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from covidray.base.errors import UserError
from covidray.tables.formats import delimited
from covidray.tables.formats.containers import kind_of
from covidray.tables.formats.delimited import Block
from covidray.tables.formats.grid import CHUNK_CELLS, Grid
from covidray.tables.formats.headers import unique_names
from covidray.tables.formats.workbooks import cell_text, choose_sheet, sheet_rows
from covidray.tables.settings import Layout

BATCH_ROWS = 100_000  # of a Feather file, turned into a DataFrame at once


class Source(Protocol):
    columns: list[str]

    def chunks(self, columns: list[str]) -> Iterator[pd.DataFrame]: ...


class TypedSource:
    """A format that names and types its own columns."""

    def __init__(
        self, columns: list[str], frames: Callable[[list[str]], Iterator[pd.DataFrame]]
    ) -> None:
        self.columns, self.frames = columns, frames

    def chunks(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        rows = 0
        for frame in self.frames(columns):
            frame.index = pd.RangeIndex(rows + 1, rows + 1 + len(frame))
            rows += len(frame)
            yield frame[columns]


def frame_source(frame: pd.DataFrame) -> TypedSource:
    """Return a DataFrame as a source. An index with a name, dates or labels is a column."""
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.name:
        frame = frame.rename_axis("date")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    named = frame.set_axis(unique_names([cell_text(name) for name in frame.columns]), axis=1)
    return TypedSource(list(named.columns), lambda columns: iter([named[columns]]))


def open_source(
    path: Path,
    layout: Layout,
    key: str,
    hints: Collection[str],
    header: bool | None,
    note: Callable[[str], None],
) -> Source:
    """Return the file as a source, by the reader for the format that its bytes show."""
    kind = kind_of(path)
    if kind in ("parquet", "feather"):
        return _open_arrow(path, kind)
    if kind == "sav":
        return _open_spss(path)
    if kind == "dbf":
        return _open_dbase(path, layout.encoding)
    if kind == "xlsx":
        sheet = choose_sheet(path, layout.sheet, key, hints, note)

        def blocks() -> Iterator[Block]:
            yield Block(sheet_rows(path, sheet))

        return Grid(blocks, path.name, hints, header, note, first_line=layout.first_line)
    if kind != "text":
        raise UserError(f"{path.name} is an archive inside an archive. Unpack it first.")
    encoding = layout.encoding or delimited.detect_encoding(path)
    if not layout.encoding and not encoding.startswith("utf"):
        note(f"Not UTF-8: read as {encoding}. Set {key}.encoding if names look wrong.")
    separator = layout.separator or delimited.detect_separator(path, encoding)
    return Grid(
        lambda: delimited.read_blocks(path, encoding, separator),
        path.name,
        hints,
        header,
        note,
        separator,
        layout.first_line,
    )


def _open_arrow(path: Path, kind: str) -> TypedSource:
    import pyarrow.feather
    import pyarrow.parquet

    # Without pandas' metadata, a column that was saved as the index is a column like any other.
    if kind == "feather":
        table = pyarrow.feather.read_table(path, memory_map=True)

        def batches(columns: list[str]) -> Any:
            return table.select(columns).to_batches(BATCH_ROWS)

        names = table.column_names
    else:
        file = pyarrow.parquet.ParquetFile(path)

        def batches(columns: list[str]) -> Any:
            return file.iter_batches(columns=columns)

        names = file.schema_arrow.names
    return TypedSource(
        names, lambda cols: (b.to_pandas(ignore_metadata=True) for b in batches(cols))
    )


def _open_spss(path: Path) -> TypedSource:
    import pyreadstat

    def frames(columns: list[str]) -> Iterator[Any]:
        yield pyreadstat.read_sav(str(path), usecols=columns)[0]

    return TypedSource(pyreadstat.read_sav(str(path), metadataonly=True)[1].column_names, frames)


def _open_dbase(path: Path, encoding: str | None) -> TypedSource:
    from dbfread import DBF

    # Raw, because parsing all of the survey's 128 fields takes many times longer.
    file = DBF(str(path), raw=True, recfactory=None, ignore_missing_memofile=True, ignorecase=False)
    encoding = encoding or ("cp1252" if file.encoding == "ascii" else file.encoding)

    def frames(columns: list[str]) -> Iterator[pd.DataFrame]:
        wanted = [file.field_names.index(column) for column in columns]
        rows = ([row[i][1].decode(encoding).strip(" \0*") for i in wanted] for row in file)
        while batch := list(itertools.islice(rows, CHUNK_CELLS // len(columns))):
            yield pd.DataFrame(batch, columns=columns, dtype="str")

    return TypedSource(file.field_names, frames)
