"""From the rows of one place to a value for each day. The rows are cut first, and spread after."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidray.base.errors import WarningNote, listing
from covidray.tables.panel import spreading
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.signals import FORMS, LEVELS, STOCKS, Account

NEVER_ZERO = 10  # a count so high that the next is all but sure to be above zero
RECENT_DAYS, MIN_GAPS = 21, 3  # from which the spacing is taken


def by_day(account: Account, rows: pd.Series, lengths: pd.Series | None) -> Daily:
    """Return a daily series from `rows` by their last days, which cover `lengths` days if known."""
    counted = rows[rows.first_valid_index() : rows.last_valid_index()]
    if account.form == "stock":
        gaps = counted.dropna().index.diff().days[1:]
        return Daily.of(counted.asfreq("D"), _median_spacing(gaps))
    if account.form == "total":
        return _from_totals(counted.dropna())
    notes: list[str] = []
    before, after = rows.index < counted.index[0], rows.index > counted.index[-1]
    _add_note(notes, rows.index[before], "blank row(s) at the start are left out")
    _add_note(notes, rows.index[after], "blank row(s) at the end are left out", is_warning=True)
    if account.is_rolling_week:
        counted = counted[(counted.index[-1] - counted.index).days % 7 == 0]
        lengths = pd.Series(7, counted.index)
    lengths = spreading.days_covered(counted) if lengths is None else lengths
    counts = counted.dropna()
    lengths = lengths[counts.index]
    zeros = _gaps_that_may_be_zeros(counts, lengths) if account.missing is None else lengths[:0]
    if len(zeros):
        said = "gap(s) beside small counts are taken for zero, unless missing=unknown is set"
        _add_note(notes, zeros.index, said, is_warning=True)
        counts = pd.concat([counts, 0.0 * zeros]).sort_index()
        lengths = pd.concat([lengths, zeros]).sort_index()
    first = counts.index[0] - pd.Timedelta(days=int(lengths.iloc[0]) - 1)
    return replace(_spread(counts, lengths, first, 0.0, notes), assumed_zeros=int(zeros.sum()))


def _gaps_that_may_be_zeros(counts: pd.Series, lengths: pd.Series) -> pd.Series:
    """Return the days in each gap that no count covers, by its last day."""
    ends = counts.index - pd.to_timedelta(lengths.to_numpy(), "D")
    days = (ends[1:] - counts.index[:-1]).days.to_numpy()
    smaller = np.minimum(counts.to_numpy()[1:], counts.to_numpy()[:-1])
    is_open = (days > 0) & (smaller < NEVER_ZERO)
    return pd.Series(days[is_open], ends[1:][is_open])


def in_words(account: Account, daily: Daily) -> str:
    every = "daily" if daily.spacing == 1 else f"every {daily.spacing} days"
    how = ", ".join(part for part in (every, account.dates) if part)
    is_level = account.what in LEVELS and account.what not in STOCKS
    return (
        f"{account.title} from {account.source}, "
        f"{daily.dates[0]:%Y-%m-%d} to {daily.dates[-1]:%Y-%m-%d}, {how}: "
        f"{'a level on each date' if is_level else FORMS[account.form]}, since {account.evidence}."
    )


def _from_totals(totals: pd.Series) -> Daily:
    before, after = totals.shift(1), totals.shift(-1)
    # A single total below or above both of its neighbours, which agree with each other.
    is_slip = (after >= before) & ((totals < before) | (totals > after))
    notes: list[str] = []
    _add_note(
        notes, totals.index[is_slip], "total(s) out of line with both neighbours are left out"
    )
    totals = totals[~is_slip]
    lengths = totals.index.to_series().diff().dt.days.iloc[1:].astype(int)
    return _spread(totals.diff().iloc[1:], lengths, totals.index[0], totals.iloc[0], notes)


def _spread(
    counts: pd.Series, lengths: pd.Series, first: pd.Timestamp, opening: float, notes: list[str]
) -> Daily:
    days = pd.date_range(first, counts.index[-1] if len(counts) else first)
    as_reported = spreading.over_days(counts, lengths, days)
    longer = counts.index[(lengths >= 2 * lengths.median()) & (counts != 0)]
    _add_note(notes, longer, "count(s) also cover the missing days before them")
    reports, spans = spreading.joined_to_next_report(counts, lengths, opening)
    said = "zero(s) are taken for days without a report, which the next report covers"
    _add_note(notes, counts.index.difference(reports.index), said)
    values = spreading.over_days(reports, spans, days)
    positions = days.get_indexer(reports.index)
    known = np.isfinite(values)
    daily = Daily(days, values, known, as_reported, opening, _median_spacing(spans), positions)
    return daily.with_notes(*notes)


def _median_spacing(gaps: pd.Index | pd.Series) -> int:
    """Return the median days between the last three weeks' reports, as schedules change."""
    latest_first = np.asarray(gaps, int)[::-1]
    count = np.searchsorted(np.cumsum(latest_first), RECENT_DAYS) + 1
    recent = latest_first[: max(count, MIN_GAPS)]
    return int(np.median(recent)) if len(recent) else 1


def _add_note(notes: list[str], days: pd.Index, what: str, is_warning: bool = False) -> None:
    if len(days):
        text = f"{len(days)} {what}: {listing(days.strftime('%Y-%m-%d'), 3)}."
        notes.append(WarningNote(text) if is_warning else text)
