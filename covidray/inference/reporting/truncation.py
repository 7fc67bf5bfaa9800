"""Detecting right truncation when there are no dates of report.

An epidemic bends slowly, so a true fall is nearly straight in logarithms. Late reports make a fall
that steepens to the very last day. Only that is taken for an incomplete tail.
"""

import math
from typing import NamedTuple

import numpy as np

from covidray.numerics.arrays import Array

LONGEST_TAIL, STEEP_DAYS, TREND_DAYS = 21, 4, 10
# How much faster than its trend a count may truly fall, a day.
TRUE_FALL = {"flow": 0.08, "stock": 0.03}
FITTED_DAYS, BEND_SD = 42, 0.4  # the second is of the curve's squared term, in logarithms
ARRIVING_DAYS, MEAN_WAITS = (2, 3, 4, 6, 8, 10, 13, 16), (1, 2, 3, 5, 7)
# For a long tail: the share of the trend below which it ends, and its least depth.
LOW_END, SHALLOWEST = 0.42, 0.55
NEGLIGIBLE_SHORTFALL = 0.05  # a shortfall that no longer counts
Z_THRESHOLD = 3.0  # standard deviations
VAGUE_PRECISION, PASSES = 1e-6, 12  # of the regression's other terms; and of its reweighting
PSEUDOCOUNT, LEAST_MEAN = 0.1, 1e-3  # keep a run of zeros from pulling the log mean down for ever
LEAST_DISPERSION = 0.2  # counts that are smoother than Poisson's are trusted only so far
PATTERN_DAYS, MIN_PATTERN_DAYS = 35, 14  # that give the weekdays' factors
FASTEST_FALL = -0.2  # a day, in logarithms, that is carried on
NOISE_INFLATION, LEAST_NOISE = 1.3, 0.015  # the first for the error of extrapolating
HALF_WEEK, WEEKDAY_TERMS = 3, 6  # days that a centred mean loses at each end; degrees of freedom
WEEKLY_ROWS, WEEKLY_NOISE, POISSON_TERMS = 4, 0.05, 3  # the last for a count less an extrapolation


class TruncatedTail(NamedTuple):
    days: int = 0
    expected: Array = np.empty(0)  # on those days, by the trend before them


def incomplete_tail(values: Array, is_stock: bool = False, spacing: int = 1) -> TruncatedTail:
    """Return the last days that look incomplete, if any. `values` end with a count."""
    if spacing > 1:
        return _weekly_tail(values, is_stock, spacing)
    fall = TRUE_FALL["stock" if is_stock else "flow"]
    for days in range(1, STEEP_DAYS + 1):
        expected, noise = _extrapolate(values, days)
        last = min(days, 2)
        seen = np.nansum(values[-last:].clip(0))
        due = expected[-last:][np.isfinite(values[-last:])].sum()
        allowed = fall * days + Z_THRESHOLD * np.sqrt(noise**2 / last + 1 / (due + 1e-9))
        if np.log((due + 0.5) / (seen + 0.5)) > allowed:
            return _tail_by_regression(values)
    return TruncatedTail()


def _tail_by_regression(values: Array) -> TruncatedTail:
    """Return the whole tail, from a regression on a quadratic, the weekdays and a shortfall.

    The quadratic can bend, so a wave that has turned is not put down to late reports.
    """
    recent = values[-FITTED_DAYS:].clip(0)
    age = np.arange(len(recent))[::-1]
    is_known = np.isfinite(recent)
    weekdays = np.eye(7)[age % 7]
    regular = np.column_stack([weekdays, age / FITTED_DAYS, (age / FITTED_DAYS) ** 2])
    # Log shares that have arrived: steadily over some days, or with a wait that is exponential.
    shapes = [np.log(np.minimum((age + 1) / days, 1)) for days in ARRIVING_DAYS]
    shapes += [np.log(-np.expm1(-(age + 1) / days)) for days in MEAN_WAITS]
    shapes += [-1.0 * (age < days) for days in range(2, STEEP_DAYS + 1)]  # or a holiday
    fits = [
        _quasi_poisson(np.column_stack([regular, each])[is_known], recent[is_known])
        for each in shapes
    ]
    for fit, shape in sorted(zip(fits, shapes), key=lambda pair: pair[0].misfit):
        *trend, depth = fit.coefficients
        days = min(int(np.count_nonzero(-depth * shape > NEGLIGIBLE_SHORTFALL)), LONGEST_TAIL)
        if not days or depth < Z_THRESHOLD * fit.last_sd:
            break
        # A long tail rests on a trend carried far, so it must be deep and end low.
        expected = np.exp(regular @ trend)
        weeks_back = 7 * math.ceil(days / 7)
        ends_low = np.nansum(recent[-2:]) < LOW_END * expected[-weeks_back - 2 :][:2].sum()
        if days <= STEEP_DAYS or ends_low and depth > SHALLOWEST:
            return TruncatedTail(days, expected[-days:])
    return TruncatedTail()


class _Fit(NamedTuple):
    coefficients: Array
    last_sd: float  # of the last of them
    misfit: float


def _quasi_poisson(design: Array, counts: Array) -> _Fit:
    """Return a quasi-Poisson regression, by iteratively reweighted least squares."""
    mean, dispersion = counts + 0.5, 1.0
    prior = np.diag(np.full(design.shape[1], VAGUE_PRECISION))
    prior[-2, -2] = BEND_SD**-2
    for _ in range(PASSES):
        weighted = design.T * mean / dispersion
        precision = weighted @ design + prior
        working = np.log(mean) + (counts + PSEUDOCOUNT - mean) / mean
        coefficients = np.linalg.solve(precision, weighted @ working)
        mean = np.exp(design @ coefficients).clip(LEAST_MEAN)
        misfit = float(((counts - mean) ** 2 / (mean + 1)).sum())
        dispersion = max(misfit / max(len(counts) - design.shape[1], 1), LEAST_DISPERSION)
    return _Fit(coefficients, float(np.sqrt(np.linalg.inv(precision)[-1, -1])), misfit)


def _extrapolate(values: Array, days: int) -> tuple[Array, float]:
    """Return the last `days` as the trend and weekdays before them predict, and the log noise."""
    before = values[: max(len(values) - days, 0)][-PATTERN_DAYS:].clip(0)
    if np.isfinite(before).sum() < MIN_PATTERN_DAYS:
        return np.zeros(min(days, len(values))), np.inf
    day = np.arange(-len(before), days)
    known = np.isfinite(before)
    filled = np.interp(day[:-days], day[:-days][known], before[known])
    level = np.convolve(filled, np.ones(7) / 7, "valid") + 0.5
    ratios = (filled[HALF_WEEK:-HALF_WEEK] + 0.5) / level
    weekday = day[HALF_WEEK : -days - HALF_WEEK] % 7
    factors = np.array([np.median(ratios[weekday == each]) for each in range(7)])
    weights = factors[day[:-days] % 7][-TREND_DAYS:]
    logs = np.log((filled[-TREND_DAYS:] + 0.5) / weights)
    slope, start = np.polyfit(day[:-days][-TREND_DAYS:], logs, 1, w=np.sqrt(weights))
    # Growth is not carried on, since a peak is no tail.
    slope = slope.clip(FASTEST_FALL, 0)
    expected = np.exp(start + slope * day[-days:]) * factors[day[-days:] % 7]
    squares = np.log(ratios / factors[weekday]) ** 2
    noise = np.sqrt(np.mean(squares) * len(ratios) / (len(ratios) - WEEKDAY_TERMS))
    return np.maximum(expected - 0.5, 0), max(NOISE_INFLATION * float(noise), LEAST_NOISE)


def _weekly_tail(values: Array, is_stock: bool, spacing: int) -> TruncatedTail:
    """Return the tail of counts a week or so apart. The last is set against the three before."""
    rows = values[np.isfinite(values)] if is_stock else spacing * values[::-spacing][::-1]
    if len(rows) < WEEKLY_ROWS or not np.isfinite(rows[-WEEKLY_ROWS:]).all():
        return TruncatedTail()
    first, second, third, last = np.log(rows[-WEEKLY_ROWS:].clip(0) + 0.5)
    due = third + min(third - second, (third - first) / 2, 0)
    allowed = 0.5 * TRUE_FALL["stock" if is_stock else "flow"] * spacing
    if due - last <= allowed + Z_THRESHOLD * np.sqrt(
        WEEKLY_NOISE**2 + POISSON_TERMS * np.exp(-due)
    ):
        return TruncatedTail()
    days = 1 if is_stock else spacing
    return TruncatedTail(days, np.full(days, np.exp(due) / days))
