"""Forecasts from weekly origins, each from earlier data only, scored against what followed."""

from datetime import date

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.compartments.forecast import QUANTILES, Forecaster, interval_score
from covidray.config.schema import ForecastConfig
from covidray.errors import UserError
from covidray.runtime.context import Arrays, Context
from covidray.studies.base import Summary
from covidray.studies.deaths import Series, with_late_reports
from covidray.tables.deaths import Deaths
from covidray.tables.repairs import repair

WEEKS = 4
SCORED_WEEKS = (2, 4)
FIRST_ORIGIN_AFTER = 42  # days from the fiftieth death, by default
LOW, MEDIAN, HIGH = np.searchsorted(QUANTILES, [0.05, 0.5, 0.95])


def origins(config: ForecastConfig, series: Series) -> list[date]:
    """By default, every Sunday that has enough before it and four weeks after."""
    dates, total, settings = series.repaired.dates, series.repaired.total, config.forecast
    latest = dates[-1] - pd.Timedelta(weeks=WEEKS)
    first = settings.first_origin or pd.offsets.Week(weekday=6).rollforward(
        dates[np.argmax(total >= min(50, total[-1]))] + pd.Timedelta(days=FIRST_ORIGIN_AFTER)
    )
    days = pd.date_range(first, settings.last_origin or latest, freq="7D")
    if days.empty or days[-1] > latest:
        raise UserError(
            "forecast.first_origin and forecast.last_origin must be in order, with four weeks of "
            f"data after them: here {first:%Y-%m-%d} to {latest:%Y-%m-%d} at the latest."
        )
    try:
        repair(series.deaths, config.fit.since, days[0].date())
    except UserError as error:
        raise UserError(f"forecast.first_origin={days[0]:%Y-%m-%d} is too early. {error}") from None
    return list(days.date)


def hub_table(origin: pd.Timestamp, series: Series, target: str, quantiles: Array) -> pd.DataFrame:
    """The hubverse's long form, from (weeks, quantiles)."""
    horizon = np.repeat(np.arange(1, len(quantiles) + 1), len(QUANTILES))
    return pd.DataFrame(
        {
            "reference_date": origin,
            "location": series.deaths.place,
            "target": target,
            "horizon": horizon,
            "target_end_date": origin + pd.to_timedelta(7 * horizon, "D"),
            "output_type": "quantile",
            "output_type_id": np.tile(QUANTILES, len(quantiles)),
            "value": quantiles.ravel().round(2),
        }
    )


def forecast_from(forecaster: Forecaster, deaths: Deaths, origin: date) -> Arrays:
    """Deaths added by the end of each week after `origin`, by each method."""
    series = with_late_reports(deaths, forecaster.fit.since, origin)[0]
    # If the reports stop short of the origin, the weeks are counted from the last one.
    frame, _, blend = forecaster.fitted(series, WEEKS)
    added = forecaster.sample(frame, blend)["deaths"].cumsum(axis=0)
    return {
        "quantiles": np.quantile(added, QUANTILES, axis=1).T,
        "flat": (series.total[-1] - series.total[-8]) * np.arange(1, WEEKS + 1),
        "paper": forecaster.by_the_paper(series, WEEKS).cumsum(),
    }


def run(series: Series, forecaster: Forecaster, days: list[date], context: Context) -> Summary:
    total = pd.Series(series.repaired.total, series.repaired.dates)
    rows, tables = [], []
    done = context.resumable("origins", forecast_from, days, forecaster, series.deaths)
    for origin, made in zip(pd.to_datetime(days), done):
        tables.append(hub_table(origin, series, "wk cum death", total[origin] + made["quantiles"]))
        for week in SCORED_WEEKS:
            quantiles = made["quantiles"][week - 1]
            truth = total[origin + pd.Timedelta(weeks=week)] - total[origin]
            rows.append(
                (origin, 7 * week, truth, *quantiles[[MEDIAN, LOW, HIGH]])
                + (
                    made["flat"][week - 1],
                    made["paper"][week - 1],
                    interval_score(quantiles, truth),
                )
            )
    columns = ["date", "days", "observed", "median", "low", "high", "flat", "paper", "wis"]
    scores = pd.DataFrame(rows, columns=columns)
    scores["covered"] = scores.observed.between(scores.low, scores.high)
    context.save("backtest", scores)
    context.save("forecast", pd.concat(tables))
    summary = {"origins": len(days), "coverage_90": scores.covered.mean(), "wis": scores.wis.mean()}
    for span, part in scores.groupby("days"):
        own, flat, paper = part[["median", "flat", "paper"]].sub(part.observed, axis=0).abs().mean()
        summary |= {
            f"mae_{span}": own,
            f"flat_mae_{span}": flat,
            f"paper_mae_{span}": paper,
            f"relative_mae_{span}": own / (flat or np.nan),
            f"relative_mae_to_paper_{span}": own / (paper or np.nan),
            f"coverage_90_{span}": part.covered.mean(),
            f"wis_{span}": part.wis.mean(),
        }
    return summary
