"""The sum of places, ages or sexes, when some of them are silent on a date."""

import pandas as pd

from covidray.errors import listing
from covidray.tables.table import Table

HELD_DAYS = 14  # that a silent part's patients are carried on
NOTABLE = 0.05  # of the whole: a part whose silence is worth a warning


def side_by_side(values: pd.Series, ends: pd.Series, parts: pd.Series) -> pd.DataFrame:
    """A row for each date and a column for each part."""
    return values.groupby([ends, parts]).sum(min_count=1).unstack().sort_index()


def sum_of_new(table: Table, parts: pd.DataFrame, is_listed: pd.DataFrame) -> pd.Series:
    """A part with no row had none. One with a blank cell had as many as before."""
    is_blank = is_listed & parts.isna()
    has_any = parts.notna().any(axis=1)
    filled = parts.mask(is_blank, parts.ffill()).sum(axis=1).where(has_any)
    if blanks := is_blank[has_any].sum(axis=None):
        added = filled.sum() - parts.sum(axis=None)
        table.warn(
            f"{blanks} blank cell(s) among the parts are given their part's count before, which "
            f"adds {added:,.0f} to those reported."
        )
    # One that had a row on every date, and then none, is more likely late than at zero.
    last = parts.apply(pd.Series.last_valid_index).dropna()
    stopped = [
        part
        for part, day in last[last < parts.index[-1]].items()
        if is_listed.loc[:day, part].iloc[-10:].all()
        and parts.loc[:day, part].iloc[-5:].mean() > max(NOTABLE * filled[:day].iloc[-5:].mean(), 3)
    ]
    _warn_of_silence(table, stopped, "The sum is too low there")
    return filled


def sum_of_levels(table: Table, parts: pd.DataFrame, is_stock: bool) -> pd.Series:
    """Of running totals or of patients. A silent part is where it last was."""
    held = parts.ffill()
    if is_stock:
        held = parts.asfreq("D").ffill(limit=HELD_DAYS).reindex(parts.index)
    whole = held.sum(axis=1, min_count=1).where(parts.notna().any(axis=1))
    is_notable = parts.ffill().iloc[-1] > NOTABLE * whole.max()
    silent = parts.columns[parts.iloc[-1].isna() & is_notable]
    _warn_of_silence(table, list(silent), "Their last counts are carried on")
    return whole


def _warn_of_silence(table: Table, parts: list, consequence: str) -> None:
    if parts:
        names = listing((" ".join(str(part).split()) for part in parts), 5)
        table.warn(f"The last date has no count for: {names}. {consequence}.")
