"""What a series' counts would be with ordinary reporting, and how far some depart from that.

The log of a count is a smooth trend, plus a factor for its weekday, plus noise: a Gaussian process.
How fast the trend bends and how noisy the counts are is not known, so every answer is averaged over
a grid of both, by their marginal likelihood.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from covidray.inference.gaussian import precision_and_log_determinant
from covidray.numerics.arrays import Array

WINDOW = 84  # days
# SDs of a week's change in weekly growth, at first and in the last weeks, with their priors. A wave
# that has been steady may have just turned.
CURVATURE_PRIOR = {(0.03, 0.03): 0.28, (0.09, 0.09): 0.37, (0.27, 0.27): 0.15, (0.07, 0.45): 0.2}
LAST_WEEKS = 2.5
NOISE_SDS = (0.015, 0.04, 0.09, 0.2, 0.45)  # SDs of a day's log count, beyond Poisson's noise
LASTING_NOISE, NOISE_KEPT = 0.4, 0.7  # noise that lasts: its size beside the rest; kept a day
LEVEL_SD, GROWTH_SD, WEEKDAY_SD = 10.0, 1.0, 0.35  # the second is a week's


class Departure(NamedTuple):
    """A prior on how far some counts are from the baseline, in logarithms."""

    mean: float
    sd: float


class Evidence(NamedTuple):
    """For each of several patterns of departure."""

    log_bayes_factor: Array  # against there being none
    mean: Array  # of its size, if there is one
    variance: Array


@dataclass(frozen=True, eq=False)
class Baseline:
    """The Gaussian process of one series. Its rows are days, or weeks if counts are not daily."""

    rows: Array  # (rows, days): 1 on the days that each one sums
    counts: Array
    fitted: "Baseline | None" = None  # one with nearly the same counts, whose noise these share

    @classmethod
    def of(cls, daily: Array, spacing: int) -> "Baseline":
        """Return the process for the last WINDOW days. `daily` is NaN where it is of no use."""
        is_known = np.isfinite(daily)
        is_known[:-WINDOW] = False
        length = 1 if spacing == 1 else max(spacing, 7)
        last = np.flatnonzero(is_known).max(initial=0)
        periods_back = (last - np.arange(len(daily))) // length
        rows = (np.arange(WINDOW // length)[::-1, None] == periods_back) & is_known
        rows = rows[rows.sum(axis=1) == length].astype(float)
        return cls(rows, rows @ np.nan_to_num(daily).clip(0))

    @property
    def is_daily(self) -> bool:
        return bool((self.rows.sum(axis=1) == 1).all())

    def times(self, factors: Array) -> "Baseline":
        """Return the same process with each day's count multiplied."""
        by_row = self.rows @ factors / self.rows.sum(axis=1)
        return replace(self, counts=self.counts * by_row, fitted=self.fitted or self)

    def evidence(self, patterns: Array, prior: Departure) -> Evidence:
        """Return the Bayes factor of each departure, and the posterior of its size.

        `patterns` is (days, patterns), with 1 on the days that depart.
        """
        shares = self.rows @ patterns / self.rows.sum(axis=1, keepdims=True)
        weighted = self._precisions @ shares
        precision = (shares * weighted).sum(axis=1) + prior.sd**-2
        mean = (self._logs @ weighted + prior.mean * prior.sd**-2) / precision
        log_factor = (
            mean**2 * precision - (prior.mean / prior.sd) ** 2 - np.log(precision * prior.sd**2)
        ) / 2
        joint = self._log_weights[:, None] + log_factor
        weights = softmax(joint, axis=0)
        overall = (weights * mean).sum(axis=0)
        variance = (weights * (1 / precision + (mean - overall) ** 2)).sum(axis=0)
        return Evidence(np.logaddexp.reduce(joint, axis=0), overall, variance)

    def weekday_factors(self) -> Array:
        """Return each day's day-of-week effect. Those of a week have a mean of 1."""
        days = self.rows.shape[1]
        if not len(self.rows) or not self.is_daily:
            return np.ones(days)
        residuals = np.exp(self._log_weights) @ (self._precisions @ self._logs)
        factors = np.exp(WEEKDAY_SD**2 * residuals @ self._weekdays)
        return np.resize(factors / factors.mean(), days)

    @cached_property
    def _logs(self) -> Array:
        return np.log(self.counts + 0.5)

    @cached_property
    def _weekdays(self) -> Array:
        """(rows, 7): the share of each row that falls on each day of the week."""
        weekdays = np.eye(7)[np.arange(self.rows.shape[1]) % 7]
        return self.rows @ weekdays / self.rows.sum(axis=1, keepdims=True)

    @property
    def _covariances(self) -> Array:
        """The covariance of the log counts at each point of the grid: (grid, rows, rows)."""
        length = self.rows.sum(axis=1)
        day = self.rows @ np.arange(self.rows.shape[1]) / length
        week = (day - day[0]) / 7
        at_first, lately = _integrated_walk(week), _integrated_walk(week - week[-1] + LAST_WEEKS)
        fixed = LEVEL_SD**2 + GROWTH_SD**2 * np.outer(week, week)
        fixed += WEEKDAY_SD**2 * self._weekdays @ self._weekdays.T
        fixed += np.diag(1 / (self._usual_counts + 0.5))
        lasting = LASTING_NOISE**2 * NOISE_KEPT ** np.abs(day[:, None] - day)
        scatter = np.diag(1 / length) + lasting
        bending = [
            first**2 * at_first + (last**2 - first**2) * lately for first, last in CURVATURE_PRIOR
        ]
        grid = itertools.product(bending, NOISE_SDS)
        return np.array([fixed + bend + noise**2 * scatter for bend, noise in grid])

    @property
    def _usual_counts(self) -> Array:
        """The level from which each row's Poisson variance is taken.

        A weekday that is always low is as noisy as its own count.
        """
        if not self.is_daily:
            return self.counts
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(self.counts, 7 // 2, "reflect"), 7)
        return np.sqrt((nearby.mean(axis=1) + 0.5) * (self.counts + 0.5)) - 0.5

    @cached_property
    def _inverted(self) -> tuple[Array, Array]:
        """The precisions, and the log determinants of the covariances."""
        if self.fitted:
            return self.fitted._inverted
        precisions, log_determinants = zip(*map(precision_and_log_determinant, self._covariances))
        return np.array(precisions), np.array(log_determinants)

    @property
    def _precisions(self) -> Array:
        return self._inverted[0]

    @cached_property
    def _log_weights(self) -> Array:
        """The log posterior probability of each point of the grid."""
        precisions, log_determinants = self._inverted
        misfit = precisions @ self._logs @ self._logs + log_determinants
        joint = np.log(np.repeat(list(CURVATURE_PRIOR.values()), len(NOISE_SDS))) - misfit / 2
        return joint - np.logaddexp.reduce(joint)


def _integrated_walk(weeks: Array) -> Array:
    """Return the covariance of an integrated random walk that begins in week 0."""
    weeks = weeks.clip(0)
    earlier, later = np.minimum.outer(weeks, weeks), np.maximum.outer(weeks, weeks)
    return earlier**2 * (3 * later - earlier) / 6
