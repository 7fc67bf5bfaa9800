"""`study=forecast`: deaths, admissions and cases ahead, or a backtest of such forecasts."""

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidray.compartments.fitting import flexible
from covidray.compartments.fitting.curves import describe_fit
from covidray.config.schema import ForecastConfig
from covidray.errors import Doubt, UserError
from covidray.forecasting import quantiles
from covidray.forecasting.forecast import Forecaster, Inputs
from covidray.forecasting.seird import WINDOW
from covidray.runtime.context import Context
from covidray.studies.forecast import backtest, overview
from covidray.studies.forecast.tables import (
    INFECTIONS,
    member_table,
    past_weeks,
    sums_ahead,
    target_tables,
    write_for_hub,
)
from covidray.studies.shared import each_place
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.deaths import Subject, read_source, subject_of
from covidray.studies.shared.each_place.task import Glance
from covidray.studies.shared.sources import Source
from covidray.tables.panel.repairs import repair


def prepare(config: ForecastConfig) -> Prepared:
    if config.fit.method != "flexible":
        raise UserError("fit.method: forecasts use flexible. study=fit extends the paper's curve.")
    source = read_source(config)
    forecasting = Forecasting(config, source)
    if not source.reading.is_each:
        return forecasting.prepare(source.reading.asked[0])
    for key in ("series.population", "forecast.location"):
        if operator.attrgetter(key)(config):
            raise UserError(f"{key} is of one place, so it cannot go with series.place=each.")
    return each_place.prepare(source, config.regions, forecasting)


@dataclass(frozen=True, eq=False)
class Forecasting:
    """What the forecast for every place shares."""

    config: ForecastConfig
    source: Source

    kind = "forecasts"

    def prepare(self, place: int) -> Prepared:
        return _prepare(self.config, self.source, place)

    def glance(self, summary: Summary, tables: Mapping[str, pd.DataFrame]) -> Glance:
        return overview.glance(self.config.forecast.target, summary, tables)


def _prepare(config: ForecastConfig, source: Source, place: int) -> Prepared:
    settings, holidays, since = config.forecast, config.series.holidays, config.fit.since
    counts = source.counts(place)
    known = None if settings.backtest else Inputs.of(counts, settings.target, since, holidays)
    own = known.flows[settings.target] if known else repair(counts, settings.target, since)
    subject = subject_of(config, source, place, counts, own)
    flexible.frame_of(subject.repaired, subject.population, config.seird, window=WINDOW)
    forecaster = Forecaster(
        subject.population, config.seird, config.fit, settings.samples, config.seed, holidays
    )
    if known is None:
        origins = backtest.origins(config, subject)
        work = functools.partial(backtest.run, subject, forecaster, settings.target, origins)
        return subject.prepared(work)
    for name, why in known.left_out.items():
        subject.notes.append(f"The {name} are not used. {why}.")
    for name in (name for name in known.flows if name != settings.target):
        doubts = [note for note in known.flows[name].notes if isinstance(note, Doubt)]
        subject.notes.extend(note for note in doubts if note not in subject.notes)
        if name == "deaths":  # as a second series, they cannot ask for the population to be mended
            subject.notes.append("Immunity is left out of the forecast of deaths.")
    if missing := set(settings.hub_targets) - set(known.flows):
        raise UserError(f"forecast.hub_targets: the file has no {missing.pop()} to forecast.")
    quantiles.reference_date(known.origin, settings.reference_date)
    return subject.prepared(
        functools.partial(_run, config, subject, known, forecaster), parallel=False
    )


def _run(
    config: ForecastConfig,
    subject: Subject,
    known: Inputs,
    forecaster: Forecaster,
    context: Context,
) -> Summary:
    weeks, place = config.forecast.weeks, subject.name
    forecasts = [forecaster.forecast(known, what, weeks) for what in known.flows]
    main = forecasts[0]
    fitted, figures = describe_fit(
        subject.repaired, main.seird.frame, main.seird.posterior, config.seed
    )
    summary = {"r_t_end": figures["r_t_end"], "weekly_noise": figures["weekly_noise"]}
    if not subject.is_covid:
        del summary["r_t_end"]
        fitted[["r_t", "r_t_low", "r_t_high", "infections"]] = np.nan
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
    if not subject.is_covid:
        tables, what_ifs = (
            [table for table in each if table.target.iloc[0] != INFECTIONS]
            for each in (tables, what_ifs)
        )
    context.save("fit", fitted)
    context.save("forecast", pd.concat(tables))
    context.save("members", pd.concat(member_table(forecast, weeks) for forecast in forecasts))
    context.save("weeks", pd.concat(past_weeks(forecast) for forecast in forecasts))
    if what_ifs:
        context.save("what_if", pd.concat(what_ifs))
    write_for_hub(config, subject.counts.code, forecasts, context)
    return summary
