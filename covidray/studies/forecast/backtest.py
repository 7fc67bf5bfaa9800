"""`forecast.backtest=true`: the origins, and the forecasts that are made from them."""

from datetime import date

import numpy as np
import pandas as pd

from covidray.config.schema import ForecastConfig
from covidray.errors import UserError
from covidray.forecasting.backtest import WEEKS, forecast_from, scores_of, summarised
from covidray.forecasting.forecast import Forecaster
from covidray.forecasting.quantiles import TARGETS, long_form
from covidray.runtime.context import Context
from covidray.studies.shared.base import Summary
from covidray.studies.shared.deaths import Subject
from covidray.tables.panel.repairs import repair

FIRST_ORIGIN_AFTER = 42  # days from the fiftieth death, by default
FIRST_ROWS, SUNDAY = 4, 6


def origins(config: ForecastConfig, subject: Subject) -> list[date]:
    """By default, every Sunday that has enough before it and four weeks after; or, with weekly
    rows, every day on which one ends."""
    dates, total, settings = subject.repaired.dates, subject.repaired.total, config.forecast
    latest = dates[-1] - pd.Timedelta(weeks=WEEKS)
    weekday = _weekday_of_rows(subject.counts.rows_of(settings.target).index)
    first = settings.first_origin or pd.offsets.Week(weekday=weekday).rollforward(
        dates[np.argmax(total >= min(50, total[-1]))] + pd.Timedelta(days=FIRST_ORIGIN_AFTER)
    )
    days = pd.date_range(first, settings.last_origin or latest, freq="7D")
    if days.empty or days[-1] > latest:
        raise UserError(
            "forecast.first_origin and forecast.last_origin must be in order, with four weeks of "
            f"data after them: here {first:%Y-%m-%d} to {latest:%Y-%m-%d} at the latest."
        )
    try:
        repair(subject.counts, settings.target, config.fit.since, days[0].date())
    except UserError as error:
        raise UserError(f"forecast.first_origin={days[0]:%Y-%m-%d} is too early. {error}") from None
    return list(days.date)


def _weekday_of_rows(dates: pd.Index) -> int:
    early = pd.DatetimeIndex(dates[:FIRST_ROWS]).day_of_week
    return int(early[0]) if early.nunique() == 1 else SUNDAY


def run(
    subject: Subject, forecaster: Forecaster, what: str, days: list[date], context: Context
) -> Summary:
    total = pd.Series(subject.repaired.total, subject.repaired.dates)
    rows, tables = [], []
    target = f"wk cum {TARGETS[what]}"
    horizons = range(1, WEEKS + 1)
    done = context.resumable("origins", forecast_from, days, forecaster, subject.counts, what)
    for origin, made in zip(days, done):
        # If the rows stop short of the origin, the weeks are counted from the last one.
        known = repair(subject.counts, what, forecaster.fit.since, origin)
        last, so_far = known.dates[-1], made.get("so_far", known.total[-1])
        table = long_form(last, subject.name, target, horizons, so_far + made["quantiles"])
        tables.append(table.assign(reference_date=pd.Timestamp(origin)))
        rows += scores_of(made, pd.Timestamp(origin), total[last:])
    scores = pd.DataFrame(rows)
    context.save("backtest", scores)
    context.save("forecast", pd.concat(tables))
    return summarised(scores)
