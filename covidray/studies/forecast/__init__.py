"""`study=forecast`: deaths, admissions and cases ahead, or a backtest of such forecasts."""

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from covidray.base.errors import UserError
from covidray.config.schema import ForecastConfig
from covidray.forecasting.hubs.tasks import Hub
from covidray.forecasting.inputs import Inputs
from covidray.runtime.context import Context
from covidray.studies.forecast import backtest, overview, submission, tables
from covidray.studies.forecast.base_forecasts import (
    BaseForecast,
    base_forecast,
    base_forecast_arrays,
)
from covidray.studies.forecast.job import Job
from covidray.studies.forecast.reconciliation import reconcile_forecasts
from covidray.studies.forecast.setup import set_up
from covidray.studies.forecast.trial import ForecastTrial
from covidray.studies.shared import each_place
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.deaths import DeathSeries, named_disease, read_source
from covidray.studies.shared.each_place.task import PlaceOverview
from covidray.tables.dated import span


def prepare(config: ForecastConfig) -> Prepared:
    job = _job_of(config)
    trial, warnings = _trial_of(job) if config.forecast.backtest else (None, [])
    if job.source.reading.is_each:
        together = (
            functools.partial(_backtest_all, trial) if trial else functools.partial(_all, job)
        )
        prepared = each_place.prepare(job.source, config.regions, Places(job), together=together)
    elif trial:
        prepared = job.whole_subject(job.places[0]).prepared(functools.partial(_backtest, trial))
    else:
        subject, known = job.subject_now(job.places[0])
        prepared = subject.prepared(functools.partial(_one, job, subject, known), parallel=False)
    if trial is None:
        submission.check(job, job.round)
    elif job.hub:
        submission.location_codes(job, trial.rounds[trial.origins[0]][0])
    return replace(prepared, warnings=[*warnings, *prepared.warnings], portable=job.hub is None)


def _trial_of(job: Job) -> tuple[ForecastTrial, list[str]]:
    """Return the backtest, with a warning if its days are not those that were asked for."""
    settings = job.config.forecast
    try:
        return ForecastTrial.of(job), []
    except UserError:
        if settings.origins_outside == "refuse":
            raise
    undated = settings.model_copy(update={"first_origin": None, "last_origin": None})
    trial = ForecastTrial.of(
        replace(job, config=job.config.model_copy(update={"forecast": undated}))
    )
    warning = (
        f"The counts do not cover a backtest from {settings.first_origin or 'their start'} to "
        f"{settings.last_origin or 'their end'}, so it forecasts from each week of "
        f"{span(pd.DatetimeIndex(trial.origins))}."
    )
    return trial, [warning]


def _job_of(config: ForecastConfig) -> Job:
    if config.fit.method != "flexible":
        raise UserError("fit.method: forecasts use flexible. study=fit extends the paper's curve.")
    hub = None
    if config.forecast.hub:
        hub = Hub(
            Path(config.forecast.hub).expanduser().absolute(),
            config.forecast,
            named_disease(config),
        )
        config = submission.with_hubs_counts(config, hub)
    source = read_source(config)
    for key in ("series.population", "forecast.location"):
        if source.reading.is_each and operator.attrgetter(key)(config):
            raise UserError(f"{key} is of one place, so it cannot go with series.place=each.")
    setup = set_up(config, source)
    return Job(config, source, setup, hub and replace(hub, disease=setup.disease))


def _one(job: Job, subject: DeathSeries, known: Inputs, context: Context) -> Summary:
    place = job.places[0]
    base = base_forecast(job, job.method.fitted(job.source.known), place, subject, known)
    context.warnings += base.warnings
    submission.submit(job, {place: base.hub_paths}, context)
    return tables.save_all(job.config.forecast, subject.name, base, context)


def _backtest(trial: ForecastTrial, context: Context) -> Summary:
    records, of_hub = backtest.run(trial, context)
    return backtest.save(records[trial.job.places[0]], context) | of_hub


def _all(job: Job, context: Context) -> tuple["Places", Summary]:
    ensemble = job.method.fitted(job.source.known)
    made = context.resumable("drafts", base_forecast_arrays, job.places, job, ensemble)
    base_forecasts = dict(zip(job.places, map(BaseForecast.from_arrays, made)))
    context.notes += reconcile_forecasts(base_forecasts, job.source.known.hierarchy)
    if any(base.error is None for base in base_forecasts.values()):
        submission.submit(
            job, {place: own.hub_paths for place, own in base_forecasts.items()}, context
        )
    return Places(job, base_forecasts=base_forecasts), {}


def _backtest_all(trial: ForecastTrial, context: Context) -> tuple["Places", Summary]:
    records, of_hub = backtest.run(trial, context)
    return Places(trial.job, records=records), of_hub


@dataclass(frozen=True, eq=False)
class Places:
    """Finishes each place from the work on them all. Before that work, it only checks them."""

    job: Job
    base_forecasts: Mapping[int, BaseForecast] | None = None
    records: Mapping[int, backtest.PlaceBacktest] | None = None

    kind = "forecasts"

    def prepare(self, place: int) -> Prepared:
        job, name = self.job, self.job.source.name_of(place)
        if self.base_forecasts is not None:
            base = self.base_forecasts[place]
            if base.error:
                raise UserError(base.error)
            save = functools.partial(tables.save_all, job.config.forecast, name, base)
            return Prepared(save, name, notes=base.notes, warnings=base.warnings)
        is_backtest = job.config.forecast.backtest
        subject = job.whole_subject(place) if is_backtest else job.subject_now(place)[0]
        return subject.prepared(functools.partial(self._save_record, place))

    def place_overview(self, summary: Summary, tables: Mapping[str, pd.DataFrame]) -> PlaceOverview:
        return overview.place_overview(self.job.method.target, summary, tables)

    def _save_record(self, place: int, context: Context) -> Summary:
        if self.records is None or place not in self.records:
            raise UserError("It had too few counts on each day of the backtest.")
        return backtest.save(self.records[place], context)
