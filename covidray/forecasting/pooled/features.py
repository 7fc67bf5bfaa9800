"""What the regression knows of a place in each week: its growth, the others', and the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from covidray.forecasting.indicators import INDICATORS, leading_indicators
from covidray.forecasting.past import on_weeks
from covidray.forecasting.protocol import PastCounts
from covidray.numerics.arrays import Array

OFFSET = 2.0  # added to a count before its logarithm is taken
NOISY_COUNT = 20.0  # a week, at which half of a change is taken for noise
MAX_GROWTH = 1.2  # growth in a week, in logarithms, beyond which it is a change in reporting
YEAR = 52.18  # weeks
SEASON_WIDTH, HOLIDAY_WIDTH = 3.0, 0.5  # weeks: the SDs over which other years are averaged
PEAK_QUANTILE = 0.96  # the quantile of a place's weeks that is its usual peak
DEFAULT_HEIGHT, MAX_HEIGHT = 0.3, 2.0  # as shares of that peak
FIRST_WAVE = (20, 40)  # weeks of data over which a usual peak comes to be known
OTHER_WAVE = 20  # weeks away
LEVEL_UNIT = 0.3  # brings a log level to the size of a week's growth, so one prior suits both
LAGS = 3
DAMPING_POWER = 0.8  # between a steady trend's 1 and a random walk's 0.5
PRIOR_YEARS = 0.3  # times the kernel's width: the weight of "no pattern" beside the other years
# These are alike for all places in a week, so many places are little more evidence than one.
COMMON_FEATURES = frozenset(
    [*(f"common_{lag}" for lag in range(LAGS)), "growth_when_high", "growth_near_record"]
    + ["common_before", "calendar_dip", "calendar_level", "calendar_growth", "sine", "cosine"]
)
LARGEST_WEIGHT = 0.95  # the quantile of the places' weights, at which they are capped
TREND_KERNEL = np.array([1, 2, 3, 2, 1]) / 9  # triangular, over five weeks
ROUGHNESS_HALF_LIFE, PEAK_WEEKS = 8, 3  # weeks; a peak is a mean over the second
WEEKS_AHEAD, YEAR_DAYS = 53, 365.25  # the first is how far the seasonal pattern is given


def logs_of(counts: Array) -> Array:
    return np.log(counts.clip(0) + OFFSET)


def scale_of(ahead: int | Array) -> Array:
    """Return how many times a week's change that over so many weeks is, as growth fades."""
    return np.asarray(ahead) ** DAMPING_POWER


def lagged(values: Array, weeks: int) -> Array:
    """Return the values lagged along the first axis, with 0 where they are not known."""
    padded = np.concatenate([np.zeros((weeks, *values.shape[1:])), values])
    return np.nan_to_num(padded[: len(values)])


def _before_lags(growth: Array) -> Array:
    """Return the mean growth in the weeks before those that have features of their own."""
    return np.mean([lagged(growth, LAGS + lag) for lag in range(LAGS)], axis=0)


def _mean(values: Array, weights: Array | float = 1.0, axis: int = 0) -> Array:
    """Return the weighted mean of those that are known, or NaN if none is."""
    weights = np.where(np.isfinite(values), weights, 0.0)
    total = weights.sum(axis=axis)
    return np.nansum(weights * values, axis=axis) / np.where(total > 0, total, np.nan)


def _growth(logs: Array) -> Array:
    return np.diff(logs, axis=0, prepend=np.nan).clip(-MAX_GROWTH, MAX_GROWTH)


@dataclass(frozen=True, eq=False)
class Pool:
    """What the places do together. Each array is by week."""

    dates: pd.DatetimeIndex
    growth: Array
    level: Array  # in logarithms, about each place's own mean

    @classmethod
    def of(cls, weekly: pd.DataFrame) -> "Pool":
        counts = weekly.to_numpy(float)
        logs = logs_of(counts)
        fortnight = (logs + lagged(logs, 1)) / 2
        sizes = np.nan_to_num(np.exp(fortnight / 2))  # square roots of the counts
        # A total among the places must not outweigh its parts.
        weights = np.minimum(sizes, np.quantile(sizes, LARGEST_WEIGHT, axis=1, keepdims=True) + 1)
        total = np.nansum(counts, axis=1)
        growth = np.nan_to_num(_mean(_growth(logs), weights, axis=1))
        level = pd.Series(_mean(logs - _mean(logs), axis=1)).interpolate(limit_direction="both")
        certain = total / (total + NOISY_COUNT)
        return cls(pd.DatetimeIndex(weekly.index), growth * certain, level.fillna(0).to_numpy())

    def calendar(self, ahead: int) -> dict[str, Array]:
        """Return the seasonal features: what the same weeks did in the other years."""
        weeks = len(self.dates)

        def change(weekly: Array) -> Array:
            total = np.cumsum(weekly)
            return (total[ahead : ahead + weeks] - total[:weeks]) / scale_of(ahead)

        level, known = (each[ahead : ahead + weeks] for each in self._usual_level)
        return {
            "calendar_growth": change(self._usual_growth),
            "calendar_dip": change(self._usual_dip),
            "calendar_level": LEVEL_UNIT * (level - known * self.level),
        }

    @cached_property
    def _usual_growth(self) -> Array:
        return self._in_other_years(self.growth, SEASON_WIDTH)

    @cached_property
    def _usual_dip(self) -> Array:
        """Growth less its trend, which shows holidays."""
        trend = np.convolve(np.pad(self.growth, 2, "edge"), TREND_KERNEL, "valid")
        return self._in_other_years(self.growth - trend, HOLIDAY_WIDTH)

    @cached_property
    def _usual_level(self) -> tuple[Array, Array]:
        """The level in other years, and how far that is known, by which it has been multiplied."""
        ones = np.ones(len(self.level))
        return (
            self._in_other_years(self.level, SEASON_WIDTH),
            self._in_other_years(ones, SEASON_WIDTH),
        )

    def _in_other_years(self, values: Array, width: float) -> Array:
        """Return a Gaussian kernel mean over the same weeks of other years, shrunk toward 0."""
        apart = np.abs(np.arange(len(values) + WEEKS_AHEAD)[:, None] - np.arange(len(values)))
        years = np.round(apart / YEAR)
        nearness = np.exp(-0.5 * ((apart - YEAR * years) / width) ** 2) * (years > 0)
        return nearness @ values / (nearness.sum(axis=1) + PRIOR_YEARS * width)


@dataclass(frozen=True, eq=False)
class Features:
    """The covariates of some places, over the pool's weeks. Each array is (weeks, places)."""

    pool: Pool
    logs: Array
    signs: Mapping[str, Array]

    @classmethod
    def of(cls, pool: Pool, past: PastCounts) -> "Features":
        """Return the covariates of `past`, which is on the pool's weeks."""
        signs = {name: np.zeros(past.weekly.shape) for name in INDICATORS}
        for column, place in enumerate(past.weekly):
            if daily := past.daily.get(place):
                for name, values in leading_indicators(daily, past.target).items():
                    signs[name][:, column] = on_weeks(values, pool.dates).fillna(0)
        return cls(pool, logs_of(past.weekly.to_numpy(float)), signs)

    def for_median(self, ahead: int) -> dict[str, Array]:
        calendar = self.pool.calendar(ahead)
        return self._lasting | {name: self._for_all(each) for name, each in calendar.items()}

    @cached_property
    def for_spread(self) -> dict[str, Array]:
        """The covariates of an error's size, so that bands follow the phase of a wave."""
        own, growth = self._own_growth, (self.pool.growth + lagged(self.pool.growth, 1)) / 2
        changes = pd.DataFrame(abs(own - lagged(own, 1)))
        return {
            "base": np.ones(self.logs.shape),
            "counting": np.nan_to_num(np.exp(-self._level / 2)),
            "roughness": changes.ewm(halflife=ROUGHNESS_HALF_LIFE).mean().to_numpy(),
            "rising": self._for_all(growth.clip(0)),
            "falling": self._for_all((-growth).clip(0)),
        }

    @cached_property
    def height(self) -> Array:
        """Each week's count as a share of the place's usual peak."""
        peak = pd.DataFrame(self.logs).quantile(PEAK_QUANTILE).to_numpy()
        return np.nan_to_num(np.exp(self._level - peak)).clip(max=MAX_HEIGHT)

    @cached_property
    def _lasting(self) -> dict[str, Array]:
        """The covariates that are the same at every horizon."""
        pool, own = self.pool, self._own_growth
        noisy = NOISY_COUNT / (NOISY_COUNT + np.exp(np.nan_to_num(self._level)))
        found = dict(self.signs)
        for lag in range(LAGS):
            found[f"common_{lag}"] = self._for_all(lagged(pool.growth, lag))
            found[f"own_{lag}"] = lagged(own, lag) * (1 - noisy)
            found[f"noisy_{lag}"] = lagged(own, lag) * noisy
        found["common_before"] = self._for_all(_before_lags(pool.growth))
        found["own_before"] = _before_lags(own)
        above_others = self._level - _mean(self.logs) - pool.level[:, None]
        found["above_others"] = LEVEL_UNIT * np.nan_to_num(above_others)

        knows_peak = np.interp(len(self.logs), FIRST_WAVE, (0, 1))
        rise = self._for_all(pool.growth.clip(0))
        found["height"] = knows_peak * (self.height - DEFAULT_HEIGHT)
        found["growth_when_high"] = knows_peak * rise * self.height
        found["growth_near_record"] = rise * self._share_of_record()
        angle = 2 * np.pi * pool.dates.day_of_year.to_numpy() / YEAR_DAYS
        return found | {
            "sine": self._for_all(np.sin(angle)),
            "cosine": self._for_all(np.cos(angle)),
        }

    def _share_of_record(self) -> Array:
        """Return the count over the other waves' peak. Its own wave's would leak the future."""
        smooth = pd.DataFrame(self.logs).rolling(PEAK_WEEKS, min_periods=1).mean()
        before = smooth.cummax().ffill().shift(OTHER_WAVE).to_numpy()
        after = smooth[::-1].cummax().ffill().shift(OTHER_WAVE)[::-1].to_numpy()
        return np.nan_to_num(np.exp(self._level - np.fmax(before, after))).clip(max=MAX_HEIGHT)

    @cached_property
    def _level(self) -> Array:
        return pd.DataFrame(self.logs).rolling(2, min_periods=1).mean().to_numpy()

    @cached_property
    def _own_growth(self) -> Array:
        return np.nan_to_num(_growth(self.logs) - self.pool.growth[:, None])

    def _for_all(self, by_week: Array) -> Array:
        return np.broadcast_to(by_week[:, None], self.logs.shape)
