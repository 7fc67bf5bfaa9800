"""The statistical models of one place.

Each returns log(1 + count) for the weeks ahead, from each past week as well as from the last, and
from nothing later than that week: (weeks so far, weeks ahead). The past ones are its hindcasts.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc, softmax

from covidray.forecasting.fitted import DampedTrend, LocalConstants
from covidray.forecasting.indicators import late_turn
from covidray.forecasting.local.kalman import FilteredTrend, kalman_filter
from covidray.inference.delays import Delays
from covidray.inference.negative_binomial import log_variance
from covidray.numerics.arrays import Array

MAX_WEEKS = 52
LOCAL_LEVEL = DampedTrend(level_sd=0.08, slope_sd=0.0, slope_kept=0.0, growth_kept=0.0)
LATEST_DAYS, PSEUDOCOUNT, LARGEST_TURN = 4, 5.0, 0.3  # see `Weekly.latest_turn`
# Days from a case's report to each count, for a disease with no delays of its own.
DEFAULT_LAGS = {"cases": 0.0, "admissions": 5.5, "beds": 11.0, "deaths": 16.0}
SHORTEST_DELAY = 1.0
# The delay from a lead is gamma, with a mean that may be these factors off the usual one.
DELAY_SHAPE, DELAY_WEEKS = 2.5, 9
LOG_PRIOR_OF_DELAY = {0.66: -0.7, 1.0: 0.0, 1.5: -0.7}
# Part of a rise in cases is more testing or a milder variant, so deaths may follow it only in part.
ELASTICITIES = (1.0, 0.65)
HALF_WEEK = 3  # days from a week's middle to its last
SPARE_DAYS = 17  # beyond DELAY_WEEKS, for a lead that is staler than the target


@dataclass(frozen=True, eq=False)
class WeeklySeries:
    """Sums of seven days, counted back from a series' last report."""

    daily: Array

    @cached_property
    def counts(self) -> Array:
        weeks = min(len(self.daily) // 7, MAX_WEEKS)
        return self.daily[len(self.daily) - 7 * weeks :].reshape(weeks, 7).sum(axis=1)

    @property
    def logs(self) -> Array:
        return np.log1p(self.counts)

    @property
    def variance(self) -> Array:
        """The Poisson variance of those logarithms."""
        return log_variance(self.counts + 1, noise=0.0)

    def kalman_filter(self, dynamics: DampedTrend) -> FilteredTrend:
        return kalman_filter(self.logs, self.variance, dynamics)

    @property
    def latest_turn(self) -> Array:
        """How much faster each week's last days grew on the week before than the whole week did."""
        days = self.daily[len(self.daily) - 7 * len(self.counts) :].reshape(-1, 7)
        return np.nan_to_num(late_turn(days, LATEST_DAYS, PSEUDOCOUNT)).clip(
            -LARGEST_TURN, LARGEST_TURN
        )


def days_between(lead: str, target: str, delays: Delays | None) -> float:
    """Return the mean days by which the target lags the leading series."""
    lag = delays.mean_lag if delays else DEFAULT_LAGS.__getitem__
    # Beds that are forecast are those of a week's last day, and not of its middle.
    return max(lag(target) - lag(lead) - HALF_WEEK * (target == "beds"), SHORTEST_DELAY)


def damped_trend(
    series: WeeklySeries, dynamics: DampedTrend, weeks: int, turn: float = 0.0
) -> Array:
    """Return damped-trend forecasts. `turn` is the weight of the last few days' growth."""
    own = series.kalman_filter(dynamics)
    return own._replace(slope=own.slope + turn * series.latest_turn).ahead(dynamics, weeks)


def distributed_lag(
    target: WeeklySeries,
    lead: WeeklySeries,
    delay: float,
    staler: int,
    weeks: int,
    constants: LocalConstants,
) -> Array:
    """Return distributed-lag forecasts: a drifting ratio times the delayed leading series.

    That series is carried on by a damped trend. `delay` is the prior mean in days, and the lead
    ends `staler` days before the target does.
    """
    shared = min(len(lead.counts), len(target.counts))
    so_far = sliding_window_view(np.pad(lead.counts + 1, (DELAY_WEEKS - 1, 0), "edge"), DELAY_WEEKS)
    # From each past week: the lead's last weeks as they were, then its forecast.
    ahead = damped_trend(lead, constants.lead, weeks, constants.lead_turn)
    seen = np.hstack([so_far, np.exp(ahead)])[-shared:]
    windows = sliding_window_view(seen, DELAY_WEEKS, axis=1)
    guesses = list(itertools.product(LOG_PRIOR_OF_DELAY, ELASTICITIES))
    delayed = np.array(
        [windows @ _lag_distribution(factor * delay, staler)[::-1] for factor, _ in guesses]
    )
    implied = np.array([power for _, power in guesses])[:, None, None] * np.log(delayed)
    variance = target.variance[-shared:] + 1 / delayed[..., 0]
    ratio = kalman_filter(target.logs[-shared:] - implied[..., 0], variance, constants.ratio)
    prior = np.array([LOG_PRIOR_OF_DELAY[factor] for factor, _ in guesses])
    weights = softmax(ratio.evidence + prior[:, None], axis=0)[..., None]
    made = (weights * (implied[..., 1:] + ratio.ahead(constants.ratio, weeks))).sum(axis=0)
    return np.pad(made, ((len(target.counts) - shared, 0), (0, 0)), constant_values=np.nan)


def _lag_distribution(mean_days: float, staler: int) -> Array:
    """Return the lag distribution by week: the lead's same week, the week before, and so on."""
    days = np.arange(7 * DELAY_WEEKS + SPARE_DAYS)
    by_day = np.diff(gammainc(DELAY_SHAPE, (days + 0.5) * DELAY_SHAPE / mean_days), prepend=0)
    weeks_back = np.maximum(days - staler, 0) / 7
    shares = by_day @ np.maximum(1 - np.abs(weeks_back[:, None] - np.arange(DELAY_WEEKS)), 0)
    return shares / shares.sum()
