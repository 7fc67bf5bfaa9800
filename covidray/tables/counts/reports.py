"""Rows that have a date of report: each becomes what that report added to its day's count."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.counts.sheet import Sheet
from covidray.tables.dates import day_numbers
from covidray.tables.questions import Answer, Question
from covidray.tables.settings import NONE

LARGE_CHANGE = 0.2  # of the report before
NET_FALL = LARGE_CHANGE / 4  # the most by which vintages fall, all together
FAR_IN_VINTAGES, FAR_IN_ADDITIONS = 0.1, 0.15  # shares of the changes: at most, and at least
SMALL_COUNT = 3  # a usual count so low that repeats and additions look alike


def report_days(sheet: Sheet, first_days: Array) -> Array:
    """Return each row's date of report, in days. A row with none is taken to have come last."""
    reports, table = sheet.reports, sheet.table
    assert reports is not None
    name = reports.source.header
    days = day_numbers(reports.ends.fillna(reports.ends.max()))[reports.codes]
    days = np.where(reports.ends.isna()[reports.codes], np.maximum(days, sheet.days), days)

    def about(row: int, problem: str) -> Question:
        text = reports.written[reports.codes[row]][0]
        return Question(
            f"{sheet.quote(row, text)} in column {name!r} {problem}. Mend it, or:",
            [Answer({f"{table.key}.report_column": NONE}, "does without the dates of report")],
        )

    sheet.refuse(reports.is_bad[reports.codes], lambda row: about(row, "is not a date"))
    early = "comes before the day that it reports on"
    sheet.refuse(days < first_days, lambda row: about(row, early))
    return days


def as_additions(sheet: Sheet, rows: pd.DataFrame, is_list: bool) -> pd.DataFrame | None:
    """Return rows of what each report added to its day's count.

    It is None if no count was reported twice, and the user did not ask for the dates of report.
    """
    keys = [name for name in ("place", "group", "date") if name in rows]
    rows = rows.dropna(subset="value").sort_values([*keys, "reported"], kind="stable")
    changes = rows.groupby(keys).value.diff()
    if is_list:
        return rows
    if changes.isna().all():
        return rows if sheet.settings.report_column else None
    is_again = rows.place.isin(sheet.counted) & changes.notna()
    kind = sheet.settings.reports or _kind(sheet, rows.value[is_again], changes[is_again])
    return rows.assign(value=changes.fillna(rows.value)) if kind == "total" else rows


def _kind(sheet: Sheet, values: pd.Series, changes: pd.Series) -> str:
    """Return "total" if later reports are vintages of a day's count, and "new" if they add to it.

    Late additions dwindle, while a total that is given again seldom falls far.
    """
    table = sheet.table
    before = values - changes
    far_falls = np.mean(changes < -LARGE_CHANGE * before) if len(changes) else 0.0
    is_vintage = changes.sum() >= -NET_FALL * before.sum() and far_falls < FAR_IN_VINTAGES
    meanings = {"total": "gives its day's total so far", "new": "adds to its day's count"}
    if (
        is_vintage
        and values.median() < SMALL_COUNT
        or not is_vintage
        and far_falls < FAR_IN_ADDITIONS
    ):
        raise Question(
            f"{table.name}: does each report add to its day's count, or give its total so far?",
            [Answer({f"{table.key}.reports": kind}, said) for kind, said in meanings.items()],
        )
    kind = "total" if is_vintage else "new"
    table.note(f"Each report {meanings[kind]}; {table.key}.reports overrides that.")
    return kind
