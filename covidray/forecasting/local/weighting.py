"""The local models' forecasts as one, with weights and a spread from their record in this place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from covidray.forecasting.copula import student_quantiles
from covidray.forecasting.fitted import FITTED, DampedTrend, LocalConstants
from covidray.forecasting.local.members import WeeklySeries
from covidray.inference.gaussian import antithetic_normals
from covidray.inference.negative_binomial import log_variance, with_counting_noise
from covidray.numerics.arrays import Array

TUNED = FITTED.weighing
SCORED_WEEKS, FIRST_SCORED = 4, 3  # weeks ahead; and weeks of data before a forecast is scored
WEEKS_OF_PRIOR = {"weights": 1.0, "spread": 10.0}  # that the record must outweigh
MAX_LOG_SD = 1.2  # the SD of a log count, beyond which a band would say nothing
LARGEST_ERROR = 6  # in logarithms, as the exponential of Student's t has no mean
SD_OVER_MEAN_ERROR = np.sqrt(np.pi / 2)  # of a normal distribution
LARGEST_GAP, WEEKS_FOR_PULL = 1.5, 26
STUDENT_DF = 8  # of Student's t


class Model(NamedTuple):
    name: str
    prior: float  # its weight before any record
    logs: Array  # (weeks so far, weeks ahead); NaN where it made no forecast
    pull: float = 1.0  # a factor on the pull toward the year's mean


@dataclass(frozen=True, eq=False)
class WeightedForecast:
    weights: Array
    errors: Array  # each member's recent mean error in logarithms; NaN with no record
    logs: Array  # the median of log(1 + count), for each week ahead
    sd: Array  # of that, but for the noise of counting

    def sample(self, ranks: Array, rng: np.random.Generator) -> Array:
        """Return paths at these quantiles of Student's t, with counting noise: (weeks, samples)."""
        errors = (self.sd[:, None] * student_quantiles(ranks, STUDENT_DF)).clip(
            -LARGEST_ERROR, LARGEST_ERROR
        )
        expected = np.expm1(self.logs[:, None] + errors).clip(0)
        weeks, samples = ranks.shape
        normals = antithetic_normals(rng, samples, weeks).T
        return with_counting_noise(expected, normals, TUNED.counting_variance)


class _Hindcasts(NamedTuple):
    """What past forecasts are scored against. Each is (weeks so far, SCORED_WEEKS)."""

    observed: Array  # log counts; NaN for weeks to come
    recency: Array  # the weight of each score; 0 where some member made no forecast
    variance: Array  # to be expected of the error

    @classmethod
    def of(cls, target: WeeklySeries, made: Array, prior_sd: Array) -> "_Hindcasts":
        so_far = made.shape[1]
        padded = np.append(target.logs[1:], [np.nan] * SCORED_WEEKS)
        observed = sliding_window_view(padded, SCORED_WEEKS)
        is_scored = np.isfinite(observed - made[..., :SCORED_WEEKS]).all(axis=0)
        is_scored &= (np.arange(so_far) >= FIRST_SCORED)[:, None]
        age = np.arange(so_far)[::-1, None] - np.arange(1, SCORED_WEEKS + 1)
        counts = np.exp(np.nan_to_num(observed))
        variance = log_variance(counts, prior_sd[:SCORED_WEEKS], TUNED.counting_variance)
        return cls(observed, is_scored * TUNED.record_kept**age, variance)

    def errors(self, made: Array) -> Array:
        """Return the absolute errors of those forecasts, and 0 where there is none."""
        return np.abs(np.nan_to_num(self.observed - made[..., :SCORED_WEEKS]))


def combine(
    target: WeeklySeries,
    members: Sequence[Model],
    prior_sd: Array,
    constants: LocalConstants,
    wider: float = 1.0,
) -> WeightedForecast:
    """Return the members' mean, weighted by their inverse recent errors, and its spread.

    `prior_sd` is that of the error at each horizon, before any record. `wider` is a factor on the
    spread that the record gives.
    """
    made = np.array([member.logs for member in members])
    ahead = np.arange(1, made.shape[2] + 1)
    record = _Hindcasts.of(target, made, prior_sd)

    weighted_errors = record.recency * record.errors(made)
    scores = (weighted_errors / np.sqrt(record.variance)).sum(axis=(1, 2))
    scores += SCORED_WEEKS * WEEKS_OF_PRIOR["weights"]
    weights = np.array([member.prior for member in members]) * scores**-TUNED.sharpness
    weights /= weights.sum()
    errors = weighted_errors.sum(axis=(1, 2)) / (record.recency.sum() or np.nan)

    # Mean reversion: waves end, and troughs do too.
    above_usual = _above_usual(target, constants.trend)
    mean = np.tensordot(weights, made, axes=1)
    pull = constants.pull * weights @ [member.pull for member in members]
    pulled = mean - pull * above_usual[:, None] * ahead

    scale = _error_scale(record, pulled, prior_sd)
    disagreement = weights @ (made[:, -1] - mean[-1]) ** 2
    sd = np.sqrt((scale * prior_sd) ** 2 + TUNED.disagreement * disagreement)
    sd *= TUNED.spread_factor * wider * np.exp(-constants.steadier_when_high * above_usual[-1])
    sd = np.minimum(sd * (1 + TUNED.farther * np.maximum(ahead - SCORED_WEEKS, 0)), MAX_LOG_SD)
    return WeightedForecast(weights, errors, pulled[-1].clip(0), sd)


def _error_scale(record: _Hindcasts, made: Array, prior_sd: Array) -> Array:
    """Return, by horizon, the recent errors' size over that of the prior, shrunk toward 1."""
    # Weeks of few counts say little of the spread, as their errors are mostly those of counting.
    weights = record.recency * prior_sd[:SCORED_WEEKS] ** 2 / record.variance
    standardised = record.errors(made) / np.sqrt(record.variance)
    size = SD_OVER_MEAN_ERROR * (weights * standardised).sum(axis=0)
    prior = WEEKS_OF_PRIOR["spread"]
    by_week = (size + prior) / (weights.sum(axis=0) + prior)
    return (np.pad(by_week, (0, len(prior_sd) - SCORED_WEEKS), "edge") + by_week.mean()) / 2


def _above_usual(target: WeeklySeries, dynamics: DampedTrend) -> Array:
    """Return each week's log level less the mean so far. A short series has it shrunk to 0."""
    weeks = np.arange(1, len(target.logs) + 1)
    gap = target.kalman_filter(dynamics).level - np.cumsum(target.logs) / weeks
    return gap.clip(-LARGEST_GAP, LARGEST_GAP) * np.minimum(weeks / WEEKS_FOR_PULL, 1)
