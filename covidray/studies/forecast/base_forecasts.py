"""Base forecasts: each place's own, before reconciliation makes them add up."""

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from covidray.base.errors import describe, split_warnings
from covidray.compartments.fitting.curves import describe_fit
from covidray.forecasting.forecast import Forecast
from covidray.forecasting.hubs.rounds import Round
from covidray.forecasting.inputs import Inputs
from covidray.forecasting.method import WEEKS, Ensemble
from covidray.forecasting.quantiles import quantiles_of
from covidray.forecasting.reproduction import describe_trend
from covidray.numerics.arrays import Arrays
from covidray.studies.forecast.job import Job, people_of
from covidray.studies.shared.base import Summary
from covidray.studies.shared.deaths import DeathSeries

SHOWN_WEEKS, STALEST_DAYS = 26, 28  # the second is for a place to be sent to a hub
AGREEING_DAYS = 28  # over which places are seen to add up, or not
# Summary names that stay, at 0, where their model takes no part.
ALWAYS_WEIGHED = ("SEIRD", "trend", "level")


@dataclass(eq=False)
class BaseForecast:
    day: str = ""  # the last of the data
    so_far: float = 0.0  # the target's running total
    recent: dict[str, float] = field(default_factory=dict)  # by series, as they were reported
    summary: Summary = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    # By series: (weeks, samples) after the data, and over the weeks that a hub asks for.
    paths: Arrays = field(default_factory=dict)
    hub_paths: Arrays = field(default_factory=dict)
    # By the factor on R, as text: that on each week's count; and the quantiles of infections.
    effects: Arrays = field(default_factory=dict)
    infections: Arrays = field(default_factory=dict)
    past: Arrays = field(default_factory=dict)  # by series: each week's count
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    GROUPS = ("paths", "hub_paths", "effects", "infections", "past")

    def to_arrays(self) -> Arrays:
        """Return it as arrays that a checkpoint can hold."""
        plain = {k: v for k, v in vars(self).items() if k not in (*self.GROUPS, "tables")}
        arrays = {"draft": np.array(json.dumps(plain, default=float))}
        for group in self.GROUPS:
            arrays |= {f"{group}:{name}": own for name, own in getattr(self, group).items()}
        for name, table in self.tables.items():
            arrays[f"tables:{name}"] = np.frombuffer(table.to_parquet(index=False), np.uint8)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "BaseForecast":
        base = cls(**json.loads(str(arrays["draft"])))
        for key, values in arrays.items():
            group, _, name = key.partition(":")
            if group == "tables":
                base.tables[name] = pd.read_parquet(io.BytesIO(values.tobytes()), use_threads=False)
            elif name:
                getattr(base, group)[name] = values
        return base


def base_forecast_arrays(job: Job, ensemble: Ensemble, place: int) -> Arrays:
    """Return one place's base forecast, with what is said of the place or why it failed."""
    try:
        subject, known = job.subject_now(place)
        base = base_forecast(job, ensemble, place, subject, known)
    except MemoryError:
        raise
    except Exception as error:  # whatever it is, the other places go on
        return BaseForecast(error=describe(error)).to_arrays()
    notes, cautions = split_warnings(subject.notes)
    base.notes, base.warnings = notes, [*cautions, *subject.warnings, *base.warnings]
    return base.to_arrays()


def base_forecast(
    job: Job, ensemble: Ensemble, place: int, subject: DeathSeries, known: Inputs
) -> BaseForecast:
    settings, name = job.config.forecast, job.name_in_file(place)
    forecasts = [ensemble.forecast(known, name, people_of(subject), what) for what in known.flows]
    main = forecasts[0]
    base = BaseForecast(f"{known.origin:%Y-%m-%d}", float(main.series.total[-1]))
    base.warnings += main.made.warnings
    for forecast in forecasts:
        weeks = WEEKS if forecast is main else settings.weeks
        base.paths[forecast.what] = forecast.weekly(weeks).astype(np.float32)
        base.recent[forecast.what] = recent_of(forecast)
        base.hub_paths |= for_hub(job.round, job.data_end, forecast)
    base.past[main.what] = main.origin.weekly.dropna().to_numpy()
    _add_what_ifs(base, main, settings.what_if, settings.weeks)
    base.tables["fit"], base.summary = _fit(subject, main)
    shares = dict.fromkeys(ALWAYS_WEIGHED, 0.0) | {part.name: part.share for part in main.parts}
    for member, share in shares.items():
        base.summary[f"weight_{member.lower().replace(' ', '_')}"] = float(share)
    base.tables["members"] = pd.concat(_member_table(each, settings.weeks) for each in forecasts)
    base.tables["weeks"] = pd.concat(map(_past_weeks, forecasts))
    return base


def recent_of(forecast: Forecast) -> float:
    return float(np.nansum(forecast.series.as_reported[-AGREEING_DAYS:]))


def for_hub(round_: Round, data_end: pd.Timestamp, forecast: Forecast) -> Arrays:
    """Return the paths over the hub's weeks, by series. `data_end` is of the freshest place."""
    request = next((each for each in round_.requests if each.what == forecast.what), None)
    if request is None or (data_end - forecast.day).days > STALEST_DAYS:
        return {}
    first_end, weeks = request.span
    paths = forecast.weekly(weeks, (first_end - forecast.day).days)
    return {forecast.what: paths.astype(np.float32)}


def _add_what_ifs(
    base: BaseForecast, main: Forecast, factors: tuple[float, ...], weeks: int
) -> None:
    if not (main.seird or main.origin.delays):
        return
    usual = main.weekly(weeks).mean(axis=1) + 1e-9
    for factor in dict.fromkeys([1.0, *factors]):
        if factor != 1:
            base.effects[repr(factor)] = main.weekly(weeks, factor=factor).mean(axis=1) / usual
        if (infections := main.infections(weeks, factor)) is not None:
            base.infections[repr(factor)] = quantiles_of(infections)


def _fit(subject: DeathSeries, main: Forecast) -> tuple[pd.DataFrame, Summary]:
    if main.seird is None:
        return describe_trend(main.series, main.origin)
    seird, seed = main.seird, main.origin.seed
    table, figures = describe_fit(subject.repaired, seird.frame, seird.posterior, seed)
    return table, {name: figures[name] for name in ("r_t_end", "weekly_noise")}


def _member_table(forecast: Forecast, weeks: int) -> pd.DataFrame:
    ends = pd.date_range(forecast.day, periods=weeks + 1, freq="7D")[1:]
    rows: list[dict[str, Any]] = [
        {"series": forecast.what, "member": part.name, "weight": part.share}
        | {"recent_error": part.recent_error, "date": end, "median": median}
        for part in forecast.parts
        for end, median in zip(ends, part.median)
    ]
    return pd.DataFrame(rows)


def _past_weeks(forecast: Forecast) -> pd.DataFrame:
    weeks = forecast.origin.weekly.dropna()[-SHOWN_WEEKS:]
    return pd.DataFrame({"series": forecast.what, "date": weeks.index, "count": weeks.to_numpy()})
