"""The sum of places, ages or sexes, when some of them are silent on a date.

A date's sum uses no later row, so it is the same whether the panel is cut before or after.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from covidray.base.errors import WarningNote, listing
from covidray.numerics.arrays import Array
from covidray.tables.panel.days import NEVER_ZERO
from covidray.tables.panel.signals import UNSCALED, Account

HELD_DAYS = 14  # that a silent part's patients, or its last new count, are carried on
NOTABLE = 0.05  # of the whole: a part whose silence is worth a warning
Namer = Callable[[int], str]
LISTED_ROWS, RECENT_ROWS = 10, 5  # of a part that stopped
SMALL_COUNT = 3  # too low to miss


def sum_by_date(
    account: Account, rows: pd.DataFrame, parts: Array, name_of: Namer
) -> tuple[pd.Series, list[str]]:
    """Return the sum by date, and warnings. `parts` has a number for each of the rows."""
    table, is_listed = _side_by_side(rows, parts)
    if table.shape[1] == 1:
        return table.iloc[:, 0], []
    if account.what in UNSCALED:  # they may be rates, which do not add up
        return table.ffill().mean(axis=1).where(table.notna().any(axis=1)), []
    if account.form != "new":
        return _sum_of_levels(table, account.form == "stock", name_of)
    return _sum_of_incident(account, table, is_listed, name_of)


def _side_by_side(rows: pd.DataFrame, parts: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables of dates by parts: the values, and whether each has a row."""
    dates, values = rows.date.to_numpy(), rows.value.to_numpy()
    index, columns = np.sort(pd.unique(dates)), np.sort(pd.unique(parts))
    cells = np.searchsorted(index, dates) * len(columns) + np.searchsorted(columns, parts)
    is_listed, is_counted = np.zeros((2, len(index) * len(columns)), bool)
    is_listed[cells] = is_counted[cells[np.isfinite(values)]] = True
    sums = np.bincount(cells, np.nan_to_num(values), len(is_listed))
    sums[~is_counted] = np.nan
    shape = len(index), len(columns)
    return (
        pd.DataFrame(sums.reshape(shape), index, columns, copy=False),
        pd.DataFrame(is_listed.reshape(shape), index, columns),
    )


def _sum_of_incident(
    account: Account, parts: pd.DataFrame, is_listed: pd.DataFrame, name_of: Namer
) -> tuple[pd.Series, list[str]]:
    """Return the sum of incident counts, and warnings.

    A part with no row had none. One with a blank cell had as many as before, if that cannot have
    been none.
    """
    has_any = parts.notna().any(axis=1)
    if account.missing == "zero":
        return parts.sum(axis=1), []
    if not parts.isna().any(axis=None):
        return parts.sum(axis=1), []
    before = _carried_forward(parts)
    if account.missing is None:
        before = before.where(before >= NEVER_ZERO)
    is_blank = parts.isna() & before.notna()
    if account.missing != "unknown":
        is_blank &= is_listed
    filled = parts.mask(is_blank, before).sum(axis=1).where(has_any)
    said: list[str] = []
    if added := filled.sum() - parts.sum(axis=None):
        said.append(
            WarningNote(
                f"{is_blank[has_any].sum(axis=None)} blank cell(s) among the parts are given their "
                f"part's count before, which adds {added:,.0f} to those reported."
            )
        )
    # One that had a row on every date, and then none, is more likely late than at zero.
    silent = parts.loc[:, parts.iloc[-1].isna() & ~is_blank.iloc[-1] & parts.notna().any()]
    stopped = []
    for part, day in silent[::-1].notna().idxmax().items():
        own, whole = (each[:day].iloc[-RECENT_ROWS:].mean() for each in (parts[part], filled))
        if is_listed.loc[:day, part].iloc[-LISTED_ROWS:].all() and own > max(
            NOTABLE * whole, SMALL_COUNT
        ):
            stopped.append(part)
    return filled, said + _silence_warnings(stopped, name_of, "The sum is too low there")


def _sum_of_levels(
    parts: pd.DataFrame, is_stock: bool, name_of: Namer
) -> tuple[pd.Series, list[str]]:
    """Return the sum of running totals or patients, with a silent part's last value carried on."""
    latest = parts.ffill()
    held = _carried_forward(parts) if is_stock else latest
    whole = held.sum(axis=1, min_count=1).where(parts.notna().any(axis=1))
    silent = parts.columns[parts.iloc[-1].isna() & (latest.iloc[-1] > NOTABLE * whole.max())]
    return whole, _silence_warnings(list(silent), name_of, "Their last counts are carried on")


def _carried_forward(parts: pd.DataFrame) -> pd.DataFrame:
    return parts.asfreq("D").ffill(limit=HELD_DAYS).reindex(parts.index)


def _silence_warnings(parts: list[int], name_of: Namer, consequence: str) -> list[str]:
    if not parts:
        return []
    names = listing(map(name_of, parts), 5)
    return [WarningNote(f"The last date has no count for: {names}. {consequence}.")]
