"""How the expected beds would have fared in past weeks, from what was known in each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.advice.adviser import Adviser
from covidray.advice.situation import Situation
from covidray.base.errors import UserError
from covidray.forecasting.scoring import Case, track_record
from covidray.numerics.arrays import Array, Arrays
from covidray.numerics.intervals import LOW_MEDIAN_HIGH
from covidray.runtime.context import Context
from covidray.studies.shared.backtest import backtest
from covidray.studies.shared.base import Summary

HORIZONS, CHECKED_AFTER = (7, 14, 21, 28), 14  # days
NEAR_MISS, FEW_BEDS = 1.1, 3  # a factor and a number, outside the band, that need no warning
DAMPING = 0.6  # of the trend's weekly growth, each week
MIN_DAYS, MAX_WEEKS = 21, 104
LEVEL_DAYS = 3  # that are averaged at each end of the trend's week


@dataclass(frozen=True, eq=False)
class AdviceTrial:
    adviser: Adviser
    situation: Situation

    @property
    def origins(self) -> list[pd.Timestamp]:
        return origins(self.situation.counts.daily.beds)

    def made_on(self, origin: pd.Timestamp) -> Arrays:
        """Return the low, median and high of people in hospital as of that day, at HORIZONS."""
        then = self.situation.on(origin)
        days = then.pending_days + np.array(HORIZONS) - 1
        beds = self.adviser.advise(then).expected.beds[:, days]
        return {"band": np.quantile(beds, LOW_MEDIAN_HIGH, axis=0) + then.others_today}

    def cases(self, origin: pd.Timestamp, made: Arrays) -> Iterator[Case]:
        truth = self.situation.counts.daily.beds.interpolate(limit_area="inside")
        rivals = baselines(self.situation.on(origin).counts.daily.beds)
        for week, days in enumerate(HORIZONS):
            came = truth.get(origin + pd.Timedelta(days=days), np.nan)
            plain = {name: each[week] for name, each in rivals.items()}
            band = made["band"][:, week]
            yield Case(0, origin, days, came, band, plain, np.array(LOW_MEDIAN_HIGH))


def origins(beds: pd.Series) -> list[pd.Timestamp]:
    """Days a week apart that have a count, three weeks before them and one after."""
    known = beds.dropna().index
    days = pd.date_range(end=known[-1], periods=MAX_WEEKS + 1, freq="7D")[:-1]
    latest = dict.fromkeys(known[known <= day][-1] for day in days if day >= known[0])
    return [day for day in latest if (day - known[0]).days >= MIN_DAYS - 7 and day <= days[-1]]


def baselines(beds: pd.Series) -> dict[str, Array]:
    """Return the forecasts of no change and of a damped trend, at each of HORIZONS."""
    filled = beds.interpolate(limit_area="inside").dropna()
    now, week_before = filled.iloc[-LEVEL_DAYS:].mean(), filled.iloc[-7 - LEVEL_DAYS : -7].mean()
    growth = np.log((now + 1) / (week_before + 1))
    ahead = np.cumsum(DAMPING ** np.arange(1, len(HORIZONS) + 1))
    return {
        "flat": np.full(len(ahead), filled.iloc[-1]),
        "trend": filled.iloc[-1] * np.exp(growth * ahead),
    }


def missed_lately(adviser: Adviser, situation: Situation) -> str | None:
    """Return a warning, if what was expected two weeks ago would have been far from the latest
    count.
    """
    if "beds" not in situation.counts.daily:
        return None
    beds = situation.counts.daily.beds.dropna()
    day = beds.index[-1] - pd.Timedelta(days=CHECKED_AFTER)
    if day not in origins(beds) or situation.on(day).current != situation.current:
        return None
    then = situation.on(day)
    analysis = adviser.advise(then)
    column = then.pending_days + CHECKED_AFTER - 1
    both = [analysis.as_now[:, column], analysis.expected.beds[:, column]]
    lows, _, highs = np.quantile(both, LOW_MEDIAN_HIGH, axis=1) + then.others_today
    low, high = lows.min(), highs.max()
    if low / NEAR_MISS - FEW_BEDS <= beds.iloc[-1] <= NEAR_MISS * high + FEW_BEDS:
        return None
    return (
        f"Two weeks ago this method would have projected {low:,.0f} to {high:,.0f} beds, and there "
        f"are {beds.iloc[-1]:,.0f}. Something has changed, so the bands may be too narrow."
    )


def check(situation: Situation) -> None:
    daily = situation.counts.daily
    if "beds" not in daily or not origins(daily.beds):
        raise UserError("advise.backtest needs four weeks or more of beds in use.")


def run(adviser: Adviser, situation: Situation, context: Context) -> tuple[list[str], Summary]:
    rows, _ = backtest("weeks", AdviceTrial(adviser, situation), context)
    scores = track_record(rows, ["flat", "trend"]).drop(columns="wis")
    shown = ["date", "days", "low", "beds", "high", "observed", "flat", "trend"]
    context.save("backtest", rows.rename(columns={"median": "beds"})[shown])
    context.save("track_record", scores.reset_index())
    figures = {f"backtest_{k}_{h}": v for h, row in scores.iterrows() for k, v in row.items()}
    ahead = CHECKED_AFTER if CHECKED_AFTER in scores.index else scores.index[0]
    row = scores.loc[ahead]
    text = (
        f"Over {row.weeks:.0f} past weeks of this file, the beds expected {ahead} days ahead erred "
        f"by {row.error:,.0f} on average, against {row.trend_error:,.0f} for a damped trend and "
        f"{row.flat_error:,.0f} for no change. The 90% band held {row.coverage:.0%} of the counts."
    )
    return [text], figures
