"""Excel workbooks: which sheet has the table, and its cells as text."""

import itertools
from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any

from covidray.base.errors import UserError, suggestion
from covidray.tables.formats.delimited import Row
from covidray.tables.formats.headers import SEARCHED_ROWS, count_filled, count_hints
from covidray.tables.questions import Question, choices
from covidray.tables.text import unambiguous_number


def choose_sheet(
    path: Path, wanted: str | None, key: str, hints: Collection[str], note: Callable[[str], None]
) -> str:
    """Return the sheet that is `wanted`, else the only one with a likely table, else ask."""
    with path.open("rb") as stream:
        names = [sheet.title for sheet in _workbook(stream).worksheets]
    if wanted is not None:
        if wanted not in names:
            raise UserError(f"{key}.sheet: no sheet {wanted!r}. {suggestion(wanted, names)}")
        return wanted
    if len(names) == 1:
        return names[0]

    def rank(name: str) -> tuple[bool, bool]:
        """Return whether the sheet has a table, and whether that has a known column name."""
        top = [cells for _, cells in itertools.islice(sheet_rows(path, name), SEARCHED_ROWS)]
        wide = [cells for cells in top if count_filled(cells) > 1]
        return len(wide) > 1, any(count_hints(cells, hints) for cells in wide)

    ranks = {name: rank(name) for name in names}
    best = [name for name in names if ranks[name] == max(ranks.values())]
    if len(best) > 1:
        named = choices(f"{key}.sheet", dict.fromkeys([*best, *names]))
        raise Question(f"{path.name} has several sheets. Which is it?", named)
    note(f"Read the sheet {best[0]!r}, the only one with such a table.")
    return best[0]


def sheet_rows(path: Path, name: str) -> Iterator[Row]:
    """Yield each row of a sheet with its number, as a CSV file would hold it."""
    with path.open("rb") as stream:
        sheet = _workbook(stream)[name]
        sheet.reset_dimensions()  # some writers state them wrongly
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield line, [cell_text(value) for value in values]


def cell_text(value: object) -> str:
    """Return a cell as text that reads back as the same date or number in any locale."""
    if isinstance(value, date | datetime):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, float):
        return unambiguous_number(value)
    return "" if value is None else str(value)


def _workbook(stream: Any) -> Any:
    import openpyxl

    return openpyxl.load_workbook(stream, read_only=True, data_only=True)
