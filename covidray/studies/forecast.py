"""`study=forecast`: deaths and infections ahead, or a backtest of such forecasts."""

import functools

import numpy as np
import pandas as pd

from covidray.compartments import flexible
from covidray.compartments.forecast import QUANTILES, WINDOW, Forecaster
from covidray.config.schema import ForecastConfig
from covidray.errors import UserError
from covidray.runtime.context import Context
from covidray.studies import backtest
from covidray.studies.base import Prepared, Summary
from covidray.studies.deaths import Series, load_series
from covidray.studies.fit import describe_fit


def prepare(config: ForecastConfig) -> Prepared:
    if config.fit.method != "flexible":
        raise UserError("fit.method: forecasts use flexible. study=fit extends the paper's curve.")
    series = load_series(config, late_reports=not config.forecast.backtest)
    flexible.frame_of(series.repaired, series.population, config.seird, window=WINDOW)
    forecaster = Forecaster(
        series.population, config.seird, config.fit, config.forecast.samples, config.seed
    )
    if config.forecast.backtest:
        origins = backtest.origins(config, series)
        return series.prepared(functools.partial(backtest.run, series, forecaster, origins))
    return series.prepared(functools.partial(_run, config, series, forecaster), parallel=False)


def _run(
    config: ForecastConfig, series: Series, forecaster: Forecaster, context: Context
) -> Summary:
    frame, posterior, blend = forecaster.fitted(series.repaired, config.forecast.weeks)
    fitted, figures = describe_fit(config, series, frame, posterior)
    context.save("fit", fitted)
    origin, tables = series.repaired.dates[-1], []
    summary = {"r_t_end": figures["r_t_end"], "weekly_noise": figures["weekly_noise"]}
    for factor in dict.fromkeys([1.0, *config.forecast.what_if]):
        weekly = forecaster.sample(frame, blend, factor)
        added = weekly["deaths"].cumsum(axis=0)
        targets = {
            "wk inc death": weekly["deaths"],
            "wk cum death": series.repaired.total[-1] + added,
            "wk inc infection": weekly["infections"],
        }
        for target, samples in targets.items():
            table = backtest.hub_table(origin, series, target, np.quantile(samples, QUANTILES, 1).T)
            tables.append(table if factor == 1 else table.assign(r_factor=factor))
        for week in (week for week in (2, 4, 8) if week <= len(added)):
            low, middle, high = np.quantile(added[week - 1], [0.05, 0.5, 0.95])
            name = f"deaths_{7 * week}"
            if factor == 1:
                summary |= {name: middle, f"{name}_low": low, f"{name}_high": high}
            else:
                summary[f"{name}_if_r_x{factor:g}"] = middle
    context.save("forecast", pd.concat(tables[: len(targets)]))
    if tables[len(targets) :]:
        context.save("what_if", pd.concat(tables[len(targets) :]))
    return summary
