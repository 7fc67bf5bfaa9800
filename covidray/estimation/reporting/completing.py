"""Counts as they would be with ordinary, complete reporting. Advice and forecasts both use these.

In order: late reports are added, backlogs are set aside, an incomplete tail is
replaced, and shortfalls are made up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.errors import apart
from covidray.estimation.observing import FLOWS, SIGNALS, STOCKS, Counted, Record
from covidray.estimation.reporting import wording
from covidray.estimation.reporting.baseline import WINDOW, Baseline
from covidray.estimation.reporting.calendar import holidays_on
from covidray.estimation.reporting.irregular import BEYOND, Flow, find_backlogs, find_shortfalls
from covidray.estimation.reporting.nowcast import nowcast
from covidray.estimation.reporting.tails import incomplete_tail
from covidray.tables.counts.repairs import Repaired, repair_all
from covidray.tables.counts.series import PlaceCounts, Reported

LEVELS = {"low": 0.05, "median": 0.5, "high": 0.95}
SHOWN_DAYS = 42
# A correction leans on the trend that it is then used to estimate, so it is trusted less.
WIDER = 2.0
HIGHEST_POSITIVITY = 0.9
LOW_CATCH_UP, LONGEST_CATCH_UP = 0.85, 14  # of the week before; and days


class Reporting(NamedTuple):
    """What the user has said about the reports."""

    block: str  # of their keys, for messages
    holidays: str | None = None  # a country or subdivision


@dataclass(frozen=True, eq=False)
class CompletedFlow:
    series: Repaired  # its notes end with those of this module
    repairs: int  # how many notes come before those
    sd: Array  # of each day's count, where it is a correction
    nowcast: pd.DataFrame | None = None  # as from `corrected`, if report dates are given
    recent_shortfall_sd: float = 0.0  # of the log of the last week's count


class Completed(NamedTuple):
    record: Record
    corrections: pd.DataFrame  # by series and date, where report dates are given
    notes: list[str]
    warnings: list[str]


def completed(counts: PlaceCounts, reporting: Reporting) -> Completed:
    """Every series, on the days of `counts.daily`."""
    dates = counts.daily.index
    names = list(counts.daily)
    flows = completed_flows({n: counts.series[n] for n in names if n in FLOWS}, reporting)
    record, nowcasts, said = {}, {}, []
    for name in names:
        reported = counts.series[name]
        spacing = reported.daily.spacing
        if name in flows:
            series, table = flows[name].series, flows[name].nowcast
            values = pd.Series(series.daily, series.dates).where(series.known)
            sd = pd.Series(flows[name].sd, series.dates)
            said += series.notes[flows[name].repairs :]
        else:
            values, table = _completed_level(name, reported, reporting, said)
            sd = 0 * values if table is None else table.doubt
        if table is not None:
            nowcasts[name] = table.drop(columns="doubt")[-SHOWN_DAYS:].assign(series=name)
        daily = values.reindex(dates).to_numpy(float)
        weekdays = Baseline.of(daily, spacing).weekday_factors() if name not in SIGNALS else None
        record[name] = Counted(daily, sd.reindex(dates).fillna(0).to_numpy(), spacing, weekdays)
    corrections = pd.concat(nowcasts.values()) if nowcasts else pd.DataFrame()
    return Completed(record, corrections, *apart(list(dict.fromkeys(said))))


def completed_flows(
    series: Mapping[str, Reported], reporting: Reporting, since: date | None = None
) -> dict[str, CompletedFlow]:
    """What was done to each is among its notes."""
    flows = {name: _completed_flow(each, reporting, since) for name, each in series.items()}
    return _with_shortfalls(flows, reporting) if flows else {}


def corrected(triangle: pd.DataFrame) -> pd.DataFrame:
    """By day. The columns that begin with `week` are of that day and the six before it."""
    found = nowcast(triangle.to_numpy(float))
    table = pd.DataFrame(
        {"reported": found.reported, "expected": found.expected, "doubt": found.doubt},
        triangle.index,
    )
    table["week_reported"] = table.reported.rolling(7, min_periods=1).sum()
    table[[f"week_{name}" for name in LEVELS]] = found.weekly_quantiles(
        np.array([*LEVELS.values()])
    )
    return table.rename_axis("date")


def _completed_level(
    name: str, reported: Reported, reporting: Reporting, said: list[str]
) -> tuple[pd.Series, pd.DataFrame | None]:
    """Of a series that is not new counts, with its nowcast if it has one."""
    if reported.triangle is not None:
        table = corrected(reported.triangle)
        said.append(wording.correction(name, table))
        return table.expected, table
    days = reported.daily
    values = pd.Series(days.values, days.dates)
    if name in STOCKS and (late := incomplete_tail(days.values, True, days.spacing).days):
        values = values[:-late]
        said.append(wording.tail(name, late, days.dates[-1], reporting.block))
    if name == "positivity":  # the odds follow infections, where the share would level off
        values = values / (1 - values.clip(upper=HIGHEST_POSITIVITY))
    return values, None


def _completed_flow(reported: Reported, reporting: Reporting, since: date | None) -> CompletedFlow:
    what, table = reported.account.what, None
    if reported.triangle is not None and len(reported.triangle):
        table = corrected(reported.triangle)
        reported = replace(reported, rows=table.expected)
    series = repair_all(reported, since, spikes_kept=WINDOW)
    repairs = len(series.notes)
    series = _without_backlogs(series, what, reporting)
    if table is None:
        series = _with_whole_tail(series, what, reporting)
        return CompletedFlow(series, repairs, np.zeros(len(series.daily)))
    series = replace(series, notes=[*series.notes, wording.correction(what, table)])
    return CompletedFlow(series, repairs, table.doubt.reindex(series.dates).to_numpy(), table)


def _without_backlogs(series: Repaired, what: str, reporting: Reporting) -> Repaired:
    """They stay in the running total. Which days they belong to is not known, and adding them to
    the earlier ones would make the days that follow look like a fall."""
    flow = Flow(np.where(series.known, series.daily, np.nan), series.spacing)
    backlogs = find_backlogs(flow, holidays_on(series.dates, reporting.holidays))
    daily, known = series.daily.copy(), series.known.copy()
    for days, excess in backlogs:
        daily[days] *= 1 - excess / daily[days].sum()
        known[days] = False
    said = [wording.backlogs(what, backlogs, series.dates)] if backlogs else []
    return replace(series, daily=daily, known=known, notes=[*series.notes, *said])


def _with_whole_tail(series: Repaired, what: str, reporting: Reporting) -> Repaired:
    end = len(series.daily) - series.silent_days
    last = series.dates[end - 1]
    days, expected = incomplete_tail(series.daily[:end], spacing=series.spacing)
    said = wording.tail(what, days, last, reporting.block)
    if not days:
        # The first report after a holiday, or after a change of schedule, is often not whole.
        days, latest = series.catch_up_days, series.daily[end - 1]
        before = series.daily[: max(end - days, 0)][-7:]
        is_judged = 0 < days <= LONGEST_CATCH_UP and len(before) == 7
        if not is_judged or latest > LOW_CATCH_UP * before.mean():
            return series
        expected, said = (latest + before.mean()) / 2, wording.low_catch_up(what, last)
    daily, known = series.daily.copy(), series.known.copy()
    daily[end - days : end], known[end - days : end] = expected, False
    notes = [*series.notes, said]
    return replace(series, daily=daily, known=known, notes=notes, incomplete_days=days)


def _with_shortfalls(
    flows: dict[str, CompletedFlow], reporting: Reporting
) -> dict[str, CompletedFlow]:
    dates = pd.date_range(end=max(each.series.dates[-1] for each in flows.values()), periods=WINDOW)
    aligned = {}
    for name, each in flows.items():
        known = pd.Series(each.series.daily, each.series.dates).where(each.series.known)
        aligned[name] = Flow(known.reindex(dates).to_numpy(), each.series.spacing)
    holidays = holidays_on(pd.date_range(dates[0], periods=WINDOW + BEYOND), reporting.holidays)
    shortfalls = find_shortfalls(aligned, holidays)
    said = wording.shortfalls(shortfalls, dates, reporting.block, reporting.holidays is not None)

    made_up = {}
    for name, each in flows.items():
        series = each.series
        own = [shortfall for shortfall in shortfalls if name in shortfall.sds]
        by_day = pd.DataFrame({"log_share": 0.0, "variance": 0.0}, dates)
        for shortfall in own:
            by_day.log_share += shortfall.log_shares[name]
            by_day.variance += shortfall.sds[name] ** 2
        log_share, variance = by_day.reindex(series.dates, fill_value=0.0).to_numpy().T
        daily = series.daily * np.exp(-log_share * series.known)
        notes = [*series.notes, *(said if own else [])]
        made_up[name] = CompletedFlow(
            replace(series, daily=daily, notes=notes),
            each.repairs,
            np.hypot(each.sd, WIDER * daily * np.sqrt(variance)),
            each.nowcast,
            float(np.sqrt(variance[-7:]).mean()),
        )
    return made_up
