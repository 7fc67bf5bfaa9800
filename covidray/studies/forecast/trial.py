"""A backtest's days, and the forecasts that are made again on each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from covidray.base.errors import UserError
from covidray.compartments.fitting.passarella import DEAD, LogisticFit
from covidray.forecasting.forecast import Forecast
from covidray.forecasting.hubs.rounds import Round
from covidray.forecasting.method import UNLIMITED, Ensemble
from covidray.forecasting.quantiles import QUANTILES, quantiles_of
from covidray.forecasting.scoring import Case
from covidray.numerics.arrays import Array, Arrays
from covidray.studies.forecast.base_forecasts import BaseForecast, for_hub, recent_of
from covidray.studies.forecast.job import Job
from covidray.studies.forecast.reconciliation import reconcile_forecasts
from covidray.tables.panel.panel import Panel
from covidray.tables.panel.repairs import repair

WEEKS, SCORED_WEEKS = 4, (2, 4)
FIRST_COUNTS, FIRST_ORIGIN_AFTER = 50, 42  # by default it begins so many days after so many counts
FIRST_ROWS, SUNDAY = 4, 6
RIVALS = ("flat", "paper")


@dataclass(frozen=True, eq=False)
class ForecastTrial:
    """A backtest of forecasts. Its arrays have a row for each place, NaN where none was made."""

    job: Job
    origins: list[pd.Timestamp]
    # For a hub, by origin: its round, and the last day on which a report came in time for it.
    rounds: Mapping[pd.Timestamp, tuple[Round, pd.Timestamp]]

    @classmethod
    def of(cls, job: Job) -> "ForecastTrial":
        if job.hub is None:
            return cls(job, _weekly_origins(job), {})
        rounds = _hubs_rounds(job)
        return cls(job, list(rounds), rounds)

    def made_on(self, origin: pd.Timestamp) -> Arrays:
        job = self.job
        round_, reported_by = self.rounds.get(origin, (None, origin))
        then = job.source.known.as_known_on(reported_by).ending_by(origin)
        ensemble, target = job.method.fitted(then), job.method.target
        made = {name: np.full((len(job.places), WEEKS), np.nan) for name in RIVALS}
        made["so_far"], made["days_short"] = np.full((2, len(job.places)), np.nan)
        base_forecasts = {}
        for row, place in enumerate(job.places):
            try:
                forecast = self._forecast(ensemble, then, place)
            except UserError:
                if len(job.places) == 1 and not round_:
                    raise
                continue
            total = forecast.series.total
            made["so_far"][row], made["days_short"][row] = total[-1], (origin - forecast.day).days
            made["flat"][row] = (total[-1] - total[-1 - 7]) * np.arange(1, WEEKS + 1)
            # It is a model of deaths, and too slow to run in every place for another count.
            if job.uses_seird or len(job.places) == 1:
                made["paper"][row] = self._logistic_forecast(forecast)
            base_forecasts[place] = BaseForecast(
                f"{forecast.day:%Y-%m-%d}",
                recent={target: recent_of(forecast)},
                paths={target: forecast.weekly(WEEKS)},
                hub_paths=for_hub(round_, origin, forecast) if round_ else {},
            )
        reconcile_forecasts(base_forecasts, then.hierarchy)
        made["quantiles"] = np.full((len(job.places), WEEKS, len(QUANTILES)), np.nan)
        for row, place in enumerate(job.places):
            if base := base_forecasts.get(place):
                made["quantiles"][row] = quantiles_of(base.paths[target].cumsum(axis=0))
                made |= {f"hub:{place}": own for own in base.hub_paths.values()}
        return made

    def cases(self, origin: pd.Timestamp, made: Arrays) -> Iterator[Case]:
        for place, last, own in self.by_place(origin, made):
            total = self.totals[place]
            for week in SCORED_WEEKS:
                came = total.get(last + pd.Timedelta(weeks=week), np.nan) - total.get(last, np.nan)
                rivals = {name: own[name][week - 1] for name in RIVALS}
                yield Case(place, origin, 7 * week, came, own["quantiles"][week - 1], rivals)

    def by_place(
        self, origin: pd.Timestamp, made: Arrays
    ) -> Iterator[tuple[int, pd.Timestamp, Arrays]]:
        """Yield each place that was forecast, the last day of its rows then, and its arrays.

        If its rows stop short of the origin, its weeks are counted from that day.
        """
        job = self.job
        if "days_short" not in made:  # a checkpoint from before one could hold several places
            counts = job.source.counts(job.places[0])
            known = repair(counts, job.method.target, job.config.fit.since, origin.date())
            made = {"so_far": known.total[-1], "days_short": (origin - known.dates[-1]).days} | made
            made = {name: np.array([own]) for name, own in made.items()}
        for row, place in enumerate(job.places):
            if np.isfinite(days := made["days_short"][row]) and place in self.totals:
                own = {name: made[name][row] for name in ("quantiles", "so_far", *RIVALS)}
                yield place, origin - pd.Timedelta(days=days), own

    @cached_property
    def totals(self) -> dict[int, pd.Series]:
        """Each place's running total by day, as it was last reported."""
        totals = {}
        for place in self.job.places:
            try:
                series = self.job.whole_subject(place).repaired
            except UserError:
                continue
            totals[place] = pd.Series(series.total, series.dates)
        return totals

    def _forecast(self, ensemble: Ensemble, then: Panel, place: int) -> Forecast:
        job = self.job
        counts = job.source.reading.one_place(then, place)
        people = job.config.series.population or job.source.region(place).population
        people = people or counts.population or job.source.counts(place).population
        return ensemble.forecast(job.method.inputs(counts), job.name_in_file(place), people)

    def _logistic_forecast(self, forecast: Forecast) -> Array:
        """Return the deaths added by each week's end, under Passarella's best fit."""
        config, total = self.job.config, forecast.series.total
        people = forecast.origin.population if self.job.uses_seird else None
        problem = LogisticFit(total, people or UNLIMITED, config.seird, config.fit)
        fits = [
            problem.solve(problem.first_guess(config.seed, n)) for n in range(config.fit.starts)
        ]
        point = min(fits, key=lambda found: found[1])[0]
        dead = problem.paths(point[None], len(total) + 7 * WEEKS)[len(total) - 1 :: 7, DEAD, 0]
        return dead[1:] - dead[0]


def _largest_place(job: Job) -> int:
    if len(job.places) == 1:
        return job.places[0]
    sizes = job.source.known.rows[job.method.target].groupby("place").value.sum()
    return int(sizes.reindex(job.places).fillna(0).idxmax())


def _weekly_origins(job: Job) -> list[pd.Timestamp]:
    """Return the origins: by default, every Sunday with enough before it and four weeks after.

    With weekly rows it is every day on which one ends. Among several places, the largest decides.
    """
    settings, subject = job.config.forecast, job.whole_subject(_largest_place(job))
    dates, total = subject.repaired.dates, subject.repaired.total
    latest = dates[-1] - pd.Timedelta(weeks=WEEKS)
    weekday = _weekday_of_rows(subject.counts.rows_of(settings.target).index)
    first = settings.first_origin or pd.offsets.Week(weekday=weekday).rollforward(
        dates[np.argmax(total >= min(FIRST_COUNTS, total[-1]))]
        + pd.Timedelta(days=FIRST_ORIGIN_AFTER)
    )
    days = pd.date_range(first, settings.last_origin or latest, freq="7D")
    if days.empty or days[-1] > latest:
        raise UserError(
            "forecast.first_origin and forecast.last_origin must be in order, with four weeks of "
            f"data after them: here {first:%Y-%m-%d} to {latest:%Y-%m-%d} at the latest."
        )
    try:
        repair(subject.counts, settings.target, job.config.fit.since, days[0].date())
    except UserError as error:
        raise UserError(f"forecast.first_origin={days[0]:%Y-%m-%d} is too early. {error}") from None
    return list(days)


def _weekday_of_rows(dates: pd.Index) -> int:
    early = pd.DatetimeIndex(dates[:FIRST_ROWS]).day_of_week
    return int(early[0]) if early.nunique() == 1 else SUNDAY


def _hubs_rounds(job: Job) -> dict[pd.Timestamp, tuple[Round, pd.Timestamp]]:
    """Return each round, by the end of the last week that was counted before its deadline."""
    hub, settings, target = job.hub, job.config.forecast, job.method.target
    assert hub is not None
    counts = job.source.counts(_largest_place(job))
    rounds: dict[pd.Timestamp, tuple[Round, pd.Timestamp]] = {}
    first = pd.Timestamp(settings.first_origin or pd.Timestamp.min)
    last = pd.Timestamp(settings.last_origin or job.data_end)
    for round_date in (each for each in hub.openings if first <= each.day <= last):
        # Counts come out on the day of the deadline, which other clocks call the next.
        reported_by = min(round_date.deadline + pd.Timedelta(days=1), round_date.day)
        week_end = hub.last_week_before(round_date)
        dates = counts.as_known_on(reported_by).ending_by(week_end).rows[target].date
        if dates.nunique() >= FIRST_ROWS and (week_end - dates.max()).days <= 7:
            origin = dates.max()
            round_ = hub.round(round_date, origin)
            if any(request.what == target for request in round_.requests):
                rounds.setdefault(origin, (round_, reported_by))
    if not rounds:
        raise UserError(
            "forecast.hub has no round with counts before and after it. Check "
            "forecast.first_origin and forecast.last_origin, which are dates of its rounds."
        )
    return rounds
