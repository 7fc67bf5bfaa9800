"""Finding the last days whose reports are not all in, when there are no dates of report.

An epidemic bends slowly, so a true fall is nearly straight in logarithms. Late reports make a
fall that steepens to the very last day. Only that is taken for an incomplete tail.
"""

from typing import NamedTuple

import numpy as np

from covidray.arrays import Array

LONGEST_TAIL, STEEP_DAYS = 21, 4
# How much faster than its trend a count may truly fall, a day.
TRUE_FALL = {"flow": 0.08, "stock": 0.03}
SURE = 3.0  # standard deviations


class Tail(NamedTuple):
    days: int = 0
    expected: Array = np.empty(0)  # on those days, by the trend before them


def incomplete_tail(values: Array, is_stock: bool = False, spacing: int = 1) -> Tail:
    """`values` are by day, up to the last that has a count."""
    if spacing > 1:
        return _among_rows(values, is_stock, spacing)
    fall = TRUE_FALL["stock" if is_stock else "flow"]
    for days in range(1, STEEP_DAYS + 1):
        expected, noise = _ahead(values, days, trend_days=10, fastest=0)  # a peak is no tail
        last = min(days, 2)
        seen, due = (
            np.nansum(values[-last:].clip(0)),
            expected[-last:][np.isfinite(values[-last:])].sum(),
        )
        allowed = fall * days + SURE * np.sqrt(noise**2 / last + 1 / (due + 1e-9))
        if np.log((due + 0.5) / (seen + 0.5)) > allowed:
            return _from_its_start(values, days)
    return Tail()


def _from_its_start(values: Array, least: int) -> Tail:
    """The tail is as long as explains the most of the shortfall."""
    best, tail = -np.inf, Tail(least, _ahead(values, least, 10)[0])
    for days in range(least, LONGEST_TAIL + 1):
        expected, noise = _ahead(values, days, trend_days=21)
        short = np.log((expected + 0.5) / (values[-len(expected) :].clip(0) + 0.5))
        # Each further day must pay for the doubt of carrying the trend that far.
        margin = np.sqrt(noise**2 + 1 / (expected + 1)) / 2 + 0.01 * days
        score = np.nansum(short - margin)
        if np.isfinite(noise) and score > best:
            best, tail = score, Tail(days, expected)
    return tail


def _ahead(values: Array, days: int, trend_days: int, fastest: float = 0.2) -> tuple[Array, float]:
    """The last `days` from the trend and the weekdays before them, and the noise in logarithms."""
    before = values[: max(len(values) - days, 0)][-35:].clip(0)
    if np.isfinite(before).sum() < 14:
        return np.zeros(min(days, len(values))), np.inf
    day = np.arange(-len(before), days)
    known = np.isfinite(before)
    filled = np.interp(day[:-days], day[:-days][known], before[known])
    level = np.convolve(filled, np.ones(7) / 7, "valid") + 0.5
    ratios, weekday = (filled[3:-3] + 0.5) / level, day[3 : -days - 3] % 7
    factors = np.array([np.median(ratios[weekday == each]) for each in range(7)])
    weights = factors[day[:-days] % 7][-trend_days:]
    logs = np.log((filled[-trend_days:] + 0.5) / weights)
    slope, start = np.polyfit(day[:-days][-trend_days:], logs, 1, w=np.sqrt(weights))
    expected = np.exp(start + slope.clip(-0.2, fastest) * day[-days:]) * factors[day[-days:] % 7]
    noise = np.sqrt(
        np.mean(np.log(ratios / factors[weekday]) ** 2) * len(ratios) / (len(ratios) - 6)
    )
    return np.maximum(expected - 0.5, 0), max(1.3 * float(noise), 0.015)


def _among_rows(values: Array, is_stock: bool, spacing: int) -> Tail:
    """Counts a week or so apart: only the last is judged, against the three before it."""
    rows = values[np.isfinite(values)] if is_stock else spacing * values[::-spacing][::-1]
    if len(rows) < 4 or not np.isfinite(rows[-4:]).all():
        return Tail()
    logs = np.log(rows[-4:].clip(0) + 0.5)
    due = logs[2] + min(logs[2] - logs[1], (logs[2] - logs[0]) / 2, 0)
    allowed = 0.5 * TRUE_FALL["stock" if is_stock else "flow"] * spacing
    if due - logs[3] <= allowed + SURE * np.sqrt(0.05**2 + 3 * np.exp(-due)):
        return Tail()
    days = 1 if is_stock else spacing
    return Tail(days, np.full(days, np.exp(due) / days))
