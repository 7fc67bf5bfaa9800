"""Reported deaths made fit for a model, using nothing later than the day at which they are cut."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.errors import UserError, listing
from covidray.tables.deaths import Deaths

FEWEST_DAYS, FEWEST_DEATHS = 14, 10
SPIKE, SMALLEST_SPIKE = 4.0, 20  # times the usual for the weekday, and deaths above it


@dataclass(frozen=True)
class Repaired:
    dates: pd.DatetimeIndex
    total: Array  # cumulative as reported, with gaps filled
    daily: Array  # revisions and backlogs spread over the earlier days
    known: Array  # False where a day's count was filled in or replaced
    notes: list[str]


def repair(deaths: Deaths, since: date | None = None, until: date | None = None) -> Repaired:
    series = deaths.reported[: pd.Timestamp(until) if until else None]
    series = series[: series.last_valid_index()] if series.notna().any() else series[:0]
    if series[pd.Timestamp(since) if since else None :].count() < FEWEST_DAYS:
        raise UserError(
            f"Too little data: a fit needs {FEWEST_DAYS} days with counts, and the series "
            f"({deaths.reported.index[0]:%Y-%m-%d} to {deaths.reported.index[-1]:%Y-%m-%d}) has "
            "fewer in the period asked for. Widen fit.since and fit.until, or give more data."
        )
    notes: list[str] = []

    def tell(mask: Array, what: str) -> None:
        if mask.any():
            days = listing(series.index[mask].strftime("%Y-%m-%d"), 3)
            notes.append(f"Repaired {mask.sum()} {what}: {days}.")

    missing = series.isna().to_numpy()
    if deaths.cumulative:
        slips = _slips(series)
        tell(slips, "total(s) out of line with both neighbours, by interpolation")
        tell(missing, "missing day(s), by interpolation")
        total = series.mask(slips).interpolate().bfill().to_numpy()
        daily, known = np.diff(total, prepend=total[0]), ~slips
        known[0] = False
    elif series.median() <= 2 and (series.dropna() != 0).all():
        tell(missing, "missing day(s), as zero, since the table lists only days with deaths")
        daily, known = series.fillna(0).to_numpy(copy=True), np.ones(len(series), bool)
        total = daily.cumsum()
    else:
        tell(missing, "missing day(s), by interpolation")
        daily, known = series.interpolate().bfill().to_numpy(copy=True), ~missing
        total = daily.cumsum()
    usual = _usual(daily)
    revised = daily < 0
    spikes = (daily > SPIKE * usual) & (daily > usual + SMALLEST_SPIKE)
    for day in np.flatnonzero(revised | spikes):
        replacement = np.median(daily[max(day - 3, 0) : day + 4].clip(0))
        if (before := total[day - 1] if day else 0) > 0:
            daily[:day] *= np.clip(1 + (daily[day] - replacement) / before, 0.2, 2)
        daily[day], known[day] = replacement, False
    tell(revised, "downward revision(s), by scaling the days before")
    tell(spikes, "backlog spike(s), by spreading them over the days before")
    first = series.index.searchsorted(pd.Timestamp(since)) if since else 0
    if daily[first:].sum() < FEWEST_DEATHS:
        raise UserError(
            f"Too few deaths to fit: {daily[first:].sum():.0f} up to {series.index[-1]:%Y-%m-%d}, "
            f"where {FEWEST_DEATHS} are needed. Choose a larger place or a later date."
        )
    return Repaired(series.index[first:], total[first:], daily[first:], known[first:], notes)


def _slips(series: pd.Series) -> Array:
    """A single total below or above both of its neighbours, which agree with each other."""
    filled = series.dropna()
    before, after = filled.shift(1), filled.shift(-1)
    odd = (after >= before) & ((filled < before) | (filled > after))
    return odd.reindex(series.index, fill_value=False).to_numpy()


def _usual(daily: Array) -> Array:
    """High, so that neither weekly reporting nor catching up after a holiday counts as a spike."""
    days = pd.Series(daily.clip(0))
    same_weekday = pd.concat([days.shift(lag) for lag in (-14, -7, 7, 14)], axis=1).median(axis=1)
    around = days.rolling(15, center=True, min_periods=1)
    nearby = (around.sum() - days) / (around.count() - 1)
    silent_before = (days == 0).rolling(10, min_periods=1).sum()
    return np.fmax(same_weekday, nearby * (1 + silent_before / 2)).to_numpy()
