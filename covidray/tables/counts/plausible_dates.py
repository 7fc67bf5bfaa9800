"""Whether the dates of a sheet can be those of one record."""

import re

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, excerpt
from covidray.numerics.arrays import Array
from covidray.tables.counts.sheet import Sheet, as_dates
from covidray.tables.questions import Answer, Question

LONGEST_SPAN = 150  # years
STRAY_DAYS, MAX_STRAYS = 180, 3  # so few dates, so far from the rest, may be mistyped
STRAY_GAPS = 4  # times any gap among the rest
YEARS_AHEAD = 5  # a date further on suggests a misread year
MIN_GAPS = 4 * MAX_STRAYS  # so that most of the dates are no strays


def with_plausible_dates(sheet: Sheet) -> Sheet:
    table, told = sheet.table, sheet.settings.stray_dates
    strays = _strays(np.unique(sheet.days)) if told != "keep" else np.empty(0)
    is_stray = np.isin(sheet.days, strays)
    if told == "drop" and len(strays):
        table.note(f"Left out {is_stray.sum()} row(s) whose dates lie far from the rest.")
        sheet = sheet.take(~is_stray)
    elif len(strays):
        if is_stray[sheet.is_asked].any():
            raise _about_stray(sheet, int(np.argmax(is_stray & sheet.is_asked)))
        sheet = sheet.take(~is_stray)
    first, last = (pd.Timestamp(day) for day in as_dates(np.sort(sheet.days)[[0, -1]]))
    span = f"{table.name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    if last.year - first.year > LONGEST_SPAN:
        raise UserError(
            f"{span}, over the limit of {LONGEST_SPAN} years. Check for a mistyped date."
        )
    written = " ".join(sheet.periods.written[sheet.periods.codes[sheet.days.argmax()]])
    is_spelled_out = (
        re.search(rf"{last.year}|{last.year - 1}", written) or sheet.settings.date_format
    )
    is_told = is_spelled_out or sheet.settings.day_zero or sheet.settings.year
    if last.year > pd.Timestamp.now().year + YEARS_AHEAD and not is_told:
        raise Question(
            f"{span}, if {excerpt(written)} is such a date. Say how they are written, as in "
            f"%d/%m/%y, or name another column with {table.key}.date_column.",
            blank={f"{table.key}.date_format": "FORMAT"},
        )
    return sheet


def _strays(days: Array) -> Array:
    """Return the few days, at either end, that lie far from the rest."""
    gaps = np.diff(days)
    if len(gaps) < MIN_GAPS:
        return days[:0]
    usual = gaps[MAX_STRAYS:-MAX_STRAYS].max()
    far = np.flatnonzero(gaps > max(STRAY_DAYS, STRAY_GAPS * usual))
    first = far[far < MAX_STRAYS].max(initial=-1) + 1
    stop = far[far >= MAX_STRAYS].min(initial=len(gaps)) + 1
    return np.append(days[:first], days[stop:])


def _about_stray(sheet: Sheet, row: int) -> Question:
    table, written = sheet.table, " ".join(sheet.periods.written[sheet.periods.codes[row]])
    key = f"{table.key}.stray_dates"
    return Question(
        f"{sheet.quote(row, written)} lies far from the other dates. "
        "Mend it if it is mistyped, or:",
        [Answer({key: "drop"}, "leaves out such rows"), Answer({key: "keep"}, "they are right")],
    )
