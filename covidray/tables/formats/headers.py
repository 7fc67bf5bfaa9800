"""Finding a table's header among the title and comment rows above it."""

import re
from collections.abc import Collection

from covidray.tables.text import squash

SEARCHED_ROWS = 60  # from the top, among which the table must begin
HEADER_CANDIDATES = 12  # the first rows that are as wide as the table
PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
NUMBER_LIKE = re.compile(r"[-+]?\d[\d.,/: -]*")  # dates and times too


def count_hints(cells: list[str], hints: Collection[str]) -> int:
    """Return how many of a row's cells are among `hints`, the column names that a reader knows."""
    return sum(squash(cell) in hints for cell in cells)


def first_table_row(rows: list[list[str]], hints: Collection[str]) -> int:
    """Return the index of the row that begins the table.

    Of the rows about as wide as the table, it is the one with most known column names. If none has
    any, it is the first of full width that is not a comment.
    """
    widths = [count_filled(cells) for cells in rows]
    median_width = sorted(widths)[len(widths) // 2]
    uncommented = [width for width, cells in zip(widths, rows) if not cells[0].startswith("#")]
    narrowest = min(median_width, max(uncommented or widths) - 1)
    wide = [index for index, width in enumerate(widths) if width >= narrowest]
    wide = [index for index in wide if widths[index] > 1] or wide

    candidates = [index for index in wide[:HEADER_CANDIDATES] if not _is_data_row(rows, index)]
    known_names = {index: count_hints(rows[index], hints) for index in candidates}
    if any(known_names.values()):
        return max(candidates, key=lambda index: known_names[index])
    for index in wide:
        if widths[index] >= median_width and not rows[index][0].startswith(("#", "%")):
            return index
    return wide[0]


def is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Return whether a first row has text above a column of numbers."""
    for index, cell in enumerate(cells):
        column = [row[index] for row in below if len(row) > max(index, 1) and row[index]]
        numeric = column and all(NUMBER_LIKE.fullmatch(value) for value in column)
        if numeric and cell and not NUMBER_LIKE.fullmatch(cell):
            return True
    return False


def unique_names(names: list[str]) -> list[str]:
    """Return the names, with its column's number added to each that is blank or repeated."""
    seen: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name or f"column {number}"
        seen[f"{name} ({number})" if name in seen else name] = None
    return list(seen)


def _is_data_row(rows: list[list[str]], index: int) -> bool:
    """Return whether a row is laid out like the next, so that a label in it makes no header."""
    kinds = [_kind_of_cell(cell) for cell in rows[index]]
    next_row = rows[min(index + 1, len(rows) - 1)]
    next_kinds = [_kind_of_cell(cell) for cell in next_row]
    is_like_next = all(one == other for one, other in zip(kinds, next_kinds) if one and other)
    has_wide_row_above = any(count_filled(row) >= count_filled(kinds) for row in rows[:index])
    has_digits = "number" in kinds or "figures" in kinds
    return has_wide_row_above and is_like_next and has_digits


def count_filled(cells: list[str]) -> int:
    return sum(bool(cell) for cell in cells)


def _kind_of_cell(cell: str) -> str:
    """Return "number", "figures" for the like of a date, "text", or "" for a blank."""
    if not cell:
        return ""
    if PLAIN_NUMBER.fullmatch(cell):
        return "number"
    return "figures" if NUMBER_LIKE.fullmatch(cell) else "text"
