"""A chart for each of many places, as points for the page's SVG: matplotlib would take minutes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from covidray.numerics.arrays import Array
from covidray.reports.phrases import day_in_words

LEFT, RIGHT, TOP, BOTTOM = 40, 238, 6, 94  # of the axes in charts.html
TALLEST = 3  # times the beds
FAR_CAPACITY = 4  # times all else, beyond which the beds are left off the chart


class Chart(NamedTuple):
    title: str
    caption: str
    warnings: Sequence[str]
    observed: str  # this and the next three are lists of points
    median: str
    band: str
    capacity: str
    top: str
    first_day: str
    last_day: str


def chart_of(trend: pd.DataFrame, title: str, caption: str, warnings: Sequence[str]) -> Chart:
    days = trend.date.to_numpy("datetime64[D]").astype(float)
    x = LEFT + (RIGHT - LEFT) * (days - days.min()) / max(np.ptp(days), 1)
    observed, low, median, high, capacity = (
        trend[name].to_numpy(float) if name in trend else np.full(len(x), np.nan)
        for name in ("observed", "low", "median", "high", "capacity")
    )
    # A band that runs far above everything else is cut, so that the rest can be read.
    rest, beds = _largest(observed, median), _largest(capacity)
    shown = max(rest, min(_largest(high), 2 * rest), beds * (beds < FAR_CAPACITY * rest), 1)
    # Far above the beds, only the day on which it passes them is worth reading.
    top = _rounded_up(min(shown, max(TALLEST * beds, _largest(observed), 1)) if beds else shown)

    def points(values: Array, step: int = 1) -> str:
        y = BOTTOM - (BOTTOM - TOP) * values.clip(0, top) / top
        return " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x[::step], y[::step]) if b == b)

    first, last = (day_in_words(day, False) for day in (trend.date.min(), trend.date.max()))
    return Chart(
        title,
        caption,
        warnings,
        points(observed),
        points(np.where(np.append(0, median[:-1]) > top, np.nan, median)),
        f"{points(high)} {points(low, -1)}",
        points(capacity) if beds <= top else "",
        f"{top / 1000:g}k" if top >= 10_000 else f"{top:,g}",
        first,
        last,
    )


def _largest(*values: Array) -> float:
    return float(np.nan_to_num(np.concatenate(values)).max())


def _rounded_up(value: float) -> float:
    unit = 10 ** math.floor(math.log10(value))
    return next(step * unit for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * unit >= value)
