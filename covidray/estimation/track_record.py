"""How projections of beds would have fared in past weeks, beside two plain rules."""

import numpy as np
import pandas as pd

from covidray.arrays import Array

HORIZONS = (7, 14, 21, 28)
DAMPING = 0.6  # of the trend's weekly growth, each week
FEWEST_DAYS, MOST_WEEKS = 21, 104


def origins(beds: pd.Series) -> list[pd.Timestamp]:
    """Days a week apart that have a count, three weeks before them and one after."""
    known = beds.dropna().index
    days = pd.date_range(end=known[-1], periods=MOST_WEEKS + 1, freq="7D")[:-1]
    latest = dict.fromkeys(known[known <= day][-1] for day in days if day >= known[0])
    return [day for day in latest if (day - known[0]).days >= FEWEST_DAYS - 7 and day <= days[-1]]


def baselines(beds: pd.Series) -> dict[str, Array]:
    """At each of HORIZONS, from the counts up to the origin."""
    filled = beds.interpolate(limit_area="inside").dropna()
    growth = np.log((filled.iloc[-3:].mean() + 1) / (filled.iloc[-10:-7].mean() + 1))
    ahead = np.cumsum(DAMPING ** np.arange(1, len(HORIZONS) + 1))
    return {
        "flat": np.full(len(ahead), filled.iloc[-1]),
        "trend": filled.iloc[-1] * np.exp(growth * ahead),
    }


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    """By days ahead, from rows of `days`, `observed`, `low`, `beds`, `high`, `flat` and `trend`."""
    errors = rows[["beds", "flat", "trend"]].sub(rows.observed, axis=0).abs()
    table = errors.set_axis(["error", "flat_error", "trend_error"], axis=1)
    table["coverage"] = rows.observed.between(rows.low, rows.high)
    scores = table.groupby(rows.days).mean()
    scores.insert(0, "weeks", rows.groupby("days").size())
    for name in ("flat", "trend"):
        scores[f"relative_to_{name}"] = scores.error / scores[f"{name}_error"].replace(0, np.nan)
    return scores
