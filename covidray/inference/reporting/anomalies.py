"""Backlogs and shortfalls: changes in the reports that are too abrupt to be changes in infections.

Each has a prior chance, which is far higher on holidays, and a prior size: a spike-and-slab prior
around the series' baseline. A backlog is taken out whole. A shortfall is made up by its posterior
mean, and its posterior SD becomes the uncertainty of the counts.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from covidray.inference.reporting.baseline import Baseline, Departure
from covidray.inference.reporting.calendar import Holidays
from covidray.numerics.arrays import Array

MIN_ROWS = 4
# The chances are for each day. Reports often catch up in the days after a holiday.
BACKLOG, BACKLOG_CHANCE, CATCH_UP_CHANCE, CATCH_UP_DAYS = Departure(1.2, 0.7), 0.002, 0.1, 3
# A backlog is this many times the counts before it, and this many more: a smaller one is noise.
SMALLEST_BACKLOG, MIN_IN_BACKLOG, MAX_BACKLOGS = 1.6, 6, 12
HOLIDAY, HOLIDAY_CHANCE = Departure(-0.6, 0.45), 0.5
# A shortfall that lasts some days. Its chances are for a break, and for each week outside one.
SHORTFALL, BREAK_CHANCE, UNEXPLAINED_CHANCE = Departure(-0.35, 0.2), 0.5, 0.01
SHORTEST, LONGEST, UNEXPLAINED_DAYS = 3, 16, 7  # days, of a shortfall
# A day with next to no reports. The next days mostly make it up, so it is left as it is.
LONE_LOW, LONE_LOW_CHANCE, HIGHEST_LONE_LOW = Departure(-1.2, 0.7), 0.01, 0.5
CALENDAR_AHEAD = 21  # days
MIN_PROBABILITY = 0.5  # the chance at which a shortfall with no holiday is believed


class Flow(NamedTuple):
    """New counts on each of a run of days."""

    daily: Array  # NaN where there is no count
    spacing: int  # the usual days between reports


class Backlog(NamedTuple):
    days: slice
    excess: float  # the counts that belong to earlier days


class Shortfall(NamedTuple):
    days: slice  # where it most likely lies
    chance: float
    is_holiday: bool
    log_shares: dict[str, Array]  # by series: the mean log share that was reported on each day
    sds: dict[str, Array]


def find_backlogs(flow: Flow, holidays: Holidays) -> list[Backlog]:
    """Return the backlogs whose posterior odds pass 1, the clearest first: one hides the next."""
    daily, found = flow.daily.copy(), []
    after_holiday = np.convolve(holidays.is_holiday, [0] + [1] * CATCH_UP_DAYS)[: len(daily)] > 0
    chances = np.where(after_holiday, CATCH_UP_CHANCE, BACKLOG_CHANCE)
    for _ in range(MAX_BACKLOGS):
        baseline = Baseline.of(daily, flow.spacing)
        stands_out = _stands_out(baseline)
        if len(baseline.rows) < MIN_ROWS or not stands_out.any():
            break
        rows = baseline.rows[stands_out]
        evidence = baseline.evidence(rows.T, BACKLOG)
        log_odds = evidence.log_bayes_factor + np.log(rows @ chances)
        log_odds[evidence.mean < np.log(SMALLEST_BACKLOG)] = -np.inf
        best = int(log_odds.argmax())
        if log_odds[best] < 0:
            break
        days = _span(rows[best])
        found.append(Backlog(days, daily[days].sum() * -np.expm1(-evidence.mean[best])))
        daily[days] = np.nan
    return found


def find_shortfalls(flows: Mapping[str, Flow], holidays: Holidays) -> list[Shortfall]:
    """Return the possible shortfalls, each with its posterior probability.

    The series share their days. One office reports them all, so their evidence adds up.

    `holidays` go on for CALENDAR_AHEAD more days: in a break that has just begun, a shortfall may
    be still to come.
    """
    days = len(holidays.is_holiday) - CALENDAR_AHEAD
    search = _Search(flows, days)
    for first, after in _runs(holidays.in_break):
        spans = [
            slice(start, end)
            for start in range(first, after)
            for end in range(start + SHORTEST, min(start + LONGEST, after) + 1)
        ]
        if first < days:
            search.weigh(spans, SHORTFALL, BREAK_CHANCE, is_holiday=True)
    for day in np.flatnonzero(holidays.is_holiday[:days]):
        search.weigh([slice(day, day + 1)], HOLIDAY, HOLIDAY_CHANCE, is_holiday=True)
    search.baselines = {name: _without_lone_lows(own) for name, own in search.baselines.items()}
    starts = range(2 * UNEXPLAINED_DAYS, days - SHORTEST + 1)
    spans = [slice(start, min(start + UNEXPLAINED_DAYS, days)) for start in starts]
    search.weigh(spans, SHORTFALL, UNEXPLAINED_CHANCE * len(spans) / 7, is_holiday=False)
    return search.found


class _Search:
    """Each shortfall is made up before the next is looked for."""

    def __init__(self, flows: Mapping[str, Flow], days: int) -> None:
        self.days = days
        self.found: list[Shortfall] = []
        self.baselines = {name: Baseline.of(*flow) for name, flow in flows.items()}

    def weigh(self, spans: list[slice], size: Departure, chance: float, is_holiday: bool) -> None:
        """Add a shortfall on one of these equally likely spans, weighted by its posterior."""
        # With weekly counts, a low week is only ever put down to a break: it may be a true fall.
        needs_days = size is HOLIDAY or not is_holiday
        usable = {
            name: baseline
            for name, baseline in self.baselines.items()
            if len(baseline.rows) >= MIN_ROWS and (baseline.is_daily or not needs_days)
        }
        if not spans or not usable:
            return
        patterns = np.zeros((self.days, len(spans)))
        for column, span in enumerate(spans):
            patterns[span, column] = 1
        evidence = {name: baseline.evidence(patterns, size) for name, baseline in usable.items()}
        log_factors = np.sum([each.log_bayes_factor for each in evidence.values()], axis=0)
        log_odds = np.logaddexp.reduce(log_factors) + np.log(chance / (1 - chance) / len(spans))
        believed = float(expit(log_odds))
        best = np.where(patterns.any(axis=0), log_factors, -np.inf).argmax()
        # A drop in one series alone is more likely a change in testing, or in what is counted.
        is_shared = all(each.log_bayes_factor[best] > 0 for each in evidence.values())
        if not is_holiday and not (believed > MIN_PROBABILITY and is_shared):
            return
        weights = believed * softmax(log_factors)
        log_shares, sds = {}, {}
        for name, own in evidence.items():
            mean = patterns @ (weights * own.mean)
            square = patterns @ (weights * (own.mean**2 + own.variance))
            log_shares[name], sds[name] = np.minimum(mean, 0), np.sqrt(square - mean**2)
            self.baselines[name] = self.baselines[name].times(np.exp(-log_shares[name]))
        likeliest = _span(patterns[:, best])
        self.found.append(Shortfall(likeliest, believed, is_holiday, log_shares, sds))


def _without_lone_lows(baseline: Baseline) -> Baseline:
    """Return the process without single empty days, which would pass for longer shortfalls."""
    for _ in range(MAX_BACKLOGS if baseline.is_daily else 0):
        if len(baseline.rows) < MIN_ROWS:
            break
        evidence = baseline.evidence(baseline.rows.T, LONE_LOW)
        is_low = evidence.mean < np.log(HIGHEST_LONE_LOW)
        is_low &= evidence.log_bayes_factor > -np.log(LONE_LOW_CHANCE)
        if not is_low.any():
            break
        baseline = Baseline(baseline.rows[~is_low], baseline.counts[~is_low])
    return baseline


def _stands_out(baseline: Baseline) -> Array:
    """Return, by row, whether it is well above the week before, and the same day of that week."""
    counts = baseline.counts
    week = 7 if baseline.is_daily else 1
    if len(counts) <= week:
        return np.zeros(len(counts), bool)
    before = np.lib.stride_tricks.sliding_window_view(counts[:-1], week)
    usual = np.maximum(np.median(before, axis=1), np.minimum(before[:, 0], 2 * before.mean(axis=1)))
    # The first week has nothing before it, so it is set against the second.
    usual = np.append(np.full(week, np.median(counts[week : 2 * week])), usual)
    return counts > np.maximum(SMALLEST_BACKLOG * usual, usual + MIN_IN_BACKLOG)


def _runs(mask: Array) -> Array:
    """Return where each run of true values begins, and the place after its end: (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _span(mask: Array) -> slice:
    days = np.flatnonzero(mask)
    return slice(int(days[0]), int(days[-1]) + 1)
