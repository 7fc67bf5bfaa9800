"""`study=forecast`: deaths, admissions and cases ahead, or a backtest of such forecasts."""

import functools

import numpy as np
import pandas as pd

from covidray.compartments.fitting import flexible
from covidray.compartments.fitting.curves import describe_fit
from covidray.config.schema import ForecastConfig
from covidray.errors import Doubt, UserError
from covidray.forecasting import quantiles
from covidray.forecasting.forecast import Available, Forecaster
from covidray.forecasting.seird import WINDOW
from covidray.runtime.context import Context
from covidray.studies.forecast import backtest
from covidray.studies.forecast.tables import (
    member_table,
    past_weeks,
    sums_ahead,
    target_tables,
    write_for_hub,
)
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.deaths import Series, load_counts, load_series, series_of


def prepare(config: ForecastConfig) -> Prepared:
    settings = config.forecast
    if config.fit.method != "flexible":
        raise UserError("fit.method: forecasts use flexible. study=fit extends the paper's curve.")
    holidays = config.series.holidays
    series, known = (load_series(config), None) if settings.backtest else _as_known(config)
    flexible.frame_of(series.repaired, series.population, config.seird, window=WINDOW)
    forecaster = Forecaster(
        series.population, config.seird, config.fit, settings.samples, config.seed, holidays
    )
    if known is None:
        origins = backtest.origins(config, series)
        work = functools.partial(backtest.run, series, forecaster, settings.target, origins)
        return series.prepared(work)
    for name, why in known.left_out.items():
        series.notes.append(f"The {name} are not used. {why}.")
    for name in (name for name in known.flows if name != settings.target):
        doubts = [note for note in known.flows[name].notes if isinstance(note, Doubt)]
        series.notes.extend(note for note in doubts if note not in series.notes)
        if name == "deaths":  # as a second series, they cannot ask for the population to be mended
            series.notes.append("Immunity is left out of the forecast of deaths.")
    if missing := set(settings.hub_targets) - set(known.flows):
        raise UserError(f"forecast.hub_targets: the file has no {missing.pop()} to forecast.")
    quantiles.reference_date(known.origin, settings.reference_date)
    return series.prepared(
        functools.partial(_run, config, series, known, forecaster), parallel=False
    )


def _as_known(config: ForecastConfig) -> tuple[Series, Available]:
    """With the reports completed."""
    counts, notes = load_counts(config)
    target, fit = config.forecast.target, config.fit
    known = Available.on(counts, target, fit.since, fit.until, config.series.holidays)
    return series_of(config, counts, known.flows[target], notes), known


def _run(
    config: ForecastConfig,
    series: Series,
    known: Available,
    forecaster: Forecaster,
    context: Context,
) -> Summary:
    weeks, place = config.forecast.weeks, series.counts.place
    forecasts = [forecaster.forecast(known, what, weeks) for what in known.flows]
    main = forecasts[0]
    fitted, figures = describe_fit(
        series.repaired, main.seird.frame, main.seird.posterior, config.seed
    )
    summary = {"r_t_end": figures["r_t_end"], "weekly_noise": figures["weekly_noise"]}
    tables, what_ifs = [], []
    for forecast in forecasts:
        samples = forecast.weekly(weeks)
        tables += target_tables(forecast, place, samples, factor=1.0, is_main=forecast is main)
        for name, added in sums_ahead(forecast, samples).items():
            low, middle, high = np.quantile(added, [0.05, 0.5, 0.95])
            summary |= {name: middle, f"{name}_low": low, f"{name}_high": high}
    for factor in (factor for factor in dict.fromkeys(config.forecast.what_if) if factor != 1):
        samples = main.weekly(weeks, factor=factor)
        own = target_tables(main, place, samples, factor, is_main=True)
        what_ifs += [table.assign(r_factor=factor) for table in own]
        for name, added in sums_ahead(main, samples).items():
            summary[f"{name}_if_r_x{factor:g}"] = np.median(added)
    for member, weight in zip(main.ensemble.members, main.ensemble.weights):
        summary[f"weight_{member.name.lower().replace(' ', '_')}"] = weight
    context.save("fit", fitted)
    context.save("forecast", pd.concat(tables))
    context.save("members", pd.concat(member_table(forecast, weeks) for forecast in forecasts))
    context.save("weeks", pd.concat(past_weeks(forecast) for forecast in forecasts))
    if what_ifs:
        context.save("what_if", pd.concat(what_ifs))
    write_for_hub(config, series.counts.code, forecasts, context)
    return summary
