"""Counts corrected for the reporting process. Advice and forecasts both use these.

In order: late reports are nowcast, backlogs are set aside, a right-truncated tail is replaced, and
shortfalls are made up.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.base.errors import WarningNote, split_warnings
from covidray.inference.delays import FLOWS, STOCKS, UNSCALED, Record
from covidray.inference.reporting import wording
from covidray.inference.reporting.anomalies import (
    CALENDAR_AHEAD,
    Flow,
    find_backlogs,
    find_shortfalls,
)
from covidray.inference.reporting.baseline import WINDOW, Baseline
from covidray.inference.reporting.calendar import holidays_on
from covidray.inference.reporting.nowcast import nowcast
from covidray.inference.reporting.revisions import revisions_due
from covidray.inference.reporting.truncation import incomplete_tail
from covidray.tables.panel.daily import Daily
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair_all

LEVELS = {"low": 0.05, "median": 0.5, "high": 0.95}
SHOWN_DAYS = 42
# A correction leans on the trend that it is then used to estimate, so it is trusted less.
SD_INFLATION = 2.0
HIGHEST_POSITIVITY = 0.9
LOW_CATCH_UP, LONGEST_CATCH_UP = 0.85, 14  # of the week before; and days


class Reporting(NamedTuple):
    """What the user has said about the reports."""

    block: str  # of their keys, for messages
    holidays: str | None = None  # a country or subdivision
    # Whether a weekly count that is low in a break is made up. Winter's waves often peak just then.
    mends_weeks: bool = True
    usual_revisions: Mapping[str, float] = {}  # by series: the share that its newest week lacks


class CorrectedCounts(NamedTuple):
    record: Record
    corrections: pd.DataFrame  # by series and date, where report dates are given
    notes: list[str]
    warnings: list[str]


def correct_counts(counts: Panel, reporting: Reporting) -> CorrectedCounts:
    """Return every series of one place, corrected, on the days of `counts.daily`."""
    dates, names = counts.daily.index, list(counts.daily)
    nowcasts = _nowcasts(counts, names)
    # The renewal model leaves gaps as they are, so how the repairs would fill them is not told.
    repaired = {
        name: replace(
            _repaired_series(counts, name, nowcasts.get(name), None), notes=_warnings(counts, name)
        )
        for name in names
        if name in FLOWS
    }
    series = _correct_flows(counts, repaired, nowcasts, reporting)
    for name in (name for name in names if name not in FLOWS):
        series[name] = _correct_level(name, counts.by_day(name), nowcasts.get(name), reporting)
    record = {name: _on_dates(name, series[name], dates) for name in names}
    shown = [
        table.drop(columns="sd")[-SHOWN_DAYS:].assign(series=name)
        for name, table in nowcasts.items()
    ]
    said = dict.fromkeys(note for name in names for note in series[name].notes)
    return CorrectedCounts(
        record, pd.concat(shown) if shown else pd.DataFrame(), *split_warnings(list(said))
    )


def correct_incidence(
    counts: Panel, names: Iterable[str], reporting: Reporting, since: date | None = None
) -> dict[str, Daily]:
    """Return those series of incidence, corrected. What was done to each is among its notes."""
    flows = list(names)
    nowcasts = _nowcasts(counts, flows)
    repaired = {name: _repaired_series(counts, name, nowcasts.get(name), since) for name in flows}
    return _correct_flows(counts, repaired, nowcasts, reporting)


def nowcast_table(triangle: pd.DataFrame) -> pd.DataFrame:
    """Return the nowcast of a reporting triangle, with a row for each day.

    The columns that begin with `week` are of that day and the six before it.
    """
    found = nowcast(triangle.to_numpy(float))
    table = pd.DataFrame(
        {"reported": found.reported, "expected": found.expected, "sd": found.sd},
        triangle.index,
    )
    table["week_reported"] = table.reported.rolling(7, min_periods=1).sum()
    table[[f"week_{name}" for name in LEVELS]] = found.weekly_quantiles(
        np.array([*LEVELS.values()])
    )
    return table.rename_axis("date")


def _nowcasts(counts: Panel, names: list[str]) -> dict[str, pd.DataFrame]:
    triangles = {name: counts.triangle(name) for name in names}
    return {name: nowcast_table(each) for name, each in triangles.items() if each is not None}


def _warnings(counts: Panel, name: str) -> tuple[str, ...]:
    """Return the warnings from reading that series."""
    notes = counts.by_day(name).notes
    return tuple(
        WarningNote(f"Of the {name}, {note}") for note in notes if isinstance(note, WarningNote)
    )


def _repaired_series(
    counts: Panel, name: str, nowcast: pd.DataFrame | None, since: date | None
) -> Daily:
    days = counts.by_day(name) if nowcast is None else Daily.of(nowcast.expected)
    return repair_all(days, name, since, spikes_kept=WINDOW)


def _with_revisions(series: Daily, counts: Panel, name: str, reporting: Reporting) -> Daily:
    """Return weekly counts raised by the revisions still due. Daily ones have a nowcast."""
    if series.spacing != 7 or counts.accounts[name].form != "new":
        return series
    rows, usual = counts.rows[name].dropna(subset="value"), reporting.usual_revisions.get(name, 0)
    if not (revisions := revisions_due(rows, usual)):
        return series
    daily, sd = series.counts.copy(), np.zeros(len(series.counts))
    for revision in revisions:
        week = (revision.last_day - series.dates).days // 7 == 0
        daily[week] *= np.exp(revision.log_factor)
        sd[week] = daily[week] * revision.sd
    said = wording.usual_revision(name, usual)
    if "reported" in rows:
        said = wording.revision(name, series.counts[week].sum(), daily[week].sum())
    return replace(series, counts=daily, sd=sd, recent_shortfall_sd=revision.sd).with_notes(said)


def _on_dates(name: str, series: Daily, dates: pd.DatetimeIndex) -> Daily:
    """Return the series on these dates, with its day-of-week effects."""
    aligned = Daily.of(series.series.reindex(dates), series.spacing)
    sd = pd.Series(0.0 if series.sd is None else series.sd, series.dates).reindex(dates).fillna(0)
    if name in UNSCALED:
        return replace(aligned, sd=sd.to_numpy())
    weekdays = Baseline.of(aligned.values, series.spacing).weekday_factors()
    return replace(aligned, sd=sd.to_numpy(), weekdays=weekdays)


def _correct_level(
    name: str, days: Daily, nowcast: pd.DataFrame | None, reporting: Reporting
) -> Daily:
    """Return a corrected series of prevalence, or of a signal."""
    if nowcast is not None:
        expected = replace(Daily.of(nowcast.expected), sd=nowcast.sd.to_numpy())
        return expected.with_notes(wording.correction(name, nowcast))
    if name in STOCKS and (late := incomplete_tail(days.values, True, days.spacing).days):
        said = wording.tail(name, late, days.dates[-1], reporting.block)
        return days.between(0, len(days.dates) - late).with_notes(said)
    if name == "positivity":  # the odds follow infections, where the share would level off
        return replace(days, counts=days.counts / (1 - days.counts.clip(max=HIGHEST_POSITIVITY)))
    return days


def _correct_flows(
    counts: Panel,
    repaired: dict[str, Daily],
    nowcasts: dict[str, pd.DataFrame],
    reporting: Reporting,
) -> dict[str, Daily]:
    flows = {}
    for name, series in repaired.items():
        series = _without_backlogs(series, name, reporting)
        if name in nowcasts:
            sd = nowcasts[name].sd.reindex(series.dates).to_numpy()
            flows[name] = replace(series, sd=sd).with_notes(
                wording.correction(name, nowcasts[name])
            )
        else:
            flows[name] = _with_whole_tail(
                _with_revisions(series, counts, name, reporting), name, reporting
            )
    return _with_shortfalls(flows, reporting) if flows else {}


def _without_backlogs(series: Daily, what: str, reporting: Reporting) -> Daily:
    """Return the series with its backlogs marked as unknown.

    They stay in the running total. Which days they belong to is not known, and adding them to the
    earlier ones would make the days that follow look like a fall.
    """
    flow = Flow(series.values, series.spacing)
    backlogs = find_backlogs(flow, holidays_on(series.dates, reporting.holidays))
    daily, known = series.counts.copy(), series.known.copy()
    for days, excess in backlogs:
        daily[days] *= 1 - excess / daily[days].sum()
        known[days] = False
    said = [wording.backlogs(what, backlogs, series.dates)] if backlogs else []
    return replace(series, counts=daily, known=known).with_notes(*said)


def _with_whole_tail(series: Daily, what: str, reporting: Reporting) -> Daily:
    """Return the series with any right-truncated last days replaced by their trend."""
    end = len(series.counts) - series.silent_days
    last = series.dates[end - 1]
    days, expected = incomplete_tail(series.counts[:end], spacing=series.spacing)
    said = wording.tail(what, days, last, reporting.block)
    if not days:
        # The first report after a holiday, or after a change of schedule, is often not whole.
        days, latest = series.catch_up_days, series.counts[end - 1]
        before = series.counts[: max(end - days, 0)][-7:]
        can_compare = 0 < days <= LONGEST_CATCH_UP and len(before) == 7
        if not can_compare or latest > LOW_CATCH_UP * before.mean():
            return series
        expected, said = (latest + before.mean()) / 2, wording.low_catch_up(what, last)
    daily, known = series.counts.copy(), series.known.copy()
    daily[end - days : end], known[end - days : end] = expected, False
    return replace(series, counts=daily, known=known, incomplete_days=days).with_notes(said)


def _with_shortfalls(flows: dict[str, Daily], reporting: Reporting) -> dict[str, Daily]:
    """Return the series with their shortfalls made up, and the uncertainty of that added."""
    dates = pd.date_range(end=max(each.dates[-1] for each in flows.values()), periods=WINDOW)
    aligned = {
        name: Flow(each.series.reindex(dates).to_numpy(), each.spacing)
        for name, each in flows.items()
        if reporting.mends_weeks or each.spacing < 7
    }
    holidays = holidays_on(
        pd.date_range(dates[0], periods=WINDOW + CALENDAR_AHEAD), reporting.holidays
    )
    shortfalls = find_shortfalls(aligned, holidays)
    said = wording.shortfalls(shortfalls, dates, reporting.block, reporting.holidays is not None)

    made_up = {}
    for name, series in flows.items():
        own = [shortfall for shortfall in shortfalls if name in shortfall.sds]
        by_day = pd.DataFrame({"log_share": 0.0, "variance": 0.0}, dates)
        for shortfall in own:
            by_day.log_share += shortfall.log_shares[name]
            by_day.variance += shortfall.sds[name] ** 2
        log_share, variance = by_day.reindex(series.dates, fill_value=0.0).to_numpy().T
        daily = series.counts * np.exp(-log_share * series.known)
        sd = np.hypot(
            0.0 if series.sd is None else series.sd, SD_INFLATION * daily * np.sqrt(variance)
        )
        recent_sd = float(np.hypot(series.recent_shortfall_sd, np.sqrt(variance[-7:]).mean()))
        made_up[name] = replace(series, counts=daily, sd=sd, recent_shortfall_sd=recent_sd)
        made_up[name] = made_up[name].with_notes(*(said if own else ()))
    return made_up
