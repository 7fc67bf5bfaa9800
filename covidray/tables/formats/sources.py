"""One file of any format as named columns in chunks. Rows are indexed by their line."""

import itertools
import re
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime
from operator import itemgetter
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from covidray.base.errors import UserError, suggestion
from covidray.tables.formats import delimited
from covidray.tables.formats.containers import kind_of
from covidray.tables.formats.delimited import Block, Row
from covidray.tables.questions import Question, choices
from covidray.tables.settings import Layout
from covidray.tables.text import squash, unambiguous_number

CHUNK_CELLS = 500_000
WIDEST_PLAIN = 300  # columns, beyond which reading by column is no faster
HEADER_SEARCH = 60
PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
NUMBER_LIKE = re.compile(r"[-+]?\d[\d.,/: -]*")
HEADER_CANDIDATES = 12  # the first rows that are as wide as the table
BATCH_ROWS = 100_000


class Source(Protocol):
    columns: list[str]

    def chunks(self, columns: list[str]) -> Iterator[pd.DataFrame]: ...


class Grid:
    """Rows of text, as a CSV file or a sheet holds them, with whatever surrounds the table."""

    def __init__(
        self,
        blocks: Callable[[], Iterator[Block]],
        name: str,
        hints: Collection[str],
        header: bool | None,
        note: Callable[[str], None],
        separator: str = "",
        first_line: int | None = None,
    ) -> None:
        self.blocks, self.name, self.note, self.separator = blocks, name, note, separator
        rows = (row for block in blocks() for row in block.rows if row[0] >= (first_line or 0))
        filled = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
        top = list(itertools.islice((row for row in filled if any(row[1])), HEADER_SEARCH))
        if not top:
            raise UserError(f"{name} has no rows.")
        first = 0 if first_line else _first_table_row(top, hints)
        line, cells = top[first]
        if first:
            note(f"Skipped {first} title or comment line(s) above line {line}.")
        self.recognised = _has_hint(cells, hints)
        if header is None:
            header = self.recognised or _is_header(cells, [row for _, row in top[first + 1 :]])
        self.has_header = header
        self.header_cells = [cells[0].lstrip("#% "), *cells[1:]] if header else []
        self.first_line = line + 1 if header else line
        width = max(index for index, cell in enumerate(cells) if cell) + 1
        below = [row for _, row in top[first + 1 :]]
        if header and below and all(len(row) == len(cells) + 1 and row[-1] for row in below):
            self.header_cells.insert(0, "")  # R gives its row names no header
            width += 1
        self.columns = _unique(self.header_cells[:width] if header else [""] * width)

    def chunks(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        positions = [self.columns.index(column) for column in columns]
        pick = itemgetter(*positions)
        remarks: list[Row] = []  # lone cells: a footer, unless more of the table follows
        for block in self.blocks():
            if not remarks and (cells := self._plain(block)) is not None:
                yield cells.iloc[:, positions].set_axis(columns, axis=1)
                continue
            picked = ((line, pick(cells)) for line, cells in self._body(block.rows, remarks))
            while batch := list(itertools.islice(picked, max(CHUNK_CELLS // len(columns), 1))):
                lines, values = zip(*batch)
                frame = pd.DataFrame(list(values), index=lines, columns=columns, dtype="str")
                yield frame.apply(lambda column: column.str.strip())
        if remarks:
            self.note(f"Skipped {len(remarks)} footer line(s) from line {remarks[0][0]}.")

    def _plain(self, block: Block) -> pd.DataFrame | None:
        """Return the block's cells, if `_body` would take every one of its rows as it is."""
        if block.first_line < self.first_line or not 1 < len(self.columns) <= WIDEST_PLAIN:
            return None
        cells = delimited.plain_cells(block, self.separator, len(self.columns))
        if cells is None:
            return None
        first, second = cells.iloc[:, 0], cells.iloc[:, 1]
        if ((first == "").any() or (second == "").any()) and ((cells != "").sum(axis=1) < 2).any():
            return None
        has_header = self.has_header and (first == self.header_cells[0]).any()
        if has_header and (second == self.header_cells[1]).any():
            return None
        return None if "#" in block.text and first.str.startswith("#").any() else cells

    def _body(self, rows: Iterator[Row], remarks: list[Row]) -> Iterator[Row]:
        width, header = len(self.columns), self.header_cells
        for line, cells in rows:
            if line < self.first_line:
                continue
            if len(cells) < 2 or not cells[1].strip() or not cells[0][:1].isalnum():
                filled = [cell.strip() for cell in cells if cell.strip()]
                if not filled or (len(filled) == 1 and filled[0].startswith("#")):
                    continue
                if cells[0].startswith("# "):
                    continue
                if len(filled) == 1 and width > 1 and not NUMBER_LIKE.fullmatch(filled[0]):
                    remarks.append((line, (cells + [""] * width)[:width]))
                    continue
            if header and cells[0] == header[0] and [cell.strip() for cell in cells] == header:
                continue
            if remarks:
                yield from remarks
                remarks.clear()
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    raise UserError(
                        f"{self.name}, line {line}: {len(cells)} values for {width} columns. "
                        "Put quotes around a value that holds the separator."
                    )
                cells = cells + [""] * (width - len(cells))
            yield line, cells


def _has_hint(cells: list[str], hints: Collection[str]) -> bool:
    return any(squash(cell) in hints for cell in cells)


def _first_table_row(top: list[Row], hints: Collection[str]) -> int:
    widths = [sum(map(bool, cells)) for _, cells in top]
    typical = sorted(widths)[len(widths) // 2]
    of_table = [width for width, (_, cells) in zip(widths, top) if not cells[0].startswith("#")]
    narrowest = min(typical, max(of_table or widths) - 1)
    wide = [index for index, width in enumerate(widths) if width >= narrowest]
    wide = [index for index in wide if widths[index] > 1] or wide
    rows = [cells for _, cells in top]
    likely = [index for index in wide[:HEADER_CANDIDATES] if not _is_of_data(rows, index)]
    known = {index: sum(squash(cell) in hints for cell in rows[index]) for index in likely}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    plain = [index for index in wide if not top[index][1][0].startswith(("#", "%"))]
    return next((index for index in plain if widths[index] >= typical), wide[0])


def _is_of_data(rows: list[list[str]], index: int) -> bool:
    """Return whether a row is laid out like the next, so that a label in it makes no header."""
    own, *following = (list(map(_kind_of_cell, row)) for row in rows[index : index + 2])
    has_row_above = any(sum(map(bool, row)) >= sum(map(bool, own)) for row in rows[:index])
    pairs = zip(own, following[0] if following else own)
    is_like_next = all(one == other for one, other in pairs if one and other)
    return has_row_above and is_like_next and bool({"number", "figures"} & set(own))


def _kind_of_cell(cell: str) -> str:
    if PLAIN_NUMBER.fullmatch(cell):
        return "number"
    return "figures" if NUMBER_LIKE.fullmatch(cell) else cell and "text"


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Return whether a first row has text above a column of numbers."""
    for index, cell in enumerate(cells):
        column = [row[index] for row in below if len(row) > max(index, 1) and row[index]]
        numeric = column and all(NUMBER_LIKE.fullmatch(value) for value in column)
        if numeric and cell and not NUMBER_LIKE.fullmatch(cell):
            return True
    return False


def _unique(names: list[str]) -> list[str]:
    seen: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name or f"column {number}"
        seen[f"{name} ({number})" if name in seen else name] = None
    return list(seen)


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
    named = frame.set_axis(_unique([_cell_text(name) for name in frame.columns]), axis=1)
    return TypedSource(list(named.columns), lambda columns: iter([named[columns]]))


def open_source(
    path: Path,
    layout: Layout,
    key: str,
    hints: Collection[str],
    header: bool | None,
    note: Callable[[str], None],
) -> Source:
    kind = kind_of(path)
    if kind in ("parquet", "feather"):
        return _arrow(path, kind)
    if kind == "sav":
        return _spss(path)
    if kind == "dbf":
        return _dbase(path, layout.encoding)
    if kind == "xlsx":
        sheet = _choose_sheet(path, layout.sheet, key, hints, note)

        def blocks() -> Iterator[Block]:
            yield Block(_sheet_rows(path, sheet))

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


def _arrow(path: Path, kind: str) -> TypedSource:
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


def _spss(path: Path) -> TypedSource:
    import pyreadstat

    def frames(columns: list[str]) -> Iterator[Any]:
        yield pyreadstat.read_sav(str(path), usecols=columns)[0]

    return TypedSource(pyreadstat.read_sav(str(path), metadataonly=True)[1].column_names, frames)


def _dbase(path: Path, encoding: str | None) -> TypedSource:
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


def _workbook(stream: Any) -> Any:
    import openpyxl

    return openpyxl.load_workbook(stream, read_only=True, data_only=True)


def _choose_sheet(
    path: Path, wanted: str | None, key: str, hints: Collection[str], note: Callable[[str], None]
) -> str:
    with path.open("rb") as stream:
        names = [sheet.title for sheet in _workbook(stream).worksheets]
    if wanted is not None:
        if wanted not in names:
            raise UserError(f"{key}.sheet: no sheet {wanted!r}. {suggestion(wanted, names)}")
        return wanted
    if len(names) == 1:
        return names[0]

    def promise(name: str) -> tuple[bool, bool]:
        top = [cells for _, cells in itertools.islice(_sheet_rows(path, name), HEADER_SEARCH)]
        wide = [cells for cells in top if sum(map(bool, cells)) > 1]
        return len(wide) > 1, any(_has_hint(cells, hints) for cells in wide)

    ranks = {name: promise(name) for name in names}
    best = [name for name in names if ranks[name] == max(ranks.values())]
    if len(best) > 1:
        named = choices(f"{key}.sheet", dict.fromkeys([*best, *names]))
        raise Question(f"{path.name} has several sheets. Which is it?", named)
    note(f"Read the sheet {best[0]!r}, the only one with such a table.")
    return best[0]


def _sheet_rows(path: Path, name: str) -> Iterator[Row]:
    with path.open("rb") as stream:
        sheet = _workbook(stream)[name]
        sheet.reset_dimensions()  # some writers state them wrongly
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield line, [_cell_text(value) for value in values]


def _cell_text(value: object) -> str:
    if isinstance(value, date | datetime):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, float):
        return unambiguous_number(value)
    return "" if value is None else str(value)
