"""The table in rows of text, without the titles, comments and footers around it."""

import itertools
from collections.abc import Callable, Collection, Iterator
from operator import itemgetter

import pandas as pd

from covidray.base.errors import UserError
from covidray.tables.formats import delimited, headers
from covidray.tables.formats.delimited import Block, Row

CHUNK_CELLS = 500_000  # read at once, to bound the memory that a large file takes
WIDEST_PLAIN = 300  # columns, beyond which reading by column is no faster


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
        top = list(itertools.islice((row for row in filled if any(row[1])), headers.SEARCHED_ROWS))
        if not top:
            raise UserError(f"{name} has no rows.")
        first = 0 if first_line else headers.first_table_row([cells for _, cells in top], hints)
        line, cells = top[first]
        if first:
            note(f"Skipped {first} title or comment line(s) above line {line}.")
        below = [row for _, row in top[first + 1 :]]
        if header is None:
            header = headers.count_hints(cells, hints) > 0 or headers.is_header(cells, below)
        self.has_header = header
        self.header_cells = [cells[0].lstrip("#% "), *cells[1:]] if header else []
        self.first_line = line + 1 if header else line
        width = max(index for index, cell in enumerate(cells) if cell) + 1
        if header and below and all(len(row) == len(cells) + 1 and row[-1] for row in below):
            self.header_cells.insert(0, "")  # R gives its row names no header
            width += 1
        self.columns = headers.unique_names(self.header_cells[:width] if header else [""] * width)

    def chunks(self, columns: list[str]) -> Iterator[pd.DataFrame]:
        positions = [self.columns.index(column) for column in columns]
        pick = itemgetter(*positions)
        remarks: list[Row] = []  # lone cells: a footer, unless more of the table follows
        for block in self.blocks():
            if not remarks and (cells := self._read_by_column(block)) is not None:
                yield cells.iloc[:, positions].set_axis(columns, axis=1)
                continue
            picked = ((line, pick(cells)) for line, cells in self._data_rows(block.rows, remarks))
            while batch := list(itertools.islice(picked, max(CHUNK_CELLS // len(columns), 1))):
                lines, values = zip(*batch)
                frame = pd.DataFrame(list(values), index=lines, columns=columns, dtype="str")
                yield frame.apply(lambda column: column.str.strip())
        if remarks:
            self.note(f"Skipped {len(remarks)} footer line(s) from line {remarks[0][0]}.")

    def _read_by_column(self, block: Block) -> pd.DataFrame | None:
        """Return the block's cells, if `_data_rows` would take every one of its rows as it is."""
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

    def _data_rows(self, rows: Iterator[Row], remarks: list[Row]) -> Iterator[Row]:
        """Yield the rows at the table's width, less blanks, comments and repeats of the header.

        A lone cell of text waits in `remarks`, and is yielded only if more of the table follows.
        """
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
                if len(filled) == 1 and width > 1 and not headers.NUMBER_LIKE.fullmatch(filled[0]):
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
