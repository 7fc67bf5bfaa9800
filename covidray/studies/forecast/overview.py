"""One place's forecast at a glance, for the page of them all."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from covidray.forecasting.quantiles import TARGETS
from covidray.numerics.intervals import LOW_MEDIAN_HIGH, Z_BEYOND_CHANCE
from covidray.studies.shared.base import Summary
from covidray.studies.shared.each_place.task import PlaceOverview

WEEKS_APART, SHOWN_WEEKS = 2, 12
LIKELY_RISE, MIN_COUNT = 0.75, 10  # the chance of a rise; and a week's count
FAST_RISE = 1.5  # times the count of two weeks before
POOR_COVERAGE = 0.7  # of a 90% band
SCORED_DAYS = 28  # ahead, of the forecasts that a backtest's overview shows


def place_overview(
    what: str, summary: Summary, tables: Mapping[str, pd.DataFrame]
) -> PlaceOverview:
    if "backtest" in tables:
        return _of_backtest(summary, tables["backtest"])
    weeks = tables["weeks"].query(f"series == '{what}'")[-SHOWN_WEEKS:]
    rows = tables["forecast"].query(f"target == 'wk inc {TARGETS[what]}'")
    fan = rows.pivot(index="target_end_date", columns="output_type_id", values="value")
    counts = weeks["count"].to_numpy()
    last, before = counts[-1], counts[max(len(counts) - 1 - WEEKS_APART, 0)]
    ahead = fan.iloc[min(WEEKS_APART, len(fan)) - 1]
    growth, so_far = (ahead[0.5] + 1) / (last + 1), (last + 1) / (before + 1)
    reasons = []
    if summary["chance_of_rise"] >= LIKELY_RISE and ahead[0.5] >= MIN_COUNT:
        reasons.append(f"a rise from {last:,.0f} to {ahead[0.5]:,.0f} a week is expected")
    by_chance = Z_BEYOND_CHANCE * np.sqrt(last + before)
    if so_far >= FAST_RISE and last - before >= max(MIN_COUNT, by_chance):
        reasons.append(f"it has risen from {before:,.0f} to {last:,.0f} a week in a fortnight")
    low, median, high = (fan[level] for level in LOW_MEDIAN_HIGH)
    band = {"date": fan.index, "low": low, "median": median, "high": high}
    trend = pd.concat([pd.DataFrame({"date": weeks.date, "observed": counts}), pd.DataFrame(band)])
    figures = {
        "last_week": last,
        "week_ahead": ahead[0.5],
        "growth": growth,
    }
    return PlaceOverview("; ".join(reasons), (growth,), figures, trend)


def _of_backtest(summary: Summary, scores: pd.DataFrame) -> PlaceOverview:
    reasons, relative = [], float(np.nan_to_num(summary.get("relative_mae_28", 0)))
    if relative > 1:
        reasons.append("it erred more than no change")
    if summary["coverage_90"] < POOR_COVERAGE:
        reasons.append(f"its 90% bands held {summary['coverage_90']:.0%}")
    trend = scores.loc[scores.days == SCORED_DAYS, ["date", "observed", "low", "median", "high"]]
    return PlaceOverview("; ".join(reasons), (relative,), {}, trend)
