"""What a date with no row means, by what the rest of the file shows."""

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.tables.cells import positions_of
from covidray.tables.counts.headers import meaning_of
from covidray.tables.counts.sheet import Sheet
from covidray.tables.dates import DAYS_A_MONTH
from covidray.tables.panel.days import NEVER_ZERO
from covidray.tables.panel.signals import FLOWS, Missing

SMALL = 2  # where such counts are common, so would zeros be
COMMON, MIN_SMALL = 0.05, 3  # as a share of the rows, and in number
OFTEN_ABSENT = 0.25  # of the dates between a place's first row and its last
MONTH = range(28, 32)
ON_GRID = 0.2  # of the gaps, that are the grid's own step


def what_gaps_mean(sheet: Sheet, values: Array) -> Missing | None:
    """Return whether missing rows are zeros, or None if the file does not show.

    A row is left out for having no counts only if all of its counts are zero.
    """
    largest = np.abs(values)
    for name, column in sheet.cells.columns.items():
        meaning = meaning_of(name)
        is_new = meaning.what in FLOWS and meaning.form != "total" and not meaning.flaw
        if is_new and column.holds_numbers:
            largest = np.fmax(largest, sheet.rough_numbers(name))
    is_counted = np.isfinite(largest)
    largest = largest[is_counted]
    if not len(largest) or (largest == 0).any():
        return "not zero"
    small = np.count_nonzero(largest <= SMALL)
    is_sparse = small >= max(COMMON * len(largest), MIN_SMALL) or _often_absent(sheet, is_counted)
    if is_sparse and _is_on_a_grid(np.unique(sheet.days)):
        return "zero"
    return "not zero" if np.quantile(largest, COMMON) >= NEVER_ZERO else None


def calendar_of(rows: pd.DataFrame) -> pd.Series:
    """Return the days of every period from the first row to the last, by its last day."""
    dates = pd.DatetimeIndex(rows.date.unique()).sort_values()
    gaps = dates.diff().days[1:].to_numpy(int)
    if len(gaps) and dates.is_month_end.all():
        period = pd.offsets.MonthEnd(round(gaps.min() / DAYS_A_MONTH))
        months = pd.date_range(dates[0], dates[-1], freq=period)
        return pd.Series((months - months.shift(-1)).days, months)
    step = int(np.gcd.reduce(gaps)) or 1
    if "days" in rows:
        step = int(rows.days.median())
        if (gaps % step).any():
            return rows.groupby("date").days.max()
    return pd.Series(step, pd.date_range(dates[0], dates[-1], freq=f"{step}D"))


def _often_absent(sheet: Sheet, is_counted: Array) -> bool:
    places = sheet.places[is_counted]
    positions = positions_of(sheet.days[is_counted])[0]
    spans = pd.Series(positions).groupby(places).agg(["min", "max"])
    due = (spans["max"] - spans["min"] + 1).sum()
    return positions_of(sheet.keys()[is_counted])[1] < (1 - OFTEN_ABSENT) * due


def _is_on_a_grid(days: Array) -> bool:
    """Return whether dates keep to a grid. Irregular reports do not imply zeros between them."""
    gaps = np.diff(days)
    if not len(gaps) or gaps.min() in MONTH:
        return True
    return np.mean(gaps == np.gcd.reduce(gaps)) >= ON_GRID
