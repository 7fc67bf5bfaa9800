"""Forecasts as tables, and as the file that a hub takes."""

import numpy as np
import pandas as pd

from covidray.arrays import Array
from covidray.config.schema import ForecastConfig
from covidray.forecasting import quantiles
from covidray.forecasting.forecast import Forecast
from covidray.forecasting.quantiles import MODEL, TARGETS, long_form, quantiles_of
from covidray.runtime.context import Context

SUMMARY_WEEKS = (2, 4, 8)
SHOWN_WEEKS = 26
INFECTIONS = "wk inc infection"


def target_tables(
    forecast: Forecast, place: str, samples: Array, factor: float, is_main: bool
) -> list[pd.DataFrame]:
    """The weeks of `forecast.csv` end 7, 14… days after the data."""
    name = TARGETS[forecast.what]
    targets = {f"wk inc {name}": samples}
    if is_main:
        targets[f"wk cum {name}"] = forecast.series.total[-1] + samples.cumsum(axis=0)
    if is_main and forecast.what == "deaths":
        targets[INFECTIONS] = forecast.infections(len(samples), factor)
    horizons = range(1, len(samples) + 1)
    return [
        long_form(forecast.origin, place, target, horizons, quantiles_of(each))
        for target, each in targets.items()
    ]


def sums_ahead(forecast: Forecast, samples: Array) -> dict[str, Array]:
    weeks = (week for week in SUMMARY_WEEKS if week <= len(samples))
    return {f"{forecast.what}_{7 * week}": samples[:week].sum(axis=0) for week in weeks}


def member_table(forecast: Forecast, weeks: int) -> pd.DataFrame:
    ensemble = forecast.ensemble
    ends = pd.date_range(forecast.origin, periods=weeks + 1, freq="7D")
    each = zip(forecast.by_member(weeks).items(), ensemble.weights, ensemble.errors)
    return pd.concat(
        pd.DataFrame(
            {
                "series": forecast.what,
                "member": name,
                "weight": weight,
                "recent_error": np.expm1(error),
                "date": ends[1:],
                "median": medians,
            }
        )
        for (name, medians), weight, error in each
    )


def past_weeks(forecast: Forecast) -> pd.DataFrame:
    series = forecast.series
    days = pd.Series(series.counts, series.dates)[: len(series.counts) - series.silent_days]
    weeks = days.rolling(7).sum().iloc[::-7].dropna().iloc[:SHOWN_WEEKS].sort_index()
    return pd.DataFrame({"series": forecast.what, "date": weeks.index, "count": weeks.to_numpy()})


def write_for_hub(
    config: ForecastConfig, code: str | None, forecasts: list[Forecast], context: Context
) -> None:
    settings, origin = config.forecast, forecasts[0].origin
    location = settings.location or code
    if location is None:
        context.notes.append("For a file that a hub takes, set forecast.location to its code.")
        return
    reference = quantiles.reference_date(origin, settings.reference_date)
    horizons = quantiles.hub_horizons(origin, reference, settings.weeks)
    first_end = (reference - origin).days + 7 * horizons[0]
    usual = {what: f"wk inc {name}" for what, name in TARGETS.items()}
    names = {str(what): name for what, name in settings.hub_targets.items()} or usual
    tables = []
    for forecast in (each for each in forecasts if each.what in names):
        made = quantiles_of(forecast.weekly(settings.weeks, first_end))
        tables.append(long_form(reference, location, names[forecast.what], horizons, made))
    name = f"model-output/{MODEL}/{reference:%Y-%m-%d}-{MODEL}"
    context.save(name, pd.concat(tables))
    context.notes.append(f"For a hub, with the location {location}: {name}.csv")
