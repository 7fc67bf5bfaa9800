"""A Kalman filter for a damped local linear trend (Harvey 1989) in weekly log counts.

It runs on a grid of observation noise and slope variance. The results are averaged by their
tempered, discounted predictive likelihood.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from covidray.forecasting.fitted import DampedTrend
from covidray.inference.negative_binomial import student_loss
from covidray.numerics.arrays import Array

NOISE_SDS, SLOPE_FACTORS = (0.02, 0.06, 0.15, 0.35), (0.4, 1.0, 2.0)
FIRST_SLOPE_SD, MAX_GROWTH = 0.3, 0.7  # a week
EVIDENCE_KEPT = 0.93  # each week
TEMPERING = 0.5  # no guess is exactly right, so evidence counts for half
STUDENT_DF = 5  # of Student's t: one odd week must not decide among the guesses


class FilteredTrend(NamedTuple):
    """The filtered state in each week. Each array has the shape of the log counts."""

    level: Array
    slope: Array
    slope_sd: Array
    noise: Array  # of a week's count, beyond that of counting
    evidence: Array  # tempered, in logarithms

    def ahead(self, dynamics: DampedTrend, weeks: int) -> Array:
        """Return the forecast from each week, with one more axis for the weeks ahead."""
        slope = self.slope.clip(-MAX_GROWTH, MAX_GROWTH)[..., None]
        kept = np.where(slope > 0, dynamics.growth_kept, dynamics.slope_kept)
        return self.level[..., None] + slope * np.cumsum(kept ** np.arange(1, weeks + 1), axis=-1)


def kalman_filter(logs: Array, variance: Array, dynamics: DampedTrend) -> FilteredTrend:
    """Return the filtered state along the last axis. `variance` is that of counting alone."""
    noise, factor = np.array(list(itertools.product(NOISE_SDS, SLOPE_FACTORS))).T
    seen = logs[..., None]
    scatter = variance[..., None] + noise**2
    levels, slopes, slope_vars, evidence = np.zeros((4, *scatter.shape))
    level = seen[..., 0, :] + 0 * noise
    slope = np.zeros_like(noise)
    level_var = scatter[..., 0, :]
    covariance = np.zeros(1)
    slope_var = np.full(1, FIRST_SLOPE_SD**2)
    levels[..., 0, :], slope_vars[..., 0, :], kept = level, slope_var, dynamics.slope_kept
    for week in range(1, logs.shape[-1]):
        slope, covariance = kept * slope, kept * covariance
        slope_var = kept**2 * slope_var + (factor * dynamics.slope_sd) ** 2
        level = level + slope
        level_var = level_var + 2 * covariance + slope_var + dynamics.level_sd**2
        covariance = covariance + slope_var

        gap = seen[..., week, :] - level
        gap_var = level_var + scatter[..., week, :]
        level = level + level_var / gap_var * gap
        slope = slope + covariance / gap_var * gap
        slope_var = slope_var - covariance**2 / gap_var
        covariance = covariance * (1 - level_var / gap_var)
        level_var = level_var * (1 - level_var / gap_var)

        surprise = student_loss(gap**2, gap_var, STUDENT_DF)
        levels[..., week, :], slopes[..., week, :] = level, slope
        slope_vars[..., week, :] = slope_var
        evidence[..., week, :] = EVIDENCE_KEPT * evidence[..., week - 1, :] - surprise / 2
    weights = softmax(TEMPERING * evidence, axis=-1)
    whole = TEMPERING * logsumexp(evidence, axis=-1)
    level, slope, slope_var = (
        (weights * each).sum(axis=-1) for each in (levels, slopes, slope_vars)
    )
    return FilteredTrend(level, slope, np.sqrt(slope_var), np.exp(weights @ np.log(noise)), whole)
