"""A flow made fit for a model, using nothing later than the day at which it is cut."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from covidray.base.errors import UserError, WarningNote, listing
from covidray.numerics.arrays import Array
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel

MIN_DAYS, MIN_REPORTS, MIN_EVENTS = 14, 3, 10
UNUSUAL_SILENCE = 3  # days beyond the usual
SPIKE, SMALLEST_SPIKE = 4.0, 20  # times the usual for the weekday, and events above it
HALF_WEEK, SAME_WEEKDAYS, NEARBY_DAYS = 3, (-14, -7, 7, 14), 15  # that show what is usual
CATCH_UP_DAYS = 10  # whose silences a report may make up for
COMPARED_WEEKS = 3


def repair(panel: Panel, what: str, since: date | None = None, until: date | None = None) -> Daily:
    """Return a place's flow with gaps, revisions and backlogs mended. Refuse too little to fit."""
    known = panel.as_known_on(until) if until else panel
    rows = known.rows_of(what)[pd.Timestamp(since) if since else None :].dropna()
    repaired = repair_all(known.by_day(what), what, since) if len(rows) >= MIN_REPORTS else None
    if repaired is None or len(repaired.dates) < MIN_DAYS:
        dates = panel.rows_of(what).index
        raise UserError(
            f"Too little data: a fit needs {MIN_DAYS} days of {what} in {MIN_REPORTS} "
            f"reports, and the series ({dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}) has fewer in "
            "the period asked for. Widen fit.since and fit.until, or give more data."
        )
    if repaired.counts.sum() < MIN_EVENTS:
        raise UserError(
            f"Too few {what} to fit: {repaired.counts.sum():.0f} up to {rows.index[-1]:%Y-%m-%d}, "
            f"where {MIN_EVENTS} are needed. Choose a larger place or a later date."
        )
    return repaired


def repair_all(days: Daily, what: str, since: date | None = None, spikes_kept: int = 0) -> Daily:
    """Return the series with gaps interpolated, and revisions and backlogs spread back.

    Spikes in the last `spikes_kept` days are left for a model of the reports to judge.
    """
    notes = list(days.notes)
    known = days.known.copy()

    def dates(mask: Array) -> str:
        return listing(days.dates[mask].strftime("%Y-%m-%d"), 3)

    missing = np.isnan(days.as_reported)
    missing[0] = False  # a running total's first day has no count of its own
    filled = np.nan_to_num(pd.Series(days.as_reported).interpolate().to_numpy())
    total = days.opening + filled.cumsum()
    if missing.any():
        notes.append(
            WarningNote(
                f"{missing.sum()} missing day(s) are interpolated, which adds "
                f"{filled[missing].sum():,.0f} {what} to those reported: {dates(missing)}."
            )
        )
    if total.min() < 0:
        raise UserError(
            f"The {what} add up to less than zero on {dates(total < 0)}. Mend the file."
        )
    daily = np.where(known, days.counts, filled)
    reported_days = int(np.flatnonzero(known).max(initial=0)) + 1
    checked_days = max(len(daily) - spikes_kept, 0)
    opening, revised, spikes = _spread_backwards(daily[:reported_days], days.opening, checked_days)
    if not np.isclose(opening + daily.sum(), total[-1]):
        raise RuntimeError(f"The repairs changed the total of {what}.")
    for mask, kind in ((revised, "downward revision(s)"), (spikes, "backlog spike(s)")):
        if mask.any():
            mask = np.pad(mask, (0, len(daily) - reported_days))
            notes.append(f"{mask.sum()} {kind} are spread over the days before: {dates(mask)}.")
            known &= ~mask
    silent = len(daily) - reported_days
    overdue = _overdue_days(days.report_days, len(daily) - 1) if silent else 0
    if overdue:
        last = days.dates[reported_days - 1]
        notes.append(
            WarningNote(
                f"No {what} have been reported since {last:%Y-%m-%d}. The {silent} zero(s) after "
                "that are taken for a late report, and not for a fall."
            )
        )
    repaired = replace(
        days,
        counts=daily,
        known=known,
        as_reported=filled,
        notes=tuple(notes),
        silent_days=silent,
        overdue_days=overdue,
        catch_up_days=_catch_up_days(days.report_days),
    )
    first = int(days.dates.searchsorted(pd.Timestamp(since))) if since else 0
    return repaired.between(first, len(daily))


def _spread_backwards(
    daily: Array, opening: float, checked_days: int
) -> tuple[float, Array, Array]:
    """Mend `daily` in place, and return the new opening total, the revisions and the spikes.

    What a day gives up or lacks is shared among the days before it, in proportion. Only the first
    `checked_days` days can be spikes.
    """
    usual = _expected_counts(daily)
    revised = daily < 0
    spikes = (daily > SPIKE * usual) & (daily > usual + SMALLEST_SPIKE)
    spikes[checked_days:] = False
    for day in np.flatnonzero(revised | spikes):
        ordinary = np.median(daily[max(day - HALF_WEEK, 0) : day + HALF_WEEK + 1].clip(0))
        if -ordinary / 2 < daily[day] < 0:  # a slight correction, on a day with nothing new
            ordinary = 0.0
        earlier = opening + daily[:day].sum()
        if earlier <= 0:
            spikes[day] = False
            continue
        moved = np.clip(daily[day] - ordinary, -earlier, earlier)
        daily[:day] *= 1 + moved / earlier
        opening *= 1 + moved / earlier
        daily[day] -= moved
    return opening, revised, spikes


def _expected_counts(daily: Array) -> Array:
    """Return each day's expected count, set high so that a holiday's catch-up is no spike."""
    days = pd.Series(daily.clip(0))
    same_weekday = pd.concat([days.shift(lag) for lag in SAME_WEEKDAYS], axis=1).median(axis=1)
    around = days.rolling(NEARBY_DAYS, center=True, min_periods=1)
    nearby = (around.sum() - days) / (around.count() - 1)
    silent_before = (days == 0).rolling(CATCH_UP_DAYS, min_periods=1).sum()
    return np.fmax(same_weekday, nearby * (1 + silent_before / 2)).to_numpy()


def _overdue_days(report_days: Array, today: int) -> int:
    """Return how much longer the silence is than on the same weekday of the last three weeks."""
    days = today - 7 * np.arange(COMPARED_WEEKS + 1)
    days = days[days >= report_days[0]]
    silences = days - report_days[np.searchsorted(report_days, days, "right") - 1]
    return int(max(silences[0] - np.median(silences[1:]), 0)) if len(days) > 1 else int(silences[0])


def _catch_up_days(report_days: Array) -> int:
    is_known = len(report_days) >= MIN_REPORTS
    if not is_known or _overdue_days(report_days, report_days[-1] - 1) < UNUSUAL_SILENCE:
        return 0
    return int(report_days[-1] - report_days[-2])
