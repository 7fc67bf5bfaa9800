"""Rt from the growth of the counts and a disease's delays, and what a change in it would do."""

import numpy as np
import pandas as pd

from covidray.forecasting.fitted import DampedTrend
from covidray.forecasting.local.members import HALF_WEEK, WeeklySeries
from covidray.forecasting.protocol import Origin
from covidray.inference.delays import LAGS
from covidray.inference.negative_binomial import draw_negative_binomial
from covidray.inference.reporting.baseline import Baseline
from covidray.numerics.arrays import Array, generator
from covidray.numerics.intervals import BAND_90, DRAWS_FOR_BAND, Z_BY_SUFFIX
from covidray.tables.panel.daily import Daily

# Growth hardly fades here, as this says what it was and not what it will be.
FOR_R = DampedTrend(level_sd=0.03, slope_sd=0.08, slope_kept=0.97, growth_kept=0.97)
SHOWN_DAYS = 26 * 7


def describe_trend(series: Daily, origin: Origin) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the fitted trend by day, with Rt, and its summary figures, as `describe_fit` does.

    Rt is that of the infections behind each day's count, by the Euler-Lotka equation. It is left
    out if the disease's delays are not known.
    """
    own = origin.daily[origin.target]
    track = WeeklySeries(own.counts).kalman_filter(FOR_R)
    days = np.arange(len(series.counts))[-SHOWN_DAYS:]
    middles = len(own.counts) - 1 - HALF_WEEK - 7 * np.arange(len(track.level))[::-1]
    slope, slope_sd = (np.interp(days, middles, each) / 7 for each in (track.slope, track.slope_sd))
    beyond = (days - days.clip(middles[0], middles[-1])).clip(-7, 7)
    trend = np.expm1(np.interp(days, middles, track.level) + slope * beyond).clip(1e-9) / 7
    fitted = trend * Baseline.of(series.values, series.spacing).weekday_factors()[days]
    noise = float(track.noise[-1])
    drawn = draw_negative_binomial(
        np.tile(fitted, (DRAWS_FOR_BAND, 1)), noise * np.sqrt(7), generator(origin.seed, "bands")
    )
    low, high = np.quantile(drawn, BAND_90, axis=0)
    columns = {"date": series.dates[days], "observed": series.values[days], "fitted": fitted}
    table = pd.DataFrame(columns | {"low": low, "high": high, "trend": trend, "infections": np.nan})
    figures = {"weekly_noise": noise}
    for suffix, z in Z_BY_SUFFIX.items():
        growth = slope + z * slope_sd
        table[f"r_t{suffix}"] = origin.delays.reproduction(growth) if origin.delays else np.nan
    if origin.delays:
        figures["r_t_end"] = table.r_t.iloc[-1]
    table["observed_total"] = series.total[days]
    table["fitted_total"] = series.total[-1] - series.counts[days].sum() + fitted.cumsum()
    return table, figures


def effect_of(factor: float, origin: Origin, median: Array) -> Array:
    """Return the factor on each week's count, if R is multiplied by `factor` from tomorrow.

    The infections behind the forecast imply an R for each day, by the renewal equation. It is run
    again with that R changed. Infections beyond the forecast's use up the population, if known.
    """
    delays, what = origin.delays, origin.target
    assert delays is not None
    per_infection = delays.series[what].sum() or 1.0
    counts = np.append(origin.weekly.dropna(), median)
    middles = 7 * (np.arange(len(counts)) - len(counts) + len(median)) + HALF_WEEK
    days = np.arange(-LAGS, 7 * len(median))  # from 0, which is tomorrow
    logs = np.interp(days + delays.mean_lag(what), middles, np.log(counts + 0.5))
    usual = np.exp(logs) / 7 / per_infection
    changed, backward = usual.copy(), delays.generation[:0:-1]
    for day in range(LAGS, len(days)):
        before = slice(day + 1 - LAGS, day)
        extra = (changed[:day] - usual[:day]).sum() / (origin.population or np.inf)
        pressure = (changed[before] @ backward) / (usual[before] @ backward)
        changed[day] = usual[day] * factor * pressure * np.clip(1 - extra, 0, 1)
    weekly = [
        np.convolve(each, delays.series[what])[LAGS : len(days)].reshape(-1, 7).sum(axis=1)
        for each in (changed, usual)
    ]
    return (weekly[0] + 1e-9) / (weekly[1] + 1e-9)
