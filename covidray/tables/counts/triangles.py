"""Counts by the day that they are of, and the day on which they were reported."""

from typing import Literal

import numpy as np
import pandas as pd

from covidray.errors import UserError
from covidray.tables.table import Table

REPORT_NAMES = "report_date date_reported reported reported_on as_of notification_date".split()
LONGEST_DELAY = 90  # days. What is reported later counts as of then


def report_column(
    table: Table, rows: pd.DataFrame, given: str | None, dates: tuple[str, ...]
) -> str | None:
    """One date of report for the whole table only says when it was downloaded."""
    column = table.named(given, "report_column") if given else table.find(REPORT_NAMES)
    if given and column in dates:
        raise UserError(f"{table.key}.report_column needs {table.key}.date_column beside it.")
    return column if column and column not in dates and rows[column].nunique() > 1 else None


def triangle(
    table: Table,
    event: pd.Series,
    reported: pd.Series,
    values: pd.Series,
    reports: Literal["new", "total"] | None,
) -> pd.DataFrame:
    """What was added to each day's count after each delay. NaN where that is still to come."""
    delay = (reported - event).dt.days.clip(lower=0)
    cells = pd.DataFrame({"day": event, "delay": delay, "n": values}).dropna()
    cells = cells.pivot_table("n", "day", "delay", "sum").rename(columns=int)
    cells = cells.reindex(columns=range(cells.columns.max() + 1)).asfreq("D")
    if (reports or _kind_of_reports(table, cells)) == "total":
        totals = cells.ffill(axis=1).fillna(0)
        cells = totals - totals.shift(axis=1, fill_value=0)
    added = cells.fillna(0).T.groupby(np.minimum(cells.columns, LONGEST_DELAY)).sum().T
    return as_of(added.astype(float), reported.max())


def as_of(reports: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    """A triangle as it stood on that day."""
    known = reports[:day]
    age = (day - known.index).days.to_numpy()
    return known.mask(np.asarray(known.columns) > age[:, None])


def _kind_of_reports(table: Table, cells: pd.DataFrame) -> str:
    """Late additions dwindle, while a total that is reported again hardly ever falls."""
    changes = (cells - cells.ffill(axis=1).shift(axis=1)).to_numpy()
    moves = np.isfinite(changes).sum()
    falls = np.count_nonzero(changes < 0) / max(moves, 1)
    is_vintage = moves > 0 and np.nansum(changes) >= 0 and falls < 0.1
    if is_vintage and np.nanmedian(cells) < 3 or not is_vintage and moves > 0 and falls < 0.15:
        raise UserError(
            f"{table.name}: does each row add to its day's count, or give its total so far? "
            f"Set {table.key}.reports=new or {table.key}.reports=total."
        )
    meaning = "gives its day's total so far" if is_vintage else "adds to its day's count"
    table.note(f"Each report {meaning}; {table.key}.reports overrides that.")
    return "total" if is_vintage else "new"
